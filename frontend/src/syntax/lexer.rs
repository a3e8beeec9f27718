//! Text to tokens, with each bracket paired to its partner.

use logos::{Lexer, Logos};

use super::Mark;
use crate::source::line_end;
use crate::{Diagnostic, Span, limits};

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\n\r\x0b\x0c\u{85}\u{200e}\u{200f}\u{2028}\u{2029}]+")]
#[logos(extras = LineEnd)]
#[rustfmt::skip]
pub(super) enum Kind {
    #[regex(r"[a-zA-Z_]", word)] #[regex(r"r#[^\x00-@\[-^`{-\x7f]", raw_word)] Ident,
    #[regex(r"[0-9]", number)] Number,
    #[regex(r#"[bc]?""#, string)] #[regex(r#"b?r#*""#, raw_string)] String,
    #[regex(r"b?'", quote)] Quote,
    #[token("//", line_comment)] #[token("/*", block_comment)] Comment,
    #[token("(")] OpenParen, #[token(")")] CloseParen,
    #[token("[")] OpenBracket, #[token("]")] CloseBracket,
    #[token("{")] OpenBrace, #[token("}")] CloseBrace,
    #[token(",")] Comma, #[token(";")] Semi, #[token(":")] Colon, #[token("::")] PathSep,
    #[token(".")] Dot, #[token("..")] DotDot, #[token("..=")] DotDotEq, #[token("...")] Ellipsis,
    #[token("->")] Arrow, #[token("=>")] FatArrow,
    #[token("#")] Pound, #[token("@")] At, #[token("?")] Question, #[token("$")] Dollar, #[token("!")] Bang,
    #[token("=")] Eq, #[token("==")] EqEq, #[token("!=")] Ne,
    #[token("<")] Lt, #[token("<=")] Le, #[token(">")] Gt, #[token(">=")] Ge,
    #[token("+")] Plus, #[token("-")] Minus, #[token("*")] Star, #[token("/")] Slash, #[token("%")] Percent,
    #[token("^")] Caret, #[token("&")] And, #[token("|")] Or, #[token("<<")] Shl, #[token(">>")] Shr,
    #[token("&&")] AndAnd, #[token("||")] OrOr,
    #[regex(r"(\+|-|\*|/|%|\^|&|\||<<|>>)=")] OpEq,
    Keyword, Lifetime, Error, End,
    /// The body of a function, an `impl` or a trait, with its braces, that is left to be read if it is needed.
    Unread,
    /// The whole of one of the library's `impl`s of a trait.
    UnreadImpl,
}

/// What ends a line in the text that is being read.
pub(super) struct LineEnd(char);

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub(super) kind: Kind,
    pub(super) span: Span,
    /// It is empty for the brackets that keep a macro's argument together.
    pub(super) text: &'a str,
    /// For an opening bracket, the index of the closing one.
    pub(super) partner: u32,
    pub(super) mark: Mark,
    /// Whether there is white space before it, and whether that ends a line.
    pub(super) gap: Gap,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Gap {
    None,
    Space,
    Line,
}

impl<'a> Token<'a> {
    pub(super) fn new(kind: Kind, span: Span, text: &'a str) -> Self {
        Self { kind, span, text, partner: 0, mark: Mark::NONE, gap: Gap::None }
    }

