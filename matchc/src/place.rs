//! Places: the parts of the scrutinee that patterns test and bind.

use std::collections::BTreeMap;

use bumpalo::Bump;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::{Interval, Key, Pattern, Shape, Types};

index_vec::define_index_type! {
    /// A part of the scrutinee.
    pub struct PlaceId = u32;
}

/// The way from a place to one of its parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    /// A field of a variant, or the target of a pointer.
    Field {
        /// The variant that the parent has.
        variant: usize,
        /// Which of its fields.
        index: usize,
    },
    /// An element, counted from the first, which is 0.
    Front(u64),
    /// The elements that are left between the two ends.
    Rest {
        /// How many are cut from the start.
        front: u64,
        /// How many are cut from the end.
        back: u64,
    },
    /// An element of a slice, counted from the last, which is 0.
    Back(u64),
}

/// The tree of the places that a match mentions.
///
/// ```text
/// match x { (Some([a, .., b]), _) => … }      x ─ Field 0 ─ Field 0 of Some ┬ Front(0)
///                                                                           └ Back(0)
/// ```
#[derive(Clone, Debug)]
pub struct Places<T> {
    places: IndexVec<PlaceId, Place<T>>,
    children: FxHashMap<(PlaceId, Step), PlaceId>,
}

#[derive(Clone, Debug)]
struct Place<T> {
    ty: T,
    shape: Shape,
    parent: Option<(PlaceId, Step)>,
}

impl PlaceId {
    /// The scrutinee itself.
    pub const ROOT: Self = Self::from_raw_unchecked(0);
}

impl<T: Copy> Places<T> {
    /// The places of a scrutinee of type `ty`: so far, only itself.
    pub fn new(types: &impl Types<Type = T>, ty: T) -> Self {
        let root = Place { ty, shape: types.shape(ty), parent: None };
        Self { places: IndexVec::from_vec(vec![root]), children: FxHashMap::default() }
    }

    /// The place one step below `parent`.
    pub fn child(&mut self, types: &impl Types<Type = T>, parent: PlaceId, step: Step) -> PlaceId {
        *self.children.entry((parent, step)).or_insert_with(|| {
            let outer = self.places[parent].ty;
            let ty = match step {
                Step::Field { variant, index } => types.fields(outer, variant)[index],
                Step::Front(_) | Step::Back(_) => types.fields(outer, 0)[0],
                Step::Rest { .. } => outer,
            };
            self.places.push(Place { ty, shape: types.shape(ty), parent: Some((parent, step)) })
        })
    }

    /// The place one step below `parent`, if anything has mentioned it.
    pub fn find(&self, parent: PlaceId, step: Step) -> Option<PlaceId> {
        self.children.get(&(parent, step)).copied()
    }

    pub(crate) fn without_types(&self) -> Places<()> {
        let places = self.places.iter().map(|place| Place { ty: (), shape: place.shape, parent: place.parent });
        Places { places: places.collect(), children: self.children.clone() }
    }

    /// The place's type. That of a [`Step::Rest`] is the whole sequence's.
    pub fn ty(&self, place: PlaceId) -> T {
        self.places[place].ty
    }

    /// The shape of the place's type.
    pub fn shape(&self, place: PlaceId) -> Shape {
        self.places[place].shape
    }

    /// The place that it is part of, and the step from there.
    pub fn parent(&self, place: PlaceId) -> Option<(PlaceId, Step)> {
        self.places[place].parent
    }

