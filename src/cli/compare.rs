//! `matchwood compare`.

use indicatif::{ProgressBar, ProgressStyle};
use matchwood_bench::{Plan, Progress};
use matchwood_frontend::Diagnostic;

use super::args::{Compare, Format};
use super::session::{Outcome, Session};

pub(super) fn compare(session: &Session, args: &Compare) -> Outcome {
    session.protect(&args.file, args.html.as_deref())?;
    let mut plan = Plan::default();
    (plan.checking, plan.heuristics, plan.arguments) =
        (session.options.clone(), args.heuristic.clone(), args.args.clone());
    (plan.runs, plan.with_rustc) = (args.runs as usize, args.rustc);
    session.with_program(&args.file, plan.stack_bytes(), |program| {
        let source = program.source();
        session.main_of(program)?;
        // It draws only on a terminal.
        let bar = ProgressBar::no_length().with_style(
            ProgressStyle::with_template("{bar:30} {pos}/{len} {msg}").unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let comparison = matchwood_bench::compare(source, &plan, &mut |Progress { done, total, doing, .. }| {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(doing);
        });
        bar.finish_and_clear();
        let comparison = comparison.map_err(|error| session.fail(source, *error))?;
        session.print(match args.format {
            Format::Table => comparison.table(),
            Format::Json => comparison.json(),
            Format::Csv => comparison.csv(),
        })?;
        if let Some(path) = &args.html {
            session.write(path, comparison.html().as_bytes())?;
        }
        comparison.disagreement().map_or(Ok(()), |message| Err(session.fail(source, Diagnostic::unplaced(message))))
    })
}
