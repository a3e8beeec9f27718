//! The library is checked only as far as a program uses it, so this checks all of it.

use matchwood_frontend::{Bump, Options, Source, check};

#[test]
fn every_library_function_type_checks() {
    let (arena, source) = (Bump::new(), Source::new("empty.mw", "").unwrap());
    let checked = check(&arena, &source, &Options::default());
    assert_eq!(checked.diagnostics, []);
    let mut program = checked.program.unwrap();
    let errors = program.check_library().into_iter();
    let problems: Vec<String> =
        errors.map(|(name, error)| format!("{name}: {} {:?}", error.message, error.notes)).collect();
    assert!(program.functions().count() > 1_000);
    assert!(problems.is_empty(), "{}", problems.join("\n"));
}
