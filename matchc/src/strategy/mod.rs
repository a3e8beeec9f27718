//! The strategies. Each turns the same rows into the same kind of graph.

mod backtrack;
mod cascade;
mod sieve;
mod tree;

use std::fmt;
use std::str::FromStr;

use bumpalo::Bump;

use crate::graph::Nodes;
use crate::matrix::{Ends, Outcome, RowId, Rows, Split};
use crate::{Arm, ArmId, Budget, Graph, Heuristic, NodeId, Pattern, PlaceId, Profile, Steps, TooLarge, Types, plan};

/// Compiles a match on a value of type `ty`.
///
/// It recurses once for each place tested on a path, at most [`Budget::MAX_DEPTH`] deep.
///
/// # Errors
///
/// [`Strategy::Tree`] fails when its graph would be too large. Any strategy fails when a single arm has
/// thousands of combinations of alternatives that bind variables or that a guard must try in turn.
pub fn compile<T: Types>(
    types: &T,
    ty: T::Type,
    arms: &[Arm<'_>],
    options: &Options,
) -> Result<Graph<T::Type>, TooLarge> {
    let job = Job { types, ty, arms, options, size: arms.iter().map(|arm| arm.pattern.size()).sum() };
    let graph = match options.strategy {
        Strategy::Cascade => job.build(job.ample(), Alternatives::Unbound, cascade::build)?,
        Strategy::Backtrack => job.build(job.ample(), Alternatives::Unbound, backtrack::build)?,
        Strategy::Tree => job.tree(job.ample())?,
        Strategy::Auto => return job.auto(),
    };
    Ok(plan::branches(graph, arms, options.profile.as_ref()))
}

/// How to compile a match.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What kind of graph to build.
    pub strategy: Strategy,
    /// How a decision tree chooses columns.
    pub heuristic: Heuristic,
    /// Counts from an earlier run of this match.
    pub profile: Option<Profile>,
}

impl From<Strategy> for Options {
    fn from(strategy: Strategy) -> Self {
        Self { strategy, ..Self::default() }
    }
}

/// What kind of graph to build.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// Each arm in turn tests its whole pattern.
    Cascade,
    /// A backtracking automaton: linear in size, but it may test a place again.
    Backtrack,
    /// A decision DAG, which tests a place at most once on a path.
    Tree,
    /// The fastest that a cost model finds, with lookup tables and perfect hashes.
    #[default]
    Auto,
}

/// A name that is not a [`Strategy`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a strategy: use cascade, backtrack, tree or auto")]
pub struct UnknownStrategy(String);

impl Strategy {
    /// Every strategy, the baseline first.
    pub const ALL: &[Self] = &[Self::Cascade, Self::Backtrack, Self::Tree, Self::Auto];

    /// Its name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Cascade => "cascade",
            Self::Backtrack => "backtrack",
            Self::Tree => "tree",
            Self::Auto => "auto",
        }
    }
}

impl FromStr for Strategy {
    type Err = UnknownStrategy;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        Self::ALL
            .iter()
            .copied()
            .find(|strategy| strategy.name() == name)
            .ok_or_else(|| UnknownStrategy(name.to_owned()))
    }
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// Which or-patterns a strategy can take whole.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Alternatives {
    /// All that a guard need not retry.
    Any,
    /// Only those that also bind nothing, so that the rest of the row is the same whichever matched.
    Unbound,
}

struct Job<'a, T: Types> {
    types: &'a T,
    ty: T::Type,
    arms: &'a [Arm<'a>],
    options: &'a Options,
    size: usize,
}

/// The state that every strategy works on.
struct Builder<'t, 'p, T: Types> {
    rows: Rows<'t, 'p, T>,
    nodes: Nodes<'p>,
}

