//! Plans: how each test of a graph is to be done by a machine.
//!
//! Every plan can be run here, on a key or a string, exactly as generated code should run it. That is the
//! specification for a code generator, and what the verifier examines.

mod cost;
mod hash;
mod lookup;
mod switch;
mod table;
mod tabulate;
mod text;

pub(crate) use cost::expected_cost;
pub use hash::{PerfectHash, TextHash};
pub use lookup::{Index, Lookup};
pub use switch::Switch;
pub use table::{Column, Combine, Table};
pub(crate) use tabulate::tables;
pub use text::{Probe, TextPlan};

use crate::{Arm, Graph, Node, Profile, Shape};
use cost::Odds;

/// Plans every test as branches.
pub(crate) fn branches<T: Copy>(mut graph: Graph<T>, arms: &[Arm<'_>], profile: Option<&Profile>) -> Graph<T> {
    let odds = Odds::new(&graph, arms, profile);
    for (id, node) in graph.nodes.iter_mut_enumerated() {
        match node {
            Node::Test(test) => {
                let are_odds_known = profile.is_some() || graph.places.shape(test.place) == Shape::Slice;
                test.switch = Switch::plan(&test.edges, odds.of_steps(id), are_odds_known);
            }
            Node::Text(test) => test.plan = TextPlan::new(&test.cases),
            _ => {}
        }
    }
    graph
}
