//! One program under every strategy.
//!
//! Each row is compiled with counters and run once, for its output and its counts. It is then compiled without
//! them and timed, in rounds that take the rows in turn, so that a drift in the machine's speed hits all alike.

mod environment;
mod formats;
mod html;
mod input;
mod native;
mod ratio;
mod study;

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use matchc::{Heuristic, Strategy};
use matchwood_frontend::{Bump, Diagnostic, Source};
use matchwood_jit::{
    Backend, EntryId, Executable, FaultKind, Inspection, MatchReport, Options, Root, Sandbox, Setting,
};

use crate::Samples;
use input::Recording;
use native::Native;
use ratio::Ratio;
pub use study::Study;

const PANIC: i32 = 101;

/// What to compare.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Plan {
    /// How to check the program.
    pub checking: matchwood_frontend::Options,
    /// Each adds a row for `tree`.
    pub heuristics: Vec<Heuristic>,
    /// Each adds a row for every strategy.
    pub settings: Vec<Setting>,
    /// The program's arguments.
    pub arguments: Vec<String>,
    /// How often each row is timed at least.
    pub runs: usize,
    /// For how long the rounds go on after that, unless the ratios are steady sooner.
    pub budget: Duration,
    /// Whether to add a row for rustc.
    pub with_rustc: bool,
    input: Recording,
}

/// How far a comparison has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The steps that are done.
    pub done: usize,
    /// All the steps, as far as can be told.
    pub total: usize,
    /// The current one.
    pub doing: String,
}

/// The results.
pub struct Comparison {
    source: Source,
    plan: Plan,
    /// The first is the cascade.
    rows: Vec<Row>,
}

struct Row {
    kind: Kind,
    /// Or why there are none.
    measures: Result<Measures, String>,
}

#[derive(Clone, Default)]
struct Kind {
    /// `None` is rustc.
    strategy: Option<Strategy>,
    heuristic: Option<Heuristic>,
    setting: Option<Setting>,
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
    Native(Native),
}

impl Plan {
    /// The stack that the program may need, beyond the compiler's.
    pub fn stack_bytes(&self) -> usize {
        Sandbox::default().stack_limit
    }

    /// Gives programs these bytes in place of standard input.
    pub fn set_input(&mut self, bytes: Vec<u8>) {
        self.input = bytes.into();
    }

    fn kinds(&self) -> Vec<Kind> {
        let plain = |&strategy: &Strategy| Kind { strategy: Some(strategy), ..Kind::default() };
        let trees = self.heuristics.iter().map(|it| Kind { heuristic: Some(it.clone()), ..plain(&Strategy::Tree) });
        let set = self.settings.iter().flat_map(|it| {
            Strategy::ALL.iter().map(move |strategy| Kind { setting: Some(it.clone()), ..plain(strategy) })
        });
        Strategy::ALL.iter().map(plain).chain(trees).chain(set).chain(self.with_rustc.then(Kind::default)).collect()
    }
}

/// Runs the comparison. Standard input is read once, if a program asks for it, and replayed for every run with the
/// same plan.
///
/// # Errors
///
/// If the program does not compile under `auto`.
pub fn compare(
    source: &Source,
    plan: &Plan,
    progress: &mut dyn FnMut(Progress),
) -> Result<Comparison, Box<Diagnostic>> {
    let (kinds, bench) = (plan.kinds(), Bench { source, plan });
    let (count, mut steps) = (kinds.len(), 0..);
    let mut announce = |verb: &str, kind: &Kind, rounds: usize| {
        let doing = format!("{verb} {}", kind.name());
        progress(Progress { done: steps.next().unwrap_or(0), total: count * (1 + rounds), doing })
    };
    let (mut comparison, mut runners) =
        (Comparison { source: source.clone(), plan: plan.clone(), rows: Vec::new() }, Vec::new());
    for kind in kinds {
        announce("compiling", &kind, plan.runs);
        let prepared = match kind.strategy.map(|strategy| bench.prepare(strategy, &kind)) {
            Some(Err(error)) if kind.strategy == Some(Strategy::Auto) && kind.setting.is_none() => return Err(error),
            Some(prepared) => prepared.map_err(|error| error.message),
            None => bench.prepare_rustc(),
        };
        let measures = prepared.map(|(measures, runner)| {
            runners.push((comparison.rows.len(), runner));
            measures
        });
        comparison.rows.push(Row { kind, measures });
    }
    let (start, mut done) = (Instant::now(), 0);
    while let Some(rounds) = comparison.rounds_foreseen(done, start.elapsed()) {
        for (index, runner) in &runners {
            let row = &mut comparison.rows[*index];
            announce("timing", &row.kind, rounds);
            if let Ok(measures) = &mut row.measures {
                let (behaviour, time) = bench.run(runner);
                measures.run.add(time);
                measures.behaviours.extend((!measures.behaviours.contains(&behaviour)).then_some(behaviour));
            }
        }
        // No row always runs first.
        runners.rotate_left(1);
        done += 1;
    }
    Ok(comparison)
}

