//! Reference counting. It turns copies into moves wherever it can, and releases each value at its last use.
//!
//! What is counted is a [`Unit`](units::Unit): a box, a buffer, a view or an enum in a variable. A unit is
//! either an *owner*, with a reference of its own, or an *alias*, which has none and instead keeps alive the
//! owners that it was copied from. [`aliases`] decides which, [`liveness`] finds the last uses, and this file
//! writes the counts:
//!
//! ```text
//! name = Copy(person.name)       person.name is used later:   Retain(person.name) first
//!                                it is not:                   a move, and no count changes
//! l, r = Copy(*t.left, *t.right) t is not used later:         Release(t) except those parts
//! f(&t)                          an alias of t:               nothing
//! ```

mod aliases;
mod liveness;
mod takes;
mod units;
mod unshared;

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::Roles;
use crate::layout::Layouts;
use crate::mir::{Block, Exit, Function, Instr, Op, Operand, Path, Place, Projection, Role, Usage};
use crate::statics::Constants;
use aliases::{Aliases, Mixes};
use liveness::Liveness;
use units::{UnitId, Units};

pub(super) fn count_references(
    function: &mut Function,
    layouts: &Layouts,
    constants: &mut Constants,
    roles: Roles<'_>,
    mixes: Mixes<'_>,
) {
    hoist_parts(function, layouts, roles);
    takes::take_parts(function, layouts, constants);
    unshared::find(function, layouts);
    let units = Units::new(function, layouts);
    let aliases = Aliases::new(function, &units, mixes);
    let liveness = Liveness::new(function, &units, Some(&aliases));
    let counter = Counter { units: &units, aliases: &aliases, roles };
    let entries = super::graph::entry_counts(function);
    let mut arrivals: Vec<Vec<Instr>> = vec![Vec::new(); function.blocks.len()];

    for id in function.blocks.indices() {
        let (at_exit, instrs) = (liveness.at_exit(function, id), std::mem::take(&mut function.blocks[id].instrs));
        let (mut live, mut reversed) = (at_exit.clone(), Vec::with_capacity(instrs.len()));
        instrs.into_iter().rev().for_each(|instr| counter.rewrite(function, instr, &mut live, &mut reversed));
        // A fault frees the whole heap.
        let faults = matches!(function.blocks[id].exit, Exit::Unreachable);
        function.blocks[id].instrs = reversed
            .into_iter()
            .rev()
            .filter(|instr| !(faults && matches!(&instr.op, Op::Release(taken) if taken.is_empty())))
            .collect();
        for edge in 0..function.blocks[id].exit.targets().len() {
            let target = function.blocks[id].exit.targets()[edge];
            let releases: Vec<Instr> = at_exit
                .difference(liveness.at_entry(target))
                .filter_map(|unit| counter.release(UnitId::new(unit), Vec::new()))
                .collect();
            if releases.is_empty() || matches!(function.blocks[target].exit, Exit::Unreachable) {
                continue;
            }
            if entries[target] == 1 {
                arrivals[target.index()] = releases;
            } else {
                let is_cold = function.blocks[id].is_cold || function.blocks[target].is_cold;
                function.blocks[id].exit.targets_mut()[edge] =
                    function.blocks.push(Block { instrs: releases, exit: Exit::Goto(target), is_cold });
            }
        }
    }
    for (id, unit) in units.all.iter_enumerated().filter(|(id, _)| aliases.is_owner(*id)) {
        match (function.params.contains(&unit.local), liveness.at_entry(Function::ENTRY).contains(id.index())) {
            (true, false) => arrivals[0].extend(counter.release(id, Vec::new())),
            // It is kept alive for a pointer or an alias that may have come from elsewhere, so it needs a value.
            (false, true) => arrivals[0].push(Instr::new(
                None,
                Op::Store,
                [unit.place().into(), Operand::Const(constants.placeholder(layouts, unit.layout))],
            )),
            _ => {}
        }
    }
    function.blocks.iter_mut().zip(arrivals).for_each(|(block, first)| drop(block.instrs.splice(..0, first)));
    super::graph::tidy(function);
}

/// Gives each counted value that is consumed from inside a unit a variable first, so that only copies take
/// values apart.
fn hoist_parts(function: &mut Function, layouts: &Layouts, roles: Roles<'_>) {
    for id in function.blocks.indices() {
        let mut instrs = Vec::with_capacity(function.blocks[id].instrs.len());
        for mut instr in std::mem::take(&mut function.blocks[id].instrs) {
            let mut copy = Instr::new(None, Op::Copy, []);
            for index in 0..instr.args.len() {
                let Some(place) =
                    instr.args[index].place().filter(|place| !place.path.is_empty() && !matches!(instr.op, Op::Copy))
                else {
                    continue;
                };
                let layout = match instr.op {
                    Op::Aggregate(variant) => {
                        layouts[function.locals[instr.dests[0]].layout].fields(variant)[index].layout
                    }
                    Op::Store => function.layout_of(layouts, &instr.args[0]),
                    _ => function.layout_at(layouts, place),
                };
                if layouts[layout].is_counted
                    && instr.usage(index, &roles) == Usage::Consume
                    && units::record_path(function, layouts, place).len() < place.path.len()
                {
                    let part = function.add_local(layout, Role::Value);
                    copy.dests.push(part);
                    copy.args.push(std::mem::replace(&mut instr.args[index], part.into()));
                }
            }
            instrs.extend((!copy.dests.is_empty()).then_some(copy).into_iter().chain([instr]));
        }
        function.blocks[id].instrs = instrs;
    }
}

