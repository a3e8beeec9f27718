//! A call from the host into compiled code. Whatever can be is worked out beforehand, and kept for the next call.
#![allow(unsafe_code, reason = "it calls compiled code")]

use std::any::Any;
use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use super::heap::Heap;
use super::watch::{Remainder, Watch};
use super::{CancelToken, Check, Context, Reader, Sandbox, Stop, Stopped, Writer};

/// The stack that the runtime's own functions may need.
const STACK_RESERVE: usize = 24 << 10;

/// Compiled code that can be called from the host.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    /// Saves the host's registers, and calls `function`.
    pub(crate) trampoline: usize,
    pub(crate) function: usize,
    /// The stack that it may take after it last checked the limit. `None` if it takes no more than a small function
    /// of the host, and so need not ask how much is left.
    pub(crate) unchecked_stack: Option<usize>,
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

/// What goes with one call, besides its arguments.
#[derive(Default)]
#[must_use]
pub struct Call<'c> {
    context: Option<&'c mut dyn Any>,
    token: Option<&'c CancelToken>,
}

/// A finished call.
pub(crate) struct Finished<'c>(&'c Context);

/// A context that outlives calls, with the value that its heap holds.
pub(crate) struct Residence(Box<Context>);

// SAFETY: between calls, all that a context points to is its own heap, constants that are only read, and objects that
// are `Send`. The rest is set anew before it is used.
unsafe impl Send for Residence {}

thread_local! {
    /// Contexts are kept, because making one costs more than most calls.
    static SPARE: Cell<Option<Box<Context>>> = const { Cell::new(None) };
}

impl<'c> Call<'c> {
    /// An ordinary call.
    #[inline]
    pub fn new() -> Self {
        Self::default()
    }

    /// Lends a value to the host functions that the call reaches.
    pub fn context(self, context: &'c mut impl Any) -> Self {
        Self { context: Some(context), ..self }
    }

    /// Lets another thread end the call.
    pub fn cancelled_by(self, token: &'c CancelToken) -> Self {
        Self { token: Some(token), ..self }
    }

    /// Whether it has a token.
    #[inline]
    pub fn is_cancellable(&self) -> bool {
        self.token.is_some()
    }
}