struct Bench<'b> {
    source: &'b Source,
    plan: &'b Plan,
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

    fn prepare(&self, strategy: Strategy, kind: &Kind) -> Result<(Measures, Runner), Box<Diagnostic>> {
        let backend = Backend::new(None, kind.setting.as_slice()).map_err(Diagnostic::unplaced)?;
        let with = |inspection: Inspection| {
            let mut options = Options::default();
            (options.strategy, options.heuristic) = (strategy, kind.heuristic.clone().unwrap_or_default());
            (options.inspection, options.backend) = (inspection, backend.clone());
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
        measures.behaviours.push(self.run_compiled(&counted).0);
        let plain = measures.compile.time(|| with(Inspection::None))?;
        measures.code_bytes = Some(plain.symbols().iter().map(|symbol| symbol.size).sum());
        Ok((measures, Runner::Jit(Box::new(plain))))
    }

    fn prepare_rustc(&self) -> Result<(Measures, Runner), String> {
        let mut measures = Measures::default();
        let runner = Runner::Native(measures.compile.time(|| Native::build(self.source.text()))?);
        measures.behaviours.push(self.run(&runner).0);
        Ok((measures, runner))
    }

    fn run(&self, runner: &Runner) -> (Behaviour, Duration) {
        match runner {
            Runner::Jit(executable) => self.run_compiled(executable),
            Runner::Native(native) => native
                .run(&self.plan.arguments, self.plan.input.so_far())
                .unwrap_or_else(|error| ((error.to_string().into(), PANIC), Duration::ZERO)),
        }
    }

    fn run_compiled(&self, executable: &Executable) -> (Behaviour, Duration) {
        let (output, mut sandbox) = (Arc::new(Mutex::new(Vec::new())), Sandbox::default());
        sandbox.arguments =
            Some([self.source.name().to_owned()].into_iter().chain(self.plan.arguments.iter().cloned()).collect());
        sandbox.output = Some(output.clone());
        sandbox.error_output = Some(Arc::new(Mutex::new(std::io::sink())));
        sandbox.input = Some(Arc::new(Mutex::new(self.plan.input.replay())));
        sandbox.trust();
        let start = Instant::now();
        let code = match executable.run(EntryId(0), &sandbox).map_err(|fault| fault.kind) {
            Ok(outcome) => outcome.exit_code,
            Err(FaultKind::Exit(code)) => code,
            Err(_) => PANIC,
        };
        let time = start.elapsed();
        ((std::mem::take(&mut *output.lock().unwrap_or_else(PoisonError::into_inner)), code & 0xff), time)
    }
}

impl Kind {
    fn strategy_name(&self) -> &'static str {
        self.strategy.map_or("rustc", Strategy::name)
    }

    fn name(&self) -> String {
        let detail =
            self.heuristic.as_ref().map(Heuristic::to_string).or(self.setting.as_ref().map(Setting::to_string));
        detail.map_or(self.strategy_name().to_owned(), |detail| format!("{} ({detail})", self.strategy_name()))
    }
}

impl Comparison {
    fn measured(&self) -> impl Iterator<Item = (&Row, &Measures)> {
        self.rows.iter().filter_map(|row| Some((row, row.measures.as_ref().ok()?)))
    }

    /// The times of the cascade and of another row, if both ran.
    fn times<'c>(&'c self, row: &'c Row) -> Option<[&'c [f64]; 2]> {
        let of = |row: &'c Row| row.measures.as_ref().ok().map(|it| it.run.all()).filter(|times| !times.is_empty());
        Some([of(&self.rows[0])?, of(row)?]).filter(|_| !std::ptr::eq(row, &self.rows[0]))
    }

    fn speed(&self, row: &Row) -> Option<Ratio> {
        self.times(row).map(|times| Ratio::of(&[times]))
    }

    fn rounds(&self) -> usize {
        self.measured().next().map_or(0, |(_, measures)| measures.run.all().len())
    }

    fn is_steady(&self) -> bool {
        self.rows.iter().filter_map(|row| self.speed(row)).all(Ratio::is_steady)
    }

    /// How many rounds there may be in all, or `None` if there are to be no more.
    fn rounds_foreseen(&self, done: usize, spent: Duration) -> Option<usize> {
        // Looking after every round would cost time, and make a lucky stop more likely.
        const CHECKPOINTS: [usize; 8] = [10, 15, 20, 30, 50, 75, 100, 150];
        const MOST_ROUNDS: usize = 200;
        let affordable = (self.plan.budget.as_secs_f64() * done as f64 / spent.as_secs_f64()) as usize;
        let rounds = affordable.min(MOST_ROUNDS).max(self.plan.runs);
        let is_settled = done >= self.plan.runs && CHECKPOINTS.contains(&done) && self.is_steady();
        (done < rounds && !is_settled).then_some(rounds)
    }

    /// If two rows printed or exited differently, which.
    pub fn disagreement(&self) -> Option<String> {
        let mut all = self
            .measured()
            .flat_map(|(row, measures)| measures.behaviours.iter().map(move |behaviour| (row, behaviour)));
        let (first, expected) = all.next()?;
        let (other, found) = all.find(|(_, behaviour)| *behaviour != expected)?;
        let what = if found.0 == expected.0 { "exit codes" } else { "outputs" };
        Some(format!("the {what} under `{}` and `{}` differ", first.kind.name(), other.kind.name()))
    }
}
