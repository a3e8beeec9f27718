//! The cost model, in cycles. On unpredictable input a match costs its mispredicted branches.

use index_vec::IndexVec;

use crate::{Arm, ArmId, Graph, Node, NodeId, Observed, Profile, Shape, Test};

/// Refilling the pipeline after a wrong guess.
pub(super) const MISPREDICTION: f64 = 16.0;

/// A conditional branch that goes one way with the first weight and the other way with the second.
pub(super) fn branch(one: f64, other: f64) -> f64 {
    one + other + MISPREDICTION * one.min(other)
}

/// A longer chain of compares never takes the place of a jump table.
pub(super) const MOST_LINKS_FOR_A_JUMP: usize = 8;

/// Branches that peel off targets of these weights, one after another.
pub(super) fn chain(weights: impl DoubleEndedIterator<Item = f64>) -> f64 {
    let links = weights.map(|weight| (0.0, weight)).rev();
    links.reduce(|(cost, rest), (_, weight)| (cost + branch(weight, rest), rest + weight)).map_or(0.0, |all| all.0)
}

/// An indirect jump to targets of these weights. It is found to be wrong only once its target has been loaded.
pub(super) fn jump(weights: impl Iterator<Item = f64>) -> f64 {
    let (total, most) = weights.fold((0.0, 0.0f64), |(total, most), weight| (total + weight, most.max(weight)));
    4.0 * total + 1.5 * MISPREDICTION * (total - most)
}

/// A load from a table of this size: the larger, the further from the processor it lives.
pub(super) fn load(bytes: usize) -> f64 {
    1.5 + (bytes as f64 / 8192.0).sqrt()
}

/// How likely each way out of each node is. Without a profile, every arm is as likely as any other.
pub(super) struct Odds {
    edges: IndexVec<NodeId, Vec<f64>>,
    steps: IndexVec<NodeId, Vec<f64>>,
}

impl Odds {
    pub(super) fn new<T: Copy>(graph: &Graph<T>, arms: &[Arm<'_>], profile: Option<&Profile>) -> Self {
        let mut entries: IndexVec<NodeId, f64> = graph.nodes.iter().map(|_| 0.0).collect();
        let mut leaves = vec![0.0; arms.len()];
        for node in &graph.nodes {
            node.successors().iter().for_each(|&next| entries[next] += 1.0);
            node.leaf().iter().for_each(|leaf| leaves[leaf.arm.index()] += 1.0);
        }
        let arm_weight = |arm: ArmId| profile.map_or(1.0, |profile| profile.weight(arm)) / leaves[arm.index()];
        // An arm's weight flows up to the root, shared equally among the edges into each node.
        let mut flow: IndexVec<NodeId, f64> = IndexVec::new();
        let mut odds = Self { edges: IndexVec::new(), steps: IndexVec::new() };
        for node in &graph.nodes {
            let mut edges: Vec<f64> = node.successors().iter().map(|&next| flow[next] / entries[next]).collect();
            let total = edges.iter().sum::<f64>() + node.leaf().map_or(1e-9, |leaf| arm_weight(leaf.arm));
            edges.iter_mut().for_each(|edge| *edge /= total);
            let mut steps = Vec::new();
            if let Node::Test(test) = node {
                if profile.is_none() && graph.places.shape(test.place) == Shape::Slice {
                    favour_long_slices(graph, test, &mut edges);
                }
                let observed = profile.and_then(|profile| profile.keys.get(&graph.places.path(test.place)));
                steps = share_among_steps(test, &edges, observed.map_or(&[], Vec::as_slice));
            }
            flow.push(total);
            odds.edges.push(edges);
            odds.steps.push(steps);
        }
        odds
    }

    pub(super) fn of_edges(&self, node: NodeId) -> &[f64] {
        &self.edges[node]
    }

    pub(super) fn of_steps(&self, node: NodeId) -> &[f64] {
        &self.steps[node]
    }

    /// What passing through a planned node costs.
    pub(super) fn cost<T>(&self, graph: &Graph<T>, arms: &[Arm<'_>], id: NodeId) -> f64 {
        let exits = graph.nodes[id].successors().iter().copied().zip(self.edges[id].iter().copied());
        match &graph.nodes[id] {
            Node::Fail | Node::Arm(_) | Node::Guard(..) => 0.0,
            Node::Test(test) => test.switch.cost(&test.edges, &self.steps[id]),
            Node::Text(test) => test.plan.cost(),
            Node::Table(table) => table.cost() + dispatch(graph, arms, exits),
        }
    }
}

/// Patterns that look at the end of a slice of any length mostly see long ones: a stack, or the rest of an input.
fn favour_long_slices<T>(graph: &Graph<T>, test: &Test, edges: &mut [f64]) {
    const SHORT: f64 = 0.05;
    let longest = test.edges.at(test.edges.bounds().hi).index();
    if graph.nodes[test.successors[longest]].is_test() {
        edges.iter_mut().for_each(|edge| *edge *= SHORT);
        edges[longest] += 1.0 - SHORT;
    }
}

/// Shares each edge's odds among its intervals: by the keys that were observed, or else equally.
fn share_among_steps(test: &Test, edges: &[f64], observed: &[Observed]) -> Vec<f64> {
    let mut steps = vec![1.0; test.edges.count()];
    if observed.len() * steps.len() < 1 << 20 {
        for (step, (keys, _)) in steps.iter_mut().zip(test.edges.iter()) {
            let seen = observed.iter().filter(|seen| seen.keys.intersect(keys).is_some());
            *step += seen.map(|seen| seen.count as f64).sum::<f64>();
        }
    }
    let mut totals = vec![0.0; edges.len()];
    steps.iter().zip(test.edges.iter()).for_each(|(step, (_, edge))| totals[edge.index()] += step);
    steps
        .iter()
        .zip(test.edges.iter())
        .map(|(step, (_, edge))| step / totals[edge.index()] * edges[edge.index()])
        .collect()
}

/// Getting from a table's answer to the exits. The constant arms are together one exit, and a free one
/// if there is no other.
pub(super) fn dispatch<T>(graph: &Graph<T>, arms: &[Arm<'_>], exits: impl Iterator<Item = (NodeId, f64)>) -> f64 {
    let mut constant: Option<f64> = None;
    let mut weights: Vec<f64> = Vec::new();
    for (exit, weight) in exits {
        match &graph.nodes[exit] {
            Node::Arm(leaf) if arms[leaf.arm.index()].is_constant => *constant.get_or_insert(0.0) += weight,
            Node::Fail => {}
            _ => weights.push(weight),
        }
    }
    weights.extend(constant);
    // A branch that waits for a load is found to be wrong later.
    const LATENESS: f64 = 1.3;
    let is_chain = weights.len() <= MOST_LINKS_FOR_A_JUMP + 1;
    LATENESS * if is_chain { chain(weights.into_iter()) } else { jump(weights.into_iter()) }
}

/// The cycles that a planned graph is expected to take.
pub(crate) fn expected_cost<T: Copy>(graph: &Graph<T>, arms: &[Arm<'_>], profile: Option<&Profile>) -> f64 {
    let odds = Odds::new(graph, arms, profile);
    let mut costs: IndexVec<NodeId, f64> = IndexVec::new();
    for (id, node) in graph.nodes() {
        let below: f64 = node.successors().iter().zip(odds.of_edges(id)).map(|(&next, odds)| costs[next] * odds).sum();
        costs.push(odds.cost(graph, arms, id) + below);
    }
    costs[graph.root()]
}
