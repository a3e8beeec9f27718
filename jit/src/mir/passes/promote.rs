//! Keeps in a variable each number behind a `&mut` parameter that a loop changes, such as an interpreter's counter. The
//! stores stay, so nothing has to be written back, and the variable is loaded again after whatever else may change it.
//!
//! ```text
//! loop { op = code[p.*.pc]                    pc = p.*.pc
//!        Store(p.*.pc, next)         ─▶       loop { op = code[pc]
//!        call step(p) }                              pc = next; Store(p.*.pc, pc)
//!                                                    call step(p); pc = p.*.pc }
//! ```

use super::graph;
use crate::layout::{Kind, Layouts};
use crate::mir::{Function, Instr, Local, Op, Operand, Place, Projection, Role};

/// More would only push others out of the registers.
const MOST_PROMOTED: usize = 4;

/// The function must be tidy. Returns whether it promoted anything.
pub(super) fn promote_fields(function: &mut Function, layouts: &Layouts) -> bool {
    let places = choose(function, layouts);
    if places.is_empty() {
        return false;
    }
    let promoted: Vec<(Place, Local)> = places
        .into_iter()
        .map(|place| {
            let layout = function.layout_at(layouts, &place);
            (place, function.add_local(layout, Role::Value))
        })
        .collect();
    let load = |(place, local): &(Place, Local)| Instr::new(Some(*local), Op::Copy, [place.clone().into()]);
    for id in function.blocks.indices() {
        let mut instrs: Vec<Instr> = promoted.iter().filter(|_| id == Function::ENTRY).map(load).collect();
        for mut instr in std::mem::take(&mut function.blocks[id].instrs) {
            let variable = |arg: &Operand| promoted.iter().find(|one| arg.place() == Some(&one.0)).map(|one| one.1);
            for index in usize::from(instr.mutates(0))..instr.args.len() {
                instr.args[index] =
                    variable(&instr.args[index]).map_or_else(|| instr.args[index].clone(), Operand::from);
            }
            if let (Op::Store, Some(local)) = (&instr.op, instr.args.first().and_then(variable)) {
                instrs.extend([
                    Instr::new(Some(local), Op::Copy, [std::mem::replace(&mut instr.args[1], local.into())]),
                    instr,
                ]);
                continue;
            }
            let reloads: Vec<Instr> =
                promoted.iter().filter(|one| may_change(function, layouts, &instr, &one.0)).map(load).collect();
            instrs.extend([instr].into_iter().chain(reloads));
        }
        function.blocks[id].instrs = instrs;
    }
    true
}

fn choose(function: &Function, layouts: &Layouts) -> Vec<Place> {
    if function.locals.iter().any(|variable| variable.role == Role::Captures) {
        return Vec::new();
    }
    let is_field = |place: &Place| {
        let mut layout = function.locals[place.local].layout;
        let is_plain = place.path.iter().enumerate().all(|(position, step)| {
            let is_plain = matches!((position, &layouts[layout].kind), (0, Kind::Pointer(_)) | (1.., Kind::Record(_)));
            layout = step.apply(layouts, layout);
            is_plain
        });
        function.params.contains(&place.local) && !place.path.is_empty() && is_plain && layouts[layout].int().is_some()
    };
    let is_in_loop = graph::loops(function).1;
    let hot = function
        .blocks
        .iter_enumerated()
        .filter(|(id, block)| is_in_loop[*id] && !block.is_cold)
        .flat_map(|(_, block)| &block.instrs);
    let mut places: Vec<Place> = Vec::new();
    for place in hot.filter(|instr| matches!(instr.op, Op::Store)).filter_map(|instr| instr.args[0].place()) {
        if places.len() < MOST_PROMOTED && !places.contains(place) && is_field(place) {
            places.push(place.clone());
        }
    }
    places
}

/// Two parameters never point to the same place, but any other pointer may have come from either.
fn may_change(function: &Function, layouts: &Layouts, instr: &Instr, field: &Place) -> bool {
    if matches!(instr.op, Op::Call(_) | Op::CallIndirect) {
        return instr.places().any(|place| layouts[function.layout_at(layouts, place)].has_pointer);
    }
    let Some(written) = instr.places().next().filter(|_| instr.mutates(0) && !matches!(instr.op, Op::Pointer)) else {
        return false;
    };
    match written.path.iter().rposition(|&step| step == Projection::Deref) {
        None => false,
        Some(0) if function.params.contains(&written.local) => {
            written.local == field.local && field.path.starts_with(&written.path)
        }
        Some(last) => written.path[last + 1..].iter().all(|step| matches!(step, Projection::Field { .. })),
    }
}
