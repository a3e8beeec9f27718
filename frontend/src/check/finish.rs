//! What must wait until a body's types are all known.

use super::Checker;
use super::call::Callee;
use crate::resolve::{Bound, Class, Head, Use};
use crate::source::is_built_in;
use crate::syntax::ast;
use crate::typed::tree::{Body, ExprId, ExprKind, PatternId, PatternKind};
use crate::typed::{IntType, Ty, TyKind, Value, range_keys, scalar_of};
use crate::{Diagnostic, Span};

/// The checks that are put off.
#[derive(Default)]
pub(super) struct Pending<'a> {
    /// The bounds on the function's own type parameters.
    pub(super) bounds: &'a [&'a [Bound<'a>]],

    pub(super) dispatches: Vec<(Callee<'a>, Span)>,
    pub(super) casts: Vec<ExprId>,
    /// The `resume`s that are not known to end their arm.
    pub(super) resumes: Vec<ExprId>,
    classes: Vec<(Ty<'a>, Class, Span, &'static str)>,
}

impl<'a> Checker<'_, 'a> {
    /// The finished body, and whether it has errors.
    pub(super) fn finish(mut self, value: ExprId) -> (Body<'a>, bool) {
        self.block(&[], value, self.span(value));

        self.settle_dispatches();
        self.resolve_types();
        for (ty, class, span, user) in std::mem::take(&mut self.pending.classes) {
            self.check_class(ty, class, span, user);
        }
        for cast in std::mem::take(&mut self.pending.casts) {
            self.check_cast(cast);
        }
        for resume in std::mem::take(&mut self.pending.resumes) {
            let error = Diagnostic::error(self.span(resume), "`resume` must be the last thing that its arm does");
            self.report(error.note("the arm does not go on after the computation has been resumed"));
        }
        self.body.patterns.indices().for_each(|id| self.check_pattern_values(id));
        if !is_built_in(self.span(value)) {
            self.check_values();
        }
        (self.body, self.has_errors)
    }

    /// Demands that a type be in a class. `user` is what needs that.
    pub(super) fn require(&mut self, ty: Ty<'a>, class: Class, span: Span, user: &'static str) {
        let ty = self.inference.shallow(ty);
        if !(ty.is_scalar() && self.class_of(ty).is_some_and(|own| own.implies(class))) {
            self.pending.classes.push((ty, class, span, user));
        }
    }

    /// The narrowest class of a scalar, or of a type parameter that stands for scalars.
    pub(super) fn class_of(&mut self, ty: Ty<'a>) -> Option<Class> {
        let ty = self.inference.shallow(ty);
        Class::of_scalar(ty, &mut self.inference)
            .or_else(|| self.declared_classes(ty).find(|class| class.implies(Class::Scalar)))
    }

    fn declared_classes(&self, ty: Ty<'a>) -> impl Iterator<Item = Class> + use<'a> {
        let bounds = if let TyKind::Param(index, _) = ty.kind() {
            self.pending.bounds.get(index as usize).copied()
        } else {
            None
        };
        bounds
            .into_iter()
            .flatten()
            .filter_map(|bound| if let Bound::Class(class) = bound { Some(*class) } else { None })
    }

    fn is_in(&mut self, ty: Ty<'a>, class: Class) -> bool {
        let has_display = |checker: &Self| {
            checker
                .items
                .names
                .find("display")
                .is_some_and(|name| !checker.items.members(Head::of(ty), name).is_empty())
        };
        match (class, ty.kind()) {
            _ if ty.traits().has_error || ty.traits().has_infer => true,
            (Class::Default, _) => !ty.has_mut(),
            (Class::Display, TyKind::Str | TyKind::String | TyKind::Never) => true,
            (Class::Display, TyKind::Ref(_) | TyKind::Box(_) | TyKind::Union(_)) => {
                ty.children().iter().all(|&part| self.is_in(part, class))
            }
            (Class::Display, TyKind::Adt(id, ..)) if is_built_in(self.items.adt(id).span) => has_display(self),
            // The error at the user's `impl Display` says it all.
            (Class::Display, TyKind::Adt(..)) => self.items.lost.iter().any(|name| name.text() == "fmt"),
            _ => self.class_of(ty).into_iter().chain(self.declared_classes(ty)).any(|own| own.implies(class)),
        }
    }

    fn check_class(&mut self, ty: Ty<'a>, class: Class, span: Span, user: &str) {
        let ty = self.show(ty);
        if self.is_in(ty, class) {
            return;
        }
        self.report(match class {
            Class::Display => Diagnostic::error(span, format!("`{}` cannot be shown with `{{}}`", ty.without_refs()))
                .help("every type can be shown with `{:?}`"),
            _ if matches!(ty.kind(), TyKind::Param(..)) => {
                Diagnostic::error(span, format!("{user} does not apply to the type parameter `{ty}`"))
                    .note("operator traits are not supported")
            }
            _ => Diagnostic::error(span, format!("{user} does not apply to `{ty}`")),
        });
    }

    /// Finds the target of each dispatch whose first type is known by now, which may decide other types.
    pub(super) fn settle_dispatches(&mut self) {
        while let Some(index) = (0..self.pending.dispatches.len()).rev().take(64).find(|&index| {
            let owner = self.inference.resolve(self.pending.dispatches[index].0.args[0]).without_refs();
            !self.inference.is_open(owner)
        }) {
            let (callee, span) = self.pending.dispatches.remove(index);
            let owner = self.inference.resolve(callee.args[0]).without_refs();
            if owner.traits().has_error || (is_built_in(span) && owner.traits().has_param) {
                continue;
            }
            match self.items.dispatch_in(&mut self.inference, callee.function, &callee.args) {
                Some((function, args)) => self.require_bounds(&Callee { function, args }, span),
                None => {
                    let ast::Body::Dispatch(action) = self.items.function(callee.function).clauses[0].body else {
                        continue;
                    };
                    let message = format!("`{}` cannot {action}", self.show(owner));
                    self.report(Diagnostic::error(span, message));
                }
            }
        }
    }

    fn resolve_types(&mut self) {
        let mut unknown: Option<(Span, Ty<'a>)> = None;
        let mut has_errors = false;
        let mut resolve = |ty: Ty<'a>, span: Span| {
            let ty = self.inference.with_defaults(ty);
            unknown = unknown.or(ty.traits().has_infer.then_some((span, ty)));
            has_errors |= ty.traits().has_error;
            ty
        };
        self.body.locals.iter_mut().for_each(|local| local.ty = resolve(local.ty, local.span));
        self.body.patterns.iter_mut().for_each(|pattern| pattern.ty = resolve(pattern.ty, pattern.span));
        for expr in &mut self.body.exprs {
            expr.ty = resolve(expr.ty, expr.span);
            if let ExprKind::Call(_, args @ [_, ..], _) = &mut expr.kind {
                *args = self.arena.alloc_slice_fill_iter(args.iter().map(|&arg| resolve(arg, expr.span)));
            }
        }
        if self.inference.has_overflowed && !self.has_errors {
            self.report(crate::resolve::type_too_large(self.span(self.body.root())));
        }
        self.has_errors |= has_errors;
        if let Some((span, ty)) = unknown.filter(|_| !self.has_errors) {
            self.report(
                Diagnostic::error(span, "type annotations needed").label(format!("all that is known is `{ty}`")),
            );
        }
    }

    fn check_cast(&mut self, cast: ExprId) {
        let ExprKind::Cast(operand) = self.body.exprs[cast].kind else { return };
        let (from, to) = (self.ty(operand), self.ty(cast));
        let is_valid = match (from.kind(), to.kind()) {
            _ if from == to || self.has_errors || is_built_in(self.span(cast)) => true,
            (TyKind::Int(_) | TyKind::Float(_), TyKind::Int(_) | TyKind::Float(_)) => true,
            (TyKind::Bool | TyKind::Char, TyKind::Int(_)) | (TyKind::Int(IntType::U8), TyKind::Char) => true,
            (TyKind::Adt(id, ..), TyKind::Int(_)) => self.items.adt(id).is_fieldless(),
            _ => false,
        };
        if !is_valid {
            let error = Diagnostic::error(self.span(cast), format!("`{from}` cannot be cast to `{to}`"));
            self.report(match (from.kind(), to.kind()) {
                (TyKind::Ref(_) | TyKind::Mut(_), _) => {
                    error.suggest("dereference it", Span::at(self.span(cast).start), "*")
                }
                (TyKind::Int(_), TyKind::Char) => error.help("use `char::from_u32`"),
                _ => error,
            });
        }
    }

    fn check_pattern_values(&mut self, id: PatternId) {
        let super::Pattern { kind, ty, span } = self.body.patterns[id];
        let ends = match kind {
            PatternKind::Constant(value) => [Some(value), None],
            PatternKind::Range(lo, hi, _) => [lo, hi],
            _ => return,
        };
        let is_nan = |value: Value<'a>| matches!((value, ty.kind()), (Value::Float(value), TyKind::Float(ty)) if value.get(ty).is_nan());
        let error = ends.into_iter().flatten().find_map(|value| match is_nan(value) {
            true => Some(
                Diagnostic::error(span, "NaN cannot be a pattern: it equals nothing")
                    .help("use a guard with `is_nan()`"),
            ),
            false => out_of_range(value, ty, span),
        });
        let is_empty =
            |keys: matchc::Interval| keys.intersect(scalar_of(ty).map_or(keys, |scalar| scalar.bounds)).is_none();
        let error = error.or_else(|| match kind {
            PatternKind::Range(lo, hi, is_inclusive) if is_empty(range_keys(ty, lo, hi, is_inclusive)) => {
                let label = if is_inclusive { "its start is above its end" } else { "its start is not below its end" };
                Some(Diagnostic::error(span, "this range is empty").label(label))
            }
            _ => None,
        });
        if let Some(error) = error {
            self.body.patterns[id].kind = PatternKind::Error;
            self.report(error);
        }
    }

    /// Literals must fit their types, values their limits, and `&mut` must not be stored.
    fn check_values(&mut self) {
        for id in self.body.exprs.indices() {
            let super::Expr { kind, ty, span } = self.body.exprs[id];
            if let ExprKind::Constant(value) = kind
                && let Some(error) = out_of_range(value, ty, span)
            {
                self.report(error);
            }
        }
        for id in self.body.locals.indices() {
            let super::Local { name, ty, span, .. } = self.body.locals[id];
            if !self.has_errors && name.is_some() {
                self.has_errors = self.items.require_storable(ty, span, Use::Variable) != ty;
            }
        }
        for id in self.body.exprs.indices() {
            let super::Expr { kind, ty, span } = self.body.exprs[id];
            if self.has_errors || (ty.is_scalar() && !matches!(kind, ExprKind::Call(..) | ExprKind::Compare(..))) {
                continue;
            }
            let stored = match kind {
                ExprKind::Call(function, args, _) => {
                    let (bounds, is_library) =
                        (self.items.signature(function).bounds, self.items.function(function).library_name().is_some());
                    let is_fine = |arg: Ty<'a>, bounds: &[Bound<'a>]| {
                        (!arg.traits().has_unsized || bounds.contains(&Bound::MaybeUnsized))
                            && (!arg.has_mut() || (is_library && self.may_carry(arg)))
                    };
                    args.iter().zip(bounds).find(|(arg, bounds)| !is_fine(**arg, bounds)).map(|found| *found.0)
                }
                ExprKind::Compare(_, side, _) => Some(self.body.exprs[side].ty).filter(|ty| ty.has_mut()),
                ExprKind::Match(found) if !found.handlers.is_empty() => Some(ty).filter(|ty| ty.has_mut()),
                _ => None,
            };
            let is_unsized_place = ty.is_unsized() && kind.is_place();
            let stored =
                stored.or(Some(ty).filter(|&ty| !self.may_carry(ty) || (ty.traits().has_unsized && !is_unsized_place)));
            if let Some(stored) = stored {
                self.has_errors = self.items.require_storable(stored, span, Use::Field) != stored;
            } else if let Some(error) = self.items.size_error(ty, span) {
                self.report(error);
            }
        }
    }

    /// Whether a temporary may have this type. Tuples, options and iterators can carry a `&mut` to the pattern
    /// that binds it.
    fn may_carry(&self, ty: Ty<'a>) -> bool {
        let is_carrier = match ty.kind() {
            TyKind::Tuple(_) => true,
            TyKind::Mut(target) => !matches!(target.kind(), TyKind::Mut(_)),
            TyKind::Adt(id, ..) => is_built_in(self.items.adt(id).span),
            _ => false,
        };
        !ty.has_mut() || (is_carrier && ty.children().iter().all(|&child| self.may_carry(child)))
    }
}

fn out_of_range(value: Value<'_>, ty: Ty<'_>, span: Span) -> Option<Diagnostic> {
    let (Value::Int(value), TyKind::Int(int)) = (value, ty.kind()) else { return None };
    let bounds = int.bounds();
    let message = if value < 0 && !int.is_signed() {
        "a negative literal cannot have the unsigned type"
    } else {
        "literal out of range for"
    };
    (!bounds.contains(value)).then(|| {
        Diagnostic::error(span, format!("{message} `{ty}`"))
            .label(format!("`{ty}` holds {}..={}", bounds.lo, bounds.hi))
    })
}
