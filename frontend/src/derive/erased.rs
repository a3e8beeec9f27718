//! Calls through a `dyn` or a function pointer, and conversions to them.

use super::Writer;
use crate::resolve::Rule;
use crate::typed::tree::{ExprId, ExprKind, Phase};
use crate::typed::{Ty, TyKind};

impl<'a> Writer<'_, 'a> {
    /// Whether the function is passed on to what the receiver really is. Comparisons take two.
    pub(super) fn is_forwarded(&self) -> bool {
        let is_comparison =
            self.items.trait_of(self.function).is_some_and(|id| self.items.traits[id].rule == Rule::Comparison)
                || self.items.function(self.function).library_name() == Some("cmp");
        let is_callable = matches!(self.args[0].kind(), TyKind::Dyn(..))
            || self.items.function(self.function).name.text().starts_with("call");
        self.items.function(self.function).has_self() && !is_comparison && is_callable
    }

    /// The erased value in the first parameter, which may be behind a reference, or in a `Box` or an `Rc`.
    fn erased(&mut self) -> ExprId {
        let mut place = self.param(0);
        if let TyKind::Adt(..) = self.ty(place).kind() {
            place = self.field(place, 0, 0);
        }
        if self.ty(place).target().is_some() { self.deref(place) } else { place }
    }

    /// The first parameter, as it would be if its type were this variant's.
    fn concrete(&mut self, variant: usize) -> ExprId {
        let (declared, erased) = (self.body.locals[self.body.params[0]].ty, self.erased());
        let field = self.field(erased, variant, 0);
        let place = if let TyKind::Dyn(..) = self.ty(erased).kind() { self.deref(field) } else { field };
        match declared.kind() {
            TyKind::Ref(_) => self.borrow(place),
            TyKind::Mut(_) => {
                self.push(ExprKind::BorrowMut(place, Phase::Now), self.items.types.mutable(self.ty(place)))
            }
            TyKind::Box(_) => field,
            TyKind::Adt(..) => {
                let ty = self.items.types.map(declared, |_| self.ty(place));
                self.items.complete_type(ty);
                self.construct(ty, 0, vec![field])
            }
            _ => place,
        }
    }

    pub(super) fn virtual_call(&mut self) -> ExprId {
        let types: Vec<Ty<'a>> = self.items.implementors(self.args[0]).collect();
        let arm = |writer: &mut Self, variant: usize| {
            let mut values = vec![writer.concrete(variant)];
            values.extend((1..writer.body.params.len()).map(|index| writer.param(index)));
            Some(writer.call(writer.function, &[&[types[variant]], &writer.args[1..]].concat(), &values))
        };
        self.by_variant(Self::erased, self.result, arm, Self::unit)
    }

    /// `unsize<From, To>`.
    pub(super) fn unsize(&mut self) -> ExprId {
        let (from, to, value) = (self.args[0], self.args[1], self.param(0));
        let convert = |writer: &mut Self, value: ExprId, to: Ty<'a>| {
            writer.library_call("unsize", &[writer.ty(value), to], &[value])
        };
        match (from.target().map(Ty::kind), to.target()) {
            _ if from == to => value,
            (None, _) if let TyKind::Adt(..) = from.kind() => {
                let types = self.items.field_types(to, 0);
                let field = |(index, ty): (usize, Ty<'a>)| {
                    let whole = self.param(0);
                    let field = self.field(whole, 0, index);
                    convert(self, field, ty)
                };
                let fields = types.into_iter().enumerate().map(field).collect();
                self.construct(to, 0, fields)
            }
            (Some(TyKind::Dyn(..)), _) => self.by_variant(
                Self::erased,
                to,
                |writer, variant| {
                    let value = writer.concrete(variant);
                    Some(convert(writer, value, to))
                },
                Self::unit,
            ),
            (Some(TyKind::Array(..)), Some(target)) if target.is_view() => {
                let array = self.deref(value);
                self.library_call("retype", &[self.ty(array), to], &[array])
            }
            (Some(TyKind::Adt(..)), Some(target)) if !target.is_unsized() => {
                let cell = self.deref(value);
                let cell = convert(self, cell, target);
                self.push(if let TyKind::Box(_) = to.kind() { ExprKind::Box(cell) } else { ExprKind::Borrow(cell) }, to)
            }
            _ => self.library_call("erase", &[from, to], &[value]),
        }
    }
}
