//! What a running program may use.

use std::io::{BufRead, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use super::HostFunction;

/// The limits and permissions of a call. By default it may print, and nothing else.
#[derive(Clone)]
#[non_exhaustive]
pub struct Sandbox {
    /// The most stack, in bytes. The thread's own stack limits it too.
    pub stack_limit: usize,
    /// The stack that a function of the host can count on, in bytes.
    pub host_stack: usize,
    /// The most heap, in bytes. Without a limit, a call may have most of the machine's free memory.
    pub heap_limit: Option<usize>,
    /// The longest running time. It has effect only if the program was compiled with
    /// [`Options::is_timed`](crate::Options::is_timed).
    pub time_limit: Option<Duration>,
    /// What `std::env::args` gives, if it is allowed.
    pub arguments: Option<Vec<String>>,
    /// Standard input, if it is allowed.
    pub input: Option<Arc<Mutex<dyn BufRead + Send>>>,
    /// Where `print!` goes, if not to the process's standard output.
    pub output: Option<Arc<Mutex<dyn Write + Send>>>,
    /// Where `eprint!` goes, if not to the process's standard error.
    pub error_output: Option<Arc<Mutex<dyn Write + Send>>>,
    /// Whether it may read files.
    pub may_read_files: bool,
    /// Whether it may create, change and remove files.
    pub may_write_files: bool,
    /// Whether it may read environment variables.
    pub may_read_environment: bool,
    /// Whether it may ask for the time.
    pub may_read_clock: bool,
    /// Whether it may call `std::process::exit`, which ends the call and never the process.
    pub may_exit: bool,
    /// The host's functions, in the order in which they were declared to the frontend.
    pub host_functions: Vec<HostFunction>,
}

impl Sandbox {
    /// Allows all that a process of its own could do with files, the environment and the clock, and to exit.
    pub fn trust(&mut self) {
        (self.may_read_files, self.may_write_files, self.may_exit) = (true, true, true);
        (self.may_read_environment, self.may_read_clock) = (true, true);
    }
}

impl Default for Sandbox {
    fn default() -> Self {
        Self {
            stack_limit: 64 << 20,
            host_stack: 256 << 10,
            heap_limit: None,
            time_limit: None,
            arguments: None,
            input: None,
            output: None,
            error_output: None,
            may_read_files: false,
            may_write_files: false,
            may_read_environment: false,
            may_read_clock: false,
            may_exit: false,
            host_functions: Vec::new(),
        }
    }
}
