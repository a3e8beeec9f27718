//! `matchwood test`, which reports as `cargo test` does.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use matchwood_frontend::{FunctionId, Program};
use matchwood_jit::{EntryId, Executable, FaultKind, Root, Sandbox};

use super::args::Test;
use super::run::{PANIC, describe_fault};
use super::session::{Outcome, Reported, Session};

struct Case<'a> {
    name: String,
    function: FunctionId,
    /// The reason, which may be empty, if it is not to be run.
    ignored: Option<&'a str>,
    /// What its panic must say, if it must panic.
    panic: Option<&'a str>,
}

pub(super) fn test(mut session: Session, args: &Test) -> Outcome {
    session.options.is_testing = true;
    let sandbox = args.limits.sandbox(&args.file, &[]);
    session.with_program(&args.file, sandbox.stack_limit, |program| {
        let (start, source, mut cases) = (Instant::now(), program.source(), cases_of(program));
        let total = cases.len();
        cases.retain(|case| case.name.contains(&args.filter) && (case.ignored.is_some() || !args.ignored));
        if args.ignored || args.include_ignored {
            cases.iter_mut().for_each(|case| case.ignored = None);
        }
        let roots: Vec<Root> = cases.iter().filter(|case| case.ignored.is_none()).map(|case| Root::Main(case.function)).collect();
        let executable = matchwood_jit::compile(program, &roots, &session.compile_options(&args.matching, source))
            .map_err(|error| session.fail(source, *error))?;

        session.print(format!("\nrunning {} test{}\n", cases.len(), if cases.len() == 1 { "" } else { "s" }))?;
        let (mut ran, mut failures) = (0, Vec::new());
        for case in &cases {
            let verdict = match case.ignored {
                Some("") => "ignored".to_owned(),
                Some(reason) => format!("ignored, {reason}"),
                None => {
                    let failure = run_case(&executable, EntryId(ran), case, sandbox.clone(), args.nocapture);
                    ran += 1;
                    let verdict = if failure.is_some() { "FAILED" } else { "ok" };
                    failures.extend(failure.map(|output| (case.name.as_str(), output)));
                    verdict.to_owned()
                }
            };
            let expectation = if case.panic.is_some() && case.ignored.is_none() { " - should panic" } else { "" };
            session.print(format!("test {}{expectation} ... {verdict}\n", case.name))?;
        }
        session.print(format!(
            "{}\ntest result: {}. {} passed; {} failed; {} ignored; 0 measured; {} filtered out; finished in {:.2}s\n\n",
            details(&failures),
            if failures.is_empty() { "ok" } else { "FAILED" },
            ran - failures.len(),
            failures.len(),
            cases.len() - ran,
            total - cases.len(),
            start.elapsed().as_secs_f64(),
        ))?;
        if failures.is_empty() { Ok(()) } else { Err(Reported(PANIC)) }
    })
}

/// In the order of their names.
fn cases_of<'a>(program: &Program<'a>) -> Vec<Case<'a>> {
    let case = |function: FunctionId| {
        let test = program.function(function).test()?;
        Some(Case { name: program.path_of(function), function, ignored: test.ignored, panic: test.panic })
    };
    let mut cases: Vec<Case<'a>> = program.user_functions().filter_map(case).collect();
    cases.sort_by(|a, b| a.name.cmp(&b.name));
    cases
}

/// If the test fails, what it printed and why it failed.
fn run_case(
    executable: &Executable,
    entry: EntryId,
    case: &Case<'_>,
    mut sandbox: Sandbox,
    is_shown: bool,
) -> Option<String> {
    let printed: Arc<Mutex<Vec<u8>>> = Arc::default();
    if !is_shown {
        sandbox.output = Some(printed.clone());
        sandbox.error_output = Some(printed.clone());
    }
    let cause = match (executable.run(entry, &sandbox), case.panic) {
        (Ok(outcome), None) if outcome.exit_code == 0 => return None,
        (Ok(_), None) => String::new(),
        (Ok(_), Some(_)) => "note: test did not panic as expected\n".to_owned(),
        (Err(fault), Some(wanted)) if fault.kind == FaultKind::Panic => {
            if fault.message.contains(wanted) {
                return None;
            }
            format!(
                "{}note: panic did not contain expected string\n      panic message: {:?}\n expected substring: {wanted:?}\n",
                describe_fault(&fault),
                fault.message
            )
        }
        (Err(fault), _) => describe_fault(&fault),
    };
    let printed = printed.lock().unwrap_or_else(PoisonError::into_inner);
    Some(format!("{}{cause}", String::from_utf8_lossy(&printed)))
}

fn details(failures: &[(&str, String)]) -> String {
    if failures.is_empty() {
        return String::new();
    }
    let outputs: String =
        failures.iter().map(|(name, output)| format!("---- {name} stdout ----\n{output}\n")).collect();
    let names: String = failures.iter().map(|(name, _)| format!("    {name}\n")).collect();
    format!("\nfailures:\n\n{outputs}\nfailures:\n{names}")
}
