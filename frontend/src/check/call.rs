//! Calls of functions.

use super::path::Meaning;
use super::{Checker, Expect};
use crate::diagnostics::counted;
use crate::resolve::{Bound, Env};
use crate::syntax::ast;
use crate::typed::tree::{ExprId, ExprKind};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionId, Span};

/// A function with its type arguments.
pub(super) struct Callee<'a> {
    pub(super) function: FunctionId,
    pub(super) args: Vec<Ty<'a>>,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn call(
        &mut self,
        callee: &ast::Expr<'a>,
        args: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let meaning = match callee.kind {
            ast::ExprKind::Path(path) if self.is_resume(path) => return self.resume(args, span),
            ast::ExprKind::Path(path) => self.resolve(path).map(|meaning| (meaning, path.last())),
            _ => {
                self.report(Diagnostic::error(
                    callee.span,
                    "only a function can be called: closures and function pointers are not supported",
                ));
                None
            }
        };
        match meaning {
            Some((Meaning::Variant(ty, variant), _)) => return self.construct(ty, variant, Some(args), expect, span),
            Some((Meaning::Function(function, owner), segment)) => {
                let callee = self.callee(function, owner, segment);
                return self.apply(&callee, None, args, expect, span);
            }
            Some((_, segment)) => {
                self.report(Diagnostic::error(callee.span, format!("`{}` is not a function", segment.ident.name)))
            }
            None => {}
        }
        self.skip(args.iter().copied(), span)
    }

    /// Unknowns for an item's type parameters, as far as the type that it was reached through leaves them.
    pub(super) fn instantiate(&mut self, env: Env<'a>, owner: Option<Ty<'a>>) -> Vec<Ty<'a>> {
        let args: Vec<Ty<'a>> = env.generics.iter().map(|_| self.inference.fresh()).collect();
        if let Some((declared, owner)) = env.self_ty.zip(owner) {
            self.inference.unify(self.types.substitute(declared, &args), owner);
        }
        args
    }

    pub(super) fn callee(
        &mut self,
        function: FunctionId,
        owner: Option<Ty<'a>>,
        segment: &ast::Segment<'a>,
    ) -> Callee<'a> {
        let found = self.items.function(function);
        let (own, may_omit) = (found.clauses[0].generics.len(), found.library_name().is_some());
        let args = self.instantiate(found.env, owner);
        // The library has extra parameters where Rust has associated types.
        if segment.args.len() > own || !(segment.args.is_empty() || segment.args.len() == own || may_omit) {
            let message =
                format!("`{}` takes {}, not {}", segment.ident.name, counted(own, "type argument"), segment.args.len());
            self.report(Diagnostic::error(segment.ident.span, message));
        }
        for (written, &arg) in segment.args.iter().zip(&args[args.len() - own..]) {
            let written = self.lower(written);
            self.inference.unify(arg, written);
        }
        Callee { function, args }
    }

    /// Checks the arguments, after a receiver that has been checked already.
    pub(super) fn apply(
        &mut self,
        callee: &Callee<'a>,
        receiver: Option<ExprId>,
        args: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let signature = self.items.signature(callee.function);
        let params = &signature.params[usize::from(receiver.is_some())..];
        if params.len() != args.len() {
            let function = self.items.function(callee.function);
            let error = Diagnostic::error(
                span,
                format!("`{}` takes {}, not {}", function.name, counted(params.len(), "argument"), args.len()),
            );
            self.report(error.also(function.span, "defined here"));
            return self.skip(args.iter().copied(), span);
        }
        self.anticipate(self.types.substitute(signature.result, &callee.args), expect);
        let mut values: Vec<ExprId> = receiver.into_iter().collect();
        for (arg, &param) in args.iter().zip(params) {
            let param = self.types.substitute(param, &callee.args);
            let mut value = self.check(arg, Expect::Exactly(param));
            // Rust's `Vec::from([1, 2])` takes an array where the library's takes a slice.
            if matches!((self.ty(value).kind(), param.kind()), (TyKind::Array(..), TyKind::Ref(_)))
                && self.items.function(callee.function).library_name().is_some()
            {
                value = self.borrow(value);
            }
            values.push(self.coerce(value, param));
        }
        self.push_call(callee, &values, span)
    }

    pub(super) fn require_bounds(&mut self, callee: &Callee<'a>, span: Span) {
        let signature = self.items.signature(callee.function);
        for (bounds, &arg) in signature.bounds.iter().zip(&callee.args) {
            for bound in *bounds {
                match *bound {
                    Bound::Class(class) => self.require(arg, class, span, "this call"),
                    Bound::Dispatch(function, more) => {
                        let more = more.iter().map(|&ty| self.types.substitute(ty, &callee.args));
                        self.pending
                            .dispatches
                            .push((Callee { function, args: [arg].into_iter().chain(more).collect() }, span));
                    }
                    Bound::MaybeUnsized => {}
                }
            }
        }
    }

    fn push_call(&mut self, callee: &Callee<'a>, values: &[ExprId], span: Span) -> ExprId {
        self.require_bounds(callee, span);
        self.settle_dispatches();
        let result = self.types.substitute(self.items.signature(callee.function).result, &callee.args);
        let kind = match (self.items.function(callee.function).library_name(), result.kind(), values) {
            (Some("new"), TyKind::Box(_), &[value]) => ExprKind::Box(value),
            _ => ExprKind::Call(callee.function, self.types.list(&callee.args), self.arena.alloc_slice_copy(values)),
        };
        self.push(kind, result, span)
    }

    /// A call of a library function that the compiler relies on. Type arguments that are left out are inferred.
    pub(super) fn library_call(
        &mut self,
        name: &'static str,
        args: &[Ty<'a>],
        values: &[ExprId],
        span: Span,
    ) -> ExprId {
        let function = self.items.library_function(name);
        let signature = self.items.signature(function);
        let mut args = args.to_vec();
        args.resize_with(signature.bounds.len(), || self.inference.fresh());
        let values: Vec<ExprId> = values
            .iter()
            .zip(signature.params)
            .map(|(&value, &param)| self.coerce(value, self.types.substitute(param, &args)))
            .collect();
        self.push_call(&Callee { function, args }, &values, span)
    }
}
