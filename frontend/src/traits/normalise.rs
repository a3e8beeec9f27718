//! Replacing projections and opaque types by the types that they stand for.
//!
//! ```text
//! <Chars as Iterator>::Item      char        as its `impl` says
//! <?I as Iterator>::Item         ?T          and the equation waits
//! <I as Iterator>::Item          itself      in a generic function, unless a bound says more
//! ```

use smallvec::SmallVec;

use super::solve::Source;
use super::{Inference, Solver, Unmet};
use crate::resolve::{Bound, Env, Member, Passing, Predicate};
use crate::typed::{Ty, TyKind};
use crate::{FunctionId, Items, limits};

impl<'a> Items<'a> {
    /// What a type is, where nothing may be assumed. Whatever cannot be worked out stays as it is.
    pub(crate) fn normalise_alone(&mut self, ty: Ty<'a>) -> Ty<'a> {
        let mut inference = Inference::new(self.types.clone());
        let mut solver = Solver::new(self, &mut inference, &[]);
        let normal = solver.normalise(ty);
        solver.settle();
        Some(inference.resolve(normal)).filter(|normal| !normal.flags().has_infer).unwrap_or(ty)
    }

    /// All that the body of a function with these predicates may assume.
    pub(crate) fn assumptions(&mut self, predicates: &[Predicate<'a>]) -> &'a [Predicate<'a>] {
        let written = &*self.arena.alloc_slice_copy(&self.elaborated(predicates));
        let mut inference = Inference::new(self.types.clone());
        let normal = |&predicate: &Predicate<'a>| {
            let mut solver = Solver::new(self, &mut inference, written);
            let normal = solver.normalise_predicate(predicate);
            if solver.waiting.is_empty() { solver.resolve_predicate(normal) } else { predicate }
        };
        let all: Vec<Predicate<'a>> = written.iter().map(normal).collect();
        self.arena.alloc_slice_copy(&all)
    }

    /// The parameters that are bound to a family of scalars, on which operators and literals work.
    pub(crate) fn numeric_params(&self, assumed: &[Predicate<'a>]) -> Vec<Ty<'a>> {
        let bounds = assumed.iter().filter_map(|it| if let Predicate::Holds(bound) = it { Some(bound) } else { None });
        bounds
            .filter(|bound| self.traits[bound.id].rule == crate::resolve::Rule::Family)
            .map(|bound| bound.args[0])
            .collect()
    }

    /// The bounds that are written on one `impl Trait` of a function's result, as bounds on `subject`.
    pub(crate) fn opaque_bounds(&mut self, function: FunctionId, index: usize, subject: Ty<'a>) -> Vec<Predicate<'a>> {
        let (function, mut predicates) = (&self.functions[function], Vec::new());
        let (written, env) = (function.clauses[0].opaques[index], function.env);
        self.lower_bounds(subject, written, env, &mut predicates);
        predicates
    }
}

impl<'a> Solver<'_, 'a> {
    pub(crate) fn normalise(&mut self, ty: Ty<'a>) -> Ty<'a> {
        if !ty.flags().has_alias {
            return ty;
        }
        let ty = self.normalise_children(ty);
        if !matches!(ty.kind(), TyKind::Projection(..) | TyKind::Opaque(..)) {
            return ty;
        }
        let found = self.project(ty).inspect_err(|&unmet| {
            if let Unmet::Overflow(_) = unmet {
                self.overflow = Some(unmet);
            }
        });
        found.ok().flatten().unwrap_or_else(|| {
            let unknown = self.inference.fresh();
            self.waiting.push(Predicate::Equals(ty, unknown));
            unknown
        })
    }

    pub(super) fn normalise_children(&mut self, ty: Ty<'a>) -> Ty<'a> {
        self.items.types.clone().map(ty, |child| self.normalise(child))
    }

    pub(super) fn normalise_bound(&mut self, bound: Bound<'a>) -> Bound<'a> {
        if bound.args.iter().all(|arg| !arg.flags().has_alias) {
            return bound;
        }
        let args: SmallVec<[Ty<'a>; 4]> = bound.args.iter().map(|&arg| self.normalise(arg)).collect();
        Bound { args: self.items.types.list(&args), ..bound }
    }

    fn normalise_predicate(&mut self, predicate: Predicate<'a>) -> Predicate<'a> {
        match predicate {
            Predicate::Holds(bound) => Predicate::Holds(self.normalise_bound(bound)),
            Predicate::Equals(projection, ty) => {
                Predicate::Equals(self.normalise_children(projection), self.normalise(ty))
            }
        }
    }

    pub(crate) fn resolve_predicate(&mut self, predicate: Predicate<'a>) -> Predicate<'a> {
        match predicate {
            Predicate::Holds(bound) => {
                Predicate::Holds(Bound { args: self.inference.resolve_all(bound.args), ..bound })
            }
            Predicate::Equals(projection, ty) => Predicate::Equals(self.inference.resolve(projection), ty),
        }
    }

    /// Tries what is waiting, until that decides no more. Returns whether all of it holds.
    pub(super) fn settle(&mut self) -> bool {
        loop {
            let before = std::mem::take(&mut self.waiting);
            if before.iter().any(|&predicate| self.prove(predicate).is_err()) {
                return false;
            }
            if self.waiting.is_empty() || self.waiting == before {
                return self.waiting.is_empty();
            }
        }
    }

    /// What a projection or an opaque type is, if that can be told yet.
    pub(super) fn project(&mut self, alias: Ty<'a>) -> Result<Option<Ty<'a>>, Unmet<'a>> {
        let alias = self.inference.resolve(alias);
        let (bound, name) = match alias.kind() {
            _ if alias.flags().has_error => return Ok(Some(self.items.error_type())),
            TyKind::Projection(id, name, args) => (Bound { id, args }, name),
            TyKind::Opaque(function, index, args) => return self.reveal(alias, function, index as usize, args),
            _ => return Ok(Some(alias)),
        };
        let found = match self.select(bound)? {
            Source::Undecided => return Ok(None),
            Source::Impl(id, args) => self
                .items
                .associated_type(id, name)
                .map_or(self.items.error_type(), |ty| self.items.types.substitute(ty, args)),
            Source::Assumed | Source::Derived => {
                let alias = self.inference.resolve(alias);
                let given = self.assumptions(bound.args[0]).into_iter().find_map(|it| match it {
                    Predicate::Equals(left, ty) if self.inference.resolve(left) == alias => Some(ty),
                    _ => None,
                });
                let Some(given) = given.filter(|&given| given != alias) else { return Ok(Some(alias)) };
                given
            }
        };
        self.deeper(found, bound).map(Some)
    }

    fn deeper(&mut self, ty: Ty<'a>, bound: Bound<'a>) -> Result<Ty<'a>, Unmet<'a>> {
        if self.depth >= limits::SOLVER_DEPTH {
            return Err(Unmet::Overflow(bound));
        }
        self.depth += 1;
        let ty = self.normalise(ty);
        self.depth -= 1;
        Ok(ty)
    }

    /// Nothing is kept opaque that can be known. What remains is the result of a function that is still being
    /// checked, or of a trait's function on a parameter.
    fn reveal(
        &mut self,
        opaque: Ty<'a>,
        function: FunctionId,
        index: usize,
        args: &'a [Ty<'a>],
    ) -> Result<Option<Ty<'a>>, Unmet<'a>> {
        let sized = Bound { id: self.items.library_trait("Sized"), args: self.items.types.list(&[opaque]) };
        if let Some(id) = self.items.trait_of(function) {
            let (outer, own) = args.split_at(self.items.impls[self.items.traits[id].body].syntax.generics.params.len());
            let (found, outer) = match self.select(Bound { id, args: outer })? {
                Source::Impl(found, outer) => (found, outer),
                Source::Undecided => return Ok(None),
                _ => return Ok(Some(opaque)),
            };
            if let Some(method) =
                self.items.member(found, self.items.functions[function].name).and_then(Member::function)
            {
                let (declared, actual) = (self.items.signature(function).result, self.items.signature(method).result);
                let found = part_at(declared, actual, function, index)
                    .map_or(self.items.error_type(), |part| self.items.types.substitute(part, &[outer, own].concat()));
                return self.deeper(found, sized).map(Some);
            }
        }
        self.items.queries.clone().check(self.items, function);
        let Some(hidden) = self.items.functions[function].hidden else { return Ok(Some(opaque)) };
        self.deeper(self.items.types.substitute(hidden[index], args), sized).map(Some)
    }

    /// What a `dyn` says of a type that it can be.
    pub(crate) fn promised_by_dyn(&mut self, erased: Ty<'a>, subject: Ty<'a>) -> Vec<Predicate<'a>> {
        let TyKind::Dyn(id, _, given) = erased.kind() else { return Vec::new() };
        let (args, types) =
            given.split_at(self.items.impls[self.items.traits[id].body].syntax.generics.params.len() - 1);
        let bound = Bound { id, args: self.items.types.list(&[&[subject], args].concat()) };
        let equations = self
            .items
            .dyn_projections(bound)
            .into_iter()
            .zip(types)
            .map(|(projection, &ty)| Predicate::Equals(projection, ty));
        [Predicate::Holds(bound)].into_iter().chain(equations).collect()
    }

    /// What may be assumed about a type: the function's own predicates, and what the type itself promises.
    pub(crate) fn assumptions(&mut self, ty: Ty<'a>) -> SmallVec<[Predicate<'a>; 8]> {
        let ty = self.inference.resolve(ty);
        let mut promised = Vec::new();
        match ty.kind() {
            TyKind::Closure(..) | TyKind::Function(..) if let Some((params, result)) = ty.call_signature() => {
                let args = self.items.types.list(&[ty, params]);
                let [once, shared] =
                    [Passing::Owned, Passing::Shared].map(|passing| self.items.library_trait(passing.call().0));
                let output = self.items.types.intern(TyKind::Projection(once, self.items.names.intern("Output"), args));
                promised.extend([Predicate::Holds(Bound { id: shared, args }), Predicate::Equals(output, result)]);
            }
            TyKind::Dyn(..) => promised = self.promised_by_dyn(ty, ty),
            TyKind::Projection(id, name, args)
                if let Some(Member::Type(alias, _)) = self.items.member(self.items.traits[id].body, name) =>
            {
                let env: Env<'a> = self.items.impl_env(self.items.traits[id].body);
                let own = self.items.types.intern(TyKind::Projection(id, name, self.items.identity(env.generics)));
                self.items.lower_bounds(own, alias.bounds, env, &mut promised);
                promised.iter_mut().for_each(|it| *it = it.substitute(&self.items.types, args));
            }
            TyKind::Opaque(function, index, args) => {
                let own = self.items.types.intern(TyKind::Opaque(
                    function,
                    index,
                    self.items.identity(self.items.functions[function].env.generics),
                ));
                promised.extend(
                    self.items
                        .opaque_bounds(function, index as usize, own)
                        .into_iter()
                        .map(|it| it.substitute(&self.items.types, args)),
                );
            }
            _ => return self.assumed.into(),
        }
        self.assumed.iter().copied().chain(self.items.elaborated(&promised)).collect()
    }
}

/// The part of `actual` that stands where `declared` has this opaque type.
fn part_at<'a>(declared: Ty<'a>, actual: Ty<'a>, function: FunctionId, index: usize) -> Option<Ty<'a>> {
    if matches!(declared.kind(), TyKind::Opaque(own, at, _) if (own, at as usize) == (function, index)) {
        return Some(actual);
    }
    declared
        .children()
        .iter()
        .zip(actual.children())
        .find_map(|(&declared, &actual)| part_at(declared, actual, function, index))
}
