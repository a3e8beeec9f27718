//! Scopes, and paths through modules and enums.

use rustc_hash::FxHashMap;

use super::{AdtId, AliasId, ConstId, FunctionId, Items, VariantStyle};
use crate::source::is_built_in;
use crate::syntax::ast::{Ident, ScopeId, Use};
use crate::typed::{FloatType, IntType, TyKind};
use crate::{Diagnostic, Name, Span};

pub(super) const LIBRARY: ScopeId = ScopeId::from_raw_unchecked(0);
pub(super) const USER: ScopeId = ScopeId::from_raw_unchecked(1);

/// The standard traits that a bound or a `use` may name.
pub(super) const TRAITS: [&str; 18] = [
    "Clone",
    "Copy",
    "Debug",
    "Default",
    "Eq",
    "Hash",
    "Ord",
    "PartialEq",
    "PartialOrd",
    "Sized",
    "Display",
    "Read",
    "BufRead",
    "Write",
    "FromStr",
    "TryFrom",
    "Send",
    "Sync",
];

pub(super) struct Scope<'a> {
    parent: Option<ScopeId>,
    entries: FxHashMap<(Namespace, Name<'a>), Entry<'a>>,
}

impl Scope<'_> {
    pub(super) fn inside(parent: Option<ScopeId>) -> Self {
        Self { parent, entries: FxHashMap::default() }
    }
}

