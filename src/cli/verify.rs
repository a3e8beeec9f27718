//! `matchwood verify`.

use matchc::Verdict;
use matchwood_frontend::{Diagnostic, FunctionId, Span};
use matchwood_jit::{NativeTest, Survey};

use super::args::Verify;
use super::session::{FAILURE, Outcome, Session};

pub(super) fn verify(session: &Session, args: &Verify) -> Outcome {
    let backend = session.backend(None, &args.cranelift)?;
    session.with_program(&args.file, 0, |program| {
        let (source, functions): (_, Vec<FunctionId>) = (program.source(), program.user_functions().collect());
        let mut options = session.compile_options(&args.matching, source);
        options.backend = backend;
        let fail = |error: Box<Diagnostic>| session.fail(source, *error);
        let reports = matchwood_jit::survey(program, &functions, &options, Survey::Verify).map_err(fail)?;
        let tests =
            if args.native { matchwood_jit::test_natively(program, &options).map_err(fail)? } else { Vec::new() };
        let report_wrong = |span: Span, difference: &dyn std::fmt::Display| {
            session.report(source, &[Diagnostic::error(span, format!("this match is compiled wrongly: {difference}"))])
        };
        let (mut text, mut proved) = (String::new(), 0);
        for report in &reports {
            let verdict = match &report.verdict {
                Some(Verdict::Proved) => "proved",
                Some(Verdict::Differs(difference)) => {
                    report_wrong(report.span, difference);
                    "wrong"
                }
                Some(Verdict::NotProved) | None => "not proved: out of budget",
            };
            proved += usize::from(verdict == "proved");
            let own: Vec<&NativeTest> = tests.iter().filter(|test| test.span == report.span).collect();
            let native = if args.native { format!("; {}", native_verdict(&own)) } else { String::new() };
            text += &format!("{}: {verdict}{native}\n", super::explain::heading(source, report));
        }
        text += &format!("{proved} of {} matches proved under `{}`\n", reports.len(), options.strategy);
        let differences: Vec<(Span, &String)> =
            tests.iter().filter_map(|test| Some((test.span, test.difference.as_ref()?))).collect();
        differences.iter().for_each(|(span, difference)| report_wrong(*span, difference));
        if args.native {
            let values: usize = tests.iter().map(|test| test.values).sum();
            let outcome = if differences.is_empty() { "agrees with the arms" } else { "is wrong" };
            text += &format!("the machine code {outcome}; it ran on {values} values, which is a test, not a proof\n");
        }
        session.print(text)?;
        if proved == reports.len() && differences.is_empty() { Ok(()) } else { Err(FAILURE) }
    })
}

/// What the instances of one match showed.
fn native_verdict(tests: &[&NativeTest]) -> String {
    let values: usize = tests.iter().map(|test| test.values).sum();
    match values {
        _ if tests.iter().any(|test| test.difference.is_some()) => "its machine code is wrong".to_owned(),
        _ if !tests.iter().all(|test| test.is_complete) => format!("ran on {values} values, and then the budget ended"),
        0 => "not run: it has no code".to_owned(),
        1 => "ran on 1 value".to_owned(),
        _ => format!("ran on {values} values"),
    }
}
