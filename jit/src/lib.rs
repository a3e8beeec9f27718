//! A checked Matchwood program to running machine code.
//!
//! ```text
//! typed tree ─▶ decisions (matchc) ─▶ mir::lower ─▶ mir::passes ─▶ codegen (Cranelift) ─▶ Executable
//! ```
//!
//! This is the engine behind the `matchwood` crate, whose interface is the one to embed.

mod callable;
mod codegen;
mod decisions;
mod executable;
mod huge_pages;
mod layout;
mod mir;
mod native_test;
mod profile;
mod runtime;
mod statics;

use std::time::{Duration, Instant};

pub use callable::{Callable, Constructor, Method, State};
pub use codegen::{Backend, Setting};
pub use decisions::{MatchReport, Survey, survey};
pub use executable::{EntryId, Executable, Listing, Outcome, Symbol};
pub use huge_pages::with_huge_pages;
use matchwood_frontend::{Deadline, Diagnostic, FunctionId, Program, Source, limits};
pub use native_test::{NativeTest, test_natively};
pub use profile::{Profile, ProfileError};
pub use runtime::{
    Call, CancelToken, Fault, FaultKind, Frame, HostCall, HostFunction, Object, Plain, Reader, Refusal, Sandbox, Writer,
};

use codegen::Generated;
use mir::FuncId;
use mir::lower::Built;

/// How to compile.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// What kind of graph each of the user's matches becomes.
    pub strategy: matchc::Strategy,
    /// How a decision tree chooses columns.
    pub heuristic: matchc::Heuristic,
    /// Counts from an earlier run.
    pub profile: Option<Profile>,
    /// What to find out about the matches.
    pub inspection: Inspection,
    /// Whether to add the checks that [`Sandbox::time_limit`] and a [`CancelToken`] need.
    pub is_timed: bool,
    /// Where objects come from.
    pub allocator: Allocator,
    /// Whether to leave the MIR as it was lowered, but for counting references. Tests compare both ways.
    pub is_unoptimised: bool,
    /// The most bytes of constants and tables, if not [`limits::CONSTANT_BYTES`].
    pub constant_limit: Option<usize>,
    /// When to give up.
    pub deadline: Deadline,
    /// The machine, and Cranelift's settings.
    pub backend: Backend,
}

type Fallible<T> = Result<T, Box<Diagnostic>>;

impl Options {
    fn check_clock(&self) -> Fallible<()> {
        self.deadline.check()
    }
}

/// What to find out about a program's matches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Inspection {
    /// Nothing.
    #[default]
    None,
    /// A [`MatchReport`] for each. The code is the same as without.
    Reports,
    /// Reports, with counters in the code.
    Counts,
    /// Counts for a [`Profile`]. Tables hide which keys were seen, so none are used.
    Profile,
    /// What [`list`] sets.
    Listings,
    /// What [`test_natively`] sets.
    Probes,
}

/// Where a program's objects come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Allocator {
    /// Free lists, inline.
    #[default]
    Pooled,
    /// The system's allocator, one call for each object, so that tools such as Valgrind see them all.
    /// Freed objects are overwritten.
    System,
}

/// What to compile, besides whatever that calls.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Root {
    /// A function whose result is an exit code.
    Main(FunctionId),
    /// A function that is not generic, to be called by the host.
    Export(FunctionId),
    /// The same, but its result stays in the heap, as a [`State`].
    Constructor(FunctionId),
    /// An export whose first parameter is a `&` or a `&mut`, which is given a [`State`].
    Method(FunctionId),
    /// A function that is not generic, only to be looked at.
    Listed(FunctionId),
}

impl Root {
    fn function(self) -> FunctionId {
        let (Self::Main(id) | Self::Export(id) | Self::Constructor(id) | Self::Method(id) | Self::Listed(id)) = self;
        id
    }
}

/// How long each phase of [`compile`] took.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Timings {
    /// Compiling matches to graphs.
    pub matches: Duration,
    /// Building the rest of the MIR.
    pub building: Duration,
    /// Optimising it.
    pub optimising: Duration,
    /// Cranelift, and loading the code.
    pub generating: Duration,
}

