//! What arms and graphs mean, as diagrams.

use index_vec::IndexVec;

use super::diagram::{Built, Diagram, Diagrams, Operator, Try};
use super::space::Space;
use crate::plan::{Column, Combine, Index, Table};
use crate::{
    Arm, ArmId, Binder, Binding, Edge, FxIndexMap, Graph, Leaf, Node, NodeId, Pattern, PlaceId, Shape, Steps, TextTest,
    Types,
};

impl<'a, T: Types> Space<'a, T> {
    /// First-match semantics.
    pub(super) fn of_arms(&mut self, arms: &[Arm<'a>]) -> Built {
        let mut all = Vec::with_capacity(arms.len());
        for (index, arm) in arms.iter().enumerate() {
            let is_certain = !arm.has_guard && !arm.pattern.has_condition();
            let matched = Try { leaf: Leaf { arm: ArmId::new(index), bindings: Vec::new() }, is_certain };
            let ways = self.of_pattern(PlaceId::ROOT, arm.pattern, &matched)?;
            let settle = |one: Try| {
                let has_condition =
                    one.leaf.bindings.iter().any(|binding| matches!(binding.binder, Binder::Condition(_)));
                Try { is_certain: !arm.has_guard && !has_condition, ..one }
            };
            all.push(self.diagrams.substitute(ways, &|diagrams, tries| diagrams.tries(tries.into_iter().map(settle)))?);
        }
        self.diagrams.fold(Operator::Then, &all, Diagram::FAIL)
    }

    /// The ways in which the pattern matches, in order, each as `matched` with its bindings.
    fn of_pattern(&mut self, place: PlaceId, pattern: &Pattern<'a>, matched: &Try) -> Built {
        let always = self.diagrams.tries([matched.clone()]);
        match *pattern {
            Pattern::Any => Ok(always),
            Pattern::Bind(binder, inner) => {
                let mut bound = matched.clone();
                bound.leaf.bindings.push(Binding { binder, place });
                let (bound, inner) = (self.diagrams.tries([bound]), self.of_pattern(place, inner, matched)?);
                self.diagrams.combine(Operator::Both, bound, inner, 0)
            }
            Pattern::Text(text) => self.test(place, &self.by_text([(text, always)], Diagram::FAIL)),
            Pattern::Or(alternatives) => {
                let each = alternatives.iter().map(|one| self.of_pattern(place, one, matched));
                let each = each.collect::<Result<Vec<_>, _>>()?;
                self.diagrams.fold(Operator::Then, &each, Diagram::FAIL)
            }
            Pattern::Range(_) | Pattern::Variant(..) | Pattern::Sequence { .. } => {
                let mut parts = Vec::new();
                for (step, part) in self.places.parts(place, pattern) {
                    let child = self.places.child(self.types, place, step);
                    parts.push(self.of_pattern(child, part, matched)?);
                }
                let inside = self.diagrams.fold(Operator::Both, &parts, always)?;
                match (self.places.shape(place), pattern.keys()) {
                    (Shape::Array(_), _) | (_, None) => Ok(inside),
                    (_, Some(keys)) => self.within(place, keys, inside, Diagram::FAIL),
                }
            }
        }
    }

    /// What the graph's plans do.
    pub(super) fn of_graph(&mut self, graph: &'a Graph<T::Type>) -> Built {
        let mut meanings: IndexVec<NodeId, Diagram> = IndexVec::new();
        for (_, node) in graph.nodes() {
            let next = |edge: Option<Edge>| {
                let successor = edge.and_then(|edge| node.successors().get(edge.index()));
                successor.and_then(|&id| meanings.get(id)).copied().unwrap_or(Diagram::INVALID)
            };
            let meaning = match node {
                Node::Fail => Diagram::FAIL,
                Node::Arm(leaf) => self.diagrams.tries([Try { leaf: leaf.clone(), is_certain: true }]),
                Node::Guard(leaf, _) => {
                    let guard = self.diagrams.tries([Try { leaf: leaf.clone(), is_certain: false }]);
                    self.diagrams.combine(Operator::Then, guard, next(Some(Edge::new(0))), 0)?
                }
                Node::Test(test) => match test.switch.steps(self.bounds(test.place)) {
                    Some(edges) => self.read(test.place, &edges.map(|edge| next(Some(edge))))?,
                    None => Diagram::INVALID,
                },
                Node::Text(test) if test.plan.stays_in_bounds(0) => {
                    // The last step compares whole strings, so only a case's own text can take its edge.
                    let found = test
                        .cases
                        .iter()
                        .enumerate()
                        .filter(|(index, case)| test.plan.candidate(&case.0) == Some(*index));
                    let cases = found.map(|(_, (text, edge))| (&**text, next(Some(*edge))));
                    self.read(test.place, &self.by_text(cases, next(Some(TextTest::OTHER))))?
                }
                Node::Text(_) => Diagram::INVALID,
                Node::Table(table) => self.of_table(table, &next)?,
            };
            meanings.push(meaning);
        }
        Ok(meanings[graph.root()])
    }

    fn read(&mut self, place: PlaceId, cases: &Steps<Diagram>) -> Built {
        let tested = self.test(place, cases)?;
        self.if_exists(place, tested)
    }

    fn of_table(&mut self, table: &'a Table, next: &impl Fn(Option<Edge>) -> Diagram) -> Built {
        let numbers = table.columns.iter().map(|column| Some((column.place, self.numbers(column)?)));
        let Some(columns) = numbers.collect::<Option<Vec<_>>>() else { return Ok(Diagram::INVALID) };
        let mut meaning = match &table.combine {
            Combine::Single | Combine::Sum(_) => {
                self.of_cells(&columns, &mut Vec::new(), &|numbers| next(table.edge(numbers)))?
            }
            Combine::Intersect { words, sets, edges } => {
                // The position of a bit stands in for an arm until the first shared one is known.
                let mut rows = Vec::new();
                for bit in 0..edges.len().min(64 * words) {
                    let leaf = Leaf { arm: ArmId::new(bit), bindings: Vec::new() };
                    let mut row = self.diagrams.tries([Try { leaf, is_certain: true }]);
                    for (place, numbers) in columns.iter().rev() {
                        let accepts = |set: u32| match sets.get(set as usize + bit / 64) {
                            Some(word) if word >> (bit % 64) & 1 == 1 => row,
                            Some(_) => Diagram::FAIL,
                            None => Diagram::INVALID,
                        };
                        row = self.test(*place, &numbers.map(accepts))?;
                    }
                    rows.push(row);
                }
                let first = self.diagrams.fold(Operator::Then, &rows, Diagram::FAIL)?;
                let exit =
                    |_: &mut Diagrams, tries: Vec<Try>| next(tries.first().map(|one| edges[one.leaf.arm.index()]));
                self.diagrams.substitute(first, &exit)?
            }
        };
        for column in &table.columns {
            meaning = self.if_exists(
                if column.is_speculative { self.places.anchor(column.place) } else { column.place },
                meaning,
            )?;
        }
        Ok(meaning)
    }

    fn numbers(&self, column: &'a Column) -> Option<Steps<u32>> {
        let lookup = &column.lookup;
        let Index::Text { texts, .. } = &lookup.index else { return lookup.steps(self.bounds(column.place)) };
        let cases = texts.iter().flatten().map(|text| Some((&**text, lookup.of_text(text)?)));
        Some(self.by_text(cases.collect::<Option<Vec<_>>>()?, *lookup.cells.get(texts.len())?))
    }

    fn of_cells(
        &mut self,
        columns: &[(PlaceId, Steps<u32>)],
        chosen: &mut Vec<u32>,
        cell: &impl Fn(&[u32]) -> Diagram,
    ) -> Built {
        let Some((place, numbers)) = columns.get(chosen.len()) else { return Ok(cell(chosen)) };
        let mut cases: FxIndexMap<u32, Diagram> = numbers.iter().map(|(_, number)| (number, Diagram::FAIL)).collect();
        for (&number, case) in &mut cases {
            chosen.push(number);
            *case = self.of_cells(columns, chosen, cell)?;
            chosen.pop();
        }
        self.test(*place, &numbers.map(|number| cases[&number]))
    }
}
