//! The state of one routine's translation, and the small steps that the rest is built from.

use std::mem::offset_of;

use cranelift_codegen::entity::EntityRef;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F32, F64, I64};
use cranelift_codegen::ir::{self, Block, BlockArg, Inst, InstBuilder, MemFlagsData, Opcode, TrapCode, Type, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext};
use index_vec::IndexVec;
use matchc_cranelift::BuilderExt;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::place::{Registers, RegistersId, Spot};
use super::services::Services;
use super::{Blame, Routine, Shared};
use crate::layout::{Layouts, Leaf};
use crate::mir::Local;
use crate::runtime::{Check, Context};

/// A value, leaf by leaf.
pub(super) type Leaves = SmallVec<[Value; 4]>;

const OPERANDS: usize = offset_of!(Context, operands);

pub(super) const TRUSTED: MemFlagsData = MemFlagsData::trusted();

pub(super) const CONSTANT: MemFlagsData = TRUSTED.with_readonly();

pub(super) struct Emitter<'e> {
    pub(super) shared: &'e Shared<'e>,
    pub(super) layouts: &'e Layouts,
    pub(super) isa: &'e dyn TargetIsa,
    pub(super) builder: FunctionBuilder<'e>,
    pub(super) registers: IndexVec<RegistersId, Registers>,
    /// Where each variable of a MIR function lives, with its description.
    pub(super) locals: IndexVec<Local, (Spot, crate::mir::Variable)>,
    /// In a routine that drops something, how deep the recursion is.
    pub(super) depth: Option<Value>,
    pub(super) services: Services<'e>,
    /// What the code that is being made counts towards.
    blame: Option<Blame>,
    pub(super) callees: FxHashMap<Routine, ir::FuncRef>,

    /// The narrow numbers that are at hand as zero-extended words too.
    pub(super) extended: FxHashMap<Value, Value>,
}

pub(super) fn type_of(leaf: Leaf) -> Type {
    match (leaf.is_float, leaf.size) {
        (true, 4) => F32,
        (true, _) => F64,
        (false, size) => Type::int_with_byte_size(size as u16).unwrap_or(I64),
    }
}

/// Values are read whole, and Cranelift keeps a load even if nothing uses it.
fn remove_unused_loads(function: &mut ir::Function) {
    let mut is_used = vec![false; function.dfg.num_values()];
    let all = function.layout.blocks().flat_map(|block| function.layout.block_insts(block));
    let (mut reads, others): (Vec<Inst>, Vec<Inst>) = all.partition(|&inst| {
        matches!(function.dfg.insts[inst].opcode(), Opcode::Load | Opcode::Uload8 | Opcode::Uload16 | Opcode::Ireduce)
    });
    // A read that feeds another was made before it.
    reads.sort_unstable();
    for (inst, is_read) in others.into_iter().map(|it| (it, false)).chain(reads.into_iter().rev().map(|it| (it, true)))
    {
        if is_read && !is_used[function.dfg.first_result(inst).index()] {
            function.layout.remove_inst(inst);
        } else {
            function
                .dfg
                .inst_values(inst)
                .for_each(|value| is_used[function.dfg.resolve_aliases(value).index()] = true);
        }
    }
}

/// Methods that are the builder's.
macro_rules! forwarded {
    ($($name:ident($($param:ident: $ty:ty),*) $(-> $result:ty)?;)*) => {$(
        pub(super) fn $name(&mut self, $($param: $ty),*) $(-> $result)? {
            self.builder.$name($($param),*)
        }
    )*};
}

impl<'e> Emitter<'e> {
    forwarded! {
        enter(block: Block);
        constant(ty: Type, bits: u64) -> Value;
        word(value: u64) -> Value;
        like(like: Value, value: i128) -> Value;
        compare_with(condition: IntCC, value: Value, other: i128) -> Value;
        add(value: Value, amount: i128) -> Value;
        scale(value: Value, factor: u32) -> Value;
    }

    pub(super) fn type_of(&self, value: Value) -> Type {
        self.builder.type_of(value)
    }

    pub(super) fn new(
        shared: &'e Shared<'e>,
        function: &'e mut ir::Function,
        scratch: &'e mut FunctionBuilderContext,
        isa: &'e dyn TargetIsa,
    ) -> Self {
        let (builder, layouts) = (FunctionBuilder::new(function, scratch), &shared.module.layouts);
        let (registers, locals, callees, extended) = Default::default();
        let services = Services::new(shared, isa.default_call_conv());
        Self { shared, layouts, isa, builder, registers, locals, depth: None, services, blame: None, callees, extended }
    }

    pub(super) fn routine(mut self, routine: Routine) {
        let entry = self.builder.create_block();
        self.builder.append_block_params_for_function_params(entry);
        self.enter(entry);
        let params = self.builder.block_params(entry).to_vec();
        match routine {
            Routine::Function(id) => self.function(&self.shared.module.functions[id], &params),
            _ => self.glue(routine, &params),
        }
        self.builder.seal_all_blocks();
        remove_unused_loads(self.builder.func);
        self.builder.finalize(self.isa.frontend_config());
    }

    pub(super) fn ins(&mut self) -> FuncInstBuilder<'_, 'e> {
        self.builder.ins()
    }

    /// Marks the code that `emit` makes.
    pub(super) fn blaming<T>(&mut self, blame: Option<Blame>, emit: impl FnOnce(&mut Self) -> T) -> T {
        let before = std::mem::replace(&mut self.blame, blame);
        self.builder.set_srcloc(Blame::location(blame));
        let result = emit(self);
        self.blame = before;
        self.builder.set_srcloc(Blame::location(before));
        result
    }

