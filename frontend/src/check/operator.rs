//! Operators, casts and assignments.

use super::{Checker, Expect};
use crate::resolve::Class;
use crate::syntax::ast;
use crate::traits::Sort;
use crate::typed::tree::{ExprId, ExprKind, First, Phase};
use crate::typed::{BinaryOp, CompareOp, IntType, Ty, TyKind, UnaryOp};
use crate::{Diagnostic, Span};

impl<'a> Checker<'_, 'a> {
    /// Operators work on references to numbers too.
    fn operand(&mut self, expr: &ast::Expr<'a>) -> ExprId {
        let value = self.infer(expr);
        if self.ty(value).kind() != TyKind::Never {
            return self.behind_refs(value);
        }
        let any = self.inference.fresh_of(Sort::Integer);
        self.coerce(value, any)
    }

    pub(super) fn unary(&mut self, op: UnaryOp, operand: &ast::Expr<'a>, span: Span) -> ExprId {
        let operand = self.operand(operand);
        let ty = self.ty(operand);
        let (class, what) = if op == UnaryOp::Negate { (Class::Negatable, "unary `-`") } else { (Class::Bits, "`!`") };
        self.require(ty, class, span, what);
        self.push(ExprKind::Unary(op, operand), ty, span)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: &ast::Expr<'a>, right: &ast::Expr<'a>, span: Span) -> ExprId {
        let left = self.operand(left);
        let ty = self.ty(left);
        if (op, ty.kind()) == (BinaryOp::Add, TyKind::String) {
            let right = self.infer(right);
            return self.library_call("concatenate", &[], &[left, right], span);
        }
        let right = self.operand(right);
        if self.unify_operands(op, ty, right, span) {
            self.push(ExprKind::Binary(op, left, right), ty, span)
        } else {
            self.broken(span)
        }
    }

    fn unify_operands(&mut self, op: BinaryOp, ty: Ty<'a>, right: ExprId, span: Span) -> bool {
        let other = self.ty(right);
        if op.is_shift() {
            self.require(other, Class::Integer, self.span(right), "a shift");
        } else if !self.inference.unify(ty, other) {
            let help = format!("both sides of `{}` must have one type; `as` converts numbers", op.symbol());
            self.mismatch(self.span(right), ty, other, |error| error.help(help));
            return false;
        }
        let (class, what) = match op {
            BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => (Class::Bits, "a bitwise operator"),
            BinaryOp::Shl | BinaryOp::Shr => (Class::Integer, "a shift"),
            _ => (Class::Number, "arithmetic"),
        };
        self.require(ty, class, span, what);
        true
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
        let (a, b, boolean) = (self.ty(left), self.ty(right), self.intern(TyKind::Bool));
        if self.inference.is_open(a) || self.inference.is_open(b) {
            self.inference.unify(a, b);
        }
        let [left, right] = [left, right].map(|side| self.behind_refs(side));
        let (a, b) = (self.ty(left), self.ty(right));
        let (ours, theirs) = (self.autoderef(a), self.autoderef(b));
        let (x, y) = (ours[ours.len() - 1], theirs[theirs.len() - 1]);
        let (left, right) = if let Some(right) = self.try_coerce(right, a) {
            (left, right)
        } else if let Some(left) = self.try_coerce(left, b) {
            (left, right)
        } else if x.is_unsized() && self.inference.unify(x, y) {
            (self.follow(left, &ours), self.follow(right, &theirs))
        } else if matches!(op, CompareOp::Eq | CompareOp::Ne) && self.holds_text(x) && self.holds_text(y) {
            let sides = [self.follow(left, &ours), self.follow(right, &theirs)].map(|side| self.borrow(side));
            (self.library_call("equal_texts", &[], &sides, span), self.integer(1, boolean, span))
        } else {
            self.mismatch(self.span(right), a, b, |error| error);
            return self.push(ExprKind::Error, boolean, span);
        };
        self.push(ExprKind::Compare(op, left, right), boolean, span)
    }

    fn holds_text(&mut self, sequence: Ty<'a>) -> bool {
        let element = self.inference.resolve(sequence).element();
        element.is_some_and(|element| matches!(element.without_refs().kind(), TyKind::Str | TyKind::String))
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
        let is_conversion = !to.is_scalar() && !matches!(to.kind(), TyKind::Param(..) | TyKind::Infer(_));
        if is_conversion || from.kind() == TyKind::Never {
            return self.coerce(value, to);
        }
        if let TyKind::Adt(id, ..) = from.kind() {
            self.items.complete_discriminants(id);
        }
        let cast = self.push(ExprKind::Cast(value), to, span);
        self.pending.casts.push(cast);
        cast
    }

    pub(super) fn assignment(
        &mut self,
        op: Option<BinaryOp>,
        place: &ast::Expr<'a>,
        value: &ast::Expr<'a>,
        span: Span,
    ) -> ExprId {
        if op.is_none()
            && matches!(place.kind, ast::ExprKind::Tuple(_) | ast::ExprKind::Array(..) | ast::ExprKind::Underscore)
        {
            let (value, mut statements) = (self.infer(value), Vec::new());
            self.destructure(place, value, &mut statements);
            return self.push(ExprKind::Block(self.arena.alloc_slice_copy(&statements), None), self.unit_type(), span);
        }
        let place = self.infer(place);
        let ty = self.ty(place);
        let value = match op {
            None => self.coerced(value, ty),
            Some(BinaryOp::Add) if ty.kind() == TyKind::String => {
                let text =
                    self.push(ExprKind::BorrowMut(place, Phase::Last), self.intern(TyKind::Mut(ty)), self.span(place));
                let more = self.infer(value);
                return self.library_call("append_text", &[], &[text, more], span);
            }
            Some(_) if matches!(ty.kind(), TyKind::Mut(_) | TyKind::Ref(_)) => {
                let error = Diagnostic::error(
                    self.span(place),
                    format!("a compound assignment cannot be applied to `{}`", self.show(ty)),
                );
                self.report(error.suggest("write through the reference", Span::at(span.start), "*"));
                return self.skip([value], span);
            }
            Some(op) => {
                let value = self.operand(value);
                self.unify_operands(op, ty, value, span);
                value
            }
        };
        self.assign(op, place, value, span)
    }

    pub(super) fn assign(&mut self, op: Option<BinaryOp>, place: ExprId, value: ExprId, span: Span) -> ExprId {
        let (kind, ty) = (self.body.exprs[place].kind, self.ty(place));
        if (!kind.is_place() || ty.is_unsized()) && !ty.traits().has_error {
            return self.fail(Diagnostic::error(self.span(place), "this cannot be assigned to"));
        }
        let is_reference =
            matches!(self.body.exprs[value].kind, ExprKind::Deref(inner) if self.span(inner) == self.span(value));
        let first = if is_reference { First::Place } else { First::Value };
        self.push(
            op.map_or(ExprKind::Assign(place, value), |op| ExprKind::Update(op, place, value, first)),
            self.unit_type(),
            span,
        )
    }

    /// `(a, b) = value`.
    fn destructure(&mut self, places: &ast::Expr<'a>, value: ExprId, statements: &mut Vec<ExprId>) {
        let span = places.span;
        let (parts, is_tuple) = match places.kind {
            ast::ExprKind::Underscore => return statements.push(value),
            ast::ExprKind::Tuple(parts) => (parts, true),
            ast::ExprKind::Array(_, parts) => (parts, false),
            _ => {
                let place = self.infer(places);
                let ty = self.ty(place);
                let value = self.coerce(value, ty);
                return statements.push(self.assign(None, place, value, span));
            }
        };
        let types: Vec<Ty<'a>> = (0..=parts.len()).map(|_| self.inference.fresh()).collect();
        let shape = if is_tuple {
            self.types.tuple(&types[1..])
        } else {
            self.intern(TyKind::Array(types[0], parts.len() as u64))
        };
        let value = self.coerce(value, shape);
        let whole = self.store(value, statements);
        for (index, part) in parts.iter().enumerate() {
            let whole = self.read(whole, span);
            let value = if is_tuple {
                self.push(ExprKind::Field(whole, index), types[index + 1], span)
            } else {
                let elements = self.push(ExprKind::Elements(whole), self.intern(TyKind::Slice(types[0])), span);
                let position = self.integer(index as i128, self.usize_type(), span);
                self.push(ExprKind::Index(elements, position), types[0], span)
            };
            self.destructure(part, value, statements);
        }
    }
}
