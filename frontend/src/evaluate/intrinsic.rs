//! The library's intrinsics, as far as Rust's constants need them.

use std::rc::Rc;

use super::memory::Datum;
use super::{Machine, Outcome, stop};
use crate::typed::{BinaryOp, Float, FloatType, IntType, Ty, TyKind, Value};

impl<'a> Machine<'_, 'a> {
    pub(super) fn intrinsic(
        &mut self,
        name: &str,
        args: &'a [Ty<'a>],
        mut values: Vec<Datum<'a>>,
    ) -> Outcome<Datum<'a>> {
        if args.iter().any(|arg| matches!(arg.kind(), TyKind::Param(..)))
            && matches!(name, "constant_of" | "min_of" | "max_of" | "bit_count")
        {
            return stop("it depends on a generic parameter");
        }
        Ok(match (name, args.first().map(|ty| ty.kind())) {
            // The library sees a 128-bit integer as its two halves, the high one first.
            ("retype", Some(TyKind::Int(ty))) if ty.is_wide() && matches!(args[1].kind(), TyKind::Tuple(_)) => {
                let whole = values[0].int()?;
                Datum::Parts(0, Rc::new(vec![Datum::of((whole >> 64) as u64), Datum::of(whole as u64)]))
            }
            ("retype", Some(TyKind::Tuple(_))) if matches!(args[1].kind(), TyKind::Int(ty) if ty.is_wide()) => {
                Datum::of(values[0].part(0)?.int()? << 64 | values[0].part(1)?.int()?)
            }
            ("retype" | "alias" | "copy_of", _) => values.swap_remove(0),
            ("len", _) => Datum::of(values[0].len() as u64),
            ("element", _) => values[0].part(values[1].int()? as usize)?,
            ("word_of", _) => {
                let mut bytes = (0..values[0].len().min(8)).rev();
                Datum::of(bytes.try_fold(0, |word, at| Ok(word << 8 | values[0].part(at)?.int()?))?)
            }
            ("bytes_of", Some(TyKind::Int(ty))) => {
                let bytes = values[0].int()?.to_le_bytes().into_iter().take(ty.bits() as usize / 8);
                Datum::Parts(0, Rc::new(bytes.map(Datum::of).collect()))
            }
            ("element_mut", _) if let Datum::Pointer(items) = &values[0] => {
                Datum::Pointer(Rc::new((**items).clone().part(values[1].int()? as usize)))
            }
            ("exchange", _) if let Datum::Pointer(place) = &values[0] => {
                let old = self.load(place)?;
                self.store(place, values[1].clone())?;
                old
            }
            ("select", _) => values.swap_remove(if values[0].int()? == 0 { 2 } else { 1 }),
            ("is_plain", _) => Datum::of(true),
            ("is_bitwise" | "is_same" | "has_integer_order", _) => Datum::of(false),
            ("variant_of", _) => Datum::of(values[0].variant() as u64),
            ("discriminant_of", Some(TyKind::Adt(id, ..))) => {
                Datum::of(self.items.adt(id).variants[values[0].variant()].discriminant)
            }
            ("constant_of", Some(TyKind::Const(value))) => Datum::of(value),
            ("erase", _) => Datum::Parts(
                self.items.erase(args[0].target().unwrap_or(args[0]), args[1].target().unwrap_or(args[1])),
                Rc::new(values),
            ),
            ("repeat_in_array", _) if let TyKind::Const(length) = args[1].kind() => {
                let element = self.freeze(&values[0], args[0], 0)?;
                Datum::Constant(Value::Repeat(self.items.arena.alloc(element), length as u64))
            }
            ("fail", _) if let Datum::Constant(Value::Text(message)) = values[0] => {
                return stop(format!("this panics: {message}"));
            }
            ("keep_alive", _) => return stop("a cell is not supported in a constant"),
            ("fail" | "begin_text", _) => return stop("this panics, or formats text"),
            (_, Some(TyKind::Float(ty))) if let Some(result) = float(name, ty, &values) => Datum::Constant(result),
            ("with_bits", Some(TyKind::Char)) => values.swap_remove(0),
            (_, Some(TyKind::Int(ty)))
                if let Some(result) = integer(
                    name,
                    ty,
                    [0, 1].map(|index| values.get(index).and_then(|value| value.int().ok()).unwrap_or(0)),
                ) =>
            {
                Datum::of(result)
            }
            _ => return stop("this is not supported in a constant"),
        })
    }
}