impl Terms {
    pub(crate) fn new(entry: Entry, sandbox: Arc<Sandbox>) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let id = TermsId(std::num::NonZeroU64::MIN.saturating_add(COUNT.fetch_add(1, Ordering::Relaxed)));
        Self { id, entry, most_kept: Heap::most_kept(sandbox.heap_limit), sandbox }
    }

    /// # Safety
    ///
    /// The entry must belong to code that is still loaded, and neither make nor take a state.
    #[inline]
    pub(crate) unsafe fn call<R>(
        &self,
        call: Call<'_>,
        write: impl FnOnce(&mut Writer<'_>),
        read: impl FnOnce(Finished<'_>) -> R,
    ) -> Result<R, Box<Stopped>> {
        let mut context = SPARE.try_with(|spare| spare.replace(None)).ok().flatten().unwrap_or_else(Context::new);
        context.heap.forgive();
        // SAFETY: the caller's promise. After a fault, dropping the context frees whatever the interrupted code held.
        let result = unsafe { self.run(&mut context, call, write, read)? };
        if context.heap.size() <= self.most_kept && context.is_tidy() {
            let _ = SPARE.try_with(|spare| spare.set(Some(context)));
        }
        Ok(result)
    }

    /// Calls an entry that makes a state, or that takes the one which is there. A fault takes the residence with it.
    ///
    /// # Safety
    ///
    /// The entry must belong to code that is still loaded, and that made any state with the type that it takes.
    #[inline]
    pub(crate) unsafe fn call_in<R>(
        &self,
        residence: Option<Residence>,
        call: Call<'_>,
        write: impl FnOnce(&mut Writer<'_>),
        read: impl FnOnce(Finished<'_>) -> R,
    ) -> Result<(Residence, R), Box<Stopped>> {
        let mut context = residence.map_or_else(Context::new, |residence| residence.0);
        context.heap.allow_reclaiming();
        // SAFETY: the caller's promise.
        let result = unsafe { self.run(&mut context, call, write, read)? };
        if !context.is_tidy() {
            (context.wire, context.text) = Default::default();
        }
        Ok((Residence(context), result))
    }

    #[inline]
    unsafe fn run<R>(
        &self,
        context: &mut Context,
        call: Call<'_>,
        write: impl FnOnce(&mut Writer<'_>),
        read: impl FnOnce(Finished<'_>) -> R,
    ) -> Result<R, Box<Stopped>> {
        // SAFETY: only this call uses it, as the context is made to forget it afterwards.
        let outer = unsafe { Remainder::of_outer_call() };
        if context.terms != Some(self.id) || outer.is_some() || call.context.is_some() || call.token.is_some() {
            self.impose(context, call, outer)?;
        } else if let Some(limit) = self.sandbox.time_limit {
            context.watch.deadline = Instant::now().checked_add(limit);
        }
        write(&mut Writer::new(context));
        if let Some(unchecked) = self.entry.unchecked_stack {
            context.limit_stack(unchecked)?;
        }
        // SAFETY: the trampoline was compiled with this signature, and the caller keeps it loaded.
        let trampoline =
            unsafe { std::mem::transmute::<usize, extern "C" fn(*mut Context, usize)>(self.entry.trampoline) };
        trampoline(context, self.entry.function);
        if context.stopped.is_some() || !context.output.is_empty() {
            context.finish()?;
        }
        let result = read(Finished(context));
        if !context.objects.is_empty() {
            context.objects.tidy(&mut context.heap);
        }
        Ok(result)
    }

    fn impose(&self, context: &mut Context, call: Call<'_>, outer: Option<&Remainder>) -> Result<(), Box<Stopped>> {
        let sandbox = &*self.sandbox;
        let is_ordinary = outer.is_none() && call.context.is_none() && call.token.is_none();
        (context.terms, context.sandbox) = (is_ordinary.then_some(self.id), sandbox.into());
        context.heap.start(least(sandbox.heap_limit, outer.and_then(|outer| outer.heap)), self.entry.allocator);
        context.stack_allowance = sandbox.stack_limit.min(outer.map_or(usize::MAX, Remainder::stack));
        // Code that calls only the host has no check of its own.
        if outer.is_some() && context.stack_allowance == 0 {
            return Err(Stopped::outside(Stop::Check(Check::Stack, [0; 3])));
        }
        (context.host_context, context.watch) = (call.context.map(NonNull::from), Watch::new(call.token, outer));
        context.watch.check().map_err(Stopped::outside)?;
        let own = sandbox.time_limit.and_then(|limit| Instant::now().checked_add(limit));
        context.watch.deadline = least(context.watch.deadline, own);
        Ok(())
    }
}

fn least<T: Ord>(a: Option<T>, b: Option<T>) -> Option<T> {
    a.into_iter().chain(b).min()
}

impl Context {
    #[inline]
    fn limit_stack(&mut self, unchecked: usize) -> Result<(), Box<Stopped>> {
        // Where the thread's stack cannot be measured, little is assumed.
        let left = stacker::remaining_stack().unwrap_or(64 << 10);
        let room = left.checked_sub(STACK_RESERVE + unchecked);
        let room = room.ok_or_else(|| Stopped::outside(Stop::Check(Check::Stack, [0; 3])))?;
        self.stack_limit = (&raw const left).addr().saturating_sub(room.min(self.stack_allowance));
        Ok(())
    }

    /// Whether it holds nothing that the next call could notice, or that is too large to keep.
    #[inline]
    fn is_tidy(&self) -> bool {
        self.wire.is_reusable() && self.text.is_idle() && (self.objects.is_empty() || self.state.is_some())
    }

    /// Writes what was printed, and reports a fault.
    fn finish(&mut self) -> Result<(), Box<Stopped>> {
        let flushed = if self.output.is_empty() { Ok(()) } else { self.flush() };
        self.stopped.take().map_or(flushed.map_err(Stopped::outside), Err)
    }
}

impl<'c> Finished<'c> {
    #[inline]
    pub(crate) fn results(&self) -> Reader<'c> {
        Reader::new(self.0)
    }

    pub(crate) fn copied_bytes(&self) -> usize {
        self.0.heap.copied
    }

    pub(crate) fn live_allocations(&self) -> usize {
        self.0.heap.live_count()
    }
}
