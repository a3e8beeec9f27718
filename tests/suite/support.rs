//! Running the command, and its peer.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

#[derive(Debug, PartialEq)]
pub(crate) struct Ran {
    pub(crate) code: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Ran {
    fn of(output: std::process::Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code(), out: text(&output.stdout), err: text(&output.stderr) }
    }

    #[track_caller]
    pub(crate) fn success(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    pub(crate) fn fails(&self, code: i32, words: &str) {
        assert!(self.code == Some(code) && self.err.contains(words), "no {code} with `{words}`: {self:?}");
    }

    pub(crate) fn diagnostics(&self) -> Vec<Value> {
        self.err.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }
}

/// Runs the command in the project's root, with this standard input.
pub(crate) fn matchwood(args: &[&str], input: impl AsRef<[u8]>) -> Ran {
    let mut command = assert_cmd::Command::new(crate::command::path());
    command.current_dir(env!("CARGO_MANIFEST_DIR")).args(args).timeout(Duration::from_secs(300));
    Ran::of(command.write_stdin(input.as_ref()).output().unwrap())
}

/// A folder that goes when the test ends.
pub(crate) struct Scratch(TempDir);

impl Scratch {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> String {
        self.0.path().join(name).display().to_string()
    }

    pub(crate) fn file(&self, name: &str, bytes: impl AsRef<[u8]>) -> String {
        std::fs::write(self.path(name), bytes).unwrap();
        self.path(name)
    }
}

/// Runs rustc without optimisation, which checks overflow.
pub(crate) fn rustc(file: &str, args: &[&str]) -> Ran {
    let mut command = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    command.env("RUSTC_BOOTSTRAP", "1").args(["--edition=2024", "--crate-name=peer", file]);
    Ran::of(command.arg("-Zcrate-attr=feature(deref_patterns)").args(args).output().unwrap())
}

/// What the program prints when rustc builds it.
pub(crate) fn rustc_output(file: &str, input: &str) -> String {
    let scratch = Scratch::new();
    rustc(file, &["-Awarnings", "-o", &scratch.path("peer")]).success();
    Ran::of(assert_cmd::Command::new(scratch.path("peer")).write_stdin(input).output().unwrap()).success()
}

pub(crate) fn programs_in(folder: &str) -> Vec<PathBuf> {
    let files = std::fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(folder)).unwrap();
    files.map(|file| file.unwrap().path()).filter(|path| path.extension().is_some_and(|end| end == "mw")).collect()
}

#[track_caller]
pub(crate) fn assert_same_lines(found: &str, expected: &str, context: impl Fn(&str) -> String) {
    if let Some((found, expected)) = found.lines().zip(expected.lines()).find(|(found, expected)| found != expected) {
        panic!("printed `{found}`, not `{expected}`\n{}", context(expected));
    }
    assert_eq!(found.lines().count(), expected.lines().count());
}

/// The function that printed a line, which starts with its index.
pub(crate) fn culprit(functions: &[String], line: &str) -> String {
    functions[line.split(':').next().unwrap().parse::<usize>().unwrap()].clone()
}
