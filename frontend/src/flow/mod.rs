//! The order of evaluation, and the checks that depend on it.
//!
//! A typed body is lowered once, to a [`Graph`]. The checks read that graph, and so does the code generator, so the
//! two cannot disagree about what happens when.

mod capture;
mod contents;
mod graph;
mod instances;
mod loans;
mod lower;
mod mutability;

pub(crate) use capture::Closures;
pub use graph::*;
pub(crate) use instances::{Graphs, Instances};
pub use instances::{Instance, InstanceId};

pub(crate) use mutability::check_mutability;
