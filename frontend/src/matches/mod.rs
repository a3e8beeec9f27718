//! Matchwood's matches: describes its types and patterns to `matchc` and [`coverage`](crate::coverage), and
//! turns what coverage finds into diagnostics.

mod fix;
mod lower;
mod report;
mod rules;
mod types;

pub(crate) use lower::range_keys;
pub use lower::{Binders, Lowered};
pub(crate) use report::{check, is_exhaustive};
pub use rules::{Rules, UnknownRules};
pub(crate) use types::scalar_of;
pub use types::{PatternTypes, Purpose};
