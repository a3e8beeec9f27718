//! Parses the library and the user's file, and gives every item its name.

use bumpalo::Bump;
use index_vec::IndexVec;

use super::scope::{LIBRARY, Scope, USER};
use super::{
    Adt, Alias, Const, Def, Env, Function, FunctionId, FunctionKind, Items, Lazy, Member, Namespace, Operation,
    Queries, VariantStyle,
};
use crate::diagnostics::Lints;
use crate::source::is_built_in;
use crate::syntax::ast::{self, Item, ItemKind, ScopeId};
use crate::syntax::{Names, Origin, Parsed, parse};
use crate::typed::Interner;
use crate::{Diagnostic, Options, Rules, Source};

const LIBRARY_TEXT: &str = concat!(
    include_str!("../../library/core.mw"),
    include_str!("../../library/numbers.mw"),
    include_str!("../../library/option.mw"),
    include_str!("../../library/iterators.mw"),
    include_str!("../../library/sequences.mw"),
    include_str!("../../library/text.mw"),
    include_str!("../../library/format.mw"),
    include_str!("../../library/std.mw"),
);

impl<'a> Items<'a> {
    pub(crate) fn collect(arena: &'a Bump, source: &'a Source, options: &Options, queries: Queries<'a>) -> Self {
        let mut names = Names::new(arena);
        let mut parsed = Parsed { parents: IndexVec::from_vec(vec![None, Some(LIBRARY)]), ..Parsed::default() };
        parse(arena, &mut names, &mut parsed, LIBRARY_TEXT, Origin::Library, LIBRARY);
        parse(arena, &mut names, &mut parsed, source.text(), Origin::User, USER);
        parse(arena, &mut names, &mut parsed, arena.alloc_str(&options.host_functions), Origin::Host, USER);
        let own_rules = parsed.rules.and_then(|(name, span)| {
            let rules = name.parse::<Rules>();
            rules.map_err(|error| parsed.diagnostics.push(Diagnostic::error(span, error.to_string()))).ok()
        });
        let mut items = Self {
            types: Interner::new(arena),
            arena,
            source,
            names,
            rules: options.rules.or(own_rules).unwrap_or_default(),
            lints: Lints { settings: parsed.lints, deny_warnings: options.deny_warnings },
            diagnostics: parsed.diagnostics,
            lost: parsed.lost,
            functions: IndexVec::new(),
            consts: IndexVec::new(),
            operations: IndexVec::new(),
            scopes: parsed.parents.iter().map(|&parent| Scope::inside(parent)).collect(),
            extents: parsed.extents,
            adts: IndexVec::new(),
            aliases: IndexVec::new(),
            members: Default::default(),
            inhabited: Default::default(),
            sizes: Default::default(),
            finite: Default::default(),
            queries,
            depth: 0,
        };
        items.define_items(&parsed.items);
        items.resolve_imports(&parsed.items);
        for item in &parsed.items {
            if let ItemKind::Impl(block) = item.kind {
                items.define_members(block, item.scope);
            }
        }
        items
    }

