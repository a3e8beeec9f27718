//! What must wait until a body's types are all known.

use std::rc::Rc;

use super::Checker;
use crate::resolve::{Closure, Passing, unsized_error};
use crate::source::is_built_in;
use crate::typed::tree::{Body, ExprId, ExprKind, PatternId, PatternKind};
use crate::typed::{BinaryOp, IntType, Ty, TyKind, UnaryOp, Value, range_keys, scalar_of};
use crate::{Diagnostic, Span};

impl<'a> Checker<'_, 'a> {
    /// Makes `value` the whole of the current body.
    pub(super) fn end_body(&mut self, value: ExprId) {
        self.block(&[], value, self.span(value));
        for resume in std::mem::take(&mut self.resumes) {
            let error = Diagnostic::error(self.span(resume), "`resume` must be the last thing that its arm does");
            self.report(error.note("the arm does not go on after the computation has been resumed"));
        }
    }

    /// The finished body, and whether it or one of its closures has errors.
    pub(super) fn finish(mut self, value: ExprId) -> (Body<'a>, bool) {
        self.end_body(value);
        self.settle_finally();
        let body = self.finish_body();
        for (id, closure, is_move) in std::mem::take(&mut self.closures) {
            self.body = closure;
            let mut body = self.finish_body();
            if !self.has_errors {
                super::fold(self.items, &mut body);
            }
            self.items.functions[id].closure =
                Some(Closure { body: Rc::new(body), is_move, captures: &[], passing: Passing::Shared });
        }
        if let Some(id) = self.env.function {
            let error = self.intern(TyKind::Error);
            let hidden: Vec<Ty<'a>> = self
                .hidden
                .iter()
                .map(|&ty| if self.has_errors { error } else { self.inference.with_defaults(ty) })
                .collect();
            self.items.functions[id].hidden = Some(self.types.list(&hidden));
        }
        (body, self.has_errors)
    }

    fn finish_body(&mut self) -> Body<'a> {
        self.resolve_types();
        self.body.patterns.indices().for_each(|id| self.check_pattern_values(id));
        if !is_built_in(self.span(self.body.root())) {
            self.body.exprs.indices().for_each(|id| self.check_expr(id));
        }
        std::mem::take(&mut self.body)
    }

    fn resolve_types(&mut self) {
        let mut unknown: Option<(Span, Ty<'a>)> = None;
        let mut has_errors = false;
        let mut resolve = |ty: Ty<'a>, span: Span| {
            let ty = self.inference.with_defaults(ty);
            unknown = unknown.or(ty.flags().has_infer.then_some((span, ty)));
            has_errors |= ty.flags().has_error;
            ty
        };
        self.body.locals.iter_mut().for_each(|local| local.ty = resolve(local.ty, local.span));
        self.body.patterns.iter_mut().for_each(|pattern| pattern.ty = resolve(pattern.ty, pattern.span));
        for expr in &mut self.body.exprs {
            expr.ty = resolve(expr.ty, expr.span);
            if let ExprKind::Call(_, args @ [_, ..], _) = &mut expr.kind {
                *args = self.arena.alloc_slice_fill_iter(args.iter().map(|&arg| resolve(arg, expr.span)));
            }
        }
        self.body.patterns.iter().for_each(|pattern| self.items.complete_type(pattern.ty));
        self.body
            .exprs
            .iter()
            .filter(|expr| matches!(expr.kind, ExprKind::Construct(..) | ExprKind::Constant(_)))
            .for_each(|expr| self.items.complete_type(expr.ty));
        if self.inference.has_overflowed && !self.has_errors {
            self.report(crate::resolve::type_too_large(self.span(self.body.root())));
        }
        self.has_errors |= has_errors;
        if let Some((span, ty)) = unknown.filter(|_| !self.has_errors) {
            self.report(
                Diagnostic::error(span, "type annotations needed").label(format!("all that is known is `{ty}`")),
            );
        }
    }

    fn check_cast(&mut self, cast: ExprId) {
        let ExprKind::Cast(operand) = self.body.exprs[cast].kind else { return };
        let (from, to) = (self.ty(operand), self.ty(cast));
        let is_valid = match (from.kind(), to.kind()) {
            _ if from == to || self.has_errors => true,
            (TyKind::Int(_) | TyKind::Float(_), TyKind::Int(_) | TyKind::Float(_)) => true,
            (TyKind::Bool | TyKind::Char, TyKind::Int(_)) | (TyKind::Int(IntType::U8), TyKind::Char) => true,
            (TyKind::Adt(id, ..), TyKind::Int(_)) => self.items.adt(id).is_fieldless(),
            _ => false,
        };
        if !is_valid {
            let error = Diagnostic::error(self.span(cast), format!("`{from}` cannot be cast to `{to}`"));
            self.report(match (from.kind(), to.kind()) {
                (TyKind::Ref(_) | TyKind::Mut(_), _) => {
                    error.suggest("dereference it", Span::at(self.span(cast).start), "*")
                }
                (TyKind::Int(_), TyKind::Char) => error.help("use `char::from_u32`"),
                _ => error,
            });
        }
    }

    fn check_pattern_values(&mut self, id: PatternId) {
        let super::Pattern { kind, ty, span } = self.body.patterns[id];
        let ends = match kind {
            PatternKind::Constant(value) => [Some(value), None],
            PatternKind::Range(lo, hi, _) => [lo, hi],
            _ => return,
        };
        let is_nan = |value: Value<'a>| matches!((value, ty.kind()), (Value::Float(value), TyKind::Float(ty)) if value.get(ty).is_nan());
        let error = ends.into_iter().flatten().find_map(|value| match is_nan(value) {
            true => Some(
                Diagnostic::error(span, "NaN cannot be a pattern: it equals nothing")
                    .help("use a guard with `is_nan()`"),
            ),
            false => out_of_range(value, ty, span),
        });
        let is_empty =
            |keys: matchc::Interval| keys.intersect(scalar_of(ty).map_or(keys, |scalar| scalar.bounds)).is_none();
        let error = error.or_else(|| match kind {
            PatternKind::Range(lo, hi, is_inclusive)
                if if ty.is_wide() {
                    crate::typed::wide_range(ty, lo, hi, is_inclusive).is_none()
                } else {
                    is_empty(range_keys(ty, lo, hi, is_inclusive))
                } =>
            {
                let label = if is_inclusive { "its start is above its end" } else { "its start is not below its end" };
                Some(Diagnostic::error(span, "this range is empty").label(label))
            }
            _ => None,
        });
        if let Some(error) = error {
            self.body.patterns[id].kind = PatternKind::Error;
            self.report(error);
        }
    }

    /// Literals must fit their types, operators their operands, and values their limits.
    fn check_expr(&mut self, id: ExprId) {
        let super::Expr { kind, ty, span } = self.body.exprs[id];
        let error = match kind {
            ExprKind::Constant(Value::Int(value))
                if let TyKind::Int(int) = ty.kind()
                    && self.items.lints.allows("overflowing_literals", span) =>
            {
                return self.body.exprs[id].kind = ExprKind::Constant(Value::Int(int.wrap(value)));
            }
            ExprKind::Constant(value) if ty.is_scalar() => out_of_range(value, ty, span),
            ExprKind::Cast(_) => return self.check_cast(id),
            ExprKind::Unary(UnaryOp::Negate, _) => operand_error(
                "unary `-`",
                ty,
                span,
                matches!(ty.kind(), TyKind::Float(_)) || matches!(ty.kind(), TyKind::Int(int) if int.is_signed()),
            ),
            ExprKind::Unary(UnaryOp::Not, _) => {
                operand_error("`!`", ty, span, matches!(ty.kind(), TyKind::Int(_) | TyKind::Bool))
            }
            ExprKind::Binary(op, left, right) | ExprKind::Update(op, left, right, _) => {
                [left, right].into_iter().find_map(|side| binary_error(op, self.body.exprs[side].ty, span))
            }
            _ if self.has_errors || ty.is_scalar() || kind.is_place() => None,
            _ => unsized_error(ty, span).or_else(|| self.items.size_error(ty, span)),
        };
        error.into_iter().for_each(|error| self.report(error));
    }
}

