//! Tables as loads: each column's slot gives a number, and the numbers give an edge.
//!
//! ```text
//! Sum          edges[cells₀[slot₀] + cells₁[slot₁]]
//! Intersect    edges[lowest bit of (sets[cells₀[slot₀]] & sets[cells₁[slot₁]])]
//! ```

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I32X4, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, Type, Value};
use matchc::plan::{Combine, Index, Table};
use matchc::{Edge, Interval};

use crate::{BuilderExt, CONSTANT, Key, Lowering, MOVABLE_VECTOR, Text};

/// What a column of a table reads.
#[derive(Clone, Copy, Debug)]
pub enum Operand {
    /// A key, with the bounds of its place's [`Shape`](matchc::Shape).
    Key(Key, Interval),
    /// A string.
    Text(Text),
}

/// A constant for each edge of a table, such as the value of an arm.
#[derive(Clone, Copy, Debug)]
pub struct Records<'r> {
    /// The records, end to end.
    pub bytes: &'r [u8],
    /// The bytes of one.
    pub size: u32,
    /// The offset and the type of each scalar that is to be loaded from one.
    pub fields: &'r [(u32, Type)],
}

impl Records<'_> {
    fn of(&self, edge: u32) -> &[u8] {
        &self.bytes[(edge as usize * self.size as usize)..][..self.size as usize]
    }

    /// The record of each cell, if they are small enough for the cells to hold.
    fn for_cells(&self, edges: &[u32]) -> Option<Vec<u8>> {
        let is_small = self.size <= 4 || self.size as usize * edges.len() <= 32 << 10;
        is_small.then(|| edges.iter().flat_map(|&edge| self.of(edge)).copied().collect())
    }
}

impl Lowering<'_, '_> {
    /// The edge that a table gives, as an `i32`. It takes an operand for each column.
    pub fn edge(&mut self, table: &Table, operands: &[Operand]) -> Value {
        self.look_up(table, operands, None)[0]
    }

    /// The fields of that edge's record, with no jump on the way.
    pub fn record(&mut self, table: &Table, operands: &[Operand], records: Records<'_>) -> Vec<Value> {
        self.look_up(table, operands, Some(records))
    }

    fn look_up(&mut self, table: &Table, operands: &[Operand], records: Option<Records<'_>>) -> Vec<Value> {
        let columns = &table.columns;
        let edges: Vec<u32> = match &table.combine {
            Combine::Single => columns[0].lookup.cells.clone(),
            Combine::Sum(edges) | Combine::Intersect { edges, .. } => edges.iter().copied().map(Edge::raw).collect(),
        };
        if let (Combine::Single, Operand::Text(text), Index::Text { words, hash, texts }) =
            (&table.combine, operands[0], &columns[0].lookup.index)
        {
            // The answer is loaded while the string is being compared.
            let (slot, differs) = self.text_slot(text, words, hash, texts);
            let (found, otherwise) =
                (self.answer(&edges, slot, records), self.known_answer(edges[texts.len()], records));
            return otherwise.into_iter().zip(found).map(|(miss, hit)| self.choose(differs, miss, hit)).collect();
        }
        let slots: Vec<Value> =
            columns.iter().zip(operands).map(|(column, &operand)| self.slot(column, operand)).collect();
        let cell = match &table.combine {
            Combine::Single => slots[0],
            Combine::Sum(_) => {
                let inline = records.and_then(|records| Some((records, records.for_cells(&edges)?)));
                // In a state machine the loop waits for the first column, so the others do all that they can first.
                let (unit, mut others) = (inline.as_ref().map_or(1, |it| it.0.size), self.builder.word(0));
                for (column, &slot) in columns.iter().zip(&slots).skip(1) {
                    let number = self.number(&scaled(&column.lookup.cells, unit), slot);
                    others = self.builder.ins().iadd(others, number);
                }
                let first = self.number(&columns[0].lookup.cells, slots[0]);
                if let Some((records, bytes)) = inline {
                    let table = self.store(bytes);
                    let row = self.builder.ins().iadd(table, others);
                    return self.fields(row, first, records);
                }
                self.builder.ins().iadd(others, first)
            }
            Combine::Intersect { words, sets, .. } => {
                let offsets: Vec<Value> = slots
                    .into_iter()
                    .zip(columns)
                    .map(|(slot, it)| self.loaded(&scaled(&it.lookup.cells, 8), slot))
                    .collect();
                self.first_shared_bit(&offsets, *words, sets)
            }
        };
        self.answer(&edges, cell, records)
    }

