//! Reduced, ordered decision diagrams over intervals. Equal functions are the same node, so proving two
//! functions equal on every value is comparing two ids.

use rustc_hash::FxHashMap;

use crate::{Budget, FxIndexSet, Interval, Key, Leaf, Steps, TooLarge};

index_vec::define_index_type! {
    pub(super) struct Diagram = u32;
}

index_vec::define_index_type! {
    /// A place's position in the order of the diagrams.
    pub(super) struct Variable = u32;
}

pub(super) type Built = Result<Diagram, TooLarge>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Form {
    /// The leaves that are tried, in order. Only the last can be certain.
    Tries(Vec<Try>),
    /// Something was read that is not there.
    Invalid,
    Branch(Variable, Steps<Diagram>),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Try {
    pub(super) leaf: Leaf,
    pub(super) is_certain: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operator {
    /// The tries of the first, then those of the second.
    Then,
    /// Each try of the first together with each of the second.
    Both,
}

pub(super) struct Diagrams {
    forms: FxIndexSet<Form>,
    combined: FxHashMap<(Operator, Diagram, Diagram), Diagram>,
    switched: FxHashMap<(Variable, Steps<Diagram>), Diagram>,
    budget: Budget,
}

impl Diagram {
    pub(super) const FAIL: Self = Self::from_raw_unchecked(0);
    pub(super) const INVALID: Self = Self::from_raw_unchecked(1);
}

impl Diagrams {
    pub(super) fn new(budget: Budget) -> Self {
        let forms = [Form::Tries(Vec::new()), Form::Invalid].into_iter().collect();
        Self { forms, combined: FxHashMap::default(), switched: FxHashMap::default(), budget }
    }

    pub(super) fn form(&self, diagram: Diagram) -> &Form {
        &self.forms[diagram.index()]
    }

    pub(super) fn tries(&mut self, tries: impl IntoIterator<Item = Try>) -> Diagram {
        let mut is_open = true;
        let tries = tries.into_iter().take_while(|next| std::mem::replace(&mut is_open, !next.is_certain)).collect();
        Diagram::new(self.forms.insert_full(Form::Tries(tries)).0)
    }

    fn branch(&mut self, variable: Variable, steps: Steps<Diagram>) -> Diagram {
        if steps.count() == 1 {
            steps.step(0).1
        } else {
            Diagram::new(self.forms.insert_full(Form::Branch(variable, steps)).0)
        }
    }

    /// The first variable that any of the diagrams tests, and the keys at which any of them changes.
    pub(super) fn top(
        &self,
        diagrams: impl Iterator<Item = Diagram> + Clone,
    ) -> Option<(Variable, Interval, Vec<Key>)> {
        let branches = diagrams.filter_map(|diagram| match self.form(diagram) {
            Form::Branch(variable, steps) => Some((*variable, steps)),
            _ => None,
        });
        let (variable, steps) = branches.clone().min_by_key(|branch| branch.0)?;
        let first = branches.filter(|branch| branch.0 == variable);
        let mut cuts: Vec<Key> = first.flat_map(|branch| branch.1.iter().map(|(keys, _)| keys.lo)).collect();
        cuts.sort();
        cuts.dedup();
        Some((variable, steps.bounds(), cuts))
    }

    /// The diagram once `variable`, which comes no later than its top, has this key.
    pub(super) fn given(&self, diagram: Diagram, variable: Variable, key: Key) -> Diagram {
        match self.form(diagram) {
            Form::Branch(top, steps) if *top == variable => steps.at(key),
            _ => diagram,
        }
    }

    /// The diagram that behaves as the one that `variable` selects, wherever that comes in the order.
    pub(super) fn switch(&mut self, variable: Variable, cases: Steps<Diagram>, depth: usize) -> Built {
        self.budget.descend(depth, cases.count())?;
        let is_earlier = |diagram: &Diagram| matches!(self.form(*diagram), Form::Branch(top, _) if *top < variable);
        let earlier: FxIndexSet<Diagram> = cases.iter().map(|case| case.1).filter(is_earlier).collect();
        let Some((top, bounds, cuts)) = self.top(earlier.iter().copied()).filter(|_| cases.count() > 1) else {
            let mut pieces = Vec::new();
            for (keys, case) in cases.iter() {
                match self.form(case) {
                    Form::Branch(top, steps) if *top == variable => {
                        pieces.extend(steps.over(keys).map(|(keys, inner)| (keys.lo, inner)))
                    }
                    _ => pieces.push((keys.lo, case)),
                }
            }
            self.budget.spend(pieces.len())?;
            return Ok(if cases.count() == 1 {
                cases.step(0).1
            } else {
                self.branch(variable, Steps::new(cases.bounds(), pieces))
            });
        };
        let memo = (variable, cases);
        if let Some(&known) = self.switched.get(&memo) {
            return Ok(known);
        }
        let mut pieces = Vec::with_capacity(cuts.len());
        for key in cuts {
            self.budget.spend(memo.1.count())?;
            pieces.push((key, self.switch(variable, memo.1.map(|case| self.given(case, top, key)), depth + 1)?));
        }
        let result = self.branch(top, Steps::new(bounds, pieces));
        self.switched.insert(memo, result);
        Ok(result)
    }

    /// Combines any number of diagrams, in halves so that long lists stay cheap.
    pub(super) fn fold(&mut self, operator: Operator, all: &[Diagram], none: Diagram) -> Built {
        match all {
            [] => Ok(none),
            [one] => Ok(*one),
            _ => {
                let (left, right) = all.split_at(all.len() / 2);
                let (left, right) = (self.fold(operator, left, none)?, self.fold(operator, right, none)?);
                self.combine(operator, left, right, 0)
            }
        }
    }

    pub(super) fn combine(&mut self, operator: Operator, a: Diagram, b: Diagram, depth: usize) -> Built {
        self.budget.descend(depth, 1)?;
        match (operator, self.form(a), self.form(b)) {
            (Operator::Both, ..) if a == Diagram::FAIL || b == Diagram::FAIL => return Ok(Diagram::FAIL),
            (Operator::Then, ..) if a == Diagram::FAIL => return Ok(b),
            (Operator::Then, ..) if b == Diagram::FAIL => return Ok(a),
            (Operator::Then, Form::Tries(tries), _) if tries.iter().any(|one| one.is_certain) => return Ok(a),
            (_, Form::Tries(first), Form::Tries(second)) => {
                let (first, second) = (first.clone(), second.clone());
                self.budget.spend(first.len() * second.len())?;
                return Ok(match operator {
                    Operator::Then => self.tries(first.into_iter().chain(second)),
                    Operator::Both => self.tries(first.iter().flat_map(|x| second.iter().map(|y| x.with(y)))),
                });
            }
            _ => {}
        }
        if let Some(&known) = self.combined.get(&(operator, a, b)) {
            return Ok(known);
        }
        let Some((top, bounds, cuts)) = self.top([a, b].into_iter()) else { return Ok(Diagram::INVALID) };
        let mut pieces = Vec::with_capacity(cuts.len());
        for key in cuts {
            pieces.push((key, self.combine(operator, self.given(a, top, key), self.given(b, top, key), depth + 1)?));
        }
        let result = self.branch(top, Steps::new(bounds, pieces));
        self.combined.insert((operator, a, b), result);
        Ok(result)
    }

    /// Replaces each list of tries by a diagram.
    pub(super) fn substitute(&mut self, diagram: Diagram, with: &impl Fn(&mut Self, Vec<Try>) -> Diagram) -> Built {
        self.substitute_once(diagram, with, &mut FxHashMap::default())
    }

    fn substitute_once(
        &mut self,
        diagram: Diagram,
        with: &impl Fn(&mut Self, Vec<Try>) -> Diagram,
        done: &mut FxHashMap<Diagram, Diagram>,
    ) -> Built {
        if let Some(&known) = done.get(&diagram) {
            return Ok(known);
        }
        let result = match self.form(diagram).clone() {
            Form::Invalid => diagram,
            Form::Tries(tries) => with(self, tries),
            Form::Branch(variable, steps) => {
                let pieces = steps.iter().map(|(keys, inner)| Ok((keys.lo, self.substitute_once(inner, with, done)?)));
                let cases = Steps::new(steps.bounds(), pieces.collect::<Result<Vec<_>, _>>()?);
                self.switch(variable, cases, 0)?
            }
        };
        done.insert(diagram, result);
        Ok(result)
    }
}

impl Try {
    fn with(&self, other: &Self) -> Self {
        let mut both = self.clone();
        both.leaf.bindings.extend(&other.leaf.bindings);
        both.leaf.bindings.sort_unstable();
        both
    }
}
