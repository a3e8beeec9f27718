//! The verifier catches a graph that has been corrupted.

use matchc::plan::{Combine, Switch, TextPlan};
use matchc::{Arm, Binder, Budget, Graph, Node, NodeId, Options, Pattern, Strategy, Verdict};

use crate::agreement::Described;
use crate::random::Type;

/// Compiles the patterns and a `_`, changes the first node that `corrupt` accepts, and returns the complaint.
fn complaint(ty: &Type, patterns: &[Pattern<'_>], strategy: Strategy, corrupt: impl Fn(&mut Node) -> bool) -> String {
    let (mut types, mut options) = (Described::default(), Options::default());
    let root = types.add(ty);
    let mut arms: Vec<Arm<'_>> = patterns.iter().chain([&Pattern::Any]).map(Arm::new).collect();
    arms.iter_mut().for_each(|arm| arm.is_constant = true);
    options.strategy = strategy;
    let mut graph: Graph<usize> = matchc::compile(&types, root, &arms, &options).unwrap();
    assert_eq!(matchc::verify(&types, &arms, &graph), Verdict::Proved);
    assert_eq!(matchc::verify_within(&types, &arms, &graph, Budget::new(1)), Verdict::NotProved);
    let ids: Vec<NodeId> = graph.nodes().map(|(id, _)| id).collect();
    assert!(ids.into_iter().any(|id| corrupt(graph.node_mut(id))), "there is no such node");
    match matchc::verify(&types, &arms, &graph) {
        Verdict::Differs(difference) => difference.to_string(),
        verdict => panic!("{verdict:?}"),
    }
}

#[test]
fn swapped_edges() {
    let swap = |node: &mut Node| if let Node::Test(test) = node { (test.successors.swap(0, 1), true).1 } else { false };
    let said = complaint(&Type::BYTE, &[Pattern::range(0, 9)], Strategy::Tree, swap);
    assert_eq!(said, "on `0` the arms give arm 1, but the graph gives arm 2");
}

#[test]
fn a_wrong_plan_for_right_edges() {
    let said = complaint(&Type::BYTE, &[Pattern::range(5, 9)], Strategy::Tree, |node| {
        let Node::Test(test) = node else { return false };
        test.switch = Switch::Take(test.edges.at(0));
        true
    });
    assert_eq!(said, "on `5` the arms give arm 1, but the graph gives arm 2");
}

#[test]
fn one_cell_of_a_table() {
    let patterns: Vec<Pattern<'_>> = (0..40).map(|arm| Pattern::range(3 * arm, 3 * arm + 1)).collect();
    let said = complaint(&Type::BYTE, &patterns, Strategy::Auto, |node| {
        let Node::Table(table) = node else { return false };
        assert!(matches!(table.combine, Combine::Single));
        let cells = &mut table.columns[0].lookup.cells;
        cells[30] = cells[33];
        true
    });
    assert_eq!(said, "on `30` the arms give arm 11, but the graph gives arm 12");
}

#[test]
fn a_string_that_is_never_found() {
    let said = complaint(&Type::Text, &[Pattern::Text(b"if"), Pattern::Text(b"else")], Strategy::Tree, |node| {
        let Node::Text(test) = node else { return false };
        test.plan = TextPlan::Miss;
        true
    });
    assert!(said.ends_with("but the graph gives arm 3"), "{said}");
}

#[test]
fn swapped_bindings() {
    let [a, b] = [0, 1].map(|number| Pattern::Bind(Binder::Variable(number), &Pattern::Any));
    let pair = Type::Tuple(vec![Type::BYTE, Type::BYTE]);
    let said = complaint(&pair, &[Pattern::Variant(0, &[(0, a), (1, b)])], Strategy::Tree, |node| {
        let Node::Arm(leaf) = node else { return false };
        leaf.bindings[0].place = leaf.bindings[1].place;
        true
    });
    assert!(said.contains("but the graph gives arm 1 with #0 = value.1"), "{said}");
}
