//! rustc's build of the program. It times itself, so that starting a process does not count against it.

use std::io::{self, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::TempDir;

use super::{Behaviour, PANIC};
use crate::build_with_flags;

/// Appended to the program. It starts a clock before `main`, and writes the nanoseconds beside the executable at exit.
const CLOCK: &str = r#"
const _: () = {
    static START: ::std::sync::OnceLock<::std::time::Instant> = ::std::sync::OnceLock::new();
    unsafe extern "C" { safe fn atexit(function: extern "C" fn()) -> i32; }
    extern "C" fn stop_clock() {
        let time = START.get().unwrap().elapsed().as_nanos().to_string();
        ::std::fs::write(::std::env::current_exe().unwrap().with_extension("time"), time).unwrap();
    }
    extern "C" fn start_clock() {
        atexit(stop_clock);
        START.get_or_init(::std::time::Instant::now);
    }
    #[used]
    #[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
    #[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
    static AT_START: extern "C" fn() = start_clock;
};
"#;

pub(super) struct Native(TempDir);

impl Native {
    pub(super) fn build(text: &str) -> Result<Self, String> {
        let folder = tempfile::tempdir().map_err(|error| error.to_string())?;
        let file = folder.path().join("peer.rs");
        std::fs::write(&file, [text, CLOCK].concat()).map_err(|error| error.to_string())?;
        build_with_flags(&file, &folder.path().join("peer"), &["--cap-lints=allow"])?;
        Ok(Self(folder))
    }

    pub(super) fn run(&self, arguments: &[String], input: &[u8]) -> io::Result<(Behaviour, Duration)> {
        let (executable, start) = (self.0.path().join("peer"), Instant::now());
        let mut command = Command::new(&executable);
        let mut child =
            command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let stdin = child.stdin.take();
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.map(|mut stdin| stdin.write_all(input)));
            child.wait_with_output()
        })?;
        // Where Matchwood reports a stack overflow, Rust dies by a signal, and leaves no time.
        let (whole, code) = (start.elapsed(), output.status.code());
        let own = code.and_then(|_| std::fs::read_to_string(executable.with_extension("time")).ok()?.parse().ok());
        Ok(((output.stdout, code.unwrap_or(PANIC)), own.map_or(whole, Duration::from_nanos)))
    }
}
