//! The rules of a `macro_rules!`: matching one against a use, and writing its output.
//!
//! ```text
//! ($($key:ident = $value:expr),*) => { $(let $key = 2 * $value;)* }
//!
//! a = 1 + x, b = 3      key ─▶ [a, b]    value ─▶ [(1 + x), 3]      let a = 2 * (1 + x); let b = 2 * 3;
//! ```
//!
//! The parser itself says where a fragment ends. An expression or a pattern is then kept together by brackets
//! without text.

use rustc_hash::FxHashMap;

use super::pattern::Colon;
use super::ty::PathStyle;
use super::{Failed, Kind, Parse, Parser, Token};
use crate::Diagnostic;

pub(super) struct Rule<'a> {
    pub(super) matcher: Vec<Piece<'a>>,
    pub(super) output: Vec<Piece<'a>>,
}

pub(super) enum Piece<'a> {
    Token(Token<'a>),
    /// `$name`, with the kind of fragment if it is in a matcher.
    Variable(Token<'a>, &'a str),
    /// `$( … )`, its separator, and `*`, `+` or `?`.
    Repeat(Vec<Self>, Option<Token<'a>>, Kind),
}

pub(super) enum Matched<'a> {
    Tokens(Vec<Token<'a>>),
    Repeated(Vec<Self>),
}

pub(super) type Matches<'a> = FxHashMap<&'a str, Matched<'a>>;

const FRAGMENTS: [&str; 15] = [
    "block",
    "expr",
    "expr_2021",
    "ident",
    "item",
    "lifetime",
    "literal",
    "meta",
    "pat",
    "pat_param",
    "path",
    "stmt",
    "tt",
    "ty",
    "vis",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Matcher,
    Output,
}

impl<'a> Parser<'a, '_> {
    /// The rules before `close`.
    pub(super) fn rules(&mut self, close: usize) -> Parse<Vec<Rule<'a>>> {
        let mut rules = Vec::new();
        while self.at < close {
            let matcher = self.pieces(Side::Matcher)?;
            self.expect(Kind::FatArrow, "`=>`")?;
            rules.push(Rule { matcher, output: self.pieces(Side::Output)? });
            if self.at < close {
                self.expect(Kind::Semi, "`;`")?;
            }
        }
        Ok(rules)
    }

    /// What is inside the next brackets.
    fn pieces(&mut self, side: Side) -> Parse<Vec<Piece<'a>>> {
        if !self.token(0).opens() {
            return Err(self.unexpected("`(`, `[` or `{`"));
        }
        let (close, mut pieces) = (self.token(0).partner as usize, Vec::new());
        self.bump();
        while self.at < close {
            let (token, next) = (self.token(0), self.token(1));
            self.bump();
            pieces.push(match (token.kind, next.kind) {
                (Kind::Dollar, Kind::OpenParen) => {
                    let inside = self.nested(|parser| parser.pieces(side))?;
                    let is_operator = |kind: Kind| matches!(kind, Kind::Star | Kind::Plus | Kind::Question);
                    let has_separator =
                        !is_operator(self.peek()) || (self.peek() != Kind::Question && is_operator(self.token(1).kind));
                    let separator = (has_separator && self.at < close && !self.token(0).opens()).then(|| {
                        self.bump();
                        self.previous
                    });
                    if !is_operator(self.peek()) {
                        return Err(self.unexpected("`*`, `+` or `?`"));
                    }
                    self.bump();
                    Piece::Repeat(inside, separator, self.previous.kind)
                }
                (Kind::Dollar, Kind::Ident) if next.text == "crate" => continue,
                (Kind::Dollar, Kind::Ident | Kind::Keyword) => {
                    self.bump();
                    let fragment = if side == Side::Matcher { self.fragment_kind()? } else { "" };
                    Piece::Variable(Token { gap: token.gap, ..next }, fragment)
                }
                _ => Piece::Token(token),
            });
        }
        self.bump();
        Ok(pieces)
    }

    fn fragment_kind(&mut self) -> Parse<&'a str> {
        self.expect(Kind::Colon, "`:` and a kind of fragment")?;
        let (kind, span) = (self.text(), self.span());
        if !FRAGMENTS.contains(&kind) {
            return Err(self.fail(
                Diagnostic::error(span, format!("`{kind}` is not a kind of fragment"))
                    .suggest_similar(span, kind, FRAGMENTS),
            ));
        }
        self.bump();
        Ok(kind)
    }

    /// Whether the tokens ahead, before `end`, start with these pieces.
    pub(super) fn take_pieces(&mut self, pieces: &[Piece<'a>], end: usize, matches: &mut Matches<'a>) -> bool {
        pieces.iter().all(|piece| match piece {
            Piece::Token(token) => self.at < end && self.take_token(token),
            Piece::Variable(name, kind) => {
                self.fragment(kind, end).map(|tokens| matches.insert(name.text, Matched::Tokens(tokens))).is_some()
            }
            Piece::Repeat(inside, separator, operator) => {
                let mut rounds: Vec<Matches<'a>> = Vec::new();
                while self.at < end && (*operator != Kind::Question || rounds.is_empty()) {
                    let (start, mut round) = (self.at, Matches::default());
                    let is_separated =
                        rounds.is_empty() || separator.is_none_or(|separator| self.take_token(&separator));
                    if !is_separated || !self.take_pieces(inside, end, &mut round) || self.at == start {
                        self.rewind(start);
                        break;
                    }
                    rounds.push(round);
                }
                visit_variables(inside, &mut |name| {
                    matches.insert(
                        name,
                        Matched::Repeated(rounds.iter_mut().filter_map(|round| round.remove(name)).collect()),
                    );
                });
                *operator != Kind::Plus || !rounds.is_empty()
            }
        })
    }

    fn take_token(&mut self, token: &Token<'a>) -> bool {
        self.text() == token.text && self.eat(token.kind)
    }

    fn fragment(&mut self, kind: &str, end: usize) -> Option<Vec<Token<'a>>> {
        let (start, first) = (self.at, self.token(0));
        let is_at_end = start >= end || matches!(first.kind, Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace);
        if is_at_end && kind != "vis" {
            return None;
        }
        let require = |holds: bool| if holds { Ok(()) } else { Err(Failed) };
        self.skim(|parser| match kind {
            "expr" | "expr_2021" => require(first.text != "let").and_then(|()| parser.expr()).map(drop),
            "ty" => parser.member_type().map(drop),
            "pat" => parser.alternatives(Colon::Outside).map(drop),
            "pat_param" => parser.simple_pattern().map(drop),
            "path" => parser.path(PathStyle::Type).map(drop),
            "block" => parser.block_expr().map(drop),
            "ident" => require(first.text != "_" && (parser.eat(Kind::Ident) || parser.eat(Kind::Keyword))),
            "lifetime" => require(parser.eat(Kind::Lifetime)),
            "literal" => {
                let is_wrapped = first.text.is_empty() && parser.eat(Kind::OpenParen);
                parser.eat(Kind::Minus);
                require(parser.literal()?.is_some() && (!is_wrapped || parser.eat(Kind::CloseParen)))
            }
            "vis" => {
                parser.visibility();
                Ok(())
            }
            "meta" => {
                parser.path(PathStyle::Expr)?;
                if parser.token(0).opens() {
                    parser.skip_tree();
                } else if parser.eat(Kind::Eq) {
                    parser.expr()?;
                }
                Ok(())
            }
            "stmt" if !parser.is_item_next() => parser.statement(end).map(drop),
            "item" | "stmt" => {
                require(parser.is_item_next() || parser.macro_ahead().is_some()).map(|()| parser.skip_item(end))
            }
            _ => {
                parser.skip_tree();
                Ok(())
            }
        })?;
        let mut tokens = self.tokens[start..self.at].to_vec();
        if self.split > 0 {
            tokens.push(Token { kind: Kind::Gt, ..self.previous });
        }
        let is_path = tokens.iter().all(|token| matches!(token.kind, Kind::Ident | Kind::PathSep));
        let is_one_tree = tokens.len() == 1 || (first.opens() && first.partner as usize + 1 == self.at);
        if matches!(kind, "expr" | "expr_2021" | "pat" | "literal") && !is_path && !is_one_tree {
            tokens.insert(0, Token { kind: Kind::OpenParen, text: "", ..first });
            tokens.push(Token::new(Kind::CloseParen, self.previous.span, ""));
        }
        Some(tokens)
    }
}

