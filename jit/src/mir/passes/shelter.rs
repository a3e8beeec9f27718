//! Saves a loop's variables around the calls that only some of its turns make. A value that lives across a call needs
//! one of the few registers that calls keep, and Cranelift would otherwise leave it on the stack for the whole loop.
//!
//! ```text
//! add:   sum = sum + x; goto head          add:   sum = sum + x; goto head
//! print: call show(x);  goto head    ─▶    print: saved = sum; call show(x); sum = saved; goto head
//! ```

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use super::{dead, graph};
use crate::layout::Layouts;
use crate::mir::{Block, BlockId, Function, Instr, Local, Op, Operand, Role, Trace};

/// So many words have registers of their own across a call.
const KEPT_WORDS: usize = 4;
const MOST_SAVED_WORDS: usize = 20;
const MOST_TRACKED: usize = 1 << 20;

/// The function must be tidy, and its references counted.
pub(super) fn shelter_variables(function: &mut Function, layouts: &Layouts) {
    let chosen = rare_calls(function);
    if chosen.is_empty() || function.blocks.len() * function.locals.len() > MOST_TRACKED {
        return;
    }
    let (is_address_taken, writes) = (graph::address_taken(function), graph::write_counts(function));
    let mut is_constant: IndexVec<Local, bool> = function.locals.iter().map(|_| false).collect();
    for instr in function.instrs().filter(|instr| matches!(instr.op, Op::Copy)) {
        instr
            .dests
            .iter()
            .zip(&instr.args)
            .for_each(|(&dest, arg)| is_constant[dest] = writes[dest] == 1 && arg.place().is_none());
    }
    let none = FixedBitSet::with_capacity(function.locals.len());
    let at_entry = dead::live_at_entry(function, &none);
    let (mut live, mut slots) = (none.clone(), vec![None; function.locals.len()]);
    for id in chosen {
        let block = &function.blocks[id];
        let (Some(first), Some(last)) = (block.instrs.iter().position(is_call), block.instrs.iter().rposition(is_call))
        else {
            continue;
        };
        dead::start_at_exit(block, function.result, &at_entry, &none, &mut live);
        block.instrs[last + 1..].iter().rev().for_each(|instr| _ = dead::step_back(instr, &none, &mut live));
        for instr in &block.instrs[first..=last] {
            let changed = instr.places().take(instr.mutates(0).into()).map(|place| place.local);
            instr.dests.iter().copied().chain(changed).for_each(|local| live.remove(local.index()));
        }
        let words = |local: &Local| layouts[function.locals[*local].layout].leaves.len();
        let is_worth =
            |local: &Local| !is_address_taken[*local] && !is_constant[*local] && (1..=3).contains(&words(local));
        let across: Vec<Local> = live.ones().map(Local::new).filter(is_worth).collect();
        if !(KEPT_WORDS..=MOST_SAVED_WORDS).contains(&across.iter().map(words).sum::<usize>()) {
            continue;
        }
        let slot = |local: &Local| {
            *slots[local.index()].get_or_insert_with(|| function.add_local(function.locals[*local].layout, Role::Saved))
        };
        let saved: Vec<Local> = across.iter().map(slot).collect();
        let copy = |to: &[Local], from: &[Local]| Instr {
            trace: Trace::NONE,
            dests: to.into(),
            op: Op::Copy,
            args: from.iter().copied().map(Operand::from).collect(),
        };
        function.blocks[id].instrs.insert(last + 1, copy(&across, &saved));
        function.blocks[id].instrs.insert(first, copy(&saved, &across));
    }
    function.copy_changed_params();
}

fn is_call(instr: &Instr) -> bool {
    matches!(instr.op, Op::Call(_) | Op::CallIndirect | Op::Native(_))
}

/// The blocks with calls in loops that can turn without any, if the loops have more blocks without.
fn rare_calls(function: &Function) -> Vec<BlockId> {
    let (calls, is_in_loop) = (|block: &Block| block.instrs.iter().any(is_call), graph::loops(function).1);
    let with_calls: Vec<BlockId> =
        function.blocks.indices().filter(|&id| is_in_loop[id] && calls(&function.blocks[id])).collect();
    if with_calls.is_empty() || 3 * with_calls.len() > is_in_loop.iter().filter(|&&is_in| is_in).count() {
        return Vec::new();
    }
    // The earliest block that each one leads back to without a call.
    let mut earliest: IndexVec<BlockId, BlockId> = function.blocks.iter().map(|_| function.blocks.next_idx()).collect();
    for (id, block) in function.blocks.iter_enumerated().rev().filter(|(_, block)| !calls(block)) {
        for &target in block.exit.targets() {
            earliest[id] = earliest[id].min(if target <= id { target } else { earliest[target] });
        }
    }
    if earliest.iter_enumerated().any(|(id, &start)| start == id) { with_calls } else { Vec::new() }
}
