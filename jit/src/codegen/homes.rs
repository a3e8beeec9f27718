//! Where each local lives. Cranelift's table of variables takes memory for each variable in each block, so a
//! local gets variables only if paths that give it different values may meet.
//!
//! ```text
//! a = x + 1; branch ─┬▶ b = a * 2 ─┬▶ return b       a is a plain value: its one assignment is on the only path
//!                    └▶ b = 0     ─┘                 to its use. b needs a variable.
//! ```

use index_vec::IndexVec;

use crate::layout::Layouts;
use crate::mir::{BlockId, Exit, Function, Local, Role, passes};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Home {
    Values,
    Variables,
    Stack,
}

/// A larger value lives on the stack.
const MOST_IN_REGISTERS: usize = 16;
/// So does one with more assignments: Cranelift takes quadratic time over a merge of so many.
const MOST_MERGED: u32 = 300;
/// And so do the least used, once the variables times the function's size come to this.
const MOST_TABLE_ENTRIES: usize = 8_000_000;

/// The function must be tidy.
pub(super) fn choose(function: &Function, layouts: &Layouts) -> IndexVec<Local, Home> {
    let (is_address_taken, writes) = (passes::address_taken(function), passes::write_counts(function));
    let leaves = |local: Local| layouts[function.locals[local].layout].leaves.len();
    let home = |local: Local| match writes[local] {
        _ if function.locals[local].role == Role::Saved => Home::Stack,
        count if count > MOST_MERGED || is_address_taken[local] || leaves(local) > MOST_IN_REGISTERS => Home::Stack,
        1 => Home::Values,
        _ => Home::Variables,
    };
    let mut homes: IndexVec<Local, Home> = function.locals.indices().map(home).collect();
    let mut uses: IndexVec<Local, u32> = function.locals.iter().map(|_| 0).collect();
    let mut assigned_in: IndexVec<Local, Option<BlockId>> = function.locals.iter().map(|_| None).collect();
    let subtrees = subtrees(function);
    for (id, block) in function.blocks.iter_enumerated() {
        let mut mention = |local: Local, assignment: Option<BlockId>| {
            uses[local] += 1;
            let is_on_only_path = assignment.is_some_and(|at| subtrees[at].contains(&subtrees[id].start));
            if homes[local] == Home::Values && !is_on_only_path {
                homes[local] = Home::Variables;
            }
        };
        for instr in &block.instrs {
            instr.places().flat_map(|place| place.locals()).for_each(|local| mention(local, assigned_in[local]));
            // Writing through a box or a buffer may unshare it, which is another assignment.
            instr.places().take(usize::from(instr.mutates(0))).for_each(|place| mention(place.local, None));
            instr.dests.iter().for_each(|&dest| assigned_in[dest] = Some(id));
        }
        let result = matches!(block.exit, Exit::Return).then_some(function.result);
        block.exit.key().or(result).into_iter().for_each(|local| mention(local, assigned_in[local]));
    }

    let mut variables: Vec<Local> = homes.indices().filter(|&local| homes[local] == Home::Variables).collect();
    variables.sort_by_key(|&local| std::cmp::Reverse(uses[local]));
    let mut room = MOST_TABLE_ENTRIES / function.size();
    for local in variables {
        match room.checked_sub(leaves(local)) {
            Some(left) => room = left,
            None => homes[local] = Home::Stack,
        }
    }
    homes
}

/// Numbers the blocks so that each one's range starts at its own number, and holds those of the blocks that it
/// leads to without a join on the way.
fn subtrees(function: &Function) -> IndexVec<BlockId, std::ops::Range<usize>> {
    let entries = passes::entry_counts(function);
    let children = |id: BlockId| function.blocks[id].exit.targets().iter().copied().filter(|&next| entries[next] == 1);
    let mut ranges: IndexVec<BlockId, std::ops::Range<usize>> = function.blocks.iter().map(|_| 0..0).collect();
    for id in function.blocks.indices().rev() {
        ranges[id].end = 1 + children(id).map(|child| ranges[child].len()).sum::<usize>();
    }
    let mut next_root = 0;
    for id in function.blocks.indices() {
        if entries[id] != 1 {
            ranges[id] = next_root..next_root + ranges[id].len();
            next_root = ranges[id].end;
        }
        let mut next = ranges[id].start + 1;
        for child in children(id) {
            ranges[child] = next..next + ranges[child].len();
            next = ranges[child].end;
        }
    }
    ranges
}
