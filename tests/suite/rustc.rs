//! The same random file, given to Matchwood and to rustc.

use std::collections::BTreeSet;
use std::fmt::Write;

use matchwood::{Engine, Strategy};
use serde_json::Value;

use crate::random::{Dialect, ITEMS, Pattern, Type, heap_program, scalar_functions, seeded};
use crate::support::{Scratch, assert_same_lines, culprit, matchwood, rustc, rustc_output};

/// One function to a line, so that a line number names a match.
fn random_matches(count: usize) -> String {
    let (mut rng, mut source) = (seeded(), ITEMS.to_owned());
    for number in 0..count {
        let depth = rng.u32(..3);
        let ty = Type::random(&mut rng, depth, Dialect::Rust);
        write!(source, "fn f{number}(v: {}, g: bool) {{ match v {{ ", ty.source()).unwrap();
        for _ in 0..rng.u32(1..9) {
            let guard = if rng.u32(..8) == 0 { " if g" } else { "" };
            write!(source, "{}{guard} => {{}} ", Pattern::random(&mut rng, &ty).source(&ty)).unwrap();
        }
        source += if rng.bool() { "_ => {} } }\n" } else { "} }\n" };
    }
    source
}

/// Where the diagnostics with these codes start.
fn places(diagnostics: &[Value], codes: &[&str]) -> BTreeSet<(u64, u64)> {
    let chosen = diagnostics.iter().filter(|one| codes.iter().any(|&code| one["code"]["code"] == code));
    let spans = chosen.flat_map(|one| one["spans"].as_array().unwrap()).filter(|span| span["is_primary"] == true);
    spans.map(|span| (span["line_start"].as_u64().unwrap(), span["column_start"].as_u64().unwrap())).collect()
}

#[test]
fn verdicts_are_the_same() {
    let (scratch, source) = (Scratch::new(), random_matches(3000));
    let file = scratch.file("matches.mw", &source);
    let only_patterns = ["-Aunused", "-Aoverlapping_range_endpoints", "-Wunreachable_patterns"];
    let output = ["--crate-type=lib", "--emit=metadata", "--error-format=json", "--out-dir", &scratch.path("")];
    let theirs = rustc(&file, &[&only_patterns[..], &output].concat()).diagnostics();
    let ours = matchwood(&["check", &file, "--error-format=json"], "").diagnostics();
    let line_of = |line: u64| source.lines().nth(line as usize - 1).unwrap();

    let lines = |places: BTreeSet<(u64, u64)>| places.into_iter().map(|place| place.0).collect::<BTreeSet<u64>>();
    let (incomplete, found) = (lines(places(&theirs, &["E0004"])), lines(places(&ours, &["E0123", "E0124"])));
    assert_eq!(incomplete.symmetric_difference(&found).next().map(|&line| line_of(line)), None);

    let (mut dead, found) = (places(&theirs, &["unreachable_patterns"]), places(&ours, &["W0456"]));
    dead.retain(|(line, _)| !incomplete.contains(line));
    let difference = dead.symmetric_difference(&found).next();
    assert_eq!(difference.map(|place| (line_of(place.0), place.1, dead.contains(place))), None);
    assert!(incomplete.len() > 500 && dead.len() > 2000, "the matches are too alike");
}

#[test]
fn a_fix_leaves_nothing_missing_and_adds_nothing_dead() {
    let scratch = Scratch::new();
    let file = scratch.file("matches.mw", random_matches(1000));
    matchwood(&["check", "--fix", &file], "").success();
    let fixed = std::fs::read_to_string(&file).unwrap();
    assert!(fixed.matches("todo!").count() > 200);
    let output = ["--crate-type=lib", "--emit=metadata", "--error-format=json", "--out-dir", &scratch.path("")];
    let checked = rustc(&file, &output);
    for (line, column) in places(&checked.diagnostics(), &["unreachable_patterns"]) {
        let line = fixed.lines().nth(line as usize - 1).unwrap();
        let from_there: String = line.chars().skip(column as usize - 1).collect();
        assert!(!from_there.split("=> ").nth(1).unwrap().starts_with("todo!"), "column {column} of {line}");
    }
    let errors: Vec<Value> = checked.diagnostics().into_iter().filter(|one| one["level"] == "error").collect();
    assert_eq!(errors.first().map(|error| error["rendered"].as_str()), None);
}

#[test]
fn a_fix_names_things_as_its_place_needs() {
    let scratch = Scratch::new();
    let file = scratch.file("names.mw", include_str!("../cases/results/fix_names.mw"));
    matchwood(&["check", "--fix", &file], "").success();
    matchwood(&["check", &file], "").success();
    rustc(&file, &["--crate-type=lib", "--emit=metadata", "--out-dir", &scratch.path("")]).success();
}

#[test]
fn heap_programs_print_the_same() {
    let (scratch, functions) = (Scratch::new(), heap_program(&mut seeded(), 80));
    let file = scratch.file("heap.mw", functions.concat());
    let expected = rustc_output(&file, "");
    let culprit = |line: &str| culprit(&functions, line);
    assert_same_lines(&matchwood(&["run", &file], "").success(), &expected, culprit);
    assert_same_lines(&matchwood(&["run", &file, "--no-optimise"], "").success(), &expected, culprit);
    for strategy in Strategy::ALL {
        let printed = matchwood(&["run", &file, "--check-leaks", "--strategy", strategy.name()], "").success();
        assert_same_lines(&printed, &expected, culprit);
    }
}

#[test]
fn arithmetic_gives_the_same_results_and_the_same_panics() {
    const COUNT: usize = 200;
    let arguments = [(0, 0), (1, 255), (-1, 9), (64, 10), (-200, 77), (i32::MAX, 1), (i32::MIN, 200), (1 << 30, 254)];
    let (scratch, functions) = (Scratch::new(), scalar_functions(&mut seeded(), COUNT));
    let (source, all): (String, String) =
        (functions.concat(), (0..COUNT).map(|number| format!("f{number},")).collect());
    let peer = format!(
        "#![allow(arithmetic_overflow, unconditional_panic)] {source} fn main() {{
            std::panic::set_hook(Box::new(|_| {{}}));
            for (number, f) in [{all}].into_iter().enumerate() {{
                for (n, u) in {arguments:?} {{ println!(\"{{number}}: {{:?}}\", std::panic::catch_unwind(|| f(n, u)).ok()); }}
            }}
        }}"
    );
    let (expected, mut found) = (rustc_output(&scratch.file("peer.rs", peer), ""), String::new());
    let program = Engine::new().compile("scalar.mw", source).unwrap();
    for number in 0..COUNT {
        let function = program.function::<(i32, u8), String>(&format!("f{number}")).unwrap();
        arguments.iter().for_each(|&pair| writeln!(found, "{number}: {:?}", function.call(pair).ok()).unwrap());
    }
    assert_same_lines(&found, &expected, |line| culprit(&functions, line));
    let panics = expected.lines().filter(|line| line.ends_with(": None")).count();
    assert!((COUNT / 5..5 * COUNT).contains(&panics), "{panics} calls panic");
}
