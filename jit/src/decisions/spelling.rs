//! Integers in a graph, written as the match writes them.
//!
//! ```text
//! b'"' => …, b'0'..=b'9' => …, 0x7f => …        34 is b'"', 127 is 0x7f, and 58, which is not named, is b':'
//! ```

use matchc::{Key, Shape, Types};
use matchwood_frontend::PatternTypes;
use matchwood_frontend::typed::tree::PatternKind;
use matchwood_frontend::typed::{IntType, Ty, TyKind, Value};
use rustc_hash::FxHashMap;

use super::report::SourceNames;

/// A program's types, with the spelling of one match.
pub(super) struct Spelling<'p, 'a> {
    types: PatternTypes<'p, 'a>,
    /// The literal or the constant that first names each key.
    named: FxHashMap<(Ty<'a>, Key), String>,
    /// For other keys, the first notation that is not decimal.
    notations: FxHashMap<Ty<'a>, Notation>,
}

#[derive(Clone, Copy)]
enum Notation {
    Byte,
    Hexadecimal,
    Octal,
    Binary,
}

const PREFIXES: [(&str, Notation); 5] = [
    ("b'", Notation::Byte),
    ("b\"", Notation::Byte),
    ("0x", Notation::Hexadecimal),
    ("0o", Notation::Octal),
    ("0b", Notation::Binary),
];

impl<'p, 'a> Spelling<'p, 'a> {
    pub(super) fn new(types: PatternTypes<'p, 'a>, SourceNames { program, body, site }: &SourceNames<'_, 'a>) -> Self {
        let mut spelling = Self { types, named: FxHashMap::default(), notations: FxHashMap::default() };
        for row in &site.rows {
            body.walk_pattern(row.pattern, &mut |pattern| {
                let text = program.source().snippet(pattern.span);
                match pattern.kind {
                    PatternKind::Constant(value) => spelling.learn(pattern.ty, Some(value), text),
                    PatternKind::Range(lo, hi, _) if let Some((first, last)) = text.split_once("..") => {
                        spelling.learn(pattern.ty, lo, first);
                        spelling.learn(pattern.ty, hi, last.strip_prefix('=').unwrap_or(last));
                    }
                    _ => {}
                }
            });
        }
        spelling
    }

    fn learn(&mut self, ty: Ty<'a>, value: Option<Value<'_>>, text: &str) {
        const LONGEST: usize = 24;
        let (ty, text) = (ty.without_refs(), text.trim());
        if let Some(&(_, notation)) = PREFIXES.iter().find(|it| text.trim_start_matches('-').starts_with(it.0)) {
            self.notations.entry(ty.element().unwrap_or(ty)).or_insert(notation);
        }
        let is_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | ':' | '-');
        let is_plain = (1..=LONGEST).contains(&text.len()) && (text.starts_with("b'") || text.chars().all(is_word));
        if let (TyKind::Int(_), Some(Value::Int(key)), true) = (ty.kind(), value, is_plain) {
            self.named.entry((ty, key)).or_insert_with(|| text.to_owned());
        }
    }
}

impl<'a> Types for Spelling<'_, 'a> {
    type Type = Ty<'a>;

    fn shape(&self, ty: Ty<'a>) -> Shape {
        self.types.shape(ty)
    }

    fn fields(&self, ty: Ty<'a>, variant: usize) -> Vec<Ty<'a>> {
        self.types.fields(ty, variant)
    }

    fn key_name(&self, ty: Ty<'a>, key: Key) -> String {
        let (sign, size) = (if key < 0 { "-" } else { "" }, key.unsigned_abs());
        match self.notations.get(&ty) {
            _ if let Some(name) = self.named.get(&(ty, key)) => name.clone(),
            Some(Notation::Byte)
                if ty.kind() == TyKind::Int(IntType::U8)
                    && matches!(key as u8, b' '..=b'~' | b'\t' | b'\n' | b'\r') =>
            {
                if key == b'"'.into() {
                    "b'\"'".to_owned()
                } else {
                    format!("b'{}'", (key as u8).escape_ascii())
                }
            }
            Some(Notation::Byte | Notation::Hexadecimal) => format!("{sign}{size:#04x}"),
            Some(Notation::Octal) => format!("{sign}{size:#o}"),
            Some(Notation::Binary) => format!("{sign}{size:#b}"),
            None => self.types.key_name(ty, key),
        }
    }

    fn field_name(&self, ty: Ty<'a>, variant: usize, index: usize) -> Option<String> {
        self.types.field_name(ty, variant, index)
    }
}
