//! Gives each way round a loop its own copy of the loop's head. A counted loop then takes one jump a turn, not
//! two, and an interpreter's loop becomes threaded code: each arm dispatches the next instruction itself.
//!
//! ```text
//! head: op = code[pc]; switch op          head: op = code[pc]; switch op
//! add:  …; goto head                ─▶    add:  …; op = code[pc]; switch op
//! jump: …; goto head                      jump: …; op = code[pc]; switch op
//! ```

use index_vec::IndexVec;

use super::graph;
use crate::mir::{Block, BlockId, Exit, Function};

const MOST_INSTRS: usize = 16;
const MOST_FOR_EACH_ARM: usize = 5;
/// For one loop, counting instructions and edges.
const MOST_COPIED: usize = 1_000;

/// The function must be tidy. Afterwards its loops may have several entries, so this pass comes last.
pub(super) fn rotate_loops(function: &mut Function) {
    let mut latches: IndexVec<BlockId, Vec<BlockId>> = function.blocks.iter().map(|_| Vec::new()).collect();
    let mut arms = latches.clone();
    for (id, block) in function.blocks.iter_enumerated().filter(|(_, block)| !block.is_cold) {
        block
            .exit
            .targets()
            .iter()
            .for_each(|&target| if target < id { latches[target].push(id) } else { arms[target].push(id) });
    }
    let before = function.blocks.len();
    for (head, mut latches) in latches.into_iter_enumerated() {
        latches.dedup();
        // Arms that meet only to step a counter each do that themselves.
        if let [latch] = latches[..]
            && let Block { instrs, exit: Exit::Goto(_), .. } = &function.blocks[latch]
            && arms[latch].len() > 3
            && instrs.len() + function.blocks[head].instrs.len() <= MOST_FOR_EACH_ARM
            && function.blocks[head].exit.targets().len() == 2
        {
            latches.extend(copy_for(
                function,
                latch,
                &arms[latch]
                    .iter()
                    .copied()
                    .filter(|&arm| matches!(function.blocks[arm].exit, Exit::Goto(_)))
                    .collect::<Vec<_>>(),
            ));
        }
        let block = &function.blocks[head];
        if block.exit.targets().len() >= 2 && block.instrs.len() <= MOST_INSTRS {
            copy_for(function, head, &latches);
        }
    }
    if function.blocks.len() > before {
        graph::tidy(function);
    }
}

/// Gives each of the sources a copy of a block that it jumps to, unless that is too much code.
fn copy_for(function: &mut Function, original: BlockId, sources: &[BlockId]) -> Vec<BlockId> {
    let block = &function.blocks[original];
    if (block.instrs.len() + block.exit.targets().len()) * sources.len() > MOST_COPIED {
        return Vec::new();
    }
    let copy = |&source: &BlockId| {
        let copy = function.blocks.push(function.blocks[original].clone());
        let targets = function.blocks[source].exit.targets_mut();
        targets.iter_mut().filter(|target| **target == original).for_each(|target| *target = copy);
        copy
    };
    sources.iter().map(copy).collect()
}
