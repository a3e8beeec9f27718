//! A planned switch as branches.
//!
//! ```text
//! Within(48..=57, [Take(0), Take(1)])          v1 = iadd v0, -48       brif (icmp ule v1, 9), first, second
//! ```

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{Block, InstBuilder, JumpTableData};
use matchc::plan::Switch;
use matchc::{Edge, Interval};

use crate::{BuilderExt, Key, Lowering};

impl Lowering<'_, '_> {
    /// Ends the block with a jump to the target that `key` selects. The key is known to be within `bounds`.
    pub fn switch(&mut self, key: Key, plan: &Switch, bounds: Interval, targets: &[Block]) {
        let value = key.value;
        let (test, sides) = match plan {
            Switch::Take(edge) => {
                self.builder.ins().jump(targets[edge.index()], &[]);
                return;
            }
            Switch::Less(pivot, sides) => {
                let (below, above) = (Interval::new(bounds.lo, pivot - 1), Interval::new(*pivot, bounds.hi));
                if bounds == Interval::new(0, 1) {
                    (value, [(&sides[1], above), (&sides[0], below)])
                } else {
                    (
                        self.builder.compare_with(
                            if key.is_signed { IntCC::SignedLessThan } else { IntCC::UnsignedLessThan },
                            value,
                            *pivot,
                        ),
                        [(&sides[0], below), (&sides[1], above)],
                    )
                }
            }
            Switch::Within(keys, sides) if keys.is_point() => {
                (self.builder.compare_with(IntCC::Equal, value, keys.lo), [(&sides[0], *keys), (&sides[1], bounds)])
            }
            Switch::Within(keys, sides) => {
                let offset = self.builder.add(value, -keys.lo);
                (
                    self.builder.compare_with(IntCC::UnsignedLessThanOrEqual, offset, keys.hi - keys.lo),
                    [(&sides[0], *keys), (&sides[1], bounds)],
                )
            }
            &Switch::Bits { base, mask, edges: [set, clear] } => {
                let (offset, mask) = (self.builder.add(value, -base), self.builder.word(mask));
                let shifted = self.builder.ins().ushr(mask, offset);
                let bit = self.builder.ins().band_imm_u(shifted, 1);
                self.builder.ins().brif(bit, targets[set.index()], &[], targets[clear.index()], &[]);
                return;
            }
            Switch::Jump { base, edges, outside } => {
                let wide = if self.builder.type_of(value) == I64 { value } else { key.widened(self.builder, I32) };
                let mut index = self.builder.add(wide, -base);
                if self.builder.type_of(value) == I64 {
                    let end = self.builder.word(edges.len() as u64);
                    index = self.builder.ins().umin(index, end);
                }
                let (index, other) = (self.builder.resize(index, I32, false), self.side(outside, targets));
                let dfg = &mut self.builder.func.dfg;
                let entries: Vec<_> = edges.iter().map(|edge| dfg.block_call(targets[edge.index()], &[])).collect();
                let table = JumpTableData::new(dfg.block_call(other, &[]), &entries);
                let table = self.builder.create_jump_table(table);
                self.builder.ins().br_table(index, table);
                return self.go_on(other, key, outside, bounds, targets);
            }
        };
        let blocks = sides.map(|(plan, _)| self.side(plan, targets));
        self.builder.ins().brif(test, blocks[0], &[], blocks[1], &[]);
        blocks.into_iter().zip(sides).for_each(|(block, (plan, bounds))| self.go_on(block, key, plan, bounds, targets));
    }

    /// The block for a part of the plan: its target if that is known, or else a new one.
    fn side(&mut self, plan: &Switch, targets: &[Block]) -> Block {
        if let Switch::Take(edge) = plan {
            return targets[edge.index()];
        }
        let block = self.builder.create_block();
        if self.is_cold(plan, targets) {
            self.builder.set_cold_block(block);
        }
        block
    }

    fn is_cold(&self, plan: &Switch, targets: &[Block]) -> bool {
        let is_cold = |edge: &Edge| self.builder.func.layout.is_cold(targets[edge.index()]);
        match plan {
            Switch::Take(edge) => is_cold(edge),
            Switch::Less(_, sides) | Switch::Within(_, sides) => sides.iter().all(|side| self.is_cold(side, targets)),
            Switch::Bits { edges, .. } => edges.iter().all(is_cold),
            Switch::Jump { edges, outside, .. } => edges.iter().all(is_cold) && self.is_cold(outside, targets),
        }
    }

    fn go_on(&mut self, block: Block, key: Key, plan: &Switch, bounds: Interval, targets: &[Block]) {
        if !matches!(plan, Switch::Take(_)) {
            self.builder.enter(block);
            self.switch(key, plan, bounds, targets);
        }
    }
}
