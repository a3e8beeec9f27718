//! Proves that a graph means what its arms mean.
//!
//! Both are turned into canonical decision diagrams, by code that shares nothing with the strategies. The
//! graph's side is read from its plans, tables and hashes, so it is what the machine will do.
//!
//! ```text
//! arms:   0..=9 => a, _ => b           ─▶  x: 0 ─ a ─ 10 ─ b
//! graph:  x < 11 ? a : b               ─▶  x: 0 ─ a ─ 11 ─ b        they differ on 10
//! ```

mod diagram;
mod meaning;
mod space;

use bumpalo::Bump;

use crate::{Arm, Binder, Budget, Graph, Pattern, PlaceId, Shape, Types, print};
use diagram::{Diagram, Form};
use space::Space;

/// What the verifier found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// On every value, the graph tries the same guards in the same order with the same bindings as first-match
    /// semantics, takes the same arm, and reads only places that exist.
    Proved,
    /// It does not.
    Differs(Difference),
    /// The budget ran out.
    NotProved,
}

/// A value on which a graph is wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("on `{value}` the arms give {expected}, but the graph gives {found}")]
#[non_exhaustive]
pub struct Difference {
    /// The value, with `_` where any part will do.
    pub value: String,
    /// What first-match semantics does.
    pub expected: String,
    /// What the graph does.
    pub found: String,
}

/// Checks a graph against the arms that it was compiled from, with a budget of some seconds' work.
pub fn verify<T: Types>(types: &T, arms: &[Arm<'_>], graph: &Graph<T::Type>) -> Verdict {
    verify_within(types, arms, graph, Budget::new(100_000_000))
}

/// As [`verify`], with a budget of the caller's.
pub fn verify_within<T: Types>(types: &T, arms: &[Arm<'_>], graph: &Graph<T::Type>, budget: Budget) -> Verdict {
    let mut space = Space::new(types, arms, graph, budget);
    match space.of_arms(arms).and_then(|expected| Ok((expected, space.of_graph(graph)?))) {
        Ok((expected, found)) if expected == found => Verdict::Proved,
        Ok((expected, found)) => Verdict::Differs(difference(&space, expected, found)),
        Err(_) => Verdict::NotProved,
    }
}

/// Follows two diagrams down a path on which they stay different.
fn difference<T: Types>(space: &Space<'_, T>, mut expected: Diagram, mut found: Diagram) -> Difference {
    let diagrams = &space.diagrams;
    let mut known: Vec<(PlaceId, Pattern<'_>)> = Vec::new();
    while let Some((variable, _, cuts)) = diagrams.top([expected, found].into_iter()) {
        let given = |key| (key, diagrams.given(expected, variable, key), diagrams.given(found, variable, key));
        let (key, left, right) = cuts.into_iter().map(given).find(|(_, a, b)| a != b).expect("unequal diagrams differ");
        let place = space.place(variable);
        known.push((
            place,
            if space.places.shape(place) == Shape::Text { space.text(key) } else { Pattern::range(key, key) },
        ));
        (expected, found) = (left, right);
    }
    let arena = Bump::new();
    let value = print::pattern(space.types, space.places.ty(PlaceId::ROOT), &space.places.pattern(&arena, &known));
    Difference { value, expected: describe(space, expected), found: describe(space, found) }
}

fn describe<T: Types>(space: &Space<'_, T>, outcome: Diagram) -> String {
    let Form::Tries(tries) = space.diagrams.form(outcome) else {
        return "a read of something that is not there".to_owned();
    };
    let mut parts: Vec<String> = Vec::new();
    for one in tries {
        let bindings = one.leaf.bindings.iter().map(|binding| {
            let (Binder::Variable(number) | Binder::Condition(number)) = binding.binder;
            format!(" with #{number} = {}", print::place(space.types, &space.places, "value", binding.place))
        });
        let kind = if one.is_certain { "" } else { "the guard of " };
        parts.push(format!("{kind}arm {}{}", one.leaf.arm.index() + 1, bindings.collect::<String>()));
    }
    if !tries.last().is_some_and(|last| last.is_certain) {
        parts.push("no arm".to_owned());
    }
    parts.join(", then ")
}
