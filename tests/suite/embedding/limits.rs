//! The limits on time, on the heap and on results.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use matchwood::{Call, CancelToken, Engine, Error, FaultKind, Value};

use super::meter::measured;
use super::{call, kind, on_a_thread};

const LIMIT: usize = 8 << 20;

#[test]
fn work_on_many_bytes_is_charged_by_its_size() {
    let steps = [
        "s.to_uppercase().len()",
        "s.to_lowercase().len()",
        "format!(\"{s:?}\").len()",
        "format!(\"{s}\").len()",
        "format!(\"{s:>9}\").len()",
        "format!(\"{:.60000}\", 1e-300).len()",
        "format!(\"{:60000}\", n).len()",
        "s.escape_debug().count()",
        "s.parse::<f64>().is_ok() as usize",
        "s.contains(\"12\") as usize",
        "(s == other) as usize",
        "(s < other) as usize",
        "std::str::from_utf8(s.as_bytes()).is_ok() as usize",
        "String::from_utf8_lossy(s.as_bytes()).len()",
        "{ let mut t = s.clone(); t.push('a'); t.len() }",
        "s[1..].to_owned().len()",
    ];
    let function = |(index, step)| {
        format!(
            "fn f{index}(s: String, other: String) {{ let mut n = 0; loop {{ n ^= {step}; print!(\"{{}}\", n % 2); }} }}\n"
        )
    };
    let rounds = Arc::new(Mutex::new(Vec::new()));
    let engine = Engine::new().time_limit(Duration::ZERO).output(rounds.clone());
    let program = engine.compile("steps.mw", steps.iter().enumerate().map(function).collect::<String>()).unwrap();
    let text = "1".repeat(1 << 20);
    for (index, step) in steps.iter().enumerate() {
        let f = program.function::<(&str, &str), ()>(&format!("f{index}")).unwrap();
        assert_eq!((kind(f.call((&text, &text))), rounds.lock().unwrap().len()), (FaultKind::OutOfTime, 0), "{step}");
    }
}

#[test]
fn no_operation_takes_memory_before_it_asks() {
    let steps = [
        "let s = \"\\u{1}\".repeat(3_000_000); format!(\"{s:?}\");",
        "let s = \"\\u{1}\".repeat(3_000_000); s.escape_unicode().count();",
        "vec![0u8; 7_000_000].escape_ascii().count();",
        "String::from_utf8_lossy(&vec![0xffu8; 7_000_000]);",
        "\"ΐ\".repeat(3_500_000).to_uppercase();",
        "let s = \"\\u{7f}\".repeat(3_000_000); panic!(\"{s:?}\");",
        "format!(\"{:60000?}\", vec![0u8; 10_000]);",
        "println!(\"{:60000?}\", vec![0u8; 200_000]);",
        "let mut t = Tree(vec![]); for _ in 0..40 { t = Tree(vec![t.clone(), t]); } format!(\"{t:#?}\");",
        "let mut t = Tree(vec![]); for _ in 0..40 { t = Tree(vec![t.clone(), t]); } count(t);",
        "loop { format!(\"{:?}\", Unfinished); }",
        "count_all(&vec![\"a\".repeat(1000); 100_000]);",
        "make(100_000_000);",
    ];
    #[derive(Value)]
    struct Tree(Vec<Tree>);
    let items = "struct Unfinished;
        impl std::fmt::Debug for Unfinished { fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result { f.debug_list(); Ok(()) } }";
    static ZEROS: [u8; 100_000_000] = [0; _];
    let engine = Engine::new()
        .heap_limit(LIMIT)
        .output(Arc::new(Mutex::new(std::io::sink())))
        .declare::<Tree>()
        .register("count", |tree: Tree| tree.0.len())
        .register("count_all", |all: Vec<String>| all.len())
        .register("make", |length: usize| &ZEROS[..length]);
    let functions = steps.iter().enumerate().map(|(index, step)| format!("fn f{index}() {{ {step} }}\n"));
    let program = engine.compile("steps.mw", functions.collect::<String>() + items).unwrap();
    for (index, step) in steps.iter().enumerate() {
        let f = program.function::<(), ()>(&format!("f{index}")).unwrap();
        let (result, usage) = measured(|| f.call(()));
        assert_eq!(kind(result), FaultKind::OutOfMemory, "{step}");
        assert!(usage.peak < 2 * LIMIT as isize, "{step} took {}", usage.peak);
    }
}

#[test]
fn a_message_is_bounded() {
    let error = call::<(), ()>(Engine::new(), "fn f() { panic!(\"{}\", \"é\".repeat(1_000_000)) }", ()).unwrap_err();
    assert_eq!(error.fault().unwrap().message, "é".repeat(32_768) + "… (1934464 more bytes)");
}

