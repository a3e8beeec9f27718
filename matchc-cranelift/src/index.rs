//! From a key to its slot in a column's cells, without a branch. [`Index`] says what each kind must compute.
//!
//! ```text
//! Dense(47..=103)          slot = umin(umax(key, 47) - 47, 56)
//! Search([10, 500, 9000])  slot = (key >= 10) + (key >= 500) + (key >= 9000)
//! ```

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I32X4, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use matchc::plan::{Column, Index, PerfectHash};
use matchc::{Interval, Key};

use crate::{BuilderExt, CONSTANT, Lowering, MOVABLE_VECTOR, Operand};

impl Lowering<'_, '_> {
    pub(crate) fn slot(&mut self, column: &Column, operand: Operand) -> Value {
        let (index, cells) = (&column.lookup.index, &column.lookup.cells);
        let (key, bounds) = match (operand, index) {
            (Operand::Key(key, bounds), _) => (key, bounds),
            (Operand::Text(text), Index::Text { words, hash, texts }) => {
                let ((slot, differs), miss) =
                    (self.text_slot(text, words, hash, texts), self.builder.word(texts.len() as u64));
                return self.builder.ins().select(differs, miss, slot);
            }
            (Operand::Text(_), _) => panic!("this column takes a key"),
        };
        let (is_signed, count) = (key.is_signed, 1 << self.builder.type_of(key.value).bits());
        let any_bits = if is_signed { Interval::new(-count / 2, count / 2 - 1) } else { Interval::new(0, count - 1) };
        let (key, bounds) = (key.widened(self.builder, I64), if column.is_speculative { any_bits } else { bounds });
        match index {
            Index::Dense(span) => self.clamp(key, is_signed, bounds, *span, cells.first() == cells.last()),
            Index::Paged { span, shift, pages } => {
                let offset = self.clamp(
                    key,
                    is_signed,
                    bounds,
                    *span,
                    column.lookup.of_key(span.lo) == column.lookup.of_key(span.hi),
                );
                let (page, within) = (
                    self.builder.ins().ushr_imm_u(offset, i64::from(*shift)),
                    self.builder.ins().band_imm_u(offset, (1 << shift) - 1),
                );
                let first = self.number(pages, page);
                self.builder.ins().iadd(first, within)
            }
            Index::Search(starts) => self.search(key, is_signed, starts, bounds),
            Index::Hash { weight, hash, keys } => {
                let weight = self.builder.word(*weight);
                let mixed = self.builder.ins().imul(key, weight);
                let slot = self.perfect_slot(hash, mixed);
                let (found, miss) =
                    (self.load_from(keys.iter().map(|&key| key as u64), 8, slot), self.builder.word(keys.len() as u64));
                let is_hit = self.builder.ins().icmp(IntCC::Equal, found, key);
                self.builder.ins().select(is_hit, slot, miss)
            }
            Index::Text { .. } => panic!("this column takes a string"),
        }
    }

    /// The key's offset in the span. If keys below and above it are alike, one comparison serves for both.
    fn clamp(
        &mut self,
        mut key: Value,
        is_signed: bool,
        bounds: Interval,
        span: Interval,
        are_ends_alike: bool,
    ) -> Value {
        let wraps = bounds.lo < span.lo && are_ends_alike;
        if bounds.lo < span.lo && !wraps {
            let least = self.builder.like(key, span.lo);
            key = if is_signed { self.builder.ins().smax(key, least) } else { self.builder.ins().umax(key, least) };
        }
        let (offset, last) = (self.builder.add(key, -span.lo), self.builder.like(key, span.hi - span.lo));
        if bounds.hi > span.hi || wraps { self.builder.ins().umin(offset, last) } else { offset }
    }

