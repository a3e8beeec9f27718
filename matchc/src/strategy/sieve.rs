//! Rows that overlap in many columns, where a DAG would explode (Lakshman and Stiliadis, 1998).
//!
//! Each column maps its key to the set of rows that accept it. The first row in every set wins.
//!
//! ```text
//! row 0: (0..=9, 80)       x.0 = 7   ─▶ rows 0, 1, 2
//! row 1: (5..=20, 22)      x.1 = 22  ─▶ rows    1, 2        both: 1, 2  ─▶ row 1
//! row 2: _
//! ```

use rustc_hash::FxHashMap;

use super::Builder;
use crate::matrix::{Outcome, RowId};
use crate::plan::{Column, Combine, Lookup, Table};
use crate::{
    Edge, FxIndexMap, FxIndexSet, Interval, Key, Node, NodeId, Pattern, PlaceId, Shape, Steps, TooLarge, Types,
};

/// With fewer arms, or a DAG that costs fewer cycles, a sieve cannot win.
pub(super) const LEAST_ROWS: usize = 8;
pub(super) const LEAST_COST: f64 = 25.0;

/// The sets grow with the square of the rows, so longer matches become a chain of sieves.
const MOST_ROWS: usize = 1023;
const MOST_COLUMNS: usize = 128;

/// The keys that a row accepts in each column that it tests.
type Demands = FxIndexMap<PlaceId, Vec<Interval>>;

/// Fails unless every row is a conjunction of tests on places that can be read without a branch.
pub(super) fn build<T: Types>(builder: &mut Builder<'_, '_, T>, matrix: &[RowId]) -> Result<NodeId, TooLarge> {
    let mut flat: Vec<(RowId, Demands)> = Vec::new();
    let mut pending: Vec<RowId> = matrix.iter().rev().copied().collect();
    let most_rows = 8 * matrix.len() + MOST_ROWS;
    while let Some(id) = pending.pop() {
        if let Some(row) = builder.flatten(id, &mut pending)? {
            flat.push(row);
        }
        if flat.len() + pending.len() > most_rows {
            return Err(TooLarge);
        }
    }
    let mut groups: Vec<&[(RowId, Demands)]> = Vec::new();
    let (mut start, mut columns) = (0, FxIndexSet::<PlaceId>::default());
    for (index, (id, demands)) in flat.iter().enumerate() {
        columns.extend(demands.keys());
        let is_guarded = matches!(builder.rows.get(*id).outcome, Outcome::Guard(_));
        if is_guarded || index + 1 == flat.len() || index + 1 - start == MOST_ROWS || columns.len() >= MOST_COLUMNS {
            groups.push(&flat[start..=index]);
            start = index + 1;
            columns.clear();
        }
    }
    if groups.len() > 1 + flat.len() / 32 {
        return Err(TooLarge);
    }
    let fail = builder.nodes.fail();
    Ok(groups.into_iter().rev().fold(fail, |miss, group| builder.sieve(group, miss)))
}