fn binary_error(op: BinaryOp, ty: Ty<'_>, span: Span) -> Option<Diagnostic> {
    match op {
        BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => {
            operand_error("a bitwise operator", ty, span, matches!(ty.kind(), TyKind::Int(_) | TyKind::Bool))
        }
        BinaryOp::Shl | BinaryOp::Shr => operand_error("a shift", ty, span, matches!(ty.kind(), TyKind::Int(_))),
        _ => operand_error("arithmetic", ty, span, matches!(ty.kind(), TyKind::Int(_) | TyKind::Float(_))),
    }
}

fn operand_error(operator: &str, ty: Ty<'_>, span: Span, applies: bool) -> Option<Diagnostic> {
    (!applies && ty.is_scalar()).then(|| Diagnostic::error(span, format!("{operator} does not apply to `{ty}`")))
}

fn out_of_range(value: Value<'_>, ty: Ty<'_>, span: Span) -> Option<Diagnostic> {
    let (Value::Int(value), TyKind::Int(int)) = (value, ty.kind()) else { return None };
    let bounds = int.bounds();
    let message = if value < 0 && !int.is_signed() {
        "a negative literal cannot have the unsigned type"
    } else {
        "literal out of range for"
    };
    (!bounds.contains(value)).then(|| {
        Diagnostic::error(span, format!("{message} `{ty}`"))
            .label(format!("`{ty}` holds {}..={}", bounds.lo, bounds.hi))
    })
}
