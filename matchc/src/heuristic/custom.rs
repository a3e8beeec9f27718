//! A heuristic from outside the crate, and the view of the matrix that it gets.

use std::cmp::Reverse;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use super::{Choice, Heuristic, columns};
use crate::matrix::{Outcome, RowId, Rows};
use crate::{ArmId, Pattern, PlaceId, Shape, Step, Types};

/// What is left of a match at one node of its tree.
#[derive(Debug)]
#[non_exhaustive]
pub struct Matrix<'m> {
    /// The rows that can still be taken, in order. An arm with alternatives may have several.
    pub rows: Vec<Row<'m>>,
    /// The places that some row still tests, in order of appearance.
    pub columns: Vec<Column>,
}

/// A row of a [`Matrix`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Row<'m> {
    /// Its arm.
    pub arm: ArmId,
    /// Whether a guard may still turn it down.
    pub is_guarded: bool,
    checks: Vec<(PlaceId, Pattern<'m>)>,
}

/// A column of a [`Matrix`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Column {
    /// The place.
    pub place: PlaceId,
    /// The shape of its type.
    pub shape: Shape,
    /// The steps from the scrutinee to it.
    pub path: Vec<Step>,
}

impl<'m> Row<'m> {
    /// Its pattern in a column, or `None` if it has a wildcard there.
    pub fn pattern(&self, column: &Column) -> Option<Pattern<'m>> {
        self.checks.iter().find(|check| check.0 == column.place).map(|check| check.1)
    }
}

type Scorer = dyn Fn(&Matrix<'_>, &Column) -> i64 + Send + Sync + RefUnwindSafe;

#[derive(Clone)]
pub(super) struct Custom {
    pub(super) name: String,
    score: Arc<Scorer>,
}

impl Heuristic {
    /// Tests the column with the highest `score`, and of equals the first. Whatever it chooses, the graph is right.
    ///
    /// ```
    /// let fewest_wildcards = matchc::Heuristic::custom("mine", |matrix, column| {
    ///     matrix.rows.iter().filter(|row| row.pattern(column).is_some()).count() as i64
    /// });
    /// assert_eq!(fewest_wildcards.to_string(), "mine");
    /// ```
    pub fn custom(
        name: impl Into<String>,
        score: impl Fn(&Matrix<'_>, &Column) -> i64 + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self(Choice::Custom(Custom { name: name.into(), score: Arc::new(score) }))
    }
}

impl Custom {
    pub(super) fn choose<T: Types>(&self, rows: &Rows<'_, '_, T>, matrix: &[RowId], candidates: &[PlaceId]) -> PlaceId {
        let row = |&id: &RowId| {
            let row = rows.get(id);
            let checks = row.checks.iter().map(|check| (check.place, *check.pattern)).collect();
            Some(Row { arm: row.arm()?, is_guarded: matches!(row.outcome, Outcome::Guard(_)), checks })
        };
        let column = |place: PlaceId| Column { place, shape: rows.places.shape(place), path: rows.places.path(place) };
        let view = Matrix {
            rows: matrix.iter().filter_map(row).collect(),
            columns: columns(rows, matrix).into_iter().map(column).collect(),
        };
        let open = view.columns.iter().filter(|column| candidates.contains(&column.place));
        open.min_by_key(|column| Reverse((self.score)(&view, column))).map_or(candidates[0], |column| column.place)
    }
}

impl PartialEq for Custom {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.score, &other.score)
    }
}

impl Eq for Custom {}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}
