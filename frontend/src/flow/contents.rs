//! What the values of a type can hold, at any depth, and where their `&mut`s are.
//!
//! Each `&mut` in a type has a *slot*, much as it would have a lifetime in Rust. So does a `&` of something that has
//! slots, since that is a second copy of the pointers:
//!
//! ```text
//! (&mut Vec<&mut u8>, &str, Option<&mut bool>)
//!  0        1                      2
//! ```
//!
//! A type that contains itself, or has very many, has one slot for them all.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Step;
use crate::Items;
use crate::typed::{IntType, Ty, TyKind};

const MOST_SLOTS: usize = 12;

bitflags::bitflags! {
    #[derive(Clone, Copy, Default, PartialEq, Eq)]
    pub(super) struct Holds: u8 {
        /// A `&mut`.
        const POINTER = 1;
        /// A `&mut` that is not behind a `&`, so that the value moves.
        const OWN_POINTER = 2;
        /// A `&[T]` or a `&str`.
        const VIEW = 4;
        /// A `&mut [T]` or a `&mut str`.
        const MUTABLE_VIEW = 8;
        /// The guard of a `RefCell`.
        const GUARD = 16;
    }
}

#[derive(Default)]
pub(crate) struct Contents<'a> {
    holds: FxHashMap<Ty<'a>, Holds>,
    /// The number of slots, and whether one stands for several.
    slots: FxHashMap<Ty<'a>, (usize, bool)>,
    views: FxHashMap<(Ty<'a>, Ty<'a>), bool>,
}

/// The types directly inside a value.
fn parts<'a>(items: &Items<'a>, ty: Ty<'a>) -> Vec<Ty<'a>> {
    match ty.kind() {
        _ if ty.is_too_large() => Vec::new(),
        TyKind::Array(element, _) => vec![element],
        TyKind::Projection(..) | TyKind::Opaque(..) => Vec::new(),
        TyKind::Adt(..) | TyKind::Closure(..) | TyKind::Dyn(..) | TyKind::Function(..) => {
            (0..items.variant_count(ty)).flat_map(|variant| items.field_types(ty, variant)).collect()
        }
        _ => ty.children().to_vec(),
    }
}

/// Every type inside a value, with its parts, as far as `is_new` lets the search go.
fn reachable<'a>(items: &Items<'a>, ty: Ty<'a>, is_new: impl Fn(Ty<'a>) -> bool) -> Vec<(Ty<'a>, Vec<Ty<'a>>)> {
    let (mut found, mut seen, mut pending) = (Vec::new(), FxHashSet::default(), vec![ty]);
    while let Some(ty) = pending.pop().filter(|_| found.len() < crate::limits::INSTANCES) {
        if !ty.is_scalar() && is_new(ty) && seen.insert(ty) {
            let parts = parts(items, ty);
            pending.extend(&parts);
            found.push((ty, parts));
        }
    }
    found
}

impl<'a> Contents<'a> {
    pub(super) fn holds(&mut self, items: &Items<'a>, ty: Ty<'a>) -> Holds {
        if ty.is_scalar() {
            return Holds::empty();
        }
        if let Some(&known) = self.holds.get(&ty) {
            return known;
        }
        let all = reachable(items, ty, |ty| !self.holds.contains_key(&ty));
        let mut is_unsettled = true;
        while std::mem::take(&mut is_unsettled) {
            for (ty, parts) in all.iter().rev() {
                let inside: Holds = parts.iter().filter_map(|part| self.holds.get(part).copied()).collect();
                let holds = match ty.kind() {
                    TyKind::Ref(target) if target.is_view() => (inside - Holds::OWN_POINTER) | Holds::VIEW,
                    TyKind::Ref(_) => inside - Holds::OWN_POINTER,
                    TyKind::Mut(target) if target.is_view() => {
                        inside | Holds::POINTER | Holds::OWN_POINTER | Holds::MUTABLE_VIEW
                    }
                    TyKind::Mut(_) => (inside - Holds::GUARD) | Holds::POINTER | Holds::OWN_POINTER,
                    _ if items.is_guard(*ty) => inside | Holds::GUARD,
                    _ => inside,
                };
                is_unsettled |= self.holds.insert(*ty, holds).unwrap_or_default() != holds;
            }
        }
        self.holds[&ty]
    }

    pub(crate) fn has_pointer(&mut self, items: &Items<'a>, ty: Ty<'a>) -> bool {
        self.holds(items, ty).contains(Holds::POINTER)
    }

    pub(crate) fn has_guard(&mut self, items: &Items<'a>, ty: Ty<'a>) -> bool {
        self.holds(items, ty).contains(Holds::GUARD)
    }

