//! Exponential work is counted in steps, so that results do not depend on the machine.

/// The steps that an algorithm may still take.
#[derive(Clone, Debug)]
pub struct Budget(usize);

/// The work outgrew its budget.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the match is too large for this strategy")]
pub struct TooLarge;

impl Budget {
    /// How deep an algorithm may recurse: it goes one level down for each place tested on a path.
    pub const MAX_DEPTH: usize = 2_000;

    /// A budget of so many steps.
    pub fn new(steps: usize) -> Self {
        Self(steps)
    }

    /// Takes `steps` from the budget. Once it has failed, it always fails.
    pub fn spend(&mut self, steps: usize) -> Result<(), TooLarge> {
        self.0 = self.0.saturating_sub(steps);
        if self.0 == 0 { Err(TooLarge) } else { Ok(()) }
    }

    /// Spends `steps` in a call at the given recursion depth.
    pub fn descend(&mut self, depth: usize, steps: usize) -> Result<(), TooLarge> {
        if depth > Self::MAX_DEPTH { Err(TooLarge) } else { self.spend(steps) }
    }
}
