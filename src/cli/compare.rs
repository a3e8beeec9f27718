//! `matchwood compare`.

use std::path::Path;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use matchwood_bench::{Comparison, Plan, Progress, Study};
use matchwood_frontend::Diagnostic;

use super::args::{Compare, Format};
use super::session::{FAILURE, Outcome, Session};

const LEAST_RUNS: u32 = 3;

pub(super) fn compare(session: &Session, args: &Compare) -> Outcome {
    args.files.iter().try_for_each(|file| session.protect(file, args.html.as_deref()))?;
    args.cranelift.chunks(1).try_for_each(|setting| session.backend(None, setting).map(drop))?;
    let mut plan = Plan::default();
    (plan.checking, plan.arguments) = (session.options.clone(), args.args.clone());
    (plan.heuristics, plan.settings, plan.with_rustc) = (args.heuristic.clone(), args.cranelift.clone(), args.rustc);
    plan.runs = args.runs.unwrap_or(LEAST_RUNS) as usize;
    plan.budget = Duration::from_secs(if args.runs.is_some() { 0 } else { args.budget.into() });
    // A program that does not compile is reported, and the others are still compared.
    let comparisons: Vec<Comparison> =
        args.files.iter().filter_map(|file| measure(session, file, &plan).ok()).collect();
    let is_sound = comparisons.len() == args.files.len() && comparisons.iter().all(|it| it.disagreement().is_none());
    let study = Study::new(comparisons).ok_or(FAILURE)?;
    session.print(match args.format {
        Format::Table => study.table(),
        Format::Json => study.json(),
        Format::Csv => study.csv(),
    })?;
    if let Some(path) = &args.html {
        session.write(path, study.html().as_bytes())?;
    }
    if is_sound { Ok(()) } else { Err(FAILURE) }
}

fn measure(session: &Session, file: &Path, plan: &Plan) -> Outcome<Comparison> {
    session.with_program(file, plan.stack_bytes(), |program| {
        let source = program.source();
        session.main_of(program)?;
        // It draws only on a terminal.
        let bar = ProgressBar::no_length().with_style(
            ProgressStyle::with_template("{bar:30} {pos}/{len} {msg}").unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let comparison = matchwood_bench::compare(source, plan, &mut |Progress { done, total, doing, .. }| {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(format!("{}: {doing}", source.name()));
        });
        bar.finish_and_clear();
        let comparison = comparison.map_err(|error| session.fail(source, *error))?;
        session.report(source, comparison.disagreement().map(Diagnostic::unplaced).as_slice());
        Ok(comparison)
    })
}
