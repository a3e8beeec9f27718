//! Large values move as blocks of memory. Leaf by leaf, the code would grow with their size.

use cranelift_codegen::ir::Value;

use super::Routine;
use super::emit::Emitter;
use super::place::Spot;
use crate::layout::{Kind, LayoutId};
use crate::mir::{Instr, Local, Op, Operand};
use crate::runtime::natives;

const MOST_LEAVES: usize = 48;

impl Emitter<'_> {
    pub(super) fn is_bulky(&self, layout: LayoutId) -> bool {
        self.layouts[layout].leaves.len() > MOST_LEAVES
    }

    pub(super) fn copy_block(&mut self, to: Value, from: Value, layout: LayoutId) {
        let bytes = self.word(self.layouts[layout].size.into());
        self.native(natives::move_bytes as *const (), &[to, from, bytes]);
    }

    /// Where an operand is. A large constant stays in the program's data.
    pub(super) fn bulky_spot(&mut self, operand: &Operand) -> (Spot, LayoutId) {
        match *operand {
            Operand::Const(constant) if self.is_bulky(constant.layout) => {
                let mut image = Vec::new();
                self.shared.module.constants.append_image(self.layouts, constant, &mut image);
                (Spot::Memory(self.table(image), 0), constant.layout)
            }
            _ => self.spot(operand),
        }
    }

    fn transfer(&mut self, to: Spot, value: &Operand) {
        let (from, layout) = self.bulky_spot(value);
        if self.is_bulky(layout) {
            let [to, from] = [to, from].map(|spot| self.address(spot, layout));
            self.copy_block(to, from, layout);
        } else {
            let leaves = self.read(from, layout);
            self.write(to, layout, &leaves);
        }
    }

    /// Emits an instruction that writes a large value, if it is one that can be done in place.
    pub(super) fn bulky_instr(&mut self, instr: &Instr) -> bool {
        let layout = |local: Local| self.locals[local].1.layout;
        let is_read = |dest: &Local| instr.places().any(|place| place.locals().any(|local| local == *dest));
        let Some(&dest) = instr.dests.iter().find(|&&dest| self.is_bulky(layout(dest))) else { return false };
        let (spot, layout) = (self.locals[dest].0, layout(dest));
        match (&instr.op, &self.layouts[layout].kind) {
            (&Op::Call(callee), _) => {
                let slot = self.new_slot(layout);
                let [to, from] = [spot, slot].map(|spot| self.address(spot, layout));
                let mut values = vec![from];
                for arg in &instr.args {
                    let (spot, layout) = self.bulky_spot(arg);
                    values.extend(self.pass(spot, layout));
                }
                self.call_routine(Routine::Function(callee), &values);
                self.copy_block(to, from, layout);
            }
            _ if instr.dests.iter().any(is_read) => return false,
            (Op::Copy, _) => {
                instr.dests.iter().zip(&instr.args).for_each(|(&dest, arg)| self.transfer(self.locals[dest].0, arg))
            }
            (Op::Aggregate(_), Kind::Record(fields)) => {
                fields.iter().zip(&instr.args).for_each(|(field, arg)| self.transfer(spot.moved(field.offset), arg))
            }
            _ => return false,
        }
        true
    }
}
