//! The conservative rule set, which is the one that does not follow from coverage.

use matchc::{Arm, Binder, Pattern, Shape, Types};

use super::PatternTypes;
use crate::typed::Ty;

/// Follows the conservative rule through the arms, one at a time.
pub(super) struct Conservative<'p, 'a> {
    types: PatternTypes<'p, 'a>,
    ty: Ty<'a>,
    /// The variants that still lack an arm. A type that is no enum counts as one.
    lacking: std::collections::BTreeSet<usize>,
}

impl<'p, 'a> Conservative<'p, 'a> {
    pub(super) fn new(types: PatternTypes<'p, 'a>, ty: Ty<'a>, arms: &[Arm<'_>]) -> Self {
        let inner = std::iter::successors(Some(ty), |ty| ty.target()).last().unwrap_or(ty);
        let count = if let Shape::Sum(count) = types.shape(inner) { count } else { 1 };
        let mut rule = Self { types, ty, lacking: (0..count).collect() };
        for arm in arms {
            rule.add(arm);
        }
        rule
    }

    pub(super) fn is_satisfied(&self) -> bool {
        self.lacking.is_empty()
    }

    /// Takes an arm into account, and returns whether the rule had a use for it.
    pub(super) fn add(&mut self, arm: &Arm<'_>) -> bool {
        let before = self.lacking.len();
        if !arm.has_guard {
            self.cover(arm.pattern, self.ty);
        }
        self.lacking.len() < before
    }

    fn cover(&mut self, pattern: &Pattern<'_>, ty: Ty<'a>) {
        match (*pattern, ty.target()) {
            _ if self.is_irrefutable(pattern, ty) => self.lacking.clear(),
            (Pattern::Or(_) | Pattern::Bind(Binder::Variable(_), _), _) => {
                pattern.children().for_each(|child| self.cover(child, ty))
            }
            (Pattern::Variant(_, [(_, inner)]), Some(target)) => self.cover(inner, target),
            (Pattern::Variant(variant, fields), _) if self.are_irrefutable(fields, ty, variant) => {
                self.lacking.remove(&variant);
            }
            _ => {}
        }
    }

    fn are_irrefutable(&self, fields: &[(usize, Pattern<'_>)], ty: Ty<'a>, variant: usize) -> bool {
        let types = self.types.fields(ty, variant);
        fields.iter().all(|(index, field)| self.is_irrefutable(field, types[*index]))
    }

    fn is_irrefutable(&self, pattern: &Pattern<'_>, ty: Ty<'a>) -> bool {
        match (*pattern, self.types.shape(ty)) {
            (Pattern::Any, _) | (Pattern::Sequence { prefix: [], rest: Some(_), suffix: [] }, _) => true,
            (Pattern::Bind(Binder::Variable(_), _) | Pattern::Or(_), _) => {
                pattern.children().any(|child| self.is_irrefutable(child, ty))
            }
            (Pattern::Variant(variant, fields), Shape::Product | Shape::Pointer | Shape::Sum(1)) => {
                self.are_irrefutable(fields, ty, variant)
            }
            (Pattern::Sequence { .. }, Shape::Array(_)) => {
                pattern.children().all(|child| self.is_irrefutable(child, self.types.fields(ty, 0)[0]))
            }
            _ => false,
        }
    }
}