    /// How many of the ascending `starts` are at most the key.
    fn search(&mut self, key: Value, is_signed: bool, starts: &[Key], bounds: Interval) -> Value {
        let at_least = if is_signed { IntCC::SignedGreaterThanOrEqual } else { IntCC::UnsignedGreaterThanOrEqual };
        if starts.len() <= 4 {
            let zero = self.builder.word(0);
            return starts.iter().fold(zero, |count, &start| {
                let is_past = self.builder.compare_with(at_least, key, start);
                let one = self.builder.resize(is_past, I64, false);
                self.builder.ins().iadd(count, one)
            });
        }
        if self.has_vectors && bounds.count() <= 1 << 32 {
            // Vectors compare signed lanes, and only for "greater".
            let lane = |key: Key| (key - bounds.lo + Key::from(i32::MIN)) as i32;
            let narrow = self.builder.resize(key, I32, false);
            let key = self.builder.add(narrow, lane(0).into());
            let lanes = self.builder.ins().splat(I32X4, key);
            return self.count_below(lanes, &starts.iter().map(|&start| lane(start - 1)).collect::<Vec<i32>>());
        }
        let first = self.packed([0].iter().chain(starts).map(|&start| start as u64), 8);
        let (mut base, mut size) = (first, starts.len() + 1);
        while size > 1 {
            let step = 8 * (size / 2) as i32;
            let (start, further) =
                (self.builder.ins().load(I64, CONSTANT, base, step), self.builder.add(base, step.into()));
            let is_past = self.builder.ins().icmp(at_least, key, start);
            (base, size) = (self.builder.ins().select(is_past, further, base), size - size / 2);
        }
        let offset = self.builder.ins().isub(base, first);
        self.builder.ins().ushr_imm_u(offset, 3)
    }

    /// How many of the ascending `keys` are less than the number in every lane. It compares a block of them at
    /// once, and finds that block by the same search among the last keys of the blocks.
    fn count_below(&mut self, lanes: Value, keys: &[i32]) -> Value {
        const BLOCK: usize = 16;
        let (skipped, vectors) = if keys.len() <= BLOCK {
            (self.builder.word(0), keys.len().div_ceil(4).next_power_of_two())
        } else {
            let blocks = self.count_below(lanes, &keys.chunks_exact(BLOCK).map(|it| it[BLOCK - 1]).collect::<Vec<_>>());
            (self.builder.scale(blocks, BLOCK as u32), BLOCK / 4)
        };
        let padded = keys.iter().chain(&[i32::MAX; BLOCK]).map(|&key| key as u64);
        let (first, offset) = (self.packed(padded, 4), self.builder.scale(skipped, 4));
        let block = self.builder.ins().iadd(first, offset);
        let compare = |vector: usize| {
            let keys = self.builder.ins().load(I32X4, MOVABLE_VECTOR, block, 16 * vector as i32);
            self.builder.ins().icmp(IntCC::SignedGreaterThan, lanes, keys)
        };
        let masks: Vec<Value> = (0..vectors).map(compare).collect();
        let bits = self.lane_bits(&masks);
        let count = self.builder.ins().popcnt(bits);
        self.builder.ins().iadd(skipped, count)
    }

    /// A bit for each lane of one, two or four vectors of comparisons.
    pub(crate) fn lane_bits(&mut self, masks: &[Value]) -> Value {
        let mut masks = masks.to_vec();
        while masks.len() > 1 {
            masks = masks.chunks(2).map(|pair| self.builder.ins().snarrow(pair[0], pair[1])).collect();
        }
        self.builder.ins().vhigh_bits(I64, masks[0])
    }

    pub(crate) fn perfect_slot(&mut self, hash: &PerfectHash, mixed: Value) -> Value {
        let multiplier = match hash.multipliers[..] {
            [only] => self.builder.word(only),
            _ => {
                let bucket = self.builder.ins().ushr_imm_u(mixed, i64::from(64 - hash.multipliers.len().ilog2()));
                self.load_from(hash.multipliers.iter().copied(), 8, bucket)
            }
        };
        let product = self.builder.ins().imul(mixed, multiplier);
        self.builder.ins().ushr_imm_u(product, i64::from(64 - hash.slot_bits))
    }
}
