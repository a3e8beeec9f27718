//! The values of literal tokens.

use bumpalo::Bump;

use super::ast::Literal;
use crate::syntax::{Float, FloatType, IntType};

pub(super) fn number(text: &str) -> Result<Literal<'static>, String> {
    let (radix, digits) = match text.as_bytes() {
        [b'0', b'x', ..] => (16, &text[2..]),
        [b'0', b'o', ..] => (8, &text[2..]),
        [b'0', b'b', ..] => (2, &text[2..]),
        _ => (10, text),
    };
    let starts_suffix = |c: char| c == 'i' || c == 'u' || (c == 'f' && radix != 16);
    let (digits, suffix) = digits.split_at(digits.find(starts_suffix).unwrap_or(digits.len()));
    let digits: std::borrow::Cow<'_, str> =
        if digits.contains('_') { digits.replace('_', "").into() } else { digits.into() };
    let invalid = || format!("`{text}` is not a valid number");
    let float_type = FloatType::named(suffix);
    if radix == 10 && (float_type.is_some() || digits.contains(['.', 'e', 'E'])) {
        let value = Float::parse(&digits).filter(|_| float_type.is_some() || suffix.is_empty());
        return Ok(Literal::Float(value.ok_or_else(invalid)?, float_type));
    }
    let int_type = match IntType::named(suffix) {
        None if !suffix.is_empty() => return Err(invalid()),
        int_type => int_type,
    };
    match u128::from_str_radix(&digits, radix) {
        Ok(value) if let Ok(value) = i128::try_from(value) => Ok(Literal::Int(value, int_type)),
        // With a minus before it, this is `i128::MIN`.
        Ok(value) if value == 1 << 127 && int_type.is_none_or(IntType::is_wide) => {
            Ok(Literal::Int(i128::MIN, int_type.or(Some(IntType::U128))))
        }
        Ok(value) if int_type.is_none_or(|ty| ty == IntType::U128) => {
            Ok(Literal::Int(value.cast_signed(), Some(IntType::U128)))
        }
        Ok(_) => Err(format!("literal out of range for `{suffix}`")),
        Err(error) if *error.kind() == std::num::IntErrorKind::PosOverflow => {
            Err(format!("literal out of range for `{}`", int_type.unwrap_or(IntType::U128).name()))
        }
        Err(_) => Err(invalid()),
    }
}

pub(super) fn character(text: &str) -> Result<Literal<'static>, String> {
    let is_byte = text.starts_with('b');
    let inside = text[usize::from(is_byte) + 1..].strip_suffix('\'').ok_or("unterminated character literal")?;
    match unescape(inside, is_byte)?[..] {
        [c] if is_byte => Ok(Literal::Int(u32::from(c).into(), Some(IntType::U8))),
        [c] => Ok(Literal::Char(c)),
        _ => Err("a character literal holds exactly one character; strings take double quotes".to_owned()),
    }
}

pub(super) fn string<'a>(arena: &'a Bump, text: &'a str) -> Result<Literal<'a>, String> {
    let (prefix, rest) = text.split_once('"').unwrap_or_default();
    let inside = &rest[..rest.len() - 1 - prefix.matches('#').count()];
    let (is_bytes, is_raw) = (prefix.starts_with('b'), prefix.contains('r'));
    if prefix == "c" {
        return Err("C strings are not supported".to_owned());
    }
    if !is_bytes && !inside.contains(['\\', '\r']) {
        return Ok(Literal::Text(inside));
    }
    let inside = inside.replace("\r\n", "\n");
    let characters = unescape(&if is_raw { inside.replace('\\', "\\\\") } else { inside }, is_bytes)?;
    Ok(if is_bytes {
        Literal::Bytes(arena.alloc_slice_fill_iter(characters.into_iter().map(|c| c as u8)))
    } else {
        Literal::Text(arena.alloc_str(&String::from_iter(characters)))
    })
}

/// For bytes, each character of the result is below 256 and stands for one.
fn unescape(text: &str, is_bytes: bool) -> Result<Vec<char>, String> {
    let mut characters = Vec::with_capacity(text.len());
    let mut rest = text.chars();
    while let Some(c) = rest.next() {
        if is_bytes && !c.is_ascii() {
            return Err(format!("`{c}` is not ASCII, so a byte literal needs `\\x` escapes for it"));
        }
        let escape = if c == '\\' { rest.next() } else { None };
        characters.push(match escape {
            None => c,
            Some('n') => '\n',
            Some('r') => '\r',
            Some('t') => '\t',
            Some('0') => '\0',
            Some(quoted @ ('\\' | '\'' | '"')) => quoted,
            Some('\n') => {
                rest = rest.as_str().trim_start_matches([' ', '\t', '\n', '\r']).chars();
                continue;
            }
            Some('x') => {
                let digits: String = rest.by_ref().take(2).collect();
                let byte = u8::from_str_radix(&digits, 16)
                    .ok()
                    .filter(|byte| digits.len() == 2 && (is_bytes || byte.is_ascii()));
                byte.ok_or(format!("`\\x{digits}` is not a valid escape"))?.into()
            }
            Some('u') if !is_bytes => {
                let inside = rest.as_str().strip_prefix('{').and_then(|inside| inside.split_once('}'));
                let (digits, after) = inside.ok_or("a Unicode escape is written `\\u{…}`")?;
                rest = after.chars();
                let code = u32::from_str_radix(&digits.replace('_', ""), 16).ok();
                code.and_then(char::from_u32).ok_or(format!("`\\u{{{digits}}}` is not a character"))?
            }
            Some(other) => return Err(format!("unknown escape `\\{other}`")),
        });
    }
    Ok(characters)
}
