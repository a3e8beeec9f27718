//! A compiled script, and its functions.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use matchwood_jit::{Callable, EntryId, Executable, Reader, Sandbox};

use crate::schema::{Crossing, Schema};
use crate::value::{Decoder, Unfit};
use crate::{Call, Diagnostic, Error, OwnedValue, Role, Signature, Value};

/// A compiled script. Its code is freed when it, its clones and its functions are all gone.
#[derive(Clone)]
pub struct Program(pub(crate) Arc<Loaded>);

pub(crate) struct Loaded {
    pub(crate) executable: Arc<Executable>,
    pub(crate) sandbox: Arc<Sandbox>,
    pub(crate) schema: Schema,
    /// In the order of their names.
    pub(crate) exports: Vec<Export>,
    pub(crate) warnings: Vec<Diagnostic>,
    pub(crate) is_cancellable: bool,
}

pub(crate) struct Export {
    pub(crate) signature: Signature,
    pub(crate) crossing: Crossing,
    /// `None` if it has an obstacle.
    pub(crate) entry: Option<EntryId>,
}

/// A script's function, with a signature that has been checked. Any number of threads may call it at once.
pub struct Function<Args, Output> {
    callable: Callable,
    program: Program,
    /// Covariant, so that one that was looked up for `&'static str` takes any `&str`.
    signature: PhantomData<fn() -> (Args, Output)>,
}

impl Program {
    pub(crate) fn new(loaded: Loaded) -> Self {
        Self(Arc::new(loaded))
    }

    /// Looks up a top-level function. `Args` is a tuple of its parameters' types, or the type of its only one.
    pub fn function<Args: Value, Output: OwnedValue>(&self, name: &str) -> Result<Function<Args, Output>, Error> {
        let callable = self.look_up::<Args, Output, _>(name, Role::Function, Executable::callable)?;
        Ok(Function { callable, program: self.clone(), signature: PhantomData })
    }

    /// Its top-level functions, and those of its [instance types](crate::Engine::instance_type), in the order of their names.
    pub fn functions(&self) -> impl ExactSizeIterator<Item = &Signature> {
        self.0.exports.iter().map(|export| &export.signature)
    }

    /// The script's warnings.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.0.warnings
    }

    pub(crate) fn look_up<Args: Value, Output: Value, T>(
        &self,
        name: &str,
        role: Role,
        prepare: fn(&Arc<Executable>, EntryId, &Arc<Sandbox>) -> Option<T>,
    ) -> Result<T, Error> {
        let (loaded, wrong) = (&*self.0, |reason: String| Error::Signature { function: name.to_owned(), reason });
        let index = loaded.exports.binary_search_by(|export| (*export.signature.name).cmp(name));
        let Export { signature, crossing, entry } =
            &loaded.exports[index.map_err(|_| Error::NoSuchFunction(name.to_owned()))?];
        let entry = entry.ok_or_else(|| wrong(signature.obstacle.clone().unwrap_or_default()))?;
        let prepared = prepare(&loaded.executable, entry, &loaded.sandbox);
        let prepared =
            prepared.ok_or_else(|| wrong(format!("it is a {:?}, not a {role:?}", signature.role).to_lowercase()))?;
        loaded.schema.check(crossing, &Args::describe(), &Output::describe()).map_err(wrong)?;
        Ok(prepared)
    }

    #[inline]
    pub(crate) fn admit<'c>(&self, call: Call<'c>) -> Result<Call<'c>, Error> {
        if call.is_cancellable() && !self.0.is_cancellable { Err(Error::NotCancellable) } else { Ok(call) }
    }

    #[inline]
    pub(crate) fn decode<Output: OwnedValue>(&self, reader: Reader<'_>) -> Result<Output, Error> {
        Decoder::new(reader).read(Output::decode).map_err(|unfit| self.refuse(*unfit))
    }

    #[cold]
    fn refuse(&self, unfit: Unfit) -> Error {
        match unfit {
            Unfit::TooDeep => Error::TooDeep,
            Unfit::TooLarge(refusal) => Error::Fault(self.0.executable.refused(refusal)),
            Unfit::Length { expected, found } => Error::WrongLength { expected, found },
            Unfit::Invalid => Error::UnknownObject,
        }
    }
}

impl<Args: Value, Output: OwnedValue> Function<Args, Output> {
    /// Calls it. After an error, all that the call held has been freed, and the next call starts afresh.
    #[inline]
    pub fn call(&self, args: Args) -> Result<Output, Error> {
        self.call_with(args, Call::new())
    }

    /// The same, with a context or a way to cancel it.
    #[inline]
    pub fn call_with(&self, args: Args, call: Call<'_>) -> Result<Output, Error> {
        let (program, call) = (&self.program, self.program.admit(call)?);
        self.callable.call(call, |writer| args.encode(writer), |reader| program.decode(reader)).map_err(Error::Fault)?
    }
}

impl<Args, Output> Clone for Function<Args, Output> {
    fn clone(&self) -> Self {
        Self { callable: self.callable.clone(), program: self.program.clone(), ..*self }
    }
}

impl<Args, Output> fmt::Debug for Function<Args, Output> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").finish_non_exhaustive()
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program")
            .field("functions", &self.functions().map(|it| &it.name).collect::<Vec<_>>())
            .finish_non_exhaustive()
    }
}
