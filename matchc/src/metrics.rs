//! Static measures of a graph.

use std::collections::BTreeSet;
use std::hash::Hash;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Arm, Graph, Key, Node, NodeId, Pattern, PlaceId, Places, Shape, Types};

/// The size and depth of a graph. A table counts as one test, however many places it reads.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Metrics {
    /// Nodes of all kinds.
    pub nodes: usize,
    /// Tests on the longest path.
    pub max_tests: usize,
    /// Tests on the mean path. At each place, every variant is as likely as any other; so is every run of
    /// values or string that the match tells apart. Guards are taken to fail half the time.
    pub mean_path: f64,
}

impl Metrics {
    /// Measures the graph that was compiled from `arms`.
    pub fn of<T: Types>(types: &T, arms: &[Arm<'_>], graph: &Graph<T::Type>) -> Self {
        let mut longest: IndexVec<NodeId, usize> = IndexVec::new();
        for (_, node) in graph.nodes() {
            let below = node.successors().iter().map(|&next| longest[next]).max();
            longest.push(below.unwrap_or(0) + usize::from(node.is_test()));
        }
        let mut paths = MeanPath::new(types, graph.places.ty(PlaceId::ROOT), arms);
        let mean_path = paths.from(&graph.places, &graph.nodes, graph.root());
        Self { nodes: graph.nodes.len(), max_tests: longest[graph.root()], mean_path }
    }
}

/// Mean path lengths under one distribution of values that depends on the patterns alone, so that all the
/// graphs of a match are measured alike.
pub(crate) struct MeanPath<T> {
    /// For each type, the keys at which some pattern starts or stops.
    cuts: FxHashMap<T, BTreeSet<Key>>,
    texts: usize,
    means: IndexVec<NodeId, f64>,
}

impl<T: Copy + Eq + Hash> MeanPath<T> {
    pub(crate) fn new(types: &impl Types<Type = T>, ty: T, arms: &[Arm<'_>]) -> Self {
        let mut places = Places::new(types, ty);
        let mut cuts: FxHashMap<T, BTreeSet<Key>> = FxHashMap::default();
        let mut texts: FxHashSet<&[u8]> = FxHashSet::default();
        let mut pending: Vec<(PlaceId, &Pattern<'_>)> = arms.iter().map(|arm| (PlaceId::ROOT, arm.pattern)).collect();
        while let Some((place, pattern)) = pending.pop() {
            match pattern {
                Pattern::Text(text) => texts.extend([*text]),
                Pattern::Bind(..) | Pattern::Or(_) => pending.extend(pattern.children().map(|child| (place, child))),
                _ => {
                    let ends = pattern.keys().into_iter().flat_map(|keys| [keys.lo, keys.hi.saturating_add(1)]);
                    cuts.entry(places.ty(place)).or_default().extend(ends);
                    for (step, part) in places.parts(place, pattern) {
                        pending.push((places.child(types, place, step), part));
                    }
                }
            }
        }
        Self { cuts, texts: texts.len(), means: IndexVec::new() }
    }

    pub(crate) fn from(&mut self, places: &Places<T>, nodes: &IndexVec<NodeId, Node>, start: NodeId) -> f64 {
        for node in &nodes.raw[self.means.len()..] {
            let mean = |edge: usize| self.means[node.successors()[edge]];
            let branches: Vec<(f64, usize)> = match node {
                Node::Fail | Node::Arm(_) => vec![(0.0, 1)],
                Node::Guard(..) => vec![(0.0, 1), (mean(0), 1)],
                Node::Test(test) => {
                    let cuts = self.cuts.get(&places.ty(test.place));
                    let weight = |lo: Key, hi: Key| match (places.shape(test.place), cuts) {
                        (Shape::Scalar(_) | Shape::Slice, Some(cuts)) => {
                            1 + cuts.range(lo..=hi).filter(|&&cut| cut > lo).count()
                        }
                        _ => (hi - lo + 1) as usize,
                    };
                    test.edges.iter().map(|(keys, edge)| (mean(edge.index()), weight(keys.lo, keys.hi))).collect()
                }
                Node::Text(test) => {
                    let other = (mean(0), self.texts + 1 - test.cases.len());
                    test.cases.iter().map(|case| (mean(case.1.index()), 1)).chain([other]).collect()
                }
                Node::Table(table) => (0..table.successors.len()).map(|edge| (mean(edge), 1)).collect(),
            };
            let total: usize = branches.iter().map(|branch| branch.1).sum();
            let below: f64 = branches.iter().map(|&(mean, weight)| mean * weight as f64).sum();
            self.means.push(below / total as f64 + f64::from(u8::from(node.is_test())));
        }
        self.means[start]
    }
}
