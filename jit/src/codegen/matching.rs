//! The tests of matches, which [`matchc_cranelift`] lowers.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};
use cranelift_frontend::FunctionBuilder;
use matchc::Interval;
use matchc::plan::{Index, Switch};
use matchc_cranelift::{BuilderExt, Key, Lowering, Records, Runtime, Text};

use super::emit::{CONSTANT, Emitter, Leaves, type_of};
use super::services::Services;
use crate::layout::LayoutId;
use crate::mir::{Lookup, Operand};
use crate::runtime::natives;
use crate::statics::Const;

impl Runtime for Services<'_> {
    fn table(&mut self, builder: &mut FunctionBuilder<'_>, bytes: Vec<u8>) -> Value {
        self.table(builder, bytes)
    }

    fn same_bytes(&mut self, builder: &mut FunctionBuilder<'_>, [a, b]: [Value; 2], length: Value) -> Value {
        let is_same = self.native(builder, natives::same_bytes as *const (), &[a, b, length]);
        builder.resize(is_same, I8, false)
    }
}

impl<'e> Emitter<'e> {
    fn lowering(&mut self) -> Lowering<'_, 'e> {
        Lowering::new(&mut self.builder, self.isa, &mut self.services)
    }

    fn key(&self, value: Value, is_signed: bool) -> Key {
        match self.extended.get(&value) {
            _ if is_signed => Key::signed(value),
            Some(&word) => Key::unsigned(value).with_word(word),
            None => Key::unsigned(value),
        }
    }

    /// Every buffer has slack.
    fn text(&mut self, view: &Operand) -> Text {
        let view = self.operand(view).0;
        Text::padded(view[0], view[1])
    }

    /// Ends the block with a jump to the target that `key` selects. The key is known to be within `bounds`.
    pub(super) fn switch(&mut self, key: Value, is_signed: bool, plan: &Switch, bounds: Interval, targets: &[Block]) {
        let key = self.key(key, is_signed);
        self.lowering().switch(key, plan, bounds, targets);
    }

    pub(super) fn lookup(&mut self, lookup: &Lookup, keys: &[Operand], layout: LayoutId) -> Leaves {
        let operands = lookup.table.columns.iter().zip(keys).zip(&lookup.bounds).map(|((column, key), &bounds)| {
            if let Index::Text { .. } = column.lookup.index {
                return matchc_cranelift::Operand::Text(self.text(key));
            }
            let (leaves, layout) = self.operand(key);
            matchc_cranelift::Operand::Key(self.key(leaves[0], self.is_signed(layout)), bounds)
        });
        let operands: Vec<matchc_cranelift::Operand> = operands.collect();
        let Some(results) = &lookup.results else { return [self.lowering().edge(&lookup.table, &operands)][..].into() };
        let fields: Vec<(u32, Type)> =
            self.layouts[layout].leaves.iter().map(|&leaf| (leaf.offset, type_of(leaf))).collect();
        let records = Records { bytes: &self.images(results), size: self.layouts[layout].size, fields: &fields };
        self.lowering().record(&lookup.table, &operands, records).into()
    }

    pub(super) fn entry(&mut self, values: &[Const], index: &Operand, layout: LayoutId) -> Leaves {
        let (table, index) = (self.table(self.images(values)), self.scalar(index));
        let index = self.resize(index, I64, false);
        let address = self.element_address(table, index, layout);
        self.layouts[layout].leaves.iter().map(|&leaf| self.load_leaf(address, leaf, CONSTANT)).collect()
    }

    fn images(&self, values: &[Const]) -> Vec<u8> {
        let mut bytes = Vec::new();
        values.iter().for_each(|&value| self.shared.module.constants.append_image(self.layouts, value, &mut bytes));
        bytes
    }

    pub(super) fn peek(&mut self, view: &Operand, index: &Operand) -> Value {
        let ((view, layout), index) = (self.operand(view), self.scalar(index));
        let element = self.layouts.element(layout);
        let (real, stand_in) =
            (self.element_address(view[0], index, element), self.table(vec![0; self.layouts[element].size as usize]));
        let exists = self.ins().icmp(IntCC::UnsignedLessThan, index, view[1]);
        self.ins().select(exists, real, stand_in)
    }

    pub(super) fn leading_word(&mut self, view: &Operand) -> Value {
        let text = self.text(view);
        self.lowering().leading_word(text)
    }

    pub(super) fn is_text(&mut self, view: &Operand, wanted: &[u8]) -> Value {
        let text = self.text(view);
        self.lowering().is_text(text, wanted)
    }

    pub(super) fn same_bits(&mut self, a: &Operand, b: &Operand) -> Value {
        let ((a, layout), (b, _)) = (self.operand(a), self.operand(b));
        let bytes = self.scale(a[1], self.layouts[self.layouts.element(layout)].size);
        let is_short = self.compare_with(IntCC::UnsignedLessThanOrEqual, bytes, 8);
        let [is_same] = self.either(is_short, |emitter, is_short| {
            if is_short {
                let [ours, theirs] =
                    [a[0], b[0]].map(|start| emitter.lowering().leading_word(Text::padded(start, bytes)));
                return [emitter.ins().icmp(IntCC::Equal, ours, theirs)];
            }
            [emitter.services.same_bytes(&mut emitter.builder, [a[0], b[0]], bytes)]
        });
        is_same
    }
}
