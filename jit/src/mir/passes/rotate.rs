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
use crate::mir::{BlockId, Function};

const MOST_INSTRS: usize = 16;
/// For one loop, counting instructions and edges.
const MOST_COPIED: usize = 1_000;

/// The function must be tidy. Afterwards its loops may have several entries, so this pass comes last.
pub(super) fn rotate_loops(function: &mut Function) {
    let mut latches: IndexVec<BlockId, Vec<BlockId>> = function.blocks.iter().map(|_| Vec::new()).collect();
    for (id, block) in function.blocks.iter_enumerated().filter(|(_, block)| !block.is_cold) {
        block.exit.targets().iter().filter(|&&target| target < id).for_each(|&head| latches[head].push(id));
    }
    let before = function.blocks.len();
    for (head, mut latches) in latches.into_iter_enumerated() {
        let block = &function.blocks[head];
        let (instrs, edges) = (block.instrs.len(), block.exit.targets().len());
        if edges < 2 || instrs > MOST_INSTRS || (instrs + edges) * latches.len() > MOST_COPIED {
            continue;
        }
        latches.dedup();
        for latch in latches {
            let copy = function.blocks.push(function.blocks[head].clone());
            let targets = function.blocks[latch].exit.targets_mut();
            targets.iter_mut().filter(|target| **target == head).for_each(|target| *target = copy);
        }
    }
    if function.blocks.len() > before {
        graph::tidy(function);
    }
}
