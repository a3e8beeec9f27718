//! Checks the user's `impl`s: that each has what its trait declares, with the same types, and that no two apply at
//! once. Generic code is checked against the trait alone, so memory safety rests on this.

use super::{Inference, Solver, Strictness};
use crate::diagnostics::listing;
use crate::resolve::{Bound, Head, ImplId, Member, Predicate, Rule};
use crate::source::is_built_in;
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionId, FunctionKind, Items, Name};

impl<'a> Items<'a> {
    pub(crate) fn check_impls(&mut self) {
        for id in self.impls.indices() {
            if is_built_in(self.impls[id].syntax.ty.span) || self.impls[id].declares.is_some() {
                continue;
            }
            let header = self.header(id);
            match header.bound {
                _ if header.self_ty.flags().has_error => {}
                Some(bound) => {
                    self.check_members(id, bound);
                    self.check_overlap(id, bound);
                }
                None if self.impls[id].syntax.implemented.is_none() => self.check_inherent(id, header.self_ty),
                None => {}
            }
        }
    }

    fn check_inherent(&mut self, id: ImplId, ty: Ty<'a>) {
        let is_own = match ty.kind() {
            TyKind::Adt(adt, ..) => !self.adt(adt).is_library(),
            TyKind::Dyn(..) => true,
            _ => false,
        };
        let members: Vec<(Name<'a>, Member<'a>)> = self.members(id).clone().into_iter().collect();
        if !is_own {
            self.parsed.lost.extend(members.iter().map(|member| member.0));
            let error = Diagnostic::error(
                self.impls[id].syntax.ty.span,
                format!("`{ty}` is not a struct or enum of this program, so it cannot have an `impl`"),
            );
            return self.report(error.help("declare a trait with these functions, and implement that"));
        }
        for other in self.impls_at(None, Head::of(ty)) {
            if other >= id || self.header(other).self_ty != ty || !self.predicates_of(id).is_empty() {
                continue;
            }
            for (name, member) in &members {
                if let (Some(first), Some(second)) =
                    (self.member(other, *name).and_then(Member::function), member.function())
                {
                    self.report_duplicate(self.functions[second].clauses[0].name, self.functions[first].span, true);
                }
            }
        }
    }

