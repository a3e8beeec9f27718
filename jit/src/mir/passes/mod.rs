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

use index_vec::IndexVec;

pub(crate) use graph::{address_taken, entry_counts, write_counts};

use super::{FuncId, Function, Module, Role};
use crate::layout::Layouts;
use crate::statics::Constants;

/// Optimises every function and counts references. Returns those that the entries still reach, and the
/// `listed` ones, which are kept only to be looked at and do not change what is inlined.
pub(crate) fn optimise(module: &mut Module, entries: &[FuncId], listed: &[FuncId]) -> Vec<FuncId> {
    let Module { functions, layouts, constants } = module;
    functions.iter_mut().for_each(graph::tidy);
    let mut inliner = inline::Inliner::new(functions, entries);
    let entries = &[entries, listed].concat();
    for id in callees_first(functions, entries) {
        let mut function = functions[id].clone();
        tail::make_loops(id, &mut function, layouts);
        improve(&mut function, layouts, constants);
        if inliner.inline_calls(id, &mut function, functions) {
            improve(&mut function, layouts, constants);
        }
        inliner.finish(id, &function);
        functions[id] = function;
    }
    let kept = callees_first(functions, entries);
    let roles: IndexVec<FuncId, Vec<Role>> =
        functions.iter().map(|it| it.params.iter().map(|&param| it.locals[param].role).collect()).collect();
    for &id in &kept {
        ownership::count_references(&mut functions[id], layouts, constants, &|callee, index| roles[callee][index]);
        select::flatten_branches(&mut functions[id], layouts);
        rotate::rotate_loops(&mut functions[id]);
    }
    kept
}

fn improve(function: &mut Function, layouts: &Layouts, constants: &Constants) {
    const MOST_ROUNDS: usize = 3;
    graph::tidy(function);
    pointers::forward(function, layouts);
    graph::remove_dead_code(function);
    for _ in 0..MOST_ROUNDS {
        let has_new_paths = simplify::simplify(function, layouts, constants);
        graph::tidy(function);
        graph::remove_dead_code(function);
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