impl<T: Types> Builder<'_, '_, T> {
    /// Passes all of a row's checks and lists them. A row with a structured or-pattern goes back to
    /// `pending` as its alternatives.
    fn flatten(&mut self, original: RowId, pending: &mut Vec<RowId>) -> Result<Option<(RowId, Demands)>, TooLarge> {
        let mut row = self.rows.get(original).clone();
        let is_plain = |one: &Pattern<'_>| one.keys().is_some() && one.children().all(|part| *part == Pattern::Any);
        let is_structured = |pattern: &Pattern<'_>| matches!(pattern, Pattern::Or(all) if !all.iter().all(is_plain));
        if row.checks.iter().any(|check| is_structured(check.pattern)) {
            pending.extend(self.rows.expand(&[original], |_, check| is_structured(check.pattern))?.into_iter().rev());
            return Ok(None);
        }
        let mut demands = Demands::default();
        let mut checks: Vec<(PlaceId, &Pattern<'_>)> =
            row.checks.drain(..).map(|check| (check.place, check.pattern)).collect();
        checks.iter().for_each(|&(place, pattern)| self.collect_bindings(place, pattern, &mut row.bindings));
        while let Some((place, pattern)) = checks.pop() {
            let places = &mut self.rows.places;
            let keys: Vec<Interval> = match pattern {
                Pattern::Any => continue,
                Pattern::Bind(_, inner) => {
                    checks.push((place, inner));
                    continue;
                }
                Pattern::Or(all) if all.iter().all(is_plain) => all.iter().filter_map(Pattern::keys).collect(),
                Pattern::Or(_) | Pattern::Text(_) => return Err(TooLarge),
                _ => pattern.keys().into_iter().collect(),
            };
            if places.conditions(places.anchor(place)).next().is_some() {
                return Err(TooLarge);
            }
            for (step, part) in places.parts(place, pattern) {
                checks.push((places.child(self.rows.types, place, step), part));
            }
            if matches!(places.shape(place), Shape::Scalar(_) | Shape::Sum(_) | Shape::Slice) {
                demands.insert(place, keys);
            }
        }
        Ok(Some((self.rows.intern(row), demands)))
    }

    fn sieve(&mut self, group: &[(RowId, Demands)], miss: NodeId) -> NodeId {
        let mut successors: FxIndexSet<NodeId> = FxIndexSet::default();
        let targets = group.iter().map(|(id, _)| self.conclude(*id, miss)).chain([miss]);
        let edges: Vec<Edge> = targets.map(|node| Edge::new(successors.insert_full(node).0)).collect();
        let mut places: FxIndexSet<PlaceId> = group.iter().flat_map(|(_, demands)| demands.keys().copied()).collect();
        if places.is_empty() {
            return successors[0];
        }
        places.sort();
        let words = edges.len().div_ceil(64);
        let mut sets: Vec<u64> = Vec::new();
        let mut offsets: FxHashMap<Vec<u64>, u32> = FxHashMap::default();
        let mut columns = Vec::new();
        for &place in &places {
            let bounds = self.rows.places.shape(place).bounds();
            let classes = accepting_rows(group, place, bounds, |set| {
                *offsets.entry(set.to_vec()).or_insert_with(|| {
                    sets.extend(set);
                    (sets.len() - words) as u32
                })
            });
            let is_speculative = self.rows.places.conditions(place).next().is_some();
            columns.push(Column { place, is_speculative, lookup: Lookup::of_keys(&classes) });
        }
        let combine = Combine::Intersect { words, sets, edges };
        self.nodes.built.push(Node::Table(Table { columns, combine, successors: successors.into_iter().collect() }))
    }
}

/// For each key of the place, the bit set of the rows that accept it, as `store` names it. One bit after the
/// last row's is always set: it stands for a miss.
fn accepting_rows(
    group: &[(RowId, Demands)],
    place: PlaceId,
    bounds: Interval,
    mut store: impl FnMut(&[u64]) -> u32,
) -> Steps<u32> {
    let mut changes: Vec<(Key, usize, i32)> = vec![(bounds.lo, group.len(), 1)];
    for (row, (_, demands)) in group.iter().enumerate() {
        let accepted = demands.get(&place).map_or(std::slice::from_ref(&bounds), Vec::as_slice);
        for keys in accepted.iter().filter_map(|keys| keys.intersect(bounds)) {
            changes.extend([(keys.lo, row, 1), (keys.hi + 1, row, -1)]);
        }
    }
    changes.sort_unstable();
    let mut depth = vec![0; group.len() + 1];
    let mut set = vec![0u64; depth.len().div_ceil(64)];
    let runs = changes.chunk_by(|a, b| a.0 == b.0).filter(|changes| changes[0].0 <= bounds.hi).map(|changes| {
        for &(_, row, change) in changes {
            depth[row] += change;
            set[row / 64] = set[row / 64] & !(1 << (row % 64)) | u64::from(depth[row] > 0) << (row % 64);
        }
        (changes[0].0, store(&set))
    });
    Steps::new(bounds, runs)
}
