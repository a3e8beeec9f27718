//! The commands and their options.

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Scratch, matchwood};

pub(crate) const PROGRAM: &str = r#"
fn kind(key: (u8, &str)) -> u32 {
    match key { (0, "<script>\"&") => 1, (1..=9, _) => 2, (10, "b") => 3, (200.., _) => 4, _ => 5 }
}
fn main() {
    let mut sum = 0;
    for n in 0..=255 { sum += kind((n, "b")); }
    print!("{sum}");
}"#;

#[test]
fn exit_codes() {
    assert_eq!(matchwood(&["run", "-"], "fn main() -> i32 { 7 }").code, Some(7));
    matchwood(&["run", "-", "--strategy", "quick"], "").fails(2, "possible values");
    matchwood(&["run", "-", "--heuristic", "qz"], "").fails(2, "qz");
    let dead = "fn f(b: bool) { match b { _ => {} true => {} } }";
    matchwood(&["check", "-"], dead).fails(0, "warning[W0456]");
    matchwood(&["check", "-", "--deny-warnings"], dead).fails(1, "error[W0456]");
}

#[test]
fn arguments_reach_the_program() {
    let source = "fn main() { for a in std::env::args().skip(1) { print!(\"[{a}]\"); } }";
    assert_eq!(matchwood(&["run", "-", "--", "a b", "--x"], source).success(), "[a b][--x]");
}

#[test]
fn colour_is_off_in_a_pipe_unless_asked_for() {
    assert!(!matchwood(&["check", "-"], "fn").err.contains('\x1b'));
    assert!(matchwood(&["check", "-", "--color=always"], "fn").err.contains('\x1b'));
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let scratch = Scratch::new();
    let mut command = Command::new(crate::command::path());
    command.args(["run", &scratch.file("yes.mw", "fn main() { loop { println!(\"y\"); } }")]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 4]).unwrap();
    let ended = child.wait_with_output().unwrap();
    assert_eq!((ended.status.code(), ended.stderr), (Some(0), Vec::new()));
}

#[test]
fn explain_has_every_form() {
    let emit =
        |kind: &str| matchwood(&["explain", "-", "--fn=kind", "--strategy=tree", "--emit", kind], PROGRAM).success();
    for (kind, words) in
        [("tree", "key.0"), ("dot", "digraph"), ("svg", "&lt;script"), ("clif", "block0"), ("asm", "ret")]
    {
        assert!(emit(kind).contains(words), "{}", emit(kind));
    }
    assert!(!emit("svg").contains("<script"));
    assert!(serde_json::from_str::<Value>(&emit("json")).is_ok());
    matchwood(&["explain", "-", "--fn=knid"], PROGRAM).fails(1, "knid");
}

#[test]
fn no_profile_can_change_a_result() {
    let scratch = Scratch::new();
    let (file, profile) = (scratch.file("a.mw", PROGRAM), scratch.path("a.profile"));
    let expected = matchwood(&["run", &file, "--record-profile", &profile], "").success();
    let recorded = std::fs::read_to_string(&profile).unwrap();
    let edited = scratch.file("b.mw", PROGRAM.replace("200..", "200..=255"));
    let cases = [
        (&file, recorded.clone(), ""),
        (&edited, recorded.clone(), "stale"),
        (&file, recorded[..recorded.len() / 2].to_owned(), "ignored"),
        (&file, recorded.replace("56", "57"), "ignored"),
    ];
    for (program, text, warning) in cases {
        let ran = matchwood(&["run", program, "--profile", &scratch.file("used.profile", text)], "");
        assert!(ran.err.contains(warning) && ran.err.is_empty() == warning.is_empty(), "{ran:?}");
        assert_eq!(ran.success(), expected);
    }
}

#[test]
fn a_loop_after_a_rare_arm_is_still_optimised() {
    let source = "
        fn scramble(n: u64) -> u64 {
            let n = (n ^ (n >> 7)).wrapping_mul(31) ^ (n << 9);
            let n = (n ^ (n >> 11)).wrapping_mul(37) ^ (n << 5);
            (n ^ (n >> 13)).wrapping_mul(41) ^ (n << 3)
        }
        fn main() {
            let (mut turns, mut sum) = (0, 1);
            loop {
                match turns {
                    1000 => break,
                    _ => turns += 1,
                }
            }
            while turns > 0 {
                (turns, sum) = (turns - 1, scramble(sum) ^ scramble(turns));
            }
            println!(\"{sum}\");
        }";
    let scratch = Scratch::new();
    let (file, profile) = (scratch.file("a.mw", source), scratch.path("a.profile"));
    matchwood(&["run", &file, "--record-profile", &profile], "").success();
    let mir = matchwood(&["explain", &file, "--fn=main", "--emit=mir", "--profile", &profile], "").success();
    assert!(mir.contains("cold") && !mir.contains("scramble"), "{mir}");
}

#[test]
fn a_profile_sent_to_standard_output_is_appended_to_a_log() {
    let scratch = Scratch::new();
    let (log, program) = (scratch.file("log", "before\n"), scratch.file("program.mw", PROGRAM));
    let mut command = Command::new(crate::command::path());
    command.args(["run", &program, "--record-profile", "/dev/stdout"]);
    assert!(command.stdout(std::fs::File::options().append(true).open(&log).unwrap()).status().unwrap().success());
    let text = std::fs::read_to_string(log).unwrap();
    assert!(text.starts_with("before\n1195{"), "{text}");
}

/// What users have stored must open for ever, so these files never change.
#[test]
fn a_profile_of_format_1_opens() {
    let ran = matchwood(&["run", "tests/stored/profiled.mw", "--profile", "tests/stored/format-1.profile"], "");
    assert_eq!((&*ran.out, &*ran.err), ("1195", ""));
}

#[test]
fn help_has_examples_and_completions_exist() {
    assert!(matchwood(&["--help"], "").success().contains("Examples:"));
    assert!(matchwood(&["completions", "bash"], "").success().contains("--record-profile"));
}
