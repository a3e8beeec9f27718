//! Edits that add arms, in the file's own indentation and line ends.

use crate::diagnostics::{Edit, Help};
use crate::syntax::ast;
use crate::syntax::ast::{Ending, Separator};
use crate::{Source, Span};

/// Adds `pattern => todo!()` for each pattern at the end of the `match` at `whole`.
pub(super) fn add_arms(source: &Source, whole: Span, ending: Ending, patterns: &[String]) -> Help {
    let source = source.file_at(whole.start);
    let arms: Vec<String> = patterns.iter().map(|pattern| format!("{pattern} => todo!()")).collect();
    let insert = |at: u32, text: String| Edit { span: Span::at(at), text };
    let close = ending.close.start;
    let before_close = source.snippet(Span { start: source.line_span(source.line_of(close)).start, end: close });
    let comma =
        ending.last.filter(|_| ending.separator == Separator::Missing).map(|last| insert(last.end, ",".to_owned()));
    let newline = line_end(source, close);
    let added = if before_close.trim().is_empty() {
        let own_line = ending.last.filter(|last| source.line_of(last.start) > source.line_of(whole.start));
        let indent = own_line.map_or_else(
            || format!("{before_close}{}", indent_unit(source)),
            |last| indentation(source, last.start).to_owned(),
        );
        insert(close - before_close.len() as u32, arms.iter().map(|arm| format!("{indent}{arm},{newline}")).collect())
    } else {
        let trailing = if ending.separator == Separator::Written { "," } else { "" };
        match ending.last {
            Some(last) => insert(last.end, format!(" {}{trailing}", arms.join(", "))),
            None => {
                insert(close, format!("{}{} ", if before_close.ends_with(' ') { "" } else { " " }, arms.join(", ")))
            }
        }
    };
    let edits = match comma {
        Some(comma) if comma.span == added.span => vec![Edit { text: comma.text + &added.text, ..added }],
        comma => comma.into_iter().chain([added]).collect(),
    };
    let message =
        if let [only] = &arms[..] { format!("add the arm `{only}`") } else { "add the missing arms".to_owned() };
    Help { message, edits, is_fix: true }
}

/// Adds a clause after `last` for each list of parameter patterns.
pub(super) fn add_clauses(source: &Source, last: &ast::Function<'_>, patterns: &[Vec<String>]) -> Help {
    let source = source.file_at(last.span.start);
    let (newline, indent) = (line_end(source, last.span.end), indentation(source, last.span.start));
    let opening = last.params.first().map_or(last.head.end - 1, |first| first.pattern.span.start);
    let opening = source.snippet(Span { start: last.head.start, end: opening }).trim_end();
    let result = last.result.map_or(String::new(), |result| format!(" -> {}", source.snippet(result.span)));
    let clause = |patterns: &Vec<String>| {
        let params = last.params.iter().zip(patterns).enumerate().map(|(index, (param, pattern))| match pattern {
            _ if index == 0 && last.has_self => source.snippet(param.pattern.span.to(param.ty.span)).to_owned(),
            // A type pattern has a colon of its own.
            _ if pattern.contains(": ") && !pattern.ends_with([')', '}', ']']) => {
                format!("({pattern}): {}", source.snippet(param.ty.span))
            }
            _ => format!("{pattern}: {}", source.snippet(param.ty.span)),
        });
        format!("{newline}{indent}{opening}{}){result} {{ todo!() }}", params.collect::<Vec<_>>().join(", "))
    };
    let line = source.line_span(source.line_of(last.span.end));
    let after = source.snippet(Span { start: last.span.end, end: line.end }).trim();
    let at = if after.is_empty() || after.starts_with("//") { line.end } else { last.span.end };
    let edits = vec![Edit { span: Span::at(at), text: patterns.iter().map(clause).collect() }];
    Help { message: "add the missing clauses".to_owned(), edits, is_fix: true }
}

/// The line end of the line before `offset`, or else of its own.
fn line_end(source: &Source, offset: u32) -> &str {
    let line = source.line_span(source.line_of(offset).saturating_sub(1).max(1));
    let rest = source.snippet(Span { start: line.end, ..source.span() });
    ["\r\n", "\r"].into_iter().find(|end| rest.starts_with(end)).unwrap_or("\n")
}

fn indentation(source: &Source, offset: u32) -> &str {
    let line = source.snippet(source.line_span(source.line_of(offset)));
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

fn indent_unit(source: &Source) -> &str {
    let indents = source
        .text()
        .lines()
        .filter(|line| !line.trim_start().starts_with('*'))
        .map(|line| &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]);
    indents.into_iter().find(|indent| !indent.is_empty()).unwrap_or("    ")
}
