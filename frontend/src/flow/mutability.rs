//! What may not be changed, whatever the path that leads there.

use super::{Graph, Op, Place, Role, Step};
use crate::typed::Mutability;
use crate::{Diagnostic, Span};

pub(crate) fn check_mutability(graph: &Graph<'_>) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for statement in graph.blocks.iter().flat_map(|block| &block.statements) {
        let span = statement.span;
        match statement.op {
            Op::Store(Place { variable, steps: [], .. }, _) if graph.variables[variable].role == Role::Deferred => {}
            Op::Store(place, _) | Op::Update(_, place, _) if graph.variables[place.variable].role == Role::Constant => {
                errors.push(Diagnostic::error(span, "a constant or a `static` cannot be changed"))
            }
            Op::Store(place, _) | Op::Update(_, place, _) | Op::Lend(_, place) => {
                errors.extend(obstacle(graph, place, span))
            }
            Op::Bind(bindings) => {
                let is_real =
                    |variable: crate::typed::tree::LocalId| !matches!(graph.variables[variable].role, Role::Peek(_));
                let lent = bindings.iter().filter(|it| it.mode == Some(Mutability::Mutable) && is_real(it.variable));
                errors.extend(lent.filter_map(|binding| obstacle(graph, binding.place, binding.place.span)));
            }
            _ => {}
        }
    }
    errors
}

/// Why a place cannot be changed, if it cannot.
pub(super) fn obstacle(graph: &Graph<'_>, place: Place<'_>, span: Span) -> Option<Diagnostic> {
    let variable = graph.variables[place.variable];
    let name = variable.name.map_or("this".to_owned(), |name| format!("`{name}`"));
    if let Role::Peek(scrutinee) = variable.role {
        return Some(changed_by_guard(&name, span, scrutinee));
    }
    if place.steps.contains(&Step::Snapshot) {
        let error =
            Diagnostic::error(span, format!("cannot change anything through {name}: it is behind a `&` reference"));
        return Some(error.help("a `&` is a read-only snapshot; use `&mut`"));
    }
    let is_fixed = matches!(variable.role, Role::Fixed | Role::Deferred) && variable.name.is_some();
    (is_fixed && !place.steps.contains(&Step::Pointer)).then(|| {
        let error = Diagnostic::error(span, format!("cannot change {name}: it is not declared as mutable"));
        error.suggest("declare it with `mut`", Span::at(variable.span.start), "mut ")
    })
}

pub(super) fn changed_by_guard(name: &str, span: Span, scrutinee: Span) -> Diagnostic {
    Diagnostic::error(span, format!("a guard may not change {name}, which is being matched"))
        .also(scrutinee, "the scrutinee")
}
