//! Places, with their bounds checks, and operands.

use matchwood_frontend::Span;
use matchwood_frontend::flow::{self, Step};
use matchwood_frontend::typed::Ty;
use matchwood_frontend::typed::tree::LocalId;

use super::Builder;
use crate::layout::Kind;
use crate::mir::{Local, Op, Operand, Place, Projection, Role};

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn variable(&mut self, id: LocalId) -> Place {
        if self.variables[id].is_none() {
            let flow::Variable { role, span, .. } = self.graph().variables[id];
            let (ty, role) = (self.types[id], if role == flow::Role::Constant { Role::Alias } else { Role::Value });
            self.variables[id] = Some(self.at(span).local(ty, role).into());
        }
        self.variables[id].clone().expect("it has just been made")
    }

    /// A variable that is not captured, and so is one of this function's own.
    pub(super) fn own(&mut self, id: LocalId) -> Local {
        self.variable(id).local
    }

    /// Checks the place's indices. Nothing may come between that and its use.
    pub(super) fn place(&mut self, source: flow::Place<'a>) -> Place {
        let mut place = self.variable(source.variable);
        for &step in source.steps {
            let step = match step {
                Step::Field(variant, index) => Projection::Field { variant, index },
                Step::Unbox | Step::Pointer => {
                    place = self.target_of(place);
                    continue;
                }
                Step::Snapshot => continue,
                Step::Elements => Projection::Elements,
                Step::Index(index, span) => {
                    let (index, length, site) = (self.own(index), self.length(place.clone().into()), self.site(span));
                    self.effect(Op::CheckIndex, [index.into(), length.into(), site]);
                    Projection::Index(index)
                }
                Step::Range(start, end, span) => {
                    let (length, site, zero) = (self.length(place.clone().into()), self.site(span), self.word(0));
                    let [start, end] = [start, end].map(|end| end.map(|end| self.own(end)));
                    let (start, end) = (start.unwrap_or_else(|| self.copy(zero)), end.unwrap_or(length));
                    self.effect(Op::CheckRange, [start.into(), end.into(), length.into(), site]);
                    Projection::Window(start, self.subtract(end.into(), start.into()))
                }
                Step::Element(_) | Step::Rest => unreachable!("a decision graph has places of its own"),
            };
            place.path.push(step);
        }
        place
    }

    pub(super) fn operand(&mut self, operand: flow::Operand<'a>) -> Operand {
        match operand {
            flow::Operand::Constant(value, ty) => Operand::Const(self.constant(self.substitute(ty), value)),
            flow::Operand::Value(source) | flow::Operand::Snapshot(source) => {
                let place = self.place(source);
                self.readable(place, self.substitute(source.ty)).into()
            }
        }
    }

    /// What a box or a `&mut` leads to. That of a `dyn` is the enum itself.
    pub(super) fn target_of(&self, place: Place) -> Place {
        let layouts = &self.unit.layouts.layouts;
        match layouts[self.function.layout_at(layouts, &place)].kind {
            Kind::Box(_) => place.then(Projection::Unbox),
            Kind::Buffer(..) => place.then(Projection::Elements),
            Kind::Pointer(_) | Kind::MutView(_) => place.then(Projection::Deref),
            _ => place,
        }
    }

    /// An operand in a variable.
    pub(super) fn held(&mut self, operand: Operand) -> Local {
        operand.local().unwrap_or_else(|| self.copy(operand))
    }

    /// Whether the place is a part of a `&mut [T]`, whose buffer is never unshared again while that lives.
    pub(super) fn is_mutable_view(&self, place: &Place) -> bool {
        place.path.iter().rfind(|step| !matches!(step, Projection::Window(..))) == Some(&Projection::Deref)
    }

    /// Whether the view that this variable gets must be of a buffer of its own.
    pub(super) fn is_copied(&self, variable: LocalId) -> bool {
        self.source.is_some_and(|id| self.unit.program.instance(id).copied_views.contains(&variable))
    }

    /// A view of a copy of these elements, or bytes.
    pub(super) fn detached(&mut self, view: Place, sequence: Ty<'a>, span: Span) -> Place {
        let element =
            sequence.without_refs().element().unwrap_or(self.int_type(matchwood_frontend::typed::IntType::U8));
        self.copied_elements(view, element, span).then(Projection::Elements)
    }
}
