//! The functions that the library declares without a body.

use matchwood_frontend::Span;
use matchwood_frontend::typed::{BinaryOp, CompareOp, Ty, TyKind, Value};

use super::Builder;
use super::call::Args;
use crate::mir::{BufferOp, Exit, Instr, Local, Op, Operand, Place, Primitive, Projection, Role};
use crate::runtime::natives;

/// The intrinsics that are one instruction on their arguments.
fn instruction(name: &str) -> Option<Op> {
    Some(match name {
        "retype" | "alias" => Op::Copy,
        "variant_of" => Op::Tag,
        "len" => Op::Length,
        "bits_of" | "with_bits" => Op::Bits,
        "send_word" => Op::SendWord,
        "capacity_of" => Op::Capacity,
        "wrapping_add" => Op::Binary(BinaryOp::Add),
        "wrapping_sub" => Op::Binary(BinaryOp::Sub),
        "wrapping_mul" => Op::Binary(BinaryOp::Mul),
        "wrapping_shl" => Op::Binary(BinaryOp::Shl),
        "wrapping_shr" => Op::Binary(BinaryOp::Shr),
        "add_overflows" => Op::Overflows(BinaryOp::Add),
        "sub_overflows" => Op::Overflows(BinaryOp::Sub),
        "mul_overflows" => Op::Overflows(BinaryOp::Mul),
        _ => Op::Primitive(match name {
            "rotate_left" => Primitive::RotateLeft,
            "rotate_right" => Primitive::RotateRight,
            "count_ones" => Primitive::CountOnes,
            "leading_zeros" => Primitive::LeadingZeros,
            "trailing_zeros" => Primitive::TrailingZeros,
            "swap_bytes" => Primitive::SwapBytes,
            "reverse_bits" => Primitive::ReverseBits,
            "multiply_high" => Primitive::MultiplyHigh,
            "abs" => Primitive::Abs,
            "sqrt" => Primitive::Sqrt,
            "floor" => Primitive::Floor,
            "ceil" => Primitive::Ceil,
            "trunc" => Primitive::Trunc,
            "round_ties_even" => Primitive::Nearest,
            "copysign" => Primitive::CopySign,
            "mul_add" => Primitive::MulAdd,
            "word_of" => Primitive::Word,
            "same_bits" => Primitive::SameBits,
            _ => return None,
        }),
    })
}

