//! Which column to test next (Maranget, "Compiling pattern matching to good decision trees", 2008).
//!
//! Each letter scores the columns, and the next letter breaks its ties.
//!
//! ```text
//!             x      y      z
//! row 0:      _      false  true       f  y, z   (the first row tests them)
//! row 1:      false  true   _          q  y      (two rows in a run from the top; z has one)
//! row 2:      _      _      false      d  z      (one wildcard; y has two)
//! row 3:      _      _      true
//! ```

mod custom;

use std::cmp::Reverse;
use std::fmt;
use std::str::FromStr;

use custom::Custom;
pub use custom::{Column, Matrix, Row};

use crate::matrix::{Ends, Outcome, RowId, Rows};
use crate::{FxIndexSet, Pattern, PlaceId, Profile, Step, TooLarge, Types};

/// A way to choose columns: a sequence of letters such as `qba`, `optimal`, or [your own](Self::custom).
///
/// | Letter | Prefers the column |
/// |---|---|
/// | `f` | that the first row tests |
/// | `d` | with the fewest wildcards |
/// | `b` | with the fewest branches |
/// | `a` | whose constructors have the fewest fields to test |
/// | `l` | with the most branches that end at once |
/// | `r` | that leaves the fewest rows in all |
/// | `n` | that the most rows need |
/// | `p` | that the longest run of rows from the top needs |
/// | `q` | that the longest run of rows from the top tests |
/// | `N` | that comes first in the source |
/// | `L`, `R` | with the shortest path; of those, the leftmost or the rightmost |
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Heuristic(Choice);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Choice {
    Scores(Vec<Score>),
    Optimal,
    Custom(Custom),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Score {
    FirstRow,
    SmallDefault,
    SmallBranching,
    Arity,
    LeafEdge,
    Rows,
    NeededColumns,
    NeededPrefix,
    ConstructorPrefix,
    SourceOrder,
    ShortestLeft,
    ShortestRight,
}

const LETTERS: [(char, Score); 12] = [
    ('f', Score::FirstRow),
    ('d', Score::SmallDefault),
    ('b', Score::SmallBranching),
    ('a', Score::Arity),
    ('l', Score::LeafEdge),
    ('r', Score::Rows),
    ('n', Score::NeededColumns),
    ('p', Score::NeededPrefix),
    ('q', Score::ConstructorPrefix),
    ('N', Score::SourceOrder),
    ('L', Score::ShortestLeft),
    ('R', Score::ShortestRight),
];

/// A name that is not a [`Heuristic`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a heuristic: use `optimal`, or letters from f, d, b, a, l, r, n, p, q, N, L and R")]
pub struct UnknownHeuristic(String);

impl Default for Heuristic {
    fn default() -> Self {
        Self(Choice::Scores(vec![Score::ConstructorPrefix, Score::SmallDefault]))
    }
}

impl FromStr for Heuristic {
    type Err = UnknownHeuristic;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        if name == "optimal" {
            return Ok(Self(Choice::Optimal));
        }
        let score = |letter: char| LETTERS.iter().find(|entry| entry.0 == letter).map(|entry| entry.1);
        let scores = name.chars().map(score).collect::<Option<Vec<_>>>().filter(|scores| !scores.is_empty());
        scores.map(|scores| Self(Choice::Scores(scores))).ok_or_else(|| UnknownHeuristic(name.to_owned()))
    }
}

impl fmt::Display for Heuristic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scores = match &self.0 {
            Choice::Scores(scores) => scores,
            Choice::Optimal => return f.write_str("optimal"),
            Choice::Custom(custom) => return f.write_str(&custom.name),
        };
        let letters = scores.iter().flat_map(|score| LETTERS.iter().find(|entry| entry.1 == *score));
        f.write_str(&letters.map(|entry| entry.0).collect::<String>())
    }
}

impl Heuristic {
    pub(crate) fn is_optimal(&self) -> bool {
        self.0 == Choice::Optimal
    }

    /// The best of the matrix's columns. With a profile, those that the hottest rows test go first.
    pub(crate) fn choose<T: Types>(
        &self,
        rows: &mut Rows<'_, '_, T>,
        matrix: &[RowId],
        profile: Option<&Profile>,
    ) -> Result<PlaceId, TooLarge> {
        let scores: &[Score] = if let Choice::Scores(scores) = &self.0 { scores } else { &[] };
        // These two give every column outside the first row their lowest score.
        let from_first_row =
            profile.is_none() && matches!(scores.first(), Some(Score::FirstRow | Score::ConstructorPrefix));
        let mut best = columns(rows, if from_first_row { &matrix[..1] } else { matrix });
        if let Some(profile) = profile {
            rows.budget.spend(best.len() * matrix.len())?;
            keep_best(&mut best, |place| Ok(heat(rows, matrix, place, profile)))?;
        }
        if let (Choice::Custom(custom), 2..) = (&self.0, best.len()) {
            rows.budget.spend(best.len() * matrix.len())?;
            return Ok(custom.choose(rows, matrix, &best));
        }
        for &score in scores {
            let path = |rows: &Rows<'_, '_, T>, place: PlaceId| -> Vec<Step> { rows.places.path(place) };
            match score {
                Score::SourceOrder => keep_best(&mut best, |place| Ok(Reverse(path(rows, place))))?,
                Score::ShortestLeft | Score::ShortestRight => {
                    keep_best(&mut best, |place| Ok(Reverse(path(rows, place).len())))?;
                    best.sort_by_key(|&place| path(rows, place));
                    return Ok(if score == Score::ShortestLeft { best[0] } else { best[best.len() - 1] });
                }
                _ => keep_best(&mut best, |place| measure(score, rows, matrix, place))?,
            }
        }
        Ok(best[0])
    }
}

