//! The workloads, beside rustc and the other peers.

use std::path::Path;
use std::process::Command;

use matchwood_bench::{Samples, Table};

use super::{
    Bench, Outcome, geometric_mean, milliseconds, name_of, programs_in, race, race_alike, race_alike_on, times,
};

const KINDS: [&str; 4] = ["real", "idiomatic", "dispatch", "programs"];

pub(super) fn run_times(bench: &Bench) -> Outcome<Vec<Table>> {
    let table_of = |kind: &str| -> Outcome<Table> {
        let mut table = Table::new([
            kind,
            "rustc, ms",
            "auto, ms",
            "auto",
            "cascade",
            "tree",
            "against unchecked",
            "against tuned",
            "MB",
        ]);
        let mut all: Vec<Vec<f64>> = Vec::new();
        for file in programs_in(&format!("bench/workloads/{kind}"))? {
            let input = bench.input_of(&file)?;
            let mut commands: Vec<Command> = ["auto", "cascade", "tree"]
                .map(|strategy| bench.matchwood("run", &file, &["--strategy", strategy]))
                .into();
            commands.extend(
                [bench.rustc(&file)?, bench.rustc_unchecked(&file)?]
                    .into_iter()
                    .chain(bench.rustc_tuned(&file, &input)?),
            );
            let measured = race_alike_on(&input, &mut commands)?;
            let (ours, theirs) = measured.split_at(3);
            let (auto, rustc) = (&ours[0], &theirs[0]);
            let ratios: Vec<f64> = ours
                .iter()
                .map(|ours| rustc.ms() / ours.ms())
                .chain(theirs[1..].iter().map(|other| other.ms() / auto.ms()))
                .collect();
            let cells = (0..5).map(|column| ratios.get(column).copied().map_or(String::new(), times));
            table.row(
                [name_of(&file), milliseconds(rustc.ms()), milliseconds(auto.ms())]
                    .into_iter()
                    .chain(cells)
                    .chain([format!("{} / {}", auto.megabytes(), rustc.megabytes())]),
            );
            all.push(ratios);
        }
        let means = (0..all[0].len()).map(|column| times(geometric_mean(all.iter().map(|ratios| ratios[column]))));
        table.row(["geometric mean".to_owned(), String::new(), String::new()].into_iter().chain(means));
        Ok(table)
    };
    KINDS.into_iter().chain(["further"]).map(table_of).collect()
}

/// From source to first result. The whole program is compiled, and `main` returns at once.
pub(super) fn first_results(bench: &Bench) -> Outcome<Vec<Table>> {
    const SKIP: &str = "{ if std::env::args().count() == 1 { println!(\"ready\"); std::process::exit(0); }";
    let (mut table, mut ratios) = (Table::new(["workload", "rustc, ms", "Matchwood, ms", "sooner"]), Vec::new());
    for kind in KINDS {
        for file in programs_in(&format!("bench/workloads/{kind}"))? {
            let source = std::fs::read_to_string(&file)?;
            let (before, main) = source.split_once("fn main()").ok_or("there is no `main`")?;
            let skipping = bench.write("skipping.mw", &format!("{before}fn main(){}", main.replacen('{', SKIP, 1)))?;
            let mut theirs = Samples::default();
            for _ in 0..3 {
                theirs.time(|| -> Outcome<_> { Ok(bench.rustc(&skipping)?.output()?) })?;
            }
            let [ours] = race([bench.matchwood("run", &skipping, &[])])?;
            let ratio = theirs.best() / ours.ms();
            table.row([name_of(&file), milliseconds(theirs.best()), milliseconds(ours.ms()), times(ratio)]);
            ratios.push(ratio);
        }
    }
    table.row(["geometric mean", "", "", &times(geometric_mean(ratios))]);
    Ok(vec![table])
}

pub(super) fn profile_gain(bench: &Bench) -> Outcome<Vec<Table>> {
    let mut table = Table::new(["workload", "no profile, ms", "profile, ms", "gain"]);
    let profile = bench.write("recorded.profile", "")?.display().to_string();
    for file in [programs_in("bench/workloads/real")?, programs_in("bench/workloads/skewed")?].concat() {
        let input = bench.input_of(&file)?;
        bench.matchwood("run", &file, &["--record-profile", &profile]).stdin(std::fs::File::open(&input)?).output()?;
        let both = race_alike_on(
            &input,
            &mut [bench.matchwood("run", &file, &[]), bench.matchwood("run", &file, &["--profile", &profile])],
        )?;
        let (plain, guided) = (both[0].ms(), both[1].ms());
        table.row([name_of(&file), milliseconds(plain), milliseconds(guided), times(plain / guided)]);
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
