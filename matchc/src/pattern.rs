//! Patterns and arms: the input.

use bumpalo::Bump;

use crate::{Budget, Interval, Key, TooLarge};

index_vec::define_index_type! {
    /// An arm, by its position in the match.
    pub struct ArmId = u32;
}

/// A pattern with the syntax taken away. It must fit the [`Shape`](crate::Shape) of its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pattern<'p> {
    /// Matches everything.
    Any,
    /// Matches as the inner pattern does, and names the place.
    Bind(Binder, &'p Self),
    /// Scalars in a range. An open end is [`Key::MIN`] or [`Key::MAX`].
    Range(Interval),
    /// One string.
    Text(&'p [u8]),
    /// A variant (0 for products and pointers), with patterns for some of its fields by index.
    Variant(usize, &'p [(usize, Self)]),
    /// An array or slice.
    Sequence {
        /// The first elements.
        prefix: &'p [Self],
        /// If there may be more elements: `Any`, or a `Bind` that names them.
        rest: Option<&'p Self>,
        /// The last elements. Empty unless there is a rest.
        suffix: &'p [Self],
    },
    /// Alternatives, tried from left to right.
    Or(&'p [Self]),
}

/// What a matched place is handed to. The numbers are the caller's own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Binder {
    /// A variable.
    Variable(u32),
    /// A test that only the caller can run, such as a user's equality. It makes its alternative guarded.
    Condition(u32),
}

/// One arm of a match.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Arm<'p> {
    /// What it matches.
    pub pattern: &'p Pattern<'p>,
    /// Whether a guard may still turn it down.
    pub has_guard: bool,
    /// Whether its body is a constant that a table could hold in place of a jump.
    pub is_constant: bool,
}

impl<'p> Arm<'p> {
    /// An arm without a guard.
    pub const fn new(pattern: &'p Pattern<'p>) -> Self {
        Self { pattern, has_guard: false, is_constant: false }
    }

    /// An arm with a guard.
    pub const fn guarded(pattern: &'p Pattern<'p>) -> Self {
        Self { has_guard: true, ..Self::new(pattern) }
    }
}

impl<'p> Pattern<'p> {
    /// The scalars from `lo` to `hi`, both included.
    pub const fn range(lo: Key, hi: Key) -> Self {
        Self::Range(Interval::new(lo, hi))
    }

    /// The patterns directly inside this one, from left to right.
    pub fn children(&self) -> impl Iterator<Item = &'p Self> + use<'p> {
        let (first, middle, last, fields): (&[Self], _, &[Self], &[(usize, Self)]) = match *self {
            Self::Any | Self::Range(_) | Self::Text(_) => (&[], None, &[], &[]),
            Self::Bind(_, inner) => (&[], Some(inner), &[], &[]),
            Self::Variant(_, fields) => (&[], None, &[], fields),
            Self::Sequence { prefix, rest, suffix } => (prefix, rest, suffix, &[]),
            Self::Or(alternatives) => (alternatives, None, &[], &[]),
        };
        first.iter().chain(middle).chain(last).chain(fields.iter().map(|field| &field.1))
    }

    /// The same pattern around other children, given in the order of [`children`](Self::children).
    pub fn with_children(&self, arena: &'p Bump, children: &[Self]) -> Self {
        match *self {
            Self::Any | Self::Range(_) | Self::Text(_) => *self,
            Self::Bind(binder, _) => Self::Bind(binder, arena.alloc(children[0])),
            Self::Variant(variant, fields) => {
                let fields = fields.iter().zip(children).map(|(field, &child)| (field.0, child));
                Self::Variant(variant, arena.alloc_slice_fill_iter(fields))
            }
            Self::Sequence { prefix, rest, suffix } => {
                let all = &*arena.alloc_slice_copy(children);
                let rest = rest.map(|_| &all[prefix.len()]);
                Self::Sequence { prefix: &all[..prefix.len()], rest, suffix: &all[all.len() - suffix.len()..] }
            }
            Self::Or(_) => Self::Or(arena.alloc_slice_copy(children)),
        }
    }

    /// Whether `test` holds for this pattern or one inside it.
    pub fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.children().any(|child| child.any(test))
    }

    /// Whether it holds a [`Binder::Condition`].
    pub fn has_condition(&self) -> bool {
        self.any(&|part| matches!(part, Self::Bind(Binder::Condition(_), _)))
    }

    /// The number of patterns in it, itself included.
    pub fn size(&self) -> usize {
        1 + self.children().map(Self::size).sum::<usize>()
    }

    /// For a sequence, the lengths that it accepts.
    pub fn lengths(&self) -> Option<Interval> {
        let Self::Sequence { prefix, rest, suffix } = self else { return None };
        let least = (prefix.len() + suffix.len()) as Key;
        Some(Interval::new(least, if rest.is_some() { Key::MAX } else { least }))
    }

    /// The keys that its outermost test accepts: values, a variant's index or lengths.
    pub fn keys(&self) -> Option<Interval> {
        match *self {
            Self::Range(range) => Some(range),
            Self::Variant(variant, _) => Some(Interval::point(variant as Key)),
            _ => self.lengths(),
        }
    }

    /// Whether it is plain that no value matches both. `false` means that one may.
    pub fn excludes(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Any, _) | (_, Self::Any) => false,
            (Self::Bind(_, inner), other) | (other, Self::Bind(_, inner)) => inner.excludes(other),
            (Self::Or(all), other) | (other, Self::Or(all)) => all.iter().all(|one| one.excludes(other)),
            (Self::Text(a), Self::Text(b)) => a != b,
            _ if self.keys().zip(other.keys()).is_some_and(|(a, b)| a.intersect(b).is_none()) => true,
            (Self::Variant(_, ours), Self::Variant(_, theirs)) => {
                ours.iter().any(|(i, a)| theirs.iter().any(|(j, b)| i == j && a.excludes(b)))
            }
            (Self::Sequence { prefix: a, suffix: y, .. }, Self::Sequence { prefix: b, suffix: z, .. }) => {
                let ends = y.iter().rev().zip(z.iter().rev());
                a.iter().zip(*b).chain(ends).any(|(a, b)| a.excludes(b))
            }
            _ => false,
        }
    }

    /// Multiplies out the or-patterns whose alternatives `must_split` picks, leftmost outermost, which is
    /// the order in which a guard sees them: `(a | b, c | d)` gives `(a, c)`, `(a, d)`, `(b, c)`, `(b, d)`.
    pub(crate) fn distribute(
        &self,
        arena: &'p Bump,
        budget: &mut Budget,
        must_split: &impl Fn(&[Self]) -> bool,
    ) -> Result<Vec<Self>, TooLarge> {
        if !self.any(&|part| matches!(part, Self::Or(alternatives) if must_split(alternatives))) {
            return Ok(vec![*self]);
        }
        let choices = self.children().map(|child| child.distribute(arena, budget, must_split));
        let choices = choices.collect::<Result<Vec<_>, _>>()?;
        if let Self::Or(_) = self {
            return Ok(choices.concat());
        }
        let total = choices.iter().fold(1usize, |total, choice| total.saturating_mul(choice.len()));
        // Each combination becomes code, which costs the caller far more than it does here.
        const MOST_COMBINATIONS: usize = 4_096;
        if total > MOST_COMBINATIONS.max(4 * self.size()) {
            return Err(TooLarge);
        }
        budget.spend(total * choices.len())?;
        let combination = |mut number: usize| {
            let mut children = vec![Self::Any; choices.len()];
            for (child, choice) in children.iter_mut().zip(&choices).rev() {
                *child = choice[number % choice.len()];
                number /= choice.len();
            }
            self.with_children(arena, &children)
        };
        Ok((0..total).map(combination).collect())
    }

    /// Whether some value may match two of these alternatives.
    pub fn may_overlap(alternatives: &[Self]) -> bool {
        if let Some(mut keys) = alternatives.iter().map(Self::keys).collect::<Option<Vec<_>>>() {
            keys.sort_unstable();
            if keys.windows(2).all(|pair| pair[0].hi < pair[1].lo) {
                return false;
            }
        }
        const MOST_COMPARED: usize = 200;
        alternatives.len() > MOST_COMPARED
            || alternatives.iter().enumerate().any(|(i, a)| alternatives[..i].iter().any(|b| !a.excludes(b)))
    }
}
