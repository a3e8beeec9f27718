//! 128-bit integers. Each operation on one is a function of the library, on its two words.

use matchwood_frontend::Span;
use matchwood_frontend::typed::{BinaryOp, CompareOp, IntType, Ty, TyKind, UnaryOp};

use super::Builder;
use crate::mir::{Local, Op, Operand};

/// The library's function that stands for an intrinsic.
pub(super) fn replacement(intrinsic: &str) -> Option<&'static str> {
    #[rustfmt::skip]
const ALL: [&str; 18] = [
    "wide_wrapping_add", "wide_wrapping_sub", "wide_wrapping_mul", "wide_wrapping_shl", "wide_wrapping_shr",
    "wide_add_overflows", "wide_sub_overflows", "wide_mul_overflows", "wide_rotate_left", "wide_rotate_right",
    "wide_count_ones", "wide_leading_zeros", "wide_trailing_zeros", "wide_swap_bytes", "wide_reverse_bits",
    "wide_next_up", "wide_bits_of", "wide_with_bits",
];
    ALL.into_iter().find(|name| name.strip_prefix("wide_") == Some(intrinsic))
}

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn wide_unary(&mut self, dest: Local, op: UnaryOp, ty: Ty<'a>, value: Operand, span: Span) {
        self.call_library(
            Some(dest),
            if op == UnaryOp::Negate { "wide_negate" } else { "wide_not" },
            &[ty],
            [value],
            span,
        );
    }

    pub(super) fn wide_binary(&mut self, dest: Local, op: BinaryOp, ty: Ty<'a>, sides: [Operand; 2], span: Span) {
        let name = [
            "wide_add", "wide_sub", "wide_mul", "wide_div", "wide_rem", "wide_and", "wide_or", "wide_xor", "wide_shl",
            "wide_shr",
        ][op as usize];
        self.call_library(Some(dest), name, &[ty], sides, span);
    }

    /// The count of a shift as a `u32`, which is too large if the count is out of range.
    pub(super) fn shift_count(&mut self, count: Operand, ty: Ty<'a>, span: Span) -> Operand {
        let narrow = self.temporary(self.int_type(IntType::U32));
        self.call_library(Some(narrow), "shift_count", &[ty], [count], span);
        narrow.into()
    }

    pub(super) fn wide_compare(
        &mut self,
        dest: Local,
        op: CompareOp,
        ty: Ty<'a>,
        [left, right]: [Operand; 2],
        span: Span,
    ) {
        let (name, sides) = match op {
            CompareOp::Eq | CompareOp::Ne => ("wide_equal", [left, right]),
            CompareOp::Lt | CompareOp::Ge => ("wide_less", [left, right]),
            CompareOp::Gt | CompareOp::Le => ("wide_less", [right, left]),
        };
        let answer = self.temporary(self.intern(TyKind::Bool));
        self.call_library(Some(answer), name, &[ty], sides, span);
        let is_negated = matches!(op, CompareOp::Ne | CompareOp::Ge | CompareOp::Le);
        self.assign(dest, if is_negated { Op::Unary(UnaryOp::Not) } else { Op::Copy }, [answer.into()]);
    }

    /// A cast of a scalar, of which at least one side is wide.
    pub(super) fn wide_cast(&mut self, dest: Local, value: Operand, from: Ty<'a>, to: Ty<'a>, span: Span) {
        match (from.kind(), to.kind()) {
            _ if from.is_wide() && to.is_wide() => self.assign(dest, Op::Copy, [value]),
            (TyKind::Float(_), _) => self.call_library(Some(dest), "wide_from_float", &[from, to], [value], span),
            (_, TyKind::Float(_)) => self.call_library(Some(dest), "wide_to_float", &[from, to], [value], span),
            _ if from.is_wide() => {
                let whole = self.held(value);
                self.assign(dest, Op::Cast, [crate::mir::Place::from(whole).field(0, 1).into()]);
            }
            _ => {
                let is_signed = self.layout_of(&value).int().is_some_and(|int| int.0.is_signed());
                let word =
                    self.compute(self.int_type(if is_signed { IntType::I64 } else { IntType::U64 }), Op::Cast, [value]);
                self.call_library(
                    Some(dest),
                    if is_signed { "wide_from_signed" } else { "wide_with_bits" },
                    &[to],
                    [word.into()],
                    span,
                );
            }
        }
    }
}
