//! What a compiler tells `matchc` about its types.

use std::hash::Hash;

use crate::{Interval, Key};

/// A language's types. Only [`shape`](Self::shape) and [`fields`](Self::fields) are needed; the names make
/// printed graphs and missing patterns read like the source.
pub trait Types {
    /// A cheap handle to a type.
    type Type: Copy + Eq + Hash;

    /// What kind of pattern takes a value of this type apart.
    fn shape(&self, ty: Self::Type) -> Shape;

    /// The types of a variant's fields. A product has the one variant 0; so has a pointer, whose one field
    /// is its target, and a sequence, whose one field stands for every element.
    fn fields(&self, ty: Self::Type, variant: usize) -> Vec<Self::Type>;

    /// Whether any value has this variant.
    fn is_inhabited(&self, _ty: Self::Type, _variant: usize) -> bool {
        true
    }

    /// How the source writes a scalar, or the name of the variant with this index.
    fn key_name(&self, _ty: Self::Type, key: Key) -> String {
        key.to_string()
    }

    /// How the source writes a pattern for a variant, product or pointer, given those of all its fields.
    fn write_variant(&self, ty: Self::Type, variant: usize, fields: &[String]) -> String {
        let name = if let Shape::Sum(_) = self.shape(ty) { self.key_name(ty, variant as Key) } else { String::new() };
        if fields.is_empty() && !name.is_empty() { name } else { format!("{name}({})", fields.join(", ")) }
    }

    /// How the source names a field, or `None` if it is passed through without a name.
    fn field_name(&self, _ty: Self::Type, _variant: usize, index: usize) -> Option<String> {
        Some(index.to_string())
    }
}

/// How a type is taken apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Matched by ranges of keys.
    Scalar(Scalar),
    /// Matched by equality with a string of bytes.
    Text,
    /// One of so many variants. Booleans are sums of two.
    Sum(usize),
    /// A tuple or record.
    Product,
    /// A product of one field that is reached through memory, and so is never read speculatively.
    Pointer,
    /// So many elements.
    Array(u64),
    /// Any number of elements.
    Slice,
    /// Matched only by wildcards.
    Opaque,
}

/// The values of a scalar type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scalar {
    /// The least and greatest key. Both must fit in `i64`, or both in `u64`.
    pub bounds: Interval,
    /// Keys in bounds that no value has, such as the surrogates among characters.
    pub gap: Option<Interval>,
    /// What it takes to cover the type.
    pub extent: Extent,
}

/// What a coverage checker demands of a scalar. Graphs do not depend on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// Ranges can cover it.
    Closed,
    /// Its width depends on the target, so only open-ended ranges cover its far ends.
    Extensible,
    /// Only a wildcard covers it.
    Open,
    /// As `Open`, and a range is hidden only by one earlier range that holds it whole, as floats are in Rust.
    Real,
}

impl Scalar {
    /// Every key from `lo` to `hi`.
    pub const fn closed(lo: Key, hi: Key) -> Self {
        Self { bounds: Interval::new(lo, hi), gap: None, extent: Extent::Closed }
    }

    /// The same without the keys of `gap`, which lies strictly inside the bounds.
    pub const fn without(self, gap: Interval) -> Self {
        Self { gap: Some(gap), ..self }
    }

    /// The same with another extent.
    pub const fn with_extent(self, extent: Extent) -> Self {
        Self { extent, ..self }
    }
}

impl Shape {
    /// The keys that a test of this shape can see: the value, the variant's index or the length.
    pub fn bounds(self) -> Interval {
        match self {
            Self::Scalar(scalar) => scalar.bounds,
            Self::Sum(count) => Interval::new(0, count.saturating_sub(1) as Key),
            Self::Slice => Interval::new(0, i64::MAX.into()),
            Self::Text | Self::Product | Self::Pointer | Self::Array(_) | Self::Opaque => Interval::point(0),
        }
    }
}
