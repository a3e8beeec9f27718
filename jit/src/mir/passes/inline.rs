//! Inlining. Small functions are always worth it; larger ones in loops, or where there is only one call.

use std::cell::Cell;

use index_vec::IndexVec;

use super::graph;

use crate::mir::{Block, BlockId, Exit, FuncId, Function, Instr, Op, Role, Trace, Traces};

/// Sizes, as [`Function::size`] measures them.
const TINY: usize = 6;
const SMALL: usize = 30;
const UNDER_A_LOOP: usize = 50;
const IN_A_LOOP: usize = 120;
const CALLED_ONCE: usize = 1_200;
/// Past this, a caller takes only tiny functions. It keeps compile time linear.
const LARGEST_CALLER: usize = 2_000;
/// How often code that is not small is copied on its way up a chain of calls.
const MOST_COPIES: u32 = 5;

const MOST_NESTED: u32 = 2;

pub(super) struct Inliner {
    calls: IndexVec<FuncId, usize>,
    /// The size of each function that is finished and worth inlining anywhere.
    sizes: IndexVec<FuncId, Option<usize>>,
    has_loop: IndexVec<FuncId, bool>,
    /// Whether some loop or recursion leads to it.
    is_hot: IndexVec<FuncId, bool>,

    /// For each function, how often the most-copied code in it has been.
    copies: IndexVec<FuncId, u32>,
}

impl Inliner {
    pub(super) fn new(functions: &IndexVec<FuncId, Function>, reached: &[FuncId], entries: &[FuncId]) -> Self {
        let mut calls: IndexVec<FuncId, usize> = functions.iter().map(|_| 0).collect();
        reached
            .iter()
            .flat_map(|&id| functions[id].callees())
            .chain(entries.iter().copied())
            .for_each(|callee| calls[callee] += 1);

        Self {
            calls,
            is_hot: find_hot(functions, reached),
            copies: functions.iter().map(|_| 0).collect(),
            has_loop: functions.iter().map(|_| false).collect(),

            sizes: functions.iter().map(|_| None).collect(),
        }
    }

    pub(super) fn finish(&mut self, id: FuncId, function: &Function) {
        let returns = function.blocks.iter().any(|block| matches!(block.exit, Exit::Return));
        self.has_loop[id] = graph::loops(function).0.iter().any(|&is_header| is_header);
        self.sizes[id] =
            (returns && !function.is_cold && function.callees().all(|callee| callee != id)).then(|| function.size());
    }

    /// Returns whether anything was inlined.
    pub(super) fn inline_calls(
        &mut self,
        id: FuncId,
        function: &mut Function,
        functions: &IndexVec<FuncId, Function>,
        traces: &mut Traces,
    ) -> bool {
        let is_recursive = function.callees().any(|callee| callee == id);
        // The wrapper around an entry stays apart, so that the user's function keeps its name in profiles.
        let (is_wrapper, is_hot) = (function.is_wrapper, self.is_hot[id]);
        let (copies, is_small) = (Cell::new(0), function.size() <= SMALL && !is_wrapper && !is_recursive);
        let mut has_changed = self.inline_where(function, traces, |inliner, callee, block, is_in_loop, room| {
            let size = inliner.sizes[callee]?;
            let most =
                match () {
                    () if block.is_cold || size > room => TINY,

                    // Beside its loop a call costs nothing, and each loop gets better registers by itself. But a small
                    // caller, such as an adapter's `next`, may yet end up in a loop.
                    () if inliner.has_loop[callee] && !is_in_loop => {
                        if is_hot && is_small && inliner.calls[callee] == 1 { IN_A_LOOP } else { TINY }
                    }
                    () if inliner.copies[callee] >= MOST_COPIES => SMALL,
                    // The library's functions are many, and most run only a few times.
                    () if inliner.calls[callee] == 1 && !is_wrapper => {
                        if functions[callee].is_library() {
                            if is_hot || is_in_loop { 2 * IN_A_LOOP } else { SMALL }
                        } else {
                            CALLED_ONCE
                        }
                    }
                    () if is_in_loop || is_recursive => IN_A_LOOP,
                    () if is_hot && is_small => UNDER_A_LOOP,
                    () => SMALL,
                };
            if (SMALL + 1..=most).contains(&size) {
                copies.set(copies.get().max(inliner.copies[callee] + 1));
            }
            (size <= most).then(|| &functions[callee])
        });
        self.copies[id] = copies.get();
        // One level of a small recursion halves its calls.
        if is_recursive && function.size() <= SMALL {
            let own = function.clone();
            has_changed |= self.inline_where(function, traces, |_, callee, _, _, _| (callee == id).then_some(&own));
        }
        has_changed
    }