/// The places that some row checks, in order of appearance.
pub(crate) fn columns<T: Types>(rows: &Rows<'_, '_, T>, matrix: &[RowId]) -> Vec<PlaceId> {
    let checks = matrix.iter().flat_map(|&id| &rows.get(id).checks);
    checks.map(|check| check.place).collect::<FxIndexSet<_>>().into_iter().collect()
}

fn keep_best<S: Ord>(
    places: &mut Vec<PlaceId>,
    mut score: impl FnMut(PlaceId) -> Result<S, TooLarge>,
) -> Result<(), TooLarge> {
    if places.len() > 1 {
        let scores = places.iter().map(|&place| score(place)).collect::<Result<Vec<S>, _>>()?;
        let best = scores.iter().max();
        let mut scores = scores.iter();
        places.retain(|_| scores.next() == best);
    }
    Ok(())
}

/// The share, in eighths, of the observed matches whose arm tests the place.
fn heat<T: Types>(rows: &Rows<'_, '_, T>, matrix: &[RowId], place: PlaceId, profile: &Profile) -> u32 {
    let (mut testing, mut total) = (0.0, 0.0);
    for row in matrix.iter().map(|&id| rows.get(id)) {
        let weight = row.arm().map_or(0.0, |arm| profile.weight(arm));
        total += weight;
        testing += row.position(place).map_or(0.0, |_| weight);
    }
    (8.0 * testing / total).round() as u32
}

fn measure<T: Types>(
    score: Score,
    rows: &mut Rows<'_, '_, T>,
    matrix: &[RowId],
    place: PlaceId,
) -> Result<i64, TooLarge> {
    rows.budget.spend(matrix.len())?;
    let tests = |id: &&RowId| rows.get(**id).position(place).is_some();
    Ok(match score {
        Score::FirstRow => tests(&&matrix[0]).into(),
        Score::SmallDefault => matrix.iter().filter(tests).count() as i64,
        Score::ConstructorPrefix => matrix.iter().take_while(tests).count() as i64,
        Score::Arity => {
            let checks = matrix.iter().flat_map(|&id| &rows.get(id).checks).filter(|check| check.place == place);
            let constructors = checks.flat_map(|check| match *check.pattern {
                Pattern::Or(alternatives) => alternatives,
                _ => std::slice::from_ref(check.pattern),
            });
            let arities: FxIndexSet<_> =
                constructors.map(|pattern| (pattern.keys(), pattern.children().count())).collect();
            -arities.iter().map(|entry| entry.1 as i64).sum::<i64>()
        }
        Score::NeededColumns | Score::NeededPrefix => {
            let mut count = 0;
            for end in 1..=matrix.len() {
                if needs(rows, &matrix[..end], place)? {
                    count += 1;
                } else if score == Score::NeededPrefix {
                    break;
                }
            }
            count
        }
        _ => {
            let split = rows.split(matrix, place, Ends::Unify)?;
            let branches = split.matrices().into_iter();
            match score {
                Score::LeafEdge => {
                    branches.filter(|branch| branch.first().is_some_and(|&id| rows.is_final(id))).count() as i64
                }
                Score::Rows => -branches.map(|branch| branch.len() as i64).sum::<i64>(),
                _ => -(branches.len() as i64),
            }
        }
    })
}

/// Whether every path to the matrix's last row tests the place: it does unless the row has a wildcard there
/// and can be reached with the column struck out.
fn needs<T: Types>(rows: &mut Rows<'_, '_, T>, matrix: &[RowId], place: PlaceId) -> Result<bool, TooLarge> {
    let last = rows.get(matrix[matrix.len() - 1]);
    if last.position(place).is_some() {
        return Ok(true);
    }
    let target = last.outcome;
    let mut struck = Vec::with_capacity(matrix.len());
    for &id in matrix {
        let mut row = rows.get(id).clone();
        row.checks.retain(|check| check.place != place);
        struck.push(rows.intern(row));
    }
    Ok(!reaches(rows, &rows.trim(struck), target, 0)?)
}

fn reaches<T: Types>(
    rows: &mut Rows<'_, '_, T>,
    matrix: &[RowId],
    target: Outcome,
    depth: usize,
) -> Result<bool, TooLarge> {
    rows.budget.descend(depth, matrix.len() + 1)?;
    let Some(&last) = matrix.last().filter(|&&id| rows.get(id).outcome == target) else { return Ok(false) };
    let is_blocking = |id: &&RowId| !matches!(rows.get(**id).outcome, Outcome::Guard(_));
    let mut deciding = [&last].into_iter().chain(matrix.iter().filter(is_blocking));
    let Some(place) = deciding.find_map(|&id| rows.get(id).checks.first().map(|check| check.place)) else {
        return Ok(true);
    };
    for branch in rows.split(matrix, place, Ends::Unify)?.matrices() {
        if reaches(rows, branch, target, depth + 1)? {
            return Ok(true);
        }
    }
    Ok(false)
}
