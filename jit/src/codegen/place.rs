//! Where values live, and reading and writing them there.

use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, StackSlot, StackSlotData, StackSlotKind, Type, Value, condcodes::IntCC};
use cranelift_frontend::Variable;
use smallvec::SmallVec;

use super::emit::{Emitter, Leaves, TRUSTED, type_of};
use crate::layout::{Kind, LayoutId, Leaf, Tag};
use crate::mir::{Local, Operand, Place, Projection, Role};
use crate::runtime::heap::{BOX_VALUE, BUFFER_ELEMENTS, BUFFER_LENGTH};

index_vec::define_index_type! {
    pub(super) struct RegistersId = u32;
}

/// A value whose leaves are not in memory.
pub(super) struct Registers {
    layout: LayoutId,
    leaves: SmallVec<[Register; 4]>,
}

#[derive(Clone, Copy)]
pub(super) enum Register {
    Variable(Variable),
    /// It is written once, before any read.
    Value(Option<Value>),
}

/// Where a value is. The numbers are offsets.
#[derive(Clone, Copy)]
pub(super) enum Spot {
    Registers(RegistersId, u32),
    Stack(StackSlot, u32),
    Memory(Value, u32),
    /// A view that is stored nowhere.
    View([Value; 3]),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    /// Every box and buffer on the way is unshared first.
    Write,
}

impl Spot {
    pub(super) fn moved(self, by: u32) -> Self {
        match self {
            Self::Registers(id, offset) => Self::Registers(id, offset + by),
            Self::Stack(slot, offset) => Self::Stack(slot, offset + by),
            Self::Memory(address, offset) => Self::Memory(address, offset + by),
            Self::View(_) => self,
        }
    }
}

const WORD: Leaf = Leaf::int(0, 8);

