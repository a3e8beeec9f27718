//! The benchmark suite. Every time is that of a whole process, and commands that are compared take turns.

mod heuristics;
mod scale;
mod shapes;
mod study;
mod workloads;

use std::ffi::OsStr;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use matchwood_bench::{Samples, Table};
use wait4::Wait4;

pub(crate) type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

type Section = fn(&Bench) -> Outcome<Vec<Table>>;

pub(crate) const SECTIONS: [(&str, Section); 8] = [
    ("workloads", workloads::run_times),
    ("latency", workloads::first_results),
    ("profile", workloads::profile_gain),
    ("peers", workloads::peers),
    ("stress", scale::stress),
    ("scaling", scale::functions),
    ("heuristics", heuristics::compare),
    ("study", study::tree_against_cascade),
];

const ROUNDS: usize = 7;
/// A command that has taken this many milliseconds in all is not run again.
const PATIENCE: f64 = 4_000.0;

pub(crate) struct Bench {
    matchwood: PathBuf,
    scratch: tempfile::TempDir,
}

#[derive(Default)]
struct Measured {
    times: Samples,
    peak_bytes: u64,
    output: String,
}

impl Bench {
    pub(crate) fn new() -> Outcome<Self> {
        Ok(Self { matchwood: std::env::current_exe()?.with_file_name("matchwood"), scratch: tempfile::tempdir()? })
    }

    fn matchwood(&self, action: &str, file: &Path, options: &[&str]) -> Command {
        let mut command = Command::new(&self.matchwood);
        command.arg(action).arg(file).args(options);
        command
    }

    fn write(&self, name: &str, text: &str) -> Outcome<PathBuf> {
        let path = self.scratch.path().join(name);
        std::fs::write(&path, text)?;
        Ok(path)
    }

    fn rustc(&self, file: &Path) -> Outcome<Command> {
        let executable = self.scratch.path().join("peer");
        matchwood_bench::build_with_rustc(file, &executable)?;
        Ok(Command::new(executable))
    }
}

impl Measured {
    fn run(&mut self, command: &mut Command) -> Outcome<()> {
        self.output.clear();
        let ended = self.times.time(|| {
            let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
            child.stdout.take().map(|mut pipe| pipe.read_to_string(&mut self.output)).transpose()?;
            child.wait4()
        })?;
        self.peak_bytes = ended.rusage.maxrss;
        if ended.status.success() { Ok(()) } else { Err(format!("{command:?} ended with {}", ended.status).into()) }
    }

    fn ms(&self) -> f64 {
        self.times.median()
    }

    fn megabytes(&self) -> String {
        format!("{:.0}", self.peak_bytes as f64 / 1e6)
    }
}

/// Runs the commands in turn, several times over.
fn race<const N: usize>(mut commands: [Command; N]) -> Outcome<[Measured; N]> {
    let mut all: [Measured; N] = std::array::from_fn(|_| Measured::default());
    for _ in 0..ROUNDS {
        for (command, measured) in commands.iter_mut().zip(&mut all).filter(|(_, it)| it.times.total() < PATIENCE) {
            measured.run(command)?;
        }
    }
    Ok(all)
}

/// As [`race`], for commands that must print the same.
fn race_alike<const N: usize>(commands: [Command; N]) -> Outcome<[Measured; N]> {
    let described = format!("{commands:#?}");
    let all = race(commands)?;
    if all.iter().all(|one| one.output == all[0].output) { Ok(all) } else { Err(format!("{described} differ").into()) }
}

fn programs_in(folder: &str) -> Outcome<Vec<PathBuf>> {
    let files = std::fs::read_dir(folder).map_err(|error| format!("cannot read {folder}: {error}"))?;
    let mut files: Vec<PathBuf> = files.map(|file| Ok(file?.path())).collect::<Outcome<_>>()?;
    files.retain(|file| file.extension() == Some(OsStr::new("mw")));
    files.sort();
    Ok(files)
}

fn name_of(file: &Path) -> String {
    file.file_stem().unwrap_or_default().display().to_string()
}

fn geometric_mean(ratios: impl IntoIterator<Item = f64>) -> f64 {
    let logs: Vec<f64> = ratios.into_iter().map(f64::ln).collect();
    (logs.iter().sum::<f64>() / logs.len() as f64).exp()
}

fn times(ratio: f64) -> String {
    format!("{ratio:.*}×", if ratio < 10.0 { 2 } else { 1 })
}

fn milliseconds(time: f64) -> String {
    format!("{time:.*}", usize::from(time < 20.0))
}
