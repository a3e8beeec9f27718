//! Types, constants and the typed tree: the words that the later stages speak.

mod ids;
mod keys;
pub mod tree;
mod ty;
mod value;

pub use ids::{AdtId, FunctionId, OperationId, TraitId};
pub(crate) use keys::{range_keys, scalar_of, wide_range};
pub use ty::{Interner, Ty, TyKind};
pub use value::Value;

pub use crate::syntax::{Align, BinaryOp, CompareOp, Float, FloatType, IntType, Mutability, Notation, Spec, UnaryOp};
