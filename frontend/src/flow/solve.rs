//! Runs the events to a fixed point, and reports what can go wrong on some path.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;

use super::{Access, AccessId, AccessKind, BlockId, Event, Graph, Holder, Step};
use crate::types::Mutability;
use crate::types::tree::{Body, LocalId};
use crate::{Diagnostic, Source, Span};

/// What may be true at a point. Paths meet by union.
#[derive(Clone, Default)]
struct State {
    loans: BTreeSet<(Holder, AccessId)>,
    /// Each spoilt holder, with the access that spoilt it and the loan that it conflicted with.
    spoilt: BTreeMap<Holder, (AccessId, AccessId)>,
    /// Of the variables that were declared without a value, those that may still lack one, and those that
    /// may have one.
    unset: BTreeSet<Holder>,
    set: BTreeSet<Holder>,
}

struct Solver<'s, 'a> {
    graph: &'s Graph,
    body: &'s Body<'a>,
    source: &'s Source,
    /// By the offset of the mistake, so that each is reported once.
    errors: BTreeMap<u32, Diagnostic>,
}

pub(super) fn solve(graph: &Graph, body: &Body<'_>, source: &Source) -> Vec<Diagnostic> {
    let mut solver = Solver { graph, body, source, errors: BTreeMap::new() };
    let mut entries: IndexVec<BlockId, Option<State>> = graph.blocks.iter().map(|_| None).collect();
    entries[0] = Some(State::default());
    let mut pending = BTreeSet::from([BlockId::new(0)]);
    while let Some(id) = pending.pop_first() {
        let mut state = entries[id].clone().unwrap_or_default();
        graph.blocks[id].events.iter().for_each(|event| solver.apply(event, &mut state));
        for &next in &graph.blocks[id].next {
            let before = entries[next].as_ref().map(State::size);
            let entry = entries[next].get_or_insert_default();
            entry.absorb(&state);
            pending.extend((before != Some(entry.size())).then_some(next));
        }
    }
    solver.errors.into_values().collect()
}

impl State {
    fn size(&self) -> usize {
        self.loans.len() + self.spoilt.len() + self.unset.len() + self.set.len()
    }

    fn absorb(&mut self, other: &Self) {
        self.loans.extend(&other.loans);
        for (&holder, &cause) in &other.spoilt {
            self.spoilt.entry(holder).or_insert(cause);
        }
        self.unset.extend(&other.unset);
        self.set.extend(&other.set);
    }

    fn loans_of(&self, holder: Holder) -> impl Iterator<Item = AccessId> {
        self.loans.range((holder, AccessId::new(0))..(holder + 1, AccessId::new(0))).map(|entry| entry.1)
    }

    fn drop_loans(&mut self, holder: Holder) {
        for loan in self.loans_of(holder).collect::<Vec<_>>() {
            self.loans.remove(&(holder, loan));
        }
        self.spoilt.remove(&holder);
    }
}

impl Solver<'_, '_> {
    fn apply(&mut self, event: &Event, state: &mut State) {
        match *event {
            Event::Access(id) => self.access(id, state),
            Event::Hold { holder, loan, ref sources } => {
                let loans: Vec<AccessId> =
                    sources.iter().flat_map(|&source| state.loans_of(source)).chain(loan).collect();
                state.drop_loans(holder);
                state.loans.extend(loans.into_iter().map(|loan| (holder, loan)));
            }
            Event::Use(holder, span) => {
                if let Some(&(access, loan)) = state.spoilt.get(&holder) {
                    self.conflict(&self.graph.accesses[access], &self.graph.accesses[loan], span);
                }
            }
            Event::Declare(local) => state.unset.extend([Holder::from(local)]),
            Event::Forget(holder) => {
                state.drop_loans(holder);
                state.unset.remove(&holder);
                state.set.remove(&holder);
            }
        }
    }

    fn access(&mut self, id: AccessId, state: &mut State) {
        let Access { path, kind, span } = &self.graph.accesses[id];
        let replaces_root = path.steps.is_empty() && matches!(kind, AccessKind::Assign | AccessKind::Renew);
        // What was lent through a pointer outlives the variable that held the pointer.
        state.loans.retain(|&(holder, loan)| {
            let lent = &self.graph.accesses[loan].path;
            let is_detached = replaces_root && lent.root == path.root && lent.steps.contains(&Step::Pointer);
            if !is_detached && holder != path.root && lent.overlaps(path) {
                state.spoilt.entry(holder).or_insert((id, loan));
            }
            !is_detached
        });
        let Some(local) = self
            .body
            .locals
            .raw
            .get(path.root.index())
            .filter(|_| !matches!(kind, AccessKind::Renew | AccessKind::Handle))
        else {
            return;
        };
        let problem = match (replaces_root, state.unset.contains(&path.root), state.set.contains(&path.root)) {
            (false, true, _) => Some("is used before it is certain to have a value"),
            (true, _, true) if local.mutability == Mutability::Shared => {
                Some("is given a second value, but is not declared as mutable")
            }
            _ => None,
        };
        if let Some(problem) = problem {
            let error = Diagnostic::error(*span, format!("{} {problem}", self.name(path.root)));
            self.errors.entry(local.span.start).or_insert(error.also(local.span, "declared here"));
        }
        if replaces_root && state.unset.remove(&path.root) {
            state.set.insert(path.root);
        }
    }

    fn name(&self, holder: Holder) -> String {
        let name = self.body.locals.get(LocalId::new(holder.index())).and_then(|local| local.name);
        name.map_or("this value".to_owned(), |name| format!("`{name}`"))
    }

    fn conflict(&mut self, access: &Access, loan: &Access, used: Span) {
        let name = self.name(access.path.root);
        let message = match access.kind {
            AccessKind::Read => format!("cannot use {name} while a `&mut` into it is still to be used"),
            AccessKind::Renew => format!("{name} does not live long enough: a `&mut` into it is still to be used"),
            _ => format!("cannot change {name} while a `&mut` into it is still to be used"),
        };
        let lent = self.source.snippet(loan.span).chars().take(40).collect::<String>();
        let error = Diagnostic::error(access.span, message)
            .also(loan.span, format!("`{lent}` takes the `&mut`"))
            .also(used, "it is used here, afterwards");
        self.errors.entry(access.span.start).or_insert(error);
    }
}
