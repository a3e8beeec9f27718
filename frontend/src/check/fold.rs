//! Constant folding, which is also how `const` items are evaluated.
//!
//! Operands come before their users, so one pass in order folds everything:
//!
//! ```text
//! #0 2    #1 3    #2 #0 * #1    #3 x    #4 #2 + #3        ─▶        #2 6    #4 #2 + #3
//! ```

use rustc_hash::FxHashMap;

use crate::Items;
use crate::typed::tree::{Body, ExprId, ExprKind, LocalId, PatternKind};
use crate::typed::{BinaryOp, CompareOp, Float, FloatType, Mutability, Ty, TyKind, UnaryOp, Value};

/// How far to go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// In a function: only what is as good as a literal.
    Literals,
    /// In a constant: also `let`, `if` and long arrays.
    Everything,
}

/// In a function, a longer `[x; n]` is cheaper to fill than to copy.
const LONGEST_REPEAT: i128 = 64;

pub(crate) fn fold<'a>(items: &Items<'a>, body: &mut Body<'a>, reach: Reach) {
    let mut lets: FxHashMap<LocalId, Value<'a>> = FxHashMap::default();
    for id in body.exprs.indices() {
        if let Some(value) = (Folder { items, body, reach, lets: &mut lets }).value(id) {
            body.exprs[id].kind = ExprKind::Constant(value);
        }
    }
}

struct Folder<'f, 'a> {
    items: &'f Items<'a>,
    body: &'f Body<'a>,
    reach: Reach,
    lets: &'f mut FxHashMap<LocalId, Value<'a>>,
}

