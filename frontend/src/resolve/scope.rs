//! Scopes, and paths through modules and enums.

use rustc_hash::FxHashMap;

use super::{AdtId, AliasId, FunctionId, Items};
use crate::source::is_built_in;
use crate::syntax::ast::{Ident, ScopeId};
use crate::typed::{FloatType, IntType, TraitId, TyKind};
use crate::{Diagnostic, Level, Name, Span};

pub(super) const LIBRARY: ScopeId = ScopeId::from_raw_unchecked(0);
pub(super) const USER: ScopeId = ScopeId::from_raw_unchecked(1);

/// What Rust's library has and Matchwood's leaves out.
#[rustfmt::skip]
const LEFT_OUT: [&str; 18] = [
    "Drop", "Weak", "Any", "TypeId", "size_of", "size_of_val", "align_of", "Mutex", "RwLock", "Condvar", "thread", "atomic",
    "mpsc", "ptr", "Future", "Pin", "strong_count", "weak_count",
];

#[derive(Default)]
pub(super) struct Scope<'a> {
    pub(super) entries: FxHashMap<(Namespace, Name<'a>), Entry<'a>>,
    /// The traits that it declares or imports, under any name or none.
    pub(super) traits: Vec<TraitId>,
    /// Whether it is a module of the library that is still to be read.
    pub(super) is_unread: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) def: Def<'a>,
    pub(super) span: Span,
    pub(super) is_public: bool,
    /// Whether a `*` brought it in, so that any other may take its name.
    pub(super) is_glob: bool,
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
    Const(FunctionId),
    Interface(Name<'a>),
    Module(ScopeId),
    Primitive(TyKind<'a>),
    Vec,
    Box,
    Trait(TraitId),
}

impl Entry<'_> {
    /// Only the library keeps anything private.
    fn is_offered(&self) -> bool {
        self.is_public || !is_built_in(self.span)
    }
}