    /// Every place above this one, from the nearest, each with the step down from it.
    pub fn ancestors(&self, place: PlaceId) -> impl Iterator<Item = (PlaceId, Step)> + '_ {
        std::iter::successors(self.parent(place), |&(parent, _)| self.parent(parent))
    }

    /// The steps from the scrutinee to the place.
    pub fn path(&self, place: PlaceId) -> Vec<Step> {
        let mut path: Vec<Step> = self.ancestors(place).map(|(_, step)| step).collect();
        path.reverse();
        path
    }

    /// The parts of a variant or sequence pattern at `place`, each with the step to it.
    pub fn parts<'p>(&self, place: PlaceId, pattern: &Pattern<'p>) -> Vec<(Step, &'p Pattern<'p>)> {
        match *pattern {
            Pattern::Variant(variant, fields) => {
                fields.iter().map(|(index, field)| (Step::Field { variant, index: *index }, field)).collect()
            }
            Pattern::Sequence { prefix, rest, suffix } => {
                let (front, back) = (prefix.len() as u64, suffix.len() as u64);
                let from_end = |distance: u64| match self.shape(place) {
                    Shape::Array(length) => Step::Front(length - 1 - distance),
                    _ => Step::Back(distance),
                };
                let prefix = (0..).map(Step::Front).zip(prefix);
                let rest = rest.map(|rest| (Step::Rest { front, back }, rest));
                prefix.chain(rest).chain((0..back).rev().map(from_end).zip(suffix)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The pattern of the values about which this much is known. For each place, give its string, or a range
    /// of its keys: values, one variant's index, or lengths.
    pub fn pattern<'p>(&self, arena: &'p Bump, known: &[(PlaceId, Pattern<'p>)]) -> Pattern<'p> {
        let mut below: FxHashMap<PlaceId, BTreeMap<Step, PlaceId>> = FxHashMap::default();
        for &(mut place, _) in known {
            for (parent, step) in self.ancestors(place) {
                below.entry(parent).or_default().insert(step, std::mem::replace(&mut place, parent));
            }
        }
        self.assemble(arena, PlaceId::ROOT, &known.iter().copied().collect(), &below)
    }

    fn assemble<'p>(
        &self,
        arena: &'p Bump,
        place: PlaceId,
        known: &FxHashMap<PlaceId, Pattern<'p>>,
        below: &FxHashMap<PlaceId, BTreeMap<Step, PlaceId>>,
    ) -> Pattern<'p> {
        let own = known.get(&place).copied().unwrap_or(Pattern::Any);
        let parts = below.get(&place).into_iter().flatten();
        let parts: Vec<(Step, Pattern<'p>)> =
            parts.map(|(&step, &child)| (step, self.assemble(arena, child, known, below))).collect();
        let lengths = match (self.shape(place), own.keys()) {
            (Shape::Slice, Some(lengths)) => lengths,
            (Shape::Array(length), _) if !parts.is_empty() => Interval::point(length.into()),
            (Shape::Sum(_), Some(_)) | (Shape::Product | Shape::Pointer, _) => {
                let own = own.keys().map_or(0, |keys| keys.lo as usize);
                let fields = parts.into_iter().filter_map(|(step, part)| match step {
                    Step::Field { variant, index } if variant == own => Some((index, part)),
                    _ => None,
                });
                return Pattern::Variant(own, arena.alloc_slice_copy(&fields.collect::<Vec<_>>()));
            }
            _ => return own,
        };
        sequence(arena, lengths, &parts, self.shape(place) != Shape::Slice)
    }

    /// The keys in bounds that no value at this place has, in order.
    pub(crate) fn holes(&self, types: &impl Types<Type = T>, place: PlaceId) -> Vec<Interval> {
        match self.shape(place) {
            Shape::Scalar(scalar) => scalar.gap.into_iter().collect(),
            Shape::Sum(count) => (0..count)
                .filter(|&variant| !types.is_inhabited(self.ty(place), variant))
                .map(|variant| Interval::point(variant as Key))
                .collect(),
            _ => Vec::new(),
        }
    }

    /// What the keys of the places above must be for this one to exist.
    pub(crate) fn conditions(&self, place: PlaceId) -> impl Iterator<Item = (PlaceId, Interval)> + '_ {
        self.ancestors(place).filter_map(|(parent, step)| match (self.shape(parent), step) {
            (Shape::Sum(2..), Step::Field { variant, .. }) => Some((parent, Interval::point(variant as Key))),
            (Shape::Slice, Step::Front(index) | Step::Back(index)) => {
                Some((parent, Interval::new(Key::from(index) + 1, Key::MAX)))
            }
            _ => None,
        })
    }

    /// The place that must exist for this one to be read speculatively: the last pointer on the way to it.
    pub(crate) fn anchor(&self, place: PlaceId) -> PlaceId {
        if matches!(self.shape(place), Shape::Text | Shape::Slice) {
            return place;
        }
        let is_indirect =
            |&place: &PlaceId| matches!(self.shape(place), Shape::Pointer | Shape::Array(_) | Shape::Slice);
        self.ancestors(place).map(|(parent, _)| parent).find(is_indirect).unwrap_or(PlaceId::ROOT)
    }
}

/// A sequence of the least of `lengths`, or with a rest if they have no end. A long array gets a rest in place
/// of its longest run of wildcards.
fn sequence<'p>(arena: &'p Bump, lengths: Interval, parts: &[(Step, Pattern<'p>)], is_array: bool) -> Pattern<'p> {
    const LONGEST_SPELT_OUT: u64 = 8;
    let length = lengths.lo as u64;
    let position = |step: Step| match step {
        Step::Front(index) => Some(index).filter(|&index| index < length),
        Step::Back(distance) => length.checked_sub(distance + 1),
        _ => None,
    };
    let elements: BTreeMap<u64, Pattern<'p>> =
        parts.iter().filter_map(|&(step, part)| Some((position(step)?, part))).collect();
    let spell = |range: std::ops::Range<u64>| {
        let each = |offset: usize| elements.get(&(range.start + offset as u64)).copied().unwrap_or(Pattern::Any);
        &*arena.alloc_slice_fill_with((range.end - range.start) as usize, each)
    };
    let rest = if lengths.hi >= i64::MAX.into() {
        let from_back = parts.iter().filter(|part| matches!(part.0, Step::Back(_))).filter_map(|part| position(part.0));
        Some(from_back.min().unwrap_or(length)).map(|start| start..start)
    } else if is_array && length > LONGEST_SPELT_OUT {
        let starts = [0].into_iter().chain(elements.keys().map(|index| index + 1));
        starts
            .zip(elements.keys().copied().chain([length]))
            .map(|(start, end)| start..end)
            .max_by_key(|gap| gap.end - gap.start)
    } else {
        None
    };
    match rest {
        Some(gap) => {
            Pattern::Sequence { prefix: spell(0..gap.start), rest: Some(&Pattern::Any), suffix: spell(gap.end..length) }
        }
        None => Pattern::Sequence { prefix: spell(0..length), rest: None, suffix: &[] },
    }
}
