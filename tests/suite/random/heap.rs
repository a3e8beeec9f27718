//! Random programs that build, share, change and take apart heap values, and that rustc accepts.
//!
//! Every variable is cloned where it is read, or else assigned again at once.

use fastrand::Rng;

use super::template::{Templates, expand};

const PRELUDE: &str = "
#[derive(Clone, Debug, PartialEq)]
enum Tree { Leaf, Word(String), Many(Vec<Tree>), Pair(Box<Tree>, i64, Box<Tree>) }
#[derive(Clone, Debug, PartialEq)]
struct Record { name: String, tree: Tree, items: Vec<String> }
use Tree::*;
fn size(tree: &Tree) -> i64 {
    match tree {
        Leaf => 0,
        Word(word) => word.len() as i64,
        Many(all) => { let mut sum = 1; for one in all { sum += size(one); } sum }
        Pair(left, _, right) => 1 + size(left) + size(right),
    }
}
fn mirror(tree: Tree) -> Tree {
    match tree { Pair(left, n, right) => Pair(Box::new(mirror(*right)), n, left), other => other }
}
fn grow(tree: &mut Tree, word: &str) {
    match tree {
        Leaf => *tree = Word(word.to_string()),
        Word(own) => own.push_str(word),
        Many(all) => all.push(Word(word.to_string())),
        Pair(left, n, _) => { *n += 1; grow(left, word) }
    }
}
fn longer(a: String, b: String) -> String { if a.len() > b.len() { a } else { b } }
fn second(mut items: Vec<String>) -> Option<String> { let last = items.pop()?; Some(items.pop()? + &last) }
fn join(items: &[String]) -> String {
    match items { [] => String::new(), [first, rest @ ..] => join(rest) + first }
}
fn cut(text: String) -> String { if text.len() > 20 { text[..6].to_string() } else { text } }
fn prune(tree: Tree) -> Tree { if size(&tree) > 30 { Leaf } else { tree } }
";

fn templates(kind: char) -> Templates {
    match kind {
        'N' => (
            &["@n", "1i64", "2i64", "7i64"],
            &["(($N + $N) % 9)", "size(&$T)", "($S.len() as i64)", "($V.len() as i64)"],
        ),
        'C' => (
            &["@n % 2 == 0", "@n > 1"],
            &["$S == $S", "$T != $T", "$N < $N", "matches!($T, Pair(..) | Leaf)", "$V.is_empty()"],
        ),
        'S' => (
            &["@s.clone()", "@r.name.clone()", "String::from(\"ab\")", "String::new()"],
            &[
                "cut($S + &$S)",
                "longer($S, $S)",
                "cut(join(&$V))",
                "second($V).unwrap_or($S)",
                "cut(format!(\"{}-{}\", $N, $S))",
                "$R.name",
                "(if $C { $S } else { $S })",
                "(match $T { Word(w) | Pair(Word(w), ..) | Pair(_, _, Word(w)) if w.len() > 1 => w.clone(), _ => $S })",
                "(match ($S, $S) { (a, _) | (_, a) if a.len() % 2 == 1 => a, (_, b) => b })",
            ],
        ),
        'V' => (
            &["@v.clone()", "@r.items.clone()", "Vec::<String>::new()"],
            &["vec![$S, $S, $S]", "vec![$S; 2]", "$R.items", "{ let mut x = $V; x.push($S); x }"],
        ),
        'T' => (
            &["@t.clone()", "@r.tree.clone()", "Leaf"],
            &[
                "Word($S)",
                "prune(Many(vec![$T, $T]))",
                "prune(Pair(Box::new($T), $N, Box::new($T)))",
                "mirror($T)",
                "(match $T { Pair(l, n, _) if n > 1 => *l, Pair(_, _, r) => *r, Many(mut m) => m.pop().unwrap_or(Leaf), x => x })",
                "'b: { let x = $T; if $C { break 'b x; } $T }",
            ],
        ),
        'R' => (&["@r.clone()"], &["(Record { name: $S, tree: $T, items: $V })", "(Record { tree: $T, ..$R })"]),
        _ => (
            &[
                "n0 += 1;",
                "std::mem::swap(&mut s0, &mut s1);",
                "t0 = mirror(t0);",
                "s1 = longer(s1, s0.clone());",
                "@v.pop();",
                "@s.push('x');",
            ],
            &[
                "@n = $N;",
                "@s = $S;",
                "@t = $T;",
                "@v = $V;",
                "@r = $R;",
                "@r.tree = $T;",
                "{ let x = $S; @v.push(x); }",
                "{ let x = $S; @r.items.insert(0, x); }",
                "{ let x = $S; grow(&mut @t, &x); }",
                "{ let x = $S; grow(&mut @r.tree, &x); }",
                "{ let x = $S; if let [first, .., last] = &mut @v[..] { *first = x; last.push('y'); } }",
                "{ let x = $T; if let Pair(l, _, r) = &mut @t { std::mem::swap(l, r); **l = x; } }",
                "{ let x = $T; @t = std::mem::replace(&mut @r.tree, x); }",
                "for x in @v.iter_mut() { x.push('z'); }",
                "if $C { $B } else { $B }",
                "for x in $V { if $C { continue; } $B if $C { break; } @s = x; }",
                "for _ in 0..2 { let x = $T; $B if $C { @t = x; } }",
                "match $T { Word(w) if $C => { $B @s = w; } Many(m) => for x in m { @t = x; }, _ => { $B } }",
                "{ let Record { name, items, .. } = $R; $B @s = name; @v = items; }",
                "{ let x = $S; if @n == 7 { return Some(x); } }",
                "if $C { @s = second(vec![$S; (@n % 4 + 1) as usize])?; }",
            ],
        ),
    }
}

/// The functions, each of which prints lines that start with its index, and then the rest of the program.
pub(crate) fn heap_program(rng: &mut Rng, count: usize) -> Vec<String> {
    let locals = "let (mut n0, mut n1, mut s0, mut s1) = (n, 3i64, n.to_string(), String::from(\"q\"));
        let (mut v0, mut v1, mut t0) = (vec![s0.clone(), s1.clone()], vec![s1.clone(); 3], Word(s0.clone()));
        let mut t1 = Pair(Box::new(t0.clone()), n, Box::new(Many(vec![Leaf, t0.clone()])));
        let mut r0 = Record { name: s1.clone(), tree: t1.clone(), items: v0.clone() };
        let mut r1 = r0.clone();";
    let function = |number: usize| {
        // What is not printed dies early, and so is moved.
        let mut shown = ["n0", "n1", "s0", "s1", "v0", "v1", "t0", "t1", "r0", "r1"];
        rng.shuffle(&mut shown);
        let print = format!("println!(\"{number}: {{:?}}\", ({}));", shown[..rng.usize(2..10)].join(", "));
        format!(
            "fn f{number}(n: i64) -> Option<String> {{\n{locals}\n{}\n{print} None }}\n",
            expand(rng, templates, "$B\n$B\n$B", 3)
        )
    };
    let mut parts: Vec<String> = (0..count).map(function).collect();
    let calls: String = (0..count).map(|number| format!("println!(\"{number}: {{:?}}\", f{number}(n));")).collect();
    parts.push(format!("{PRELUDE}fn main() {{ for n in 0..8 {{ {calls} }} }}"));
    parts
}
