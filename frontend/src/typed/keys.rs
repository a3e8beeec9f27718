//! Scalars as the ordered keys that patterns test.

use matchc::{Extent, Interval, Key, Scalar};

use super::{Float, IntType, Ty, TyKind, Value};

pub(crate) fn scalar_of(ty: Ty<'_>) -> Option<Scalar> {
    Some(match ty.kind() {
        TyKind::Int(int) if !int.is_wide() => {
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

/// The first and the last value of a range of 128-bit integers, unless it is empty.
pub(crate) fn wide_range<'a>(
    ty: Ty<'a>,
    lo: Option<Value<'a>>,
    hi: Option<Value<'a>>,
    is_inclusive: bool,
) -> Option<(i128, i128)> {
    let TyKind::Int(int) = ty.kind() else { return None };
    let end = |end: Option<Value<'a>>| if let Some(Value::Int(value)) = end { Some(value) } else { None };
    let (least, greatest) = int.extremes();
    let last = match end(hi) {
        Some(hi) if !is_inclusive => (hi != least).then(|| hi.wrapping_sub(1))?,
        hi => hi.unwrap_or(greatest),
    };
    Some((end(lo).unwrap_or(least), last)).filter(|&(first, last)| int.order(first, last).is_le())
}
