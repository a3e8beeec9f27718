//! The baseline: each arm in turn tests its whole pattern, and any failure falls to the next arm.
//!
//! ```text
//! (1, true) => a        x.0 == 1 ─▶ x.1 == true ─▶ a
//! (1, _)    => b           │ no         │ no
//! _         => c        x.0 == 1 ◀──────┘
//!                          │ no  └─▶ b
//!                          c
//! ```

use super::Builder;
use crate::matrix::RowId;
use crate::{Binding, NodeId, Pattern, PlaceId, Shape, Steps, TooLarge, Types};

pub(super) fn build<T: Types>(builder: &mut Builder<'_, '_, T>, matrix: &[RowId]) -> Result<NodeId, TooLarge> {
    let fail = builder.nodes.fail();
    Ok(builder.cascade(matrix, fail))
}

impl<'p, T: Types> Builder<'_, 'p, T> {
    /// Tries the rows one by one. Their or-patterns must bind nothing.
    pub(super) fn cascade(&mut self, matrix: &[RowId], fail: NodeId) -> NodeId {
        matrix.iter().rev().fold(fail, |fail, &id| {
            let mut row = self.rows.get(id).clone();
            let checks = std::mem::take(&mut row.checks);
            checks.iter().for_each(|check| self.collect_bindings(check.place, check.pattern, &mut row.bindings));
            let passed = self.rows.intern(row);
            let success = self.conclude(passed, fail);
            checks.iter().rev().fold(success, |success, check| self.attempt(check.place, check.pattern, success, fail))
        })
    }

    pub(super) fn collect_bindings(&mut self, place: PlaceId, pattern: &Pattern<'p>, bindings: &mut Vec<Binding>) {
        if let &Pattern::Bind(binder, inner) = pattern {
            bindings.push(Binding { binder, place });
            return self.collect_bindings(place, inner, bindings);
        }
        for (step, part) in self.rows.places.parts(place, pattern) {
            let child = self.rows.places.child(self.rows.types, place, step);
            self.collect_bindings(child, part, bindings);
        }
    }

    fn attempt(&mut self, place: PlaceId, pattern: &Pattern<'p>, success: NodeId, fail: NodeId) -> NodeId {
        match *pattern {
            Pattern::Any => success,
            Pattern::Bind(_, inner) => self.attempt(place, inner, success, fail),
            Pattern::Text(text) => self.nodes.text(place, vec![(text, success)], fail),
            Pattern::Or(all) => all.iter().rev().fold(fail, |fail, one| self.attempt(place, one, success, fail)),
            Pattern::Range(_) | Pattern::Variant(..) | Pattern::Sequence { .. } => {
                let parts = self.rows.places.parts(place, pattern);
                let inside = parts.into_iter().rev().fold(success, |success, (step, part)| {
                    let child = self.rows.places.child(self.rows.types, place, step);
                    self.attempt(child, part, success, fail)
                });
                match (self.rows.places.shape(place), pattern.keys()) {
                    (Shape::Array(_), _) | (_, None) => inside,
                    (shape, Some(keys)) => self.nodes.test(place, Steps::within(shape.bounds(), keys, inside, fail)),
                }
            }
        }
    }
}
