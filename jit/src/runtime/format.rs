//! The text buffer that formatting macros fill, and Rust's rules for width, precision and `{:#?}`.
//!
//! A `fmt` method may itself format or print, so each macro notes where its text starts, and takes only that:
//!
//! ```text
//! println!("a: {}", x)       │ a: │                        in `x.fmt`, `format!("{}", 12)` takes the `12` again
//!                            │ a: │ 12 │
//! ```

use std::fmt::Write;

use matchwood_frontend::typed::{Align, Notation, Spec};

#[derive(Default)]
pub(super) struct Text {
    pub(super) buffer: String,
    groups: Vec<Group>,
    /// How many of the groups of the current macro are spread over lines.
    indent: usize,
    /// How many macros are under way whose text is not for standard output.
    captures: usize,
    /// Whether a `fmt` method has failed. Nothing more is written until that has been noticed.
    pub(super) has_failed: bool,
    /// A number's digits before they are padded, or a piece of text with its escapes.
    digits: String,
}

/// A list, tuple or struct that is being written.
struct Group {
    bracket: char,
    is_named: bool,
    is_spread: bool,
    entries: usize,
}

/// The bits of a start that hold the indentation to go back to.
const INDENT_BITS: u32 = 24;

impl Text {
    /// So much is neither counted against the heap limit nor given back.
    pub(super) const KEPT_BYTES: usize = 1 << 16;

    /// Starts a macro's text. Returns where, for [`end`](Self::end).
    pub(super) fn begin(&mut self, is_captured: bool) -> u64 {
        self.captures += usize::from(is_captured);
        (self.buffer.len() as u64) << INDENT_BITS | std::mem::take(&mut self.indent).min((1 << INDENT_BITS) - 1) as u64
    }

    /// Ends a macro's text, and returns its offset. What is printed takes along what was being printed around it.
    pub(super) fn end(&mut self, start: u64, is_captured: bool) -> usize {
        self.indent = (start & ((1 << INDENT_BITS) - 1)) as usize;
        self.captures = self.captures.saturating_sub(is_captured.into());
        if self.captures == 0 && !is_captured {
            0
        } else {
            self.buffer.floor_char_boundary((start >> INDENT_BITS) as usize)
        }
    }

    pub(super) fn truncate(&mut self, length: usize) {
        self.buffer.truncate(length);
        self.buffer.shrink_to(Self::KEPT_BYTES.max(2 * length));
    }

    /// The memory that it uses.
    #[inline]
    pub(super) fn size(&self) -> usize {
        self.buffer.len() + size_of_val(&self.groups[..])
    }

