//! Functions, and their signatures. A constant is a function without parameters.

use std::rc::Rc;

use super::{Env, FunctionId, Items, Lazy, Predicate};
use crate::source::is_built_in;
use crate::syntax::ast::{self, Form, Test};
use crate::typed::tree::Body;
use crate::typed::{TraitId, Ty, TyKind};
use crate::{Diagnostic, Name, Span};

/// A function.
pub struct Function<'a> {
    /// Its name, without that of its type. A closure has the name of the function that it is in.
    pub name: Name<'a>,
    /// Where its name is.
    pub span: Span,
    /// Where its code comes from.
    pub kind: FunctionKind,
    pub(crate) clauses: Vec<&'a ast::Function<'a>>,
    pub(crate) env: Env<'a>,
    /// The types behind the `impl Trait`s of its result, once its body has been checked.
    pub(crate) hidden: Option<&'a [Ty<'a>]>,
    pub(crate) closure: Option<Closure<'a>>,
    /// The modules that it is in, each with `::` after it.
    modules: String,
    signature: Lazy<Signature<'a>>,
}

/// Where a function's code comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionKind {
    /// It has a body.
    Code,
    /// The compiler or the runtime knows it by name.
    Intrinsic,
    /// A trait declares it without a body.
    Required,
    /// It is the body of a closure. Its last type argument is that of its receiver.
    Closure,
    /// The host registered it.
    Host,
}

#[derive(Clone)]
pub(crate) struct Closure<'a> {
    pub(crate) body: Rc<Body<'a>>,
    pub(crate) is_move: bool,
    /// The types of its fields, and the least that a call needs of them. Both follow from its flow graph.
    pub(crate) captures: &'a [Ty<'a>],
    pub(crate) passing: Passing,
}

/// How a value is handed on, from the least demanding way to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Passing {
    Shared,
    Mutable,
    Owned,
}

/// What a function takes and gives.
#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    /// The types of its parameters, `self` included.
    pub params: &'a [Ty<'a>],
    /// The type of its result.
    pub result: Ty<'a>,
    /// What its type arguments must satisfy, those of its `impl` or trait included.
    pub(crate) predicates: &'a [Predicate<'a>],
}

impl Passing {
    /// The trait, and its method, that calls a function which is passed so.
    pub(crate) fn call(self) -> (&'static str, &'static str) {
        [("Fn", "call"), ("FnMut", "call_mut"), ("FnOnce", "call_once")][self as usize]
    }
}

impl<'a> Function<'a> {
    /// Its name, if it belongs to the library.
    pub fn library_name(&self) -> Option<&'a str> {
        (is_built_in(self.span) && self.kind != FunctionKind::Host).then(|| self.name.text())
    }

    /// Whether it has type parameters, its type's included.
    pub fn is_generic(&self) -> bool {
        !self.env.generics.params.is_empty() || self.kind == FunctionKind::Closure
    }

    /// Whether it is a `const` or a `static`.
    pub fn is_constant(&self) -> bool {
        matches!(self.form(), Form::Const | Form::Static)
    }

    /// Whether it is `#[cold]`: it is not to be inlined, and a path that calls it is rare.
    pub fn is_cold(&self) -> bool {
        self.clauses.first().is_some_and(|clause| clause.is_cold)
    }

    /// What its attributes say, if it is a `#[test]`.
    pub fn test(&self) -> Option<Test<'a>> {
        if let Form::Test(test) = self.form() { Some(test) } else { None }
    }

    /// Its name, after that of its type if it has one, and else after those of its modules.
    pub fn full_name(&self) -> String {
        match self.env.self_ty.map(Ty::kind) {
            Some(TyKind::Adt(_, owner, _)) => format!("{owner}::{}", self.name),
            _ => format!("{}{}", self.modules, self.name),
        }
    }

    pub(crate) fn form(&self) -> Form<'a> {
        self.clauses.first().map_or(Form::Plain, |first| first.form)
    }

    /// Where the patterns of its parameters are, in its first clause.
    pub fn parameter_spans(&self) -> impl Iterator<Item = Span> {
        self.clauses.iter().take(1).flat_map(|first| first.params).map(|param| param.pattern.span)
    }

    /// The struct or enum whose `impl` it is in.
    pub fn owner(&self) -> Option<Ty<'a>> {
        self.env.self_ty.filter(|ty| matches!(ty.kind(), TyKind::Adt(..)))
    }

    /// Whether its first parameter is `self`.
    pub fn has_self(&self) -> bool {
        self.clauses.first().is_some_and(|first| first.has_self)
    }
}

