//! Which snapshots can do without a count. One can if nothing that it was copied from changes while it is
//! still to be used. Every snapshot starts as an alias, and those that meet a change become owners.
//!
//! ```text
//! let token = &self.tokens[i];       token borrows self.tokens
//! self.position += 1;                another field: token stays an alias
//! self.tokens.clear();               if token is used after this, it gets a count of its own
//! ```

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::liveness::{self, Liveness};
use super::units::{self, Fields, UnitId, Units};
use crate::layout::Kind;
use crate::mir::{FuncId, Function, Instr, Local, Op, Operand, Place, Projection, Role};

/// Some memory, as far as this analysis tells it apart: a field of a variable, or of a parameter's target.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Region {
    local: Local,
    fields: Fields,
}

/// Whether a callee may store a pointer from one argument behind another.
pub(super) type Mixes<'m> = &'m dyn Fn(FuncId) -> bool;

pub(super) struct Aliases {
    is_alias: IndexVec<UnitId, bool>,
    /// What each alias was copied from.
    loans: IndexVec<UnitId, Vec<Region>>,
    /// What the pointers in each variable may point into.
    origins: IndexVec<Local, Vec<Region>>,
    kept_by_alias: IndexVec<UnitId, Vec<UnitId>>,
    kept_by_pointer: IndexVec<Local, Vec<UnitId>>,
}

/// An alias with more sources than this is cheaper to count than to follow.
const MOST_LOANS: usize = 12;
const MOST_ROUNDS: usize = 8;

impl Aliases {
    pub(super) fn new(function: &Function, units: &Units<'_>, mixes: Mixes<'_>) -> Self {
        let wants_alias = |unit: &units::Unit| match function.locals[unit.local].role {
            Role::Borrowed | Role::Alias => true,
            Role::Value => unit.is_snapshot,
            Role::Owner | Role::Detached | Role::Captures | Role::Unshared | Role::Saved => false,
        };
        let mut aliases = Self {
            is_alias: units.all.iter().map(wants_alias).collect(),
            loans: units.all.iter().map(|_| Vec::new()).collect(),
            origins: function.locals.iter().map(|_| Vec::new()).collect(),
            kept_by_alias: IndexVec::new(),
            kept_by_pointer: IndexVec::new(),
        };
        if !units.all.is_empty() {
            aliases.find_origins(function, units, mixes);
            aliases.settle(function, units);
        }
        let kept = |regions: &Vec<Region>| {
            regions.iter().flat_map(|region| units.under(region.local, &region.fields)).collect()
        };
        (aliases.kept_by_alias, aliases.kept_by_pointer) =
            (aliases.loans.iter().map(kept).collect(), aliases.origins.iter().map(kept).collect());
        aliases
    }

    pub(super) fn is_owner(&self, unit: UnitId) -> bool {
        !self.is_alias[unit]
    }

    pub(super) fn kept_by_alias(&self, unit: UnitId) -> &[UnitId] {
        &self.kept_by_alias[unit]
    }

    pub(super) fn kept_by_pointer(&self, local: Local) -> &[UnitId] {
        &self.kept_by_pointer[local]
    }

    /// The regions that a place may lie in.
    fn regions(&self, function: &Function, units: &Units<'_>, place: &Place) -> Vec<Region> {
        let is_param = function.params.contains(&place.local);
        match (&place.path[..], &units.layouts[function.locals[place.local].layout].kind) {
            ([Projection::Deref, rest @ ..], &Kind::Pointer(target))
                if is_param && !rest.contains(&Projection::Deref) =>
            {
                vec![Region { local: place.local, fields: units::fields_from(units.layouts, target, rest) }]
            }
            (path, _) if path.contains(&Projection::Deref) => self.origins[place.local].clone(),
            _ => vec![Region { local: place.local, fields: units::record_path(function, units.layouts, place) }],
        }
    }