    /// Whether no `fmt` method has left anything unfinished.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.groups.is_empty() && !self.has_failed
    }

    /// The most bytes that writing so many can add.
    #[inline]
    pub(super) fn room_for(&self, text: &str, spec: Spec) -> usize {
        let filling = if spec.fill == '\n' { spec.width.map_or(0, usize::from) } else { 0 };
        text.len() + if self.indent == 0 { 0 } else { 4 * self.indent * (2 + filling + text.matches('\n').count()) }
    }

    /// Appends text if that is all there is to do, and needs no more memory.
    #[inline]
    pub(super) fn push_quickly(&mut self, text: &str) -> bool {
        let fits = self.indent == 0
            && !self.has_failed
            && self.buffer.len() + text.len() <= self.buffer.capacity().min(Self::KEPT_BYTES);
        if fits {
            self.buffer.push_str(text);
        }
        fits
    }

    pub(super) fn push(&mut self, text: &str) {
        match self.indent {
            _ if self.has_failed => {}
            0 => self.buffer.push_str(text),
            indent => {
                for line in text.split_inclusive('\n') {
                    self.buffer
                        .extend(std::iter::repeat_n("    ", if self.buffer.ends_with('\n') { indent } else { 0 }));
                    self.buffer.push_str(line);
                }
            }
        }
    }

    fn repeat(&mut self, c: char, count: usize) {
        (0..count).for_each(|_| self.push(c.encode_utf8(&mut [0; 4])));
    }

    fn pad(&mut self, spec: Spec, parts: [&str; 3], default: Align) {
        let room = spec
            .width
            .map_or(0, |width| usize::from(width).saturating_sub(parts.iter().map(|part| part.chars().count()).sum()));
        let before = match spec.align.unwrap_or(default) {
            Align::Left => 0,
            Align::Centre => room / 2,
            Align::Right => room,
        };
        self.repeat(spec.fill, before);
        parts.into_iter().filter(|part| !part.is_empty()).for_each(|part| self.push(part));
        self.repeat(spec.fill, room - before);
    }

    pub(super) fn padded(&mut self, spec: Spec, text: &str) {
        let end = spec.precision.and_then(|most| text.char_indices().nth(most.into())).map_or(text.len(), |cut| cut.0);
        self.pad(spec, [&text[..end], "", ""], Align::Left);
    }

    pub(super) fn quoted_char(&mut self, c: char) {
        let _ = write!(self.digits, "{c:?}");
        self.push_digits(0);
    }

    /// What `{:?}` writes between the quotes.
    pub(super) fn escaped(&mut self, text: &str) {
        let _ = write!(self.digits, "{text:?}");
        self.push_digits(1);
    }

    fn push_digits(&mut self, margin: usize) {
        let mut digits = std::mem::take(&mut self.digits);
        self.push(&digits[margin..digits.len() - margin]);
        digits.clear();
        self.digits = digits;
    }

    /// Writes the sign, the prefix if it is asked for, and the digits.
    pub(super) fn number(&mut self, spec: Spec, is_negative: bool, prefix: &str, digits: &str) {
        let sign = if is_negative {
            "-"
        } else if spec.has_plus {
            "+"
        } else {
            ""
        };
        let prefix = if spec.is_alternate { prefix } else { "" };
        if !spec.is_zero_padded {
            return self.pad(spec, [sign, prefix, digits], Align::Right);
        }
        self.push(sign);
        self.push(prefix);
        self.repeat(
            '0',
            spec.width.map_or(0, usize::from).saturating_sub(sign.len() + prefix.len() + digits.chars().count()),
        );
        self.push(digits);
    }

    fn with_digits(&mut self, spec: Spec, is_negative: bool, prefix: &str) {
        let mut digits = std::mem::take(&mut self.digits);
        self.number(spec, is_negative, prefix, &digits);
        digits.clear();
        self.digits = digits;
    }

    /// `bits` is the value extended to 128 bits.
    pub(super) fn integer(&mut self, spec: Spec, bits: u128, width: u32, is_signed: bool) {
        let is_negative = is_signed && bits.cast_signed() < 0;
        let (magnitude, own) =
            (if is_negative { bits.wrapping_neg() } else { bits }, bits & u128::MAX >> (128 - width));
        let (_, prefix) = match spec.notation {
            Notation::Decimal if let Ok(small) = u64::try_from(magnitude) => (write!(self.digits, "{small}"), ""),
            Notation::Decimal => (write!(self.digits, "{magnitude}"), ""),
            Notation::LowerHex => (write!(self.digits, "{own:x}"), "0x"),
            Notation::UpperHex => (write!(self.digits, "{own:X}"), "0x"),
            Notation::Binary => (write!(self.digits, "{own:b}"), "0b"),
            Notation::Octal => (write!(self.digits, "{own:o}"), "0o"),
            Notation::LowerExponent | Notation::UpperExponent => (self.exponential(spec, magnitude), ""),
        };
        self.with_digits(spec, is_negative && prefix.is_empty(), prefix);
    }

    fn exponential(&mut self, spec: Spec, value: impl std::fmt::LowerExp + std::fmt::UpperExp) -> std::fmt::Result {
        // One more digit than the widest would make `std` panic.
        match (spec.notation, spec.precision.map(|precision| usize::from(precision.min(u16::MAX - 1)))) {
            (Notation::LowerExponent, None) => write!(self.digits, "{value:e}"),
            (Notation::LowerExponent, Some(precision)) => write!(self.digits, "{value:.precision$e}"),
            (_, None) => write!(self.digits, "{value:E}"),
            (_, Some(precision)) => write!(self.digits, "{value:.precision$E}"),
        }
    }

    /// `magnitude` is the absolute value in the float's own type, which decides its shortest digits.
    pub(super) fn float<F>(&mut self, spec: Spec, value: f64, magnitude: F)
    where
        F: std::fmt::Display + std::fmt::Debug + std::fmt::LowerExp + std::fmt::UpperExp,
    {
        let _ = match (spec.notation, spec.precision.map(usize::from)) {
            (Notation::LowerExponent | Notation::UpperExponent, _) => self.exponential(spec, magnitude),
            (_, Some(precision)) => write!(self.digits, "{magnitude:.precision$}"),
            _ if spec.is_debug => write!(self.digits, "{magnitude:?}"),
            _ => write!(self.digits, "{magnitude}"),
        };
        self.with_digits(
            Spec { has_plus: spec.has_plus && !value.is_nan(), ..spec },
            value.is_sign_negative() && !value.is_nan(),
            "",
        );
    }

    /// A group with a name gets its bracket only with its first entry.
    pub(super) fn open_group(&mut self, spec: Spec, name: &str, bracket: char) {
        self.push(name);
        self.repeat(bracket, name.is_empty().into());
        self.groups.push(Group { bracket, is_named: !name.is_empty(), is_spread: spec.is_alternate, entries: 0 });
    }

    pub(super) fn start_entry(&mut self, label: &str) {
        let Some(group) = self.groups.last_mut() else { return };
        group.entries += 1;
        let Group { bracket, is_named, is_spread, entries } = *group;
        let is_struct = is_named && bracket == '{';
        self.push(match entries {
            1 if is_struct => " {",
            1 if is_named => "(",
            1 => "",
            _ => ",",
        });
        self.push(if is_spread {
            "\n"
        } else if entries > 1 || is_struct {
            " "
        } else {
            ""
        });
        self.indent += usize::from(is_spread && entries == 1);
        if !label.is_empty() {
            self.push(label);
            self.push(": ");
        }
    }

    /// Unless it `is_whole`, it ends in `..`.
    pub(super) fn close_group(&mut self, is_whole: bool) {
        if let (false, Some(group)) = (is_whole, self.groups.last_mut()) {
            group.is_spread &= group.entries > 0;
            self.start_entry("");
            self.push("..");
        }
        let Some(group) = self.groups.pop() else { return };
        match group {
            Group { entries: 0, is_named: true, .. } => return,
            Group { entries: 1.., is_spread: true, .. } => {
                self.push(if is_whole { ",\n" } else { "\n" });
                self.indent = self.indent.saturating_sub(1);
            }
            Group { bracket: '(', is_named: false, entries: 1, .. } if is_whole => self.push(","),
            Group { bracket: '{', is_named: true, .. } => self.push(" "),
            _ => {}
        }
        self.push(match group.bracket {
            '(' => ")",
            '[' => "]",
            _ => "}",
        });
    }
}
