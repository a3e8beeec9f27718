//! Source files: their encodings, and positions in them.

use std::ops::Range;
use std::sync::OnceLock;

use crate::limits;

/// A program's text and the name under which it is reported.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    text: String,
    encoding: Encoding,
    line_starts: OnceLock<Vec<u32>>,
    /// The offset of its first byte. The files of a program share one run of offsets.
    base: u32,
    /// The next of the files that hold the program's modules.
    next: OnceLock<Box<Source>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Encoding {
    Utf8,
    Utf8WithMark,
    Utf16 { is_big_endian: bool, has_mark: bool },
}

/// Why some bytes are not a source file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SourceError {
    /// It is over [`limits::FILE_BYTES`].
    #[error("it is larger than the limit of {} MiB", limits::FILE_BYTES >> 20)]
    TooLarge,
    /// It is not text.
    #[error("it is a binary file, not source text")]
    Binary,
    /// It is UTF-32.
    #[error("its encoding is UTF-32; save it as UTF-8")]
    Utf32,
    /// It starts as UTF-16 and does not go on so.
    #[error("it is not valid UTF-16; save it as UTF-8")]
    BrokenUtf16,
    /// It is in some other encoding.
    #[error(
        "byte 0x{byte:02X} on line {line} is not valid UTF-8; the file may be in a legacy encoding, so save it as UTF-8"
    )]
    NotUtf8 {
        /// The first byte that is wrong.
        byte: u8,
        /// Its line, from 1.
        line: usize,
    },
}

/// A run of bytes in the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    /// The offset of its first byte.
    pub start: u32,
    /// The offset after its last byte.
    pub end: u32,
}

/// A line and a column, both from 1. Columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

impl Span {
    /// From the start of this span to the end of the other.
    pub fn to(self, other: Self) -> Self {
        Self { start: self.start, end: other.end.max(self.start) }
    }

    /// The empty span at an offset.
    pub fn at(offset: u32) -> Self {
        Self { start: offset, end: offset }
    }

    /// Whether the other span lies inside this one.
    pub fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    /// Its offsets, for slicing.
    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

const MARK: char = '\u{feff}';

impl Source {
    /// A source from text.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Result<Self, SourceError> {
        let mut text: String = text.into();
        if text.len() > limits::FILE_BYTES {
            return Err(SourceError::TooLarge);
        }
        let encoding = if text.starts_with(MARK) { Encoding::Utf8WithMark } else { Encoding::Utf8 };
        if encoding == Encoding::Utf8WithMark {
            text.remove(0);
        }
        Ok(Self { name: name.into(), text, encoding, line_starts: OnceLock::new(), base: 0, next: OnceLock::new() })
    }

    /// A source from a file's bytes: UTF-8 or UTF-16, with or without a byte-order mark.
    pub fn decode(name: impl Into<String>, bytes: Vec<u8>) -> Result<Self, SourceError> {
        let is_big_endian = match bytes[..] {
            _ if bytes.len() > limits::FILE_BYTES => return Err(SourceError::TooLarge),
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(SourceError::Utf32),
            [0xff, 0xfe, ..] | [9..=0x7e, 0, 9..=0x7e, 0, ..] => false,
            [0xfe, 0xff, ..] | [0, 9..=0x7e, 0, 9..=0x7e, ..] => true,
            _ => return Self::new(name, decode_utf8(bytes)?),
        };
        let (pairs, []) = bytes.as_chunks::<2>() else { return Err(SourceError::BrokenUtf16) };
        let unit = if is_big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
        let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
        let source = Self::new(name, text.map_err(|_| SourceError::BrokenUtf16)?)?;
        let has_mark = source.encoding == Encoding::Utf8WithMark;
        Ok(Self { encoding: Encoding::Utf16 { is_big_endian, has_mark }, ..source })
    }