/// Compiles the roots, which become the executable's entries in the same order.
///
/// # Errors
///
/// If a match is too large for the chosen strategy, generic code, a value or the constants outgrow their limit, or
/// the deadline passes.
pub fn compile(program: &mut Program<'_>, roots: &[Root], options: &Options) -> Result<Executable, Box<Diagnostic>> {
    let start = Instant::now();
    let mut built = mir::lower::lower(program, roots, options)?;
    let building = start.elapsed();
    let kept = optimise(&mut built, roots, options)?;
    let optimised = start.elapsed();
    let code = generate(&built, &kept, roots, options)?.load(&built.module, options).map_err(cannot_generate)?;
    let matches = built.decisions.time;
    let timings = Timings {
        matches,
        building: building - matches,
        optimising: optimised - building,
        generating: start.elapsed() - optimised,
    };
    Ok(Executable::new(code, built, program, roots, options.allocator, timings))
}

/// What each of the user's functions, and all that they need, compiles to. A generic one has a listing for each
/// instance that the others use.
///
/// # Errors
///
/// As [`compile`].
pub fn list(program: &mut Program<'_>, options: &Options) -> Result<Vec<Listing>, Box<Diagnostic>> {
    let (roots, options) = (plain_functions(program), Options { inspection: Inspection::Listings, ..options.clone() });
    let mut built = mir::lower::lower(program, &roots, &options)?;
    let kept = optimise(&mut built, &roots, &options)?;
    Ok(generate(&built, &kept, &roots, &options)?.listings(&built.module))
}

fn plain_functions(program: &Program<'_>) -> Vec<Root> {
    program.user_functions().filter(|&id| !program.function(id).is_generic()).map(Root::Listed).collect()
}

/// Returns the functions that need code.
fn optimise(built: &mut Built<'_>, roots: &[Root], options: &Options) -> Fallible<Vec<FuncId>> {
    let callable =
        built.entries.iter().zip(roots).filter(|entry| !matches!(entry.1, Root::Listed(_))).map(|entry| *entry.0);
    let listed = [&built.entries[..], &built.listed].concat();
    mir::passes::optimise(&mut built.module, &callable.collect::<Vec<_>>(), &listed, options)
}

fn generate(built: &Built<'_>, kept: &[FuncId], roots: &[Root], options: &Options) -> Fallible<Generated> {
    let generated = codegen::generate(&built.module, kept, roots, options).map_err(cannot_generate)?;
    built.module.constants.statics.failure().map_or(Ok(generated), |failure| Err(Diagnostic::unplaced(failure).into()))
}

fn cannot_generate(reason: String) -> Box<Diagnostic> {
    Diagnostic::unplaced(format!("cannot generate code: {reason}")).into()
}

/// Finds the errors that only instantiating generic code shows, without compiling anything.
pub fn instantiate(program: &mut Program<'_>) -> Result<(), Box<Diagnostic>> {
    if program.user_functions().all(|id| !program.function(id).is_generic()) {
        return Ok(());
    }
    let roots = plain_functions(program);
    mir::lower::lower(program, &roots, &Options { strategy: matchc::Strategy::Cascade, ..Options::default() }).map(drop)
}

/// Runs `work` on a thread with enough stack to compile `source`, and `more` bytes besides.
pub fn with_compiler_stack<T: Send>(source: &Source, more: usize, work: impl FnOnce() -> T + Send) -> T {
    const LEAST: usize = 32 << 20;
    // How deep the compiler goes is bounded by the length of the text. The stack is only reserved, not used.
    // Macros and the files of modules can make much of little.
    let is_all = !["macro_rules", "mod "].iter().any(|word| source.text().contains(word));
    let length = if is_all { source.text().len() } else { usize::MAX };
    let mut bytes = length.saturating_mul(8 << 10).clamp(LEAST, limits::COMPILER_STACK_BYTES).saturating_add(more);
    let mut work = Some(work);
    loop {
        let (thread, run) = (std::thread::Builder::new().stack_size(bytes), || work.take().map(|work| work()));
        // SAFETY: the thread is joined at once, so it outlives nothing that it borrows. A scope would do, but
        // leaves a handle behind that Valgrind reports.
        #[allow(unsafe_code, reason = "it lends to a thread")]
        let ended = unsafe { thread.spawn_unchecked(run) }.map(std::thread::JoinHandle::join);
        let done = ended.ok().and_then(|ended| ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        match (done, work.take_if(|_| bytes < 1 << 20)) {
            (Some(result), _) => return result,
            (None, Some(work)) => return work(),
            (None, None) => bytes /= 2,
        }
    }
}

type FxIndexSet<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;
