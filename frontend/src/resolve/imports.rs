//! `use`. One import may need another, so all are tried until none adds anything.

use super::scope::Entry;
use super::{AdtId, Def, Items, Namespace, VariantStyle};
use crate::Name;
use crate::syntax::ast::{Ident, Item, ItemKind, Use};

/// A name that is not found, and what it was looked for in, if not in the scope.
type Missing<'a> = (Option<Def<'a>>, Ident<'a>);

impl<'a> Items<'a> {
    pub(super) fn resolve_imports(&mut self, items: &[Item<'a>]) {
        let imports = items
            .iter()
            .filter_map(|item| if let ItemKind::Use(import) = item.kind { Some((item, import)) } else { None });
        let (mut named, globs): (Vec<_>, Vec<_>) = imports.partition(|(_, import)| import.name.is_some());
        let mut has_grown = true;
        while has_grown {
            let waiting = named.len();
            named.retain(|&(item, import)| self.import(item, import).is_err());
            has_grown = named.len() < waiting;
            globs.iter().for_each(|&(item, import)| has_grown |= self.import(item, import).is_ok_and(|is_new| is_new));
        }
        for (item, import) in named.into_iter().chain(globs) {
            match self.import(item, import) {
                Ok(_) => continue,
                Err((_, ident)) if self.parsed.macros.names().any(|name| name == ident.name.text()) => continue,
                Err((Some(outer), ident)) => self.report_missing_in(outer, ident),
                Err((None, ident))
                    if import.path.len() > 1
                        && ident.name.text().starts_with(char::is_lowercase)
                        && !self.is_lost(ident.name) =>
                {
                    let error =
                        crate::Diagnostic::error(ident.span, format!("cannot find the module `{}`", ident.name));
                    self.report(error.note("other crates than `std` are not supported"));
                }
                Err((None, ident)) => self.report_missing("the enum or module", ident, "", []),
            }
            self.parsed.lost.extend(import.name.map(|ident| ident.name));
        }
    }

    /// Brings in what a `use` names. Returns whether any of it was new.
    fn import(&mut self, item: &Item<'a>, import: Use<'a>) -> Result<bool, Missing<'a>> {
        let (through, last) = import.path.split_at(import.path.len() - usize::from(import.name.is_some()));
        let mut find = |outer: Option<Def<'a>>, namespace: Namespace, ident: Ident<'a>| match outer {
            Some(outer) => self.lookup_in(outer, namespace, ident),
            None => self.lookup(item.scope, namespace, ident),
        };
        let mut outer = None;
        for &ident in through {
            outer = Some(find(outer, Namespace::Type, ident).ok_or((outer, ident))?);
        }
        let (Some(name), &[last]) = (import.name, last) else {
            return outer.and_then(|outer| self.import_all(item, outer)).ok_or((outer, through[through.len() - 1]));
        };
        let found =
            [Namespace::Type, Namespace::Value].map(|namespace| Some((namespace, find(outer, namespace, last)?)));
        for (namespace, def) in found.into_iter().flatten() {
            if !matches!(def, Def::Variant(adt, variant) if outer == Some(Def::Adt(adt)) && self.namespace_of(adt, variant) != namespace)
            {
                self.define(item.scope, namespace, name, def, item.is_public);
            }
        }
        if found == [None, None] { Err((outer, last)) } else { Ok(true) }
    }

    fn import_all(&mut self, item: &Item<'a>, outer: Def<'a>) -> Option<bool> {
        let entries: Vec<((Namespace, Name<'a>), Entry<'a>)> = match outer {
            Def::Module(module) => {
                self.read_module(module);
                let sees_all = self.is_within(item.scope, module);
                self.scopes[module]
                    .entries
                    .iter()
                    .filter(|(_, entry)| entry.is_public || sees_all)
                    .map(|(key, entry)| (*key, *entry))
                    .collect()
            }
            Def::Adt(adt) if self.adts[adt].is_enum => {
                let variants = self.adts[adt].variants.iter().enumerate();
                let entry =
                    |index: usize, span| Entry { def: Def::Variant(adt, index), span, is_public: true, is_glob: true };
                variants
                    .map(|(index, variant)| ((self.namespace_of(adt, index), variant.name), entry(index, variant.span)))
                    .collect()
            }
            _ => return None,
        };
        let (scope, span) = (
            &mut self.scopes[item.scope],
            match item.kind {
                ItemKind::Use(import) => import.path[0].span,
                _ => return None,
            },
        );
        let before = scope.entries.len();
        for (key, entry) in entries {
            if let Def::Trait(id) = entry.def
                && !scope.traits.contains(&id)
            {
                scope.traits.push(id);
            }
            scope.entries.entry(key).or_insert(Entry { span, is_public: item.is_public, is_glob: true, ..entry });
        }
        Some(scope.entries.len() > before)
    }

    /// A variant is a value, unless it has named fields.
    fn namespace_of(&self, adt: AdtId, variant: usize) -> Namespace {
        if self.adts[adt].variants[variant].style == VariantStyle::Named { Namespace::Type } else { Namespace::Value }
    }
}
