//! The tree against the cascade: in whole programs, and as the arms, their depth and the skew of the input grow.

use std::fmt::Write;
use std::time::Duration;

use fastrand::Rng;
use matchwood_bench::{Plan, Study, Table, compare};
use matchwood_frontend::Source;

use super::{Bench, Outcome, milliseconds, name_of, programs_in, race_alike, times};

/// Arms, depth, and the percentage of the inputs that take the first arm. The rest take any arm.
const POINTS: [(usize, usize, usize); 12] = [
    (2, 1, 0),
    (4, 1, 0),
    (16, 1, 0),
    (64, 1, 0),
    (256, 1, 0),
    (16, 2, 0),
    (16, 4, 0),
    (16, 8, 0),
    (64, 1, 50),
    (64, 1, 90),
    (64, 1, 99),
    (64, 1, 100),
];

/// What `matchwood compare` does, with each workload's own input.
pub(super) fn whole_programs(bench: &Bench) -> Outcome<Vec<Table>> {
    let table_of = |kind: &str| -> Outcome<Table> {
        let mut comparisons = Vec::new();
        for file in programs_in(&format!("bench/workloads/{kind}"))? {
            let (source, mut plan) = (Source::new(name_of(&file), std::fs::read_to_string(&file)?)?, Plan::default());
            (plan.runs, plan.budget) = (10, Duration::from_secs(30));
            plan.set_input(std::fs::read(bench.input_of(&file)?)?);
            let compared = matchwood_jit::with_compiler_stack(&source, plan.stack_bytes(), || {
                compare(&source, &plan, &mut |_| {})
            });
            let comparison = compared.map_err(|error| error.message)?;
            comparison.disagreement().map_or(Ok(()), Err)?;
            comparisons.push(comparison);
        }
        Ok(Study::new(comparisons).ok_or("there are no workloads")?.summary())
    };
    ["real", "idiomatic"].into_iter().map(table_of).collect()
}

pub(super) fn tree_against_cascade(bench: &Bench) -> Outcome<Vec<Table>> {
    let mut table = Table::new(["arms", "depth", "skew, %", "cascade, ms", "backtrack", "tree", "auto"]);
    for (arms, depth, skew) in POINTS {
        let file = bench.write("a.mw", &program(arms, depth, skew)?)?;
        let under = |strategy: &str| bench.matchwood("run", &file, &["--strategy", strategy]);
        let [cascade, others @ ..] = race_alike(["cascade", "backtrack", "tree", "auto"].map(under))?;
        let point = [arms.to_string(), depth.to_string(), skew.to_string(), milliseconds(cascade.ms())];
        table.row(point.into_iter().chain(others.map(|other| times(cascade.ms() / other.ms()))));
    }
    Ok(vec![table])
}

/// Each arm is `depth` scattered literals, with few enough choices in a column that arms share prefixes.
fn program(arms: usize, depth: usize, skew: usize) -> Outcome<String> {
    let (mut rng, choices) = (Rng::with_seed(1), (arms as f64).powf(1.0 / depth as f64).ceil().max(2.0) as usize);
    let mut numbers: Vec<usize> = (0..choices.pow(depth as u32)).collect();
    rng.shuffle(&mut numbers);
    let (mut keys, mut cases) = (String::new(), String::new());
    for (arm, number) in numbers[..arms].iter().enumerate() {
        let key: Vec<usize> = (0..depth).map(|column| 1009 * (number / choices.pow(column as u32) % choices)).collect();
        let key = format!("{key:?}").replace('[', "(").replace(']', ",)");
        write!(keys, "{key}, ")?;
        writeln!(cases, "{key} => sum.rotate_left({}) ^ {arm},", 1 + arm % 63)?;
    }
    let ty = format!("({})", "u32, ".repeat(depth));
    Ok(format!(
        "static KEYS: [{ty}; {arms}] = [{keys}];
        fn main() {{
            let (mut random, mut sum, mut inputs) = (0x2545_f491_4f6c_dd1d_u64, 1u64, Vec::new());
            for _ in 0..200_000 {{
                random = random.wrapping_mul(6364136223846793005).wrapping_add(1);
                let is_first = (random >> 20) % 100 < {skew};
                inputs.push(KEYS[if is_first {{ 0 }} else {{ (random >> 40) as usize % {arms} }}]);
            }}
            for _ in 0..50 {{
                for &input in &inputs {{ sum = match input {{ {cases} _ => 0 }}; }}
            }}
            println!(\"{{sum}}\");
        }}"
    ))
}
