//! Text to a syntax tree. Parsing never fails: it returns what it understood, and errors for the rest.

pub(crate) mod ast;
pub(crate) mod format;
mod lexer;
mod literal;
mod name;
mod number;
mod operator;
mod parser;
mod rules;

pub use lexer::is_name;
pub use name::Name;
pub(crate) use name::{Mark, Names};
pub(crate) use parser::{Origin, Outline, Parsed, Reader, Settings};

pub use number::{Float, FloatType, IntType};
pub use operator::{Align, BinaryOp, CompareOp, Mutability, Notation, Spec, UnaryOp};

pub use ast::{Test, VariantStyle};
pub use rules::{Rules, UnknownRules};
