//! A compiled program.
#![allow(unsafe_code, reason = "it calls compiled code")]

use std::sync::Arc;

use matchwood_frontend::typed::Ty;
use matchwood_frontend::{Program, Source};

use crate::codegen::Code;
use crate::mir::NamedTraces;
use crate::mir::lower::Built;
use crate::runtime::{Entry, Finished, Stop, Stopped, Terms};
use crate::statics::Statics;
use crate::{Allocator, Call, Fault, FxIndexSet, MatchReport, Profile, Refusal, Root, Sandbox, Timings};

/// Machine code, with the constants that it uses. Dropping it frees both.
pub struct Executable {
    code: Code,
    entries: Vec<Option<(Entry, Convention)>>,
    traces: NamedTraces,
    source: Source,
    matches: Vec<MatchReport>,
    timings: Timings,
    _statics: Statics,
}

/// What an entry does with a state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Convention {
    Stateless,
    Makes(StateType),
    Takes(StateType),
}

/// The type of a state, among those of one executable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct StateType(usize);

/// A [`Root`], by its position among those that were compiled.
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
    /// Its name.
    pub name: String,
    /// Matchwood's own IR, optimised. It is empty for a routine of the runtime.
    pub mir: String,
    /// Its Cranelift IR, optimised.
    pub clif: String,
    /// Cranelift's own account of its instructions.
    pub instructions: String,
    /// Its machine code, before it is linked.
    pub bytes: Vec<u8>,
    /// What linking would put at each of these offsets, by name.
    pub references: Vec<(usize, String)>,
}

impl Executable {
    pub(crate) fn new<'a>(
        code: Code,
        mut built: Built<'a>,
        program: &mut Program<'a>,
        roots: &[Root],
        allocator: Allocator,
        timings: Timings,
    ) -> Self {
        let mut states: FxIndexSet<Ty<'a>> = FxIndexSet::default();
        let mut state = |ty: Ty<'a>| StateType(states.insert_full(ty).0);
        let entries = built.entries.iter().zip(roots).map(|(&id, root)| {
            let signature = program.signature(root.function());
            let convention = match root {
                Root::Main(_) | Root::Export(_) => Convention::Stateless,
                Root::Constructor(_) => Convention::Makes(state(signature.result)),
                Root::Method(_) => Convention::Takes(state(signature.params[0].target()?)),
                Root::Listed(_) => return None,
            };
            Some((code.entry(id, allocator), convention))
        });
        let (entries, traces) = (entries.collect(), NamedTraces::take(&mut built.module));
        let mut matches = built.decisions.reports;
        matches
            .iter_mut()
            .for_each(|report| report.code_bytes = code.match_bytes.get(&report.id).copied().unwrap_or(0));
        matches.sort_by_key(|report| report.span);
        Self {
            code,
            entries,
            traces,
            source: program.source().clone(),
            matches,
            timings,
            _statics: built.module.constants.statics,
        }
    }

    /// Runs a [`Root::Main`].
    ///
    /// # Panics
    ///
    /// If the entry is not one.
    pub fn run(&self, entry: EntryId, sandbox: &Sandbox) -> Result<Outcome, Box<Fault>> {
        let outcome = |finished: Finished<'_>| Outcome {
            exit_code: finished.results().word().unwrap_or(0) as i32,
            live_allocations: finished.live_allocations(),
            copied_bytes: finished.copied_bytes(),
        };
        let (terms, Convention::Stateless) = self.terms(entry, sandbox.clone().into()) else {
            panic!("it has a state")
        };
        // SAFETY: the entry is of `self.code`, which stays loaded while `self` is borrowed.
        unsafe { terms.call(Call::new(), |_| {}, outcome) }.map_err(|stopped| self.fault(*stopped))
    }

    pub(crate) fn terms(&self, entry: EntryId, sandbox: Arc<Sandbox>) -> (Terms, Convention) {
        let (entry, convention) = self.entries[entry.0].expect("a listed function cannot be called");
        (Terms::new(entry, sandbox), convention)
    }

    #[cold]
    pub(crate) fn fault(&self, stopped: Stopped) -> Box<Fault> {
        let callers = stopped.returns.iter().map(|&address| self.code.trace_before(address));
        let frames = [stopped.trace].into_iter().chain(callers).flat_map(|trace| self.traces.frames(trace));
        Fault::new(stopped.stop, stopped.site, frames, &self.source)
    }

    /// The fault of a result that the host will not take.
    pub fn refused(&self, refusal: Refusal) -> Box<Fault> {
        self.fault(*Stopped::outside(Stop::Refused(refusal)))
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

    /// How long compiling took.
    pub fn timings(&self) -> Timings {
        self.timings
    }
}