impl<'a> Folder<'_, 'a> {
    fn known(&self, id: ExprId) -> Option<Value<'a>> {
        if let ExprKind::Constant(value) = self.body.exprs[id].kind { Some(value) } else { None }
    }

    fn int(&self, id: ExprId) -> Option<i128> {
        if let Value::Int(value) = self.known(id)? { Some(value) } else { None }
    }

    fn ty(&self, id: ExprId) -> Ty<'a> {
        self.body.exprs[id].ty
    }

    fn value(&mut self, id: ExprId) -> Option<Value<'a>> {
        let (ty, arena) = (self.ty(id), self.items.arena);
        let is_total = self.reach == Reach::Everything;
        match self.body.exprs[id].kind {
            ExprKind::Deref(inner) | ExprKind::Elements(inner) | ExprKind::Borrow(inner) | ExprKind::Box(inner) => {
                self.known(inner)
            }
            ExprKind::Field(base, index) => {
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
            ExprKind::Cast(operand) => self.cast(self.known(operand)?, self.ty(operand), ty),
            ExprKind::Call(function, _, args) => self.call(self.items.function(function).library_name()?, ty, args),
            ExprKind::Block([], Some(tail)) => self.known(tail),
            _ if !is_total => None,
            ExprKind::Block(statements, tail)
                if statements.iter().all(|&statement| self.known(statement).is_some()) =>
            {
                tail.map_or(Some(Value::UNIT), |tail| self.known(tail))
            }
            ExprKind::And(left, right) => self.known(if self.int(left)? == 0 { left } else { right }),
            ExprKind::Or(left, right) => self.known(if self.int(left)? == 0 { right } else { left }),
            ExprKind::If(condition, then, _) if self.int(condition)? != 0 => self.known(then),
            ExprKind::If(_, _, otherwise) => otherwise.map_or(Some(Value::UNIT), |otherwise| self.known(otherwise)),
            ExprKind::Local(local) => self.lets.get(&local).copied(),
            ExprKind::Declare(declaration) => {
                let PatternKind::Binding(local, None, None) = self.body.patterns[declaration.pattern].kind else {
                    return None;
                };
                let value = self
                    .known(declaration.value?)
                    .filter(|_| self.body.locals[local].mutability == Mutability::Shared)?;
                self.lets.insert(local, value);
                Some(Value::UNIT)
            }
            _ => None,
        }
    }

    fn cast(&self, value: Value<'a>, from: Ty<'a>, to: Ty<'a>) -> Option<Value<'a>> {
        Some(match (value, from.kind(), to.kind()) {
            (_, TyKind::Param(..), _) => return None,
            (Value::Variant(variant, _), TyKind::Adt(adt, ..), TyKind::Int(ty)) => {
                Value::Int(ty.wrap(self.items.adt(adt).variants[variant].discriminant))
            }
            (Value::Int(value), _, TyKind::Int(ty)) => Value::Int(ty.wrap(value)),
            (Value::Int(_), _, TyKind::Char | TyKind::Bool) => value,
            (Value::Int(value), _, TyKind::Float(_)) => Value::Float(Float::from_int(value)),
            (Value::Float(value), TyKind::Float(from), TyKind::Int(ty)) => {
                Value::Int((value.get(from) as i128).clamp(ty.bounds().lo, ty.bounds().hi))
            }
            (Value::Float(value), TyKind::Float(from), TyKind::Float(_)) => Value::Float(Float::new(value.get(from))),
            _ => return None,
        })
    }

    /// The few library functions that constants commonly use.
    fn call(&self, name: &str, ty: Ty<'a>, args: &[ExprId]) -> Option<Value<'a>> {
        Some(match (name, args, ty.kind()) {
            ("new", [], TyKind::Vec(_)) => Value::Sequence(&[]),
            ("new", [], TyKind::String) => Value::Text(""),
            ("len", &[sequence], _) => Value::Int(self.known(sequence)?.length()?.into()),
            ("as_bytes", &[text], _) => self.known(text)?,
            ("pow", &[base, exponent], TyKind::Int(ty)) => Value::Int(
                self.int(base)?.checked_pow(self.int(exponent)? as u32).filter(|&power| ty.bounds().contains(power))?,
            ),
            ("wrapping_add", &[a, b], TyKind::Int(ty)) => Value::Int(ty.wrap(self.int(a)? + self.int(b)?)),
            ("wrapping_sub", &[a, b], TyKind::Int(ty)) => Value::Int(ty.wrap(self.int(a)? - self.int(b)?)),
            ("wrapping_mul", &[a, b], TyKind::Int(ty)) => Value::Int(ty.wrap(self.int(a)?.wrapping_mul(self.int(b)?))),
            ("repeat_element", &[element, count], TyKind::Array(_, length))
                if self.reach == Reach::Everything || self.int(count)? <= LONGEST_REPEAT =>
            {
                Value::Repeat(self.items.arena.alloc(self.known(element)?), length)
            }
            _ => return None,
        })
    }
}

fn unary<'a>(op: UnaryOp, ty: Ty<'a>, operand: Value<'a>) -> Option<Value<'a>> {
    Some(match (op, ty.kind(), operand) {
        (UnaryOp::Negate, TyKind::Int(ty), Value::Int(value)) => Value::Int(BinaryOp::Sub.apply(ty, 0, value)?),
        (UnaryOp::Negate, TyKind::Float(_), Value::Float(value)) => Value::Float(-value),
        (UnaryOp::Not, TyKind::Int(ty), Value::Int(value)) => Value::Int(ty.wrap(!value)),
        (UnaryOp::Not, TyKind::Bool, Value::Int(value)) => Value::Int(1 - value),
        _ => return None,
    })
}

fn binary<'a>(op: BinaryOp, ty: Ty<'a>, left: Value<'a>, right: Value<'a>) -> Option<Value<'a>> {
    match (ty.kind(), left, right) {
        (TyKind::Int(ty), Value::Int(a), Value::Int(b)) => op.apply(ty, a, b).map(Value::Int),
        (TyKind::Bool, Value::Int(a), Value::Int(b)) => op.apply(crate::typed::IntType::U8, a, b).map(Value::Int),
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

fn compare<'a>(op: CompareOp, ty: Ty<'a>, left: Value<'a>, right: Value<'a>) -> Option<Value<'a>> {
    let order = match (ty.kind(), left, right) {
        (_, Value::Int(a), Value::Int(b)) => Some(a.cmp(&b)),
        (TyKind::Float(ty), Value::Float(a), Value::Float(b)) => a.get(ty).partial_cmp(&b.get(ty)),
        _ => return None,
    };
    Some(Value::Int(order.map_or(op == CompareOp::Ne, |order| op.holds(order)).into()))
}
