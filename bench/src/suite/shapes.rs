//! Programs whose one match is hard on a compiler.

use fastrand::Rng;

#[derive(Clone, Copy, Debug)]
pub(super) enum Shape {
    /// Scattered integers.
    Literals,
    /// Disjoint ranges.
    Ranges,
    /// Strings with a common prefix.
    Strings,
    /// Equality on a large enum.
    Pairs,
    /// Each arm tests one flag.
    Diagonal,
    /// Arm `i` tests flags `i` and `n + i`, so a tree that goes from left to right has 2ⁿ nodes.
    Couples,
    /// An or-pattern in every column: 2ⁿ rows if they are multiplied out.
    Alternatives,
    /// Each arm tests three flags at random.
    Tangle,
    /// The pigeonhole principle: the last arm is unreachable, and a proof takes exponential time.
    Pigeons,
}

impl Shape {
    pub(super) fn program(self, n: usize) -> String {
        let (mut rng, mut items) = (Rng::with_seed(1), String::new());
        let each = |pattern: &mut dyn FnMut(usize) -> String| (0..n).map(pattern).collect::<Vec<String>>();
        let (ty, argument, patterns): (String, String, Vec<String>) = match self {
            Self::Literals => {
                ("u32".into(), "7".into(), each(&mut |i| (i as u32).wrapping_mul(0x9e37_79b1).to_string()))
            }
            Self::Ranges => ("u32".into(), "8".into(), each(&mut |i| format!("{}..={}", 10 * i, 10 * i + 6))),
            Self::Strings => ("&str".into(), "\"\"".into(), each(&mut |i| format!("\"route/{}/get\"", 7919 * i))),
            Self::Pairs => {
                items = format!("enum E {{ {} }}", each(&mut |i| format!("V{i}")).join(", "));
                ("(E, E)".into(), "(E::V1, E::V1)".into(), each(&mut |i| format!("(E::V{i}, E::V{i})")))
            }
            Self::Alternatives => {
                let row = |choice: &str| format!("[{}]", vec![choice; n].join(", "));
                (format!("[u8; {n}]"), format!("[5; {n}]"), vec![row("1 | 3"), row("3 | 5")])
            }
            Self::Diagonal => flags(n, (0..n).map(|i| vec![(i, true)])),
            Self::Couples => flags(2 * n, (0..n).map(|i| vec![(i, true), (n + i, true)])),
            Self::Tangle => flags(n, (0..n).map(|_| (0..3).map(|_| (rng.usize(..n), rng.bool())).collect())),
            Self::Pigeons => {
                let homeless = (0..=n).map(|pigeon| (0..n).map(|hole| (pigeon * n + hole, false)).collect());
                let pairs =
                    |hole| (0..=n).flat_map(move |a| (0..a).map(move |b| [a, b].map(|it| (it * n + hole, true))));
                flags(n * (n + 1), homeless.chain((0..n).flat_map(pairs).map(Vec::from)))
            }
        };
        let arms: String =
            patterns.iter().zip(1..).map(|(pattern, value)| format!("{pattern} => {value},\n")).collect();
        let main = format!("fn main() {{ println!(\"{{}}\", pick({argument})); }}");
        format!("{items}\nfn pick(x: {ty}) -> u32 {{ match x {{\n{arms}_ => 0 }} }}\n{main}")
    }
}

/// The type, an argument and the patterns, for rows that each test some of so many flags.
fn flags(count: usize, rows: impl Iterator<Item = Vec<(usize, bool)>>) -> (String, String, Vec<String>) {
    let pattern = |tests: Vec<(usize, bool)>| {
        let mut columns = vec!["_".to_owned(); count];
        tests.into_iter().for_each(|(flag, value)| columns[flag] = value.to_string());
        format!("[{}]", columns.join(", "))
    };
    (format!("[bool; {count}]"), format!("[false; {count}]"), rows.map(pattern).collect())
}
