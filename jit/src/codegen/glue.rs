//! The routines that no source function stands behind.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{ExceptionTableData, ExceptionTableItem, InstBuilder, Signature, Value};
use cranelift_codegen::isa::CallConv;

use super::Routine;
use super::emit::Emitter;
use super::place::Spot;
use crate::Allocator;
use crate::layout::LayoutId;
use crate::runtime::heap::{BOX_VALUE, BUFFER_CAPACITY, BUFFER_ELEMENTS, BUFFER_LENGTH, LARGEST_SMALL, SLACK};
use crate::runtime::{Context, natives};

/// An object that lies deeper than this in a value that is being dropped waits for the outermost drop to
/// finish. So a chain of any length is dropped in a small, fixed amount of stack.
pub(super) const DEEPEST_DROP: usize = 48;

impl Emitter<'_> {
    pub(super) fn glue(&mut self, routine: Routine, mut params: &[Value]) {
        match routine {
            Routine::Function(_) => unreachable!("it has MIR"),
            Routine::Trampoline => return self.trampoline(params[0], params[1]),
            Routine::Retain(layout) => {
                let value = self.receive(&mut params, layout);
                self.for_counted_fields(value, layout, Self::retain);
            }
            Routine::Release(layout) => {
                let value = self.receive(&mut params, layout);
                self.depth = Some(self.add(params[0], 1));
                self.for_counted_fields(value, layout, Self::release_whole);
                self.drop_deferred_if_outermost(params[0]);
            }
            Routine::DropBox(value) => self.drop_object(routine, params, |emitter, object| {
                emitter.release_inline(Spot::Memory(object, BOX_VALUE), value);
                emitter.free(object, emitter.box_size(value));
            }),
            Routine::DropBuffer(element) if !self.layouts[element].is_counted => self.free_buffer(params[0], element),
            Routine::DropBuffer(element) => self.drop_object(routine, params, |emitter, buffer| {
                emitter.for_elements(buffer, element, Self::release_inline);
                emitter.free_buffer(buffer, element);
            }),
            Routine::DropDeferred => self.drop_deferred(),
            Routine::Raise => _ = self.native(natives::raise as *const (), params),
            Routine::Refill => {
                let [size] = self.read_operands();
                self.native(natives::refill as *const (), &[size]);
            }
            Routine::UnshareBox(value) => {
                let [shared] = self.read_operands();
                let (old, new) = (Spot::Memory(shared, BOX_VALUE), self.allocate(self.box_size(value)));
                let leaves = self.read(old, value);
                self.write(Spot::Memory(new, BOX_VALUE), value, &leaves);
                self.retain(old, value);
                let count = self.load(shared, 0);
                self.recount(shared, count, -1);
                self.write_operands(&[new]);
            }
            Routine::Reserve(element) => {
                let [old, more] = self.read_operands();
                let (count, size) = (self.load(old, 0), self.word(self.layouts[element].size.into()));
                let new = self.native(natives::reserve as *const (), &[old, size, more]);
                if self.layouts[element].is_counted {
                    let was_shared = self.compare_with(IntCC::NotEqual, count, 1);
                    self.rarely(was_shared, |emitter| emitter.for_elements(new, element, Self::retain));
                }
                self.write_operands(&[new]);
            }
        }
        self.ins().return_(&[]);
    }

    /// Releases a value here, however many fields it has.
    fn release_inline(&mut self, spot: Spot, layout: LayoutId) {
        use crate::layout::Kind::{Enum, Record};
        if let Record(_) | Enum(..) = self.layouts[layout].kind {
            self.for_counted_fields(spot, layout, Self::release_whole)
        } else {
            self.release_whole(spot, layout)
        }
    }

    fn for_elements(&mut self, buffer: Value, element: LayoutId, each: fn(&mut Self, Spot, LayoutId)) {
        let (first, length) = (self.add(buffer, BUFFER_ELEMENTS.into()), self.load(buffer, BUFFER_LENGTH));
        self.for_each(first, length, self.layouts[element].size, |emitter, address| {
            each(emitter, Spot::Memory(address, 0), element)
        });
    }

    fn free_buffer(&mut self, buffer: Value, element: LayoutId) {
        let capacity = self.load(buffer, BUFFER_CAPACITY);
        let bytes = self.scale(capacity, self.layouts[element].size);
        let padded = self.add(bytes, (BUFFER_ELEMENTS + SLACK + 7).into());
        let size = self.ins().band_imm_s(padded, -8);
        let is_pooled = self.compare_with(
            IntCC::UnsignedLessThanOrEqual,
            size,
            if self.shared.options.allocator == Allocator::Pooled { LARGEST_SMALL.into() } else { 0 },
        );
        self.either(is_pooled, |emitter, is_pooled| {
            if is_pooled {
                emitter.push_free(buffer, size);
            } else {
                emitter.native(natives::free as *const (), &[buffer, size]);
            }
            []
        });
    }

    fn drop_object(&mut self, routine: Routine, params: &[Value], drop: impl FnOnce(&mut Self, Value)) {
        let (object, depth) = (params[0], params[1]);
        let is_too_deep = self.compare_with(IntCC::UnsignedGreaterThanOrEqual, depth, DEEPEST_DROP as i128);
        let [later, now] = self.fork(is_too_deep);
        self.enter(later);
        self.cold();
        let again = self.address_of(routine);
        self.native(natives::defer_drop as *const (), &[object, again]);
        self.ins().return_(&[]);
        self.enter(now);
        self.depth = Some(self.add(depth, 1));
        drop(self, object);
        self.drop_deferred_if_outermost(depth);
    }

    fn drop_deferred_if_outermost(&mut self, depth: Value) {
        let waiting = self.read_context(offset_of!(Context, deferred_count));
        self.rarely(waiting, |emitter| {
            let is_outermost = emitter.compare_with(IntCC::Equal, depth, 0);
            emitter.rarely(is_outermost, |emitter| {
                emitter.call_routine(Routine::DropDeferred, &[]);
            });
        });
    }

    fn drop_deferred(&mut self) {
        let round = self.builder.create_block();
        self.jump(round, &[]);
        self.builder.switch_to_block(round);
        let (object, [routine], depth) =
            (self.native(natives::next_deferred as *const (), &[]), self.read_operands(), self.word(1));
        let signature =
            self.builder.import_signature(self.shared.signature(Routine::DropBox(LayoutId::new(0)), CallConv::Tail));
        self.ins().call_indirect(signature, routine, &[object, depth]);
        let (waiting, done) = (self.read_context(offset_of!(Context, deferred_count)), self.builder.create_block());
        self.ins().brif(waiting, round, &[], done, &[]);
        self.enter(done);
    }

    /// Calls `function` in such a way that the runtime can return from it at any depth, by the exception edge.
    fn trampoline(&mut self, context: Value, function: Value) {
        // To the host the pinned register is one that a callee preserves.
        let saved = self.context();
        self.ins().set_pinned_reg(context);
        let [calling, returned, faulted] = [(); 3].map(|()| self.builder.create_block());
        let landing = [
            self.ins().get_stack_pointer(I64),
            self.ins().get_frame_pointer(I64),
            self.ins().get_exception_handler_address(I64, calling, 0),
        ];
        landing
            .into_iter()
            .zip(0..)
            .for_each(|(word, index)| self.store(context, offset_of!(Context, landing) as u32 + 8 * index, word));
        self.jump(calling, &[]);
        self.enter(calling);
        let signature = self.builder.import_signature(Signature::new(CallConv::Tail));
        let dfg = &mut self.builder.func.dfg;
        let table = ExceptionTableData::new(
            signature,
            dfg.block_call(returned, &[]),
            [ExceptionTableItem::Default(dfg.block_call(faulted, &[]))],
        );
        let table = dfg.exception_tables.push(table);
        self.ins().try_call_indirect(function, &[], table);
        for block in [returned, faulted] {
            self.enter(block);
            self.ins().set_pinned_reg(saved);
            self.ins().return_(&[]);
        }
    }
}
