//! Written bounds to predicates, and the types that are named through them.
//!
//! ```text
//! I: Iterator<Item = u8>      ─▶      Holds(Iterator [I]),  Equals(<I as Iterator>::Item, u8)
//! F: Fn(u8) -> bool           ─▶      Holds(Fn [F, (u8,)]), Equals(<F as FnOnce<(u8,)>>::Output, bool)
//! ```

use std::fmt;

use super::{Def, Env, Holes, Items, Member, Namespace, Rule};
use crate::syntax::ast::{self, Ident, ScopeId, TypeKind};
use crate::typed::{Interner, TraitId, Ty, TyKind};
use crate::{Diagnostic, Name, Span, limits};

/// A trait with its arguments, of which the first is `Self`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bound<'a> {
    pub(crate) id: TraitId,
    pub(crate) args: &'a [Ty<'a>],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Predicate<'a> {
    Holds(Bound<'a>),
    /// A projection, and the type that it is.
    Equals(Ty<'a>, Ty<'a>),
}

impl<'a> Bound<'a> {
    pub(crate) fn substitute(self, types: &Interner<'a>, args: &[Ty<'a>]) -> Self {
        Self { args: types.substitute_all(self.args, args), ..self }
    }
}

impl<'a> Predicate<'a> {
    pub(crate) fn substitute(self, types: &Interner<'a>, args: &[Ty<'a>]) -> Self {
        match self {
            Self::Holds(bound) => Self::Holds(bound.substitute(types, args)),
            Self::Equals(projection, ty) => {
                Self::Equals(types.substitute(projection, args), types.substitute(ty, args))
            }
        }
    }

    /// The bound that it is about.
    pub(crate) fn bound(self) -> Option<Bound<'a>> {
        match self {
            Self::Holds(bound) => Some(bound),
            Self::Equals(projection, _) => {
                if let TyKind::Projection(id, _, args) = projection.kind() {
                    Some(Bound { id, args })
                } else {
                    None
                }
            }
        }
    }
}

impl<'a> Items<'a> {
    /// A bound's trait, as it would be written.
    pub(crate) fn written(&self, bound: Bound<'a>) -> impl fmt::Display {
        let name = self.traits[bound.id].ident.name;
        let list = |types: &[Ty<'a>]| types.iter().map(Ty::to_string).collect::<Vec<_>>().join(", ");
        match bound.args[1..] {
            [params] if name.text().starts_with("Fn") => format!("{name}({})", list(params.children())),
            [] => name.to_string(),
            _ => format!("{name}<{}>", list(&bound.args[1..])),
        }
    }

    /// The trait that a path names. Errors are reported.
    pub(crate) fn trait_named(&mut self, path: ast::Path<'a>, scope: ScopeId) -> Option<TraitId> {
        let ident = path.last().ident;
        let unimported = (path.segments.len() == 1 && self.lookup(scope, Namespace::Type, ident).is_none())
            .then(|| self.unimported_trait(ident))
            .flatten();
        match unimported.or_else(|| self.resolve_path(path.segments, scope, Namespace::Type, "the trait"))? {
            Def::Trait(id) => Some(id),
            _ => {
                self.report(Diagnostic::error(path.span, format!("`{}` is not a trait", ident.name)));
                None
            }
        }
    }

    /// `subject: path`, without what it says of associated types.
    pub(crate) fn lower_bound(
        &mut self,
        subject: Ty<'a>,
        path: ast::Path<'a>,
        env: Env<'a>,
        holes: Holes<'_, 'a>,
    ) -> Option<Bound<'a>> {
        let id = self.trait_named(path, env.scope)?;
        let inside = self.impl_env(self.traits[id].body);
        Some(Bound { id, args: self.lower_arguments(path.last(), inside, Some(subject), env, holes)? })
    }

