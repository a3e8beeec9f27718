//! The missing patterns: every path through the cases that ends with no row left.

use matchc::{Arm, Budget, Bump, Interval, Pattern, PlaceId, Shape, Step, TooLarge, Types};

use super::Missing;
use super::rows::{RowId, Rows};
use super::split::{Case, Question};
use super::useful::Search;

const MOST_LISTED: usize = 1_000;
const MOST_COUNTED: usize = 100_000;

struct Collector<'t, 'p, T: Types> {
    search: Search<'t, 'p, T>,
    arena: &'p Bump,
    wildcard: RowId,
    /// What is known about each place on the way here.
    path: Vec<(PlaceId, Pattern<'p>)>,
    missing: Missing<'p>,
}

pub(super) fn missing<'p, T: Types>(
    mut rows: Rows<'_, 'p, T>,
    arms: &[Arm<'p>],
    arena: &'p Bump,
) -> Result<Missing<'p>, TooLarge> {
    let (types, ty, shape) = (rows.types, rows.places.ty(PlaceId::ROOT), rows.places.shape(PlaceId::ROOT));
    let variants = if let Shape::Sum(count) = shape { count } else { 1 };
    if !(0..variants).any(|variant| types.is_inhabited(ty, variant)) {
        return Ok(Missing::default());
    }
    let unguarded: Vec<RowId> =
        arms.iter().enumerate().filter(|(_, arm)| !arm.has_guard).map(|(index, &arm)| rows.start(index, arm)).collect();
    let wildcard = rows.start(arms.len(), Arm::new(&Pattern::Any));
    // With no arm to go by, an enum's variants still say more than `_`.
    let mut first = PlaceId::ROOT;
    while rows.places.shape(first) == Shape::Pointer && rows.places.path(first).len() < 8 {
        first = rows.places.child(types, first, Step::Field { variant: 0, index: 0 });
    }
    let first = (unguarded.is_empty() && matches!(rows.places.shape(first), Shape::Sum(1..))).then_some(first);
    let search = Search::new(rows, Question::Exhaustiveness);
    let mut collector = Collector { search, arena, wildcard, path: Vec::new(), missing: Missing::default() };
    let result = match first {
        Some(place) => collector.split(&[], place),
        None => collector.collect(&unguarded),
    };
    match (result, collector.missing) {
        (Err(error), Missing { count: 0, .. }) => Err(error),
        (result, missing) => Ok(Missing { is_cut_short: result.is_err(), ..missing }),
    }
}

impl<'p, T: Types> Collector<'_, 'p, T> {
    fn collect(&mut self, rows: &[RowId]) -> Result<(), TooLarge> {
        if self.path.len() > Budget::MAX_DEPTH || self.missing.count == MOST_COUNTED {
            return Err(TooLarge);
        }
        if !self.search.is_useful(rows, self.wildcard)? {
            return Ok(());
        }
        let all = &mut self.search.rows;
        let mut pending: Vec<RowId> = rows.iter().rev().copied().filter(|&id| !all.get(id).is_guarded).collect();
        let Some(place) = pending.last().map(|&first| all.get(first).checks[0].place) else {
            self.missing.count += 1;
            self.missing
                .patterns
                .extend((self.missing.count <= MOST_LISTED).then(|| all.places.pattern(self.arena, &self.path)));
            return Ok(());
        };
        let (mut opened, mut has_changed) = (Vec::new(), false);
        while let Some(id) = pending.pop() {
            match all.alternatives_over(id, place) {
                Some((index, alternatives)) => {
                    all.budget.spend(alternatives.len())?;
                    pending.extend(alternatives.iter().rev().map(|alternative| all.choose(id, index, alternative)));
                    has_changed = true;
                }
                None => opened.push(id),
            }
        }
        if has_changed { self.collect(&opened) } else { self.split(&opened, place) }
    }

    fn split(&mut self, rows: &[RowId], place: PlaceId) -> Result<(), TooLarge> {
        let split = self.search.rows.split(rows, place, Question::Exhaustiveness)?;
        let shape = self.search.rows.places.shape(place);
        // Whatever a named string misses, any other string misses too.
        let other = [Case { keys: Interval::point(0), named: Vec::new() }];
        for case in if split.is_open { &other[..] } else { &split.cases } {
            let inner: Vec<RowId> =
                self.search.rows.specialise(rows, &split, case, rows.len())?.into_iter().map(|row| row.1).collect();
            let is_each_named =
                matches!(shape, Shape::Sum(_)) || (shape == Shape::Slice && case.keys.hi < shape.bounds().hi);
            let mut keys = case.keys;
            loop {
                let next = if is_each_named { Interval::point(keys.lo) } else { keys };
                let is_whole_type = matches!(shape, Shape::Scalar(_)) && next.covers(shape.bounds());
                self.path
                    .push((place, if split.is_open || is_whole_type { Pattern::Any } else { Pattern::Range(next) }));
                let before = self.missing.count;
                self.collect(&inner)?;
                self.path.pop();
                keys.lo = next.hi + 1;
                if keys.lo > keys.hi || self.missing.count == before {
                    break;
                }
            }
        }
        Ok(())
    }
}
