//! What a run observed about a match.

use std::collections::BTreeMap;

use crate::{ArmId, Edge, Graph, Interval, Node, NodeId, Step};

/// Counts from an earlier run. They steer the shape of a graph and can never change what it decides.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Profile {
    /// How often each arm was taken.
    pub arms: Vec<u64>,
    /// How often the key of each place, named by its path, fell in each interval.
    pub keys: BTreeMap<Vec<Step>, Vec<Observed>>,
}

/// How often a key fell in an interval.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Observed {
    /// The keys.
    pub keys: Interval,
    /// How often.
    pub count: u64,
}

impl Profile {
    /// A profile from the counts of a run through `graph`. An edge's count is shared among its intervals.
    pub fn from_counts<T: Copy>(graph: &Graph<T>, arms: Vec<u64>, taken: impl Fn(NodeId, Edge) -> u64) -> Self {
        let mut seen: BTreeMap<Vec<Step>, BTreeMap<Interval, u64>> = BTreeMap::new();
        for (id, node) in graph.nodes() {
            let Node::Test(test) = node else { continue };
            let mut shares = vec![0u64; test.successors.len()];
            test.edges.iter().for_each(|(_, edge)| shares[edge.index()] += 1);
            for (keys, edge) in test.edges.iter().filter(|&(_, edge)| taken(id, edge) > 0) {
                let count = seen.entry(graph.places.path(test.place)).or_default().entry(keys).or_default();
                *count += taken(id, edge).div_ceil(shares[edge.index()]);
            }
        }
        let listed = |counts: BTreeMap<Interval, u64>| counts.into_iter().map(|(keys, count)| Observed { keys, count });
        Self { arms, keys: seen.into_iter().map(|(path, counts)| (path, listed(counts).collect())).collect() }
    }

    /// Whether the match ran and took this arm less than once in a hundred times.
    pub fn cold_arms(&self) -> Vec<bool> {
        let total = self.arms.iter().fold(0u64, |total, &count| total.saturating_add(count));
        self.arms.iter().map(|&count| count < total / 100).collect()
    }

    /// The arm's weight: never zero, because an arm that was not seen may still come.
    pub(crate) fn weight(&self, arm: ArmId) -> f64 {
        self.arms.get(arm.index()).map_or(0.0, |&count| count as f64) + 0.01
    }
}
