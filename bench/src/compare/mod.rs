//! One program under every strategy.
//!
//! Each row is compiled with counters and run once, for its output and its counts. It is then compiled without
//! them and timed, in rounds that take the rows in turn, so that a drift in the machine's speed hits all alike.

mod formats;
mod html;
mod input;

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};

use matchc::{Heuristic, Strategy};
use matchwood_frontend::{Bump, Diagnostic, Source};
use matchwood_jit::{EntryId, Executable, FaultKind, Inspection, MatchReport, Options, Root, Sandbox};

use crate::{Samples, build_with_rustc};
use input::Recording;

/// What to compare.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plan {
    /// How to check the program.
    pub checking: matchwood_frontend::Options,
    /// Each adds a row for `tree`.
    pub heuristics: Vec<Heuristic>,
    /// The program's arguments.
    pub arguments: Vec<String>,
    /// How often each row is timed.
    pub runs: usize,
    /// Whether to add a row for rustc.
    pub with_rustc: bool,
}

/// How far a comparison has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The steps that are done.
    pub done: usize,
    /// All the steps.
    pub total: usize,
    /// The current one.
    pub doing: String,
}

/// The results.
pub struct Comparison {
    source: Source,
    rows: Vec<Row>,
}

struct Row {
    /// `None` is rustc.
    strategy: Option<Strategy>,
    heuristic: Option<Heuristic>,
    /// Or why there are none.
    measures: Result<Measures, String>,
}

#[derive(Default)]
struct Measures {
    /// The matches, from the run with counters, but with the code sizes of the code without.
    matches: Vec<MatchReport>,
    code_bytes: Option<usize>,
    compile: Samples,
    run: Samples,
    /// Every different thing that its runs did. There should be one.
    behaviours: Vec<Behaviour>,
}

/// What a run printed, and its exit code.
type Behaviour = (Vec<u8>, i32);

enum Runner {
    Jit(Box<Executable>),
    Native(tempfile::TempDir),
}

impl Plan {
    /// The stack that the program may need, beyond the compiler's.
    pub fn stack_bytes(&self) -> usize {
        Sandbox::default().stack_limit
    }
}

/// Runs the comparison. Standard input is read once, if the program asks for it, and replayed for every run.
///
/// # Errors
///
/// If the program does not compile under any strategy.
pub fn compare(
    source: &Source,
    plan: &Plan,
    progress: &mut dyn FnMut(Progress),
) -> Result<Comparison, Box<Diagnostic>> {
    let strategies = Strategy::ALL.iter().map(|&strategy| (Some(strategy), None));
    let extra = plan.heuristics.iter().map(|heuristic| (Some(Strategy::Tree), Some(heuristic.clone())));
    let kinds: Vec<(Option<Strategy>, Option<Heuristic>)> =
        strategies.chain(extra).chain(plan.with_rustc.then_some((None, None))).collect();
    let (bench, total, mut steps) =
        (Bench { source, plan, input: Recording::default() }, kinds.len() * (1 + plan.runs), 0..);
    let mut announce = |verb: &str, row: &Row| {
        progress(Progress { done: steps.next().unwrap_or(0), total, doing: format!("{verb} {}", row.name()) })
    };
    let (mut rows, mut runners) = (Vec::new(), Vec::new());
    for (strategy, heuristic) in kinds {
        let mut row = Row { strategy, heuristic, measures: Err(String::new()) };
        announce("compiling", &row);
        let prepared = match strategy.map(|strategy| bench.prepare(strategy, row.heuristic.clone().unwrap_or_default()))
        {
            Some(Err(error)) if strategy == Some(Strategy::Auto) => return Err(error),
            Some(prepared) => prepared.map_err(|error| error.message),
            None => bench.prepare_rustc(),
        };
        row.measures = prepared.map(|(measures, runner)| {
            runners.push((rows.len(), runner));
            measures
        });
        rows.push(row);
    }
    for (index, runner) in (0..plan.runs).flat_map(|_| &runners) {
        announce("timing", &rows[*index]);
        if let Ok(measures) = &mut rows[*index].measures {
            let behaviour = measures.run.time(|| bench.run(runner));
            measures.behaviours.extend((!measures.behaviours.contains(&behaviour)).then_some(behaviour));
        }
    }
    Ok(Comparison { source: source.clone(), rows })
}

struct Bench<'b> {
    source: &'b Source,
    plan: &'b Plan,
    input: Recording,
}

