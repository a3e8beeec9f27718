//! Proving a bound. Its candidates are what may be assumed, and then the `impl`s. If just one fits, its parameters are
//! unified with the bound's, and its own predicates are proved in turn. If several do, the bound waits:
//!
//! ```text
//! Vec<?T>: FromIterator<u8>      impl<T> FromIterator<T> for Vec<T>       ?T = u8
//! ?C: FromIterator<u8>           any                                      it waits until ?C is known
//! Box<Tree>: Display             impl<T: Display> Display for Box<T>      Tree: Display, which is unmet
//! ```

use smallvec::SmallVec;

use super::{Inference, Sort};
use crate::resolve::{Bound, Head, ImplId, Predicate, Rule};
use crate::typed::{FloatType, IntType, Ty, TyKind};
use crate::{Items, limits};

pub(crate) struct Solver<'s, 'a> {
    pub(super) items: &'s mut Items<'a>,
    pub(super) inference: &'s mut Inference<'a>,
    /// The predicates of the function that is being checked.
    pub(super) assumed: &'a [Predicate<'a>],
    /// What could not be decided yet.
    pub(crate) waiting: Vec<Predicate<'a>>,
    pub(crate) strictness: Strictness,
    pub(super) depth: usize,
    /// Normalising has no way to fail, so it notes this.
    pub(super) overflow: Option<Unmet<'a>>,
    steps: usize,
}

/// Whether a type has the derivable traits without saying so.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Strictness {
    Lenient,
    AsDeclared,
}

