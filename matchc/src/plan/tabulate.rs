//! Turns control flow into data flow: replaces a region of tests by one table where that is cheaper.
//!
//! From a node, columns are added one by one, the busiest first. The region is whatever those columns
//! decide. Keys that no test in the region tells apart form a class, and the table has a cell for each
//! combination of classes.
//!
//! ```text
//! state ┬ Text ─ byte ┬ '"' ─▶ a              state: Text 0, other 1       ×1
//!       │             └ else ─▶ b      ─▶     byte:  '"' 0,  other 1       ×2       cells: a c b c
//!       └ else ─▶ c
//! ```

use std::collections::BTreeMap;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::cost::{self, Odds};
use super::{Column, Combine, Lookup, Table, branches};
use crate::{
    Arm, Budget, Edge, FxIndexMap, FxIndexSet, Graph, Key, Node, NodeId, PlaceId, Profile, Shape, Steps, Test, TextTest,
};

const MOST_COLUMNS: usize = 8;
const MOST_CELLS: usize = 1 << 15;
/// A table must save this many cycles: a branch may turn out to be predictable, and a load is never free.
const LEAST_GAIN: f64 = 3.0;
/// Choosing an element's address by the slice's length, when that length is usually easy to predict.
const STAND_IN: f64 = 3.0;

/// Plans every test, as a table where that pays and as branches elsewhere.
pub(crate) fn tables<T: Copy>(graph: Graph<T>, arms: &[Arm<'_>], profile: Option<&Profile>) -> Graph<T> {
    let mut graph = branches(graph, arms, profile);
    // A single compare is never worth a table.
    let mut tests = graph.nodes.iter().filter(|node| node.is_test());
    if tests.clone().count() <= 1
        && tests.all(|node| matches!(node, Node::Test(test) if test.successors.len() == 2 && test.edges.count() <= 3))
    {
        return graph;
    }
    let odds = Odds::new(&graph, arms, profile);
    let costs = graph.nodes.indices().map(|id| odds.cost(&graph, arms, id)).collect();
    let size: usize =
        graph.nodes.iter().map(|node| if let Node::Test(test) = node { test.edges.count() } else { 1 }).sum();
    let mut planner = Planner { graph: &graph, arms, odds, costs, budget: Budget::new(300_000 + 40 * size) };
    let root = graph.root();
    let mut traffic: IndexVec<NodeId, f64> = graph.nodes.indices().map(|id| f64::from(u8::from(id == root))).collect();
    let mut tables: Vec<(NodeId, Table)> = Vec::new();
    for (id, node) in graph.nodes().rev() {
        // Code that hardly runs is not worth the bytes, unless it is a large test.
        let is_worth_trying = traffic[id] * planner.costs[id] > 0.02;
        let exits = match planner.best_table(id, is_worth_trying) {
            Some((table, exits)) => {
                tables.push((id, table));
                exits
            }
            None => node.successors().iter().copied().zip(planner.odds.of_edges(id).iter().copied()).collect(),
        };
        for (next, odds) in exits {
            traffic[next] += traffic[id] * odds;
        }
    }
    tables.into_iter().for_each(|(id, table)| graph.nodes[id] = Node::Table(table));
    Graph::new(graph.places, graph.nodes, root)
}

struct Planner<'a, T> {
    graph: &'a Graph<T>,
    arms: &'a [Arm<'a>],
    odds: Odds,
    costs: IndexVec<NodeId, f64>,
    budget: Budget,
}

/// The tests that a set of columns decides from some node on.
struct Region<'a> {
    tests: FxIndexMap<PlaceId, Vec<&'a Test>>,
    /// The nodes just outside, with the odds of reaching each.
    exits: Exits,
    /// What the tests cost as branches.
    cost: f64,
}

type Exits = Vec<(NodeId, f64)>;

/// The classes of one column: a class for each key, and a key of each class.
struct Classes {
    of_key: Steps<u32>,
    examples: Vec<Key>,
}

impl<'a, T: Copy> Planner<'a, T> {
    fn best_table(&mut self, root: NodeId, is_worth_trying: bool) -> Option<(Table, Exits)> {
        match &self.graph.nodes[root] {
            Node::Test(test) if is_worth_trying => self.grow(root, test.place),
            Node::Text(test) if is_worth_trying && test.cases.len() > 1 => self.hash(root, test),
            _ => None,
        }
    }

