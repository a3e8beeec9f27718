//! What holds for every match, through the public interface alone.

mod language;

use language::{Language, Type, random_match};
use matchc::samples::{self, Sample};
use matchc::{Arm, ArmId, Budget, Bump, Graph, Heuristic, Metrics, Node, NodeId, Options, Strategy, Verdict};

const SEEDS: u64 = 150;

/// Every graph that the options give for the random matches. A tree may be too large.
fn for_graphs(options: &Options, mut check: impl FnMut(u64, &[Arm<'_>], Graph<Type>)) {
    let mut built = 0;
    for seed in 0..SEEDS {
        let arena = Bump::new();
        let (ty, arms) = random_match(seed, &arena);
        if let Ok(graph) = matchc::compile(&Language, ty, &arms, options) {
            check(seed, &arms, graph);
            built += 1;
        }
    }
    assert!(built == SEEDS || (options.strategy == Strategy::Tree && built > SEEDS * 9 / 10), "{built}");
}

fn values(arms: &[Arm<'_>], graph: &Graph<Type>) -> Vec<Sample> {
    samples::of(&Language, arms, graph, Budget::new(100_000)).values
}

fn path<'g>(graph: &'g Graph<Type>, value: &'g Sample) -> impl Iterator<Item = NodeId> + 'g {
    std::iter::successors(Some(graph.root()), |&id| graph.after(id, value))
}

fn assert_right(seed: u64, arms: &[Arm<'_>], graph: Graph<Type>) {
    assert!(
        !matches!(matchc::verify_within(&Language, arms, &graph, Budget::new(500_000)), Verdict::Differs(_)),
        "{seed}"
    );
    for value in values(arms, &graph) {
        for passing in [0, arms.len() / 2, arms.len()].map(ArmId::new) {
            let found = path(&graph, &value).find_map(|id| match graph.node(id) {
                Node::Guard(leaf, _) => Some(leaf.arm).filter(|&arm| arm >= passing),
                node => node.leaf().map(|leaf| leaf.arm),
            });
            assert_eq!(found, value.first_match(arms, passing), "seed {seed}: {value:?}");
        }
    }
}

#[test]
fn every_strategy_takes_the_first_arm_that_matches() {
    Strategy::ALL.iter().for_each(|&strategy| for_graphs(&strategy.into(), assert_right));
}

#[test]
fn a_careless_heuristic_still_gives_a_right_graph() {
    let mut options = Options::from(Strategy::Tree);
    options.heuristic = Heuristic::custom("deepest", |matrix, column| {
        (column.path.len() * 7 + matrix.rows.len() * column.place.index() % 3) as i64
    });
    for_graphs(&options, assert_right);
}

#[test]
fn a_custom_heuristic_can_say_what_a_letter_says() {
    let (mut custom, mut letter) = (Options::from(Strategy::Tree), Options::from(Strategy::Tree));
    custom.heuristic = Heuristic::custom("d", |matrix, column| {
        matrix.rows.iter().filter_map(|row| row.pattern(column)).count() as i64
    });
    letter.heuristic = "d".parse().unwrap();
    for_graphs(&custom, |seed, arms, graph| {
        let other = matchc::compile(&Language, graph.places().ty(matchc::PlaceId::ROOT), arms, &letter).unwrap();
        let [ours, theirs] = [graph, other].map(|graph| Metrics::of(&Language, arms, &graph));
        assert_eq!((ours.nodes, ours.mean_path), (theirs.nodes, theirs.mean_path), "{seed}");
    });
}

#[test]
fn a_tree_tests_no_place_twice_and_the_samples_take_all_its_edges() {
    for_graphs(&Strategy::Tree.into(), |seed, arms, graph| {
        let samples = samples::of(&Language, arms, &graph, Budget::new(100_000));
        let mut taken = std::collections::HashSet::new();
        for value in &samples.values {
            let path: Vec<NodeId> = path(&graph, value).collect();
            let places = path
                .iter()
                .filter_map(|&id| if let Node::Test(test) = graph.node(id) { Some(test.place) } else { None });
            let places: Vec<_> = places.collect();
            assert!((0..places.len()).all(|at| !places[..at].contains(&places[at])), "{seed}");
            taken.extend(path.windows(2).map(|pair| (pair[0], pair[1])));
        }
        let mut edges = graph.nodes().flat_map(|(id, node)| node.successors().iter().map(move |&next| (id, next)));
        assert!(!samples.is_complete || edges.all(|edge| taken.contains(&edge)), "{seed}");
    });
}

#[test]
fn the_samples_and_the_verifier_both_catch_crossed_edges() {
    for_graphs(&Strategy::Tree.into(), |seed, arms, mut graph| {
        let values = values(arms, &graph);
        let leads_to_arms =
            |node: &Node| node.successors().iter().all(|&next| matches!(graph.node(next), Node::Arm(_) | Node::Fail));
        let arm_at = |node: &Node, edge: usize| graph.node(node.successors()[edge]).leaf().map(|leaf| leaf.arm);
        let chosen = graph.nodes().rfind(|(_, node)| {
            matches!(node, Node::Test(_)) && leads_to_arms(node) && arm_at(node, 0) != arm_at(node, 1)
        });
        let Some(id) = chosen.map(|it| it.0).filter(|_| graph.nodes().len() < 100) else { return };
        let Node::Test(test) = graph.node_mut(id) else { unreachable!() };
        test.successors.swap(0, 1);
        assert!(matches!(matchc::verify(&Language, arms, &graph), Verdict::Differs(_)), "{seed}");
        let end = |value: &Sample| graph.node(path(&graph, value).last().unwrap()).leaf().map(|leaf| leaf.arm);
        assert!(values.iter().any(|value| end(value) != value.first_match(arms, ArmId::new(arms.len()))), "{seed}");
    });
}
