//! Removes the computations whose results nobody uses, and then the variables that nobody mentions.
//!
//! ```text
//! r = Some(x); goto some       ─▶      goto some          once `some` reads `x` itself, `r` is not live there
//! ```

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use super::graph;
use crate::mir::{Block, BlockId, Exit, Function, Instr, Local, Op, Place};

/// Above this many blocks times variables, a variable counts as live everywhere if it is read anywhere.
const MOST_TRACKED: usize = 1 << 25;

pub(super) fn remove_dead_code(function: &mut Function) {
    let mut pinned = FixedBitSet::with_capacity(function.locals.len());
    let is_tracked = function.blocks.len() * function.locals.len() <= MOST_TRACKED;
    let always: IndexVec<Local, bool> = if is_tracked {
        graph::address_taken(function)
    } else {
        graph::use_counts(function).iter().map(|&uses| uses > 0).collect()
    };
    pinned.extend(always.iter_enumerated().filter(|it| *it.1).map(|it| it.0.index()));
    let at_entry = if is_tracked { live_at_entry(function, &pinned) } else { IndexVec::new() };
    let mut live = pinned.clone();
    for block in &mut function.blocks {
        start_at_exit(block, function.result, &at_entry, &pinned, &mut live);
        block.instrs.reverse();
        block.instrs.retain_mut(|instr| {
            for index in (0..instr.dests.len()).rev().filter(|_| matches!(instr.op, Op::Copy)) {
                let dest = instr.dests[index];
                if !live.contains(dest.index()) || instr.args[index].local() == Some(dest) {
                    instr.dests.remove(index);
                    instr.args.remove(index);
                }
            }
            step_back(instr, &pinned, &mut live)
        });
        block.instrs.reverse();
    }
    renumber(function);
}

/// Only as much as frees the variables that forwarded pointers pointed to, which is quicker.
pub(super) fn remove_dead_pointers(function: &mut Function) {
    let mut uses = graph::use_counts(function);
    for instr in function.blocks.iter_mut().rev().flat_map(|block| block.instrs.iter_mut().rev()) {
        for index in (0..instr.dests.len()).rev() {
            if matches!(instr.op, Op::Copy | Op::Pointer) && uses[instr.dests[index]] == 0 {
                instr.op = Op::Copy;
                instr.dests.remove(index);
                instr.args.remove(index).place().into_iter().flat_map(Place::locals).for_each(|local| uses[local] -= 1);
            }
        }
    }
}

pub(super) fn start_at_exit(
    block: &Block,
    result: Local,
    at_entry: &IndexVec<BlockId, FixedBitSet>,
    pinned: &FixedBitSet,
    live: &mut FixedBitSet,
) {
    live.clone_from(pinned);
    block.exit.targets().iter().filter_map(|&target| at_entry.get(target)).for_each(|next| live.union_with(next));
    live.extend(block.exit.key().or(matches!(block.exit, Exit::Return).then_some(result)).map(Local::index));
}

/// Takes `live` from after an instruction to before it. Returns whether the instruction is needed.
pub(super) fn step_back(instr: &Instr, pinned: &FixedBitSet, live: &mut FixedBitSet) -> bool {
    let wanted: smallvec::SmallVec<[bool; 8]> = instr.dests.iter().map(|dest| live.contains(dest.index())).collect();
    if instr.is_pure() && !wanted.contains(&true) {
        return false;
    }
    instr.dests.iter().for_each(|dest| live.set(dest.index(), pinned.contains(dest.index())));
    let read = instr.args.iter().enumerate().filter(|(index, _)| !matches!(instr.op, Op::Copy) || wanted[*index]);
    read.filter_map(|(_, arg)| arg.place()).flat_map(Place::locals).for_each(|local| live.insert(local.index()));
    true
}

pub(super) fn live_at_entry(function: &Function, pinned: &FixedBitSet) -> IndexVec<BlockId, FixedBitSet> {
    let mut at_entry: IndexVec<BlockId, FixedBitSet> = function.blocks.iter().map(|_| FixedBitSet::new()).collect();
    let (is_header, mut live, mut is_unsettled) = (graph::loops(function).0, pinned.clone(), function.blocks.len() > 1);
    while std::mem::take(&mut is_unsettled) {
        for (id, block) in function.blocks.iter_enumerated().skip(1).rev() {
            start_at_exit(block, function.result, &at_entry, pinned, &mut live);
            block.instrs.iter().rev().for_each(|instr| _ = step_back(instr, pinned, &mut live));
            is_unsettled |= is_header[id] && live != at_entry[id];
            at_entry[id].clone_from(&live);
        }
    }
    at_entry
}

fn renumber(function: &mut Function) {
    let mut uses = graph::use_counts(function);
    function.instrs().flat_map(|instr| &instr.dests).for_each(|&dest| uses[dest] += 1);
    if !uses.contains(&0) {
        return;
    }
    let mut locals = IndexVec::new();
    let keep = |(local, &uses): (Local, &u32)| if uses > 0 { locals.push(function.locals[local]) } else { local };
    let renamed: IndexVec<Local, Local> = uses.iter_enumerated().map(keep).collect();
    function.locals = locals;
    function.rename(|local| renamed[local]);
}
