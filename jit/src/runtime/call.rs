//! A call from the host into compiled code. Whatever can be is worked out beforehand, and kept for the next call.
#![allow(unsafe_code, reason = "it calls compiled code")]

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use super::heap::Heap;
use super::{Check, Context, Reader, Sandbox, Stop, Wire};

/// The stack that the runtime's own functions and the dropping of a value may need.
const STACK_RESERVE: usize = 24 << 10;

/// Compiled code that can be called from the host.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    /// Saves the host's registers, and calls `function`.
    pub(crate) trampoline: usize,
    pub(crate) function: usize,
    /// The largest stack frame that it may make, since the limit is checked only afterwards. `None` if it takes no
    /// more stack than a small function of the host, and so need not ask how much is left.
    pub(crate) largest_frame: Option<usize>,
    pub(crate) allocator: crate::Allocator,
}

/// An entry, and the sandbox that it is to run in.
#[derive(Clone)]
pub(crate) struct Terms {
    id: TermsId,
    entry: Entry,
    sandbox: Arc<Sandbox>,
    /// A larger heap is freed after the call.
    most_kept: usize,
}

/// No two are equal, unless one is a copy of the other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct TermsId(std::num::NonZeroU64);

/// A finished call.
pub(crate) struct Finished<'c>(&'c Context);

/// Why a call ended early, and the source offset of the cause.
type Stopped = Box<(Stop, Option<u32>)>;

thread_local! {
    /// Contexts are kept, because making one costs more than most calls.
    static SPARE: Cell<Option<Box<Context>>> = const { Cell::new(None) };
}

impl Terms {
    pub(crate) fn new(entry: Entry, sandbox: Arc<Sandbox>) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let id = TermsId(std::num::NonZeroU64::MIN.saturating_add(COUNT.fetch_add(1, Ordering::Relaxed)));
        Self { id, entry, most_kept: Heap::most_kept(sandbox.heap_limit), sandbox }
    }

    /// # Safety
    ///
    /// The entry must belong to code that is still loaded.
    #[inline]
    pub(crate) unsafe fn call<R>(
        &self,
        write: impl FnOnce(&mut Wire),
        read: impl FnOnce(Finished<'_>) -> R,
    ) -> Result<R, Stopped> {
        let mut context = SPARE.try_with(|spare| spare.replace(None)).ok().flatten().unwrap_or_else(Context::new);
        if context.terms != Some(self.id) {
            self.impose(&mut context);
        }
        context.wire.clear();
        write(&mut context.wire);
        if let Some(limit) = self.sandbox.time_limit {
            context.deadline = Instant::now().checked_add(limit);
        }
        if let Some(frame) = self.entry.largest_frame {
            context.stack_limit = self.stack_limit(frame)?;
        }
        // SAFETY: the trampoline was compiled with this signature, and the caller keeps it loaded.
        let trampoline =
            unsafe { std::mem::transmute::<usize, extern "C" fn(*mut Context, usize)>(self.entry.trampoline) };
        trampoline(&raw mut *context, self.entry.function);
        if context.stop.is_some() || !context.output.is_empty() {
            // After a fault, dropping the context frees whatever the interrupted code held.
            context.finish()?;
        }
        let result = read(Finished(&context));
        if context.heap.size() <= self.most_kept && context.wire.is_small() {
            let _ = SPARE.try_with(|spare| spare.set(Some(context)));
        }
        Ok(result)
    }

    #[inline]
    fn stack_limit(&self, largest_frame: usize) -> Result<usize, Stopped> {
        // Where the thread's stack cannot be measured, little is assumed.
        let left = stacker::remaining_stack().unwrap_or(64 << 10);
        match left.checked_sub(STACK_RESERVE + 2 * largest_frame) {
            Some(room) => Ok((&raw const left).addr().saturating_sub(room.min(self.sandbox.stack_limit))),
            None => Err(Box::new((Stop::Check(Check::Stack, [0; 3]), None))),
        }
    }

    fn impose(&self, context: &mut Context) {
        context.heap.start(self.sandbox.heap_limit, self.entry.allocator);
        context.heap.copied = 0;
        (context.terms, context.sandbox, context.deadline) = (Some(self.id), NonNull::from(&*self.sandbox), None);
    }
}

impl Context {
    /// Writes what was printed, and reports a fault.
    fn finish(&mut self) -> Result<(), Stopped> {
        let flushed = if self.output.is_empty() { Ok(()) } else { self.flush() };
        self.stop.take().or(flushed.err().map(|stop| (stop, None))).map_or(Ok(()), |stop| Err(stop.into()))
    }
}

impl Finished<'_> {
    #[inline]
    pub(crate) fn results(&self) -> Reader<'_> {
        self.0.wire.reader()
    }

    pub(crate) fn copied_bytes(&self) -> usize {
        self.0.heap.copied
    }

    pub(crate) fn live_allocations(&self) -> usize {
        self.0.heap.live_count()
    }
}
