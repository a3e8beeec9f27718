//! Random interpreters. Their counters and stacks are local or lie behind `&mut`, and the arms change them in every way
//! that a copy kept in a register could miss.

use fastrand::Rng;

use super::template::{Templates, expand};

pub(crate) const MACHINE_ITEMS: &str = "
#[derive(Clone, Debug, Default)] struct Core { pc: usize, stack: Vec<i64> }
#[derive(Clone, Debug, Default)] struct Machine { pc: usize, stack: Vec<i64>, core: Core, names: Vec<String>, saved: Vec<Vec<i64>> }
fn spill(stack: &mut Vec<i64>, n: i64) { if n > 0 { spill(stack, n % 4 - 1); stack.push(n); } }
fn unwind(m: &mut Machine, n: i64) { if n > 0 { unwind(m, n % 4 - 1); m.stack.pop(); m.core.stack.push(n); m.pc += 1; } }
fn longer<'a>(a: &'a mut Vec<i64>, b: &'a mut Vec<i64>) -> &'a mut Vec<i64> { if a.len() > b.len() { a } else { b } }
fn through(mut stack: Vec<i64>, n: i64) -> Vec<i64> { spill(&mut stack, n); stack }
";

fn templates(kind: char) -> Templates {
    match kind {
        'S' => (&["m.stack", "m.core.stack", "(*other)", "own"], &["m.stack", "m.core.stack", "(*other)", "own"]),
        'N' => (
            &["step", "3i64", "(m.pc as i64)", "(m.core.pc as i64)"],
            &[
                "$S.pop().unwrap_or(1)",
                "($S.len() as i64)",
                "$S.last().copied().unwrap_or(2)",
                "$S.get(m.pc % 4).copied().unwrap_or(5)",
                "m.names.pop().map_or(0, |name| name.len() as i64)",
                "(($N + $N) % 100)",
                "(match $S[..] { [.., a, b] => (a + b) % 100, _ => 0 })",
            ],
        ),
        _ => (
            &["m.pc += 1;", "m.core.pc = m.pc % 7;", "own.push(step);", "m.stack.push(step);"],
            &[
                "{ let n = $N; $S.push(n); }",
                "{ let (a, b) = ($N, $N); $S.push(a); $S.push(b); }",
                "sum = (sum * 3 + $N) % 1009;",
                "m.pc = $N as usize;",
                "{ let n = $N; m.names.push(n.to_string()); }",
                "{ let n = $N; $S.truncate(n as usize % 4); }",
                "{ let n = $N; $S.extend([n, 1, 2]); }",
                "{ let n = $N; $S.insert(0, n); }",
                "$S.retain(|n| n % 3 != 0);",
                "if let Some(top) = $S.last_mut() { *top = step; }",
                "{ let n = $N; spill(&mut $S, n); }",
                "{ let n = $N; unwind(m, n); }",
                "{ let n = $N; $S = through(std::mem::take(&mut $S), n); }",
                "{ let copy = $S.clone(); m.saved.push(copy); }",
                "$S = m.saved.pop().unwrap_or_default();",
                "if let Some(saved) = m.saved.last_mut() { saved.pop(); std::mem::swap(saved, &mut $S); }",
                "std::mem::swap(&mut m.stack, &mut m.core.stack);",
                "m.core = Core { pc: 2, stack: vec![step; 3] };",
                "if step % 16 == 3 { *m = Machine::default(); }",
                "longer(&mut m.stack, other).pop();",
                "longer(&mut m.core.stack, &mut m.stack).push(step);",
                "{ let chosen = if step % 2 == 0 { &mut m.core.pc } else { &mut m.pc }; *chosen += 2; }",
                "{ let f: &mut dyn FnMut() = &mut || $S.push(7); f(); }",
                "while let Some(n) = $S.pop() { if n % 3 == 0 { break; } sum += n; }",
                "if $N % 2 == 0 { $B } else { continue; }",
            ],
        ),
    }
}

/// Functions of one line each, which print lines that start with their index.
pub(crate) fn machines(rng: &mut Rng, count: usize) -> Vec<String> {
    let machine = |number: usize| {
        let arms: String = (0..5).map(|code| format!("{code} => {{ {} }} ", expand(rng, templates, "$B", 2))).collect();
        let top = expand(rng, templates, "$S.pop().unwrap_or(0)", 0);
        // It calls itself, so that it is not inlined and its state stays behind pointers.
        format!(
            "fn run{number}(m: &mut Machine, other: &mut Vec<i64>, depth: u32) {{ \
            if depth > 0 {{ run{number}(m, other, depth - 1); }} let (mut own, mut sum) = (vec![4i64, 5], 0i64); \
            for step in 0..40i64 {{ match (step * step / 3 + sum) % 6 {{ {arms} _ => sum += {top} }} }} \
            println!(\"{number}: {{sum}} {{own:?}} {{other:?}} {{m:?}}\"); }} \
            fn f{number}() {{ run{number}(&mut Machine::default(), &mut vec![1, 2, 3], 2); }}\n"
        )
    };
    (0..count).map(machine).collect()
}
