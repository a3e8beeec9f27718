#![doc = include_str!("../docs/embedding.md")]

mod engine;
mod error;
mod host;
mod instance;
mod load;
mod program;
mod schema;
mod signature;
mod types;
mod value;

pub use engine::Engine;
pub use error::{CompileError, Diagnostic, Error};
pub use host::{Context, HostError, HostFunction, HostMethod, HostParameter, HostResult};
pub use instance::{Instance, Method};
pub use matchc::Strategy;
#[cfg(feature = "derive")]
pub use matchwood_derive::Value;
pub use matchwood_frontend::{Level, Position, Rules};
pub use matchwood_jit::{Call, CancelToken, Fault, FaultKind, Frame};
pub use program::{Function, Program};
pub use signature::{Parameter, Role, Signature};
pub use value::{Opaque, OwnedValue, Value};

/// What the derive's output needs. It is no part of the interface.
#[doc(hidden)]
pub mod __private {
    pub use matchwood_jit::Writer;

    pub use crate::types::{Holding, Type, construction};
    pub use crate::value::Decoder;
}
