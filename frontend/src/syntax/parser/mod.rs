//! A recursive-descent parser. After an error it skips to the next arm, statement or item.

mod control;
mod expr;
mod item;
mod macros;
mod pattern;
mod ty;

use bumpalo::Bump;
use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::ast::{Expr, Ident, Item, Literal, ScopeId};
use super::lexer::{self, Bodies, Kind, Token};
use super::{Name, Names, literal};
use crate::diagnostics::LintSetting;
use crate::source::BUILT_IN;
use crate::{Diagnostic, Span, limits};

/// Who wrote the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    User,
    /// The library, which may use modules and functions without bodies.
    Library,
    /// The declarations of the host's functions.
    Host,
}

/// Everything that has been parsed so far.
#[derive(Default)]
pub(crate) struct Parsed<'a> {
    /// The items of every scope, however nested.
    pub(crate) items: Vec<Item<'a>>,
    pub(crate) parents: IndexVec<ScopeId, Option<ScopeId>>,
    /// The blocks that declare items.
    pub(crate) extents: Vec<(Span, ScopeId)>,
    pub(crate) lints: Vec<LintSetting<'a>>,
    pub(crate) rules: Option<(&'a str, Span)>,
    /// The names declared by items that could not be parsed. Missing them is not a second mistake.
    pub(crate) lost: FxHashSet<Name<'a>>,
    pub(crate) diagnostics: Vec<Diagnostic>,
}

/// Parses a file's items into `scope`.
pub(crate) fn parse<'a>(
    arena: &'a Bump,
    names: &mut Names<'a>,
    out: &mut Parsed<'a>,
    text: &'a str,
    origin: Origin,
    scope: ScopeId,
) {
    let base = if origin == Origin::User { 0 } else { BUILT_IN };
    let bodies = if origin == Origin::Library { Bodies::Skip } else { Bodies::Read };
    match lexer::tokenize(text, base, bodies) {
        Ok(tokens) => {
            let mut parser = Parser::new(arena, names, out, (text, base, tokens), origin, scope);
            parser.items(Span { start: base, end: base + text.len() as u32 });
        }
        Err(error) => out.diagnostics.push(*error),
    }
}

/// Parses the body of a function of the library, which [`parse`] skipped.
pub(crate) fn parse_body<'a>(
    arena: &'a Bump,
    names: &mut Names<'a>,
    (text, span): (&'a str, Span),
    scope: ScopeId,
) -> Result<&'a Expr<'a>, Vec<Diagnostic>> {
    let (tokens, mut out) = (lexer::tokenize(text, span.start, Bodies::Read), Parsed::default());
    let tokens = tokens.map_err(|error| vec![*error])?;
    let body = Parser::new(arena, names, &mut out, (text, span.start, tokens), Origin::Library, scope).block_expr();
    body.ok().filter(|_| out.diagnostics.is_empty()).ok_or(out.diagnostics)
}

/// An error has been reported, and the caller must recover.
#[derive(Clone, Copy)]
struct Failed;

type Parse<T> = Result<T, Failed>;

struct Parser<'a, 's> {
    arena: &'a Bump,
    names: &'s mut Names<'a>,
    out: &'s mut Parsed<'a>,
    text: &'a str,
    base: u32,
    origin: Origin,
    tokens: Vec<Token>,
    at: usize,
    /// The last token taken.
    previous: Span,
    scope: ScopeId,
    depth: usize,
    /// How far below the root the deepest leaf of the current expression lies.
    height: usize,
    /// The errors after which something was skipped.
    failures: usize,
}