    fn hash(&self, root: NodeId, test: &TextTest) -> Option<(Table, Exits)> {
        let entries: Vec<(&[u8], u32)> = test.cases.iter().map(|(text, edge)| (&**text, edge.raw())).collect();
        let lookup = Lookup::of_texts(&entries, TextTest::OTHER.raw())?;
        let columns = vec![Column { place: test.place, is_speculative: false, lookup }];
        let table = Table { columns, combine: Combine::Single, successors: test.successors.clone() };
        let exits: Exits = test.successors.iter().copied().zip(self.odds.of_edges(root).iter().copied()).collect();
        let cost = table.cost() + cost::dispatch(self.graph, self.arms, exits.iter().copied());
        (cost < self.costs[root] || test.cases.len() > 32).then_some((table, exits))
    }

    fn grow(&mut self, root: NodeId, first: PlaceId) -> Option<(Table, Exits)> {
        let mut places: Vec<PlaceId> = Vec::new();
        let mut refused: Vec<PlaceId> = Vec::new();
        let mut next = Some(first);
        // An indirect jump is never the way to choose between two.
        let is_set = matches!(&self.graph.nodes[root], Node::Test(test) if test.successors.len() == 2 && test.switch.table_bytes() > 0);
        let least_gain = if is_set { f64::MIN } else { LEAST_GAIN };
        let mut exits: Exits = Vec::new();
        let mut best: Option<(f64, Vec<Column>, Vec<Classes>, Exits)> = None;
        while let Some(place) = next.filter(|_| places.len() < MOST_COLUMNS && refused.len() < MOST_COLUMNS) {
            places.push(place);
            // The first column is not multiplied, which matters most to a tag: in a state machine, the next
            // turn waits for it.
            let mut ordered = places.clone();
            ordered.sort_by_key(|&place| !matches!(self.graph.places.shape(place), Shape::Sum(3..)));
            let region = self.region(root, &ordered);
            if let Some(classes) = self.classes(&region) {
                let columns = self.columns(&region, &classes);
                let cells: usize = classes.iter().map(|classes| classes.examples.len()).product();
                let cost = columns.iter().map(Column::cost).sum::<f64>()
                    + self.stand_ins(&columns) as f64 * STAND_IN
                    + if columns.len() > 1 { cost::load(cells) } else { 0.0 }
                    + cost::dispatch(self.graph, self.arms, region.exits.iter().copied());
                exits = region.exits;
                if region.cost - cost > best.as_ref().map_or(least_gain, |best| best.0) {
                    best = Some((region.cost - cost, columns, classes, exits.clone()));
                }
            } else {
                refused.extend(places.pop());
            }
            next = self.busiest_place(&exits, &places, &refused);
        }
        let (_, columns, classes, exits) = best?;
        Some((self.fill(root, columns, &classes, &exits)?, exits))
    }

    /// How many columns read an element that may lie past a slice's end.
    fn stand_ins(&self, columns: &[Column]) -> usize {
        let places = &self.graph.places;
        let is_length =
            |place: PlaceId| places.shape(place) == Shape::Slice && columns.iter().any(|it| it.place == place);
        columns.iter().filter(|column| places.conditions(column.place).any(|(above, _)| is_length(above))).count()
    }

    /// The place whose tests cost most just outside the region, among those that may join it.
    fn busiest_place(&self, exits: &Exits, chosen: &[PlaceId], refused: &[PlaceId]) -> Option<PlaceId> {
        let mut costs: FxIndexMap<PlaceId, f64> = FxIndexMap::default();
        for &(exit, odds) in exits {
            if let Node::Test(test) = &self.graph.nodes[exit] {
                *costs.entry(test.place).or_default() += odds * self.costs[exit];
            }
        }
        let places = &self.graph.places;
        let is_readable = |place: PlaceId, among: &[PlaceId]| {
            places.conditions(places.anchor(place)).all(|(above, _)| !among.contains(&above))
        };
        let may_join = |place: PlaceId| {
            !refused.contains(&place)
                && is_readable(place, chosen)
                && chosen.iter().all(|&other| is_readable(other, &[place]))
        };
        costs.into_iter().filter(|entry| may_join(entry.0)).max_by(|a, b| a.1.total_cmp(&b.1)).map(|entry| entry.0)
    }

