//! A pattern-match compiler for any language.
//!
//! Describe your types through [`Types`], give [`compile`] the [`Arm`]s of a match, and get a [`Graph`]:
//! tests that lead to arms, each with a [`plan`] that a code generator can follow without further thought.
//!
//! ```
//! use matchc::{Arm, Node, Options, Pattern, Scalar, Shape, Types};
//!
//! struct Bytes;
//! impl Types for Bytes {
//!     type Type = ();
//!     fn shape(&self, _: ()) -> Shape { Shape::Scalar(Scalar::closed(0, 255)) }
//!     fn fields(&self, _: (), _: usize) -> Vec<()> { Vec::new() }
//! }
//!
//! let digit = Pattern::range(48, 57);
//! let arms = [Arm::new(&digit), Arm::new(&Pattern::Any)];
//! let graph = matchc::compile(&Bytes, (), &arms, &Options::default())?;
//! let Node::Test(test) = graph.node(graph.root()) else { unreachable!() };
//! assert_eq!(test.switch.select(50), test.switch.select(57));
//! assert_ne!(test.switch.select(57), test.switch.select(58));
//! assert_eq!(matchc::verify(&Bytes, &arms, &graph), matchc::Verdict::Proved);
//! # Ok::<(), matchc::TooLarge>(())
//! ```

mod budget;
mod graph;
mod heuristic;
mod interval;
mod matrix;
mod metrics;
mod pattern;
mod place;
pub mod plan;
pub mod print;
mod profile;
mod strategy;
mod types;
mod verify;

pub use budget::{Budget, TooLarge};
pub use bumpalo::Bump;
pub use graph::{Binding, Edge, Graph, Leaf, Node, NodeId, Test, TextTest};
pub use heuristic::{Heuristic, UnknownHeuristic};
pub use interval::{Interval, Key, Steps};
pub use metrics::Metrics;
pub use pattern::{Arm, ArmId, Binder, Pattern};
pub use place::{PlaceId, Places, Step};
pub use profile::{Observed, Profile};
pub use strategy::{Options, Strategy, UnknownStrategy, compile};
pub use types::{Extent, Scalar, Shape, Types};
pub use verify::{Difference, Verdict, verify, verify_within};

type FxIndexSet<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;
type FxIndexMap<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