    /// The bytes of `text` in the encoding that this source came in.
    pub fn encode(&self, text: &str) -> Vec<u8> {
        match self.encoding {
            Encoding::Utf8 => text.into(),
            Encoding::Utf8WithMark => format!("{MARK}{text}").into(),
            Encoding::Utf16 { is_big_endian, has_mark } => {
                let units = has_mark.then_some(MARK as u16).into_iter().chain(text.encode_utf16());
                units.flat_map(if is_big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect()
            }
        }
    }

    /// The name given to it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text, without a byte-order mark.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The text of a span; empty if the span is not in this source.
    pub fn snippet(&self, span: Span) -> &str {
        let file = self.file_at(span.start);
        let offset = |at: u32| at.wrapping_sub(file.base) as usize;
        file.text.get(offset(span.start)..offset(span.end)).unwrap_or_default()
    }

    /// This file, and then those of its modules that have been read.
    pub fn files(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |file| file.next.get().map(|next| &**next))
    }

    /// The file that an offset is in: this one, or that of a module.
    pub fn file_at(&self, offset: u32) -> &Self {
        self.files().take_while(|file| file.base <= offset).last().unwrap_or(self)
    }

    /// All of its own text.
    pub fn span(&self) -> Span {
        Span { start: self.base, end: self.base + self.text.len() as u32 }
    }

    /// Adds the file of a module, unless the program would become too large.
    pub(crate) fn attach(&self, file: Self) -> Result<&Self, SourceError> {
        if let Some(known) = self.files().find(|known| known.name == file.name) {
            return Ok(known);
        }
        let last = self.files().last().unwrap_or(self);
        let base = last.span().end + 1;
        if base as usize + file.text.len() > limits::FILE_BYTES {
            return Err(SourceError::TooLarge);
        }
        Ok(last.next.get_or_init(|| Box::new(Self { base, ..file })))
    }

    /// Where an offset is.
    pub fn position(&self, offset: u32) -> Position {
        let line = self.line_of(offset);
        let before = self.snippet(Span { start: self.file_at(offset).line_span(line).start, end: offset });
        Position { line, column: before.chars().count() + 1 }
    }

    /// The line of an offset, from 1.
    pub fn line_of(&self, offset: u32) -> usize {
        self.file_at(offset).line_starts().partition_point(|&start| start <= offset)
    }

    /// A line of its own text, from 1, without the line end.
    pub fn line_span(&self, line: usize) -> Span {
        let starts = self.line_starts();
        let whole = Span { start: starts[line - 1], end: starts.get(line).copied().unwrap_or(self.span().end) };
        Span { start: whole.start, end: whole.start + self.snippet(whole).trim_end_matches(['\n', '\r']).len() as u32 }
    }

    /// The offset in the file's bytes, which tools that edit the file need.
    pub(crate) fn file_offset(&self, offset: u32) -> u32 {
        offset - self.base + if self.encoding == Encoding::Utf8WithMark { MARK.len_utf8() as u32 } else { 0 }
    }

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let end = line_end(&self.text);
            [0].into_iter()
                .chain(self.text.match_indices(end).map(|(at, _)| at as u32 + 1))
                .map(|at| self.base + at)
                .collect()
        })
    }
}

fn decode_utf8(bytes: Vec<u8>) -> Result<String, SourceError> {
    // A string literal may hold a NUL.
    let first_nul = bytes.iter().take(8192).position(|&byte| byte == 0);
    if first_nul.is_some_and(|at| !bytes[..at].contains(&b'"') || std::str::from_utf8(&bytes).is_err()) {
        return Err(SourceError::Binary);
    }
    String::from_utf8(bytes).map_err(|error| {
        let (good, bad) = error.as_bytes().split_at(error.utf8_error().valid_up_to());
        SourceError::NotUtf8 { byte: bad[0], line: 1 + good.iter().filter(|&&byte| byte == b'\n').count() }
    })
}

/// Offsets from here on are in text that the user did not write: the library and the host's declarations.
pub(crate) const BUILT_IN: u32 = 1 << 30;

/// Whether a span lies outside the user's file.
pub fn is_built_in(span: Span) -> bool {
    span.start >= BUILT_IN
}

/// A carriage return alone ends a line only in an old Mac file, which has no line feeds.
pub(crate) fn line_end(text: &str) -> char {
    if text.contains('\n') { '\n' } else { '\r' }
}
