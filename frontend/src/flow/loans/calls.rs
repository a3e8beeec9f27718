//! Operands that are used together, and the calls that they go to.

use smallvec::SmallVec;

use super::solve::{Outcome, Solver};
use super::state::{AccessKind, Carried, Holder, LoanKind, Loans, State};
use super::{Port, Summary};
use crate::Span;
use crate::flow::{Computation, HandlingId, Operand, Step};
use crate::typed::tree::LocalId;
use crate::typed::{Ty, TyKind};

impl<'a> Solver<'_, 'a> {
    pub(super) fn compute(
        &mut self,
        state: &mut State,
        (dest, computation, operands): (LocalId, Computation, &[Operand<'a>]),
        handling: Option<HandlingId>,
        outcome: &mut Outcome,
        span: Span,
    ) {
        let waiting = Holder::Operand(self.depth);
        let mut values: SmallVec<[Carried; 2]> = SmallVec::new();
        for &operand in operands {
            let value = self.read(state, operand, Some(dest));
            state.give(waiting, &value.all().chain(value.views.iter()).collect());
            values.push(value);
        }
        let views: Loans = values.iter().flat_map(|value| value.views.iter()).collect();
        let callee = if let Computation::Call(call) = computation {
            Some(&self.instances[self.instances[self.id].callees[call]])
        } else {
            None
        };
        if callee.is_some_and(|callee| callee.may_perform) || matches!(computation, Computation::Perform(_)) {
            // An effect arm may keep a view, and the call may be one that it interrupts.
            self.copy_views(&views);
            self.run_handlers(state, handling, outcome, span);
        }
        self.use_holder(state, waiting, span);
        state.holders.remove(&waiting);

        let whole = self.contents.whole(self.items, self.types[dest]);
        if matches!(computation, Computation::Perform(_)) {
            let is_plain = |(operand, value): (&Operand<'a>, &Carried)| {
                value.slots.len() <= usize::from(matches!(operand.ty().kind(), TyKind::Mut(_)))
            };
            if !whole.slots.is_empty() || !operands.iter().zip(&values).all(is_plain) {
                let error = crate::Diagnostic::error(
                    span,
                    "an operation that passes a `&mut` inside another value, or returns one, is not supported",
                );
                self.report(
                    error.note("any effect arm may answer it, so where the pointer ends up cannot be followed"),
                );
            }
        }
        let mut result = Carried { slots: SmallVec::from_elem(Loans::default(), whole.slots.len()), views };
        match (computation, callee) {
            (_, Some(callee)) => self.call(state, &callee.summary, operands, &values, &mut result),
            _ if whole.slots.is_empty() => {}
            (Computation::Construct(variant), _) => {
                for (value, index) in values.into_iter().zip(0..) {
                    let slots = self.contents.step(self.items, &whole, Step::Field(variant as u32, index)).slots;
                    slots
                        .clone()
                        .zip(value.fitted(slots.len()).slots)
                        .for_each(|(slot, it)| _ = result.slots[slot].add(it.iter()));
                }
            }
            _ => {
                for value in values {
                    let value = if computation == Computation::Widen { value.fitted(1) } else { value };
                    result
                        .slots
                        .iter_mut()
                        .zip(value.fitted(whole.slots.len()).slots)
                        .for_each(|(all, it)| _ = all.add(it.iter()));
                }
            }
        }
        self.write(state, self.whole(dest), AccessKind::Renew, result, span);
    }

    pub(super) fn copy_views(&mut self, views: &Loans) {
        for loan in views.iter() {
            if let LoanKind::View(site) = self.loans[loan.index()].kind {
                self.copies.push(site);
            }
        }
    }

    fn call(
        &mut self,
        state: &mut State,
        summary: &Summary<'a>,
        operands: &[Operand<'a>],
        values: &[Carried],
        result: &mut Carried,
    ) {
        let given = |port: Port| values[port.param].slots.get(port.slot).into_iter().flat_map(Loans::iter);
        let mut values = values.to_vec();
        for &(to, from) in &summary.stores {
            values[to.param].slots.get_mut(to.slot).into_iter().for_each(|slot| _ = slot.add(given(from)));
        }
        summary
            .results
            .iter()
            .for_each(|&(slot, from)| _ = result.slots.get_mut(slot).map(|loans| loans.add(given(from))));
        let pointers: Loans = values.iter().flat_map(Carried::all).collect();
        for &site in &summary.views {
            let views = self.views_of(&pointers, site);
            result.views.add(views.iter());
        }
        for (param, (operand, value)) in operands.iter().zip(&values).enumerate() {
            let is_written = summary.stores.iter().any(|store| store.0.param == param);
            let Operand::Value(place) = *operand else { continue };
            if is_written || !result.views.0.is_empty() {
                let views = result.views.clone();
                self.store_behind(state, self.substitute(place.ty), value, is_written, views);
            }
        }
    }

    /// The callee may have stored loans and views behind any of an argument's pointers.
    fn store_behind(&mut self, state: &mut State, ty: Ty<'a>, value: &Carried, has_loans: bool, views: Loans) {
        let views = self.views_in(&views, ty);
        for (slot, pointer) in value.slots.iter().enumerate() {
            let behind = self.contents.behind(self.items, ty, slot);
            let slots = value.slots.get(behind).filter(|_| has_loans).unwrap_or_default().into();
            // Only for the outermost pointer is it known here what type the slots are of.
            let target =
                if let (0, TyKind::Mut(target)) = (slot, ty.kind()) { target } else { self.items.types.tuple(&[]) };
            self.store_through(state, pointer, target, &Carried { slots, views: views.clone() });
        }
    }
}
