//! Random functions of the kind that people write: constant aggregates and slices of them, loops and branches between
//! uses, nested places, `&mut` locals, and operands with effects. Nothing is cloned to please the borrow checker, so
//! rustc refuses some.
//!
//! No vector is ever empty, and every number stays small, so nothing panics.

use fastrand::Rng;

use super::template::{Templates, expand};

pub(crate) const EVERYDAY_ITEMS: &str = "
#[derive(Clone, Debug, PartialEq)] struct Point { x: i64, y: i64 }
#[derive(Clone, Debug, PartialEq)] struct Table { at: Point, row: Vec<i64>, grid: [[i64; 2]; 2], next: Option<Box<Point>> }
const PRIMES: [i64; 4] = [2, 3, 5, 7];
const NAMED: &[i64] = &[9, 8];
fn at(index: i64, length: usize) -> usize { index.rem_euclid(length as i64) as usize }
fn note(log: &mut Vec<i64>, value: i64) -> i64 { if log.len() < 40 { log.push(value); } value }
fn bump(target: &mut i64) -> i64 { *target = (*target + 1) % 100; *target }
fn total(items: &[i64]) -> i64 { let mut sum = 0; for i in 0..items.len() { sum += items[i]; } sum % 100 }
fn mean(items: &[i64]) -> i64 { let mut sum = 0; for x in items { sum += x; } sum / items.len() as i64 }
fn scale(items: &mut [i64], by: i64) { for i in 0..items.len() { items[i] = (items[i] * by + total(items)) % 100; } }
fn grow(items: &mut Vec<i64>, value: i64) -> i64 { if items.len() < 9 { items.push(value); } items.len() as i64 }
fn larger<'a>(a: &'a mut i64, b: &'a mut i64) -> &'a mut i64 { if *a >= *b { a } else { b } }
fn twice(mut f: impl FnMut(i64) -> i64) -> i64 { let once = f(1); f(once) }
fn adder(by: i64) -> Box<dyn Fn(i64) -> i64> { Box::new(move |n| (n + by) % 100) }
trait Slots { fn slot(&mut self) -> &mut i64; fn weight(&self) -> i64 { 1 } fn step(&mut self) -> i64 { let by = self.weight(); *self.slot() = by; bump(self.slot()) } }
impl Slots for Point { fn slot(&mut self) -> &mut i64 { &mut self.y } }
impl Slots for Table { fn slot(&mut self) -> &mut i64 { &mut self.row[0] } fn weight(&self) -> i64 { self.width() } }
impl std::ops::Add<i64> for &Point { type Output = i64; fn add(self, n: i64) -> i64 { (self.x + n) % 100 } }
struct Pen<'a> { ink: &'a mut i64, page: &'a mut Vec<i64> }
impl Pen<'_> { fn write(&mut self) -> &mut Self { grow(self.page, bump(self.ink)); self } }
type Shared = std::rc::Rc<std::cell::RefCell<Vec<i64>>>;
type Held<'a> = std::cell::RefMut<'a, Vec<i64>>;
fn spend(mut held: Held, n: i64) -> i64 { grow(&mut held, n); total(&held) }
fn hold(shared: &Shared) -> Held<'_> { shared.borrow_mut() }
impl Table {
    fn width(&self) -> i64 { self.row.len() as i64 }
    fn plus(&self, n: i64) -> i64 { (self.at.x + n) % 100 }
    fn shift(&mut self, by: i64) -> i64 { self.at.x = (self.at.x + by) % 100; self.at.y }
}
";