    pub(crate) fn lower_predicates(
        &mut self,
        written: &[ast::Predicate<'a>],
        env: Env<'a>,
        into: &mut Vec<Predicate<'a>>,
    ) {
        for predicate in written {
            let subject = self.lower_type(predicate.subject, env, None);
            self.lower_bounds(subject, predicate.bounds, env, into);
        }
    }

    pub(crate) fn lower_bounds(
        &mut self,
        subject: Ty<'a>,
        paths: &[ast::Path<'a>],
        env: Env<'a>,
        into: &mut Vec<Predicate<'a>>,
    ) {
        for &path in paths {
            let Some(bound) = self.lower_bound(subject, path, env, None) else { continue };
            into.push(Predicate::Holds(bound));
            for arg in path.last().args {
                let (TypeKind::Binding(ident, _) | TypeKind::Bounded(ident, _)) = arg.kind else { continue };
                match (self.projection(bound, ident.name), arg.kind) {
                    (None, _) => self.report_missing(
                        "the associated type",
                        ident,
                        &format!(" in `{}`", path.last().ident.name),
                        [],
                    ),
                    (Some(projection), TypeKind::Binding(_, ty)) => {
                        into.push(Predicate::Equals(projection, self.lower_type(ty, env, None)))
                    }
                    (Some(projection), TypeKind::Bounded(_, bounds)) => {
                        self.lower_bounds(projection, bounds, env, into)
                    }
                    _ => {}
                }
            }
        }
    }

    /// The associated type of this name, of a trait or of one of its supertraits.
    pub(crate) fn projection(&mut self, bound: Bound<'a>, name: Name<'a>) -> Option<Ty<'a>> {
        let declares =
            |items: &mut Self, id: TraitId| matches!(items.member(items.traits[id].body, name), Some(Member::Type(..)));
        let owner = if declares(self, bound.id) {
            bound
        } else {
            self.with_supertraits(bound).into_iter().find(|it| declares(self, it.id))?
        };
        Some(self.types.intern(TyKind::Projection(owner.id, name, owner.args)))
    }

    /// The bound, and the others on its `Self` that follow from it. It reads no associated type, as those may lead back here.
    pub(crate) fn with_supertraits(&mut self, bound: Bound<'a>) -> Vec<Bound<'a>> {
        let (mut all, mut next) = (vec![bound], 0);
        while let Some(&Bound { id, args }) = all.get(next).filter(|_| next < limits::SOLVER_DEPTH) {
            let env = self.impl_env(self.traits[id].body);
            for outer in self.bounds_on(self.identity(env.generics)[0], env) {
                let outer = outer.substitute(&self.types, args);
                all.extend((!all.contains(&outer)).then_some(outer));
            }
            next += 1;
        }
        all
    }

    /// The bounds that are written on a parameter. Their errors are reported where they are lowered in full.
    pub(crate) fn bounds_on(&mut self, param: Ty<'a>, env: Env<'a>) -> Vec<Bound<'a>> {
        let TyKind::Param(_, name) = param.kind() else { return Vec::new() };
        let is_on_it = |predicate: &&ast::Predicate<'a>| matches!(predicate.subject.kind, TypeKind::Path(path) if path.as_ident().is_some_and(|ident| ident.name == name));
        let (reported, mut bounds) = (self.diagnostics.len(), Vec::new());
        for &path in env.generics.predicates.iter().filter(is_on_it).flat_map(|predicate| predicate.bounds) {
            // In `T: Add<T::Output>` the bound is needed to read itself.
            if !self.bounds_in_progress.contains(&path.segments.as_ptr().addr()) {
                self.bounds_in_progress.push(path.segments.as_ptr().addr());
                bounds.extend(self.lower_bound(param, path, env, None));
                self.bounds_in_progress.pop();
            }
        }
        self.diagnostics.truncate(reported);
        bounds
    }

    /// `owner::Name`, where no trait is named.
    pub(super) fn shorthand(
        &mut self,
        owner: Ty<'a>,
        written: ast::Path<'a>,
        ident: Ident<'a>,
        env: Env<'a>,
    ) -> Option<Ty<'a>> {
        let is_self = written.as_ident().is_some_and(|it| it.name.text() == "Self");
        let own = env.owner.filter(|_| is_self).and_then(|id| self.header(id).bound);
        if let Some(projection) = own.and_then(|bound| self.projection(bound, ident.name)) {
            return Some(projection);
        }
        let written = self.bounds_on(owner, env).into_iter().find_map(|bound| self.projection(bound, ident.name));
        written.or_else(|| {
            let id = self
                .traits_with(ident.name)
                .into_iter()
                .find(|&id| self.impls[self.traits[id].body].syntax.generics.params.len() == 1)?;
            self.projection(Bound { id, args: self.types.list(&[owner]) }, ident.name)
        })
    }

