//! Places and operands. A place is only a description, and is read when a statement uses it. So wherever other code
//! runs between naming a place and using it, Rust's order is kept by reading, or checking, early.

use smallvec::SmallVec;

use super::{Builder, Effect};
use crate::flow::{Computation, Op, Operand, Place, Role, Step};
use crate::typed::tree::{ExprId, ExprKind, LocalId, Phase};
use crate::typed::{Ty, TyKind};

pub(super) type Operands<'a> = SmallVec<[Operand<'a>; 4]>;

impl<'a> Builder<'_, 'a> {
    pub(super) fn step(&self, place: Place<'a>, step: Step, ty: Ty<'a>) -> Place<'a> {
        let steps = (0..=place.steps.len()).map(|index| place.steps.get(index).copied().unwrap_or(step));
        Place { steps: self.arena.alloc_slice_fill_iter(steps.collect::<SmallVec<[Step; 8]>>()), ty, ..place }
    }

    /// The place that an expression names, or else a new one that holds its value.
    pub(super) fn place(&mut self, id: ExprId) -> Place<'a> {
        self.place_before(id, &[])
    }

    /// As `place`, for one that is used only after the `later` expressions have been evaluated.
    pub(super) fn place_before(&mut self, id: ExprId, later: &[ExprId]) -> Place<'a> {
        let mut chain: SmallVec<[ExprId; 8]> = std::iter::successors(Some(id), |&id| self.kind(id).base()).collect();
        let root = chain.pop().unwrap_or(id);
        let indices = chain.iter().flat_map(|&id| self.kind(id).children().into_iter().skip(1));
        let writers: SmallVec<[ExprId; 2]> =
            indices.chain(later.iter().copied()).filter(|&id| self.effects[id] == Effect::Write).collect();
        let mut place = self.root(root);
        for &id in chain.iter().rev() {
            let (kind, span) = (self.kind(id), self.span(id));
            let step = match kind {
                ExprKind::Field(_, variant, index) => Step::Field(variant as u32, index as u32),
                ExprKind::Elements(_) => Step::Elements,
                ExprKind::Deref(base) => {
                    let is_reference = !matches!(place.ty.kind(), TyKind::Box(_));
                    if is_reference && writers.iter().any(|&writer| self.redirects(writer, base)) {
                        place = self.hold(Operand::Value(place), place.ty);
                    }
                    through(place.ty)
                }
                ExprKind::Index(_, index) => {
                    self.reach_before(place, &[index]);
                    Step::Index(self.evaluated(index), span)
                }
                ExprKind::Slice(_, None, None) => continue,
                ExprKind::Slice(_, start, end) => {
                    self.reach_before(place, &kind.children()[1..]);
                    Step::Range(start.map(|start| self.evaluated(start)), end.map(|end| self.evaluated(end)), span)
                }
                _ => unreachable!("only a place has a base"),
            };
            place = Place { span, ..self.step(place, step, self.ty(id)) };
        }
        self.reach_before(place, later);
        Place { span: self.span(id), ..place }
    }

    fn root(&mut self, id: ExprId) -> Place<'a> {
        if let ExprKind::Local(local) = self.kind(id) {
            return Place { span: self.span(id), ..self.named(local) };
        }
        let root = self.evaluated(id);
        if let ExprKind::Constant(_) = self.kind(id) {
            self.graph.variables[root].role = Role::Constant;
        }
        self.whole(root)
    }

    /// One of the tree's variables, as it is seen here.
    pub(super) fn named(&self, local: LocalId) -> Place<'a> {
        self.whole(self.renamed.get(&local).copied().unwrap_or(local))
    }

    /// A new temporary with the value of an expression.
    pub(super) fn evaluated(&mut self, id: ExprId) -> LocalId {
        let variable = self.temporary(self.ty(id), self.span(id));
        self.into(variable, id);
        variable
    }

    /// Checks the place's indices now, if what comes before its use could be seen.
    fn reach_before(&mut self, place: Place<'a>, later: &[ExprId]) {
        if place.is_checked() && later.iter().any(|&id| self.effects[id] >= Effect::Visible) {
            self.emit(Op::Reach(place), place.span);
        }
    }

    /// Whether evaluating `writer` may make the reference at `reference` refer to something else.
    fn redirects(&self, writer: ExprId, reference: ExprId) -> bool {
        let Some((variable, path)) = self.named_path(reference) else { return false };
        let mut does = false;
        self.body.walk(writer, &mut |expr| {
            if let ExprKind::Assign(place, _) | ExprKind::BorrowMut(place, _) = expr.kind {
                does |= self.named_path(place).is_some_and(|(own, way)| own == variable && path.starts_with(&way));
            }
        });
        does
    }

    /// The variable of a place, and for each step the field, if it is one.
    fn named_path(&self, id: ExprId) -> Option<(LocalId, Vec<Option<usize>>)> {
        let kind = self.kind(id);
        if let ExprKind::Local(local) = kind {
            return Some((local, Vec::new()));
        }
        let (variable, mut path) = self.named_path(kind.base()?)?;
        path.push(if let ExprKind::Field(.., index) = kind { Some(index) } else { None });
        Some((variable, path))
    }

    /// Reads an operand into a temporary of this type.
    pub(super) fn hold(&mut self, operand: Operand<'a>, ty: Ty<'a>) -> Place<'a> {
        let span = operand.place().map(|place| place.span).unwrap_or_default();
        let held = self.temporary(ty, span);
        self.compute(held, Computation::Copy, &[operand], span);
        self.whole(held)
    }

    /// An expression's value. It may be a place, so it must be used before anything else is evaluated.
    pub(super) fn operand(&mut self, id: ExprId) -> Operand<'a> {
        match self.kind(id) {
            ExprKind::Constant(value) => Operand::Constant(value, self.ty(id)),
            ExprKind::Borrow(place) => {
                let place = self.place(place);
                // The check may find that this view has to be a copy, and says so by its variable.
                if place.is_behind_pointer()
                    && (place.ty.is_view() || matches!(place.ty.kind(), TyKind::Param(..) | TyKind::Projection(..)))
                {
                    return Operand::Value(self.hold(Operand::Snapshot(place), self.ty(id)));
                }
                Operand::Snapshot(place)
            }
            _ => Operand::Value(self.place(id)),
        }
    }

    /// An expression's value, in a form that stays the same while code with this effect runs.
    fn operand_before(&mut self, id: ExprId, later: Effect) -> Operand<'a> {
        let first_new = self.graph.variables.next_idx();
        let operand = self.operand(id);
        let Some(place) = operand.place() else { return operand };
        let is_fixed = place.variable >= first_new || self.graph.variables[place.variable].role == Role::Fixed;
        let is_steady = match (operand, later) {
            (_, Effect::Nothing) => true,
            _ if place.is_checked() => false,
            _ if place.variable >= first_new && !place.steps.contains(&Step::Pointer) => true,
            (_, Effect::Fault) | (Operand::Snapshot(_), Effect::Visible) => true,
            (Operand::Snapshot(_), _) => is_fixed && !place.steps.contains(&Step::Pointer),
            _ => false,
        };
        if is_steady { operand } else { Operand::Value(self.hold(operand, self.ty(id))) }
    }

    /// As `operand`, for one that is used only after `later` has been evaluated.
    pub(super) fn operand_until(&mut self, id: ExprId, later: ExprId) -> Operand<'a> {
        self.operand_before(id, self.effects[later])
    }

    /// The values of expressions that are evaluated in turn and then used together. A `&mut` that the compiler
    /// supplied takes hold last, so that `v.push(v.len())` is legal.
    pub(super) fn operands(&mut self, ids: &[ExprId]) -> Operands<'a> {
        let is_lent_last = |builder: &Self, id: ExprId| matches!(builder.kind(id), ExprKind::BorrowMut(_, Phase::Last));
        let mut later: SmallVec<[Effect; 4]> = SmallVec::with_capacity(ids.len());
        let mut most = if ids.iter().any(|&id| is_lent_last(self, id)) { Effect::Write } else { Effect::Nothing };
        for &id in ids.iter().rev() {
            later.push(most);
            most = most.max(self.effects[id]);
        }
        let (mut operands, mut loans) = (Operands::new(), Vec::new());
        for (index, &id) in ids.iter().enumerate() {
            operands.push(match self.kind(id) {
                ExprKind::BorrowMut(place, Phase::Last) => {
                    let pointer = self.temporary(self.ty(id), self.span(id));
                    loans.push((pointer, self.place_before(place, &ids[index + 1..])));
                    self.read(pointer)
                }
                _ => self.operand_before(id, later[ids.len() - 1 - index]),
            });
        }
        for (pointer, place) in loans {
            self.emit(Op::Lend(pointer, place), self.graph.variables[pointer].span);
        }
        operands
    }
}

/// The step to the target of a reference or a box.
pub(super) fn through(ty: Ty<'_>) -> Step {
    match ty.kind() {
        TyKind::Mut(_) => Step::Pointer,
        TyKind::Ref(_) => Step::Snapshot,
        _ => Step::Unbox,
    }
}
