//! A graph with every label spelt out: what all the output formats draw.

use std::collections::VecDeque;

use index_vec::IndexVec;

use crate::plan::{Combine, Index, Table};
use crate::{ArmId, Binder, Edge, Graph, Leaf, Node, NodeId, PlaceId, Shape, Steps, Types};

/// How many alternatives an edge's label names. The rest are counted.
const MOST_NAMED: usize = 4;

/// The source's own words for the things that a graph numbers.
pub trait Names {
    /// The scrutinee.
    fn scrutinee(&self) -> String;
    /// An arm, such as the text of its pattern.
    fn arm(&self, arm: ArmId) -> String;
    /// A variable or condition.
    fn binder(&self, binder: Binder) -> String;
    /// The line that an arm starts on.
    fn line(&self, _arm: ArmId) -> Option<usize> {
        None
    }
    /// A better name for a place than its path, such as the expression that a tuple's field was made from.
    fn place(&self, path: String) -> String {
        path
    }
}

/// A graph, labelled and ready to print.
#[derive(Clone, Debug)]
pub struct View {
    pub(super) nodes: IndexVec<NodeId, NodeView>,
}

#[derive(Clone, Debug)]
pub(super) struct NodeView {
    pub(super) kind: Kind,
    pub(super) title: String,
    /// How a test is lowered, or what a leaf binds.
    pub(super) detail: String,
    pub(super) line: Option<usize>,
    pub(super) edges: Vec<EdgeView>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Fail,
    Arm,
    Guard,
    Test,
    Table,
}

#[derive(Clone, Debug)]
pub(super) struct EdgeView {
    pub(super) label: String,
    pub(super) target: NodeId,
    pub(super) count: Option<u64>,
}

impl View {
    /// Labels a graph.
    pub fn new<T: Types>(types: &T, graph: &Graph<T::Type>, names: &impl Names) -> Self {
        let labeller = Labeller { types, graph, names };
        Self { nodes: graph.nodes().map(|(_, node)| labeller.node(node)).collect() }
    }

    /// Adds how often a run took each edge. Drawings then mark the hot ones.
    pub fn with_counts(mut self, taken: impl Fn(NodeId, Edge) -> u64) -> Self {
        for (id, node) in self.nodes.iter_mut_enumerated() {
            for (index, edge) in node.edges.iter_mut().enumerate() {
                edge.count = Some(taken(id, Edge::new(index)));
            }
        }
        self
    }

    /// The part that a drawing has room for: the top of the graph, and each node's busiest edges.
    pub(super) fn sketch(&self, most_nodes: usize, most_edges: usize) -> Vec<SketchNode> {
        let root = self.nodes.last_idx();
        let total: u64 = self.nodes[root].edges.iter().filter_map(|edge| edge.count).sum();
        let mut drawn: Vec<NodeId> = vec![root];
        let mut queue: VecDeque<NodeId> = VecDeque::from([root]);
        let mut sketch = Vec::new();
        while let Some(id) = queue.pop_front() {
            let node = &self.nodes[id];
            let mut busiest: Vec<&EdgeView> = node.edges.iter().collect();
            busiest.sort_by_key(|edge| std::cmp::Reverse(edge.count));
            let mut edges = Vec::new();
            for edge in busiest.into_iter().take(most_edges) {
                if !drawn.contains(&edge.target) && drawn.len() < most_nodes {
                    drawn.push(edge.target);
                    queue.push_back(edge.target);
                }
                let share = edge.count.filter(|_| total > 0).map(|count| count as f64 / total as f64);
                let label =
                    clip(&edge.label, 22) + &share.map_or(String::new(), |share| format!(" ({:.0}%)", 100.0 * share));
                let is_hot = share.is_some_and(|share| share >= 0.1);
                edges.extend(drawn.iter().position(|&id| id == edge.target).map(|target| SketchEdge {
                    label,
                    target,
                    is_hot,
                }));
            }
            let mut lines = vec![clip(&node.title, 32)];
            lines.extend(node.note().map(|note| clip(&note, 32)));
            lines.extend(
                (edges.len() < node.edges.len()).then(|| format!("{} more edges", node.edges.len() - edges.len())),
            );
            sketch.push(SketchNode { kind: node.kind, lines, edges });
        }
        sketch
    }
}

impl NodeView {
    /// Its line and its detail, if it has either.
    pub(super) fn note(&self) -> Option<String> {
        let parts = self
            .line
            .map(|line| format!("line {line}"))
            .into_iter()
            .chain((!self.detail.is_empty()).then(|| self.detail.clone()));
        parts.reduce(|line, detail| format!("{line}; {detail}"))
    }
}

pub(super) struct SketchNode {
    pub(super) kind: Kind,
    pub(super) lines: Vec<String>,
    pub(super) edges: Vec<SketchEdge>,
}

pub(super) struct SketchEdge {
    pub(super) label: String,
    /// A position in the sketch.
    pub(super) target: usize,
    pub(super) is_hot: bool,
}

impl Kind {
    /// Red, green and blue.
    pub(super) fn colour(self) -> u32 {
        match self {
            Self::Fail => 0xeeeeee,
            Self::Arm => 0xdff3df,
            Self::Guard => 0xfff3cf,
            Self::Test => 0xffffff,
            Self::Table => 0xdce9fb,
        }
    }
}