    fn inline_where<'f>(
        &self,
        function: &mut Function,
        traces: &mut Traces,
        choose: impl Fn(&Self, FuncId, &Block, bool, usize) -> Option<&'f Function>,
    ) -> bool {
        let (mut is_in_loop, original, mut room) =
            (graph::loops(function).1, function.blocks.len(), LARGEST_CALLER.saturating_sub(function.size()));
        // What comes into a loop is looked at again, since the calls that it makes are now in a loop too.
        let mut pending: Vec<(BlockId, u32)> = function.blocks.indices().rev().map(|id| (id, 0)).collect();
        while let Some((id, depth)) = pending.pop() {
            // From the end, so that splitting the block moves each instruction only once.
            for index in (0..function.blocks[id].instrs.len()).rev() {
                if let Op::Call(callee) = function.blocks[id].instrs[index].op
                    && let Some(callee) = choose(self, callee, &function.blocks[id], is_in_loop[id], room)
                {
                    room = room.saturating_sub(callee.size());
                    let first = function.blocks.len();
                    splice(function, id, index, callee, traces);
                    is_in_loop.resize(function.blocks.len(), is_in_loop[id]);
                    if is_in_loop[id] && depth < MOST_NESTED && !function.blocks[id].is_cold {
                        pending
                            .extend((first..function.blocks.len() - 1).map(|inner| (BlockId::new(inner), depth + 1)));
                    }
                }
            }
        }
        let has_changed = function.blocks.len() > original;
        if has_changed {
            graph::tidy(function);
        }
        has_changed
    }
}

/// `reached` has callees before their callers.
fn find_hot(functions: &IndexVec<FuncId, Function>, reached: &[FuncId]) -> IndexVec<FuncId, bool> {
    let mut is_hot: IndexVec<FuncId, bool> = functions.iter().map(|_| false).collect();
    let (mut is_seen, mut pending) = (is_hot.clone(), Vec::new());
    let warm_callees = |id: FuncId| {
        let (function, is_in_loop) = (&functions[id], graph::loops(&functions[id]).1);
        let warm = function.blocks.iter().zip(is_in_loop).filter(|(block, _)| !block.is_cold);
        warm.flat_map(|(block, is_in_loop)| {
            block.instrs.iter().filter_map(move |instr| {
                if let Op::Call(callee) = instr.op { Some((callee, is_in_loop)) } else { None }
            })
        })
    };
    for &id in reached {
        pending
            .extend(warm_callees(id).filter(|&(callee, is_in_loop)| is_in_loop || !is_seen[callee]).map(|call| call.0));
        is_seen[id] = true;
    }
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut is_hot[id], true) {
            pending.extend(warm_callees(id).map(|call| call.0));
        }
    }
    is_hot
}

/// Replaces the call at `index` in `block` by the callee's body.
fn splice(function: &mut Function, block: BlockId, index: usize, callee: &Function, traces: &mut Traces) {
    let (first_local, first_block) = (function.locals.len(), function.blocks.len());
    let mut callee = callee.clone();
    callee.rename(|local| local + first_local);
    for mut variable in callee.locals {
        variable.role = if matches!(variable.role, Role::Borrowed | Role::Owner) { Role::Value } else { variable.role };
        function.locals.push(variable);
    }
    let (host, after) = (&mut function.blocks[block], BlockId::new(first_block + callee.blocks.len()));
    let mut instrs = host.instrs.split_off(index);
    let (dest, args) = (instrs[0].dests.first().copied(), std::mem::take(&mut instrs[0].args));
    let call = instrs[0].trace;
    instrs[0] = Instr::new(dest, Op::Copy, dest.map(|_| callee.result.into()));
    host.instrs.push(Instr { dests: callee.params.into(), op: Op::Copy, args, trace: Trace::NONE });
    let rest = Block {
        instrs,
        exit: std::mem::replace(&mut host.exit, Exit::Goto(BlockId::new(first_block))),
        is_cold: host.is_cold,
    };
    for mut inner in callee.blocks {
        for instr in inner.instrs.iter_mut().filter(|instr| instr.needs_trace()) {
            instr.trace = traces.inlined(instr.trace, call);
        }
        inner.exit.targets_mut().iter_mut().for_each(|target| *target += first_block);
        if let Exit::Return = inner.exit {
            inner.exit = Exit::Goto(after);
        }
        function.blocks.push(inner);
    }
    function.blocks.push(rest);
}
