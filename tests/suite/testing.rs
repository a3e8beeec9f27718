//! `matchwood test`.

use crate::support::matchwood;

const TESTS: &str = r#"
fn half(n: u8) -> u8 { assert!(n % 2 == 0, "{n} is odd"); n / 2 }
#[cfg(test)]
mod tests {
    use super::*;
    #[test] fn even() { println!("unseen"); assert_eq!(half(4), 2); }
    #[test] fn wrong() { println!("seen"); assert_eq!(half(4), 3); }
    #[test] #[should_panic(expected = "is odd")] fn odd() { half(3); }
    #[test] #[ignore = "slow"] fn parses() -> Result<(), std::num::ParseIntError> { "x".parse::<u8>()?; Ok(()) }
}
"#;

#[test]
fn it_goes_on_after_a_failure_and_reports_as_cargo_does() {
    let ran = matchwood(&["test", "-"], TESTS);
    for wanted in [
        "running 4 tests\ntest tests::even ... ok\ntest tests::odd - should panic ... ok\n",
        "test tests::parses ... ignored, slow\ntest tests::wrong ... FAILED\n",
        "---- tests::wrong stdout ----\nseen\npanicked at <stdin>:7:",
        "test result: FAILED. 2 passed; 1 failed; 1 ignored; 0 measured; 0 filtered out",
    ] {
        assert!(ran.out.contains(wanted), "{}", ran.out);
    }
    assert!(!ran.out.contains("unseen"));
    ran.fails(101, "");
}

#[test]
fn tests_can_be_chosen() {
    let said = matchwood(&["test", "-", "even", "--nocapture"], TESTS).success();
    assert!(
        said.contains("unseen") && said.contains("ok. 1 passed; 0 failed; 0 ignored; 0 measured; 3 filtered"),
        "{said}"
    );
    let said = matchwood(&["test", "-", "--ignored"], TESTS).out;
    assert!(said.contains("Error: ParseIntError") && said.contains("0 passed; 1 failed"), "{said}");
}

#[test]
fn a_panic_must_be_the_one_expected() {
    let source =
        "#[test] #[should_panic] fn calm() {} #[test] #[should_panic(expected = \"a\")] fn other() { panic!(\"b\") }";
    let said = matchwood(&["test", "-"], source).out;
    assert!(said.contains("did not panic") && said.contains("did not contain") && said.contains("2 failed"), "{said}");
}
