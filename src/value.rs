//! The host's values, to and from the wire.

use matchwood_jit::{Reader, Wire};

use crate::schema::Type;

/// How deeply a value from a script may nest. Dropping a deeper one could overflow the host's stack.
pub(crate) const DEEPEST: usize = 1_000;

/// A type that can be passed to a script: a number, `bool`, `char`, a string, a slice, an array, a vector, a
/// tuple, an `Option`, a `Result`, a box or a reference of those, or a type with `#[derive(Value)]`.
pub trait Value {
    #[doc(hidden)]
    fn describe() -> Type;
    #[doc(hidden)]
    fn encode(&self, wire: &mut Wire);
}

/// A [`Value`] that borrows nothing, and so can also come from a script. A script's `&str` comes as a
/// `String`, and its `&[T]` as a `Vec<T>`.
pub trait OwnedValue: Value + Sized {
    #[doc(hidden)]
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self>;
}

/// Reads values from the wire.
pub struct Decoder<'w> {
    reader: Reader<'w>,
    depth: usize,
}

impl<'w> Decoder<'w> {
    #[inline]
    pub(crate) fn new(reader: Reader<'w>) -> Self {
        Self { reader, depth: 0 }
    }

    /// The next word.
    #[inline]
    pub fn word(&mut self) -> Option<u64> {
        self.reader.word()
    }

    fn nested<T>(&mut self, inside: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.depth += 1;
        let value = (self.depth <= DEEPEST).then(|| with_stack(|| inside(self))).flatten();
        self.depth -= 1;
        value
    }
}

/// Only through a box or a vector can a type contain itself, so that is where the stack is topped up.
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(32 << 10, 1 << 20, work)
}

macro_rules! scalars {
    ($($ty:ty: $to_word:expr, $from_word:expr;)*) => {$(
        impl Value for $ty {
            fn describe() -> Type {
                Type::Scalar(stringify!($ty))
            }

            #[inline]
            fn encode(&self, wire: &mut Wire) {
                wire.push($to_word(*self));
            }
        }

        impl OwnedValue for $ty {
            #[inline]
            fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
                decoder.word().and_then($from_word)
            }
        }
    )*};
    ($($int:ty)*) => { scalars!($($int: |value| value as u64, |word| Some(word as $int);)*); };
}

scalars!(i8 i16 i32 i64 isize u8 u16 u32 u64 usize);
scalars! {
    bool: u64::from, |word| Some(word != 0);
    char: u64::from, |word| char::from_u32(word as u32);
    f32: |value: f32| value.to_bits().into(), |word| Some(f32::from_bits(word as u32));
    f64: f64::to_bits, |word| Some(f64::from_bits(word));
}

macro_rules! tuples {
    ($(($($field:ident $index:tt),*))*) => {$(
        impl<$($field: Value),*> Value for ($($field,)*) {
            fn describe() -> Type {
                Type::Tuple(vec![$($field::describe()),*])
            }

            #[inline]
            fn encode(&self, _wire: &mut Wire) {
                $(self.$index.encode(_wire);)*
            }
        }

        impl<$($field: OwnedValue),*> OwnedValue for ($($field,)*) {
            #[inline]
            fn decode(_decoder: &mut Decoder<'_>) -> Option<Self> {
                Some(($($field::decode(_decoder)?,)*))
            }
        }
    )*};
}

tuples! {
    () (A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4) (A 0, B 1, C 2, D 3, E 4, F 5)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6) (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7) (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9) (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9, K 10)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9, K 10, L 11)
}

/// Types that cross as what they dereference to.
macro_rules! forwarded {
    ($([$($generics:tt)*] $ty:ty => $target:ty;)*) => {$(
        impl<$($generics)*> Value for $ty {
            fn describe() -> Type {
                <$target>::describe()
            }

            #[inline]
            fn encode(&self, wire: &mut Wire) {
                <$target>::encode(self, wire);
            }
        }
    )*};
}

forwarded! {
    [T: Value + ?Sized] &T => T;
    [] String => str;
    [T: Value] Vec<T> => [T];
}

impl Value for str {
    fn describe() -> Type {
        Type::Text
    }

    fn encode(&self, wire: &mut Wire) {
        wire.push_bytes(self.as_bytes());
    }
}

impl OwnedValue for String {
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        std::str::from_utf8(decoder.reader.bytes()?).ok().map(str::to_owned)
    }
}

impl<T: Value> Value for [T] {
    fn describe() -> Type {
        Type::Sequence(Box::new(T::describe()), None)
    }

    fn encode(&self, wire: &mut Wire) {
        wire.push(self.len() as u64);
        with_stack(|| self.iter().for_each(|element| element.encode(wire)));
    }
}

impl<T: OwnedValue> OwnedValue for Vec<T> {
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        decoder.nested(|decoder| (0..decoder.word()?).map(|_| T::decode(decoder)).collect())
    }
}

impl<T: Value, const N: usize> Value for [T; N] {
    fn describe() -> Type {
        Type::Sequence(Box::new(T::describe()), Some(N as u64))
    }

    fn encode(&self, wire: &mut Wire) {
        self[..].encode(wire);
    }
}

impl<T: OwnedValue, const N: usize> OwnedValue for [T; N] {
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        Vec::decode(decoder)?.try_into().ok()
    }
}

impl<T: Value> Value for Box<T> {
    fn describe() -> Type {
        Type::Boxed(Box::new(T::describe()))
    }

    fn encode(&self, wire: &mut Wire) {
        with_stack(|| T::encode(self, wire));
    }
}

impl<T: OwnedValue> OwnedValue for Box<T> {
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        decoder.nested(T::decode).map(Box::new)
    }
}

impl<T: Value> Value for Option<T> {
    fn describe() -> Type {
        let variants = || vec![("None", vec![]), ("Some", vec![("0", T::describe())])];
        Type::Named { name: "Option", args: vec![T::describe()], is_enum: true, variants }
    }

    #[inline]
    fn encode(&self, wire: &mut Wire) {
        wire.push(self.is_some().into());
        self.iter().for_each(|value| value.encode(wire));
    }
}

impl<T: OwnedValue> OwnedValue for Option<T> {
    #[inline]
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        if decoder.word()? == 0 { Some(None) } else { T::decode(decoder).map(Some) }
    }
}

impl<T: Value, E: Value> Value for Result<T, E> {
    fn describe() -> Type {
        let variants = || vec![("Ok", vec![("0", T::describe())]), ("Err", vec![("0", E::describe())])];
        Type::Named { name: "Result", args: vec![T::describe(), E::describe()], is_enum: true, variants }
    }

    #[inline]
    fn encode(&self, wire: &mut Wire) {
        wire.push(self.is_err().into());
        match self {
            Ok(value) => value.encode(wire),
            Err(error) => error.encode(wire),
        }
    }
}

impl<T: OwnedValue, E: OwnedValue> OwnedValue for Result<T, E> {
    #[inline]
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        if decoder.word()? == 0 { T::decode(decoder).map(Ok) } else { E::decode(decoder).map(Err) }
    }
}
