//! Types, constants, the typed tree, and the checker that builds it.

mod check;
mod fold;
mod infer;
mod ops;
mod scalar;
pub mod tree;
mod ty;
mod value;

pub(crate) use infer::{Inference, Sort};
pub use ops::{Align, BinaryOp, CompareOp, Mutability, Notation, Spec, UnaryOp};
pub use scalar::{Float, FloatType, IntType};
pub use ty::{Interner, Ty, TyKind};
pub use value::Value;
