//! Types, paths and generic parameters.

use smallvec::SmallVec;

use super::{Kind, Parse, Parser};
use crate::syntax::Mutability;
use crate::syntax::ast::{Generic, GenericKind, Generics, Ident, Path, Predicate, Segment, Type, TypeKind};
use crate::{Diagnostic, Span};

/// Whether `<` after a name starts type arguments, or needs `::` before it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum PathStyle {
    Type,
    Expr,
}

/// What an `impl Trait` would be here, with those that have been met.
pub(super) enum ImplTraits<'a> {
    Forbidden,
    Anonymous(Vec<(Generic<'a>, Predicate<'a>)>),
    Opaque(Vec<&'a [Path<'a>]>),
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
            _ if self.eat_word("dyn") => TypeKind::Dyn(self.bounds()?),
            (_, "impl") => self.impl_trait()?,
            (_, "for") => {
                self.binder()?;
                self.type_kind()?
            }
            _ if self.eat_word("fn") => {
                let (params, result) = self.parameter_types()?;
                TypeKind::Function(params, result)
            }
            (_, "unsafe" | "extern") => return Err(self.unsupported("`unsafe` and `extern` functions")),
            _ if self.macro_ahead().is_some() => self
                .expand_next(Self::ty)
                .map(|ty| ty.kind)
                .or_else(|failed| if self.is_skimming { Ok(TypeKind::Infer) } else { Err(failed) })?,
            (Kind::Ident | Kind::PathSep | Kind::Lt | Kind::Shl, _) => TypeKind::Path(self.path(PathStyle::Type)?),
            _ => return Err(self.unexpected("a type")),
        })
    }

    fn impl_trait(&mut self) -> Parse<TypeKind<'a>> {
        let (start, bounds) = (self.bump(), self.bounds()?);
        let name = bounds
            .first()
            .map_or("impl Sized", |first| self.arena.alloc_str(&format!("impl {}", first.last().ident.name)));
        let generic = Generic { name: self.ident_of(name, start), kind: GenericKind::Anonymous, default: None };
        let subject = self.type_at(start, TypeKind::Anonymous(start));
        match &mut self.impl_traits {
            ImplTraits::Anonymous(all) => {
                all.push((generic, Predicate { subject, bounds }));
                Ok(subject.kind)
            }
            ImplTraits::Opaque(all) => {
                all.push(bounds);
                Ok(TypeKind::Opaque(all.len() - 1))
            }
            ImplTraits::Forbidden => Err(self.fail(Diagnostic::error(
                subject.span,
                "`impl Trait` is allowed only in a function's parameters and result",
            ))),
        }
    }

    /// Skips a `for<'a>`.
    fn binder(&mut self) -> Parse<()> {
        if self.eat_word("for") {
            self.angled(Self::ident)?;
        }
        Ok(())
    }

    /// `(A, B) -> R`, as a tuple and a result.
    fn parameter_types(&mut self) -> Parse<(&'a Type<'a>, &'a Type<'a>)> {
        let start = self.span();
        let params = self.list(Kind::OpenParen, |parser| {
            if parser.token(1).kind == Kind::Colon {
                parser.at += 2;
            }
            parser.ty()
        })?;
        let params = self.type_at(start, TypeKind::Tuple(params));
        Ok((
            params,
            if self.eat(Kind::Arrow) { self.member_type()? } else { self.type_at(start, TypeKind::Tuple(&[])) },
        ))
    }

    pub(super) fn named_type(&self, ident: Ident<'a>) -> &'a Type<'a> {
        self.arena.alloc(Type { kind: TypeKind::Path(Path::of(self.arena, ident)), span: ident.span })
    }

    pub(super) fn mutability(&mut self) -> Mutability {
        if self.eat_word("mut") { Mutability::Mutable } else { Mutability::Shared }
    }

    pub(super) fn path(&mut self, style: PathStyle) -> Parse<Path<'a>> {
        let start = self.span();
        let qualifier = self.eat_start('<').then(|| self.nested(Self::qualifier)).transpose()?;
        self.eat(Kind::PathSep);
        let mut segments: SmallVec<[Segment<'a>; 2]> = SmallVec::new();
        loop {
            segments.push(self.segment(style)?);
            if !self.eat(Kind::PathSep) {
                return Ok(Path {
                    qualifier,
                    segments: self.arena.alloc_slice_copy(&segments),
                    span: self.since(start),
                });
            }
        }
    }

    fn qualifier(&mut self) -> Parse<&'a (&'a Type<'a>, Option<Path<'a>>)> {
        let qualifier = (self.ty()?, self.eat_word("as").then(|| self.path(PathStyle::Type)).transpose()?);
        if self.eat_start('>') && self.peek() == Kind::PathSep {
            Ok(self.arena.alloc(qualifier))
        } else {
            Err(self.unexpected("`>::`"))
        }
    }

    pub(super) fn segment(&mut self, style: PathStyle) -> Parse<Segment<'a>> {
        let ident = self.ident()?;
        let opens = |kind: Kind| matches!(kind, Kind::Lt | Kind::Shl);
        let is_turbofish = self.peek() == Kind::PathSep && opens(self.token(1).kind) && self.eat(Kind::PathSep);
        let is_type =
            style == PathStyle::Type && (ident.name.text().starts_with(char::is_uppercase) || !self.is_cast_target());
        let args = if is_turbofish || (is_type && opens(self.peek())) {
            self.angled(Self::argument)?
        } else if style == PathStyle::Type
            && self.peek() == Kind::OpenParen
            && matches!(ident.name.text(), "Fn" | "FnMut" | "FnOnce")
        {
            let (params, result) = self.parameter_types()?;
            let output = self.ident_of("Output", result.span);
            vec![params, self.type_at(result.span, TypeKind::Binding(output, result))]
        } else {
            Vec::new()
        };
        Ok(Segment { ident, args: self.arena.alloc_slice_copy(&args) })
    }

    /// In `x as u32 << 1` the `<<` is a shift.
    fn is_cast_target(&self) -> bool {
        self.peek() == Kind::Shl
    }

    fn argument(&mut self) -> Parse<&'a Type<'a>> {
        let start = self.span();
        let kind = match (self.peek(), self.token(1).kind) {
            (Kind::Ident, Kind::Eq) => TypeKind::Binding(self.ident()?, {
                self.bump();
                self.ty()?
            }),
            (Kind::Ident, Kind::Colon) => TypeKind::Bounded(self.ident()?, self.colon_bounds()?),
            _ if self.is_constant_next() => {
                TypeKind::Const(self.nested(|parser| parser.prefixed(super::expr::Structs::Forbidden))?)
            }
            _ => return self.ty(),
        };
        Ok(self.type_at(start, kind))
    }

    fn is_constant_next(&self) -> bool {
        matches!(self.peek(), Kind::Number | Kind::Quote | Kind::Minus | Kind::OpenBrace)
            || matches!(self.text(), "true" | "false" | "")
    }

    /// A list in `<` and `>`, without its lifetimes.
    fn angled<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<Vec<T>> {
        if !self.eat_start('<') {
            return Err(self.unexpected("`<`"));
        }
        let mut items = Vec::new();
        while !self.eat_start('>') {
            if self.eat(Kind::Lifetime) {
                self.colon_bounds()?;
            } else {
                items.push(item(self)?);
            }
            if !self.eat(Kind::Comma) && !self.text().starts_with('>') {
                return Err(self.unexpected("`,` or `>`"));
            }
        }
        Ok(items)
    }

    pub(super) fn generics(&mut self) -> Parse<Generics<'a>> {
        if self.peek() != Kind::Lt {
            return Ok(Generics::default());
        }
        let mut predicates = Vec::new();
        let params = self.angled(|parser| {
            let (is_const, name) = (parser.eat_word("const"), parser.ident()?);
            let kind = if is_const {
                parser.expect(Kind::Colon, "`:` and the constant's type")?;
                GenericKind::Const(parser.ty()?)
            } else {
                GenericKind::Type
            };
            let bounds = parser.colon_bounds()?;
            predicates.extend((!bounds.is_empty()).then(|| Predicate { subject: parser.named_type(name), bounds }));
            Ok(Generic { name, kind, default: parser.eat(Kind::Eq).then(|| parser.argument()).transpose()? })
        })?;
        Ok(Generics {
            params: self.arena.alloc_slice_copy(&params),
            predicates: self.arena.alloc_slice_copy(&predicates),
        })
    }

    pub(super) fn colon_bounds(&mut self) -> Parse<&'a [Path<'a>]> {
        if self.eat(Kind::Colon) { self.bounds() } else { Ok(&[]) }
    }

    /// Traits joined by `+`, without the lifetimes and `?Sized`.
    fn bounds(&mut self) -> Parse<&'a [Path<'a>]> {
        let mut bounds = Vec::new();
        loop {
            self.binder()?;
            match self.peek() {
                Kind::Lifetime => _ = self.bump(),
                _ if self.eat(Kind::Question) => _ = self.path(PathStyle::Type)?,
                _ if self.eat_word("use") => _ = self.angled(Self::ident)?,
                Kind::OpenParen => {
                    bounds.extend(self.list(Kind::OpenParen, |parser| parser.nested(Self::bounds))?.concat())
                }
                Kind::Ident | Kind::PathSep => bounds.push(self.nested(|parser| parser.path(PathStyle::Type))?),
                _ => break,
            }
            if !self.eat(Kind::Plus) {
                break;
            }
        }
        Ok(self.arena.alloc_slice_copy(&bounds))
    }

    /// The generics, with the bounds of the `where` clause that comes next, if one does.
    pub(super) fn with_where_clause(&mut self, generics: Generics<'a>) -> Parse<Generics<'a>> {
        let mut predicates = Vec::new();
        let mut has_more = self.eat_word("where");
        while has_more
            && !matches!(self.peek(), Kind::OpenBrace | Kind::Unread | Kind::Semi | Kind::Eq)
            && self.word(0) != "if"
        {
            let subject = if self.eat(Kind::Lifetime) { None } else { Some(self.ty()?) };
            let bounds = self.colon_bounds()?;
            predicates.extend(subject.map(|subject| Predicate { subject, bounds }));
            has_more = self.eat(Kind::Comma);
        }
        Ok(generics.and(self.arena, Generics { params: &[], predicates: self.arena.alloc_slice_copy(&predicates) }))
    }
}
