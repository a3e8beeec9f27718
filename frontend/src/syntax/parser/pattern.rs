//! Patterns.

use super::ty::PathStyle;
use super::{Kind, Parse, Parser};
use crate::syntax::Mutability;
use crate::syntax::ast::{Binding, Ident, Literal, Path, Pattern, PatternKind};
use crate::{Diagnostic, Span};

/// Whether `: Type` after a pattern belongs to it. In `let` and parameters it belongs to the declaration.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Colon {
    Inside,
    Outside,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn pattern(&mut self) -> Parse<&'a Pattern<'a>> {
        self.alternatives(Colon::Inside)
    }

    pub(super) fn alternatives(&mut self, colon: Colon) -> Parse<&'a Pattern<'a>> {
        self.eat(Kind::Or);
        let first = self.alternative(colon)?;
        if !matches!(self.peek(), Kind::Or | Kind::OrOr) {
            return Ok(first);
        }
        let mut all = vec![first];
        while matches!(self.peek(), Kind::Or | Kind::OrOr) {
            if self.peek() == Kind::OrOr {
                let error = Diagnostic::error(self.span(), "alternatives are separated by `|`, not `||`");
                self.report(error.suggest("use one bar", self.span(), "|"));
            }
            self.bump();
            all.push(self.alternative(colon)?);
        }
        Ok(self.pattern_at(first.span, PatternKind::Or(self.arena.alloc_slice_copy(&all))))
    }

    fn alternative(&mut self, colon: Colon) -> Parse<&'a Pattern<'a>> {
        let pattern = self.simple_pattern()?;
        if colon == Colon::Outside || !self.eat(Kind::Colon) {
            return Ok(pattern);
        }
        let ty = self.member_type()?;
        Ok(self.pattern_at(pattern.span, PatternKind::Typed(pattern, ty)))
    }

    pub(super) fn pattern_at(&self, start: Span, kind: PatternKind<'a>) -> &'a Pattern<'a> {
        self.arena.alloc(Pattern { kind, span: self.since(start) })
    }

    pub(super) fn simple_pattern(&mut self) -> Parse<&'a Pattern<'a>> {
        let start = self.span();
        let kind = self.nested(Self::pattern_kind)?;
        Ok(self.pattern_at(start, kind))
    }

    fn pattern_kind(&mut self) -> Parse<PatternKind<'a>> {
        let start = self.span();
        let continues_path = matches!(
            self.token(1).kind,
            Kind::PathSep
                | Kind::OpenParen
                | Kind::OpenBrace
                | Kind::DotDot
                | Kind::DotDotEq
                | Kind::Ellipsis
                | Kind::Bang
        );
        Ok(match (self.peek(), self.word(0)) {
            _ if self.eat_word("_") => PatternKind::Wild,
            _ if self.macro_ahead().is_some() => self.macro_pattern()?,
            (Kind::And | Kind::AndAnd, _) => {
                self.eat_start('&');
                PatternKind::Ref(self.mutability(), self.simple_pattern()?)
            }
            (Kind::OpenParen, _) if !self.is_wrapped_bound() => match self.list(Kind::OpenParen, Self::pattern)? {
                all @ [only] if self.is_parenthesised(all) && !matches!(only.kind, PatternKind::Rest) => only.kind,
                all => PatternKind::Tuple(all),
            },
            (Kind::OpenBracket, _) => PatternKind::Slice(self.list(Kind::OpenBracket, Self::pattern)?),
            (Kind::DotDot | Kind::DotDotEq, _) => self.range_pattern(None)?,
            (_, "box") if self.token(1).kind == Kind::Ident => return Err(self.unsupported("`box` patterns")),
            (_, "ref" | "mut") => self.binding_pattern()?,
            (Kind::Ident, _) if !continues_path => self.binding_pattern()?,
            _ => match self.bound()? {
                PatternKind::Path(path) if self.peek() == Kind::OpenParen => {
                    PatternKind::Call(path, self.list(Kind::OpenParen, Self::pattern)?)
                }
                PatternKind::Path(path) if self.peek() == Kind::OpenBrace => self.struct_pattern(path)?,
                lo if matches!(self.peek(), Kind::DotDot | Kind::DotDotEq | Kind::Ellipsis) => {
                    self.range_pattern(Some(self.pattern_at(start, lo)))?
                }
                other => other,
            },
        })
    }

    fn binding(&mut self) -> Parse<Binding<'a>> {
        let by_ref = self.eat_word("ref").then(|| self.mutability());
        let mutability = if by_ref.is_none() { self.mutability() } else { Mutability::Shared };
        Ok(Binding { ident: self.ident()?, by_ref, mutability })
    }

    fn binding_pattern(&mut self) -> Parse<PatternKind<'a>> {
        let binding = self.binding()?;
        Ok(PatternKind::Name(binding, self.eat(Kind::At).then(|| self.simple_pattern()).transpose()?))
    }

    /// Whether a macro's argument comes next, as the start of a range.
    fn is_wrapped_bound(&self) -> bool {
        self.text().is_empty()
            && matches!(self.tokens[self.token(0).partner as usize + 1].kind, Kind::DotDot | Kind::DotDotEq)
    }

    /// A literal or a path: what can stand at the end of a range.
    fn bound(&mut self) -> Parse<PatternKind<'a>> {
        if self.text().is_empty() && self.eat(Kind::OpenParen) {
            let inside = self.bound()?;
            return self.expect(Kind::CloseParen, "a literal or a constant").map(|_| inside);
        }
        let is_negative = self.eat(Kind::Minus);
        Ok(match self.literal()? {
            Some(Literal::Int(i128::MIN, _)) if is_negative => {
                PatternKind::Literal(Literal::Int(i128::MIN, Some(crate::syntax::IntType::I128)))
            }
            Some(Literal::Int(value, ty)) if is_negative => PatternKind::Literal(Literal::Int(-value, ty)),
            Some(Literal::Float(value, ty)) if is_negative => PatternKind::Literal(Literal::Float(-value, ty)),
            _ if is_negative => {
                return Err(
                    self.fail(Diagnostic::error(self.previous.span, "only a number can follow `-` in a pattern"))
                );
            }
            Some(literal) => PatternKind::Literal(literal),
            None if matches!(self.peek(), Kind::Ident | Kind::PathSep | Kind::Lt) => {
                PatternKind::Path(self.path(PathStyle::Expr)?)
            }
            None => return Err(self.unexpected("a pattern")),
        })
    }

    fn range_pattern(&mut self, lo: Option<&'a Pattern<'a>>) -> Parse<PatternKind<'a>> {
        let (dots, is_inclusive) = (self.span(), self.peek() != Kind::DotDot);
        if self.peek() == Kind::Ellipsis {
            self.report(Diagnostic::error(dots, "`...` is not a range").suggest(
                "an inclusive range is written `..=`",
                dots,
                "..=",
            ));
        }
        self.bump();
        let start = self.span();
        if !is_inclusive
            && !matches!(
                self.peek(),
                Kind::Number | Kind::Quote | Kind::Minus | Kind::Ident | Kind::String | Kind::Lt | Kind::OpenParen
            )
        {
            return Ok(if lo.is_none() {
                PatternKind::Rest
            } else {
                PatternKind::Range { lo, hi: None, is_inclusive }
            });
        }
        let hi = self.bound()?;
        Ok(PatternKind::Range { lo, hi: Some(self.pattern_at(start, hi)), is_inclusive })
    }

    fn struct_pattern(&mut self, path: Path<'a>) -> Parse<PatternKind<'a>> {
        let entries = self.list(Kind::OpenBrace, |parser| {
            parser.skip_attributes();
            if parser.eat(Kind::DotDot) {
                return if parser.peek() == Kind::CloseBrace {
                    Ok(None)
                } else {
                    Err(parser.unexpected("`}` after `..`"))
                };
            }
            if parser.token(1).kind == Kind::Colon {
                return Ok(Some((parser.field_label()?, parser.pattern()?)));
            }
            let (start, binding) = (parser.span(), parser.binding()?);
            Ok(Some((binding.ident, parser.pattern_at(start, PatternKind::Name(binding, None)))))
        })?;
        let fields: Vec<_> = entries.iter().flatten().copied().collect();
        Ok(PatternKind::Struct {
            path,
            fields: self.arena.alloc_slice_copy(&fields),
            has_rest: fields.len() < entries.len(),
        })
    }

    /// `name:` or `0:`.
    pub(super) fn field_label(&mut self) -> Parse<Ident<'a>> {
        let span = self.span();
        let ident = if self.eat(Kind::Number) { self.ident_of(self.previous.text, span) } else { self.ident()? };
        self.expect(Kind::Colon, "`:`")?;
        Ok(ident)
    }
}
