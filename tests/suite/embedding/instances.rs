//! State between calls.

use std::sync::Arc;

use matchwood::{Engine, Error, FaultKind, Opaque, Program};

use super::kind;
use super::meter::measured;

const TALLY: &str = "
    use std::collections::HashMap;
    struct Tally { counts: HashMap<String, u8>, bulk: Vec<u64>, scale: Box<dyn Fn(u8) -> u32> }
    impl Tally {
        fn new(bulk: usize, factor: u32) -> Self {
            Self { counts: HashMap::new(), bulk: vec![0; bulk], scale: Box::new(move |n| n as u32 * factor) }
        }
        fn add(&mut self, word: &str, by: u8) -> u8 {
            self.bulk[0] += 1;
            let count = self.counts.entry(word.to_owned()).or_default();
            *count += by;
            *count
        }
        fn get(&self, word: &str) -> Option<u32> { self.counts.get(word).map(|&n| (self.scale)(n)) }
        fn churn(&mut self, n: u64) -> usize { (0..n).map(Box::new).collect::<Vec<_>>().len() }
        fn grow(&mut self, n: usize) { self.bulk = vec![0; n]; }
        fn finish(self) {}
    }
    struct Other;
    impl Other { fn new() -> Other { Other } }";

fn tally(engine: Engine) -> Program {
    engine.instance_type("Tally").instance_type("Other").compile("tally.mw", TALLY).unwrap()
}

#[test]
fn state_lasts_moves_between_threads_and_is_never_copied() {
    let program = tally(Engine::new());
    let add = program.method::<(&str, u8), u8>("Tally::add").unwrap();
    let get = program.method::<&str, Option<u32>>("Tally::get").unwrap();
    let [mut first, mut second] =
        [10u32, 100].map(|factor| program.instance("Tally::new", (1_000_000usize, factor)).unwrap());
    drop(program);
    let ((), usage) = measured(|| {
        for n in 1..=100 {
            assert_eq!((add.call(&mut first, ("a", 2)).unwrap(), get.call(&mut first, "b").unwrap()), (2 * n, None));
        }
    });
    assert!(usage.peak < 100_000);
    add.call(&mut second, ("a", 1)).unwrap();
    let counts = std::thread::spawn(move || [first, second].map(|mut it| get.call(&mut it, "a").unwrap()));
    assert_eq!(counts.join().unwrap(), [Some(2000), Some(100)]);
}

#[test]
fn a_fault_poisons_it_and_frees_it() {
    let program = tally(Engine::new());
    let add = program.method::<(&str, u8), u8>("Tally::add").unwrap();
    let (mut instance, usage) = measured(|| {
        let mut instance = program.instance("Tally::new", (1_000_000usize, 1u32)).unwrap();
        add.call(&mut instance, ("a", 255)).unwrap();
        assert_eq!(kind(add.call(&mut instance, ("a", 1))), FaultKind::Panic);
        instance
    });
    assert!(instance.is_poisoned() && usage.left < 1_000);
    assert!(matches!(add.call(&mut instance, ("b", 1)), Err(Error::Poisoned)));
}

#[test]
fn a_method_takes_only_its_own_instances() {
    let (program, twin) = (tally(Engine::new()), tally(Engine::new()));
    let add = program.method::<(&str, u8), u8>("Tally::add").unwrap();
    for instance in [program.instance("Other::new", ()), twin.instance("Tally::new", (1usize, 1u32))] {
        assert!(matches!(add.call(&mut instance.unwrap(), ("a", 1)), Err(Error::WrongInstance)));
    }
    let errors = [
        (program.method::<(), ()>("Tally::finish").err(), "neither `&self` nor `&mut self`"),
        (program.function::<(&str, u8), u8>("Tally::add").err(), "it is a method, not a function"),
        (program.instance("Tally::new", 1u8).err(), "2 parameters"),
    ];
    for (error, words) in errors {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(words)), "{error:?}");
    }
}

#[test]
fn the_heap_limit_covers_what_it_holds_and_not_what_it_freed() {
    let program = tally(Engine::new().heap_limit(1 << 20));
    let mut instance = program.instance("Tally::new", (1usize, 1u32)).unwrap();
    let (churn, grow) =
        (program.method::<u64, usize>("Tally::churn").unwrap(), program.method::<usize, ()>("Tally::grow").unwrap());
    for _ in 0..5 {
        assert_eq!(churn.call(&mut instance, 30_000).unwrap(), 30_000);
        [120_000, 1].into_iter().for_each(|words| grow.call(&mut instance, words).unwrap());
    }
    grow.call(&mut instance, 120_000).unwrap();
    assert_eq!(kind(churn.call(&mut instance, 30_000)), FaultKind::OutOfMemory);
}

#[test]
fn it_keeps_the_objects_that_it_holds() {
    struct Ticket(u8);
    impl Opaque for Ticket {
        const NAME: &'static str = "Ticket";
    }
    let source = "struct Slot(Ticket);
        impl Slot { fn new(t: Ticket) -> Slot { Slot(t) } fn swap(&mut self, t: Ticket) -> u8 { std::mem::replace(&mut self.0, t).number() } }";
    let engine = Engine::new().method("number", |ticket: &Ticket| ticket.0).instance_type("Slot");
    let (program, tickets) = (engine.compile("slot.mw", source).unwrap(), [1, 2].map(|n| Arc::new(Ticket(n))));
    let mut slot = program.instance("Slot::new", &tickets[0]).unwrap();
    assert_eq!(tickets.each_ref().map(Arc::strong_count), [2, 1]);
    assert_eq!(program.method::<&Arc<Ticket>, u8>("Slot::swap").unwrap().call(&mut slot, &tickets[1]).unwrap(), 1);
    assert_eq!(tickets.each_ref().map(Arc::strong_count), [1, 2]);
}
