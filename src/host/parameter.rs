//! What a host function may take.

use std::any::{Any, type_name};
use std::ops::{Deref, DerefMut};

use matchwood_jit::HostCall;

use crate::types::Type;
use crate::value::{Decoder, Elements};
use crate::{HostError, OwnedValue, Value};

/// A parameter of a host function: an [`OwnedValue`], a `&str`, a `&[T]` or a [`Context`].
pub trait HostParameter {
    /// What has been read, and what the function is given of it.
    #[doc(hidden)]
    type Held<'w>;
    #[doc(hidden)]
    type Lent<'a>;

    /// `None` if the script does not pass it.
    #[doc(hidden)]
    fn describe() -> Option<Type>;
    #[doc(hidden)]
    fn take<'w>(arguments: &mut Arguments<'w>) -> Result<Self::Held<'w>, HostError>;
    #[doc(hidden)]
    fn lend<'a>(held: &'a mut Self::Held<'_>) -> Self::Lent<'a>;
}

/// The value that the host lent to this call with [`Call::context`](crate::Call::context). Scripts do not see this
/// parameter. If the call has no context, or one of another type, it ends with a fault.
#[derive(Debug)]
pub struct Context<'c, T>(&'c mut T);

/// The arguments of one call.
pub struct Arguments<'w> {
    decoder: Decoder<'w>,
    context: Option<&'w mut dyn Any>,
}

impl<'w> Arguments<'w> {
    #[inline]
    pub(super) fn new(call: &'w mut HostCall<'_>) -> Self {
        let (reader, context) = call.arguments();
        Self { decoder: Decoder::new(reader), context }
    }

    #[inline]
    pub(super) fn read<T>(&mut self, step: impl FnOnce(&mut Decoder<'w>) -> Option<T>) -> Result<T, HostError> {
        self.decoder.read(step).map_err(|unfit| HostError::of_argument(*unfit))
    }
}

impl<T: OwnedValue> HostParameter for T {
    type Held<'w> = Option<T>;
    type Lent<'a> = T;

    fn describe() -> Option<Type> {
        Some(<T as Value>::describe())
    }

    fn take(arguments: &mut Arguments<'_>) -> Result<Option<T>, HostError> {
        arguments.read(T::decode).map(Some)
    }

    fn lend(held: &mut Option<T>) -> T {
        held.take().expect("each argument is lent once")
    }
}

impl HostParameter for &str {
    type Held<'w> = &'w str;
    type Lent<'a> = &'a str;

    fn describe() -> Option<Type> {
        Some(Type::Text)
    }

    fn take<'w>(arguments: &mut Arguments<'w>) -> Result<&'w str, HostError> {
        arguments.read(|decoder| decoder.reader.text())
    }

    fn lend<'a>(held: &'a mut &str) -> &'a str {
        held
    }
}

impl<T: OwnedValue + 'static> HostParameter for &[T] {
    type Held<'w> = Elements<'w, T>;
    type Lent<'a> = &'a [T];

    fn describe() -> Option<Type> {
        Some(<[T] as Value>::describe())
    }

    fn take<'w>(arguments: &mut Arguments<'w>) -> Result<Elements<'w, T>, HostError> {
        arguments.read(T::decode_slice)
    }

    fn lend<'a>(held: &'a mut Elements<'_, T>) -> &'a [T] {
        match held {
            Elements::Borrowed(elements) => elements,
            Elements::Owned(elements) => elements,
        }
    }
}

impl<T: Any> HostParameter for Context<'_, T> {
    type Held<'w> = &'w mut T;
    type Lent<'a> = Context<'a, T>;

    fn describe() -> Option<Type> {
        None
    }

    fn take<'w>(arguments: &mut Arguments<'w>) -> Result<&'w mut T, HostError> {
        let context = arguments.context.take().and_then(<dyn Any>::downcast_mut);
        context
            .ok_or_else(|| HostError::new(format!("the call was given no context of the type `{}`", type_name::<T>())))
    }

    fn lend<'a>(held: &'a mut &mut T) -> Context<'a, T> {
        Context(held)
    }
}

impl<T> Deref for Context<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

impl<T> DerefMut for Context<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0
    }
}
