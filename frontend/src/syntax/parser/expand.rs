//! Defining and using `macro_rules!`. A use is expanded where the parser meets it, so a macro is in scope from its
//! definition on, and later stages see only what it made.

use std::rc::Rc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::rules::{Matches, Rule, Writer};
use super::{Bodies, Failed, Kind, Mark, Parse, Parser, Token, lexer};
use crate::syntax::ast::Ident;
use crate::{Diagnostic, Span, limits};

const DBG: &str = r#"
    () => { eprintln!("[{}:{}:{}]", file!(), line!(), column!()) };
    ($value:expr $(,)?) => {{
        let value = $value;
        eprintln!("[{}:{}:{}] {} = {:#?}", file!(), line!(), column!(), stringify!($value), value);
        value
    }};
    ($($value:expr),+ $(,)?) => { ($(dbg!($value)),+,) };
"#;

struct Definition<'a> {
    name: &'a str,
    /// Where it is, unless it is built in.
    span: Option<Span>,
    rules: Vec<Rule<'a>>,
}

#[derive(Default)]
pub(crate) struct Macros<'a> {
    in_scope: Vec<Rc<Definition<'a>>>,
    /// The last with each name, for uses by a path.
    all: FxHashMap<&'a str, Rc<Definition<'a>>>,
    /// For each mark but the first: the mark that the name had in the macro's definition, and where that is.
    marks: IndexVec<Mark, (Mark, Span)>,
    /// The uses that are being expanded, the outermost first.
    uses: Vec<Span>,
    written: usize,
    /// Whether a limit has been reported. Nothing more is expanded then.
    has_overflowed: bool,
}

impl<'a> Macros<'a> {
    /// Where to look for a variable that a macro names but did not declare: among those with this mark that were
    /// declared before this place.
    pub(crate) fn definition_site(&self, mark: Mark) -> Option<(Mark, Span)> {
        self.marks.get(mark.index().checked_sub(1)?).copied()
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &'a str> {
        self.all.keys().copied()
    }

    pub(super) fn is_expanding(&self) -> bool {
        !self.uses.is_empty()
    }

    pub(super) fn outermost_use(&self) -> Option<Span> {
        self.uses.first().copied()
    }

    pub(super) fn in_scope(&self) -> usize {
        self.in_scope.len()
    }

    pub(super) fn end_scope(&mut self, count: usize) {
        self.in_scope.truncate(count);
    }

    fn find(&self, name: &str) -> Option<Rc<Definition<'a>>> {
        let last = self.all.get(name)?;
        let elsewhere = Some(last).filter(|last| last.span.is_none() || !super::macros::is_built_in(name));
        self.in_scope.iter().rfind(|definition| definition.name == name).or(elsewhere).cloned()
    }
}

