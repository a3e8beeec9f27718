//! The built-in macros.

use super::{Failed, Gap, Kind, Parse, Parser, Token};
use crate::syntax::ast::{Block, Container, ExprKind, Ident, Literal, Macro, MacroArg, PatternKind, Stream};
use crate::syntax::{CompareOp, IntType};
use crate::{Diagnostic, Span};

const fn print(stream: Stream, has_newline: bool) -> Macro {
    Macro::Print { stream, has_newline }
}

const MACROS: [(&str, Macro); 15] = [
    ("print", print(Stream::Out, false)),
    ("println", print(Stream::Out, true)),
    ("eprint", print(Stream::Error, false)),
    ("eprintln", print(Stream::Error, true)),
    ("format", Macro::Format),
    ("format_args", Macro::FormatArgs),
    ("write", Macro::Write { has_newline: false }),
    ("writeln", Macro::Write { has_newline: true }),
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

/// The other built-in macros, for suggestions.
const OTHERS: [&str; 10] =
    ["vec", "matches", "concat", "stringify", "line", "column", "file", "cfg", "dbg", "compile_error"];

impl<'a> Parser<'a, '_> {
    /// A macro's use, as an expression.
    pub(super) fn macro_expr(&mut self) -> Parse<ExprKind<'a>> {
        if self.is_skimming {
            self.skip_macro();
            return Ok(ExprKind::Underscore);
        }
        if self.is_rules_macro_next() {
            return self.expand_next(|parser| {
                let (start, mut statements) = (parser.span(), Vec::new());
                let tail = parser.statements(parser.tokens.len() - 1, &mut statements);
                let block = Block { scope: parser.scope, statements: parser.arena.alloc_slice_copy(&statements), tail };
                Ok(tail
                    .filter(|_| statements.is_empty())
                    .unwrap_or_else(|| parser.expr_at(start, ExprKind::Block(None, parser.arena.alloc(block))))
                    .kind)
            });
        }
        let Ident { name, span } = self.macro_name()?;
        let site = self.out.macros.outermost_use().unwrap_or(span);
        let literal = match name.text() {
            "vec" => return self.sequence(Container::Vec),
            "matches" => return self.matches_macro(),
            "concat" => Literal::Text(self.concatenation()?),
            "stringify" => {
                let open = self.at;
                self.skip_tree();
                Literal::Text(self.arena.alloc_str(&spelling(&self.tokens[open + 1..self.at - 1])))
            }
            "cfg" => Literal::Bool(self.list(self.peek(), Self::configuration)?.iter().all(|&holds| holds)),
            "compile_error" => {
                let message = self.concatenation()?;
                return Err(self.fail(Diagnostic::error(site, message)));
            }
            which @ ("line" | "column" | "file") => {
                self.skip_tree();
                let position = self.source.position(site.start);
                match which {
                    "file" => Literal::Text(self.source.file_at(site.start).name()),
                    _ => Literal::Int(
                        if which == "line" { position.line } else { position.column } as i128,
                        Some(IntType::U32),
                    ),
                }
            }
            text => return self.formatting_macro(text, span),
        };
        Ok(ExprKind::Literal(literal))
    }

    pub(super) fn macro_pattern(&mut self) -> Parse<PatternKind<'a>> {
        if self.is_rules_macro_next() && !self.is_skimming {
            return self.expand_next(Self::pattern).map(|pattern| pattern.kind);
        }
        let start = self.span();
        match self.macro_expr()? {
            ExprKind::Literal(literal) => Ok(PatternKind::Literal(literal)),
            ExprKind::Underscore => Ok(PatternKind::Wild),
            _ => Err(self.fail(Diagnostic::error(start, "this macro does not make a pattern"))),
        }
    }

    fn matches_macro(&mut self) -> Parse<ExprKind<'a>> {
        let close = self.tokens[self.token(0).partner as usize].kind;
        self.bump();
        let scrutinee = self.expr()?;
        self.expect(Kind::Comma, "`,` and a pattern")?;
        let (pattern, guard) = (self.pattern()?, self.eat_word("if").then(|| self.expr()).transpose()?);
        self.eat(Kind::Comma);
        self.expect(close, "`)`")?;
        Ok(ExprKind::Matches(scrutinee, pattern, guard))
    }

    fn concatenation(&mut self) -> Parse<&'a str> {
        let mut text = String::new();
        self.list(self.peek(), |parser| {
            let (start, part) = (parser.at, parser.expr()?);
            match part.kind {
                ExprKind::Literal(Literal::Text(more)) => text += more,
                ExprKind::Literal(Literal::Char(c)) => text.push(c),
                ExprKind::Literal(Literal::Int(value, _)) => text += &value.to_string(),
                ExprKind::Literal(Literal::Bool(_) | Literal::Float(..)) | ExprKind::Unary(..) => {
                    text += spelling(&parser.tokens[start..parser.at]).trim_end_matches("f32").trim_end_matches("f64")
                }
                _ => return Err(parser.fail(Diagnostic::error(part.span, "`concat!` joins only literals"))),
            }
            Ok(())
        })?;
        Ok(self.arena.alloc_str(&text))
    }

    fn formatting_macro(&mut self, name: &str, span: Span) -> Parse<ExprKind<'a>> {
        let plain = name.strip_prefix("debug_").filter(|rest| rest.starts_with("assert")).unwrap_or(name);
        let Some(&(_, which)) = MACROS.iter().find(|entry| entry.0 == plain) else {
            return Err(self.missing_macro(name, span));
        };
        let mut first = None;
        let mut args = self.list(self.peek(), |parser| {
            let name = (parser.peek() == Kind::Ident && parser.token(1).kind == Kind::Eq)
                .then(|| parser.ident())
                .transpose()?;
            if name.is_some() {
                parser.bump();
            }
            let (start, mark, value) = (parser.at, parser.token(0).mark, parser.expr()?);
            first.get_or_insert(start..parser.at);
            Ok(MacroArg { name, value, mark })
        })?;
        if let (Macro::Assert, &[condition], Some(tokens)) = (which, args, first) {
            let message =
                format!("assertion failed: {}", spelling(&self.tokens[tokens]).replace('{', "{{").replace('}', "}}"));
            let value =
                self.expr_at(condition.value.span, ExprKind::Literal(Literal::Text(self.arena.alloc_str(&message))));
            args = self.arena.alloc([condition, MacroArg { value, ..condition }]);
        }
        Ok(ExprKind::Macro(which, args))
    }

    pub(super) fn missing_macro(&mut self, name: &str, span: Span) -> Failed {
        let error = match name {
            "thread_local" | "include" | "include_str" | "include_bytes" | "env" | "option_env" | "module_path"
            | "asm" => Diagnostic::error(span, format!("the macro `{name}!` is not supported")),
            _ if is_built_in(name) => {
                Diagnostic::error(span, format!("`{name}!` makes an expression, which cannot stand here"))
            }
            _ => Diagnostic::error(span, format!("cannot find the macro `{name}!`")).suggest_similar(
                span,
                name,
                MACROS.iter().map(|entry| entry.0).chain(OTHERS).chain(self.out.macros.names()),
            ),
        };
        self.fail(error)
    }
}

pub(super) fn is_built_in(name: &str) -> bool {
    MACROS.iter().any(|entry| entry.0 == name) || OTHERS.contains(&name)
}

/// Tokens as text, with one space wherever there was any.
pub(super) fn spelling(tokens: &[Token<'_>]) -> String {
    let (mut text, mut is_apart) = (String::new(), false);
    for token in tokens {
        is_apart |= token.gap != Gap::None;
        if !token.text.is_empty() {
            text.extend((std::mem::take(&mut is_apart) && !text.is_empty()).then_some(' '));
            text += token.text;
        }
    }
    text
}
