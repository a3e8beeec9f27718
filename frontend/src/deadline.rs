//! The host's bound on the time that a compile takes.

use std::time::{Duration, Instant};

use crate::Diagnostic;

/// The moment at which compiling gives up. By default there is none.
#[derive(Clone, Copy, Debug, Default)]
pub struct Deadline(Option<Instant>);

impl Deadline {
    /// So long from now.
    pub fn after(limit: Duration) -> Self {
        Self(Instant::now().checked_add(limit))
    }

    /// An error, if it has passed.
    pub fn check(self) -> Result<(), Box<Diagnostic>> {
        match self.0 {
            Some(deadline) if Instant::now() > deadline => Err(Diagnostic::unplaced("compiling took too long").into()),
            _ => Ok(()),
        }
    }
}
