//! A recursive-descent parser. After an error it skips to the next arm, statement or item.

mod attribute;
mod control;
mod expand;
mod expr;
mod item;
mod macros;
mod module;
mod pattern;
mod rules;
mod ty;

use bumpalo::Bump;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::ast::{Expr, Ident, Item, Literal, ScopeId};
use super::lexer::{self, Bodies, Gap, Kind, Token};
use super::{Mark, Name, Names, literal};
use crate::diagnostics::LintSetting;
use crate::source::BUILT_IN;
use crate::{Diagnostic, Source, Span, limits};

/// Who wrote the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    User,
    /// The library, whose bodies are read when they are needed, and may be absent.
    Library,
    /// The declarations of the host's functions.
    Host,
}

/// Everything that has been parsed so far.
#[derive(Default)]
pub(crate) struct Parsed<'a> {
    /// The items of every scope, however nested.
    pub(crate) items: Vec<Item<'a>>,
    pub(crate) scopes: IndexVec<ScopeId, Outline<'a>>,
    pub(crate) macros: expand::Macros<'a>,
    /// The blocks that declare items.
    pub(crate) extents: Vec<(Span, ScopeId)>,
    pub(crate) lints: Vec<LintSetting<'a>>,
    pub(crate) rules: Option<(&'a str, Span)>,
    /// The names declared by items that could not be parsed. Missing them is not a second mistake.
    pub(crate) lost: FxHashSet<Name<'a>>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// Where a scope lies.
#[derive(Clone, Copy)]
pub(crate) struct Outline<'a> {
    /// The scope that it was written in.
    pub(crate) outer: Option<ScopeId>,
    /// Its name, if it is a module. Then it does not see the names of `outer`.
    pub(crate) module: Option<&'a str>,
}

/// What decides which text is read.
#[derive(Clone, Copy)]
pub(crate) struct Settings {
    pub(crate) is_testing: bool,
    pub(crate) may_read_modules: bool,
}

/// Parses texts, and adds what they declare to `out`.
pub(crate) struct Reader<'a, 's> {
    pub(crate) arena: &'a Bump,
    pub(crate) names: &'s mut Names<'a>,
    pub(crate) out: &'s mut Parsed<'a>,
    pub(crate) source: &'a Source,
    pub(crate) settings: Settings,
}

impl<'a, 's> Reader<'a, 's> {
    /// The items of a file, into `scope`.
    pub(crate) fn file(self, text: &'a str, origin: Origin, scope: ScopeId) {
        let base = if origin == Origin::User { 0 } else { BUILT_IN };
        let bodies = if origin == Origin::Library { Bodies::Skip } else { Bodies::Read };
        if let Some(mut parser) = self.parser(lexer::tokenize(text, base, bodies), origin, scope) {
            parser.items(Span { start: base, end: base + text.len() as u32 });
        }
    }

