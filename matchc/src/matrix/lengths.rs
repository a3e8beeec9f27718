//! Testing a slice's length only as far as the next element needs. A lexer then switches on its first byte once, and
//! not once for each length.
//!
//! ```text
//! [b'<', b'=', ..] => a         length ≥ 1 ─▶ x[0] ┬ '<' ─▶ length ≥ 2 ─▶ x[1] ─ '=' ─▶ a
//! [b'+', ..]       => b                            └ '+' ─▶ b
//! ```

use super::{Check, RowId, Rows, Split};
use crate::{Interval, Key, Pattern, PlaceId, Shape, Step, TooLarge, Types};

impl<'p, T: Types> Rows<'_, 'p, T> {
    /// Splits at the least length that tells a row anything new. `None` if one switch on the length is better.
    pub(super) fn split_length(
        &mut self,
        column: &[(RowId, Option<usize>)],
        place: PlaceId,
    ) -> Result<Option<Split<'p>>, TooLarge> {
        let checks = || column.iter().filter_map(|&(id, index)| Some(self.get(id).checks[index?]));
        let is_prefix = |check: Check<'p>| matches!(check.pattern, Pattern::Sequence { prefix, rest, suffix: [] } if rest.is_some() || prefix.len() < 2);
        let Some(known) = checks().map(|check| check.known).min().filter(|_| self.places.shape(place) == Shape::Slice)
        else {
            return Ok(None);
        };
        let bounds = self.places.shape(place).bounds();
        let lengths = |check: Check<'p>| check.pattern.keys().and_then(|keys| keys.intersect(bounds)).unwrap_or(bounds);
        if !checks().all(|check| is_prefix(check) && check.known == known)
            || (known == 0 && checks().all(|check| lengths(check).lo < 2))
        {
            return Ok(None);
        }
        let pivot = checks().map(|check| lengths(check).lo).min().unwrap_or(0).max(Key::from(known) + 1);
        self.budget.spend(2 * column.len())?;
        let (mut shorter, mut longer) = (Vec::new(), Vec::new());
        for &(id, index) in column {
            let Some((index, accepted)) = index.map(|index| (index, lengths(self.get(id).checks[index]))) else {
                shorter.push(id);
                longer.push(id);
                continue;
            };
            if accepted.lo < pivot {
                shorter.push(self.pass(id, index));
            }
            if accepted.covers(Interval::new(pivot, bounds.hi)) {
                longer.push(self.pass(id, index));
            } else if accepted.hi >= pivot {
                longer.push(self.replace(id, index, |rows, row, check| rows.advance(row, check, pivot as u64)));
            }
        }
        Ok(Some(Split::Keys(vec![(bounds.lo, self.trim(shorter)), (pivot, self.trim(longer))])))
    }

    /// Adds the checks of the elements that are now known to be there, and then what is left of the slice's own.
    fn advance(&mut self, row: &mut super::Row<'p>, check: Check<'p>, known: u64) {
        for (step, pattern) in self.places.parts(check.place, check.pattern) {
            if matches!(step, Step::Front(index) if (check.known..known).contains(&index)) {
                let [place, written] =
                    [check.place, check.written].map(|slice| self.places.child(self.types, slice, step));
                self.add(row, Check { place, written, pattern, known: 0 });
            }
        }
        row.checks.push(Check { known, ..check });
    }

    /// What the first row still has to check inside a slice, which comes before any more of its length.
    pub(crate) fn element_first(&self, first: RowId, slice: PlaceId) -> PlaceId {
        let is_inside = |place: &PlaceId| self.places.ancestors(*place).any(|(parent, _)| parent == slice);
        let checks = &self.get(first).checks;
        let is_begun = checks.iter().any(|check| check.place == slice && check.known > 0);
        checks.iter().map(|check| check.place).find(is_inside).filter(|_| is_begun).unwrap_or(slice)
    }
}
