//! Strings as words: hashing and comparing them without a loop.
//!
//! ```text
//! "function_name"      │ function │            a longer string is read in words, of which the last overlaps
//!                           │ ion_name │
//! "if"                 │ if?????? │ & mask     a shorter one as one word, less what lies past its end
//! ```

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I8X16, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, Type, Value};
use cranelift_frontend::FunctionBuilder;
use matchc::plan::{PerfectHash, TextHash};

use crate::{BuilderExt, Lowering, MOVABLE, MOVABLE_VECTOR, UNALIGNED};

/// A string of bytes, by its address and its length, both `i64`.
#[derive(Clone, Copy, Debug)]
pub struct Text {
    pub(crate) start: Value,
    pub(crate) length: Value,
    is_padded: bool,
}

impl Text {
    /// One of which only its own bytes may be read. A short one is then copied before it is hashed.
    pub fn exact(start: Value, length: Value) -> Self {
        Self { start, length, is_padded: false }
    }

    /// One from whose start eight bytes can be read, however short it is.
    pub fn padded(start: Value, length: Value) -> Self {
        Self { start, length, is_padded: true }
    }
}

/// A string, ready to be read a word at a time.
#[derive(Clone, Copy)]
struct Words {
    start: Value,
    length: Value,
    /// The bits of a word that lie inside it.
    mask: Value,
    /// The offset of its last word.
    last: Value,
    /// How many bytes it is known to have.
    least: usize,
}

