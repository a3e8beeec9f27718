//! `matchc` and the coverage checker, used by another language: a small ML with digits and lists.
//!
//! Run it with `cargo run --example toy`.

use matchc::{Arm, ArmId, Bump, Graph, Key, Node, Options, Pattern, Scalar, Shape, Step, Strategy, Types, print};
use matchwood_frontend::coverage;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Type {
    Digit,
    /// `type list = Nil | Cons of digit * list`
    List,
}

const NIL: usize = 0;
const CONS: usize = 1;

/// A digit or a variant's index, and the fields.
struct Value(Key, Vec<Value>);

struct Toy;

impl Types for Toy {
    type Type = Type;

    fn shape(&self, ty: Type) -> Shape {
        match ty {
            Type::Digit => Shape::Scalar(Scalar::closed(0, 9)),
            Type::List => Shape::Sum(2),
        }
    }

    fn fields(&self, _: Type, variant: usize) -> Vec<Type> {
        if variant == CONS { vec![Type::Digit, Type::List] } else { Vec::new() }
    }

    fn key_name(&self, ty: Type, key: Key) -> String {
        if ty == Type::Digit { key.to_string() } else { ["Nil", "Cons"][key as usize].to_owned() }
    }
}

/// A back end: this one walks the graph, where a compiler would emit a block for each node.
fn select(graph: &Graph<Type>, value: &Value) -> Option<ArmId> {
    let mut at = graph.root();
    while let Node::Test(test) = graph.node(at) {
        let part = graph.places().path(test.place).into_iter().fold(value, |outer, step| match step {
            Step::Field { index, .. } => &outer.1[index],
            _ => unreachable!("the language has no slices"),
        });
        at = test.successors[test.switch.select(part.0).index()];
    }
    graph.node(at).leaf().map(|leaf| leaf.arm)
}

fn report() -> Result<Vec<String>, matchc::TooLarge> {
    let (arena, mut lines) = (Bump::new(), Vec::new());
    let nil = Pattern::Variant(NIL, &[]);
    let cons = |head, tail| Pattern::Variant(CONS, arena.alloc([(0, head), (1, tail)]));
    let patterns = [
        nil,
        cons(Pattern::range(0, 4), Pattern::Any),
        cons(Pattern::Any, cons(Pattern::Any, Pattern::Any)),
        cons(Pattern::range(3, 3), nil),
    ];
    let arms: Vec<Arm<'_>> = patterns.iter().map(Arm::new).collect();

    for pattern in coverage::missing(&Toy, Type::List, &arms, &arena)?.patterns {
        lines.push(format!("missing: {}", print::pattern(&Toy, Type::List, &pattern)));
    }
    for dead in coverage::unreachable(&Toy, Type::List, &arms, &arena)? {
        lines.push(format!("unreachable: {}", print::pattern(&Toy, Type::List, dead.pattern)));
    }

    let mut options = Options::default();
    options.strategy = Strategy::Tree;
    let graph = matchc::compile(&Toy, Type::List, &arms, &options)?;
    lines.push(format!("the tree is {:?}", matchc::verify(&Toy, &arms, &graph)));
    for digits in [&[2][..], &[7, 1], &[7]] {
        let push = |tail: Value, &digit: &Key| Value(CONS as Key, vec![Value(digit, Vec::new()), tail]);
        let list = digits.iter().rev().fold(Value(NIL as Key, Vec::new()), push);
        lines.push(format!("{digits:?} takes arm {:?}", select(&graph, &list).map(ArmId::index)));
    }
    Ok(lines)
}

fn main() -> Result<(), matchc::TooLarge> {
    println!("{}", report()?.join("\n"));
    Ok(())
}

#[test]
fn checks_and_selects() {
    let verdicts = ["missing: Cons(5..=9, Nil)", "unreachable: Cons(3, Nil)", "the tree is Proved"];
    let arms = ["[2] takes arm Some(1)", "[7, 1] takes arm Some(2)", "[7] takes arm None"];
    assert_eq!(report().unwrap(), [verdicts, arms].concat());
}
