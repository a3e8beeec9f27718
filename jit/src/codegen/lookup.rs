//! Tables as loads. [`matchc::plan`] says what each must compute.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use matchc::plan::{self, Combine, Index, PerfectHash};
use matchc::{Edge, Interval, Key};
use matchwood_frontend::types::CompareOp;

use super::arithmetic::condition;
use super::emit::{CONSTANT, Emitter, Leaves, MOVABLE, type_of};
use crate::layout::LayoutId;
use crate::mir::{Lookup, Operand};
use crate::statics::Const;

impl Emitter<'_> {
    pub(super) fn lookup(&mut self, lookup: &Lookup, keys: &[Operand], layout: LayoutId) -> Leaves {
        let (columns, mut miss) = (&lookup.table.columns, None);
        // The terms of the index. The first column is added last: in a state machine, the loop waits for it.
        let (terms, edges): (Vec<Value>, Vec<u32>) = match &lookup.table.combine {
            Combine::Single if let Index::Text { words, hash, texts } = &columns[0].lookup.index => {
                let (slot, differs) = self.text_slot(&keys[0], words, hash, texts);
                miss = Some((differs, columns[0].lookup.cells[texts.len()]));
                (vec![slot], columns[0].lookup.cells.clone())
            }
            Combine::Single => (self.slots(lookup, keys), columns[0].lookup.cells.clone()),
            Combine::Sum(edges) => {
                let slots = self.slots(lookup, keys).into_iter().zip(columns);
                let numbers: Vec<Value> = slots.map(|(slot, column)| self.number(&column.lookup.cells, slot)).collect();
                (vec![self.sum(&numbers[1..]), numbers[0]], edges.iter().copied().map(Edge::raw).collect())
            }
            Combine::Intersect { words, sets, edges } => {
                let slots = self.slots(lookup, keys).into_iter().zip(columns);
                let in_bytes = |column: &plan::Column| column.lookup.cells.iter().map(|&set| 8 * set).collect();
                let offsets: Vec<Value> = slots.map(|(slot, column)| self.loaded(in_bytes(column), slot)).collect();
                (vec![self.first_shared_bit(&offsets, *words, sets)], edges.iter().copied().map(Edge::raw).collect())
            }
        };
        let found = self.answer(lookup, &edges, &terms, layout);
        // A string's answer is loaded while it is being compared.
        let Some((differs, edge)) = miss else { return found };
        let otherwise = match &lookup.results {
            Some(results) => self.operand(&Operand::Const(results[edge as usize])).0,
            None => [self.constant(I32, edge.into())][..].into(),
        };
        otherwise.into_iter().zip(found).map(|(otherwise, found)| self.choose(differs, otherwise, found)).collect()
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

    /// The edge in the cell at the sum of the terms, or that edge's result.
    fn answer(&mut self, lookup: &Lookup, edges: &[u32], terms: &[Value], layout: LayoutId) -> Leaves {
        // If the results are small, the cells hold them; otherwise they hold their numbers.
        let size = self.layouts[layout].size as usize;
        if let Some(results) = lookup.results.as_ref().filter(|_| size <= 4 || size * edges.len() <= 32 << 10) {
            return self.constant_at(edges.iter().map(|&edge| results[edge as usize]), terms, layout);
        }
        let slot = self.sum(terms);
        let edge = self.number(edges, slot);
        match &lookup.results {
            Some(results) => self.constant_at(results.iter().copied(), &[edge], layout),
            None => [self.resize(edge, I32, false)][..].into(),
        }
    }

    fn sum(&mut self, terms: &[Value]) -> Value {
        terms.iter().copied().reduce(|sum, term| self.ins().iadd(sum, term)).unwrap_or_else(|| self.word(0))
    }

    pub(super) fn entry(&mut self, values: &[Const], index: &Operand, layout: LayoutId) -> Leaves {
        let index = self.scalar(index);
        let index = self.resize(index, I64, false);
        self.constant_at(values.iter().copied(), &[index], layout)
    }

    /// The value whose index is the sum of the terms.
    fn constant_at(&mut self, values: impl Iterator<Item = Const>, terms: &[Value], layout: LayoutId) -> Leaves {
        let mut bytes = Vec::new();
        values.for_each(|value| self.shared.module.constants.append_image(self.layouts, value, &mut bytes));
        let first = self.table(bytes);
        let address = terms.iter().fold(first, |address, &term| self.element_address(address, term, layout));
        self.layouts[layout]
            .leaves
            .iter()
            .map(|&leaf| self.ins().load(type_of(leaf), CONSTANT, address, leaf.offset as i32))
            .collect()
    }

    /// `numbers[index]`: computed if they go up evenly, and else loaded from the narrowest table that holds them.
    fn number(&mut self, numbers: &[u32], index: Value) -> Value {
        let step = numbers.get(1).map_or(0, |second| second.wrapping_sub(numbers[0]));
        if (0..).zip(numbers).all(|(at, &number)| u64::from(number) == u64::from(numbers[0]) + at * u64::from(step)) {
            let scaled = self.scale(index, step);
            return self.add(scaled, numbers[0].into());
        }
        self.loaded(numbers.to_vec(), index)
    }

    fn loaded(&mut self, numbers: Vec<u32>, index: Value) -> Value {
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
        let width = if bounds.count() <= 1 << 32 { 4 } else { 8 };
        let (first, key) = (
            self.packed([0].iter().chain(starts).map(|&start| start as u64), width),
            self.resize(key, int_of(width), false),
        );
        let (mut base, mut size) = (first, starts.len() + 1);
        while size > 1 {
            let step = (size / 2) as i32 * width as i32;
            let (start, further) = (self.ins().load(int_of(width), CONSTANT, base, step), self.add(base, step.into()));
            let is_past = self.ins().icmp(at_least, key, start);
            (base, size) = (self.ins().select(is_past, further, base), size - size / 2);
        }
        let offset = self.ins().isub(base, first);
        self.ins().ushr_imm_u(offset, i64::from(width.ilog2()))
    }

    fn first_shared_bit(&mut self, offsets: &[Value], words: usize, sets: &[u64]) -> Value {
        let (first, mut found) = (self.packed(sets.iter().copied(), 8), None);
        let addresses: Vec<Value> = offsets.iter().map(|&offset| self.ins().iadd(first, offset)).collect();
        for word in (0..words as i32).rev() {
            let loads: Vec<Value> =
                addresses.iter().map(|&address| self.ins().load(I64, MOVABLE, address, 8 * word)).collect();
            let shared = loads.into_iter().reduce(|all, set| self.ins().band(all, set)).expect("a table has a column");
            let lowest = self.ins().ctz(shared);
            let bit = self.add(lowest, (64 * word).into());
            found = Some(found.map_or(bit, |later| self.ins().select(shared, bit, later)));
        }
        found.expect("a set has a word")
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

fn int_of(bytes: u32) -> Type {
    type_of(crate::layout::Leaf::int(0, bytes))
}
