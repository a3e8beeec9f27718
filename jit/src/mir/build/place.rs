//! Places, and reading them.
//!
//! A place is evaluated in two steps: first its indices, which may run any code, and then its bounds checks.
//! So nothing can come between a check and the access that it guards.

use matchwood_frontend::types::tree::{ExprId, ExprKind, LocalId};
use matchwood_frontend::types::{Mutability, TyKind};
use smallvec::SmallVec;

use super::Builder;
use crate::layout::Kind;
use crate::mir::{Local, Op, Operand, Place, Projection, Role};

/// A place whose indices have been evaluated.
pub(super) struct Prepared {
    root: Place,
    steps: SmallVec<[(ExprId, [Option<Local>; 2]); 4]>,
}

/// Whether a snapshot can outlive the operation that it is made for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Lifetime {
    Brief,
    Unknown,
}

impl Builder<'_, '_, '_> {
    pub(super) fn variable(&mut self, id: LocalId) -> Place {
        if self.variables[id].is_none() {
            self.variables[id] = Some(self.temporary(self.substitute(self.body.locals[id].ty)).into());
        }
        self.variables[id].clone().expect("it has just been made")
    }

    /// The place that an expression names, or else a new one that holds its value.
    pub(super) fn place(&mut self, id: ExprId) -> Place {
        let prepared = self.prepare(id);
        self.commit(prepared)
    }

    pub(super) fn prepare(&mut self, id: ExprId) -> Prepared {
        let kind = self.body.exprs[id].kind;
        let Some(base) = kind.base() else {
            let root = match kind {
                ExprKind::Local(local) => self.variable(local),
                _ => {
                    let root = self
                        .local(self.ty(id), if let ExprKind::Constant(_) = kind { Role::Alias } else { Role::Value });
                    self.into(root, id);
                    root.into()
                }
            };
            return Prepared { root, steps: SmallVec::new() };
        };
        let mut prepared = self.prepare(base);
        let indices = match kind {
            ExprKind::Index(_, index) => [Some(index), None],
            ExprKind::Slice(_, start, end) => [start, end],
            _ => [None, None],
        };
        prepared.steps.push((id, indices.map(|index| index.map(|index| self.held(index)))));
        prepared
    }

    pub(super) fn commit(&mut self, prepared: Prepared) -> Place {
        let mut place = prepared.root;
        for (id, [first, second]) in prepared.steps {
            let (kind, span) = (self.body.exprs[id].kind, self.body.exprs[id].span);
            let step = match (kind, first) {
                (ExprKind::Field(_, index), _) => Projection::Field { variant: 0, index: index as u32 },
                (ExprKind::Deref(base), _) => match self.ty(base).kind() {
                    TyKind::Box(_) => Projection::Unbox,
                    TyKind::Mut(_) => Projection::Deref,
                    _ => continue,
                },
                (ExprKind::Elements(_), _) => Projection::Elements,
                (ExprKind::Index(..), Some(index)) => {
                    let (length, site) = (self.length(place.clone().into()), self.site(span));
                    self.effect(Op::CheckIndex, [index.into(), length.into(), site]);
                    Projection::Index(index)
                }
                _ if (first, second) == (None, None) => continue,
                _ => {
                    let (length, site, zero) = (self.length(place.clone().into()), self.site(span), self.word(0));
                    let (start, end) = (first.unwrap_or_else(|| self.copy(zero)), second.unwrap_or(length));
                    self.effect(Op::CheckRange, [start.into(), end.into(), length.into(), site]);
                    Projection::Window(start, self.subtract(end.into(), start.into()))
                }
            };
            place.path.push(step);
        }
        place
    }

    /// An expression's value. It may be a place, so it must be used before anything can change that.
    pub(super) fn operand(&mut self, id: ExprId, lifetime: Lifetime) -> Operand {
        let place = match self.body.exprs[id].kind {
            ExprKind::Constant(value) => return Operand::Const(self.constant(self.ty(id), value)),
            ExprKind::Borrow(place) => self.place(place),
            _ => self.place(id),
        };
        if lifetime == Lifetime::Unknown && self.is_mutable_view(&place) {
            self.detach(id, place).into()
        } else {
            place.into()
        }
    }

    /// Whether the place is a part of a `&mut [T]`. That is written to without asking whether it is shared,
    /// so a snapshot that lasts must be a real copy.
    pub(super) fn is_mutable_view(&self, place: &Place) -> bool {
        let Some(last) = place.path.iter().rposition(|step| !matches!(step, Projection::Window(..))) else {
            return false;
        };
        let holder = Place { local: place.local, path: place.path[..last].into() };
        place.path[last] == Projection::Deref && matches!(self.layout_of(&holder.into()).kind, Kind::MutView(_))
    }

    fn detach(&mut self, id: ExprId, view: Place) -> Place {
        let element =
            self.ty(id).without_refs().element().unwrap_or(self.int_type(matchwood_frontend::types::IntType::U8));
        self.copied_elements(view, element, self.body.exprs[id].span).then(Projection::Elements)
    }

    /// An expression's value, in a form that later code cannot change.
    pub(super) fn stable(&mut self, id: ExprId, lifetime: Lifetime) -> Operand {
        let operand = self.operand(id, lifetime);
        if operand.place().is_none_or(|place| self.is_fixed(id, place)) {
            operand
        } else {
            self.compute(self.ty(id), Op::Copy, [operand]).into()
        }
    }

    /// As `stable`, in a variable.
    pub(super) fn held(&mut self, id: ExprId) -> Local {
        let operand = self.stable(id, Lifetime::Unknown);
        operand.local().unwrap_or_else(|| self.copy(operand))
    }

    /// Whether the place is in a temporary or an immutable variable.
    fn is_fixed(&self, id: ExprId, place: &Place) -> bool {
        let inner = if let ExprKind::Borrow(inner) = self.body.exprs[id].kind { inner } else { id };
        let is_mutable = |local: LocalId| self.body.locals[local].mutability == Mutability::Mutable;
        !place.path.contains(&Projection::Deref) && !self.root_variable(inner).is_some_and(is_mutable)
    }

    /// The variable that a place expression is a part of.
    pub(super) fn root_variable(&self, id: ExprId) -> Option<LocalId> {
        let root = std::iter::successors(Some(id), |&id| self.body.exprs[id].kind.base()).last()?;
        if let ExprKind::Local(local) = self.body.exprs[root].kind { Some(local) } else { None }
    }

    /// The values of expressions that are evaluated in turn and then used together.
    pub(super) fn operands(&mut self, ids: &[ExprId], lifetime: Lifetime) -> SmallVec<[Operand; 2]> {
        let last_writer = ids.iter().rposition(|&id| self.facts[id].1).unwrap_or(0);
        let each = |(index, &id): (usize, &ExprId)| {
            if index < last_writer { self.stable(id, Lifetime::Unknown) } else { self.operand(id, lifetime) }
        };
        ids.iter().enumerate().map(each).collect()
    }
}