    /// An integer, cut or extended.
    pub(super) fn resize(&mut self, value: Value, to: Type, is_signed: bool) -> Value {
        match self.extended.get(&value) {
            Some(&word) if !is_signed && self.type_of(value).bits() < to.bits() => self.narrow(word, to),
            _ => self.builder.resize(value, to, is_signed),
        }
    }

    /// The same bits as another scalar type, cut or zero-extended.
    pub(super) fn reinterpret(&mut self, value: Value, to: Type) -> Value {
        let from = self.type_of(value);
        if from == to {
            return value;
        }
        let bits = if from.is_float() { self.ins().bitcast(from.as_int(), MemFlagsData::new(), value) } else { value };
        let bits = self.resize(bits, to.as_int(), false);
        if to.is_float() { self.ins().bitcast(to, MemFlagsData::new(), bits) } else { bits }
    }

    pub(super) fn load(&mut self, address: Value, offset: u32) -> Value {
        self.ins().load(I64, TRUSTED, address, offset as i32)
    }

    pub(super) fn load_leaf(&mut self, address: Value, leaf: Leaf, flags: MemFlagsData) -> Value {
        self.builder.load_scalar(type_of(leaf), flags, address, leaf.offset as i32)
    }

    /// A word that is known to fit in an unsigned `ty`.
    pub(super) fn narrow(&mut self, word: Value, ty: Type) -> Value {
        let narrow = self.resize(word, ty, false);
        self.extended.insert(narrow, word);
        narrow
    }

    pub(super) fn store(&mut self, address: Value, offset: u32, value: Value) {
        self.ins().store(TRUSTED, value, address, offset as i32);
    }

    pub(super) fn context(&mut self) -> Value {
        self.ins().get_pinned_reg(I64)
    }

    pub(super) fn read_context(&mut self, offset: usize) -> Value {
        let context = self.context();
        self.load(context, offset as u32)
    }

    pub(super) fn write_context(&mut self, offset: usize, value: Value) {
        let context = self.context();
        self.store(context, offset as u32, value);
    }

    /// Hands words to cold code. As arguments they would need certain registers, and the hot path would pay for
    /// that in moves.
    pub(super) fn write_operands(&mut self, words: &[Value]) {
        (OPERANDS..).step_by(8).zip(words).for_each(|(offset, &word)| self.write_context(offset, word));
    }

    pub(super) fn read_operands<const N: usize>(&mut self) -> [Value; N] {
        std::array::from_fn(|index| self.read_context(OPERANDS + 8 * index))
    }

    /// The address of constant bytes.
    pub(super) fn table(&mut self, bytes: Vec<u8>) -> Value {
        self.services.table(&mut self.builder, bytes)
    }

    pub(super) fn jump(&mut self, block: Block, values: &[Value]) {
        let args: SmallVec<[BlockArg; 2]> = values.iter().map(|&value| value.into()).collect();
        self.ins().jump(block, &args);
    }

    /// Ends the block with a branch, and returns the blocks for true and for false.
    pub(super) fn fork(&mut self, condition: Value) -> [Block; 2] {
        let [yes, no] = [(); 2].map(|()| self.builder.create_block());
        self.ins().brif(condition, yes, &[], no, &[]);
        [yes, no]
    }

    /// `if condition { side(true) } else { side(false) }`. Each side yields the same kinds of value.
    pub(super) fn either<const N: usize>(
        &mut self,
        condition: Value,
        mut side: impl FnMut(&mut Self, bool) -> [Value; N],
    ) -> [Value; N] {
        let (blocks, join) = (self.fork(condition), self.builder.create_block());
        for (block, holds) in blocks.into_iter().zip([true, false]) {
            self.enter(block);
            let values = side(self, holds);
            for &value in values.iter().filter(|_| holds) {
                self.builder.append_block_param(join, self.type_of(value));
            }
            self.jump(join, &values);
        }
        self.enter(join);
        std::array::from_fn(|index| self.builder.block_params(join)[index])
    }

    /// Says that the current block hardly ever runs.
    pub(super) fn cold(&mut self) {
        self.builder.current_block().into_iter().for_each(|block| self.builder.set_cold_block(block));
    }

    /// Runs `slow`, out of line, if the condition holds.
    pub(super) fn rarely(&mut self, condition: Value, slow: impl FnOnce(&mut Self)) {
        let [rare, next] = self.fork(condition);
        self.enter(rare);
        self.cold();
        slow(self);
        self.jump(next, &[]);
        self.enter(next);
    }

    /// Runs `body` on each of `count` addresses that lie `stride` apart.
    pub(super) fn for_each(&mut self, first: Value, count: Value, stride: u32, body: impl FnOnce(&mut Self, Value)) {
        let (span, header) = (self.scale(count, stride), self.builder.create_block());
        let (end, address) = (self.ins().iadd(first, span), self.builder.append_block_param(header, I64));
        self.jump(header, &[first]);
        self.builder.switch_to_block(header);
        let has_more = self.ins().icmp(IntCC::NotEqual, address, end);
        let [round, done] = self.fork(has_more);
        self.enter(round);
        body(self, address);
        let next = self.add(address, stride.into());
        self.jump(header, &[next]);
        self.builder.seal_block(header);
        self.enter(done);
    }

    /// Ends the call with a fault if the condition holds.
    pub(super) fn fault_if(&mut self, condition: Value, check: Check, site: &crate::mir::Operand, details: &[Value]) {
        let [fault, next] = self.fork(condition);
        self.enter(fault);
        self.cold();
        self.write_operands(details);
        let (check, site) = (self.word(check as u64), self.scalar(site));
        let site = self.resize(site, I64, false);
        self.call_routine(Routine::Raise, &[check, site]);
        self.trap();
        self.enter(next);
    }

    pub(super) fn trap(&mut self) {
        self.ins().trap(TrapCode::unwrap_user(1));
    }
}