struct Counter<'c> {
    units: &'c Units<'c>,
    aliases: &'c Aliases,
    roles: Roles<'c>,
}

/// A unit that an instruction uses.
struct Use {
    unit: UnitId,
    count: usize,
    is_moved: bool,
    /// The parts that are copied out of it, each with its position among the arguments.
    parts: Vec<(usize, Path)>,
}

impl Counter<'_> {
    fn release(&self, unit: UnitId, except: Vec<Path>) -> Option<Instr> {
        self.aliases
            .is_owner(unit)
            .then(|| Instr::new(None, Op::Release(except), [self.units.all[unit].place().into()]))
    }

    fn retain(&self, unit: UnitId) -> Instr {
        Instr::new(None, Op::Retain, [self.units.all[unit].place().into()])
    }

    /// Adds the instruction to `reversed`, with its counts. `live` goes from after it to before it.
    fn rewrite(&self, function: &mut Function, mut instr: Instr, live: &mut FixedBitSet, reversed: &mut Vec<Instr>) {
        let mut used: SmallVec<[UnitId; 8]> = SmallVec::new();
        liveness::visit_uses(function, self.units, Some(self.aliases), &instr, |unit| used.push(unit));
        used.sort_unstable();
        let defined = self.units.defined_by(function, &instr);
        let mut uses: Vec<Use> = used
            .chunk_by(|a, b| a == b)
            .map(|same| Use { unit: same[0], count: same.len(), is_moved: false, parts: Vec::new() })
            .collect();
        let dies = |unit: UnitId| self.aliases.is_owner(unit) && !live.contains(unit.index());
        let (mut before, mut after, mut copied) = (Vec::new(), Vec::new(), Vec::new());
        // A value that is needed by the instruction that replaces it, perhaps only through a pointer, is set aside.
        for Use { unit, .. } in
            uses.extract_if(.., |one| defined.contains(&one.unit) && self.aliases.is_owner(one.unit))
        {
            let old = function.add_local(self.units.all[unit].layout, Role::Owner);
            before.push(Instr::new(Some(old), Op::Copy, [self.units.all[unit].place().into()]));
            after.push(Instr::new(None, Op::Release(Vec::new()), [old.into()]));
        }

        for (index, place) in instr.args.iter().enumerate().filter_map(|(index, arg)| Some((index, arg.place()?))) {
            if instr.usage(index, &self.roles) != Usage::Consume {
                continue;
            }
            let (sources, inner) = self.units.at(function, place);
            let targets = self.units.receiving(function, &instr, index);
            let wants_count = |nth: usize| {
                targets.clone().nth(nth).or(targets.clone().next()).is_none_or(|target| self.aliases.is_owner(target))
            };
            if inner.is_empty() {
                for (_, unit) in sources.enumerate().filter(|(nth, _)| wants_count(*nth)) {
                    match uses.iter_mut().find(|one| one.unit == unit && one.count == 1 && dies(unit)) {
                        Some(only) => only.is_moved = true,
                        None => before.push(self.retain(unit)),
                    }
                }
            } else if matches!(instr.op, Op::Copy) {
                copied.push(index);
                let is_movable = targets.clone().all(|target| self.aliases.is_owner(target))
                    && !inner
                        .iter()
                        .any(|step| matches!(step, Projection::Index(_) | Projection::Nth(_) | Projection::Deref));
                if let Some(whole) =
                    uses.iter_mut().find(|one| Some(one.unit) == sources.clone().next()).filter(|_| is_movable)
                    && whole.parts.iter().all(|(_, other)| are_disjoint(inner, other))
                {
                    whole.parts.push((index, inner.into()));
                }
            }
        }
        for one in uses.iter_mut().filter(|one| dies(one.unit) && !one.is_moved) {
            copied.retain(|index| one.parts.iter().all(|part| part.0 != *index));
            after.extend(self.release(one.unit, one.parts.drain(..).map(|part| part.1).collect()));
        }

        after.extend(defined.iter().filter(|&&unit| dies(unit)).filter_map(|&unit| self.release(unit, Vec::new())));
        // What is copied and not moved must be counted before its source is released.
        let retained = copied
            .into_iter()
            .flat_map(|index| self.units.of(instr.dests[index]))
            .filter(|&unit| self.aliases.is_owner(unit));
        reversed.extend(after.into_iter().rev().chain(retained.map(|unit| self.retain(unit))));

        if let (Op::Store, Some(place)) = (&instr.op, instr.args.first().and_then(Operand::place))
            && defined.is_empty()
            && self.units.is_counted(function, place)
        {
            instr.op = Op::Replace;
        }
        reversed.extend([instr].into_iter().chain(before));
        defined.iter().for_each(|unit| live.remove(unit.index()));
        live.extend(used.iter().map(|unit| unit.index()));
    }
}

/// Whether two paths into one value lead to different fields.
fn are_disjoint(a: &[Projection], b: &[Projection]) -> bool {
    matches!(a.iter().zip(b).find(|(a, b)| a != b), Some((Projection::Field { .. }, Projection::Field { .. })))
}

impl units::Unit {
    fn place(&self) -> Place {
        Place {
            local: self.local,
            path: self.path.iter().map(|&index| Projection::Field { variant: 0, index }).collect(),
        }
    }
}
