//! Matchwood source text to a checked, typed program, or diagnostics.
//!
//! ```
//! use matchwood_frontend::{Bump, Options, Source, check};
//!
//! let source = Source::new("light.mw", "fn f(on: bool) -> u8 { match on { true => 1 } }")?;
//! let arena = Bump::new();
//! let checked = check(&arena, &source, &Options::default());
//! assert!(checked.program.is_none());
//! assert_eq!(checked.diagnostics[0].message, "non-exhaustive match: `false` is not covered");
//! # Ok::<(), matchwood_frontend::SourceError>(())
//! ```
//!
//! [`coverage`] knows nothing of Matchwood, and checks matches for any language that implements
//! [`matchc::Types`]. The typed program is the interface to `matchwood-jit`, and may change with it.

mod check;
pub mod coverage;
mod deadline;
mod derive;
mod diagnostics;
mod evaluate;
pub mod flow;
pub mod limits;
mod matches;
mod program;
mod resolve;
mod source;
mod syntax;
mod traits;
pub mod typed;

pub use bumpalo::Bump;
pub use deadline::Deadline;
pub use diagnostics::{Diagnostic, Edit, Help, Label, Level, Style, apply_fixes};
pub use matches::{Binders, Lowered, PatternTypes, Purpose};
pub use program::Program;
pub use resolve::{Adt, Field, Function, FunctionKind, Items, Operation, Signature, Variant};
pub use source::{Position, Source, SourceError, Span, is_built_in};
pub use syntax::{Name, Rules, Test, UnknownRules, VariantStyle, is_name};
pub use typed::{AdtId, FunctionId, OperationId};

/// How to check a program.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What "exhaustive" means. It overrides the file's own `#![rules(…)]`.
    pub rules: Option<Rules>,
    /// Whether warnings are errors.
    pub deny_warnings: bool,
    /// What the host provides: functions, such as `fn now() -> u64;`, and any types and constants.
    pub host_functions: String,
    /// Whether `cfg(test)` holds, and `#[test]` functions are kept.
    pub is_testing: bool,
    /// Whether `mod name;` may read a file, which is looked for beside the one that the source is named after.
    pub may_read_modules: bool,
    /// When to give up.
    pub deadline: Deadline,
}

/// What checking found.
#[non_exhaustive]
pub struct Checked<'a> {
    /// The program, unless it has errors.
    pub program: Option<Program<'a>>,
    /// The errors and warnings, in source order.
    pub diagnostics: Vec<Diagnostic>,
}

/// Parses and checks a program. It needs a stack of [`limits::COMPILER_STACK_BYTES`] for the deepest input.
pub fn check<'a>(arena: &'a Bump, source: &'a Source, options: &Options) -> Checked<'a> {
    let mut program = Program::check(arena, source, options);
    let mut diagnostics = std::mem::take(&mut program.diagnostics);
    diagnostics.sort_by_key(|diagnostic| diagnostic.labels.first().map(|label| label.span.start));
    diagnostics.dedup();
    let is_sound = !diagnostics.iter().any(Diagnostic::is_error);
    Checked { program: is_sound.then_some(program), diagnostics }
}

type FxIndexSet<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;
type FxIndexMap<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
