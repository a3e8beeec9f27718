//! Diagnostics as text.

use annotate_snippets::{AnnotationKind, Group, Level as Tone, Origin, Patch, Renderer, Snippet};

use super::{Diagnostic, Label, Level};
use crate::{Source, Span};

/// Longer lines are cut around the place of interest.
const LONGEST_LINE: u32 = 400;
/// A label that runs over more lines than this is shown by its first.
const MOST_LINES: usize = 12;

/// How to render a diagnostic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Style {
    /// With source excerpts.
    Plain,
    /// With source excerpts and ANSI colours.
    Coloured,
    /// On one line.
    Short,
}

impl Level {
    pub(super) fn name(self) -> &'static str {
        if self == Self::Error { "error" } else { "warning" }
    }
}

impl Diagnostic {
    /// The diagnostic as rustc would show it, ending in a newline.
    pub fn render(&self, source: &Source, style: Style) -> String {
        if style == Style::Short {
            return self.render_short(source);
        }
        let tone = if self.is_error() { Tone::ERROR } else { Tone::WARNING };
        let title = tone.primary_title(&self.message);
        let mut main = Group::with_title(if let Some(code) = self.code { title.id(code) } else { title });
        main = self.add_excerpts(main, source);
        main = main.elements(self.notes.iter().map(|note| Tone::NOTE.message(note)));
        let mut suggestions = Vec::new();
        for help in &self.helps {
            let whole = help.edits.first().zip(help.edits.last()).map(|(first, last)| first.span.to(last.span));
            match whole.and_then(|span| lines_around(source, span)) {
                Some(lines) => {
                    let patches =
                        help.edits.iter().map(|edit| Patch::new(within(lines, edit.span), edit.text.replace('\r', "")));
                    suggestions.push(
                        Tone::HELP.secondary_title(&help.message).element(snippet(source, lines).patches(patches)),
                    );
                }
                None => main = main.element(Tone::HELP.message(&help.message)),
            }
        }
        let report: Vec<Group<'_>> = [main].into_iter().chain(suggestions).collect();
        let renderer = if style == Style::Coloured { Renderer::styled() } else { Renderer::plain() };
        renderer.render(&report) + "\n"
    }

    fn add_excerpts<'a>(&'a self, mut group: Group<'a>, source: &'a Source) -> Group<'a> {
        let Some(primary) = self.labels.first() else { return group.element(Origin::path(source.name())) };
        let annotate = |label: &'a Label, lines: Span| {
            let kind = if std::ptr::eq(label, primary) { AnnotationKind::Primary } else { AnnotationKind::Context };
            kind.span(within(lines, shown(source, label.span)))
                .label(Some(&*label.text).filter(|text| !text.is_empty()))
        };
        let whole = self.labels.iter().map(|label| shown(source, label.span));
        let whole = whole.reduce(|a, b| Span { start: a.start.min(b.start), end: a.end.max(b.end) });
        if let Some(lines) = whole.and_then(|span| lines_around(source, span)) {
            return group
                .element(snippet(source, lines).annotations(self.labels.iter().map(|label| annotate(label, lines))));
        }
        // Labels that are far apart, or on a huge line, each get an excerpt of their own.
        let position = source.position(primary.span.start);
        group = group.element(
            Origin::path(source.file_at(primary.span.start).name()).line(position.line).char_column(position.column),
        );
        for label in &self.labels {
            let span = shown(source, label.span);
            let lines = lines_around(source, span).unwrap_or_else(|| {
                let line = source.file_at(span.start).line_span(source.line_of(span.start));
                let boundary =
                    |at: u32| line.start + source.snippet(line).floor_char_boundary((at - line.start) as usize) as u32;
                Span { start: boundary(span.start.saturating_sub(40).max(line.start)), end: boundary(span.start + 60) }
            });
            let file = source.file_at(span.start).name();
            let path = (file != source.file_at(primary.span.start).name()).then_some(file);
            group = group.element(snippet(source, lines).path(path).annotation(annotate(label, lines)));
        }
        group
    }

    fn render_short(&self, source: &Source) -> String {
        let source = self.labels.first().map_or(source, |label| source.file_at(label.span.start));
        let position = self.labels.first().map(|label| source.position(label.span.start));
        let position = position.map_or(String::new(), |position| format!(":{}:{}", position.line, position.column));
        let code = self.code.map_or(String::new(), |code| format!("[{code}]"));
        let label = self
            .labels
            .first()
            .filter(|label| !label.text.is_empty())
            .map_or(String::new(), |label| format!(": {}", label.text));
        format!("{}{position}: {}{code}: {}{label}", source.name(), self.level.name(), self.message)
            .replace(char::is_control, " ")
            + "\n"
    }
}

fn snippet<'a, T: Clone>(source: &'a Source, lines: Span) -> Snippet<'a, T> {
    Snippet::source(source.snippet(lines))
        .line_start(source.line_of(lines.start))
        .path(source.file_at(lines.start).name())
}

fn shown(source: &Source, span: Span) -> Span {
    let (source, first) = (source.file_at(span.start), source.line_of(span.start));
    let is_short = source.span().contains(span) && source.line_of(span.end) - first < MOST_LINES;
    if is_short { span } else { span.to(source.line_span(first)) }
}

/// The whole lines that hold the span, unless they are too many or too long to show.
fn lines_around(source: &Source, span: Span) -> Option<Span> {
    let source = Some(source.file_at(span.start)).filter(|file| file.span().contains(span))?;
    let (first, last) = (source.line_of(span.start), source.line_of(span.end));
    let is_short = |line: usize| source.line_span(line).range().len() <= LONGEST_LINE as usize;
    (last - first < 20 * MOST_LINES && (first..=last).all(is_short))
        .then(|| source.line_span(first).to(source.line_span(last)))
}

fn within(lines: Span, span: Span) -> std::ops::Range<usize> {
    let offset = |at: u32| (at.clamp(lines.start, lines.end) - lines.start) as usize;
    offset(span.start)..offset(span.end)
}