#[derive(Clone, Copy)]
struct Entry<'a> {
    def: Def<'a>,
    span: Span,
    is_public: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Namespace {
    Type,
    Value,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Def<'a> {
    Adt(AdtId),
    Variant(AdtId, usize),
    Alias(AliasId),
    Function(FunctionId),
    Const(ConstId),
    Interface(Name<'a>),
    Module(ScopeId),
    Primitive(TyKind<'a>),
    Vec,
    Box,
    Trait,
}

pub(super) fn built_in_type<'a>(name: &str) -> Option<Def<'a>> {
    Some(Def::Primitive(match name {
        "bool" => TyKind::Bool,
        "char" => TyKind::Char,
        "str" => TyKind::Str,
        "String" => TyKind::String,
        "Vec" => return Some(Def::Vec),
        "Box" => return Some(Def::Box),
        _ if TRAITS.contains(&name) => return Some(Def::Trait),
        _ => IntType::named(name).map(TyKind::Int).or(FloatType::named(name).map(TyKind::Float))?,
    }))
}

impl<'a> Items<'a> {
    /// A function at the top of the user's file.
    pub fn top_level_function(&self, name: &'a str) -> Option<FunctionId> {
        let entry = self.scopes[USER].entries.get(&(Namespace::Value, self.names.find(name)?))?;
        if let Def::Function(id) = entry.def { Some(id) } else { None }
    }

    /// A function of the library that the compiler relies on.
    ///
    /// # Panics
    ///
    /// If the library has none of that name.
    pub fn library_function(&self, name: &'static str) -> FunctionId {
        let Some(Def::Function(id)) = self.library_def(Namespace::Value, name) else {
            panic!("the library lacks `{name}`")
        };
        id
    }

    /// A struct or enum of the library that the compiler relies on.
    ///
    /// # Panics
    ///
    /// If the library has none of that name.
    pub fn library_adt(&self, name: &'static str) -> AdtId {
        let Some(Def::Adt(id)) = self.library_def(Namespace::Type, name) else { panic!("the library lacks `{name}`") };
        id
    }

    fn library_def(&self, namespace: Namespace, name: &'static str) -> Option<Def<'a>> {
        Some(self.scopes[LIBRARY].entries.get(&(namespace, self.names.find(name)?))?.def)
    }

    pub(super) fn define(
        &mut self,
        scope: ScopeId,
        namespace: Namespace,
        ident: Ident<'a>,
        def: Def<'a>,
        is_public: bool,
    ) {
        let entry = *self.scopes[scope].entries.entry((namespace, ident.name)).or_insert(Entry {
            def,
            span: ident.span,
            is_public,
        });
        // A script may shadow what the host provides.
        if entry.def != def && ident.name.text() != "_" && !is_built_in(ident.span) {
            let both_functions = matches!((entry.def, def), (Def::Function(_), Def::Function(_)));
            self.report_duplicate(ident, entry.span, both_functions);
        }
    }

    pub(super) fn report_duplicate(&mut self, ident: Ident<'a>, first: Span, both_functions: bool) {
        let mut error = Diagnostic::error(ident.span, format!("`{}` is defined more than once", ident.name))
            .also(first, "first defined here");
        if both_functions {
            error = error.help("the clauses of one function must be adjacent");
        }
        // The name of a unit struct is in both namespaces, and is one mistake.
        if self.diagnostics.last() != Some(&error) {
            self.report(error);
        }
    }

    /// A variant is a value, unless it has named fields.
    fn namespace_of(&self, adt: AdtId, variant: usize) -> Namespace {
        if self.adts[adt].variants[variant].style == VariantStyle::Named { Namespace::Type } else { Namespace::Value }
    }

    fn visible(&self, scope: ScopeId, namespace: Namespace, ident: Ident<'a>) -> Option<Def<'a>> {
        let entry = self.scopes[scope].entries.get(&(namespace, ident.name))?;
        (entry.is_public || is_built_in(ident.span)).then_some(entry.def)
    }

    pub(super) fn entries(&self, scope: ScopeId, namespace: Namespace) -> impl Iterator<Item = (Name<'a>, Def<'a>)> {
        let visible =
            self.scopes[scope].entries.iter().filter(move |(key, entry)| key.0 == namespace && entry.is_public);
        visible.map(|(key, entry)| (key.1, entry.def))
    }

    pub(super) fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        std::iter::successors(Some(scope), |&scope| self.scopes[scope].parent)
    }

    pub(crate) fn lookup(&self, scope: ScopeId, namespace: Namespace, ident: Ident<'a>) -> Option<Def<'a>> {
        let found = self.enclosing(scope).find_map(|scope| self.visible(scope, namespace, ident));
        found.or_else(|| match (namespace, ident.name.text()) {
            (Namespace::Type, "crate" | "self") => Some(Def::Module(USER)),
            (Namespace::Type, "core" | "alloc") => self.library_def(namespace, "std"),
            (Namespace::Type, name) => built_in_type(name),
            (Namespace::Value, _) => None,
        })
    }

    /// The names that `lookup` could find, for suggestions.
    pub(crate) fn names_in(&self, scope: ScopeId, namespace: Namespace) -> impl Iterator<Item = (&'a str, Def<'a>)> {
        let entries = self.enclosing(scope).flat_map(|scope| &self.scopes[scope].entries);
        entries
            .filter(move |(key, entry)| key.0 == namespace && entry.is_public)
            .map(|(key, entry)| (key.1.text(), entry.def))
            .take(self.patience())
    }

    /// What `ident` means inside a module or an enum.
    pub(crate) fn lookup_in(&self, outer: Def<'a>, namespace: Namespace, ident: Ident<'a>) -> Option<Def<'a>> {
        match outer {
            Def::Module(scope) => {
                let is_standard = scope != USER && namespace == Namespace::Type;
                self.visible(scope, namespace, ident)
                    .or_else(|| built_in_type(ident.name.text()).filter(|_| is_standard))
            }
            Def::Adt(adt) => self.adts[adt].variant_named(ident.name).map(|variant| Def::Variant(adt, variant)),
            _ => None,
        }
    }

    /// Brings in what a `use` names. Returns the name that is not found, if there is one.
    pub(super) fn import(
        &mut self,
        scope: ScopeId,
        import: Use<'a>,
        is_public: bool,
    ) -> Option<(Option<Def<'a>>, Ident<'a>)> {
        let (through, last) =
            if import.name.is_some() { import.path.split_at(import.path.len() - 1) } else { (import.path, &[][..]) };
        let find = |items: &Self, outer: Option<Def<'a>>, namespace: Namespace, ident: Ident<'a>| match outer {
            Some(outer) => items.lookup_in(outer, namespace, ident),
            None => items.lookup(scope, namespace, ident),
        };
        let mut outer = None;
        for &ident in through {
            let Some(inner) = find(self, outer, Namespace::Type, ident) else { return Some((outer, ident)) };
            outer = Some(inner);
        }
        let (Some(name), &[last]) = (import.name, last) else {
            return (!self.import_all(scope, outer?, is_public)).then(|| (outer, through[through.len() - 1]));
        };
        let found =
            [Namespace::Type, Namespace::Value].map(|namespace| Some((namespace, find(self, outer, namespace, last)?)));
        for (namespace, def) in found.into_iter().flatten() {
            if !matches!(def, Def::Variant(adt, variant) if outer == Some(Def::Adt(adt)) && self.namespace_of(adt, variant) != namespace)
            {
                self.define(scope, namespace, name, def, is_public);
            }
        }
        (found == [None, None]).then_some((outer, last))
    }

    fn import_all(&mut self, scope: ScopeId, outer: Def<'a>, is_public: bool) -> bool {
        let entries: Vec<((Namespace, Name<'a>), Entry<'a>)> = match outer {
            Def::Module(module) => self.scopes[module]
                .entries
                .iter()
                .filter(|(_, entry)| entry.is_public)
                .map(|(key, entry)| (*key, *entry))
                .collect(),
            Def::Adt(adt) if self.adts[adt].is_enum => {
                let variants = self.adts[adt].variants.iter().enumerate();
                let entry = |index: usize, span: Span| Entry { def: Def::Variant(adt, index), span, is_public };
                variants
                    .map(|(index, variant)| ((self.namespace_of(adt, index), variant.name), entry(index, variant.span)))
                    .collect()
            }
            _ => return false,
        };
        for (key, entry) in entries {
            self.scopes[scope].entries.entry(key).or_insert(entry);
        }
        true
    }

    /// Says that a name is not found, unless that is the echo of a syntax error.
    pub(crate) fn report_missing<'n>(
        &mut self,
        what: &str,
        ident: Ident<'a>,
        place: &str,
        candidates: impl IntoIterator<Item = &'n str>,
    ) {
        let name = ident.name.text();
        let error = match name {
            _ if self.lost.contains(&ident.name) => return,
            "i128" | "u128" => Diagnostic::error(ident.span, "128-bit integers are not supported"),
            "HashMap" | "HashSet" | "BTreeMap" | "BTreeSet" | "VecDeque" | "BinaryHeap" | "collections" | "Rc"
            | "Arc" | "RefCell" | "Cell" => {
                Diagnostic::error(ident.span, format!("`{name}` is not supported")).label("outside Matchwood's library")
            }
            _ => Diagnostic::error(ident.span, format!("cannot find {what} `{name}`{place}")).suggest_similar(
                ident.span,
                name,
                candidates.into_iter().take(self.patience()),
            ),
        };
        self.report(error);
    }

    /// Says that `ident` is not in a module or an enum.
    /// How many names to search for a suggestion: none once a file has so many errors that searching for each
    /// would take quadratic time.
    pub(crate) fn patience(&self) -> usize {
        if self.diagnostics.len() < 100 { usize::MAX } else { 0 }
    }

    pub(crate) fn report_missing_in(&mut self, outer: Def<'a>, ident: Ident<'a>) {
        match outer {
            Def::Module(scope) if scope != USER && !self.lost.contains(&ident.name) => {
                let names: Vec<&str> = self.scopes[scope].entries.keys().map(|key| key.1.text()).collect();
                let error = Diagnostic::error(ident.span, format!("`{}` is not supported", ident.name))
                    .label("outside Matchwood's library");
                self.report(error.suggest_similar(ident.span, ident.name.text(), names));
            }
            Def::Adt(adt) if self.adts[adt].is_enum => {
                let names: Vec<&str> =
                    self.adts[adt].variants.iter().take(self.patience()).map(|variant| variant.name.text()).collect();
                self.report_missing("the variant", ident, &format!(" in `{}`", self.adts[adt].name), names);
            }
            _ => self.report_missing("the item", ident, " here", []),
        }
    }
}
