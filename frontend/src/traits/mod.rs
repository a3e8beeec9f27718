//! Unification, proving bounds, and finding the code that a trait's function stands for.

mod conformance;
mod infer;
mod normalise;
mod solve;
mod target;

pub(crate) use infer::{Inference, Sort};
pub(crate) use solve::{Solver, Strictness, Unmet};
pub(crate) use target::Target;
