//! Types, paths and generic parameters.

use smallvec::SmallVec;

use super::{Kind, Parse, Parser};
use crate::Span;
use crate::syntax::Mutability;
use crate::syntax::ast::{Generic, Path, Segment, Type, TypeKind};

/// Whether `<` after a name starts type arguments, or needs `::` before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PathStyle {
    Type,
    Expr,
}

impl<'a> Parser<'a, '_> {
    pub(super) fn ty(&mut self) -> Parse<&'a Type<'a>> {
        let first = self.member_type()?;
        if self.peek() != Kind::Or {
            return Ok(first);
        }
        let mut members = vec![first];
        while self.eat(Kind::Or) {
            members.push(self.member_type()?);
        }
        Ok(self.type_at(first.span, TypeKind::Union(self.arena.alloc_slice_copy(&members))))
    }

    /// A type that is not a bare union.
    pub(super) fn member_type(&mut self) -> Parse<&'a Type<'a>> {
        let start = self.span();
        let kind = self.nested(Self::type_kind)?;
        Ok(self.type_at(start, kind))
    }

    pub(super) fn type_at(&self, start: Span, kind: TypeKind<'a>) -> &'a Type<'a> {
        self.arena.alloc(Type { kind, span: self.since(start) })
    }

    fn type_kind(&mut self) -> Parse<TypeKind<'a>> {
        Ok(match (self.peek(), self.word(0)) {
            (Kind::OpenParen, _) => {
                let types = self.list(Kind::OpenParen, Self::ty)?;
                if self.is_parenthesised(types) { types[0].kind } else { TypeKind::Tuple(types) }
            }
            (Kind::OpenBracket, _) => {
                self.bump();
                let element = self.ty()?;
                let kind = if self.eat(Kind::Semi) {
                    TypeKind::Array(element, self.expr()?)
                } else {
                    TypeKind::Slice(element)
                };
                self.expect(Kind::CloseBracket, "`]`")?;
                kind
            }
            (Kind::And | Kind::AndAnd, _) => {
                self.eat_start('&');
                self.eat(Kind::Lifetime);
                TypeKind::Ref(self.mutability(), self.member_type()?)
            }
            _ if self.eat(Kind::Bang) => TypeKind::Never,
            _ if self.eat_word("_") => TypeKind::Infer,
            (Kind::Star, _) => return Err(self.unsupported("raw pointers")),
            (Kind::Lt, _) => return Err(self.unsupported("qualified paths")),
            (Kind::Number | Kind::OpenBrace, _) if matches!(self.text_of(self.previous), "<" | ",") => {
                return Err(self.unsupported("const generics"));
            }
            (_, "dyn" | "impl") => return Err(self.unsupported("traits")),
            (_, "fn") => return Err(self.unsupported("function pointers")),
            (Kind::Ident | Kind::PathSep, _) => TypeKind::Path(self.path(PathStyle::Type)?),
            _ => return Err(self.unexpected("a type")),
        })
    }

    pub(super) fn mutability(&mut self) -> Mutability {
        if self.eat_word("mut") { Mutability::Mutable } else { Mutability::Shared }
    }

    pub(super) fn path(&mut self, style: PathStyle) -> Parse<Path<'a>> {
        let start = self.span();
        self.eat(Kind::PathSep);
        let mut segments: SmallVec<[Segment<'a>; 2]> = SmallVec::new();
        loop {
            segments.push(self.segment(style)?);
            if !self.eat(Kind::PathSep) {
                return Ok(Path { segments: self.arena.alloc_slice_copy(&segments), span: self.since(start) });
            }
        }
    }

    pub(super) fn segment(&mut self, style: PathStyle) -> Parse<Segment<'a>> {
        let ident = self.ident()?;
        let is_turbofish = self.peek() == Kind::PathSep && self.token(1).kind == Kind::Lt && self.eat(Kind::PathSep);
        let has_args = is_turbofish || (style == PathStyle::Type && self.peek() == Kind::Lt);
        let args = if has_args { self.angled(|parser| parser.ty())? } else { Vec::new() };
        Ok(Segment { ident, args: self.arena.alloc_slice_copy(&args) })
    }

    /// A list in `<` and `>`, without its lifetimes.
    fn angled<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        self.expect(Kind::Lt, "`<`")?;
        let mut items = Vec::new();
        while !self.eat_start('>') {
            if self.eat(Kind::Lifetime) {
                self.bounds()?;
            } else {
                items.push(item(self)?);
            }
            if self.peek() == Kind::Eq {
                return Err(self.unsupported("associated types and default type parameters"));
            }
            if !self.eat(Kind::Comma) && !self.text_of(self.span()).starts_with('>') {
                return Err(self.unexpected("`,` or `>`"));
            }
        }
        Ok(items)
    }

    pub(super) fn generics(&mut self) -> Parse<Vec<Generic<'a>>> {
        if self.peek() != Kind::Lt {
            return Ok(Vec::new());
        }
        self.angled(|parser| match parser.word(0) {
            "const" => Err(parser.unsupported("const generics")),
            _ => Ok(Generic { name: parser.ident()?, bounds: parser.bounds()? }),
        })
    }

    fn bounds(&mut self) -> Parse<&'a [Path<'a>]> {
        let mut bounds = Vec::new();
        let mut has_more = self.eat(Kind::Colon);
        while has_more {
            self.eat(Kind::Question);
            if matches!(self.word(0), "Fn" | "FnMut" | "FnOnce") {
                return Err(self.unsupported("closures"));
            }
            if !self.eat(Kind::Lifetime) {
                bounds.push(self.path(PathStyle::Type)?);
            }
            has_more = self.eat(Kind::Plus);
        }
        Ok(self.arena.alloc_slice_copy(&bounds))
    }

    /// The bounds of a `where` clause, if there is one.
    pub(super) fn where_clause(&mut self) -> Parse<&'a [Generic<'a>]> {
        let mut predicates = Vec::new();
        let mut has_more = self.eat_word("where");
        while has_more && matches!(self.peek(), Kind::Ident | Kind::Lifetime) {
            let subject = if self.eat(Kind::Lifetime) { None } else { Some(self.ty()?.kind) };
            let bounds = self.bounds()?;
            if let Some(TypeKind::Path(path)) = subject {
                predicates.extend(path.as_ident().map(|name| Generic { name, bounds }));
            }
            has_more = self.eat(Kind::Comma);
        }
        Ok(self.arena.alloc_slice_copy(&predicates))
    }

    /// Generic parameters, with the bounds of the `where` clause that comes next, if one does.
    pub(super) fn with_where_clause(&mut self, generics: &[Generic<'a>]) -> Parse<&'a [Generic<'a>]> {
        Ok(Generic::bounded(self.arena, generics, self.where_clause()?))
    }
}
