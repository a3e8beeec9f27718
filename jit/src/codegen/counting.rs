//! Allocating, counting and freeing, inline.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use matchc::plan::Switch;
use matchc::{Edge, Interval, Key, Steps};

use super::Routine;
use super::emit::Emitter;
use super::place::Spot;
use crate::Allocator;
use crate::layout::{Field, Kind, LayoutId, VIEW_OWNER};
use crate::mir::{Operand, Projection};
use crate::runtime::heap::{BOX_VALUE, Heap, LARGEST_SMALL};
use crate::runtime::{Context, natives};

pub(super) const FREE_LISTS: usize = offset_of!(Context, heap) + offset_of!(Heap, free);

/// A value with more boxes and buffers than this is counted by a routine of its own.
const MOST_INLINE: usize = 2;

impl Emitter<'_> {
    pub(super) fn box_size(&self, value: LayoutId) -> usize {
        (BOX_VALUE + self.layouts[value].size).next_multiple_of(8) as usize
    }

    /// A new object with a count of one.
    pub(super) fn allocate(&mut self, size: usize) -> Value {
        let object = if size > LARGEST_SMALL as usize {
            let size = self.word(size as u64);
            self.native(natives::allocate as *const (), &[size])
        } else {
            let first = self.read_context(FREE_LISTS + size);
            let [object] = self.either(first, |emitter, has_one| {
                if has_one {
                    return [first];
                }
                emitter.cold();
                let bytes = emitter.word(size as u64);
                emitter.call_slow_path(Routine::Refill, &[bytes]);
                [emitter.read_context(FREE_LISTS + size)]
            });
            let next = self.load(object, 0);
            self.write_context(FREE_LISTS + size, next);
            object
        };
        let one = self.word(1);
        self.store(object, 0, one);
        object
    }

    pub(super) fn free(&mut self, object: Value, size: usize) {
        let bytes = self.word(size as u64);
        if size > LARGEST_SMALL as usize || self.shared.options.allocator == Allocator::System {
            self.native(natives::free as *const (), &[object, bytes]);
        } else {
            self.push_free(object, bytes);
        }
    }

    pub(super) fn push_free(&mut self, object: Value, size: Value) {
        let context = self.context();
        let list = self.ins().iadd(context, size);
        let next = self.load(list, FREE_LISTS as u32);
        self.store(object, 0, next);
        self.store(list, FREE_LISTS as u32, object);
    }

    pub(super) fn new_box(&mut self, value: &Operand) -> Value {
        let (leaves, layout) = self.operand(value);
        let object = self.allocate(self.box_size(layout));
        self.write(Spot::Memory(object, BOX_VALUE), layout, &leaves);
        object
    }

    /// The box at `spot`, which is replaced by a copy first if it is shared.
    pub(super) fn unshare_box(&mut self, spot: Spot, value: LayoutId) -> Value {
        let object = self.handle(spot);
        self.replace_if_shared(spot, None, Routine::UnshareBox(value), &[object])
    }

    /// The handle at `spot`. It is `args[0]`, unless that is shared or full and the routine makes another.
    pub(super) fn replace_if_shared(
        &mut self,
        spot: Spot,
        is_full: Option<Value>,
        routine: Routine,
        args: &[Value],
    ) -> Value {
        let [slow, done] = [(); 2].map(|()| self.builder.create_block());
        let count = self.load(args[0], 0);
        for is_unfit in [self.compare_with(IntCC::NotEqual, count, 1)].into_iter().chain(is_full) {
            let next = self.builder.create_block();
            self.ins().brif(is_unfit, slow, &[], next, &[]);
            self.enter(next);
        }
        self.jump(done, &args[..1]);
        self.enter(slow);
        self.cold();
        self.call_slow_path(routine, args);
        let [new] = self.read_operands();
        self.set_handle(spot, new);
        self.jump(done, &[new]);
        let handle = self.builder.append_block_param(done, I64);
        self.enter(done);
        // Otherwise the handle and its variable would each take a register.
        if let Spot::Registers(..) = spot {
            self.set_handle(spot, handle);
        }
        handle
    }

    /// How many boxes and buffers a value can hold directly, in all its variants together.
    fn handles(&self, layout: LayoutId) -> usize {
        let total = |fields: &mut dyn Iterator<Item = &Field>| {
            fields
                .filter(|field| self.layouts[field.layout].is_counted)
                .take(MOST_INLINE + 1)
                .map(|field| self.handles(field.layout))
                .sum()
        };
        match &self.layouts[layout].kind {
            Kind::Record(fields) => total(&mut fields.iter()),
            Kind::Enum(_, variants) => total(&mut variants.iter().flatten()),
            _ => self.layouts[layout].is_counted.into(),
        }
    }

    /// The object whose count a box, a buffer or a view holds.
    fn counted_object(&mut self, spot: Spot, layout: LayoutId) -> Option<Value> {
        match self.layouts[layout].kind {
            Kind::Box(_) | Kind::Buffer(..) => Some(self.handle(spot)),
            Kind::View(_) => Some(self.read_leaf(spot, crate::layout::Leaf::int(VIEW_OWNER, 8))),
            _ => None,
        }
    }

    /// Runs `each` on every counted field of whichever variant the value is.
    pub(super) fn for_counted_fields(&mut self, spot: Spot, layout: LayoutId, each: fn(&mut Self, Spot, LayoutId)) {
        let layouts = self.layouts;
        let counted = |fields: &[Field]| -> Vec<(u32, LayoutId)> {
            fields
                .iter()
                .filter(|field| layouts[field.layout].is_counted)
                .map(|field| (field.offset, field.layout))
                .collect()
        };
        let Kind::Enum(_, variants) = &layouts[layout].kind else {
            return counted(layouts[layout].fields(0))
                .into_iter()
                .for_each(|(offset, field)| each(self, spot.moved(offset), field));
        };
        // Variants with the same counted fields share their code.
        let mut groups: crate::FxIndexSet<Vec<(u32, LayoutId)>> = [Vec::new()].into_iter().collect();
        let edges: Vec<(Key, Edge)> =
            (0..).zip(variants).map(|(key, fields)| (key, Edge::new(groups.insert_full(counted(fields)).0))).collect();
        let (tag, bounds) = (self.tag(spot, layout), Interval::new(0, variants.len() as Key - 1));
        let blocks: Vec<Block> = groups.iter().map(|_| self.builder.create_block()).collect();
        self.switch(tag, false, &Switch::even(&Steps::new(bounds, edges)), bounds, &blocks);
        for (fields, &block) in groups.iter().zip(&blocks).skip(1) {
            self.enter(block);
            fields.iter().for_each(|&(offset, field)| each(self, spot.moved(offset), field));
            self.jump(blocks[0], &[]);
        }
        self.enter(blocks[0]);
    }

    /// Changes the count that an object has. Threads that wrote to a constant's would fight for its cache line.
    pub(super) fn recount(&mut self, object: Value, count: Value, amount: i128) {
        let write = |emitter: &mut Self| {
            let new = emitter.add(count, amount);
            emitter.store(object, 0, new);
        };
        if !self.shared.is_threaded {
            return write(self);
        }
        let is_constant = self.compare_with(IntCC::SignedLessThan, count, 0);
        let [done, mortal] = self.fork(is_constant);
        self.enter(mortal);
        write(self);
        self.jump(done, &[]);
        self.enter(done);
    }

    pub(super) fn retain(&mut self, spot: Spot, layout: LayoutId) {
        if let Some(object) = self.counted_object(spot, layout) {
            let count = self.load(object, 0);
            self.recount(object, count, 1);
        } else if self.handles(layout) > MOST_INLINE {
            let value = self.pass(spot, layout);
            self.call_routine(Routine::Retain(layout), &value);
        } else {
            self.for_counted_fields(spot, layout, Self::retain);
        }
    }

    /// Gives up a value, except the parts at the end of the paths, which have been copied out.
    pub(super) fn release(&mut self, spot: Spot, layout: LayoutId, except: &[&[Projection]]) {
        let layouts = self.layouts;
        match (except.first().map(|path| path.first()), &layouts[layout].kind) {
            _ if !layouts[layout].is_counted => {}
            (None, _) => self.release_whole(spot, layout),
            (Some(Some(&Projection::Field { variant, .. })), _) => {
                for (field, index) in layouts[layout].fields(variant as usize).iter().zip(0..) {
                    let inside =
                        except.iter().filter_map(|path| path.strip_prefix(&[Projection::Field { variant, index }]));
                    self.release(spot.moved(field.offset), field.layout, &inside.collect::<Vec<_>>());
                }
            }
            (Some(Some(Projection::Unbox)), &Kind::Box(value)) => {
                let (object, inside): (Value, Vec<&[Projection]>) =
                    (self.handle(spot), except.iter().map(|path| &path[1..]).collect());
                self.give_up(object, |emitter, is_last| {
                    let contents = Spot::Memory(object, BOX_VALUE);
                    if !is_last {
                        return inside.iter().for_each(|path| emitter.retain_part(contents, value, path));
                    }
                    emitter.release(contents, value, &inside);
                    emitter.free(object, emitter.box_size(value));
                });
            }
            // All of it was taken, or a view of it, which has the reference now.
            (Some(_), _) => {}
        }
    }

    fn retain_part(&mut self, spot: Spot, layout: LayoutId, path: &[Projection]) {
        match path.split_first() {
            Some((&Projection::Field { variant, index }, rest)) => {
                let field = self.layouts[layout].fields(variant as usize)[index as usize];
                self.retain_part(spot.moved(field.offset), field.layout, rest);
            }
            Some((step @ Projection::Unbox, rest)) => {
                let object = self.handle(spot);
                self.retain_part(Spot::Memory(object, BOX_VALUE), step.apply(self.layouts, layout), rest);
            }
            _ => self.retain(spot, layout),
        }
    }

    /// Drops one reference to an object, and runs `then` with whether it was the last.
    fn give_up(&mut self, object: Value, mut then: impl FnMut(&mut Self, bool)) {
        let count = self.load(object, 0);
        let is_last = self.compare_with(IntCC::Equal, count, 1);
        self.either(is_last, |emitter, is_last| {
            if !is_last {
                emitter.recount(object, count, -1);
            }
            then(emitter, is_last);
            []
        });
    }

    pub(super) fn release_whole(&mut self, spot: Spot, layout: LayoutId) {
        let depth = |emitter: &mut Self| emitter.depth.unwrap_or_else(|| emitter.word(0));
        let Some(object) = self.counted_object(spot, layout) else {
            if self.handles(layout) <= MOST_INLINE {
                return self.for_counted_fields(spot, layout, Self::release_whole);
            }
            let mut args = self.pass(spot, layout);
            args.push(depth(self));
            self.call_routine(Routine::Release(layout), &args);
            return;
        };
        self.give_up(object, |emitter, is_last| {
            let routine = match emitter.layouts[layout].kind {
                _ if !is_last => return,
                Kind::Box(value) if !emitter.layouts[value].is_counted => {
                    return emitter.free(object, emitter.box_size(value));
                }
                Kind::Box(value) => Routine::DropBox(value),
                _ => Routine::DropBuffer(emitter.layouts.element(layout)),
            };
            let depth = depth(emitter);
            emitter.call_routine(routine, &[object, depth]);
        });
    }
}
