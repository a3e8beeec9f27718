//! The host's values, to and from the wire.

mod collections;
mod compounds;
mod decoder;
mod scalars;

use std::any::Any;
use std::sync::Arc;

pub use decoder::Decoder;
pub(crate) use decoder::{DEEPEST, Unfit};
use matchwood_jit::Writer;

use crate::types::{Holding, Type};

/// A type that can be passed to a script: a number, `bool`, `char`, a string, a slice, an array, a vector, a map, a
/// set, a tuple, an `Option`, a `Result`, a box or a reference of those, a type with `#[derive(Value)]`, or an `Arc` of
/// an [`Opaque`] type.
pub trait Value {
    #[doc(hidden)]
    fn describe() -> Type;

    #[doc(hidden)]
    fn encode(&self, writer: &mut Writer<'_>);

    /// An expression that makes it, if there can be one in a constant.
    #[doc(hidden)]
    fn literal(&self, _holding: Holding) -> Option<String> {
        None
    }

    /// Writes a sequence of them. Scalars do it as one copy.
    #[doc(hidden)]
    fn encode_each<'v>(items: impl ExactSizeIterator<Item = &'v Self>, writer: &mut Writer<'_>)
    where
        Self: 'v,
    {
        writer.word(items.len() as u64);
        with_stack(|| items.for_each(|item| item.encode(writer)));
    }

    #[doc(hidden)]
    #[inline]
    fn encode_slice(items: &[Self], writer: &mut Writer<'_>)
    where
        Self: Sized,
    {
        Self::encode_each(items.iter(), writer);
    }
}

/// A [`Value`] that borrows nothing, and so can also come from a script. A script's `&str` comes as a
/// `String`, and its `&[T]` as a `Vec<T>`.
pub trait OwnedValue: Value + Sized {
    #[doc(hidden)]
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self>;

    /// Reads a sequence of them. Scalars stay where they are.
    #[doc(hidden)]
    fn decode_slice<'w>(decoder: &mut Decoder<'w>) -> Option<Elements<'w, Self>> {
        Self::decode_vec(decoder).map(Elements::Owned)
    }

    #[doc(hidden)]
    fn decode_vec(decoder: &mut Decoder<'_>) -> Option<Vec<Self>> {
        decoder.nested::<Self, _>(|decoder| {
            let length = usize::try_from(decoder.word()?).ok()?;
            let mut items: Vec<Self> = decoder.vec_for(length)?;
            for _ in 0..length {
                items.push(Self::decode(decoder)?);
            }
            Some(items)
        })
    }
}

/// A sequence that has been read.
#[doc(hidden)]
pub enum Elements<'w, T> {
    Borrowed(&'w [T]),
    Owned(Vec<T>),
}

/// A type of the host whose inside scripts cannot see. It crosses as an `Arc`, with no copy, and scripts use it through
/// the methods that [`Engine::method`](crate::Engine::method) gives it.
pub trait Opaque: Any + Send + Sync {
    /// What scripts call it.
    const NAME: &'static str;
}

impl<T: Opaque> Value for Arc<T> {
    fn describe() -> Type {
        Type::Opaque(T::NAME)
    }

    fn encode(&self, writer: &mut Writer<'_>) {
        writer.object(self.clone());
    }
}

impl<T: Opaque> OwnedValue for Arc<T> {
    fn decode(decoder: &mut Decoder<'_>) -> Option<Self> {
        decoder.reader.object()?.clone().downcast().ok()
    }
}

/// Only through a box or a collection can a type contain itself, so that is where the stack is topped up.
fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(32 << 10, 1 << 20, work)
}
