//! Strings as words: hashing and comparing them without a loop.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use matchc::plan::{PerfectHash, TextHash};

use super::emit::{Emitter, MOVABLE, UNALIGNED};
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
}

impl Emitter<'_> {
    fn text(&mut self, start: Value, length: Value) -> Text {
        let eight = self.word(8);
        let inside = self.ins().umin(length, eight);
        let mask = self.load_from((0..=8).map(|bytes| u64::MAX.checked_shr(64 - 8 * bytes).unwrap_or(0)), 8, inside);
        Text { start, length, mask, last: self.ins().isub(length, inside) }
    }

    /// [`TextHash::word`]. Every buffer has slack, so a whole word can be read from a shorter string.
    fn text_word(&mut self, text: Text, offset: usize) -> Value {
        let word = self.unmasked_word(text, offset);
        self.ins().band(word, text.mask)
    }

    fn unmasked_word(&mut self, text: Text, offset: usize) -> Value {
        let address = match offset {
            0 => text.start,
            TextHash::LAST => self.ins().iadd(text.start, text.last),
            _ => {
                let wanted = self.word(offset as u64);
                let offset = self.ins().umin(wanted, text.last);
                self.ins().iadd(text.start, offset)
            }
        };
        self.ins().load(I64, UNALIGNED, address, 0)
    }

    pub(super) fn leading_word(&mut self, view: &Operand) -> Value {
        let view = self.operand(view).0;
        let text = self.text(view[0], view[1]);
        self.text_word(text, 0)
    }

    /// The slot for a string, and a word that is zero if the slot holds it.
    ///
    /// Each slot holds a string's length, a few of its words and, if that is not all of it, its address.
    pub(super) fn text_slot(
        &mut self,
        view: &Operand,
        words: &TextHash,
        hash: &PerfectHash,
        texts: &[Option<Box<[u8]>>],
    ) -> (Value, Value) {
        const MOST_COMPARED: usize = 8;
        let view = self.operand(view).0;
        let (text, weight) = (self.text(view[0], view[1]), self.word(words.length_weight));
        let mut mixed = self.ins().imul(text.length, weight);
        for &(offset, weight) in &words.words {
            let (word, weight) = (self.text_word(text, offset), self.word(weight));
            let term = self.ins().imul(word, weight);
            mixed = self.ins().iadd(mixed, term);
        }
        let slot = self.perfect_slot(hash, mixed);

        // Enough words for nearly all the strings, since a longer one costs a branch that is hard to predict.
        let mut lengths: Vec<usize> = texts.iter().flatten().map(|text| text.len().div_ceil(8)).collect();
        lengths.sort_unstable();
        let (longest, usual) = (lengths[lengths.len() - 1].max(1), lengths[lengths.len() - 1 - lengths.len() / 50]);
        let count = if longest <= usual + 1 { longest } else { usual.max(1) }.min(MOST_COMPARED);
        let offsets: Vec<usize> =
            (0..count).map(|word| if word > 0 && word + 1 == count { TextHash::LAST } else { 8 * word }).collect();
        let mut entries: Vec<u64> = Vec::new();
        for text in texts {
            entries.push(text.as_ref().map_or(u64::MAX, |text| text.len() as u64));
            let text = text.as_deref().unwrap_or_default();
            entries.extend(offsets.iter().map(|&offset| TextHash::word(text, offset)));
            entries
                .extend((longest > count).then(|| {
                    if text.len() > 8 * count { self.shared.module.constants.statics.store(text) } else { 0 }
                }));
        }
        let (offset, first) =
            (self.scale(slot, (8 * entries.len() / texts.len()) as u32), self.packed(entries.into_iter(), 8));
        let entry = self.ins().iadd(first, offset);
        let mut difference = self.word(0);
        for (&offset, field) in offsets.iter().zip(1..) {
            let (ours, theirs) = (self.unmasked_word(text, offset), self.ins().load(I64, MOVABLE, entry, 8 * field));
            let bits = self.ins().bxor(ours, theirs);
            difference = self.ins().bor(difference, bits);
        }
        let (inside, length) = (self.ins().band(difference, text.mask), self.ins().load(I64, MOVABLE, entry, 0));
        let lengths = self.ins().bxor(length, text.length);
        difference = self.ins().bor(inside, lengths);
        if longest > count {
            let is_long = self.compare_with(IntCC::UnsignedGreaterThan, text.length, 8 * count as i128);
            [difference] = self.either(is_long, |emitter, is_long| {
                if !is_long {
                    return [difference];
                }
                emitter.either(difference, |emitter, differs| {
                    if differs {
                        return [difference];
                    }
                    let whole = emitter.load(entry, 8 * (count as u32 + 1));
                    let is_same = emitter.native(natives::same_bytes as *const (), &[text.start, whole, text.length]);
                    [emitter.add(is_same, -1)]
                })
            });
        }
        (slot, difference)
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
