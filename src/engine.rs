//! Settings, and compiling a script with them.

use std::io::{BufRead, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use matchwood_frontend::{Bump, FunctionKind, Source};
use matchwood_jit::{EntryId, Root, Sandbox};
use rustc_hash::FxHashMap;

use crate::host::Registered;
use crate::program::{Export, Loaded};
use crate::schema::Schema;
use crate::{CompileError, Diagnostic, Error, HostFunction, OwnedValue, Program, Rules, Strategy, Value};

/// Compiles scripts. By default they can compute and print, with no limit but the stack's.
#[derive(Clone, Default)]
#[must_use]
pub struct Engine {
    checking: matchwood_frontend::Options,
    compiling: matchwood_jit::Options,
    sandbox: Sandbox,
    functions: Vec<Registered>,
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

    /// Limits the heap of a call.
    pub fn heap_limit(mut self, bytes: usize) -> Self {
        self.sandbox.heap_limit = Some(bytes);
        self
    }

    /// Limits the running time of a call. A host function or a read that is under way is not interrupted.
    pub fn time_limit(mut self, limit: Duration) -> Self {
        (self.sandbox.time_limit, self.compiling.is_timed) = (Some(limit), true);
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
    pub fn register<Args: OwnedValue, Output: Value>(
        mut self,
        name: &str,
        function: impl HostFunction<Args, Output>,
    ) -> Self {
        self.functions.retain(|other| other.name != name);
        self.functions.push(Registered::new(name, function));
        self
    }

    /// Checks a script and compiles its top-level functions. `name` is what errors call it.
    pub fn compile(&self, name: &str, source: impl AsRef<[u8]>) -> Result<Program, Error> {
        let source = Source::decode(name, source.as_ref().to_vec()).map_err(|cause| {
            let error = matchwood_frontend::Diagnostic::unplaced(format!("cannot read the script: {cause}"));
            CompileError(Source::new(name, "").iter().map(|empty| Diagnostic::new(&error, empty)).collect())
        })?;
        matchwood_jit::with_compiler_stack(&source, 0, || self.load(&source)).map(Program::new)
    }

    fn load(&self, source: &Source) -> Result<Loaded, Error> {
        let wrong = |function: &str, reason: String| Error::Signature { function: function.to_owned(), reason };
        let (arena, mut checking) = (Bump::new(), self.checking.clone());
        for function in &self.functions {
            checking.host_functions +=
                &function.declaration().ok_or_else(|| wrong(&function.name, "that is not a name".to_owned()))?;
        }
        let checked = matchwood_frontend::check(&arena, source, &checking);
        let reported = checked.diagnostics.iter().take(matchwood_frontend::limits::DIAGNOSTICS);
        let warnings: Vec<Diagnostic> = reported.map(|diagnostic| Diagnostic::new(diagnostic, source)).collect();
        let Some(mut program) = checked.program else { return Err(CompileError(warnings).into()) };

        let (mut schema, mut known, mut exports, mut roots) =
            (Schema::default(), FxHashMap::default(), FxHashMap::default(), Vec::new());
        let declared: Vec<_> =
            program.functions().filter(|&id| program.function(id).kind == FunctionKind::Host).collect();
        for (function, id) in self.functions.iter().zip(declared) {
            // A script that lacks one of a function's types does not call it, or it would have an error.
            let before = program.late_diagnostics().len();
            let signature = schema.signature(&mut program, id, &mut known);
            if program.late_diagnostics().len() == before {
                schema
                    .check(&signature, &function.arguments, &function.result)
                    .map_err(|reason| wrong(&function.name, reason))?;
            }
        }
        for id in program.user_functions().collect::<Vec<_>>() {
            let name = program.function(id).name.text();
            if program.top_level_function(name) != Some(id) {
                continue;
            }
            let signature = schema.signature(&mut program, id, &mut known);
            let export = match schema.obstacle(&signature) {
                _ if program.function(id).is_generic() => Err("it is generic".to_owned()),
                Some(ty) => Err(format!("`{ty}` cannot cross to the host")),
                None => Ok(Export { entry: EntryId(roots.len()), signature }),
            };
            roots.extend(export.is_ok().then_some(Root::Export(id)));
            exports.insert(name.to_owned(), export);
        }
        let executable = matchwood_jit::compile(&mut program, &roots, &self.compiling)
            .map_err(|error| CompileError(vec![Diagnostic::new(&error, source)]))?;
        let mut sandbox = self.sandbox.clone();
        sandbox.host_functions = self.functions.iter().map(|function| function.call.clone()).collect();
        Ok(Loaded { executable: executable.into(), sandbox: sandbox.into(), schema, exports, warnings })
    }
}

impl std::fmt::Debug for Engine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Engine").field("strategy", &self.compiling.strategy).finish_non_exhaustive()
    }
}
