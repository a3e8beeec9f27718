//! Numbers, `bool`, `char` and strings.

use matchwood_jit::Writer;

use super::{Decoder, Elements, OwnedValue, Value};
use crate::types::{Holding, Type};

macro_rules! scalars {
    ($($ty:ty: $to_word:expr, $from_word:expr, $literal:expr;)*) => {$(
        impl Value for $ty {
            fn describe() -> Type {
                Type::Scalar(stringify!($ty))
            }

            #[inline]
            fn encode(&self, writer: &mut Writer<'_>) {
                writer.word($to_word(*self));
            }

            fn literal(&self, _: Holding) -> Option<String> {
                Some($literal(*self))
            }

            fn encode_each<'v>(items: impl ExactSizeIterator<Item = &'v Self>, writer: &mut Writer<'_>) {
                writer.plain(&items.copied().collect::<Vec<Self>>());
            }

            #[inline]
            fn encode_slice(items: &[Self], writer: &mut Writer<'_>) {
                writer.plain(items);
            }
        }

        impl OwnedValue for $ty {
            #[inline]
            fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
                decoder.word().and_then($from_word)
            }

            #[inline]
            fn decode_slice<'w>(decoder: &mut Decoder<'w>) -> Option<Elements<'w, Self>> {
                decoder.reader.plain().map(Elements::Borrowed)
            }

            #[inline]
            fn decode_vec(decoder: &mut Decoder<'_>) -> Option<Vec<Self>> {
                let items: &[Self] = decoder.reader.plain()?;
                let mut copy = decoder.vec_for(items.len())?;
                copy.extend_from_slice(items);
                Some(copy)
            }
        }
    )*};
    ($($int:ty)*) => { scalars!($($int: |value| value as u64, |word| Some(word as $int), debug;)*); };
}

scalars!(i8 i16 i32 i64 isize u8 u16 u32 u64 usize);
scalars! {
    bool: u64::from, |word| Some(word != 0), debug;
    char: u64::from, |word| char::from_u32(word as u32), debug;
    f32: |value: f32| value.to_bits().into(), |word| Some(f32::from_bits(word as u32)), float;
    f64: f64::to_bits, |word| Some(f64::from_bits(word)), float;
}

fn debug(value: impl std::fmt::Debug) -> String {
    format!("{value:?}")
}

fn float<F: std::fmt::Debug>(value: F) -> String {
    let ty = std::any::type_name::<F>();
    debug(value).replace("inf", &format!("{ty}::INFINITY")).replace("NaN", &format!("{ty}::NAN"))
}

impl Value for str {
    fn describe() -> Type {
        Type::Text
    }

    #[inline]
    fn encode(&self, writer: &mut Writer<'_>) {
        writer.text(self);
    }

    fn literal(&self, holding: Holding) -> Option<String> {
        Some(if holding == Holding::Borrowed { debug(self) } else { format!("{self:?}.to_owned()") })
    }
}

impl OwnedValue for String {
    #[inline]
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        let text = decoder.reader.text()?;
        decoder.spend(text.len()).map(|()| text.to_owned())
    }
}