    /// The edge in a cell, or that edge's record.
    fn answer(&mut self, edges: &[u32], cell: Value, records: Option<Records<'_>>) -> Vec<Value> {
        let Some(records) = records else {
            let edge = self.number(edges, cell);
            return vec![self.builder.resize(edge, I32, false)];
        };
        let (bytes, index) = match records.for_cells(edges) {
            Some(bytes) => (bytes, cell),
            None => (records.bytes.to_vec(), self.number(edges, cell)),
        };
        let table = self.store(bytes);
        self.fields(table, index, records)
    }

    fn known_answer(&mut self, edge: u32, records: Option<Records<'_>>) -> Vec<Value> {
        let Some(records) = records else { return vec![self.builder.constant(I32, edge.into())] };
        let field = |&(offset, ty): &(u32, Type)| {
            let bytes = records.of(edge)[offset as usize..][..ty.bytes() as usize].iter();
            self.builder.constant(ty, bytes.rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte)))
        };
        records.fields.iter().map(field).collect()
    }

    fn fields(&mut self, table: Value, index: Value, records: Records<'_>) -> Vec<Value> {
        let offset = self.builder.scale(index, records.size);
        let record = self.builder.ins().iadd(table, offset);
        records
            .fields
            .iter()
            .map(|&(offset, ty)| self.builder.load_scalar(ty, CONSTANT, record, offset as i32))
            .collect()
    }

    /// Cranelift would branch to select a float.
    fn choose(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        let ty = self.builder.type_of(yes);
        if !ty.is_float() {
            return self.builder.ins().select(condition, yes, no);
        }
        let [yes, no] = [yes, no].map(|value| self.builder.ins().bitcast(ty.as_int(), MemFlagsData::new(), value));
        let chosen = self.builder.ins().select(condition, yes, no);
        self.builder.ins().bitcast(ty, MemFlagsData::new(), chosen)
    }

    /// The lowest bit that the sets at these offsets share. There is one, so what lies past a set does no harm.
    fn first_shared_bit(&mut self, offsets: &[Value], words: usize, sets: &[u64]) -> Value {
        let first = self.packed(sets.iter().copied().chain([0]), 8);
        let addresses: Vec<Value> = offsets.iter().map(|&offset| self.builder.ins().iadd(first, offset)).collect();
        let shared = |lowering: &mut Self, ty: Type, offset: i32| {
            let loads: Vec<Value> = addresses
                .iter()
                .map(|&address| lowering.builder.ins().load(ty, MOVABLE_VECTOR, address, offset))
                .collect();
            loads.into_iter().reduce(|all, set| lowering.builder.ins().band(all, set)).expect("a table has a column")
        };
        if words == 1 || !self.has_vectors {
            let last = shared(self, I64, 8 * (words as i32 - 1));
            return (0..words as i32 - 1).rev().fold(self.builder.ins().ctz(last), |later, index| {
                let word = shared(self, I64, 8 * index);
                let (own, later) = (self.builder.ins().ctz(word), self.builder.add(later, 64));
                self.builder.ins().select(word, own, later)
            });
        }
        // The intersection goes to the stack, and only its first lane that is not empty is read back.
        let (vectors, zero) = (words.div_ceil(2), self.builder.constant(I32, 0));
        let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, 16 * vectors as u32, 4);
        let (slot, zeros) = (self.builder.create_sized_stack_slot(slot), self.builder.ins().splat(I32X4, zero));
        let (stored, mut empty_lanes) = (self.builder.ins().stack_addr(I64, slot, 0), self.builder.word(0));
        for group in (0..vectors).step_by(4) {
            let mut masks: Vec<Value> = Vec::new();
            for offset in (group..vectors.min(group + 4)).map(|vector| 16 * vector as u32) {
                let lanes = shared(self, I32X4, offset as i32);
                self.builder.ins().store(MemFlagsData::trusted(), lanes, stored, offset as i32);
                masks.push(self.builder.ins().icmp(IntCC::Equal, lanes, zeros));
            }
            masks.resize(masks.len().next_power_of_two(), masks[0]);
            let bits = self.lane_bits(&masks);
            let placed = self.builder.ins().ishl_imm_u(bits, 4 * group as i64);
            empty_lanes = self.builder.ins().bor(empty_lanes, placed);
        }
        let occupied = self.builder.ins().bnot(empty_lanes);
        let lane = self.builder.ins().ctz(occupied);
        let (offset, skipped) = (self.builder.scale(lane, 4), self.builder.scale(lane, 32));
        let address = self.builder.ins().iadd(stored, offset);
        let bits = self.builder.ins().uload32(MemFlagsData::trusted(), address, 0);
        let lowest = self.builder.ins().ctz(bits);
        self.builder.ins().iadd(skipped, lowest)
    }
}

fn scaled(numbers: &[u32], factor: u32) -> Vec<u32> {
    numbers.iter().map(|&number| number * factor).collect()
}
