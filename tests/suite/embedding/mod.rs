//! The library, as a host uses it.

mod compiling;
mod faults;
mod host;
mod instances;
mod limits;
mod meter;
mod nesting;
mod soak;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use matchwood::{Engine, Error, FaultKind, OwnedValue, Position, Value};

fn call<Args: Value, Output: OwnedValue>(engine: Engine, source: &str, args: Args) -> Result<Output, Error> {
    engine.compile("script.mw", source)?.function::<Args, Output>("f")?.call(args)
}

fn fault(engine: Engine, source: &str) -> FaultKind {
    call::<(), ()>(engine, source, ()).unwrap_err().fault().expect("the script compiles").kind
}

#[track_caller]
fn kind<T>(result: Result<T, Error>) -> FaultKind {
    match result {
        Err(Error::Fault(fault)) => fault.kind,
        other => panic!("no fault: {:?}", other.err()),
    }
}

fn on_a_thread<T: Send>(stack: usize, work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| {
        std::thread::Builder::new().stack_size(stack).spawn_scoped(scope, work).unwrap().join().unwrap()
    })
}

#[derive(Value, Clone, Debug, PartialEq)]
enum Shape {
    Empty,
    Circle(f64),
    Group { name: String, parts: Vec<Shape>, first: Option<Box<Shape>> },
}

const SHAPE: &str =
    "enum Shape { Empty, Circle(f64), Group { name: String, parts: Vec<Shape>, first: Option<Box<Shape>> } }";

#[test]
fn values_cross_both_ways() {
    fn round_trip<T: OwnedValue + Clone + PartialEq + std::fmt::Debug>(ty: &str, value: T) {
        let source = format!("{SHAPE} fn f(x: {ty}) -> {ty} {{ mirror(x) }} fn mirror(x: {ty}) -> {ty} {{ x }}");
        assert_eq!(call::<(T,), T>(Engine::new(), &source, (value.clone(),)).unwrap(), value);
    }
    round_trip("(i8, u64, f32, bool, char)", (-128i8, u64::MAX, 1.5f32, true, '🪵'));
    round_trip("Vec<Option<String>>", vec![Some("é".repeat(9)), None, Some(String::new())]);
    round_trip("Result<[i16; 2], ()>", Ok::<[i16; 2], ()>([-1, 2]));
    round_trip(
        "(Vec<bool>, Vec<char>, Vec<f32>, [i16; 0])",
        (vec![true, false], vec!['é', '🪵'], vec![0.5f32; 999], [0i16; 0]),
    );
    round_trip("(Vec<&u8>, Vec<Box<u16>>, Box<[u32]>)", (vec![Box::new(1u8), Box::new(2)], vec![3u16, 4], vec![5u32]));
    round_trip("Vec<Vec<String>>", vec![vec![], vec!["a".repeat(600), "b".to_owned()]]);
    let ages = BTreeMap::from([("ash".to_owned(), vec![1u8]), ("elm".to_owned(), vec![])]);
    round_trip("std::collections::HashMap<String, Vec<u8>>", ages.clone());
    round_trip("std::collections::BTreeMap<&str, &[u8]>", HashMap::<String, Vec<u8>>::from_iter(ages));
    round_trip("std::collections::BTreeSet<u32>", HashSet::<u32>::from_iter(0..999));
    let parts = vec![Shape::Empty, Shape::Circle(2.0)];
    round_trip("Shape", Shape::Group { name: "g".to_owned(), parts, first: Some(Box::new(Shape::Circle(0.5))) });

    let source = "fn f(text: &str, at: &[usize]) -> &str { &text[at[0]..at[1]] }";
    assert_eq!(call::<(&str, &[usize]), String>(Engine::new(), source, ("matchwood", &[5, 9])).unwrap(), "wood");
}

#[test]
fn signatures_are_checked() {
    let source = "enum Shape { Empty } fn f(x: u8) -> u8 { x } fn g(s: Shape) {} fn h<T>(x: T) {} fn m(x: &mut u8) {}";
    let program = Engine::new().compile("script.mw", source).unwrap();
    let errors = [
        (program.function::<u16, u8>("f").err(), "`u8` where the host has `u16`"),
        (program.function::<(u8, u8), u8>("f").err(), "the host has `(u8, u8)`"),
        (program.function::<Shape, ()>("g").err(), "`Shape` is `Empty()` in the script"),
        (program.function::<u8, ()>("h").err(), "generic"),
        (program.function::<u8, ()>("m").err(), "cannot cross"),
        (program.function::<(), ()>("nothing").err(), "no function `nothing`"),
    ];
    for (error, words) in errors {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(words)), "{error:?}");
    }
}

#[test]
fn diagnostics_are_data_and_text() {
    let error = Engine::new().compile("rules.mw", "fn f(b: bool) {\n    match b { true => {} }\n}").unwrap_err();
    let [diagnostic] = error.diagnostics() else { panic!("{error}") };
    assert_eq!((diagnostic.code, diagnostic.position), (Some("E0123"), Some(Position { line: 2, column: 5 })));
    assert!(error.to_string().contains("--> rules.mw:2:5"), "{error}");
}

