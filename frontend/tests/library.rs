//! The library is checked only as far as a program uses it, so this checks all of it.

use matchwood_frontend::{Bump, Options, Source, check};

#[test]
fn every_library_function_type_checks() {
    let (arena, source) = (Bump::new(), Source::new("empty.mw", "").unwrap());
    let checked = check(&arena, &source, &Options::default());
    assert_eq!(checked.diagnostics, []);
    let mut program = checked.program.unwrap();
    let mut problems = Vec::new();
    for id in program.functions() {
        let before = program.late_diagnostics().len();
        program.signature(id);
        program.body(id);
        let name = program.function(id).full_name();
        problems.extend(program.late_diagnostics()[before..].iter().map(|error| format!("{name}: {}", error.message)));
    }
    assert!(program.functions().count() > 300);
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}
