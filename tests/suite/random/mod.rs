//! Seeded random types, values, patterns and programs.

mod everyday;
mod heap;
mod library;
mod machine;
mod pattern;
mod reckless;
mod scalar;
mod template;
mod ty;

pub(crate) use everyday::{EVERYDAY_ITEMS, everyday_functions};
pub(crate) use heap::heap_program;
pub(crate) use library::{adapter_chains, collection_drivers};
pub(crate) use machine::{MACHINE_ITEMS, machines};
pub(crate) use pattern::Pattern;
pub(crate) use reckless::{RECKLESS_ITEMS, reckless_functions};
pub(crate) use scalar::scalar_functions;
pub(crate) use ty::{Dialect, ITEMS, Type, Value};

pub(crate) fn seeded() -> fastrand::Rng {
    fastrand::Rng::with_seed(std::env::var("MATCHWOOD_SEED").map_or(1, |seed| seed.parse().unwrap()))
}

fn list<T>(items: impl IntoIterator<Item = T>, show: impl FnMut(T) -> String) -> String {
    items.into_iter().map(show).collect::<Vec<_>>().join(", ")
}