fn visit_variables<'a>(pieces: &[Piece<'a>], visit: &mut impl FnMut(&'a str)) {
    for piece in pieces {
        match piece {
            Piece::Token(_) => {}
            Piece::Variable(name, _) => visit(name.text),
            Piece::Repeat(inside, ..) => visit_variables(inside, visit),
        }
    }
}

/// Writes a rule's output.
pub(super) struct Writer<'w, 'a> {
    pub(super) matches: &'w Matches<'a>,
    pub(super) tokens: Vec<Token<'a>>,
    /// It stops once it has written more tokens than this.
    pub(super) most: usize,
    /// What becomes of a token of the macro's own.
    pub(super) stamp: &'w mut dyn FnMut(Token<'a>) -> Token<'a>,
}

impl<'w, 'a> Writer<'w, 'a> {
    /// `rounds` has the round of each repetition around the pieces.
    pub(super) fn write(&mut self, pieces: &[Piece<'a>], rounds: &mut Vec<usize>) -> Result<(), String> {
        for piece in pieces {
            match piece {
                _ if self.tokens.len() > self.most => break,
                Piece::Token(token) => self.tokens.push((self.stamp)(*token)),
                Piece::Variable(name, _) => match self.find(name.text, rounds) {
                    Some(Matched::Tokens(tokens)) => {
                        self.tokens.extend(tokens.iter().enumerate().map(|(index, &token)| Token {
                            gap: if index == 0 { name.gap } else { token.gap },
                            ..token
                        }))
                    }
                    Some(Matched::Repeated(_)) => return Err(format!("`${}` still repeats here", name.text)),
                    // It is a variable of a macro that this one defines.
                    None => self.tokens.extend([Token::new(Kind::Dollar, name.span, "$"), *name]),
                },
                Piece::Repeat(inside, separator, _) => {
                    let mut counts = Vec::new();
                    visit_variables(inside, &mut |name| {
                        if let Some(Matched::Repeated(all)) = self.find(name, rounds) {
                            counts.push(all.len());
                        }
                    });
                    counts.dedup();
                    let [count] = counts[..] else {
                        return Err("a repetition needs variables that repeat, all equally often".to_owned());
                    };
                    for round in 0..count {
                        self.tokens.extend(separator.filter(|_| round > 0));
                        rounds.push(round);
                        self.write(inside, rounds)?;
                        rounds.pop();
                    }
                }
            }
        }
        Ok(())
    }

    fn find(&self, name: &str, rounds: &[usize]) -> Option<&'w Matched<'a>> {
        rounds.iter().try_fold(self.matches.get(name)?, |matched, &round| {
            if let Matched::Repeated(all) = matched { all.get(round) } else { Some(matched) }
        })
    }
}
