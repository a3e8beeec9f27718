//! Format strings: `"{name:>8.2}"` as pieces.

use crate::syntax::{Align, Notation, Spec};

pub(crate) enum Piece<'a> {
    Text(&'a str),
    Value(Placeholder<'a>),
}

pub(crate) struct Placeholder<'a> {
    pub(crate) argument: Argument<'a>,
    pub(crate) spec: Spec,
    pub(crate) width: Option<Count<'a>>,
    pub(crate) precision: Option<Count<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Argument<'a> {
    Position(usize),
    Named(&'a str),
}

#[derive(Clone, Copy)]
pub(crate) enum Count<'a> {
    Fixed(u16),
    Argument(Argument<'a>),
}

pub(crate) fn parse(mut text: &str) -> Result<Vec<Piece<'_>>, String> {
    let mut pieces = Vec::new();
    let mut positions = 0..;
    while let Some(at) = text.find(['{', '}']) {
        let (brace, after) = (&text[at..=at], &text[at + 1..]);
        if let Some(after) = after.strip_prefix(brace) {
            pieces.push(Piece::Text(&text[..=at]));
            text = after;
            continue;
        }
        let closed = after.split_once('}').filter(|_| brace == "{");
        let (inside, after) =
            closed.ok_or(format!("unmatched `{brace}`; write `{brace}{brace}` for the brace itself"))?;
        pieces.extend((at > 0).then(|| Piece::Text(&text[..at])));
        let mut next = || Argument::Position(positions.next().unwrap_or_default());
        pieces.push(Piece::Value(
            placeholder(inside, &mut next).ok_or(format!("`{{{inside}}}` is not a valid placeholder"))?,
        ));
        text = after;
    }
    pieces.extend((!text.is_empty()).then_some(Piece::Text(text)));
    Ok(pieces)
}

fn placeholder<'a>(inside: &'a str, next: &mut impl FnMut() -> Argument<'a>) -> Option<Placeholder<'a>> {
    let (name, mut rest) = inside.split_once(':').unwrap_or((inside, ""));
    let mut spec = Spec::default();
    let align = |c: Option<char>| {
        [('<', Align::Left), ('^', Align::Centre), ('>', Align::Right)].into_iter().find(|pair| Some(pair.0) == c)
    };
    if let (Some(fill), Some((_, align))) = (rest.chars().next(), align(rest.chars().nth(1))) {
        (spec.fill, spec.align, rest) = (fill, Some(align), &rest[fill.len_utf8() + 1..]);
    } else if let Some((_, align)) = align(rest.chars().next()) {
        (spec.align, rest) = (Some(align), &rest[1..]);
    }
    spec.has_plus = eat(&mut rest, "+");
    spec.is_alternate = eat(&mut rest, "#");
    spec.is_zero_padded = !rest.starts_with("0$") && eat(&mut rest, "0");
    let width = count(&mut rest);
    let precision = if eat(&mut rest, ".*") {
        Some(Count::Argument(next()))
    } else if eat(&mut rest, ".") {
        Some(count(&mut rest)?)
    } else {
        None
    };
    spec.is_debug = rest.trim_end().ends_with('?');
    spec.notation = match rest.trim_end().strip_suffix('?').unwrap_or(rest.trim_end()) {
        "" => Notation::Decimal,
        "x" => Notation::LowerHex,
        "X" => Notation::UpperHex,
        "b" => Notation::Binary,
        "o" => Notation::Octal,
        "e" => Notation::LowerExponent,
        "E" => Notation::UpperExponent,
        _ => return None,
    };
    let argument = if name.trim_end().is_empty() { next() } else { argument(name.trim_end())? };
    Some(Placeholder { argument, spec, width, precision })
}

fn eat(rest: &mut &str, prefix: &str) -> bool {
    rest.strip_prefix(prefix).map(|after| *rest = after).is_some()
}

fn argument(name: &str) -> Option<Argument<'_>> {
    let is_name = name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(unicode_ident::is_xid_continue);
    if is_name { Some(Argument::Named(name)) } else { name.parse().ok().map(Argument::Position) }
}

fn count<'a>(rest: &mut &'a str) -> Option<Count<'a>> {
    if let Some((name, after)) = rest.split_once('$')
        && let Some(argument) = argument(name)
    {
        *rest = after;
        return Some(Count::Argument(argument));
    }
    let (digits, after) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
    let fixed = digits.parse().ok()?;
    *rest = after;
    Some(Count::Fixed(fixed))
}
