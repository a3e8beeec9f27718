//! What compiled code runs on: its context, heap, faults, text output and the functions that it calls.
#![allow(unsafe_code, reason = "compiled code shares raw memory with the runtime")]

mod arena;
mod call;
mod fault;
mod format;
pub(crate) mod heap;
mod math;
mod memory_limit;
pub(crate) mod natives;
mod sandbox;
mod wire;
mod world;

use std::ptr::NonNull;
use std::time::Instant;

pub(crate) use arena::Statics;
pub(crate) use call::{Entry, Finished, Terms};
pub(crate) use fault::{Check, Stop};
pub use fault::{Fault, FaultKind};
pub use sandbox::{HostFunction, Sandbox};
pub use wire::{Reader, Wire};

use heap::Heap;

/// The state of one call into compiled code, which keeps its address in the pinned register and uses the
/// fields that come first.
#[repr(C)]
pub(crate) struct Context {
    /// A function whose stack pointer is below this has overflowed the stack.
    pub(crate) stack_limit: usize,
    /// The loop rounds and calls that are left before the clock is read again.
    pub(crate) fuel: u64,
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
    pub(crate) heap: Heap,
    pub(crate) wire: Wire,
    deferred: Vec<(usize, usize)>,
    text: format::Text,
    output: Vec<u8>,
    last_error: Option<std::io::Error>,
    deadline: Option<Instant>,
    stop: Option<(Stop, Option<u32>)>,
    sandbox: NonNull<Sandbox>,
    /// The terms that the heap and the sandbox are of.
    terms: Option<call::TermsId>,
}

/// How often the clock is read, when there is a time limit.
const FUEL: u64 = 1024;

impl Context {
    #[cold]
    fn new() -> Box<Self> {
        Box::new(Self {
            stack_limit: 0,
            fuel: FUEL,
            handler: 0,
            unwinding: 0,
            deferred_count: 0,
            operands: [0; 3],
            landing: [0; 3],
            heap: Heap::default(),
            wire: Wire::default(),
            deferred: Vec::new(),
            text: format::Text::default(),
            output: Vec::new(),
            last_error: None,
            deadline: None,
            stop: None,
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
            Err(stop) => self.stop = Some((stop, site)),
        }
        self.escape()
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

    fn check_clock(&self) -> Result<(), Stop> {
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) { Err(Stop::OutOfTime) } else { Ok(()) }
    }
}

#[cfg(not(all(unix, any(target_arch = "x86_64", target_arch = "aarch64"))))]
compile_error!("Matchwood's runtime needs a Unix on x86-64 or AArch64");
