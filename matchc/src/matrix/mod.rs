//! The pattern matrix, kept sparse: a row lists only the checks that it still has to pass.
//!
//! ```text
//! (Some(1), _    ) => 0        row 0: x.0 is Some(1)                 x.0 = None:  row 1
//! (_,       true ) => 1        row 1: x.1 is true         split ─▶   x.0 = Some:  row 0: x.0.0 is 1
//!                                                         on x.0                  row 1
//! ```
//!
//! Rows are interned, so a matrix is a short list of ids that is cheap to remember. An or-pattern stays one
//! check until its place is split.

mod lengths;

use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};

use smallvec::SmallVec;

use crate::{
    ArmId, Binding, Budget, FxIndexMap, FxIndexSet, Interval, Key, NodeId, Pattern, PlaceId, Places, Shape, Step,
    TooLarge, Types,
};

index_vec::define_index_type! {
    pub(crate) struct RowId = u32;
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Row<'p> {
    pub(crate) outcome: Outcome,
    pub(crate) checks: SmallVec<[Check<'p>; 2]>,
    pub(crate) bindings: Vec<Binding>,
}

/// What follows once a row has passed its checks.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Outcome {
    Arm(ArmId),
    Guard(ArmId),
    Jump(NodeId),
}

/// A pattern that needs a test, or an or-pattern.
#[derive(Clone, Copy)]
pub(crate) struct Check<'p> {
    /// The place to test. Where the two ends of a slice meet, all rows agree on one name for an element.
    pub(crate) place: PlaceId,
    /// The place as the pattern wrote it. Bindings use this one, so that equal arms stay equal.
    written: PlaceId,
    pub(crate) pattern: &'p Pattern<'p>,
    /// Of a slice, how many elements are known to be there. The row has their checks already.
    known: u64,
}

/// The matrices that remain after a test.
pub(crate) enum Split<'p> {
    /// One for each run of keys, by the run's first key.
    Keys(Vec<(Key, Vec<RowId>)>),
    /// One for each string that a row names, and one for all others.
    Texts(Vec<(&'p [u8], Vec<RowId>)>, Vec<RowId>),
}

/// Whether an element that one row counts from the front and another from the back is known to be one place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ends {
    Unify,
    KeepApart,
    /// As `Unify`, and a length is tested only as far as the next element needs.
    Lazy,
}

/// How far the open-ended slice patterns of a column reach from each end.
#[derive(Clone, Copy, Default)]
struct Reach {
    front: u64,
    back: u64,
}

pub(crate) struct Rows<'t, 'p, T: Types> {
    holes: rustc_hash::FxHashMap<PlaceId, Vec<Interval>>,
    pub(crate) types: &'t T,
    pub(crate) places: Places<T::Type>,
    pub(crate) budget: Budget,
    rows: FxIndexSet<Row<'p>>,
}

impl<'t, 'p, T: Types> Rows<'t, 'p, T> {
    pub(crate) fn new(types: &'t T, ty: T::Type, budget: Budget) -> Self {
        Self { holes: Default::default(), types, places: Places::new(types, ty), budget, rows: FxIndexSet::default() }
    }

