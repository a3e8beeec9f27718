//! The limits on compiling.

use std::time::Duration;

use matchwood::{Engine, Error};

use super::call;

#[test]
fn constants_that_mention_each_other_are_shared() {
    let levels: String = (1..=60).map(|n| format!("const T{n}: T = T::Node(&T{0}, &T{0});\n", n - 1)).collect();
    let source = format!(
        "enum T {{ Leaf, Node(&'static T, &'static T) }} const T0: T = T::Leaf; {levels}
        fn height(t: &T) -> u8 {{ match t {{ T::Leaf => 0, T::Node(_, right) => 1 + height(right) }} }}
        fn f() -> u8 {{ height(&T60) }}"
    );
    assert_eq!(call::<(), u8>(Engine::new().constant_limit(1 << 20), &source, ()).unwrap(), 60);
    let as_pattern = Engine::new().compile("script.mw", source + "fn g(t: T) -> bool { matches!(t, T60) }");
    assert!(as_pattern.unwrap_err().to_string().contains("too large for a pattern"));
}

#[test]
fn constants_have_one_budget() {
    let tables = |count: usize, bytes: usize| {
        let table =
            |n| format!("static T{n}: [u8; {bytes}] = [{n}; {bytes}]; fn f{n}(at: usize) -> u8 {{ T{n}[at] }}\n");
        (0..count).map(table).collect::<String>()
    };
    let engine = Engine::new().constant_limit(1 << 20);
    assert!(engine.compile("script.mw", tables(3, 300_000)).is_ok());
    for source in [tables(4, 300_000), tables(100, 1 << 29)] {
        let error = engine.compile("script.mw", source).unwrap_err().to_string();
        assert!(error.contains("more than the limit of 1048576 bytes") && error.contains("script.mw:"), "{error}");
    }
}

#[test]
fn a_compile_can_be_bounded() {
    let slow = "const fn spin() -> u8 { loop {} } const N: u8 = spin(); fn f() {}";
    let error = Engine::new().compile_time_limit(Duration::from_micros(1)).compile("script.mw", slow).unwrap_err();
    assert!(matches!(error, Error::CompileTimeout(_)), "{error}");
    let patient = Engine::new().compile_time_limit(Duration::MAX);
    assert_eq!(patient.compile("script.mw", "fn f() { g() }").unwrap_err().diagnostics().len(), 1);
    assert_eq!(call::<(), u8>(patient, "fn f() -> u8 { 1 }", ()).unwrap(), 1);
}
