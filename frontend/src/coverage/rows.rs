//! Rows: what is left to check of an arm. A wildcard leaves no trace, so wide and sparse matches stay small.

use std::hash::{Hash, Hasher};

use matchc::{Arm, ArmId, Binder, Budget, Pattern, PlaceId, Places, Shape, Step, Types};
use smallvec::SmallVec;

use super::address;
use crate::FxIndexSet;

index_vec::define_index_type! {
    pub(super) struct RowId = u32;
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Row<'p> {
    pub(super) arm: ArmId,
    pub(super) is_guarded: bool,
    pub(super) checks: SmallVec<[Check<'p>; 2]>,
}

#[derive(Clone, Copy)]
pub(super) struct Check<'p> {
    pub(super) place: PlaceId,
    pub(super) pattern: &'p Pattern<'p>,
}

pub(super) struct Rows<'t, 'p, T: Types> {
    pub(super) types: &'t T,
    pub(super) places: Places<T::Type>,
    pub(super) budget: Budget,
    rows: FxIndexSet<Row<'p>>,
}

impl<'t, 'p, T: Types> Rows<'t, 'p, T> {
    pub(super) fn new(types: &'t T, ty: T::Type, budget: Budget) -> Self {
        Self { types, places: Places::new(types, ty), budget, rows: FxIndexSet::default() }
    }

    pub(super) fn get(&self, id: RowId) -> &Row<'p> {
        &self.rows[id.index()]
    }

    pub(super) fn start(&mut self, arm: usize, source: Arm<'p>) -> RowId {
        let mut row = Row { arm: ArmId::new(arm), is_guarded: source.has_guard, checks: SmallVec::new() };
        self.add(&mut row, PlaceId::ROOT, source.pattern);
        RowId::new(self.rows.insert_full(row).0)
    }

    fn add(&mut self, row: &mut Row<'p>, place: PlaceId, pattern: &'p Pattern<'p>) {
        match (pattern, self.places.shape(place)) {
            (Pattern::Any, _) => {}
            (Pattern::Bind(binder, inner), _) => {
                row.is_guarded |= matches!(binder, Binder::Condition(_));
                self.add(row, place, inner);
            }
            (Pattern::Variant(..) | Pattern::Sequence { .. }, Shape::Product | Shape::Pointer | Shape::Array(_)) => {
                self.add_parts(row, Check { place, pattern }, None);
            }
            _ => row.checks.push(Check { place, pattern }),
        }
    }

    /// Where a slice's length is known, its elements are all counted from the front.
    fn add_parts(&mut self, row: &mut Row<'p>, check: Check<'p>, length: Option<u64>) {
        for (step, part) in self.places.parts(check.place, check.pattern) {
            let step = if let (Step::Back(distance), Some(length)) = (step, length) {
                Step::Front(length - 1 - distance)
            } else {
                step
            };
            if *part != Pattern::Any {
                let child = self.places.child(self.types, check.place, step);
                self.add(row, child, part);
            }
        }
    }

    fn replace(&mut self, id: RowId, index: usize, fill: impl FnOnce(&mut Self, &mut Row<'p>, Check<'p>)) -> RowId {
        let old = self.get(id);
        let (check, mut row) = (old.checks[index], Row { checks: old.checks[..index].into(), ..*old });
        fill(self, &mut row, check);
        row.checks.extend_from_slice(&self.get(id).checks[index + 1..]);
        RowId::new(self.rows.insert_full(row).0)
    }

    /// The row once the constructor of its check at `index` is known to match.
    pub(super) fn pass(&mut self, id: RowId, index: usize, length: Option<u64>) -> RowId {
        self.replace(id, index, |rows, row, check| rows.add_parts(row, check, length))
    }

    /// The row with one alternative in place of the or-pattern at `index`.
    pub(super) fn choose(&mut self, id: RowId, index: usize, alternative: &'p Pattern<'p>) -> RowId {
        self.replace(id, index, |rows, row, check| rows.add(row, check.place, alternative))
    }

    /// The row's or-pattern at or above `place`, which must be opened before the place is split.
    pub(super) fn alternatives_over(&self, id: RowId, place: PlaceId) -> Option<(usize, &'p [Pattern<'p>])> {
        self.get(id).checks.iter().enumerate().find_map(|(index, check)| match *check.pattern {
            Pattern::Or(all)
                if check.place == place || self.places.ancestors(place).any(|(above, _)| above == check.place) =>
            {
                Some((index, all))
            }
            _ => None,
        })
    }

    /// Whether the row takes every value that reaches it.
    pub(super) fn is_final(&self, id: RowId) -> bool {
        self.get(id).checks.is_empty() && !self.get(id).is_guarded
    }
}

impl PartialEq for Check<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.place, address(self.pattern)) == (other.place, address(other.pattern))
    }
}

impl Eq for Check<'_> {}

impl Hash for Check<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.place, address(self.pattern)).hash(state);
    }
}
