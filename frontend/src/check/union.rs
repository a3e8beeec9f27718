//! Patterns on unions. Each member is a variant with one field.

use super::Checker;
use super::path::Meaning;
use super::pattern::{Bindings, Subject};
use crate::Diagnostic;
use crate::diagnostics::listing;
use crate::syntax::ast::{self, PatternKind as Syntax};
use crate::typed::tree::{PatternId, PatternKind};
use crate::typed::{Mutability, Ty, TyKind, Value};

impl<'a> Checker<'_, 'a> {
    /// `inner: ty`. On a union it selects members; elsewhere it only states the type.
    pub(super) fn typed_pattern(
        &mut self,
        whole: &ast::Pattern<'a>,
        inner: &ast::Pattern<'a>,
        ty: Ty<'a>,
        subject: Subject<'a>,
        bindings: &mut Bindings<'a>,
    ) -> PatternId {
        if self.inference.unify(subject.ty, ty) {
            return self.pattern(inner, subject, bindings);
        }
        if subject.ty.target().is_some() {
            return self.look_through(subject, whole.span, |checker, target| {
                checker.typed_pattern(whole, inner, ty, target, bindings)
            });
        }
        match self.select_members(whole, inner, ty, subject, bindings) {
            Some(kind) => self.push_pattern(kind, subject.ty, whole.span),
            None => self.broken_pattern(whole, bindings),
        }
    }

    fn select_members(
        &mut self,
        whole: &ast::Pattern<'a>,
        inner: &ast::Pattern<'a>,
        ty: Ty<'a>,
        subject: Subject<'a>,
        bindings: &mut Bindings<'a>,
    ) -> Option<PatternKind<'a>> {
        let TyKind::Union(members) = subject.ty.kind() else {
            return self.expect_pattern(subject.ty, ty, whole.span).and(None);
        };
        let mut indices = Vec::new();
        for &wanted in if let TyKind::Union(some) = ty.kind() { some } else { std::slice::from_ref(&ty) } {
            let Some(index) = members.iter().position(|&member| self.inference.unify(member, wanted)) else {
                let message = format!("`{}` is not a member of the union `{}`", self.show(wanted), subject.ty);
                self.report(Diagnostic::error(whole.span, message));
                return None;
            };
            indices.push(index);
        }
        if let [index] = indices[..] {
            let inside = self.pattern(inner, subject.part(members[index]), bindings);
            return Some(PatternKind::Variant(index, self.arena.alloc([(0, inside)])));
        }
        // The members have no source of their own, so one that is covered already is not reported.
        let each = indices.into_iter().map(|index| {
            self.push_pattern(PatternKind::Variant(index, &[]), subject.ty, crate::Span::at(whole.span.start))
        });
        let each: Vec<PatternId> = each.collect();
        let any = PatternKind::Or(self.arena.alloc_slice_copy(&each));
        match inner.kind {
            Syntax::Wild => Some(any),
            Syntax::Name(binding, None) if binding.by_ref.or(subject.mode) != Some(Mutability::Mutable) => {
                let any = self.push_pattern(any, subject.ty, whole.span);
                self.binding(binding, Some(any), subject.part(ty), bindings)
            }
            _ => {
                self.report(Diagnostic::error(
                    inner.span,
                    "several members at once can only be matched by `_`, or bound by a name that is not `&mut`",
                ));
                None
            }
        }
    }

    /// A pattern without a type tests the one member that it fits.
    pub(super) fn member_pattern(
        &mut self,
        pattern: &ast::Pattern<'a>,
        subject: Subject<'a>,
        bindings: &mut Bindings<'a>,
    ) -> Option<PatternKind<'a>> {
        let (union, members) = (subject.ty, subject.ty.children());
        if let Some(path) = self.path_of(pattern)
            && let Meaning::Constant(value, ty) = self.resolve(path)?
            && ty == union
        {
            return Some(PatternKind::Constant(value));
        }
        let reported = self.items.diagnostics.len();
        let fitting: Vec<usize> = (0..members.len()).filter(|&index| self.fits(pattern, members[index])).collect();
        let [index] = fitting[..] else {
            let types: Vec<Ty<'a>> = fitting.iter().map(|&index| members[index]).collect();
            let error = match types.first() {
                _ if self.items.diagnostics.len() > reported => return None,
                None => Diagnostic::error(pattern.span, format!("this pattern fits no member of the union `{union}`")),
                Some(first) => {
                    Diagnostic::error(pattern.span, format!("ambiguous pattern: it fits several members of `{union}`"))
                        .label(format!("this could be {}", listing(&types, types.len())))
                        .suggest("give its type", crate::Span::at(pattern.span.end), format!(": {first}"))
                }
            };
            self.report(error);
            return None;
        };
        let mut inside = self.pattern(pattern, subject.part(members[index]), bindings);
        let is_singleton = self.path_of(pattern).is_some()
            && matches!(members[index].kind(), TyKind::Adt(id, ..) if !self.items.adt(id).is_enum);
        if let (true, PatternKind::Variant(0, [])) = (is_singleton, self.body.patterns[inside].kind)
            && let Some(eq) = self.items.custom_eq(members[index])
        {
            inside = self.push_pattern(PatternKind::CustomEq(eq), members[index], pattern.span);
        }
        Some(PatternKind::Variant(index, self.arena.alloc([(0, inside)])))
    }

    /// Whether the pattern could be one for this type.
    fn fits(&mut self, pattern: &ast::Pattern<'a>, ty: Ty<'a>) -> bool {
        let path = self.path_of(pattern);
        match (pattern.kind, ty.kind()) {
            (Syntax::Wild | Syntax::Rest, _) => true,
            (Syntax::Name(_, inner), _) if path.is_none() => inner.is_none_or(|inner| self.fits(inner, ty)),
            (Syntax::Or(all), _) => all.iter().all(|one| self.fits(one, ty)),
            (Syntax::Typed(inner, written), _) => {
                let written = self.lower(written);
                let is_within = |whole: &Ty<'a>| match (written.kind(), whole.kind()) {
                    (TyKind::Union(some), TyKind::Union(all)) => some.iter().all(|member| all.contains(member)),
                    (_, TyKind::Union(all)) => all.contains(&written),
                    _ => written == *whole,
                };
                self.autoderef(ty).iter().any(is_within) && self.fits(inner, written)
            }
            (_, TyKind::Union(members)) => members.iter().any(|&member| self.fits(pattern, member)),
            (Syntax::Ref(_, inner), kind) => matches!(kind, TyKind::Ref(target) if self.fits(inner, target)),
            (_, TyKind::Ref(target) | TyKind::Box(target)) => self.fits(pattern, target),
            (Syntax::Range { lo, hi, .. }, _) => lo.into_iter().chain(hi).all(|end| self.fits(end, ty)),
            (Syntax::Literal(literal), _) => {
                let (value, own) = self.literal_value(literal);
                self.constant_fits(value, own, ty)
            }
            (Syntax::Tuple(parts), TyKind::Tuple(fields)) => {
                let rest = parts.iter().position(|part| matches!(part.kind, Syntax::Rest));
                let position = |index: usize| {
                    if rest.is_some_and(|rest| index > rest) { index + fields.len() - parts.len() } else { index }
                };
                (parts.len() == fields.len() || (rest.is_some() && parts.len() <= fields.len() + 1))
                    && parts
                        .iter()
                        .enumerate()
                        .all(|(index, part)| Some(index) == rest || self.fits(part, fields[position(index)]))
            }
            (Syntax::Slice(parts), _) => {
                let listed: Vec<&ast::Pattern<'a>> =
                    parts.iter().copied().filter(|part| self.rest_of(part).is_none()).collect();
                let is_wrong_length = |length: u64| {
                    (listed.len() as u64) > length || (listed.len() == parts.len() && (listed.len() as u64) < length)
                };
                !ty.length().is_some_and(is_wrong_length)
                    && ty.element().is_some_and(|element| listed.iter().all(|part| self.fits(part, element)))
            }
            (Syntax::Struct { path, .. }, _) => {
                self.struct_path(path).is_some_and(|(own, _)| self.inference.could_unify(own, ty))
            }
            (kind, _) => match if let Syntax::Call(path, _) = kind { Some(path) } else { path }
                .and_then(|path| self.resolve(path))
            {
                Some(Meaning::Variant(own, _)) => self.inference.could_unify(own, ty),
                Some(Meaning::Constant(value, own)) => self.constant_fits(value, own, ty),
                _ => false,
            },
        }
    }

    fn constant_fits(&mut self, value: Value<'a>, own: Ty<'a>, ty: Ty<'a>) -> bool {
        let own = own.without_refs();
        match (value, own.kind(), ty.kind()) {
            (Value::Int(value), _, TyKind::Int(int)) if !int.bounds().contains(value) => false,
            (_, _, TyKind::Array(..)) if value.length() != ty.length() => false,
            (_, TyKind::Str, TyKind::String) => true,
            _ => self.inference.could_unify(
                own.element().unwrap_or(own),
                ty.element().filter(|_| own.element().is_some()).unwrap_or(ty),
            ),
        }
    }
}