    /// Whether a value can hold a view of a buffer that has these elements.
    pub(super) fn can_view(&mut self, items: &Items<'a>, ty: Ty<'a>, element: Ty<'a>) -> bool {
        let views = |ty: Ty<'a>| match ty.kind() {
            TyKind::Ref(target) if target.is_view() => {
                element_of(items, target).without_refs() == element.without_refs()
            }
            _ => false,
        };
        self.holds(items, ty).contains(Holds::VIEW)
            && *self
                .views
                .entry((ty, element))
                .or_insert_with(|| reachable(items, ty, |_| true).iter().any(|it| views(it.0)))
    }

    pub(super) fn slot_count(&mut self, items: &Items<'a>, ty: Ty<'a>) -> usize {
        self.shape(items, ty).0
    }

    fn shape(&mut self, items: &Items<'a>, ty: Ty<'a>) -> (usize, bool) {
        if !self.holds(items, ty).contains(Holds::POINTER) {
            return (0, false);
        }
        if let Some(&known) = self.slots.get(&ty) {
            return known;
        }
        let inside = parts(items, ty);
        let is_recursive =
            matches!(ty.kind(), TyKind::Adt(..) | TyKind::Closure(..) | TyKind::Dyn(..) | TyKind::Function(..))
                && reachable(items, ty, |ty| self.holds.get(&ty).is_some_and(|it| it.contains(Holds::POINTER)))
                    .iter()
                    .any(|(_, parts)| parts.contains(&ty));
        let shape = if is_recursive {
            (1, true)
        } else {
            let count: usize = inside.into_iter().map(|part| self.slot_count(items, part)).sum();
            match ty.kind() {
                TyKind::Mut(_) | TyKind::Ref(_) => (count + 1, false),
                _ if count > MOST_SLOTS => (1, true),
                _ => (count, false),
            }
        };
        self.slots.insert(ty, shape);
        shape
    }

    pub(super) fn whole(&mut self, items: &Items<'a>, ty: Ty<'a>) -> Part<'a> {
        Part { ty, slots: 0..self.slot_count(items, ty), is_merged: false }
    }

    /// Takes a step into a value.
    pub(super) fn step(&mut self, items: &Items<'a>, whole: &Part<'a>, step: Step) -> Part<'a> {
        let (ty, skipped) = match step {
            Step::Field(variant, index) => {
                let fields = items.field_types(whole.ty, variant as usize);
                let earlier = (0..variant as usize)
                    .filter(|_| !whole.slots.is_empty())
                    .flat_map(|it| items.field_types(whole.ty, it));
                let before =
                    earlier.chain(fields[..index as usize].iter().copied()).filter(|_| !whole.slots.is_empty());
                (fields[index as usize], before.map(|field| self.slot_count(items, field)).sum())
            }
            Step::Pointer | Step::Snapshot => (whole.ty.children()[0], usize::from(!whole.slots.is_empty())),
            Step::Unbox | Step::Index(..) | Step::Element(_) => (whole.ty.children()[0], 0),
            Step::Elements => (
                whole.ty.element().map_or(items.types.intern(TyKind::Str), |it| items.types.intern(TyKind::Slice(it))),
                0,
            ),
            Step::Range(..) | Step::Rest => (whole.ty, 0),
        };
        let count = self.slot_count(items, ty);
        let is_merged = count > 0 && (whole.is_merged || self.shape(items, whole.ty).1);
        let start = whole.slots.start + skipped;
        Part { ty, slots: if is_merged { whole.slots.clone() } else { start..start + count }, is_merged }
    }

    /// The slots of what the references in a slot lead to.
    pub(super) fn behind(&mut self, items: &Items<'a>, ty: Ty<'a>, slot: usize) -> Range<usize> {
        let (count, is_merged) = self.shape(items, ty);
        let mut start = usize::from(matches!(ty.kind(), TyKind::Mut(_) | TyKind::Ref(_)));
        if is_merged || slot < start {
            return start..count;
        }
        for part in parts(items, ty) {
            let count = self.slot_count(items, part);
            if slot < start + count {
                let inner = self.behind(items, part, slot - start);
                return start + inner.start..start + inner.end;
            }
            start += count;
        }
        0..0
    }

    /// For each slot of `generic` with its parameters replaced by `args`: the parameter that it comes from and its
    /// position in that, if it comes from one.
    pub(super) fn provenance(&mut self, items: &Items<'a>, generic: Ty<'a>, args: &[Ty<'a>], into: &mut Vec<Source>) {
        let ty = items.normalised(items.types.substitute(generic, args));
        match (generic.kind(), self.shape(items, ty)) {
            (_, (0, _)) => {}
            (TyKind::Param(param, _), (count, _)) => into.extend((0..count).map(|slot| Source::Param(param, slot))),
            (_, (_, true)) => into.push(Source::Any),
            (kind, _) => {
                into.extend(matches!(kind, TyKind::Mut(_) | TyKind::Ref(_)).then_some(Source::Reference));
                parts(items, generic).into_iter().for_each(|part| self.provenance(items, part, args, into));
            }
        }
    }
}

/// The elements of a `[T]`, or the bytes of a `str`.
pub(super) fn element_of<'a>(items: &Items<'a>, sequence: Ty<'a>) -> Ty<'a> {
    sequence.element().unwrap_or_else(|| items.types.int(IntType::U8))
}

/// A part of a variable.
#[derive(Clone)]
pub(super) struct Part<'a> {
    pub(super) ty: Ty<'a>,
    /// Which of the variable's slots are its own.
    pub(super) slots: Range<usize>,
    /// Whether it shares its one slot with other parts.
    pub(super) is_merged: bool,
}

/// Where in a generic signature a slot comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Param(u32, usize),
    Reference,
    Any,
}