impl Lowering<'_, '_> {
    /// An address that has the string's bytes, and from which a word can be read.
    fn readable(&mut self, text: Text) -> Value {
        if text.is_padded {
            return text.start;
        }
        let is_short = self.builder.compare_with(IntCC::UnsignedLessThan, text.length, 8);
        self.only_if(is_short, text.start, |lowering| {
            let builder = &mut *lowering.builder;
            let slot = builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 8, 3));
            let (copy, [round, done]) =
                (builder.ins().stack_addr(I64, slot, 0), [(); 2].map(|()| builder.create_block()));
            let left = builder.append_block_param(round, I64);
            builder.ins().brif(text.length, round, &[text.length.into()], done, &[]);
            builder.switch_to_block(round);
            let index = builder.add(left, -1);
            let [from, to] = [text.start, copy].map(|start| builder.ins().iadd(start, index));
            let byte = builder.ins().load(I8, UNALIGNED, from, 0);
            builder.ins().store(MemFlagsData::trusted(), byte, to, 0);
            builder.ins().brif(index, round, &[index.into()], done, &[]);
            builder.seal_block(round);
            builder.enter(done);
            copy
        })
    }

    fn words(&mut self, text: Text) -> Words {
        let (start, length, eight) = (self.readable(text), text.length, self.builder.word(8));
        let inside = self.builder.ins().umin(length, eight);
        let mask = self.load_from((0..=8).map(|bytes| u64::MAX.checked_shr(64 - 8 * bytes).unwrap_or(0)), 8, inside);
        Words { start, length, mask, last: self.builder.ins().isub(length, inside), least: 0 }
    }

    /// For comparing with strings that all have `least` bytes, and that a word or more. A shorter one matches none
    /// whatever its bytes, so zeros stand in for it, and the first `least` bytes need neither clamps nor masks.
    fn long_words(&mut self, Text { start, length, .. }: Text, least: usize) -> Words {
        let (zeros, fewest) = (self.store(vec![0; least]), self.builder.word(least as u64));
        let is_short = self.builder.ins().icmp(IntCC::UnsignedLessThan, length, fewest);
        let (start, end) = (self.builder.ins().select(is_short, zeros, start), self.builder.ins().umax(length, fewest));
        Words { start, length, mask: self.builder.word(u64::MAX), last: self.builder.add(end, -8), least }
    }

    /// [`TextHash::word`].
    fn text_word(&mut self, text: Words, offset: usize) -> Value {
        let word = self.chunk(text, offset, I64);
        self.builder.ins().band(word, text.mask)
    }

    /// A word or a vector of the string, from `offset` or as near to it as fits.
    fn chunk(&mut self, text: Words, offset: usize, ty: Type) -> Value {
        let last = self.builder.add(text.last, 8 - i128::from(ty.bytes()));
        let offset = match offset {
            TextHash::LAST => last,
            _ if offset == 0 || offset + ty.bytes() as usize <= text.least => self.builder.word(offset as u64),
            _ => {
                let wanted = self.builder.word(offset as u64);
                self.builder.ins().umin(wanted, last)
            }
        };
        let address = self.builder.ins().iadd(text.start, offset);
        self.builder.ins().load(ty, UNALIGNED, address, 0)
    }

    /// The first eight bytes of a string as an `i64`, with zeros for those that it lacks.
    pub fn leading_word(&mut self, text: Text) -> Value {
        let words = self.words(text);
        self.text_word(words, 0)
    }

    /// The slot for a string, and a word that is zero if the slot holds it.
    pub(crate) fn text_slot(
        &mut self,
        text: Text,
        words: &TextHash,
        hash: &PerfectHash,
        texts: &[Option<Box<[u8]>>],
    ) -> (Value, Value) {
        let least = texts.iter().flatten().map(|text| text.len()).min().unwrap_or(0);
        let text = if least < 8 { self.words(text) } else { self.long_words(text, least) };
        let weight = self.builder.word(words.length_weight);
        let mut mixed = self.builder.ins().imul(text.length, weight);
        for &(offset, weight) in &words.words {
            let (word, weight) = (self.text_word(text, offset), self.builder.word(weight));
            let term = self.builder.ins().imul(word, weight);
            mixed = self.builder.ins().iadd(mixed, term);
        }
        let slot = self.perfect_slot(hash, mixed);
        (slot, self.difference(text, slot, texts))
    }

    /// Each slot holds a string's length, a few chunks of it and, if that is not all of it, where the whole is among the long ones.
    fn difference(&mut self, text: Words, slot: Value, texts: &[Option<Box<[u8]>>]) -> Value {
        const MOST_COMPARED: usize = 8;
        let ty = if text.least < 16 || !self.has_vectors { I64 } else { I8X16 };
        let width = ty.bytes() as usize;
        // Enough chunks for nearly all the strings, since a longer one costs a branch that is hard to predict.
        let mut lengths: Vec<usize> = texts.iter().flatten().map(|text| text.len().div_ceil(width)).collect();
        lengths.sort_unstable();
        let (longest, usual) = (lengths[lengths.len() - 1].max(1), lengths[lengths.len() - 1 - lengths.len() / 50]);
        let count = if longest <= usual + 1 { longest } else { usual.max(1) }.min(MOST_COMPARED);
        let offsets: Vec<usize> = (0..count)
            .map(|chunk| if chunk > 0 && chunk + 1 == count { TextHash::LAST } else { width * chunk })
            .collect();

        let (mut entries, mut long): (Vec<u64>, Vec<u8>) = Default::default();
        for own in texts {
            entries.push(own.as_ref().map_or(u64::MAX, |own| own.len() as u64));
            let own = own.as_deref().unwrap_or_default();
            let starts = offsets.iter().map(|&offset| offset.min(own.len().saturating_sub(width)));
            entries
                .extend(starts.flat_map(|start| (start..start + width).step_by(8)).map(|at| TextHash::word(own, at)));
            entries.extend((longest > count).then_some(long.len() as u64));
            long.extend(own.iter().filter(|_| own.len() > width * count));
        }
        let offset = self.builder.scale(slot, (8 * entries.len() / texts.len()) as u32);
        let first = self.packed(entries.into_iter(), 8);
        let entry = self.builder.ins().iadd(first, offset);

        let mut bits: Option<Value> = None;
        for (&offset, field) in offsets.iter().zip((8..).step_by(width)) {
            let (ours, theirs) =
                (self.chunk(text, offset, ty), self.builder.ins().load(ty, MOVABLE_VECTOR, entry, field));
            let own = self.builder.ins().bxor(ours, theirs);
            bits = Some(bits.map_or(own, |before| self.builder.ins().bor(before, own)));
        }
        let bits = bits.expect("there is a chunk");
        let inside =
            if ty.is_vector() { self.builder.ins().vany_true(bits) } else { self.builder.ins().band(bits, text.mask) };
        let (inside, length) =
            (self.builder.resize(inside, I64, false), self.builder.ins().load(I64, MOVABLE, entry, 0));
        let lengths = self.builder.ins().bxor(length, text.length);
        let difference = self.builder.ins().bor(inside, lengths);
        if longest == count {
            return difference;
        }
        // Only a long string that is alike so far takes the branch.
        let is_long = self.builder.compare_with(IntCC::UnsignedGreaterThan, text.length, (width * count) as i128);
        let is_alike = self.builder.compare_with(IntCC::Equal, difference, 0);
        let is_unsettled = self.builder.ins().band(is_long, is_alike);
        self.only_if(is_unsettled, difference, |lowering| {
            let (long, offset) =
                (lowering.store(long), lowering.builder.ins().load(I64, MOVABLE, entry, (8 + width * count) as i32));
            let whole = lowering.builder.ins().iadd(long, offset);
            let is_same = lowering.runtime.same_bytes(lowering.builder, [text.start, whole], text.length);
            let is_same = lowering.builder.resize(is_same, I64, false);
            lowering.builder.add(is_same, -1)
        })
    }

    /// An `i8` that says whether a string has exactly these bytes.
    pub fn is_text(&mut self, text: Text, wanted: &[u8]) -> Value {
        const LONGEST_INLINE: usize = 64;
        let has_length = self.builder.compare_with(IntCC::Equal, text.length, wanted.len() as i128);
        if wanted.is_empty() {
            return has_length;
        }
        let no = self.builder.constant(I8, 0);
        self.only_if(has_length, no, |lowering| {
            if wanted.len() > LONGEST_INLINE {
                let whole = lowering.store(wanted.to_vec());
                return lowering.runtime.same_bytes(lowering.builder, [text.start, whole], text.length);
            }
            let (builder, width) =
                (&mut *lowering.builder, if text.is_padded { 8 } else { 1 << wanted.len().min(8).ilog2() });
            let mut difference = builder.word(0);
            for offset in (0..wanted.len()).step_by(width).map(|offset| offset.min(wanted.len().saturating_sub(width)))
            {
                let part = &wanted[offset..wanted.len().min(offset + width)];
                let ours = builder.ins().load(
                    Type::int_with_byte_size(width as u16).unwrap_or(I64),
                    UNALIGNED,
                    text.start,
                    offset as i32,
                );
                let (ours, theirs) = (builder.resize(ours, I64, false), builder.word(TextHash::word(part, 0)));
                let (bits, inside) =
                    (builder.ins().bxor(ours, theirs), builder.word(u64::MAX >> (64 - 8 * part.len())));
                let bits = builder.ins().band(bits, inside);
                difference = builder.ins().bor(difference, bits);
            }
            builder.compare_with(IntCC::Equal, difference, 0)
        })
    }
}

/// The default [`Runtime::same_bytes`](crate::Runtime::same_bytes), from the end to the start.
pub(crate) fn compare_words(builder: &mut FunctionBuilder<'_>, sides: [Value; 2], length: Value) -> Value {
    let [round, done] = [(); 2].map(|()| builder.create_block());
    let (left, eight) = (builder.append_block_param(round, I64), builder.word(8));
    builder.ins().jump(round, &[length.into()]);
    builder.switch_to_block(round);
    let end = builder.ins().umax(left, eight);
    let offset = builder.add(end, -8);
    let [a, b] = sides.map(|start| {
        let address = builder.ins().iadd(start, offset);
        builder.ins().load(I64, UNALIGNED, address, 0)
    });
    let (is_same, has_more) =
        (builder.ins().icmp(IntCC::Equal, a, b), builder.compare_with(IntCC::NotEqual, offset, 0));
    let goes_on = builder.ins().band(is_same, has_more);
    builder.ins().brif(goes_on, round, &[offset.into()], done, &[]);
    builder.seal_block(round);
    builder.enter(done);
    is_same
}
