//! The entries of an executable, ready to be called. Each keeps its code loaded.
//!
//! In every call, `write` sends the arguments and `read` takes the result. Values that do not fit the signature cause a
//! fault, never harm.
#![allow(unsafe_code, reason = "it calls compiled code")]

use std::sync::Arc;

use crate::executable::{Convention, StateType};
use crate::runtime::{Residence, Terms};
use crate::{Call, EntryId, Executable, Fault, Reader, Sandbox, Writer};

/// A [`Root::Export`](crate::Root::Export) in its sandbox.
#[derive(Clone)]
pub struct Callable {
    terms: Terms,
    executable: Arc<Executable>,
}

/// A [`Root::Constructor`](crate::Root::Constructor) in its sandbox.
pub struct Constructor(Callable, StateType);

/// A [`Root::Method`](crate::Root::Method) in its sandbox.
#[derive(Clone)]
pub struct Method(Callable, StateType);

/// A value that a constructor made, in a heap of its own.
pub struct State {
    /// `None` during a call, and for ever after one that faulted.
    residence: Option<Residence>,
    ty: StateType,
    executable: Arc<Executable>,
}

impl Executable {
    fn prepare(self: &Arc<Self>, entry: EntryId, sandbox: &Arc<Sandbox>) -> (Callable, Convention) {
        let (terms, convention) = self.terms(entry, sandbox.clone());
        (Callable { terms, executable: self.clone() }, convention)
    }

    /// The entry, if it is an export.
    pub fn callable(self: &Arc<Self>, entry: EntryId, sandbox: &Arc<Sandbox>) -> Option<Callable> {
        let (callable, Convention::Stateless) = self.prepare(entry, sandbox) else { return None };
        Some(callable)
    }

    /// The entry, if it is a constructor.
    pub fn constructor(self: &Arc<Self>, entry: EntryId, sandbox: &Arc<Sandbox>) -> Option<Constructor> {
        let (callable, Convention::Makes(ty)) = self.prepare(entry, sandbox) else { return None };
        Some(Constructor(callable, ty))
    }

    /// The entry, if it is a method.
    pub fn method(self: &Arc<Self>, entry: EntryId, sandbox: &Arc<Sandbox>) -> Option<Method> {
        let (callable, Convention::Takes(ty)) = self.prepare(entry, sandbox) else { return None };
        Some(Method(callable, ty))
    }
}

impl Callable {
    /// Calls it.
    #[inline]
    pub fn call<R>(
        &self,
        call: Call<'_>,
        write: impl FnOnce(&mut Writer<'_>),
        read: impl FnOnce(Reader<'_>) -> R,
    ) -> Result<R, Box<Fault>> {
        // SAFETY: the entry has no state, and is of the executable that this holds.
        let result = unsafe { self.terms.call(call, write, |finished| read(finished.results())) };
        result.map_err(|stopped| self.executable.fault(*stopped))
    }
}

impl Constructor {
    /// Calls it.
    pub fn call(&self, call: Call<'_>, write: impl FnOnce(&mut Writer<'_>)) -> Result<State, Box<Fault>> {
        let Callable { terms, executable } = &self.0;
        // SAFETY: the entry takes no state, and is of the executable that this holds.
        let made = unsafe { terms.call_in(None, call, write, |_| ()) };
        let (residence, ()) = made.map_err(|stopped| executable.fault(*stopped))?;
        Ok(State { residence: Some(residence), ty: self.1, executable: executable.clone() })
    }
}

impl Method {
    /// Calls it, or gives `None` if the state is lost or is not one that it takes. A fault loses the state.
    #[inline]
    pub fn call<R>(
        &self,
        state: &mut State,
        call: Call<'_>,
        write: impl FnOnce(&mut Writer<'_>),
        read: impl FnOnce(Reader<'_>) -> R,
    ) -> Option<Result<R, Box<Fault>>> {
        let Callable { terms, executable } = &self.0;
        let is_fit = Arc::ptr_eq(executable, &state.executable) && self.1 == state.ty;
        let residence = state.residence.take_if(|_| is_fit)?;
        // SAFETY: the entry is of the executable that this holds, which made the state with the type that it takes.
        Some(match unsafe { terms.call_in(Some(residence), call, write, |finished| read(finished.results())) } {
            Ok((residence, result)) => {
                state.residence = Some(residence);
                Ok(result)
            }
            Err(stopped) => Err(executable.fault(*stopped)),
        })
    }
}

impl State {
    /// Whether a call on it has faulted.
    pub fn is_lost(&self) -> bool {
        self.residence.is_none()
    }
}
