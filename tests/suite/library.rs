//! The library, driven at random and compared with Rust's.

use crate::random::{MACHINE_ITEMS, adapter_chains, collection_drivers, machines, seeded};
use crate::support::{Scratch, assert_same_lines, culprit, matchwood, rustc_output};

fn prints_the_same(functions: &[String], items: &str) {
    let (scratch, calls) = (Scratch::new(), (0..functions.len()).map(|number| format!("f{number}();")));
    let source =
        format!("{}{items}use std::collections::*; fn main() {{ {} }}", functions.concat(), String::from_iter(calls));
    let file = scratch.file("library.mw", source);
    let expected = rustc_output(&file, "");
    for flags in [&[][..], &["--check-leaks"], &["--check-leaks", "--no-optimise"]] {
        let printed = matchwood(&[&["run", &file], flags].concat(), "").success();
        assert_same_lines(&printed, &expected, |line| format!("{flags:?} {}", culprit(functions, line)));
    }
}

#[test]
fn chains_of_adapters() {
    prints_the_same(&adapter_chains(&mut seeded(), 120), "");
}

#[test]
fn operations_on_collections() {
    prints_the_same(&collection_drivers(&mut seeded()), "");
}

#[test]
fn vectors_as_the_stacks_of_interpreters() {
    prints_the_same(&machines(&mut seeded(), 80), MACHINE_ITEMS);
}

#[test]
fn a_wrong_order_or_hash_loses_nothing() {
    let source = "use std::{cell::Cell, cmp::Ordering, collections::*, hash::*, rc::Rc};
        #[derive(Clone)] struct Liar(String, Rc<Cell<u64>>);
        impl Liar { fn roll(&self) -> u64 { self.1.replace(self.1.get().wrapping_mul(6364136223846793005).wrapping_add(1)) >> 40 } }
        impl PartialEq for Liar { fn eq(&self, _: &Self) -> bool { self.roll() % 2 == 0 } }
        impl Ord for Liar { fn cmp(&self, _: &Self) -> Ordering { (self.roll() % 9).cmp(&4) } }
        impl PartialOrd for Liar { fn partial_cmp(&self, other: &Self) -> Option<Ordering> { Some(self.cmp(other)) } }
        impl Hash for Liar { fn hash<H: Hasher>(&self, state: &mut H) { (self.roll() % 500).hash(state) } }
        fn main() {
            let dice = Rc::new(Cell::new(1));
            let mut all: Vec<Liar> = (0..3000).map(|n| Liar(n.to_string(), dice.clone())).collect();
            let (mut tree, mut table, heap) = (BTreeSet::from_iter(all.clone()), HashSet::<Liar>::from_iter(all.clone()), BinaryHeap::from(all.clone()));
            for liar in &all { tree.remove(liar); table.remove(liar); tree.range(liar..).next_back(); }
            all.sort();
            all.select_nth_unstable(9);
            let count = |all: Vec<Liar>| all.into_iter().map(|liar| liar.0).collect::<HashSet<_>>().len();
            print!(\"{} {} {} {}\", count(all), count(heap.into_sorted_vec()), tree.len() == count(Vec::from_iter(tree)), table.len() == count(Vec::from_iter(table)));
        }";
    assert_eq!(matchwood(&["run", "--check-leaks", "-"], source).success(), "3000 3000 true true");
}
