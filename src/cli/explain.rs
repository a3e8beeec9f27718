//! `matchwood explain`.

use matchc::print::View;
use matchwood_frontend::{Diagnostic, FunctionId, Position, Program, Source};
use matchwood_jit::{MatchReport, Options, Survey};
use serde_json::json;

use super::args::{Emit, Explain};
use super::disassemble::disassemble;
use super::session::{Outcome, Session};

pub(super) fn explain(session: &Session, args: &Explain) -> Outcome {
    let backend = session.backend(args.target.as_deref(), &args.cranelift)?;
    session.with_program(&args.file, 0, |program| {
        let source = program.source();
        let is_named = |id: &FunctionId| {
            args.function.as_ref().is_none_or(|name| {
                [program.function(*id).full_name(), program.function(*id).name.to_string()].contains(name)
            })
        };
        let functions: Vec<FunctionId> = program.user_functions().filter(is_named).collect();
        if let (Some(name), true) = (&args.function, functions.is_empty()) {
            let all: Vec<String> = program.user_functions().map(|id| program.function(id).full_name()).collect();
            return Err(session.fail(
                source,
                Diagnostic::unplaced(format!("there is no function `{name}`"))
                    .note(format!("the functions are: {}", all.join(", "))),
            ));
        }
        let mut options = session.compile_options(&args.matching, source);
        options.backend = backend;
        let text = match args.emit {
            Emit::Mir | Emit::Clif | Emit::Asm => code(program, &functions, &options, args.emit),
            _ => matchwood_jit::survey(program, &functions, &options, Survey::Describe)
                .map(|reports| graphs(source, &reports, &options, args.emit)),
        };
        session.print(text.map_err(|error| session.fail(source, *error))?)
    })
}

pub(super) fn heading(source: &Source, report: &MatchReport) -> String {
    let Position { line, column } = source.position(report.span.start);
    format!("{}:{line}:{column}: match in `{}`", source.name(), report.function)
}

fn graphs(source: &Source, reports: &[MatchReport], options: &Options, emit: Emit) -> String {
    let titled: Vec<(String, View)> = reports.iter().map(|report| (heading(source, report), report.view())).collect();
    match emit {
        Emit::Dot => View::dot(&titled),
        Emit::Svg => View::svg(&titled),
        Emit::Json => {
            let matches = reports.iter().zip(&titled).map(|(report, (_, view))| {
                let (Position { line, column }, metrics) = (source.position(report.span.start), report.metrics);
                json!({
                    "function": report.function, "line": line, "column": column, "arms": report.arms, "nodes": metrics.nodes,
                    "max_tests": metrics.max_tests, "mean_path": metrics.mean_path, "table_bytes": report.table_bytes, "graph": view.json(),
                })
            });
            let (strategy, heuristic) = (options.strategy.name(), options.heuristic.to_string());
            format!(
                "{:#}\n",
                json!({"file": source.name(), "strategy": strategy, "heuristic": heuristic, "matches": matches.collect::<Vec<_>>()})
            )
        }
        _ if reports.is_empty() => "there is no match here\n".to_owned(),
        _ => {
            let each = reports.iter().zip(&titled).map(|(MatchReport { arms, metrics, .. }, (title, view))| {
                let (nodes, longest, mean) = (metrics.nodes, metrics.max_tests, metrics.mean_path);
                format!(
                    "{title}\n{}: {arms} arms, {nodes} nodes, longest path {longest}, mean path {mean:.2}\n\n{view}",
                    options.strategy
                )
            });
            each.collect::<Vec<_>>().join("\n")
        }
    }
}

/// A generic function has code for each instance that the others need.
fn code(
    program: &mut Program<'_>,
    wanted: &[FunctionId],
    options: &Options,
    emit: Emit,
) -> Result<String, Box<Diagnostic>> {
    let listings = matchwood_jit::list(program, options)?;
    let mut sections = Vec::new();
    for name in wanted.iter().map(|&id| program.function(id).full_name()) {
        let is_instance = |own: &str| {
            own.strip_prefix(&name)
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('<') || rest.starts_with(" handling "))
        };
        let before = sections.len();
        for listing in listings.iter().filter(|listing| is_instance(&listing.name)) {
            let text = match emit {
                Emit::Mir => listing.mir.clone(),
                Emit::Clif => listing.clif.clone(),
                _ if options.backend.is_x86() => disassemble(listing),
                _ => listing.instructions.clone(),
            };
            sections.push(format!("; {} ({} bytes)\n{text}", listing.name, listing.bytes.len()));
        }
        sections.extend((sections.len() == before).then(|| format!("; {name} is generic, and nothing uses it\n")));
    }
    Ok(sections.join("\n"))
}
