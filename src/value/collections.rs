//! Slices, vectors, arrays, maps and sets.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::hash::{BuildHasher, Hash};

use matchwood_jit::Writer;

use super::{Decoder, OwnedValue, Unfit, Value, with_stack};
use crate::types::{Holding, Type};

fn list<T: Value>(items: &[T], holding: Holding) -> Option<String> {
    Some(items.iter().map(|item| item.literal(holding)).collect::<Option<Vec<String>>>()?.join(", "))
}

impl<T: Value> Value for [T] {
    fn describe() -> Type {
        Type::Sequence(Box::new(T::describe()), None)
    }

    #[inline]
    fn encode(&self, writer: &mut Writer<'_>) {
        T::encode_slice(self, writer);
    }

    fn literal(&self, holding: Holding) -> Option<String> {
        Some(format!("{}[{}]", if holding == Holding::Borrowed { "&" } else { "vec!" }, list(self, holding)?))
    }
}

impl<T: OwnedValue> OwnedValue for Vec<T> {
    #[inline]
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        T::decode_vec(decoder)
    }
}

impl<T: Value, const N: usize> Value for [T; N] {
    fn describe() -> Type {
        Type::Sequence(Box::new(T::describe()), Some(N as u64))
    }

    #[inline]
    fn encode(&self, writer: &mut Writer<'_>) {
        T::encode_slice(self, writer);
    }

    fn literal(&self, holding: Holding) -> Option<String> {
        Some(format!("[{}]", list(self, holding)?))
    }
}

impl<T: OwnedValue, const N: usize> OwnedValue for [T; N] {
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        let items = T::decode_vec(decoder)?;
        if items.len() != N {
            return decoder.fail(Unfit::Length { expected: N, found: items.len() });
        }
        // Whatever holds the array counts it.
        decoder.reader.refund(size_of::<Self>());
        items.try_into().ok()
    }
}

/// Reads the entries of a map or a set, whose table or tree may be half empty.
fn collect<T: OwnedValue, C: FromIterator<T>>(decoder: &mut Decoder<'_>) -> Option<C> {
    /// The entries that the smallest node of a tree has room for.
    const LEAST: usize = 11;
    let entries = T::decode_vec(decoder)?;
    decoder.spend(if entries.is_empty() { 0 } else { entries.len().max(LEAST) * size_of::<T>() })?;
    decoder.nested::<T, C>(|_| Some(entries.into_iter().collect()))
}

macro_rules! keyed {
    ($($map:ident, $set:ident, [$($key:tt)*] $(, $hasher:ident)?;)*) => {$(
        impl<K: Value, V: Value $(, $hasher)?> Value for $map<K, V $(, $hasher)?> {
            fn describe() -> Type {
                Type::Keyed(stringify!($map), vec![K::describe(), V::describe()])
            }

            fn encode(&self, writer: &mut Writer<'_>) {
                writer.word(self.len() as u64);
                with_stack(|| self.iter().for_each(|entry| entry.encode(writer)));
            }
        }

        impl<K: OwnedValue + $($key)*, V: OwnedValue $(, $hasher: BuildHasher + Default)?> OwnedValue for $map<K, V $(, $hasher)?> {
            fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
                collect::<(K, V), Self>(decoder)
            }
        }

        impl<K: Value $(, $hasher)?> Value for $set<K $(, $hasher)?> {
            fn describe() -> Type {
                Type::Keyed(stringify!($set), vec![K::describe()])
            }

            fn encode(&self, writer: &mut Writer<'_>) {
                K::encode_each(self.iter(), writer);
            }
        }

        impl<K: OwnedValue + $($key)* $(, $hasher: BuildHasher + Default)?> OwnedValue for $set<K $(, $hasher)?> {
            fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
                collect::<K, Self>(decoder)
            }
        }
    )*};
}

keyed! {
    HashMap, HashSet, [Eq + Hash], S;
    BTreeMap, BTreeSet, [Ord];
}