    fn find_origins(&mut self, function: &Function, units: &Units<'_>, mixes: Mixes<'_>) {
        let layout = |local: Local| &units.layouts[function.locals[local].layout];
        for &param in function.params.iter().filter(|&&param| layout(param).has_pointer) {
            self.origins[param].push(Region { local: param, fields: Fields::new() });
        }
        // Whether the memory that a region names can hold a pointer. For a parameter, that is its target.
        let can_hold = |local: &Local| match layout(*local).kind {
            Kind::Pointer(target) | Kind::MutView(target) if function.params.contains(local) => {
                units.layouts[target].has_pointer
            }
            _ => layout(*local).has_pointer,
        };
        let mut is_unsettled = function.locals.indices().any(|local| layout(local).has_pointer);
        while std::mem::take(&mut is_unsettled) {
            for instr in function.instrs() {
                let mut carried = Vec::new();
                for (index, place) in
                    instr.args.iter().enumerate().filter_map(|(index, arg)| Some((index, arg.place()?)))
                {
                    let is_pointed_to = matches!(instr.op, Op::Pointer | Op::Peek) && index == 0;
                    let mut found = if is_pointed_to { self.regions(function, units, place) } else { Vec::new() };
                    let read = &units.layouts[function.layout_at(units.layouts, place)];
                    if read.has_pointer {
                        found.extend_from_slice(&self.origins[place.local]);
                    }
                    // The pointer in a guard is good only as long as the guard lives.
                    let leaves_guard = !read.has_guard || place.path.contains(&Projection::Deref);
                    if layout(place.local).has_guard && leaves_guard && (read.has_pointer || is_pointed_to) {
                        found.push(Region { local: place.local, fields: Fields::new() });
                    }
                    if let Some(&dest) = instr
                        .dests
                        .get(if let Op::Copy = instr.op { index } else { 0 })
                        .filter(|&&dest| layout(dest).has_pointer)
                    {
                        is_unsettled |= add(&mut self.origins[dest], found.clone());
                    }
                    carried.extend(found);
                }
                // What a callee or an effect arm is given, it may store behind any pointer that it is given.
                let is_captures =
                    matches!(instr.op, Op::Pointer) && function.locals[instr.dests[0]].role == Role::Captures;
                let is_open = is_captures || matches!(instr.op, Op::Call(_) | Op::CallIndirect);
                // Keeping too much alive is harmless, but for a guard, whose cell would stay borrowed.
                let is_kept_apart = matches!(instr.op, Op::Call(callee) if !mixes(callee))
                    && carried.iter().any(|region| layout(region.local).has_guard);
                let stores = instr.mutates(0) && !matches!(instr.op, Op::Pointer);
                for place in instr.places().take(if carried.is_empty() {
                    0
                } else if is_open {
                    usize::MAX
                } else {
                    stores.into()
                }) {
                    let is_indirect = is_open || place.path.contains(&Projection::Deref);
                    let holders: Vec<Local> = if is_indirect {
                        self.origins[place.local].iter().map(|region| region.local).filter(can_hold).collect()
                    } else {
                        Vec::new()
                    };
                    let stored = if is_kept_apart { self.origins[place.local].clone() } else { carried.clone() };
                    for holder in holders
                        .into_iter()
                        .chain(Some(place.local).filter(|&local| !is_open && layout(local).has_pointer))
                    {
                        is_unsettled |= add(&mut self.origins[holder], stored.clone());
                    }
                }
            }
        }
    }

    fn settle(&mut self, function: &Function, units: &Units<'_>) {
        for instr in function.instrs() {
            let is_copy = matches!(instr.op, Op::Copy | Op::Aggregate(_) | Op::Store | Op::Lookup(_) | Op::Entry(_));
            instr
                .dests
                .iter()
                .filter(|_| !is_copy)
                .flat_map(|&dest| units.of(dest))
                .for_each(|unit| self.is_alias[unit] = false);
            if let Some(place) = instr.args.first().and_then(Operand::place).filter(|_| instr.mutates(0)) {
                let (changed, inner) = units.at(function, place);
                changed.filter(|_| !(is_copy && inner.is_empty())).for_each(|unit| self.is_alias[unit] = false);
            }
        }
        let mut liveness = None;
        for round in 0.. {
            self.find_loans(function, units);
            if self.loans.iter().all(Vec::is_empty) {
                return;
            }
            let liveness = liveness.get_or_insert_with(|| Liveness::new(function, units, None));
            let mut spoilt = self.spoilt(function, units, liveness);
            if spoilt.is_empty() {
                return;
            }
            spoilt.extend(
                self.loans.indices().filter(|&unit| {
                    round >= MOST_ROUNDS && function.locals[units.all[unit].local].role != Role::Borrowed
                }),
            );
            spoilt.into_iter().for_each(|unit| self.is_alias[unit] = false);
        }
    }