impl Emitter<'_> {
    pub(super) fn new_registers(&mut self, layout: LayoutId, make: impl Fn(&mut Self, Leaf) -> Register) -> Spot {
        let leaves = self.layouts[layout].leaves.iter().map(|&leaf| make(self, leaf)).collect();
        Spot::Registers(self.registers.push(Registers { layout, leaves }), 0)
    }

    pub(super) fn new_variables(&mut self, layout: LayoutId) -> Spot {
        self.new_registers(layout, |emitter, leaf| Register::Variable(emitter.builder.declare_var(variable_type(leaf))))
    }

    pub(super) fn new_slot(&mut self, layout: LayoutId) -> Spot {
        let size = self.layouts[layout].size.next_multiple_of(8).max(8);
        Spot::Stack(self.builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, size, 3)), 0)
    }

    /// The address of a value. One in registers is copied to the stack.
    pub(super) fn address(&mut self, spot: Spot, layout: LayoutId) -> Value {
        match spot {
            Spot::Stack(slot, offset) => self.ins().stack_addr(I64, slot, offset as i32),
            Spot::Memory(address, offset) => self.add(address, offset.into()),
            Spot::Registers(..) | Spot::View(_) => {
                let leaves = self.read(spot, layout);
                self.spill(&leaves, layout)
            }
        }
    }

    pub(super) fn spill(&mut self, leaves: &[Value], layout: LayoutId) -> Value {
        let slot = self.new_slot(layout);
        self.write(slot, layout, leaves);
        self.address(slot, layout)
    }

    pub(super) fn resolve(&mut self, place: &Place, access: Access) -> (Spot, LayoutId) {
        let (mut spot, variable) = self.locals[place.local];
        let mut layout = variable.layout;
        for (position, &step) in place.path.iter().enumerate() {
            let inner = step.apply(self.layouts, layout);
            let must_unshare = access == Access::Write && !(position == 0 && variable.role == Role::Unshared);
            spot = match (step, &self.layouts[layout].kind) {
                (Projection::Field { variant, index }, _) => {
                    spot.moved(self.layouts[layout].fields(variant as usize)[index as usize].offset)
                }
                (Projection::Deref, Kind::MutView(_)) => spot,
                (Projection::Deref, _) => Spot::Memory(self.handle(spot), 0),
                (Projection::Unbox, _) => Spot::Memory(
                    if must_unshare { self.unshare_box(spot, inner) } else { self.handle(spot) },
                    BOX_VALUE,
                ),
                (Projection::Elements, _) => {
                    let buffer = if must_unshare { self.reserve(spot, layout, None) } else { self.handle(spot) };
                    Spot::View([self.add(buffer, BUFFER_ELEMENTS.into()), self.buffer_length(buffer, layout), buffer])
                }
                (Projection::Nth(index), _) => {
                    let first = self.handle(spot);
                    Spot::Memory(self.add(first, i128::from(index) * i128::from(self.layouts[inner].size)), 0)
                }
                (Projection::Index(index), _) => {
                    let (first, index) = (self.handle(spot), self.local(index));
                    Spot::Memory(self.element_address(first, index, inner), 0)
                }
                (Projection::Window(start, length), _) => {
                    let (view, start) = (self.read(spot, layout), self.local(start));
                    Spot::View([
                        self.element_address(view[0], start, self.layouts.element(layout)),
                        self.local(length),
                        view[2],
                    ])
                }
            };
            layout = inner;
        }
        (spot, layout)
    }

    pub(super) fn element_address(&mut self, first: Value, index: Value, element: LayoutId) -> Value {
        let offset = self.scale(index, self.layouts[element].size);
        self.ins().iadd(first, offset)
    }

    pub(super) fn buffer_length(&mut self, buffer: Value, layout: LayoutId) -> Value {
        if let Kind::Buffer(_, Some(length)) = self.layouts[layout].kind {
            self.word(length)
        } else {
            self.load(buffer, BUFFER_LENGTH)
        }
    }

    /// The first word of a box, a buffer, a view or a pointer.
    pub(super) fn handle(&mut self, spot: Spot) -> Value {
        self.read_leaf(spot, WORD)
    }

    pub(super) fn set_handle(&mut self, spot: Spot, handle: Value) {
        self.write_leaf(spot, WORD, handle);
    }

    pub(super) fn local(&mut self, local: Local) -> Value {
        let (spot, variable) = self.locals[local];
        self.read_leaf(spot, self.layouts[variable.layout].leaves[0])
    }

    pub(super) fn operand(&mut self, operand: &Operand) -> (Leaves, LayoutId) {
        match *operand {
            Operand::Const(constant) => {
                let bits = |leaf: Leaf| self.shared.module.constants.leaf(self.layouts, constant, leaf);
                let leaves: SmallVec<[(Leaf, u64); 4]> =
                    self.layouts[constant.layout].leaves.iter().map(|&leaf| (leaf, bits(leaf))).collect();
                (leaves.into_iter().map(|(leaf, bits)| self.constant(type_of(leaf), bits)).collect(), constant.layout)
            }
            Operand::Place(ref place) => {
                let (spot, layout) = self.resolve(place, Access::Read);
                (self.read(spot, layout), layout)
            }
        }
    }

    pub(super) fn scalar(&mut self, operand: &Operand) -> Value {
        self.operand(operand).0[0]
    }

    /// Where an operand is, without reading it.
    pub(super) fn spot(&mut self, operand: &Operand) -> (Spot, LayoutId) {
        if let Operand::Place(place) = operand {
            return self.resolve(place, Access::Read);
        }
        let (leaves, layout) = self.operand(operand);
        (self.hold(&leaves, layout), layout)
    }

    /// A spot that is only to be read.
    pub(super) fn hold(&mut self, leaves: &[Value], layout: LayoutId) -> Spot {
        let spot = self.new_registers(layout, |_, _| Register::Value(None));
        self.write(spot, layout, leaves);
        spot
    }

    pub(super) fn read(&mut self, spot: Spot, layout: LayoutId) -> Leaves {
        self.layouts[layout].leaves.iter().map(|&leaf| self.read_leaf(spot, leaf)).collect()
    }

    pub(super) fn write(&mut self, spot: Spot, layout: LayoutId, values: &[Value]) {
        self.layouts[layout].leaves.iter().zip(values).for_each(|(&leaf, &value)| self.write_leaf(spot, leaf, value));
    }

    /// The position of the register that holds a leaf, which may be only a part of it, and the whole of that.
    fn holder(&self, id: RegistersId, leaf: Leaf) -> (usize, Leaf) {
        let leaves = &self.layouts[self.registers[id].layout].leaves;
        let index = containing(leaves, leaf);
        (index, leaves[index])
    }

    fn register(&mut self, id: RegistersId, index: usize) -> Value {
        match self.registers[id].leaves[index] {
            Register::Variable(variable) => {
                let (held, leaf) =
                    (self.builder.use_var(variable), self.layouts[self.registers[id].layout].leaves[index]);
                if variable_type(leaf) == type_of(leaf) { held } else { self.narrow(held, type_of(leaf)) }
            }
            Register::Value(value) => value.expect("a value is written before it is read"),
        }
    }

    pub(super) fn read_leaf(&mut self, spot: Spot, leaf: Leaf) -> Value {
        match spot {
            Spot::View(words) => words[leaf.offset as usize / 8],
            Spot::Registers(id, offset) => {
                let (index, whole) = self.holder(id, leaf.moved(offset));
                let mut value = self.register(id, index);
                if leaf.offset + offset > whole.offset {
                    value = self.ins().ushr_imm_u(value, i64::from(8 * (leaf.offset + offset - whole.offset)));
                }
                self.reinterpret(value, type_of(leaf))
            }
            Spot::Stack(slot, offset) => {
                let address = self.ins().stack_addr(I64, slot, offset as i32);
                self.load_leaf(address, leaf, TRUSTED)
            }
            Spot::Memory(address, offset) => self.load_leaf(address, leaf.moved(offset), TRUSTED),
        }
    }

    fn write_leaf(&mut self, spot: Spot, leaf: Leaf, value: Value) {
        match spot {
            Spot::View(_) => unreachable!("a view is never assigned to in place"),
            Spot::Registers(id, offset) => {
                let (index, whole) = self.holder(id, leaf.moved(offset));
                let old = (leaf.size < whole.size).then(|| {
                    let (old, mask) = (
                        self.register(id, index),
                        u64::MAX >> (64 - 8 * leaf.size) << (8 * (leaf.offset + offset - whole.offset)),
                    );
                    let others = self.like(old, (!mask).into());
                    self.ins().band(old, others)
                });
                let value = self.merge(old, whole, leaf.moved(offset), value);
                match self.registers[id].leaves[index] {
                    Register::Variable(variable) => {
                        let held = self.reinterpret(value, variable_type(whole));
                        self.builder.def_var(variable, held);
                    }
                    Register::Value(_) => self.registers[id].leaves[index] = Register::Value(Some(value)),
                }
            }
            Spot::Stack(slot, offset) => {
                let address = self.ins().stack_addr(I64, slot, (offset + leaf.offset) as i32);
                self.store(address, 0, value);
            }
            Spot::Memory(address, offset) => self.store(address, offset + leaf.offset, value),
        }
    }

    /// Puts `value` at `part` of a leaf whose bits there are still zero.
    fn merge(&mut self, old: Option<Value>, whole: Leaf, part: Leaf, value: Value) -> Value {
        let mut value = self.reinterpret(value, type_of(whole));
        if part.offset > whole.offset {
            value = self.ins().ishl_imm_u(value, i64::from(8 * (part.offset - whole.offset)));
        }
        old.map_or(value, |old| self.ins().bor(old, value))
    }

    /// A record, or a variant, of these fields.
    pub(super) fn aggregate(&mut self, layout: LayoutId, variant: usize, fields: &[Operand]) -> Leaves {
        let layout = &self.layouts[layout];
        let mut parts: SmallVec<[(Leaf, Value); 8]> = SmallVec::new();
        match layout.kind {
            Kind::Enum(Tag::Direct(leaf), _) => parts.push((leaf, self.constant(type_of(leaf), variant as u64))),
            Kind::Enum(Tag::Niche { leaf, value, empty }, _) if variant == empty => {
                parts.push((leaf, self.constant(type_of(leaf), value)))
            }
            _ => {}
        }
        for (field, operand) in layout.fields(variant).iter().zip(fields) {
            parts.extend(
                self.layouts[field.layout]
                    .leaves
                    .iter()
                    .map(|leaf| leaf.moved(field.offset))
                    .zip(self.operand(operand).0),
            );
        }
        let mut leaves: SmallVec<[Option<Value>; 8]> = layout.leaves.iter().map(|_| None).collect();
        for (part, value) in parts {
            let index = containing(&layout.leaves, part);
            leaves[index] = Some(self.merge(leaves[index], layout.leaves[index], part, value));
        }
        leaves
            .into_iter()
            .zip(&layout.leaves)
            .map(|(value, &leaf)| value.unwrap_or_else(|| self.constant(type_of(leaf), 0)))
            .collect()
    }

    /// The index of a value's variant.
    pub(super) fn tag(&mut self, spot: Spot, layout: LayoutId) -> Value {
        let tag = match self.layouts[layout].kind {
            Kind::Enum(Tag::Direct(leaf), _) => self.read_leaf(spot, leaf),
            Kind::Enum(Tag::Niche { leaf, value, empty }, _) => {
                let bits = self.read_leaf(spot, leaf);
                self.compare_with(if empty == 1 { IntCC::Equal } else { IntCC::NotEqual }, bits, value.into())
            }
            _ => self.constant(I32, 0),
        };
        self.resize(tag, I32, false)
    }
}

/// A narrow number goes round a loop zero-extended, since it is mostly loaded so and then used as an index.
fn variable_type(leaf: Leaf) -> Type {
    if leaf.size < 4 { I64 } else { type_of(leaf) }
}

fn containing(leaves: &[Leaf], part: Leaf) -> usize {
    leaves.partition_point(|leaf| leaf.offset <= part.offset) - 1
}