/// The intrinsics whose first argument is a `&mut`, and that work on the place behind it.
fn place_op(name: &str) -> Option<Op> {
    Some(Op::Buffer(match name {
        "exchange" => return Some(Op::Exchange),
        "is_unique" => return Some(Op::IsUnique),
        "reserve" => BufferOp::Reserve,
        "push_element" => BufferOp::Push,
        "pop_element" => BufferOp::Pop,
        "put_element" => BufferOp::Put,
        "take_element" => BufferOp::Take,
        "set_length" => BufferOp::SetLength,
        "move_elements" => BufferOp::Move,
        "copy_elements" => BufferOp::CopyFrom,
        _ => return None,
    }))
}

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn intrinsic(&mut self, dest: Local, name: &str, type_args: &[Ty<'a>], mut args: Args, span: Span) {
        if let Some(value) = self.fact_about(name, type_args) {
            let layout = self.function.locals[dest].layout;
            let constant = self.unit.constants.of(&self.unit.layouts.layouts, layout, Value::Int(value));
            return self.assign(dest, Op::Copy, [Operand::Const(constant)]);
        }
        let op = match name {
            _ if type_args.first().is_some_and(|ty| ty.is_wide())
                && let Some(wide) = super::wide::replacement(name) =>
            {
                return self.call(Some(dest), self.unit.program.library_function(wide), type_args, args, span);
            }
            "erase" => return self.erase(dest, args[0].clone(), type_args[0], type_args[1]),
            "address" | "pointer_into" => {
                let boxed = self.as_place(&args[0]);
                return if name == "address" {
                    self.address(dest, &boxed, type_args[0])
                } else {
                    self.pointer_into(dest, &boxed, type_args[0])
                };
            }
            "snapshot_of" => {
                let (pointer, own) = (
                    self.as_place(&args[0]),
                    self.function.add_local(self.function.locals[dest].layout, Role::Detached),
                );
                let value = self.readable(self.target_of(pointer), type_args[0]);
                self.assign(own, Op::Copy, [value.into()]);
                return self.assign(dest, Op::Copy, [own.into()]);
            }
            "keep_alive" if self.layout_of(&args[0]).is_counted => return self.effect(Op::Keep, [args[0].clone()]),
            "keep_alive" => return,
            "integers_less" => return self.integers_less(dest, &args, type_args),
            "discriminant_of" => {
                args[0] = self.discriminant(args[0].clone(), type_args[0]);
                Op::Cast
            }
            _ if let Some(op) = instruction(name) => op,
            _ if let Some(op) = place_op(name) => {
                args[0] = self.as_place(&args[0]).then(Projection::Deref).into();
                op
            }
            "placeholder" => {
                args.push(self.placeholder(self.function.locals[dest].layout));
                Op::Copy
            }
            "next_up" => {
                args.push(Operand::Const(self.constant(type_args[0], Value::Int(1))));
                Op::Binary(BinaryOp::Add)
            }
            "element" | "element_mut" => {
                let (view, index) = (self.as_place(&args[0]), self.copy(args[1].clone()));
                let (view, op) =
                    if name == "element" { (view, Op::Copy) } else { (view.then(Projection::Deref), Op::Pointer) };
                return self.assign(dest, op, [view.then(Projection::Index(index)).into()]);
            }
            "select" if !self.layout_of(&dest.into()).is_counted => Op::Select,
            "select" => return self.select_by_branch(dest, &args),
            _ => {
                args.push(self.site(span));
                natives::named(name).map_or(Op::ReceiveWord, Op::Native)
            }
        };
        debug_assert!(!matches!(op, Op::ReceiveWord) || name == "receive_word", "`{name}` is not an intrinsic");
        self.emit(Instr::new(Some(dest), op, args));
    }

    fn as_place(&mut self, operand: &Operand) -> Place {
        operand.place().cloned().unwrap_or_else(|| self.copy(operand.clone()).into())
    }

    fn fact_about(&mut self, name: &str, type_args: &[Ty<'a>]) -> Option<i128> {
        let ty = *type_args.first()?;
        match (name, ty.kind()) {
            ("constant_of", TyKind::Const(value)) => return Some(value),
            ("min_of", TyKind::Int(int)) => return Some(int.extremes().0),
            ("max_of", TyKind::Int(int)) => return Some(int.extremes().1),
            ("is_bitwise", _) => {
                return Some(matches!(ty.without_refs().kind(), TyKind::Int(_) | TyKind::Bool | TyKind::Char).into());
            }
            ("has_lazy_clone", _) => return Some(self.unit.program.has_lazy_clone(ty).into()),
            ("has_integer_order", _) => {
                return Some((ty == type_args[1] && self.unit.program.has_integer_order(ty)).into());
            }
            ("is_same", _) => return Some((ty == type_args[1]).into()),
            _ if ty.is_unsized() => return None,
            _ => {}
        }
        let layout = self.layout(ty);
        let layout = &self.unit.layouts.layouts[layout];
        Some(match name {
            "is_plain" => (!layout.is_counted).into(),
            "has_pointer" => layout.has_pointer.into(),
            "is_small" => (layout.leaves.len() <= 4).into(),

            "bit_count" => (8 * layout.size).into(),
            "min_of" => layout.int()?.1.lo,
            "max_of" => layout.int()?.1.hi,
            _ => return None,
        })
    }

    /// `a.0 < b.0 | a.0 == b.0 & (a.1 < b.1 | …)`. For other types the call is dead code.
    fn integers_less(&mut self, dest: Local, args: &[Operand], types: &[Ty<'a>]) {
        let boolean = self.intern(TyKind::Bool);
        let mut less = Operand::Const(self.constant(boolean, Value::Int(0)));
        let is_real = types[0] == types[1] && self.unit.program.has_integer_order(types[0]);
        let mut pending: Vec<[Place; 2]> =
            is_real.then(|| [0, 1].map(|side| self.as_place(&args[side]))).into_iter().collect();
        // The last field comes first.
        while let Some(sides) = pending.pop() {
            let layout = self.layout_of(&sides[0].clone().into());
            if layout.int().is_none() {
                pending
                    .extend((0..layout.fields(0).len()).map(|index| sides.each_ref().map(|side| side.field(0, index))));
                continue;
            }
            let [is_less, is_equal] = [CompareOp::Lt, CompareOp::Eq]
                .map(|op| self.compute(boolean, Op::Compare(op), sides.clone().map(Operand::from)));
            let by_rest = self.compute(boolean, Op::Binary(BinaryOp::And), [is_equal.into(), less]);
            less = self.compute(boolean, Op::Binary(BinaryOp::Or), [is_less.into(), by_rest.into()]).into();
        }
        self.assign(dest, Op::Copy, [less]);
    }

    fn select_by_branch(&mut self, dest: Local, args: &[Operand]) {
        let (condition, otherwise, end) = (self.copy(args[0].clone()), self.new_block(), self.new_block());
        self.require(condition, otherwise);
        self.assign(dest, Op::Copy, [args[1].clone()]);
        self.end_and_enter(Exit::Goto(end), otherwise);
        self.assign(dest, Op::Copy, [args[2].clone()]);
        self.enter(end);
    }
}
