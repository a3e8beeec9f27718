//! A compiled program.
#![allow(unsafe_code, reason = "it calls compiled code")]

use std::sync::Arc;

use matchwood_frontend::Source;

use crate::codegen::Code;
use crate::mir::lower::Built;
use crate::runtime::{Entry, Finished, Terms};
use crate::statics::Statics;
use crate::{Allocator, Fault, MatchReport, Profile, Reader, Sandbox, Timings, Wire};

/// Machine code, with the constants that it uses. Dropping it frees both.
pub struct Executable {
    code: Code,
    entries: Vec<Option<Entry>>,
    source: Source,
    matches: Vec<MatchReport>,
    timings: Timings,
    _statics: Statics,
}

/// An exported function in its sandbox. It keeps its code loaded.
#[derive(Clone)]
pub struct Callable {
    terms: Terms,
    executable: Arc<Executable>,
}

/// A [`Root`](crate::Root), by its position among those that were compiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EntryId(pub usize);

/// How `main` ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Outcome {
    /// What it returned.
    pub exit_code: i32,
    /// The objects that it had not freed, which should be none.
    pub live_allocations: usize,
    /// The bytes that it copied in bulk, from one buffer to another or within one.
    pub copied_bytes: usize,
}

/// A function's place in memory, for profilers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Symbol {
    /// Its name.
    pub name: String,
    /// Its first byte.
    pub address: usize,
    /// Its length.
    pub size: usize,
}

/// What a function was compiled to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Listing {
    /// Where it is.
    pub symbol: Symbol,
    /// Matchwood's own IR, optimised. It is empty for a routine of the runtime.
    pub mir: String,
    /// Its Cranelift IR, optimised.
    pub clif: String,
    /// Cranelift's own account of its instructions.
    pub instructions: String,
    /// Its machine code, as loaded.
    pub bytes: Vec<u8>,
}

impl Executable {
    pub(crate) fn new(code: Code, built: Built<'_>, source: &Source, allocator: Allocator, timings: Timings) -> Self {
        let entries = built
            .entries
            .iter()
            .zip(built.is_callable)
            .map(|(&id, is_callable)| is_callable.then(|| code.entry(id, allocator)))
            .collect();
        let mut matches = built.decisions.reports;
        matches
            .iter_mut()
            .for_each(|report| report.code_bytes = code.match_bytes.get(&report.id).copied().unwrap_or(0));
        matches.sort_by_key(|report| report.span);
        Self { code, entries, source: source.clone(), matches, timings, _statics: built.module.constants.statics }
    }

    /// Makes a [`Root::Export`](crate::Root::Export) ready to be called.
    ///
    /// # Panics
    ///
    /// If there is no such entry, or it is only listed.
    pub fn callable(self: &Arc<Self>, entry: EntryId, sandbox: &Arc<Sandbox>) -> Callable {
        Callable { terms: self.terms(entry, sandbox.clone()), executable: self.clone() }
    }

    /// Runs a [`Root::Main`](crate::Root::Main).
    ///
    /// # Panics
    ///
    /// As [`callable`](Self::callable).
    pub fn run(&self, entry: EntryId, sandbox: &Sandbox) -> Result<Outcome, Box<Fault>> {
        let outcome = |finished: Finished<'_>| Outcome {
            exit_code: finished.results().word().unwrap_or(0) as i32,
            live_allocations: finished.live_allocations(),
            copied_bytes: finished.copied_bytes(),
        };
        // SAFETY: the entry is of `self.code`, which stays loaded while `self` is borrowed.
        let result = unsafe { self.terms(entry, sandbox.clone().into()).call(|_| {}, outcome) };
        result.map_err(|stopped| Fault::new(stopped.0, stopped.1, &self.source))
    }

    fn terms(&self, entry: EntryId, sandbox: Arc<Sandbox>) -> Terms {
        Terms::new(self.entries[entry.0].expect("a listed function cannot be called"), sandbox)
    }

    /// The user's matches that were compiled, in source order, if an [`Inspection`](crate::Inspection) asked.
    pub fn matches(&self) -> &[MatchReport] {
        &self.matches
    }

    /// What the counters have seen so far.
    pub fn profile(&self) -> Profile {
        Profile::new(&self.source, &self.matches)
    }

    /// Every function that was generated.
    pub fn symbols(&self) -> &[Symbol] {
        &self.code.symbols
    }

    /// The same in full, under [`Inspection::Listings`](crate::Inspection::Listings).
    pub fn listings(&self) -> &[Listing] {
        &self.code.listings
    }

    /// How long compiling took.
    pub fn timings(&self) -> Timings {
        self.timings
    }
}

impl Callable {
    /// `write` puts the arguments on the wire, and `read` takes the result off. Words that do not fit the
    /// signature cause a fault, never harm.
    #[inline]
    pub fn call<R>(&self, write: impl FnOnce(&mut Wire), read: impl FnOnce(Reader<'_>) -> R) -> Result<R, Box<Fault>> {
        // SAFETY: the entry is of the executable that this holds.
        let result = unsafe { self.terms.call(write, |finished| read(finished.results())) };
        result.map_err(|stopped| Fault::new(stopped.0, stopped.1, &self.executable.source))
    }
}
