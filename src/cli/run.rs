//! `matchwood run`.

use std::io::{self, BufReader, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use matchwood_frontend::Position;
use matchwood_jit::{Allocator, EntryId, Executable, Fault, FaultKind, Inspection, Root, Sandbox};

use super::args::{Limits, Run};
use super::files;
use super::session::{Outcome, Reported, Session, warning};

pub(super) const PANIC: u8 = 101;

impl Limits {
    /// Within these limits, the program may do all that a process of its own could.
    pub(super) fn sandbox(&self, file: &Path, arguments: &[String]) -> Sandbox {
        let mut sandbox = Sandbox::default();
        sandbox.stack_limit = (self.stack_limit as usize) << 20;
        sandbox.heap_limit = self.heap_limit.map(|limit| (limit as usize) << 20);
        sandbox.arguments = Some([files::name_of(file)].into_iter().chain(arguments.iter().cloned()).collect());
        sandbox.input = Some(Arc::new(Mutex::new(BufReader::new(io::stdin()))));
        sandbox.trust();
        sandbox
    }
}

pub(super) fn run(session: &Session, args: &Run) -> Outcome {
    session.protect(&args.file, args.record_profile.as_deref())?;
    let backend = session.backend(None, &args.cranelift)?;
    let (start, sandbox) = (Instant::now(), args.limits.sandbox(&args.file, &args.args));
    session.with_program(&args.file, sandbox.stack_limit, |program| {
        let (checking, main, source) = (start.elapsed(), session.main_of(program)?, program.source());
        let mut options = session.compile_options(&args.matching, source);
        options.inspection = if args.record_profile.is_some() { Inspection::Profile } else { Inspection::None };
        (options.is_unoptimised, options.backend) = (args.no_optimise, backend);
        options.allocator = if args.check_leaks { Allocator::System } else { Allocator::Pooled };
        let executable = matchwood_jit::compile(program, &[Root::Main(main)], &options)
            .map_err(|error| session.fail(source, *error))?;
        if args.perf_map
            && let Err(error) = write_perf_map(&executable)
        {
            session.report(source, &[warning(format!("cannot write the perf map: {error}"))]);
        }
        let (compiled, outcome) = (start.elapsed(), executable.run(EntryId(0), &sandbox));
        let running = start.elapsed() - compiled;
        let code = match outcome {
            Ok(outcome) if args.check_leaks && outcome.live_allocations > 0 => {
                say(&format!("internal error: {} allocations were never freed\n", outcome.live_allocations));
                PANIC
            }
            Ok(outcome) => outcome.exit_code as u8,
            Err(fault) => report_fault(&fault),
        };
        if args.timings {
            say(&timings(&executable, checking, compiled, running));
        }
        if let Some(path) = &args.record_profile {
            session.write(path, executable.profile().to_json().as_bytes())?;
        }
        if code == 0 { Ok(()) } else { Err(Reported(code)) }
    })
}

fn say(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

/// Returns the exit code.
fn report_fault(fault: &Fault) -> u8 {
    match fault.kind {
        FaultKind::Exit(code) => code as u8,
        FaultKind::ClosedOutput => 0,
        _ => {
            say(&describe_fault(fault));
            PANIC
        }
    }
}

pub(super) fn describe_fault(fault: &Fault) -> String {
    let cause = match fault.position {
        Some(Position { line, column }) => format!("panicked at {}:{line}:{column}:\n{}\n", fault.file, fault.message),
        None => format!("panicked in {}:\n{}\n", fault.file, fault.message),
    };
    // A single frame would only say the place again.
    if fault.stack.len() < 2 {
        return cause;
    }
    let frames = fault.stack.chunk_by(|a, b| a == b).map(|run| match run.len() {
        1 => format!("    {}\n", run[0]),
        count => format!("    {} ({count} times)\n", run[0]),
    });
    let rest = if fault.is_stack_cut { "    and more\n" } else { "" };
    format!("{cause}stack, innermost first:\n{}{rest}", frames.collect::<String>())
}

fn timings(executable: &Executable, checking: Duration, compiled: Duration, running: Duration) -> String {
    let phases = executable.timings();
    let rows = [
        ("parse and check", checking),
        ("compile matches", phases.matches),
        ("build MIR", phases.building),
        ("optimise", phases.optimising),
        ("generate code", phases.generating),
        ("compile, in all", compiled),
        ("run", running),
    ];
    rows.map(|(phase, time)| format!("{phase:<16}{:>10.2} ms\n", 1e3 * time.as_secs_f64())).concat()
}

/// `perf` looks for the file under exactly this name. It must be new, since anyone can write to that folder.
fn write_perf_map(executable: &Executable) -> io::Result<()> {
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let lines: String = executable
        .symbols()
        .iter()
        .map(|symbol| format!("{:x} {:x} {}\n", symbol.address, symbol.size, symbol.name))
        .collect();
    let _ = std::fs::remove_file(&path);
    std::fs::File::create_new(path)?.write_all(lines.as_bytes())
}
