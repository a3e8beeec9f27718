//! Operators and format specifications.

use std::cmp::Ordering;

use super::IntType;

/// Whether something may be written to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mutability {
    /// It may not.
    Shared,
    /// It may.
    Mutable,
}

/// `-` or `!`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum UnaryOp {
    Negate,
    Not,
}

/// An arithmetic or bitwise operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it")]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    And,
    Or,
    Xor,
    Shl,
    Shr,
}

/// A comparison.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it")]
pub enum CompareOp {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl BinaryOp {
    const ALL: [Self; 10] =
        [Self::Add, Self::Sub, Self::Mul, Self::Div, Self::Rem, Self::And, Self::Or, Self::Xor, Self::Shl, Self::Shr];

    pub(crate) fn written(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|op| op.symbol() == text)
    }

    pub(crate) fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>"][self as usize]
    }

    /// The trait that overloads it, its method, and the same for the assigning form.
    pub(crate) fn overload(self) -> [(&'static str, &'static str); 2] {
        match self {
            Self::Add => [("Add", "add"), ("AddAssign", "add_assign")],
            Self::Sub => [("Sub", "sub"), ("SubAssign", "sub_assign")],
            Self::Mul => [("Mul", "mul"), ("MulAssign", "mul_assign")],
            Self::Div => [("Div", "div"), ("DivAssign", "div_assign")],
            Self::Rem => [("Rem", "rem"), ("RemAssign", "rem_assign")],
            Self::And => [("BitAnd", "bitand"), ("BitAndAssign", "bitand_assign")],
            Self::Or => [("BitOr", "bitor"), ("BitOrAssign", "bitor_assign")],
            Self::Xor => [("BitXor", "bitxor"), ("BitXorAssign", "bitxor_assign")],
            Self::Shl => [("Shl", "shl"), ("ShlAssign", "shl_assign")],
            Self::Shr => [("Shr", "shr"), ("ShrAssign", "shr_assign")],
        }
    }

    /// Whether its right operand is a count, of any integer type.
    pub fn is_shift(self) -> bool {
        matches!(self, Self::Shl | Self::Shr)
    }

    /// Its result on integers of type `ty`, or `None` where the program would panic.
    pub fn apply(self, ty: IntType, a: i128, b: i128) -> Option<i128> {
        let fitting = |value: &i128| ty.bounds().contains(*value);
        let count = || u32::try_from(b).ok().filter(|&count| count < ty.bits());
        let unsigned = |operation: fn(u128, u128) -> Option<u128>| {
            operation(a.cast_unsigned(), b.cast_unsigned()).map(u128::cast_signed)
        };
        match self {
            Self::Add if ty == IntType::U128 => unsigned(u128::checked_add),
            Self::Sub if ty == IntType::U128 => unsigned(u128::checked_sub),
            Self::Mul if ty == IntType::U128 => unsigned(u128::checked_mul),
            Self::Div if ty == IntType::U128 => unsigned(u128::checked_div),
            Self::Rem if ty == IntType::U128 => unsigned(u128::checked_rem),
            Self::Shr if ty == IntType::U128 => Some((a.cast_unsigned() >> count()?).cast_signed()),
            Self::Add => a.checked_add(b),
            Self::Sub => a.checked_sub(b),
            Self::Mul => a.checked_mul(b),
            Self::Div => a.checked_div(b),
            Self::Rem => a.checked_div(b).filter(fitting).map(|_| a % b),
            Self::And => Some(a & b),
            Self::Or => Some(a | b),
            Self::Xor => Some(a ^ b),
            Self::Shl => Some(ty.wrap(a << count()?)),
            Self::Shr => Some(a >> count()?),
        }
        .filter(fitting)
    }
}

impl CompareOp {
    const ALL: [Self; 6] = [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge];

