//! The rule sets that `#![rules(…)]` names: what "exhaustive" means.

use std::fmt;
use std::str::FromStr;

/// What it takes for a match to be exhaustive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rules {
    /// Every value is matched, as in Rust.
    #[default]
    Exact,
    /// As `Exact`, but only an irrefutable pattern covers an integer.
    OpenIntegers,
    /// There is an irrefutable arm, or each variant has an arm with an irrefutable payload.
    Conservative,
    /// A match need not be. If it is not, it yields an `Option`.
    ImplicitNone,
}

/// A name that is not one of the [`Rules`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("unknown rule set `{0}`: use exact, open-integers, conservative or implicit-none")]
pub struct UnknownRules(String);

impl Rules {
    /// Every rule set.
    pub const ALL: &[Self] = &[Self::Exact, Self::OpenIntegers, Self::Conservative, Self::ImplicitNone];

    /// Its name on the command line.
    pub const fn name(self) -> &'static str {
        ["exact", "open-integers", "conservative", "implicit-none"][self as usize]
    }
}

impl FromStr for Rules {
    type Err = UnknownRules;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::ALL
            .iter()
            .copied()
            .find(|rules| rules.name() == name.replace('_', "-"))
            .ok_or_else(|| UnknownRules(name.to_owned()))
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
