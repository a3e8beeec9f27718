//! Values while a constant is being evaluated, and the places that they are in.

use std::rc::Rc;

use smallvec::SmallVec;

use super::{Frame, Machine, Outcome, Stop, stop};
use crate::flow::{Place, Step};
use crate::typed::{Ty, TyKind, Value};

/// As in a [`Value`], references and boxes leave no trace.
#[derive(Clone)]
pub(super) enum Datum<'a> {
    Constant(Value<'a>),
    /// A variant and its fields, or the elements of a sequence.
    Parts(usize, Rc<Vec<Self>>),
    Pointer(Rc<Location>),
}

#[derive(Clone)]
pub(super) struct Location {
    slot: usize,
    path: SmallVec<[usize; 3]>,
    /// Of the sequence there, the start and the end of the part that is meant.
    window: Option<(usize, usize)>,
}

/// Making an element takes memory, so it counts as several steps.
const ELEMENT_STEPS: u64 = 4;

fn invalid<T>() -> Outcome<T> {
    stop("this is not supported in a constant")
}

impl<'a> Datum<'a> {
    pub(super) const UNIT: Self = Self::Constant(Value::UNIT);

    pub(super) fn of(value: impl Into<i128>) -> Self {
        Self::Constant(Value::Int(value.into()))
    }

    pub(super) fn scalar(&self) -> Outcome<Value<'a>> {
        if let Self::Constant(value) = self { Ok(*value) } else { invalid() }
    }

    pub(super) fn int(&self) -> Outcome<i128> {
        if let Self::Constant(Value::Int(value)) = self { Ok(*value) } else { invalid() }
    }

    pub(super) fn variant(&self) -> usize {
        if let Self::Constant(Value::Variant(variant, _)) | Self::Parts(variant, _) = self { *variant } else { 0 }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Constant(Value::Variant(_, fields)) => fields.len(),
            Self::Constant(value) => value.length().unwrap_or(0) as usize,
            Self::Parts(_, parts) => parts.len(),
            Self::Pointer(_) => 0,
        }
    }

    pub(super) fn part(&self, index: usize) -> Outcome<Self> {
        let part = match self {
            Self::Constant(Value::Variant(_, fields)) => fields.get(index).copied().map(Self::Constant),
            Self::Constant(value) => value.element(index as u64).map(Self::Constant),
            Self::Parts(_, parts) => parts.get(index).cloned(),
            Self::Pointer(_) => None,
        };
        part.map_or_else(invalid, Ok)
    }
}

impl Location {
    pub(super) fn of(slot: usize) -> Self {
        Self { slot, path: SmallVec::new(), window: None }
    }

    pub(super) fn part(mut self, index: usize) -> Self {
        self.path.push(self.window.take().map_or(0, |window| window.0) + index);
        self
    }

    pub(super) fn range(self, start: usize, end: usize) -> Self {
        let first = self.window.map_or(0, |window| window.0);
        Self { window: Some((first + start, first + end)), ..self }
    }
}

