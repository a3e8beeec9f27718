//! Operations on scalars.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use matchwood_frontend::typed::{BinaryOp, CompareOp, IntType, UnaryOp};

use super::emit::Emitter;
use crate::mir::{Op, Operand, Primitive};
use crate::runtime::Check;

pub(super) fn condition(op: CompareOp, is_signed: bool) -> IntCC {
    let signed = match op {
        CompareOp::Eq => IntCC::Equal,
        CompareOp::Ne => IntCC::NotEqual,
        CompareOp::Lt => IntCC::SignedLessThan,
        CompareOp::Le => IntCC::SignedLessThanOrEqual,
        CompareOp::Gt => IntCC::SignedGreaterThan,
        CompareOp::Ge => IntCC::SignedGreaterThanOrEqual,
    };
    if is_signed { signed } else { signed.unsigned() }
}

impl Emitter<'_> {
    /// `None` if the operation is not one on scalars. `to` is the type of the result.
    pub(super) fn arithmetic(&mut self, op: &Op, args: &[Operand], to: Type, is_to_signed: bool) -> Option<Value> {
        match *op {
            Op::Primitive(Primitive::Word) => return Some(self.leading_word(&args[0])),
            Op::Primitive(Primitive::SameBits) => return Some(self.same_bits(&args[0], &args[1])),
            Op::Binary(_)
            | Op::Checked(_)
            | Op::Overflows(_)
            | Op::Unary(_)
            | Op::CheckedNegate
            | Op::Compare(_)
            | Op::Cast
            | Op::Bits
            | Op::Primitive(_) => {}
            _ => return None,
        }
        let (leaves, layout) = self.operand(&args[0]);
        let (a, int, is_signed) = (leaves[0], self.layouts[layout].int(), self.is_signed(layout));
        let b = args.get(1).filter(|_| !matches!(op, Op::CheckedNegate)).map_or(a, |arg| self.scalar(arg));
        Some(match (op, int) {
            (&Op::Binary(op), None) => match op {
                BinaryOp::Add => self.ins().fadd(a, b),
                BinaryOp::Sub => self.ins().fsub(a, b),
                BinaryOp::Mul => self.ins().fmul(a, b),
                _ => self.ins().fdiv(a, b),
            },
            (&Op::Binary(op), _) => self.wrapping(op, is_signed, a, b),
            (&Op::Checked(op), Some((ty, _))) => self.checked(op, ty, a, b, args),
            (&Op::Overflows(op), Some((ty, _))) => self.overflowing(op, ty, a, b, &args[1]).1,
            (Op::CheckedNegate, Some((ty, _))) => {
                let overflows =
                    self.compare_with(if is_signed { IntCC::Equal } else { IntCC::NotEqual }, a, ty.bounds().lo);
                self.fault_if(overflows, Check::Negate, &args[1], &[]);
                self.ins().ineg(a)
            }
            (Op::Unary(UnaryOp::Negate), _) => self.ins().fneg(a),
            (Op::Unary(UnaryOp::Not), Some((_, range))) if range.hi == 1 => self.compare_with(IntCC::Equal, a, 0),
            (Op::Unary(UnaryOp::Not), _) => self.ins().bnot(a),
            (&Op::Compare(op), Some(_)) => self.ins().icmp(condition(op, is_signed), a, b),
            (&Op::Compare(op), None) => {
                use FloatCC::{Equal, GreaterThan, GreaterThanOrEqual, LessThan, LessThanOrEqual, NotEqual};
                self.ins().fcmp(
                    [Equal, NotEqual, LessThan, LessThanOrEqual, GreaterThan, GreaterThanOrEqual][op as usize],
                    a,
                    b,
                )
            }
            (Op::Cast, _) => self.cast(a, is_signed, to, is_to_signed),
            (&Op::Primitive(primitive), _) => self.primitive(primitive, [a, b], args, to),
            _ => self.reinterpret(a, to),
        })
    }

    fn wrapping(&mut self, op: BinaryOp, is_signed: bool, a: Value, b: Value) -> Value {
        match op {
            BinaryOp::Add => self.ins().iadd(a, b),
            BinaryOp::Sub => self.ins().isub(a, b),
            BinaryOp::Mul => self.ins().imul(a, b),
            BinaryOp::Div if is_signed => self.ins().sdiv(a, b),
            BinaryOp::Div => self.ins().udiv(a, b),
            BinaryOp::Rem if is_signed => self.ins().srem(a, b),
            BinaryOp::Rem => self.ins().urem(a, b),
            BinaryOp::And => self.ins().band(a, b),
            BinaryOp::Or => self.ins().bor(a, b),
            BinaryOp::Xor => self.ins().bxor(a, b),
            BinaryOp::Shl => self.ins().ishl(a, b),
            BinaryOp::Shr if is_signed => self.ins().sshr(a, b),
            BinaryOp::Shr => self.ins().ushr(a, b),
        }
    }

    /// The result, and whether it overflowed. A comparison fuses with its branch, which Cranelift's overflow
    /// flags do not, so those are the last resort.
    fn overflowing(&mut self, op: BinaryOp, ty: IntType, a: Value, b: Value, right: &Operand) -> (Value, Value) {
        let known = if let Operand::Const(constant) = right { constant.int(self.layouts) } else { None };
        let (is_signed, bounds) = (ty.is_signed(), ty.bounds());
        let overflows = match (op, known.map(|value| if op == BinaryOp::Sub { -value } else { value }), is_signed) {
            (BinaryOp::Add | BinaryOp::Sub, Some(amount @ 0..), true) => {
                self.compare_with(IntCC::SignedGreaterThan, a, bounds.hi - amount)
            }
            (BinaryOp::Add | BinaryOp::Sub, Some(amount), true) => {
                self.compare_with(IntCC::SignedLessThan, a, bounds.lo - amount)
            }
            (BinaryOp::Sub, _, false) => self.ins().icmp(IntCC::UnsignedLessThan, a, b),
            (BinaryOp::Add, _, false) => {
                let sum = self.ins().iadd(a, b);
                return (sum, self.ins().icmp(IntCC::UnsignedLessThan, sum, b));
            }
            (BinaryOp::Add, ..) => return self.ins().sadd_overflow(a, b),
            (BinaryOp::Sub, ..) => return self.ins().ssub_overflow(a, b),
            (_, _, true) => return self.ins().smul_overflow(a, b),
            (_, _, false) => return self.ins().umul_overflow(a, b),
        };
        (self.wrapping(op, is_signed, a, b), overflows)
    }

    fn checked(&mut self, op: BinaryOp, ty: IntType, a: Value, b: Value, args: &[Operand]) -> Value {
        let site = &args[2];
        match op {
            BinaryOp::Shl | BinaryOp::Shr => {
                let is_too_far = self.compare_with(IntCC::UnsignedGreaterThanOrEqual, b, ty.bits().into());
                self.fault_if(
                    is_too_far,
                    if op == BinaryOp::Shl { Check::ShiftLeft } else { Check::ShiftRight },
                    site,
                    &[],
                );
            }
            BinaryOp::Div | BinaryOp::Rem => {
                let (zero, overflow) = if op == BinaryOp::Div {
                    (Check::DivideByZero, Check::Divide)
                } else {
                    (Check::RemainderByZero, Check::Remainder)
                };
                let is_zero = self.compare_with(IntCC::Equal, b, 0);
                self.fault_if(is_zero, zero, site, &[]);
                if ty.is_signed() {
                    let is_least = self.compare_with(IntCC::Equal, a, ty.bounds().lo);
                    self.rarely(is_least, |emitter| {
                        let is_minus_one = emitter.compare_with(IntCC::Equal, b, -1);
                        emitter.fault_if(is_minus_one, overflow, site, &[]);
                    });
                }
            }
            _ => {
                let (result, overflows) = self.overflowing(op, ty, a, b, &args[1]);
                self.fault_if(overflows, [Check::Add, Check::Subtract, Check::Multiply][op as usize], site, &[]);
                return result;
            }
        }
        self.wrapping(op, ty.is_signed(), a, b)
    }

    fn cast(&mut self, value: Value, is_signed: bool, to: Type, is_to_signed: bool) -> Value {
        let from = self.type_of(value);
        match (from.is_float(), to.is_float()) {
            (false, false) => self.resize(value, to, is_signed),
            (false, true) if from == I64 && !is_signed => self.ins().fcvt_from_uint(to, value),
            (false, true) => {
                let wide = self.resize(value, I64, is_signed);
                self.ins().fcvt_from_sint(to, wide)
            }
            (true, true) if from == to => value,
            (true, true) if from.bits() < to.bits() => self.ins().fpromote(to, value),
            (true, true) => self.ins().fdemote(to, value),
            (true, false) if to.bits() >= 32 && is_to_signed => self.ins().fcvt_to_sint_sat(to, value),
            (true, false) if to.bits() >= 32 => self.ins().fcvt_to_uint_sat(to, value),
            (true, false) => {
                let (wide, lo) =
                    (self.ins().fcvt_to_sint_sat(I32, value), if is_to_signed { -(1 << (to.bits() - 1)) } else { 0 });
                let (least, greatest) = (self.like(wide, lo), self.like(wide, lo + (1 << to.bits()) - 1));
                let raised = self.ins().smax(wide, least);
                let clamped = self.ins().smin(raised, greatest);
                self.ins().ireduce(to, clamped)
            }
        }
    }

    fn primitive(&mut self, primitive: Primitive, [a, b]: [Value; 2], args: &[Operand], to: Type) -> Value {
        let value = match primitive {
            Primitive::RotateLeft => self.ins().rotl(a, b),
            Primitive::RotateRight => self.ins().rotr(a, b),
            Primitive::CountOnes => self.ins().popcnt(a),
            Primitive::LeadingZeros => self.ins().clz(a),
            Primitive::TrailingZeros => self.ins().ctz(a),
            Primitive::SwapBytes if to.bits() == 8 => a,
            Primitive::SwapBytes => self.ins().bswap(a),
            Primitive::ReverseBits => self.ins().bitrev(a),
            Primitive::MultiplyHigh => self.ins().umulhi(a, b),
            Primitive::Abs => self.ins().fabs(a),
            Primitive::Sqrt => self.ins().sqrt(a),
            Primitive::Floor => self.ins().floor(a),
            Primitive::Ceil => self.ins().ceil(a),
            Primitive::Trunc => self.ins().trunc(a),
            Primitive::Nearest => self.ins().nearest(a),
            Primitive::CopySign => self.ins().fcopysign(a, b),
            Primitive::MulAdd => {
                let term = self.scalar(&args[2]);
                self.ins().fma(a, b, term)
            }
            Primitive::Rank => {
                let ty = self.type_of(a).as_int();
                let (bits, mask) = (self.reinterpret(a, ty), self.constant(ty, u64::MAX >> (65 - ty.bits())));
                let (magnitude, sign) =
                    (self.ins().band(bits, mask), self.ins().sshr_imm_u(bits, i64::from(ty.bits() - 1)));
                let flipped = self.ins().bxor(magnitude, sign);
                let rank = self.ins().isub(flipped, sign);
                self.resize(rank, I64, true)
            }
            Primitive::Word | Primitive::SameBits => unreachable!("these take views"),
        };
        self.reinterpret(value, to)
    }
}
