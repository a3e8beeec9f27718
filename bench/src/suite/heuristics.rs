//! Each column heuristic against the optimum, on the project's own matches and on random ones.

use std::path::PathBuf;

use fastrand::Rng;
use matchwood_bench::Table;
use serde_json::Value;

use super::{Bench, Outcome, geometric_mean, programs_in};

const HEURISTICS: [&str; 20] =
    ["N", "L", "R", "f", "d", "b", "a", "l", "r", "n", "p", "q", "qba", "pba", "fdb", "qd", "qr", "qn", "qnr", "pn"];

#[derive(Clone, Copy, PartialEq)]
struct Measures {
    mean_path: f64,
    nodes: f64,
}

pub(super) fn compare(bench: &Bench) -> Outcome<Vec<Table>> {
    let folders =
        ["bench/workloads/dispatch", "bench/workloads/programs", "examples", "tests/cases/run", "tests/cases/hazards"];
    let mut own: Vec<PathBuf> = folders.into_iter().map(programs_in).collect::<Outcome<Vec<_>>>()?.concat();
    // Under some heuristics its tree is too large to build.
    own.retain(|file| !file.ends_with("firewall.mw"));
    let (mut columns, mut headings) = (Vec::new(), vec!["heuristic".to_owned()]);
    for (name, files) in [("own", own), ("random", vec![bench.write("random.mw", &random_matches(300))?])] {
        let optimum = measure(bench, &files, "optimal")?;
        let all: Vec<Vec<Measures>> = HEURISTICS.iter().map(|it| measure(bench, &files, it)).collect::<Outcome<_>>()?;
        let telling: Vec<usize> = (0..optimum.len()).filter(|&at| all.iter().any(|it| it[at] != optimum[at])).collect();
        headings.extend(["path", "nodes"].map(|measure| format!("{measure}, {} {name}", telling.len())));
        for measure in [|it: Measures| it.mean_path, |it: Measures| it.nodes] {
            let ratio =
                |own: &Vec<Measures>| geometric_mean(telling.iter().map(|&at| measure(own[at]) / measure(optimum[at])));
            columns.push(all.iter().map(ratio).collect::<Vec<f64>>());
        }
    }
    let mut table = Table::new(headings);
    for (row, heuristic) in HEURISTICS.iter().enumerate() {
        table.row([format!("`{heuristic}`")].into_iter().chain(columns.iter().map(|it| format!("{:.3}", it[row]))));
    }
    Ok(vec![table])
}

/// A file with errors has no matches.
fn measure(bench: &Bench, files: &[PathBuf], heuristic: &str) -> Outcome<Vec<Measures>> {
    let mut all = Vec::new();
    for file in files {
        let options = ["--strategy=tree", "--emit=json", "--heuristic", heuristic];
        let explained = bench.matchwood("explain", file, &options).output()?;
        if String::from_utf8_lossy(&explained.stderr).contains("too large") {
            return Err(format!("{} is too large under `{heuristic}`", file.display()).into());
        }
        let report: Value = serde_json::from_slice(&explained.stdout).unwrap_or_default();
        let measures =
            |one: &Value| Some(Measures { mean_path: one["mean_path"].as_f64()?, nodes: one["nodes"].as_f64()? });
        all.extend(report["matches"].as_array().into_iter().flatten().filter_map(measures));
    }
    Ok(all)
}

fn random_matches(count: usize) -> String {
    const COLUMNS: [(&str, &[&str]); 4] = [
        ("bool", &["true", "false"]),
        ("Option<bool>", &["None", "Some(_)", "Some(true)", "Some(false)"]),
        ("u8", &["0", "1", "0..=99", "100.."]),
        ("Result<Option<bool>, bool>", &["Ok(None)", "Ok(Some(true))", "Ok(_)", "Err(_)", "Err(false)"]),
    ];
    let mut rng = Rng::with_seed(1);
    let function = |number: usize| {
        let columns: Vec<_> = (0..rng.usize(2..5)).map(|_| COLUMNS[rng.usize(..COLUMNS.len())]).collect();
        let mut arms = String::new();
        for _ in 0..rng.usize(2..8) {
            let row = columns.iter().map(|(_, all)| if rng.u8(..5) < 2 { "_" } else { all[rng.usize(..all.len())] });
            arms += &format!("({}) => {{}} ", row.collect::<Vec<&str>>().join(", "));
        }
        let ty = columns.iter().map(|column| column.0).collect::<Vec<&str>>().join(", ");
        format!("fn f{number}(x: ({ty})) {{ match x {{ {arms} _ => {{}} }} }}\n")
    };
    (0..count).map(function).collect()
}
