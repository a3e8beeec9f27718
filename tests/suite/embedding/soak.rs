//! Random programs under small limits, on several threads.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use matchwood::{Engine, FaultKind};

use super::meter::measured;
use super::on_a_thread;
use crate::random::{adapter_chains, heap_program, seeded};

/// Each takes as much of something as it is told to.
const GREEDY: &str = r#"
    fn hoard(n: usize) { let mut all = Vec::new(); for i in 0..n { all.push(i.to_string().repeat(i % 90)); } }
    fn sink(n: usize) -> usize { let own = vec![n]; if n == 0 { 0 } else { sink(n - 1) / 2 + own[0] } }
    fn shout(n: usize) { println!("{:#?}", vec![Some("é\n".repeat(n % 999).to_uppercase()); n % 99]); }
    fn knot(n: usize) {
        struct Knot(std::cell::RefCell<Option<std::rc::Rc<Knot>>>, Vec<u8>);
        let knot = std::rc::Rc::new(Knot(None.into(), vec![0; n % 9999]));
        *knot.0.borrow_mut() = Some(knot.clone());
    }
    fn greedy(which: u8, n: usize) { match which { 0 => hoard(n), 1 => _ = sink(n), 2 => shout(n), _ => knot(n) } }
    fn entry(which: u8, n: usize) { if which < 4 { greedy(which, n) } else { main() } }"#;

#[test]
fn the_host_survives_and_its_memory_stays_flat() {
    let mut rng = seeded();
    let seeds: Vec<u64> = (0..4).map(|_| rng.u64(..)).collect();
    let kinds: Vec<FaultKind> = std::thread::scope(|scope| {
        let threads: Vec<_> =
            seeds.iter().map(|&seed| scope.spawn(move || on_a_thread(512 << 10, || soak(seed)))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    for kind in [FaultKind::OutOfMemory, FaultKind::StackOverflow] {
        assert!(kinds.contains(&kind));
    }
}

fn soak(seed: u64) -> Vec<FaultKind> {
    let (mut rng, mut kinds, mut kept) = (fastrand::Rng::with_seed(seed), Vec::new(), 0);
    for round in 0..4 {
        let source = match round % 2 {
            0 => heap_program(&mut rng, 6).concat(),
            _ => adapter_chains(&mut rng, 3).concat() + "use std::collections::*; fn main() { f0(); f1(); f2(); }",
        };
        let heap = 1 << rng.u32(10..20);
        let engine = Engine::new()
            .heap_limit(heap)
            .stack_limit(1 << rng.u32(8..20))
            .time_limit(Duration::from_micros(1 << rng.u32(6..14)))
            .output(Arc::new(Mutex::new(std::io::sink())));
        let entry = engine.compile("soak.mw", source + GREEDY).unwrap().function::<(u8, usize), ()>("entry").unwrap();
        for _ in 0..500 {
            let (which, amount) = (rng.u8(..6), 1 << rng.u32(..24));
            let (kind, usage) = measured(|| entry.call((which, amount)).err().map(|error| error.fault().unwrap().kind));
            kinds.extend(kind.filter(|kind| !kinds.contains(kind)));
            kept += usage.left;
            assert!(
                usage.peak < 2 * heap as isize + (512 << 10) && kept < 1 << 20,
                "seed {seed}: {} and {kept}",
                usage.peak
            );
        }
    }
    kinds
}