    fn region(&self, root: NodeId, places: &[PlaceId]) -> Region<'a> {
        let mut region =
            Region { tests: places.iter().map(|&place| (place, Vec::new())).collect(), exits: Vec::new(), cost: 0.0 };
        // Successors have lower ids, so taking the highest first sees all the traffic into a node.
        let mut pending: BTreeMap<NodeId, f64> = BTreeMap::from([(root, 1.0)]);
        while let Some((id, traffic)) = pending.pop_last() {
            if let Node::Test(test) = &self.graph.nodes[id]
                && let Some(tests) = region.tests.get_mut(&test.place)
            {
                tests.push(test);
                region.cost += traffic * self.costs[id];
                for (&next, odds) in test.successors.iter().zip(self.odds.of_edges(id)) {
                    *pending.entry(next).or_default() += traffic * odds;
                }
            } else {
                region.exits.push((id, traffic));
            }
        }
        region
    }

    /// The classes of each column, unless there are too many combinations.
    fn classes(&mut self, region: &Region<'_>) -> Option<Vec<Classes>> {
        let mut all = Vec::new();
        let (mut cells, mut size) = (1, 0);
        for tests in region.tests.values() {
            let mut cuts: Vec<Key> = tests.iter().flat_map(|test| test.edges.iter().map(|(keys, _)| keys.lo)).collect();
            size += cuts.len();
            cuts.sort_unstable();
            cuts.dedup();
            let work = cuts.len() * tests.len();
            if tests.len() > 1 && work > 8 * MOST_CELLS {
                return None;
            }
            self.budget.spend(work + 16).ok()?;
            let mut class_of = vec![0u32; cuts.len()];
            for test in tests {
                let mut refined: FxHashMap<(u32, Edge), u32> = FxHashMap::default();
                for (class, &key) in class_of.iter_mut().zip(&cuts) {
                    let fresh = refined.len() as u32;
                    *class = *refined.entry((*class, test.edges.at(key))).or_insert(fresh);
                }
            }
            let mut examples = Vec::new();
            for (&class, &key) in class_of.iter().zip(&cuts) {
                if class as usize == examples.len() {
                    examples.push(key);
                }
            }
            let bounds = tests[0].edges.bounds();
            // A tag that is nearly its own class may as well be: then it needs no table.
            if region.tests.len() > 1 && bounds.count() <= 32.min(3 * examples.len() as u128 / 2) {
                examples = (bounds.lo..=bounds.hi).collect();
                (cuts, class_of) = (examples.clone(), (0..examples.len() as u32).collect());
            }
            cells *= examples.len();
            all.push(Classes { of_key: Steps::new(bounds, cuts.into_iter().zip(class_of)), examples });
            if all.len() > 1 && cells > MOST_CELLS {
                return None;
            }
        }
        // Tables stay linear in the tests that they replace.
        (all.len() == 1 || cells <= 256 + 64 * size).then_some(all)
    }

    fn columns(&self, region: &Region<'_>, classes: &[Classes]) -> Vec<Column> {
        let mut cells = 1;
        let column = |(&place, classes): (&PlaceId, &Classes)| {
            let stride = cells;
            cells *= classes.examples.len() as u32;
            let is_speculative =
                self.graph.places.conditions(place).any(|(above, _)| region.tests.contains_key(&above));
            Column { place, is_speculative, lookup: Lookup::of_keys(&classes.of_key.map(|class| class * stride)) }
        };
        region.tests.keys().zip(classes).map(column).collect()
    }

    /// Fills each cell by running the region on a key of each class.
    fn fill(&mut self, root: NodeId, mut columns: Vec<Column>, classes: &[Classes], exits: &Exits) -> Option<Table> {
        let count: usize = classes.iter().map(|classes| classes.examples.len()).product();
        self.budget.spend(count).ok()?;
        let successors: FxIndexSet<NodeId> = exits.iter().rev().map(|exit| exit.0).collect();
        let mut keys: Vec<Key> = vec![0; columns.len()];
        let cells = (0..count).map(|mut cell| {
            for (key, classes) in keys.iter_mut().zip(classes) {
                *key = classes.examples[cell % classes.examples.len()];
                cell /= classes.examples.len();
            }
            let mut at = root;
            while let Node::Test(test) = &self.graph.nodes[at]
                && let Some(column) = columns.iter().position(|column| column.place == test.place)
            {
                at = test.successors[test.edges.at(keys[column]).index()];
            }
            successors.get_index_of(&at).map(Edge::new)
        });
        let cells: Vec<Edge> = cells.collect::<Option<_>>()?;
        let combine = if let [only] = &mut columns[..] {
            only.lookup.cells.iter_mut().for_each(|class| *class = cells[*class as usize].raw());
            Combine::Single
        } else {
            Combine::Sum(cells)
        };
        Some(Table { columns, combine, successors: successors.into_iter().collect() })
    }
}
