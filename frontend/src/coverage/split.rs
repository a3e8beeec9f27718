//! Splitting a place's values into cases that each row either accepts whole or rejects whole.
//!
//! ```text
//! row 0: 0..=9      cases:  0..=4    5..=9    10..=14    15..=255
//! row 1: 5..=14     named:  0        0, 1     1          none: a gap
//! ```
//!
//! One sort and one sweep find them all, so the time is about linear in the number of rows.

use std::collections::BTreeSet;

use matchc::{Extent, Interval, Key, Pattern, PlaceId, Shape, TooLarge, Types};

use super::rows::{RowId, Rows};
use crate::FxIndexMap;

/// How to treat the corners in which Rust's rules are not the plain truth.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Question {
    /// Variants without values need no arm.
    Exhaustiveness,
    /// An arm for a variant without values is not reported.
    Reachability,
    /// Floats are split as exactly as integers.
    Overlap,
}

pub(super) struct Split<'p> {
    pub(super) cases: Vec<Case>,
    /// The rows that accept everything here, by position.
    pub(super) wild: Vec<usize>,
    /// Whether there are values that only wildcards can ever cover.
    pub(super) is_open: bool,
    /// Each row's check of the place.
    pub(super) checks: Vec<Option<(usize, &'p Pattern<'p>)>>,
    shape: Shape,
}

pub(super) struct Case {
    /// Its keys. A string has none that mean anything.
    pub(super) keys: Interval,
    /// The rows that name it, by position, up to the first that then has nothing left to check.
    pub(super) named: Vec<usize>,
}

impl Split<'_> {
    /// Whether some value is accepted by wildcards alone.
    pub(super) fn has_gap(&self) -> bool {
        self.is_open || self.cases.iter().any(|case| case.named.is_empty())
    }
}