#[test]
fn what_an_earlier_call_left_does_not_count() {
    let source = "fn small(n: u64) -> usize { (0..n).map(Box::new).collect::<Vec<_>>().len() }
        fn big() -> usize { vec![1u8; 1_040_000].len() }";
    let program = Engine::new().heap_limit(1 << 20).compile("script.mw", source).unwrap();
    let (small, big) =
        (program.function::<u64, usize>("small").unwrap(), program.function::<(), usize>("big").unwrap());
    for count in [0, 1, 1_000, 10_000, 20_000] {
        assert_eq!((small.call(count).unwrap(), big.call(()).unwrap()), (count as usize, 1_040_000));
    }
}

#[test]
fn a_result_is_within_the_heap_limit() {
    #[derive(Value)]
    #[expect(clippy::large_enum_variant)]
    enum Lopsided {
        Small,
        Large([u8; 4096]),
    }
    let engine = Engine::new().heap_limit(LIMIT).declare::<Lopsided>().register("take", |all: Vec<Lopsided>| all.len());
    let source = "fn f(n: usize) -> Vec<Lopsided> { vec![Lopsided::Small; n] } fn g(n: usize) -> usize { take(&f(n)) }";
    let program = engine.compile("script.mw", source).unwrap();
    let (f, g) =
        (program.function::<usize, Vec<Lopsided>>("f").unwrap(), program.function::<usize, usize>("g").unwrap());
    let (kinds, usage) = measured(|| [kind(f.call(100_000)), kind(g.call(100_000))]);
    assert!(kinds == [FaultKind::OutOfMemory; 2] && usage.peak < LIMIT as isize);
    assert_eq!((f.call(1_000).unwrap().len(), g.call(1_000).unwrap()), (1_000, 1_000));
}

#[test]
fn a_deep_result_of_large_values_fits_a_small_thread() {
    #[derive(Value)]
    struct Page([u8; 1 << 16], Option<Box<Page>>);
    let source = "fn f(n: u8) -> Box<Page> { Box::new(Page([n; 65536], if n == 0 { None } else { Some(f(n - 1)) })) }";
    let first = on_a_thread(1 << 20, || call::<u8, Box<Page>>(Engine::new().declare::<Page>(), source, 200)).unwrap();
    assert!(std::iter::successors(Some(&first), |page| page.1.as_ref()).map(|page| page.0[9]).eq((0..=200).rev()));
}

#[test]
fn dropping_nested_structs_is_within_the_stack() {
    const DEPTH: usize = 900;
    let structs = (1..=DEPTH).map(|n| format!("struct S{n}(String, S{});\n", n - 1));
    let source = format!(
        "struct S0(String); {} fn f(n: u32) -> usize {{ let all: Vec<S{DEPTH}> = vec![Default::default()]; if n == 0 {{ 0 }} else {{ drop(all); f(n - 1) / 2 + 1 }} }}",
        structs.collect::<String>()
    );
    let f = Engine::new().compile("script.mw", source).unwrap().function::<u32, usize>("f").unwrap();
    for stack in [64 << 10, 256 << 10] {
        assert_eq!(kind(on_a_thread(stack, || f.call(u32::MAX))), FaultKind::StackOverflow);
    }
    assert_eq!(on_a_thread(64 << 20, || f.call(1)).unwrap(), 1);
}

#[test]
fn a_wrong_length_is_called_that() {
    let error = call::<(), [u8; 2]>(Engine::new(), "fn f() -> Vec<u8> { vec![1, 2, 3] }", ()).unwrap_err();
    assert!(matches!(error, Error::WrongLength { expected: 2, found: 3, .. }), "{error}");
}

#[test]
fn another_thread_cancels_a_call() {
    let (started, has_started) = std::sync::mpsc::channel();
    let engine = Engine::new().register("started", move || started.send(()).unwrap());
    let source = "fn f(is_endless: bool) -> u8 { started(); while is_endless {} 7 }";
    let compile = |engine: Engine| engine.compile("script.mw", source).unwrap().function::<bool, u8>("f").unwrap();
    let (deaf, f, token) = (compile(engine.clone()), compile(engine.cancellable()), CancelToken::new());
    assert!(matches!(deaf.call_with(true, Call::new().cancelled_by(&token)), Err(Error::NotCancellable)));
    std::thread::scope(|scope| {
        let caller =
            scope.spawn(|| (kind(f.call_with(true, Call::new().cancelled_by(&token))), f.call(false).unwrap()));
        has_started.recv().unwrap();
        token.cancel();
        assert_eq!(caller.join().unwrap(), (FaultKind::Cancelled, 7));
    });
    assert_eq!(kind(f.call_with(false, Call::new().cancelled_by(&token))), FaultKind::Cancelled);
}
