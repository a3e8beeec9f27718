//! Units: the parts of variables that are counted, and that live and die, one by one. Records are split into
//! their fields, so one field can be moved out while the others stay.

use std::ops::Range;

use index_vec::IndexVec;
use smallvec::SmallVec;

use crate::layout::{Kind, LayoutId, Layouts};
use crate::mir::{Function, Instr, Local, Op, Operand, Place, Projection};

index_vec::define_index_type! {
    pub(super) struct UnitId = u32;
}

/// The indices of record fields, one inside another.
pub(super) type Fields = SmallVec<[u32; 4]>;

pub(super) struct Unit {
    pub(super) local: Local,
    pub(super) path: Fields,
    pub(super) layout: LayoutId,
    pub(super) is_snapshot: bool,
}

pub(super) struct Units<'u> {
    pub(super) layouts: &'u Layouts,
    /// By variable, then by path.
    pub(super) all: IndexVec<UnitId, Unit>,
    of_local: IndexVec<Local, Range<usize>>,
}

pub(super) type Run = std::iter::Map<Range<usize>, fn(usize) -> UnitId>;

fn run(range: Range<usize>) -> Run {
    range.map(UnitId::new)
}

/// The steps at the start of a place that go through records.
pub(super) fn record_path(function: &Function, layouts: &Layouts, place: &Place) -> Fields {
    fields_from(layouts, function.locals[place.local].layout, &place.path)
}

pub(super) fn fields_from(layouts: &Layouts, mut layout: LayoutId, path: &[Projection]) -> Fields {
    let field = |step: &Projection| match (*step, &layouts[layout].kind) {
        (Projection::Field { index, .. }, Kind::Record(fields)) => {
            layout = fields[index as usize].layout;
            Some(index)
        }
        _ => None,
    };
    path.iter().map_while(field).collect()
}

/// Whether one path is the start of the other.
pub(super) fn overlap(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

impl<'u> Units<'u> {
    pub(super) fn new(function: &Function, layouts: &'u Layouts) -> Self {
        let mut units = Self { layouts, all: IndexVec::new(), of_local: IndexVec::new() };
        for (local, variable) in function.locals.iter_enumerated() {
            let start = units.all.len();
            units.split(Unit { local, path: Fields::new(), layout: variable.layout, is_snapshot: false });
            units.of_local.push(start..units.all.len());
        }
        units
    }

    fn split(&mut self, unit: Unit) {
        let layout = &self.layouts[unit.layout];
        let is_snapshot = unit.is_snapshot || layout.is_snapshot;
        match &layout.kind {
            _ if !layout.is_counted => {}
            Kind::Record(fields) => {
                for (field, index) in fields.iter().zip(0..) {
                    self.split(Unit {
                        local: unit.local,
                        path: unit.path.iter().copied().chain([index]).collect(),
                        layout: field.layout,
                        is_snapshot,
                    });
                }
            }
            _ => self.all.raw.push(Unit { is_snapshot, ..unit }),
        }
    }

    pub(super) fn of(&self, local: Local) -> Run {
        run(self.of_local[local].clone())
    }

    /// The units that a field of a variable holds, or lies in.
    pub(super) fn under(&self, local: Local, fields: &[u32]) -> Run {
        let Range { start, end } = self.of_local[local].clone();
        let units = &self.all.raw[start..end];
        let first = units.partition_point(|unit| !overlap(&unit.path, fields) && unit.path[..] < *fields);
        run(start + first..start + first + units[first..].partition_point(|unit| overlap(&unit.path, fields)))
    }

    /// The units of a place, and the rest of its path, which is empty unless it goes inside a unit or a pointer.
    pub(super) fn at<'p>(&self, function: &Function, place: &'p Place) -> (Run, &'p [Projection]) {
        let fields = record_path(function, self.layouts, place);
        (self.under(place.local, &fields), &place.path[fields.len()..])
    }

    pub(super) fn is_counted(&self, function: &Function, place: &Place) -> bool {
        self.layouts[function.layout_at(self.layouts, place)].is_counted
    }

    /// The units that a `Store` gives new values, if it stores whole ones.
    fn stored_by(&self, function: &Function, instr: &Instr) -> Run {
        match (&instr.op, instr.args.first().and_then(Operand::place)) {
            (Op::Store, Some(place)) if let (units, []) = self.at(function, place) => units,
            _ => run(0..0),
        }
    }

    pub(super) fn defined_by(&self, function: &Function, instr: &Instr) -> SmallVec<[UnitId; 4]> {
        instr.dests.iter().flat_map(|&dest| self.of(dest)).chain(self.stored_by(function, instr)).collect()
    }

    /// The units that get the value of an argument: one for each of its own, or one enum for them all. None if
    /// it goes to the heap or to a callee.
    pub(super) fn receiving(&self, function: &Function, instr: &Instr, index: usize) -> Run {
        match instr.op {
            Op::Copy => self.of(instr.dests[index]),
            Op::Aggregate(_) => self.under(instr.dests[0], &[index as u32]),
            _ if index == 1 => self.stored_by(function, instr),
            _ => run(0..0),
        }
    }
}
