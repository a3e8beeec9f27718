//! Building a program with rustc, the peer.

use std::path::Path;
use std::process::Command;

pub(crate) const CODE_FLAGS: [&str; 3] = ["-Copt-level=3", "-Ctarget-cpu=native", "-Coverflow-checks=on"];

fn command() -> Command {
    Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
}

pub(crate) fn version() -> Option<String> {
    Some(String::from_utf8_lossy(&command().arg("--version").output().ok()?.stdout).trim().to_owned())
}

/// Builds `source` as an optimised Rust program with overflow checks. On failure, returns rustc's first error.
pub fn build_with_rustc(source: &Path, executable: &Path) -> Result<(), String> {
    build_with_flags(source, executable, &[])
}

/// The same, with more flags, which override the usual ones.
pub fn build_with_flags(source: &Path, executable: &Path, flags: &[&str]) -> Result<(), String> {
    let mut rustc = command();
    // The feature lets patterns look through `Box`, as Matchwood's do.
    rustc.env("RUSTC_BOOTSTRAP", "1").args([
        "--edition",
        "2024",
        "--crate-name",
        "peer",
        "-Zcrate-attr=feature(deref_patterns)",
    ]);
    rustc.args(CODE_FLAGS).args(["--error-format=short", "-o"]);
    let output = rustc
        .arg(executable)
        .args(flags)
        .arg("--")
        .arg(source)
        .output()
        .map_err(|error| format!("cannot run rustc: {error}"))?;
    let errors = String::from_utf8_lossy(&output.stderr);
    let first = errors.lines().find_map(|line| line.find("error").map(|start| &line[start..]));
    if output.status.success() { Ok(()) } else { Err(format!("rustc rejects it: {}", first.unwrap_or("no message"))) }
}