impl Bench<'_> {
    fn compile(&self, options: &Options) -> Result<Executable, Box<Diagnostic>> {
        let arena = Bump::new();
        let mut program = matchwood_frontend::check(&arena, self.source, &self.plan.checking)
            .program
            .ok_or_else(|| Diagnostic::unplaced("the program has errors"))?;
        let main = program
            .top_level_function("main")
            .ok_or_else(|| Diagnostic::unplaced("there is no `main` function to run"))?;
        matchwood_jit::compile(&mut program, &[Root::Main(main)], options)
    }

    fn prepare(&self, strategy: Strategy, heuristic: Heuristic) -> Result<(Measures, Runner), Box<Diagnostic>> {
        let with = |inspection: Inspection| {
            let mut options = Options::default();
            (options.strategy, options.heuristic, options.inspection) = (strategy, heuristic.clone(), inspection);
            self.compile(&options)
        };
        let (counted, described, mut measures) =
            (with(Inspection::Counts)?, with(Inspection::Reports)?, Measures::default());
        measures.matches = counted.matches().to_vec();
        measures
            .matches
            .iter_mut()
            .zip(described.matches())
            .for_each(|(report, plain)| report.code_bytes = plain.code_bytes);
        measures.behaviours.push(self.run(&Runner::Jit(Box::new(counted))));
        let plain = measures.compile.time(|| with(Inspection::None))?;
        measures.code_bytes = Some(plain.symbols().iter().map(|symbol| symbol.size).sum());
        Ok((measures, Runner::Jit(Box::new(plain))))
    }

    fn prepare_rustc(&self) -> Result<(Measures, Runner), String> {
        let (folder, mut measures) = (tempfile::tempdir().map_err(|error| error.to_string())?, Measures::default());
        let file = folder.path().join("peer.rs");
        std::fs::write(&file, self.source.text()).map_err(|error| error.to_string())?;
        measures.compile.time(|| build_with_rustc(&file, &folder.path().join("peer")))?;
        Ok((measures, Runner::Native(folder)))
    }

    fn run(&self, runner: &Runner) -> Behaviour {
        const PANIC: i32 = 101;
        let executable = match runner {
            Runner::Jit(executable) => executable,
            Runner::Native(folder) => {
                return self
                    .run_process(Command::new(folder.path().join("peer")))
                    .unwrap_or_else(|error| (error.to_string().into(), PANIC));
            }
        };
        let (output, mut sandbox) = (Arc::new(Mutex::new(Vec::new())), Sandbox::default());
        sandbox.arguments =
            Some([self.source.name().to_owned()].into_iter().chain(self.plan.arguments.iter().cloned()).collect());
        sandbox.output = Some(output.clone());
        sandbox.error_output = Some(Arc::new(Mutex::new(std::io::sink())));
        sandbox.input = Some(Arc::new(Mutex::new(self.input.replay())));
        sandbox.trust();
        let code = match executable.run(EntryId(0), &sandbox) {
            Ok(outcome) => outcome.exit_code,
            Err(fault) => {
                if let FaultKind::Exit(code) = fault.kind {
                    code
                } else {
                    PANIC
                }
            }
        };
        (std::mem::take(&mut *output.lock().unwrap_or_else(PoisonError::into_inner)), code & 0xff)
    }

    fn run_process(&self, mut command: Command) -> std::io::Result<Behaviour> {
        let mut child = command
            .args(&self.plan.arguments)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let (stdin, input) = (child.stdin.take(), self.input.so_far());
        let output = std::thread::scope(|scope| {
            scope.spawn(move || stdin.map(|mut stdin| stdin.write_all(input)));
            child.wait_with_output()
        })?;
        // Where Matchwood reports a stack overflow, Rust dies by a signal.
        Ok((output.stdout, output.status.code().unwrap_or(101)))
    }
}

impl Row {
    fn strategy_name(&self) -> &'static str {
        self.strategy.map_or("rustc", Strategy::name)
    }

    fn name(&self) -> String {
        self.heuristic
            .as_ref()
            .map_or(self.strategy_name().to_owned(), |heuristic| format!("{} ({heuristic})", self.strategy_name()))
    }
}

impl Comparison {
    fn measured(&self) -> impl Iterator<Item = (&Row, &Measures)> {
        self.rows.iter().filter_map(|row| Some((row, row.measures.as_ref().ok()?)))
    }

    /// If two rows printed or exited differently, which.
    pub fn disagreement(&self) -> Option<String> {
        let mut all = self
            .measured()
            .flat_map(|(row, measures)| measures.behaviours.iter().map(move |behaviour| (row, behaviour)));
        let (first, expected) = all.next()?;
        let (other, found) = all.find(|(_, behaviour)| *behaviour != expected)?;
        let what = if found.0 == expected.0 { "exit codes" } else { "outputs" };
        Some(format!("the {what} under `{}` and `{}` differ", first.name(), other.name()))
    }
}
