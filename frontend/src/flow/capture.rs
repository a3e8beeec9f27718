//! What a closure captures. Its body is lowered with stand-ins for the variables around it, and the places that the
//! graph then uses become the closure's fields:
//!
//! ```text
//! |n| { self.total += n * self.rate; log(&name) }        &mut (*self).total ─▶ *closure.0
//!                                                        &(*self).rate      ─▶ *closure.1
//!                                                        &name              ─▶ *closure.2
//! ```
//!
//! A place that is only read is captured as a snapshot, so such a closure holds no pointer.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::contents::{Contents, Holds};
use super::{Exit, Graph, Op, Operand, Place, Role, Step, Variable, check_mutability};
use crate::resolve::Passing;
use crate::typed::tree::{Body, ExprKind, LocalId};
use crate::typed::{Mutability, Ty, TyKind};
use crate::{Bump, Diagnostic, FunctionId, Items, is_built_in};

/// The closures that have been lowered.
#[derive(Default)]
pub(crate) struct Closures<'a>(FxHashMap<FunctionId, (Graph<'a>, Vec<Capture<'a>>)>);

#[derive(Clone, Copy)]
pub(super) struct Capture<'a> {
    /// In terms of the closure's stand-in for the variable.
    pub(super) place: Place<'a>,
    /// That variable, in the body around the closure.
    pub(super) outer: LocalId,
    pub(super) passing: Passing,
}

/// What is done with a place, from the least demanding use to the most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Use {
    Read,
    Copy,
    Change,
    /// A value that is certain to hold a `&mut` is taken.
    Move,
}

