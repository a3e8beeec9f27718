//! Operators and casts. On scalars, and on references to them, they are built in. On anything else they call a trait.

use super::{Checker, Expect};
use crate::Span;
use crate::syntax::ast;
use crate::traits::Sort;
use crate::typed::tree::{ExprId, ExprKind};
use crate::typed::{BinaryOp, CompareOp, IntType, Ty, TyKind, UnaryOp};

impl<'a> Checker<'_, 'a> {
    /// An operand, and whether it is a scalar. If so it is behind no reference.
    pub(super) fn operand(&mut self, expr: &ast::Expr<'a>) -> (ExprId, bool) {
        let value = self.infer(expr);
        if self.ty(value).kind() == TyKind::Never {
            let any = self.inference.fresh_of(Sort::Integer);
            return (self.coerce(value, any), true);
        }
        let ty = self.referent(value);
        let is_scalar = self.inference.is_scalar(ty);
        (if is_scalar || ty.kind() == TyKind::String { self.behind_refs(value) } else { value }, is_scalar)
    }

    /// The type behind any number of `&` and `&mut`.
    fn referent(&mut self, value: ExprId) -> Ty<'a> {
        let mut ty = self.ty(value);
        loop {
            ty = self.settled(ty);
            let (TyKind::Ref(target) | TyKind::Mut(target)) = ty.kind() else { return ty };
            ty = target;
        }
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &ast::Expr<'a>, span: Span) -> ExprId {
        let (operand, is_scalar) = self.operand(operand);
        let ty = self.ty(operand);
        if is_scalar {
            return self.push(ExprKind::Unary(op, operand), ty, span);
        }
        self.trait_call(if op == UnaryOp::Negate { ("Neg", "neg") } else { ("Not", "not") }, &[ty], &[operand], span)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: &ast::Expr<'a>, right: &ast::Expr<'a>, span: Span) -> ExprId {
        let (left, is_scalar) = self.operand(left);
        let ty = self.ty(left);
        let (right, are_scalars) = if is_scalar { self.operand(right) } else { (self.infer_inhabited(right), false) };
        match are_scalars {
            false => self.overloaded(op.overload()[0], ty, [left, right], span),
            true if self.unify_operands(op, ty, right) => self.push(ExprKind::Binary(op, left, right), ty, span),
            true => self.broken(span),
        }
    }

    /// If the left side has only one `impl`, the right is converted to what that takes.
    pub(super) fn overloaded(
        &mut self,
        method: (&'static str, &'static str),
        ty: Ty<'a>,
        [left, right]: [ExprId; 2],
        span: Span,
    ) -> ExprId {
        let own = self.ty(right);
        let is_exact =
            self.may_hold(self.bound(method.0, &[ty, own])) || !matches!(own.kind(), TyKind::Ref(_) | TyKind::Mut(_));
        self.trait_call(method, &[ty, own][..1 + usize::from(is_exact)], &[left, right], span)
    }

    pub(super) fn unify_operands(&mut self, op: BinaryOp, ty: Ty<'a>, right: ExprId) -> bool {
        let other = self.ty(right);
        if op.is_shift() || self.inference.unify(ty, other) {
            return true;
        }
        let help = format!("both sides of `{}` must have one type; `as` converts numbers", op.symbol());
        self.mismatch(self.span(right), ty, other, |error| error.help(help));
        false
    }

    pub(super) fn logical(
        &mut self,
        kind: fn(ExprId, ExprId) -> ExprKind<'a>,
        left: &ast::Expr<'a>,
        right: &ast::Expr<'a>,
        span: Span,
    ) -> ExprId {
        let ty = self.intern(TyKind::Bool);
        let (left, (right, _)) = (self.coerced(left, ty), self.maybe(|checker| checker.coerced(right, ty)));
        self.push(kind(left, right), ty, span)
    }

    pub(super) fn comparison(
        &mut self,
        op: CompareOp,
        left: &ast::Expr<'a>,
        right: &ast::Expr<'a>,
        span: Span,
    ) -> ExprId {
        let left = self.infer(left);
        let hint = self.ty(left);
        let right = self.check(right, Expect::Hint(hint));
        self.compare(op, left, right, span)
    }

    /// References do not matter, and a vector compares with an array as a `String` does with a `str`.
    pub(super) fn compare(&mut self, op: CompareOp, left: ExprId, right: ExprId, span: Span) -> ExprId {
        let ([a, b], boolean) = (
            [left, right].map(|side| {
                self.referent(side);
                self.ty(side)
            }),
            self.intern(TyKind::Bool),
        );
        if self.inference.is_open(a) || self.inference.is_open(b) {
            self.inference.unify(a, b);
        }
        let [mut left, mut right] = [left, right].map(|side| self.behind_refs(side));
        let (a, b) = (self.ty(left), self.ty(right));
        match (a.kind(), b.kind()) {
            (TyKind::Union(_) | TyKind::Never, _) | (_, TyKind::Union(_) | TyKind::Never) => {
                match self.try_coerce(right, a) {
                    Some(converted) => right = converted,
                    None => left = self.try_coerce(left, b).unwrap_or(left),
                }
            }
            (TyKind::Adt(..) | TyKind::Param(..), _) | (_, TyKind::Adt(..) | TyKind::Param(..)) => {}
            _ => {
                let (ours, theirs) = (self.autoderef(a), self.autoderef(b));
                let (x, y) = (ours[ours.len() - 1], theirs[theirs.len() - 1]);
                if x.is_view() && x.kind().is_like(y.kind()) {
                    (left, right) = (self.follow(left, &ours), self.follow(right, &theirs));
                }
            }
        }
        let (x, y) = (self.ty(left), self.ty(right));
        let are_scalars = self.inference.is_scalar(x) && self.inference.is_scalar(y);
        if are_scalars && self.inference.unify(x, y) {
            return self.push(ExprKind::Compare(op, left, right), boolean, span);
        }
        if are_scalars || !self.may_hold(self.bound(op.overload().0, &[x, y])) {
            self.mismatch(self.span(right), a, b, |error| error);
            return self.push(ExprKind::Error, boolean, span);
        }
        let sides = [left, right].map(|side| self.borrow(side));
        self.trait_call(op.overload(), &[x, y], &sides, span)
    }

    pub(super) fn cast(&mut self, operand: &ast::Expr<'a>, ty: &ast::Type<'a>, span: Span) -> ExprId {
        let to = self.lower(ty);
        let value = self.check(operand, if to.is_scalar() { Expect::Anything } else { Expect::Hint(to) });
        let from = self.ty(value);
        let is_literal = matches!(
            operand.kind,
            ast::ExprKind::Literal(_) | ast::ExprKind::Unary(_, &ast::Expr { kind: ast::ExprKind::Literal(_), .. })
        );
        if is_literal {
            self.inference.unify(from, if to.kind() == TyKind::Char { self.types.int(IntType::U8) } else { to });
        }
        let is_conversion =
            !to.is_scalar() && !matches!(to.kind(), TyKind::Param(..) | TyKind::Infer(_) | TyKind::Projection(..));
        if is_conversion || from.kind() == TyKind::Never {
            return self.coerce(value, to);
        }
        if let TyKind::Adt(id, ..) = from.kind() {
            self.items.complete_discriminants(id);
        }
        self.push(ExprKind::Cast(value), to, span)
    }
}
