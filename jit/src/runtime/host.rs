//! Calls from compiled code to the host's.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::fault::shortened;
use super::watch::Remainder;
use super::{Context, Reader, Refusal, Stop, Writer};

/// A function of the host.
pub type HostFunction = Arc<dyn Fn(HostCall<'_>) -> Result<(), Refusal> + Send + Sync>;

/// A call of a [`HostFunction`].
pub struct HostCall<'c>(&'c mut Context);

impl<'c> HostCall<'c> {
    /// Its arguments, and the context that the host gave to the call of the script.
    #[inline]
    pub fn arguments(&mut self) -> (Reader<'_>, Option<&mut dyn Any>) {
        // SAFETY: the call borrows it until it returns, and lends it to one host function at a time.
        (Reader::new(self.0), self.0.host_context.map(|mut given| unsafe { given.as_mut() }))
    }

    /// Where its result goes.
    #[inline]
    pub fn result(self) -> Writer<'c> {
        Writer::new(self.0)
    }
}

/// The right to run the host's code once, within what the call has left.
pub(super) struct Shield {
    remainder: Remainder,
    stack: usize,
}

impl Context {
    pub(super) fn shield(&self) -> Shield {
        Shield { remainder: self.remainder(), stack: self.sandbox().host_stack }
    }

    pub(super) fn call_host(&mut self, index: usize) -> Result<(), Stop> {
        let function = self.sandbox().host_functions.get(index).ok_or(Stop::Denied("this function"))?;
        // The host may print too.
        if !self.output.is_empty() {
            self.flush()?;
        }
        self.shield().run(|| function(HostCall(self)))?.map_err(Stop::Refused)?;
        self.watch.check()
    }
}

impl Shield {
    /// A panic must not unwind into compiled code, and the script may have left little stack.
    pub(super) fn run<T>(self, work: impl FnOnce() -> T) -> Result<T, Stop> {
        const SPARE_BYTES: usize = 1 << 20;
        /// For the frames between here and the host's function.
        const OWN_BYTES: usize = 8 << 10;
        let least = self.stack.saturating_add(OWN_BYTES);
        let caught = || catch_unwind(AssertUnwindSafe(|| self.remainder.lend(work))).map_err(describe_panic);
        // If no more stack can be had, `stacker` panics.
        catch_unwind(AssertUnwindSafe(|| stacker::maybe_grow(least, least.saturating_add(SPARE_BYTES), caught)))
            .unwrap_or(Err(Stop::OutOfMemory(least, None)))
    }
}

fn describe_panic(payload: Box<dyn Any + Send>) -> Stop {
    let message = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    let stop = Stop::HostPanic(shortened(message.unwrap_or("no message")));
    // Dropping it may panic too, and so may dropping the payload of that.
    if let Err(second) = catch_unwind(AssertUnwindSafe(|| drop(payload))) {
        std::mem::forget(second);
    }
    stop
}
