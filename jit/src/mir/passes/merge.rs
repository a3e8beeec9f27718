//! Merges the arms of a switch that do the same, and plans the switch again. If all do, it goes.
//!
//! ```text
//! switch tag ┬ A: p = x.A.0; goto body
//!            ├ B: p = x.B.0; goto body          ─▶        p = x.A.0; goto body       if the fields have one offset
//!            └ C: p = x.C.0; goto body
//! ```

use std::sync::Arc;

use matchc::Edge;
use matchc::plan::Switch;

use super::graph;
use crate::layout::Layouts;
use crate::mir::{Block, BlockId, Cases, Exit, Function, Instr, Op, Operand, Place, Projection};

/// How many different arms each is compared with.
const MOST_COMPARED: usize = 16;

/// The function's references must be counted: afterwards a place may name the wrong variant.
pub(super) fn merge_arms(function: &mut Function, layouts: &Layouts) {
    let mut has_changed = false;
    for id in function.blocks.indices().rev() {
        let Exit::Switch(key, cases, targets) = &function.blocks[id].exit else { continue };
        let same = |a: BlockId, b: BlockId| {
            a == b || Comparer { function, layouts }.blocks(&function.blocks[a], &function.blocks[b])
        };
        let mut distinct: Vec<BlockId> = Vec::new();
        let edge = |&target: &BlockId| {
            let found = distinct.iter().take(MOST_COMPARED).position(|&other| same(target, other));
            distinct.extend(found.is_none().then_some(target));
            Edge::new(found.unwrap_or(distinct.len() - 1))
        };
        let edges: Vec<Edge> = targets.iter().map(edge).collect();
        if distinct.len() < targets.len()
            && let Some(steps) = cases.plan.steps(cases.bounds)
        {
            let plan = Switch::even(&steps.map(|edge| edges[edge.index()]));
            function.blocks[id].exit = Exit::Switch(*key, Arc::new(Cases { plan, ..**cases }), distinct);
            has_changed = true;
        }
    }
    if has_changed {
        graph::tidy(function);
    }
}

struct Comparer<'c> {
    function: &'c Function,
    layouts: &'c Layouts,
}

impl Comparer<'_> {
    fn blocks(&self, a: &Block, b: &Block) -> bool {
        let is_same_exit = match (&a.exit, &b.exit) {
            (Exit::Goto(a), Exit::Goto(b)) => a == b,
            (a, b) => matches!((a, b), (Exit::Return, Exit::Return)),
        };
        is_same_exit
            && a.instrs.len() == b.instrs.len()
            && a.instrs.iter().zip(&b.instrs).all(|(a, b)| self.instrs(a, b))
    }

    fn instrs(&self, a: &Instr, b: &Instr) -> bool {
        let same =
            |(a, b): (&Operand, &Operand)| a == b || a.place().zip(b.place()).is_some_and(|(a, b)| self.places(a, b));
        matches!((&a.op, &b.op), (Op::Copy, Op::Copy) | (Op::Retain, Op::Retain))
            && a.dests == b.dests
            && a.args.iter().zip(&b.args).all(same)
    }

    fn places(&self, a: &Place, b: &Place) -> bool {
        let mut layout = self.function.locals[a.local].layout;
        let same = |(&a, &b): (&Projection, &Projection)| {
            let field = |step: Projection| match step {
                Projection::Field { variant, index } => {
                    Some(self.layouts[layout].fields(variant as usize)[index as usize])
                        .map(|field| (field.offset, field.layout))
                }
                _ => None,
            };
            let is_same = a == b || field(a).is_some_and(|own| Some(own) == field(b));
            layout = a.apply(self.layouts, layout);
            is_same
        };
        a.local == b.local && a.path.len() == b.path.len() && a.path.iter().zip(&b.path).all(same)
    }
}
