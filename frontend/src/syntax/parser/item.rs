//! Items.

use super::attribute::Attributes;
use super::pattern::Colon;
use super::ty::ImplTraits;
use super::{Kind, Parse, Parser};
use crate::syntax::Mutability;
use crate::syntax::ast::{
    Adt, Alias, Binding, Body, Field, Form, Function, Generic, GenericKind, Generics, Ident, Impl, Item, ItemKind,
    Members, Param, PatternKind, Predicate, TypeKind, Use, Variant,
};
use crate::{Diagnostic, Span, VariantStyle};

impl<'a> Parser<'a, '_> {
    /// The items of a file.
    pub(super) fn items(&mut self, whole: Span) {
        self.find_exported_macros();
        if !self.inner_attributes(whole).is_disabled {
            let items = self.items_until(self.tokens.len() - 1);
            self.out.items.extend(items);
        }
    }

    pub(super) fn items_until(&mut self, end: usize) -> Vec<Item<'a>> {
        let mut items = Vec::new();
        while self.at < end {
            items.extend(self.recovering(end));
        }
        items
    }

    pub(super) fn is_item_next(&self) -> bool {
        let ahead = self.past_attributes();
        match self.word(ahead) {
            "fn" | "struct" | "enum" | "impl" | "static" | "type" | "use" | "pub" | "trait" | "mod" | "extern" => true,
            "const" | "unsafe" | "async" => {
                self.token(ahead + 1).kind != Kind::OpenBrace && self.word(ahead + 1) != "move"
            }
            "interface" | "union" => self.token(ahead + 1).kind == Kind::Ident,
            "macro_rules" => self.token(ahead + 1).kind == Kind::Bang,
            _ => false,
        }
    }

    /// Adds the next item to the current scope.
    pub(super) fn item_or_skip(&mut self, end: usize) {
        let items = self.recovering(end);
        self.out.items.extend(items);
    }

    /// The next item; several for a `use` tree, none after an error.
    fn recovering(&mut self, end: usize) -> Vec<Item<'a>> {
        let start = self.at;
        if self.is_disabled_next() {
            self.skip_item(end);
            return Vec::new();
        }
        self.with_attributes(|parser, attributes| parser.nested(|parser| parser.item(attributes))).unwrap_or_else(
            |_| {
                let failed_at = self.rewind(start);
                while self.at < end {
                    let ends_item = matches!(self.tokens[self.at.max(1) - 1].kind, Kind::Semi | Kind::CloseBrace);
                    if self.at > start
                        && self.at >= failed_at
                        && (ends_item || self.word(0) == "fn" && self.at > failed_at + 1)
                        && self.is_item_next()
                    {
                        break;
                    }
                    let is_last = self.at >= failed_at && self.peek() == Kind::Semi;
                    self.skip_tree();
                    if is_last
                        || (self.at > failed_at
                            && self.tokens[self.at - 1].kind == Kind::CloseBrace
                            && self.peek() != Kind::Semi)
                    {
                        break;
                    }
                }
                self.remember_lost_names(start);
                Vec::new()
            },
        )
    }

    /// Steps over an item without reading it, since one that `#[cfg]` leaves out may use anything.
    pub(super) fn skip_item(&mut self, end: usize) {
        self.skip_attributes();
        self.visibility();
        let needs_semicolon = matches!(self.word(0), "use" | "static" | "type")
            || (self.word(0) == "const" && self.token(2).kind == Kind::Colon);
        while self.at < end {
            let is_last = self.peek() == Kind::Semi || (self.peek() == Kind::OpenBrace && !needs_semicolon);
            self.skip_tree();
            if is_last {
                break;
            }
        }
    }

    fn remember_lost_names(&mut self, start: usize) {
        for index in start + 1..self.at {
            let (before, token) = (self.tokens[index - 1].text, self.tokens[index]);
            let declares = matches!(
                before,
                "fn" | "struct"
                    | "enum"
                    | "const"
                    | "static"
                    | "mut"
                    | "type"
                    | "trait"
                    | "mod"
                    | "interface"
                    | "union"
            );
            if declares && token.kind == Kind::Ident {
                self.out.lost.insert(self.names.intern(token.text));
            }
        }
    }

    pub(super) fn visibility(&mut self) -> bool {
        let is_public = self.eat_word("pub");
        if is_public && self.peek() == Kind::OpenParen && matches!(self.word(1), "crate" | "super" | "self" | "in") {
            self.skip_tree();
        }
        is_public
    }

    fn item(&mut self, attributes: Attributes<'a>) -> Parse<Vec<Item<'a>>> {
        let is_public = self.visibility();
        let (scope, arena) = (self.scope, self.arena);
        if self.word(0) == "macro_rules" && self.token(1).kind == Kind::Bang {
            return self.define_macro().map(|()| Vec::new());
        }
        if self.macro_ahead().is_some() {
            let items = self.expand_next(|parser| Ok(parser.items_until(parser.tokens.len() - 1)));
            self.eat(Kind::Semi);
            return Ok(items.unwrap_or_default());
        }
        let kinds = match (self.word(0), self.word(1)) {
            _ if self.eat(Kind::UnreadImpl) => {
                let (text, span) = (self.previous.text, self.previous.span);
                let name = crate::syntax::lexer::implemented(&text["impl".len()..]).map_or("", |found| found.0);
                vec![ItemKind::UnreadImpl(self.ident_of(name, span), text)]
            }
            ("use", _) => {
                self.bump();
                let mut uses = Vec::new();
                self.use_tree(&mut Vec::new(), &mut uses)?;
                self.semicolon()?;
                uses
            }
            ("fn", _) | ("const", "fn") => vec![ItemKind::Function(arena.alloc(self.function(attributes)?))],
            ("struct" | "enum", _) => vec![ItemKind::Adt(arena.alloc(self.adt(attributes)?))],
            ("impl", _) => vec![ItemKind::Impl(arena.alloc(self.impl_block(attributes)?))],
            ("static", "mut") => return Err(self.unsupported("mutable statics")),
            ("const" | "static", _) => vec![ItemKind::Function(arena.alloc(self.constant()?))],
            ("type", _) => vec![ItemKind::Alias(arena.alloc(self.alias()?))],
            ("interface", _) => vec![self.interface()?],
            ("mod", _) => vec![self.module(attributes)?],
            ("trait", _) => vec![self.trait_item(attributes)?],
            ("extern", "crate") if matches!(self.word(2), "std" | "core" | "alloc") => {
                self.skip_item(self.tokens.len() - 1);
                Vec::new()
            }
            ("extern", "crate") => return Err(self.unsupported("other crates")),
            ("unsafe", _) => return Err(self.unsupported("`unsafe` items")),
            ("async", _) => return Err(self.unsupported("`async` functions")),
            ("extern", _) => return Err(self.unsupported("`extern` items")),
            ("union", _) => return Err(self.unsupported("`union` items")),
            _ => return Err(self.unexpected("an item, such as `fn`, `struct` or `const`")),
        };
        Ok(kinds.into_iter().map(|kind| Item { kind, scope, is_public }).collect())
    }

    fn function(&mut self, attributes: Attributes<'a>) -> Parse<Function<'a>> {
        self.eat_word("const");
        let start = self.span();
        if !self.eat_word("fn") {
            return Err(self.unexpected("`fn`"));
        }
        let (name, generics) = (self.ident()?, self.generics()?);
        let mut has_self = false;
        self.impl_traits = ImplTraits::Anonymous(Vec::new());
        let params = self.list(Kind::OpenParen, |parser| {
            let is_first = parser.previous.kind == Kind::OpenParen;
            if is_first && let Some(receiver) = parser.receiver()? {
                has_self = true;
                return Ok(receiver);
            }
            let pattern = parser.with_attributes(|parser, _| parser.alternatives(Colon::Outside))?;
            parser.expect(Kind::Colon, "`:` and the parameter's type")?;
            Ok(Param { pattern, ty: parser.ty()? })
        });
        let head = self.since(start);
        let anonymous = std::mem::replace(&mut self.impl_traits, ImplTraits::Opaque(Vec::new()));
        let result = params.and_then(|_| self.eat(Kind::Arrow).then(|| self.ty()).transpose());
        let opaques = std::mem::replace(&mut self.impl_traits, ImplTraits::Forbidden);
        let (params, result) = (params?, result?);
        let (ImplTraits::Anonymous(anonymous), ImplTraits::Opaque(opaques)) = (anonymous, opaques) else {
            return Err(self.unexpected("a signature without items in it"));
        };
        let anonymous = Generics {
            params: self.arena.alloc_slice_fill_iter(anonymous.iter().map(|it| it.0)),
            predicates: self.arena.alloc_slice_fill_iter(anonymous.iter().map(|it| it.1)),
        };
        let generics = self.with_where_clause(generics.and(self.arena, anonymous))?;
        let failures = self.failures;
        let guard = self.eat_word("if").then(|| self.head()).transpose()?;
        let body = if self.eat(Kind::Semi) {
            Body::Absent
        } else if self.eat(Kind::Unread) {
            Body::Unread(self.previous.text, self.previous.span)
        } else {
            Body::Code(self.block_expr()?)
        };
        let body = if self.failures > failures { Body::Broken } else { body };
        let form = if attributes.is_test { Form::Test(attributes.test) } else { Form::Plain };
        Ok(Function {
            name,
            form,
            generics,
            opaques: self.arena.alloc_slice_copy(&opaques),
            is_cold: attributes.is_cold,
            is_expanded: self.out.macros.is_expanding(),
            params,
            has_self,
            result,
            guard,
            body,
            head,
            span: self.since(start),
        })
    }

    /// `self` in any of its forms, as an ordinary parameter.
    fn receiver(&mut self) -> Parse<Option<Param<'a>>> {
        let is_prefix =
            |ahead: &usize| matches!(self.token(*ahead).kind, Kind::And | Kind::Lifetime) || self.word(*ahead) == "mut";
        if self.word((0..3).take_while(is_prefix).count()) != "self" {
            return Ok(None);
        }
        let (start, is_ref) = (self.span(), self.eat(Kind::And));
        self.eat(Kind::Lifetime);
        let (mutability, ident) = (self.mutability(), self.ident()?);
        let binding = Binding { ident, by_ref: None, mutability: if is_ref { Mutability::Shared } else { mutability } };
        let pattern = self.pattern_at(start, PatternKind::Name(binding, None));
        if !is_ref && self.eat(Kind::Colon) {
            return Ok(Some(Param { pattern, ty: self.ty()? }));
        }
        let own = self.ident_of("Self", ident.span);
        let own = self.type_at(start, self.named_type(own).kind);
        Ok(Some(Param { pattern, ty: if is_ref { self.type_at(start, TypeKind::Ref(mutability, own)) } else { own } }))
    }

    fn adt(&mut self, attributes: Attributes<'a>) -> Parse<Adt<'a>> {
        let Attributes { repr, derives, .. } = attributes;
        let is_enum = self.word(0) == "enum";
        self.bump();
        let (name, generics) = (self.ident()?, self.generics()?);
        let generics = self.with_where_clause(generics)?;
        if is_enum {
            let variant = |parser: &mut Self, attributes: Attributes<'a>| {
                let name = parser.ident()?;
                let variant = parser.variant(name, true)?;
                let discriminant = parser.eat(Kind::Eq).then(|| parser.expr()).transpose()?;
                Ok(Variant { discriminant, is_default: attributes.is_default, ..variant })
            };
            let variants = self.list(Kind::OpenBrace, |parser| parser.with_attributes(variant))?;
            return Ok(Adt { name, generics, derives, is_enum, repr, variants });
        }
        let variant = self.variant(name, false)?;
        let generics = self.with_where_clause(generics)?;
        if variant.style != VariantStyle::Named {
            self.semicolon()?;
        }
        Ok(Adt { name, generics, derives, is_enum, repr, variants: self.arena.alloc([variant]) })
    }

    fn variant(&mut self, name: Ident<'a>, are_fields_public: bool) -> Parse<Variant<'a>> {
        let style = match self.peek() {
            Kind::OpenParen => VariantStyle::Tuple,
            Kind::OpenBrace => VariantStyle::Named,
            _ => VariantStyle::Unit,
        };
        let mut numbers = 0usize..;
        let mut field = |parser: &mut Self| {
            let is_public = parser.visibility() || are_fields_public;
            let name = if style == VariantStyle::Named {
                parser.field_label()?
            } else {
                let number = parser.arena.alloc_str(&numbers.next().unwrap_or_default().to_string());
                parser.ident_of(number, parser.span())
            };
            Ok(Field { name, ty: parser.ty()?, is_public })
        };
        let fields = match style {
            VariantStyle::Unit => &[],
            _ => self.list(self.peek(), |parser| parser.with_attributes(|parser, _| field(parser)))?,
        };
        Ok(Variant { name, style, fields, discriminant: None, is_default: false })
    }

    fn impl_block(&mut self, attributes: Attributes<'a>) -> Parse<Impl<'a>> {
        self.bump();
        let (generics, mut ty) = (self.generics()?, self.ty()?);
        let mut implemented = None;
        if self.eat_word("for") {
            let TypeKind::Path(path) = ty.kind else {
                return Err(self.fail(Diagnostic::error(ty.span, "expected a trait before `for`")));
            };
            (implemented, ty) = (Some(path), self.ty()?);
        }
        let generics = self.with_where_clause(generics)?;
        Ok(Impl {
            generics,
            implemented,
            ty,
            members: self.members()?,
            is_fallback: attributes.is_fallback,
            is_sealed: false,
        })
    }

    fn trait_item(&mut self, attributes: Attributes<'a>) -> Parse<ItemKind<'a>> {
        self.bump();
        let (name, generics) = (self.ident()?, self.generics()?);
        let own = Generic { name: self.ident_of("Self", name.span), kind: GenericKind::Type, default: None };
        let ty = self.named_type(own.name);
        let supertraits = Predicate { subject: ty, bounds: self.colon_bounds()? };
        let own = Generics { params: self.arena.alloc([own]), predicates: self.arena.alloc([supertraits]) };
        let generics = self.with_where_clause(own.and(self.arena, generics))?;
        Ok(ItemKind::Trait(
            name,
            self.arena.alloc(Impl {
                generics,
                implemented: None,
                ty,
                members: self.members()?,
                is_fallback: false,
                is_sealed: attributes.is_sealed,
            }),
        ))
    }

    fn members(&mut self) -> Parse<Members<'a>> {
        if self.eat(Kind::Unread) {
            return Ok(Members::Unread(self.previous.text, self.previous.span));
        }
        Ok(Members::Read(self.arena.alloc_slice_copy(&self.braced_items()?)))
    }

    pub(super) fn braced_items(&mut self) -> Parse<Vec<Item<'a>>> {
        let close = self.token(0).partner as usize;
        let open = self.expect(Kind::OpenBrace, "`{`")?;
        let is_disabled = self.inner_attributes(open.to(self.tokens[close].span)).is_disabled;
        let items = if is_disabled { Vec::new() } else { self.items_until(close) };
        self.rewind(close);
        self.bump();
        Ok(items)
    }

    fn interface(&mut self) -> Parse<ItemKind<'a>> {
        self.bump();
        let name = self.ident()?;
        if self.peek() == Kind::Lt {
            return Err(self.unsupported("generic interfaces"));
        }
        self.expect(Kind::OpenBrace, "`{`")?;
        let mut operations = Vec::new();
        while !self.eat(Kind::CloseBrace) {
            operations.push(self.with_attributes(Self::function)?);
        }
        Ok(ItemKind::Interface(name, self.arena.alloc_slice_copy(&operations)))
    }

    fn constant(&mut self) -> Parse<Function<'a>> {
        let form = if self.word(0) == "static" { Form::Static } else { Form::Const };
        let head = self.bump();
        let name = if self.eat_word("_") { self.ident_of("_", self.previous.span) } else { self.ident()? };
        self.expect(Kind::Colon, "`:` and the constant's type")?;
        let (result, failures) = (Some(self.ty()?), self.failures);
        let body = if self.eat(Kind::Eq) { Body::Code(self.expr()?) } else { Body::Absent };
        if self.failures > failures {
            return Err(super::Failed);
        }
        self.semicolon()?;
        let (generics, span) = (Generics::default(), self.since(head));
        Ok(Function {
            is_cold: false,
            name,
            form,
            generics,
            opaques: &[],
            is_expanded: false,
            params: &[],
            has_self: false,
            result,
            guard: None,
            body,
            head,
            span,
        })
    }

    fn alias(&mut self) -> Parse<Alias<'a>> {
        self.bump();
        let (name, generics, bounds) = (self.ident()?, self.generics()?, self.colon_bounds()?);
        let generics = self.with_where_clause(generics)?;
        let ty = self.eat(Kind::Eq).then(|| self.ty()).transpose()?;
        self.with_where_clause(generics)?;
        self.semicolon()?;
        Ok(Alias { name, generics, bounds, ty })
    }

    fn use_tree(&mut self, path: &mut Vec<Ident<'a>>, uses: &mut Vec<ItemKind<'a>>) -> Parse<()> {
        let depth = path.len();
        self.eat(Kind::PathSep);
        let name = loop {
            if self.eat(Kind::Star) {
                break None;
            }
            if self.peek() == Kind::OpenBrace {
                self.list(Kind::OpenBrace, |parser| parser.use_tree(path, uses))?;
                path.truncate(depth);
                return Ok(());
            }
            if path.is_empty() || !self.eat_word("self") {
                path.push(self.ident()?);
            }
            if !self.eat(Kind::PathSep) {
                break match self.eat_word("as") {
                    true if self.eat_word("_") => Some(self.ident_of("_", self.previous.span)),
                    true => Some(self.ident()?),
                    false => path.last().copied(),
                };
            }
        };
        if path.is_empty() {
            return Err(self.unexpected("a path"));
        }
        uses.push(ItemKind::Use(Use { path: self.arena.alloc_slice_copy(path), name }));
        path.truncate(depth);
        Ok(())
    }
}
