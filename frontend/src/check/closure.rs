//! Closures, functions as values, and calls of both. A closure's body is a function of its own, which is checked in
//! the midst of the one around it and shares its unknowns. What it captures is left to the flow graph.

use super::{Checker, Expect};
use crate::diagnostics::counted;
use crate::resolve::{Bound, Passing, Predicate};
use crate::syntax::ast;
use crate::typed::tree::{ExprId, ExprKind, Phase, Site};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionKind, Span};

const PASSINGS: [Passing; 3] = [Passing::Shared, Passing::Mutable, Passing::Owned];

impl<'a> Checker<'_, 'a> {
    pub(super) fn closure(&mut self, syntax: &ast::Closure<'a>, expect: Expect<'a>, span: Span) -> ExprId {
        let (given, wanted) = self.expected_signature(expect);
        let params: Vec<Ty<'a>> = syntax.params.iter().map(|param| self.lower(param.ty)).collect();
        let result = match syntax.result {
            Some(result) => self.lower(result),
            None => self.inference.fresh(),
        };
        if let Some(TyKind::Tuple(given)) = given.map(Ty::kind) {
            if given.len() != params.len() {
                let error = Diagnostic::error(
                    span,
                    format!("this closure takes {}, but is given {}", counted(params.len(), "argument"), given.len()),
                );
                return self.fail(error);
            }
            params.iter().zip(given).for_each(|(&param, &given)| _ = self.inference.unify(param, given));
        }
        wanted.into_iter().for_each(|wanted| _ = self.inference.unify(result, wanted));
        self.build_closure(&params, result, syntax.is_move, span, |checker, arguments| {
            let written: Vec<(&ast::Pattern<'a>, Ty<'a>)> =
                syntax.params.iter().map(|param| param.pattern).zip(params.iter().copied()).collect();
            let patterns = checker.bind_all(&written);
            let statements: Vec<ExprId> = patterns
                .into_iter()
                .zip(arguments)
                .map(|(pattern, value)| checker.declare(pattern, value, Site::Parameter))
                .collect();
            let value = checker.coerced(syntax.body, result);
            checker.block(&statements, value, syntax.body.span)
        })
    }

    /// A closure without captures, whose body `inside` makes of the arguments.
    pub(super) fn function_value(
        &mut self,
        params: &[Ty<'a>],
        result: Ty<'a>,
        span: Span,
        inside: impl FnOnce(&mut Self, Vec<ExprId>) -> ExprId,
    ) -> ExprId {
        self.build_closure(params, result, true, span, inside)
    }

    fn build_closure(
        &mut self,
        params: &[Ty<'a>],
        result: Ty<'a>,
        is_move: bool,
        span: Span,
        inside: impl FnOnce(&mut Self, Vec<ExprId>) -> ExprId,
    ) -> ExprId {
        let name = self
            .env
            .function
            .map(|id| self.items.function(id).name)
            .unwrap_or_else(|| self.items.names.intern("closure"));
        let id = self.items.push_function(ast::Ident { name, span }, FunctionKind::Closure, Vec::new(), self.env);
        self.outer.push(std::mem::take(&mut self.body));
        let around = (
            std::mem::take(&mut self.targets),
            self.result.replace(result),
            self.resumed.take(),
            std::mem::take(&mut self.resumes),
        );
        let tuple = self.types.tuple(params);
        let arguments = self.parameter(tuple, span);
        let argument = |(index, &ty): (usize, &Ty<'a>)| {
            let all = self.read(arguments, span);
            self.push(ExprKind::Field(all, 0, index), ty, span)
        };
        let arguments = params.iter().enumerate().map(argument).collect();
        let (value, _) = self.maybe(|checker| checker.scoped(|checker| inside(checker, arguments)));
        self.end_body(value);
        (self.targets, self.result, self.resumed, self.resumes) = around;
        let body = std::mem::replace(&mut self.body, self.outer.pop().unwrap_or_default());
        self.closures.push((id, body, is_move));
        let args = [self.items.identity(self.env.generics), &[tuple, result]].concat();
        self.push(ExprKind::Closure(id), self.intern(TyKind::Closure(id, self.types.list(&args))), span)
    }

    fn is_callable(&self, bound: Bound<'a>) -> Option<Passing> {
        PASSINGS.into_iter().find(|passing| self.items.library_trait(passing.call().0) == bound.id)
    }

    /// The parameters and the result that the context gives a closure, as far as it does.
    fn expected_signature(&mut self, expect: Expect<'a>) -> (Option<Ty<'a>>, Option<Ty<'a>>) {
        self.settle_recent();
        let Some(ty) = self.expected(expect) else { return (None, None) };
        let known: Vec<Predicate<'a>> = match ty.kind() {
            TyKind::Infer(_) => self.obligations.iter().map(|it| it.predicate).collect(),
            _ => self.solver().assumptions(ty).to_vec(),
        };
        let (mut params, mut result) = (None, None);
        for predicate in known {
            let Some(bound) = predicate.bound().filter(|&bound| self.is_callable(bound).is_some()) else { continue };
            if self.inference.resolve(bound.args[0]) == self.inference.resolve(ty) {
                params = Some(self.inference.shallow(bound.args[1]));
                if let Predicate::Equals(_, ty) = predicate {
                    result = Some(ty);
                }
            }
        }
        (params, result)
    }

    /// `callee(args)`, where the callee is a value.
    pub(super) fn call_value(&mut self, callee: ExprId, args: ast::Exprs<'a>, span: Span) -> ExprId {
        let Some(chain) = self.known_chain(callee) else { return self.skip(args.iter().copied(), span) };
        let found = (0..chain.len()).find_map(|step| Some((step, self.calling(chain[step])?)));
        let Some((step, (passing, tuple))) = found else {
            let error = Diagnostic::error(self.span(callee), format!("`{}` is not a function", self.show(chain[0])));
            self.report(error);
            return self.skip(args.iter().copied(), span);
        };
        let tuple = self.normalise(tuple, span);
        let params = self.inference.shallow(tuple).children();
        if params.len() != args.len() {
            self.report(Diagnostic::error(
                span,
                format!("this function takes {}, not {}", counted(params.len(), "argument"), args.len()),
            ));
            return self.skip(args.iter().copied(), span);
        }
        // A `dyn FnOnce` cannot be taken out of its box, so the box is what is called.
        let is_boxed_once = passing == Passing::Owned
            && !matches!(chain[step].kind(), TyKind::Closure(..))
            && chain[..step].last().is_some_and(|outer| matches!(outer.kind(), TyKind::Box(_)));
        let step = step - usize::from(is_boxed_once);
        let (ty, place) = (chain[step], self.follow(callee, &chain[..=step]));
        let values: Vec<(usize, ExprId)> =
            args.iter().zip(params).map(|(arg, &param)| self.coerced(arg, param)).enumerate().collect();
        let arguments = self.push(ExprKind::Construct(0, self.arena.alloc_slice_copy(&values), None), tuple, span);
        if let (TyKind::Closure(..), Some((_, result))) = (ty.kind(), ty.call_signature()) {
            return self.push(ExprKind::Invoke(place, arguments), result, span);
        }
        let receiver = self.passed(place, passing, Phase::Last);
        self.trait_call(passing.call(), &[ty, tuple], &[receiver, arguments], span)
    }

    /// How a value of this type is passed when it is called, and the tuple of its parameters.
    fn calling(&mut self, ty: Ty<'a>) -> Option<(Passing, Ty<'a>)> {
        let ty = self.inference.resolve(ty);
        let known = self.solver().assumptions(ty);
        let bounds =
            known.into_iter().filter_map(|it| if let Predicate::Holds(bound) = it { Some(bound) } else { None });
        bounds
            .filter(|bound| bound.args[0] == ty)
            .filter_map(|bound| Some((self.is_callable(bound)?, bound.args[1])))
            .min_by_key(|found| found.0)
    }
}
