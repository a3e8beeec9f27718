//! A script's value that lives between calls.

use std::fmt;
use std::marker::PhantomData;

use matchwood_jit::{Executable, State};

use crate::{Call, Error, OwnedValue, Program, Role, Value};

/// A value of a script's struct or enum, in a heap of its own. It is `Send`, and is never copied.
///
/// A call that faults poisons it: the value and all that it held are freed at once, and every later call gives
/// [`Error::Poisoned`]. So no method ever sees it half changed.
pub struct Instance(State);

/// A `&self` or `&mut self` method of a script, with a signature that has been checked. It serves any number of
/// instances, on any threads.
pub struct Method<Args, Output> {
    method: matchwood_jit::Method,
    program: Program,
    signature: PhantomData<fn() -> (Args, Output)>,
}

impl Program {
    /// Makes an instance with a function that returns `Self`, such as `Limiter::new`. The engine must have been told
    /// of the type, with [`Engine::instance_type`](crate::Engine::instance_type).
    pub fn instance<Args: Value>(&self, constructor: &str, args: Args) -> Result<Instance, Error> {
        self.instance_with(constructor, args, Call::new())
    }

    /// The same, with a context or a way to cancel it.
    pub fn instance_with<Args: Value>(&self, constructor: &str, args: Args, call: Call<'_>) -> Result<Instance, Error> {
        let constructor = self.look_up::<Args, (), _>(constructor, Role::Constructor, Executable::constructor)?;
        constructor.call(self.admit(call)?, |writer| args.encode(writer)).map(Instance).map_err(Error::Fault)
    }

    /// Looks up a method, such as `Limiter::check`. `Args` are its parameters after `self`.
    pub fn method<Args: Value, Output: OwnedValue>(&self, name: &str) -> Result<Method<Args, Output>, Error> {
        let method = self.look_up::<Args, Output, _>(name, Role::Method, Executable::method)?;
        Ok(Method { method, program: self.clone(), signature: PhantomData })
    }
}

impl Instance {
    /// Whether a call on it has faulted.
    pub fn is_poisoned(&self) -> bool {
        self.0.is_lost()
    }
}

impl<Args: Value, Output: OwnedValue> Method<Args, Output> {
    /// Calls it.
    #[inline]
    pub fn call(&self, instance: &mut Instance, args: Args) -> Result<Output, Error> {
        self.call_with(instance, args, Call::new())
    }

    /// The same, with a context or a way to cancel it.
    #[inline]
    pub fn call_with(&self, instance: &mut Instance, args: Args, call: Call<'_>) -> Result<Output, Error> {
        let (program, call) = (&self.program, self.program.admit(call)?);
        match self.method.call(&mut instance.0, call, |writer| args.encode(writer), |reader| program.decode(reader)) {
            Some(result) => result.map_err(Error::Fault)?,
            None if instance.is_poisoned() => Err(Error::Poisoned),
            None => Err(Error::WrongInstance),
        }
    }
}

impl<Args, Output> Clone for Method<Args, Output> {
    fn clone(&self) -> Self {
        Self { method: self.method.clone(), program: self.program.clone(), ..*self }
    }
}

impl<Args, Output> fmt::Debug for Method<Args, Output> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Method").finish_non_exhaustive()
    }
}

impl fmt::Debug for Instance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Instance").field("is_poisoned", &self.is_poisoned()).finish_non_exhaustive()
    }
}
