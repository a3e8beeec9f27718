//! Patterns for arrays, slices and vectors.

use super::Checker;
use super::pattern::{Bindings, Subject};
use crate::diagnostics::counted;
use crate::resolve::{Def, Namespace};
use crate::syntax::ast::{self, PatternKind as Syntax};
use crate::typed::tree::PatternKind;
use crate::typed::{Mutability, TyKind};
use crate::{Diagnostic, Span};

impl<'a> Checker<'_, 'a> {
    pub(super) fn sequence_pattern(
        &mut self,
        parts: ast::Patterns<'a>,
        subject: Subject<'a>,
        span: Span,
        bindings: &mut Bindings<'a>,
    ) -> Option<PatternKind<'a>> {
        let ty = self.known(subject.ty, span)?;
        let Some(element) = ty.element() else {
            let shown = self.show(ty);
            self.report(
                Diagnostic::error(span, "mismatched types")
                    .label(format!("expected `{shown}`, found an array or slice pattern")),
            );
            return None;
        };
        let rests: Vec<(usize, Option<ast::Binding<'a>>)> =
            parts.iter().enumerate().filter_map(|(index, part)| Some((index, self.rest_of(part)?))).collect();
        if let Some(second) = rests.get(1) {
            self.report(Diagnostic::error(parts[second.0].span, "`..` can be used only once in a pattern"));
            return None;
        }
        let listed = (parts.len() - rests.len()) as u64;
        // An array whose length is still unknown has that of the pattern.
        if let (TyKind::Array(_, length), []) = (ty.kind(), &rests[..]) {
            self.inference.unify(length, self.intern(TyKind::Const(listed.into())));
        }
        let middle = match self.inference.resolve(ty).length() {
            Some(length) if listed > length || (rests.is_empty() && listed < length) => {
                self.report(Diagnostic::error(
                    span,
                    format!("this pattern has {}, but the array has {length}", counted(listed as usize, "element")),
                ));
                return None;
            }
            Some(length) => Some(length - listed),
            _ => None,
        };
        let mut ids = Vec::with_capacity(parts.len());
        for (index, part) in parts.iter().enumerate() {
            let Some(&(_, binding)) = rests.first().filter(|rest| rest.0 == index) else {
                ids.push(self.pattern(part, subject.part(element), bindings));
                continue;
            };
            let is_mutable = binding.and_then(|binding| binding.by_ref).or(subject.mode) == Some(Mutability::Mutable);
            let ty = middle
                .filter(|_| !is_mutable)
                .map_or(self.intern(TyKind::Slice(element)), |length| self.types.array(element, length));
            let kind = binding
                .map_or(Some(PatternKind::Wild), |binding| self.binding(binding, None, subject.part(ty), bindings));
            ids.push(self.push_pattern(kind.unwrap_or(PatternKind::Error), ty, part.span));
        }
        let ids = &*self.arena.alloc_slice_copy(&ids);
        Some(match rests.first() {
            Some(&(at, _)) => PatternKind::Sequence(&ids[..at], Some(ids[at]), &ids[at + 1..]),
            None => PatternKind::Sequence(ids, None, &[]),
        })
    }

    /// For `..`, `name @ ..` and `..name`, the binding if there is one.
    pub(super) fn rest_of(&self, part: &ast::Pattern<'a>) -> Option<Option<ast::Binding<'a>>> {
        match part.kind {
            Syntax::Rest => Some(None),
            Syntax::Name(binding, Some(ast::Pattern { kind: Syntax::Rest, .. })) => Some(Some(binding)),
            Syntax::Range {
                lo: None,
                hi: Some(&ast::Pattern { kind: Syntax::Path(path), .. }),
                is_inclusive: false,
            } => {
                let is_constant = |ident: &ast::Ident<'a>| {
                    matches!(self.items.lookup(self.env.scope, Namespace::Value, *ident), Some(Def::Const(_)))
                };
                let ident = path.as_ident().filter(|ident| !is_constant(ident))?;
                Some(Some(ast::Binding { ident, by_ref: None, mutability: Mutability::Shared }))
            }
            _ => None,
        }
    }
}
