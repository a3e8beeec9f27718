//! Programs that are linear under rustc copy no more than linearly here.

use matchwood_frontend::{Bump, Source, check};
use matchwood_jit::{EntryId, Root, Sandbox, compile, with_compiler_stack};

use crate::support::programs_in;

/// The bytes that a case copies in bulk when its `N` is `size`.
fn copied_bytes(text: &str, size: usize) -> usize {
    assert!(text.contains("const N: usize = 400_000;"));
    let source = Source::new("growth.mw", text.replace("400_000", &size.to_string())).unwrap();
    with_compiler_stack(&source, 0, || {
        let arena = Bump::new();
        let mut program = check(&arena, &source, &Default::default()).program.unwrap();
        let main = Root::Main(program.top_level_function("main").unwrap());
        let mut sandbox = Sandbox::default();
        sandbox.output = Some(std::sync::Arc::new(std::sync::Mutex::new(std::io::sink())));
        let executable = compile(&mut program, &[main], &Default::default()).unwrap();
        executable.run(EntryId(0), &sandbox).unwrap().copied_bytes
    })
}

#[test]
fn copying_grows_no_faster_than_the_input() {
    for file in programs_in("tests/cases/growth") {
        let text = std::fs::read_to_string(&file).unwrap();
        let copied = copied_bytes(&text, 2000);
        assert!(copied <= 64 * 2000, "{file:?} copies {copied} bytes");
    }
}

#[test]
fn a_copy_that_is_needed_is_counted() {
    let text = "const N: usize = 400_000;
        fn main() { let mut v = vec![0u8; N]; for i in 0..N { let old = v; v[i] = 1; assert!(old != v); } }";
    assert!(copied_bytes(text, 2000) >= 2000 * 2000);
}
