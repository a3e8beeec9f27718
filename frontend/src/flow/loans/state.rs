//! What may be true at a point of a function. Paths meet by union.

use std::collections::{BTreeMap, BTreeSet};

use smallvec::SmallVec;

use super::{Port, ViewSite};
use crate::Span;
use crate::flow::{Step, Watcher};
use crate::typed::tree::LocalId;

index_vec::define_index_type! {
    pub(super) struct LoanId = u32;
}
index_vec::define_index_type! {
    pub(super) struct AccessId = u32;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Path<'a> {
    pub(super) variable: LocalId,
    pub(super) steps: &'a [Step],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Loan<'a> {
    pub(super) of: Lent<'a>,
    pub(super) kind: LoanKind<'a>,
    pub(super) span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Lent<'a> {
    Place(Path<'a>),
    /// Whatever the caller had in this slot.
    Given(Port),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum LoanKind<'a> {
    Mutable,
    /// A `&` of something that holds a `&mut`.
    Shared,
    Watched(Watcher),
    /// A view of a `&mut [T]`. A conflict is no error: the view becomes a copy.
    View(ViewSite<'a>),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Access<'a> {
    pub(super) path: Path<'a>,
    pub(super) kind: AccessKind,
    pub(super) span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum AccessKind {
    /// Only the way to the place is followed.
    Reach,
    Read,
    /// The place is lent to something that may change it.
    Change,
    Move,
    /// The place gets a new value.
    Assign,
    /// The variable is bound afresh, or goes out of scope.
    Renew,
    /// `let x;`
    Declare,
}

/// Something that can hold loans.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Holder {
    Slot(LocalId, usize),
    /// All the views in a variable.
    Views(LocalId),
    /// A slot of the caller's, behind a `&mut` parameter.
    Caller(Port),
    /// The views that have been stored there.
    CallerViews,
    /// An operand that has been read, at this depth of effect arms, and is still to be used.
    Operand(usize),
}

/// A sorted set.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Loans(pub(super) SmallVec<[LoanId; 4]>);

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Held {
    pub(super) loans: Loans,
    /// The loans that an access has conflicted with.
    pub(super) spoilt: SmallVec<[(LoanId, AccessId); 1]>,
}

#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct State {
    pub(super) holders: BTreeMap<Holder, Held>,
    /// The moves and declarations that have left a place without a value.
    pub(super) emptied: BTreeSet<AccessId>,
    /// The variables that were declared without a value, and may have got their one value.
    pub(super) assigned: BTreeSet<LocalId>,
}

/// The loans of a value.
#[derive(Clone, Default)]
pub(super) struct Carried {
    pub(super) slots: SmallVec<[Loans; 2]>,
    pub(super) views: Loans,
}

impl Loans {
    pub(super) fn iter(&self) -> impl Iterator<Item = LoanId> + '_ {
        self.0.iter().copied()
    }

    /// Returns whether any was new.
    pub(super) fn add(&mut self, more: impl IntoIterator<Item = LoanId>) -> bool {
        let before = self.0.len();
        for loan in more {
            if let Err(at) = self.0.binary_search(&loan) {
                self.0.insert(at, loan);
            }
        }
        self.0.len() > before
    }
}

impl FromIterator<LoanId> for Loans {
    fn from_iter<I: IntoIterator<Item = LoanId>>(all: I) -> Self {
        let mut loans = Self::default();
        loans.add(all);
        loans
    }
}

impl Held {
    /// Returns whether that is news.
    pub(super) fn spoil(&mut self, loan: LoanId, by: AccessId) -> bool {
        let is_new = self.spoilt.iter().all(|known| known.0 != loan);
        self.spoilt.extend(is_new.then_some((loan, by)));
        is_new
    }
}

impl Carried {
    pub(super) fn all(&self) -> impl Iterator<Item = LoanId> + '_ {
        self.slots.iter().flat_map(Loans::iter)
    }

    /// The same loans in so many slots. If they do not correspond, each gets them all.
    pub(super) fn fitted(mut self, count: usize) -> Self {
        if self.slots.len() != count {
            self.slots = SmallVec::from_elem(self.all().collect(), count);
        }
        self
    }
}

impl State {
    pub(super) fn loans(&self, holder: Holder) -> Loans {
        self.holders.get(&holder).map(|held| held.loans.clone()).unwrap_or_default()
    }

    pub(super) fn give(&mut self, holder: Holder, loans: &Loans) {
        if !loans.0.is_empty() {
            self.holders.entry(holder).or_default().loans.add(loans.iter());
        }
    }

    /// Returns whether anything was new.
    pub(super) fn absorb(&mut self, other: &Self) -> bool {
        let before = self.emptied.len() + self.assigned.len();
        self.emptied.extend(&other.emptied);
        self.assigned.extend(&other.assigned);
        let mut has_grown = self.emptied.len() + self.assigned.len() > before;
        for (&holder, theirs) in &other.holders {
            let ours = self.holders.entry(holder).or_default();
            has_grown |= ours.loans.add(theirs.loans.iter());
            theirs.spoilt.iter().for_each(|&(loan, by)| has_grown |= ours.spoil(loan, by));
        }
        has_grown
    }
}

impl Path<'_> {
    pub(super) fn overlaps(self, other: Self) -> bool {
        if self.variable != other.variable {
            return false;
        }
        for pair in self.steps.iter().zip(other.steps) {
            match pair {
                (Step::Field(v, a), Step::Field(w, b)) if v == w && a != b => return false,
                (Step::Element(Some(a)), Step::Element(Some(b))) if a != b => return false,
                (Step::Index(..) | Step::Element(_), Step::Index(..) | Step::Element(_)) => {}
                (Step::Range(..) | Step::Rest, _) => return true,
                (a, b) if a != b => return true,
                _ => {}
            }
        }
        true
    }

    /// Whether it goes on from `outer` through a reference, and so names memory that `outer` does not own.
    pub(super) fn leaves(self, outer: Self) -> bool {
        self.steps
            .get(outer.steps.len()..)
            .is_some_and(|rest| rest.iter().any(|step| matches!(step, Step::Pointer | Step::Snapshot)))
    }

    /// Whether it names one place, and `other` is certainly that or a part of it.
    pub(super) fn covers(self, other: Self) -> bool {
        let is_definite = |step: &Step| {
            matches!(step, Step::Field(..) | Step::Unbox | Step::Pointer | Step::Elements | Step::Element(Some(_)))
        };
        self.variable == other.variable && other.steps.starts_with(self.steps) && self.steps.iter().all(is_definite)
    }
}
