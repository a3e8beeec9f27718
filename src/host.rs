//! Functions that the host gives to scripts.

use std::sync::Arc;

use matchwood_jit::Wire;

use crate::schema::Type;
use crate::value::{DEEPEST, Decoder};
use crate::{OwnedValue, Value};

/// A function or closure that a script can call: up to eight [`OwnedValue`] parameters, and a [`Value`] result.
pub trait HostFunction<Args, Output>: Send + Sync + 'static {
    #[doc(hidden)]
    fn invoke(&self, args: Args) -> Output;
}

macro_rules! arities {
    ($(($($param:ident $index:tt),*))*) => {$(
        impl<Callee, Output, $($param),*> HostFunction<($($param,)*), Output> for Callee
        where
            Callee: Fn($($param),*) -> Output + Send + Sync + 'static,
        {
            fn invoke(&self, _args: ($($param,)*)) -> Output {
                self($(_args.$index),*)
            }
        }
    )*};
}

arities! {
    () (A 0) (A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3) (A 0, B 1, C 2, D 3, E 4) (A 0, B 1, C 2, D 3, E 4, F 5)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6) (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7)
}

/// A host function with its types taken away.
#[derive(Clone)]
pub(crate) struct Registered {
    pub(crate) name: String,
    pub(crate) arguments: Type,
    pub(crate) result: Type,
    pub(crate) call: matchwood_jit::HostFunction,
}

impl Registered {
    pub(crate) fn new<Args: OwnedValue, Output: Value>(name: &str, function: impl HostFunction<Args, Output>) -> Self {
        let call = move |wire: &mut Wire| {
            let Some(args) = Args::decode(&mut Decoder::new(wire.reader())) else {
                // The runtime turns this into a fault. It is no bug, so the panic hook is not told.
                std::panic::resume_unwind(Box::new(format!("its argument is nested more than {DEEPEST} levels deep")))
            };
            let result = function.invoke(args);
            wire.clear();
            result.encode(wire);
        };
        Self { name: name.to_owned(), arguments: Args::describe(), result: Output::describe(), call: Arc::new(call) }
    }

    /// How the script sees it, or `None` if its name is not one that a script could write.
    pub(crate) fn declaration(&self) -> Option<String> {
        let is_name = self.name.starts_with(|c: char| c.is_ascii_alphabetic())
            && self.name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let params = if let Type::Tuple(params) = &self.arguments { &params[..] } else { &[] };
        let params: Vec<String> = params.iter().map(|param| format!("_: {}", param.as_parameter())).collect();
        is_name.then(|| format!("fn r#{}({}) -> {};\n", self.name, params.join(", "), self.result))
    }
}
