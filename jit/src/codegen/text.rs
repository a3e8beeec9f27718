//! Strings as words: hashing and comparing them without a loop.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use matchc::plan::{PerfectHash, TextHash};

use super::emit::{Emitter, MOVABLE, MOVABLE_VECTOR, UNALIGNED};
use crate::mir::Operand;
use crate::runtime::natives;

/// A string, ready to be read a word at a time.
#[derive(Clone, Copy)]
struct Text {
    start: Value,
    length: Value,
    /// The bits of a word that lie inside it.
    mask: Value,
    /// The offset of its last word.
    last: Value,
    /// How many bytes it is known to have.
    least: usize,
}

impl Emitter<'_> {
    fn text(&mut self, start: Value, length: Value) -> Text {
        let eight = self.word(8);
        let inside = self.ins().umin(length, eight);
        let mask = self.load_from((0..=8).map(|bytes| u64::MAX.checked_shr(64 - 8 * bytes).unwrap_or(0)), 8, inside);
        Text { start, length, mask, last: self.ins().isub(length, inside), least: 0 }
    }

    /// For comparing with strings that all have `least` bytes, and that a word or more. A shorter one matches none
    /// whatever its bytes, so zeros stand in for it, and the first `least` bytes need neither clamps nor masks.
    fn long_text(&mut self, start: Value, length: Value, least: usize) -> Text {
        let (zeros, fewest) = (self.table(vec![0; least]), self.word(least as u64));
        let is_short = self.ins().icmp(IntCC::UnsignedLessThan, length, fewest);
        let (start, end) = (self.ins().select(is_short, zeros, start), self.ins().umax(length, fewest));
        Text { start, length, mask: self.word(u64::MAX), last: self.add(end, -8), least }
    }

    /// [`TextHash::word`]. Every buffer has slack, so a whole word can be read from a shorter string.
    fn text_word(&mut self, text: Text, offset: usize) -> Value {
        let word = self.chunk(text, offset, I64);
        self.ins().band(word, text.mask)
    }

    /// A word or a vector of the string, from `offset` or as near to it as fits.
    fn chunk(&mut self, text: Text, offset: usize, ty: Type) -> Value {
        let last = self.add(text.last, 8 - i128::from(ty.bytes()));
        let offset = match offset {
            TextHash::LAST => last,
            _ if offset == 0 || offset + ty.bytes() as usize <= text.least => self.word(offset as u64),
            _ => {
                let wanted = self.word(offset as u64);
                self.ins().umin(wanted, last)
            }
        };
        let address = self.ins().iadd(text.start, offset);
        self.ins().load(ty, UNALIGNED, address, 0)
    }

    pub(super) fn leading_word(&mut self, view: &Operand) -> Value {
        let view = self.operand(view).0;
        let text = self.text(view[0], view[1]);
        self.text_word(text, 0)
    }

    /// The slot for a string, and a word that is zero if the slot holds it.
    pub(super) fn text_slot(
        &mut self,
        view: &Operand,
        words: &TextHash,
        hash: &PerfectHash,
        texts: &[Option<Box<[u8]>>],
    ) -> (Value, Value) {
        let (view, least) = (self.operand(view).0, texts.iter().flatten().map(|text| text.len()).min().unwrap_or(0));
        let text = if least < 8 { self.text(view[0], view[1]) } else { self.long_text(view[0], view[1], least) };
        let weight = self.word(words.length_weight);
        let mut mixed = self.ins().imul(text.length, weight);
        for &(offset, weight) in &words.words {
            let (word, weight) = (self.text_word(text, offset), self.word(weight));
            let term = self.ins().imul(word, weight);
            mixed = self.ins().iadd(mixed, term);
        }
        let slot = self.perfect_slot(hash, mixed);
        (slot, self.difference(text, slot, texts))
    }

    /// Each slot holds a string's length, a few chunks of it and, if that is not all of it, its address.
    fn difference(&mut self, text: Text, slot: Value, texts: &[Option<Box<[u8]>>]) -> Value {
        const MOST_COMPARED: usize = 8;
        let ty = if text.least < 16 { I64 } else { I8X16 };
        let width = ty.bytes() as usize;
        // Enough chunks for nearly all the strings, since a longer one costs a branch that is hard to predict.
        let mut lengths: Vec<usize> = texts.iter().flatten().map(|text| text.len().div_ceil(width)).collect();
        lengths.sort_unstable();
        let (longest, usual) = (lengths[lengths.len() - 1].max(1), lengths[lengths.len() - 1 - lengths.len() / 50]);
        let count = if longest <= usual + 1 { longest } else { usual.max(1) }.min(MOST_COMPARED);
        let offsets: Vec<usize> = (0..count)
            .map(|chunk| if chunk > 0 && chunk + 1 == count { TextHash::LAST } else { width * chunk })
            .collect();

        let mut entries: Vec<u64> = Vec::new();
        for own in texts {
            entries.push(own.as_ref().map_or(u64::MAX, |own| own.len() as u64));
            let own = own.as_deref().unwrap_or_default();
            let starts = offsets.iter().map(|&offset| offset.min(own.len().saturating_sub(width)));
            entries
                .extend(starts.flat_map(|start| (start..start + width).step_by(8)).map(|at| TextHash::word(own, at)));
            let whole = || if own.len() > width * count { self.shared.module.constants.statics.store(own) } else { 0 };
            entries.extend((longest > count).then(whole));
        }
        let offset = self.scale(slot, (8 * entries.len() / texts.len()) as u32);
        let first = self.packed(entries.into_iter(), 8);
        let entry = self.ins().iadd(first, offset);

        let mut bits: Option<Value> = None;
        for (&offset, field) in offsets.iter().zip((8..).step_by(width)) {
            let (ours, theirs) = (self.chunk(text, offset, ty), self.ins().load(ty, MOVABLE_VECTOR, entry, field));
            let own = self.ins().bxor(ours, theirs);
            bits = Some(bits.map_or(own, |before| self.ins().bor(before, own)));
        }
        let bits = bits.expect("there is a chunk");
        let inside = if ty.is_vector() { self.ins().vany_true(bits) } else { self.ins().band(bits, text.mask) };
        let (inside, length) = (self.resize(inside, I64, false), self.ins().load(I64, MOVABLE, entry, 0));
        let lengths = self.ins().bxor(length, text.length);
        let difference = self.ins().bor(inside, lengths);
        if longest == count {
            return difference;
        }
        // Only a long string that is alike so far takes the branch.
        let is_long = self.compare_with(IntCC::UnsignedGreaterThan, text.length, (width * count) as i128);
        let is_alike = self.compare_with(IntCC::Equal, difference, 0);
        let is_unsettled = self.ins().band(is_long, is_alike);
        let [difference] = self.either(is_unsettled, |emitter, is_unsettled| {
            if !is_unsettled {
                return [difference];
            }
            let whole = emitter.load(entry, (8 + width * count) as u32);
            let is_same = emitter.native(natives::same_bytes as *const (), &[text.start, whole, text.length]);
            [emitter.add(is_same, -1)]
        });
        difference
    }

    pub(super) fn is_text(&mut self, view: &Operand, wanted: &[u8]) -> Value {
        const LONGEST_INLINE: usize = 64;
        let view = self.operand(view).0;
        let has_length = self.compare_with(IntCC::Equal, view[1], wanted.len() as i128);
        let [is_same] = self.either(has_length, |emitter, has_length| {
            if !has_length || wanted.is_empty() {
                return [emitter.constant(I8, has_length.into())];
            }
            if wanted.len() > LONGEST_INLINE {
                let whole = emitter.table(wanted.to_vec());
                let is_same = emitter.native(natives::same_bytes as *const (), &[view[0], whole, view[1]]);
                return [emitter.resize(is_same, I8, false)];
            }
            let mut difference = emitter.word(0);
            for offset in (0..wanted.len()).step_by(8).map(|offset| offset.min(wanted.len().saturating_sub(8))) {
                let (ours, theirs) = (
                    emitter.ins().load(I64, UNALIGNED, view[0], offset as i32),
                    emitter.word(TextHash::word(wanted, offset)),
                );
                let (bits, inside) =
                    (emitter.ins().bxor(ours, theirs), emitter.word(u64::MAX >> (64 - 8 * wanted.len().min(8))));
                let bits = emitter.ins().band(bits, inside);
                difference = emitter.ins().bor(difference, bits);
            }
            [emitter.compare_with(IntCC::Equal, difference, 0)]
        });
        is_same
    }

    pub(super) fn same_bits(&mut self, a: &Operand, b: &Operand) -> Value {
        let ((a, layout), (b, _)) = (self.operand(a), self.operand(b));
        let bytes = self.scale(a[1], self.layouts[self.layouts.element(layout)].size);
        let is_short = self.compare_with(IntCC::UnsignedLessThanOrEqual, bytes, 8);
        let [is_same] = self.either(is_short, |emitter, is_short| {
            if is_short {
                let text = emitter.text(a[0], bytes);
                let [ours, theirs] = [text, Text { start: b[0], ..text }].map(|text| emitter.text_word(text, 0));
                return [emitter.ins().icmp(IntCC::Equal, ours, theirs)];
            }
            let is_same = emitter.native(natives::same_bytes as *const (), &[a[0], b[0], bytes]);
            [emitter.resize(is_same, I8, false)]
        });
        is_same
    }
}
