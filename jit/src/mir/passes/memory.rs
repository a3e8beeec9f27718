//! What a write does to the [`Facts`]. Values never change: a write makes a new one that shares the other parts.
//!
//! ```text
//! n = Length(p.*.text)        *p is v1, and n is the length of v1's field `text`
//! Store(p.*.at, i)            *p is v2, which is v1 but for its field `at`
//! m = Length(p.*.text)        so m is n
//! ```
//!
//! One pointer may have come from another, so a write through one forgets what the others lead to.

use super::facts::{Facts, Origin, Part, Value};
use crate::layout::{Kind, LayoutId};
use crate::mir::{Instr, Op, Operand, Place, Projection};

impl Facts<'_> {
    /// Forgets all that an instruction may change, when it is not known whether it runs.
    pub(super) fn disturb(&mut self, instr: &Instr) {
        self.note_writes(instr, None);
        instr.dests.iter().for_each(|&dest| self.name(dest, None));
    }

    /// Takes in what an instruction changes, other than its destinations. It may have `stored` a known value.
    pub(super) fn note_writes(&mut self, instr: &Instr, stored: Option<Value>) {
        let has_pointer = |place: &Place| self.layouts[self.layout_at(place)].has_pointer;
        let may_write_anywhere = matches!(instr.op, Op::Call(_) | Op::CallIndirect)
            && (self.has_handlers || instr.places().any(has_pointer));
        if may_write_anywhere || instr.dests.iter().any(|&dest| self.is_lent[dest]) {
            self.forget_targets(|_| false);
        }
        let Some(place) = instr.args.first().and_then(Operand::place).filter(|_| instr.mutates(0)) else { return };
        let Some(last) = place.path.iter().rposition(|&step| step == Projection::Deref) else {
            if self.is_lent[place.local] {
                self.forget_targets(|_| false);
            }
            let old = self.of_local(place.local);
            let new = self.changed(old, self.locals[place.local].layout, &place.path, stored);
            return self.name(place.local, Some(new));
        };
        let (pointer, layout) = self.of_place(&Place { local: place.local, path: place.path[..last].into() });
        match self.layouts[layout].kind {
            // To point into what the target owns is to unshare that, and then to change it unseen.
            Kind::Pointer(_)
                if matches!(instr.op, Op::Pointer)
                    && place.path[last + 1..].iter().all(|step| matches!(step, Projection::Field { .. })) => {}
            Kind::MutView(_) if matches!(instr.op, Op::Pointer) => {}
            Kind::Pointer(target) => {
                let old = self.target(pointer, target);
                let new = self.changed(old, target, &place.path[last + 1..], stored);
                self.forget_targets(|_| false);
                self.set_target(pointer, target, new);
            }
            // An element that is a number is no part of a record.
            _ => {
                let layouts = self.layouts;
                let is_number = matches!(layouts[layouts.element(layout)].kind, Kind::Int(..) | Kind::Float(_));
                self.forget_targets(|target| {
                    is_number && matches!(layouts[target].kind, Kind::Record(_) | Kind::Buffer(..))
                });
            }
        }
    }

    /// `old`, with what lies at the end of the path changed.
    fn changed(&mut self, old: Value, layout: LayoutId, path: &[Projection], stored: Option<Value>) -> Value {
        match (path, &self.layouts[layout].kind) {
            ([], _) => stored.unwrap_or_else(|| self.unknown(layout)),
            (&[step @ Projection::Field { index, .. }, ref rest @ ..], Kind::Record(_)) => {
                let field = self.part(old, layout, Part::Field(0, index));
                let (field, new) =
                    (self.changed(field, step.apply(self.layouts, layout), rest, stored), self.like(old));
                self.set_part(new, Part::Field(0, index), field);
                new
            }
            ([Projection::Elements, ..], _) => {
                let length = self.part(old, layout, Part::Length);
                self.with_length(layout, length)
            }
            _ => self.unknown(layout),
        }
    }

    fn like(&mut self, old: Value) -> Value {
        self.fresh(self.range(old), Origin::Like(old))
    }
}
