//! A MIR function, block by block and instruction by instruction.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use index_vec::IndexVec;

use super::call::is_passed_in_memory;
use super::emit::{Emitter, Leaves, type_of};
use super::homes::{self, Home};
use super::place::{Access, Register, Spot};
use super::{Blame, Routine};
use crate::decisions::MatchId;
use crate::layout::{Kind, LayoutId, Leaf, VIEW_LENGTH};
use crate::mir::{BlockId, Exit, Function, Instr, Op, Operand, Slot};
use crate::runtime::heap::BUFFER_CAPACITY;
use crate::runtime::{Check, Context, Wire, natives};

const WIRE: usize = offset_of!(Context, wire);

impl Emitter<'_> {
    pub(super) fn function(&mut self, function: &Function, mut incoming: &[Value]) {
        for (&variable, home) in function.locals.iter().zip(homes::choose(function, self.layouts)) {
            let spot = match home {
                Home::Values => self.new_registers(variable.layout, |_, _| Register::Value(None)),
                Home::Variables => self.new_variables(variable.layout),
                Home::Stack => self.new_slot(variable.layout),
            };
            self.locals.push((spot, variable));
        }
        let result = function.locals[function.result].layout;
        let result_address =
            is_passed_in_memory(&self.layouts[result]).then(|| incoming.split_off_first().copied()).flatten();
        for &param in &function.params {
            self.locals[param].0 = self.receive(&mut incoming, function.locals[param].layout);
        }
        self.services.trace = function.trace;
        // The frame of a function that calls no other is within the reserve.
        if function.instrs().any(|instr| matches!(instr.op, Op::Call(_) | Op::CallIndirect)) {
            let (stack, limit) =
                (self.ins().get_stack_pointer(I64), self.read_context(offset_of!(Context, stack_limit)));
            let is_too_deep = self.ins().icmp(IntCC::UnsignedLessThan, stack, limit);
            self.fault_if(is_too_deep, Check::Stack, &function.site, &[]);
        }
        let blocks: IndexVec<BlockId, Block> = function.blocks.iter().map(|_| self.builder.create_block()).collect();
        let mut last_jump: IndexVec<BlockId, BlockId> = function.blocks.iter().map(|_| Function::ENTRY).collect();
        function
            .blocks
            .iter_enumerated()
            .for_each(|(id, block)| block.exit.targets().iter().for_each(|&target| last_jump[target] = id));
        for (block, _) in blocks.iter().zip(&function.blocks).filter(|(_, block)| block.is_cold) {
            self.builder.set_cold_block(*block);
        }
        // One round of a huge function's loop may take as long as many of another's.
        let rounds = 1 + function.size() as i128 / 512;
        self.jump(blocks[Function::ENTRY], &[]);
        for (id, block) in function.blocks.iter_enumerated() {
            // The start of a loop is sealed only at the end, once the jumps back to it are known.
            if last_jump[id] < id || id == Function::ENTRY {
                self.enter(blocks[id])
            } else {
                self.builder.switch_to_block(blocks[id])
            }
            for instr in &block.instrs {
                self.services.trace = instr.trace;
                match instr.op {
                    Op::Tick => self.tick(rounds, &instr.args[0]),
                    _ => self.instr(instr),
                }
            }
            match &block.exit {
                Exit::Goto(target) => self.jump(blocks[*target], &[]),
                Exit::Branch(condition, [yes, no]) => {
                    let condition = self.local(*condition);
                    self.ins().brif(condition, blocks[*yes], &[], blocks[*no], &[]);
                }
                Exit::Switch(key, cases, targets) => self.attributed(cases.origin, |emitter| {
                    let (value, is_signed) = (emitter.local(*key), emitter.is_signed(function.locals[*key].layout));
                    emitter.switch(
                        value,
                        is_signed,
                        &cases.plan,
                        cases.bounds,
                        &targets.iter().map(|&target| blocks[target]).collect::<Vec<_>>(),
                    );
                }),
                Exit::Return if let Some(to) = result_address.filter(|_| self.is_bulky(result)) => {
                    let from = self.address(self.locals[function.result].0, result);
                    self.copy_block(to, from, result);
                    self.ins().return_(&[]);
                }
                Exit::Return => {
                    let mut leaves = self.read(self.locals[function.result].0, result);
                    result_address
                        .into_iter()
                        .for_each(|address| self.write(Spot::Memory(address, 0), result, &std::mem::take(&mut leaves)));
                    self.ins().return_(&leaves);
                }
                Exit::Unreachable => self.trap(),
            }
        }
    }

    /// Counts the code that `emit` makes towards a match.
    fn attributed<T>(&mut self, origin: Option<MatchId>, emit: impl FnOnce(&mut Self) -> T) -> T {
        self.blaming(origin.map(Blame::Match), emit)
    }

    pub(super) fn is_signed(&self, layout: LayoutId) -> bool {
        self.layouts[layout].int().is_some_and(|int| int.0.is_signed())
    }

    fn instr(&mut self, instr: &Instr) {
        if self.bulky_instr(instr) {
            return;
        }
        if let Op::Copy = instr.op {
            let values: smallvec::SmallVec<[Leaves; 2]> = instr.args.iter().map(|arg| self.operand(arg).0).collect();
            return instr
                .dests
                .iter()
                .zip(values)
                .for_each(|(&dest, leaves)| self.write(self.locals[dest].0, self.locals[dest].1.layout, &leaves));
        }
        let dest = instr.dests.first().map(|&dest| (self.locals[dest].0, self.locals[dest].1.layout));
        let leaves = match dest {
            Some((_, layout)) if let Some(leaves) = self.value(&instr.op, &instr.args, layout) => leaves,
            _ => self.effect(&instr.op, &instr.args),
        };
        dest.into_iter().for_each(|(spot, layout)| self.write(spot, layout, &leaves));
    }

    pub(super) fn place_for_writing(&mut self, operand: &Operand) -> (Spot, LayoutId) {
        self.resolve(operand.place().expect("only a place is written to"), Access::Write)
    }

    /// Stores a value, and returns the old one.
    fn exchange(&mut self, place: &Operand, value: &Operand) -> (Leaves, LayoutId) {
        let ((value, _), (spot, layout)) = (self.operand(value), self.place_for_writing(place));
        let old = self.read(spot, layout);
        self.write(spot, layout, &value);
        (old, layout)
    }

    /// The result of an operation that has one of this layout.
    fn value(&mut self, op: &Op, args: &[Operand], layout: LayoutId) -> Option<Leaves> {
        let leaves = &self.layouts[layout].leaves;
        let scalar = match *op {
            Op::Aggregate(variant) => return Some(self.aggregate(layout, variant, args)),
            Op::Call(callee) => return Some(self.call(callee, args, layout)),
            Op::CallIndirect => return Some(self.call_indirect(args, layout)),
            Op::Lookup(ref lookup) => {
                return Some(self.attributed(lookup.origin, |emitter| emitter.lookup(lookup, args, layout)));
            }
            Op::Entry(ref values) => return Some(self.entry(values, &args[0], layout)),
            Op::Buffer(op) => return Some(self.buffer_op(op, args)),
            Op::Native(address) => {
                // A slice is passed without its owner.
                let words: Leaves = args.iter().flat_map(|arg| self.operand(arg).0.into_iter().take(2)).collect();
                let result = self.native(address as *const (), &words);
                return Some(leaves.iter().map(|&leaf| self.reinterpret(result, type_of(leaf))).collect());
            }
            Op::Exchange => return Some(self.exchange(&args[0], &args[1]).0),
            Op::Select => {
                let (condition, [(yes, _), (no, _)]) =
                    (self.scalar(&args[0]), [1, 2].map(|side| self.operand(&args[side])));
                return Some(yes.into_iter().zip(no).map(|(yes, no)| self.ins().select(condition, yes, no)).collect());
            }
            Op::Pointer => {
                let (spot, target) = self.place_for_writing(&args[0]);
                if let Kind::MutView(_) = self.layouts[layout].kind {
                    return Some(self.read(spot, target));
                }
                self.address(spot, target)
            }
            Op::Tag | Op::RawTag => {
                let (spot, layout) = self.spot(&args[0]);
                self.tag(spot, layout)
            }
            Op::Length => match self.spot(&args[0]) {
                (spot, layout) if let Kind::Buffer(..) = self.layouts[layout].kind => {
                    let buffer = self.handle(spot);
                    self.buffer_length(buffer, layout)
                }
                (spot, _) => self.read_leaf(spot, Leaf::int(VIEW_LENGTH, 8)),
            },
            Op::Capacity => {
                let buffer = self.scalar(&args[0]);
                self.load(buffer, BUFFER_CAPACITY)
            }
            Op::IsUnique => {
                let buffer = self.scalar(&args[0]);
                let count = self.load(buffer, 0);
                self.compare_with(IntCC::Equal, count, 1)
            }
            Op::Box => self.new_box(&args[0]),
            Op::Sequence => self.new_buffer(self.layouts.element(layout), args),
            Op::Peek => self.peek(&args[0], &args[1]),
            Op::IsText(ref text, origin) => self.attributed(origin, |emitter| emitter.is_text(&args[0], text)),
            Op::Address(function) => self.address_of(Routine::Function(function)),
            Op::ReadContext(slot) => self.read_context(slot.offset()),
            Op::ReceiveWord => self.receive_word(&args[0]),
            _ => self.arithmetic(op, args, type_of(*leaves.first()?), self.is_signed(layout))?,
        };
        Some([scalar][..].into())
    }

    fn effect(&mut self, op: &Op, args: &[Operand]) -> Leaves {
        match *op {
            Op::Buffer(op) => return self.buffer_op(op, args),
            Op::Store => {
                let ((value, _), (spot, layout)) = (self.operand(&args[1]), self.place_for_writing(&args[0]));
                self.write(spot, layout, &value);
            }
            Op::Replace => {
                let (old, layout) = self.exchange(&args[0], &args[1]);
                let old = self.hold(&old, layout);
                self.release(old, layout, &[]);
            }
            Op::Keep => {}
            Op::Retain => {
                let (spot, layout) = self.spot(&args[0]);
                self.retain(spot, layout);
            }
            Op::Release(ref except) => {
                let (spot, layout) = self.spot(&args[0]);
                self.release(spot, layout, &except.iter().map(|path| &path[..]).collect::<Vec<_>>());
            }
            Op::CheckIndex => {
                let [index, length] = [0, 1].map(|arg| self.scalar(&args[arg]));
                let is_outside = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, index, length);
                self.fault_if(is_outside, Check::Index, &args[2], &[index, length]);
            }
            Op::CheckRange => {
                let [start, end, length] = [0, 1, 2].map(|arg| self.scalar(&args[arg]));
                for (low, high) in [(start, end), (end, length)] {
                    let is_wrong = self.ins().icmp(IntCC::UnsignedGreaterThan, low, high);
                    self.fault_if(is_wrong, Check::Range, &args[3], &[start, end, length]);
                }
            }
            Op::WriteContext(slot) => {
                let value = self.scalar(&args[0]);
                self.write_context(slot.offset(), value);
            }

            Op::Count(address) => {
                let address = self.word(address as u64);
                self.increment(address, 0, 1);
            }
            Op::SendWord => self.send_word(&args[0]),
            Op::ClearWire => {
                if let Some(site) = args.first() {
                    let [cursor, length] = [offset_of!(Wire, cursor), offset_of!(Wire, length)]
                        .map(|field| self.read_context(WIRE + field));
                    let is_unread = self.ins().icmp(IntCC::NotEqual, cursor, length);
                    self.fault_if(is_unread, Check::Crossing, site, &[]);
                }
                // Cranelift remembers only the last store, and a send needs the length next.
                let zero = self.word(0);
                [offset_of!(Wire, cursor), offset_of!(Wire, length)]
                    .into_iter()
                    .for_each(|field| self.write_context(WIRE + field, zero));
            }
            _ => unreachable!("{op:?} has a result"),
        }
        Leaves::new()
    }

    fn tick(&mut self, rounds: i128, site: &Operand) {
        let context = self.context();
        let fuel = self.increment(context, offset_of!(Context, fuel) as u32, -rounds);
        let is_spent = self.compare_with(IntCC::SignedLessThanOrEqual, fuel, 0);
        self.rarely(is_spent, |emitter| {
            let site = emitter.scalar(site);
            emitter.native(natives::refuel as *const (), &[site]);
        });
    }

    /// Adds to a word in memory, and returns the sum.
    fn increment(&mut self, address: Value, offset: u32, amount: i128) -> Value {
        let old = self.load(address, offset);
        let new = self.add(old, amount);
        self.store(address, offset, new);
        new
    }

    fn send_word(&mut self, word: &Operand) {
        let [length, capacity] =
            [offset_of!(Wire, length), offset_of!(Wire, capacity)].map(|field| self.read_context(WIRE + field));
        let is_full = self.ins().icmp(IntCC::Equal, length, capacity);
        self.rarely(is_full, |emitter| {
            emitter.native(natives::grow_wire as *const (), &[]);
        });
        let (address, word) = (self.advance_wire(offset_of!(Wire, length), length), self.scalar(word));
        self.store(address, 0, word);
    }

    fn receive_word(&mut self, site: &Operand) -> Value {
        let [cursor, length] =
            [offset_of!(Wire, cursor), offset_of!(Wire, length)].map(|field| self.read_context(WIRE + field));
        let is_at_end = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, cursor, length);
        self.fault_if(is_at_end, Check::Wire, site, &[]);
        let address = self.advance_wire(offset_of!(Wire, cursor), cursor);
        self.load(address, 0)
    }

    /// The address of the word at `position`, after which the field that holds that is moved on.
    fn advance_wire(&mut self, field: usize, position: Value) -> Value {
        let (next, words, offset) =
            (self.add(position, 1), self.read_context(WIRE + offset_of!(Wire, words)), self.scale(position, 8));
        self.write_context(WIRE + field, next);
        self.ins().iadd(words, offset)
    }
}

impl Slot {
    fn offset(self) -> usize {
        match self {
            Self::Handler => offset_of!(Context, handler),
            Self::Unwinding => offset_of!(Context, unwinding),
        }
    }
}
