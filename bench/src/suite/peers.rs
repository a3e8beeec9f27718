//! The builds of rustc's that a workload is raced against.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use matchwood_bench::build_with_flags;

use super::{Bench, Outcome};

/// It must be as new as rustc's LLVM. Debian has it in `llvm-22`, and the allocator in `libmimalloc2.0`.
const MERGE_PROFILES: &str = "llvm-profdata-22";

impl Bench {
    /// With overflow checks, as Matchwood has them.
    pub(super) fn rustc(&self, file: &Path) -> Outcome<Command> {
        self.build(file, "peer", &[])
    }

    /// As `cargo build --release` has it.
    pub(super) fn rustc_unchecked(&self, file: &Path) -> Outcome<Command> {
        self.build(file, "unchecked", &["-Coverflow-checks=off"])
    }

    /// Guided by a profile of this very input, and with mimalloc. `None` if those are not installed.
    pub(super) fn rustc_tuned(&self, file: &Path, input: &Path) -> Outcome<Option<Command>> {
        let allocator = PathBuf::from(format!("/usr/lib/{}-linux-gnu/libmimalloc.so.2", std::env::consts::ARCH));
        if !allocator.exists() || Command::new(MERGE_PROFILES).arg("--version").output().is_err() {
            return Ok(None);
        }
        let [raw, merged] = ["counts.profraw", "counts.profdata"].map(|name| self.scratch.path().join(name));
        let mut training = self.build(file, "training", &["-Cprofile-generate"])?;
        training.env("LLVM_PROFILE_FILE", &raw).stdin(std::fs::File::open(input)?).stdout(Stdio::null()).status()?;
        Command::new(MERGE_PROFILES).arg("merge").arg("-o").args([&merged, &raw]).status()?;
        let mut tuned = self.build(file, "tuned", &[&format!("-Cprofile-use={}", merged.display())])?;
        tuned.env("LD_PRELOAD", allocator);
        Ok(Some(tuned))
    }

    fn build(&self, file: &Path, name: &str, flags: &[&str]) -> Outcome<Command> {
        let executable = self.scratch.path().join(name);
        build_with_flags(file, &executable, flags)?;
        Ok(Command::new(executable))
    }
}
