//! The text buffer that formatting macros fill, and Rust's rules for width, precision and `{:#?}`.

use std::fmt::Write;

use matchwood_frontend::typed::{Align, Notation, Spec};

#[derive(Default)]
pub(super) struct Text {
    pub(super) buffer: String,
    spec: Spec,
    width: usize,
    precision: Option<usize>,
    groups: Vec<Group>,
    /// A number's digits, before they are padded.
    digits: String,
}

/// A list, tuple or struct that is being written.
struct Group {
    bracket: char,
    is_named: bool,
    entries: usize,
}

/// As in Rust.
pub(super) const WIDEST: usize = u16::MAX as usize;

impl Text {
    pub(super) fn set_style(&mut self, spec: Spec, width: usize, precision: Option<usize>) {
        (self.spec, self.width, self.precision) = (spec, width, precision);
    }

    /// Empties it, and goes back to the plain style.
    pub(super) fn clear(&mut self) {
        const KEPT_BYTES: usize = 1 << 16;
        self.buffer.clear();
        self.buffer.shrink_to(KEPT_BYTES);
        self.set_style(Spec::default(), 0, None);
    }

    fn pad(&mut self, parts: [&str; 2], default: Align) {
        if self.width == 0 {
            return parts.into_iter().filter(|part| !part.is_empty()).for_each(|part| self.buffer.push_str(part));
        }
        let room = self.width.saturating_sub(parts.iter().map(|part| part.chars().count()).sum());
        let before = match self.spec.align.unwrap_or(default) {
            Align::Left => 0,
            Align::Centre => room / 2,
            Align::Right => room,
        };
        self.buffer.extend(std::iter::repeat_n(self.spec.fill, before));
        self.buffer.extend(parts);
        self.buffer.extend(std::iter::repeat_n(self.spec.fill, room - before));
    }

    pub(super) fn padded(&mut self, text: &str) {
        let end = self.precision.and_then(|most| text.char_indices().nth(most)).map_or(text.len(), |cut| cut.0);
        self.pad([&text[..end], ""], Align::Left);
    }

    pub(super) fn quoted(&mut self, value: impl std::fmt::Debug) {
        let _ = write!(self.buffer, "{value:?}");
    }

    /// Writes the sign and the prefix, then `self.digits`.
    fn number(&mut self, is_negative: bool, may_have_plus: bool, prefix: &str) {
        let sign = if is_negative {
            "-"
        } else if self.spec.has_plus && may_have_plus {
            "+"
        } else {
            ""
        };
        let mut digits = std::mem::take(&mut self.digits);
        if self.spec.is_zero_padded {
            self.buffer.extend([sign, prefix]);
            self.buffer
                .extend(std::iter::repeat_n('0', self.width.saturating_sub(sign.len() + prefix.len() + digits.len())));
            self.buffer += &digits;
        } else {
            digits.insert_str(0, prefix);
            self.pad([sign, &digits], Align::Right);
        }
        digits.clear();
        self.digits = digits;
    }

    /// `bits` is the value extended to 64 bits.
    pub(super) fn integer(&mut self, bits: u64, width: u32, is_signed: bool) {
        let is_negative = is_signed && (bits as i64) < 0;
        let (magnitude, own) = (if is_negative { bits.wrapping_neg() } else { bits }, bits & u64::MAX >> (64 - width));
        let (_, prefix) = match (self.spec.notation, self.precision) {
            (Notation::Decimal, _) => (write!(self.digits, "{magnitude}"), ""),
            (Notation::LowerHex, _) => (write!(self.digits, "{own:x}"), "0x"),
            (Notation::UpperHex, _) => (write!(self.digits, "{own:X}"), "0x"),
            (Notation::Binary, _) => (write!(self.digits, "{own:b}"), "0b"),
            (Notation::Octal, _) => (write!(self.digits, "{own:o}"), "0o"),
            _ => (self.exponential(magnitude), ""),
        };
        self.number(is_negative && prefix.is_empty(), true, if self.spec.is_alternate { prefix } else { "" });
    }

    fn exponential(&mut self, value: impl std::fmt::LowerExp + std::fmt::UpperExp) -> std::fmt::Result {
        // One more digit than the widest would make `std` panic.
        match (self.spec.notation, self.precision.map(|precision| precision.min(WIDEST - 1))) {
            (Notation::LowerExponent, None) => write!(self.digits, "{value:e}"),
            (Notation::LowerExponent, Some(precision)) => write!(self.digits, "{value:.precision$e}"),
            (_, None) => write!(self.digits, "{value:E}"),
            (_, Some(precision)) => write!(self.digits, "{value:.precision$E}"),
        }
    }

    /// `magnitude` is the absolute value in the float's own type, which decides its shortest digits.
    pub(super) fn float<F>(&mut self, value: f64, magnitude: F, is_debug: bool)
    where
        F: std::fmt::Display + std::fmt::Debug + std::fmt::LowerExp + std::fmt::UpperExp,
    {
        let _ = match (self.spec.notation, self.precision) {
            (Notation::LowerExponent | Notation::UpperExponent, _) => self.exponential(magnitude),
            (_, Some(precision)) => write!(self.digits, "{magnitude:.precision$}"),
            _ if is_debug => write!(self.digits, "{magnitude:?}"),
            _ => write!(self.digits, "{magnitude}"),
        };
        self.number(value.is_sign_negative() && !value.is_nan(), !value.is_nan(), "");
    }

    pub(super) fn open_group(&mut self, name: &str, bracket: char) {
        self.buffer += name;
        self.buffer.extend((bracket == '{').then_some(' ').into_iter().chain([bracket]));
        self.groups.push(Group { bracket, is_named: !name.is_empty(), entries: 0 });
    }

    pub(super) fn start_entry(&mut self, label: &str) {
        let Some(group) = self.groups.last_mut() else { return };
        group.entries += 1;
        let is_spaced = group.entries > 1 || group.bracket == '{';
        self.buffer.extend((group.entries > 1).then_some(','));
        if self.spec.is_alternate {
            self.new_line()
        } else {
            self.buffer.extend(is_spaced.then_some(' '))
        }
        if !label.is_empty() {
            self.buffer.extend([label, ": "]);
        }
    }

    pub(super) fn close_group(&mut self) {
        let Some(group) = self.groups.pop() else { return };
        match group {
            Group { entries: 1.., .. } if self.spec.is_alternate => {
                self.buffer.push(',');
                self.new_line();
            }
            Group { bracket: '(', is_named: false, entries: 1 } => self.buffer.push(','),
            Group { bracket: '{', .. } => self.buffer.push(' '),
            _ => {}
        }
        self.buffer.push(match group.bracket {
            '(' => ')',
            '[' => ']',
            _ => '}',
        });
    }

    fn new_line(&mut self) {
        self.buffer.push('\n');
        self.buffer.extend(std::iter::repeat_n("    ", self.groups.len()));
    }
}
