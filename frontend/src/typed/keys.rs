//! Scalars as the ordered keys that patterns test.

use matchc::{Extent, Interval, Key, Scalar};

use super::{Float, IntType, Ty, TyKind, Value};

pub(crate) fn scalar_of(ty: Ty<'_>) -> Option<Scalar> {
    Some(match ty.kind() {
        TyKind::Int(int) => {
            let extent =
                if matches!(int, IntType::Usize | IntType::Isize) { Extent::Extensible } else { Extent::Closed };
            Scalar::closed(int.bounds().lo, int.bounds().hi).with_extent(extent)
        }
        TyKind::Char => Scalar::closed(0, u32::from(char::MAX).into()).without(Interval::new(0xd800, 0xdfff)),
        TyKind::Float(float) => {
            Scalar::closed(-Key::from(float.magnitude_mask()), float.magnitude_mask().into()).with_extent(Extent::Real)
        }
        _ => return None,
    })
}

/// The keys of a range, which may be none. An open end of a float range stops at the infinity.
pub(crate) fn range_keys<'a>(ty: Ty<'a>, lo: Option<Value<'a>>, hi: Option<Value<'a>>, is_inclusive: bool) -> Interval {
    let key = |value: Value<'a>| match (value, ty.kind()) {
        (Value::Float(value), TyKind::Float(ty)) => value.key(ty),
        (Value::Int(value), _) => value,
        _ => 0,
    };
    let end = if let TyKind::Float(ty) = ty.kind() { Float::new(f64::INFINITY).key(ty) } else { Key::MAX };
    let start = if end == Key::MAX { Key::MIN } else { -end };
    Interval::new(lo.map_or(start, key), hi.map_or(end, |hi| key(hi) - Key::from(!is_inclusive)))
}
