//! Diagnostics in rustc's JSON form, so that tools made for rustc read them.

use serde_json::{Value, json};

use super::{Diagnostic, Help, Style};
use crate::{Source, Span};

impl Diagnostic {
    /// The diagnostic as one line of JSON, without a line end.
    pub fn to_json(&self, source: &Source) -> String {
        let labels = self.labels.iter().enumerate().map(|(index, label)| {
            let mut span = span(source, label.span, index == 0);
            span["label"] = Some(&*label.text).filter(|text| !text.is_empty()).into();
            span
        });
        let notes = self.notes.iter().map(|note| child("note", note, Vec::new()));
        let helps = self.helps.iter().map(|help| child("help", &help.message, edits(source, help)));
        json!({
            "$message_type": "diagnostic",
            "message": self.message,
            "code": self.code.map(|code| json!({"code": code, "explanation": null})),
            "level": self.level.name(),
            "spans": labels.collect::<Vec<_>>(),
            "children": notes.chain(helps).collect::<Vec<_>>(),
            "rendered": self.render(source, Style::Plain) + "\n",
        })
        .to_string()
    }
}

fn child(level: &str, message: &str, spans: Vec<Value>) -> Value {
    json!({"message": message, "code": null, "level": level, "spans": spans, "children": [], "rendered": null})
}

fn edits(source: &Source, help: &Help) -> Vec<Value> {
    let edits = help.edits.iter().map(|edit| {
        let mut span = span(source, edit.span, true);
        span["suggested_replacement"] = edit.text.as_str().into();
        span["suggestion_applicability"] = if help.is_fix { "HasPlaceholders" } else { "MaybeIncorrect" }.into();
        span
    });
    edits.collect()
}

fn span(source: &Source, span: Span, is_primary: bool) -> Value {
    const MOST_LINES: usize = 12;
    const LONGEST_LINE: usize = 400;
    let source = source.file_at(span.start);
    // A macro can make one construct of text from two files.
    let span = Span { end: span.end.min(source.span().end), ..span };
    let (start, end) = (source.position(span.start), source.position(span.end));
    let lines = (start.line..=end.line).take(MOST_LINES).map(|line| (line, source.snippet(source.line_span(line))));
    let text = lines.take_while(|(_, text)| text.len() <= LONGEST_LINE).map(|(line, text)| {
        json!({
            "text": text,
            "highlight_start": if line == start.line { start.column } else { 1 },
            "highlight_end": if line == end.line { end.column } else { text.chars().count() + 1 },
        })
    });
    json!({
        "file_name": source.name(),
        "byte_start": source.file_offset(span.start),
        "byte_end": source.file_offset(span.end),
        "line_start": start.line,
        "line_end": end.line,
        "column_start": start.column,
        "column_end": end.column,
        "is_primary": is_primary,
        "text": text.collect::<Vec<_>>(),
        "label": null,
        "suggested_replacement": null,
        "suggestion_applicability": null,
        "expansion": null,
    })
}