    fn define_items(&mut self, items: &[Item<'a>]) {
        let mut previous: IndexVec<ScopeId, Option<FunctionId>> = self.scopes.iter().map(|_| None).collect();
        for &Item { kind, scope, is_public } in items {
            let before = previous[scope].take();
            let (namespace, ident, def) = match kind {
                ItemKind::Function(function) => {
                    let id = self.add_function(function, before, Env::of(scope));
                    previous[scope] = Some(id);
                    (Namespace::Value, function.name, Def::Function(id))
                }
                ItemKind::Adt(syntax) => {
                    let id = self.adts.push(Adt::new(syntax, scope, &mut self.diagnostics));
                    if !syntax.is_enum && syntax.variants[0].style != VariantStyle::Named {
                        self.define(scope, Namespace::Value, syntax.name, Def::Variant(id, 0), is_public);
                    }
                    (Namespace::Type, syntax.name, Def::Adt(id))
                }
                ItemKind::Const(syntax) => (
                    Namespace::Value,
                    syntax.name,
                    Def::Const(self.consts.push(Const { syntax, env: Env::of(scope), value: Lazy::Waiting })),
                ),
                ItemKind::Alias(syntax) => (
                    Namespace::Type,
                    syntax.name,
                    Def::Alias(self.aliases.push(Alias { syntax, scope, ty: Lazy::Waiting })),
                ),
                ItemKind::Interface(name, operations) => {
                    operations.iter().for_each(|operation| self.add_operation(name, operation, scope));
                    (Namespace::Type, name, Def::Interface(name.name))
                }
                ItemKind::Module(name, inside) => (Namespace::Type, name, Def::Module(inside)),
                ItemKind::Impl(_) | ItemKind::Use(_) => continue,
            };
            self.define(scope, namespace, ident, def, is_public);
        }
    }

    /// A new function, or one more clause of the function `before` it.
    fn add_function(
        &mut self,
        syntax: &'a ast::Function<'a>,
        before: Option<FunctionId>,
        outer: Env<'a>,
    ) -> FunctionId {
        let ast::Ident { name, span } = syntax.name;
        let kind = match syntax.body {
            ast::Body::Dispatch(_) => FunctionKind::Dispatch,
            ast::Body::Absent if is_built_in(span) && outer.scope == USER => FunctionKind::Host,
            ast::Body::Absent if is_built_in(span) => FunctionKind::Intrinsic,
            ast::Body::Absent => {
                self.report(Diagnostic::error(span, format!("the function `{name}` has no body")));
                FunctionKind::Code
            }
            ast::Body::Code(_) | ast::Body::Unread(..) | ast::Body::Broken => FunctionKind::Code,
        };
        if let Some(id) = before.filter(|&id| (self.functions[id].name, self.functions[id].kind) == (name, kind)) {
            self.functions[id].clauses.push(syntax);
            return id;
        }
        let env = Env {
            generics: ast::Generic::bounded(self.arena, &[outer.generics, syntax.generics].concat(), syntax.predicates),
            ..outer
        };
        self.functions.push(Function { name, span, kind, clauses: vec![syntax], env, signature: Lazy::Waiting })
    }

    fn add_operation(&mut self, interface: ast::Ident<'a>, syntax: &'a ast::Function<'a>, scope: ScopeId) {
        let ast::Ident { name, span } = syntax.name;
        if !matches!(syntax.body, ast::Body::Absent) || !syntax.generics.is_empty() {
            self.report(
                Diagnostic::error(span, "an operation has no body and no type parameters")
                    .help("write `fn name(argument: Type) -> Type;`"),
            );
        }
        if let Some(first) = self.find_operation(interface.name, name) {
            return self.report_duplicate(syntax.name, self.functions[self.operations[first].declaration].span, false);
        }
        let (kind, env) = (FunctionKind::Intrinsic, Env { generics: syntax.generics, ..Env::of(scope) });
        let declaration =
            self.functions.push(Function { name, span, kind, clauses: vec![syntax], env, signature: Lazy::Waiting });
        self.operations.push(Operation { interface: interface.name, declaration });
    }

    /// Named imports go before those with `*`, which they shadow. One import may need another.
    fn resolve_imports(&mut self, items: &[Item<'a>]) {
        let imports = items
            .iter()
            .filter_map(|item| if let ItemKind::Use(import) = item.kind { Some((item, import)) } else { None });
        let mut waiting: Vec<(&Item<'a>, ast::Use<'a>)> = imports.collect();
        waiting.sort_by_key(|(_, import)| import.name.is_none());
        for _ in 0..4 {
            waiting.retain(|&(item, import)| self.import(item.scope, import, item.is_public).is_some());
        }
        for (item, import) in waiting {
            match self.import(item.scope, import, item.is_public) {
                Some((Some(outer), ident)) => self.report_missing_in(outer, ident),
                Some((None, ident)) => self.report_missing("the enum or module", ident, "", []),
                None => continue,
            }
            self.lost.extend(import.name.map(|ident| ident.name));
        }
    }

    fn define_members(&mut self, block: &'a ast::Impl<'a>, scope: ScopeId) {
        let mut env = Env { generics: block.generics, ..Env::of(scope) };
        let ty = self.lower_type(block.ty, env, None);
        let is_own = matches!(ty.kind(), crate::typed::TyKind::Adt(adt, ..) if !is_built_in(self.adts[adt].span));
        let is_allowed = is_own || is_built_in(block.ty.span);
        if !is_allowed && !ty.traits().has_error {
            self.report(Diagnostic::error(
                block.ty.span,
                format!("`{ty}` is not a struct or enum of this file, so it cannot have an `impl`"),
            ));
        }
        env.self_ty = Some(if is_allowed { ty } else { self.error_type() });
        let mut previous = None;
        for item in block.items {
            let before = previous.take();
            let (ident, def) = match item.kind {
                ItemKind::Function(function) => {
                    previous = Some(self.add_function(function, before, env));
                    match previous {
                        Some(id) if previous != before => (function.name, Def::Function(id)),
                        _ => continue,
                    }
                }
                ItemKind::Const(syntax) => {
                    (syntax.name, Def::Const(self.consts.push(Const { syntax, env, value: Lazy::Waiting })))
                }
                _ => {
                    self.report(Diagnostic::error(block.ty.span, "an `impl` holds only functions and constants"));
                    continue;
                }
            };
            match Member::new(def, item.is_public).filter(|_| is_allowed) {
                Some(member) => self.add_member(ty, ident, member),
                None => self.lost.extend([ident.name]),
            }
        }
    }
}