    /// Also checks the library's, for its tests.
    pub(crate) fn check_members(&mut self, id: ImplId, bound: Bound<'a>) {
        let (body, span, trait_name) =
            (self.traits[bound.id].body, self.impls[id].syntax.ty.span, self.traits[bound.id].ident.name);
        let (declared, given) = (self.members(body).clone(), self.members(id).clone());
        let is_required = |member: &Member<'a>| {
            member.function().is_none_or(|function| self.functions[function].kind == FunctionKind::Required)
        };
        let missing: Vec<Name<'a>> = declared
            .iter()
            .filter(|(name, member)| is_required(member) && !given.contains_key(*name) && !self.is_lost(**name))
            .map(|member| *member.0)
            .collect();
        if !missing.is_empty() {
            self.report(Diagnostic::error(
                span,
                format!("this `impl` of `{trait_name}` lacks {}", listing(&missing, missing.len())),
            ));
        }
        for (name, member) in given {
            match (declared.get(&name), member) {
                (Some(&Member::Function { id: wanted, .. }), Member::Function { id: found, .. }) => {
                    self.check_signature(id, bound, wanted, found)
                }
                (Some(Member::Type(..)), Member::Type(alias, _)) if alias.ty.is_some() => {
                    _ = self.associated_type(id, name)
                }
                _ => {
                    let span = match member {
                        Member::Function { id, .. } => self.functions[id].span,
                        Member::Type(alias, _) => alias.name.span,
                    };
                    let error =
                        Diagnostic::error(span, format!("`{name}` is not a member of the trait `{trait_name}`"));
                    self.report(error.suggest_similar(span, name.text(), declared.keys().map(|name| name.text())));
                }
            }
        }
        let own = self.predicates_of(id);
        let (assumed, mut inference) = (self.assumptions(own), Inference::new(self.types.clone()));
        inference.numeric_params = self.numeric_params(assumed);
        for predicate in self.predicates_of(body) {
            let predicate = predicate.substitute(&self.types, bound.args);
            if let Err(unmet) = Solver::new(self, &mut inference, assumed).prove(predicate) {
                self.report(self.unmet_error(unmet, span).note(format!("`{trait_name}` requires it")));
            }
        }
    }

    fn check_signature(&mut self, id: ImplId, bound: Bound<'a>, wanted: FunctionId, found: FunctionId) {
        let (declared, given, span) = (self.signature(wanted), self.signature(found), self.functions[found].span);
        let own = &self.identity(self.functions[found].env.generics)[self.impls[id].syntax.generics.params.len()..];
        let args = [bound.args, own].concat();
        let shape = |function: &crate::Function<'a>| {
            (
                function.has_self(),
                function.is_constant(),
                function.clauses[0].params.len(),
                function.clauses[0].generics.params.len(),
            )
        };
        let is_alike = shape(&self.functions[wanted]) == shape(&self.functions[found]);
        let assumed: Vec<Predicate<'a>> = self.predicates_of(id).to_vec();
        let assumed = [
            assumed,
            declared.predicates[1..].iter().map(|predicate| predicate.substitute(&self.types, &args)).collect(),
        ]
        .concat();
        let (assumed, mut inference, types) =
            (self.assumptions(&assumed), Inference::new(self.types.clone()), self.types.clone());
        inference.numeric_params = self.numeric_params(assumed);
        let mut solver = Solver::new(self, &mut inference, assumed);
        let whole = |signature: crate::Signature<'a>| {
            types.intern(TyKind::Function(types.tuple(signature.params), signature.result))
        };
        let (expected, actual) =
            (solver.normalise(types.substitute(whole(declared), &args)), solver.normalise(whole(given)));
        // The bounds that the `impl` adds could say what an associated type is, which its callers never promised.
        let is_demanding =
            !solver.may_hold(given.predicates.iter().copied().filter(|it| matches!(it, Predicate::Equals(..))));
        let fits = solver.inference.unify(expected, actual) && solver.settle();
        if !is_alike || !fits || is_demanding {
            let (expected, actual) = (inference.resolve(expected), inference.resolve(actual));
            if expected.flags().has_error || actual.flags().has_error {
                return;
            }
            let error = Diagnostic::error(
                span,
                format!(
                    "`{}` does not have the signature that `{}` gives it",
                    self.functions[found].name, self.traits[bound.id].ident.name
                ),
            );
            let label = if expected == actual {
                "they differ in `self`, their type parameters or their bounds".to_owned()
            } else {
                format!("expected `{expected}`, found `{actual}`")
            };
            self.report(error.label(label).also(self.functions[wanted].span, "declared here"));
        }
    }

    fn check_overlap(&mut self, id: ImplId, bound: Bound<'a>) {
        let rule = self.traits[bound.id].rule;
        let has_types = self.members(self.traits[bound.id].body).values().any(|member| member.function().is_none());
        let others = match Head::of(bound.args[0]) {
            Head::Any => self.all_impls(bound.id).to_vec(),
            head => [head, Head::Scalar, Head::Any]
                .into_iter()
                .flat_map(|head| self.impls_at(Some(bound.id), head))
                .collect(),
        };
        for other in others {
            let syntax = self.impls[other].syntax;
            let is_library = is_built_in(syntax.ty.span);
            // Without associated types, the user's `impl` can safely take the place of the library's.
            if (other >= id && !is_library)
                || syntax.is_fallback
                || (is_library && !has_types)
                || rule == Rule::Comparison
            {
                continue;
            }
            let mut inference = Inference::new(self.types.clone());
            let args = inference.fresh_list(self.impls[id].syntax.generics.params.len());
            let (own, predicates) = (bound.substitute(&self.types, args), [id, other].map(|it| self.predicates_of(it)));
            let types = self.types.clone();
            let mut solver = Solver::new(self, &mut inference, &[]);
            solver.strictness = if has_types { Strictness::Lenient } else { Strictness::AsDeclared };
            let Some(other_args) = solver.match_header(other, own) else { continue };
            let all = predicates[0]
                .iter()
                .map(|it| it.substitute(&types, args))
                .chain(predicates[1].iter().map(|it| it.substitute(&types, other_args)));
            if solver.may_hold(all) {
                let error = Diagnostic::error(
                    self.impls[id].syntax.ty.span,
                    format!("conflicting implementations of `{}` for `{}`", self.written(bound), bound.args[0]),
                );
                return self.report(if is_library {
                    error.note("the library has one")
                } else {
                    error.also(syntax.ty.span, "the first is here")
                });
            }
        }
    }
}