    /// A copy of an alias borrows what that alias does. A copy of anything else borrows that.
    fn find_loans(&mut self, function: &Function, units: &Units<'_>) {
        self.loans.iter_mut().for_each(Vec::clear);
        let mut is_unsettled = true;
        while std::mem::take(&mut is_unsettled) {
            for instr in function.instrs() {
                for (index, place) in
                    instr.args.iter().enumerate().filter_map(|(index, arg)| Some((index, arg.place()?)))
                {
                    let targets = units.receiving(function, instr, index);
                    if !targets.clone().any(|target| self.is_alias[target]) {
                        continue;
                    }
                    let (sources, inner) = units.at(function, place);
                    for (nth, target) in targets.clone().enumerate().filter(|(_, target)| self.is_alias[*target]) {
                        let is_paired = inner.is_empty() && sources.len() == targets.len();
                        let mut found = if inner.contains(&Projection::Deref) {
                            self.regions(function, units, place)
                        } else {
                            Vec::new()
                        };
                        for source in sources.clone().skip(if is_paired { nth } else { 0 }).take(if is_paired {
                            1
                        } else {
                            usize::MAX
                        }) {
                            let own =
                                [Region { local: units.all[source].local, fields: units.all[source].path.clone() }];
                            found.extend_from_slice(if self.is_alias[source] { &self.loans[source] } else { &own });
                        }
                        is_unsettled |= self.loans[target].len() <= MOST_LOANS && add(&mut self.loans[target], found);
                    }
                }
            }
        }
    }

    /// The aliases whose sources change while they are live.
    fn spoilt(&self, function: &Function, units: &Units<'_>, liveness: &Liveness) -> Vec<UnitId> {
        let captures = function.locals.iter_enumerated().filter(|(_, variable)| variable.role == Role::Captures);
        let volatile: Vec<Local> =
            captures.flat_map(|(local, _)| &self.origins[local]).map(|region| region.local).collect();
        // An alias would keep a guard alive for longer than Rust does.
        let is_guard = |loan: &Region| {
            units.under(loan.local, &loan.fields).any(|unit| units.layouts[units.all[unit].layout].has_guard)
        };
        let is_hopeless = |loans: &[Region]| {
            loans.len() > MOST_LOANS || loans.iter().any(|loan| volatile.contains(&loan.local) || is_guard(loan))
        };
        let mut spoilt: Vec<UnitId> = self.loans.indices().filter(|&unit| is_hopeless(&self.loans[unit])).collect();
        let mut borrowers: FxHashMap<Local, Vec<(UnitId, &Fields)>> = FxHashMap::default();
        for (unit, loans) in self.loans.iter_enumerated() {
            loans.iter().for_each(|loan| borrowers.entry(loan.local).or_default().push((unit, &loan.fields)));
        }
        for (id, block) in function.blocks.iter_enumerated() {
            let mut live = liveness.at_exit(function, id);
            for instr in block.instrs.iter().rev() {
                // An alias would keep a value alive that could be moved, and its new owner would have to copy it.
                for moved in self.movable_by(function, units, instr).filter(|unit| !live.contains(unit.index())) {
                    let units::Unit { local, path, .. } = &units.all[moved];
                    let affected = borrowers.get(local).into_iter().flatten();
                    spoilt.extend(
                        affected.filter(|it| live.contains(it.0.index()) && units::overlap(it.1, path)).map(|it| it.0),
                    );
                }
                liveness::step_back(function, units, None, instr, &mut live);
                for written in self.written_by(function, units, instr) {
                    let affected = borrowers.get(&written.local).into_iter().flatten();
                    spoilt.extend(
                        affected
                            .filter(|(unit, fields)| {
                                live.contains(unit.index()) && units::overlap(fields, &written.fields)
                            })
                            .map(|found| found.0),
                    );
                }
            }
        }
        spoilt
    }

    /// The owners that an instruction copies, or copies a part of, to another owner.
    fn movable_by(&self, function: &Function, units: &Units<'_>, instr: &Instr) -> impl Iterator<Item = UnitId> {
        let copies = instr.dests.iter().zip(&instr.args).filter(|_| matches!(instr.op, Op::Copy));
        let to_owners =
            copies.filter(|(dest, _)| units.of(**dest).any(|unit| self.is_owner(unit) && !units.all[unit].is_snapshot));
        to_owners
            .filter_map(|copy| copy.1.place())
            .flat_map(|place| units.at(function, place).0)
            .filter(|&unit| self.is_owner(unit))
    }

    fn written_by(&self, function: &Function, units: &Units<'_>, instr: &Instr) -> Vec<Region> {
        let mut written: Vec<Region> =
            instr.dests.iter().map(|&local| Region { local, fields: Fields::new() }).collect();
        for (index, place) in instr.args.iter().enumerate().filter_map(|(index, arg)| Some((index, arg.place()?))) {
            if instr.mutates(index) {
                written.extend(self.regions(function, units, place));
            } else if matches!(instr.op, Op::Call(_) | Op::CallIndirect)
                && units.layouts[function.layout_at(units.layouts, place)].has_pointer
            {
                written.extend_from_slice(&self.origins[place.local]);
            }
        }
        written
    }
}

/// Returns whether any of them was new.
fn add(regions: &mut Vec<Region>, more: Vec<Region>) -> bool {
    let before = regions.len();
    for region in more {
        if !regions.contains(&region) {
            regions.push(region);
        }
    }
    regions.len() > before
}
