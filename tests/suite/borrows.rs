//! Random programs with references. The generators do not avoid conflicts: the functions that are refused are left out.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::random::{EVERYDAY_ITEMS, RECKLESS_ITEMS, everyday_functions, reckless_functions, seeded};
use crate::support::{Scratch, assert_same_lines, culprit, matchwood, rustc, rustc_output};

const WAYS_TO_RUN: [&[&str]; 3] = [&[], &["--check-leaks"], &["--check-leaks", "--no-optimise"]];

/// The errors' messages, and the functions that they are in. Each function has a line, from the first on.
fn refusals(diagnostics: &[Value]) -> Vec<(usize, &str)> {
    let errors = diagnostics.iter().filter(|one| one["level"] == "error");
    errors
        .filter_map(|error| {
            let mut span = error["spans"].as_array()?.iter().find(|span| span["is_primary"] == true)?;
            while span["expansion"].is_object() {
                span = &span["expansion"]["span"];
            }
            Some((span["line_start"].as_u64()? as usize - 1, error["message"].as_str()?))
        })
        .collect()
}

/// A program that calls all the functions but those refused, of which there must be some and not too many.
fn program(functions: &[String], items: &str, diagnostics: &[Value]) -> String {
    let refused: BTreeSet<usize> = refusals(diagnostics).iter().map(|refusal| refusal.0).collect();
    let kept: Vec<usize> = (0..functions.len()).filter(|number| !refused.contains(number)).collect();
    assert!(!refused.is_empty() && kept.len() > functions.len() / 4, "{:?}", refusals(diagnostics));
    let calls: String = kept.iter().map(|number| format!("f{number}(n);")).collect();
    let kept: String = kept.iter().map(|&number| functions[number].as_str()).collect();
    format!("{kept}{items}fn main() {{ for n in 0..6 {{ {calls} }} }}")
}

#[test]
fn everyday_programs_print_what_rustc_prints() {
    let (scratch, functions) = (Scratch::new(), everyday_functions(&mut seeded(), 200));
    let all = scratch.file("all.mw", functions.concat() + EVERYDAY_ITEMS);
    let only_check = ["-Awarnings", "--crate-type=lib", "--emit=metadata", "--error-format=json", "--out-dir"];
    let checked = rustc(&all, &[&only_check[..], &[&scratch.path("")]].concat());
    let file = scratch.file("accepted.mw", program(&functions, EVERYDAY_ITEMS, &checked.diagnostics()));
    let expected = rustc_output(&file, "");
    for flags in WAYS_TO_RUN {
        let printed = matchwood(&[&["run", &file], flags].concat(), "").success();
        assert_same_lines(&printed, &expected, |line| format!("{flags:?} {}", culprit(&functions, line)));
    }
}

#[test]
fn whatever_is_accepted_touches_no_freed_memory() {
    let (scratch, functions) = (Scratch::new(), reckless_functions(&mut seeded(), 400));
    let all = scratch.file("all.mw", functions.concat() + RECKLESS_ITEMS);
    let diagnostics = matchwood(&["check", &all, "--error-format=json"], "").diagnostics();
    for (number, message) in refusals(&diagnostics) {
        assert!(
            ["borrow", "&mut", "guard", "moved"].iter().any(|it| message.contains(it)),
            "{message}: {}",
            functions[number]
        );
    }
    let file = scratch.file("accepted.mw", program(&functions, RECKLESS_ITEMS, &diagnostics));
    let outputs = WAYS_TO_RUN.map(|flags| matchwood(&[&["run", &file], flags].concat(), "").success());
    for printed in &outputs {
        let poisoned = printed.lines().find(|line| line.split(' ').skip(1).any(|number| number.len() > 2));
        assert_eq!(poisoned.map(|line| (line, culprit(&functions, line))), None);
        assert_same_lines(printed, &outputs[0], |line| culprit(&functions, line));
    }
}
