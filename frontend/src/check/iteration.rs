//! Ranges, iterators and `for`.

use super::Checker;
use crate::Span;
use crate::syntax::ast;
use crate::traits::Sort;
use crate::typed::tree::{ExprId, ExprKind, MatchOrigin, Phase, Site};
use crate::typed::{CompareOp, Ty, TyKind};

impl<'a> Checker<'_, 'a> {
    pub(super) fn range(&mut self, range: ast::Range<'a>, span: Span) -> ExprId {
        let start = range.start.map(|start| self.infer_inhabited(start));
        let end = range.end.map(|end| match start {
            Some(start) => {
                let ty = self.ty(start);
                self.coerced(end, ty)
            }
            None => self.infer_inhabited(end),
        });
        self.range_value([start, end], range.is_inclusive, span)
    }

    fn range_value(&mut self, ends: [Option<ExprId>; 2], is_inclusive: bool, span: Span) -> ExprId {
        let name = match (ends, is_inclusive) {
            ([None, None], _) => "RangeFull",
            ([_, None], _) => "RangeFrom",
            ([None, _], false) => "RangeTo",
            ([None, _], true) => "RangeToInclusive",
            (_, false) => "Range",
            (_, true) => "RangeInclusive",
        };
        let args: Vec<Ty<'a>> = ends.into_iter().flatten().take(1).map(|end| self.ty(end)).collect();
        let is_exhausted = (name == "RangeInclusive").then(|| self.integer(0, self.intern(TyKind::Bool), span));
        let fields: Vec<(usize, ExprId)> = ends.into_iter().flatten().chain(is_exhausted).enumerate().collect();
        self.push(
            ExprKind::Construct(0, self.arena.alloc_slice_copy(&fields), None),
            self.library_type(name, &args),
            span,
        )
    }

    /// `IntoIterator::into_iter(value)`. A reference is looked through to a slice, if it cannot be iterated itself.
    fn iterator(&mut self, mut value: ExprId) -> ExprId {
        let (ty, span) = (self.ty(value), self.span(value));
        let ty = self.settled(ty);
        if matches!(ty.kind(), TyKind::Ref(_) | TyKind::Mut(_))
            && !self.may_hold(self.bound("IntoIterator", &[ty]))
            && let chain @ [.., last] = &self.autoderef(ty)[..]
            && last.element().is_some()
        {
            let is_shared = chain.iter().any(|ty| matches!(ty.kind(), TyKind::Ref(_)));
            value = self.coerce(value, if is_shared { self.types.shared(*last) } else { self.types.mutable(*last) });
        }
        let ty = self.ty(value);
        self.trait_call(("IntoIterator", "into_iter"), &[ty], &[value], span)
    }

    pub(super) fn for_loop(
        &mut self,
        label: ast::Label<'a>,
        pattern: &ast::Pattern<'a>,
        source: &ast::Expr<'a>,
        body: &ast::Expr<'a>,
        span: Span,
    ) -> ExprId {
        let (unit, at) = (self.unit_type(), source.span);
        let mut setup = Vec::new();
        let source = match source.kind {
            ast::ExprKind::Range(ast::Range { start: Some(start), end: Some(end), is_inclusive: false }) => {
                let start = self.infer_inhabited(start);
                let ty = self.ty(start);
                let end = self.coerced(end, ty);
                if matches!(self.inference.shallow(ty).kind(), TyKind::Int(_))
                    || self.inference.sort(ty) == Some(Sort::Integer)
                {
                    return self.counting_loop(label, pattern, [start, end], body, span);
                }
                self.range_value([Some(start), Some(end)], false, at)
            }
            _ => self.infer(source),
        };
        let iterator = self.iterator(source);
        let ty = self.ty(iterator);

        let iterator = self.store(iterator, &mut setup);
        let (target, round, _) = self.with_target(label, true, unit, |checker, target| {
            let iterator = checker.read(iterator, at);
            let iterator = checker.push(ExprKind::BorrowMut(iterator, Phase::Now), checker.intern(TyKind::Mut(ty)), at);
            let next = checker.trait_call(("Iterator", "next"), &[ty], &[iterator], at);
            let item = checker.ty(next).children()[0];
            let (local, captured) = checker.capture(item, at);
            let value = checker.read(local, at);
            let round = checker.round(pattern, value, item, None, body);
            let (option, leave) = (checker.library_type("Option", &[item]), checker.leave(target, at));
            let arms =
                [checker.variant_arm(option, 1, &[(0, captured)], round), checker.variant_arm(option, 0, &[], leave)];
            checker.push_match(next, &arms, &[], MatchOrigin::Compiler, unit, at)
        });
        let all = self.push(ExprKind::Loop(target, round), unit, span);
        self.block(&setup, all, span)
    }

    /// The commonest loop needs no iterator: `while i < end { let pattern = i; i += 1; body }`.
    fn counting_loop(
        &mut self,
        label: ast::Label<'a>,
        pattern: &ast::Pattern<'a>,
        ends: [ExprId; 2],
        body: &ast::Expr<'a>,
        span: Span,
    ) -> ExprId {
        let (unit, ty, at) = (self.unit_type(), self.ty(ends[0]), self.span(ends[0]));
        let mut setup = Vec::new();
        let [counter, end] = ends.map(|value| self.store(value, &mut setup));
        let (target, round, _) = self.with_target(label, true, unit, |checker, target| {
            let [left, right, value, old, place] =
                [counter, end, counter, counter, counter].map(|local| checker.read(local, at));
            let condition =
                checker.push(ExprKind::Compare(CompareOp::Lt, left, right), checker.intern(TyKind::Bool), at);
            let next = checker.library_call("next_up", &[ty], &[old], at);
            let advance = checker.assign(None, place, next, at);
            let round = checker.round(pattern, value, ty, Some(advance), body);
            checker.or_leave(condition, round, target)
        });
        let all = self.push(ExprKind::Loop(target, round), unit, span);
        self.block(&setup, all, span)
    }

    fn round(
        &mut self,
        pattern: &ast::Pattern<'a>,
        item: ExprId,
        ty: Ty<'a>,
        advance: Option<ExprId>,
        body: &ast::Expr<'a>,
    ) -> ExprId {
        let pattern = self.bind(pattern, ty);
        let statements: Vec<ExprId> = [self.declare(pattern, item, Site::For)].into_iter().chain(advance).collect();
        let value = self.coerced(body, self.unit_type());
        self.block(&statements, value, body.span)
    }
}
