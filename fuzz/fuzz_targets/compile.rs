//! Any bytes, to diagnostics or to machine code, which then runs briefly.

#![no_main]

use std::sync::{Arc, Mutex};
use std::time::Duration;

use matchwood::{Engine, Strategy};

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    let engine = Engine::new()
        .strategy(Strategy::ALL[source.len() % Strategy::ALL.len()])
        .heap_limit(16 << 20)
        .stack_limit(1 << 20)
        .time_limit(Duration::from_millis(10))
        .output(Arc::new(Mutex::new(std::io::sink())));
    match engine.compile("fuzz.mw", source) {
        Ok(program) => drop(program.function::<(), ()>("main").and_then(|main| main.call(()))),
        // Cranelift's verifier reports by an error, and any code that it refuses is our fault.
        Err(error) => assert!(!error.diagnostics().iter().any(|one| one.message.starts_with("cannot generate code"))),
    }
});
