//! MIR to machine code. Only this module names Cranelift.

mod arithmetic;
mod buffer;
mod bulk;
mod call;
mod counting;
mod emit;
mod function;
mod glue;
mod homes;
mod libcalls;
mod load;
mod matching;
mod place;
mod services;
mod stack;
mod target;

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::UserExternalName;

use cranelift_codegen::{Context, ir};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_module::{FuncId as ModuleFuncId, ModuleReloc, ModuleRelocTarget};
use rustc_hash::FxHashMap;

pub(crate) use load::Code;
pub use target::{Backend, Setting};

use crate::decisions::MatchId;
use crate::layout::LayoutId;
use crate::mir::{FuncId, Module, Printed, Trace};
use crate::{FxIndexSet, Inspection, Listing, Options, Root};
use emit::Emitter;
use target::Effort;

/// A piece of machine code.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Routine {
    Function(FuncId),
    /// Counts the references in a value that has too many for that to be done inline.
    Retain(LayoutId),
    Release(LayoutId),
    /// Frees a box with this value, or a buffer with these elements, whose last reference is gone.
    DropBox(LayoutId),
    DropBuffer(LayoutId),
    /// Drops what was put off because the recursion was too deep.
    DropDeferred,
    // These three are the slow paths of inline code. They preserve every register, so that the fast path need
    // not save any, and take and leave their words in the context's operands.
    UnshareBox(LayoutId),
    Reserve(LayoutId),
    Refill,
    /// Ends the call with a failed check. It keeps the many places that do so small.
    Raise,
    Trampoline,
}

/// What every routine of a program shares.
struct Shared<'m> {
    module: &'m Module,
    options: &'m Options,
    /// Whether several threads may run the code, and so must not write to the counts of its constants.
    is_threaded: bool,
    wants_listings: bool,
    /// Every routine that something refers to. Its position is its name to Cranelift.
    routines: Mutex<FxIndexSet<Routine>>,
    /// The tables that have been stored, so that inlining a match does not store them again.
    tables: Mutex<FxHashMap<Vec<u8>, u64>>,
}

/// What a piece of machine code is for, as Cranelift's source location.
#[derive(Clone, Copy)]
enum Blame {
    Match(MatchId),
    Call(Trace),
}

impl Blame {
    const CALL: u32 = 1 << 31;

    fn of(location: ir::SourceLoc) -> Option<Self> {
        let bits = (!location.is_default()).then(|| location.bits())?;
        Some(if bits < Self::CALL {
            Self::Match(MatchId::from_raw(bits))
        } else {
            Self::Call(Trace::from_raw(bits - Self::CALL))
        })
    }

    fn location(blame: Option<Self>) -> ir::SourceLoc {
        match blame {
            Some(Self::Match(id)) => ir::SourceLoc::new(id.raw()),
            Some(Self::Call(trace)) => ir::SourceLoc::new(Self::CALL + trace.raw()),
            None => ir::SourceLoc::default(),
        }
    }
}

struct Compiled {
    bytes: Vec<u8>,
    relocations: Vec<ModuleReloc>,
    frame: usize,
    match_bytes: Vec<(MatchId, usize)>,
    /// The offset that each call in the user's code returns to.
    returns: Vec<(usize, Trace)>,
    /// Cranelift's IR and instructions, if they are wanted.
    listing: Option<(String, String)>,
}

/// The routines of a program, each at the position by which the others refer to it.
pub(crate) struct Generated(Vec<(Routine, Compiled)>);

pub(crate) fn generate(
    module: &Module,
    functions: &[FuncId],
    roots: &[Root],
    options: &Options,
) -> Result<Generated, String> {
    let mut first: Vec<FuncId> = functions.to_vec();
    // The largest go first, so that the threads finish together.
    first.sort_by_cached_key(|&id| std::cmp::Reverse(module.functions[id].size()));
    let routines = Mutex::new(first.iter().map(|&id| Routine::Function(id)).chain([Routine::Trampoline]).collect());
    let shared = Shared {
        module,
        options,
        is_threaded: roots.iter().any(|root| !matches!(root, Root::Main(_) | Root::Listed(_))),
        wants_listings: options.inspection == Inspection::Listings,
        routines,
        tables: Mutex::default(),
    };
    let others: usize = first.iter().skip(1).map(|&id| module.functions[id].size()).sum();
    let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    // A thread that finds no work left stops, and whoever then adds more does it.
    let work = || {
        let mut contexts = (Context::new(), FunctionBuilderContext::new());
        let claim = || {
            lock(&shared.routines)
                .get_index(next.load(Ordering::Relaxed))
                .map(|&routine| (next.fetch_add(1, Ordering::Relaxed), routine))
        };
        while let Some((index, routine)) = claim() {
            let compiled = shared.compile(routine, &mut contexts);
            lock(&done).push((index, compiled));
        }
    };
    const WORTH_A_THREAD: usize = 60;
    std::thread::scope(|scope| {
        let cores =
            if others < WORTH_A_THREAD { 1 } else { std::thread::available_parallelism().map_or(1, usize::from) };
        for _ in 1..cores.min(1 + others / WORTH_A_THREAD).min(first.len()) {
            // If no thread can be had, this one does the work.
            let _ = std::thread::Builder::new().stack_size(16 << 20).spawn_scoped(scope, work);
        }
        work();
    });
    let mut done = std::mem::take(&mut *lock(&done));
    done.sort_by_key(|entry| entry.0);
    let routines = std::mem::take(&mut *lock(&shared.routines));
    let compiled = done.into_iter().zip(routines).map(|((_, compiled), routine)| Ok((routine, compiled?)));
    compiled.collect::<Result<_, String>>().map(Generated)
}

