//! Random types and their values.

use fastrand::Rng;

use super::list;

/// The declarations that the types need.
pub(crate) const ITEMS: &str = "\
#[derive(Clone, Copy)] enum Void {}
#[derive(Clone, Copy)] enum Suit { Club, Diamond, Heart, Spade, Joker }
#[derive(Clone, Copy)] enum Three<A, B> { Zero, One(A), Two(A, B) }
use Suit::*;
use Three::*;
";

pub(super) const TEXTS: [&str; 10] =
    ["", "a", "b", "ab", "abc", "abcdefgh", "abcdefghi", "é", "a/long/shared/prefix/1/x", "a/long/shared/prefix/2/x"];

/// Which types may appear.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dialect {
    /// Those of Rust, with or without values.
    Rust,
    /// Those with values, boxes and unions among them.
    Matchwood,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Type {
    /// Its name, and the keys that patterns and values use. They hold its least and greatest.
    Scalar(&'static str, &'static [i128]),
    Text,
    Tuple(Vec<Type>),
    /// Its name, and its variants' names and fields.
    Enum(String, Vec<(&'static str, Vec<Type>)>),
    Array(Box<Type>, usize),
    Slice(Box<Type>),
    Boxed(Box<Type>),
    Union(Vec<Type>),
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Key(i128),
    Text(&'static str),
    /// A variant or a union's member, or 0 for any other aggregate, and the parts.
    Parts(usize, Vec<Value>),
}

const WIDE: [i128; 9] = [i64::MIN as i128, -(1 << 40), -1, 0, 1, 2, 1000, 1 << 33, i64::MAX as i128];

impl Type {
    pub(crate) const BYTE: Self = Self::Scalar("u8", &[0, 1, 2, 3, 4, 5, 9, 64, 127, 128, 254, 255]);

    pub(crate) fn random(rng: &mut Rng, depth: u32, dialect: Dialect) -> Self {
        let inner = |rng: &mut Rng| Self::random(rng, rng.clone().u32(..depth), dialect);
        let units = |name: &str, all: &[&'static str]| {
            Self::Enum(name.to_owned(), all.iter().map(|&variant| (variant, Vec::new())).collect())
        };
        let suit = || units("Suit", &["Club", "Diamond", "Heart", "Spade", "Joker"]);
        match (if depth == 0 { rng.u32(..12) } else { rng.u32(12..22) }, dialect) {
            (0, _) => Self::Scalar("i8", &[-128, -127, -2, -1, 0, 1, 2, 126, 127]),
            (1, _) => Self::Scalar("i64", &WIDE),
            (2, _) => Self::Scalar("char", &[0, 48, 57, 97, 98, 0xd7ff, 0xe000, 0x1f600, 0x10ffff]),
            (3, _) => Self::Text,
            (4 | 5, _) => units("bool", &["false", "true"]),
            (6 | 7, _) => suit(),
            (8, Dialect::Rust) if rng.bool() => units("Void", &[]),
            (8, Dialect::Matchwood) => Self::Scalar("u64", &[0, 1, 7, 1 << 31, 1 << 32, 1 << 63, u64::MAX as i128]),
            (..12, _) => Self::BYTE,
            (12 | 13, _) => {
                let some = inner(rng);
                Self::Enum(format!("Option<{}>", some.source()), vec![("None", vec![]), ("Some", vec![some])])
            }
            (14 | 15, _) => {
                let (a, b) = (inner(rng), inner(rng));
                let name = format!("Three<{}, {}>", a.source(), b.source());
                Self::Enum(name, vec![("Zero", vec![]), ("One", vec![a.clone()]), ("Two", vec![a, b])])
            }
            (16, _) => Self::Array(Box::new(inner(rng)), rng.usize(1..4)),
            (17, _) => Self::Slice(Box::new(inner(rng))),
            (18, Dialect::Matchwood) if rng.bool() => Self::Boxed(Box::new(inner(rng))),
            (18, Dialect::Matchwood) => Self::Union(vec![Self::BYTE, Self::Text, suit()]),
            _ => Self::Tuple((0..rng.u32(2..5)).map(|_| inner(rng)).collect()),
        }
    }

    pub(crate) fn source(&self) -> String {
        match self {
            Self::Scalar(name, _) => (*name).to_owned(),
            Self::Text => "&str".to_owned(),
            Self::Tuple(fields) => format!("({})", list(fields, Self::source)),
            Self::Enum(name, _) => name.clone(),
            Self::Array(element, length) => format!("[{}; {length}]", element.source()),
            Self::Slice(element) => format!("&[{}]", element.source()),
            Self::Boxed(inner) => format!("Box<{}>", inner.source()),
            Self::Union(members) => format!("({})", members.iter().map(Self::source).collect::<Vec<_>>().join(" | ")),
        }
    }

    /// The type of one part of a value.
    pub(crate) fn part(&self, variant: usize, index: usize) -> &Self {
        match self {
            Self::Tuple(fields) => &fields[index],
            Self::Enum(_, variants) => &variants[variant].1[index],
            Self::Array(inner, _) | Self::Slice(inner) | Self::Boxed(inner) => inner,
            Self::Union(members) => &members[variant],
            Self::Scalar(..) | Self::Text => unreachable!(),
        }
    }

    /// A random variant, and how many parts it has.
    pub(super) fn outline(&self, rng: &mut Rng) -> Option<(usize, usize)> {
        match self {
            Self::Tuple(fields) => Some((0, fields.len())),
            Self::Enum(_, variants) => rng.choice(0..variants.len()).map(|index| (index, variants[index].1.len())),
            Self::Array(_, length) => Some((0, *length)),
            Self::Slice(_) => Some((0, rng.usize(..4))),
            Self::Boxed(_) => Some((0, 1)),
            Self::Union(members) => Some((rng.usize(..members.len()), 1)),
            Self::Scalar(..) | Self::Text => None,
        }
    }

    pub(crate) fn value(&self, rng: &mut Rng) -> Value {
        match (self, self.outline(rng)) {
            (Self::Scalar(name, keys), _) => {
                let key = keys[rng.usize(..keys.len())];
                let near = (key + rng.i128(-1..=1)).clamp(keys[0], keys[keys.len() - 1]);
                Value::Key(if rng.bool() || (*name == "char" && (0xd800..0xe000).contains(&near)) { key } else { near })
            }
            (_, Some((variant, count))) => {
                Value::Parts(variant, (0..count).map(|index| self.part(variant, index).value(rng)).collect())
            }
            (_, None) => Value::Text(TEXTS[rng.usize(..TEXTS.len())]),
        }
    }

    pub(super) fn key(&self, key: i128) -> String {
        match self {
            Self::Scalar("char", _) => format!("'\\u{{{key:x}}}'"),
            _ => format!("{key}{}", self.source()),
        }
    }

    /// An aggregate around its parts, as patterns and expressions both write it.
    pub(super) fn around(&self, variant: usize, parts: &str) -> String {
        match self {
            Self::Enum(_, variants) if parts.is_empty() => variants[variant].0.to_owned(),
            Self::Enum(_, variants) => format!("{}({parts})", variants[variant].0),
            Self::Array(..) => format!("[{parts}]"),
            Self::Slice(_) => format!("&[{parts}]"),
            Self::Tuple(_) => format!("({parts})"),
            _ => parts.to_owned(),
        }
    }

    pub(crate) fn expression(&self, value: &Value) -> String {
        match value {
            Value::Key(key) => self.key(*key),
            Value::Text(text) => format!("{text:?}"),
            Value::Parts(variant, parts) => {
                let parts = list(parts.iter().enumerate(), |(index, part)| self.part(*variant, index).expression(part));
                if let Self::Boxed(_) = self { format!("Box::new({parts})") } else { self.around(*variant, &parts) }
            }
        }
    }
}
