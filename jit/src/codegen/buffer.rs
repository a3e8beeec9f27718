//! Making and changing buffers.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Routine;
use super::emit::{Emitter, Leaves};
use super::place::Spot;
use crate::layout::LayoutId;
use crate::mir::{BufferOp, Operand};
use crate::runtime::heap::{BUFFER_CAPACITY, BUFFER_ELEMENTS, BUFFER_LENGTH, buffer_size};
use crate::runtime::natives;

impl Emitter<'_> {
    pub(super) fn new_buffer(&mut self, element: LayoutId, values: &[Operand]) -> Value {
        let size = self.layouts[element].size;
        let (buffer, length) =
            (self.allocate(buffer_size(size as usize, values.len())), self.word(values.len() as u64));
        [BUFFER_LENGTH, BUFFER_CAPACITY].into_iter().for_each(|field| self.store(buffer, field, length));
        for (value, index) in values.iter().zip(0..) {
            let (leaves, _) = self.operand(value);
            self.write(Spot::Memory(buffer, BUFFER_ELEMENTS + index * size), element, &leaves);
        }
        buffer
    }

    /// The buffer at `spot`, which is replaced first if it is shared or lacks room for `more` elements.
    pub(super) fn reserve(&mut self, spot: Spot, layout: LayoutId, more: Option<Value>) -> Value {
        let (buffer, routine) = (self.handle(spot), Routine::Reserve(self.layouts.element(layout)));
        let is_full = more.map(|more| {
            let [length, capacity] = [BUFFER_LENGTH, BUFFER_CAPACITY].map(|field| self.load(buffer, field));
            let room = self.ins().isub(capacity, length);
            self.ins().icmp(IntCC::UnsignedLessThan, room, more)
        });
        let more = more.unwrap_or_else(|| self.word(0));
        self.replace_if_shared(spot, is_full, routine, &[buffer, more])
    }

    fn address_in(&mut self, buffer: Value, index: Value, element: LayoutId) -> Value {
        let first = self.add(buffer, BUFFER_ELEMENTS.into());
        self.element_address(first, index, element)
    }

    pub(super) fn buffer_op(&mut self, op: BufferOp, args: &[Operand]) -> Leaves {
        let (spot, layout) = self.place_for_writing(&args[0]);
        let (buffer, element) = (self.handle(spot), self.layouts.element(layout));
        let size = self.layouts[element].size;
        let address = |emitter: &mut Self, index: &Operand| {
            let index = emitter.scalar(index);
            emitter.address_in(buffer, index, element)
        };
        let length = |emitter: &mut Self, known: Option<&Operand>| match known {
            Some(length) => emitter.scalar(length),
            None => emitter.load(buffer, BUFFER_LENGTH),
        };
        match op {
            BufferOp::Take => {
                let address = address(self, &args[1]);
                return self.read(Spot::Memory(address, 0), element);
            }
            BufferOp::Reserve => {
                let more = args
                    .get(1)
                    .filter(|more| !matches!(more, Operand::Const(it) if it.int(self.layouts) == Some(0)))
                    .map(|more| self.scalar(more));
                self.reserve(spot, layout, more);
            }
            BufferOp::Push => {
                let (length, capacity) = (length(self, args.get(2)), self.load(buffer, BUFFER_CAPACITY));
                let (is_full, one) = (self.ins().icmp(IntCC::Equal, length, capacity), self.word(1));
                let buffer = self.replace_if_shared(spot, Some(is_full), Routine::Reserve(element), &[buffer, one]);
                let (address, (leaves, _)) = (self.address_in(buffer, length, element), self.operand(&args[1]));
                self.write(Spot::Memory(address, 0), element, &leaves);
                let longer = self.add(length, 1);
                self.store(buffer, BUFFER_LENGTH, longer);
            }
            BufferOp::Pop => {
                let length = length(self, args.get(1));
                let (last, buffer) = (self.add(length, -1), self.reserve(spot, layout, None));
                self.store(buffer, BUFFER_LENGTH, last);
                let address = self.address_in(buffer, last, element);
                return self.read(Spot::Memory(address, 0), element);
            }
            BufferOp::Put => {
                let (address, (leaves, _)) = (address(self, &args[1]), self.operand(&args[2]));
                self.write(Spot::Memory(address, 0), element, &leaves);
            }
            BufferOp::SetLength => {
                let length = self.scalar(&args[1]);
                self.store(buffer, BUFFER_LENGTH, length);
            }
            BufferOp::Move | BufferOp::CopyFrom => {
                let (to, from, count) = match args {
                    [_, from, to, count] => (address(self, to), address(self, from), self.scalar(count)),
                    _ => {
                        let (source, _) = self.operand(&args[2]);
                        (address(self, &args[1]), source[0], source[1])
                    }
                };
                let bytes = self.scale(count, size);
                self.native(natives::move_bytes as *const (), &[to, from, bytes]);
            }
        }
        Leaves::new()
    }
}