    pub(crate) fn get(&self, id: RowId) -> &Row<'p> {
        &self.rows[id.index()]
    }

    pub(crate) fn intern(&mut self, row: Row<'p>) -> RowId {
        RowId::new(self.rows.insert_full(row).0)
    }

    pub(crate) fn start(&mut self, pattern: &'p Pattern<'p>, outcome: Outcome) -> RowId {
        let mut row = Row { outcome, checks: SmallVec::new(), bindings: Vec::new() };
        self.add(&mut row, Check { place: PlaceId::ROOT, written: PlaceId::ROOT, pattern, known: 0 });
        self.intern(row)
    }

    /// Adds to the row whatever the pattern tests and binds.
    fn add(&mut self, row: &mut Row<'p>, check: Check<'p>) {
        let shape = self.places.shape(check.place);
        match check.pattern {
            Pattern::Any => {}
            &Pattern::Bind(binder, pattern) => {
                row.bindings.push(Binding { binder, place: check.written });
                self.add(row, Check { pattern, ..check });
            }
            pattern if pattern.keys().is_some_and(|keys| keys.covers(shape.bounds())) => {
                self.add_parts(row, check, |s| s)
            }
            Pattern::Sequence { .. } if shape != Shape::Slice => self.add_parts(row, check, |step| step),
            _ => row.checks.push(check),
        }
    }

    fn add_parts(&mut self, row: &mut Row<'p>, check: Check<'p>, rename: impl Fn(Step) -> Step) {
        for (step, pattern) in self.places.parts(check.place, check.pattern) {
            if !matches!(pattern, Pattern::Any) && !matches!(step, Step::Front(index) if index < check.known) {
                let place = self.places.child(self.types, check.place, rename(step));
                let written = self.places.child(self.types, check.written, step);
                self.add(row, Check { place, written, pattern, known: 0 });
            }
        }
    }

    /// The row with its check at `index` replaced by whatever `fill` adds.
    fn replace(&mut self, id: RowId, index: usize, fill: impl FnOnce(&mut Self, &mut Row<'p>, Check<'p>)) -> RowId {
        let old = self.get(id);
        let check = old.checks[index];
        let mut row = Row { outcome: old.outcome, checks: old.checks[..index].into(), bindings: old.bindings.clone() };
        fill(self, &mut row, check);
        row.checks.extend_from_slice(&self.get(id).checks[index + 1..]);
        self.intern(row)
    }

    /// The row once its check at `index` is known to hold at the top.
    pub(crate) fn pass(&mut self, id: RowId, index: usize) -> RowId {
        self.replace(id, index, |rows, row, check| rows.add_parts(row, check, |step| step))
    }

    /// One row for each alternative of every or-pattern that `chosen` picks.
    pub(crate) fn expand(
        &mut self,
        matrix: &[RowId],
        chosen: impl Fn(&Row<'p>, &Check<'p>) -> bool,
    ) -> Result<Vec<RowId>, TooLarge> {
        let mut expanded = Vec::with_capacity(matrix.len());
        let mut pending: Vec<RowId> = matrix.iter().rev().copied().collect();
        while let Some(id) = pending.pop() {
            let row = self.get(id);
            let found = row.checks.iter().enumerate().find_map(|(index, check)| match check.pattern {
                &Pattern::Or(alternatives) if chosen(row, check) => Some((index, alternatives)),
                _ => None,
            });
            let work = row.checks.len() * found.map_or(1, |(_, alternatives)| alternatives.len());
            self.budget.spend(work)?;
            let Some((index, alternatives)) = found else {
                expanded.push(id);
                continue;
            };
            for pattern in alternatives.iter().rev() {
                pending.push(self.replace(id, index, |rows, row, check| rows.add(row, Check { pattern, ..check })));
            }
        }
        Ok(expanded)
    }

    /// Whether the row is taken whatever the value, so that no later row matters.
    pub(crate) fn is_final(&self, id: RowId) -> bool {
        let row = self.get(id);
        row.checks.is_empty() && !matches!(row.outcome, Outcome::Guard(_))
    }

    /// The rows that can still be taken: none after a final one, and none twice.
    pub(crate) fn trim(&self, rows: impl IntoIterator<Item = RowId>) -> Vec<RowId> {
        let mut kept: Vec<RowId> = Vec::new();
        for id in rows {
            if kept.last() != Some(&id) || matches!(self.get(id).outcome, Outcome::Guard(_)) {
                kept.push(id);
            }
            if self.is_final(id) {
                break;
            }
        }
        kept
    }

    /// Sorts the rows by what a test of `place` finds.
    pub(crate) fn split(&mut self, matrix: &[RowId], place: PlaceId, ends: Ends) -> Result<Split<'p>, TooLarge> {
        // An or-pattern further up may look at this place too, and it is to be tested only once.
        let above: SmallVec<[PlaceId; 8]> = self.places.ancestors(place).map(|(parent, _)| parent).collect();
        let matrix = self.expand(matrix, |_, check| check.place == place || above.contains(&check.place))?;
        let column: Vec<(RowId, Option<usize>)> = matrix.iter().map(|&id| (id, self.get(id).position(place))).collect();
        if ends == Ends::Lazy
            && let Some(split) = self.split_length(&column, place)?
        {
            Ok(split)
        } else if self.places.shape(place) == Shape::Text {
            self.split_texts(&column)
        } else {
            self.split_keys(&column, place, ends)
        }
    }

    fn split_texts(&mut self, column: &[(RowId, Option<usize>)]) -> Result<Split<'p>, TooLarge> {
        let mut cases: FxIndexMap<&'p [u8], Vec<RowId>> = FxIndexMap::default();
        let mut other: Vec<RowId> = Vec::new();
        for &(id, index) in column {
            if let Some(index) = index
                && let &Pattern::Text(text) = self.get(id).checks[index].pattern
            {
                self.budget.spend(other.len() + 1)?;
                cases.entry(text).or_insert_with(|| other.clone()).push(self.pass(id, index));
            } else {
                self.budget.spend(cases.len() + 1)?;
                cases.values_mut().chain([&mut other]).for_each(|rows| rows.push(id));
            }
        }
        Ok(Split::Texts(cases.into_iter().map(|(text, rows)| (text, self.trim(rows))).collect(), self.trim(other)))
    }

    /// Sweeps over the keys once, keeping the set of rows that accept the current one.
    fn split_keys(
        &mut self,
        column: &[(RowId, Option<usize>)],
        place: PlaceId,
        ends: Ends,
    ) -> Result<Split<'p>, TooLarge> {
        let bounds = self.places.shape(place).bounds();
        let holes = self.holes.entry(place).or_insert_with(|| self.places.holes(self.types, place)).clone();
        let mut reach = Reach::default();
        let mut toggles: Vec<(Key, Option<usize>)> = vec![(bounds.lo, None)];
        let mut passed: Vec<RowId> = Vec::with_capacity(column.len());
        for (position, &(id, index)) in column.iter().enumerate() {
            let pattern = index.map_or(&Pattern::Any, |index| self.get(id).checks[index].pattern);
            if let Some(keys) = pattern.keys().unwrap_or(bounds).intersect(bounds) {
                toggles.extend([(keys.lo, Some(position)), (keys.hi + 1, Some(position))]);
            }
            if let (Pattern::Sequence { prefix, rest: Some(_), suffix }, Ends::Unify | Ends::Lazy) = (pattern, ends) {
                reach =
                    Reach { front: reach.front.max(prefix.len() as u64), back: reach.back.max(suffix.len() as u64) };
            }
            passed.push(index.map_or(id, |index| self.pass(id, index)));
        }
        if reach.front > 0 && reach.back > 0 {
            toggles.extend((0..=reach.front + reach.back).map(|length| (length.into(), None)));
        }
        toggles.extend(holes.iter().flat_map(|hole| [(hole.lo, None), (hole.hi + 1, None)]));
        toggles.sort_unstable();

        let mut active: BTreeSet<usize> = BTreeSet::new();
        let mut runs: Vec<(Key, Vec<RowId>)> = Vec::new();
        for group in toggles.chunk_by(|a, b| a.0 == b.0) {
            for position in group.iter().filter_map(|toggle| toggle.1) {
                if !active.remove(&position) {
                    active.insert(position);
                }
            }
            let key = group[0].0;
            if key > bounds.hi || in_any(&holes, key) {
                continue;
            }
            let rows = if reach.back > 0 {
                let aligned: Vec<RowId> = active.iter().map(|&at| self.align(column[at], key as u64, reach)).collect();
                self.trim(aligned)
            } else {
                self.trim(active.iter().map(|&at| passed[at]))
            };
            self.budget.spend(rows.len() + 1)?;
            runs.push((key, rows));
        }
        if runs.is_empty() {
            runs.push((bounds.lo, Vec::new()));
        }
        Ok(Split::Keys(runs))
    }

    /// Passes a row's slice check for slices of `length`, naming each element from the end that reaches it.
    fn align(&mut self, (id, index): (RowId, Option<usize>), length: u64, reach: Reach) -> RowId {
        let rename = |step: Step| match step {
            Step::Front(index) if index >= reach.front && length - 1 - index < reach.back => {
                Step::Back(length - 1 - index)
            }
            Step::Back(distance) if length - 1 - distance < reach.front => Step::Front(length - 1 - distance),
            other => other,
        };
        index.map_or(id, |index| self.replace(id, index, |rows, row, check| rows.add_parts(row, check, rename)))
    }
}

