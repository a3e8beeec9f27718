//! Gives each field of a record a variable of its own. An iterator's state then becomes plain numbers, a closure's
//! captured `&mut` a pointer that can be forwarded, and a field that nothing reads is never loaded or counted.
//!
//! ```text
//! it = Aggregate(items, 0)              it0, it1 = items, 0
//! Store(it.1, next)             ─▶      it1 = next
//! f(it)                                 whole = Aggregate(it0, it1); f(whole)
//! ```

use index_vec::IndexVec;

use super::{Roles, graph};
use crate::layout::{Kind, LayoutId, Layouts};
use crate::mir::{Function, Instr, Local, Op, Operand, Place, Projection, Role, Usage};
use crate::statics::Constants;

/// A larger record is moved about in memory.
const MOST_LEAVES: usize = 40;

/// Splits by one level. Returns whether there was anything to split.
pub(super) fn split_records(
    function: &mut Function,
    layouts: &Layouts,
    constants: &mut Constants,
    roles: Roles<'_>,
) -> bool {
    let chosen = choose(function, layouts);
    if chosen.is_empty() {
        return false;
    }
    let mut first_fields: IndexVec<Local, Option<Local>> = function.locals.iter().map(|_| None).collect();
    for local in chosen {
        let whole = function.locals[local];
        let role =
            if whole.role == Role::Value && layouts[whole.layout].is_snapshot { Role::Alias } else { whole.role };
        first_fields[local] = Some(function.locals.next_idx());
        layouts[whole.layout].fields(0).iter().for_each(|field| _ = function.add_local(field.layout, role));
    }
    let mut splitter = Splitter { function, layouts, constants, roles, first_fields, out: Vec::new() };
    for id in splitter.function.blocks.indices() {
        if splitter.function.blocks[id].instrs.iter().any(|instr| splitter.concerns(instr)) {
            let instrs = std::mem::take(&mut splitter.function.blocks[id].instrs);
            splitter.out.reserve(instrs.len() + 2);
            for instr in instrs {
                if splitter.concerns(&instr) { splitter.instr(instr) } else { splitter.out.push(instr) }
            }
            splitter.function.blocks[id].instrs = std::mem::take(&mut splitter.out);
        }
    }
    true
}

/// The records that are put together or copied here, and taken apart.
fn choose(function: &Function, layouts: &Layouts) -> Vec<Local> {
    let is_record = |local: Local| {
        let (layout, role) = (&layouts[function.locals[local].layout], function.locals[local].role);
        matches!(layout.kind, Kind::Record(_))
            && (1..=MOST_LEAVES).contains(&layout.leaves.len())
            && !layout.has_guard
            && matches!(role, Role::Value | Role::Alias | Role::Detached)
    };
    let mut is_possible: IndexVec<Local, bool> = function.locals.indices().map(is_record).collect();
    function.params.iter().chain([&function.result]).for_each(|&local| is_possible[local] = false);
    if !is_possible.contains(&true) {
        return Vec::new();
    }
    let writes = graph::write_counts(function);
    let mut is_wanted: IndexVec<Local, bool> = function.locals.iter().map(|_| false).collect();
    let mut is_needed = is_wanted.clone();
    for instr in function.instrs() {
        for (index, place) in instr.args.iter().enumerate().filter_map(|(index, arg)| Some((index, arg.place()?))) {
            is_possible[place.local] &= !(place.path.is_empty() && instr.mutates(index));
            is_wanted[place.local] |=
                !place.path.is_empty() || (matches!(instr.op, Op::Copy) && writes[place.local] > 1);
        }
        // Facts see through an aggregate that is made once, so only what is loaded or changed has to be split.
        for (index, &dest) in instr.dests.iter().enumerate() {
            let is_loaded =
                matches!(instr.op, Op::Copy) && instr.args[index].place().is_some_and(|place| !place.is_inline());
            is_needed[dest] |= is_loaded || writes[dest] > 1;
        }
        if !matches!(instr.op, Op::Copy | Op::Aggregate(_)) {
            instr.dests.iter().for_each(|&dest| is_possible[dest] &= writes[dest] > 1);
        }
    }
    function.locals.indices().filter(|&local| is_possible[local] && is_wanted[local] && is_needed[local]).collect()
}

