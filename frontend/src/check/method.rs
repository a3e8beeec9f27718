//! Method calls, in Rust's order. The receiver is looked through step by step, and at each step it is tried by value,
//! by `&` and by `&mut`, with a type's own methods before those of traits:
//!
//! ```text
//! names.first()      Rc<Vec<T>>, &Rc<…>, &mut Rc<…>;  Vec<T>, &Vec<T>, &mut Vec<T>;  [T], &[T] ◀─ found
//! ```
//!
//! If that finds nothing, it is done again with the traits that are not imported, and those that the type has without
//! deriving them.

use smallvec::SmallVec;

use super::{Checker, Expect};
use crate::resolve::{Head, Member, Passing, Predicate, Rule};
use crate::source::is_built_in;
use crate::syntax::ast::{self, Ident};
use crate::traits::Strictness;
use crate::typed::tree::{ExprId, ExprKind, Phase};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionId, Span};

/// A function that has the name, from the most preferred kind to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    Inherent,
    Assumed,
    OwnTrait,
    LibraryTrait,
    NotImported,
}

pub(super) type Candidates = SmallVec<[(Rank, FunctionId); 4]>;

impl<'a> Checker<'_, 'a> {
    pub(super) fn method_call(
        &mut self,
        receiver: &ast::Expr<'a>,
        method: &ast::Segment<'a>,
        args: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let receiver = self.infer(receiver);
        let Some((callee, receiver)) = self.find_method(receiver, method) else {
            return self.skip(args.iter().copied(), span);
        };
        self.apply(callee, Some(receiver), args, expect, span)
    }

    /// The method, and the receiver as it takes it. `None` after an error.
    pub(super) fn find_method(
        &mut self,
        receiver: ExprId,
        method: &ast::Segment<'a>,
    ) -> Option<(super::call::Callee<'a>, ExprId)> {
        let chain = self.known_chain(receiver)?;
        let mut candidates = self.candidates(&chain, method.ident);
        candidates.retain(|candidate| self.items.function(candidate.1).has_self());
        let strict: Candidates =
            candidates.iter().copied().filter(|candidate| candidate.0 != Rank::NotImported).collect();
        let found = self
            .pick(&chain, &strict, Some(Strictness::AsDeclared))
            .or_else(|| self.pick(&chain, &candidates, Some(Strictness::Lenient)));
        // A method whose bounds are unmet is still the one that was meant, and they make the better error.
        candidates.retain(|candidate| {
            candidate.0 == Rank::Inherent || matches!(method.ident.name.text(), "to_string" | "into_iter")
        });
        let Some((function, step, passing)) = found.or_else(|| self.pick(&chain, &candidates, None)) else {
            self.report_no_method(&chain, method.ident);
            return None;
        };
        let place = self.follow(receiver, &chain[..=step]);
        let value = match (passing, chain[step].kind()) {
            (Passing::Owned, TyKind::Mut(target)) => {
                let target = self.push(ExprKind::Deref(place), target, self.span(place));
                self.borrow_mut(target, Phase::Last)
            }
            _ => self.passed(place, passing, Phase::Last),
        };
        let (callee, found) = (self.callee(function, method), self.ty(value));
        let declared = self.items.signature(function).params[0];
        self.inference.unify(found, self.types.substitute(declared, callee.args));
        Some((callee, value))
    }

    pub(super) fn passed(&mut self, place: ExprId, passing: Passing, phase: Phase) -> ExprId {
        match passing {
            Passing::Shared => self.borrow(place),
            Passing::Mutable => self.borrow_mut(place, phase),
            Passing::Owned => place,
        }
    }

    /// The functions and constants of this name that any of the types may have.
    pub(super) fn candidates(&mut self, types: &[Ty<'a>], ident: Ident<'a>) -> Candidates {
        let visible = |member: Option<Member<'a>>| match member? {
            Member::Function { id, is_public } if is_public || is_built_in(ident.span) => Some(id),
            _ => None,
        };
        let mut found = Candidates::new();
        for &ty in types {
            for id in self.items.impls_at(None, Head::of(ty)) {
                found.extend(visible(self.items.member(id, ident.name)).map(|function| (Rank::Inherent, function)));
            }
        }
        for id in self.items.traits_with(ident.name) {
            let Some(function) = visible(self.items.member(self.items.traits[id].body, ident.name)) else { continue };
            let is_assumed = |ty: &Ty<'a>| {
                matches!(ty.kind(), TyKind::Param(..) | TyKind::Dyn(..) | TyKind::Projection(..) | TyKind::Opaque(..))
                    && self
                        .solver()
                        .assumptions(*ty)
                        .iter()
                        .any(|it| matches!(it, Predicate::Holds(bound) if bound.id == id && bound.args[0] == *ty))
            };
            let rank = match types.iter().any(is_assumed) {
                _ if self.items.traits[id].rule == Rule::Family => Rank::Inherent,
                true => Rank::Assumed,
                false if !self.items.is_in_scope(id, self.env.scope, ident.span) => Rank::NotImported,
                false if is_built_in(self.items.traits[id].ident.span) => Rank::LibraryTrait,
                false => Rank::OwnTrait,
            };
            found.push((rank, function));
        }
        found.sort_by_key(|candidate| candidate.0);
        found
    }

    /// The first method that fits, the step at which it does, and how the receiver is passed. Without a strictness,
    /// bounds are not looked at.
    fn pick(
        &mut self,
        chain: &[Ty<'a>],
        candidates: &Candidates,
        strictness: Option<Strictness>,
    ) -> Option<(FunctionId, usize, Passing)> {
        for (step, &ty) in chain.iter().enumerate() {
            for (passing, receiver) in [
                (Passing::Owned, ty),
                (Passing::Shared, self.types.shared(ty)),
                (Passing::Mutable, self.types.mutable(ty)),
            ] {
                for &(_, function) in candidates.iter().filter(|_| !receiver.is_view()) {
                    let declared = self.items.signature(function).params[0];
                    if self.applies(function, declared, receiver, strictness) {
                        return Some((function, step, passing));
                    }
                }
            }
        }
        None
    }

    /// Whether `actual` can be what a function's `impl` or trait calls `declared`.
    pub(super) fn applies(
        &mut self,
        function: FunctionId,
        declared: Ty<'a>,
        actual: Ty<'a>,
        strictness: Option<Strictness>,
    ) -> bool {
        if !matches!(declared.kind(), TyKind::Param(..))
            && !declared.kind().is_like(actual.kind())
            && !actual.flags().has_infer
        {
            return false;
        }
        let env = self.items.function(function).env;
        let predicates = match env.owner.filter(|_| strictness.is_some()) {
            Some(_) if self.items.trait_of(function).is_some() => &self.items.signature(function).predicates[..1],
            Some(owner) => self.items.predicates_of(owner),
            None => &[],
        };
        let (types, checkpoint) = (self.types.clone(), self.inference.checkpoint());
        let args = self.inference.fresh_list(env.generics.params.len());
        let applies = self.inference.unify(types.substitute(declared, args), actual) && {
            let is_trait = self.items.trait_of(function).is_some();
            let mut solver = self.solver();
            solver.strictness = strictness.filter(|_| is_trait).unwrap_or(Strictness::Lenient);
            solver.may_hold(predicates.iter().map(|predicate| predicate.substitute(&types, args)))
        };
        self.inference.conclude(checkpoint, false);
        applies
    }

    /// The names that a type's users can reach, for suggestions.
    pub(super) fn member_names(&mut self, ty: Ty<'a>) -> Vec<&'a str> {
        let mut blocks = self.items.impls_at(None, Head::of(ty)).to_vec();
        for id in self.items.traits.indices().take(self.items.patience()) {
            let Some(bound) = self.items.header(self.items.traits[id].body).bound.filter(|bound| bound.args.len() == 1)
            else {
                continue;
            };
            if self.may_hold(Predicate::Holds(bound.substitute(&self.types, &[ty]))) {
                blocks.push(self.items.traits[id].body);
            }
        }
        let is_public =
            |member: &(&crate::Name<'a>, &Member<'a>)| matches!(member.1, Member::Function { is_public: true, .. });
        blocks
            .into_iter()
            .flat_map(|id| {
                self.items.members(id).iter().filter(is_public).map(|member| member.0.text()).collect::<Vec<_>>()
            })
            .collect()
    }

    fn report_no_method(&mut self, chain: &[Ty<'a>], ident: Ident<'a>) {
        let shown = self.show(chain[0]);
        self.has_errors = true;
        if shown.flags().has_error {
            return;
        }
        let candidates = self.candidates(chain, ident);
        if candidates.iter().any(|&(rank, id)| {
            rank == Rank::Inherent && self.items.trait_of(id).is_none() && !self.items.function(id).has_self()
        }) {
            let error =
                Diagnostic::error(ident.span, format!("`{}` takes no `self`, so it is not a method", ident.name));
            return self.report(error.help(format!("call it as `{}::{}(…)`", shown.without_refs(), ident.name)));
        }
        let (names, reported): (Vec<&str>, _) =
            (chain.iter().flat_map(|&ty| self.member_names(ty)).collect(), self.items.diagnostics.len());
        let owner = candidates
            .iter()
            .filter_map(|candidate| self.items.trait_of(candidate.1))
            .find(|&id| self.items.traits[id].rule != Rule::Family);
        self.items.report_missing(
            "the method",
            ident,
            &format!(" on `{shown}`"),
            names.into_iter().filter(|_| owner.is_none()),
        );
        if let (Some(id), Some(error)) = (owner, self.items.diagnostics.get_mut(reported)) {
            error.notes.push(format!(
                "the trait `{}` has one, but `{}` does not implement that",
                self.items.traits[id].ident.name,
                shown.without_refs()
            ));
        }
    }
}
