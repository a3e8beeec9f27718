//! Unification, and finding the function that a bound stands for.

mod dispatch;
mod infer;

pub(crate) use infer::{Inference, Sort};
