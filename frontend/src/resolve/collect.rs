//! Parses the library and the user's file, and gives every item its name.

use std::rc::Rc;

use bumpalo::Bump;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::scope::{LIBRARY, USER};
use super::{
    Adt, Alias, Def, Env, FunctionId, FunctionKind, Items, Lazy, Namespace, Operation, OperationId, Queries,
    VariantStyle,
};
use crate::diagnostics::Lints;
use crate::source::is_built_in;
use crate::syntax::ast::{self, Form, Item, ItemKind, ScopeId};
use crate::syntax::{Names, Origin, Outline, Parsed, Reader, Settings};
use crate::typed::{Interner, TraitId};
use crate::{Diagnostic, Name, Options, Rules, Source};

macro_rules! library {
    ($($file:literal)*) => { concat!($(include_str!(concat!("../../library/", $file, ".mw"))),*) };
}

/// What every program can see, or needs.
const PRELUDE: &str = library!(
    "core" "convert" "compare" "operators" "hash" "wire" "format" "display" "option" "result" "numbers" "integers" "signs" "floats" "wide"
    "ranges" "iterator" "adapters" "positions" "joins" "collect" "slice" "slice_order" "slice_iterators" "array" "sort" "vec" "char" "str" "patterns" "string" "errors"
);

/// The text of a module that the library declares as `mod name;`. An `impl` must be in the module of its type.
fn module_text<'a>(name: &str, arena: &'a Bump) -> &'a str {
    match name {
        "std" => library!("std/mod"),
        "borrow" => library!("std/borrow"),
        "cell" => library!("std/cell"),
        "rc" => library!("std/rc"),
        "iter" => library!("std/iter"),
        "num" => library!("std/num"),
        "io" => library!("std/io"),
        "fs" => library!("std/fs"),
        "time" => library!("std/time"),
        "collections" => {
            library!("std/hash_map" "std/btree" "std/btree_map" "std/maps" "std/sets" "std/deque" "std/heap" "std/collections")
        }
        "char" => library!("std/char"),
        "f32" | "f64" => arena.alloc_str(&format!("type Own = {name};\n{}", library!("std/float"))),
        _ => arena.alloc_str(&format!("type Own = {name};\n{}", library!("std/integer"))),
    }
}

impl<'a> Items<'a> {
    pub(crate) fn collect(
        arena: &'a Bump,
        source: &'a Source,
        options: &Options,
        queries: Rc<dyn Queries<'a> + 'a>,
    ) -> Self {
        let roots = vec![Outline { outer: None, module: Some("") }; 2];
        let mut items = Self {
            types: Interner::new(arena),
            arena,
            source,
            names: Names::new(arena),
            rules: Rules::default(),
            lints: Lints { settings: Vec::new(), deny_warnings: options.deny_warnings },
            diagnostics: Vec::new(),
            parsed: Parsed { scopes: IndexVec::from_vec(roots), ..Parsed::default() },
            settings: Settings { is_testing: options.is_testing, may_read_modules: options.may_read_modules },
            functions: IndexVec::new(),
            traits: IndexVec::new(),
            impls: IndexVec::new(),
            inherent: Default::default(),
            declarers: Default::default(),
            operations: IndexVec::new(),
            scopes: IndexVec::new(),
            adts: IndexVec::new(),
            aliases: IndexVec::new(),
            erased: Default::default(),
            normal: Default::default(),
            completed: Default::default(),
            inhabited: Default::default(),
            sizes: Default::default(),
            finite: Default::default(),
            queries,
            bounds_in_progress: Vec::new(),
            depth: 0,
            deadline: options.deadline,
        };
        items.read(|reader| reader.file(PRELUDE, Origin::Library, LIBRARY));
        items.define_parsed();
        items.read(|reader| reader.file(source.text(), Origin::User, USER));
        items.read(|reader| reader.file(arena.alloc_str(&options.host_functions), Origin::Host, USER));
        items.lints.settings = std::mem::take(&mut items.parsed.lints);
        let own_rules = items.parsed.rules.and_then(|(name, span)| {
            name.parse::<Rules>().map_err(|error| items.report(Diagnostic::error(span, error.to_string()))).ok()
        });
        items.rules = options.rules.or(own_rules).unwrap_or_default();
        items.define_parsed();
        items
    }

    /// Runs the parser.
    pub(crate) fn read<T>(&mut self, rule: impl FnOnce(Reader<'a, '_>) -> T) -> T {
        let result = rule(Reader {
            arena: self.arena,
            names: &mut self.names,
            out: &mut self.parsed,
            source: self.source,
            settings: self.settings,
        });
        self.diagnostics.append(&mut self.parsed.diagnostics);
        self.scopes.resize_with(self.parsed.scopes.len(), Default::default);
        result
    }

    /// Reads a module of the library, if that has not been done.
    pub(super) fn read_module(&mut self, scope: ScopeId) {
        if let (true, Some(name)) =
            (std::mem::take(&mut self.scopes[scope].is_unread), self.parsed.scopes[scope].module)
        {
            let text = module_text(name, self.arena);
            self.read(|reader| reader.file(text, Origin::Library, scope));
            self.define_parsed();
        }
    }

    /// Reads the library's `impl`s of a trait, if that has not been done.
    pub(super) fn read_impls(&mut self, of: TraitId) {
        for (text, scope) in std::mem::take(&mut self.traits[of].index.unread) {
            self.read(|reader| reader.file(text, Origin::Library, scope));
            self.define_parsed();
        }
    }

