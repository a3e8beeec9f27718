//! One section of the benchmark suite, as Markdown. `bench/run` builds what it needs and runs it in the project's
//! root.

mod suite;

use std::process::ExitCode;

fn main() -> ExitCode {
    let name = std::env::args().nth(1).unwrap_or_default();
    let Some((_, section)) = suite::SECTIONS.iter().find(|section| section.0 == name) else {
        eprintln!("`{name}` is not one of {:?}", suite::SECTIONS.map(|section| section.0));
        return ExitCode::from(2);
    };
    match suite::Bench::new().and_then(|bench| section(&bench)) {
        Ok(tables) => tables.iter().for_each(|table| println!("{table}")),
        Err(error) => {
            eprintln!("error: {error}");
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}
