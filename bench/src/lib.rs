//! Measures Matchwood's strategies against each other and against rustc.
//!
//! [`compare`] is what `matchwood compare` runs. The crate's own program runs the whole benchmark suite.

mod compare;
mod rustc;
mod samples;
mod table;

pub use compare::{Comparison, Plan, Progress, Study, compare};
pub use rustc::{build_with_flags, build_with_rustc};
pub use samples::Samples;
pub use table::Table;
