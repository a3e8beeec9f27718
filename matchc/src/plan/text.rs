//! A test on a string, as branches: narrow the cases down by length and single bytes, then compare once.
//!
//! ```text
//! "if" | "in" | "else"      length ┬ 2 ─ byte 1 ┬ 'f' ─ is it "if"?
//!                                  │            └ 'n' ─ is it "in"?
//!                                  └ 4 ─ is it "else"?
//! ```

use super::{Switch, cost};
use crate::{Edge, Interval, Key, Steps};

/// The steps that find the one case that a string can be.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TextPlan {
    /// It is none of them.
    Miss,
    /// It is the case with this index, or none: compare them.
    Compare(usize),
    /// Branch on a part of the string. Each edge of the switch is an index into the plans.
    Branch(Probe, Switch, Vec<Self>),
}

/// A part of a string.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Probe {
    /// Its length.
    Length,
    /// The byte at this offset. An earlier branch has shown that there is one.
    Byte(usize),
}

type Case = (Box<[u8]>, Edge);

impl Probe {
    /// The keys that it can yield.
    pub fn bounds(self) -> Interval {
        Interval::new(0, if self == Self::Length { i64::MAX.into() } else { 255 })
    }

    fn of(self, text: &[u8]) -> Option<Key> {
        match self {
            Self::Length => Some(text.len() as Key),
            Self::Byte(offset) => text.get(offset).map(|&byte| byte.into()),
        }
    }
}

impl TextPlan {
    pub(super) fn new(cases: &[Case]) -> Self {
        Self::narrow(cases, &mut (0..cases.len()).collect::<Vec<_>>(), Some(Probe::Length))
    }

    fn narrow(cases: &[Case], candidates: &mut [usize], first: Option<Probe>) -> Self {
        if let &mut [only] = candidates {
            return Self::Compare(only);
        }
        let probe = first.unwrap_or_else(|| {
            let variety = |&offset: &usize| {
                let mut seen = [false; 256];
                candidates
                    .iter()
                    .filter(|&&case| !std::mem::replace(&mut seen[usize::from(cases[case].0[offset])], true))
                    .count()
            };
            Probe::Byte((0..cases[candidates[0]].0.len()).rev().max_by_key(variety).unwrap_or(0))
        });
        let key = |case: usize| probe.of(&cases[case].0).unwrap_or(0);
        candidates.sort_by_key(|&case| key(case));
        let (mut plans, mut pieces) = (vec![Self::Miss], vec![(0, Edge::new(0))]);
        for group in candidates.chunk_by_mut(|&a, &b| key(a) == key(b)) {
            pieces.extend([(key(group[0]), Edge::new(plans.len())), (key(group[0]) + 1, Edge::new(0))]);
            plans.push(Self::narrow(cases, group, None));
        }
        Self::Branch(probe, Switch::even(&Steps::new(probe.bounds(), pieces)), plans)
    }

    /// The index of the case that `text` will be compared with.
    pub fn candidate(&self, text: &[u8]) -> Option<usize> {
        match self {
            Self::Miss => None,
            Self::Compare(case) => Some(*case),
            Self::Branch(probe, switch, plans) => plans.get(switch.select(probe.of(text)?).index())?.candidate(text),
        }
    }

    /// Whether every byte that it reads is inside any string of at least `length` bytes that gets there.
    pub(crate) fn stays_in_bounds(&self, length: Key) -> bool {
        let Self::Branch(probe, switch, plans) = self else { return true };
        let Some(steps) = switch.steps(probe.bounds()) else { return false };
        let known = |keys: Interval| if *probe == Probe::Length { keys.lo } else { length };
        !matches!(*probe, Probe::Byte(offset) if offset as Key >= length)
            && steps
                .iter()
                .all(|(keys, edge)| plans.get(edge.index()).is_some_and(|plan| plan.stays_in_bounds(known(keys))))
    }

    /// What it is, in a word or two.
    pub fn describe(&self) -> &'static str {
        if let Self::Branch(..) = self { "length, then bytes" } else { "compare" }
    }

    pub(super) fn cost(&self) -> f64 {
        match self {
            Self::Miss => 0.0,
            Self::Compare(_) => 2.0 + cost::branch(0.7, 0.3),
            Self::Branch(_, _, plans) => {
                let share = 1.0 / plans.len() as f64;
                cost::jump(plans.iter().map(|_| share)) + plans.iter().map(|plan| share * plan.cost()).sum::<f64>()
            }
        }
    }
}