impl<'a, 's> Parser<'a, 's> {
    fn new(
        arena: &'a Bump,
        names: &'s mut Names<'a>,
        out: &'s mut Parsed<'a>,
        (text, base, tokens): (&'a str, u32, Vec<Token>),
        origin: Origin,
        scope: ScopeId,
    ) -> Self {
        let (previous, at, depth, height, failures) = (Span::at(base), 0, 0, 0, 0);
        Self { arena, names, out, text, base, origin, tokens, at, previous, scope, depth, height, failures }
    }

    fn token(&self, ahead: usize) -> Token {
        self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> Kind {
        self.token(0).kind
    }

    fn span(&self) -> Span {
        self.token(0).span
    }

    fn text_of(&self, span: Span) -> &'a str {
        &self.text[(span.start - self.base) as usize..(span.end - self.base) as usize]
    }

    /// The text of the token that far ahead, if it is a keyword or a name.
    fn word(&self, ahead: usize) -> &'a str {
        let token = self.token(ahead);
        if matches!(token.kind, Kind::Keyword | Kind::Ident) { self.text_of(token.span) } else { "" }
    }

    fn bump(&mut self) -> Span {
        self.previous = self.span();
        self.at = (self.at + 1).min(self.tokens.len() - 1);
        self.previous
    }

    fn since(&self, start: Span) -> Span {
        start.to(self.previous)
    }

    fn eat(&mut self, kind: Kind) -> bool {
        (self.peek() == kind).then(|| self.bump()).is_some()
    }

    fn eat_word(&mut self, word: &str) -> bool {
        (self.word(0) == word).then(|| self.bump()).is_some()
    }

    /// Takes one character from the front of an operator, as `>` from the `>>` of `Vec<Vec<u8>>`.
    fn eat_start(&mut self, first: char) -> bool {
        let Some(rest) = self.text_of(self.span()).strip_prefix(first) else { return false };
        let kind = match rest {
            "" => return self.eat(self.peek()),
            ">" => Kind::Gt,
            ">=" => Kind::Ge,
            "=" => Kind::Eq,
            "&" => Kind::And,
            "<" => Kind::Lt,
            _ => return false,
        };
        let token = &mut self.tokens[self.at];
        self.previous = Span { start: token.span.start, end: token.span.start + 1 };
        (token.kind, token.span.start) = (kind, token.span.start + 1);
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
        let (span, found) = (self.span(), self.text_of(self.span()));
        self.fail(match self.peek() {
            Kind::End => Diagnostic::error(span, format!("expected {wanted}, found the end of the file")),
            Kind::Error => {
                let code = found.chars().next().map_or(0, u32::from);
                Diagnostic::error(span, format!("unexpected character `{}` (U+{code:04X})", found.escape_debug()))
            }
            _ => Diagnostic::error(span, format!("expected {wanted}, found `{found}`")),
        })
    }

    /// `what` is a plural, such as "traits".
    fn unsupported(&mut self, what: &str) -> Failed {
        self.fail(
            Diagnostic::error(self.span(), format!("{what} are not supported"))
                .label("outside Matchwood's subset of Rust"),
        )
    }

    fn ident(&mut self) -> Parse<Ident<'a>> {
        let span = self.expect(Kind::Ident, "a name")?;
        let text = self.text_of(span);
        Ok(self.ident_of(text.strip_prefix("r#").unwrap_or(text), span))
    }

    fn ident_of(&mut self, text: &'a str, span: Span) -> Ident<'a> {
        Ident { name: self.names.intern(text), span }
    }

    /// The literal that comes next, if one does.
    fn literal(&mut self) -> Parse<Option<Literal<'a>>> {
        let text = self.text_of(self.span());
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
            items.push(item(self)?);
            if self.at < close && !self.eat(Kind::Comma) {
                return Err(self.unexpected(&format!("`,` or `{}`", self.text_of(self.tokens[close].span))));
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

    /// Steps over one token, or one bracketed group.
    fn skip_tree(&mut self) {
        if matches!(self.peek(), Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace) {
            self.at = self.token(0).partner as usize;
        }
        self.bump();
    }

    /// Goes back to `start`, then forward to the first `separator` after the error, or to `end`.
    fn recover(&mut self, start: usize, separator: Kind, end: usize) {
        let failed_at = std::mem::replace(&mut self.at, start);
        while self.at < end {
            let is_separator = self.peek() == separator && self.at >= failed_at;
            self.skip_tree();
            if is_separator {
                break;
            }
        }
    }
}
