//! Settings, and compiling a script with them.

use std::io::{BufRead, Write};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use matchwood_frontend::{Deadline, Source};
use matchwood_jit::Sandbox;

use crate::host::Declarations;
use crate::load::load;
use crate::types::Holding;
use crate::{CompileError, Error, HostFunction, HostMethod, Program, Rules, Strategy, Value};

/// Compiles scripts. By default they can compute and print, with no limit but the stack's.
#[derive(Clone, Default)]
#[must_use]
pub struct Engine {
    pub(crate) checking: matchwood_frontend::Options,
    pub(crate) compiling: matchwood_jit::Options,
    pub(crate) sandbox: Sandbox,
    pub(crate) declarations: Declarations,
    pub(crate) instance_types: Vec<String>,
    compile_time_limit: Option<Duration>,
}

impl Engine {
    /// An engine with the default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets how matches are compiled.
    pub fn strategy(mut self, strategy: Strategy) -> Self {
        self.compiling.strategy = strategy;
        self
    }

    /// Sets what "exhaustive" means, whatever a script says.
    pub fn rules(mut self, rules: Rules) -> Self {
        self.checking.rules = Some(rules);
        self
    }

    /// Makes warnings errors.
    pub fn deny_warnings(mut self) -> Self {
        self.checking.deny_warnings = true;
        self
    }

    /// Limits the stack of a call. It is 64 MiB by default, and never more than the calling thread has left.
    pub fn stack_limit(mut self, bytes: usize) -> Self {
        self.sandbox.stack_limit = bytes;
        self
    }

    /// Sets the stack that a host function can count on. It is 256 KiB by default. If the thread has less left, the
    /// function runs on a new stack.
    pub fn host_stack(mut self, bytes: usize) -> Self {
        self.sandbox.host_stack = bytes;
        self
    }

    /// Limits the heap of a call or of an instance, and the memory that the host takes for a value from it.
    pub fn heap_limit(mut self, bytes: usize) -> Self {
        self.sandbox.heap_limit = Some(bytes);
        self
    }

    /// Limits the running time of a call. A host function or a read that is under way is not interrupted.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        (self.sandbox.time_limit, self.compiling.is_timed) = (Some(limit), true);
        self
    }

    /// Adds the checks that let a [`CancelToken`](crate::CancelToken) end a call. A time limit adds them too.
    pub fn cancellable(mut self) -> Self {
        self.compiling.is_timed = true;
        self
    }

    /// Limits how long [`compile`](Self::compile) takes.
    pub fn compile_time_limit(mut self, limit: Duration) -> Self {
        self.compile_time_limit = Some(limit);
        self
    }

    /// Limits the memory of a program's constants and tables. It is 2 GiB by default.
    pub fn constant_limit(mut self, bytes: usize) -> Self {
        self.compiling.constant_limit = Some(bytes);
        self
    }

    /// Lets scripts read any file that the process can, those of their modules included. A module's file is looked for
    /// beside the one that the script is named after.
    pub fn allow_files(mut self) -> Self {
        (self.sandbox.may_read_files, self.checking.may_read_modules) = (true, true);
        self
    }

    /// Lets scripts create, change and remove any file that the process can.
    pub fn allow_writing_files(mut self) -> Self {
        self.sandbox.may_write_files = true;
        self
    }

    /// Lets scripts call `std::env::var`.
    pub fn allow_environment(mut self) -> Self {
        self.sandbox.may_read_environment = true;
        self
    }

    /// Lets scripts ask for the time, with `Instant` and `SystemTime`.
    pub fn allow_clock(mut self) -> Self {
        self.sandbox.may_read_clock = true;
        self
    }

    /// Lets scripts call `std::process::exit`, which ends the call with [`FaultKind::Exit`](crate::FaultKind::Exit).
    pub fn allow_exit(mut self) -> Self {
        self.sandbox.may_exit = true;
        self
    }

    /// Gives scripts these as `std::env::args()`.
    pub fn arguments(mut self, arguments: impl IntoIterator<Item: Into<String>>) -> Self {
        self.sandbox.arguments = Some(arguments.into_iter().map(Into::into).collect());
        self
    }

    /// Gives scripts this as their standard input.
    pub fn input(mut self, input: impl BufRead + Send + 'static) -> Self {
        self.sandbox.input = Some(Arc::new(Mutex::new(input)));
        self
    }

    /// Sends what scripts print, with `eprint!` too, here and not to the process's own streams.
    pub fn output(mut self, output: Arc<Mutex<impl Write + Send + 'static>>) -> Self {
        self.sandbox.output = Some(output.clone());
        self.sandbox.error_output = Some(output);
        self
    }

    /// Gives scripts a function. Its `String` and `Vec<T>` parameters are `&str` and `&[T]` to them. If it
    /// panics, the call ends with [`FaultKind::HostPanic`](crate::FaultKind::HostPanic).
    pub fn register<Args, Output>(mut self, name: &str, function: impl HostFunction<Args, Output>) -> Self {
        self.declarations.add_function(function.register(name));
        self
    }

    /// Gives scripts a method of an [`Opaque`](crate::Opaque) type, and so the type too.
    pub fn method<T, Args, Output>(mut self, name: &str, method: impl HostMethod<T, Args, Output>) -> Self {
        self.declarations.add_function(method.register(name));
        self
    }

    /// Gives scripts a type, and those that it is made of, so that they need not declare them. None may be generic.
    pub fn declare<T: Value + ?Sized>(mut self) -> Self {
        self.declarations.add_type(T::describe());
        self
    }

    /// Gives scripts a constant, which they can use in patterns too, and declares its type. A string is a `&str` to
    /// them, and a vector a `&[T]`.
    pub fn constant<T: Value>(mut self, name: &str, value: T) -> Self {
        self.declarations.add_constant(name, T::describe(), value.literal(Holding::Borrowed));
        self
    }

    /// Compiles the functions of the script's struct or enum of this name, so that the host can keep an
    /// [`Instance`](crate::Instance) of it.
    pub fn instance_type(mut self, name: &str) -> Self {
        self.instance_types.push(name.to_owned());
        self
    }

    /// Checks a script and compiles its top-level functions. `name` is what errors call it.
    pub fn compile(&self, name: &str, source: impl AsRef<[u8]>) -> Result<Program, Error> {
        let source = Source::decode(name, source.as_ref().to_vec())
            .map_err(|cause| CompileError::unplaced(name, format!("cannot read the script: {cause}")))?;
        let Some(limit) = self.compile_time_limit else { return load(self, &source) };
        let (mut engine, deadline, (sender, receiver)) = (self.clone(), Deadline::after(limit), mpsc::channel());
        (engine.checking.deadline, engine.compiling.deadline) = (deadline, deadline);
        // The compiler looks at the clock only between steps, and the host is not to wait for the end of one.
        let worker = std::thread::Builder::new()
            .spawn(move || _ = sender.send(load(&engine, &source)))
            .map_err(|cause| CompileError::unplaced(name, format!("cannot start a thread to compile on: {cause}")))?;
        match receiver.recv_timeout(limit) {
            Ok(result) if result.is_ok() || deadline.check().is_ok() => result,
            Err(mpsc::RecvTimeoutError::Disconnected) if let Err(panic) = worker.join() => {
                std::panic::resume_unwind(panic)
            }
            _ => Err(Error::CompileTimeout(limit)),
        }
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Engine").field("strategy", &self.compiling.strategy).finish_non_exhaustive()
    }
}
