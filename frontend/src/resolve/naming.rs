//! How to write an item's name at some place, so that both compilers find it.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::scope::{LIBRARY, USER};
use super::{Def, Items, Namespace};
use crate::syntax::ast::{Ident, ScopeId};
use crate::{AdtId, Name, Span, VariantStyle};

impl<'a> Items<'a> {
    /// The path of a variant, or of a struct, as it is to be written in `scope`.
    pub(crate) fn variant_path(&self, scope: ScopeId, id: AdtId, variant: usize) -> String {
        let adt = self.adt(id);
        let own = &adt.variants[variant];
        if !adt.is_enum {
            return self.type_path(scope, id, own.style == VariantStyle::Named);
        }
        let is_in_prelude = ["Option", "Result"].map(|name| self.library_adt(name)).contains(&id);
        if is_in_prelude && self.means(scope, Namespace::Value, own.name, Def::Variant(id, variant)) {
            return own.name.to_string();
        }
        format!("{}::{}", self.type_path(scope, id, true), own.name.written())
    }

    fn means(&self, scope: ScopeId, namespace: Namespace, name: Name<'a>, def: Def<'a>) -> bool {
        self.lookup(scope, namespace, Ident { name, span: Span::default() }) == Some(def)
    }

    /// Unless `is_only_type`, the name must also lead to the struct's constructor.
    pub(crate) fn type_path(&self, scope: ScopeId, id: AdtId, is_only_type: bool) -> String {
        let (name, def) = (self.adt(id).name, Def::Adt(id));
        let is_in_prelude = ["Option", "Result"].map(|name| self.library_adt(name)).contains(&id);
        // The library offers names that rustc wants imported.
        let visible = || {
            self.enclosing(scope)
                .filter(|&scope| scope != LIBRARY || is_in_prelude)
                .flat_map(|scope| self.entries(scope, Namespace::Type))
        };
        let is_usable = |name: Name<'a>| {
            self.means(scope, Namespace::Type, name, def)
                && (is_only_type || self.means(scope, Namespace::Value, name, Def::Variant(id, 0)))
        };
        let aliases = visible().filter(|entry| entry.1 == def && is_usable(entry.0)).map(|entry| entry.0);
        if let Some(found) = aliases.min_by_key(|&alias| (alias != name, alias.text())) {
            return found.written();
        }
        let roots =
            self.entries(LIBRARY, Namespace::Type).filter_map(|(name, def)| Some((name.written(), def.module()?)));
        let (mut seen, mut modules) =
            (FxHashSet::default(), roots.chain([("crate".to_owned(), USER)]).collect::<VecDeque<_>>());
        while let Some((path, module)) = modules.pop_front() {
            let mut entries: Vec<(Name<'a>, Def<'a>)> = self.entries(module, Namespace::Type).collect();
            entries.sort_by_key(|entry| entry.0.text());
            for (name, inner) in entries {
                if inner == def {
                    return format!("{path}::{}", name.written());
                }
                modules.extend(
                    inner.module().filter(|&it| seen.insert(it)).map(|it| (format!("{path}::{}", name.written()), it)),
                );
            }
        }
        name.written()
    }

    /// Each module of `std` that has been read, with its public names.
    pub(crate) fn standard_modules(&self) -> Vec<(String, Vec<&'a str>)> {
        let modules =
            |scope: ScopeId| self.entries(scope, Namespace::Type).filter_map(|(name, def)| Some((name, def.module()?)));
        let std = modules(LIBRARY).filter(|module| module.0.text() == "std");
        let names = |scope: ScopeId| {
            self.scopes[scope].entries.iter().filter(|entry| entry.1.is_public).map(|entry| entry.0.1.text()).collect()
        };
        std.flat_map(|std| modules(std.1)).map(|(name, scope)| (format!("std::{name}"), names(scope))).collect()
    }

    /// Where under `std` a name is.
    pub(super) fn standard_path(&mut self, ident: Ident<'a>) -> Option<String> {
        let std = self.entries(LIBRARY, Namespace::Type).find(|entry| entry.0.text() == "std")?.1.module()?;
        self.read_module(std);
        let mut modules: Vec<(Name<'a>, ScopeId)> =
            self.entries(std, Namespace::Type).filter_map(|(name, def)| Some((name, def.module()?))).collect();
        modules.sort_by_key(|module| module.0.text());
        modules.into_iter().find_map(|(name, module)| {
            self.read_module(module);
            let has_it = [Namespace::Type, Namespace::Value]
                .into_iter()
                .any(|namespace| self.entries(module, namespace).any(|entry| entry.0 == ident.name));
            if name == ident.name {
                Some(format!("std::{name}"))
            } else {
                has_it.then(|| format!("std::{name}::{}", ident.name))
            }
        })
    }

    /// The innermost scope around a place in the user's file.
    pub(crate) fn scope_at(&self, span: Span) -> ScopeId {
        let around = self.parsed.extents.iter().filter(|extent| extent.0.contains(span));
        around.max_by_key(|extent| extent.0.start).map_or(USER, |extent| extent.1)
    }
}

impl Def<'_> {
    fn module(self) -> Option<ScopeId> {
        if let Self::Module(scope) = self { Some(scope) } else { None }
    }
}
