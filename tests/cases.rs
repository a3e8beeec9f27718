//! Runs annotated programs: the files in `tests/cases`, and the ```` ```rust ```` blocks of the manual.
//!
//! ```text
//! //@ rules: open-integers       check and run with these rules
//! //@ stdin: text                a line of input
//! //@ stdout: text               a line of the output, in order
//! //@ stderr: text               a part of the standard error
//! //@ exit: 7                    the exit code, if it is not 0
//! code //~ error E0123 "text"    a diagnostic that starts on this line, with this code and these words
//! code //~ warning cause -2      one that also labels the line two above
//! ```
//!
//! No other error or warning may appear. A case with a `main` and no errors is run under every strategy, and
//! without the optimiser, and must free all that it allocates. Its matches are run natively, and it is compiled for both
//! targets.

#[path = "suite/command.rs"]
mod command;

use std::fs;
use std::path::Path;

use libtest_mimic::{Arguments, Failed, Trial};
use matchwood::Strategy;
use serde_json::Value;

/// Each case is also run with one of these.
const SETTINGS: &[&str] = &[
    "opt_level=none",
    "opt_level=speed_and_size",
    "regalloc_algorithm=single_pass",
    "enable_alias_analysis=false",
    #[cfg(target_arch = "x86_64")]
    "has_avx=false",
    #[cfg(target_arch = "x86_64")]
    "has_bmi2=false",
    #[cfg(target_arch = "x86_64")]
    "has_fma=false",
];

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut cases = Vec::new();
    for folder in fs::read_dir(root.join("tests/cases")).unwrap() {
        for file in fs::read_dir(folder.unwrap().path()).unwrap() {
            let path = file.unwrap().path();
            cases.push((path.strip_prefix(root).unwrap().display().to_string(), fs::read_to_string(&path).unwrap()));
        }
    }
    for page in ["README.md", "docs/language.md", "docs/diagnostics.md"] {
        let text = fs::read_to_string(root.join(page)).unwrap();
        let blocks = text.split("```rust\n").skip(1).map(|block| block.split("```").next().unwrap());
        cases.extend(blocks.enumerate().map(|(index, block)| (format!("{page} #{index}"), block.to_owned())));
    }
    let trials = cases.into_iter().map(|(name, source)| Trial::test(name.clone(), move || check(&name, &source)));
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit();
}

fn check(name: &str, source: &str) -> Result<(), Failed> {
    let header = |key: &str| -> Vec<&str> {
        let values = source.lines().filter_map(|line| line.strip_prefix("//@ ")?.strip_prefix(key)?.strip_prefix(':'));
        values.map(|value| value.strip_prefix(' ').unwrap_or(value)).collect()
    };
    let folder = tempfile::tempdir()?;
    let file = folder.path().join(Path::new(name).file_name().ok_or("no name")?);
    fs::write(&file, source)?;
    let call = |args: &[&str]| {
        let mut command = assert_cmd::Command::new(command::path());
        command.args(args).arg(&file).args(header("rules").iter().flat_map(|rules| ["--rules", rules]));
        command.write_stdin(header("stdin").iter().flat_map(|line| [line, "\n"]).collect::<String>()).output()
    };

    let checked = call(&["check", "--error-format", "json"])?;
    let mut found: Vec<Value> =
        String::from_utf8(checked.stderr)?.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    for (line, text) in (1..).zip(source.lines()) {
        for note in text.split("//~ ").skip(1) {
            let position = found.iter().position(|diagnostic| fits(diagnostic, line, note));
            found.remove(position.ok_or_else(|| format!("line {line}: no {note}\n{}", rendered(&found)))?);
        }
    }
    if !found.is_empty() {
        return Err(format!("unexpected:\n{}", rendered(&found)).into());
    }
    let has_errors = source.contains("//~ error");
    assert_eq!(checked.status.code(), Some(has_errors.into()));
    if has_errors || !source.lines().any(|line| line.starts_with("fn main(")) {
        return Ok(());
    }

    let counted = Strategy::ALL.iter().map(|strategy| vec!["run", "--check-leaks", "--strategy", strategy.name()]);
    let setting = SETTINGS[source.len() % SETTINGS.len()];
    for args in
        counted.chain([vec!["run"], vec!["run", "--check-leaks", "--no-optimise"], vec!["run", "--cranelift", setting]])
    {
        let ran = call(&args)?;
        let (output, errors) = (String::from_utf8(ran.stdout)?, String::from_utf8(ran.stderr)?);
        assert_eq!(ran.status.code(), Some(header("exit").first().unwrap_or(&"0").parse()?), "{args:?}: {errors}");
        assert_eq!(output.lines().collect::<Vec<_>>(), header("stdout"), "{args:?}");
        assert!(header("stderr").iter().all(|part| errors.contains(part)), "{args:?}: {errors}");
    }
    let listings = ["x86_64-unknown-linux-gnu", "aarch64-unknown-linux-gnu"]
        .map(|target| vec!["explain", "--emit=asm", "--cranelift=enable_verifier=true", "--target", target]);
    for args in listings.into_iter().chain([vec!["verify", "--native"]]) {
        let ran = call(&args)?;
        assert!(ran.status.success(), "{args:?}: {}", String::from_utf8_lossy(&ran.stderr));
    }
    Ok(())
}

fn fits(diagnostic: &Value, line: i64, note: &str) -> bool {
    let spans = diagnostic["spans"].as_array().unwrap();
    let labels = |line: i64, is_primary: bool| {
        spans.iter().any(|span| span["line_start"] == line && span["is_primary"] == is_primary)
    };
    let bare: Vec<&str> = note.split('"').step_by(2).flat_map(str::split_whitespace).collect();
    let is_code = |word: &&&str| word.len() == 5 && word.starts_with(['E', 'W']);
    diagnostic["level"] == bare[0]
        && labels(line, true)
        && bare.iter().filter(is_code).all(|&code| diagnostic["code"]["code"] == code)
        && bare.windows(2).all(|pair| pair[0] != "cause" || labels(line + pair[1].parse::<i64>().unwrap(), false))
        && note.split('"').skip(1).step_by(2).all(|text| words(diagnostic).contains(text))
}

fn words(diagnostic: &Value) -> String {
    let list = |key: &str| diagnostic[key].as_array().into_iter().flatten();
    let of_spans = list("spans").flat_map(|span| [&span["label"], &span["suggested_replacement"]]);
    let own = of_spans.chain([&diagnostic["message"]]).filter_map(Value::as_str).map(str::to_owned);
    own.chain(list("children").map(words)).collect::<Vec<_>>().join("\n")
}

fn rendered(diagnostics: &[Value]) -> String {
    diagnostics.iter().filter_map(|diagnostic| diagnostic["rendered"].as_str()).collect()
}
