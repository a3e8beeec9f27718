//! Constant values.

use super::Float;

/// A value known at compile time. References and boxes leave no trace in it: its type says where they are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Value<'a> {
    /// An integer, a `bool` or a `char`.
    Int(i128),
    /// A float.
    Float(Float),
    /// A string.
    Text(&'a str),
    /// A tuple or a struct (as variant 0), a variant of an enum, or a member of a union, with its fields.
    Variant(usize, &'a [Self]),
    /// The elements of an array, a slice or a vector.
    Sequence(&'a [Self]),
    /// So many copies of one element.
    Repeat(&'a Self, u64),
}

impl Value<'_> {
    /// `()`.
    pub const UNIT: Self = Self::Variant(0, &[]);

    /// The number of elements, or of bytes.
    pub fn length(self) -> Option<u64> {
        match self {
            Self::Text(text) => Some(text.len() as u64),
            Self::Sequence(elements) => Some(elements.len() as u64),
            Self::Repeat(_, count) => Some(count),
            _ => None,
        }
    }

    /// Whether, written out in full, it has no more parts than are `left`. Those that it has are taken from that.
    pub(crate) fn has_parts_within(self, left: &mut u64) -> bool {
        let Some(fewer) = left.checked_sub(1) else { return false };
        *left = fewer;
        match self {
            Self::Variant(_, parts) | Self::Sequence(parts) => parts.iter().all(|part| part.has_parts_within(left)),
            Self::Repeat(element, count) => (0..count).all(|_| element.has_parts_within(left)),
            _ => true,
        }
    }

    /// An element, or a byte.
    pub fn element(self, index: u64) -> Option<Self> {
        match self {
            Self::Text(text) => text.as_bytes().get(index as usize).map(|&byte| Self::Int(byte.into())),
            Self::Sequence(elements) => elements.get(index as usize).copied(),
            Self::Repeat(element, count) => (index < count).then_some(*element),
            _ => None,
        }
    }
}
