//! How the compiler copes with size.

use matchwood_bench::Table;

use super::shapes::Shape;
use super::{Bench, Outcome, milliseconds, race, times};

pub(super) fn stress(bench: &Bench) -> Outcome<Vec<Table>> {
    let mut large = Table::new(["shape", "check 5,000, ms", "check 50,000, ms", "growth", "run at", "run, ms", "MB"]);
    for shape in [Shape::Literals, Shape::Ranges, Shape::Strings, Shape::Pairs] {
        let (few, many) = (bench.write("a.mw", &shape.program(5_000))?, bench.write("b.mw", &shape.program(50_000))?);
        let (size, file) = if let Shape::Pairs = shape { ("5,000", &few) } else { ("50,000", &many) };
        let commands = [("check", &few), ("check", &many), ("run", file)];
        let [few, many, run] = race(commands.map(|(action, file)| bench.matchwood(action, file, &[])))?;
        let checks = [milliseconds(few.ms()), milliseconds(many.ms()), times(many.ms() / few.ms())];
        let runs = [size.to_owned(), milliseconds(run.ms()), run.megabytes()];
        large.row([format!("{shape:?}").to_lowercase()].into_iter().chain(checks).chain(runs));
    }
    let mut hard = Table::new(["shape", "check, ms", "run, ms", "MB"]);
    for (shape, size) in [
        (Shape::Diagonal, 300),
        (Shape::Couples, 60),
        (Shape::Alternatives, 50),
        (Shape::Tangle, 80),
        (Shape::Pigeons, 10),
    ] {
        let file = bench.write("a.mw", &shape.program(size))?;
        let [check, run] = race(["check", "run"].map(|action| bench.matchwood(action, &file, &[])))?;
        let name = format!("{shape:?} {size}").to_lowercase();
        hard.row([name, milliseconds(check.ms()), milliseconds(run.ms()), run.megabytes()]);
    }
    Ok(vec![large, hard])
}

pub(super) fn functions(bench: &Bench) -> Outcome<Vec<Table>> {
    let (mut table, mut before) = (Table::new(["functions", "compile and run, ms", "growth", "MB"]), None);
    for count in [100, 1_000, 10_000] {
        // A binary tree of calls, so that all are reachable.
        let function = |i: usize| {
            let call = |child: usize| if child < count { format!("f{child}(x / 2, Some(y))") } else { "1".to_owned() };
            let (left, right) = (call(2 * i + 1), call(2 * i + 2));
            let arms =
                format!("(0, _) => {i}, (1..=9, Some(y)) => {left}, (_, Some(y)) if y > {i} => {right} + 1, _ => x");
            format!("fn f{i}(x: u64, y: Option<u64>) -> u64 {{ match (x, y) {{ {arms} }} }}\n")
        };
        let main = "fn main() { println!(\"{}\", f0(std::env::args().count() as u64 + 99, Some(99))); }";
        let file = bench.write("a.mw", &((0..count).map(function).collect::<String>() + main))?;
        let [run] = race([bench.matchwood("run", &file, &[])])?;
        let growth = before.replace(run.ms()).map_or_else(String::new, |before| times(run.ms() / before));
        table.row([count.to_string(), milliseconds(run.ms()), growth, run.megabytes()]);
    }
    Ok(vec![table])
}
