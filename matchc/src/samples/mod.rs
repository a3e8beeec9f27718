//! Values that exercise a graph, to test a code generator with.
//!
//! It starts from a value for each arm. The first value to reach a node is that node's witness, and the witness is
//! varied at the places that the node reads, which leads to further nodes:
//!
//! ```text
//! x is Some? ─ yes ─▶ x.0 in 1..=9? ─ yes ─▶ arm 0       from the arms:   Some(1), None
//!                                                        at x.0:          Some(0), Some(9), Some(10), Some(257), …
//! ```
//!
//! Run the code on each, and compare with [`Sample::first_match`].

mod keys;
mod value;

use std::collections::BTreeMap;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
pub use value::Sample;

use crate::matrix::in_any;
use crate::plan::{Column, Combine, Index, Table};
use crate::{
    Arm, Budget, FxIndexMap, FxIndexSet, Graph, Interval, Key, Node, NodeId, Pattern, PlaceId, Places, Shape, Step,
    TextTest, TooLarge, Types,
};

/// What [`of`] found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Samples {
    /// Distinct values. Each has every part that the graph or the arms could read.
    pub values: Vec<Sample>,
    /// Whether the budget sufficed.
    pub is_complete: bool,
}

/// Values for every edge and table cell that the search reaches, for both sides of every boundary, and for near misses
/// of every string. Each part of a value costs a step of the budget.
pub fn of<T: Types>(types: &T, arms: &[Arm<'_>], graph: &Graph<T::Type>, budget: Budget) -> Samples {
    let mut search = Search {
        types,
        graph,
        places: graph.places.clone(),
        read: FxHashMap::default(),
        holes: FxHashMap::default(),
        budget,
        values: FxIndexSet::default(),
        is_reached: graph.nodes().map(|_| false).collect(),
        pending: Vec::new(),
    };
    let is_complete = search.run(arms).is_ok();
    Samples { values: search.values.into_iter().collect(), is_complete }
}

/// What one place is given.
#[derive(Clone)]
enum Setting {
    Key(Key),
    Text(Vec<u8>),
}

struct Search<'s, T: Types> {
    types: &'s T,
    graph: &'s Graph<T::Type>,
    places: Places<T::Type>,
    /// The parts of each place that the arms mention.
    read: FxHashMap<PlaceId, BTreeMap<Step, PlaceId>>,
    holes: FxHashMap<PlaceId, Vec<Interval>>,
    budget: Budget,
    values: FxIndexSet<Sample>,
    is_reached: IndexVec<NodeId, bool>,
    /// Nodes whose witness, given by its position among the values, has not been varied.
    pending: Vec<(NodeId, usize)>,
}

