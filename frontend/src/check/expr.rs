//! The entry for every kind of expression, and literals.

use super::{Checker, Expect};
use crate::syntax::ast::{self, ExprKind as Syntax, Literal};
use crate::traits::Sort;
use crate::typed::tree::{ExprId, ExprKind, Phase};
use crate::typed::{IntType, Mutability, Ty, TyKind, Value};
use crate::{Diagnostic, Span};

impl<'a> Checker<'_, 'a> {
    pub(super) fn infer(&mut self, expr: &ast::Expr<'a>) -> ExprId {
        self.check(expr, Expect::Anything)
    }

    /// Checks an expression. Converting it to what was expected is left to the caller.
    pub(super) fn check(&mut self, expr: &ast::Expr<'a>, expect: Expect<'a>) -> ExprId {
        let span = expr.span;
        let id = match expr.kind {
            Syntax::Literal(literal) => self.literal(literal, span),
            Syntax::Path(path) => self.path_value(path, expect),
            Syntax::Underscore => self.fail(Diagnostic::error(span, "`_` is not a value")),
            Syntax::Tuple(fields) => self.tuple(fields, expect, span),
            Syntax::Array(container, elements) => self.sequence(container, elements, expect, span),
            Syntax::Repeat(container, element, count) => self.repeat(container, element, count, expect, span),
            Syntax::Struct { path, fields, base } => self.struct_literal(path, fields, base, expect, span),
            Syntax::Range(range) => self.range(range, span),
            Syntax::Unary(op, operand) => self.unary(op, operand, span),
            Syntax::Deref(operand) => self.deref(operand, span),
            Syntax::Borrow(mutability, operand) => self.reference(mutability, operand, expect, span),
            Syntax::Binary(op, left, right) => self.binary(op, left, right, span),
            Syntax::Compare(op, left, right) => self.comparison(op, left, right, span),
            Syntax::And(left, right) => self.logical(ExprKind::And, left, right, span),
            Syntax::Or(left, right) => self.logical(ExprKind::Or, left, right, span),
            Syntax::Assign(op, place, value) => self.assignment(op, place, value, span),
            Syntax::Cast(operand, ty) => self.cast(operand, ty, span),
            Syntax::Call(callee, args) => self.call(callee, args, expect, span),
            Syntax::Method(receiver, method, args) => self.method_call(receiver, method, args, expect, span),
            Syntax::Field(base, field) => self.field(base, field, span),
            Syntax::Index(base, index) => self.index(base, index, span),
            Syntax::Try(operand) => self.question_mark(operand, span),
            Syntax::Block(None, block) => self.plain_block(block, expect, span),
            Syntax::Block(label, block) => self.labelled_block(label, block, expect, span),
            Syntax::If(condition, then, otherwise) => self.if_else(condition, then, otherwise, expect, span),
            Syntax::Let(..) => self.fail(Diagnostic::error(
                span,
                "`let` is an expression only in the condition of `if`, `while` or a guard",
            )),
            Syntax::Match(syntax) => self.match_expr(syntax, expect, span),
            Syntax::Loop(label, condition, body) => self.loop_expr(label, condition, body, expect, span),
            Syntax::For(label, pattern, source, body) => self.for_loop(label, pattern, source, body, span),
            Syntax::Break(label, value) => self.break_expr(label, value, span),
            Syntax::Continue(label) => self.continue_expr(label, span),
            Syntax::Return(value) => self.return_expr(value, span),
            Syntax::Matches(scrutinee, pattern, guard) => self.matches_macro(scrutinee, pattern, guard, span),
            Syntax::Macro(which, args) => self.macro_call(which, args, span),
            Syntax::Closure(closure) => self.closure(closure, expect, span),
            Syntax::Perform(operation, args) => self.perform(operation, args, span),
        };
        let ty = self.inference.resolve(self.body.exprs[id].ty);
        self.body.exprs[id].ty = ty;
        self.diverges |= ty.kind() == TyKind::Never;
        if self.inference.has_overflowed && !self.has_errors {
            self.report(crate::resolve::type_too_large(span));
        }
        id
    }

    fn literal(&mut self, literal: Literal<'a>, span: Span) -> ExprId {
        let (value, ty) = self.literal_value(literal);
        self.push(ExprKind::Constant(value), ty, span)
    }

    pub(super) fn literal_value(&mut self, literal: Literal<'a>) -> (Value<'a>, Ty<'a>) {
        match literal {
            Literal::Int(value, Some(ty)) => (Value::Int(value), self.types.int(ty)),
            Literal::Int(value, None) => (Value::Int(value), self.inference.fresh_of(Sort::Integer)),
            Literal::Float(value, Some(ty)) => (Value::Float(value), self.intern(TyKind::Float(ty))),
            Literal::Float(value, None) => (Value::Float(value), self.inference.fresh_of(Sort::Float)),
            Literal::Bool(value) => (Value::Int(value.into()), self.intern(TyKind::Bool)),
            Literal::Char(value) => (Value::Int(u32::from(value).into()), self.intern(TyKind::Char)),
            Literal::Text(text) => (Value::Text(text), self.types.shared(self.intern(TyKind::Str))),
            Literal::Bytes(bytes) => {
                let array = self.types.array(self.types.int(IntType::U8), bytes.len() as u64);
                let elements = self.arena.alloc_slice_fill_iter(bytes.iter().map(|&byte| Value::Int(byte.into())));
                (Value::Sequence(elements), self.types.shared(array))
            }
        }
    }

    pub(super) fn text(&mut self, text: &'a str, span: Span) -> ExprId {
        self.literal(Literal::Text(text), span)
    }

    /// The expected type, as far as it is known.
    pub(super) fn expected(&mut self, expect: Expect<'a>) -> Option<Ty<'a>> {
        expect.ty().map(|ty| self.inference.shallow(ty))
    }

    fn reference(&mut self, mutability: Mutability, operand: &ast::Expr<'a>, expect: Expect<'a>, span: Span) -> ExprId {
        let wanted = self.expected(expect).and_then(Ty::target).map(|target| self.inference.shallow(target));
        let mut place = self.check(operand, wanted.map_or(Expect::Anything, Expect::Hint));
        if let (Mutability::Shared, Some(union)) =
            (mutability, wanted.filter(|ty| matches!(ty.kind(), TyKind::Union(_))))
        {
            place = self.try_coerce(place, union).unwrap_or(place);
        }
        let ty = self.ty(place);
        if mutability == Mutability::Mutable {
            self.make_mutable(place);
            return self.push(ExprKind::BorrowMut(place, Phase::Now), self.intern(TyKind::Mut(ty)), span);
        }
        // A snapshot of a `&mut T` is a snapshot of the `T`, unless the pointer itself is wanted.
        if let TyKind::Mut(target) = ty.kind()
            && !wanted.is_some_and(|wanted| matches!(wanted.kind(), TyKind::Mut(_)))
        {
            let target = self.push(ExprKind::Deref(place), target, span);
            place = self.borrow(target);
        }
        let ty = self.ty(place);
        self.push(ExprKind::Borrow(place), self.types.shared(ty), span)
    }
}
