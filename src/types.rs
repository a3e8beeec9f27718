//! The host's types as data, and as a script would write them.

use std::fmt;

/// A type of the host.
#[derive(Clone, Debug)]
pub enum Type {
    /// A number, `bool` or `char`, by name.
    Scalar(&'static str),
    /// A string.
    Text,
    /// A tuple.
    Tuple(Vec<Self>),
    /// A slice or a vector, or an array with its length.
    Sequence(Box<Self>, Option<u64>),
    /// A box.
    Boxed(Box<Self>),
    /// A map or a set, by name, with its type arguments.
    Keyed(&'static str, Vec<Self>),
    /// An [`Opaque`](crate::Opaque) type, by name.
    Opaque(&'static str),
    /// A struct or an enum.
    Named {
        /// Its name.
        name: &'static str,
        /// Its type arguments.
        args: Vec<Self>,
        /// Whether it is an enum.
        is_enum: bool,
        /// Its variants with their fields, made on demand because they may mention the type itself.
        variants: fn() -> Variants<&'static str, Self>,
    },
}

pub(crate) type Variants<N, T> = Vec<(N, Vec<(N, T)>)>;

/// The only field of the struct that stands for an opaque type.
pub(crate) const OBJECT_FIELD: &str = "host_object";

/// Whether strings and vectors are written as `&str` and `&[T]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Holding {
    /// They are not.
    Owned,
    /// They are, except inside a box, a struct or an enum.
    Borrowed,
}

/// A variant or a struct with these fields, each a name and its text, unless one of those is missing.
pub fn construction(path: &str, fields: &[(&str, Option<String>)]) -> Option<String> {
    with_fields(path, "", fields)
}

/// The same, with `prefix` before each field.
pub(crate) fn with_fields(path: &str, prefix: &str, fields: &[(&str, Option<String>)]) -> Option<String> {
    let is_tuple = fields.first().is_some_and(|first| first.0 == "0");
    let field = |(name, text): &(&str, Option<String>)| {
        text.as_ref().map(|text| if is_tuple { format!("{prefix}{text}") } else { format!("{prefix}r#{name}: {text}") })
    };
    let list = fields.iter().map(field).collect::<Option<Vec<String>>>()?.join(", ");
    Some(match fields {
        [] => path.to_owned(),
        _ if is_tuple => format!("{path}({list})"),
        _ => format!("{path} {{ {list} }}"),
    })
}

impl Type {
    /// How a script's parameter of this type is declared: a string or a vector is borrowed.
    pub(crate) fn as_parameter(&self) -> String {
        match self {
            Self::Text => "&str".to_owned(),
            Self::Sequence(element, None) => format!("&[{element}]"),
            Self::Keyed(..) | Self::Opaque(_) => format!("&{self}"),
            _ => self.to_string(),
        }
    }

    /// The type of its literal under [`Holding::Borrowed`].
    pub(crate) fn as_constant(&self) -> String {
        match self {
            Self::Text => "&str".to_owned(),
            Self::Sequence(element, None) => format!("&[{}]", element.as_constant()),
            Self::Sequence(element, Some(length)) => format!("[{}; {length}]", element.as_constant()),
            Self::Tuple(fields) => format!("({})", fields.iter().map(|it| it.as_constant() + ",").collect::<String>()),
            _ => self.to_string(),
        }
    }

    /// The types that it is made of.
    pub(crate) fn parts(&self) -> Vec<Self> {
        match self {
            Self::Scalar(_) | Self::Text | Self::Opaque(_) => Vec::new(),
            Self::Tuple(parts) | Self::Keyed(_, parts) => parts.clone(),
            Self::Sequence(part, _) | Self::Boxed(part) => vec![(**part).clone()],
            Self::Named { variants, .. } => variants().into_iter().flat_map(|it| it.1).map(|field| field.1).collect(),
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |types: &[Self]| types.iter().map(Self::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Self::Scalar(name) | Self::Opaque(name) => f.write_str(name),
            Self::Text => f.write_str("String"),
            Self::Tuple(fields) => write!(f, "({}{})", list(fields), if fields.len() == 1 { "," } else { "" }),
            Self::Sequence(element, None) => write!(f, "Vec<{element}>"),
            Self::Sequence(element, Some(length)) => write!(f, "[{element}; {length}]"),
            Self::Boxed(inner) => write!(f, "Box<{inner}>"),
            Self::Keyed(name, args) => write!(f, "std::collections::{name}<{}>", list(args)),
            Self::Named { name, args, .. } if args.is_empty() => f.write_str(name),
            Self::Named { name, args, .. } => write!(f, "{name}<{}>", list(args)),
        }
    }
}
