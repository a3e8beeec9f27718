//! The checks that follow the flow of control: exclusivity of `&mut`, initialisation and mutability.
//!
//! A body becomes a graph of [`Event`]s. Taking `&mut place` makes a loan, which passes to whatever holds the
//! pointer. Any other access to that place *spoils* the holders, and using a spoilt holder is the error:
//!
//! ```text
//! let item = &mut list[0];      item holds the loan of `list`
//! list.push(1);                 spoils item                        ◀─ reported here
//! *item = 2;                    uses item
//! ```
//!
//! This is the check that memory safety rests on. Snapshots (`&`) need none.

mod events;
mod patterns;
mod solve;

use index_vec::IndexVec;
use smallvec::SmallVec;

use crate::types::tree::{Body, LocalId};
use crate::{Program, Span};

pub(crate) fn check<'a>(program: &mut Program<'a>, body: &Body<'a>) {
    let (graph, mut diagnostics) = events::collect(program, body);
    diagnostics.extend(solve::solve(&graph, body, program.source));
    program.diagnostics.extend(diagnostics);
}

index_vec::define_index_type! {
    struct BlockId = u32;
}

index_vec::define_index_type! {
    struct AccessId = u32;
}

index_vec::define_index_type! {
    /// A variable, by its own index, or a temporary value, by a later one.
    struct Holder = u32;
}

#[derive(Default)]
struct Graph {
    blocks: IndexVec<BlockId, Block>,
    accesses: IndexVec<AccessId, Access>,
}

#[derive(Default)]
struct Block {
    events: Vec<Event>,
    next: Vec<BlockId>,
}

#[derive(Clone)]
enum Event {
    Access(AccessId),
    /// A holder gets a new value: it now holds the given loan and those of the sources, and nothing else.
    Hold {
        holder: Holder,
        loan: Option<AccessId>,
        sources: SmallVec<[Holder; 2]>,
    },
    Use(Holder, Span),
    /// `let x;`
    Declare(LocalId),
    /// The holder, or the variable, is gone.
    Forget(Holder),
}

#[derive(Clone)]
struct Access {
    path: Path,
    kind: AccessKind,
    span: Span,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum AccessKind {
    Read,
    /// The place gets a new value.
    Assign,
    /// The place is changed, or lent to something that may change it.
    Change,
    /// The variable is bound afresh, or goes out of scope.
    Renew,
    /// An effect arm may change the place.
    Handle,
}

/// A place, as far as the check tells places apart: all the elements of a sequence are one.
#[derive(Clone, PartialEq, Eq)]
struct Path {
    root: Holder,
    steps: SmallVec<[Step; 4]>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Field(usize, usize),
    /// Through a `&mut`.
    Pointer,
    /// Through a `&`, behind which nothing can be changed.
    Snapshot,
    Element,
}

impl Path {
    fn of(root: Holder) -> Self {
        Self { root, steps: SmallVec::new() }
    }

    fn then(&self, step: Step) -> Self {
        let mut path = self.clone();
        path.steps.push(step);
        path
    }

    fn overlaps(&self, other: &Self) -> bool {
        let pairs = self.steps.iter().zip(&other.steps).take_while(|(step, _)| **step != Step::Element);
        self.root == other.root
            && !pairs.into_iter().any(|pair| matches!(pair, (Step::Field(v, a), Step::Field(w, b)) if v == w && a != b))
    }
}

impl From<LocalId> for Holder {
    fn from(local: LocalId) -> Self {
        Self::from_raw(local.raw())
    }
}