/// Why a bound holds.
#[derive(Clone, Copy, Debug)]
pub(super) enum Source<'a> {
    Impl(ImplId, &'a [Ty<'a>]),
    /// A bound on a parameter says so, or the type does: it is a closure, a function pointer or a `dyn`.
    Assumed,
    /// The compiler provides it.
    Derived,
    Undecided,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Unmet<'a> {
    Bound(Bound<'a>),
    /// A projection is the first type and should be the second.
    Mismatch(Ty<'a>, Ty<'a>),
    Overflow(Bound<'a>),
}

impl<'s, 'a> Solver<'s, 'a> {
    pub(crate) fn new(
        items: &'s mut Items<'a>,
        inference: &'s mut Inference<'a>,
        assumed: &'a [Predicate<'a>],
    ) -> Self {
        Self {
            items,
            inference,
            assumed,
            waiting: Vec::new(),
            strictness: Strictness::Lenient,
            depth: 0,
            overflow: None,
            steps: 0,
        }
    }

    pub(crate) fn prove(&mut self, predicate: Predicate<'a>) -> Result<(), Unmet<'a>> {
        match predicate {
            Predicate::Holds(bound) => {
                let bound = self.normalise_bound(bound);
                if !self.is_free(bound)
                    && let Source::Undecided = self.select(bound)?
                {
                    self.waiting.push(Predicate::Holds(bound));
                }
            }
            Predicate::Equals(projection, wanted) => {
                let (projection, wanted) = (self.normalise_children(projection), self.normalise(wanted));
                match self.project(projection)? {
                    None => self.waiting.push(Predicate::Equals(projection, wanted)),
                    Some(found) if !self.inference.unify(found, wanted) => return Err(Unmet::Mismatch(found, wanted)),
                    Some(_) => {}
                }
            }
        }
        self.overflow.take().map_or(Ok(()), Err)
    }

    /// Runs `work`, and undoes all that it learnt.
    pub(crate) fn probe<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (checkpoint, waiting) = (self.inference.checkpoint(), self.waiting.len());
        let result = work(self);
        self.inference.conclude(checkpoint, false);
        self.waiting.truncate(waiting);
        result
    }

    pub(crate) fn may_hold(&mut self, predicates: impl IntoIterator<Item = Predicate<'a>>) -> bool {
        self.probe(|solver| predicates.into_iter().all(|predicate| solver.prove(predicate).is_ok()))
    }

    /// Whether the bound holds without a look at any `impl`.
    fn is_free(&mut self, bound: Bound<'a>) -> bool {
        let (ty, name) = (self.inference.shallow(bound.args[0]), self.items.traits[bound.id].ident.name.text());
        match (self.items.traits[bound.id].rule, self.inference.sort(ty)) {
            (Rule::Derivable, _) if name == "Clone" => !ty.is_unsized() && !matches!(ty.kind(), TyKind::Mut(_)),
            (Rule::Marker, _) if name == "Sized" => true,
            (Rule::Marker | Rule::Derivable, _) => self.strictness == Strictness::Lenient,
            (Rule::Family, Some(Sort::Integer)) => matches!(name, "Scalar" | "Bits" | "Number" | "Integer"),
            (Rule::Family, Some(Sort::Float)) => matches!(name, "Scalar" | "Number" | "Float"),
            _ => false,
        }
    }

    /// The bound as it is compared with others: without the references that make no difference to it.
    fn canonical(&mut self, bound: Bound<'a>) -> Bound<'a> {
        let (args, rule) = (self.inference.resolve_all(bound.args), self.items.traits[bound.id].rule);
        let bare: SmallVec<[Ty<'a>; 2]> = args.iter().map(|arg| arg.without_refs()).collect();
        let args = match rule {
            _ if bare[..] == *args => args,
            Rule::Comparison => self.items.types.list(&bare),
            Rule::Operator | Rule::Assignment
                if bare.iter().all(|&arg| self.inference.is_scalar(arg))
                    && (rule == Rule::Operator || bare[0] == args[0]) =>
            {
                self.items.types.list(&bare)
            }
            _ => args,
        };
        Bound { args, ..bound }
    }

    pub(super) fn select(&mut self, written: Bound<'a>) -> Result<Source<'a>, Unmet<'a>> {
        let bound = self.canonical(written);
        let is_cached = self.strictness == Strictness::Lenient;
        if let Some(&known) = self.inference.selected.get(&bound).filter(|_| is_cached) {
            return Ok(known);
        }
        self.steps += 1;
        if self.depth >= limits::SOLVER_DEPTH
            || self.steps > limits::SOLVER_STEPS
            || bound.args.iter().any(|arg| arg.is_too_large())
        {
            return Err(Unmet::Overflow(bound));
        }
        self.depth += 1;
        let source = self.choose(bound, written);
        self.depth -= 1;
        if let Ok(source @ (Source::Impl(..) | Source::Assumed | Source::Derived)) = source
            && is_cached
        {
            self.inference.selected.insert(bound, source);
        }
        source
    }

    fn choose(&mut self, bound: Bound<'a>, written: Bound<'a>) -> Result<Source<'a>, Unmet<'a>> {
        let (ty, rule) = (bound.args[0], self.items.traits[bound.id].rule);
        if bound.args.iter().any(|arg| arg.flags().has_error) {
            return Ok(Source::Derived);
        }
        let is_right_open = bound.args.get(1).is_some_and(|right| self.inference.is_open(right.without_refs()));
        // A reference may yet turn out to be compared with another.
        if rule == Rule::Comparison
            && is_right_open
            && ty != self.inference.resolve(written.args[0])
            && matches!(ty.kind(), TyKind::Param(..) | TyKind::Projection(..))
        {
            return Ok(Source::Undecided);
        }
        // A number's right side may yet turn out to be a reference.
        let subject = if matches!(rule, Rule::Operator | Rule::Comparison) { ty.without_refs() } else { ty };
        if self.inference.is_open(subject)
            || (matches!(rule, Rule::Operator | Rule::Assignment)
                && is_right_open
                && self.inference.is_scalar(ty.without_refs()))
        {
            return Ok(Source::Undecided);
        }
        let assumed: SmallVec<[Bound<'a>; 2]> = self
            .assumptions(ty)
            .into_iter()
            .filter_map(|it| match it {
                Predicate::Holds(it) if it.id == bound.id => Some(it),
                _ => None,
            })
            .collect();
        let mut fitting: SmallVec<[Bound<'a>; 2]> = SmallVec::new();
        for candidate in assumed {
            let candidate = self.canonical(candidate);
            if !fitting.contains(&candidate)
                && self.probe(|solver| solver.inference.unify_all(candidate.args, bound.args))
            {
                fitting.push(candidate);
            }
        }
        match fitting[..] {
            [] => {}
            [only] => return Ok(self.inference.unify_all(only.args, bound.args)).map(|_| Source::Assumed),
            _ => return Ok(if fitting.contains(&bound) { Source::Assumed } else { Source::Undecided }),
        }
        let is_universal = matches!(rule, Rule::Marker | Rule::Derivable | Rule::Comparison);
        if is_universal && self.strictness == Strictness::AsDeclared {
            return if self.declares(bound.id, ty) { Ok(Source::Derived) } else { Err(Unmet::Bound(bound)) };
        }
        let candidates = self.candidates(bound)?;
        let is_known = bound.args.iter().all(|arg| !arg.flags().has_infer);
        match candidates[..] {
            [] if rule == Rule::Comparison => {
                let sides =
                    if is_right_open && self.inference.is_open(written.args[1]) { written.args } else { bound.args };
                if self.inference.unify(sides[0], sides[1]) { Ok(Source::Derived) } else { Err(Unmet::Bound(bound)) }
            }
            [] if is_universal
                && (self.is_free(bound)
                    || matches!(ty.kind(), TyKind::Dyn(..))
                        && rule != Rule::Marker
                        && self.items.traits[bound.id].ident.name.text() != "Clone") =>
            {
                Ok(Source::Derived)
            }
            [] if matches!(ty.kind(), TyKind::Union(_)) && bound.id == self.items.library_trait("Display") => {
                let mut members = ty.children().iter().map(std::slice::from_ref);
                members
                    .try_for_each(|args| self.prove(Predicate::Holds(Bound { args, ..bound })))
                    .map(|()| Source::Derived)
            }
            [] => Err(Unmet::Bound(bound)),
            // The derived comparison with the type itself is a candidate too.
            [_, ..] if rule == Rule::Comparison && is_right_open => Ok(Source::Undecided),
            [first, ..] if is_known || candidates.len() == 1 => self.confirm(first, bound),
            _ => Ok(Source::Undecided),
        }
    }

    /// The `impl`s that may apply, the more specific first.
    fn candidates(&mut self, bound: Bound<'a>) -> Result<SmallVec<[ImplId; 4]>, Unmet<'a>> {
        let ty = bound.args[0];
        let mut heads: SmallVec<[Head; 4]> = match self.inference.sort(ty) {
            Some(Sort::Integer) => IntType::all().map(Head::Int).collect(),
            Some(_) => [FloatType::F64, FloatType::F32].map(Head::Float).into_iter().collect(),
            None => Some(Head::of(ty)).filter(|&head| head != Head::Any).into_iter().collect(),
        };
        heads.extend(self.inference.is_scalar(ty).then_some(Head::Scalar).into_iter().chain([Head::Any]));
        let mut all: SmallVec<[ImplId; 4]> =
            heads.into_iter().flat_map(|head| self.items.impls_at(Some(bound.id), head)).collect();
        all.retain(|&mut id| self.probe(|solver| solver.match_header(id, bound).is_some()));
        if all.len() > 1 {
            let (mut failure, fitting) = (None, std::mem::take(&mut all));
            for &id in &fitting {
                match self.probe(|solver| solver.confirm(id, bound)) {
                    Ok(_) => all.push(id),
                    Err(overflow @ Unmet::Overflow(_)) => failure = Some(overflow),
                    Err(_) => {}
                }
            }
            if let Some(overflow) = failure.filter(|_| all.is_empty()) {
                return Err(overflow);
            }
        }
        if all.iter().any(|&id| !self.items.impls[id].syntax.is_fallback) {
            all.retain(|&mut id| !self.items.impls[id].syntax.is_fallback);
        }
        Ok(all)
    }

    /// The arguments with which an `impl` is one for this bound.
    pub(super) fn match_header(&mut self, id: ImplId, bound: Bound<'a>) -> Option<&'a [Ty<'a>]> {
        let own = self.items.header(id).bound?;
        let args = self.inference.fresh_list(self.items.impls[id].syntax.generics.params.len());
        let own = self.normalise_bound(own.substitute(&self.items.types, args));
        let own = if self.items.traits[bound.id].rule == Rule::Comparison { self.canonical(own) } else { own };
        self.inference.unify_all(own.args, bound.args).then_some(args)
    }

    fn confirm(&mut self, id: ImplId, bound: Bound<'a>) -> Result<Source<'a>, Unmet<'a>> {
        let args = self.match_header(id, bound).ok_or(Unmet::Bound(bound))?;
        let is_blanket = matches!(self.items.header(id).self_ty.kind(), TyKind::Param(..));
        for predicate in self.items.predicates_of(id) {
            // What a blanket `impl` needs, or a hidden trait, is no help to someone who has never seen it.
            self.prove(predicate.substitute(&self.items.types, args)).map_err(|unmet| match unmet {
                Unmet::Bound(inner)
                    if is_blanket || self.items.impls[self.items.traits[inner.id].body].syntax.is_sealed =>
                {
                    Unmet::Bound(bound)
                }
                other => other,
            })?;
        }
        Ok(Source::Impl(id, args))
    }

    /// Whether Rust would agree that a type has a derivable trait.
    fn declares(&mut self, id: crate::typed::TraitId, ty: Ty<'a>) -> bool {
        let (ty, name) = (self.inference.shallow(ty), self.items.traits[id].ident.name.text());
        match ty.kind() {
            TyKind::Float(_) => !matches!(name, "Ord" | "Eq" | "Hash"),
            TyKind::Str | TyKind::Slice(_) if matches!(name, "Clone" | "Copy" | "Default") => false,
            TyKind::Ref(_) if matches!(name, "Clone" | "Copy") => true,
            TyKind::Mut(_) if matches!(name, "Clone" | "Copy") => false,
            TyKind::Box(inner) if inner.is_view() => name != "Copy",
            TyKind::Infer(_) => self.inference.sort(ty) != Some(Sort::Float) || !matches!(name, "Ord" | "Eq" | "Hash"),
            TyKind::Adt(adt, ..) => {
                self.items.adt(adt).syntax.derives.contains(&name)
                    || !self.items.impls_at(Some(id), Head::Adt(adt)).is_empty()
            }
            TyKind::Param(..) | TyKind::Projection(..) | TyKind::Opaque(..) | TyKind::Dyn(..) | TyKind::Closure(..) => {
                self.assumptions(ty)
                    .iter()
                    .any(|it| matches!(it, Predicate::Holds(bound) if bound.id == id && bound.args[0] == ty))
            }
            _ => ty.children().iter().all(|&child| self.declares(id, child)),
        }
    }
}