impl<T: Types> Search<'_, T> {
    fn run(&mut self, arms: &[Arm<'_>]) -> Result<(), TooLarge> {
        arms.iter().for_each(|arm| self.note_parts(PlaceId::ROOT, arm.pattern));
        for arm in arms {
            let mut value = Sample::Any;
            if self.satisfy(&mut value, PlaceId::ROOT, arm.pattern).is_some() {
                self.add(value)?;
            }
        }
        while let Some((id, witness)) = self.pending.pop() {
            let witness = self.values[witness].clone();
            match self.graph.node(id) {
                Node::Test(test) => {
                    self.vary(&witness, test.place, keys::of_test(test).into_iter().map(Setting::Key))?
                }
                Node::Text(test) => {
                    let texts = test.cases.iter().flat_map(|case| keys::near_misses(&case.0));
                    self.vary(&witness, test.place, texts.map(Setting::Text))?;
                }
                Node::Table(table) => self.vary_table(&witness, table)?,
                Node::Fail | Node::Arm(_) | Node::Guard(..) => {}
            }
        }
        Ok(())
    }

    fn note_parts(&mut self, place: PlaceId, pattern: &Pattern<'_>) {
        if let Pattern::Bind(..) | Pattern::Or(_) = pattern {
            return pattern.children().for_each(|inner| self.note_parts(place, inner));
        }
        for (step, part) in self.places.parts(place, pattern) {
            if part.any(&|it| matches!(it, Pattern::Text(_)) || it.keys().is_some()) {
                let child = self.places.child(self.types, place, step);
                self.read.entry(place).or_default().insert(step, child);
                self.note_parts(child, part);
            }
        }
    }

    /// Makes the value at a place match a pattern, or its first alternative that some value matches.
    fn satisfy(&mut self, value: &mut Sample, place: PlaceId, pattern: &Pattern<'_>) -> Option<()> {
        let setting = match *pattern {
            Pattern::Any => return Some(()),
            Pattern::Bind(..) | Pattern::Or(_) => {
                return pattern.children().find_map(|it| self.satisfy(value, place, it));
            }
            Pattern::Text(text) => Setting::Text(text.to_vec()),
            _ => Setting::Key(pattern.keys()?.lo.max(self.places.shape(place).bounds().lo)),
        };
        self.assign(value, place, setting)?;
        self.places.parts(place, pattern).into_iter().try_for_each(|(step, part)| {
            let child = self.read.get(&place).and_then(|parts| parts.get(&step)).copied();
            child.map_or(Some(()), |child| self.satisfy(value.step(step)?, child, part))
        })
    }

    /// Gives the value at a place its key or its string, if it can have that. It keeps what parts it can.
    fn assign(&mut self, value: &mut Sample, place: PlaceId, setting: Setting) -> Option<()> {
        let key = match setting {
            Setting::Key(key) => key,
            Setting::Text(bytes) => {
                *value = Sample::Text(bytes);
                return Some(());
            }
        };
        let shape = self.places.shape(place);
        if !matches!(shape, Shape::Array(_)) && !self.can_have(place, key) {
            return None;
        }
        *value = match (shape, std::mem::take(value)) {
            (Shape::Scalar(_), _) => Sample::Scalar(key),
            (Shape::Text, _) => Sample::Text(Vec::new()),
            (Shape::Opaque | Shape::Sum(0), _) => Sample::Any,
            (Shape::Array(_), old @ Sample::Sequence(..)) => old,
            (Shape::Array(length), _) => Sample::Sequence(length, BTreeMap::new()),
            (Shape::Slice, Sample::Sequence(_, mut elements)) => {
                elements.split_off(&(key as u64));
                Sample::Sequence(key as u64, elements)
            }
            (Shape::Slice, _) => Sample::Sequence(key as u64, BTreeMap::new()),
            (_, old @ Sample::Variant(..)) if old.key() == key => old,
            _ => Sample::Variant(key as usize, BTreeMap::new()),
        };
        Some(())
    }

    fn can_have(&mut self, place: PlaceId, key: Key) -> bool {
        const LONGEST_SLICE: Key = (1 << 16) - 1;
        let (shape, holes) = (self.places.shape(place), self.holes.entry(place));
        let holes = holes.or_insert_with(|| self.places.holes(self.types, place));
        shape.bounds().contains(key) && !in_any(holes, key) && (shape != Shape::Slice || key <= LONGEST_SLICE)
    }

    /// Fills in every part that could be read.
    fn complete(&mut self, value: &mut Sample, place: PlaceId) -> Option<()> {
        if *value == Sample::Any {
            let bounds = self.places.shape(place).bounds();
            let mut keys = (Key::clamp(0, bounds.lo, bounds.hi)..=bounds.hi).chain([bounds.lo]);
            keys.find_map(|key| self.assign(value, place, Setting::Key(key)))?;
        }
        let steps = match *value {
            Sample::Variant(variant, _) => {
                Step::Field { variant, index: 0 }..=Step::Field { variant, index: usize::MAX }
            }
            _ => Step::Front(0)..=Step::Back(u64::MAX),
        };
        let parts: Vec<(Step, PlaceId)> =
            self.read.get(&place).into_iter().flat_map(|it| it.range(steps.clone())).map(|it| (*it.0, *it.1)).collect();
        parts.into_iter().try_for_each(|(step, child)| value.step(step).map_or(Some(()), |it| self.complete(it, child)))
    }

    /// The value with another key or string at a place, if it has that place.
    fn with(&mut self, value: &Sample, place: PlaceId, setting: Setting) -> Option<Sample> {
        let mut changed = value.clone();
        let part = self.places.path(place).into_iter().try_fold(&mut changed, Sample::step)?;
        self.assign(part, place, setting)?;
        self.complete(&mut changed, PlaceId::ROOT).map(|()| changed)
    }

    fn vary(
        &mut self,
        value: &Sample,
        place: PlaceId,
        mut settings: impl Iterator<Item = Setting>,
    ) -> Result<(), TooLarge> {
        settings.try_for_each(|setting| self.with(value, place, setting).map_or(Ok(()), |changed| self.add(changed)))
    }

    /// Reaches each cell or bit that the columns combine into. Then it tries each key of a column, among keys of the
    /// others with which it makes a difference.
    fn vary_table(&mut self, witness: &Sample, table: &Table) -> Result<(), TooLarge> {
        const CONTEXTS: usize = 3;
        let mut columns: Vec<&Column> = table.columns.iter().collect();
        // A variant must be set before its fields.
        columns.sort_by_key(|column| self.places.ancestors(column.place).count());
        let classes: Vec<Classes> = columns.iter().map(|column| self.classes(column)).collect();
        let mut contexts: FxHashMap<(usize, u32), Vec<Sample>> = FxHashMap::default();
        for numbers in combinations(&table.combine, &classes) {
            let (mut value, mut present) = (witness.clone(), Vec::new());
            for (index, number) in numbers.into_iter().enumerate() {
                if let Some(changed) = self.with(&value, columns[index].place, classes[index][&number][0].clone()) {
                    value = changed;
                    present.push((index, number));
                }
            }
            for class in present {
                let known = contexts.entry(class).or_default();
                known.extend((known.len() < CONTEXTS).then(|| value.clone()));
            }
            self.add(value)?;
        }
        for (index, classes) in classes.into_iter().enumerate() {
            for (number, settings) in classes {
                for context in contexts.get(&(index, number)).map_or(std::slice::from_ref(witness), Vec::as_slice) {
                    self.vary(context, columns[index].place, settings.iter().cloned())?;
                }
            }
        }
        Ok(())
    }

    fn classes(&mut self, Column { place, lookup, .. }: &Column) -> Classes {
        let mut classes = Classes::default();
        let mut add =
            |number: Option<u32>, setting: Setting| classes.entry(number.unwrap_or(0)).or_default().push(setting);
        if let Index::Text { texts, .. } = &lookup.index {
            let near = texts.iter().flatten().flat_map(|text| keys::near_misses(text));
            near.for_each(|text| add(lookup.of_text(&text), Setting::Text(text)));
        }
        let shape = self.places.shape(*place);
        for key in keys::of_lookup(lookup, shape.bounds()) {
            if shape != Shape::Text && self.can_have(*place, key) {
                add(lookup.of_key(key), Setting::Key(key));
            }
        }
        classes
    }

    /// Keeps a value, and makes it the witness of the nodes that it is the first to reach. Every guard fails.
    fn add(&mut self, mut value: Sample) -> Result<(), TooLarge> {
        if self.complete(&mut value, PlaceId::ROOT).is_none() {
            return Ok(());
        }
        self.budget.spend(if self.values.contains(&value) { 1 } else { value.size() })?;
        let (index, is_new) = self.values.insert_full(value);
        let mut next = is_new.then(|| self.graph.root());
        while let Some(id) = next {
            if !std::mem::replace(&mut self.is_reached[id], true) {
                self.pending.push((id, index));
            }
            next = self.graph.after(id, &self.values[index]);
        }
        Ok(())
    }
}

