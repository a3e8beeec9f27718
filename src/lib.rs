#![doc = include_str!("../docs/embedding.md")]

mod engine;
mod error;
mod host;
mod program;
mod schema;
mod value;

pub use engine::Engine;
pub use error::{CompileError, Diagnostic, Error};
pub use host::HostFunction;
pub use matchc::Strategy;
#[cfg(feature = "derive")]
pub use matchwood_derive::Value;
pub use matchwood_frontend::{Level, Position, Rules};
pub use matchwood_jit::{Fault, FaultKind};
pub use program::{Function, Program};
pub use value::{OwnedValue, Value};

/// What the derive's output needs. It is no part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use matchwood_jit::Wire;

    pub use crate::schema::Type;
    pub use crate::value::Decoder;
}