fn templates(kind: char) -> Templates {
    match kind {
        'N' => (
            &["@n", "1i64", "2i64", "13i64", "@t.at.x", "@p.y", "@a[1]", "PRIMES[2]", "@x[0]", "(@x.len() as i64)"],
            &[
                "(($N + $N) % 100)",
                "(($N * $N) % 100)",
                "(($N - $N) % 100)",
                "total($X)",
                "mean($X)",
                "($X.len() as i64)",
                "{ let s = $X; s[at($N, s.len())] }",
                "note(&mut log, $N)",
                "bump(&mut $P)",
                "grow(&mut $W, $N)",
                "{ @n = $N; $N }",
                "@t.shift($N)",
                "@t.plus($N)",
                "@t.width()",
                "$P",
                "(if $C { $N } else { $N })",
                "(match $X { [] => $N, [one] => *one, [first, .., last] => (first + last) % 100 })",
                "(match ($N, $N) { (0, k) | (k, 1) => k, (a, b) if a < b => $N, _ => $N })",
                "(match &@t.next { Some(point) => point.x, None => $N })",
                "[$N, $N, $N][at($N, 3)]",
                "(Point { y: $N, x: $N }).x",
                "$X.get(at($N, 5)).copied().unwrap_or($N)",
                "twice(|e| (e + $N) % 100)",
                "{ let mut f = || $N; (f() + f()) % 100 }",
                "{ let f = move |e: i64| (e + @n + @p.x) % 100; f($N) }",
                "adder($N)($N)",
                "$D.step()",
                "(&@p + $N)",
                "($X.iter().map(|e| (e + $N) % 100).filter(|&e| e != 2 || $C).sum::<i64>() % 100)",
                "$X.iter().flat_map(|_| NAMED).zip($X).fold(0, |sum, (a, b)| (sum + a * b) % 100)",
                "cell.replace($N)",
                "{ let (n, r) = ($N, $R); let n = grow(&mut $G, n); n }",
                "{ let (n, r) = ($N, $R); let n = spend($G, n); n }",
                "{ let r = $R; let n = total(&r.borrow()); n }",
                "{ let r = $R; let n = std::mem::replace(&mut $G[0], 3); n }",
                "{ let r = $R; let mut held = $G; let all = &mut *held; let s = &all[..]; let n = note(&mut log, s[0]); all.push(n); total(all) }",
                "{ let c = std::cell::RefCell::new(k.clone()); let n = c.borrow_mut().shift($N); n }",
                "{ let c = std::cell::RefCell::new(k.clone()); c.borrow_mut().row = $V; let n = c.borrow().width(); n }",
                "{ let c = std::cell::OnceCell::new(); let n = total(c.get_or_init(|| $V)); n }",
            ],
        ),
        'C' => (&["@n % 2 == 0", "@n > 3"], &["$N < $N", "$X == $X", "($C && $C)", "($C || $C)", "$X.contains(&$N)"]),
        'P' => (
            &["@n", "@p.x", "@t.at.y", "@a[2]", "@w[0]", "@t.row[0]"],
            &[
                "@a[at($N, 3)]",
                "@t.grid[at($N, 2)][at($N, 2)]",
                "@w[at($N, 1)]",
                "*$D.slot()",
                "*larger(&mut $P, &mut $P)",
            ],
        ),
        'D' => (&["@p", "@t"], &["(if $C { &mut @p as &mut dyn Slots } else { &mut @t })"]),
        // A cell that may die as soon as it is borrowed, and a guard of the cell `r`.
        'R' => (&["@r.clone()", "Shared::new(vec![n, 2].into())"], &["Shared::new($V.into())"]),
        'G' => (
            &["r.borrow_mut()", "hold(&r)", "r.try_borrow_mut().unwrap()"],
            &["(1, $G).1", "Some($G).unwrap()", "vec![$G].pop().unwrap()", "(*Box::new($G))"],
        ),
        // A sequence that the compiler knows, and so may share.
        'K' => {
            (&["[1i64, 2, 3]", "[4i64; 2]", "vec![5i64, 6]", "{ PRIMES }"], &["[$K][0]", "($K, 1).0", "Box::new($K)"])
        }
        'W' => (&["@w", "@t.row"], &["@w"]),
        'X' => (
            &["@x", "(&@c[..])", "(&k.row[..])", "(&PRIMES[..])", "NAMED", "(&k.grid[1][..])", "(&@c[1..])"],
            &["(&$W[..])", "(&@a[..])", "(&$X[..1])", "(if $C { $X } else { $X })", "(&@c[at($N, 2)..])"],
        ),
        'V' => (&["vec![4i64, 5, 6]", "vec![8i64]", "@c.clone()"], &["vec![$N, $N]", "$X.to_vec()", "vec![$N; 3]"]),
        _ => (
            &[
                "n0 = (n0 + 1) % 100;",
                "@x = &@c[..];",
                "@x = &k.row;",
                "@a.swap(0, 2);",
                "log.push(@n);",
                "@p = Point { x: 1, y: 2 };",
            ],
            &[
                "$P = $N;",
                "{ $P += $N; n0 %= 100; }",
                "$W = $V;",
                "@a = [$N, $N, $N];",
                "(n0, n1) = ($N, $N);",
                "@t.next = Some(Box::new(Point { x: $N, ..@p }));",
                "if let Some(point) = &mut @t.next { point.x = $N; }",
                "@t = Table { row: $V, ..k.clone() };",
                "{ let @x = $X; $B note(&mut log, total(x0) + total(x1)); }",
                "{ let (c, mut other) = (vec![1i64, 2, 3], Vec::new()); let s = &c[..]; for i in 0..s.len() { other.push(s[i]); $B } note(&mut log, total(&other)); }",
                "{ let c = Table { row: vec![1, 2, 3, 4, 5, 6], ..k.clone() }; let s = &c.row[..]; $B note(&mut log, mean(s)); }",
                "{ let r = &mut $P; *r = $N; if $C { bump(r); } }",
                "{ let r = if $C { &mut n0 } else { &mut n1 }; *r = note(&mut log, 4); }",
                "{ let r = &mut @t; r.at.x = r.row[0]; r.shift(3); r.grid[1][0] = r.width(); }",
                "{ let r = &mut $W[..]; r[0] = total(r); scale(r, 2); let s = &*r; note(&mut log, s[0]); r[0] = 1; }",
                "scale(&mut $W, $N);",
                "{ let s = &mut $K[..]; scale(s, $N); log.push(total(s)); }",
                "if let [ref mut first, ..] = $K[..] { log.push(bump(first)); }",
                "scale(&mut @a[1..], $N);",
                "for e in $W.iter_mut() { *e = (*e + 1) % 100; }",
                "std::mem::swap(&mut w0, &mut @t.row);",
                "if let [first, rest @ ..] = &mut $W[..] { *first = total(rest); }",
                "if $C { $B } else { $B }",
                "if $C { $B }",
                "{ let mut f = |e: i64| { $P = e; grow(&mut $W, e) }; f(3); n1 = f(n % 2); }",
                "{ let mut all: Vec<Box<dyn FnMut()>> = vec![Box::new(|| n0 = 4), Box::new(|| { bump(&mut $P); })]; for f in &mut all { f() } }",
                "Pen { ink: &mut $P, page: &mut $W }.write().write();",
                "for e in [&mut $P, &mut $P] { bump(e); }",
                "$W.iter_mut().zip($X).for_each(|(a, b)| *a = (*a + b) % 100);",
                "{ let (low, high) = $W.split_at_mut(1); high.iter_mut().for_each(|e| std::mem::swap(e, &mut low[0])); }",
                "@r = if $C { r0.clone() } else { Shared::new($V.into()) };",
                "{ let r = $R; let mut held = $G; held[0] = cell.get(); scale(&mut held, 2); }",
                "{ let r = $R; for e in $G.iter_mut() { *e = note(&mut log, *e); } }",
                "{ let r = $R; let mut held = $G; held.push(2); log.extend(held.iter()); drop(held); }",
                "{ let r = $R; let mut all = vec![$G]; for held in &mut all { held.push(n); log.push(total(held)); } drop(all); }",
                "for i in 0..@x.len() { let e = i as i64; note(&mut log, e); if $C { continue; } $B }",
                "for &e in $X { n1 = (n1 + e) % 100; if $C { break; } $B }",
                "{ let mut i = 0; while i < $X.len() && i < 4 { $B i += 1; } }",
                "match $N { 0 => { $B } 1..=9 if $C => { $B } _ => { $B } }",
                "if $C && @n == 5 { return; }",
            ],
        ),
    }
}

