//! The built-in macros, and attributes.

use super::ty::PathStyle;
use super::{Kind, Parse, Parser};
use crate::diagnostics::{LintLevel, LintSetting};
use crate::syntax::ast::{Container, ExprKind, Literal, Macro, MacroArg, Path, Stream};
use crate::syntax::{CompareOp, IntType};
use crate::{Diagnostic, Span};

const fn print(stream: Stream, has_newline: bool) -> Macro {
    Macro::Print { stream, has_newline }
}

const MACROS: [(&str, Macro); 12] = [
    ("print", print(Stream::Out, false)),
    ("println", print(Stream::Out, true)),
    ("eprint", print(Stream::Error, false)),
    ("eprintln", print(Stream::Error, true)),
    ("format", Macro::Format),
    ("panic", Macro::Panic { alone: "explicit panic", prefix: "" }),
    (
        "unreachable",
        Macro::Panic {
            alone: "internal error: entered unreachable code",
            prefix: "internal error: entered unreachable code: ",
        },
    ),
    ("todo", Macro::Panic { alone: "not yet implemented", prefix: "not yet implemented: " }),
    ("unimplemented", Macro::Panic { alone: "not implemented", prefix: "not implemented: " }),
    ("assert", Macro::Assert),
    ("assert_eq", Macro::AssertCompare(CompareOp::Eq)),
    ("assert_ne", Macro::AssertCompare(CompareOp::Ne)),
];

const DERIVABLE: [&str; 9] = ["Clone", "Copy", "Debug", "Default", "Eq", "Hash", "Ord", "PartialEq", "PartialOrd"];

/// What the attributes on something say, beyond lint levels.
#[derive(Clone, Copy, Default)]
pub(super) struct Attributes<'a> {
    pub(super) is_default: bool,
    pub(super) repr: Option<IntType>,
    pub(super) dispatch: Option<&'a str>,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn macro_call(&mut self, path: Path<'a>) -> Parse<ExprKind<'a>> {
        self.bump();
        let (name, open) = (path.last().ident.name.text(), self.peek());
        if name == "vec" {
            return self.sequence(Container::Vec);
        }
        if name == "matches" {
            let close = self.tokens[self.token(0).partner as usize].kind;
            self.bump();
            let scrutinee = self.expr()?;
            self.expect(Kind::Comma, "`,` and a pattern")?;
            let (pattern, guard) = (self.pattern()?, self.eat_word("if").then(|| self.expr()).transpose()?);
            self.eat(Kind::Comma);
            self.expect(close, "`)`")?;
            return Ok(ExprKind::Matches(scrutinee, pattern, guard));
        }
        let Some(&(_, which)) = MACROS.iter().find(|entry| entry.0 == name) else {
            let error = Diagnostic::error(path.span, format!("the macro `{name}!` is not supported"));
            return Err(self.fail(error.suggest_similar(
                path.span,
                name,
                MACROS.iter().map(|entry| entry.0).chain(["vec", "matches"]),
            )));
        };
        let args = self.list(open, |parser| {
            let name = (parser.peek() == Kind::Ident && parser.token(1).kind == Kind::Eq)
                .then(|| parser.ident())
                .transpose()?;
            if name.is_some() {
                parser.bump();
            }
            Ok(MacroArg { name, value: parser.expr()? })
        })?;
        Ok(ExprKind::Macro(which, args))
    }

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
    pub(super) fn inner_attributes(&mut self, scope: Span) {
        while [0, 1, 2].map(|ahead| self.token(ahead).kind) == [Kind::Pound, Kind::Bang, Kind::OpenBracket] {
            self.at += 2;
            self.attribute(scope, &mut Attributes::default());
        }
    }

    /// A mistake in an attribute is reported, and the rest of the attribute is skipped.
    fn attribute(&mut self, scope: Span, attributes: &mut Attributes<'a>) {
        let open = self.at;
        self.bump();
        let (name, span) = (self.word(0), self.bump());
        let _ = match name {
            "allow" | "expect" => self.lint_levels(LintLevel::Allow, scope),
            "warn" => self.lint_levels(LintLevel::Warn, scope),
            "deny" | "forbid" => self.lint_levels(LintLevel::Deny, scope),
            "repr" => {
                let inside = 0..self.tokens[open].partner as usize - self.at.min(self.tokens[open].partner as usize);
                attributes.repr =
                    inside.into_iter().find_map(|ahead| IntType::named(self.word(ahead))).or(attributes.repr);
                Ok(())
            }
            "derive" => self.list(Kind::OpenParen, Self::derived).map(drop),
            "rules" if self.peek() == Kind::OpenParen && scope.start == self.base => {
                let inside =
                    Span { start: self.span().end, end: self.tokens[self.token(0).partner as usize].span.start };
                self.out.rules = Some((self.text_of(inside).trim().trim_matches('"'), inside));
                Ok(())
            }
            "rules" => {
                Err(self
                    .fail(Diagnostic::error(span, "a rule set is chosen by `#![rules(name)]` at the top of the file")))
            }
            "cfg" | "cfg_attr" => Err(self.fail(Diagnostic::error(span, "conditional compilation is not supported"))),
            "dispatch" if self.eat(Kind::Eq) => self.literal().map(|text| {
                attributes.dispatch = if let Some(Literal::Text(text)) = text { Some(text) } else { None };
            }),
            _ => {
                attributes.is_default |= name == "default";
                Ok(())
            }
        };
        self.at = open;
        self.skip_tree();
    }

    fn lint_levels(&mut self, level: LintLevel, scope: Span) -> Parse<()> {
        let names = self.list(Kind::OpenParen, |parser| {
            let path = parser.path(PathStyle::Expr)?;
            if parser.eat(Kind::Eq) {
                parser.literal()?;
            }
            Ok(parser.text_of(path.span))
        })?;
        self.out.lints.extend(names.iter().map(|name| LintSetting { name, level, scope }));
        Ok(())
    }

    fn derived(&mut self) -> Parse<()> {
        let ident = self.path(PathStyle::Expr)?.last().ident;
        if !DERIVABLE.contains(&ident.name.text()) {
            let error = Diagnostic::error(
                ident.span,
                format!("traits are not supported, so `{}` cannot be derived", ident.name),
            );
            self.report(error.suggest_similar(ident.span, ident.name.text(), DERIVABLE));
        }
        Ok(())
    }
}
