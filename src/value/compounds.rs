//! Tuples, references, boxes, `Option` and `Result`.

use matchwood_jit::Writer;

use super::{Decoder, OwnedValue, Value, with_stack};
use crate::types::{Holding, Type, construction};

macro_rules! tuples {
    ($(($($field:ident $index:tt),*))*) => {$(
        impl<$($field: Value),*> Value for ($($field,)*) {
            fn describe() -> Type {
                Type::Tuple(vec![$($field::describe()),*])
            }

            #[inline]
            fn encode(&self, _writer: &mut Writer<'_>) {
                $(self.$index.encode(_writer);)*
            }

            fn literal(&self, _holding: Holding) -> Option<String> {
                let fields: &[String] = &[$(self.$index.literal(_holding)? + ","),*];
                Some(format!("({})", fields.concat()))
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
            fn encode(&self, writer: &mut Writer<'_>) {
                <$target>::encode(self, writer);
            }

            fn literal(&self, holding: Holding) -> Option<String> {
                <$target>::literal(self, holding)
            }

            fn encode_each<'v>(items: impl ExactSizeIterator<Item = &'v Self>, writer: &mut Writer<'_>) where Self: 'v {
                <$target>::encode_each(items.map(|item| &**item), writer);
            }
        }
    )*};
}

forwarded! {
    [T: Value + ?Sized] &T => T;
    [] String => str;
    [T: Value] Vec<T> => [T];
}

impl<T: Value> Value for Box<T> {
    fn describe() -> Type {
        Type::Boxed(Box::new(T::describe()))
    }

    fn encode(&self, writer: &mut Writer<'_>) {
        with_stack(|| T::encode(self, writer));
    }

    fn literal(&self, _: Holding) -> Option<String> {
        Some(format!("Box::new({})", T::literal(self, Holding::Owned)?))
    }

    fn encode_each<'v>(items: impl ExactSizeIterator<Item = &'v Self>, writer: &mut Writer<'_>)
    where
        Self: 'v,
    {
        T::encode_each(items.map(|item| &**item), writer);
    }
}

impl<T: OwnedValue> OwnedValue for Box<T> {
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        decoder.spend(size_of::<T>())?;
        decoder.nested::<T, Self>(|decoder| T::decode(decoder).map(Box::new))
    }

    fn decode_vec(decoder: &mut Decoder<'_>) -> Option<Vec<Self>> {
        let items = T::decode_vec(decoder)?;
        let mut boxes: Vec<Self> = decoder.vec_for(items.len())?;
        decoder.nested::<T, ()>(|_| {
            boxes.extend(items.into_iter().map(Box::new));
            Some(())
        })?;
        Some(boxes)
    }
}

impl<T: Value> Value for Option<T> {
    fn describe() -> Type {
        let variants = || vec![("None", vec![]), ("Some", vec![("0", T::describe())])];
        Type::Named { name: "Option", args: vec![T::describe()], is_enum: true, variants }
    }

    #[inline]
    fn encode(&self, writer: &mut Writer<'_>) {
        writer.word(self.is_some().into());
        self.iter().for_each(|value| value.encode(writer));
    }

    fn literal(&self, _: Holding) -> Option<String> {
        match self {
            Some(value) => construction("Some", &[("0", value.literal(Holding::Owned))]),
            None => construction("None", &[]),
        }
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
    fn encode(&self, writer: &mut Writer<'_>) {
        writer.word(self.is_err().into());
        match self {
            Ok(value) => value.encode(writer),
            Err(error) => error.encode(writer),
        }
    }

    fn literal(&self, _: Holding) -> Option<String> {
        match self {
            Ok(value) => construction("Ok", &[("0", value.literal(Holding::Owned))]),
            Err(error) => construction("Err", &[("0", error.literal(Holding::Owned))]),
        }
    }
}

impl<T: OwnedValue, E: OwnedValue> OwnedValue for Result<T, E> {
    #[inline]
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        if decoder.word()? == 0 { T::decode(decoder).map(Ok) } else { E::decode(decoder).map(Err) }
    }
}
