//! A value of any language, as far as patterns can tell.

use std::collections::BTreeMap;

use bumpalo::Bump;

use crate::{Arm, ArmId, Binder, Key, Pattern, Step};

/// A value to match.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub enum Sample {
    /// A part that the graph does not look at. Any value will do.
    #[default]
    Any,
    /// A scalar.
    Scalar(Key),
    /// A string. Its bytes may be any.
    Text(Vec<u8>),
    /// A variant (0 for products and pointers), and its fields by index. Those left out are `Any`.
    Variant(usize, BTreeMap<u64, Self>),
    /// An array or slice of this length, and its elements by index. Those left out are `Any`.
    Sequence(u64, BTreeMap<u64, Self>),
}

/// How well a pattern fits a value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    No,
    IfConditionsHold,
    Yes,
}

impl Sample {
    /// What a test sees: the scalar, the variant's index or the length.
    pub fn key(&self) -> Key {
        match *self {
            Self::Any | Self::Text(_) => 0,
            Self::Scalar(key) => key,
            Self::Variant(variant, _) => variant as Key,
            Self::Sequence(length, _) => length.into(),
        }
    }

    /// The field or element with this index.
    pub fn part(&self, index: u64) -> &Self {
        match self {
            Self::Variant(_, parts) | Self::Sequence(_, parts) => parts.get(&index).unwrap_or(&Self::Any),
            _ => &Self::Any,
        }
    }

    /// The part at the end of a path, if the value has one.
    pub fn at(&self, path: &[Step]) -> Option<&Self> {
        path.iter().try_fold(self, |outer, &step| Some(outer.part(outer.index_of(step)?)))
    }

    /// The arm that first-match semantics takes, if guards and conditions fail before the arm `passing` and hold from
    /// there on. Asking again from the arm after each answer gives every guard that is tried, in order.
    pub fn first_match(&self, arms: &[Arm<'_>], passing: ArmId) -> Option<ArmId> {
        let is_taken = |&(index, arm): &(usize, &Arm<'_>)| match self.fit(arm.pattern) {
            Fit::No => false,
            fit => index >= passing.index() || (fit == Fit::Yes && !arm.has_guard),
        };
        arms.iter().enumerate().find(is_taken).map(|(index, _)| ArmId::new(index))
    }

    /// The pattern of the values that it stands for, to [print](crate::print::pattern).
    pub fn to_pattern<'p>(&self, arena: &'p Bump) -> Pattern<'p> {
        match self {
            Self::Any => Pattern::Any,
            &Self::Scalar(key) => Pattern::range(key, key),
            Self::Text(bytes) => Pattern::Text(arena.alloc_slice_copy(bytes)),
            Self::Variant(variant, fields) => {
                let fields = fields.iter().map(|(&index, field)| (index as usize, field.to_pattern(arena)));
                Pattern::Variant(*variant, arena.alloc_slice_fill_iter(fields))
            }
            &Self::Sequence(length, _) => {
                let prefix = arena.alloc_slice_fill_with(length as usize, |at| self.part(at as u64).to_pattern(arena));
                Pattern::Sequence { prefix, rest: None, suffix: &[] }
            }
        }
    }

    /// How many parts it has when it is written out in full, itself included.
    pub(super) fn size(&self) -> usize {
        let own = match self {
            Self::Text(bytes) => bytes.len() / 8,
            Self::Sequence(length, _) => *length as usize,
            _ => 0,
        };
        let (Self::Variant(_, parts) | Self::Sequence(_, parts)) = self else { return 1 + own };
        parts.values().map(Self::size).fold(1 + own, usize::saturating_add)
    }

    /// The part that a step leads to, if the value has one.
    pub(super) fn step(&mut self, step: Step) -> Option<&mut Self> {
        let index = self.index_of(step)?;
        let (Self::Variant(_, parts) | Self::Sequence(_, parts)) = self else { return None };
        Some(parts.entry(index).or_default())
    }

    fn index_of(&self, step: Step) -> Option<u64> {
        match (self, step) {
            (&Self::Variant(own, _), Step::Field { variant, index }) => (own == variant).then_some(index as u64),
            (&Self::Sequence(length, _), Step::Front(index)) => (index < length).then_some(index),
            (&Self::Sequence(length, _), Step::Back(distance)) => length.checked_sub(distance + 1),
            _ => None,
        }
    }

    fn fit(&self, pattern: &Pattern<'_>) -> Fit {
        let all = |fits: &mut dyn Iterator<Item = Fit>| {
            let mut least = Fit::Yes;
            while let (true, Some(fit)) = (least > Fit::No, fits.next()) {
                least = least.min(fit);
            }
            least
        };
        match *pattern {
            Pattern::Any => Fit::Yes,
            Pattern::Bind(Binder::Variable(_), inner) => self.fit(inner),
            Pattern::Bind(Binder::Condition(_), inner) => self.fit(inner).min(Fit::IfConditionsHold),
            Pattern::Or(alternatives) => alternatives.iter().map(|one| self.fit(one)).max().unwrap_or(Fit::No),
            Pattern::Text(wanted) if matches!(self, Self::Text(bytes) if bytes == wanted) => Fit::Yes,
            Pattern::Text(_) => Fit::No,
            _ if pattern.keys().is_some_and(|keys| !keys.contains(self.key())) => Fit::No,
            Pattern::Range(_) => Fit::Yes,
            Pattern::Variant(_, fields) => {
                all(&mut fields.iter().map(|(index, field)| self.part(*index as u64).fit(field)))
            }
            Pattern::Sequence { prefix, suffix, .. } => {
                let elements = (0..).zip(prefix).chain((self.key() as u64 - suffix.len() as u64..).zip(suffix));
                all(&mut elements.map(|(index, element)| self.part(index).fit(element)))
            }
        }
    }
}
