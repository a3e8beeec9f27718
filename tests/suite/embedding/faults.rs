//! The call stack of a fault.

use matchwood::{Engine, HostError};

use crate::support::matchwood;

const NESTED: &str = "struct Table(Vec<u32>);
impl Table {
    fn get(&self, at: usize) -> u32 {
        match at { 10 => 1 / (at as u32 - 10), 11 => refuse(), 12 => vec![1; 1 << 50][at], 13 => panic!(), _ => self.0[at] }
    }
}
#[cold]
fn apart(table: &Table, at: usize) -> u32 {
    (0..2).map(|_|
        table.get(at)).sum()
}
fn f(at: usize) -> u32 {
    let table = Table(vec![1, 2]);
    apart(&table, 0) +
    apart(&table, at)
}";

#[test]
fn inlined_frames_have_their_names_and_lines() {
    let engine = Engine::new().register("refuse", || Err::<u32, HostError>(HostError::new("no")));
    let f = engine.compile("script.mw", NESTED).unwrap().function::<usize, u32>("f").unwrap();
    for at in 9..=13 {
        let error = f.call(at).unwrap_err();
        let stack: Vec<_> = error.fault().unwrap().stack.iter().map(|it| (&*it.function, it.position.line)).collect();
        assert_eq!(stack, [("Table::get", 4), ("apart::{closure}", 10), ("apart", 10), ("f", 15)], "{error}");
    }
}

#[test]
fn the_commands_print_it_with_and_without_the_optimiser() {
    let source = "fn down(n: u8) -> u8 {\n    if n == 3 { n - 4 } else { 1 + down(n + 1) }\n}\nfn main() { down(0); }\n#[test]\nfn t() { down(3); }";
    let stack = "stack, innermost first:\n    down at <stdin>:2:17\n    down at <stdin>:2:36 (3 times)\n    main at <stdin>:4:13\n";
    matchwood(&["run", "-"], source).fails(101, stack);
    matchwood(&["run", "-", "--no-optimise"], source).fails(101, stack);
    assert!(matchwood(&["test", "-"], source).out.contains("    down at <stdin>:2:17\n    t at <stdin>:6:10\n"));
    matchwood(&["run", "-"], "fn f() -> u8 { f() / 2 } fn main() { f(); }").fails(101, "times)\n    and more\n");
}
