//! Keeps a function's graph of blocks, and its variables, free of clutter.

use index_vec::IndexVec;

use crate::mir::{BlockId, Exit, Function, Local, Op, Operand, Projection};

/// Removes what is unreachable, joins blocks that follow each other, marks the cold ones, and numbers them so
/// that only a loop jumps backwards.
pub(super) fn tidy(function: &mut Function) {
    skip_empty_blocks(function);
    let order = reverse_postorder(function);
    let mut entries: IndexVec<BlockId, u32> = function.blocks.iter().map(|_| 0).collect();
    order.iter().flat_map(|&id| function.blocks[id].exit.targets()).for_each(|&target| entries[target] += 1);
    let mut renamed: IndexVec<BlockId, BlockId> = function.blocks.indices().collect();
    let mut blocks = IndexVec::with_capacity(order.len());
    for id in order {
        if id != Function::ENTRY && entries[id] == 0 {
            continue;
        }
        let mut block = std::mem::take(&mut function.blocks[id]);
        while let Exit::Goto(next) = block.exit
            && entries[next] == 1
        {
            let next_block = std::mem::take(&mut function.blocks[next]);
            block.instrs.extend(next_block.instrs);
            (block.exit, block.is_cold, entries[next]) = (next_block.exit, block.is_cold || next_block.is_cold, 0);
        }
        renamed[id] = blocks.push(block);
    }
    blocks
        .iter_mut()
        .flat_map(|block: &mut crate::mir::Block| block.exit.targets_mut())
        .for_each(|target| *target = renamed[*target]);
    function.blocks = blocks;
    mark_cold(function);
}

fn skip_empty_blocks(function: &mut Function) {
    const MOST_HOPS: usize = 64;
    // From the last, since most jumps go to later blocks, which are then short already.
    for id in function.blocks.indices().rev() {
        let mut exit = std::mem::take(&mut function.blocks[id].exit);
        for target in exit.targets_mut() {
            for _ in 0..MOST_HOPS {
                match &function.blocks[*target] {
                    block @ crate::mir::Block { exit: Exit::Goto(next), is_cold: false, .. }
                        if block.instrs.is_empty() =>
                    {
                        *target = *next
                    }
                    _ => break,
                }
            }
        }
        function.blocks[id].exit = match exit.targets() {
            [first, rest @ ..] if rest.iter().all(|other| other == first) => match &function.blocks[*first] {
                next if next.instrs.is_empty() && matches!(next.exit, Exit::Return) => Exit::Return,
                _ => Exit::Goto(*first),
            },
            _ => exit,
        };
    }
}

