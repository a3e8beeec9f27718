//! A function that ends by calling itself becomes a loop.
//!
//! ```text
//! gcd(a, b): …  r = gcd(b, a % b); return r        ─▶        start: …  a, b = b, a % b; goto start
//! ```

use crate::layout::Layouts;
use crate::mir::{Block, BlockId, Exit, FuncId, Function, Instr, Local, Op, Operand, Projection, Role};

pub(super) fn make_loops(id: FuncId, function: &mut Function, layouts: &Layouts) {
    let has_no_result = layouts[function.locals[function.result].layout].leaves.is_empty();
    let is_tail = |call: &Instr| {
        matches!(call.op, Op::Call(callee) if callee == id) && (has_no_result || call.dests[..] == [function.result])
    };
    let ends_in_call = |block: &Block| matches!(block.exit, Exit::Return) && block.instrs.last().is_some_and(is_tail);
    let tails: Vec<BlockId> =
        function.blocks.indices().filter(|&block| ends_in_call(&function.blocks[block])).collect();
    // The next round must not be handed a pointer into this one's variables.
    let takes_pointer = function.params.iter().any(|&param| layouts[function.locals[param].layout].has_pointer);
    let lends_own = |instr: &Instr| {
        matches!(instr.op, Op::Pointer) && instr.places().any(|place| !place.path.contains(&Projection::Deref))
    };
    if tails.is_empty() || (takes_pointer && function.instrs().any(lends_own)) {
        return;
    }
    let (variables, start) = (function.params.clone(), function.blocks.next_idx());
    let mut changes = vec![false; variables.len()];
    for tail in tails {
        let Some(call) = function.blocks[tail].instrs.pop() else { continue };
        let (mut save, mut restore) = (Instr::new(None, Op::Copy, []), Instr::new(None, Op::Copy, []));
        for (index, arg) in
            call.args.into_iter().enumerate().filter(|(index, arg)| arg.local() != Some(variables[*index]))
        {
            let temporary = function.add_local(function.locals[variables[index]].layout, Role::Value);
            save.dests.push(temporary);
            save.args.push(arg);
            restore.dests.push(variables[index]);
            restore.args.push(temporary.into());
            changes[index] = true;
        }
        function.blocks[tail].instrs.extend([save, restore]);
        function.blocks[tail].exit = Exit::Goto(start);
    }
    let mut enter = Instr::new(None, Op::Copy, []);
    for (index, &variable) in variables.iter().enumerate().filter(|(index, _)| changes[*index]) {
        let param: Local = function.locals.push(function.locals[variable]);
        (function.params[index], function.locals[variable].role) = (param, Role::Value);
        enter.dests.push(variable);
        enter.args.push(Operand::from(param));
    }
    let body = std::mem::replace(
        &mut function.blocks[Function::ENTRY],
        Block { instrs: vec![enter], exit: Exit::Goto(start), is_cold: false },
    );
    function.blocks.push(body);
}
