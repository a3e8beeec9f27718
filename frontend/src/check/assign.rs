//! Assignments. One to several places is a pattern, and then an assignment for each of its variables:
//!
//! ```text
//! (a, Point { x: b[0], .. }) = value     ─▶     let (#0, Point { x: #1, .. }) = value; a = #0; b[0] = #1;
//! ```

use super::Checker;
use crate::syntax::ast::{self, ExprKind as Syntax, PatternKind};
use crate::typed::tree::{ExprId, ExprKind, First, Phase, Site};
use crate::typed::{BinaryOp, Mutability, TyKind};
use crate::{Diagnostic, Span};

impl<'a> Checker<'_, 'a> {
    pub(super) fn assignment(
        &mut self,
        op: Option<BinaryOp>,
        place: &'a ast::Expr<'a>,
        value: &ast::Expr<'a>,
        span: Span,
    ) -> ExprId {
        if op.is_none()
            && matches!(
                place.kind,
                Syntax::Tuple(_) | Syntax::Array(..) | Syntax::Underscore | Syntax::Struct { .. } | Syntax::Call(..)
            )
        {
            return self.destructure(place, value, span);
        }
        let place = self.infer(place);
        let ty = self.ty(place);
        let Some(op) = op else {
            // The rest of an array that is bound by `&mut` is a slice.
            if let (TyKind::Slice(element), Syntax::Array(..) | Syntax::Repeat(..)) = (ty.kind(), value.kind) {
                let values = [self.borrow_mut(place, Phase::Last), self.infer(value)];
                let array = self.ty(values[1]);
                return self.library_call("overwrite", &[element, array], &values, span);
            }
            let value = self.coerced(value, ty);
            return self.assign(None, place, value, span);
        };
        let ty = self.settled(ty);
        if let TyKind::Mut(target) | TyKind::Ref(target) = ty.kind()
            && !self.may_hold(self.bound(op.overload()[1].0, &[ty, target]))
        {
            let error = Diagnostic::error(
                self.span(place),
                format!("a compound assignment cannot be applied to `{}`", self.show(ty)),
            );
            self.report(error.suggest("write through the reference", Span::at(span.start), "*"));
            return self.skip([value], span);
        }
        let (value, are_scalars) =
            if self.inference.is_scalar(ty) { self.operand(value) } else { (self.infer_inhabited(value), false) };
        if !are_scalars {
            let receiver = self.borrow_mut(place, Phase::Last);
            return self.overloaded(op.overload()[1], ty, [receiver, value], span);
        }
        self.unify_operands(op, ty, value);
        self.assign(Some(op), place, value, span)
    }

    pub(super) fn assign(&mut self, op: Option<BinaryOp>, place: ExprId, value: ExprId, span: Span) -> ExprId {
        let (kind, ty) = (self.body.exprs[place].kind, self.ty(place));
        if (!kind.is_place() || ty.is_unsized()) && !ty.flags().has_error {
            return self.fail(Diagnostic::error(self.span(place), "this cannot be assigned to"));
        }
        self.make_mutable(place);
        let is_reference =
            matches!(self.body.exprs[value].kind, ExprKind::Deref(inner) if self.span(inner) == self.span(value));
        let first = if is_reference { First::Place } else { First::Value };
        self.push(
            op.map_or(ExprKind::Assign(place, value), |op| ExprKind::Update(op, place, value, first)),
            self.unit_type(),
            span,
        )
    }

    fn destructure(&mut self, places: &'a ast::Expr<'a>, value: &ast::Expr<'a>, span: Span) -> ExprId {
        let (value, mut targets) = (self.infer_inhabited(value), Vec::new());
        let (pattern, ty) = (self.as_pattern(places, &mut targets), self.ty(value));
        self.scoped(|checker| {
            let pattern = checker.bind(pattern, ty);
            // The value is read whole before any place changes.
            let mut statements = vec![checker.declare(pattern, value, Site::Let)];
            for (ident, place) in targets {
                let part = ast::Expr { kind: Syntax::Path(ast::Path::of(checker.arena, ident)), span: place.span };
                statements.push(checker.assignment(None, place, &part, place.span));
            }
            checker.push(ExprKind::Block(checker.arena.alloc_slice_copy(&statements), None), checker.unit_type(), span)
        })
    }

    fn as_pattern(
        &mut self,
        expr: &'a ast::Expr<'a>,
        targets: &mut Vec<(ast::Ident<'a>, &'a ast::Expr<'a>)>,
    ) -> &'a ast::Pattern<'a> {
        let arena = self.arena;
        let mut all = |parts: ast::Exprs<'a>| {
            &*arena.alloc_slice_copy(&parts.iter().map(|part| self.as_pattern(part, targets)).collect::<Vec<_>>())
        };
        let kind = match expr.kind {
            Syntax::Underscore => PatternKind::Wild,
            Syntax::Range(ast::Range { start: None, end: None, .. }) => PatternKind::Rest,
            Syntax::Tuple(parts) => PatternKind::Tuple(all(parts)),
            Syntax::Array(_, parts) => PatternKind::Slice(all(parts)),
            Syntax::Call(&ast::Expr { kind: Syntax::Path(path), .. }, parts) => PatternKind::Call(path, all(parts)),
            Syntax::Call(..) => {
                self.report(Diagnostic::error(expr.span, "this cannot be assigned to"));
                PatternKind::Wild
            }
            Syntax::Struct { path, fields, base } => {
                let fields: Vec<_> =
                    fields.iter().map(|&(name, part)| (name, self.as_pattern(part, targets))).collect();
                PatternKind::Struct { path, fields: arena.alloc_slice_copy(&fields), has_rest: base.is_some() }
            }
            _ => {
                let ident = ast::Ident {
                    name: self.items.names.intern(arena.alloc_str(&format!("#{}", targets.len()))),
                    span: expr.span,
                };
                targets.push((ident, expr));
                PatternKind::Name(ast::Binding { ident, by_ref: None, mutability: Mutability::Shared }, None)
            }
        };
        arena.alloc(ast::Pattern { kind, span: expr.span })
    }
}