impl<'a> Closures<'a> {
    /// The graph of a body, after those of the closures in it.
    pub(crate) fn lower(&mut self, items: &mut Items<'a>, body: &Rc<Body<'a>>) -> Graph<'a> {
        for expr in &body.exprs {
            if let ExprKind::Closure(id) = expr.kind {
                self.add(items, id);
            }
        }
        let has_calls = body.exprs.iter().any(|expr| matches!(expr.kind, ExprKind::Invoke(..)));
        let calls = has_calls.then(|| {
            [Passing::Shared, Passing::Mutable, Passing::Owned]
                .map(|passing| items.library_method(passing.call().0, passing.call().1))
        });
        let graph = super::lower::lower(items, body, self, calls);
        if !is_built_in(body.exprs[body.root()].span) {
            items.diagnostics.extend(check_mutability(&graph));
        }
        graph
    }

    pub(crate) fn append(&mut self, more: Self) {
        self.0.extend(more.0);
    }

    pub(super) fn captures(&self, id: FunctionId) -> &[Capture<'a>] {
        self.0.get(&id).map_or(&[], |closure| &closure.1)
    }

    fn add(&mut self, items: &mut Items<'a>, id: FunctionId) {
        let Some(closure) = items.functions[id].closure.clone() else { return };
        let mut graph = self.lower(items, &closure.body);
        closure.body.borrowed.iter().for_each(|pair| items.complete_type(graph.variables[pair.1].ty));
        let (mut uses, mut contents): (Vec<(Place<'a>, Use)>, _) = (Vec::new(), Contents::default());
        let types: FxHashMap<LocalId, Ty<'a>> =
            closure.body.borrowed.iter().map(|pair| (pair.1, graph.variables[pair.1].ty)).collect();
        map_places(&mut graph, items.arena, &mut |place, used| {
            if let Some(&ty) = types.get(&place.variable) {
                let (place, used) = match (used, place.ty.kind()) {
                    (Use::Copy, TyKind::Mut(_)) => (
                        Place {
                            steps: items.arena.alloc_slice_copy(&[place.steps, &[Step::Pointer]].concat()),
                            ..place
                        },
                        Use::Change,
                    ),
                    (Use::Copy, TyKind::Ref(_)) => (place, Use::Read),
                    (Use::Copy, _)
                        if place.ty.is_scalar() || place.steps.iter().any(|step| !matches!(step, Step::Field(..))) =>
                    {
                        (place, Use::Read)
                    }
                    (Use::Copy, _) if contents.holds(items, place.ty).contains(Holds::OWN_POINTER) => {
                        (place, Use::Move)
                    }
                    _ => (place, used),
                };
                uses.push((captured_part(items, place, ty, closure.is_move), used));
            }
            place
        });
        uses.sort_by_key(|(place, _)| place.steps.len());
        let mut merged: Vec<(Place<'a>, Use)> = Vec::new();
        for (place, used) in uses {
            match merged.iter_mut().find(|(outer, _)| covers(*outer, place)) {
                Some((_, most)) => *most = used.max(*most),
                None => merged.push((place, used)),
            }
        }
        let capture = |&(place, used): &(Place<'a>, Use)| {
            let passing = match used {
                _ if closure.is_move => Passing::Owned,
                Use::Read => Passing::Shared,
                Use::Change => Passing::Mutable,
                Use::Copy | Use::Move => Passing::Owned,
            };
            Some(Capture {
                place,
                outer: closure.body.borrowed.iter().find(|pair| pair.1 == place.variable)?.0,
                passing,
            })
        };
        let captures: Vec<Capture<'a>> = merged.iter().filter_map(capture).collect();
        let fields: Vec<Ty<'a>> = captures.iter().map(|capture| capture.field_type(items)).collect();
        let passing = match merged.iter().map(|it| it.1).max() {
            Some(Use::Move) => Passing::Owned,
            Some(Use::Change) => Passing::Mutable,
            _ => Passing::Shared,
        };
        items.functions[id].closure =
            Some(crate::resolve::Closure { captures: items.types.list(&fields), passing, ..closure });
        self.0.insert(id, (graph, captures));
    }

    /// The code of a closure that is passed so. Its receiver's type is the parameter after those around it.
    pub(crate) fn graph(&self, items: &mut Items<'a>, id: FunctionId, passing: Passing) -> Option<Graph<'a>> {
        let ((graph, captures), function) = (self.0.get(&id)?, items.function(id));
        let (span, closure) = (function.span, function.closure.as_ref()?);
        if passing == Passing::Shared && closure.passing > passing {
            let error = Diagnostic::error(span, "this closure changes what it captures, so it is `FnMut` and not `Fn`");
            items.report(error.help("accept it as `FnMut`, or keep that state in a `Cell`"));
            return None;
        }
        let ty = items.types.intern(TyKind::Param(function.env.generics.params.len() as u32, function.name));
        let mut graph = graph.clone();
        let receiver = graph.variables.push(Variable { name: None, ty, role: Role::Mutable, span, arm: None });
        graph.params.insert(0, receiver);
        let through = |passing: Passing| [Some(Step::Snapshot), Some(Step::Pointer), None][passing as usize];
        map_places(&mut graph, items.arena, &mut |place, _| {
            let Some((index, capture)) =
                (0..).zip(captures).find(|(_, capture)| covers(capture.place, place) || covers(place, capture.place))
            else {
                return place;
            };
            let start = through(passing).into_iter().chain([Step::Field(0, index)]);
            // Reading a `&mut` that is captured by its target is reading the field itself.
            let rest = place
                .steps
                .get(capture.place.steps.len()..)
                .map(|rest| through(capture.passing).into_iter().chain(rest.iter().copied()));
            let steps: Vec<Step> = start.chain(rest.into_iter().flatten()).collect();
            Place { variable: receiver, steps: items.arena.alloc_slice_copy(&steps), ..place }
        });
        for handling in &mut graph.handlings {
            let before = handling.captures.len();
            handling.captures.retain(|&variable| captures.iter().all(|capture| capture.place.variable != variable));
            handling.captures.extend((handling.captures.len() < before).then_some(receiver));
        }
        Some(graph)
    }
}

impl<'a> Capture<'a> {
    pub(super) fn field_type(&self, items: &Items<'a>) -> Ty<'a> {
        match self.passing {
            Passing::Shared => items.types.shared(self.place.ty),
            Passing::Mutable => items.types.mutable(self.place.ty),
            Passing::Owned => self.place.ty,
        }
    }
}

fn covers(outer: Place<'_>, inner: Place<'_>) -> bool {
    outer.variable == inner.variable && inner.steps.starts_with(outer.steps)
}

/// The place, up to where it stops being one field of one variable. A `move` closure goes through no reference.
fn captured_part<'a>(items: &Items<'a>, place: Place<'a>, mut ty: Ty<'a>, is_move: bool) -> Place<'a> {
    let inner = |step: &Step| {
        ty = match (*step, ty.kind()) {
            (Step::Field(_, index), TyKind::Tuple(fields)) => fields[index as usize],
            (Step::Field(_, index), TyKind::Adt(id, ..)) if !items.adt(id).is_enum => {
                items.field_types(ty, 0)[index as usize]
            }
            (Step::Unbox | Step::Pointer | Step::Snapshot, _) if !is_move => ty.target()?,
            _ => return None,
        };
        Some(())
    };
    let steps = &place.steps[..place.steps.iter().map_while(inner).count()];
    Place { steps, ty, ..place }
}

/// Replaces each place of a graph.
fn map_places<'a>(graph: &mut Graph<'a>, arena: &'a Bump, map: &mut dyn FnMut(Place<'a>, Use) -> Place<'a>) {
    fn operand<'a>(operand: Operand<'a>, map: &mut dyn FnMut(Place<'a>, Use) -> Place<'a>) -> Operand<'a> {
        match operand {
            Operand::Constant(..) => operand,
            Operand::Value(place) => Operand::Value(map(place, Use::Copy)),
            Operand::Snapshot(place) => Operand::Snapshot(map(place, Use::Read)),
        }
    }
    for block in &mut graph.blocks {
        for statement in &mut block.statements {
            match &mut statement.op {
                Op::Compute(_, _, operands) => {
                    *operands = arena.alloc_slice_fill_iter(operands.iter().map(|&it| operand(it, map)))
                }
                Op::Store(place, value) | Op::Update(_, place, value) => {
                    (*place, *value) = (map(*place, Use::Change), operand(*value, map))
                }
                Op::Lend(_, place) => *place = map(*place, Use::Change),
                Op::Reach(place) | Op::Inspect(place) | Op::Watch(_, place, _) => *place = map(*place, Use::Read),
                Op::Bind(bindings) => {
                    let used = |mode: Option<Mutability>| {
                        mode.map_or(Use::Copy, |mode| if mode == Mutability::Shared { Use::Read } else { Use::Change })
                    };
                    *bindings = arena.alloc_slice_fill_iter(
                        bindings.iter().map(|&it| super::Binding { place: map(it.place, used(it.mode)), ..it }),
                    );
                }
                Op::Round | Op::Unhandle(_) | Op::Declare(_) | Op::End(_) | Op::Forget(_) | Op::Keep(_) => {}
            }
        }
        if let Exit::Branch(value, _) | Exit::Resume(Some(value)) = &mut block.exit {
            *value = operand(*value, map);
        }
    }
    graph.selections.iter_mut().for_each(|selection| selection.scrutinee = map(selection.scrutinee, Use::Read));
}
