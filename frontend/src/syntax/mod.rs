//! Text to a syntax tree. Parsing never fails: it returns what it understood, and errors for the rest.

pub(crate) mod ast;
pub(crate) mod format;
mod lexer;
mod literal;
mod name;
mod parser;

pub use name::Name;
pub(crate) use name::Names;
pub(crate) use parser::{Origin, Parsed, parse, parse_body};

use crate::Span;

/// Offsets from here on are in text that the user did not write: the library and the host's declarations.
const BUILT_IN: u32 = 1 << 30;

/// Whether a span lies outside the user's file.
pub fn is_built_in(span: Span) -> bool {
    span.start >= BUILT_IN
}
