//! Keeps in a variable what a loop would change in memory: each number behind a `&mut` parameter, such as an
//! interpreter's counter, and the length of each vector that it uses as a stack. The stores stay, so nothing has to be
//! written back, and the variable is loaded again after whatever else may change it.
//!
//! ```text
//! loop { op = code[p.*.pc]                    pc = p.*.pc; n = Length(p.*.stack)
//!        Store(p.*.pc, next)         ─▶       loop { op = code[pc]
//!        Push(p.*.stack, x)                          pc = next; Store(p.*.pc, pc)
//!        call step(p) }                              Push(p.*.stack, x, n); n = n + 1
//!                                                    call step(p); pc = p.*.pc; n = Length(p.*.stack) }
//! ```

use matchwood_frontend::typed::BinaryOp;

use super::graph;
use crate::layout::{Kind, Layouts};
use crate::mir::{BufferOp, Function, Instr, Local, Op, Operand, Place, Projection, Role};
use crate::statics::Const;

/// More would only push others out of the registers.
const MOST_PROMOTED: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kept {
    Number,
    Length,
}

struct Promoted {
    place: Place,
    kept: Kept,
    variable: Local,
}

/// The function must be tidy. Returns whether it promoted anything.
pub(super) fn promote_fields(function: &mut Function, layouts: &Layouts) -> bool {
    let promoted = choose(function, layouts);
    if promoted.is_empty() {
        return false;
    }
    for id in function.blocks.indices() {
        let is_there = |one: &&Promoted| id == Function::ENTRY && function.params.contains(&one.place.local);
        let mut instrs: Vec<Instr> = promoted.iter().filter(is_there).map(Promoted::load).collect();
        for mut instr in std::mem::take(&mut function.blocks[id].instrs) {
            promoted.iter().for_each(|one| one.serve(&mut instr));
            let is_written = |one: &&Promoted| instr.args.first().and_then(Operand::place) == Some(&one.place);
            match (&instr.op, promoted.iter().find(is_written)) {
                (Op::Store, Some(&Promoted { kept: Kept::Number, variable, .. })) => {
                    let value = std::mem::replace(&mut instr.args[1], variable.into());
                    instrs.extend([Instr::new(Some(variable), Op::Copy, [value]), instr]);
                }
                (&Op::Buffer(op @ (BufferOp::Push | BufferOp::Pop)), Some(&Promoted { variable, .. })) => {
                    let one = Operand::Const(Const::scalar(layouts, function.locals[variable].layout, 1));
                    let step = if op == BufferOp::Push { BinaryOp::Add } else { BinaryOp::Sub };
                    let reloads =
                        reloads(function, layouts, &instr, promoted.iter().filter(|it| it.variable != variable));
                    instr.args.push(variable.into());
                    instrs.extend([instr, Instr::new(Some(variable), Op::Binary(step), [variable.into(), one])]);
                    instrs.extend(reloads);
                }
                _ => {
                    let reloads = reloads(function, layouts, &instr, promoted.iter());
                    instrs.extend([instr].into_iter().chain(reloads));
                }
            }
        }
        function.blocks[id].instrs = instrs;
    }
    true
}

impl Promoted {
    fn load(&self) -> Instr {
        let op = if self.kept == Kept::Number { Op::Copy } else { Op::Length };
        Instr::new(Some(self.variable), op, [self.place.clone().into()])
    }

    /// Makes an instruction read the variable in place of memory.
    fn serve(&self, instr: &mut Instr) {
        if self.kept == Kept::Number {
            let first = usize::from(instr.mutates(0));
            let reads = instr.args.iter_mut().skip(first).filter(|arg| arg.place() == Some(&self.place));
            reads.for_each(|arg| *arg = self.variable.into());
        } else if let (Op::Length, Some(place)) = (&instr.op, instr.args.first().and_then(Operand::place))
            && place.local == self.place.local
            && place.path.strip_suffix(&[Projection::Elements]).unwrap_or(&place.path) == &self.place.path[..]
        {
            (instr.op, instr.args[0]) = (Op::Copy, self.variable.into());
        }
    }
}

fn choose(function: &mut Function, layouts: &Layouts) -> Vec<Promoted> {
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
        function.params.contains(&place.local) && !place.path.is_empty() && is_plain
    };
    let (is_in_loop, is_exposed) = (graph::loops(function).1, graph::address_taken(function));
    let hot = function.blocks.iter_enumerated().filter(|(id, block)| is_in_loop[*id] && !block.is_cold);
    let mut chosen: Vec<(Place, Kept)> = Vec::new();
    for instr in hot.flat_map(|(_, block)| &block.instrs) {
        let Some(place) = instr.args.first().and_then(Operand::place) else { continue };
        let kept = match instr.op {
            Op::Store if is_field(place) && layouts[function.layout_at(layouts, place)].int().is_some() => Kept::Number,
            Op::Buffer(BufferOp::Pop) if is_field(place) || (place.path.is_empty() && !is_exposed[place.local]) => {
                Kept::Length
            }
            _ => continue,
        };
        if chosen.len() < MOST_PROMOTED && !chosen.iter().any(|one| one.0 == *place) {
            chosen.push((place.clone(), kept));
        }
    }
    // Whatever pops has asked for a length.
    let length =
        function.instrs().find(|instr| matches!(instr.op, Op::Length)).map(|it| function.locals[it.dests[0]].layout);
    let promote = |(place, kept): (Place, Kept)| {
        let layout = if kept == Kept::Number { function.layout_at(layouts, &place) } else { length? };
        Some(Promoted { variable: function.add_local(layout, Role::Value), place, kept })
    };
    chosen.into_iter().filter_map(promote).collect()
}

fn reloads<'p>(
    function: &Function,
    layouts: &Layouts,
    instr: &Instr,
    promoted: impl Iterator<Item = &'p Promoted>,
) -> Vec<Instr> {
    promoted.filter(|one| may_change(function, layouts, instr, &one.place)).map(Promoted::load).collect()
}

/// Two parameters never point to the same place, but any other pointer may have come from either.
fn may_change(function: &Function, layouts: &Layouts, instr: &Instr, field: &Place) -> bool {
    let written = instr.places().next().filter(|_| instr.mutates(0) && !matches!(instr.op, Op::Pointer));
    if field.path.is_empty() {
        return instr.dests.contains(&field.local) || written == Some(field);
    }
    if matches!(instr.op, Op::Call(_) | Op::CallIndirect) {
        return instr.places().any(|place| layouts[function.layout_at(layouts, place)].has_pointer);
    }
    let Some(written) = written else { return false };
    match written.path.iter().rposition(|&step| step == Projection::Deref) {
        None => false,
        Some(0) if function.params.contains(&written.local) => {
            written.local == field.local && field.path.starts_with(&written.path)
        }
        Some(last) => written.path[last + 1..].iter().all(|step| matches!(step, Projection::Field { .. })),
    }
}
