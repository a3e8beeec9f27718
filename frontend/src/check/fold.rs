//! Folds what is as good as a literal, and gives the operators on constants their meaning.
//!
//! Operands come before their users, so one pass in order folds everything:
//!
//! ```text
//! #0 2    #1 3    #2 #0 * #1    #3 x    #4 #2 + #3        ─▶        #2 6    #4 #2 + #3
//! ```

use crate::Items;
use crate::typed::tree::{Body, ExprId, ExprKind};
use crate::typed::{BinaryOp, CompareOp, Float, FloatType, IntType, Ty, TyKind, UnaryOp, Value};

/// A longer `[x; n]` is cheaper to fill than to copy.
const LONGEST_REPEAT: u64 = 64;

pub(crate) fn fold<'a>(items: &Items<'a>, body: &mut Body<'a>) {
    for id in body.exprs.indices() {
        // A sequence's elements stay a place in it. As a constant they would be shared, and `&mut` could not unshare them.
        if !body.exprs[id].ty.is_view()
            && let Some(value) = (Folder { items, body }).value(id)
        {
            body.exprs[id].kind = ExprKind::Constant(value);
        }
    }
}

struct Folder<'f, 'a> {
    items: &'f Items<'a>,
    body: &'f Body<'a>,
}

impl<'a> Folder<'_, 'a> {
    fn known(&self, id: ExprId) -> Option<Value<'a>> {
        match self.body.exprs[id].kind {
            ExprKind::Constant(value) => Some(value),
            _ if self.ty(id).is_view() => self.value(id),
            _ => None,
        }
    }

    fn int(&self, id: ExprId) -> Option<i128> {
        if let Value::Int(value) = self.known(id)? { Some(value) } else { None }
    }

    fn ty(&self, id: ExprId) -> Ty<'a> {
        self.body.exprs[id].ty
    }

    fn value(&self, id: ExprId) -> Option<Value<'a>> {
        let (ty, arena) = (self.ty(id), self.items.arena);

        match self.body.exprs[id].kind {
            ExprKind::Deref(inner) | ExprKind::Elements(inner) | ExprKind::Borrow(inner) | ExprKind::Box(inner) => {
                self.known(inner)
            }
            ExprKind::Field(base, _, index) => {
                if let Value::Variant(_, fields) = self.known(base)? {
                    fields.get(index).copied()
                } else {
                    None
                }
            }
            ExprKind::Index(base, index) => self.known(base)?.element(self.int(index)?.try_into().ok()?),
            ExprKind::Slice(base, None, None) => self.known(base),
            ExprKind::Construct(variant, given, base) => {
                let mut fields = match base.map(|base| self.known(base)) {
                    None => vec![Value::UNIT; given.len()],
                    Some(Some(Value::Variant(_, fields))) => fields.to_vec(),
                    Some(_) => return None,
                };
                for &(index, field) in given {
                    *fields.get_mut(index)? = self.known(field)?;
                }
                Some(Value::Variant(variant, arena.alloc_slice_copy(&fields)))
            }
            ExprKind::Sequence(elements) => {
                let values: Vec<Value<'a>> =
                    elements.iter().map(|&element| self.known(element)).collect::<Option<_>>()?;
                Some(Value::Sequence(arena.alloc_slice_copy(&values)))
            }
            ExprKind::Widen(inner) => {
                let (member, value) = match (self.ty(inner).kind(), self.known(inner)?) {
                    (TyKind::Union(members), Value::Variant(index, &[value])) => (members[index], value),
                    (_, value) => (self.ty(inner), value),
                };
                Some(Value::Variant(ty.children().iter().position(|&other| other == member)?, arena.alloc([value])))
            }
            ExprKind::Unary(op, operand) => unary(op, ty, self.known(operand)?),
            ExprKind::Binary(op, left, right) => binary(op, ty, self.known(left)?, self.known(right)?),
            ExprKind::Compare(op, left, right) => compare(op, self.ty(left), self.known(left)?, self.known(right)?),
            ExprKind::Cast(operand) => cast(self.items, self.known(operand)?, self.ty(operand), ty),
            ExprKind::Call(function, _, args) => self.call(self.items.function(function).library_name()?, ty, args),
            ExprKind::Block([], Some(tail)) => self.known(tail),
            _ => None,
        }
    }

    /// The few library functions that constants commonly use.
    fn call(&self, name: &str, ty: Ty<'a>, args: &[ExprId]) -> Option<Value<'a>> {
        Some(match (name, args, ty.kind()) {
            ("new", [], TyKind::Vec(_)) => Value::Sequence(&[]),
            ("new", [], TyKind::String) => Value::Text(""),
            ("len", &[sequence], _) => Value::Int(self.known(sequence)?.length()?.into()),
            ("as_bytes", &[text], _) => self.known(text)?,
            ("pow", &[base, exponent], TyKind::Int(ty)) if !ty.is_wide() => Value::Int(
                self.int(base)?.checked_pow(self.int(exponent)? as u32).filter(|&power| ty.bounds().contains(power))?,
            ),
            ("wrapping_add", &[a, b], TyKind::Int(ty)) => Value::Int(ty.wrap(self.int(a)?.wrapping_add(self.int(b)?))),
            ("wrapping_sub", &[a, b], TyKind::Int(ty)) => Value::Int(ty.wrap(self.int(a)?.wrapping_sub(self.int(b)?))),
            ("wrapping_mul", &[a, b], TyKind::Int(ty)) => Value::Int(ty.wrap(self.int(a)?.wrapping_mul(self.int(b)?))),
            ("repeat_in_array", &[element], _) if let Some(length @ ..=LONGEST_REPEAT) = ty.length() => {
                Value::Repeat(self.items.arena.alloc(self.known(element)?), length)
            }
            _ => return None,
        })
    }
}

