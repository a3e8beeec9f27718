//! The errors, in words.

use super::solve::Solver;
use super::state::{Access, AccessId, AccessKind, Loan, LoanId, LoanKind};
use crate::flow::{Place, Watcher, mutability};
use crate::typed::Ty;
use crate::typed::tree::LocalId;
use crate::{Diagnostic, Span};

pub(super) const MOVES: &str = "a value that holds a `&mut` moves, so that there is never a second one";

impl<'a> Solver<'_, 'a> {
    pub(super) fn report(&mut self, error: Diagnostic) {
        let at = error.labels.first().map_or(0, |label| label.span.start);
        self.errors.entry(at).or_insert(error);
    }

    fn name(&self, variable: LocalId) -> String {
        self.graph.variables[variable].name.map_or("this value".to_owned(), |name| format!("`{name}`"))
    }

    /// One mistake for each variable is enough.
    pub(super) fn report_variable(&mut self, variable: LocalId, span: Span, problem: &str) {
        let declared = self.graph.variables[variable].span;
        let error =
            Diagnostic::error(span, format!("{} {problem}", self.name(variable))).also(declared, "declared here");
        self.errors.entry(declared.start).or_insert(error);
    }

    pub(super) fn report_empty(&mut self, cause: AccessId, access: AccessId) {
        let (cause, access) = (self.accesses[cause.index()], self.accesses[access.index()]);
        if cause.kind == AccessKind::Declare {
            return self.report_variable(
                access.path.variable,
                access.span,
                "is used before it is certain to have a value",
            );
        }
        let error = Diagnostic::error(
            access.span,
            format!("{} is used after it has been moved", self.name(access.path.variable)),
        );
        self.report(error.also(cause.span, "it is moved here").note(MOVES));
    }

    pub(super) fn report_immovable(&mut self, place: Place<'a>, ty: Ty<'a>) {
        let error = Diagnostic::error(
            place.span,
            format!("cannot move a `{ty}` out of {}, which only borrows it", self.name(place.variable)),
        );
        self.report(error.note(MOVES).help("`std::mem::replace` puts another in its place"));
    }

    pub(super) fn report_two_names(&mut self, outer: LocalId, span: Span) {
        let error = Diagnostic::error(span, "a place cannot be bound as `&mut` and by another name at once");
        self.report(error.also(self.graph.variables[outer].span, "this binds the whole"));
    }

    pub(super) fn report_conflict(&mut self, loan: LoanId, access: AccessId, used: Span) {
        let (Loan { kind: loan_kind, span: lent, .. }, Access { path, kind, span }) =
            (self.loans[loan.index()], self.accesses[access.index()]);
        let name = self.name(path.variable);
        let reference = if loan_kind == LoanKind::Mutable { "a `&mut` into it" } else { "a `&` of the `&mut` in it" };
        let message = match (loan_kind, kind) {
            (LoanKind::Watched(Watcher::Guard), _) => {
                return self.report(mutability::changed_by_guard(&name, span, lent));
            }
            (LoanKind::Watched(Watcher::Call), _) => {
                let error = Diagnostic::error(
                    span,
                    format!("an effect arm may not change {name}, which the scrutinee borrows"),
                );
                return self.report(error.also(lent, "borrowed here"));
            }
            (LoanKind::Shared, AccessKind::Renew) => {
                "a `&mut` that an operation passes may not leave the effect arm".to_owned()
            }
            (_, AccessKind::Reach | AccessKind::Read) => {
                format!("cannot use {name} while {reference} is still to be used")
            }
            (_, AccessKind::Renew | AccessKind::Declare) => {
                format!("{name} does not live long enough: {reference} is still to be used")
            }
            (_, AccessKind::Move) => format!("cannot move {name} while {reference} is still to be used"),
            (_, AccessKind::Change | AccessKind::Assign) => {
                format!("cannot change {name} while {reference} is still to be used")
            }
        };
        let text = self.items.source.snippet(lent).chars().take(40).collect::<String>();
        let error = Diagnostic::error(span, message).also(lent, format!("`{text}` takes the reference"));
        self.report(if used == span { error } else { error.also(used, "it is used here, afterwards") });
    }
}