    /// The associated types that a `dyn` of this bound must give, in the order in which it holds them.
    pub(crate) fn dyn_projections(&mut self, bound: Bound<'a>) -> Vec<Ty<'a>> {
        let mut projections = Vec::new();
        for Bound { id, args } in self.with_supertraits(bound) {
            let types = self.members(self.traits[id].body).iter().filter(|member| matches!(member.1, Member::Type(..)));
            let names: Vec<Name<'a>> = types.map(|member| *member.0).collect();
            projections.extend(names.into_iter().map(|name| self.types.intern(TyKind::Projection(id, name, args))));
        }
        projections
    }

    pub(super) fn lower_dyn(
        &mut self,
        paths: &[ast::Path<'a>],
        span: Span,
        env: Env<'a>,
        mut holes: Holes<'_, 'a>,
    ) -> Option<Ty<'a>> {
        let mut named = Vec::new();
        for &path in paths {
            let id = self.trait_named(path, env.scope)?;
            named.extend((self.traits[id].rule != Rule::Marker || paths.len() == 1).then_some(path));
        }
        let [path] = named[..] else {
            self.report(
                Diagnostic::error(span, "`dyn` takes one trait")
                    .help("declare a trait that has them all as supertraits"),
            );
            return None;
        };
        let bound = self.lower_bound(self.types.intern(TyKind::Never), path, env, holes.as_deref_mut())?;
        let mut args = bound.args[1..].to_vec();
        let implied = self.elaborated(&[Predicate::Holds(bound)]);
        for projection in self.dyn_projections(bound) {
            let TyKind::Projection(_, name, _) = projection.kind() else { continue };
            let written = path.last().args.iter().find_map(|arg| match arg.kind {
                TypeKind::Binding(ident, ty) if ident.name == name => Some(ty),
                _ => None,
            });
            let inherited = || {
                implied.iter().find_map(|it| match *it {
                    Predicate::Equals(left, ty) if left == projection => Some(ty),
                    _ => None,
                })
            };
            let Some(ty) = written.map(|ty| self.lower_type(ty, env, holes.as_deref_mut())).or_else(inherited) else {
                self.report(Diagnostic::error(
                    span,
                    format!("this `dyn` must say what the associated type `{name}` is"),
                ));
                return None;
            };
            args.push(ty);
        }
        Some(self.types.intern(TyKind::Dyn(bound.id, self.traits[bound.id].ident.name, self.types.list(&args))))
    }

    /// The predicates, and all that their traits' declarations add.
    pub(crate) fn elaborated(&mut self, predicates: &[Predicate<'a>]) -> Vec<Predicate<'a>> {
        let (mut all, mut next) = (predicates.to_vec(), 0);
        while let Some(&predicate) = all.get(next).filter(|_| next < predicates.len() + limits::SOLVER_DEPTH) {
            next += 1;
            let Predicate::Holds(Bound { id, args }) = predicate else { continue };
            for implied in self.predicates_of(self.traits[id].body) {
                let implied = implied.substitute(&self.types, args);
                all.extend((!all.contains(&implied)).then_some(implied));
            }
        }
        all
    }
}
