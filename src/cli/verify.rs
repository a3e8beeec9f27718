//! `matchwood verify`.

use matchc::Verdict;
use matchwood_frontend::{Diagnostic, FunctionId};
use matchwood_jit::Survey;

use super::args::Verify;
use super::session::{FAILURE, Outcome, Session};

pub(super) fn verify(session: &Session, args: &Verify) -> Outcome {
    session.with_program(&args.file, 0, |program| {
        let (source, functions): (_, Vec<FunctionId>) = (program.source(), program.user_functions().collect());
        let options = session.compile_options(&args.matching, source);
        let reports = matchwood_jit::survey(program, &functions, &options, Survey::Verify)
            .map_err(|error| session.fail(source, *error))?;
        let (mut text, mut proved) = (String::new(), 0);
        for report in &reports {
            let verdict = match &report.verdict {
                Some(Verdict::Proved) => "proved",
                Some(Verdict::Differs(difference)) => {
                    session.report(
                        source,
                        &[Diagnostic::error(report.span, format!("this match is compiled wrongly: {difference}"))],
                    );
                    "wrong"
                }
                Some(Verdict::NotProved) | None => "not proved: out of budget",
            };
            proved += usize::from(verdict == "proved");
            text += &format!("{}: {verdict}\n", super::explain::heading(source, report));
        }
        session.print(format!("{text}{proved} of {} matches proved under `{}`\n", reports.len(), options.strategy))?;
        if proved == reports.len() { Ok(()) } else { Err(FAILURE) }
    })
}