struct Splitter<'s> {
    function: &'s mut Function,
    layouts: &'s Layouts,
    constants: &'s mut Constants,
    roles: Roles<'s>,
    first_fields: IndexVec<Local, Option<Local>>,
    out: Vec<Instr>,
}

impl Splitter<'_> {
    fn layout(&self, local: Local) -> LayoutId {
        self.function.locals[local].layout
    }

    fn concerns(&self, instr: &Instr) -> bool {
        instr
            .dests
            .iter()
            .copied()
            .chain(instr.places().map(|place| place.local))
            .any(|local| self.first_fields[local].is_some())
    }

    /// The variables of its fields, if it is split.
    fn fields(&self, local: Local) -> Option<impl Iterator<Item = Local> + use<>> {
        let first = (*self.first_fields.get(local)?)?;
        Some((0..self.layouts[self.layout(local)].fields(0).len()).map(move |index| first + index))
    }

    fn instr(&mut self, mut instr: Instr) {
        for place in instr.places_mut() {
            if let (Some(first), Some(&Projection::Field { index, .. })) =
                (self.first_fields[place.local], place.path.first())
            {
                place.local = first + index as usize;
                place.path.remove(0);
            }
        }
        if let (Op::Aggregate(_), Some(fields)) = (&instr.op, instr.dests.first().and_then(|&dest| self.fields(dest))) {
            (instr.op, instr.dests) = (Op::Copy, fields.collect());
        }
        if let Op::Copy = instr.op {
            self.copy_by_fields(&mut instr);
        }
        for index in 0..instr.args.len() {
            if let Some((local, fields)) =
                instr.args[index].local().and_then(|local| Some((local, self.fields(local)?)))
            {
                let role = if instr.usage(index, &self.roles) == Usage::Inspect {
                    Role::Alias
                } else {
                    self.function.locals[local].role
                };
                let whole = self.function.add_local(self.layout(local), role);
                self.out.push(Instr::new(Some(whole), Op::Aggregate(0), fields.map(Operand::from)));
                instr.args[index] = whole.into();
            }
        }
        let mut unpack = Instr::new(None, Op::Copy, []);
        for dest in &mut instr.dests {
            let Some(fields) = self.fields(*dest) else { continue };
            *dest = self.function.locals.push(self.function.locals[*dest]);
            for (index, field) in fields.enumerate() {
                unpack.dests.push(field);
                unpack.args.push(Place::from(*dest).field(0, index).into());
            }
        }
        self.out.push(instr);
        self.out.extend((!unpack.dests.is_empty()).then_some(unpack));
    }

    fn copy_by_fields(&mut self, copy: &mut Instr) {
        if copy.dests.iter().all(|&dest| self.fields(dest).is_none()) {
            return;
        }
        for (dest, source) in std::mem::take(&mut copy.dests).into_iter().zip(std::mem::take(&mut copy.args)) {
            let from = self.function.layout_of(self.layouts, &source);
            let Some(fields) = self.fields(dest).filter(|_| self.layouts.are_alike(from, self.layout(dest))) else {
                copy.dests.push(dest);
                copy.args.push(source);
                continue;
            };
            for (index, field) in fields.enumerate() {
                copy.dests.push(field);
                copy.args.push(match (&source, source.local().and_then(|local| self.fields(local)?.nth(index))) {
                    (_, Some(own)) => own.into(),
                    (Operand::Place(place), _) => place.field(0, index).into(),
                    (&Operand::Const(whole), _) => {
                        Operand::Const(self.constants.field(self.layouts, whole, self.layouts[from].fields(0)[index]))
                    }
                });
            }
        }
    }
}