fn clip(text: &str, most: usize) -> String {
    let mut clipped: String = text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(most).collect();
    clipped.extend(text.chars().nth(most).map(|_| '…'));
    clipped
}

struct Labeller<'a, T: Types, N> {
    types: &'a T,
    graph: &'a Graph<T::Type>,
    names: &'a N,
}

/// For each edge, the first few of the things that take it, and how many there are.
struct Labels(Vec<(Vec<String>, usize)>);

impl Labels {
    fn add(&mut self, edge: Edge, name: impl FnOnce() -> String) {
        let (names, count) = &mut self.0[edge.index()];
        names.extend((*count < MOST_NAMED).then(name));
        *count += 1;
    }
}

impl<T: Types, N: Names> Labeller<'_, T, N> {
    fn node(&self, node: &Node) -> NodeView {
        let mut labels = Labels(vec![(Vec::new(), 0); node.successors().len()]);
        let (kind, title, detail) = match node {
            Node::Fail => (Kind::Fail, "no match".to_owned(), String::new()),
            Node::Arm(leaf) => (Kind::Arm, self.arm(leaf), self.bindings(leaf)),
            Node::Guard(leaf, _) => {
                labels.add(Edge::new(0), || "guard fails".to_owned());
                (Kind::Guard, self.arm(leaf), self.bindings(leaf))
            }
            Node::Test(test) => {
                self.label_keys(test.place, &test.edges, &mut labels);
                (Kind::Test, self.key(test.place), test.switch.describe().to_owned())
            }
            Node::Text(test) => {
                test.cases.iter().for_each(|(text, edge)| labels.add(*edge, || super::text(text)));
                (Kind::Test, self.key(test.place), test.plan.describe().to_owned())
            }
            Node::Table(table) => {
                self.label_table(table, &mut labels);
                let places: Vec<String> = table.columns.iter().map(|column| self.key(column.place)).collect();
                (Kind::Table, places.join(", "), format!("{}, {} bytes", table.describe(), table.bytes()))
            }
        };
        let edges = labels.0.into_iter().zip(node.successors()).map(|((names, count), &target)| {
            let label = match count {
                0 => "_".to_owned(),
                1..=MOST_NAMED => names.join(" | "),
                _ => format!("{} | {} more", names.join(" | "), count - MOST_NAMED),
            };
            EdgeView { label, target, count: None }
        });
        NodeView {
            kind,
            title,
            detail,
            line: node.leaf().and_then(|leaf| self.names.line(leaf.arm)),
            edges: edges.collect(),
        }
    }

    fn label_keys(&self, place: PlaceId, edges: &Steps<Edge>, labels: &mut Labels) {
        let ty = self.graph.places.ty(place);
        // The edge of most keys reads best as "all the rest", unless it is a single value or variant.
        let widest = edges.iter().max_by_key(|(keys, _)| keys.count()).filter(|(keys, _)| !keys.is_point());
        let rest = widest.map(|step| step.1).filter(|_| self.graph.places.shape(place) != Shape::Slice);
        for (keys, edge) in edges.iter().filter(|step| Some(step.1) != rest) {
            labels.add(edge, || super::keys(self.types, ty, keys));
        }
    }

    fn label_table(&self, table: &Table, labels: &mut Labels) {
        let (first, places) = (&table.columns[0], &self.graph.places);
        match (&table.combine, &first.lookup.index) {
            (Combine::Single, Index::Text { texts, .. }) => {
                let filled =
                    texts.iter().zip(&first.lookup.cells).filter_map(|(text, cell)| Some((text.as_ref()?, *cell)));
                filled.for_each(|(text, cell)| labels.add(Edge::from_raw(cell), || super::text(text)));
            }
            (Combine::Single, _) => {
                if let Some(numbers) = first.lookup.steps(places.shape(first.place).bounds()) {
                    self.label_keys(first.place, &numbers.map(Edge::from_raw), labels);
                }
            }
            (Combine::Sum(edges) | Combine::Intersect { edges, .. }, _) => {
                let mut counts = vec![0; table.successors.len()];
                edges.iter().for_each(|edge| counts[edge.index()] += 1);
                let unit = if let Combine::Sum(_) = table.combine { "cell" } else { "bit" };
                for (edge, count) in counts.into_iter().enumerate() {
                    labels.add(Edge::new(edge), || format!("{count} {unit}{}", if count == 1 { "" } else { "s" }));
                }
            }
        }
    }

    fn place(&self, place: PlaceId) -> String {
        self.names.place(super::place(self.types, &self.graph.places, &self.names.scrutinee(), place))
    }

    fn key(&self, place: PlaceId) -> String {
        self.place(place) + if self.graph.places.shape(place) == Shape::Slice { ".len()" } else { "" }
    }

    fn arm(&self, leaf: &Leaf) -> String {
        format!("arm {}: {}", leaf.arm.index() + 1, clip(&self.names.arm(leaf.arm), 60))
    }

    fn bindings(&self, leaf: &Leaf) -> String {
        let each = leaf
            .bindings
            .iter()
            .map(|binding| format!("{} = {}", self.names.binder(binding.binder), self.place(binding.place)));
        each.collect::<Vec<_>>().join(", ")
    }
}
