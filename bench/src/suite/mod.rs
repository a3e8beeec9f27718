//! The benchmark suite. Every time is that of a whole process, and commands that are compared take turns.

mod heuristics;
mod peers;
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

pub(crate) const SECTIONS: [(&str, Section); 9] = [
    ("workloads", workloads::run_times),
    ("latency", workloads::first_results),
    ("profile", workloads::profile_gain),
    ("peers", workloads::peers),
    ("stress", scale::stress),
    ("scaling", scale::functions),
    ("heuristics", heuristics::compare),
    ("study", study::tree_against_cascade),
    ("gain", study::whole_programs),
];

const ROUNDS: usize = 5;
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

    /// The file that a workload is to read, as its first line says.
    fn input_of(&self, file: &Path) -> Outcome<PathBuf> {
        let source = std::fs::read_to_string(file)?;
        let all = |folder: &str, extension: &str| -> Outcome<String> {
            files_in(folder, extension)?.iter().map(|file| Ok(std::fs::read_to_string(file)?)).collect()
        };
        let text = match source.lines().next().and_then(|line| line.split_once("Input: ")).map_or("", |found| found.1) {
            kind if kind.starts_with("Rust source") => {
                all("frontend/src/check", "rs")? + &all("jit/src/codegen", "rs")?
            }
            kind if kind.starts_with("JSON") => {
                String::from_utf8(Command::new("cargo").args(["metadata", "--format-version=1"]).output()?.stdout)?
            }
            kind if kind.starts_with("prose") => all("docs", "md")?,
            _ => String::new(),
        };
        self.write("input", &text)
    }
}

impl Measured {
    fn run(&mut self, command: &mut Command, input: &Path) -> Outcome<()> {
        self.output.clear();
        let ended = self.times.time(|| {
            let mut child =
                command.stdin(std::fs::File::open(input)?).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
            child.stdout.take().map(|mut pipe| pipe.read_to_string(&mut self.output)).transpose()?;
            child.wait4()
        })?;
        self.peak_bytes = ended.rusage.maxrss;
        if ended.status.success() { Ok(()) } else { Err(format!("{command:?} ended with {}", ended.status).into()) }
    }

    fn ms(&self) -> f64 {
        self.times.best()
    }

    fn megabytes(&self) -> String {
        format!("{:.0}", self.peak_bytes as f64 / 1e6)
    }
}

/// Runs the commands in turn, several times over.
fn race_on(input: &Path, commands: &mut [Command]) -> Outcome<Vec<Measured>> {
    let mut all: Vec<Measured> = commands.iter().map(|_| Measured::default()).collect();
    for _ in 0..ROUNDS {
        for (command, measured) in commands.iter_mut().zip(&mut all).filter(|(_, it)| it.times.total() < PATIENCE) {
            measured.run(command, input)?;
        }
    }
    Ok(all)
}

/// As [`race_on`], for commands that must print the same.
fn race_alike_on(input: &Path, commands: &mut [Command]) -> Outcome<Vec<Measured>> {
    let all = race_on(input, commands)?;
    if all.iter().all(|one| one.output == all[0].output) {
        Ok(all)
    } else {
        Err(format!("{commands:#?} differ").into())
    }
}

fn race<const N: usize>(mut commands: [Command; N]) -> Outcome<[Measured; N]> {
    Ok(race_on(Path::new("/dev/null"), &mut commands)?.try_into().ok().ok_or("a time is missing")?)
}

fn race_alike<const N: usize>(mut commands: [Command; N]) -> Outcome<[Measured; N]> {
    Ok(race_alike_on(Path::new("/dev/null"), &mut commands)?.try_into().ok().ok_or("a time is missing")?)
}

fn programs_in(folder: &str) -> Outcome<Vec<PathBuf>> {
    files_in(folder, "mw")
}

fn files_in(folder: &str, extension: &str) -> Outcome<Vec<PathBuf>> {
    let files = std::fs::read_dir(folder).map_err(|error| format!("cannot read {folder}: {error}"))?;
    let mut files: Vec<PathBuf> = files.map(|file| Ok(file?.path())).collect::<Outcome<_>>()?;
    files.retain(|file| file.extension() == Some(OsStr::new(extension)));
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
