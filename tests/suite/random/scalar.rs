//! Random functions on numbers, with the branches, loops and checks that the optimiser would like to be rid of.
//! Many of them overflow or index out of bounds on some arguments.

use fastrand::Rng;

use super::template::{Templates, expand};

fn templates(kind: char) -> Templates {
    match kind {
        'N' => (
            &["@n", "@n", "@p.0", "1i32", "(-3i32)", "100i32"],
            &[
                "($N + $N)",
                "(@n - 1)",
                "($N / $N)",
                "($N % 7)",
                "($N >> 3)",
                "($N & 63)",
                "($N ^ $N)",
                "$N.wrapping_mul($N)",
                "($U as i32)",
                "($U as i8 as i32)",
                "($N.cmp(&$N) as i32)",
                "(if $C { $N } else { $N })",
                "(if $C { @n } else { @n })",
                "(if $C { link.0 } else { link.1 })",
                "(match $U { 0 => $N, 1..=9 | 200 => @n, 10 | 77 => 5, 255 if $C => 6, _ => $N })",
                "(match @o { Some(x) if $C => x as i32, _ => $N })",
            ],
        ),
        'U' => (
            &["@u", "@u", "@p.1", "2u8", "77u8"],
            &["($N as u8)", "(@u + 1)", "($U / 2 + $U % 16)", "bytes[$I]", "(if $C { @u } else { $U })"],
        ),
        'I' => (&["@i", "3usize"], &["($U as usize % 8)", "($U as usize / 31)", "($N as usize & 7)", "(@i + 1)"]),
        'C' => (
            &["@n < @n", "@u > 9", "@c", "@i < 7", "@n & 1 == 0"],
            &["($N <= $N)", "($U == $U)", "($C && $C)", "($C || $C)", "!($C)", "@o.is_some()"],
        ),
        _ => (
            &[
                "@n = @n;",
                "@u = @u;",
                "@c = !@c;",
                "@i = @i;",
                "@p = @p;",
                "(n0, n1) = (n1, n0);",
                "{ let x = @n; @n = x ^ @n; @n = x; }",
                "@o = Some(@u);",
                "@o = None;",
            ],
            &[
                "@n = $N;",
                "@u = $U;",
                "@c = $C;",
                "@i = $I;",
                "@p.1 = $U;",
                "bytes[$I] = $U;",
                "link.1 = $N;",
                "{ let old = @n; let x = $N; add(&mut @n, x); @n ^= old; }",
                "if $C { $B }",
                "if $C { $B } else { $B }",
                "if $C { $B } else if $C { $B } else { $B }",
                "if u0 > 0 { u0 -= 1; }",
                "if i0 < bytes.len() { @u = bytes[i0]; i0 += 1; }",
                "for i in 0..$I { @i = i; $B if $C { break; } }",
                "for &byte in &bytes[$I..].to_vec() { if byte > @u { @u = byte; } else { $B } }",
            ],
        ),
    }
}

/// One to a line, each from an `i32` and a `u8` to a `String`.
pub(crate) fn scalar_functions(rng: &mut Rng, count: usize) -> Vec<String> {
    let locals = "let (mut n0, mut n1, mut u0, mut u1, mut i0, mut i1) = (n, u as i32, u, n as u8, u as usize % 8, 0); \
        let (mut c0, mut c1, mut p0, mut p1, mut o0, mut o1) = (n > 0, u < 5, (n, u), (7i32, 7u8), Some(u), None::<u8>); \
        let (mut bytes, mut link) = ([u, 1, 200, 255, 0, 10, n as u8, 9], Box::new((n, 2i32)));";
    let function = |number: usize| {
        // What is not shown is dead after its last use.
        let mut shown = ["n0", "n1", "u0", "u1", "i0", "i1", "c0", "c1", "p0", "p1", "o0", "o1", "bytes", "link"];
        rng.shuffle(&mut shown);
        let (shown, body) = (shown[..rng.usize(3..12)].join(", "), expand(rng, templates, "$B $B", 3));
        format!("fn f{number}(n: i32, u: u8) -> String {{ {locals} {body} format!(\"{{:?}}\", ({shown})) }}\n")
    };
    let mut functions: Vec<String> = (0..count).map(function).collect();
    functions.push("fn add(to: &mut i32, more: i32) { *to = to.wrapping_add(more) }\n".to_owned());
    functions
}