impl Generated {
    pub(crate) fn load(self, module: &Module, options: &Options) -> Result<Code, String> {
        if options.backend.is_foreign() {
            return Err("code for a named target can only be listed".to_owned());
        }
        Code::load(options.backend.isa(Effort::Full)?, module, self.0)
    }

    pub(crate) fn listings(self, module: &Module) -> Vec<Listing> {
        let names: Vec<String> = self.0.iter().map(|it| it.0.describe(module)).collect();
        let listing = |((routine, compiled), name): ((Routine, Compiled), &String)| {
            let (clif, instructions) = compiled.listing.unwrap_or_default();
            let mir = if let Routine::Function(id) = routine { Printed(module, id).to_string() } else { String::new() };
            let references = compiled.relocations.iter().map(|relocation| match relocation.name {
                ModuleRelocTarget::User { index, .. } => (relocation.offset as usize, names[index as usize].clone()),
                ref other => (relocation.offset as usize, other.to_string()),
            });
            Listing {
                name: name.clone(),
                mir,
                clif,
                instructions,
                references: references.collect(),
                bytes: compiled.bytes,
            }
        };
        self.0.into_iter().zip(&names).map(listing).collect()
    }
}

fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

impl Shared<'_> {
    fn name(&self, routine: Routine) -> UserExternalName {
        UserExternalName::new(0, lock(&self.routines).insert_full(routine).0 as u32)
    }

    fn compile(
        &self,
        routine: Routine,
        (context, scratch): &mut (Context, FunctionBuilderContext),
    ) -> Result<Compiled, String> {
        const HUGE: usize = 20_000;
        self.options.check_clock().map_err(|error| error.message)?;
        let is_huge = matches!(routine, Routine::Function(id) if self.module.functions[id].size() > HUGE);
        let isa = self.options.backend.isa(if is_huge { Effort::Linear } else { Effort::Full })?;
        context.clear();
        context.func.signature = self.signature(routine, isa.default_call_conv());
        context.func.name = ir::UserFuncName::User(self.name(routine));
        context.set_disasm(self.wants_listings);
        Emitter::new(self, &mut context.func, scratch, &*isa).routine(routine);
        context
            .compile(&*isa, &mut ControlPlane::default())
            .map_err(|error| format!("{}: {:?}", routine.describe(self.module), error.inner))?;
        let code = context.compiled_code().ok_or("Cranelift produced no code")?;
        let relocation =
            |relocation| ModuleReloc::from_mach_reloc(relocation, &context.func, ModuleFuncId::from_u32(0));
        let relocations: Vec<ModuleReloc> = code.buffer.relocs().iter().map(relocation).collect();
        debug_assert!(
            relocations
                .iter()
                .all(|it| matches!(it.name, ModuleRelocTarget::User { .. } | ModuleRelocTarget::LibCall(_)))
        );
        let (mut match_bytes, mut returns) = (Vec::new(), Vec::new());
        let ranges = code.buffer.get_srclocs_sorted();
        for range in ranges {
            if let Some(Blame::Match(id)) = Blame::of(range.loc) {
                match_bytes.push((id, (range.end - range.start) as usize));
            }
        }
        for call in code.buffer.call_sites() {
            let range = ranges.get(ranges.partition_point(|range| range.end < call.ret_addr));
            if let Some(Blame::Call(trace)) =
                range.filter(|it| it.start < call.ret_addr).and_then(|it| Blame::of(it.loc))
            {
                returns.push((call.ret_addr as usize, trace));
            }
        }
        Ok(Compiled {
            bytes: code.code_buffer().to_vec(),
            relocations,
            frame: code.buffer.frame_layout().map_or(0, |layout| layout.frame_to_fp_offset as usize),
            match_bytes,
            returns,
            listing: self
                .wants_listings
                .then(|| (context.func.display().to_string(), code.vcode.clone().unwrap_or_default())),
        })
    }
}

impl Routine {
    fn describe(self, module: &Module) -> String {
        match self {
            Self::Function(id) => module.functions[id].name.clone(),
            Self::Retain(layout) => format!("runtime: retain #{}", layout.index()),
            Self::Release(layout) => format!("runtime: release #{}", layout.index()),
            Self::DropBox(layout) => format!("runtime: drop box #{}", layout.index()),
            Self::DropBuffer(layout) => format!("runtime: drop buffer #{}", layout.index()),
            Self::UnshareBox(layout) => format!("runtime: unshare box #{}", layout.index()),
            Self::Reserve(layout) => format!("runtime: reserve #{}", layout.index()),
            Self::DropDeferred => "runtime: drop deferred".to_owned(),
            Self::Refill => "runtime: refill".to_owned(),
            Self::Raise => "runtime: raise".to_owned(),
            Self::Trampoline => "runtime: trampoline".to_owned(),
        }
    }
}
