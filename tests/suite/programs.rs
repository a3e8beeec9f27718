//! Whole programs: the examples and the workloads.

use matchwood::Strategy;

use crate::support::{assert_same_lines, matchwood, programs_in, rustc_output};

#[track_caller]
fn prints_what_rustc_prints(file: &str, input: &str) {
    let expected = rustc_output(file, input);
    assert!(expected.lines().count() > 3);
    let counted =
        Strategy::ALL.iter().map(|strategy| vec!["run", file, "--check-leaks", "--strategy", strategy.name()]);
    for args in counted.chain([vec!["run", file]]) {
        assert_same_lines(&matchwood(&args, input).success(), &expected, |_| format!("{args:?}"));
    }
}

#[test]
fn examples_print_what_rustc_prints() {
    prints_what_rustc_prints("examples/json.mw", include_str!("../../examples/data/planets.json"));
    prints_what_rustc_prints("examples/lambda.mw", include_str!("../../examples/data/church.txt"));
    prints_what_rustc_prints("examples/logs.mw", include_str!("../../examples/data/access.log"));
}

#[test]
fn the_library_does_what_rusts_does() {
    programs_in("tests/peers")
        .iter()
        .for_each(|file| prints_what_rustc_prints(file.to_str().unwrap(), "3 4\n1 2 3\nhello world\n"));
}

#[test]
fn the_tour_runs() {
    let expected = "Mul(Num(6), Var('x')) = 42\nMul(Num(6), Var('y')) fails: `y` has no value\n";
    assert_eq!(matchwood(&["run", "examples/tour.mw", "--check-leaks"], "").success(), expected);
}

#[test]
fn every_workload_is_proved() {
    for file in ["real", "idiomatic", "dispatch", "programs", "further", "skewed"]
        .iter()
        .flat_map(|kind| programs_in(&format!("bench/workloads/{kind}")))
    {
        for strategy in Strategy::ALL {
            let said = matchwood(&["verify", file.to_str().unwrap(), "--strategy", strategy.name()], "").success();
            assert!(said.contains("matches proved") && !said.contains("not proved"), "{file:?}: {said}");
        }
    }
}