/// The keys or strings to try in a column, by the number that each looks up.
type Classes = FxIndexMap<u32, Vec<Setting>>;

/// For each cell or bit of a table, a number for each column that leads there.
fn combinations(combine: &Combine, columns: &[Classes]) -> Vec<Vec<u32>> {
    let Combine::Intersect { sets, edges, .. } = combine else {
        return columns.iter().fold(vec![Vec::new()], |starts: Vec<Vec<u32>>, classes| {
            starts.iter().flat_map(|start| classes.keys().map(move |&number| [start, &[number][..]].concat())).collect()
        });
    };
    let has = |set: u32, bit: usize| sets.get(set as usize + bit / 64).is_some_and(|word| word >> (bit % 64) & 1 == 1);
    // The set with the fewest bits before this one is the least likely to lose to them.
    let best = |classes: &Classes, bit: usize| {
        let before = |set: u32| sets[set as usize..][..=bit / 64].iter().map(|word| word.count_ones()).sum::<u32>();
        classes.keys().copied().filter(|&set| has(set, bit)).min_by_key(|&set| before(set))
    };
    (0..edges.len()).filter_map(|bit| columns.iter().map(|classes| best(classes, bit)).collect()).collect()
}

impl<T: Copy> Graph<T> {
    /// The node that a value goes to from this one, by its plan. A guard fails. `None` if the decision ends here.
    pub fn after(&self, id: NodeId, value: &Sample) -> Option<NodeId> {
        let read = |place: PlaceId| value.at(&self.places.path(place)).unwrap_or(&Sample::Any);
        let edge = match self.node(id) {
            Node::Fail | Node::Arm(_) => return None,
            Node::Guard(_, otherwise) => return Some(*otherwise),
            Node::Test(test) => test.switch.select(read(test.place).key()),
            Node::Text(test) => {
                let text = if let Sample::Text(text) = read(test.place) { &text[..] } else { &[] };
                let case = test.plan.candidate(text).map(|case| &test.cases[case]).filter(|case| *case.0 == *text);
                case.map_or(TextTest::OTHER, |case| case.1)
            }
            Node::Table(table) => {
                let numbers = table.columns.iter().map(|column| match (read(column.place), &column.lookup.index) {
                    (Sample::Text(text), _) => column.lookup.of_text(text),
                    (_, Index::Text { .. }) => column.lookup.of_text(&[]),
                    (part, _) => column.lookup.of_key(part.key()),
                });
                table.edge(&numbers.collect::<Option<Vec<u32>>>()?)?
            }
        };
        self.node(id).successors().get(edge.index()).copied()
    }
}