impl<T: Types> Job<'_, T> {
    fn ample(&self) -> Budget {
        Budget::new(5_000_000 + 200 * self.size)
    }

    fn auto(&self) -> Result<Graph<T::Type>, TooLarge> {
        let profile = self.options.profile.as_ref();
        let tabulate = |graph: Graph<T::Type>| plan::tables(graph, self.arms, profile);
        // A DAG that outgrows this would cost more in compile time and cache misses than it could save.
        let dag = self.tree(Budget::new(10_000 + 16 * self.size)).map(tabulate);
        let cost = |graph: &Graph<T::Type>| plan::expected_cost(graph, self.arms, profile);
        if dag.as_ref().is_ok_and(|dag| self.arms.len() < sieve::LEAST_ROWS || cost(dag) < sieve::LEAST_COST) {
            return dag;
        }
        let sieve = self.build(self.ample(), Alternatives::Unbound, sieve::build);
        match (dag, sieve) {
            (Ok(dag), Ok(sieve)) => Ok(if cost(&sieve) < cost(&dag) { sieve } else { dag }),
            (Ok(graph), Err(_)) | (Err(_), Ok(graph)) => Ok(graph),
            (Err(_), Err(_)) => {
                let automaton = self.build(self.ample(), Alternatives::Unbound, backtrack::build);
                automaton.or_else(|_| self.build(self.ample(), Alternatives::Unbound, cascade::build)).map(tabulate)
            }
        }
    }

    fn tree(&self, budget: Budget) -> Result<Graph<T::Type>, TooLarge> {
        let (heuristic, profile) = (&self.options.heuristic, self.options.profile.as_ref());
        let with = |heuristic: &Heuristic, budget: Budget| {
            self.build(budget, Alternatives::Any, |builder, matrix| {
                tree::build(
                    builder,
                    matrix,
                    heuristic,
                    profile,
                    self.arms,
                    if self.options.strategy == Strategy::Auto { Ends::Lazy } else { Ends::Unify },
                )
            })
        };
        match with(heuristic, budget.clone()) {
            Err(TooLarge) if heuristic.is_optimal() => with(&Heuristic::default(), budget),
            result => result,
        }
    }

    fn build(
        &self,
        budget: Budget,
        whole: Alternatives,
        strategy: impl for<'p> FnOnce(&mut Builder<'_, 'p, T>, &[RowId]) -> Result<NodeId, TooLarge>,
    ) -> Result<Graph<T::Type>, TooLarge> {
        let arena = Bump::new();
        let mut builder = Builder { rows: Rows::new(self.types, self.ty, budget), nodes: Nodes::default() };
        let mut matrix = Vec::with_capacity(self.arms.len());
        for (index, arm) in self.arms.iter().enumerate() {
            let may_retry = arm.has_guard || arm.pattern.has_condition();
            let binds = |pattern: &Pattern<'_>| pattern.any(&|part| matches!(part, Pattern::Bind(..)));
            let must_split = |alternatives: &[Pattern<'_>]| {
                (whole == Alternatives::Unbound && alternatives.iter().any(binds))
                    || (may_retry
                        && (Pattern::may_overlap(alternatives) || alternatives.iter().any(Pattern::has_condition)))
            };
            for pattern in arm.pattern.distribute(&arena, &mut builder.rows.budget, &must_split)? {
                let is_guarded = arm.has_guard || (may_retry && pattern.has_condition());
                let outcome = if is_guarded { Outcome::Guard } else { Outcome::Arm };
                matrix.push(builder.rows.start(arena.alloc(pattern), outcome(ArmId::new(index))));
            }
        }
        let matrix = builder.rows.trim(matrix);
        let root = strategy(&mut builder, &matrix)?;
        Ok(Graph::new(builder.rows.places, builder.nodes.built, root))
    }
}

impl<'p, T: Types> Builder<'_, 'p, T> {
    /// The node for a row that has passed its checks; a failed guard goes to `otherwise`.
    fn conclude(&mut self, id: RowId, otherwise: NodeId) -> NodeId {
        let row = self.rows.get(id);
        match row.outcome {
            Outcome::Arm(arm) => self.nodes.leaf(arm, row.bindings.clone(), None),
            Outcome::Guard(arm) => self.nodes.leaf(arm, row.bindings.clone(), Some(otherwise)),
            Outcome::Jump(node) => node,
        }
    }

    /// The test of `place` whose edges lead to what `branch` makes of each part of the split.
    fn test(
        &mut self,
        place: PlaceId,
        split: Split<'p>,
        mut branch: impl FnMut(&mut Self, Vec<RowId>) -> Result<NodeId, TooLarge>,
    ) -> Result<NodeId, TooLarge> {
        Ok(match split {
            Split::Keys(runs) => {
                let runs = runs.into_iter().map(|(key, rows)| Ok((key, branch(self, rows)?)));
                let runs = runs.collect::<Result<Vec<_>, _>>()?;
                self.nodes.test(place, Steps::new(self.rows.places.shape(place).bounds(), runs))
            }
            Split::Texts(cases, other) => {
                let cases = cases.into_iter().map(|(text, rows)| Ok((text, branch(self, rows)?)));
                let (cases, other) = (cases.collect::<Result<Vec<_>, _>>()?, branch(self, other)?);
                self.nodes.text(place, cases, other)
            }
        })
    }
}
