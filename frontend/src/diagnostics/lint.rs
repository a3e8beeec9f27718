//! Lints, and the attributes that set their levels.

use super::{Diagnostic, Level};
use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lint {
    UnreachablePatterns,
    OverlappingRanges,
    WildcardHidesVariants,
    UncheckedReachability,
    SuspiciousBindings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LintLevel {
    Allow,
    Warn,
    Deny,
}

/// One name in an `allow`, `warn` or `deny` attribute.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LintSetting<'a> {
    pub(crate) name: &'a str,
    pub(crate) level: LintLevel,
    /// The code that the attribute is on.
    pub(crate) scope: Span,
}

#[derive(Default)]
pub(crate) struct Lints<'a> {
    pub(crate) settings: Vec<LintSetting<'a>>,
    pub(crate) deny_warnings: bool,
}

impl Lint {
    fn facts(self) -> (&'static str, &'static str, LintLevel) {
        match self {
            Self::UnreachablePatterns => ("unreachable_patterns", "W0456", LintLevel::Warn),
            Self::OverlappingRanges => ("overlapping_ranges", "W0457", LintLevel::Warn),
            Self::WildcardHidesVariants => ("wildcard_hides_variants", "W0458", LintLevel::Allow),
            Self::UncheckedReachability => ("unchecked_reachability", "W0459", LintLevel::Warn),
            Self::SuspiciousBindings => ("suspicious_bindings", "W0460", LintLevel::Warn),
        }
    }
}

impl Lints<'_> {
    /// The level that the innermost attribute gives; of several on one item, the last.
    fn set_by(&self, names: &[&str], span: Span) -> Option<LintLevel> {
        let applying =
            self.settings.iter().filter(|setting| names.contains(&setting.name) && setting.scope.contains(span));
        applying
            .max_by_key(|setting| (setting.scope.start, std::cmp::Reverse(setting.scope.end)))
            .map(|setting| setting.level)
    }

    fn level(&self, lint: Lint, span: Span) -> LintLevel {
        let (name, _, default) = lint.facts();
        let group = if lint == Lint::UnreachablePatterns { "unused" } else { name };
        match self.set_by(&[name, group], span).unwrap_or(default) {
            LintLevel::Warn => match self.set_by(&["warnings"], span) {
                None | Some(LintLevel::Warn) if self.deny_warnings => LintLevel::Deny,
                level => level.unwrap_or(LintLevel::Warn),
            },
            level => level,
        }
    }

    /// Whether an attribute allows something that is otherwise an error.
    pub(crate) fn allows(&self, name: &str, span: Span) -> bool {
        self.set_by(&[name], span).is_some_and(|level| level != LintLevel::Deny)
    }

    /// Whether the lint can fire anywhere in `span`, and so is worth computing.
    pub(crate) fn is_wanted(&self, lint: Lint, span: Span) -> bool {
        let is_raised_inside =
            |setting: &LintSetting<'_>| setting.level != LintLevel::Allow && span.contains(setting.scope);
        self.level(lint, span) != LintLevel::Allow || self.settings.iter().any(is_raised_inside)
    }

    /// The diagnostic at the level that the lint has at its place, or `None` if it is allowed there.
    pub(crate) fn apply(&self, lint: Lint, mut diagnostic: Diagnostic) -> Option<Diagnostic> {
        let (name, code, _) = lint.facts();
        diagnostic.level = match self.level(lint, diagnostic.labels.first()?.span) {
            LintLevel::Allow => return None,
            LintLevel::Warn => Level::Warning,
            LintLevel::Deny => Level::Error,
        };
        Some(diagnostic.code(code).note(format!("`#[allow({name})]` silences this")))
    }
}
