//! What can go wrong.

use std::fmt;

use matchwood_frontend::{Level, Position, Source, Style};
use matchwood_jit::Fault;

/// Anything that can go wrong between a source text and a result.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The script has errors.
    #[error(transparent)]
    Compile(#[from] CompileError),
    /// The script has no function of this name at its top level.
    #[error("the script has no function `{0}`")]
    NoSuchFunction(String),
    /// A function does not have the signature that the other side expects.
    #[error("`{function}` has the wrong signature: {reason}")]
    #[non_exhaustive]
    Signature {
        /// Its name.
        function: String,
        /// Where the two differ.
        reason: String,
    },
    /// The call ended early: the script panicked, or met a limit.
    #[error(transparent)]
    Fault(Box<Fault>),
    /// The call's result is nested more deeply than a host can safely take.
    #[error("the script's result is nested more than {} levels deep", crate::value::DEEPEST)]
    TooDeep,
}

/// The errors of a script, and its warnings. It displays as rustc would show them.
#[derive(Clone, Debug)]
pub struct CompileError(pub(crate) Vec<Diagnostic>);

/// One error or warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it is an error.
    pub level: Level,
    /// Its code, such as `E0123`, if it has one.
    pub code: Option<&'static str>,
    /// What is wrong, in one line.
    pub message: String,
    /// Where, unless it is about the whole file.
    pub position: Option<Position>,
    /// All of it as text, with excerpts, notes and help.
    pub rendered: String,
    /// All of it in rustc's JSON form.
    pub json: String,
}

impl Error {
    /// The diagnostics, if it is a compile error.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        if let Self::Compile(error) = self { error.diagnostics() } else { &[] }
    }

    /// The fault, if a call ended early.
    pub fn fault(&self) -> Option<&Fault> {
        if let Self::Fault(fault) = self { Some(fault) } else { None }
    }
}

impl CompileError {
    /// The errors and warnings, in source order.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.0
    }
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.iter().map(|diagnostic| &*diagnostic.rendered).collect::<Vec<_>>().join("\n").trim_end())
    }
}

impl std::error::Error for CompileError {}

impl Diagnostic {
    pub(crate) fn new(diagnostic: &matchwood_frontend::Diagnostic, source: &Source) -> Self {
        Self {
            level: diagnostic.level,
            code: diagnostic.code,
            message: diagnostic.message.clone(),
            position: diagnostic.labels.first().map(|label| source.position(label.span.start)),
            rendered: diagnostic.render(source, Style::Plain),
            json: diagnostic.to_json(source),
        }
    }
}
