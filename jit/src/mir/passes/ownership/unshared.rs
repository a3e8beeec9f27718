//! A local array or vector that is only ever indexed is unshared once, where it gets its value, and not at
//! every write.
//!
//! ```text
//! r = Copy([0; 256])                          r = Copy([0; 256]); Reserve(r, 0)
//! loop { Store(r[i], …) }  asks each time     loop { Store(r[i], …) }  does not
//! ```

use index_vec::IndexVec;

use crate::layout::{Kind, Layouts};
use crate::mir::passes::graph;
use crate::mir::{BufferOp, Function, Instr, Local, Op, Projection, Role};

pub(super) fn find(function: &mut Function, layouts: &Layouts) {
    let is_in_loop = graph::loops(function).1;
    let mut is_wanted: IndexVec<Local, bool> = function.locals.iter().map(|_| false).collect();
    let mut is_possible: IndexVec<Local, bool> = function
        .locals
        .iter()
        .map(|it| it.role == Role::Value && matches!(layouts[it.layout].kind, Kind::Buffer(..)))
        .collect();
    for (id, block) in function.blocks.iter_enumerated() {
        for instr in &block.instrs {
            instr.dests.iter().for_each(|&dest| is_possible[dest] &= !is_in_loop[id]);
            for (index, place) in instr.args.iter().enumerate().filter_map(|(index, arg)| Some((index, arg.place()?))) {
                let is_element =
                    matches!(place.path[..], [Projection::Elements, Projection::Index(_) | Projection::Nth(_), ..]);
                is_possible[place.local] &= is_element
                    || matches!(instr.op, Op::Length | Op::Capacity | Op::IsUnique)
                    || (index == 0 && matches!(instr.op, Op::Buffer(_)));
                is_wanted[place.local] |= is_element && instr.mutates(index) && is_in_loop[id];
            }
        }
    }
    let is_chosen = |local: &Local| is_possible[*local] && is_wanted[*local];
    for block in &mut function.blocks {
        for index in (0..block.instrs.len()).rev() {
            let unshare = block.instrs[index]
                .dests
                .iter()
                .copied()
                .filter(is_chosen)
                .map(|dest| Instr::new(None, Op::Buffer(BufferOp::Reserve), [dest.into()]));
            let unshare: Vec<Instr> = unshare.collect();
            block.instrs.splice(index + 1..index + 1, unshare);
        }
    }
    function
        .locals
        .iter_mut_enumerated()
        .filter(|(local, _)| is_chosen(local))
        .for_each(|(_, variable)| variable.role = Role::Unshared);
}
