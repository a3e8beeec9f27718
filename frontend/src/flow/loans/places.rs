//! Reading, lending and writing places.

use smallvec::SmallVec;

use super::ViewSite;
use super::solve::Solver;
use super::state::{Access, AccessId, AccessKind, Carried, Holder, Lent, Loan, LoanId, LoanKind, Loans, Path, State};
use crate::Span;
use crate::flow::contents::{Holds, Part, element_of};
use crate::flow::{Operand, Place, Role, Step, mutability};
use crate::typed::tree::LocalId;
use crate::typed::{Ty, TyKind};

/// Where a place is.
pub(super) struct Located<'a> {
    part: Part<'a>,
    /// The slots of the references on the way.
    references: SmallVec<[(usize, Step); 2]>,
}

pub(super) fn path_of<'a>(place: Place<'a>) -> Path<'a> {
    Path { variable: place.variable, steps: place.steps }
}

impl<'a> Solver<'_, 'a> {
    pub(super) fn locate(&mut self, path: Path<'a>) -> Located<'a> {
        let mut located =
            Located { part: self.contents.whole(self.items, self.types[path.variable]), references: SmallVec::new() };
        for &step in path.steps {
            if matches!(step, Step::Pointer | Step::Snapshot) && !located.part.slots.is_empty() {
                located.references.push((located.part.slots.start, step));
            }
            located.part = self.contents.step(self.items, &located.part, step);
        }
        located
    }

    pub(super) fn loan(&mut self, of: Lent<'a>, kind: LoanKind<'a>, span: Span) -> LoanId {
        LoanId::new(self.loans.insert_full(Loan { of, kind, span }).0)
    }

    pub(super) fn access_id(&mut self, path: Path<'a>, kind: AccessKind, span: Span) -> AccessId {
        AccessId::new(self.accesses.insert_full(Access { path, kind, span }).0)
    }

    /// Spoils whatever holds a loan that the access conflicts with.
    pub(super) fn access(&mut self, state: &mut State, path: Path<'a>, kind: AccessKind, span: Span) {
        if state.holders.is_empty()
            && state.emptied.is_empty()
            && !matches!(kind, AccessKind::Declare | AccessKind::Move)
        {
            return;
        }
        let id = self.access_id(path, kind, span);
        let replaces = matches!(kind, AccessKind::Assign | AccessKind::Renew | AccessKind::Declare);
        for held in state.holders.values_mut() {
            let mut conflicts: SmallVec<[LoanId; 2]> = SmallVec::new();
            held.loans.0.retain(|&mut loan| {
                let Loan { of: Lent::Place(lent), kind: loan_kind, .. } = self.loans[loan.index()] else { return true };
                if !lent.overlaps(path) {
                    return true;
                }
                // What was lent through a reference outlives the place that held the reference.
                if replaces && lent.leaves(path) && !matches!(loan_kind, LoanKind::Watched(_)) {
                    return !path.covers(lent);
                }
                let is_conflict = match (kind, loan_kind) {
                    (AccessKind::Reach, LoanKind::Mutable) => lent.steps.len() <= path.steps.len(),
                    (_, LoanKind::Mutable) => true,
                    (AccessKind::Reach | AccessKind::Read, _) => false,
                    // A snapshot is a copy, and needs only what its pointers point to.
                    (AccessKind::Renew | AccessKind::Declare, LoanKind::Shared | LoanKind::View(_)) => return false,
                    _ => true,
                };
                conflicts.extend(is_conflict.then_some(loan));
                true
            });
            conflicts.into_iter().for_each(|loan| _ = held.spoil(loan, id));
        }
        state.emptied.retain(|&cause| {
            let emptied = self.accesses[cause.index()].path;
            let is_filled = replaces && path.covers(emptied);
            let is_harmless = kind == AccessKind::Reach && emptied.steps.len() > path.steps.len();
            if !is_filled && !is_harmless && emptied.overlaps(path) {
                self.report_empty(cause, id);
            }
            !is_filled
        });
        state.emptied.extend(matches!(kind, AccessKind::Declare | AccessKind::Move).then_some(id));
    }

    /// Reports the holder if it is spoilt.
    pub(super) fn use_holder(&mut self, state: &State, holder: Holder, span: Span) {
        for &(loan, by) in state.holders.get(&holder).iter().flat_map(|held| &held.spoilt) {
            match self.loans[loan.index()].kind {
                LoanKind::View(site) => self.copies.push(site),
                _ => self.report_conflict(loan, by, span),
            }
        }
    }

    /// Accesses a place, using the references on the way and, unless it is only reached or assigned, those in it.
    pub(super) fn touch(&mut self, state: &mut State, place: Place<'a>, kind: AccessKind, span: Span) -> Located<'a> {
        let (variable, located) = (place.variable, self.locate(path_of(place)));
        let is_deep = !matches!(kind, AccessKind::Reach | AccessKind::Assign);
        self.access(state, path_of(place), kind, span);
        let slots = located.references.iter().map(|it| it.0).chain(located.part.slots.clone().filter(|_| is_deep));
        slots.for_each(|slot| self.use_holder(state, Holder::Slot(variable, slot), span));
        if kind != AccessKind::Assign || !place.steps.is_empty() {
            self.use_holder(state, Holder::Views(variable), span);
        }
        located
    }

    fn carried(&mut self, state: &State, variable: LocalId, part: &Part<'a>) -> Carried {
        let slots = part.slots.clone().map(|slot| state.loans(Holder::Slot(variable, slot))).collect();
        Carried { slots, views: state.loans(Holder::Views(variable)) }
            .fitted(self.contents.slot_count(self.items, part.ty))
    }

    /// A reference to a place. It has a new loan, and those of the references that it is reached through.
    pub(super) fn borrow(
        &mut self,
        state: &State,
        place: Place<'a>,
        located: &Located<'a>,
        kind: LoanKind<'a>,
    ) -> Carried {
        // What is behind a `&` does not depend on where that `&` was.
        let last_shared = located.references.iter().rposition(|it| it.1 == Step::Snapshot);
        let through = &located.references[last_shared.unwrap_or(0)..];
        let mut own: Loans = through.iter().flat_map(|it| state.loans(Holder::Slot(place.variable, it.0)).0).collect();
        if last_shared.is_none() || matches!(kind, LoanKind::Watched(_)) {
            own.add([self.loan(Lent::Place(path_of(place)), kind, place.span)]);
        }
        let mut carried = self.carried(state, place.variable, &located.part);
        carried.slots.insert(0, own);
        carried
    }

    pub(super) fn lend(&mut self, state: &mut State, place: Place<'a>, span: Span) -> Carried {
        let located = self.touch(state, place, AccessKind::Change, span);
        self.borrow(state, Place { span, ..place }, &located, LoanKind::Mutable)
    }

    /// `&place`, which is about to be put in `dest`.
    pub(super) fn snapshot(&mut self, state: &mut State, place: Place<'a>, dest: Option<LocalId>) -> Carried {
        let located = self.touch(state, place, AccessKind::Read, place.span);
        let is_view = located.part.ty.is_view() && place.is_behind_pointer();
        if located.part.slots.is_empty() && !is_view {
            return self.carried(state, place.variable, &located.part);
        }
        let mut carried = self.borrow(state, place, &located, LoanKind::Shared);
        if let Some(variable) = dest.filter(|_| is_view) {
            let site = ViewSite { instance: self.id, variable, element: element_of(self.items, located.part.ty) };
            let views = self.views_of(&carried.slots[0], site);
            carried.views.add(views.iter());
        }
        carried.fitted(if located.part.slots.is_empty() {
            0
        } else {
            1 + self.contents.slot_count(self.items, located.part.ty)
        })
    }

    /// The loans of a view that is taken through a pointer which has these.
    pub(super) fn views_of(&mut self, pointer: &Loans, site: ViewSite<'a>) -> Loans {
        let view = |loan: LoanId| {
            let Loan { of, span, .. } = self.loans[loan.index()];
            self.loan(of, LoanKind::View(site), span)
        };
        pointer.iter().map(view).collect()
    }

    /// The value at a place, and whether that is to be moved.
    pub(super) fn value(&mut self, state: &mut State, place: Place<'a>) -> (Carried, bool) {
        let ty = self.substitute(place.ty);
        if let TyKind::Mut(target) = ty.kind() {
            let steps = self.items.arena.alloc_slice_copy(&[place.steps, &[Step::Pointer]].concat());
            let target = Place { steps, ty: target, ..place };
            if let Some(error) = mutability::obstacle(self.graph, target, place.span) {
                self.report(error);
            }
            return (self.lend(state, target, place.span), false);
        }
        let moves = self.contents.holds(self.items, ty).contains(Holds::OWN_POINTER);
        let located = self.touch(state, place, AccessKind::Read, place.span);
        let is_shared = |step: &Step| matches!(step, Step::Pointer | Step::Snapshot | Step::Index(..));
        if moves
            && (place.steps.iter().any(is_shared) || matches!(self.graph.variables[place.variable].role, Role::Peek(_)))
        {
            self.report_immovable(place, ty);
        }
        (self.carried(state, place.variable, &located.part), moves)
    }

    pub(super) fn read(&mut self, state: &mut State, operand: Operand<'a>, dest: Option<LocalId>) -> Carried {
        match operand {
            Operand::Constant(..) => Carried::default(),
            Operand::Snapshot(place) => self.snapshot(state, place, dest),
            Operand::Value(place) => {
                let (carried, moves) = self.value(state, place);
                if moves {
                    self.access(state, path_of(place), AccessKind::Move, place.span);
                }
                carried
            }
        }
    }

    /// A variable is gone, or is about to get a new value.
    pub(super) fn renew(&mut self, state: &mut State, variable: LocalId, kind: AccessKind, span: Span) {
        self.access(state, Path { variable, steps: &[] }, kind, span);
        self.clear(state, variable);
        state.assigned.remove(&variable);
    }

    pub(super) fn clear(&mut self, state: &mut State, variable: LocalId) {
        if !state.holders.is_empty() {
            let slots = Holder::Slot(variable, 0)..Holder::Slot(variable + 1, 0);
            state.holders.extract_if(slots, |_, _| true).for_each(drop);
            state.holders.remove(&Holder::Views(variable));
        }
    }

    /// `place = value`, or with [`AccessKind::Renew`] the first value of a variable.
    pub(super) fn write(
        &mut self,
        state: &mut State,
        place: Place<'a>,
        kind: AccessKind,
        mut value: Carried,
        span: Span,
    ) {
        // The access may end loans that the value has, or conflict with them.
        let waiting = Holder::Operand(self.depth);
        state.give(waiting, &value.all().chain(value.views.iter()).collect());
        let located = if kind == AccessKind::Renew {
            self.renew(state, place.variable, kind, span);
            self.locate(path_of(place))
        } else {
            self.touch(state, place, kind, span)
        };
        self.use_holder(state, waiting, span);
        let kept = state.holders.remove(&waiting).unwrap_or_default().loans;
        value.slots.iter_mut().chain([&mut value.views]).for_each(|loans| loans.0.retain(|loan| kept.0.contains(loan)));

        if place.steps.is_empty() {
            self.clear(state, place.variable);
        } else if place.steps.iter().all(|step| matches!(step, Step::Field(..))) && !located.part.is_merged {
            located.part.slots.clone().for_each(|slot| _ = state.holders.remove(&Holder::Slot(place.variable, slot)));
        }
        self.add_to(state, place.variable, &located.part, &value);
        for &(slot, _) in &located.references {
            let pointer = state.loans(Holder::Slot(place.variable, slot));
            self.store_through(state, &pointer, located.part.ty, &value);
        }
    }

    fn add_to(&mut self, state: &mut State, variable: LocalId, part: &Part<'a>, value: &Carried) {
        let fitted = value.clone().fitted(part.slots.len());
        part.slots.clone().zip(&fitted.slots).for_each(|(slot, loans)| state.give(Holder::Slot(variable, slot), loans));
        let views = self.views_in(&value.views, part.ty);
        state.give(Holder::Views(variable), &views);
    }

    /// Those of the views that a value of this type can hold.
    pub(super) fn views_in(&mut self, views: &Loans, ty: Ty<'a>) -> Loans {
        let fits = |loan: &LoanId| match self.loans[loan.index()].kind {
            LoanKind::View(site) => self.contents.can_view(self.items, ty, site.element),
            _ => false,
        };
        views.iter().filter(fits).collect()
    }

    /// A value of this type is stored somewhere behind a pointer. The places that it has on loan now hold that too.
    pub(super) fn store_through(&mut self, state: &mut State, pointer: &Loans, ty: Ty<'a>, value: &Carried) {
        if value.all().chain(value.views.iter()).next().is_none() {
            return;
        }
        let anywhere = value.clone().fitted(1);
        for loan in pointer.iter() {
            match self.loans[loan.index()] {
                Loan { of: Lent::Place(path), kind: LoanKind::Mutable, .. } => {
                    let part = self.locate(path).part;
                    self.add_to(state, path.variable, &part, if part.ty == ty { value } else { &anywhere });
                }
                Loan { of: Lent::Given(port), kind: LoanKind::Mutable, .. } => {
                    for slot in self.slots_behind(port) {
                        anywhere
                            .slots
                            .iter()
                            .for_each(|loans| state.give(Holder::Caller(super::Port { slot, ..port }), loans));
                    }
                    let views = self.views_in(&value.views, self.types[self.graph.params[port.param]]);
                    state.give(Holder::CallerViews, &views);
                }
                _ => {}
            }
        }
    }

    /// The slots of a parameter that the pointers in one of its slots may lead to.
    fn slots_behind(&mut self, port: super::Port) -> std::ops::Range<usize> {
        let ty = self.types[self.graph.params[port.param]];
        self.contents.behind(self.items, ty, port.slot)
    }
}
