//! The small steps that everything else is built from.

use std::sync::Arc;

use matchc::plan::Switch;
use matchc::{Edge, Interval, Key, Steps};
use matchwood_frontend::Span;
use matchwood_frontend::typed::{BinaryOp, CompareOp, IntType, Ty, TyKind, Value};

use super::Builder;
use crate::FxIndexSet;
use crate::layout::{Layout, LayoutId};
use crate::mir::{Block, BlockId, Cases, Exit, Instr, Local, Op, Operand, Place, Role, Trace};
use crate::statics::Const;

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn local(&mut self, ty: Ty<'a>, role: Role) -> Local {
        let layout = self.layout(ty);
        self.function.add_local(layout, role)
    }

    pub(super) fn temporary(&mut self, ty: Ty<'a>) -> Local {
        self.local(ty, Role::Value)
    }

    pub(super) fn layout_id(&self, operand: &Operand) -> LayoutId {
        self.function.layout_of(&self.unit.layouts.layouts, operand)
    }

    pub(super) fn layout_of(&self, operand: &Operand) -> &Layout {
        &self.unit.layouts.layouts[self.layout_id(operand)]
    }

    pub(super) fn new_block(&mut self) -> BlockId {
        self.function.blocks.push(Block::default())
    }

    pub(super) fn assign<const N: usize>(&mut self, dest: Local, op: Op, args: [Operand; N]) {
        self.emit(Instr::new(Some(dest), op, args));
    }

    pub(super) fn effect<const N: usize>(&mut self, op: Op, args: [Operand; N]) {
        self.emit(Instr::new(None, op, args));
    }

    pub(super) fn emit(&mut self, mut instr: Instr) {
        if self.function.trace != Trace::NONE && instr.needs_trace() {
            instr.trace = self.unit.traces.at(self.id, self.origin.start);
        }
        self.function.blocks[self.block].instrs.push(instr);
    }

    pub(super) fn compute<const N: usize>(&mut self, ty: Ty<'a>, op: Op, args: [Operand; N]) -> Local {
        let dest = self.temporary(ty);
        self.assign(dest, op, args);
        dest
    }

    /// A copy of the operand in a variable of its own.
    pub(super) fn copy(&mut self, operand: Operand) -> Local {
        let dest = self.function.add_local(self.layout_id(&operand), Role::Value);
        self.assign(dest, Op::Copy, [operand]);
        dest
    }

    pub(super) fn store(&mut self, place: Place, value: Operand) {
        if place.path.is_empty() {
            self.assign(place.local, Op::Copy, [value])
        } else {
            self.effect(Op::Store, [place.into(), value])
        }
    }

    /// Ends the current block. What is emitted next is unreachable until something jumps to it.
    pub(super) fn end(&mut self, exit: Exit) {
        let next = self.new_block();
        self.end_and_enter(exit, next);
    }

    pub(super) fn end_and_enter(&mut self, exit: Exit, next: BlockId) {
        self.function.blocks[std::mem::replace(&mut self.block, next)].exit = exit;
    }

    pub(super) fn enter(&mut self, next: BlockId) {
        self.end_and_enter(Exit::Goto(next), next);
    }

    /// Goes on if the condition holds, and to `otherwise` if not.
    pub(super) fn require(&mut self, condition: Local, otherwise: BlockId) {
        let next = self.new_block();
        self.end_and_enter(Exit::Branch(condition, [next, otherwise]), next);
    }

    /// Ends the block with a jump to the target with this index. The last also takes any greater index.
    pub(super) fn select_block(&mut self, index: Local, count: usize, targets: &[BlockId]) {
        let mut distinct: FxIndexSet<BlockId> = FxIndexSet::default();
        let bounds = Interval::new(0, count.saturating_sub(1) as Key);
        let edges: Vec<(Key, Edge)> =
            (0..).zip(targets).map(|(key, &target)| (key, Edge::new(distinct.insert_full(target).0))).collect();
        self.end(match distinct.len() {
            0 => Exit::Unreachable,
            1 => Exit::Goto(targets[0]),
            _ => Exit::Switch(
                index,
                Arc::new(Cases { plan: Switch::even(&Steps::new(bounds, edges)), bounds, origin: None }),
                distinct.into_iter().collect(),
            ),
        });
    }

    /// Runs `each` in a block of its own for every variant that `is_wanted`. The others go straight on.
    pub(super) fn for_variants(
        &mut self,
        place: &Place,
        ty: Ty<'a>,
        is_wanted: impl Fn(&Self, usize) -> bool,
        mut each: impl FnMut(&mut Self, usize),
    ) {
        let (count, end) = (self.unit.program.variant_count(ty), self.new_block());
        let targets: Vec<BlockId> =
            (0..count).map(|variant| if is_wanted(self, variant) { self.new_block() } else { end }).collect();
        let tag = self.tag(place.clone().into());
        self.select_block(tag, count, &targets);
        for (variant, &target) in targets.iter().enumerate().filter(|(_, target)| **target != end) {
            self.block = target;
            each(self, variant);
            self.end_and_enter(Exit::Goto(end), end);
        }
        self.block = end;
    }

    pub(super) fn constant(&mut self, ty: Ty<'a>, value: Value<'_>) -> Const {
        let layout = self.layout(ty);
        self.unit.constants.of(&self.unit.layouts.layouts, layout, value)
    }

    pub(super) fn placeholder(&mut self, layout: LayoutId) -> Operand {
        Operand::Const(self.unit.constants.placeholder(&self.unit.layouts.layouts, layout))
    }

    pub(super) fn number(&mut self, ty: IntType, value: impl Into<i128>) -> Operand {
        Operand::Const(self.constant(self.int_type(ty), Value::Int(value.into())))
    }

    pub(super) fn word(&mut self, value: u64) -> Operand {
        self.number(IntType::Usize, value)
    }

    pub(super) fn text(&mut self, text: &str) -> Operand {
        Operand::Const(self.constant(
            self.unit.program.types.shared(self.intern(TyKind::Str)),
            Value::Text(self.unit.program.keep_text(text)),
        ))
    }

    /// The source offset to blame for a fault at `span`.
    pub(super) fn site(&mut self, span: Span) -> Operand {
        self.site.map_or_else(|| self.number(IntType::U32, span.start), Operand::from)
    }

    pub(super) fn tick(&mut self, span: Span) {
        if self.unit.options.is_timed {
            let site = self.site(span);
            self.effect(Op::Tick, [site]);
        }
    }

    pub(super) fn tag(&mut self, value: Operand) -> Local {
        self.compute(self.int_type(IntType::U32), Op::Tag, [value])
    }

    pub(super) fn length(&mut self, sequence: Operand) -> Local {
        self.compute(self.int_type(IntType::Usize), Op::Length, [sequence])
    }

    pub(super) fn subtract(&mut self, a: Operand, b: Operand) -> Local {
        self.compute(self.int_type(IntType::Usize), Op::Binary(BinaryOp::Sub), [a, b])
    }

    pub(super) fn compare_scalars(&mut self, op: CompareOp, a: Operand, b: Operand) -> Local {
        self.compute(self.intern(TyKind::Bool), Op::Compare(op), [a, b])
    }

    pub(super) fn return_value(&mut self, value: Operand) {
        self.assign(self.function.result, Op::Copy, [value]);
        self.end(Exit::Return);
    }

    pub(super) fn option_of(&self, ty: Ty<'a>) -> Ty<'a> {
        let (program, id) = (&self.unit.program, self.unit.program.library_adt("Option"));
        self.intern(TyKind::Adt(id, program.adt(id).name, program.types.list(&[ty])))
    }
}