impl<'p, T: Types> Rows<'_, 'p, T> {
    /// No row may have an or-pattern at or above the place.
    pub(super) fn split(&mut self, rows: &[RowId], place: PlaceId, question: Question) -> Result<Split<'p>, TooLarge> {
        let find = |&id: &RowId| {
            self.get(id)
                .checks
                .iter()
                .enumerate()
                .find(|(_, check)| check.place == place)
                .map(|(index, check)| (index, check.pattern))
        };
        let checks: Vec<Option<(usize, &Pattern<'p>)>> = rows.iter().map(find).collect();
        let wild = (0..rows.len()).filter(|&position| checks[position].is_none()).collect();
        let named: Vec<(usize, &Pattern<'p>)> =
            checks.iter().enumerate().filter_map(|(position, check)| Some((position, (*check)?.1))).collect();
        let shape = self.places.shape(place);
        let extent = if let Shape::Scalar(scalar) = shape { scalar.extent } else { Extent::Closed };
        let cases = match (shape, extent) {
            (Shape::Text, _) => by_text(&named),
            (_, Extent::Real) if question != Question::Overlap => self.by_whole_range(&named)?,
            _ => self.sweep(rows, &named, place, question)?,
        };
        Ok(Split {
            cases,
            wild,
            is_open: shape == Shape::Text || matches!(extent, Extent::Open | Extent::Real),
            checks,
            shape,
        })
    }

    /// The rows of a case, by position, each without its check of the place. They end with the first that
    /// is final, or at position `end`.
    pub(super) fn specialise(
        &mut self,
        rows: &[RowId],
        split: &Split<'p>,
        case: &Case,
        end: usize,
    ) -> Result<Vec<(usize, RowId)>, TooLarge> {
        let length = (split.shape == Shape::Slice && case.keys.is_point()).then_some(case.keys.lo as u64);
        let (mut named, mut wild) = (case.named.iter().peekable(), split.wild.iter().peekable());
        let mut kept = Vec::new();
        while let Some(&position) = named
            .next_if(|&next| wild.peek().is_none_or(|&other| next < other))
            .or_else(|| wild.next())
            .filter(|&&next| next < end)
        {
            let id =
                split.checks[position].map_or(rows[position], |(index, _)| self.pass(rows[position], index, length));
            self.budget.spend(1 + self.get(id).checks.len() / 4)?;
            kept.push((position, id));
            if self.is_final(id) {
                break;
            }
        }
        Ok(kept)
    }

    fn sweep(
        &mut self,
        rows: &[RowId],
        named: &[(usize, &Pattern<'p>)],
        place: PlaceId,
        question: Question,
    ) -> Result<Vec<Case>, TooLarge> {
        let (bounds, holes) = self.domain(place, question);
        let mut toggles: Vec<(Key, Option<usize>)> = vec![(bounds.lo, None), (bounds.hi + 1, None)];
        toggles.extend(holes.iter().flat_map(|hole| [(hole.lo, None), (hole.hi + 1, None)]));
        let (mut front, mut back) = (0, 0);
        for &(position, pattern) in named {
            if let Some(keys) = pattern.keys().and_then(|keys| keys.intersect(bounds)) {
                toggles.extend([(keys.lo, Some(position)), (keys.hi + 1, Some(position))]);
            }
            if let Pattern::Sequence { prefix, rest: Some(_), suffix } = pattern {
                (front, back) = (front.max(prefix.len()), back.max(suffix.len()));
            }
        }
        // In a short slice, one pattern's first elements can be another's last.
        if front > 0 && back > 0 {
            toggles.extend((0..=front + back).map(|length| (length as Key, None)));
        }
        toggles.sort_unstable();
        let ends_case: BTreeSet<usize> = named
            .iter()
            .filter(|(position, pattern)| {
                let row = self.get(rows[*position]);
                !row.is_guarded && row.checks.len() == 1 && pattern.children().all(|part| *part == Pattern::Any)
            })
            .map(|entry| entry.0)
            .collect();

        let mut active: BTreeSet<usize> = BTreeSet::new();
        let mut cases = Vec::new();
        let groups: Vec<&[(Key, Option<usize>)]> = toggles.chunk_by(|a, b| a.0 == b.0).collect();
        for pair in groups.windows(2) {
            for position in pair[0].iter().filter_map(|toggle| toggle.1) {
                if !active.remove(&position) {
                    active.insert(position);
                }
            }
            let keys = Interval::new(pair[0][0].0, pair[1][0].0 - 1);
            if holes.binary_search_by_key(&keys.lo, |hole| hole.lo).is_err()
                && !holes.first().is_some_and(|hole| hole.covers(keys))
            {
                let mut is_open = true;
                let named: Vec<usize> = active
                    .iter()
                    .copied()
                    .take_while(|position| std::mem::replace(&mut is_open, !ends_case.contains(position)))
                    .collect();
                self.budget.spend(1 + named.len())?;
                cases.push(Case { keys, named });
            }
        }
        Ok(cases)
    }

    /// The keys that must be covered, and those among them that no value has.
    fn domain(&self, place: PlaceId, question: Question) -> (Interval, Vec<Interval>) {
        let shape = self.places.shape(place);
        match shape {
            Shape::Scalar(scalar) if scalar.extent == Extent::Extensible => {
                let Interval { lo, hi } = scalar.bounds;
                (Interval::new(if lo < 0 { lo - 1 } else { lo }, hi + 1), Vec::new())
            }
            Shape::Scalar(scalar) => (scalar.bounds, scalar.gap.into_iter().collect()),
            Shape::Sum(count) if question == Question::Exhaustiveness && self.is_direct(place) => {
                let empty = (0..count).filter(|&variant| !self.types.is_inhabited(self.places.ty(place), variant));
                (shape.bounds(), empty.map(|variant| Interval::point(variant as Key)).collect())
            }
            _ => (shape.bounds(), Vec::new()),
        }
    }

    /// As in Rust, what lies behind a pointer is not trusted to be a valid value.
    fn is_direct(&self, place: PlaceId) -> bool {
        self.places
            .ancestors(place)
            .all(|(above, _)| !matches!(self.places.shape(above), Shape::Pointer | Shape::Slice))
    }

    fn by_whole_range(&mut self, named: &[(usize, &Pattern<'p>)]) -> Result<Vec<Case>, TooLarge> {
        let mut cases: FxIndexMap<Interval, Vec<usize>> = FxIndexMap::default();
        let ranges: Vec<(usize, Interval)> =
            named.iter().filter_map(|(position, pattern)| Some((*position, pattern.keys()?))).collect();
        ranges.iter().for_each(|&(position, keys)| cases.entry(keys).or_default().push(position));
        cases.sort_unstable_keys();
        for &(position, wide) in ranges.iter().filter(|range| !range.1.is_point()) {
            let (from, to) = (
                cases.partition_point(|keys, _| keys.lo < wide.lo),
                cases.partition_point(|keys, _| keys.lo <= wide.hi),
            );
            self.budget.spend(1 + to - from)?;
            cases[from..to]
                .iter_mut()
                .filter(|(keys, _)| **keys != wide && wide.covers(**keys))
                .for_each(|(_, named)| named.push(position));
        }
        cases.values_mut().for_each(|named| named.sort_unstable());
        Ok(cases.into_iter().map(|(keys, named)| Case { keys, named }).collect())
    }
}

fn by_text(named: &[(usize, &Pattern<'_>)]) -> Vec<Case> {
    let mut cases: FxIndexMap<&[u8], Vec<usize>> = FxIndexMap::default();
    for &(position, pattern) in named {
        if let Pattern::Text(text) = pattern {
            cases.entry(text).or_default().push(position);
        }
    }
    cases.into_values().map(|named| Case { keys: Interval::point(0), named }).collect()
}
