//! Items.

use super::macros::Attributes;
use super::pattern::Colon;
use super::{Kind, Origin, Parse, Parser};
use crate::syntax::ast::{
    Adt, Alias, Binding, Body, Const, Field, Function, Ident, Impl, Item, ItemKind, Param, Path, PatternKind, Segment,
    TypeKind, Use, Variant,
};
use crate::syntax::{IntType, Mutability};
use crate::{Diagnostic, Span, VariantStyle};

impl<'a> Parser<'a, '_> {
    /// The items of a file.
    pub(super) fn items(&mut self, whole: Span) {
        self.inner_attributes(whole);
        while self.peek() != Kind::End {
            self.item_or_skip(self.tokens.len() - 1);
        }
    }

    pub(super) fn is_item_next(&self) -> bool {
        let mut ahead = 0;
        while self.token(ahead).kind == Kind::Pound && self.token(ahead + 1).kind == Kind::OpenBracket {
            ahead = self.token(ahead + 1).partner as usize + 1 - self.at;
        }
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
        self.with_attributes(|parser, attributes| parser.nested(|parser| parser.item(attributes))).unwrap_or_else(
            |_| {
                let failed_at = std::mem::replace(&mut self.at, start);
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

    fn remember_lost_names(&mut self, start: usize) {
        for index in start + 1..self.at {
            let (before, token) = (self.text_of(self.tokens[index - 1].span), self.tokens[index]);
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
                self.out.lost.insert(self.names.intern(self.text_of(token.span)));
            }
        }
    }

    fn visibility(&mut self) -> bool {
        let is_public = self.eat_word("pub");
        if is_public && self.peek() == Kind::OpenParen && matches!(self.word(1), "crate" | "super" | "self" | "in") {
            self.skip_tree();
        }
        is_public || self.origin != Origin::Library
    }

    fn item(&mut self, attributes: Attributes<'a>) -> Parse<Vec<Item<'a>>> {
        let is_public = self.visibility();
        let (scope, arena) = (self.scope, self.arena);
        let kinds = match (self.word(0), self.word(1)) {
            ("use", _) => {
                self.bump();
                let mut uses = Vec::new();
                self.use_tree(&mut Vec::new(), &mut uses)?;
                self.semicolon()?;
                uses
            }
            ("fn", _) | ("const", "fn") => vec![ItemKind::Function(arena.alloc(self.function(attributes)?))],
            ("struct" | "enum", _) => vec![ItemKind::Adt(arena.alloc(self.adt(attributes.repr)?))],
            ("impl", _) => vec![ItemKind::Impl(arena.alloc(self.impl_block()?))],
            ("static", "mut") => return Err(self.unsupported("mutable statics")),
            ("const" | "static", _) => vec![ItemKind::Const(arena.alloc(self.constant()?))],
            ("type", _) => vec![ItemKind::Alias(arena.alloc(self.alias()?))],
            ("interface", _) => vec![self.interface()?],
            ("mod", _) if self.origin == Origin::Library => vec![self.module()?],
            ("mod", _) => return Err(self.unsupported("modules")),
            ("trait", _) => return Err(self.unsupported("traits")),
            ("macro_rules", _) => return Err(self.unsupported("user macros")),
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
        let params = self.list(Kind::OpenParen, |parser| {
            let is_first = parser.text_of(parser.previous) == "(";
            if is_first && let Some(receiver) = parser.receiver()? {
                has_self = true;
                return Ok(receiver);
            }
            let pattern = parser.with_attributes(|parser, _| parser.alternatives(Colon::Outside))?;
            parser.expect(Kind::Colon, "`:` and the parameter's type")?;
            Ok(Param { pattern, ty: parser.ty()? })
        })?;
        let head = self.since(start);
        let result = self.eat(Kind::Arrow).then(|| self.ty()).transpose()?;
        let (generics, predicates) = (&*self.arena.alloc_slice_copy(&generics), self.where_clause()?);
        let failures = self.failures;
        let guard = self.eat_word("if").then(|| self.head()).transpose()?;
        let body = if self.eat(Kind::Semi) {
            attributes.dispatch.filter(|_| self.origin == Origin::Library).map_or(Body::Absent, Body::Dispatch)
        } else if self.eat(Kind::Unread) {
            Body::Unread(self.text_of(self.previous), self.previous)
        } else {
            Body::Code(self.block_expr()?)
        };
        let body = if self.failures > failures { Body::Broken } else { body };
        Ok(Function {
            name,
            generics,
            predicates,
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
        let segments = self.arena.alloc([Segment { ident: self.ident_of("Self", ident.span), args: &[] }]);
        let own = self.type_at(start, TypeKind::Path(Path { segments, span: ident.span }));
        Ok(Some(Param { pattern, ty: if is_ref { self.type_at(start, TypeKind::Ref(mutability, own)) } else { own } }))
    }

    fn adt(&mut self, repr: Option<IntType>) -> Parse<Adt<'a>> {
        let is_enum = self.word(0) == "enum";
        self.bump();
        let (name, generics) = (self.ident()?, self.generics()?);
        let generics = self.with_where_clause(&generics)?;
        if is_enum {
            let variant = |parser: &mut Self, attributes: Attributes<'a>| {
                let name = parser.ident()?;
                let variant = parser.variant(name, true)?;
                let discriminant = parser.eat(Kind::Eq).then(|| parser.expr()).transpose()?;
                Ok(Variant { discriminant, is_default: attributes.is_default, ..variant })
            };
            let variants = self.list(Kind::OpenBrace, |parser| parser.with_attributes(variant))?;
            return Ok(Adt { name, generics, is_enum, repr, variants });
        }
        let variant = self.variant(name, false)?;
        let generics = self.with_where_clause(generics)?;
        if variant.style != VariantStyle::Named {
            self.semicolon()?;
        }
        Ok(Adt { name, generics, is_enum, repr, variants: self.arena.alloc([variant]) })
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

    fn impl_block(&mut self) -> Parse<Impl<'a>> {
        let start = self.bump();
        let mut header =
            (0..).take_while(|&ahead| !matches!(self.token(ahead).kind, Kind::OpenBrace | Kind::End)).take(100);
        if header.any(|ahead| self.word(ahead) == "for") {
            let error = Diagnostic::error(start, "traits are not supported").label("this implements a trait");
            return Err(self.fail(error.help("put the functions in a plain `impl Type` block")));
        }
        let (generics, ty) = (self.generics()?, self.ty()?);
        let generics = self.with_where_clause(&generics)?;
        let items = self.braced_items()?;
        Ok(Impl { generics, ty, items: self.arena.alloc_slice_copy(&items) })
    }

    fn braced_items(&mut self) -> Parse<Vec<Item<'a>>> {
        let close = self.token(0).partner as usize;
        self.expect(Kind::OpenBrace, "`{`")?;
        let mut items = Vec::new();
        while self.at < close {
            items.extend(self.recovering(close));
        }
        self.bump();
        Ok(items)
    }

    fn module(&mut self) -> Parse<ItemKind<'a>> {
        self.bump();
        let (name, scope) = (self.ident()?, self.out.parents.push(Some(self.scope)));
        let outer = std::mem::replace(&mut self.scope, scope);
        let items = self.braced_items();
        self.scope = outer;
        self.out.items.extend(items?);
        Ok(ItemKind::Module(name, scope))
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

    fn constant(&mut self) -> Parse<Const<'a>> {
        let is_static = self.word(0) == "static";
        self.bump();
        let name = if self.eat_word("_") { self.ident_of("_", self.previous) } else { self.ident()? };
        self.expect(Kind::Colon, "`:` and the constant's type")?;
        let (ty, failures) = (self.ty()?, self.failures);
        self.expect(Kind::Eq, "`=`")?;
        let value = self.expr()?;
        if self.failures > failures {
            return Err(super::Failed);
        }
        self.semicolon()?;
        Ok(Const { name, ty, value, is_static })
    }

    fn alias(&mut self) -> Parse<Alias<'a>> {
        self.bump();
        let (name, generics) = (self.ident()?, self.generics()?);
        let generics = self.with_where_clause(&generics)?;
        self.expect(Kind::Eq, "`=`")?;
        let ty = self.ty()?;
        self.semicolon()?;
        Ok(Alias { name, generics, ty })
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
                let is_renamed = self.eat_word("as") && !self.eat_word("_");
                break if is_renamed { Some(self.ident()?) } else { path.last().copied() };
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
