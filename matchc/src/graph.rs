//! The decision graph: the output of every strategy.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::plan::{Switch, Table, TextPlan};
use crate::{ArmId, Binder, FxIndexSet, PlaceId, Places, Steps};

index_vec::define_index_type! {
    /// A node of a [`Graph`].
    pub struct NodeId = u32;
}

index_vec::define_index_type! {
    /// A way out of a node, by its position among [`Node::successors`].
    pub struct Edge = u32;
}

/// A match, compiled. There are no cycles: a node's successors have lower ids than it has.
///
/// ```text
/// match x {                    x is Some? ── no ────────────────────▶ arm 2
///     Some(0) => …,                │ yes                                ▲
///     Some(n) if odd(n) => …,  x.0 == 0? ── no ─▶ guard of arm 1 ─ false┘
///     _ => …,                      │ yes             (n = x.0)
/// }                              arm 0
/// ```
#[derive(Clone, Debug)]
pub struct Graph<T> {
    pub(crate) places: Places<T>,
    pub(crate) nodes: IndexVec<NodeId, Node>,
}

/// One step of the decision.
#[derive(Clone, Debug)]
pub enum Node {
    /// No arm matches.
    Fail,
    /// The arm is taken.
    Arm(Leaf),
    /// The arm is taken if its conditions and guard hold; otherwise the decision goes on.
    Guard(Leaf, NodeId),
    /// A branch on a value, a variant or a length.
    Test(Test),
    /// A branch on a string.
    Text(TextTest),
    /// Tests of one or more places, answered by loads from tables.
    Table(Table),
}

/// An arm whose pattern has matched.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    /// Which arm.
    pub arm: ArmId,
    /// What its pattern binds on this path, ordered by binder.
    pub bindings: Vec<Binding>,
}

/// A binder and the place that it gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Binding {
    /// The variable or condition.
    pub binder: Binder,
    /// Its place.
    pub place: PlaceId,
}

/// A branch on the key of a place.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Test {
    /// The place.
    pub place: PlaceId,
    /// The edge that each key takes.
    pub edges: Steps<Edge>,
    /// The machine-level steps that find that edge.
    pub switch: Switch,
    /// Where each edge leads.
    pub successors: Vec<NodeId>,
}

/// A branch on a string.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TextTest {
    /// The place.
    pub place: PlaceId,
    /// The strings that have an edge. Any other takes [`TextTest::OTHER`].
    pub cases: Vec<(Box<[u8]>, Edge)>,
    /// How to find the one case that is worth comparing.
    pub plan: TextPlan,
    /// Where each edge leads.
    pub successors: Vec<NodeId>,
}

impl TextTest {
    /// The edge of the strings that have no case.
    pub const OTHER: Edge = Edge::from_raw_unchecked(0);
}

impl Node {
    /// The nodes that can come next.
    pub fn successors(&self) -> &[NodeId] {
        match self {
            Self::Fail | Self::Arm(_) => &[],
            Self::Guard(_, otherwise) => std::slice::from_ref(otherwise),
            Self::Test(Test { successors, .. })
            | Self::Text(TextTest { successors, .. })
            | Self::Table(Table { successors, .. }) => successors,
        }
    }

    fn successors_mut(&mut self) -> &mut [NodeId] {
        match self {
            Self::Fail | Self::Arm(_) => &mut [],
            Self::Guard(_, otherwise) => std::slice::from_mut(otherwise),
            Self::Test(Test { successors, .. })
            | Self::Text(TextTest { successors, .. })
            | Self::Table(Table { successors, .. }) => successors,
        }
    }

    /// The arm whose pattern has matched here, if any.
    pub fn leaf(&self) -> Option<&Leaf> {
        match self {
            Self::Arm(leaf) | Self::Guard(leaf, _) => Some(leaf),
            _ => None,
        }
    }

    /// Whether it examines the scrutinee.
    pub fn is_test(&self) -> bool {
        matches!(self, Self::Test(_) | Self::Text(_) | Self::Table(_))
    }
}

impl<T> Graph<T> {
    /// Where the decision starts.
    pub fn root(&self) -> NodeId {
        self.nodes.last_idx()
    }

