//! Exhaustiveness and reachability, for any language that implements [`matchc::Types`].
//!
//! Both rest on one question (Maranget, "Warnings for pattern matching", 2007): is a row *useful*, that is,
//! does some value match it and no row above it? An arm is reachable if it is useful. A match is exhaustive
//! if a wildcard after the last arm would not be.
//!
//! ```text
//! (true, _)        Split on the first place.     true:   (_)  ·  ·        row 0 is useful
//! (_, true)                                      false:  ·  (true)  (true)
//! (false, true)    Split that on the second.       true:  row 1 is useful, and hides row 2
//!                                                  false: no row is left, so (false, false) is missing
//! ```
//!
//! The question is NP-hard, so each function here has a budget of steps that grows with the size of the
//! patterns. Past it they fail; they never guess.

mod blame;
mod overlap;
mod rows;
mod split;
mod useful;
mod witness;

use matchc::{Arm, ArmId, Budget, Bump, Interval, Pattern, TooLarge, Types};

/// The values that no arm matches.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Missing<'p> {
    /// Patterns for them, none overlapping another. Empty if the match is exhaustive. `_` also stands for
    /// "any other" string or float.
    pub patterns: Vec<Pattern<'p>>,
    /// How many such patterns there are, of which at most a thousand are listed.
    pub count: usize,
    /// Whether there may be more than `count`.
    pub is_cut_short: bool,
}

/// An arm, or one alternative in it, that can never be taken.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unreachable<'p> {
    /// The arm.
    pub arm: ArmId,
    /// The alternative, or else the arm's whole pattern.
    pub pattern: &'p Pattern<'p>,
    /// The first earlier arm or alternative that covers it, or else those that do so together.
    pub covered_by: Vec<&'p Pattern<'p>>,
}

/// A part of a range that can never select its arm, because an earlier range takes it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overlap<'p> {
    /// The arm.
    pub arm: ArmId,
    /// The range.
    pub range: &'p Pattern<'p>,
    /// The part, and the earlier range that takes it.
    pub taken: Vec<(Interval, &'p Pattern<'p>)>,
}

/// The values of type `ty` that the arms miss. A guarded arm covers nothing.
pub fn missing<'p, T: Types>(
    types: &T,
    ty: T::Type,
    arms: &[Arm<'p>],
    arena: &'p Bump,
) -> Result<Missing<'p>, TooLarge> {
    witness::missing(rows::Rows::new(types, ty, budget(arms)), arms, arena)
}

/// The arms and alternatives that can never be taken, in order. An arm that is wholly dead comes once.
pub fn unreachable<'p, T: Types>(
    types: &T,
    ty: T::Type,
    arms: &[Arm<'p>],
    arena: &'p Bump,
) -> Result<Vec<Unreachable<'p>>, TooLarge> {
    let mut dead = useful::unreachable(rows::Rows::new(types, ty, budget(arms)), arms)?;
    blame::assign(rows::Rows::new(types, ty, budget(arms)), arms, &mut dead, arena);
    Ok(dead)
}

/// The ranges that lose some of their values to an earlier arm's range. An earlier single value is no overlap.
pub fn overlaps<'p, T: Types>(types: &T, ty: T::Type, arms: &[Arm<'p>]) -> Result<Vec<Overlap<'p>>, TooLarge> {
    overlap::find(rows::Rows::new(types, ty, budget(arms)), arms)
}

fn budget(arms: &[Arm<'_>]) -> Budget {
    Budget::new(5_000_000 + 200 * arms.iter().map(|arm| arm.pattern.size()).sum::<usize>())
}

/// A pattern's identity: equal patterns in different places are different things to report.
pub(crate) type Address = usize;

pub(crate) fn address(pattern: &Pattern<'_>) -> Address {
    std::ptr::from_ref(pattern).addr()
}