pub(super) fn built_in_type<'a>(name: &str) -> Option<Def<'a>> {
    Some(Def::Primitive(match name {
        "bool" => TyKind::Bool,
        "char" => TyKind::Char,
        "str" => TyKind::Str,
        "String" => TyKind::String,
        "Vec" => return Some(Def::Vec),
        "Box" => return Some(Def::Box),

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

    pub(crate) fn library_trait(&self, name: &'static str) -> TraitId {
        let Some(Def::Trait(id)) = self.library_def(Namespace::Type, name) else {
            panic!("the library lacks `{name}`")
        };
        id
    }

    /// Some standard traits may be bounds without a `use`.
    pub(super) fn unimported_trait(&mut self, ident: Ident<'a>) -> Option<Def<'a>> {
        match ident.name.text() {
            name @ ("Debug" | "Display" | "Hash" | "FromStr") => self.library_def(Namespace::Type, name),
            "Read" | "BufRead" | "Write" => {
                let io = Ident { name: self.names.intern("io"), ..ident };
                let io = self.lookup_in(self.library_def(Namespace::Type, "std")?, Namespace::Type, io)?;
                self.lookup_in(io, Namespace::Type, ident)
            }
            _ => None,
        }
    }

    /// Whether a trait's methods can be called here by Rust's rules.
    pub(crate) fn is_in_scope(&self, id: TraitId, scope: ScopeId, span: Span) -> bool {
        self.enclosing(scope).any(|scope| self.scopes[scope].traits.contains(&id))
            || (is_built_in(span) && is_built_in(self.traits[id].ident.span))
    }

    fn library_def(&self, namespace: Namespace, name: &'a str) -> Option<Def<'a>> {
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
        if let Def::Trait(id) = def
            && (is_public || scope != LIBRARY)
        {
            self.scopes[scope].traits.push(id);
        }
        let new = Entry { def, span: ident.span, is_public, is_glob: false };
        let entry = self.scopes[scope].entries.entry((namespace, ident.name)).or_insert(new);
        // A script may hide what the host provides.
        let is_hiding = scope == USER && is_built_in(entry.span) != is_built_in(ident.span) && !entry.is_glob;
        let (own, hosts) = if is_built_in(ident.span) { (*entry, new) } else { (new, *entry) };
        *entry = if is_hiding {
            own
        } else if entry.is_glob {
            new
        } else {
            *entry
        };
        let entry = *entry;
        if is_hiding && matches!(hosts.def, Def::Function(_) | Def::Const(_)) {
            // It is never an error, as scripts that do this have always compiled.
            let message = format!("this hides the host's `{}`", ident.name);
            self.report(Diagnostic {
                level: Level::Warning,
                ..Diagnostic::error(own.span, message).help("rename it, to use the host's")
            });
        } else if entry.def != def && ident.name.text() != "_" && !is_built_in(ident.span) {
            let both_functions = matches!((entry.def, def), (Def::Function(_), Def::Function(_)));
            self.report_duplicate(ident, entry.span, both_functions);
        }
    }

    pub(crate) fn report_duplicate(&mut self, ident: Ident<'a>, first: Span, both_functions: bool) {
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

    fn visible(&self, scope: ScopeId, namespace: Namespace, ident: Ident<'a>) -> Option<Def<'a>> {
        let entry = self.scopes[scope].entries.get(&(namespace, ident.name))?;
        (entry.is_offered() || is_built_in(ident.span) || scope == USER).then_some(entry.def)
    }

    pub(super) fn entries(&self, scope: ScopeId, namespace: Namespace) -> impl Iterator<Item = (Name<'a>, Def<'a>)> {
        let visible =
            self.scopes[scope].entries.iter().filter(move |(key, entry)| key.0 == namespace && entry.is_offered());
        visible.map(|(key, entry)| (key.1, entry.def))
    }

    pub(super) fn enclosing(&self, scope: ScopeId) -> impl Iterator<Item = ScopeId> {
        let parent = |&scope: &ScopeId| match self.parsed.scopes[scope] {
            _ if scope == LIBRARY => None,
            outline if outline.module.is_some() => Some(LIBRARY),
            outline => outline.outer,
        };
        std::iter::successors(Some(scope), parent)
    }

    /// The module that a scope is, or is in.
    fn module_of(&self, scope: ScopeId) -> Option<ScopeId> {
        self.enclosing(scope).find(|&scope| self.parsed.scopes[scope].module.is_some())
    }

    fn parent_module(&self, scope: ScopeId) -> Option<Def<'a>> {
        self.module_of(self.parsed.scopes[self.module_of(scope)?].outer?).map(Def::Module)
    }

    pub(crate) fn lookup(&self, scope: ScopeId, namespace: Namespace, ident: Ident<'a>) -> Option<Def<'a>> {
        let found = self.enclosing(scope).find_map(|scope| self.visible(scope, namespace, ident));
        found.or_else(|| match (namespace, ident.name.text()) {
            (Namespace::Type, "crate") => Some(Def::Module(if self.is_standard(scope) { LIBRARY } else { USER })),
            (Namespace::Type, "self") => self.module_of(scope).map(Def::Module),
            (Namespace::Type, "super") => self.parent_module(scope),
            (Namespace::Type, "core" | "alloc") => self.library_def(namespace, "std"),
            (Namespace::Type, name) if let Some(def) = built_in_type(name) => Some(def),
            // What the host provides is there in every module.
            _ => self.scopes[USER]
                .entries
                .get(&(namespace, ident.name))
                .filter(|entry| is_built_in(entry.span) && !entry.is_glob && !is_built_in(ident.span))
                .map(|entry| entry.def),
        })
    }

    /// Whether a block between `scope` and `outer` declares a value of this name.
    pub(crate) fn is_declared_inside(&self, outer: ScopeId, scope: ScopeId, ident: Ident<'a>) -> bool {
        self.enclosing(scope)
            .take_while(|&scope| scope != outer)
            .any(|scope| self.visible(scope, Namespace::Value, ident).is_some())
    }

    /// The names that `lookup` could find, for suggestions.
    pub(crate) fn names_in(&self, scope: ScopeId, namespace: Namespace) -> impl Iterator<Item = (&'a str, Def<'a>)> {
        let entries = self.enclosing(scope).flat_map(|scope| &self.scopes[scope].entries);
        entries
            .filter(move |(key, entry)| key.0 == namespace && entry.is_offered())
            .map(|(key, entry)| (key.1.text(), entry.def))
            .take(self.patience())
    }

    /// What `ident` means inside a module or an enum.
    pub(crate) fn lookup_in(&mut self, outer: Def<'a>, namespace: Namespace, ident: Ident<'a>) -> Option<Def<'a>> {
        match outer {
            Def::Module(scope) if ident.name.text() == "super" => self.parent_module(scope),
            Def::Module(scope) => {
                self.read_module(scope);
                let found = self.visible(scope, namespace, ident);
                if found.is_some() || namespace == Namespace::Value || !self.is_standard(scope) {
                    return found;
                }
                let prelude = self.visible(LIBRARY, namespace, ident).filter(|def| matches!(def, Def::Trait(_)));
                built_in_type(ident.name.text()).or(prelude)
            }
            Def::Adt(adt) => self.adts[adt].variant_named(ident.name).map(|variant| Def::Variant(adt, variant)),
            _ => None,
        }
    }

    /// Whether a module is one of the library's.
    pub(super) fn is_standard(&self, scope: ScopeId) -> bool {
        self.is_within(scope, LIBRARY)
    }

    pub(super) fn is_within(&self, scope: ScopeId, outer: ScopeId) -> bool {
        std::iter::successors(Some(scope), |&scope| self.parsed.scopes[scope].outer).any(|it| it == outer)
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
            _ if self.is_lost(ident.name) => return,
            _ if LEFT_OUT.contains(&name) => {
                Diagnostic::error(ident.span, format!("`{name}` is not supported")).label("outside Matchwood's library")
            }
            _ if place.is_empty()
                && let Some(path) = self.standard_path(ident) =>
            {
                Diagnostic::error(ident.span, format!("cannot find {what} `{name}`"))
                    .help(format!("import it: `use {path};`"))
            }
            _ => Diagnostic::error(ident.span, format!("cannot find {what} `{name}`{place}")).suggest_similar(
                ident.span,
                name,
                candidates.into_iter().take(self.patience()),
            ),
        };
        self.report(error);
    }

    /// How many names to search for a suggestion: none once a file has so many errors that searching for each
    /// would take quadratic time.
    pub(crate) fn patience(&self) -> usize {
        if self.diagnostics.len() < 100 { usize::MAX } else { 0 }
    }

    /// Says that `ident` is not in a module or an enum.
    pub(crate) fn report_missing_in(&mut self, outer: Def<'a>, ident: Ident<'a>) {
        match outer {
            Def::Module(scope) if self.is_standard(scope) && !self.is_lost(ident.name) => {
                self.report(
                    Diagnostic::error(ident.span, format!("`{}` is not supported", ident.name))
                        .label("outside Matchwood's library"),
                );
            }
            Def::Module(scope) => {
                let names: Vec<&str> = self.scopes[scope].entries.keys().map(|key| key.1.text()).collect();
                let module = self.parsed.scopes[scope].module.filter(|name| !name.is_empty()).unwrap_or("crate");
                self.report_missing("the item", ident, &format!(" in `{module}`"), names);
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
