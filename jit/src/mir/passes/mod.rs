//! The optimiser. Callees are finished before their callers, so what is inlined is already small.

mod dead;
mod dominators;
mod facts;
mod graph;
mod inline;
mod memory;
mod merge;
mod ownership;
mod pointers;
mod promote;
mod rotate;
mod select;
mod shelter;
mod simplify;
mod split;
mod tail;
mod validate;

use index_vec::IndexVec;

pub(crate) use graph::{address_taken, entry_counts, write_counts};

use super::{FuncId, Function, Module, Role};
use crate::layout::Layouts;
use crate::statics::Constants;
use crate::{Fallible, Options};
use validate::validate;

/// The role of a callee's parameter.
type Roles<'r> = &'r dyn Fn(FuncId, usize) -> Role;

/// Optimises every function and counts references. Returns those that the entries still reach, and the
/// `listed` ones, which are kept only to be looked at and do not change what is inlined.
pub(crate) fn optimise(
    module: &mut Module,
    entries: &[FuncId],
    listed: &[FuncId],
    options: &Options,
) -> Fallible<Vec<FuncId>> {
    let Module { functions, layouts, constants, traces } = module;
    functions.iter_mut().for_each(graph::tidy);
    functions.iter().for_each(|function| validate(function, layouts, "lowering"));
    let roles: IndexVec<FuncId, Vec<Role>> =
        functions.iter().map(|it| it.params.iter().map(|&param| it.locals[param].role).collect()).collect();
    let (roles, all): (Roles<'_>, _) = (&|callee, index| roles[callee][index], [entries, listed].concat());
    if !options.is_unoptimised {
        // What only dead code calls is never looked at.
        let order = callees_first(functions, &all, |id, function| {
            if options.check_clock().is_err() {
                return;
            }
            tail::make_loops(id, function, layouts);
            validate(function, layouts, "tail calls");
            improve(function, layouts, constants, roles);
        });
        let mut inliner = inline::Inliner::new(functions, &order, entries);
        for id in order {
            options.check_clock()?;
            let mut function = functions[id].clone();
            if inliner.inline_calls(id, &mut function, functions, traces) {
                validate(&function, layouts, "inlining");
                improve(&mut function, layouts, constants, roles);
            }
            inliner.finish(id, &function);
            functions[id] = function;
        }
    }

    let kept = callees_first(functions, &all, |_, _| {});
    let mixers: IndexVec<FuncId, bool> = functions.iter().map(|it| it.mixes_arguments).collect();
    for &id in &kept {
        options.check_clock()?;
        let function = &mut functions[id];
        if !options.is_unoptimised && promote::promote_fields(function, layouts) {
            validate(function, layouts, "promotion");
            improve(function, layouts, constants, roles);
        }
        ownership::count_references(function, layouts, constants, roles, &|callee| mixers[callee]);
        validate(function, layouts, "counting");
        if !options.is_unoptimised {
            merge::merge_arms(function, layouts);
            validate(function, layouts, "merging");
            select::flatten_branches(function, layouts);
            validate(function, layouts, "selects");
            shelter::shelter_variables(function, layouts);
            validate(function, layouts, "sheltering");
            rotate::rotate_loops(function);
            validate(function, layouts, "rotation");
        }
    }
    Ok(kept)
}

fn improve(function: &mut Function, layouts: &Layouts, constants: &mut Constants, roles: Roles<'_>) {
    const MOST_ROUNDS: usize = 3;
    graph::tidy(function);
    for round in 0..MOST_ROUNDS {
        let is_taken_apart = take_apart(function, layouts, constants, roles);
        let has_new_paths = simplify::simplify(function, layouts, constants);
        graph::tidy(function);
        dead::remove_dead_code(function);
        validate(function, layouts, "simplifying");
        // A pointer that was read from an aggregate can be forwarded only now.
        let may_gain = has_new_paths || (round == 0 && (is_taken_apart || graph::lent(function).contains(&true)));
        if !may_gain {
            break;
        }
    }
}

/// Forwarding a pointer frees a record to be split, whose fields may be more pointers. Returns whether any was split.
fn take_apart(function: &mut Function, layouts: &Layouts, constants: &mut Constants, roles: Roles<'_>) -> bool {
    const MOST_LEVELS: usize = 12;
    for level in 0..MOST_LEVELS {
        if pointers::forward(function, layouts) {
            dead::remove_dead_pointers(function);
        }
        pointers::assign_directly(function);
        validate(function, layouts, "forwarding pointers");
        if !split::split_records(function, layouts, constants, roles) {
            return level > 0;
        }
        pointers::assign_directly(function);
        validate(function, layouts, "splitting records");
    }
    true
}

/// The functions that the entries reach, each after those that it calls, as far as recursion allows.
fn callees_first(
    functions: &mut IndexVec<FuncId, Function>,
    entries: &[FuncId],
    mut prepare: impl FnMut(FuncId, &mut Function),
) -> Vec<FuncId> {
    let mut is_seen: IndexVec<FuncId, bool> = functions.iter().map(|_| false).collect();
    let (mut order, mut stack) = (Vec::new(), vec![(None, entries.to_vec())]);
    while let Some((caller, callees)) = stack.last_mut() {
        match callees.pop() {
            Some(callee) if !std::mem::replace(&mut is_seen[callee], true) => {
                prepare(callee, &mut functions[callee]);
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
