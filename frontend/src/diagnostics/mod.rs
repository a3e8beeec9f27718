//! Errors and warnings: as data, as text in rustc's style, and as rustc's JSON.

mod json;
mod lint;
mod render;

pub(crate) use lint::{Lint, LintLevel, LintSetting, Lints};
pub use render::Style;

use crate::{Source, Span};

/// An error or a warning.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How serious it is.
    pub level: Level,
    /// Its code, such as `E0123`, if it has one.
    pub code: Option<&'static str>,
    /// What is wrong.
    pub message: String,
    /// Where. The first label is the primary one; only a fault of the whole file has none.
    pub labels: Vec<Label>,
    /// Why.
    pub notes: Vec<String>,
    /// What to do about it.
    pub helps: Vec<Help>,
}

/// How serious a diagnostic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// The program cannot run.
    Error,
    /// The program can run.
    Warning,
}

/// A piece of source, with a remark that may be empty.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Label {
    /// The piece.
    pub span: Span,
    /// The remark.
    pub text: String,
}

/// Advice, perhaps with the edits that follow it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Help {
    /// The advice.
    pub message: String,
    /// The edits, in source order.
    pub edits: Vec<Edit>,
    /// Whether the edits are certain to be right, so that [`apply_fixes`] makes them.
    pub is_fix: bool,
}

/// A replacement of some source text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edit {
    /// What to replace.
    pub span: Span,
    /// What to put there.
    pub text: String,
}

impl Diagnostic {
    /// An error at a place.
    pub fn error(span: Span, message: impl Into<String>) -> Self {
        Self::unplaced(message).also(span, "")
    }

    /// An error about the whole file.
    pub fn unplaced(message: impl Into<String>) -> Self {
        Self {
            level: Level::Error,
            code: None,
            message: clip(message.into()),
            labels: Vec::new(),
            notes: Vec::new(),
            helps: Vec::new(),
        }
    }

    /// Whether it stops the program from running.
    pub fn is_error(&self) -> bool {
        self.level == Level::Error
    }

    pub(crate) fn code(mut self, code: &'static str) -> Self {
        self.code = Some(code);
        self
    }

    /// Sets the remark of the primary label.
    pub(crate) fn label(mut self, text: impl Into<String>) -> Self {
        match self.labels.first_mut() {
            Some(primary) => primary.text = clip(text.into()),
            None => self.notes.push(clip(text.into())),
        }
        self
    }

    /// Adds a label, unless it lies in the built-in library.
    pub(crate) fn also(mut self, span: Span, text: impl Into<String>) -> Self {
        self.labels.extend((!crate::source::is_built_in(span)).then(|| Label { span, text: clip(text.into()) }));
        self
    }

    /// Adds a note.
    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(clip(text.into()));
        self
    }

    /// Adds advice.
    pub fn help(mut self, message: impl Into<String>) -> Self {
        self.helps.push(Help { message: clip(message.into()), edits: Vec::new(), is_fix: false });
        self
    }

    pub(crate) fn suggest(mut self, message: impl Into<String>, span: Span, text: impl Into<String>) -> Self {
        self.helps.push(Help {
            message: clip(message.into()),
            edits: vec![Edit { span, text: text.into() }],
            is_fix: false,
        });
        self
    }

    /// Suggests the candidate that `name` is most likely a misspelling of.
    pub(crate) fn suggest_similar<'n>(
        self,
        span: Span,
        name: &str,
        candidates: impl IntoIterator<Item = &'n str>,
    ) -> Self {
        match most_similar(name, candidates) {
            Some(similar) => self.suggest(format!("did you mean `{similar}`?"), span, similar),
            None => self,
        }
    }
}

/// The text of the file with every certain fix made, if there is any. Its modules' files are left alone.
pub fn apply_fixes(source: &Source, diagnostics: &[Diagnostic]) -> Option<String> {
    let fixes = diagnostics.iter().flat_map(|diagnostic| &diagnostic.helps).filter(|help| help.is_fix);
    let mut edits: Vec<&Edit> =
        fixes.flat_map(|help| &help.edits).filter(|edit| source.span().contains(edit.span)).collect();
    edits.sort_by_key(|edit| edit.span);
    let (mut fixed, mut done) = (String::new(), 0);
    for edit in &edits {
        fixed += source.text().get(done..edit.span.start as usize)?;
        fixed += &edit.text;
        done = edit.span.end as usize;
    }
    (!edits.is_empty()).then(|| fixed + &source.text()[done..])
}

pub(crate) fn most_similar<'n>(name: &str, candidates: impl IntoIterator<Item = &'n str>) -> Option<&'n str> {
    const LONGEST_COMPARED: usize = 64;
    const MOST_COMPARED: usize = 5_000;
    let (most, lower) = (name.chars().count().max(3) / 3, name.to_lowercase());
    let near = candidates.into_iter().filter(|other| *other != name && other.len().abs_diff(name.len()) <= 2 * most);
    let near = near.filter(|_| name.len() <= LONGEST_COMPARED).take(MOST_COMPARED);
    let distances = near.map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other));
    distances.filter(|&(distance, _)| distance <= most && distance < name.len()).min().map(|best| best.1)
}

/// "`a`", "`a` and `b`", "`a`, `b` and `c`", or "`a`, `b`, `c` and 4 more".
pub(crate) fn listing(items: &[impl std::fmt::Display], total: usize) -> String {
    let mut named: Vec<String> = items.iter().take(3).map(|item| format!("`{item}`")).collect();
    let last = if total > named.len() { Some(format!("{} more", total - named.len())) } else { named.pop() };
    let last = last.unwrap_or_default();
    if named.is_empty() { last } else { format!("{} and {last}", named.join(", ")) }
}

/// "1 field", "2 fields".
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Messages quote the user's names and types, which can be of any length.
fn clip(mut text: String) -> String {
    const LONGEST: usize = 600;
    if text.len() > LONGEST {
        text.replace_range(
            text.floor_char_boundary(LONGEST * 2 / 3)..text.ceil_char_boundary(text.len() - LONGEST / 4),
            "…",
        );
    }
    text
}
