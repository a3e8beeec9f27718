//! The number types.

use std::ops::Neg;

use matchc::{Interval, Key};

/// An integer type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "each is the Rust type of that name")]
pub enum IntType {
    I8,
    I16,
    I32,
    I64,
    Isize,
    U8,
    U16,
    U32,
    U64,
    Usize,
    I128,
    U128,
}

const INT_NAMES: [(IntType, &str); 12] = [
    (IntType::I8, "i8"),
    (IntType::I16, "i16"),
    (IntType::I32, "i32"),
    (IntType::I64, "i64"),
    (IntType::Isize, "isize"),
    (IntType::U8, "u8"),
    (IntType::U16, "u16"),
    (IntType::U32, "u32"),
    (IntType::U64, "u64"),
    (IntType::Usize, "usize"),
    (IntType::I128, "i128"),
    (IntType::U128, "u128"),
];

impl IntType {
    pub(crate) fn named(name: &str) -> Option<Self> {
        INT_NAMES.iter().find(|entry| entry.1 == name).map(|entry| entry.0)
    }

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        INT_NAMES.iter().map(|entry| entry.0)
    }

    /// Its name in the source.
    pub const fn name(self) -> &'static str {
        INT_NAMES[self as usize].1
    }

    /// Its width.
    pub const fn bits(self) -> u32 {
        match self {
            Self::I8 | Self::U8 => 8,
            Self::I16 | Self::U16 => 16,
            Self::I32 | Self::U32 => 32,
            Self::I64 | Self::U64 | Self::Isize | Self::Usize => 64,
            Self::I128 | Self::U128 => 128,
        }
    }

    /// Whether it has negative values.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64 | Self::Isize | Self::I128)
    }

    /// Whether it has 128 bits, and so is held as two words. A `u128` constant is kept as the `i128` with its bits.
    pub const fn is_wide(self) -> bool {
        self.bits() == 128
    }

    /// The order of two of its values.
    pub fn order(self, a: i128, b: i128) -> std::cmp::Ordering {
        if self == Self::U128 { a.cast_unsigned().cmp(&b.cast_unsigned()) } else { a.cmp(&b) }
    }

    /// Its `MIN` and its `MAX`.
    pub const fn extremes(self) -> (i128, i128) {
        if let Self::U128 = self { (0, -1) } else { (self.bounds().lo, self.bounds().hi) }
    }

    /// The range of its constants.
    pub const fn bounds(self) -> Interval {
        if self.is_wide() {
            return Interval::new(i128::MIN, i128::MAX);
        }
        let lo = if self.is_signed() { -(1 << (self.bits() - 1)) } else { 0 };
        Interval::new(lo, lo + (1 << self.bits()) - 1)
    }

    /// The value with the same low bits.
    pub const fn wrap(self, value: i128) -> i128 {
        if self.is_wide() {
            return value;
        }
        let lo = self.bounds().lo;
        (value.wrapping_sub(lo) & ((1 << self.bits()) - 1)) + lo
    }
}

/// A floating-point type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatType {
    /// `f32`
    F32,
    /// `f64`
    F64,
}

impl FloatType {
    pub(crate) fn named(name: &str) -> Option<Self> {
        [Self::F32, Self::F64].into_iter().find(|ty| ty.name() == name)
    }

    /// Its name in the source.
    pub const fn name(self) -> &'static str {
        if let Self::F32 = self { "f32" } else { "f64" }
    }

    /// The mask of all its bits but the sign.
    pub const fn magnitude_mask(self) -> u64 {
        if let Self::F32 = self { i32::MAX as u64 } else { i64::MAX as u64 }
    }
}

/// A float constant, rounded once for each type, because its type may not be known yet.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Float {
    single: f32,
    double: f64,
}

impl Float {
    pub(crate) fn parse(text: &str) -> Option<Self> {
        Some(Self { single: text.parse().ok()?, double: text.parse().ok()? })
    }

    pub(crate) fn new(value: f64) -> Self {
        Self { single: value as f32, double: value }
    }

    /// The float nearest to an integer.
    pub fn from_int(value: i128) -> Self {
        Self { single: value as f32, double: value as f64 }
    }

    pub(crate) fn from_unsigned(value: u128) -> Self {
        Self { single: value as f32, double: value as f64 }
    }

    /// Its value in the given type.
    pub fn get(self, ty: FloatType) -> f64 {
        if ty == FloatType::F32 { self.single.into() } else { self.double }
    }

    /// Its representation in the given type.
    pub fn bits(self, ty: FloatType) -> u64 {
        if ty == FloatType::F32 { self.single.to_bits().into() } else { self.double.to_bits() }
    }

    /// A key that orders floats as numbers: the magnitude's bits with the sign. Both zeros get 0, and the NaNs
    /// lie beyond the infinities.
    pub(crate) fn key(self, ty: FloatType) -> Key {
        let magnitude = Key::from(self.bits(ty) & ty.magnitude_mask());
        if self.get(ty).is_sign_negative() { -magnitude } else { magnitude }
    }

    /// The float with this rank.
    pub fn from_key(key: Key, ty: FloatType) -> Self {
        let bits = key.unsigned_abs() as u64;
        let magnitude =
            Self::new(if ty == FloatType::F32 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) });
        if key < 0 { -magnitude } else { magnitude }
    }
}

impl Neg for Float {
    type Output = Self;

    fn neg(self) -> Self {
        Self { single: -self.single, double: -self.double }
    }
}
