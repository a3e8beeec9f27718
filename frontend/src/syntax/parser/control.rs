//! Blocks, statements and control flow.

use super::expr::{Precedence, Structs};
use super::pattern::Colon;
use super::{Gap, Kind, Origin, Parse, Parser};
use crate::syntax::ast::{Arm, Block, Expr, ExprKind, Label, Let, Match, PatternKind, Statement};
use crate::syntax::ast::{Ending, Separator};
use crate::{Diagnostic, Span};

impl<'a> Parser<'a, '_> {
    /// An expression that starts with a keyword, a label or a brace.
    pub(super) fn control(&mut self, structs: Structs) -> Parse<ExprKind<'a>> {
        let label = self.label();
        if label.is_some() {
            self.expect(Kind::Colon, "`:` after the label")?;
        }
        let value = |parser: &mut Self| {
            parser.has_operand(structs).then(|| parser.expr_above(Precedence::Lowest, structs)).transpose()
        };
        Ok(match self.peek() {
            Kind::OpenBrace => ExprKind::Block(label, self.block()?),
            _ if self.eat_word("loop") => ExprKind::Loop(label, None, self.block_expr()?),
            _ if self.eat_word("while") => ExprKind::Loop(label, Some(self.head()?), self.block_expr()?),
            _ if self.eat_word("for") => {
                let pattern = self.pattern()?;
                if !self.eat_word("in") {
                    return Err(self.unexpected("`in`"));
                }
                ExprKind::For(label, pattern, self.head()?, self.block_expr()?)
            }
            _ if label.is_some() => return Err(self.unexpected("a loop or a block")),
            _ if self.word(0) == "if" => self.if_chain()?,
            _ if self.eat_word("match") => self.match_expr()?,
            _ if self.eat_word("let") => {
                let pattern = self.pattern()?;
                self.expect(Kind::Eq, "`=`")?;
                ExprKind::Let(pattern, self.expr_above(Precedence::And, structs)?)
            }
            _ if self.eat_word("break") => ExprKind::Break(self.label(), value(self)?),
            _ if self.eat_word("continue") => ExprKind::Continue(self.label()),
            _ if self.eat_word("return") => ExprKind::Return(value(self)?),
            _ => return Err(self.unexpected("an expression")),
        })
    }

    fn label(&mut self) -> Label<'a> {
        self.eat(Kind::Lifetime).then(|| self.ident_of(self.previous.text, self.previous.span))
    }

    /// The expression before a block.
    pub(super) fn head(&mut self) -> Parse<&'a Expr<'a>> {
        self.expr_above(Precedence::Lowest, Structs::Forbidden)
    }

    fn if_chain(&mut self) -> Parse<ExprKind<'a>> {
        let mut links = Vec::new();
        let mut otherwise = loop {
            links.push((self.bump(), self.head()?, self.block_expr()?));
            self.add_link()?;
            if !self.eat_word("else") {
                break None;
            }
            if self.word(0) != "if" {
                break Some(self.block_expr()?);
            }
        };
        for &(start, condition, then) in links[1..].iter().rev() {
            otherwise = Some(self.expr_at(start, ExprKind::If(condition, then, otherwise)));
        }
        Ok(ExprKind::If(links[0].1, links[0].2, otherwise))
    }

    pub(super) fn block_expr(&mut self) -> Parse<&'a Expr<'a>> {
        let (start, block) = (self.span(), self.block()?);
        Ok(self.expr_at(start, ExprKind::Block(None, block)))
    }

    fn block(&mut self) -> Parse<&'a Block<'a>> {
        let close = self.token(0).partner as usize;
        let open = self.expect(Kind::OpenBrace, "`{`")?;
        // The library declares nothing inside its blocks, and they are read when the scopes are complete.
        let scope = if self.origin == Origin::Library {
            self.scope
        } else {
            self.out.scopes.push(super::Outline { outer: Some(self.scope), module: None })
        };
        let outer = std::mem::replace(&mut self.scope, scope);
        let (whole, items, macros) =
            (open.to(self.tokens[close].span), self.out.items.len(), self.out.macros.in_scope());
        self.inner_attributes(whole);
        let mut statements = Vec::new();
        let tail = self.statements(close, &mut statements);
        self.out.extents.extend((self.out.items.len() > items).then_some((whole, scope)));
        self.out.macros.end_scope(macros);
        self.bump();
        self.scope = outer;
        Ok(self.arena.alloc(Block { scope, statements: self.arena.alloc_slice_copy(&statements), tail }))
    }

    /// Adds the statements before `close`, and returns the expression that ends them.
    pub(super) fn statements(&mut self, close: usize, statements: &mut Vec<Statement<'a>>) -> Option<&'a Expr<'a>> {
        let mut tail: Option<&'a Expr<'a>> = None;
        while self.at < close {
            let start = self.at;
            if self.is_item_next() {
                self.item_or_skip(close);
                continue;
            }
            if self.is_disabled_next()
                && self.skim(|parser| parser.with_attributes(|parser, _| parser.statement(close))).is_some()
            {
                self.eat(Kind::Semi);
                continue;
            }
            let has_semicolon = self.eat(Kind::Semi);
            statements.extend(tail.take().map(if has_semicolon { Statement::Discard } else { Statement::Unit }));
            if has_semicolon {
                continue;
            }
            if self.is_statement_macro_next(close) {
                tail = self
                    .expand_next(|parser| Ok(parser.statements(parser.tokens.len() - 1, statements)))
                    .ok()
                    .flatten();
                continue;
            }
            match self.with_attributes(|parser, _| parser.statement(close)) {
                Ok(Statement::Unit(last)) if self.at == close || self.is_disabled_next() => tail = Some(last),
                Ok(statement) => statements.push(statement),
                Err(_) => self.recover(start, Kind::Semi, close),
            }
        }
        tail
    }

    pub(super) fn statement(&mut self, close: usize) -> Parse<Statement<'a>> {
        if self.eat_word("let") {
            let pattern = self.alternatives(Colon::Outside)?;
            let ty = self.eat(Kind::Colon).then(|| self.ty()).transpose()?;
            let value = self.eat(Kind::Eq).then(|| self.expr()).transpose()?;
            let otherwise = (value.is_some() && self.eat_word("else")).then(|| self.block_expr()).transpose()?;
            // A macro's `$s:stmt` has none.
            if !self.is_skimming && self.peek() != Kind::End {
                self.semicolon()?;
            }
            return Ok(Statement::Let(self.arena.alloc(Let { pattern, ty, value, otherwise })));
        }
        let (expr, is_block_like) = self.statement_expr()?;
        if self.is_skimming || (self.peek() != Kind::Semi && (is_block_like || self.at == close)) {
            return Ok(Statement::Unit(expr));
        }
        self.semicolon()?;
        Ok(Statement::Discard(expr))
    }

    /// Where the next token is on a later line, the semicolon was simply forgotten, and parsing goes on.
    pub(super) fn semicolon(&mut self) -> Parse<()> {
        self.separator(Kind::Semi, ";")
    }

    fn separator(&mut self, kind: Kind, text: &str) -> Parse<()> {
        if self.eat(kind) {
            return Ok(());
        }
        if self.token(0).gap != Gap::Line || self.peek() == Kind::Error {
            return Err(self.unexpected(&format!("`{text}`")));
        }
        self.fail(Diagnostic::error(self.previous.span, format!("expected `{text}` after this")).suggest(
            "add it",
            Span::at(self.previous.span.end),
            text,
        ));
        Ok(())
    }

    /// An expression where one that is block-like ends at its brace: `{ … } *p = 1` is two statements.
    fn statement_expr(&mut self) -> Parse<(&'a Expr<'a>, bool)> {
        let start = self.span();
        let is_braced_macro = self.macro_ahead().is_some_and(|open| self.token(open).kind == Kind::OpenBrace);
        if !is_braced_macro
            && !matches!(self.peek(), Kind::OpenBrace | Kind::Lifetime)
            && !matches!(self.word(0), "if" | "match" | "loop" | "while" | "for")
        {
            return Ok((self.expr()?, false));
        }
        self.nested(|parser| {
            let kind = if is_braced_macro { parser.macro_expr()? } else { parser.control(Structs::Allowed)? };
            let expr = parser.expr_at(start, kind);
            if !matches!(parser.peek(), Kind::Dot | Kind::Question) {
                return Ok((expr, true));
            }
            let expr = parser.suffixes(expr)?;
            Ok((parser.operators(expr, Precedence::Lowest, Structs::Allowed)?, false))
        })
    }

    fn match_expr(&mut self) -> Parse<ExprKind<'a>> {
        let scrutinee = self.head()?;
        let close = self.token(0).partner as usize;
        let open = self.expect(Kind::OpenBrace, "`{`")?;
        self.inner_attributes(open.to(self.tokens[close].span));
        let mut arms = Vec::new();
        let mut ending = Ending {
            last: None,
            separator: Separator::Needless,
            close: self.tokens[close].span,
            is_expanded: self.out.macros.is_expanding(),
        };
        while self.at < close {
            if self.is_disabled_next()
                && self.skim(|parser| parser.with_attributes(|parser, _| parser.arm(close))).is_some()
            {
                continue;
            }
            let (start, start_span) = (self.at, self.span());
            match self.with_attributes(|parser, _| parser.arm(close)) {
                Ok((arm, separator)) => {
                    arms.push(arm);
                    (ending.last, ending.separator) = (Some(self.since(start_span)), separator);
                }
                Err(_) => self.recover(start, Kind::Comma, close),
            }
        }
        self.bump();
        Ok(ExprKind::Match(self.arena.alloc(Match { scrutinee, arms: self.arena.alloc_slice_copy(&arms), ending })))
    }

    fn arm(&mut self, close: usize) -> Parse<(Arm<'a>, Separator)> {
        let has_case = self.skip_case();
        let start = self.span();
        let operation = (self.peek() == Kind::At).then(|| self.operation()).transpose()?;
        let pattern = match operation {
            Some(_) => {
                let arguments = self.list(Kind::OpenParen, Self::pattern)?;
                self.pattern_at(start, PatternKind::Tuple(arguments))
            }
            None => self.alternatives(if has_case { Colon::Outside } else { Colon::Inside })?,
        };
        let guard = self.eat_word("if").then(|| self.expr()).transpose()?;
        if matches!(self.peek(), Kind::Arrow | Kind::Eq) || (has_case && self.peek() == Kind::Colon) {
            let span = self.bump();
            if !has_case {
                let error = Diagnostic::error(span, format!("expected `=>`, found `{}`", self.previous.text));
                self.report(error.suggest("an arm is written `pattern => value`", span, "=>"));
            }
        } else {
            self.expect(Kind::FatArrow, "`=>`")?;
        }
        let (body, is_block_like) = self.statement_expr()?;
        let separator = match self.peek() {
            Kind::Comma => Separator::Written,
            _ if is_block_like => Separator::Needless,
            _ => Separator::Missing,
        };
        if separator == Separator::Written || (separator == Separator::Missing && self.at < close) {
            self.separator(Kind::Comma, ",")?;
        }
        Ok((Arm { operation, pattern, guard, body }, separator))
    }

    /// Reports the `case` of other languages, unless it is a name that the pattern binds.
    fn skip_case(&mut self) -> bool {
        let next = self.token(1);
        let is_pattern_next = match next.kind {
            Kind::Ident | Kind::Number | Kind::String | Kind::Quote | Kind::Minus | Kind::OpenBracket | Kind::And => {
                true
            }
            Kind::OpenParen => next.gap != Gap::None,
            _ => matches!(self.word(1), "_" | "true" | "false"),
        };
        let has_case = self.word(0) == "case" && is_pattern_next;
        if has_case {
            let span = self.bump();
            let error = Diagnostic::error(span, "an arm does not start with `case`");
            self.report(error.suggest("an arm is written `pattern => value`", span.to(Span::at(next.span.start)), ""));
        }
        has_case
    }
}
