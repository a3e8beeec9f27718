//! Ranges, iterators and `for`.

use super::Checker;
use crate::resolve::Class;
use crate::source::is_built_in;
use crate::syntax::ast;
use crate::typed::tree::{ExprId, ExprKind, MatchOrigin, Phase, Site};
use crate::typed::{CompareOp, Ty, TyKind};
use crate::{Diagnostic, Span};

impl<'a> Checker<'_, 'a> {
    pub(super) fn range(&mut self, range: ast::Range<'a>, span: Span) -> ExprId {
        // Without a start, a range is of use only for indices, as in `drain(..n)`.
        let start = match range.start {
            Some(start) => self.infer_inhabited(start),
            None => self.integer(0, self.usize_type(), span),
        };
        let ty = self.ty(start);
        let end = range.end.map(|end| self.coerced(end, ty));
        self.range_value(start, end, range.is_inclusive, span)
    }

    fn range_value(&mut self, start: ExprId, end: Option<ExprId>, is_inclusive: bool, span: Span) -> ExprId {
        match end {
            None => self.library_call("range_from", &[], &[start], span),
            Some(end) => {
                self.library_call(if is_inclusive { "range_inclusive" } else { "range" }, &[], &[start, end], span)
            }
        }
    }

    /// What `for` and `into_iter` make of a value: a library `Iter<Source, Item>`.
    pub(super) fn iterator(&mut self, value: ExprId) -> ExprId {
        let span = self.span(value);
        let Some(chain) = self.known_chain(value) else { return self.broken(span) };
        let (first, last) = (chain[0], chain[chain.len() - 1]);
        match (first.kind(), last.kind()) {
            (TyKind::Adt(id, name, args), _) if is_built_in(self.items.adt(id).span) => match name.text() {
                "Iter" => return value,
                "Range" | "RangeInclusive" | "RangeFrom" => {
                    self.require(args[0], Class::Step, span, "stepping through a range");
                    return self.library_call("iterate", &[first, args[0]], &[value], span);
                }
                _ => {}
            },
            (TyKind::Vec(_) | TyKind::Array(..), TyKind::Slice(element)) => {
                return self.library_call("owned_items", &[first, element], &[value], span);
            }
            (TyKind::Mut(_), TyKind::Slice(_)) if chain.iter().all(|ty| !matches!(ty.kind(), TyKind::Ref(_))) => {
                return self.library_call("mutable_items", &[], &[value], span);
            }
            (TyKind::Ref(_) | TyKind::Mut(_), TyKind::Slice(_)) => {
                return self.library_call("shared_items", &[], &[value], span);
            }
            _ => {}
        }
        let error = Diagnostic::error(span, format!("`{}` cannot be iterated over", self.show(first)));
        self.fail(if last.kind() == TyKind::Str {
            error.suggest("choose what to iterate over", Span::at(span.end), ".chars()")
        } else {
            error
        })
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
                if self.class_of(ty).is_some_and(|class| class.implies(Class::Integer)) {
                    return self.counting_loop(label, pattern, [start, end], body, span);
                }
                self.range_value(start, Some(end), false, at)
            }
            _ => self.infer(source),
        };
        let iterator = self.iterator(source);
        let ty = self.ty(iterator);
        let item = ty.children().get(1).copied().unwrap_or(self.intern(TyKind::Error));
        let iterator = self.store(iterator, &mut setup);
        let (target, round, _) = self.with_target(label, true, unit, |checker, target| {
            let iterator = checker.read(iterator, at);
            let iterator = checker.push(ExprKind::BorrowMut(iterator, Phase::Now), checker.intern(TyKind::Mut(ty)), at);
            let next = checker.library_call("next_item", &[], &[iterator], at);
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