pub(crate) fn in_any(sorted: &[Interval], key: Key) -> bool {
    sorted.get(sorted.partition_point(|interval| interval.hi < key)).is_some_and(|interval| interval.contains(key))
}

impl Row<'_> {
    pub(crate) fn position(&self, place: PlaceId) -> Option<usize> {
        self.checks.iter().position(|check| check.place == place)
    }

    pub(crate) fn arm(&self) -> Option<ArmId> {
        match self.outcome {
            Outcome::Arm(arm) | Outcome::Guard(arm) => Some(arm),
            Outcome::Jump(_) => None,
        }
    }
}

impl Split<'_> {
    /// The distinct matrices.
    pub(crate) fn matrices(&self) -> FxIndexSet<&[RowId]> {
        match self {
            Self::Keys(runs) => runs.iter().map(|run| &run.1[..]).collect(),
            Self::Texts(cases, other) => cases.iter().map(|case| &case.1[..]).chain([&other[..]]).collect(),
        }
    }
}

// A pattern is compared by address: rows that came from the same source are the ones worth sharing.
impl PartialEq for Check<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.place, self.written, self.known) == (other.place, other.written, other.known)
            && std::ptr::eq(self.pattern, other.pattern)
    }
}

impl Eq for Check<'_> {}

impl Hash for Check<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.place, std::ptr::from_ref(self.pattern)).hash(state);
    }
}
