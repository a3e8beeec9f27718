//! Past a limit comes an error that names it.

use crate::support::matchwood;

const MANY: usize = 200_000;

fn run(source: &str) -> crate::support::Ran {
    let ran = matchwood(&["run", "-"], source);
    assert!(ran.err.len() < 4000, "{} bytes of diagnostics", ran.err.len());
    ran
}

#[test]
fn deep_nesting() {
    let nested =
        |open: &str, inside: &str, close: &str, depth: usize| open.repeat(depth) + inside + &close.repeat(depth);
    let shapes = |depth: usize| {
        [
            format!("fn main() {{ let x = {}; }}", nested("(", "1", ")", depth)),
            format!("fn main() {}", nested("{", "", "}", depth)),
            format!("fn main() {{ let {} = 1; }}", nested("(", "x", ")", depth)),
            format!("fn main() {{ let x: {} = None; }}", nested("Option<", "u8", ">", depth)),
            format!("fn main() {{ let x = {}; }}", nested("!", "true", "", depth)),
            format!("fn main() {{ {} }}", nested("match 1 { _ => ", "()", "}", depth)),
        ]
    };
    shapes(200).iter().for_each(|source| drop(run(source).success()));
    shapes(MANY).iter().for_each(|source| run(source).fails(1, "nest"));
}

#[test]
fn long_chains() {
    let sum = |terms: usize| format!("fn main() {{ let x = 1; print!(\"{{}}\", 0{}); }}", " + x".repeat(terms));
    let choice = |arms: usize| {
        let chain: String = (0..arms).map(|arm| format!("if x == {arm} {{ {arm} }} else ")).collect();
        format!("fn f(x: u32) -> u32 {{ {chain} {{ 0 }} }} fn main() {{ print!(\"{{}}\", f(777)); }}")
    };
    assert_eq!(run(&sum(2000)).success(), "2000");
    assert_eq!(run(&choice(2000)).success(), "777");
    run(&sum(MANY)).fails(1, "too long");
    run(&choice(20_000)).fails(1, "too long");
}

#[test]
fn things_without_end() {
    let cases = [
        ("fn main() { let a = [0u64; 1 << 44]; }", "too large"),
        ("struct S { next: Option<S> } fn main() {}", "contains itself"),
        ("fn f<T>(x: T) { f((x, x)) } fn main() { f(1) }", "too large"),
        ("fn f<T>(x: T) { f(Some(x)) } fn main() { f(1) }", "never ends"),
        ("const A: u8 = B; const B: u8 = A; fn main() {}", "itself"),
        ("type A = Vec<B>; type B = A; fn main() {}", "itself"),
    ];
    cases.iter().for_each(|(source, words)| run(source).fails(1, words));
}

#[test]
fn a_guard_that_would_run_for_too_many_alternatives() {
    let guarded = |count: usize| {
        let (pattern, value) = ("(1, _) | (_, 1), ".repeat(count), format!("[(1, 1); {count}]"));
        format!(
            "fn main() {{ let mut n = 0; match {value} {{ [{pattern}] if count(&mut n) => {{}} _ => print!(\"{{n}}\") }} }}"
        ) + "fn count(n: &mut u32) -> bool { *n += 1; false }"
    };
    assert_eq!(run(&guarded(8)).success(), "256");
    run(&guarded(16)).fails(1, "too many combinations");
}

#[test]
fn large_flat_programs() {
    let each = |line: fn(usize) -> String| (0..10_000).map(line).collect::<String>();
    let arms = each(|arm| format!("{} if y > 0 => y * {arm} + 1,\n", 7 * arm));
    let source = format!("fn f(x: u32, y: u32) -> u32 {{ match x {{ {arms} _ => 0 }} }}");
    assert_eq!(run(&(source + "fn main() { for x in [14, 15] { print!(\"{} \", f(x, 5)); } }")).success(), "11 0 ");

    let source =
        format!("{} fn main() {{ {} }}", each(|n| format!("fn name{n}() {{}}\n")), each(|n| format!("nmae{n}();\n")));
    let errors = matchwood(&["check", "-", "--error-format=json"], source).diagnostics();
    let has_help = |error: &serde_json::Value| error["rendered"].as_str().unwrap().contains("did you mean");
    assert_eq!((errors.len(), has_help(&errors[0]), has_help(&errors[9_999])), (10_000, true, false));
}

#[test]
fn a_huge_line_gives_a_short_diagnostic() {
    run(&format!("fn main() {{ let a = [{}true]; }}", "1, ".repeat(MANY))).fails(1, "1:600022");
}

#[test]
fn memory_is_reused_and_running_out_is_a_message() {
    let churn = "fn main() { let mut n = 0; for i in 0..40_000 { let v = vec![Box::new(i); 8]; \
        let big = vec![i as u8; 50_000 + i]; n += v.len() + big.len(); } print!(\"{n}\"); }";
    assert_eq!(matchwood(&["run", "-", "--heap-limit", "4"], churn).success(), "2800300000");
    let hoard = "fn main() { let mut s = String::from(\"x\"); loop { s = s.clone() + &s; } }";
    matchwood(&["run", "-", "--heap-limit", "64"], hoard).fails(101, "out of memory");
}

#[test]
fn endless_macros_bounds_and_constants() {
    for (source, words) in [
        ("macro_rules! m { () => { m!() } } fn main() { m!() }", "limit"),
        ("macro_rules! m { ($($t:tt)*) => { m!($($t)* $($t)*) } } fn main() { m!(a) }", "limit"),
        ("trait T { fn f() {} } impl<A> T for A where Vec<A>: T {} fn main() { <u8 as T>::f() }", "never ends"),
        (
            "trait T { type O; } impl T for u8 { type O = <u8 as T>::O; } fn main() { let x: <u8 as T>::O = 1; }",
            "never ends",
        ),
        ("fn f<T>(t: T) { f(Some(t)) } fn main() { f(1) }", "limit"),
        ("const fn spin() -> u8 { loop {} } const N: u8 = spin(); fn main() {}", "steps"),
        ("const fn deep(n: u64) -> u64 { deep(n + 1) + 1 } const N: u64 = deep(0); fn main() {}", "cannot evaluate"),
    ] {
        run(source).fails(1, words);
    }
}

#[test]
fn module_files() {
    let scratch = crate::support::Scratch::new();
    let main = scratch.file("main.mw", "mod part; fn main() { print!(\"{}\", part::N) }");
    matchwood(&["run", &main], "").fails(1, "part.mw");
    scratch.file("part.mw", "pub const N: u8 = 7;");
    assert_eq!(matchwood(&["run", &main], "").success(), "7");
    let error = matchwood::Engine::new().compile(&main, "mod part;").err().unwrap().to_string();
    assert!(error.contains("does not allow"), "{error}");
    scratch.file("part.mw", "pub const N: u8 = 7; #[path = \"part.mw\"] mod again;");
    matchwood(&["run", &main], "").fails(1, "itself");
}