impl<'a> Items<'a> {
    pub(crate) fn push_function(
        &mut self,
        ident: ast::Ident<'a>,
        kind: FunctionKind,
        clauses: Vec<&'a ast::Function<'a>>,
        env: Env<'a>,
    ) -> FunctionId {
        let ast::Ident { name, span } = ident;
        let scopes = std::iter::successors(Some(env.scope).filter(|_| !is_built_in(span)), |&scope| {
            self.parsed.scopes[scope].outer
        });
        let modules = scopes
            .filter_map(|scope| self.parsed.scopes[scope].module)
            .filter(|name| !name.is_empty())
            .fold(String::new(), |inner, name| format!("{name}::{inner}"));
        let env = Env { function: Some(self.functions.next_idx()), ..env };
        self.functions.push(Function {
            name,
            span,
            kind,
            clauses,
            env,
            hidden: None,
            closure: None,
            modules,
            signature: Lazy::Waiting,
        })
    }

    /// The trait that declares a function.
    pub(crate) fn trait_of(&self, id: FunctionId) -> Option<TraitId> {
        let function = &self.functions[id];
        self.impls[function.env.owner.filter(|_| function.kind != FunctionKind::Closure)?].declares
    }

    /// A function's signature.
    pub fn signature(&mut self, id: FunctionId) -> Signature<'a> {
        let env = self.functions[id].env;
        let Some(&first) = self.functions[id].clauses.first() else {
            return Signature { params: &[], result: self.error_type(), predicates: &[] };
        };
        let signature = self.force(
            first.name,
            |items| &mut items.functions[id].signature,
            |items| {
                let (params, result) = items.clause_types(first, env);
                let mut predicates = match env.owner {
                    Some(owner) if items.impls[owner].declares.is_some() => {
                        items.header(owner).bound.map(Predicate::Holds).into_iter().collect()
                    }
                    Some(owner) => items.predicates_of(owner).to_vec(),
                    None => Vec::new(),
                };
                items.lower_predicates(first.generics.predicates, env, &mut predicates);
                Signature { params, result, predicates: items.arena.alloc_slice_copy(&predicates) }
            },
        );
        signature.unwrap_or_else(|| Signature {
            params: self.arena.alloc_slice_fill_copy(first.params.len(), self.error_type()),
            result: self.error_type(),
            predicates: &[],
        })
    }

    pub(crate) fn clause_types(&mut self, clause: &ast::Function<'a>, env: Env<'a>) -> (&'a [Ty<'a>], Ty<'a>) {
        let params: Vec<Ty<'a>> = clause.params.iter().map(|param| self.lower_declared(param.ty, env)).collect();
        let result = clause.result.map(|result| self.lower_declared(result, env));
        (self.types.list(&params), result.unwrap_or_else(|| self.types.tuple(&[])))
    }

    /// The type of a parameter, a result or a field.
    pub(super) fn lower_declared(&mut self, syntax: &ast::Type<'a>, env: Env<'a>) -> Ty<'a> {
        let ty = self.lower_type(syntax, env, None);
        let Some(error) = unsized_error(ty, syntax.span) else { return ty };
        self.report(error);
        self.error_type()
    }

    /// Parameters as the arguments that they stand for.
    pub(crate) fn identity(&self, generics: ast::Generics<'a>) -> &'a [Ty<'a>] {
        self.arena.alloc_slice_fill_iter(
            generics
                .params
                .iter()
                .enumerate()
                .map(|(index, generic)| self.types.intern(TyKind::Param(index as u32, generic.name.name))),
        )
    }
}

/// The error for a value of this type, if there can be none.
pub(crate) fn unsized_error(ty: Ty<'_>, span: Span) -> Option<Diagnostic> {
    ty.is_view().then(|| {
        Diagnostic::error(span, format!("a value of type `{ty}` has no known size"))
            .help("`str` and `[T]` exist only behind `&` or in a `Box`")
    })
}
