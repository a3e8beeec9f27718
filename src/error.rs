//! What can go wrong.

use std::fmt;
use std::time::Duration;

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
    /// The script gave a sequence where the host takes an array of another length.
    #[error("the script's result has {found} elements where the host takes {expected}")]
    #[non_exhaustive]
    WrongLength {
        /// The array's length.
        expected: usize,
        /// The sequence's.
        found: usize,
    },
    /// The script gave an opaque object that it did not get from the host.
    #[error("the script's result is not an object that the host gave")]
    UnknownObject,
    /// Compiling took longer than this limit.
    #[error("compiling took longer than the limit of {0:?}")]
    CompileTimeout(Duration),
    /// The engine was given a type or a constant that it cannot declare to scripts.
    #[error("`{name}` cannot be declared: {reason}")]
    #[non_exhaustive]
    Declaration {
        /// Its name.
        name: String,
        /// Why not.
        reason: String,
    },
    /// An earlier call on the instance faulted.
    #[error("the instance was poisoned by an earlier fault")]
    Poisoned,
    /// The instance is of another type, or of another program, than the method.
    #[error("the instance is not of this method's type and program")]
    WrongInstance,
    /// The call has a token, but its code has no checks that would notice.
    #[error("the call cannot be cancelled: compile the script with `Engine::cancellable`")]
    NotCancellable,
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
    /// One that is about the whole of the script with this name.
    pub(crate) fn unplaced(name: &str, message: String) -> Self {
        let error = matchwood_frontend::Diagnostic::unplaced(message);
        Self(Source::new(name, "").iter().map(|empty| Diagnostic::new(&error, empty)).collect())
    }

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