    pub(super) fn opens(&self) -> bool {
        matches!(self.kind, Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Bodies {
    Read,
    Skip,
}

/// The tokens, ending in `End`, or the one error that makes the rest unreadable. Spans start at `base`.
pub(super) fn tokenize(text: &str, base: u32, bodies: Bodies) -> Result<Vec<Token<'_>>, Box<Diagnostic>> {
    let mut lexer = Kind::lexer_with_extras(text, LineEnd(line_end(text)));
    if text.starts_with("#!") && !text[2..].trim_start().starts_with('[') {
        line_comment(&mut lexer);
    }
    let mut tokens: Vec<Token<'_>> = Vec::with_capacity(text.len() / if bodies == Bodies::Skip { 32 } else { 5 });
    let mut open: Vec<usize> = Vec::new();
    // How many brackets are open around the item whose head is being read.
    let mut head: Option<usize> = None;
    // The same for a `macro_rules!`, whose bodies must be read for the sake of its variables.
    let mut rules: Option<usize> = None;
    while let Some(kind) = lexer.next() {
        let start = lexer.span().start;
        let first = text[start..].chars().next().unwrap_or_default();
        let kind = match kind {
            Ok(Kind::Comment) => continue,
            // Not if it is all that there is to read, or has an attribute.
            Ok(Kind::Ident)
                if bodies == Bodies::Skip
                    && open.is_empty()
                    && head.is_none()
                    && lexer.slice() == "impl"
                    && tokens.last().is_some_and(|last| last.kind != Kind::CloseBracket)
                    && let Some((_, length)) = implemented(lexer.remainder()) =>
            {
                lexer.bump(length + 1);
                skip_body(&mut lexer);
                Kind::UnreadImpl
            }
            Ok(Kind::Ident) if is_keyword(lexer.slice()) => {
                let starts_head =
                    bodies == Bodies::Skip && rules.is_none() && matches!(lexer.slice(), "fn" | "impl" | "trait");
                head = head.or(starts_head.then_some(open.len()));
                Kind::Keyword
            }
            Ok(end @ (Kind::Semi | Kind::OpenBrace)) if head.take_if(|depth| *depth == open.len()).is_some() => {
                if end == Kind::Semi { end } else { skip_body(&mut lexer) }
            }
            Ok(Kind::Quote) if lexer.slice().len() > 1 && !lexer.slice().ends_with('\'') => Kind::Lifetime,
            Ok(kind) => kind,
            Err(()) if unicode_ident::is_xid_start(first) && !first.is_ascii() => {
                word(&mut lexer);
                Kind::Ident
            }
            Err(()) => match unterminated(lexer.slice()) {
                Some(what) => {
                    let span = Span { start: base + start as u32, end: base + lexer.span().end as u32 };
                    return Err(Diagnostic::error(span, format!("unterminated {what}")).label("it starts here").into());
                }
                None => Kind::Error,
            },
        };
        let span = Span { start: base + start as u32, end: base + lexer.span().end as u32 };
        let gap = match &text[tokens.last().map_or(0, |last| (last.span.end - base) as usize)..start] {
            "" => Gap::None,
            between if between.contains(['\n', '\r']) => Gap::Line,
            _ => Gap::Space,
        };
        tokens.push(Token { gap, ..Token::new(kind, span, lexer.slice()) });
        pair_bracket(&mut tokens, &mut open)?;
        rules = if lexer.slice() == "macro_rules" {
            Some(open.len())
        } else {
            rules.filter(|&depth| kind != Kind::CloseBrace || open.len() > depth)
        };
    }
    if let Some(&unclosed) = open.last() {
        return Err(Diagnostic::error(tokens[unclosed].span, "unclosed delimiter")
            .label("this is never closed")
            .into());
    }
    let end = tokens.last().map_or(base, |last| last.span.end);
    tokens.push(Token::new(Kind::End, Span::at(end), ""));
    Ok(tokens)
}

/// In the text after an `impl` of the library's, the name of its trait and where its body starts.
pub(super) fn implemented(text: &str) -> Option<(&str, usize)> {
    let (head, mut depth, mut previous) = (&text[..memchr::memchr(b'{', text.as_bytes())?], 0, 0);
    let start = head.bytes().position(|byte| {
        depth += i32::from(byte == b'<') - i32::from(byte == b'>' && previous != b'-');
        previous = byte;
        depth == 0 && byte.is_ascii_alphabetic()
    })?;
    let (name, rest) = head[start..].split_at(head[start..].bytes().position(|byte| !byte.is_ascii_alphanumeric())?);
    (!rest.starts_with(':') && rest.split_ascii_whitespace().any(|word| word == "for")).then_some((name, head.len()))
}

/// Only the library is read so. It keeps the braces in its strings and comments balanced.
fn skip_body(lexer: &mut Lexer<'_, Kind>) -> Kind {
    let mut depth = 1;
    let rest = lexer.remainder().as_bytes();
    let last = memchr::memchr2_iter(b'{', b'}', rest).find(|&at| {
        depth += if rest[at] == b'{' { 1 } else { -1 };
        depth == 0
    });
    lexer.bump(last.map_or(0, |last| last + 1));
    Kind::Unread
}

/// Pairs the last token with its partner, if it closes a bracket.
pub(super) fn pair_bracket(tokens: &mut [Token<'_>], open: &mut Vec<usize>) -> Result<(), Box<Diagnostic>> {
    let index = tokens.len() - 1;
    let Token { kind, span, .. } = tokens[index];
    let wanted = match kind {
        Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace if open.len() == limits::NESTING => {
            return Err(too_deep(span).into());
        }
        Kind::OpenParen | Kind::OpenBracket | Kind::OpenBrace => {
            open.push(index);
            return Ok(());
        }
        Kind::CloseParen => Kind::OpenParen,
        Kind::CloseBracket => Kind::OpenBracket,
        Kind::CloseBrace => Kind::OpenBrace,
        _ => return Ok(()),
    };
    match open.pop().map(|start| &mut tokens[start]) {
        Some(start) if start.kind == wanted => start.partner = index as u32,
        Some(start) => {
            return Err(Diagnostic::error(span, "mismatched closing delimiter")
                .also(start.span, "this is still open")
                .into());
        }
        None => {
            return Err(Diagnostic::error(span, "unexpected closing delimiter").label("nothing is open here").into());
        }
    }
    Ok(())
}

pub(super) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this is nested too deeply: the limit is {} levels", limits::NESTING))
}

fn unterminated(start: &str) -> Option<&'static str> {
    if start.ends_with('"') { Some("string") } else { (start == "/*").then_some("comment") }
}

#[rustfmt::skip]
fn raw_word(lexer: &mut Lexer<'_, Kind>) -> bool {
    word(lexer);
    lexer.slice()[2..].starts_with(|first| first == '_' || unicode_ident::is_xid_start(first))
}

/// Whether a program can write this as a name, with `r#` before it if need be.
pub fn is_name(word: &str) -> bool {
    word.starts_with(|first| first == '_' || unicode_ident::is_xid_start(first))
        && word.chars().all(unicode_ident::is_xid_continue)
        && word != "_"
}

pub(super) fn is_keyword(word: &str) -> bool {
    matches!(
        word,
        "_" | "as"
            | "async"
            | "await"
            | "break"
            | "const"
            | "continue"
            | "dyn"
            | "else"
            | "enum"
            | "extern"
            | "false"
            | "fn"
            | "for"
            | "if"
            | "impl"
            | "in"
            | "let"
            | "loop"
            | "match"
            | "mod"
            | "move"
            | "mut"
            | "pub"
            | "ref"
            | "return"
            | "static"
            | "struct"
            | "trait"
            | "true"
            | "type"
            | "unsafe"
            | "use"
            | "where"
            | "while"
    )
}

fn take_while(lexer: &mut Lexer<'_, Kind>, accept: impl Fn(char) -> bool) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(|c| !accept(c)).unwrap_or(rest.len()));
}

fn word(lexer: &mut Lexer<'_, Kind>) {
    take_while(lexer, unicode_ident::is_xid_continue);
}

fn line_comment(lexer: &mut Lexer<'_, Kind>) {
    let rest = lexer.remainder();
    let end = rest.find(lexer.extras.0);
    lexer.bump(end.unwrap_or(rest.len()));
}

fn block_comment(lexer: &mut Lexer<'_, Kind>) -> bool {
    let (rest, mut at, mut depth) = (lexer.remainder().as_bytes(), 0, 1usize);
    while depth > 0 {
        (at, depth) = match rest[at..] {
            [] => return false,
            [b'/', b'*', ..] => (at + 2, depth + 1),
            [b'*', b'/', ..] => (at + 2, depth - 1),
            _ => (at + 1, depth),
        };
    }
    lexer.bump(at);
    true
}

fn number(lexer: &mut Lexer<'_, Kind>) {
    word(lexer);
    let mut after = lexer.remainder().chars();
    // The dot of `1..2` or `1.max(2)` is not a decimal point.
    let is_point = after.next() == Some('.')
        && !after.next().is_some_and(|c| c == '.' || c == '_' || unicode_ident::is_xid_start(c));
    if is_point && lexer.slice().bytes().all(|byte| byte.is_ascii_digit() || byte == b'_') {
        lexer.bump(1);
        word(lexer);
    }
    let is_exponent = lexer.slice().ends_with(['e', 'E']) && !lexer.slice().contains(['x', 'z']);
    if is_exponent && lexer.remainder().starts_with(['+', '-']) {
        lexer.bump(1);
        word(lexer);
    }
}

fn string(lexer: &mut Lexer<'_, Kind>) -> bool {
    let mut is_escaped = false;
    let end = lexer.remainder().bytes().position(|byte| {
        let was_escaped = is_escaped;
        is_escaped = !was_escaped && byte == b'\\';
        !was_escaped && byte == b'"'
    });
    end.map(|end| lexer.bump(end + 1)).is_some()
}

fn raw_string(lexer: &mut Lexer<'_, Kind>) -> bool {
    let close = format!("\"{}", "#".repeat(lexer.slice().matches('#').count()));
    lexer.remainder().find(&close).map(|end| lexer.bump(end + close.len())).is_some()
}

/// A character, a byte, or a lifetime.
fn quote(lexer: &mut Lexer<'_, Kind>) {
    let rest = lexer.remainder();
    let first = rest.chars().next().map_or(0, char::len_utf8);
    if rest.starts_with('\\') {
        let close = rest.bytes().skip(2).take(12).position(|byte| byte == b'\'');
        return lexer.bump(close.map_or(0, |close| close + 3));
    }
    if rest[first..].starts_with('\'') {
        lexer.bump(first)
    } else {
        word(lexer)
    }
    lexer.bump(usize::from(lexer.remainder().starts_with('\'')));
}