impl<'a> Machine<'_, 'a> {
    pub(super) fn locate(&mut self, frame: Frame<'_, 'a>, place: Place<'a>) -> Outcome<Location> {
        let mut location = frame.location(place.variable);
        for &step in place.steps {
            let number = |variable| self.load(&frame.location(variable))?.int().map(|value| value as usize);
            location = match step {
                Step::Field(_, index) => location.part(index as usize),
                Step::Unbox | Step::Snapshot | Step::Elements => location,
                Step::Pointer => self.follow(&location)?,
                Step::Index(index, _) => match number(index)? {
                    index if index < self.length(&location)? => location.part(index),
                    _ => return stop("this index is out of bounds"),
                },
                Step::Range(start, end, _) => {
                    let length = self.length(&location)?;
                    let (start, end) = (start.map_or(Ok(0), number)?, end.map_or(Ok(length), number)?);
                    if start > end || end > length {
                        return stop("this range is out of bounds");
                    }
                    location.range(start, end)
                }
                Step::Element(_) | Step::Rest => return invalid(),
            };
        }
        Ok(location)
    }

    /// Where the pointer at a location points.
    pub(super) fn follow(&self, location: &Location) -> Outcome<Location> {
        if let Datum::Pointer(target) = self.load(location)? { Ok((*target).clone()) } else { invalid() }
    }

    fn whole(&self, location: &Location) -> Outcome<Datum<'a>> {
        location
            .path
            .iter()
            .try_fold(self.stack.get(location.slot).cloned().map_or_else(invalid, Ok)?, |whole, &index| {
                whole.part(index)
            })
    }

    pub(super) fn length(&self, location: &Location) -> Outcome<usize> {
        location.window.map_or_else(|| Ok(self.whole(location)?.len()), |(start, end)| Ok(end - start))
    }

    pub(super) fn load(&self, location: &Location) -> Outcome<Datum<'a>> {
        let whole = self.whole(location)?;
        let Some((start, end)) = location.window else { return Ok(whole) };
        self.spend(ELEMENT_STEPS * (end - start) as u64)?;
        Ok(Datum::Parts(0, Rc::new((start..end).map(|index| whole.part(index)).collect::<Outcome<_>>()?)))
    }

    pub(super) fn store(&mut self, location: &Location, value: Datum<'a>) -> Outcome<()> {
        let mut target = std::mem::replace(self.stack.get_mut(location.slot).map_or_else(invalid, Ok)?, Datum::UNIT);
        let mut at = &mut target;
        for &index in &location.path {
            if !matches!(at, Datum::Parts(_, parts) if Rc::strong_count(parts) == 1) {
                self.spend(ELEMENT_STEPS.saturating_mul(at.len() as u64))?;
                *at = Datum::Parts(
                    at.variant(),
                    Rc::new((0..at.len()).map(|index| at.part(index)).collect::<Outcome<_>>()?),
                );
            }
            let Datum::Parts(_, parts) = at else { return invalid() };
            at = Rc::make_mut(parts).get_mut(index).map_or_else(invalid, Ok)?;
        }
        *at = value;
        self.stack[location.slot] = target;
        Ok(())
    }

    /// The constant that a value of this type is.
    pub(super) fn freeze(&mut self, datum: &Datum<'a>, ty: Ty<'a>, depth: usize) -> Outcome<Value<'a>> {
        if depth > crate::limits::CHAIN {
            return stop("its value is nested too deeply");
        }
        self.items.complete_type(ty);
        let arena = self.items.arena;
        match (datum, ty.kind()) {
            (Datum::Pointer(_), _) => stop("a constant cannot hold a `&mut`"),
            (_, TyKind::Ref(target) | TyKind::Box(target)) => self.freeze(datum, target, depth + 1),
            (
                Datum::Parts(..) | Datum::Constant(Value::Sequence(_) | Value::Repeat(..)),
                TyKind::Str | TyKind::String,
            ) => {
                self.spend(datum.len() as u64)?;
                let bytes: Vec<u8> =
                    (0..datum.len()).map(|index| Ok(datum.part(index)?.int()? as u8)).collect::<Outcome<_>>()?;
                Ok(Value::Text(
                    arena.alloc_str(std::str::from_utf8(&bytes).map_err(|error| Stop::Because(error.to_string()))?),
                ))
            }
            (Datum::Constant(value), _) => Ok(*value),
            (Datum::Parts(variant, parts), _) => {
                self.spend(ELEMENT_STEPS * parts.len() as u64)?;
                let types = ty.element().map_or_else(|| self.items.field_types(ty, *variant), |element| vec![element]);
                let parts =
                    parts.iter().zip(types.into_iter().cycle()).map(|(part, ty)| self.freeze(part, ty, depth + 1));
                let parts = &*arena.alloc_slice_copy(&parts.collect::<Outcome<Vec<Value<'a>>>>()?);
                Ok(if ty.element().is_some() { Value::Sequence(parts) } else { Value::Variant(*variant, parts) })
            }
        }
    }
}
