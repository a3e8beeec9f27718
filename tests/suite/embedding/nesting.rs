//! Calls that a host function makes, and the stack that it has.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use matchwood::{Call, CancelToken, Engine, FaultKind, Function, HostError};

use super::meter::measured;
use super::{call, kind, on_a_thread};

/// The script's `f`, which `back` calls again.
fn looped(engine: Engine, source: &str) -> Function<u64, u64> {
    let again: Arc<OnceLock<Function<u64, u64>>> = Arc::default();
    let own = again.clone();
    let engine = engine.register("back", move |n: u64| Ok::<u64, HostError>(own.get().unwrap().call(n)?));
    again.get_or_init(|| engine.compile("script.mw", source).unwrap().function("f").unwrap()).clone()
}

#[test]
fn recursion_through_the_host_meets_the_stack_limit() {
    let source =
        "fn f(n: u64) -> u64 { let own = n.to_string(); if n == 50 { 0 } else { back(n + 1) + own.len() as u64 } }";
    for engine in [Engine::new().stack_limit(1 << 20), Engine::new().stack_limit(8 << 20)] {
        let f = looped(engine, source);
        let (result, usage) = measured(|| f.call(51));

        assert_eq!(kind(result), FaultKind::StackOverflow);
        assert!(usage.peak < 64 << 20, "{}", usage.peak);
        assert_eq!(f.call(0).unwrap(), 90);
    }
}

#[test]
fn a_nested_call_has_what_is_left_of_the_heap() {
    let source = "fn f(n: u64) -> u64 { let own = vec![1u8; 300_000]; (if n == 0 { 0 } else { back(n - 1) }) + own[n as usize] as u64 }";
    let f = looped(Engine::new().heap_limit(1 << 20), source);
    assert_eq!((f.call(2).unwrap(), kind(f.call(3)), f.call(2).unwrap()), (3, FaultKind::OutOfMemory, 3));
}

#[test]
fn a_nested_call_ends_when_the_outer_one_must() {
    let spin =
        Engine::new().cancellable().compile("inner.mw", "fn f() { loop {} }").unwrap().function::<(), ()>("f").unwrap();
    let (token, source) = (CancelToken::new(), "fn f(cancels: bool) { spin(cancels) }");
    let own = token.clone();
    let engine = Engine::new().cancellable().register("spin", move |cancels: bool| {
        cancels.then(|| own.cancel());
        Ok::<(), HostError>(spin.call(())?)
    });
    assert_eq!(
        kind(call::<bool, ()>(engine.clone().time_limit(Duration::from_millis(20)), source, false)),
        FaultKind::OutOfTime
    );
    let f = engine.compile("outer.mw", source).unwrap().function::<bool, ()>("f").unwrap();
    assert_eq!(kind(f.call_with(true, Call::new().cancelled_by(&token))), FaultKind::Cancelled);
}

#[test]
fn a_host_function_has_the_stack_that_was_promised() {
    let hungry = || std::hint::black_box(&mut [1u8; 3 << 20])[5];
    let source = "fn f(n: u32) -> u8 { if n == 0 { hungry() } else { f(n - 1) / 2 + 1 } }";
    let engine = Engine::new().host_stack(16 << 20).register("hungry", hungry);
    assert_eq!(on_a_thread(256 << 10, || call::<u32, u8>(engine, source, 100)).unwrap(), 1);
}
