//! Tests through the public surface. `MATCHWOOD_SEED=7 cargo test` gives the random ones other programs.

mod agreement;
mod backends;
mod borrows;
mod cli;
mod command;
mod compare;
mod embedding;
mod first_match;
mod growth;
mod input;
mod library;
mod limits;
mod programs;
mod random;
mod rustc;
mod support;
mod testing;
mod verifier;
