//! Functions that the host gives to scripts.

mod declarations;
mod error;
mod parameter;

use std::sync::Arc;

pub(crate) use declarations::Declarations;
pub use error::HostError;
use matchwood_jit::HostCall;
use parameter::Arguments;
pub use parameter::{Context, HostParameter};

use crate::types::Type;
use crate::{Opaque, OwnedValue, Value};

/// A function or closure that a script can call: up to eight [`HostParameter`]s, and a [`HostResult`].
pub trait HostFunction<Args, Output>: Send + Sync + 'static {
    #[doc(hidden)]
    fn register(self, name: &str) -> Registered;
}

/// The same, but with a `&T` of an [`Opaque`] type before those.
pub trait HostMethod<T, Args, Output>: Send + Sync + 'static {
    #[doc(hidden)]
    fn register(self, name: &str) -> Registered;
}

/// What a host function may return: a [`Value`], or a `Result<_, HostError>` whose error ends the script's call.
pub trait HostResult {
    #[doc(hidden)]
    type Value: Value;
    #[doc(hidden)]
    fn into_value(self) -> Result<Self::Value, HostError>;
}

impl<T: Value> HostResult for T {
    type Value = T;

    fn into_value(self) -> Result<T, HostError> {
        Ok(self)
    }
}

impl<T: Value> HostResult for Result<T, HostError> {
    type Value = T;

    fn into_value(self) -> Self {
        self
    }
}

/// A host function with its types taken away.
#[doc(hidden)]
#[derive(Clone)]
pub struct Registered {
    pub(crate) name: String,
    /// The opaque type whose method it is. Its first parameter is then of that.
    pub(crate) owner: Option<&'static str>,
    pub(crate) params: Vec<Type>,
    pub(crate) result: Type,
    pub(crate) call: matchwood_jit::HostFunction,
}

impl Registered {
    fn new<Output: HostResult>(
        name: &str,
        owner: Option<&'static str>,
        params: &[Option<Type>],
        invoke: impl Fn(&mut Arguments<'_>) -> Result<Output, HostError> + Send + Sync + 'static,
    ) -> Self {
        let call = move |mut call: HostCall<'_>| {
            let result =
                invoke(&mut Arguments::new(&mut call)).and_then(Output::into_value).map_err(|error| error.0)?;
            result.encode(&mut call.result());
            Ok(())
        };
        let params = owner.map(Type::Opaque).into_iter().chain(params.iter().flatten().cloned()).collect();
        Self { name: name.to_owned(), owner, params, result: Output::Value::describe(), call: Arc::new(call) }
    }

    /// What errors call it.
    pub(crate) fn full_name(&self) -> String {
        self.owner.map_or_else(|| self.name.clone(), |owner| format!("{owner}::{}", self.name))
    }
}

// Of the two bounds on a callee, the first tells the compiler what its parameters are, and the second lets them borrow.
macro_rules! arities {
    ($(($($param:ident $index:tt),*))*) => {$(
        impl<Callee, Output: HostResult, $($param: HostParameter),*> HostFunction<($($param,)*), Output> for Callee
        where
            Callee: Fn($($param),*) -> Output + for<'a> Fn($($param::Lent<'a>),*) -> Output + Send + Sync + 'static,
        {
            fn register(self, name: &str) -> Registered {
                fn lend<$($param,)* Output>(callee: impl Fn($($param),*) -> Output, _args: ($($param,)*)) -> Output {
                    callee($(_args.$index),*)
                }
                Registered::new(name, None, &[$($param::describe()),*], move |_arguments| {
                    let _held = &mut ($($param::take(_arguments)?,)*);
                    Ok(lend::<$($param::Lent<'_>,)* Output>(&self, ($($param::lend(&mut _held.$index),)*)))
                })
            }
        }

        impl<Callee, T: Opaque, Output: HostResult, $($param: HostParameter),*> HostMethod<T, ($($param,)*), Output> for Callee
        where
            Callee: Fn(&T, $($param),*) -> Output + for<'a> Fn(&T, $($param::Lent<'a>),*) -> Output + Send + Sync + 'static,
        {
            fn register(self, name: &str) -> Registered {
                fn lend<T, $($param,)* Output>(callee: impl Fn(&T, $($param),*) -> Output, object: &T, _args: ($($param,)*)) -> Output {
                    callee(object, $(_args.$index),*)
                }
                Registered::new(name, Some(T::NAME), &[$($param::describe()),*], move |arguments| {
                    let object = arguments.read(Arc::<T>::decode)?;
                    let _held = &mut ($($param::take(arguments)?,)*);
                    Ok(lend::<T, $($param::Lent<'_>,)* Output>(&self, &object, ($($param::lend(&mut _held.$index),)*)))
                })
            }
        }
    )*};
}

arities! {
    () (A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4) (A 0, B 1, C 2, D 3, E 4, F 5)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6) (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7)
}
