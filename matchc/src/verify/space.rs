//! The space of values: which places are independent variables, and in what order.

use rustc_hash::FxHashMap;

use super::diagram::{Built, Diagram, Diagrams, Variable};
use crate::matrix::in_any;
use crate::{
    Arm, Budget, FxIndexSet, Graph, Interval, Key, Node, Pattern, PlaceId, Places, Shape, Step, Steps, Types, plan,
};

pub(super) struct Space<'a, T: Types> {
    pub(super) types: &'a T,
    pub(super) places: Places<T::Type>,
    pub(super) diagrams: Diagrams,
    variables: FxIndexSet<PlaceId>,
    holes: FxHashMap<PlaceId, Vec<Interval>>,
    /// A string's key is its position here plus one. Every other string has the key 0.
    texts: FxIndexSet<&'a [u8]>,
    /// For each slice type, how many elements are looked at from the front and from the back.
    reach: FxHashMap<T::Type, (u64, u64)>,
}

impl<'a, T: Types> Space<'a, T> {
    pub(super) fn new(types: &'a T, arms: &[Arm<'a>], graph: &'a Graph<T::Type>, budget: Budget) -> Self {
        let mut space = Self {
            types,
            places: graph.places().clone(),
            diagrams: Diagrams::new(budget),
            variables: FxIndexSet::default(),
            holes: FxHashMap::default(),
            texts: FxIndexSet::default(),
            reach: FxHashMap::default(),
        };
        arms.iter().for_each(|arm| space.survey(PlaceId::ROOT, arm.pattern));
        for (_, node) in graph.nodes() {
            match node {
                Node::Text(test) => space.texts.extend(test.cases.iter().map(|case| &*case.0)),
                Node::Table(table) => {
                    for column in &table.columns {
                        if let plan::Index::Text { texts, .. } = &column.lookup.index {
                            space.texts.extend(texts.iter().flatten().map(|text| &**text));
                        }
                    }
                }
                _ => {}
            }
        }
        space
    }

    /// Orders the variables as the source first mentions them, which keeps related ones together.
    fn survey(&mut self, place: PlaceId, pattern: &Pattern<'a>) {
        match pattern {
            Pattern::Any => return,
            Pattern::Bind(..) | Pattern::Or(_) => {
                return pattern.children().for_each(|child| self.survey(place, child));
            }
            Pattern::Text(text) => self.texts.extend([*text]),
            Pattern::Sequence { prefix, suffix, .. } => {
                let reach = self.reach.entry(self.places.ty(place)).or_default();
                *reach = (reach.0.max(prefix.len() as u64), reach.1.max(suffix.len() as u64));
            }
            Pattern::Range(_) | Pattern::Variant(..) => {}
        }
        self.variables.insert(place);
        for (step, part) in self.places.parts(place, pattern) {
            let child = self.places.child(self.types, place, step);
            self.survey(child, part);
        }
    }

    pub(super) fn place(&self, variable: Variable) -> PlaceId {
        self.variables[variable.index()]
    }

    pub(super) fn text(&self, key: Key) -> Pattern<'a> {
        (key as usize).checked_sub(1).map_or(Pattern::Any, |index| Pattern::Text(self.texts[index]))
    }

    pub(super) fn bounds(&self, place: PlaceId) -> Interval {
        match self.places.shape(place) {
            Shape::Text => Interval::new(0, self.texts.len() as Key),
            shape => shape.bounds(),
        }
    }

    /// The function on strings that is `other` except on the cases.
    pub(super) fn by_text<V: Copy + PartialEq>(
        &self,
        cases: impl IntoIterator<Item = (&'a [u8], V)>,
        other: V,
    ) -> Steps<V> {
        let keyed =
            cases.into_iter().filter_map(|(text, value)| Some((self.texts.get_index_of(text)? as Key + 1, value)));
        let mut keyed: Vec<(Key, V)> = keyed.collect();
        keyed.sort_by_key(|case| case.0);
        let pieces = keyed.into_iter().flat_map(|(key, value)| [(key, value), (key + 1, other)]);
        Steps::new(Interval::new(0, self.texts.len() as Key), [(0, other)].into_iter().chain(pieces))
    }

    /// The diagram that the key of `place` selects.
    pub(super) fn test(&mut self, place: PlaceId, cases: &Steps<Diagram>) -> Built {
        let path = self.places.path(place);
        if path.iter().any(|step| matches!(step, Step::Back(_))) {
            self.follow(PlaceId::ROOT, &path, cases)
        } else {
            self.switch(place, cases)
        }
    }

    /// In a short slice an element counted from the back is also one counted from the front. The length
    /// decides which variable it is.
    fn follow(&mut self, place: PlaceId, path: &[Step], cases: &Steps<Diagram>) -> Built {
        let Some((&step, rest)) = path.split_first() else { return self.switch(place, cases) };
        let below = |space: &mut Self, step: Step| {
            let child = space.places.child(space.types, place, step);
            space.follow(child, rest, cases)
        };
        let apart = below(self, step)?;
        let (Step::Back(distance), Some(&(front, _))) = (step, self.reach.get(&self.places.ty(place))) else {
            return Ok(apart);
        };
        let mut pieces = vec![(0, apart)];
        for index in 0..front {
            pieces.push((Key::from(distance + 1 + index), below(self, Step::Front(index))?));
        }
        pieces.push((Key::from(distance + 1 + front), apart));
        self.switch(place, &Steps::new(self.bounds(place), pieces))
    }

    /// Keys that no value has take a neighbour's case, so that they cannot tell two diagrams apart.
    fn switch(&mut self, place: PlaceId, cases: &Steps<Diagram>) -> Built {
        let holes = self.holes.entry(place).or_insert_with(|| self.places.holes(self.types, place));
        let real =
            cases.iter().filter_map(|(keys, case)| Some(((keys.lo..=keys.hi).find(|&key| !in_any(holes, key))?, case)));
        let real: Vec<(Key, Diagram)> = real.collect();
        if real.is_empty() {
            return Ok(Diagram::FAIL);
        }
        let variable = Variable::new(self.variables.insert_full(place).0);
        self.diagrams.switch(variable, Steps::new(cases.bounds(), real), 0)
    }

    /// `inside` where the key of `place` is in `keys`, and `outside` elsewhere.
    pub(super) fn within(&mut self, place: PlaceId, keys: Interval, inside: Diagram, outside: Diagram) -> Built {
        self.test(place, &Steps::within(self.bounds(place), keys, inside, outside))
    }

    /// `diagram` where `place` exists, and an invalid read elsewhere.
    pub(super) fn if_exists(&mut self, place: PlaceId, diagram: Diagram) -> Built {
        let conditions: Vec<(PlaceId, Interval)> = self.places.conditions(place).collect();
        conditions
            .into_iter()
            .try_fold(diagram, |inside, (above, keys)| self.within(above, keys, inside, Diagram::INVALID))
    }
}