fn reverse_postorder(function: &Function) -> Vec<BlockId> {
    let mut is_seen: IndexVec<BlockId, bool> = function.blocks.iter().map(|_| false).collect();
    let (mut order, mut stack) = (Vec::new(), vec![(Function::ENTRY, function.blocks[Function::ENTRY].exit.targets())]);
    while let Some((id, targets)) = stack.last_mut() {
        match targets.split_off_last() {
            Some(&next) if !std::mem::replace(&mut is_seen[next], true) => {
                stack.push((next, function.blocks[next].exit.targets()))
            }
            Some(_) => {}
            None => {
                order.push(*id);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}

/// A block is cold if it can only end in a fault, or only cold blocks lead to it. That stops at a loop, which may
/// turn many times however seldom it is entered.
fn mark_cold(function: &mut Function) {
    let mut is_warmed: IndexVec<BlockId, bool> = function.blocks.indices().map(|id| id == Function::ENTRY).collect();
    let (is_header, _) = loops(function);
    for (id, block) in function.blocks.iter_mut_enumerated() {
        block.is_cold = id != Function::ENTRY && !is_header[id] && (block.is_cold || !is_warmed[id]);
        block.exit.targets().iter().for_each(|&target| is_warmed[target] |= !block.is_cold);
    }
    for id in function.blocks.indices().skip(1).rev() {
        let exit = &function.blocks[id].exit;
        function.blocks[id].is_cold |=
            !matches!(exit, Exit::Return) && exit.targets().iter().all(|&target| function.blocks[target].is_cold);
    }
}

/// For each block of a tidy function, whether a loop starts there, and whether it lies in one.
pub(super) fn loops(function: &Function) -> (IndexVec<BlockId, bool>, IndexVec<BlockId, bool>) {
    let mut is_header: IndexVec<BlockId, bool> = function.blocks.iter().map(|_| false).collect();
    // The earliest block that each one leads back to.
    let mut earliest: IndexVec<BlockId, BlockId> = function.blocks.iter().map(|_| function.blocks.next_idx()).collect();
    for (id, block) in function.blocks.iter_enumerated().rev() {
        for &target in block.exit.targets() {
            is_header[target] |= target <= id;
            earliest[id] = earliest[id].min(if target <= id { target } else { earliest[target] });
        }
    }
    (is_header, earliest.iter_enumerated().map(|(id, &start)| start <= id).collect())
}

/// How often each variable is given a value or changed in place, counting a parameter's first value.
pub(crate) fn write_counts(function: &Function) -> IndexVec<Local, u32> {
    let mut counts: IndexVec<Local, u32> = function.locals.iter().map(|_| 0).collect();
    function.params.iter().for_each(|&param| counts[param] += 1);
    for instr in function.instrs() {
        instr.dests.iter().for_each(|&dest| counts[dest] += 1);
        if let Some(place) =
            instr.args.first().and_then(Operand::place).filter(|place| instr.mutates(0) && place.is_inline())
        {
            counts[place.local] += 2;
        }
    }
    counts
}

/// For each variable, whether there is a pointer to its own storage.
pub(crate) fn address_taken(function: &Function) -> IndexVec<Local, bool> {
    let mut is_taken: IndexVec<Local, bool> = function.locals.iter().map(|_| false).collect();
    let pointers = function.instrs().filter(|instr| matches!(instr.op, Op::Pointer));
    pointers
        .flat_map(|instr| instr.places())
        .filter(|place| place.is_inline())
        .for_each(|place| is_taken[place.local] = true);
    is_taken
}

/// How often each variable is read. The result and the parameters have one use more.
pub(super) fn use_counts(function: &Function) -> IndexVec<Local, u32> {
    let mut uses: IndexVec<Local, u32> = function.locals.iter().map(|_| 0).collect();
    let keys = function.blocks.iter().filter_map(|block| block.exit.key());
    let mentioned = function.instrs().flat_map(|instr| instr.places().flat_map(|place| place.locals()));
    mentioned
        .chain(keys)
        .chain([function.result])
        .chain(function.params.iter().copied())
        .for_each(|local| uses[local] += 1);
    uses
}

/// How many edges lead to each block.
pub(crate) fn entry_counts(function: &Function) -> IndexVec<BlockId, u32> {
    let mut entries: IndexVec<BlockId, u32> = function.blocks.iter().map(|_| 0).collect();
    function.blocks.iter().flat_map(|block| block.exit.targets()).for_each(|&target| entries[target] += 1);
    entries
}

/// For each variable, whether there is a pointer to anything that it owns.
pub(super) fn lent(function: &Function) -> IndexVec<Local, bool> {
    let mut is_lent: IndexVec<Local, bool> = function.locals.iter().map(|_| false).collect();
    let pointers = function.instrs().filter(|instr| matches!(instr.op, Op::Pointer)).flat_map(|instr| instr.places());
    pointers.filter(|place| !place.path.contains(&Projection::Deref)).for_each(|place| is_lent[place.local] = true);
    is_lent
}

impl Function {
    pub(super) fn rename(&mut self, rename: impl Fn(Local) -> Local + Copy) {
        self.params.iter_mut().chain([&mut self.result]).for_each(|local| *local = rename(*local));
        if let Operand::Place(site) = &mut self.site {
            site.rename(rename);
        }
        for block in &mut self.blocks {
            for instr in &mut block.instrs {
                instr.dests.iter_mut().for_each(|dest| *dest = rename(*dest));
                instr.places_mut().for_each(|place| place.rename(rename));
            }
            if let Exit::Branch(key, _) | Exit::Switch(key, ..) = &mut block.exit {
                *key = rename(*key);
            }
        }
    }
}
