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

#[test]
fn the_reference_lists_what_there_is() {
    const HEADING: &str = "| In | There are |\n|---|---|\n";
    let (arena, source) = (Bump::new(), Source::new("empty.mw", "").unwrap());
    let names = check(&arena, &source, &Options::default()).program.unwrap().library_names();
    let rows = names.iter().map(|(owner, names)| format!("| `{owner}` | `{}` |\n", names.join("` `")));
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/library.md");
    let page = std::fs::read_to_string(path).unwrap();
    let wanted = page.split(HEADING).next().unwrap().to_owned() + HEADING + &rows.collect::<String>();
    if std::env::var_os("MATCHWOOD_REWRITE").is_some() {
        std::fs::write(path, &wanted).unwrap();
    } else {
        assert!(page == wanted, "the page is out of date: run this test with MATCHWOOD_REWRITE=1");
    }
}
