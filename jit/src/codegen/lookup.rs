//! Tables as loads. [`matchc::plan`] says what each must compute.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I32X4, I64};
use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind, Type, Value};
use matchc::plan::{self, Combine, Index, PerfectHash};
use matchc::{Edge, Interval, Key};
use matchwood_frontend::typed::CompareOp;

use super::arithmetic::condition;
use super::emit::{CONSTANT, Emitter, Leaves, MOVABLE_VECTOR, TRUSTED};
use crate::layout::LayoutId;
use crate::mir::{Lookup, Operand};
use crate::statics::Const;

impl Emitter<'_> {
    pub(super) fn lookup(&mut self, lookup: &Lookup, keys: &[Operand], layout: LayoutId) -> Leaves {
        let columns = &lookup.table.columns;
        let edges: Vec<u32> = match &lookup.table.combine {
            Combine::Single => columns[0].lookup.cells.clone(),
            Combine::Sum(edges) | Combine::Intersect { edges, .. } => edges.iter().copied().map(Edge::raw).collect(),
        };
        let slot = match &lookup.table.combine {
            Combine::Single if let Index::Text { words, hash, texts } = &columns[0].lookup.index => {
                // The answer is loaded while the string is being compared.
                let (slot, differs) = self.text_slot(&keys[0], words, hash, texts);
                let (found, miss) = (self.answer(lookup, &edges, slot, layout), edges[texts.len()]);
                let otherwise = match &lookup.results {
                    Some(results) => self.operand(&Operand::Const(results[miss as usize])).0,
                    None => [self.constant(I32, miss.into())][..].into(),
                };
                return otherwise.into_iter().zip(found).map(|(miss, hit)| self.choose(differs, miss, hit)).collect();
            }
            Combine::Single => self.slots(lookup, keys)[0],
            Combine::Sum(_) => {
                let (slots, results) = (self.slots(lookup, keys), self.inline_results(lookup, &edges, layout));
                // In a state machine the loop waits for the first column, so the others do all that they can first.
                let unit = if results.is_some() { self.layouts[layout].size } else { 1 };
                let mut others = self.word(0);
                for (column, &slot) in columns.iter().zip(&slots).skip(1) {
                    let number = self.number(&scaled(&column.lookup.cells, unit), slot);
                    others = self.ins().iadd(others, number);
                }
                let first = self.number(&columns[0].lookup.cells, slots[0]);
                if let Some(results) = results {
                    let table = self.constants(&results);
                    let row = self.ins().iadd(table, others);
                    return self.constant_at(row, first, layout);
                }
                self.ins().iadd(others, first)
            }
            Combine::Intersect { words, sets, .. } => {
                let slots = self.slots(lookup, keys).into_iter().zip(columns);
                let offsets: Vec<Value> =
                    slots.map(|(slot, it)| self.loaded(&scaled(&it.lookup.cells, 8), slot)).collect();
                self.first_shared_bit(&offsets, *words, sets)
            }
        };
        self.answer(lookup, &edges, slot, layout)
    }

    /// Cranelift would branch to select a float.
    fn choose(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        let ty = self.type_of(yes);
        let [yes, no] = [yes, no].map(|value| self.reinterpret(value, ty.as_int()));
        let chosen = self.ins().select(condition, yes, no);
        self.reinterpret(chosen, ty)
    }

    fn slots(&mut self, lookup: &Lookup, keys: &[Operand]) -> Vec<Value> {
        let columns = lookup.table.columns.iter().zip(keys).zip(&lookup.bounds);
        columns.map(|((column, key), &bounds)| self.slot(column, key, bounds)).collect()
    }

    /// The result of each cell, if they are small enough for the cells to hold.
    fn inline_results(&self, lookup: &Lookup, edges: &[u32], layout: LayoutId) -> Option<Vec<Const>> {
        let size = self.layouts[layout].size as usize;
        let results = lookup.results.as_ref().filter(|_| size <= 4 || size * edges.len() <= 32 << 10)?;
        Some(edges.iter().map(|&edge| results[edge as usize]).collect())
    }

    /// The edge in a slot, or that edge's result.
    fn answer(&mut self, lookup: &Lookup, edges: &[u32], slot: Value, layout: LayoutId) -> Leaves {
        if let Some(results) = self.inline_results(lookup, edges, layout) {
            let table = self.constants(&results);
            return self.constant_at(table, slot, layout);
        }
        let edge = self.number(edges, slot);
        let Some(results) = &lookup.results else { return [self.resize(edge, I32, false)][..].into() };
        let table = self.constants(results);
        self.constant_at(table, edge, layout)
    }

    pub(super) fn entry(&mut self, values: &[Const], index: &Operand, layout: LayoutId) -> Leaves {
        let (table, index) = (self.constants(values), self.scalar(index));
        let index = self.resize(index, I64, false);
        self.constant_at(table, index, layout)
    }

    fn constants(&mut self, values: &[Const]) -> Value {
        let mut bytes = Vec::new();
        values.iter().for_each(|&value| self.shared.module.constants.append_image(self.layouts, value, &mut bytes));
        self.table(bytes)
    }

    fn constant_at(&mut self, table: Value, index: Value, layout: LayoutId) -> Leaves {
        let address = self.element_address(table, index, layout);
        self.layouts[layout].leaves.iter().map(|&leaf| self.load_leaf(address, leaf, CONSTANT)).collect()
    }

    /// `numbers[index]`: computed if they go up evenly, and else loaded from the narrowest table that holds them.
    fn number(&mut self, numbers: &[u32], index: Value) -> Value {
        let step = numbers.get(1).map_or(0, |second| second.wrapping_sub(numbers[0]));
        if (0..).zip(numbers).all(|(at, &number)| u64::from(number) == u64::from(numbers[0]) + at * u64::from(step)) {
            let scaled = self.scale(index, step);
            return self.add(scaled, numbers[0].into());
        }
        self.loaded(numbers, index)
    }

    fn loaded(&mut self, numbers: &[u32], index: Value) -> Value {
        let width = match numbers.iter().max() {
            Some(..=0xff) => 1,
            Some(..=0xffff) => 2,
            _ => 4,
        };
        self.load_from(numbers.iter().map(|&number| number.into()), width, index)
    }

    pub(super) fn load_from(&mut self, values: impl Iterator<Item = u64>, width: u32, index: Value) -> Value {
        let (first, offset) = (self.packed(values, width), self.scale(index, width));
        let address = self.ins().iadd(first, offset);
        match width {
            1 => self.ins().uload8(I64, CONSTANT, address, 0),
            2 => self.ins().uload16(I64, CONSTANT, address, 0),
            4 => self.ins().uload32(CONSTANT, address, 0),
            _ => self.ins().load(I64, CONSTANT, address, 0),
        }
    }

    pub(super) fn packed(&mut self, values: impl Iterator<Item = u64>, width: u32) -> Value {
        let mut bytes = Vec::new();
        values.for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()[..width as usize]));
        self.table(bytes)
    }

    fn slot(&mut self, column: &plan::Column, key: &Operand, bounds: Interval) -> Value {
        let (index, cells) = (&column.lookup.index, &column.lookup.cells);
        if let Index::Text { words, hash, texts } = index {
            let ((slot, differs), miss) = (self.text_slot(key, words, hash, texts), self.word(texts.len() as u64));
            return self.ins().select(differs, miss, slot);
        }
        let (leaves, layout) = self.operand(key);
        let (own, is_signed) =
            (self.layouts[layout].int().map_or(bounds, |int| int.0.bounds()), self.is_signed(layout));
        let (key, bounds) = (self.resize(leaves[0], I64, is_signed), if column.is_speculative { own } else { bounds });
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
                let (page, within) =
                    (self.ins().ushr_imm_u(offset, i64::from(*shift)), self.ins().band_imm_u(offset, (1 << shift) - 1));
                let first = self.number(pages, page);
                self.ins().iadd(first, within)
            }
            Index::Search(starts) => self.search(key, is_signed, starts, bounds),
            Index::Hash { weight, hash, keys } => {
                let weight = self.word(*weight);
                let mixed = self.ins().imul(key, weight);
                let slot = self.perfect_slot(hash, mixed);
                let (found, miss) =
                    (self.load_from(keys.iter().map(|&key| key as u64), 8, slot), self.word(keys.len() as u64));
                let is_hit = self.ins().icmp(IntCC::Equal, found, key);
                self.ins().select(is_hit, slot, miss)
            }
            Index::Text { .. } => unreachable!("it was handled above"),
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
            let least = self.like(key, span.lo);
            key = if is_signed { self.ins().smax(key, least) } else { self.ins().umax(key, least) };
        }
        let (offset, last) = (self.add(key, -span.lo), self.like(key, span.hi - span.lo));
        if bounds.hi > span.hi || wraps { self.ins().umin(offset, last) } else { offset }
    }

    /// How many of the ascending `starts` are at most the key.
    fn search(&mut self, key: Value, is_signed: bool, starts: &[Key], bounds: Interval) -> Value {
        let at_least = condition(CompareOp::Ge, is_signed);
        if starts.len() <= 4 {
            let zero = self.word(0);
            return starts.iter().fold(zero, |count, &start| {
                let is_past = self.compare_with(at_least, key, start);
                let one = self.resize(is_past, I64, false);
                self.ins().iadd(count, one)
            });
        }
        if bounds.count() <= 1 << 32 {
            // Vectors compare signed lanes, and only for "greater".
            let lane = |key: Key| (key - bounds.lo + Key::from(i32::MIN)) as i32;
            let narrow = self.resize(key, I32, false);
            let key = self.add(narrow, lane(0).into());
            let lanes = self.ins().splat(I32X4, key);
            return self.count_below(lanes, &starts.iter().map(|&start| lane(start - 1)).collect::<Vec<i32>>());
        }
        let first = self.packed([0].iter().chain(starts).map(|&start| start as u64), 8);
        let (mut base, mut size) = (first, starts.len() + 1);
        while size > 1 {
            let step = 8 * (size / 2) as i32;
            let (start, further) = (self.ins().load(I64, CONSTANT, base, step), self.add(base, step.into()));
            let is_past = self.ins().icmp(at_least, key, start);
            (base, size) = (self.ins().select(is_past, further, base), size - size / 2);
        }
        let offset = self.ins().isub(base, first);
        self.ins().ushr_imm_u(offset, 3)
    }

    /// How many of the ascending `keys` are less than the number in every lane. It compares a block of them at
    /// once, and finds that block by the same search among the last keys of the blocks.
    fn count_below(&mut self, lanes: Value, keys: &[i32]) -> Value {
        const BLOCK: usize = 16;
        let (skipped, vectors) = if keys.len() <= BLOCK {
            (self.word(0), keys.len().div_ceil(4).next_power_of_two())
        } else {
            let blocks = self.count_below(lanes, &keys.chunks_exact(BLOCK).map(|it| it[BLOCK - 1]).collect::<Vec<_>>());
            (self.scale(blocks, BLOCK as u32), BLOCK / 4)
        };
        let padded = keys.iter().chain(&[i32::MAX; BLOCK]).map(|&key| key as u64);
        let (first, offset) = (self.packed(padded, 4), self.scale(skipped, 4));
        let block = self.ins().iadd(first, offset);
        let compare = |vector: usize| {
            let keys = self.ins().load(I32X4, MOVABLE_VECTOR, block, 16 * vector as i32);
            self.ins().icmp(IntCC::SignedGreaterThan, lanes, keys)
        };
        let masks: Vec<Value> = (0..vectors).map(compare).collect();
        let bits = self.lane_bits(&masks);
        let count = self.ins().popcnt(bits);
        self.ins().iadd(skipped, count)
    }

    /// A bit for each lane of one, two or four vectors of comparisons.
    fn lane_bits(&mut self, masks: &[Value]) -> Value {
        let mut masks = masks.to_vec();
        while masks.len() > 1 {
            masks = masks.chunks(2).map(|pair| self.ins().snarrow(pair[0], pair[1])).collect();
        }
        self.ins().vhigh_bits(I64, masks[0])
    }

    /// The lowest bit that the sets at these offsets share. There is one, so what lies past a set does no harm.
    fn first_shared_bit(&mut self, offsets: &[Value], words: usize, sets: &[u64]) -> Value {
        let first = self.packed(sets.iter().copied().chain([0]), 8);
        let addresses: Vec<Value> = offsets.iter().map(|&offset| self.ins().iadd(first, offset)).collect();
        let shared = |emitter: &mut Self, ty: Type, offset: i32| {
            let loads: Vec<Value> =
                addresses.iter().map(|&address| emitter.ins().load(ty, MOVABLE_VECTOR, address, offset)).collect();
            loads.into_iter().reduce(|all, set| emitter.ins().band(all, set)).expect("a table has a column")
        };
        if words == 1 {
            let word = shared(self, I64, 0);
            return self.ins().ctz(word);
        }
        // The intersection goes to the stack, and only its first lane that is not empty is read back.
        let (vectors, zero) = (words.div_ceil(2), self.constant(I32, 0));
        let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, 16 * vectors as u32, 4);
        let (slot, zeros) = (self.builder.create_sized_stack_slot(slot), self.ins().splat(I32X4, zero));
        let (stored, mut empty_lanes) = (self.ins().stack_addr(I64, slot, 0), self.word(0));
        for group in (0..vectors).step_by(4) {
            let mut masks: Vec<Value> = Vec::new();
            for offset in (group..vectors.min(group + 4)).map(|vector| 16 * vector as u32) {
                let lanes = shared(self, I32X4, offset as i32);
                self.store(stored, offset, lanes);
                masks.push(self.ins().icmp(IntCC::Equal, lanes, zeros));
            }
            masks.resize(masks.len().next_power_of_two(), masks[0]);
            let bits = self.lane_bits(&masks);
            let placed = self.ins().ishl_imm_u(bits, 4 * group as i64);
            empty_lanes = self.ins().bor(empty_lanes, placed);
        }
        let occupied = self.ins().bnot(empty_lanes);
        let lane = self.ins().ctz(occupied);
        let (offset, skipped) = (self.scale(lane, 4), self.scale(lane, 32));
        let address = self.ins().iadd(stored, offset);
        let bits = self.ins().uload32(TRUSTED, address, 0);
        let lowest = self.ins().ctz(bits);
        self.ins().iadd(skipped, lowest)
    }

    pub(super) fn perfect_slot(&mut self, hash: &PerfectHash, mixed: Value) -> Value {
        let multiplier = match hash.multipliers[..] {
            [only] => self.word(only),
            _ => {
                let bucket = self.ins().ushr_imm_u(mixed, i64::from(64 - hash.multipliers.len().ilog2()));
                self.load_from(hash.multipliers.iter().copied(), 8, bucket)
            }
        };
        let product = self.ins().imul(mixed, multiplier);
        self.ins().ushr_imm_u(product, i64::from(64 - hash.slot_bits))
    }

    pub(super) fn peek(&mut self, view: &Operand, index: &Operand) -> Value {
        let ((view, layout), index) = (self.operand(view), self.scalar(index));
        let element = self.layouts.element(layout);
        let (real, stand_in) =
            (self.element_address(view[0], index, element), self.table(vec![0; self.layouts[element].size as usize]));
        let exists = self.ins().icmp(IntCC::UnsignedLessThan, index, view[1]);
        self.ins().select(exists, real, stand_in)
    }
}

fn scaled(numbers: &[u32], factor: u32) -> Vec<u32> {
    numbers.iter().map(|&number| number * factor).collect()
}