#[test]
fn host_functions_are_called_and_their_panics_caught() {
    let engine = Engine::new().register("shout", |text: String, times: usize| {
        assert!(times > 0, "not at all");
        vec![text.to_uppercase(); times]
    });
    let program = engine.compile("script.mw", "fn f(n: usize) -> String { shout(\"hi\", n).join(\" \") }").unwrap();
    let f = program.function::<usize, String>("f").unwrap();
    let error = f.call(0).unwrap_err();
    assert!(error.fault().unwrap().kind == FaultKind::HostPanic && error.to_string().contains("not at all"));
    assert_eq!(f.call(2).unwrap(), "HI HI");
}

#[test]
fn a_host_function_may_call_a_script() {
    let inner = Engine::new().compile("inner.mw", "fn f(n: u8) -> String { (n + 200).to_string() }").unwrap();
    let inner = inner.function::<u8, String>("f").unwrap();
    let engine = Engine::new().register("inner", move |n: u8| inner.call(n).ok());
    let source = "fn f() -> String { let own = vec![1]; format!(\"{:?} {:?} {own:?}\", inner(99), inner(1)) }";
    assert_eq!(call::<(), String>(engine, source, ()).unwrap(), "None Some(\"201\") [1]");
}

#[test]
fn a_fault_frees_what_the_call_held() {
    let source = "fn f(at: usize) -> u8 { let big = vec![vec![1u8; 100]; 1]; let more = vec![2u8; 600_000]; big[at][0] + more[0] }";
    let program = Engine::new().heap_limit(1 << 20).compile("script.mw", source).unwrap();
    let f = program.function::<usize, u8>("f").unwrap();
    for _ in 0..100 {
        assert_eq!(f.call(1).unwrap_err().fault().unwrap().kind, FaultKind::Panic);
        assert_eq!(f.call(0).unwrap(), 3);
    }
}

#[test]
fn limits_end_runaway_scripts() {
    let timed = || Engine::new().time_limit(Duration::from_millis(20));
    assert_eq!(fault(timed(), "fn f() { loop {} }"), FaultKind::OutOfTime);
    assert_eq!(
        fault(timed(), "fn f() { g(99); } fn g(n: u8) { if n > 0 { g(n - 1); g(n - 1); } }"),
        FaultKind::OutOfTime
    );
    let hoard = "fn f() { let mut all = Vec::new(); loop { all.push(Box::new(1)); } }";
    assert_eq!(fault(Engine::new().heap_limit(1 << 20), hoard), FaultKind::OutOfMemory);
    assert_eq!(fault(Engine::new(), "fn f() { let v = vec![0u64; usize::MAX / 4]; }"), FaultKind::OutOfMemory);
}

#[test]
fn the_stack_limit_fits_a_small_thread() {
    let program =
        Engine::new().compile("script.mw", "fn f(n: u64) -> u64 { if n == 0 { 0 } else { f(n - 1) / 2 + 1 } }");
    let f = program.unwrap().function::<u64, u64>("f").unwrap();
    let small = std::thread::Builder::new().stack_size(64 << 10).spawn(move || (f.call(1 << 40), f.call(3)));
    let (deep, shallow) = small.unwrap().join().unwrap();
    assert_eq!((deep.unwrap_err().fault().unwrap().kind, shallow.unwrap()), (FaultKind::StackOverflow, 1));
}

#[test]
fn a_result_too_deep_for_the_host_is_an_error() {
    let nest = "s = Shape::Group { name: String::new(), parts: vec![s], first: None };";
    let source = format!("{SHAPE} fn f() -> Shape {{ let mut s = Shape::Empty; for _ in 0..2000 {{ {nest} }} s }}");
    assert!(matches!(call::<(), Shape>(Engine::new(), &source, ()), Err(Error::TooDeep)));
}

#[test]
fn the_world_is_closed_until_it_is_opened() {
    let uses = [
        "std::fs::read_to_string(\"Cargo.toml\").unwrap();",
        "std::env::args().count();",
        "std::io::read_to_string(std::io::stdin());",
        "std::process::exit(3);",
    ];
    for body in uses {
        assert_eq!(fault(Engine::new(), &format!("fn f() {{ {body} }}")), FaultKind::Denied);
    }
    let output = Arc::new(Mutex::new(Vec::new()));
    let open = Engine::new().allow_files().allow_exit().arguments(["a"]).input(&b""[..]).output(output.clone());
    assert_eq!(fault(open, &format!("fn f() {{ print!(\"hello\"); {} }}", uses.concat())), FaultKind::Exit(3));
    assert_eq!(*output.lock().unwrap(), b"hello");
}

#[test]
fn threads_share_a_function_that_outlives_its_program() {
    let source = "static NAMES: [&str; 2] = [\"a\", \"b\"]; fn f(n: usize) -> String { NAMES[n % 2].repeat(n) }";
    let f = Engine::new().compile("script.mw", source).unwrap().function::<usize, String>("f").unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..2000).for_each(|n| assert_eq!(f.call(n).unwrap(), ["a", "b"][n % 2].repeat(n))));
        }
    });
}
