//! How a host function ends a script's call.

use std::fmt;

use matchwood_jit::Refusal;

use crate::value::{DEEPEST, Unfit};
use crate::{Error, FaultKind};

/// Ends the call that reached a host function, with [`FaultKind::HostError`]. The script cannot catch it.
///
/// `?` makes one of any error. If that is a limit which a nested call met, the outer call ends with the same kind.
#[derive(Clone, Debug)]
pub struct HostError(pub(super) Refusal);

impl HostError {
    /// One with this message.
    pub fn new(message: impl fmt::Display) -> Self {
        Self(Refusal::new(FaultKind::HostError, &message.to_string()))
    }

    pub(super) fn of_argument(unfit: Unfit) -> Self {
        let reason = match unfit {
            Unfit::TooLarge(refusal) => return Self(refusal),
            Unfit::TooDeep => format!("is nested more than {DEEPEST} levels deep"),
            Unfit::Length { expected, found } => format!("has {found} elements where it takes {expected}"),
            Unfit::Invalid => "is not an object that the host gave".to_owned(),
        };
        Self(Refusal::new(FaultKind::HostPanic, &format!("an argument of a host function {reason}")))
    }
}

impl<E: std::error::Error + 'static> From<E> for HostError {
    fn from(error: E) -> Self {
        use FaultKind::{Cancelled, OutOfMemory, OutOfTime, StackOverflow};
        match (&error as &dyn std::error::Error).downcast_ref::<Error>().and_then(Error::fault) {
            Some(fault) if matches!(fault.kind, StackOverflow | OutOfMemory | OutOfTime | Cancelled) => {
                Self(Refusal::new(fault.kind, &fault.message))
            }
            _ => Self::new(error),
        }
    }
}

impl fmt::Display for HostError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