    /// The node with this id.
    pub fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id]
    }

    /// The node with this id, to change. [`verify`](crate::verify) tells whether a change was sound.
    pub fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id]
    }

    /// Every node, each after its successors.
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = (NodeId, &Node)> + ExactSizeIterator {
        self.nodes.iter_enumerated()
    }

    /// The places that the nodes mention.
    pub fn places(&self) -> &Places<T> {
        &self.places
    }

    /// A copy that can outlive the types.
    pub fn without_types(&self) -> Graph<()>
    where
        T: Copy,
    {
        Graph { places: self.places.without_types(), nodes: self.nodes.clone() }
    }

    /// The graph of the nodes that `root` reaches.
    pub(crate) fn new(places: Places<T>, nodes: IndexVec<NodeId, Node>, root: NodeId) -> Self {
        let mut reached: IndexVec<NodeId, bool> = nodes.indices().map(|id| id == root).collect();
        for (id, node) in nodes.iter_enumerated().rev() {
            if reached[id] {
                node.successors().iter().for_each(|&next| reached[next] = true);
            }
        }
        let mut renamed: IndexVec<NodeId, NodeId> = nodes.indices().collect();
        let mut kept = IndexVec::new();
        for (id, mut node) in nodes.into_iter_enumerated().filter(|(id, _)| reached[*id]) {
            node.successors_mut().iter_mut().for_each(|next| *next = renamed[*next]);
            renamed[id] = kept.push(node);
        }
        Self { places, nodes: kept }
    }
}

/// Builds nodes from the leaves up, sharing those that are equal. Plans are left for later.
#[derive(Default)]
pub(crate) struct Nodes<'p> {
    pub(crate) built: IndexVec<NodeId, Node>,
    known: FxHashMap<Identity<'p>, NodeId>,
}

#[derive(PartialEq, Eq, Hash)]
enum Identity<'p> {
    Fail,
    Leaf(Leaf, Option<NodeId>),
    Test(PlaceId, Steps<NodeId>),
    Text(PlaceId, Vec<(&'p [u8], NodeId)>, NodeId),
}

impl<'p> Nodes<'p> {
    pub(crate) fn fail(&mut self) -> NodeId {
        self.intern(Identity::Fail)
    }

    /// An arm, or its guard if there is somewhere to go `otherwise`.
    pub(crate) fn leaf(&mut self, arm: ArmId, mut bindings: Vec<Binding>, otherwise: Option<NodeId>) -> NodeId {
        bindings.sort_unstable();
        self.intern(Identity::Leaf(Leaf { arm, bindings }, otherwise))
    }

    pub(crate) fn test(&mut self, place: PlaceId, targets: Steps<NodeId>) -> NodeId {
        if targets.count() == 1 { targets.step(0).1 } else { self.intern(Identity::Test(place, targets)) }
    }

    pub(crate) fn text(&mut self, place: PlaceId, mut cases: Vec<(&'p [u8], NodeId)>, other: NodeId) -> NodeId {
        cases.retain(|case| case.1 != other);
        if cases.is_empty() { other } else { self.intern(Identity::Text(place, cases, other)) }
    }

    fn intern(&mut self, identity: Identity<'p>) -> NodeId {
        *self.known.entry(identity).or_insert_with_key(|identity| self.built.push(identity.to_node()))
    }
}

impl Identity<'_> {
    fn to_node(&self) -> Node {
        let mut successors: FxIndexSet<NodeId> = FxIndexSet::default();
        let mut edge_to = |node: NodeId| Edge::new(successors.insert_full(node).0);
        match self {
            Self::Fail => Node::Fail,
            Self::Leaf(leaf, None) => Node::Arm(leaf.clone()),
            Self::Leaf(leaf, Some(otherwise)) => Node::Guard(leaf.clone(), *otherwise),
            &Self::Test(place, ref targets) => {
                let edges = targets.map(edge_to);
                let switch = Switch::Take(Edge::new(0));
                Node::Test(Test { place, edges, switch, successors: successors.into_iter().collect() })
            }
            &Self::Text(place, ref cases, other) => {
                edge_to(other);
                let cases = cases.iter().map(|&(text, node)| (text.into(), edge_to(node))).collect();
                Node::Text(TextTest {
                    place,
                    cases,
                    plan: TextPlan::Miss,
                    successors: successors.into_iter().collect(),
                })
            }
        }
    }
}
