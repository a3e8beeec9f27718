//! Matchwood's matches: describes its types and patterns to `matchc` and [`coverage`](crate::coverage), and
//! turns what coverage finds into diagnostics.

mod conservative;
mod fix;
mod lower;
mod report;
mod types;
mod wide;

pub use lower::{Binders, Lowered};
pub(crate) use report::{check, is_exhaustive};

pub use types::{PatternTypes, Purpose};
