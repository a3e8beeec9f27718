//! Replaces a pointer that always points to one place by that place. After inlining, this is what lets
//! `next(&mut state)` keep `state` in a register.
//!
//! ```text
//! p = Pointer(state);  q = Copy(p);  Store(*q, x)        ─▶        state = Copy(x)
//! ```

use index_vec::IndexVec;

use super::graph;
use crate::layout::Layouts;
use crate::mir::{Function, Instr, Local, Op, Operand, Place, Projection};

/// Returns whether it replaced any.
pub(super) fn forward(function: &mut Function, layouts: &Layouts) -> bool {
    if !function.locals.iter().any(|variable| layouts[variable.layout].has_pointer) {
        return false;
    }
    let (writes, mut has_changed) = (graph::write_counts(function), false);
    let mut targets: IndexVec<Local, Option<Place>> = function.locals.iter().map(|_| None).collect();
    // In a tidy function, a variable that is written once is written before it is used.
    for instr in function.blocks.iter_mut().flat_map(|block| &mut block.instrs) {
        for place in instr.places_mut() {
            if let (Some(target), [Projection::Deref, rest @ ..]) = (&targets[place.local], &place.path[..]) {
                *place = Place { local: target.local, path: target.path.iter().chain(rest).copied().collect() };
                has_changed = true;
            }
        }
        for (&dest, source) in instr.dests.iter().zip(&instr.args).filter(|(dest, _)| writes[**dest] == 1) {
            let is_pointer = matches!(
                layouts[function.locals[dest].layout].kind,
                crate::layout::Kind::Pointer(_) | crate::layout::Kind::MutView(_)
            );
            targets[dest] = match (&instr.op, source.place().filter(|_| is_pointer)) {
                (Op::Pointer, Some(place)) => Some(place.clone()),
                (Op::Copy, Some(place)) if place.path.is_empty() => {
                    targets[place.local].clone().or(Some(place.then(Projection::Deref)))
                }
                _ => None,
            }
            .filter(|place| is_fixed(place, &writes));
        }
    }
    has_changed
}

/// A store to the whole of a variable is an assignment, which the other passes know more about.
pub(super) fn assign_directly(function: &mut Function) {
    for block in &mut function.blocks {
        for index in (0..block.instrs.len()).rev() {
            let instr = &mut block.instrs[index];
            let (Op::Store | Op::Exchange, Some(whole)) = (&instr.op, instr.args.first().and_then(Operand::local))
            else {
                continue;
            };
            let old = instr.dests.first().copied().filter(|_| matches!(instr.op, Op::Exchange));
            if old.is_none_or(|old| instr.places().all(|place| place.local != old)) {
                *instr = Instr::new(Some(whole), Op::Copy, instr.args.pop());
                block.instrs.splice(index..index, old.map(|old| Instr::new(Some(old), Op::Copy, [whole.into()])));
            }
        }
    }
}

/// Whether the place means the same memory wherever it is mentioned.
fn is_fixed(place: &Place, writes: &IndexVec<Local, u32>) -> bool {
    let fields = if place.path.first() == Some(&Projection::Deref) && writes[place.local] == 1 {
        &place.path[1..]
    } else {
        &place.path[..]
    };
    fields.iter().all(|step| matches!(step, Projection::Field { .. }))
}
