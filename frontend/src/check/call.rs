//! Calls of functions.

use smallvec::SmallVec;

use super::path::Meaning;
use super::{Checker, Expect};
use crate::diagnostics::counted;
use crate::syntax::ast::{self, GenericKind};
use crate::typed::tree::{ExprId, ExprKind};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionId, Span};

/// A function with its type arguments.
#[derive(Clone, Copy)]
pub(super) struct Callee<'a> {
    pub(super) function: FunctionId,
    pub(super) args: &'a [Ty<'a>],
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn call(
        &mut self,
        callee: &ast::Expr<'a>,
        args: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let value = match callee.kind {
            ast::ExprKind::Path(path) if self.is_resume(path) => return self.resume(args, span),
            ast::ExprKind::Path(path) => match self.resolve(path) {
                Some(Meaning::Variant(ty, variant)) => return self.construct(ty, variant, Some(args), expect, span),
                Some(Meaning::Function(callee)) => return self.apply(callee, None, args, expect, span),
                Some(meaning) => self.value_of(meaning, Expect::Anything, path.span),
                None => return self.skip(args.iter().copied(), span),
            },
            _ => self.infer(callee),
        };
        self.call_value(value, args, span)
    }

    /// A function, with unknowns for the type arguments that `segment` does not give.
    pub(super) fn callee(&mut self, function: FunctionId, segment: &ast::Segment<'a>) -> Callee<'a> {
        let found = self.items.function(function);
        let (own, count) = (found.clauses[0].generics.params, found.env.generics.params.len());
        let args = self.inference.fresh_list(count);
        let named = own.iter().filter(|param| !matches!(param.kind, GenericKind::Anonymous)).count();
        if !segment.args.is_empty() && segment.args.len() != named {
            let message = format!(
                "`{}` takes {}, not {}",
                segment.ident.name,
                counted(named, "type argument"),
                segment.args.len()
            );
            self.report(Diagnostic::error(segment.ident.span, message));
        }
        for ((written, &param), &arg) in segment.args.iter().zip(own).zip(&args[count - own.len()..]) {
            let lowered = self.items.lower_argument(written, param, self.env, Some(&mut self.inference));
            let lowered = self.normalise(lowered, written.span);
            self.inference.unify(arg, lowered);
        }
        Callee { function, args }
    }

    /// Demands the callee's bounds, and returns its parameters and its result.
    pub(super) fn instantiate(
        &mut self,
        Callee { function, args }: Callee<'a>,
        span: Span,
    ) -> (SmallVec<[Ty<'a>; 4]>, Ty<'a>) {
        let signature = self.items.signature(function);
        signature
            .predicates
            .iter()
            .for_each(|predicate| self.require(predicate.substitute(&self.types, args), span, Some(function)));
        let mut own = |ty: Ty<'a>| self.normalise(self.types.substitute(ty, args), span);
        (signature.params.iter().map(|&param| own(param)).collect(), own(signature.result))
    }

    /// Checks the arguments, after a receiver that has been checked already.
    pub(super) fn apply(
        &mut self,
        callee: Callee<'a>,
        receiver: Option<ExprId>,
        args: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let (params, result) = self.instantiate(callee, span);
        let params = &params[usize::from(receiver.is_some())..];
        if params.len() != args.len() {
            let function = self.items.function(callee.function);
            let error = Diagnostic::error(
                span,
                format!("`{}` takes {}, not {}", function.name, counted(params.len(), "argument"), args.len()),
            );
            self.report(error.also(function.span, "defined here"));
            return self.skip(args.iter().copied(), span);
        }
        self.anticipate(result, expect);
        let hints = self.hints(params, result, expect);
        let mut values: SmallVec<[Option<ExprId>; 4]> = SmallVec::from_elem(None, args.len());
        // The other arguments may say what a closure's parameters are.
        for is_closure_pass in [false, true] {
            for (index, arg) in args
                .iter()
                .enumerate()
                .filter(|(_, arg)| matches!(arg.kind, ast::ExprKind::Closure(_)) == is_closure_pass)
            {
                if index > 0 && params[index].flags().has_infer {
                    self.settle_recent();
                }
                values[index] = Some(self.argument(arg, params[index], hints[index]));
            }
        }
        let values: SmallVec<[ExprId; 4]> = receiver.into_iter().chain(values.into_iter().flatten()).collect();
        self.push_call(callee, &values, result, span)
    }

    /// What the parameters would be if the result had the type that is expected of it.
    fn hints(&mut self, params: &[Ty<'a>], result: Ty<'a>, expect: Expect<'a>) -> SmallVec<[Ty<'a>; 4]> {
        let Some(wanted) = expect.ty().filter(|_| result.flags().has_infer) else { return params.into() };
        let checkpoint = self.inference.checkpoint();
        self.inference.unify(result, wanted);
        let hints = params.iter().map(|&param| self.inference.resolve(param)).collect();
        self.inference.conclude(checkpoint, false);
        hints
    }

    fn argument(&mut self, arg: &ast::Expr<'a>, param: Ty<'a>, hint: Ty<'a>) -> ExprId {
        if !self.inference.is_open(param) || self.inference.is_open(hint) {
            return self.coerced(arg, param);
        }
        let value = self.check(arg, Expect::Hint(hint));
        let is_unsizing = hint.is_unsized() || matches!(hint.kind(), TyKind::Adt(..)) && self.has_unsized_tail(hint);
        let value = if is_unsizing { value } else { self.try_coerce(value, hint).unwrap_or(value) };
        self.coerce(value, param)
    }

    pub(super) fn push_call(&mut self, callee: Callee<'a>, values: &[ExprId], result: Ty<'a>, span: Span) -> ExprId {
        self.settle_recent();
        let kind = match (self.items.function(callee.function).library_name(), result.kind(), values) {
            (Some("new"), TyKind::Box(_), &[value]) => ExprKind::Box(value),
            _ => ExprKind::Call(callee.function, callee.args, self.arena.alloc_slice_copy(values)),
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
        self.implicit_call(self.items.library_function(name), args, values, span)
    }

    /// The same, for a trait and its method.
    pub(super) fn trait_call(
        &mut self,
        (owner, name): (&'static str, &'static str),
        args: &[Ty<'a>],
        values: &[ExprId],
        span: Span,
    ) -> ExprId {
        let function = self.items.library_method(owner, name);
        self.implicit_call(function, args, values, span)
    }

    fn implicit_call(&mut self, function: FunctionId, args: &[Ty<'a>], values: &[ExprId], span: Span) -> ExprId {
        let mut args: SmallVec<[Ty<'a>; 4]> = args.into();
        args.resize_with(self.items.function(function).env.generics.params.len(), || self.inference.fresh());
        let callee = Callee { function, args: self.types.list(&args) };
        let (params, result) = self.instantiate(callee, span);
        let values: SmallVec<[ExprId; 4]> =
            values.iter().zip(params).map(|(&value, param)| self.coerce(value, param)).collect();
        self.push_call(callee, &values, result, span)
    }
}