pub(crate) fn cast<'a>(items: &Items<'a>, value: Value<'a>, from: Ty<'a>, to: Ty<'a>) -> Option<Value<'a>> {
    Some(match (value, from.kind(), to.kind()) {
        (_, TyKind::Param(..), _) => return None,
        (Value::Variant(variant, _), TyKind::Adt(adt, ..), TyKind::Int(ty)) => {
            Value::Int(ty.wrap(items.adt(adt).discriminant(variant)?))
        }
        (Value::Int(value), _, TyKind::Int(ty)) => Value::Int(ty.wrap(value)),
        (Value::Int(_), _, TyKind::Char | TyKind::Bool) => value,
        (Value::Int(value), TyKind::Int(IntType::U128), TyKind::Float(_)) => {
            Value::Float(Float::from_unsigned(value.cast_unsigned()))
        }
        (Value::Int(value), _, TyKind::Float(_)) => Value::Float(Float::from_int(value)),
        (Value::Float(value), TyKind::Float(from), TyKind::Int(IntType::U128)) => {
            Value::Int((value.get(from) as u128).cast_signed())
        }
        (Value::Float(value), TyKind::Float(from), TyKind::Int(ty)) => {
            Value::Int((value.get(from) as i128).clamp(ty.bounds().lo, ty.bounds().hi))
        }
        (Value::Float(value), TyKind::Float(from), TyKind::Float(_)) => Value::Float(Float::new(value.get(from))),
        _ => return None,
    })
}

pub(crate) fn unary<'a>(op: UnaryOp, ty: Ty<'a>, operand: Value<'a>) -> Option<Value<'a>> {
    Some(match (op, ty.kind(), operand) {
        (UnaryOp::Negate, TyKind::Int(ty), Value::Int(value)) => Value::Int(BinaryOp::Sub.apply(ty, 0, value)?),
        (UnaryOp::Negate, TyKind::Float(_), Value::Float(value)) => Value::Float(-value),
        (UnaryOp::Not, TyKind::Int(ty), Value::Int(value)) => Value::Int(ty.wrap(!value)),
        (UnaryOp::Not, TyKind::Bool, Value::Int(value)) => Value::Int(1 - value),
        _ => return None,
    })
}

pub(crate) fn binary<'a>(op: BinaryOp, ty: Ty<'a>, left: Value<'a>, right: Value<'a>) -> Option<Value<'a>> {
    match (ty.kind(), left, right) {
        (TyKind::Int(ty), Value::Int(a), Value::Int(b)) => op.apply(ty, a, b).map(Value::Int),
        (TyKind::Bool, Value::Int(a), Value::Int(b)) => op.apply(IntType::U8, a, b).map(Value::Int),
        (TyKind::Float(ty), Value::Float(a), Value::Float(b)) => float(op, ty, a, b).map(Value::Float),
        _ => None,
    }
}

/// One operation on `f32`s in `f64`, rounded back, gives the same as in `f32`.
fn float(op: BinaryOp, ty: FloatType, a: Float, b: Float) -> Option<Float> {
    let (a, b) = (a.get(ty), b.get(ty));
    let result = match op {
        BinaryOp::Add => a + b,
        BinaryOp::Sub => a - b,
        BinaryOp::Mul => a * b,
        BinaryOp::Div => a / b,
        BinaryOp::Rem => a % b,
        _ => return None,
    };
    // The processor's own NaN may be negative. The one that rustc folds to is not.
    Some(Float::new(if result.is_nan() && !a.is_nan() && !b.is_nan() { f64::NAN } else { result }))
}

pub(crate) fn compare<'a>(op: CompareOp, ty: Ty<'a>, left: Value<'a>, right: Value<'a>) -> Option<Value<'a>> {
    let order = match (ty.kind(), left, right) {
        (TyKind::Int(ty), Value::Int(a), Value::Int(b)) => Some(ty.order(a, b)),
        (TyKind::Bool | TyKind::Char, Value::Int(a), Value::Int(b)) => Some(a.cmp(&b)),
        (TyKind::Float(ty), Value::Float(a), Value::Float(b)) => a.get(ty).partial_cmp(&b.get(ty)),
        _ => return None,
    };
    Some(Value::Int(order.map_or(op == CompareOp::Ne, |order| op.holds(order)).into()))
}
