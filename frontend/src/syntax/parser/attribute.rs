//! Attributes, `#[cfg]` among them.

use super::macros::spelling;
use super::ty::PathStyle;
use super::{Kind, Origin, Parse, Parser};
use crate::diagnostics::{LintLevel, LintSetting};
use crate::syntax::IntType;
use crate::syntax::ast::{Literal, Test};
use crate::{Diagnostic, Span};

const DERIVABLE: [&str; 9] = ["Clone", "Copy", "Debug", "Default", "Eq", "Hash", "Ord", "PartialEq", "PartialOrd"];

/// What the attributes on something say, beyond lint levels.
#[derive(Clone, Copy, Default)]
pub(super) struct Attributes<'a> {
    pub(super) is_default: bool,
    pub(super) is_disabled: bool,
    pub(super) is_fallback: bool,
    pub(super) is_sealed: bool,
    pub(super) is_test: bool,
    pub(super) is_cold: bool,
    pub(super) test: Test<'a>,
    pub(super) repr: Option<IntType>,
    pub(super) derives: &'a [&'a str],
    /// The file of a module.
    pub(super) path: Option<&'a str>,
}

impl<'a> Parser<'a, '_> {
    /// Parses any `#[…]`, then the thing that they are on.
    pub(super) fn with_attributes<T>(&mut self, rule: impl FnOnce(&mut Self, Attributes<'a>) -> Parse<T>) -> Parse<T> {
        let (start, first) = (self.span(), self.out.lints.len());
        let mut attributes = Attributes::default();
        while self.peek() == Kind::Pound && self.token(1).kind == Kind::OpenBracket {
            self.bump();
            self.attribute(start, &mut attributes);
        }
        let (last, result) = (self.out.lints.len(), rule(self, attributes));
        let scope = self.since(start);
        self.out.lints[first..last].iter_mut().for_each(|setting| setting.scope = scope);
        result
    }

    /// Parses any `#![…]` at the start of `scope`.
    pub(super) fn inner_attributes(&mut self, scope: Span) -> Attributes<'a> {
        let mut attributes = Attributes::default();
        while [0, 1, 2].map(|ahead| self.token(ahead).kind) == [Kind::Pound, Kind::Bang, Kind::OpenBracket] {
            self.at += 2;
            self.attribute(scope, &mut attributes);
        }
        attributes
    }

    /// How far ahead the attributes end.
    pub(super) fn past_attributes(&self) -> usize {
        let mut ahead = 0;
        while self.token(ahead).kind == Kind::Pound && self.token(ahead + 1).kind == Kind::OpenBracket {
            ahead = self.token(ahead + 1).partner as usize + 1 - self.at;
        }
        ahead
    }

    pub(super) fn skip_attributes(&mut self) {
        self.at += self.past_attributes();
    }

    /// Whether the attributes ahead leave out what they are on.
    pub(super) fn is_disabled_next(&mut self) -> bool {
        if self.peek() != Kind::Pound {
            return false;
        }
        let (start, previous) = (self.at, self.previous);
        let attributes = self.skim(|parser| parser.with_attributes(|_, attributes| Ok(attributes)));
        self.rewind(start);
        self.previous = previous;
        attributes.is_some_and(|it| it.is_disabled || (it.is_test && !self.settings.is_testing))
    }

    /// A mistake in an attribute is reported, and the rest of the attribute is skipped.
    fn attribute(&mut self, scope: Span, attributes: &mut Attributes<'a>) {
        let open = self.at;
        self.bump();
        let _ = self.meta(scope, attributes);
        self.rewind(open);
        self.skip_tree();
    }

    fn meta(&mut self, scope: Span, attributes: &mut Attributes<'a>) -> Parse<()> {
        let (name, span) = (self.word(0), self.bump());
        let inside = self.at + 1..(self.token(0).partner as usize).max(self.at + 1);
        match name {
            "allow" | "expect" => self.lint_levels(LintLevel::Allow, scope)?,
            "warn" => self.lint_levels(LintLevel::Warn, scope)?,
            "deny" | "forbid" => self.lint_levels(LintLevel::Deny, scope)?,
            "repr" => {
                attributes.repr =
                    self.tokens[inside].iter().find_map(|token| IntType::named(token.text)).or(attributes.repr)
            }
            "derive" => {
                let more = self.list(Kind::OpenParen, Self::derived)?;
                attributes.derives = self.arena.alloc_slice_copy(&[attributes.derives, more].concat());
            }
            "rules" if self.peek() == Kind::OpenParen && scope.start == 0 => {
                let span = Span { start: self.span().end, end: self.tokens[inside.end].span.start };
                self.out.rules = Some((self.arena.alloc_str(spelling(&self.tokens[inside]).trim_matches('"')), span));
            }
            "rules" => {
                return Err(self.fail(Diagnostic::error(
                    span,
                    "a rule set is chosen by `#![rules(name)]` at the top of the file",
                )));
            }
            "cfg" => attributes.is_disabled |= self.list(Kind::OpenParen, Self::configuration)?.contains(&false),
            "cfg_attr" => {
                self.expect(Kind::OpenParen, "`(`")?;
                let holds = self.configuration()?;
                while holds && self.eat(Kind::Comma) && self.at < inside.end {
                    self.nested(|parser| parser.meta(scope, attributes))?;
                }
            }
            "default" => attributes.is_default = true,
            "fallback" => attributes.is_fallback = self.origin == Origin::Library,
            "sealed" => attributes.is_sealed = self.origin == Origin::Library,
            "test" => attributes.is_test = true,
            "cold" => attributes.is_cold = true,
            "ignore" => attributes.test.ignored = Some(self.attribute_text()?),
            "should_panic" => {
                if self.eat(Kind::OpenParen) {
                    self.eat_word("expected");
                }
                attributes.test.panic = Some(self.attribute_text()?);
            }
            "path" => attributes.path = Some(self.attribute_text()?),
            _ => {}
        }
        Ok(())
    }

    /// The string after `=`, or else an empty one.
    fn attribute_text(&mut self) -> Parse<&'a str> {
        if !self.eat(Kind::Eq) {
            return Ok("");
        }
        if let Some(Literal::Text(text)) = self.literal()? { Ok(text) } else { Err(self.unexpected("a string")) }
    }

    /// Whether the condition of a `cfg` holds.
    pub(super) fn configuration(&mut self) -> Parse<bool> {
        use std::env::consts::{ARCH, FAMILY, OS};
        let name = self.word(0);
        if name.is_empty() {
            return Err(self.unexpected("a condition, such as `test`"));
        }
        self.bump();
        if let "not" | "all" | "any" = name {
            let parts = self.list(Kind::OpenParen, |parser| parser.nested(Self::configuration))?;
            return Ok(if name == "any" { parts.contains(&true) } else { parts.contains(&false) == (name == "not") });
        }
        Ok(match (name, self.attribute_text()?) {
            ("test", "") => self.settings.is_testing,
            ("debug_assertions" | "true", "")
            | ("panic", "unwind")
            | ("target_pointer_width", "64")
            | ("target_endian", "little") => true,
            (family, "") | ("target_family", family) => family == FAMILY,
            ("target_os", os) => os == OS,
            ("target_arch", architecture) => architecture == ARCH,
            _ => false,
        })
    }

    fn lint_levels(&mut self, level: LintLevel, scope: Span) -> Parse<()> {
        let names = self.list(Kind::OpenParen, |parser| {
            let path = parser.path(PathStyle::Expr)?;
            parser.attribute_text()?;
            Ok(path.as_ident().map_or("", |ident| ident.name.text()))
        })?;
        self.out.lints.extend(names.iter().map(|name| LintSetting { name, level, scope }));
        Ok(())
    }

    fn derived(&mut self) -> Parse<&'a str> {
        let ident = self.path(PathStyle::Expr)?.last().ident;
        if !DERIVABLE.contains(&ident.name.text()) {
            let error = Diagnostic::error(ident.span, format!("`{}` cannot be derived", ident.name))
                .note("only the standard traits can: other crates are not supported");
            self.report(error.suggest_similar(ident.span, ident.name.text(), DERIVABLE));
        }
        Ok(ident.name.text())
    }
}
