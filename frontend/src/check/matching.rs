//! `match` and `matches!`.

use super::coerce::Branches;
use super::pattern::Bindings;
use super::{Checker, Expect};
use crate::source::is_built_in;
use crate::syntax::ast;
use crate::typed::tree::{Arm, ExprId, ExprKind, Handler, Match, MatchOrigin, PatternId, PatternKind};
use crate::typed::{Ty, TyKind};
use crate::{Rules, Span};

/// An arm's pattern and guard, which wait for the bodies to agree on a type.
pub(super) type Head = (PatternId, Option<ExprId>);

impl<'a> Checker<'_, 'a> {
    pub(super) fn match_expr(&mut self, syntax: &ast::Match<'a>, expect: Expect<'a>, span: Span) -> ExprId {
        let (effects, values): (Vec<&ast::Arm<'a>>, Vec<&ast::Arm<'a>>) =
            syntax.arms.iter().partition(|arm| arm.operation.is_some());
        let (scrutinee, scrutinee_diverges) = self.maybe(|checker| {
            if values.is_empty() { checker.infer(syntax.scrutinee) } else { checker.infer_inhabited(syntax.scrutinee) }
        });
        let matched = self.ty(scrutinee);
        let patterns: Vec<(PatternId, Bindings<'a>)> =
            values.iter().map(|arm| self.top_pattern(arm.pattern, matched)).collect();
        self.prepare_scrutinee(scrutinee, &patterns.iter().map(|pattern| pattern.0).collect::<Vec<_>>());
        let is_partial = self.items.rules == Rules::ImplicitNone
            && !is_built_in(span)
            && !self.is_exhaustive(matched, &patterns, &values);
        let wanted = self.expected(expect);
        let mut branches = Branches::new(match wanted.map(Ty::kind) {
            Some(TyKind::Adt(id, _, &[payload])) if is_partial && id == self.items.library_adt("Option") => {
                Expect::Exactly(payload)
            }
            Some(kind) if is_partial && kind != TyKind::Tuple(&[]) => Expect::Anything,
            _ => expect,
        });
        let (heads, all_diverge) = self.arms(&values, patterns, &mut branches);
        let handlers = self.effect_arms(&effects, &mut branches);
        self.diverges |= effects.is_empty() && (scrutinee_diverges || (all_diverge && !is_partial));
        let (mut bodies, mut ty) = self.merge(branches);
        let mut fallback = None;
        if is_partial {
            let is_unit = matches!(self.show(ty).kind(), TyKind::Tuple([]) | TyKind::Never);
            let none = if is_unit { self.unit(span) } else { self.optional(None, ty, span) };
            for body in &mut bodies {
                *body = if is_unit {
                    self.coerce(*body, self.unit_type())
                } else {
                    self.optional(Some(*body), ty, self.span(*body))
                };
            }
            (ty, fallback) = (self.ty(none), Some(self.fallback_arm(matched, none)));
        }
        let mut bodies = bodies.into_iter();
        let arms: Vec<Arm> = with_bodies(heads, &mut bodies).chain(fallback).collect();
        let handlers: Vec<Handler> =
            handlers.into_iter().map(|handler| self.finish_handler(handler, &mut bodies, ty)).collect();
        self.push_match(scrutinee, &arms, &handlers, MatchOrigin::Written(syntax.ending), ty, span)
    }

    /// Checks guards and bodies. Returns whether every body diverges.
    pub(super) fn arms(
        &mut self,
        arms: &[&ast::Arm<'a>],
        patterns: Vec<(PatternId, Bindings<'a>)>,
        branches: &mut Branches<'a>,
    ) -> (Vec<Head>, bool) {
        let mut all_diverge = true;
        let heads = arms.iter().zip(patterns).map(|(arm, (pattern, bindings))| {
            self.scoped(|checker| {
                checker.declare_bindings(&bindings);
                let (guard, _) = checker.maybe(|checker| arm.guard.map(|guard| checker.condition(guard)));
                all_diverge &= checker.maybe(|checker| checker.branch(branches, arm.body)).1;
                (pattern, guard)
            })
        });
        (heads.collect(), all_diverge)
    }

    /// Under `implicit-none` the type of a match depends on its coverage, so that cannot wait for inference.
    fn is_exhaustive(
        &mut self,
        matched: Ty<'a>,
        patterns: &[(PatternId, Bindings<'a>)],
        arms: &[&ast::Arm<'a>],
    ) -> bool {
        let first = patterns.first().map_or(self.body.patterns.len(), |first| first.1.start.index());
        let unresolved: Vec<Ty<'a>> = self.body.patterns.raw[first..].iter().map(|pattern| pattern.ty).collect();
        self.body.patterns.raw[first..]
            .iter_mut()
            .for_each(|pattern| pattern.ty = self.inference.with_defaults(pattern.ty));
        let rows: Vec<(PatternId, bool)> =
            patterns.iter().zip(arms).map(|(pattern, arm)| (pattern.0, arm.guard.is_some())).collect();
        let matched = self.inference.with_defaults(matched);
        self.items.complete_type(matched);
        let is_exhaustive = self.items.queries.is_exhaustive(self.items, &self.body, matched, &rows);
        self.body.patterns.raw[first..].iter_mut().zip(unresolved).for_each(|(pattern, ty)| pattern.ty = ty);
        is_exhaustive
    }

    pub(super) fn matches_macro(
        &mut self,
        scrutinee: &ast::Expr<'a>,
        pattern: &ast::Pattern<'a>,
        guard: Option<&ast::Expr<'a>>,
        span: Span,
    ) -> ExprId {
        let scrutinee = self.infer_inhabited(scrutinee);
        let (matched, ty) = (self.ty(scrutinee), self.intern(TyKind::Bool));
        let (pattern, guard) = self.scoped(|checker| {
            (checker.bind(pattern, matched), checker.maybe(|checker| guard.map(|guard| checker.condition(guard))).0)
        });
        let [no, yes] = [0, 1].map(|value| self.integer(value, ty, span));
        let arms = [Arm { pattern, guard, body: yes }, self.fallback_arm(matched, no)];
        self.push_match(scrutinee, &arms, &[], MatchOrigin::Partial, ty, span)
    }

    /// `_ => body`, with an empty span, so that no diagnostic mentions it.
    pub(super) fn fallback_arm(&mut self, matched: Ty<'a>, body: ExprId) -> Arm {
        Arm { pattern: self.push_pattern(PatternKind::Wild, matched, Span::at(self.span(body).end)), guard: None, body }
    }

    pub(super) fn push_match(
        &mut self,
        scrutinee: ExprId,
        arms: &[Arm],
        handlers: &[Handler],
        origin: MatchOrigin<'a>,
        ty: Ty<'a>,
        span: Span,
    ) -> ExprId {
        let (arms, handlers) = (&*self.arena.alloc_slice_copy(arms), &*self.arena.alloc_slice_copy(handlers));
        self.push(ExprKind::Match(self.arena.alloc(Match { scrutinee, arms, handlers, origin })), ty, span)
    }
}

pub(super) fn with_bodies(heads: Vec<Head>, bodies: &mut impl Iterator<Item = ExprId>) -> impl Iterator<Item = Arm> {
    heads.into_iter().zip(bodies).map(|((pattern, guard), body)| Arm { pattern, guard, body })
}
