//! Operators and operands, by precedence climbing.

use super::ty::PathStyle;
use super::{Kind, Parse, Parser};
use crate::syntax::ast::{Closure, Container, Expr, ExprKind, Literal, Operation, Param, Path, Range, TypeKind};
use crate::syntax::{BinaryOp, CompareOp, IntType, UnaryOp};
use crate::{Diagnostic, Span};

/// Whether `Name {` starts a struct literal. Before the block of `if`, `match` or a loop it cannot.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Structs {
    Allowed,
    Forbidden,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Precedence {
    Lowest,
    Assign,
    Range,
    Or,
    And,
    Compare,
    BitOr,
    BitXor,
    BitAnd,
    Shift,
    Sum,
    Product,
    Cast,
}

#[derive(Clone, Copy)]
enum Infix {
    Assign(Option<BinaryOp>),
    Range,
    Or,
    And,
    Compare(CompareOp),
    Binary(BinaryOp),
    Cast,
}

type Parsed<'a> = Parse<&'a Expr<'a>>;

impl<'a> Parser<'a, '_> {
    pub(super) fn expr(&mut self) -> Parsed<'a> {
        self.expr_above(Precedence::Lowest, Structs::Allowed)
    }

    pub(super) fn expr_at(&self, start: Span, kind: ExprKind<'a>) -> &'a Expr<'a> {
        self.arena.alloc(Expr { kind, span: self.since(start) })
    }

    /// An expression whose operators all bind tighter than `floor`.
    pub(super) fn expr_above(&mut self, floor: Precedence, structs: Structs) -> Parsed<'a> {
        self.nested(|parser| {
            let left = match parser.peek() {
                Kind::DotDot | Kind::DotDotEq => parser.range(None, structs)?,
                _ => parser.prefixed(structs)?,
            };
            parser.operators(left, floor, structs)
        })
    }

    pub(super) fn operators(&mut self, mut left: &'a Expr<'a>, floor: Precedence, structs: Structs) -> Parsed<'a> {
        while let Some((infix, precedence)) = self.infix().filter(|found| found.1 > floor) {
            self.add_link()?;
            if let Infix::Range = infix {
                left = self.range(Some(left), structs)?;
                continue;
            }
            self.bump();
            let kind = match infix {
                Infix::Cast | Infix::Range => ExprKind::Cast(left, self.member_type()?),
                Infix::Assign(op) => ExprKind::Assign(op, left, self.expr_above(Precedence::Lowest, structs)?),
                Infix::Or => ExprKind::Or(left, self.expr_above(precedence, structs)?),
                Infix::And => ExprKind::And(left, self.expr_above(precedence, structs)?),
                Infix::Binary(op) => ExprKind::Binary(op, left, self.expr_above(precedence, structs)?),
                Infix::Compare(op) => ExprKind::Compare(op, left, self.expr_above(precedence, structs)?),
            };
            if let (Infix::Compare(_), Some((Infix::Compare(_), _))) = (infix, self.infix()) {
                let error = Diagnostic::error(self.span(), "comparisons cannot be chained");
                return Err(self.fail(error.help("join them with `&&`; type arguments are written `name::<T>`")));
            }
            left = self.expr_at(left.span, kind);
        }
        Ok(left)
    }

    fn infix(&self) -> Option<(Infix, Precedence)> {
        let text = self.text();
        Some(match self.peek() {
            Kind::Eq => (Infix::Assign(None), Precedence::Assign),
            Kind::OpEq => (Infix::Assign(BinaryOp::written(&text[..text.len() - 1])), Precedence::Assign),
            Kind::DotDot | Kind::DotDotEq => (Infix::Range, Precedence::Range),
            Kind::OrOr => (Infix::Or, Precedence::Or),
            Kind::AndAnd => (Infix::And, Precedence::And),
            Kind::EqEq | Kind::Ne | Kind::Lt | Kind::Le | Kind::Gt | Kind::Ge => {
                (Infix::Compare(CompareOp::written(text)?), Precedence::Compare)
            }
            Kind::Keyword if text == "as" => (Infix::Cast, Precedence::Cast),
            kind => {
                let precedence = match kind {
                    Kind::Or => Precedence::BitOr,
                    Kind::Caret => Precedence::BitXor,
                    Kind::And => Precedence::BitAnd,
                    Kind::Shl | Kind::Shr => Precedence::Shift,
                    Kind::Plus | Kind::Minus => Precedence::Sum,
                    Kind::Star | Kind::Slash | Kind::Percent => Precedence::Product,
                    _ => return None,
                };
                (Infix::Binary(BinaryOp::written(text)?), precedence)
            }
        })
    }

    fn range(&mut self, start: Option<&'a Expr<'a>>, structs: Structs) -> Parsed<'a> {
        let is_inclusive = self.peek() == Kind::DotDotEq;
        let dots = self.bump();
        let end = (is_inclusive || self.has_operand(structs))
            .then(|| self.expr_above(Precedence::Range, structs))
            .transpose()?;
        Ok(self.expr_at(start.map_or(dots, |start| start.span), ExprKind::Range(Range { start, end, is_inclusive })))
    }

    /// Whether an expression follows, where one is optional.
    pub(super) fn has_operand(&self, structs: Structs) -> bool {
        match self.peek() {
            Kind::CloseParen
            | Kind::CloseBracket
            | Kind::CloseBrace
            | Kind::Comma
            | Kind::Semi
            | Kind::FatArrow
            | Kind::End => false,
            Kind::OpenBrace => structs == Structs::Allowed,
            _ => true,
        }
    }

    pub(super) fn prefixed(&mut self, structs: Structs) -> Parsed<'a> {
        let start = self.span();
        let operand = |parser: &mut Self| parser.nested(|parser| parser.prefixed(structs));
        let kind = if self.eat(Kind::Minus) {
            // The sign is part of a literal, or `-128i8` would be out of range.
            match operand(self)? {
                &Expr { kind: ExprKind::Literal(Literal::Int(value @ 1.., ty)), .. } => {
                    ExprKind::Literal(Literal::Int(-value, ty))
                }
                &Expr { kind: ExprKind::Literal(Literal::Int(i128::MIN, _)), .. } => {
                    ExprKind::Literal(Literal::Int(i128::MIN, Some(IntType::I128)))
                }
                operand => ExprKind::Unary(UnaryOp::Negate, operand),
            }
        } else if self.eat(Kind::Bang) {
            ExprKind::Unary(UnaryOp::Not, operand(self)?)
        } else if self.eat(Kind::Star) {
            ExprKind::Deref(operand(self)?)
        } else if matches!(self.peek(), Kind::And | Kind::AndAnd) && self.eat_start('&') {
            ExprKind::Borrow(self.mutability(), operand(self)?)
        } else {
            let operand = self.operand(structs)?;
            return self.suffixes(operand);
        };
        Ok(self.expr_at(start, kind))
    }

    pub(super) fn suffixes(&mut self, mut expr: &'a Expr<'a>) -> Parsed<'a> {
        loop {
            let kind = match self.peek() {
                Kind::OpenParen => ExprKind::Call(expr, self.list(Kind::OpenParen, Self::expr)?),
                _ if self.eat(Kind::Question) => ExprKind::Try(expr),
                _ if self.eat(Kind::Dot) => self.member(expr)?,
                _ if self.eat(Kind::OpenBracket) => {
                    let index = self.expr()?;
                    self.expect(Kind::CloseBracket, "`]`")?;
                    ExprKind::Index(expr, index)
                }
                _ => return Ok(expr),
            };
            self.add_link()?;
            expr = self.expr_at(expr.span, kind);
        }
    }

    fn member(&mut self, mut base: &'a Expr<'a>) -> Parse<ExprKind<'a>> {
        if self.word(0) == "await" {
            return Err(self.unsupported("`async` and `await`"));
        }
        while self.peek() == Kind::Number {
            // In `pair.0.1` the lexer saw the number `0.1`, and in `pair.0.$name` the number `0.`.
            let span = self.bump();
            let mut text = self.previous.text;
            if let Some((first, second)) = text.split_once('.') {
                let first = self.ident_of(first, span);
                (base, text) = (self.expr_at(base.span, ExprKind::Field(base, first)), second);
                self.add_link()?;
            }
            if !text.is_empty() {
                return Ok(ExprKind::Field(base, self.ident_of(text, span)));
            }
        }
        let segment = self.segment(PathStyle::Expr)?;
        if self.peek() != Kind::OpenParen && segment.args.is_empty() {
            return Ok(ExprKind::Field(base, segment.ident));
        }
        Ok(ExprKind::Method(base, self.arena.alloc(segment), self.list(Kind::OpenParen, Self::expr)?))
    }

    fn operand(&mut self, structs: Structs) -> Parsed<'a> {
        let start = self.span();
        if let Some(literal) = self.literal()? {
            return Ok(self.expr_at(start, ExprKind::Literal(literal)));
        }
        let kind = match (self.peek(), self.word(0)) {
            (Kind::OpenParen, _) => {
                let all = self.list(Kind::OpenParen, Self::expr)?;
                if self.is_parenthesised(all) { all[0].kind } else { ExprKind::Tuple(all) }
            }
            (Kind::OpenBracket, _) => self.sequence(Container::Array)?,
            (Kind::At, _) => ExprKind::Perform(self.operation()?, self.list(Kind::OpenParen, Self::expr)?),
            _ if self.macro_ahead().is_some() => self.macro_expr()?,
            (Kind::Ident | Kind::PathSep | Kind::Lt | Kind::Shl, _) => self.named(structs)?,
            (Kind::Pound, _) => {
                return self.with_attributes(|parser, _| parser.nested(|parser| parser.prefixed(structs)));
            }
            (Kind::Or | Kind::OrOr, _) | (_, "move") => self.closure(structs)?,
            (_, "unsafe") => return Err(self.unsupported("`unsafe` blocks")),
            (_, "async") => return Err(self.unsupported("`async` and `await`")),
            _ if self.eat_word("const") => self.block_expr()?.kind,
            _ if self.eat_word("_") => ExprKind::Underscore,
            _ => self.control(structs)?,
        };
        Ok(self.expr_at(start, kind))
    }

    fn closure(&mut self, structs: Structs) -> Parse<ExprKind<'a>> {
        let is_move = self.eat_word("move");
        if !self.eat_start('|') {
            return Err(self.unexpected("`|`"));
        }
        let mut params = Vec::new();
        while !self.eat_start('|') {
            let pattern = self.simple_pattern()?;
            let ty =
                if self.eat(Kind::Colon) { self.member_type()? } else { self.type_at(pattern.span, TypeKind::Infer) };
            params.push(Param { pattern, ty });
            if !self.eat(Kind::Comma) && !self.text().starts_with('|') {
                return Err(self.unexpected("`,` or `|`"));
            }
        }
        let result = self.eat(Kind::Arrow).then(|| self.ty()).transpose()?;
        let body = if result.is_some() { self.block_expr()? } else { self.expr_above(Precedence::Lowest, structs)? };
        Ok(ExprKind::Closure(self.arena.alloc(Closure {
            is_move,
            params: self.arena.alloc_slice_copy(&params),
            result,
            body,
        })))
    }

    /// `[a, b]` or `[a; n]`, in any kind of bracket.
    pub(super) fn sequence(&mut self, container: Container) -> Parse<ExprKind<'a>> {
        let close = self.token(0).partner as usize;
        self.bump();
        let mut elements = Vec::new();
        while self.at < close {
            elements.push(self.expr()?);
            if elements.len() == 1 && self.eat(Kind::Semi) {
                let count = self.expr()?;
                self.expect(self.tokens[close].kind, "`]`")?;
                return Ok(ExprKind::Repeat(container, elements[0], count));
            }
            if self.at < close {
                self.expect(Kind::Comma, "`,` or `]`")?;
            }
        }
        self.bump();
        Ok(ExprKind::Array(container, self.arena.alloc_slice_copy(&elements)))
    }

    /// `@Interface.name`.
    pub(super) fn operation(&mut self) -> Parse<Operation<'a>> {
        self.bump();
        let interface = self.ident()?;
        self.expect(Kind::Dot, "`.` and the name of an operation")?;
        Ok(Operation { interface, name: self.ident()? })
    }

    fn named(&mut self, structs: Structs) -> Parse<ExprKind<'a>> {
        let path = self.path(PathStyle::Expr)?;

        if self.peek() != Kind::OpenBrace || (structs == Structs::Forbidden && !self.is_misplaced_struct()) {
            return Ok(ExprKind::Path(path));
        }
        let literal = self.struct_literal(path)?;
        if structs == Structs::Forbidden {
            let span = self.since(path.span);
            let error = Diagnostic::error(span, "a struct literal needs parentheses here")
                .label("its braces would be read as the block");
            self.report(error.suggest("put it in parentheses", span, format!("({})", self.source.snippet(span))));
        }
        Ok(literal)
    }

    /// Whether the braces ahead hold fields and are followed by more, so that they cannot be the block.
    fn is_misplaced_struct(&self) -> bool {
        let (open, close) = (self.at, self.token(0).partner as usize);
        let starts_with_field =
            self.token(1).kind == Kind::Ident && matches!(self.token(2).kind, Kind::Colon | Kind::Comma);
        let is_shorthand = self.token(1).kind == Kind::Ident && close == open + 2;
        let mut inside = open + 1;
        while inside < close && self.tokens[inside].kind != Kind::FatArrow {
            inside = (self.tokens[inside].partner as usize).max(inside) + 1;
        }
        let is_pattern_next =
            self.tokens[close + 1].kind == Kind::OpenBrace && self.tokens[open.saturating_sub(2)].text == "match";
        inside >= close && (starts_with_field || (is_shorthand && is_pattern_next))
    }

    fn struct_literal(&mut self, path: Path<'a>) -> Parse<ExprKind<'a>> {
        let mut base = None;
        let entries = self.list(Kind::OpenBrace, |parser| {
            parser.skip_attributes();
            if parser.eat(Kind::DotDot) {
                // On the left of `=` it stands alone.
                base = Some(if parser.peek() == Kind::CloseBrace {
                    parser.expr_at(parser.previous.span, ExprKind::Underscore)
                } else {
                    parser.expr()?
                });
                return if parser.peek() == Kind::CloseBrace {
                    Ok(None)
                } else {
                    Err(parser.unexpected("`}` after the base"))
                };
            }
            if parser.token(1).kind == Kind::Colon {
                return Ok(Some((parser.field_label()?, parser.expr()?)));
            }
            let ident = parser.ident()?;
            let path = Path::of(parser.arena, ident);
            Ok(Some((ident, parser.expr_at(ident.span, ExprKind::Path(path)))))
        })?;
        let fields: Vec<_> = entries.iter().flatten().copied().collect();
        Ok(ExprKind::Struct { path, fields: self.arena.alloc_slice_copy(&fields), base })
    }
}
