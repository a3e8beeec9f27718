//! The invariants of the MIR, which debug builds check after each pass.

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use crate::layout::{Kind, LayoutId, Layouts};
use crate::mir::{BlockId, Exit, Function, Instr, Local, Op, Place, Projection};

/// Above this many blocks times variables, it is not checked that each has a value where it is read.
const MOST_TRACKED: usize = 1 << 24;

/// # Panics
///
/// In a debug build, if the pass has left the function malformed.
pub(super) fn validate(function: &Function, layouts: &Layouts, pass: &str) {
    if cfg!(debug_assertions)
        && let Err(problem) = (Validator { function, layouts }).function()
    {
        panic!("after {pass}, the MIR of `{}` is malformed: {problem}", function.name);
    }
}

struct Validator<'v> {
    function: &'v Function,
    layouts: &'v Layouts,
}

fn require(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.to_owned()) }
}

impl Validator<'_> {
    fn function(&self) -> Result<(), String> {
        let Function { blocks, locals, .. } = self.function;
        for block in blocks {
            let targets = block.exit.targets();
            require(targets.iter().all(|&it| it != Function::ENTRY && it < blocks.next_idx()), "a jump leads nowhere")?;
            require(block.exit.key().is_none_or(|key| self.is_int(locals[key].layout)), "a key is no integer")?;
            block
                .instrs
                .iter()
                .try_for_each(|instr| self.instr(instr).map_err(|problem| format!("{problem}, in {instr:?}")))?;
        }
        if blocks.len() * locals.len() <= MOST_TRACKED { self.values_come_first() } else { Ok(()) }
    }

    fn is_int(&self, layout: LayoutId) -> bool {
        self.layouts[layout].int().is_some()
    }

    fn instr(&self, instr: &Instr) -> Result<(), String> {
        instr.places().try_for_each(|place| self.place(place))?;
        let arg = |index: usize| self.function.layout_of(self.layouts, &instr.args[index]);
        let dest = |index: usize| self.function.locals[instr.dests[index]].layout;
        let fit = |a: LayoutId, b: LayoutId| self.layouts[a].leaves == self.layouts[b].leaves;
        require(!instr.dests.iter().any(|dest| self.function.params.contains(dest)), "a parameter is assigned to")?;
        require(!instr.mutates(0) || instr.args[0].place().is_some(), "a constant is changed")?;
        require(!self.changes_shared_elements(instr), "the elements of a `&[T]` are changed")?;
        let fits = match instr.op {
            Op::Copy => instr.dests.len() == instr.args.len() && (0..instr.args.len()).all(|it| fit(dest(it), arg(it))),
            _ if instr.dests.len() > 1 => false,
            Op::Store | Op::Replace | Op::Exchange | Op::Compare(_) => fit(arg(0), arg(1)),
            Op::Aggregate(variant) => {
                let fields = self.layouts[dest(0)].fields(variant);
                fields.len() == instr.args.len()
                    && fields.iter().enumerate().all(|(it, field)| fit(field.layout, arg(it)))
            }
            Op::Binary(op) | Op::Checked(op) => fit(dest(0), arg(0)) && (op.is_shift() || fit(arg(0), arg(1))),
            Op::Select => self.is_int(arg(0)) && fit(dest(0), arg(1)) && fit(dest(0), arg(2)),
            Op::Length => matches!(self.layouts[arg(0)].kind, Kind::Buffer(..) | Kind::View(_) | Kind::MutView(_)),
            Op::CheckIndex | Op::CheckRange => (0..instr.args.len()).all(|it| self.is_int(arg(it))),
            _ => true,
        };
        require(fits, "the operands do not fit")
    }

    /// Only a buffer can be unshared, so a write to elements must reach them through one, or through a `&mut [T]`.
    fn changes_shared_elements(&self, instr: &Instr) -> bool {
        let Some(place) = instr.places().next().filter(|_| instr.mutates(0)) else { return false };
        let is_view = |layout: LayoutId| matches!(self.layouts[layout].kind, Kind::View(_));
        let is_mutable_view = |layout: LayoutId| matches!(self.layouts[layout].kind, Kind::MutView(_));
        let mut layout = self.function.locals[place.local].layout;
        let mut is_shared = is_view(layout);
        for &step in &place.path {
            if is_shared {
                return true;
            }
            let is_own = matches!(step, Projection::Elements | Projection::Window(..)) || is_mutable_view(layout);
            layout = step.apply(self.layouts, layout);
            is_shared = is_view(layout) && !is_own;
        }
        is_shared
            && matches!(instr.op, Op::Pointer)
            && instr.dests.iter().any(|&dest| is_mutable_view(self.function.locals[dest].layout))
    }

    fn place(&self, place: &Place) -> Result<(), String> {
        require(place.locals().all(|local| local < self.function.locals.next_idx()), "a variable is missing")?;
        require(
            place.locals().skip(1).all(|index| self.is_int(self.function.locals[index].layout)),
            "an index is no integer",
        )?;
        let mut layout = self.function.locals[place.local].layout;
        for &step in &place.path {
            let fits = match (step, &self.layouts[layout].kind) {
                (Projection::Field { variant: 0, index }, Kind::Record(fields)) => (index as usize) < fields.len(),
                (Projection::Field { variant, index }, Kind::Enum(_, all)) => {
                    all.get(variant as usize).is_some_and(|it| (index as usize) < it.len())
                }
                (Projection::Unbox, Kind::Box(_)) | (Projection::Elements, Kind::Buffer(..)) => true,
                (Projection::Deref, Kind::Pointer(_) | Kind::MutView(_)) => true,
                (Projection::Index(_) | Projection::Nth(_) | Projection::Window(..), Kind::View(_)) => true,
                _ => false,
            };
            require(fits, "a step does not fit its place")?;
            layout = step.apply(self.layouts, layout);
        }
        Ok(())
    }

    /// On some path at least. A flag may guard a value, as when `Option` has been threaded away.
    fn values_come_first(&self) -> Result<(), String> {
        let Function { blocks, locals, params, result, .. } = self.function;
        let mut set: IndexVec<BlockId, FixedBitSet> =
            blocks.iter().map(|_| FixedBitSet::with_capacity(locals.len())).collect();
        set[Function::ENTRY].extend(params.iter().map(|param| param.index()));
        let written = |instr: &Instr| {
            instr
                .dests
                .iter()
                .copied()
                .chain(instr.places().take(instr.mutates(0).into()).map(|it| it.local))
                .map(Local::index)
                .collect::<Vec<_>>()
        };
        let (mut is_reached, mut pending) = (FixedBitSet::with_capacity(blocks.len()), vec![Function::ENTRY]);
        while let Some(id) = pending.pop() {
            let mut after = set[id].clone();
            after.extend(blocks[id].instrs.iter().flat_map(written));
            for &next in blocks[id].exit.targets() {
                pending.extend((!is_reached.put(next.index()) || !after.is_subset(&set[next])).then_some(next));
                set[next].union_with(&after);
            }
        }
        for (id, block) in
            blocks.iter_enumerated().filter(|(id, _)| *id == Function::ENTRY || is_reached.contains(id.index()))
        {
            let has_value = |set: &FixedBitSet, local: Local| {
                set.contains(local.index()) || self.layouts[locals[local].layout].leaves.is_empty()
            };
            for instr in &block.instrs {
                // A select may carry a variable along that only one side sets, and only that side reads.
                let needed = if matches!(instr.op, Op::Select) { 1 } else { usize::MAX };
                let mut read = instr.places().take(needed).skip(instr.mutates(0).into()).flat_map(Place::locals);
                require(read.all(|local| has_value(&set[id], local)), "a variable has no value")
                    .map_err(|it| format!("{it}, in {instr:?}"))?;
                set[id].extend(written(instr));
            }
            let last = block.exit.key().or(matches!(block.exit, Exit::Return).then_some(*result));
            require(last.is_none_or(|local| has_value(&set[id], local)), "a key or the result has no value")?;
        }
        Ok(())
    }
}