fn integer(name: &str, ty: IntType, [a, b]: [i128; 2]) -> Option<i128> {
    let (spare, count) = (128 - ty.bits(), b as u32 % ty.bits());
    let bits = a.cast_unsigned() << spare >> spare;
    let rotated = |left: u32| ty.wrap((bits << left | bits.checked_shr(ty.bits() - left).unwrap_or(0)).cast_signed());
    let overflows = |op: BinaryOp| op.apply(ty, a, b).is_none().into();
    Some(match name {
        "min_of" => ty.extremes().0,
        "max_of" => ty.extremes().1,
        "bit_count" => ty.bits().into(),
        "bits_of" => IntType::U64.wrap(bits.cast_signed()),
        "with_bits" => ty.wrap(a),
        "next_up" => a.wrapping_add(1),
        "wrapping_add" => ty.wrap(a.wrapping_add(b)),
        "wrapping_sub" => ty.wrap(a.wrapping_sub(b)),
        "wrapping_mul" => ty.wrap(a.wrapping_mul(b)),
        "wrapping_shl" => BinaryOp::Shl.apply(ty, a, count.into())?,
        "wrapping_shr" => BinaryOp::Shr.apply(ty, a, count.into())?,
        "add_overflows" => overflows(BinaryOp::Add),
        "sub_overflows" => overflows(BinaryOp::Sub),
        "mul_overflows" => overflows(BinaryOp::Mul),
        "rotate_left" => rotated(count),
        "rotate_right" => rotated((ty.bits() - count) % ty.bits()),
        "count_ones" => bits.count_ones().into(),
        "leading_zeros" => (bits.leading_zeros() - spare).into(),
        "trailing_zeros" => bits.trailing_zeros().min(ty.bits()).into(),
        "swap_bytes" => ty.wrap((bits.swap_bytes() >> spare).cast_signed()),
        "reverse_bits" => ty.wrap((bits.reverse_bits() >> spare).cast_signed()),
        _ => return None,
    })
}

fn float<'a>(name: &str, ty: FloatType, values: &[Datum<'a>]) -> Option<Value<'a>> {
    let operands: Vec<Value<'a>> = values.iter().filter_map(|value| value.scalar().ok()).collect();
    Some(Value::Float(Float::new(match (name, &operands[..]) {
        ("bit_count", _) => return Some(Value::Int(if ty == FloatType::F32 { 32 } else { 64 })),
        ("bits_of", &[Value::Float(x)]) => return Some(Value::Int(x.bits(ty).into())),
        ("with_bits", &[Value::Int(bits)]) => {
            if ty == FloatType::F32 {
                f32::from_bits(bits as u32).into()
            } else {
                f64::from_bits(bits as u64)
            }
        }
        ("abs", &[Value::Float(x)]) => x.get(ty).abs(),
        ("sqrt", &[Value::Float(x)]) => x.get(ty).sqrt(),
        ("floor", &[Value::Float(x)]) => x.get(ty).floor(),
        ("ceil", &[Value::Float(x)]) => x.get(ty).ceil(),
        ("trunc", &[Value::Float(x)]) => x.get(ty).trunc(),
        ("copysign", &[Value::Float(x), Value::Float(y)]) => x.get(ty).copysign(y.get(ty)),
        _ => return None,
    })))
}
