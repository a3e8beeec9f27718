//! What ends a call from outside: the clock, another thread, and the limits of the call that it is nested in.

use std::cell::Cell;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::{Context, Stop};

/// The loop rounds and calls between two looks at the clock.
pub(super) const FUEL: i64 = 1024;
/// The runtime's functions use up one round's fuel for so many bytes.
const BYTES_A_ROUND: usize = 16;
/// What a nested call costs of the stack limit, besides its frames. It stands for the context and its first pages.
const NESTING_BYTES: usize = 4 << 10;

/// Stops calls from another thread. Its clones are the same token, and it stays cancelled.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Ends every call that was given this token with [`FaultKind::Cancelled`](crate::FaultKind::Cancelled).
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// When a call must end. What it points to belongs to calls that are under way on this thread.
#[derive(Clone, Copy, Default)]
pub(super) struct Watch {
    pub(super) deadline: Option<Instant>,
    token: Option<NonNull<CancelToken>>,
    /// That of the nearest outer call which has a token.
    outer: Option<NonNull<Self>>,
}

/// What a call that waits for the host has left, and so what a call that the host makes meanwhile may have.
pub(super) struct Remainder {
    watch: Watch,
    pub(super) heap: Option<usize>,
    stack: usize,
    /// How much of its stack the thread had when the host took over.
    host_stack: usize,
}

thread_local! {
    static OUTER: Cell<Option<NonNull<Remainder>>> = const { Cell::new(None) };
}

impl Watch {
    pub(super) fn new(token: Option<&CancelToken>, outer: Option<&Remainder>) -> Self {
        let outer = outer.map(|outer| &outer.watch);
        Self {
            deadline: outer.and_then(|outer| outer.deadline),
            token: token.map(NonNull::from),
            outer: outer.and_then(|outer| outer.token.map_or(outer.outer, |_| Some(outer.into()))),
        }
    }

    pub(super) fn check(&self) -> Result<(), Stop> {
        // SAFETY: a watch is checked only during its call, which borrows its token and runs inside the outer calls.
        let mut all = std::iter::successors(Some(self), |watch| watch.outer.map(|outer| unsafe { outer.as_ref() }));
        // SAFETY: as above.
        if all.any(|watch| watch.token.is_some_and(|token| unsafe { token.as_ref() }.is_cancelled())) {
            return Err(Stop::Cancelled);
        }
        if self.deadline.is_some_and(|deadline| Instant::now() > deadline) { Err(Stop::OutOfTime) } else { Ok(()) }
    }
}

impl Remainder {
    /// That of the innermost call on this thread that waits for the host.
    ///
    /// # Safety
    ///
    /// It must not be used after the caller has returned.
    #[inline]
    pub(super) unsafe fn of_outer_call<'r>() -> Option<&'r Self> {
        // SAFETY: `lend` takes it back before it is dropped, and whoever asks runs within `lend`.
        OUTER.get().map(|outer| unsafe { outer.as_ref() })
    }

    /// Runs the host's code.
    pub(super) fn lend<T>(mut self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<NonNull<Remainder>>);
        impl Drop for Restore {
            fn drop(&mut self) {
                OUTER.set(self.0);
            }
        }
        self.host_stack = stacker::remaining_stack().unwrap_or(0);
        let _restore = Restore(OUTER.replace(Some(NonNull::from(&self))));
        work()
    }

    pub(super) fn stack(&self) -> usize {
        let by_host = self.host_stack.saturating_sub(stacker::remaining_stack().unwrap_or(0));
        self.stack.saturating_sub(by_host + NESTING_BYTES)
    }
}

impl Context {
    pub(super) fn remainder(&self) -> Remainder {
        let here = 0u8;
        let used = self.landing[0].saturating_sub((&raw const here).addr());
        let stack = self.stack_allowance.saturating_sub(used);
        Remainder { watch: self.watch, heap: self.heap.room(), stack, host_stack: 0 }
    }

    /// Pays for work on so many bytes, before it is done.
    #[inline]
    pub(super) fn charge(&mut self, bytes: usize) -> Result<(), Stop> {
        self.fuel -= (bytes / BYTES_A_ROUND) as i64;
        if self.fuel > 0 { Ok(()) } else { self.refuel() }
    }

    #[cold]
    pub(super) fn refuel(&mut self) -> Result<(), Stop> {
        self.fuel = FUEL;
        self.watch.check()
    }
}
