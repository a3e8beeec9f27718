//! A part of a box or an enum that is copied, and then never read again, is moved. The box or the enum lives on, with a
//! placeholder there.
//!
//! ```text
//! t = Copy(*b.items)                    t = Exchange(*b.items, placeholder)
//! u = add(t)                    ─▶      u = add(t)                               t is unshared, so `add` copies nothing
//! Store(*b.items, u)                    Store(*b.items, u)
//! ```

use rustc_hash::FxHashSet;

use super::units;
use crate::layout::Layouts;
use crate::mir::{BlockId, Exit, Function, Instr, Op, Operand, Place, Projection, Role};
use crate::statics::Constants;

/// How many instructions are looked at, for each one of the function.
const EFFORT: usize = 64;

/// What becomes of a part after it has been copied.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fate {
    /// Nothing around it is used again, so counting will move it anyway.
    Dies,
    /// Only other parts are used, or it is overwritten.
    Unread,
    Read,
}

pub(super) fn take_parts(function: &mut Function, layouts: &Layouts, constants: &mut Constants) {
    if function.locals.iter().any(|variable| variable.role == Role::Captures) {
        return;
    }
    let (mut budget, mut has_changed) = (EFFORT * function.size(), false);
    for id in function.blocks.indices() {
        for at in (0..function.blocks[id].instrs.len()).rev() {
            for index in (0..function.blocks[id].instrs[at].dests.len()).rev() {
                let instr = &function.blocks[id].instrs[at];
                let Some(part) = movable_part(function, layouts, instr, index) else { continue };
                let is_alone = instr.places().filter(|other| overlap(part, other)).count() == 1;
                if !is_alone || fate(function, layouts, part, (id, at + 1), &mut budget) != Fate::Unread {
                    continue;
                }
                let nothing = Operand::Const(constants.placeholder(layouts, function.layout_at(layouts, part)));
                let instrs = &mut function.blocks[id].instrs;
                let take = Instr::new(
                    Some(instrs[at].dests.remove(index)),
                    Op::Exchange,
                    [instrs[at].args.remove(index), nothing],
                );
                instrs.insert(at + 1, take);
                has_changed = true;
            }
        }
    }
    if has_changed {
        function.copy_changed_params();
    }
}

/// The place that a copy reads, if it is owned and lies inside a unit, and the copy is to own it too.
fn movable_part<'i>(function: &Function, layouts: &Layouts, instr: &'i Instr, index: usize) -> Option<&'i Place> {
    let place = instr.args.get(index)?.place().filter(|_| matches!(instr.op, Op::Copy))?;
    let (dest, root) = (function.locals[instr.dests[index]], function.locals[place.local]);
    let mut layout = root.layout;
    let is_owned = place.path.iter().all(|step| {
        let is_own = !layouts[layout].is_snapshot && matches!(step, Projection::Field { .. } | Projection::Unbox);
        layout = step.apply(layouts, layout);
        is_own
    });
    let owns = |role: Role| matches!(role, Role::Value | Role::Owner);
    let is_inside = units::record_path(function, layouts, place).len() < place.path.len();
    let is_wanted =
        layouts[dest.layout].is_counted && !layouts[dest.layout].is_snapshot && !instr.dests.contains(&place.local);
    (is_owned && is_inside && is_wanted && owns(root.role) && owns(dest.role)).then_some(place)
}

fn overlap(a: &Place, b: &Place) -> bool {
    let parting = a.path.iter().zip(&b.path).find(|(a, b)| a != b);
    a.local == b.local
        && !matches!(parting, Some((Projection::Field { variant: v, .. }, Projection::Field { variant: w, .. })) if v == w)
}

fn fate(function: &Function, layouts: &Layouts, part: &Place, start: (BlockId, usize), budget: &mut usize) -> Fate {
    let unit = Place { local: part.local, path: part.path[..units::record_path(function, layouts, part).len()].into() };
    let (mut fate, mut seen, mut pending) = (Fate::Dies, FxHashSet::default(), vec![start]);
    'paths: while let Some((id, first)) = pending.pop() {
        let block = &function.blocks[id];
        let Some(left) = budget.checked_sub(block.instrs.len() - first + 1) else { return Fate::Read };
        *budget = left;
        for instr in &block.instrs[first..] {
            let stored = instr.args.first().and_then(Operand::place).filter(|_| matches!(instr.op, Op::Store));
            let overwritten = stored.filter(|it| it.local == part.local && part.path.starts_with(&it.path));
            for place in instr.places().skip(overwritten.is_some().into()).filter(|place| overlap(place, &unit)) {
                if overlap(place, part) {
                    return Fate::Read;
                }
                fate = Fate::Unread;
            }
            if overwritten.is_some_and(|it| it.path.len() > unit.path.len()) {
                fate = Fate::Unread;
            }
            if overwritten.is_some() || instr.dests.contains(&part.local) {
                continue 'paths;
            }
        }
        if matches!(block.exit, Exit::Return) && part.local == function.result {
            return Fate::Read;
        }
        pending.extend(block.exit.targets().iter().filter(|&&next| seen.insert(next)).map(|&next| (next, 0)));
    }
    fate
}
