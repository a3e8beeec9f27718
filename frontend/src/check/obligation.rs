//! The bounds that a body must satisfy. Each is tried when it arises, and again whenever more is known of its types.
//!
//! ```text
//! let all = text.chars().collect();      ?C: FromIterator<char>        waits
//! use_vector(all);                       Vec<?T>: FromIterator<char>   holds, and ?T = char
//! ```
//!
//! When a type is needed and nothing more follows, one of the waiting bounds is decided by a guess.

use super::Checker;
use crate::resolve::{Bound, Predicate, Rule};
use crate::source::is_built_in;
use crate::traits::{Solver, Sort, Unmet};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionId, Span};

#[derive(Clone, Copy)]
pub(super) struct Obligation<'a> {
    pub(super) predicate: Predicate<'a>,
    span: Span,
    /// The function whose signature demands it.
    cause: Option<FunctionId>,
}

/// So many of the latest obligations are tried after each call. Trying all would take quadratic time.
const RECENT: usize = 24;

impl<'a> Checker<'_, 'a> {
    pub(super) fn solver(&mut self) -> Solver<'_, 'a> {
        Solver::new(self.items, &mut self.inference, self.assumed)
    }

    pub(super) fn bound(&self, name: &'static str, args: &[Ty<'a>]) -> Predicate<'a> {
        Predicate::Holds(Bound { id: self.items.library_trait(name), args: self.types.list(args) })
    }

    pub(super) fn may_hold(&mut self, predicate: Predicate<'a>) -> bool {
        self.solver().may_hold([predicate])
    }

    /// The type, with its projections replaced: by unknowns, where it is too early to tell.
    pub(super) fn normalise(&mut self, ty: Ty<'a>, span: Span) -> Ty<'a> {
        if !ty.flags().has_alias {
            return ty;
        }
        let ty = self.with_hidden_types(ty);
        let mut solver = self.solver();
        let (normal, waiting) = (solver.normalise(ty), solver.waiting);
        waiting.into_iter().for_each(|predicate| self.require(predicate, span, None));
        normal
    }

    pub(super) fn with_hidden_types(&self, ty: Ty<'a>) -> Ty<'a> {
        match ty.kind() {
            _ if !ty.flags().has_alias || self.hidden.is_empty() => ty,
            TyKind::Opaque(id, index, _) if Some(id) == self.env.function => self.hidden[index as usize],
            _ => self.types.map(ty, |child| self.with_hidden_types(child)),
        }
    }

    pub(super) fn require(&mut self, predicate: Predicate<'a>, span: Span, cause: Option<FunctionId>) {
        let mut solver = self.solver();
        let outcome = solver.prove(predicate);
        let waiting = solver.waiting;
        match outcome {
            Ok(()) => {
                self.obligations.extend(waiting.into_iter().map(|predicate| Obligation { predicate, span, cause }))
            }
            Err(unmet) => self.report_unmet(unmet, Obligation { predicate, span, cause }),
        }
    }

    fn report_unmet(&mut self, unmet: Unmet<'a>, Obligation { predicate, span, cause }: Obligation<'a>) {
        let unmet = match unmet {
            Unmet::Bound(bound) => Unmet::Bound(self.shown_bound(bound)),
            Unmet::Mismatch(found, wanted) => Unmet::Mismatch(self.show(found), self.show(wanted)),
            Unmet::Overflow(_) => unmet,
        };
        let cause = cause.map(|id| self.items.function(id)).map(|function| {
            (function.name, function.span, function.library_name().is_some() && function.env.owner.is_none())
        });
        // These were once ignored as bounds. If the function does use them, its instance is refused.
        if let (Predicate::Holds(Bound { id, .. }), Some((_, declared, _))) = (predicate, cause)
            && !is_built_in(declared)
            && is_built_in(self.items.traits[id].ident.span)
            && matches!(self.items.traits[id].ident.name.text(), "Read" | "BufRead" | "Write" | "FromStr" | "TryFrom")
        {
            return;
        }
        let mut error = self.items.unmet_error(unmet, span);
        let is_lost = predicate.bound().is_some_and(|bound| {
            self.items
                .members(self.items.traits[bound.id].body)
                .keys()
                .copied()
                .collect::<Vec<_>>()
                .into_iter()
                .any(|name| self.items.is_lost(name))
        });
        if let Some((name, declared, false)) = cause {
            error = if is_built_in(declared) {
                error.note(format!("`{name}` requires it"))
            } else {
                error.also(declared, format!("`{name}` requires it"))
            };
        }
        if !is_lost
            && !self
                .items
                .diagnostics
                .iter()
                .rev()
                .take(8)
                .any(|earlier| earlier.labels.first().map(|it| it.span) == Some(span))
        {
            self.report(error);
        }
        self.has_errors = true;
        // Whatever waits for these types has nothing more to say.
        let error = self.intern(TyKind::Error);
        let related = match predicate {
            Predicate::Holds(bound) => bound.args.to_vec(),
            Predicate::Equals(_, ty) => vec![ty],
        };
        related.into_iter().for_each(|ty| {
            if self.inference.is_open(ty) {
                self.inference.unify(ty, error);
            }
        });
    }

    fn shown_bound(&mut self, bound: Bound<'a>) -> Bound<'a> {
        let args: Vec<Ty<'a>> = bound.args.iter().map(|&arg| self.show(arg)).collect();
        Bound { args: self.types.list(&args), ..bound }
    }

    pub(super) fn settle_recent(&mut self) {
        self.settle_from(self.obligations.len().saturating_sub(RECENT), false);
    }

    pub(super) fn settle(&mut self) {
        self.settle_from(0, true);
    }

    /// Unless `is_thorough`, only those are tried whose types have changed.
    fn settle_from(&mut self, first: usize, mut is_thorough: bool) {
        let mut has_changed = self.obligations.len() > first;
        while std::mem::take(&mut has_changed) {
            for obligation @ Obligation { predicate, span, cause } in self.obligations.split_off(first) {
                let (resolved, count) = (self.solver().resolve_predicate(predicate), self.obligations.len());
                if resolved == predicate && !is_thorough {
                    self.obligations.push(obligation);
                    continue;
                }
                self.require(resolved, span, cause);
                has_changed |= !matches!(self.obligations[count..], [Obligation { predicate, .. }] if predicate.bound() == resolved.bound());
            }
            is_thorough = false;
        }
    }

    /// The type, after all that can be learnt about it without a guess.
    pub(super) fn settled(&mut self, ty: Ty<'a>) -> Ty<'a> {
        if self.inference.is_open(ty) {
            self.settle();
        }
        self.inference.shallow(ty)
    }

    /// Decides some unknown type by a guess, and returns whether there was one to make.
    pub(super) fn guess(&mut self) -> bool {
        let bounds: Vec<Bound<'a>> = self.obligations.iter().filter_map(|it| it.predicate.bound()).collect();
        // Both sides of an operator, or of a conversion, are mostly of one type.
        let is_binary = |checker: &Self, bound: &Bound<'a>| {
            let it = &checker.items.traits[bound.id];
            matches!(it.rule, Rule::Operator | Rule::Assignment | Rule::Comparison)
                || (is_built_in(it.ident.span) && matches!(it.ident.name.text(), "From" | "Borrow"))
        };
        for bound in &bounds {
            if let [left, right] = *bound.args
                && is_binary(self, bound)
            {
                let [left, right] = [left, right].map(|side| self.inference.without_refs(side));
                if left != right
                    && (self.inference.is_open(left) || self.inference.is_open(right))
                    && self.inference.unify(left, right)
                {
                    self.settle();
                    return true;
                }
            }
        }
        let mut has_guessed = false;
        for (unknown, default) in std::mem::take(&mut self.inference.defaults) {
            has_guessed |= self.inference.is_open(unknown) && self.inference.unify(unknown, default);
        }
        for sorts in [&[Sort::Integer, Sort::Float][..], &[Sort::Diverging]] {
            if !has_guessed {
                bounds
                    .iter()
                    .flat_map(|bound| bound.args)
                    .for_each(|&arg| has_guessed |= self.apply_defaults(arg, sorts));
            }
        }
        self.settle();
        has_guessed
    }

    fn apply_defaults(&mut self, ty: Ty<'a>, sorts: &[Sort]) -> bool {
        let ty = self.inference.resolve(ty);
        if self.inference.sort(ty).is_some_and(|sort| sorts.contains(&sort)) {
            let default = self.inference.with_defaults(ty);
            return self.inference.unify(ty, default);
        }
        ty.flags().has_infer && ty.children().iter().fold(false, |any, &child| self.apply_defaults(child, sorts) | any)
    }

    /// Decides all that is left.
    pub(super) fn settle_finally(&mut self) {
        self.settle();
        while self.guess() {}
        if let Some(&Obligation { predicate, span, .. }) = self.obligations.first().filter(|_| !self.has_errors)
            && let Some(bound) = predicate.bound()
        {
            let bound = self.shown_bound(bound);
            let label =
                format!("all that is known is that `{}` implements `{}`", bound.args[0], self.items.written(bound));
            self.report(Diagnostic::error(span, "type annotations needed").label(label));
        }
    }
}
