//! The optimiser. Callees are finished before their callers, so what is inlined is already small.

mod facts;
mod graph;
mod inline;
mod ownership;
mod pointers;
mod rotate;
mod select;
mod simplify;
mod tail;
mod validate;

use index_vec::IndexVec;

pub(crate) use graph::{address_taken, entry_counts, write_counts};

use super::{FuncId, Function, Module, Role};
use crate::Options;
use crate::layout::Layouts;
use crate::statics::Constants;
use validate::validate;

/// Optimises every function and counts references. Returns those that the entries still reach, and the
/// `listed` ones, which are kept only to be looked at and do not change what is inlined.
pub(crate) fn optimise(module: &mut Module, entries: &[FuncId], listed: &[FuncId], options: &Options) -> Vec<FuncId> {
    let Module { functions, layouts, constants } = module;
    functions.iter_mut().for_each(graph::tidy);
    functions.iter().for_each(|function| validate(function, layouts, "lowering"));
    let mut inliner = inline::Inliner::new(functions, entries);
    let entries = &[entries, listed].concat();
    for id in callees_first(functions, entries).into_iter().filter(|_| !options.is_unoptimised) {
        let mut function = functions[id].clone();
        tail::make_loops(id, &mut function, layouts);
        validate(&function, layouts, "tail calls");
        improve(&mut function, layouts, constants);
        if inliner.inline_calls(id, &mut function, functions) {
            validate(&function, layouts, "inlining");
            improve(&mut function, layouts, constants);
        }
        inliner.finish(id, &function);
        functions[id] = function;
    }
    let kept = callees_first(functions, entries);
    let roles: IndexVec<FuncId, Vec<Role>> =
        functions.iter().map(|it| it.params.iter().map(|&param| it.locals[param].role).collect()).collect();
    for &id in &kept {
        let function = &mut functions[id];
        ownership::count_references(function, layouts, constants, &|callee, index| roles[callee][index]);
        validate(function, layouts, "counting");
        if !options.is_unoptimised {
            select::flatten_branches(function, layouts);
            validate(function, layouts, "selects");
            rotate::rotate_loops(function);
            validate(function, layouts, "rotation");
        }
    }
    kept
}

fn improve(function: &mut Function, layouts: &Layouts, constants: &Constants) {
    const MOST_ROUNDS: usize = 3;
    graph::tidy(function);
    pointers::forward(function, layouts);
    graph::remove_dead_code(function);
    validate(function, layouts, "forwarding pointers");
    for _ in 0..MOST_ROUNDS {
        let has_new_paths = simplify::simplify(function, layouts, constants);
        graph::tidy(function);
        graph::remove_dead_code(function);
        validate(function, layouts, "simplifying");
        if !has_new_paths {
            break;
        }
    }
}

/// The functions that the entries reach, each after those that it calls, as far as recursion allows.
fn callees_first(functions: &IndexVec<FuncId, Function>, entries: &[FuncId]) -> Vec<FuncId> {
    let mut is_seen: IndexVec<FuncId, bool> = functions.iter().map(|_| false).collect();
    let (mut order, mut stack) = (Vec::new(), vec![(None, entries.to_vec())]);
    while let Some((caller, callees)) = stack.last_mut() {
        match callees.pop() {
            Some(callee) if !std::mem::replace(&mut is_seen[callee], true) => {
                stack.push((Some(callee), functions[callee].callees().collect()))
            }
            Some(_) => {}
            None => {
                order.extend(*caller);
                stack.pop();
            }
        }
    }
    order
}