    /// The members of one of the library's `impl`s or traits.
    pub(crate) fn members(self, text: &'a str, span: Span, scope: ScopeId) -> Vec<Item<'a>> {
        let parser = self.parser(
            lexer::tokenize(&text[1..text.len() - 1], span.start + 1, Bodies::Skip),
            Origin::Library,
            scope,
        );
        parser.map(|mut parser| parser.items_until(parser.tokens.len() - 1)).unwrap_or_default()
    }

    /// The body of one of the library's functions.
    pub(crate) fn body(self, text: &'a str, span: Span, scope: ScopeId) -> Option<&'a Expr<'a>> {
        let mut parser = self.parser(lexer::tokenize(text, span.start, Bodies::Read), Origin::Library, scope)?;
        parser.block_expr().ok().filter(|_| parser.failures == 0)
    }

    fn parser(
        self,
        tokens: Result<Vec<Token<'a>>, Box<Diagnostic>>,
        origin: Origin,
        scope: ScopeId,
    ) -> Option<Parser<'a, 's>> {
        let Self { arena, names, out, source, settings } = self;
        let tokens = tokens.map_err(|error| out.diagnostics.push(*error)).ok()?;
        let previous = Token::new(Kind::End, Span::at(tokens[0].span.start), "");
        Some(Parser {
            arena,
            names,
            out,
            source,
            settings,
            origin,
            tokens,
            at: 0,
            split: 0,
            previous,
            scope,
            depth: 0,
            height: 0,
            failures: 0,
            is_skimming: false,
            impl_traits: ty::ImplTraits::Forbidden,
            folders: module::Folders::of(source),
        })
    }
}

/// An error has been reported, and the caller must recover.
#[derive(Clone, Copy)]
struct Failed;

type Parse<T> = Result<T, Failed>;

struct Parser<'a, 's> {
    arena: &'a Bump,
    names: &'s mut Names<'a>,
    out: &'s mut Parsed<'a>,
    source: &'a Source,
    settings: Settings,
    origin: Origin,
    tokens: Vec<Token<'a>>,
    at: usize,
    /// How many characters of the next token have been taken.
    split: usize,
    /// The last token taken.
    previous: Token<'a>,
    scope: ScopeId,
    depth: usize,
    /// How far below the root the deepest leaf of the current expression lies.
    height: usize,
    /// The errors after which something was skipped.
    failures: usize,
    /// Whether it only looks for the end of something, and so expands no macro and reads no file.
    is_skimming: bool,
    impl_traits: ty::ImplTraits<'a>,
    folders: module::Folders,
}

impl<'a> Parser<'a, '_> {
    #[inline]
    fn token(&self, ahead: usize) -> Token<'a> {
        let token = &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)];
        if ahead > 0 || self.split == 0 { *token } else { self.rest_of(*token) }
    }

    /// What is left of an operator that has been split.
    #[cold]
    fn rest_of(&self, token: Token<'a>) -> Token<'a> {
        let text = token.text.get(self.split..).unwrap_or_default();
        let span = Span { start: (token.span.start + self.split as u32).min(token.span.end), ..token.span };
        Token { kind: operator_named(text).unwrap_or(Kind::Error), text, span, ..token }
    }

    fn peek(&self) -> Kind {
        self.token(0).kind
    }

    fn span(&self) -> Span {
        self.token(0).span
    }

    fn text(&self) -> &'a str {
        self.token(0).text
    }

    /// The text of the token that far ahead, if it is a keyword or a name.
    fn word(&self, ahead: usize) -> &'a str {
        let token = self.token(ahead);
        if matches!(token.kind, Kind::Keyword | Kind::Ident) { token.text } else { "" }
    }

    fn bump(&mut self) -> Span {
        self.previous = self.token(0);
        self.split = 0;
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        self.previous.span
    }

    fn since(&self, start: Span) -> Span {
        // In a macro's output the two may be far apart, or in the wrong order.
        if self.previous.span.end < start.end { start } else { start.to(self.previous.span) }
    }

    fn eat(&mut self, kind: Kind) -> bool {
        (self.peek() == kind).then(|| self.bump()).is_some()
    }

    fn eat_word(&mut self, word: &str) -> bool {
        (self.word(0) == word).then(|| self.bump()).is_some()
    }

    /// Takes one character from the front of an operator, as `>` from the `>>` of `Vec<Vec<u8>>`.
    fn eat_start(&mut self, first: char) -> bool {
        let token = self.token(0);
        match token.text.strip_prefix(first) {
            Some("") => _ = self.bump(),
            Some(rest) if operator_named(rest).is_some() => {
                self.previous =
                    Token { span: Span { end: token.span.start + 1, ..token.span }, text: &token.text[..1], ..token };
                self.split += 1;
            }
            _ => return false,
        }
        true
    }

    fn expect(&mut self, kind: Kind, what: &str) -> Parse<Span> {
        if self.peek() == kind { Ok(self.bump()) } else { Err(self.unexpected(what)) }
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.out.diagnostics.push(diagnostic);
    }

    fn fail(&mut self, diagnostic: Diagnostic) -> Failed {
        self.failures += 1;
        self.report(diagnostic);
        Failed
    }

    fn unexpected(&mut self, wanted: &str) -> Failed {
        let (span, found) = (self.span(), self.text());
        self.fail(match self.peek() {
            Kind::End if self.out.macros.is_expanding() => {
                Diagnostic::error(span, format!("expected {wanted}, found the end of the macro's output"))
            }
            Kind::End => Diagnostic::error(span, format!("expected {wanted}, found the end of the file")),
            Kind::Error => {
                let code = found.chars().next().map_or(0, u32::from);
                Diagnostic::error(span, format!("unexpected character `{}` (U+{code:04X})", found.escape_debug()))
            }
            _ => Diagnostic::error(span, format!("expected {wanted}, found `{found}`")),
        })
    }

    /// `what` is a plural, such as "raw pointers".
    fn unsupported(&mut self, what: &str) -> Failed {
        self.fail(
            Diagnostic::error(self.span(), format!("{what} are not supported"))
                .label("outside Matchwood's subset of Rust"),
        )
    }

    fn ident(&mut self) -> Parse<Ident<'a>> {
        let span = self.expect(Kind::Ident, "a name")?;
        let text = self.previous.text;
        Ok(self.ident_of(text.strip_prefix("r#").unwrap_or(text), span))
    }

    fn ident_of(&mut self, text: &'a str, span: Span) -> Ident<'a> {
        Ident { name: self.names.intern(text).marked(self.previous.mark), span }
    }

    /// The literal that comes next, if one does.
    fn literal(&mut self) -> Parse<Option<Literal<'a>>> {
        let text = self.text();
        let literal = match (self.peek(), text) {
            (Kind::Number, _) => literal::number(text),
            (Kind::String, _) => literal::string(self.arena, text),
            (Kind::Quote, _) => literal::character(text),
            (Kind::Keyword, "true" | "false") => Ok(Literal::Bool(text == "true")),
            _ => return Ok(None),
        };
        let span = self.bump();
        literal.map(Some).map_err(|message| self.fail(Diagnostic::error(span, message)))
    }

    /// Items separated by commas, from an opening bracket to its partner.
    fn list<T: Copy>(&mut self, open: Kind, mut item: impl FnMut(&mut Self) -> Parse<T>) -> Parse<&'a [T]> {
        let close = self.token(0).partner as usize;
        self.expect(open, if open == Kind::OpenParen { "`(`" } else { "`{`" })?;
        let mut items: SmallVec<[T; 4]> = SmallVec::new();
        while self.at < close {
            if self.is_disabled_next() {
                self.skim(&mut item).ok_or_else(|| self.unexpected("something that `#[cfg]` can be on"))?;
            } else {
                items.push(item(self)?);
            }
            if self.at < close && !self.eat(Kind::Comma) {
                return Err(self.unexpected(&format!("`,` or `{}`", self.tokens[close].text)));
            }
        }
        self.bump();
        Ok(self.arena.alloc_slice_copy(&items))
    }

    /// Whether the list that was just parsed was one item in parentheses, rather than a tuple.
    fn is_parenthesised<T>(&self, items: &[T]) -> bool {
        items.len() == 1 && self.tokens[self.at - 2].kind != Kind::Comma
    }

    /// Runs a rule that may recurse.
    fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        // One level of brackets passes through a few rules; the lexer has counted those exactly.
        if self.depth > 3 * limits::NESTING {
            return Err(self.fail(lexer::too_deep(self.span())));
        }
        self.depth += 1;
        let outer = std::mem::replace(&mut self.height, self.depth);
        let result = rule(self);
        self.depth -= 1;
        self.height = self.height.max(outer);
        result
    }

    /// Notes that the expression so far becomes an operand. Later passes recurse on that.
    fn add_link(&mut self) -> Parse<()> {
        self.height += 1;
        if self.height <= limits::CHAIN {
            return Ok(());
        }
        let message = format!("this expression is too long: the limit for one chain is {} links", limits::CHAIN);
        Err(self.fail(Diagnostic::error(self.span(), message).help("split it into several statements")))
    }

    /// Steps over whatever the rule takes, and keeps nothing of it. If the rule fails, nothing is taken.
    fn skim<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parse<T>) -> Option<T> {
        let (at, failures, scope, height) = (self.at, self.failures, self.scope, self.height);
        let Parsed { items, scopes, extents, lints, diagnostics, .. } = &self.out;
        let counts = [items.len(), scopes.len(), extents.len(), lints.len(), diagnostics.len()];
        let was_skimming = std::mem::replace(&mut self.is_skimming, true);
        let impl_traits = std::mem::replace(&mut self.impl_traits, ty::ImplTraits::Opaque(Vec::new()));
        let result = rule(self).ok();
        (self.is_skimming, self.impl_traits) = (was_skimming, impl_traits);
        (self.failures, self.scope, self.height) = (failures, scope, height);
        self.out.items.truncate(counts[0]);
        self.out.scopes.truncate(counts[1]);
        self.out.extents.truncate(counts[2]);
        self.out.lints.truncate(counts[3]);
        self.out.diagnostics.truncate(counts[4]);
        if result.is_none() {
            self.rewind(at);
        }
        result
    }

    /// Goes to the token with this index, and returns that of the one that was next.
    fn rewind(&mut self, at: usize) -> usize {
        self.split = 0;
        std::mem::replace(&mut self.at, at)
    }

    /// Runs a rule on other tokens.
    fn with_tokens<T>(&mut self, tokens: Vec<Token<'a>>, rule: impl FnOnce(&mut Self) -> T) -> T {
        let (tokens, at, previous) = (std::mem::replace(&mut self.tokens, tokens), self.rewind(0), self.previous);
        let result = rule(self);
        (self.tokens, self.previous) = (tokens, previous);
        self.rewind(at);
        result
    }

    /// Steps over one token, or one bracketed group.
    fn skip_tree(&mut self) {
        if self.token(0).opens() {
            self.at = self.token(0).partner as usize;
        }
        self.bump();
    }

    /// Goes back to `start`, then forward to the first `separator` after the error, or to `end`.
    fn recover(&mut self, start: usize, separator: Kind, end: usize) {
        let failed_at = self.rewind(start);
        while self.at < end {
            let is_separator = self.peek() == separator && self.at >= failed_at;
            self.skip_tree();
            if is_separator {
                break;
            }
        }
    }
}

/// What can be left of an operator when its first character is taken.
fn operator_named(text: &str) -> Option<Kind> {
    Some(match text {
        ">" => Kind::Gt,
        ">=" => Kind::Ge,
        "=" => Kind::Eq,
        "&" => Kind::And,
        "<" => Kind::Lt,
        "|" => Kind::Or,
        _ => return None,
    })
}
