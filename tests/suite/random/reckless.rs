//! Random functions that keep `&mut`s about, and free what they point into, with no thought for conflicts.
//!
//! Every number that they store is below 100, so a larger one has come from freed memory.

use fastrand::Rng;

use super::template::{Templates, expand};

pub(crate) const RECKLESS_ITEMS: &str = "
interface Ask { fn now() -> u64; }
struct Odd;
impl Odd { fn eq(&self, _other: &Self) -> bool { @Ask.now() % 2 == 1 } }
fn twice() -> u64 { @Ask.now(); @Ask.now() }
fn make(n: u64) -> (bool, Vec<u64>) { ((n % 2 == 0), [n % 100, 1].to_vec()) }
fn fresh() -> Vec<u64> { [1, 2].to_vec() }
fn renew(items: &mut Vec<u64>) -> u64 { *items = fresh(); 0 }
fn add(target: &mut u64, n: u64) -> u64 { *target = (*target + n) % 100; *target }
fn both(a: &mut Vec<u64>, b: &mut u64) -> u64 { *a = fresh(); *b }
fn first(items: &[u64], n: u64) -> u64 { (items[0] + n) % 100 }
fn head(items: &mut Vec<u64>) -> &mut u64 { &mut items[0] }
fn either<T>(is_first: bool, a: T, b: T) -> T { if is_first { a } else { b } }
fn put<T>(slot: &mut T, value: T) { *slot = value; }
fn run(f: &mut dyn FnMut() -> u64) -> u64 { f() }
struct Holder<'a>(&'a mut u64);
trait Lend { fn lend(&mut self) -> &mut u64; }
impl Lend for Vec<u64> { fn lend(&mut self) -> &mut u64 { &mut self[0] } }
impl Lend for Holder<'_> { fn lend(&mut self) -> &mut u64 { self.0 } }
fn show(n: u64) -> u64 { print!(\" {n}\"); n }
";

fn templates(kind: char) -> Templates {
    match kind {
        'N' => (
            &["n", "1", "show(*@p)", "show(@v[0])", "show(@q[0])", "show(@s[0])", "@ Ask.now()", "twice()"],
            &[
                "(($N + $N) % 100)",
                "{ $B $N }",
                "renew(&mut $V)",
                "add($P, $N)",
                "both(&mut $V, $P)",
                "first(&$V, $N)",
                "first(@s, $N)",
                "show($V[$I])",
                "(match $N { @ Ask.now() => { $B resume($N) } x => x })",
                "(match $N { @ Ask.now() if $C => resume(2), @ Ask.now() => $N, x => x })",
                "(match $V[$I] { _ if $C => 0, ref x => show(*x) })",
                "(match &mut $V[..] { [x, ..] if $C => show(*x), [.., y] => { $B show(*y) } _ => 0 })",
                "run(&mut || $N)",
                "{ let mut f = || $N; $B f() }",
                "{ let p = $P; let mut f = move || show(*p); $B f() }",
                "{ let mut d: Box<dyn Lend> = Box::new(Holder($P)); $B show(*d.lend()) }",
                "$V.iter_mut().map(|x| { $B show(*x) }).next().unwrap_or(0)",
                "(match odd { Odd => $N, _ => $N })",
                "(match $V.first_mut() { Some(x) if $C => show(*x), _ => 0 })",
            ],
        ),
        'I' => (&["0"], &["($N * 0) as usize"]),
        'C' => (&["n % 2 == 0", "n > 1"], &["$N % 2 == 1", "{ $B false }", "{ $B true }"]),
        'V' => (&["@v", "@v", "(*@q)", "grid[0]", "boxed.1"], &["grid[$I]"]),
        'P' => (
            &["&mut *@p", "&mut @v[0]", "&mut @s[0]"],
            &[
                "&mut $V[$I]",
                "(if $C { $P } else { $P })",
                "{ $B $P }",
                "head(&mut $V)",
                "either($C, $P, $P)",
                "(&mut $V as &mut dyn Lend).lend()",
                "$V.iter_mut().next().unwrap()",
                "vec![$P, $P].pop().unwrap()",
                "Some($P).map(|p| p).unwrap()",
            ],
        ),
        _ => (
            &[
                "@v = fresh();",
                "show(*@p);",
                "*@p = 7;",
                "*@q = fresh();",
                "@s[0] = 3;",
                "@p = &mut @v[0];",
                "",
                "",
                "",
            ],
            &[
                "@p = $P;",
                "@q = &mut $V;",
                "@s = &mut $V[..];",
                "$V = fresh();",
                "$V[$I] = $N;",
                "*@p = $N;",
                "$V.push($N);",
                "grid = [fresh()].to_vec();",
                "boxed = Box::new(make($N));",
                "show($N);",
                "{ let mut own = fresh(); @p = &mut own[0]; $B }",
                "if let (true, ref mut own) = make($N) { @p = &mut own[0]; }",
                "if let [x, rest @ ..] = &mut $V[..] { @p = x; $B }",
                "{ let view = &$V[..]; $B show(view[0]); }",
                "{ let view = &*@s; $B show(view[0]); }",
                "for x in $V.iter_mut() { $B show(*x); break; }",
                "put(&mut @p, $P);",
                "{ let mut f = |p| @p = p; f($P); $B }",
                "{ let mut all = Vec::new(); all.push($P); $B show(*all[0]); }",
                "{ let mut map = std::collections::HashMap::new(); map.insert(1, $P); $B show(**map.entry(1).or_insert($P)); }",
                "{ let cell = std::cell::RefCell::new(fresh()); let mut held = cell.borrow_mut(); @p = &mut held[0]; $B }",
                "for _ in 0..2 { $B }",
                "if $C { $B } else { $B }",
                "std::mem::swap(&mut v0, &mut $V);",
            ],
        ),
    }
}

/// Functions of one line each, which print a line that starts with their index.
pub(crate) fn reckless_functions(rng: &mut Rng, count: usize) -> Vec<String> {
    let locals = "let (mut v0, mut v1, mut grid, mut boxed) = (fresh(), fresh(), [fresh()].to_vec(), Box::new(make(n))); \
        let (mut h0, mut h1, mut h2, mut h3, mut h4, mut h5) = (1, 2, fresh(), fresh(), fresh(), fresh()); \
        let (mut p0, mut p1) = (&mut h0, &mut h1); let (mut q0, mut q1) = (&mut h2, &mut h3); \
        let (mut s0, mut s1) = (&mut h4[..], &mut h5[..]); let odd: Odd | u8 = Odd;";
    let function = |number: usize| {
        let depth = rng.u32(1..4);
        let body = expand(rng, templates, "$B $B", depth).replace("@ Ask", "@Ask");
        let run = format!("match g{number}(n) {{ @Ask.now() => resume(n), _ => println!() }}");
        format!("fn f{number}(n: u64) {{ print!(\"{number}:\"); {run} }} fn g{number}(n: u64) {{ {locals} {body} }}\n")
    };
    (0..count).map(function).collect()
}