    pub(crate) fn written(text: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|op| op.symbol() == text)
    }

    pub(crate) fn symbol(self) -> &'static str {
        ["==", "!=", "<", "<=", ">", ">="][self as usize]
    }

    /// The trait that overloads it, and its method.
    pub(crate) fn overload(self) -> (&'static str, &'static str) {
        (
            if let Self::Eq | Self::Ne = self { "PartialEq" } else { "PartialOrd" },
            ["eq", "ne", "lt", "le", "gt", "ge"][self as usize],
        )
    }

    /// Whether it holds for operands in this order.
    pub fn holds(self, order: Ordering) -> bool {
        [order.is_eq(), order.is_ne(), order.is_lt(), order.is_le(), order.is_gt(), order.is_ge()][self as usize]
    }

    /// The comparison of integers that holds exactly when this one does not.
    pub fn negated(self) -> Self {
        [Self::Ne, Self::Eq, Self::Ge, Self::Gt, Self::Le, Self::Lt][self as usize]
    }

    /// The same comparison with its operands exchanged.
    pub fn swapped(self) -> Self {
        [Self::Eq, Self::Ne, Self::Gt, Self::Ge, Self::Lt, Self::Le][self as usize]
    }
}

/// What follows the colon in a format placeholder.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Spec {
    /// What pads the value.
    pub fill: char,
    /// `<`, `^` or `>`.
    pub align: Option<Align>,
    /// How numbers are written.
    pub notation: Notation,
    /// `+`
    pub has_plus: bool,
    /// `#`
    pub is_alternate: bool,
    /// `0`
    pub is_zero_padded: bool,
    /// `?`
    pub is_debug: bool,
    /// The least number of characters.
    pub width: Option<u16>,
    /// The digits after the point, or the most characters.
    pub precision: Option<u16>,
}

/// Where a value sits in its padding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Align {
    Left,
    Centre,
    Right,
}

/// How a number is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Notation {
    Decimal,
    LowerHex,
    UpperHex,
    Binary,
    Octal,
    LowerExponent,
    UpperExponent,
}

impl Default for Spec {
    fn default() -> Self {
        Self::unpack(u64::from(b' ') << 9)
    }
}

impl Spec {
    /// The specification as one word, for compiled code to hand to the runtime. The library's `Formatter` reads it too.
    pub fn pack(self) -> u64 {
        let flags = [self.has_plus, self.is_alternate, self.is_zero_padded, self.is_debug];
        let flags = flags.into_iter().rev().fold(0, |bits, flag| bits << 1 | u64::from(flag));
        let count =
            |count: Option<u16>, flag: u32, shift: u32| count.map_or(0, |count| 1 << flag | u64::from(count) << shift);
        let style = u64::from(self.fill) << 9
            | (self.notation as u64) << 6
            | self.align.map_or(0, |align| align as u64 + 1) << 4;
        count(self.precision, 31, 48) | count(self.width, 30, 32) | style | flags
    }

    /// The inverse of [`pack`](Self::pack).
    #[inline]
    pub fn unpack(word: u64) -> Self {
        use Notation::{Binary, Decimal, LowerExponent, LowerHex, Octal, UpperExponent, UpperHex};
        Self {
            fill: char::from_u32((word >> 9 & 0x1f_ffff) as u32).unwrap_or(' '),
            align: [None, Some(Align::Left), Some(Align::Centre), Some(Align::Right)][(word >> 4 & 3) as usize],
            notation: [Decimal, LowerHex, UpperHex, Binary, Octal, LowerExponent, UpperExponent]
                [(word >> 6 & 7) as usize % 7],
            has_plus: word & 1 != 0,
            is_alternate: word & 2 != 0,
            is_zero_padded: word & 4 != 0,
            is_debug: word & 8 != 0,
            width: (word >> 30 & 1 != 0).then_some((word >> 32) as u16),
            precision: (word >> 31 & 1 != 0).then_some((word >> 48) as u16),
        }
    }
}
