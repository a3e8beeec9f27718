//! Implicit conversions, and finding one type for several branches.

use smallvec::SmallVec;

use super::{Checker, Expect};
use crate::resolve::{Head, Predicate};
use crate::syntax::ast;
use crate::traits::Sort;
use crate::typed::tree::{ExprId, ExprKind, Phase};
use crate::typed::{Mutability, Ty, TyKind, Value};
use crate::{Diagnostic, Span};

/// The types that a place is seen as when it is looked through, step by step: `&Vec<T>`, `Vec<T>`, `[T]`.
pub(super) type Chain<'a> = SmallVec<[Ty<'a>; 4]>;

enum Coercion<'a> {
    None,
    Absurd,
    /// To this member, then to the union.
    Widen(Ty<'a>),
    /// Along the chain, then `&` or `&mut`.
    Reborrow(Chain<'a>, Mutability),
    /// To a `dyn`, a boxed slice or a function pointer, if these hold.
    Unsize(Vec<Predicate<'a>>),
}

/// Values of which one will be the result: the arms of a `match`, the sides of an `if`, the `break`s of a loop.
pub(super) struct Branches<'a> {
    expect: Expect<'a>,
    /// The type so far, and the branch that decided it unless the context did.
    ty: Option<(Ty<'a>, Option<Span>)>,
    values: Vec<ExprId>,
}

impl<'a> Branches<'a> {
    pub(super) fn new(expect: Expect<'a>) -> Self {
        Self { expect, ty: None, values: Vec::new() }
    }

    pub(super) fn expectation(&self) -> Expect<'a> {
        match self.ty {
            Some((ty, Some(_))) => Expect::Hint(ty),
            _ => self.expect,
        }
    }
}

impl<'a> Checker<'_, 'a> {
    /// Checks an expression and converts it to `ty`.
    pub(super) fn coerced(&mut self, expr: &ast::Expr<'a>, ty: Ty<'a>) -> ExprId {
        let value = self.check(expr, Expect::Exactly(ty));
        self.coerce(value, ty)
    }

    pub(super) fn coerce(&mut self, value: ExprId, to: Ty<'a>) -> ExprId {
        self.try_coerce(value, to).unwrap_or_else(|| {
            self.report_coercion(value, to, None);
            self.push(ExprKind::Error, to, self.span(value))
        })
    }

    pub(super) fn try_coerce(&mut self, value: ExprId, to: Ty<'a>) -> Option<ExprId> {
        let (from, span) = (self.ty(value), self.span(value));
        let from = if self.inference.is_open(from) {
            self.settle_recent();
            self.inference.shallow(from)
        } else {
            from
        };
        Some(match self.plan(Some(value), from, to)? {
            Coercion::None => value,
            Coercion::Absurd => self.push(ExprKind::Absurd(value), to, span),
            Coercion::Widen(member) => {
                let member = self.try_coerce(value, member)?;
                self.push(ExprKind::Widen(member), to, span)
            }
            Coercion::Unsize(predicates) => {
                predicates.into_iter().for_each(|predicate| self.require(predicate, span, None));
                let from = match (from.kind(), self.inference.shallow(to).kind()) {
                    (TyKind::Mut(target), TyKind::Ref(_)) => self.types.shared(target),
                    _ => from,
                };
                self.library_call("unsize", &[from, to], &[value], span)
            }
            Coercion::Reborrow(chain, mutability) => {
                // `&*&x` is `&x`.
                let (place, phase) = match self.body.exprs[value].kind {
                    ExprKind::Borrow(place) => (self.follow(place, &chain[1..]), Phase::Now),
                    ExprKind::BorrowMut(place, phase) => (self.follow(place, &chain[1..]), phase),
                    _ => (self.follow(value, &chain), Phase::Last),
                };
                if mutability == Mutability::Mutable {
                    self.make_mutable(place);
                }
                self.push(
                    if mutability == Mutability::Shared {
                        ExprKind::Borrow(place)
                    } else {
                        ExprKind::BorrowMut(place, phase)
                    },
                    to,
                    span,
                )
            }
        })
    }

    /// How a value converts. The types are unified on the way.
    fn plan(&mut self, value: Option<ExprId>, from: Ty<'a>, to: Ty<'a>) -> Option<Coercion<'a>> {
        let to = self.inference.shallow(to);
        if let Some(predicates) = self.unsizing(from, to) {
            return Some(Coercion::Unsize(predicates));
        }
        match (from.kind(), to.kind()) {
            (TyKind::Never, TyKind::Never) => return Some(Coercion::None),
            (TyKind::Never, _) => {
                let diverging = self.inference.fresh_of(Sort::Diverging);
                self.inference.unify(diverging, to);
                return Some(Coercion::Absurd);
            }
            (TyKind::Ref(_) | TyKind::Mut(_), TyKind::Ref(wanted)) | (TyKind::Mut(_), TyKind::Mut(wanted)) => {
                let mutability = if let TyKind::Mut(_) = to.kind() { Mutability::Mutable } else { Mutability::Shared };
                if let TyKind::Ref(target) = from.kind()
                    && self.inference.unify(target, wanted)
                {
                    return Some(Coercion::None);
                }
                let chain = self.autoderef(from);
                let length = (1..chain.len()).find(|&step| self.inference.unify(chain[step], wanted))?;
                return Some(Coercion::Reborrow(chain[..=length].into(), mutability));
            }
            (TyKind::Union(some), TyKind::Union(all)) if from != to => {
                return some.iter().all(|member| all.contains(member)).then_some(Coercion::Widen(from));
            }
            (_, TyKind::Union(_)) if from != to && !self.inference.is_open(from) && !from.flags().has_error => {
                let [member] = self.members_fitting(value, from, to)[..] else { return None };
                return self.plan(value, from, member).map(|_| Coercion::Widen(member));
            }
            _ => {}
        }
        self.inference.unify(from, to).then_some(Coercion::None)
    }

    /// What a `Box`, an `Rc` or a `RefCell` holds.
    fn wrapped(&mut self, ty: Ty<'a>) -> Option<Ty<'a>> {
        match ty.kind() {
            TyKind::Box(inner) => Some(self.inference.shallow(inner)),
            TyKind::Adt(id, name, &[inner])
                if matches!(name.text(), "Rc" | "RefCell") && self.items.adt(id).is_library() =>
            {
                Some(self.inference.shallow(inner))
            }
            _ => None,
        }
    }

    /// Whether values of other types may convert to this one by forgetting what they are.
    pub(super) fn has_unsized_tail(&mut self, ty: Ty<'a>) -> bool {
        let ty = self.inference.shallow(ty);
        self.wrapped(ty).is_some_and(|inner| inner.is_unsized() || self.has_unsized_tail(inner))
    }

    /// What must hold for a value to convert so, if it is a conversion of that kind.
    fn unsizing(&mut self, from: Ty<'a>, to: Ty<'a>) -> Option<Vec<Predicate<'a>>> {
        let is_reference = matches!(to.kind(), TyKind::Ref(_) | TyKind::Mut(_));
        let (mut own, mut wanted) = match (from.kind(), to.kind()) {
            (TyKind::Closure(..), TyKind::Function(params, result)) => {
                return self
                    .inference
                    .unify_all(&from.children()[from.children().len() - 2..], &[params, result])
                    .then(Vec::new);
            }
            (TyKind::Ref(own) | TyKind::Mut(own), TyKind::Ref(wanted)) | (TyKind::Mut(own), TyKind::Mut(wanted)) => {
                (self.inference.shallow(own), self.inference.shallow(wanted))
            }
            (a, b) if a.is_like(b) => (self.wrapped(from)?, self.wrapped(to)?),
            _ => return None,
        };
        while let (TyKind::Adt(_, name, _), true) = (own.kind(), own.kind().is_like(wanted.kind()))
            && name.text() == "RefCell"
            && !matches!(to.kind(), TyKind::Mut(_))
        {
            (own, wanted) = (self.wrapped(own)?, self.wrapped(wanted)?);
        }
        match (own.kind(), wanted.kind()) {
            (TyKind::Array(ours, _), TyKind::Slice(theirs)) if !is_reference => {
                self.inference.unify(ours, theirs).then(Vec::new)
            }
            (_, TyKind::Dyn(..))
                if !own.kind().is_like(wanted.kind())
                    && !own.is_view()
                    && !self.inference.is_open(own)
                    && !own.flags().has_error =>
            {
                let predicates = self.solver().promised_by_dyn(wanted, own);
                // Otherwise a reference is looked through, as from `&Box<dyn Trait>`.
                (!is_reference || self.autoderef(own).len() == 1 || self.solver().may_hold(predicates.iter().copied()))
                    .then_some(predicates)
            }
            _ => None,
        }
    }

    fn members_fitting(&mut self, value: Option<ExprId>, from: Ty<'a>, union: Ty<'a>) -> Vec<Ty<'a>> {
        let mut members: Vec<Ty<'a>> =
            union.children().iter().copied().filter(|&member| self.inference.could_unify(from, member)).collect();
        if let (Some(ExprKind::Constant(Value::Int(value))), true) =
            (value.map(|id| self.body.exprs[id].kind), members.len() > 1)
        {
            members.retain(|member| !matches!(member.kind(), TyKind::Int(ty) if !ty.bounds().contains(value)));
        }
        if members.is_empty() && from.target().is_some() {
            let chain = self.autoderef(from);
            let mut reaches = |wanted: Ty<'a>| chain[1..].iter().any(|&step| self.inference.could_unify(step, wanted));
            members.extend(
                union
                    .children()
                    .iter()
                    .filter(|member| matches!(member.kind(), TyKind::Ref(wanted) if reaches(wanted))),
            );
        }
        members
    }

    fn report_coercion(&mut self, value: ExprId, to: Ty<'a>, first: Option<Span>) {
        let (from, to) = (self.ty(value), self.inference.shallow(to));
        let mut culprit = value;
        while let ExprKind::Block(_, Some(tail)) = self.body.exprs[culprit].kind {
            culprit = tail;
        }
        let span = self.span(culprit);
        if let TyKind::Union(_) = to.kind()
            && let members @ [first, _, ..] = &self.members_fitting(Some(value), from, to)[..]
        {
            let error = Diagnostic::error(span, format!("ambiguous value: it fits several members of `{to}`"));
            let error = error.label(format!("this could be {}", crate::diagnostics::listing(members, members.len())));
            return self
                .report(error.help(format!("give it a type, with a suffix or an annotation such as `{first}`")));
        }
        let shown = self.show(to);
        let wants_borrow = matches!(to.kind(), TyKind::Ref(wanted) if self.autoderef(from).iter().any(|&step| self.inference.could_unify(step, wanted)));
        self.mismatch(span, to, from, |error| match (first, to.kind(), from.kind()) {
            (Some(first), ..) => Diagnostic { message: "branches have different types".to_owned(), ..error }
                .also(first, format!("this is `{shown}`")),
            (_, TyKind::Union(_), _) => error.note(format!("it is not a member of the union `{to}`")),
            (_, TyKind::String, TyKind::Ref(_)) => {
                error.suggest("make a `String` of it", Span::at(span.end), ".to_string()")
            }
            _ if wants_borrow => error.suggest("borrow it", Span::at(span.start), "&"),
            _ => error,
        });
    }

    /// The type itself, then whatever it can be looked through to.
    pub(super) fn autoderef(&mut self, ty: Ty<'a>) -> Chain<'a> {
        let mut chain = Chain::from_elem(self.inference.shallow(ty), 1);
        loop {
            let last = chain[chain.len() - 1];
            chain.push(match (last.target(), last.kind()) {
                (Some(target), _) if chain.len() < crate::limits::NESTING => self.inference.shallow(target),
                (_, TyKind::Vec(element) | TyKind::Array(element, _)) => self.intern(TyKind::Slice(element)),
                (_, TyKind::String) => self.intern(TyKind::Str),
                _ if let Some(target) =
                    self.overloaded_target(last).filter(|_| chain.len() < crate::limits::SOLVER_DEPTH) =>
                {
                    target
                }
                _ => return chain,
            });
        }
    }

    /// What a type's `Deref` leads to.
    fn overloaded_target(&mut self, ty: Ty<'a>) -> Option<Ty<'a>> {
        let id = match ty.kind() {
            TyKind::Adt(..) | TyKind::Param(..) | TyKind::Projection(..) | TyKind::Opaque(..) => {
                self.items.library_trait("Deref")
            }
            _ => return None,
        };
        if matches!(ty.kind(), TyKind::Adt(..)) && self.items.impls_at(Some(id), Head::of(ty)).is_empty()
            || !self.may_hold(self.bound("Deref", &[ty]))
        {
            return None;
        }
        let target = TyKind::Projection(id, self.items.names.intern("Target"), self.types.list(&[ty]));
        let target = self.normalise(self.intern(target), Span::default());
        Some(self.inference.shallow(target))
    }

    /// The place at the end of a chain that starts with the type of `place`.
    pub(super) fn follow(&mut self, place: ExprId, chain: &[Ty<'a>]) -> ExprId {
        chain.windows(2).fold(place, |place, step| {
            let kind = match step[0].kind() {
                TyKind::Ref(_) | TyKind::Mut(_) | TyKind::Box(_) => ExprKind::Deref(place),
                TyKind::Vec(_) | TyKind::Array(..) | TyKind::String => ExprKind::Elements(place),
                _ => {
                    let receiver = self.borrow(place);
                    ExprKind::Deref(self.trait_call(("Deref", "deref"), &step[..1], &[receiver], self.span(place)))
                }
            };
            self.push(kind, step[1], self.span(place))
        })
    }

    /// The place behind any number of `&` and `&mut`.
    pub(super) fn behind_refs(&mut self, mut value: ExprId) -> ExprId {
        while let TyKind::Ref(target) | TyKind::Mut(target) = self.ty(value).kind() {
            value = self.push(ExprKind::Deref(value), target, self.span(value));
        }
        value
    }

    /// Checks one more branch.
    pub(super) fn branch(&mut self, branches: &mut Branches<'a>, expr: &ast::Expr<'a>) {
        let value = self.check(expr, branches.expectation());
        self.add_branch(branches, value);
    }

    pub(super) fn add_branch(&mut self, branches: &mut Branches<'a>, mut value: ExprId) {
        let own = self.ty(value);
        let decided = Some((own, Some(self.span(value))));
        let wanted =
            branches.expect.ty().filter(|&ty| !self.inference.is_open(ty) && !self.inference.shallow(ty).is_unsized());
        match branches.ty.or(wanted.map(|ty| (ty, None))) {
            _ if own.kind() == TyKind::Never => {}
            None => branches.ty = decided,
            Some((ty, by)) if self.plan(Some(value), own, ty).is_some() => branches.ty = Some((ty, by)),
            Some((ty, by)) => {
                let is_firm = by.is_none() && matches!(branches.expect, Expect::Exactly(_));
                let ty = self.inference.shallow(ty);
                // The earlier branches may convert to this one, as a `&String` does to a `&str`.
                if let (TyKind::Closure(..), Some((params, result)), false) = (ty.kind(), own.call_signature(), is_firm)
                    && self.plan(None, ty, self.intern(TyKind::Function(params, result))).is_some()
                {
                    branches.ty = Some((self.intern(TyKind::Function(params, result)), by));
                } else if !is_firm && (branches.ty.is_none() || self.plan(None, ty, own).is_some()) {
                    branches.ty = decided;
                } else {
                    self.report_coercion(value, ty, by);
                    value = self.push(ExprKind::Error, ty, self.span(value));
                    branches.ty = Some((ty, by));
                }
            }
        }
        branches.values.push(value);
    }

    /// The branches, converted, and their type.
    pub(super) fn merge(&mut self, branches: Branches<'a>) -> (Vec<ExprId>, Ty<'a>) {
        let ty = branches.ty.map_or(self.intern(TyKind::Never), |found| found.0);
        (branches.values.into_iter().map(|value| self.coerce(value, ty)).collect(), ty)
    }
}
