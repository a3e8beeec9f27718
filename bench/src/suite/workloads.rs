//! The workloads, beside rustc and the other peers.

use std::path::Path;
use std::process::Command;

use matchwood_bench::{Samples, Table};

use super::{Bench, Outcome, geometric_mean, milliseconds, name_of, programs_in, race, race_alike, times};

const KINDS: [&str; 2] = ["dispatch", "programs"];

pub(super) fn run_times(bench: &Bench) -> Outcome<Vec<Table>> {
    let table_of = |kind: &str| -> Outcome<Table> {
        let mut table = Table::new([kind, "rustc, ms", "cascade", "backtrack", "tree", "auto", "auto, ms", "MB"]);
        let mut all: Vec<[f64; 4]> = Vec::new();
        for file in programs_in(&format!("bench/workloads/{kind}"))? {
            let under = |strategy: &str| bench.matchwood("run", &file, &["--strategy", strategy]);
            let [rustc, ours @ ..] =
                race_alike([bench.rustc(&file)?, under("cascade"), under("backtrack"), under("tree"), under("auto")])?;
            let (ratios, auto) = (ours.each_ref().map(|ours| rustc.ms() / ours.ms()), &ours[3]);
            let ends = [milliseconds(auto.ms()), format!("{} / {}", auto.megabytes(), rustc.megabytes())];
            table.row([name_of(&file), milliseconds(rustc.ms())].into_iter().chain(ratios.map(times)).chain(ends));
            all.push(ratios);
        }
        let means = (0..4).map(|strategy| times(geometric_mean(all.iter().map(|ratios| ratios[strategy]))));
        table.row(["geometric mean".to_owned(), String::new()].into_iter().chain(means));
        Ok(table)
    };
    KINDS.into_iter().chain(["further"]).map(table_of).collect()
}

/// From source to first result. The whole program is compiled, and `main` returns at once.
pub(super) fn first_results(bench: &Bench) -> Outcome<Vec<Table>> {
    const SKIP: &str = "fn main() {\n    if std::env::args().count() == 1 { return println!(\"ready\"); }";
    let (mut table, mut ratios) = (Table::new(["workload", "rustc, ms", "Matchwood, ms", "sooner"]), Vec::new());
    for kind in KINDS {
        for file in programs_in(&format!("bench/workloads/{kind}"))? {
            let skipping = bench.write("skipping.mw", &std::fs::read_to_string(&file)?.replace("fn main() {", SKIP))?;
            let mut theirs = Samples::default();
            for _ in 0..3 {
                theirs.time(|| -> Outcome<_> { Ok(bench.rustc(&skipping)?.output()?) })?;
            }
            let [ours] = race([bench.matchwood("run", &skipping, &[])])?;
            let ratio = theirs.median() / ours.ms();
            table.row([name_of(&file), milliseconds(theirs.median()), milliseconds(ours.ms()), times(ratio)]);
            ratios.push(ratio);
        }
    }
    table.row(["geometric mean", "", "", &times(geometric_mean(ratios))]);
    Ok(vec![table])
}

pub(super) fn profile_gain(bench: &Bench) -> Outcome<Vec<Table>> {
    let mut table = Table::new(["workload", "strategy", "no profile, ms", "profile, ms", "gain"]);
    let profile = bench.write("recorded.profile", "")?.display().to_string();
    for file in programs_in("bench/workloads/skewed")? {
        bench.matchwood("run", &file, &["--record-profile", &profile]).output()?;
        for strategy in ["tree", "auto"] {
            let options = ["--strategy", strategy, "--profile", &profile];
            let [plain, guided] = race_alike([2, 4].map(|count| bench.matchwood("run", &file, &options[..count])))?;
            let gain = times(plain.ms() / guided.ms());
            table.row([name_of(&file), strategy.to_owned(), milliseconds(plain.ms()), milliseconds(guided.ms()), gain]);
        }
    }
    Ok(vec![table])
}

pub(super) fn peers(bench: &Bench) -> Outcome<Vec<Table>> {
    let mut table = Table::new(["workload", "peer", "peer, ms", "auto, ms", "auto is"]);
    for (file, peer, task) in [
        ("bench/workloads/dispatch/keywords.mw", "phf", "keywords"),
        ("bench/workloads/dispatch/entities.mw", "phf", "entities"),
        ("bench/workloads/programs/calls.mw", "Roto", "bench/peers/calls.roto"),
        ("bench/peers/shapes.mw", "Roto", "bench/peers/shapes.roto"),
    ] {
        let (file, mut command) = (Path::new(file), Command::new("target/peers/release/peers"));
        command.arg(task);
        let [theirs, ours] = race_alike([command, bench.matchwood("run", file, &[])])?;
        let ratio = times(theirs.ms() / ours.ms());
        table.row([name_of(file), peer.to_owned(), milliseconds(theirs.ms()), milliseconds(ours.ms()), ratio]);
    }
    Ok(vec![table])
}