impl<'a> Parser<'a, '_> {
    /// If a macro's use comes next, how far ahead its opening bracket is.
    pub(super) fn macro_ahead(&self) -> Option<usize> {
        let mut ahead = usize::from(self.peek() == Kind::PathSep);
        while self.token(ahead).kind == Kind::Ident && self.token(ahead + 1).kind == Kind::PathSep {
            ahead += 2;
        }
        (self.token(ahead).kind == Kind::Ident
            && self.token(ahead + 1).kind == Kind::Bang
            && self.token(ahead + 2).opens())
        .then_some(ahead + 2)
    }

    pub(super) fn is_rules_macro_next(&self) -> bool {
        self.macro_ahead()
            .map(|open| self.token(open - 2).text)
            .is_some_and(|name| name == "dbg" || self.out.macros.find(name).is_some())
    }

    /// Whether a macro's use comes next, and is not the start of a longer expression.
    pub(super) fn is_statement_macro_next(&self, close: usize) -> bool {
        let Some(open) =
            self.macro_ahead().filter(|_| !self.is_skimming && self.is_rules_macro_next()).map(|open| self.token(open))
        else {
            return false;
        };
        let after = open.partner as usize + 1;
        after == close
            || match self.tokens[after].kind {
                Kind::Semi => true,
                Kind::Dot | Kind::Question => false,
                _ => open.kind == Kind::OpenBrace,
            }
    }

    /// Goes on to the opening bracket of the use that comes next.
    pub(super) fn macro_name(&mut self) -> Parse<Ident<'a>> {
        self.at += self.macro_ahead().map_or(0, |open| open - 2);
        let name = self.ident()?;
        self.bump();
        Ok(name)
    }

    pub(super) fn skip_macro(&mut self) {
        self.at += self.macro_ahead().unwrap_or(0);
        self.skip_tree();
    }

    pub(super) fn define_macro(&mut self) -> Parse<()> {
        self.at += 2;
        let name = self.ident()?;
        if !self.token(0).opens() {
            return Err(self.unexpected("`{`"));
        }
        let close = self.token(0).partner as usize;
        self.bump();
        let rules = self.rules(close);
        self.rewind(close);
        self.bump();
        self.eat(Kind::Semi);
        // Without rules it matches nothing, and says nothing about that.
        let definition =
            Rc::new(Definition { name: name.name.text(), span: Some(name.span), rules: rules.unwrap_or_default() });
        if !self.is_skimming {
            self.out.macros.all.insert(definition.name, definition.clone());
            self.out.macros.in_scope.push(definition);
        }
        Ok(())
    }

    /// A `#[macro_export]` macro may be used before its definition.
    pub(super) fn find_exported_macros(&mut self) {
        let (start, reported, in_scope) = (self.at, self.out.diagnostics.len(), self.out.macros.in_scope());
        for at in start..self.tokens.len().saturating_sub(2) {
            if self.tokens[at].text == "macro_export" {
                self.rewind(at + 2);
                self.skip_attributes();
                if self.word(0) == "macro_rules" && self.token(2).kind == Kind::Ident {
                    _ = self.define_macro();
                }
            }
        }
        self.out.diagnostics.truncate(reported);
        self.out.macros.end_scope(in_scope);
        self.rewind(start);
    }

    /// Expands the use that comes next, and runs `rule` on all of its output. Even if that fails, the use is taken.
    pub(super) fn expand_next<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parse<T>) -> Parse<T> {
        let name = self.macro_name()?;
        let (open, close) = (self.at, self.token(0).partner as usize);
        let site = name.span.to(self.tokens[close].span);
        let tokens = if self.is_skimming { Err(Failed) } else { self.expansion(name, open, site) };
        self.rewind(close);
        self.bump();
        let tokens = tokens.inspect_err(|_| self.failures += 1)?;
        self.out.macros.uses.push(site);
        let result = self.nested(|parser| {
            parser.with_tokens(tokens, |parser| {
                let result = rule(parser)?;
                if parser.peek() == Kind::End {
                    Ok(result)
                } else {
                    Err(parser.unexpected("the end of the macro's output"))
                }
            })
        });
        self.out.macros.uses.pop();
        result
    }

    fn definition(&mut self, name: Ident<'a>) -> Parse<Rc<Definition<'a>>> {
        match (self.out.macros.find(name.name.text()), name.name.text()) {
            (Some(definition), _) => Ok(definition),
            (None, name @ "dbg") => {
                let tokens = lexer::tokenize(DBG, 0, Bodies::Read).map_err(|error| self.fail(*error))?;
                let rules = self.with_tokens(tokens, |parser| parser.rules(parser.tokens.len() - 1))?;
                Ok(self.out.macros.all.entry(name).or_insert(Rc::new(Definition { name, span: None, rules })).clone())
            }
            (None, text) => Err(self.missing_macro(text, name.span)),
        }
    }

    fn expansion(&mut self, name: Ident<'a>, open: usize, site: Span) -> Parse<Vec<Token<'a>>> {
        let (definition, close) = (self.definition(name)?, self.tokens[open].partner as usize);
        if self.out.macros.has_overflowed || definition.rules.is_empty() {
            return Err(Failed);
        }
        if self.out.macros.uses.len() >= limits::MACRO_DEPTH {
            return Err(self.overflow(
                site,
                format!("`{}!` expands too deeply: the limit is {} levels", name.name, limits::MACRO_DEPTH),
            ));
        }
        let mut matches = Matches::default();
        let fits = |rule: &&Rule<'a>| {
            matches.clear();
            self.rewind(open + 1);
            self.take_pieces(&rule.matcher, close, &mut matches) && self.at == close
        };
        let Some(rule) = definition.rules.iter().find(fits) else {
            let error = Diagnostic::error(site, format!("no rule of `{}!` matches this", name.name));
            return Err(self.fail(
                definition.span.into_iter().fold(error, |error, span| error.also(span, "the macro is defined here")),
            ));
        };
        let (Macros { marks, written, .. }, mut given) = (&mut self.out.macros, FxHashMap::default());
        let mut stamp = |token: Token<'a>| {
            let mark = *given
                .entry(token.mark)
                .or_insert_with(|| marks.push((token.mark, definition.span.unwrap_or(site))) + 1);
            Token { mark, span: definition.span.map_or(site, |_| token.span), ..token }
        };
        let mut writer = Writer {
            matches: &matches,
            tokens: Vec::new(),
            most: limits::MACRO_TOKENS.saturating_sub(*written),
            stamp: &mut stamp,
        };
        let (outcome, mut tokens) = (writer.write(&rule.output, &mut Vec::new()), writer.tokens);
        *written += tokens.len() + close - open;
        if *written > limits::MACRO_TOKENS {
            return Err(
                self.overflow(site, format!("the macros make too much: the limit is {} tokens", limits::MACRO_TOKENS))
            );
        }
        outcome.map_err(|problem| {
            self.fail(Diagnostic::error(site, format!("in the output of `{}!`, {problem}", name.name)))
        })?;
        let mut unclosed = Vec::new();
        (1..=tokens.len())
            .try_for_each(|end| lexer::pair_bracket(&mut tokens[..end], &mut unclosed))
            .map_err(|error| self.fail(*error))?;
        tokens.push(Token::new(Kind::End, site, ""));
        Ok(tokens)
    }

    fn overflow(&mut self, site: Span, message: String) -> Failed {
        self.out.macros.has_overflowed = true;
        self.fail(Diagnostic::error(self.out.macros.outermost_use().unwrap_or(site), message))
    }
}
