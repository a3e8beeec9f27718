//! The coverage checker and the decision tree share no algorithm, so each checks the other.

use std::collections::BTreeSet;

use matchc::{Arm, Bump, Interval, Node, Options, Scalar, Shape, Strategy, Types, Verdict};
use matchwood_frontend::coverage;

use crate::random::{Dialect, Pattern, Type, Value, seeded};

/// Types by position, each with the positions of its variants' fields.
#[derive(Default)]
pub(crate) struct Described(Vec<(Shape, Vec<Vec<usize>>)>);

impl Described {
    pub(crate) fn add(&mut self, ty: &Type) -> usize {
        let (shape, variants): (Shape, Vec<Vec<&Type>>) = match ty {
            Type::Scalar("char", _) => {
                (Shape::Scalar(Scalar::closed(0, 0x10ffff).without(Interval::new(0xd800, 0xdfff))), vec![])
            }
            Type::Scalar(_, keys) => (Shape::Scalar(Scalar::closed(keys[0], keys[keys.len() - 1])), vec![]),
            Type::Text => (Shape::Text, vec![]),
            Type::Tuple(fields) => (Shape::Product, vec![fields.iter().collect()]),
            Type::Enum(_, all) => (Shape::Sum(all.len()), all.iter().map(|one| one.1.iter().collect()).collect()),
            Type::Union(all) => (Shape::Sum(all.len()), all.iter().map(|member| vec![member]).collect()),
            Type::Array(element, length) => (Shape::Array(*length as u64), vec![vec![element]]),
            Type::Slice(element) => (Shape::Slice, vec![vec![element]]),
            Type::Boxed(inner) => (Shape::Pointer, vec![vec![inner]]),
        };
        let fields = variants.iter().map(|fields| fields.iter().map(|field| self.add(field)).collect()).collect();
        self.0.push((shape, fields));
        self.0.len() - 1
    }
}

impl Types for Described {
    type Type = usize;

    fn shape(&self, ty: usize) -> Shape {
        self.0[ty].0
    }

    fn fields(&self, ty: usize, variant: usize) -> Vec<usize> {
        self.0[ty].1[variant].clone()
    }
}

fn lower<'p>(arena: &'p Bump, ty: &Type, pattern: &Pattern) -> matchc::Pattern<'p> {
    use matchc::Pattern as Lowered;
    match pattern {
        Pattern::Any | Pattern::Bind(_) => Lowered::Any,
        &Pattern::Range(lo, hi) => Lowered::range(lo, hi),
        Pattern::Text(text) => Lowered::Text(text.as_bytes()),
        Pattern::Or(all) => Lowered::Or(arena.alloc_slice_fill_iter(all.iter().map(|one| lower(arena, ty, one)))),
        Pattern::Parts(variant, parts, rest) => {
            let parts = parts.iter().enumerate().map(|(index, part)| lower(arena, ty.part(*variant, index), part));
            if !matches!(ty, Type::Array(..) | Type::Slice(_)) {
                return Lowered::Variant(*variant, arena.alloc_slice_fill_iter(parts.enumerate()));
            }
            let parts = &*arena.alloc_slice_fill_iter(parts);
            let (prefix, suffix) = parts.split_at(rest.unwrap_or(parts.len()));
            Lowered::Sequence { prefix, rest: rest.map(|_| &Lowered::Any), suffix }
        }
    }
}

/// A value that a missing pattern stands for.
fn instance(rng: &mut fastrand::Rng, ty: &Type, pattern: &matchc::Pattern<'_>) -> Value {
    use matchc::Pattern as Lowered;
    match *pattern {
        // Below a `_`, a string is one that no pattern names.
        Lowered::Any => without_known_text(ty.value(rng)),
        Lowered::Range(range) => Value::Key(if rng.bool() { range.lo } else { range.hi }),
        Lowered::Text(text) => Value::Text(String::from_utf8(text.to_vec()).unwrap().leak()),
        Lowered::Or(all) => instance(rng, ty, &all[0]),
        Lowered::Variant(variant, given) => {
            let count = match ty {
                Type::Tuple(fields) => fields.len(),
                Type::Enum(_, variants) => variants[variant].1.len(),
                _ => 1,
            };
            let part = |index| given.iter().find(|field| field.0 == index).map_or(&Lowered::Any, |field| &field.1);
            Value::Parts(variant, (0..count).map(|index| instance(rng, ty.part(variant, index), part(index))).collect())
        }
        Lowered::Sequence { prefix, rest, suffix } => {
            let between = match ty {
                Type::Array(_, length) => length - prefix.len() - suffix.len(),
                _ => rest.map_or(0, |_| rng.usize(..3)),
            };
            let parts = prefix.iter().chain(std::iter::repeat_n(&Lowered::Any, between)).chain(suffix);
            Value::Parts(0, parts.map(|part| instance(rng, ty.part(0, 0), part)).collect())
        }
        Lowered::Bind(..) => unreachable!(),
    }
}

fn without_known_text(value: Value) -> Value {
    match value {
        Value::Text(_) => Value::Text("any other"),
        Value::Parts(variant, parts) => Value::Parts(variant, parts.into_iter().map(without_known_text).collect()),
        key => key,
    }
}

#[test]
fn the_checker_and_the_tree_agree() {
    let mut rng = seeded();
    for _ in 0..2000 {
        let (arena, mut types, ty) = (Bump::new(), Described::default(), Type::random(&mut rng, 2, Dialect::Matchwood));
        let root = types.add(&ty);
        let rows: Vec<(Pattern, bool)> =
            (0..rng.u32(1..12)).map(|_| (Pattern::random(&mut rng, &ty), rng.u32(..8) == 0)).collect();
        let shown: Vec<_> = rows.iter().map(|(pattern, has_guard)| (pattern.source(&ty), has_guard)).collect();
        let arm = |(pattern, has_guard): &(Pattern, bool)| {
            (if *has_guard { Arm::guarded } else { Arm::new })(arena.alloc(lower(&arena, &ty, pattern)))
        };
        let arms: Vec<Arm<'_>> = rows.iter().map(arm).collect();

        let mut options = Options::default();
        options.strategy = Strategy::Tree;
        options.heuristic = rng.choice(["N", "R", "qba", "fdb", "pl", "nr", "L"]).unwrap().parse().unwrap();
        let graph = matchc::compile(&types, root, &arms, &options).unwrap();
        assert_eq!(matchc::verify(&types, &arms, &graph), Verdict::Proved, "{shown:?}");

        let missing = coverage::missing(&types, root, &arms, &arena).unwrap();
        assert_eq!(graph.nodes().any(|(_, node)| matches!(node, Node::Fail)), missing.count > 0, "{shown:?}");
        for pattern in &missing.patterns {
            let value = instance(&mut rng, &ty, pattern);
            let is_taken = rows.iter().any(|(row, has_guard)| !has_guard && !row.ways(&ty, &value).is_empty());
            assert!(!is_taken, "{} in {shown:?}", ty.expression(&value));
        }

        let mut live: BTreeSet<usize> = (0..arms.len()).collect();
        for dead in coverage::unreachable(&types, root, &arms, &arena).unwrap() {
            live.retain(|&arm| !std::ptr::eq(dead.pattern, arms[arm].pattern));
        }
        let held: BTreeSet<usize> = graph.nodes().filter_map(|(_, node)| Some(node.leaf()?.arm.index())).collect();
        assert_eq!(held, live, "{shown:?}");
    }
}