/// Functions of one line each, which print a line that starts with their index.
pub(crate) fn everyday_functions(rng: &mut Rng, count: usize) -> Vec<String> {
    let locals = "let (c0, c1, mut log) = (vec![1i64, 2, 3], vec![7i64, 7, 0, 4], Vec::new()); \
        let k = Table { at: Point { x: 3, y: 4 }, row: vec![6, 5, 4], grid: [[1, 2], [3, 4]], next: None }; \
        let (mut n0, mut n1, mut x0, mut x1) = (n, 3i64, &c0[..], &c1[1..]); \
        let (mut a0, mut a1, mut w0, mut w1) = ([1i64, 2, 3], [n; 3], vec![5i64, 6], vec![n]); \
        let (cell, mut r0) = (&std::cell::Cell::new(n), Shared::new(vec![n].into())); let mut r1 = r0.clone(); \
        let (mut p0, mut p1, mut t0, mut t1) = (Point { x: 0, y: 9 }, Point { x: n, y: n }, k.clone(), k.clone());";
    let function = |number: usize| {
        let mut shown = ["n0", "n1", "x0", "x1", "a0", "a1", "w0", "w1", "p0", "p1", "t0", "t1"];
        rng.shuffle(&mut shown);
        let print =
            format!("println!(\"{number}: {{:?}}\", ((log, cell, r0, r1), {}));", shown[..rng.usize(1..10)].join(", "));
        let depth = rng.u32(1..4);
        format!("fn f{number}(n: i64) {{ {locals} {} {print} }}\n", expand(rng, templates, "$B $B", depth))
    };
    (0..count).map(function).collect()
}
