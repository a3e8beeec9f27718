//! A compiled script, and its functions.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use matchwood_jit::{Callable, EntryId, Executable, Sandbox};
use rustc_hash::FxHashMap;

use crate::schema::{Schema, Signature};
use crate::value::Decoder;
use crate::{Diagnostic, Error, OwnedValue, Value};

/// A compiled script. Its code is freed when it, its clones and its functions are all gone.
#[derive(Clone)]
pub struct Program(Arc<Loaded>);

pub(crate) struct Loaded {
    pub(crate) executable: Arc<Executable>,
    pub(crate) sandbox: Arc<Sandbox>,
    pub(crate) schema: Schema,
    /// Each top-level function, or why it cannot be called.
    pub(crate) exports: FxHashMap<String, Result<Export, String>>,
    pub(crate) warnings: Vec<Diagnostic>,
}

pub(crate) struct Export {
    pub(crate) entry: EntryId,
    pub(crate) signature: Signature,
}

/// A script's function, with a signature that has been checked. Any number of threads may call it at once.
pub struct Function<Args, Output> {
    callable: Callable,
    /// Covariant, so that one that was looked up for `&'static str` takes any `&str`.
    signature: PhantomData<fn() -> (Args, Output)>,
}

impl Program {
    pub(crate) fn new(loaded: Loaded) -> Self {
        Self(Arc::new(loaded))
    }

    /// Looks up a top-level function. `Args` is a tuple of its parameters' types, or the type of its only one.
    pub fn function<Args: Value, Output: OwnedValue>(&self, name: &str) -> Result<Function<Args, Output>, Error> {
        let wrong = |reason: String| Error::Signature { function: name.to_owned(), reason };
        let export = self.0.exports.get(name).ok_or_else(|| Error::NoSuchFunction(name.to_owned()))?;
        let export = export.as_ref().map_err(|reason| wrong(reason.clone()))?;
        self.0.schema.check(&export.signature, &Args::describe(), &Output::describe()).map_err(wrong)?;
        Ok(Function { callable: self.0.executable.callable(export.entry, &self.0.sandbox), signature: PhantomData })
    }

    /// The script's warnings.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }
}

impl<Args: Value, Output: OwnedValue> Function<Args, Output> {
    /// Calls it. After an error, all that the call held has been freed, and the next call starts afresh.
    #[inline]
    pub fn call(&self, args: Args) -> Result<Output, Error> {
        match self.callable.call(|wire| args.encode(wire), |reader| Output::decode(&mut Decoder::new(reader))) {
            Ok(Some(output)) => Ok(output),
            Ok(None) => Err(Error::TooDeep),
            Err(fault) => Err(Error::Fault(fault)),
        }
    }
}

impl<Args, Output> Clone for Function<Args, Output> {
    fn clone(&self) -> Self {
        Self { callable: self.callable.clone(), ..*self }
    }
}

impl<Args, Output> fmt::Debug for Function<Args, Output> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").finish_non_exhaustive()
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("functions", &self.0.exports.keys()).finish_non_exhaustive()
    }
}
