//! A 128-bit integer is matched as the pair of its words, the high one first, so `matchc` needs no wider keys.
//!
//! ```text
//! 5..=(2 << 64) + 7      ─▶      (0, 5..) | (1, _) | (2, ..=7)
//! ```

use matchc::{Bump, Interval, Key, Pattern};

use crate::typed::IntType;

/// The types of its words.
pub(super) fn halves(ty: IntType) -> [IntType; 2] {
    [if ty.is_signed() { IntType::I64 } else { IntType::U64 }, IntType::U64]
}

pub(super) fn range(ty: IntType, first: i128, last: i128, arena: &Bump) -> Pattern<'_> {
    let split = |value: i128| (halves(ty)[0].wrap(value >> 64), IntType::U64.wrap(value));
    let ((first_high, first_low), (last_high, last_low), all) = (split(first), split(last), IntType::U64.bounds());
    let parts: &[(Interval, Interval)] = if first_high == last_high {
        &[(Interval::point(first_high), Interval::new(first_low, last_low))]
    } else {
        &[
            (Interval::point(first_high), Interval::new(first_low, all.hi)),
            (Interval::new(first_high + 1, last_high - 1), all),
            (Interval::point(last_high), Interval::new(0, last_low)),
        ]
    };
    let pair = |&(high, low): &(Interval, Interval)| {
        Pattern::Variant(0, arena.alloc([(0, Pattern::Range(high)), (1, Pattern::Range(low))]))
    };
    let pairs: Vec<Pattern<'_>> = parts.iter().filter(|part| part.0.lo <= part.0.hi).map(pair).collect();
    if let [only] = pairs[..] { only } else { Pattern::Or(arena.alloc_slice_copy(&pairs)) }
}

/// The pattern for the integers whose words match these written patterns. If they are not one range, it is the first.
pub(super) fn written(ty: IntType, words: &[String]) -> String {
    let [high, low] = [0, 1].map(|index| keys(words.get(index).map_or("_", String::as_str), halves(ty)[index]));
    let last_high = if low == IntType::U64.bounds() { high.hi } else { high.lo };
    let name = |value: i128| match value {
        _ if value == ty.extremes().1 => format!("{}::MAX", ty.name()),
        i128::MIN if ty.is_signed() => "i128::MIN".to_owned(),
        _ if ty.is_signed() => value.to_string(),
        _ => value.cast_unsigned().to_string(),
    };
    let (first, last) = (high.lo << 64 | low.lo, last_high << 64 | low.hi);
    if first == last { name(first) } else { format!("{}..={}", name(first), name(last)) }
}

/// The keys of a word's pattern, or of its first alternative.
fn keys(written: &str, ty: IntType) -> Interval {
    let (written, all) = (written.split(" | ").next().unwrap_or(written), ty.bounds());
    let key = |text: &str, open: Key| {
        text.parse().unwrap_or(if text.ends_with("MAX") {
            all.hi
        } else if text.ends_with("MIN") {
            all.lo
        } else {
            open
        })
    };
    let (first, last) = written.split_once("..").unwrap_or((written, written));
    Interval::new(key(first, all.lo), key(last.trim_start_matches('='), all.hi))
}
