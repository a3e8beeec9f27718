//! What compiled code runs on: its context, heap, faults, text output and the functions that it calls.
#![allow(unsafe_code, reason = "compiled code shares raw memory with the runtime")]

mod arena;
mod call;
mod fault;
mod format;
pub(crate) mod heap;
mod host;
mod math;
mod memory_limit;
pub(crate) mod natives;
mod objects;
mod sandbox;
mod watch;
mod wire;
mod world;

use std::any::Any;
use std::ptr::NonNull;

pub(crate) use arena::Statics;
pub use call::Call;
pub(crate) use call::{Entry, Finished, Residence, Terms};
pub(crate) use fault::{Check, Stop, Stopped};
pub use fault::{Fault, FaultKind, Frame, Refusal};
pub use host::{HostCall, HostFunction};
pub use objects::Object;
pub use sandbox::Sandbox;
pub use watch::CancelToken;
pub(crate) use wire::Wire;
pub use wire::{Plain, Reader, Writer};

use crate::mir::Trace;
use heap::Heap;

/// The state of one call into compiled code, which keeps its address in the pinned register and uses the
/// fields that come first.
#[repr(C)]
pub(crate) struct Context {
    /// A function whose stack pointer is below this has overflowed the stack.
    pub(crate) stack_limit: usize,
    /// The loop rounds and calls that are left before the clock is read again.
    pub(crate) fuel: i64,
    /// The innermost effect handler.
    pub(crate) handler: usize,
    /// While a computation is being abandoned, the handler that it is going to.
    pub(crate) unwinding: usize,
    /// How many objects wait to be dropped, because dropping them at once would go too deep.
    pub(crate) deferred_count: usize,
    /// What goes to a slow path or comes back from one, and the numbers in the message of a failed [`Check`].
    pub(crate) operands: [usize; 3],
    /// Where a fault goes: the stack pointer, the frame pointer and the address.
    pub(crate) landing: [usize; 3],
    /// The frame pointer of the code that has called the runtime, and the [`Trace`] of that call.
    pub(crate) caller: [usize; 2],
    pub(crate) heap: Heap,
    pub(crate) wire: Wire,
    deferred: Vec<(usize, usize)>,
    text: format::Text,
    output: Vec<u8>,
    last_error: Option<std::io::Error>,
    watch: watch::Watch,
    /// The most stack that the call may take.
    stack_allowance: usize,
    objects: objects::Objects,
    host_context: Option<NonNull<dyn Any>>,
    /// Between the calls of an instance, the box that holds its value.
    state: Option<NonNull<u64>>,
    /// Why something that the host sent could not be put in the heap.
    undelivered: Option<Stop>,
    stopped: Option<Box<Stopped>>,
    sandbox: NonNull<Sandbox>,
    /// The terms that the heap and the sandbox are of.
    terms: Option<call::TermsId>,
}

impl Context {
    #[cold]
    fn new() -> Box<Self> {
        Box::new(Self {
            stack_limit: 0,
            fuel: watch::FUEL,
            handler: 0,
            unwinding: 0,
            deferred_count: 0,
            operands: [0; 3],
            landing: [0; 3],
            caller: [0; 2],
            heap: Heap::default(),
            wire: Wire::default(),
            deferred: Vec::new(),
            text: format::Text::default(),
            output: Vec::new(),
            last_error: None,
            watch: watch::Watch::default(),
            stack_allowance: 0,
            objects: objects::Objects::default(),
            host_context: None,
            state: None,
            undelivered: None,
            stopped: None,
            sandbox: NonNull::dangling(),
            terms: None,
        })
    }

    fn sandbox<'s>(&self) -> &'s Sandbox {
        // SAFETY: it is set before compiled code runs, to that of terms which are borrowed until that has returned. Only
        // functions that run within the call use it.
        unsafe { self.sandbox.as_ref() }
    }

    /// Runs a part of the runtime. If it fails, this does not return: the whole call ends.
    ///
    /// The frames between here and compiled code are skipped, so the caller must own nothing that needs dropping.
    #[inline]
    fn attempt<T>(&mut self, site: Option<u32>, work: impl FnOnce(&mut Self) -> Result<T, Stop>) -> T {
        match work(self) {
            Ok(value) => return value,
            Err(stop) => self.note(stop, site),
        }
        self.escape()
    }

    /// Records a fault, with the calls that led to it.
    #[cold]
    fn note(&mut self, stop: Stop, site: Option<u32>) {
        let [frame, trace] = self.caller;
        // SAFETY: compiled code keeps frame pointers. Each points to its caller's, which the return address follows,
        // up to the trampoline's.
        let link = |frame: usize| unsafe { std::ptr::with_exposed_provenance::<[usize; 2]>(frame).read() };
        let links =
            std::iter::successors(Some(link(frame)), |&[outer, _]| (outer != self.landing[1]).then(|| link(outer)));
        let returns = links.map(|[_, address]| address).take(Stopped::MOST_RETURNS).collect();
        self.stopped = Some(Box::new(Stopped { stop, site, trace: Trace::from_raw(trace as u32), returns }));
    }

    fn escape(&self) -> ! {
        let [stack, frame, address] = self.landing;
        // SAFETY: the trampoline saved these for its exception edge, on which it expects nothing of any other
        // register. Its frame is still live, as this runs only within the call.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            std::arch::asm!("mov rsp, rdi", "mov rbp, rsi", "jmp rcx", in("rdi") stack, in("rsi") frame, in("rcx") address, options(noreturn));
            #[cfg(target_arch = "aarch64")]
            std::arch::asm!("mov sp, x2", "mov x29, x3", "br x4", in("x2") stack, in("x3") frame, in("x4") address, options(noreturn));
        }
    }
}

#[cfg(not(all(unix, any(target_arch = "x86_64", target_arch = "aarch64"))))]
compile_error!("Matchwood's runtime needs a Unix on x86-64 or AArch64");