    /// Reads all of the library, which otherwise is read only as far as it is used.
    pub fn read_library(&mut self) {
        let mut scope = LIBRARY;
        while scope < self.scopes.next_idx() {
            self.read_module(scope);
            scope += 1;
        }
        self.traits.indices().for_each(|id| self.read_impls(id));
        self.impls.indices().for_each(|id| _ = self.members(id));
    }

    fn define_parsed(&mut self) {
        let items = std::mem::take(&mut self.parsed.items);
        self.define_items(&items);
        self.resolve_imports(&items);
        for item in &items {
            match item.kind {
                ItemKind::Impl(block) => self.add_impl(block, item.scope),
                ItemKind::UnreadImpl(name, text) => {
                    if let Some(id) = self.trait_named(ast::Path::of(self.arena, name), item.scope) {
                        self.traits[id].index.unread.push((text, item.scope));
                    }
                }
                _ => {}
            }
        }
    }

    fn define_items(&mut self, items: &[Item<'a>]) {
        let mut previous: FxHashMap<ScopeId, FunctionId> = FxHashMap::default();
        for &Item { kind, scope, is_public } in items {
            let before = previous.remove(&scope);
            let (namespace, ident, def) = match kind {
                ItemKind::Function(function) => {
                    let id = self.add_function(function, before, Env::of(scope));
                    previous.insert(scope, id);
                    (
                        Namespace::Value,
                        function.name,
                        if self.functions[id].is_constant() { Def::Const(id) } else { Def::Function(id) },
                    )
                }
                ItemKind::Adt(syntax) => {
                    let id = self.adts.push(Adt::new(syntax, scope, &mut self.diagnostics));
                    if !syntax.is_enum && syntax.variants[0].style != VariantStyle::Named {
                        self.define(scope, Namespace::Value, syntax.name, Def::Variant(id, 0), is_public);
                    }
                    (Namespace::Type, syntax.name, Def::Adt(id))
                }
                ItemKind::Alias(syntax) => (
                    Namespace::Type,
                    syntax.name,
                    Def::Alias(self.aliases.push(Alias { syntax, scope, ty: Lazy::Waiting })),
                ),
                ItemKind::Trait(name, body) => (Namespace::Type, name, Def::Trait(self.add_trait(name, body, scope))),
                ItemKind::Interface(name, operations) => {
                    operations.iter().for_each(|operation| self.add_operation(name, operation, scope));
                    (Namespace::Type, name, Def::Interface(name.name))
                }
                ItemKind::Module(name, inside) | ItemKind::UnreadModule(name, inside) => {
                    self.scopes[inside].is_unread = matches!(kind, ItemKind::UnreadModule(..));
                    (Namespace::Type, name, Def::Module(inside))
                }
                ItemKind::Impl(_) | ItemKind::UnreadImpl(..) | ItemKind::Use(_) => continue,
            };
            self.define(scope, namespace, ident, def, is_public);
        }
    }

    /// A new function, or one more clause of the function `before` it.
    pub(super) fn add_function(
        &mut self,
        syntax: &'a ast::Function<'a>,
        before: Option<FunctionId>,
        outer: Env<'a>,
    ) -> FunctionId {
        let ast::Ident { name, span } = syntax.name;
        let kind = match syntax.body {
            ast::Body::Absent
                if let Some(id) = outer.owner.and_then(|owner| self.impls[owner].declares)
                    && (self.traits[id].rule != super::Rule::Family || syntax.form != Form::Plain) =>
            {
                FunctionKind::Required
            }
            ast::Body::Absent if is_built_in(span) && outer.scope == USER => FunctionKind::Host,
            ast::Body::Absent if is_built_in(span) => FunctionKind::Intrinsic,
            ast::Body::Absent => {
                self.report(Diagnostic::error(
                    span,
                    if let Form::Const | Form::Static = syntax.form {
                        format!("the constant `{name}` has no value")
                    } else {
                        format!("the function `{name}` has no body")
                    },
                ));
                FunctionKind::Code
            }
            ast::Body::Code(_) | ast::Body::Unread(..) | ast::Body::Broken => FunctionKind::Code,
        };
        let is_clause = |&id: &FunctionId| {
            (self.functions[id].name, self.functions[id].kind) == (name, kind)
                && !self.functions[id].is_constant()
                && syntax.form == Form::Plain
        };
        if let Some(id) = before.filter(is_clause) {
            self.functions[id].clauses.push(syntax);
            return id;
        }
        self.push_function(
            syntax.name,
            kind,
            vec![syntax],
            Env { generics: outer.generics.and(self.arena, syntax.generics), ..outer },
        )
    }

    fn add_operation(&mut self, interface: ast::Ident<'a>, syntax: &'a ast::Function<'a>, scope: ScopeId) {
        if !matches!(syntax.body, ast::Body::Absent) || !syntax.generics.params.is_empty() || !syntax.opaques.is_empty()
        {
            self.report(
                Diagnostic::error(syntax.name.span, "an operation has no body and no type parameters")
                    .help("write `fn name(argument: Type) -> Type;`"),
            );
        }
        if let Some(first) = self.find_operation(interface.name, syntax.name.name) {
            return self.report_duplicate(syntax.name, self.functions[self.operations[first].declaration].span, false);
        }
        let declaration = self.push_function(
            syntax.name,
            FunctionKind::Intrinsic,
            vec![syntax],
            Env { generics: syntax.generics, ..Env::of(scope) },
        );
        self.operations.push(Operation { interface: interface.name, declaration });
    }

    pub(crate) fn find_operation(&self, interface: Name<'a>, name: Name<'a>) -> Option<OperationId> {
        self.operations.position(|operation| {
            operation.interface == interface && self.functions[operation.declaration].name == name
        })
    }
}
