#![doc = include_str!("../README.md")]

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
pub mod samples;
mod strategy;
mod types;
mod verify;

pub use budget::{Budget, TooLarge};
pub use bumpalo::Bump;
pub use graph::{Binding, Edge, Graph, Leaf, Node, NodeId, Test, TextTest};
pub use heuristic::{Column, Heuristic, Matrix, Row, UnknownHeuristic};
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
