//! The signatures of functions, and the bounds on their type parameters.

use super::scope::TRAITS;
use super::{Def, Env, FunctionId, Items, Namespace};
use crate::source::is_built_in;
use crate::syntax::ast;
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, Span};

/// What a function takes and gives.
#[derive(Clone, Copy, Debug)]
pub struct Signature<'a> {
    /// The types of its parameters, `self` included.
    pub params: &'a [Ty<'a>],
    /// The type of its result.
    pub result: Ty<'a>,
    /// For each type parameter, its type's first, what an argument must be.
    pub(crate) bounds: &'a [&'a [Bound<'a>]],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bound<'a> {
    Class(Class),
    /// A dispatching function must have a target for the parameter and these further type arguments.
    Dispatch(FunctionId, &'a [Ty<'a>]),
    /// The parameter may be `str` or `[T]`.
    MaybeUnsized,
}

/// The built-in families of types. All but `Display` and `Default` are for the library alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Integer,
    Signed,
    Float,
    Number,
    /// Numbers that can be negative.
    Negatable,
    /// Integers and `bool`.
    Bits,
    /// Integers and `char`: what a range can step through.
    Step,
    Scalar,
    Display,
    Default,
}

impl Class {
    fn named(name: &str) -> Option<Self> {
        Some(match name {
            "Integer" => Self::Integer,
            "Signed" => Self::Signed,
            "Float" => Self::Float,
            "Number" => Self::Number,
            "Step" => Self::Step,
            "Scalar" => Self::Scalar,
            "Display" => Self::Display,
            "Default" => Self::Default,
            _ => return None,
        })
    }

    /// Whether every member of this class is in the other.
    pub(crate) fn implies(self, other: Self) -> bool {
        self == other
            || match self {
                Self::Signed => other == Self::Negatable || Self::Integer.implies(other),
                Self::Integer => matches!(other, Self::Bits | Self::Step) || Self::Number.implies(other),
                Self::Float => other == Self::Negatable || Self::Number.implies(other),
                Self::Number | Self::Step | Self::Bits => Self::Scalar.implies(other),
                Self::Scalar => matches!(other, Self::Display | Self::Default),
                _ => false,
            }
    }
}

impl<'a> Signature<'a> {
    /// For a member of `impl<T: Class> T`, that class.
    pub(crate) fn owner_class(&self, env: Env<'a>) -> Option<Class> {
        let is_general = env.self_ty.is_some_and(|ty| matches!(ty.kind(), TyKind::Param(..)));
        let class = |bound: &Bound<'a>| if let Bound::Class(class) = bound { Some(*class) } else { None };
        self.bounds.first().filter(|_| is_general)?.iter().find_map(class).filter(|class| class.implies(Class::Scalar))
    }
}

impl<'a> Items<'a> {
    /// A function's signature.
    pub fn signature(&mut self, id: FunctionId) -> Signature<'a> {
        let (first, env) = (self.functions[id].clauses[0], self.functions[id].env);
        let signature = self.force(
            first.name,
            |items| &mut items.functions[id].signature,
            |items| {
                let (params, result) = items.clause_types(first, env);
                let bounds: Vec<&[Bound<'a>]> = env.generics.iter().map(|generic| items.bounds(generic, env)).collect();
                Signature { params, result, bounds: items.arena.alloc_slice_copy(&bounds) }
            },
        );
        signature.unwrap_or_else(|| Signature {
            params: self.arena.alloc_slice_fill_copy(first.params.len(), self.error_type()),
            result: self.error_type(),
            bounds: self.arena.alloc_slice_fill_copy(env.generics.len(), &[][..]),
        })
    }

    pub(crate) fn clause_types(&mut self, clause: &ast::Function<'a>, env: Env<'a>) -> (&'a [Ty<'a>], Ty<'a>) {
        let params: Vec<Ty<'a>> =
            clause.params.iter().map(|param| self.lower_declared(param.ty, env, Use::Variable)).collect();
        let result = clause.result.map(|result| self.lower_declared(result, env, Use::Result));
        (self.types.list(&params), result.unwrap_or_else(|| self.types.tuple(&[])))
    }

    pub(crate) fn lower_declared(&mut self, syntax: &ast::Type<'a>, env: Env<'a>, used_as: Use) -> Ty<'a> {
        let ty = self.lower_type(syntax, env, None);
        self.require_storable(ty, syntax.span, used_as)
    }

    /// The type, or the error type if a user's value cannot have it.
    pub(crate) fn require_storable(&mut self, ty: Ty<'a>, span: Span, used_as: Use) -> Ty<'a> {
        let inside = if let (TyKind::Mut(target), Use::Variable) = (ty.kind(), used_as) { target } else { ty };
        let error = if is_built_in(span) {
            return ty;
        } else if inside.has_mut() {
            let verb = if used_as == Use::Result { "returned" } else { "stored in a value" };
            let error =
                Diagnostic::error(span, format!("`&mut` may not be {verb}")).label(format!("this has type `{ty}`"));
            error.note("`&mut T` can only be a parameter, a local variable or a pattern binding")
        } else if ty.traits().has_unsized {
            Diagnostic::error(
                span,
                format!("a value of type `{ty}` is not supported: `str` and `[T]` exist only behind `&`"),
            )
        } else {
            return ty;
        };
        self.report(error);
        self.error_type()
    }

    fn bounds(&mut self, generic: &ast::Generic<'a>, env: Env<'a>) -> &'a [Bound<'a>] {
        let mut bounds = Vec::new();
        for path in generic.bounds {
            let ast::Segment { ident, args } = *path.last();
            let (name, is_library) = (ident.name.text(), is_built_in(ident.span));
            if let Some(class) = Class::named(name).filter(|_| is_library || TRAITS.contains(&name)) {
                bounds.push(Bound::Class(class));
            } else if is_library && let Some(Def::Function(function)) = self.lookup(env.scope, Namespace::Value, ident)
            {
                let args: Vec<Ty<'a>> = args.iter().map(|arg| self.lower_type(arg, env, None)).collect();
                bounds.push(Bound::Dispatch(function, self.types.list(&args)));
            } else if is_library && name == "Sized" {
                bounds.push(Bound::MaybeUnsized);
            } else if !TRAITS.contains(&name) && !self.lost.contains(&ident.name) {
                let error =
                    Diagnostic::error(path.span, format!("traits are not supported, so `{name}` cannot be a bound"));
                self.report(error.note("every type can be cloned, compared and printed with `{:?}` without one"));
            }
        }
        self.arena.alloc_slice_copy(&bounds)
    }
}

/// What a declared type is the type of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Use {
    Variable,
    Result,
    Field,
}
