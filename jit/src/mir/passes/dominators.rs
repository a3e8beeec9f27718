//! The tree of dominators, and what lies between a block and its own.
//!
//! ```text
//! a ─┬▶ b ─┬▶ d ─▶ e ─┐          a dominates b, c and d, and d dominates e.
//!    └▶ c ─┘  ▲───────┘          Between a and d lie b and c and, round the loop, d and e.
//! ```

use index_vec::IndexVec;
use smallvec::SmallVec;

use crate::mir::{BlockId, Function};

type Blocks = SmallVec<[BlockId; 2]>;

/// How many blocks are visited between dominators, for each one of the function.
const EFFORT: usize = 48;

pub(super) struct Dominators {
    /// One for each edge.
    pub(super) sources: IndexVec<BlockId, Blocks>,
    pub(super) children: IndexVec<BlockId, Blocks>,
    parents: IndexVec<BlockId, BlockId>,
    /// The block for whose sake each was last visited.
    visited_for: IndexVec<BlockId, BlockId>,
    budget: usize,
}

impl Dominators {
    /// The function must be tidy.
    pub(super) fn new(function: &Function) -> Self {
        let mut sources: IndexVec<BlockId, Blocks> = function.blocks.iter().map(|_| Blocks::new()).collect();
        let mut children = sources.clone();
        for (id, block) in function.blocks.iter_enumerated() {
            block.exit.targets().iter().for_each(|&target| sources[target].push(id));
        }
        let mut found: IndexVec<BlockId, Option<BlockId>> = function.blocks.iter().map(|_| None).collect();
        found[Function::ENTRY] = Some(Function::ENTRY);
        let mut is_unsettled = true;
        while std::mem::take(&mut is_unsettled) {
            for id in function.blocks.indices().skip(1) {
                let common = |mut a: BlockId, mut b: BlockId| {
                    while a != b {
                        (a, b) = (a.min(b), found[a.max(b)].unwrap_or(Function::ENTRY));
                    }
                    a
                };
                let parent = sources[id].iter().rev().copied().filter(|&source| found[source].is_some()).reduce(common);
                is_unsettled |= std::mem::replace(&mut found[id], parent) != parent;
            }
        }
        let parents: IndexVec<BlockId, BlockId> =
            found.iter().map(|parent| parent.unwrap_or(Function::ENTRY)).collect();
        parents.iter_enumerated().skip(1).for_each(|(id, &parent)| children[parent].push(id));
        let visited_for = function.blocks.iter().map(|_| Function::ENTRY).collect();
        Self { sources, children, parents, visited_for, budget: EFFORT * function.blocks.len() }
    }

    /// The blocks that may run after a block's dominator and before it, unless that is too much work to find out.
    pub(super) fn between(&mut self, id: BlockId) -> Option<Vec<BlockId>> {
        let (mut found, mut next) = (vec![id], 0);
        while let Some(&block) = found.get(next) {
            self.budget = self.budget.checked_sub(self.sources[block].len())?;
            let is_new = |&source: &BlockId| {
                source != self.parents[id] && std::mem::replace(&mut self.visited_for[source], id) != id
            };
            found.extend(self.sources[block].iter().copied().filter(is_new));
            next += 1;
        }
        found.swap_remove(0);
        Some(found)
    }
}
