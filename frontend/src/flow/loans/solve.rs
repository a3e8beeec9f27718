//! Runs an instance's graph to a fixed point.

use std::collections::{BTreeMap, BTreeSet};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::places::path_of;
use super::state::{Access, AccessKind, Carried, Holder, Lent, Loan, LoanKind, Path, State};
use super::{Port, Summary, ViewSite};
use crate::flow::contents::{Contents, Holds};
use crate::flow::{
    Binding, BlockId, Exit, Graph, HandlingId, Instance, InstanceId, Instances, Op, Place, Role, Statement,
};
use crate::typed::tree::LocalId;
use crate::typed::{Mutability, Ty};
use crate::{Diagnostic, FxIndexMap, FxIndexSet, Items, Span};

/// How often effect arms are run, in one function. Each call runs all those around it, and so do their own calls.
const MOST_ARM_RUNS: usize = 200_000;

pub(super) struct Solver<'s, 'a> {
    pub(super) items: &'s Items<'a>,
    pub(super) contents: &'s mut Contents<'a>,
    pub(super) instances: &'s IndexVec<InstanceId, Instance<'a>>,
    pub(super) id: InstanceId,
    pub(super) graph: &'s Graph<'a>,
    pub(super) types: &'s IndexVec<LocalId, Ty<'a>>,
    pub(super) loans: FxIndexSet<Loan<'a>>,
    pub(super) accesses: FxIndexSet<Access<'a>>,
    /// How many effect arms are being run, one inside another.
    pub(super) depth: usize,
    /// What each handler was last run with, and what came of it.
    arm_runs: FxHashMap<BlockId, (State, Outcome)>,
    arm_run_count: usize,
    pub(super) copies: Vec<ViewSite<'a>>,
    /// By the offset of the mistake, so that each is reported once.
    pub(super) errors: BTreeMap<u32, Diagnostic>,
    summary: Summary<'a>,
}

pub(super) struct Solved<'a> {
    pub(super) summary: Summary<'a>,
    pub(super) copies: Vec<ViewSite<'a>>,
    pub(super) errors: Vec<Diagnostic>,
}

/// How the blocks of a function, or of an effect arm, can be left.
#[derive(Clone, Default)]
pub(super) struct Outcome {
    resumed: Option<State>,
    abandoned: Vec<(BlockId, State)>,
}

pub(super) fn solve<'a>(
    items: &Items<'a>,
    instances: &mut Instances<'a>,
    id: InstanceId,
    graph: &Graph<'a>,
) -> Solved<'a> {
    let Instances { all, contents, .. } = instances;
    let mut solver = Solver {
        items,
        contents,
        instances: all,
        id,
        graph,
        types: &all[id].types,
        loans: FxIndexSet::default(),
        accesses: FxIndexSet::default(),
        depth: 0,
        arm_runs: FxHashMap::default(),
        arm_run_count: 0,
        copies: Vec::new(),
        errors: BTreeMap::new(),
        summary: (*all[id].summary).clone(),
    };
    let mut state = State::default();
    for (param, &variable) in graph.params.iter().enumerate() {
        for slot in 0..solver.contents.slot_count(items, solver.types[variable]) {
            let loan =
                solver.loan(Lent::Given(Port { param, slot }), LoanKind::Mutable, graph.variables[variable].span);
            state.give(Holder::Slot(variable, slot), &[loan].into_iter().collect());
        }
    }
    solver.run(Graph::ENTRY, state);
    Solved { summary: solver.summary, copies: solver.copies, errors: solver.errors.into_values().collect() }
}

impl<'a> Solver<'_, 'a> {
    pub(super) fn substitute(&self, ty: Ty<'a>) -> Ty<'a> {
        self.items.normalised(self.items.types.substitute(ty, self.instances[self.id].args))
    }

    pub(super) fn whole(&self, variable: LocalId) -> Place<'a> {
        Place { variable, steps: &[], ty: self.graph.variables[variable].ty, span: self.graph.variables[variable].span }
    }

    fn run(&mut self, start: BlockId, state: State) -> Outcome {
        let (graph, mut outcome) = (self.graph, Outcome::default());
        let arm = graph.blocks[start].arm;
        let mut entries: FxHashMap<BlockId, State> = [(start, state)].into_iter().collect();
        let mut pending = BTreeSet::from([start]);
        while let Some(id) = pending.pop_first() {
            let (block, mut state, mut jumps) = (&graph.blocks[id], entries[&id].clone(), Outcome::default());
            block.statements.iter().for_each(|it| self.apply(&mut state, it, block.handling, &mut jumps));
            let targets = match block.exit {
                Exit::Goto(next) => vec![next],
                Exit::Either(targets) => targets.to_vec(),
                Exit::Branch(condition, targets) => {
                    self.read(&mut state, condition, None);
                    targets.to_vec()
                }
                Exit::Select(id) => vec![graph.selections[id].tests],
                Exit::Handle(id) => vec![graph.handlings[id].scrutinee],
                Exit::Abandon(id, exit) => vec![graph.handlings[id].exits[exit].1],
                Exit::Resume(value) => {
                    let views = value.map(|value| self.read(&mut state, value, None).views).unwrap_or_default();
                    self.copy_views(&views);
                    self.end_arm(&mut state, arm);
                    outcome.resumed.get_or_insert_default().absorb(&state);
                    Vec::new()
                }
                Exit::Return => {
                    self.finish(&mut state);
                    Vec::new()
                }
                Exit::Unreachable => Vec::new(),
            };
            let jumps = jumps.abandoned.iter().map(|jump| (jump.0, &jump.1));
            for (next, state) in targets.into_iter().map(|next| (next, &state)).chain(jumps) {
                if graph.blocks[next].arm != arm {
                    let mut state = state.clone();
                    self.end_arm(&mut state, arm);
                    outcome.abandon(next, &state);
                } else if !entries.contains_key(&next) | entries.entry(next).or_default().absorb(state) {
                    pending.insert(next);
                }
            }
        }
        outcome
    }

    fn apply(
        &mut self,
        state: &mut State,
        statement: &Statement<'a>,
        handling: Option<HandlingId>,
        jumps: &mut Outcome,
    ) {
        let span = statement.span;
        match statement.op {
            Op::Compute(dest, computation, operands) => {
                self.compute(state, (dest, computation, operands), handling, jumps, span)
            }
            Op::Lend(dest, place) => {
                let pointer = self.lend(state, place, span);
                self.write(state, self.whole(dest), AccessKind::Renew, pointer, span);
            }
            Op::Store(place, value) => {
                let value = self.read(state, value, None);
                self.write(state, place, AccessKind::Assign, value, span);
                if self.graph.variables[place.variable].role == Role::Deferred
                    && place.steps.is_empty()
                    && !state.assigned.insert(place.variable)
                {
                    self.report_variable(
                        place.variable,
                        span,
                        "is given a second value, but is not declared as mutable",
                    );
                }
            }
            Op::Update(_, place, value) => {
                self.read(state, value, None);
                self.touch(state, place, AccessKind::Change, span);
            }
            Op::Reach(place) => _ = self.touch(state, place, AccessKind::Reach, span),
            Op::Inspect(place) => _ = self.touch(state, place, AccessKind::Read, span),
            Op::Bind(bindings) => self.bind(state, bindings),
            Op::Declare(variable) => self.renew(state, variable, AccessKind::Declare, span),
            Op::End(variable) => self.renew(state, variable, AccessKind::Renew, span),
            Op::Forget(variable) => self.forget(state, variable),
            Op::Watch(watch, place, watcher) => {
                let located = self.locate(path_of(place));
                let loans = self.borrow(state, place, &located, LoanKind::Watched(watcher)).slots.swap_remove(0);
                self.clear(state, watch);
                state.give(Holder::Slot(watch, 0), &loans);
            }
            Op::Keep(watch) => self.use_holder(state, Holder::Slot(watch, 0), span),
            Op::Round | Op::Unhandle(_) => {}
        }
    }

    /// Nothing will name the temporary again, so the loans that go through its references can conflict with nothing.
    fn forget(&mut self, state: &mut State, variable: LocalId) {
        self.clear(state, variable);
        let whole = Path { variable, steps: &[] };
        state.emptied.retain(|cause| self.accesses[cause.index()].path.variable != variable);
        for held in state.holders.values_mut() {
            held.loans.0.retain(|loan| !matches!(self.loans[loan.index()].of, Lent::Place(path) if whole.covers(path) && path.leaves(whole)));
        }
    }

    /// The parts of one pattern are disjoint, so no binding spoils another.
    fn bind(&mut self, state: &mut State, bindings: &[Binding<'a>]) {
        let (mut values, mut moved): (FxIndexMap<LocalId, Carried>, Vec<Place<'a>>) = Default::default();
        for &Binding { variable, place, mode, within } in bindings {
            let count = self.contents.slot_count(self.items, self.types[variable]);
            let value = match (self.graph.variables[variable].role, mode) {
                (_, Some(Mutability::Shared)) => self.snapshot(state, place, Some(variable)),
                (Role::Peek(_), _) => {
                    let located = self.touch(state, place, AccessKind::Read, place.span);
                    self.borrow(state, place, &located, LoanKind::Shared).fitted(1)
                }
                (_, Some(Mutability::Mutable)) => self.lend(state, place, place.span),
                (_, None) => {
                    let (value, moves) = self.value(state, place);
                    moved.extend(moves.then_some(place));
                    value
                }
            };
            let all = values.entry(variable).or_insert_with(|| Carried::default().fitted(count));
            all.views.add(value.views.iter());
            all.slots.iter_mut().zip(value.fitted(count).slots).for_each(|(all, own)| _ = all.add(own.iter()));
            let mut is_exclusive =
                |variable: LocalId| self.contents.holds(self.items, self.types[variable]).contains(Holds::OWN_POINTER);
            if let Some(outer) = within
                && (is_exclusive(variable) || (is_exclusive(outer) && !self.types[variable].is_scalar()))
            {
                self.report_two_names(outer, place.span);
            }
        }
        let mut done: Vec<Path<'a>> = Vec::new();
        for place in moved {
            // Alternatives may name one part twice.
            if done.iter().all(|path| !path.overlaps(path_of(place))) {
                self.access(state, path_of(place), AccessKind::Move, place.span);
            } else {
                state.emptied.insert(self.access_id(path_of(place), AccessKind::Move, place.span));
            }
            done.push(path_of(place));
        }
        for (variable, value) in values {
            self.write(state, self.whole(variable), AccessKind::Renew, value, self.graph.variables[variable].span);
        }
    }

    /// Any of the enclosing effect arms may run now, any number of times, and come back or not.
    pub(super) fn run_handlers(
        &mut self,
        state: &mut State,
        innermost: Option<HandlingId>,
        jumps: &mut Outcome,
        span: Span,
    ) {
        let graph = self.graph;
        let enclosing = || {
            std::iter::successors(innermost, |&id| graph.handlings[id].outer)
                .flat_map(|id| &graph.handlings[id].handlers)
        };
        let mut is_unsettled = true;
        while std::mem::take(&mut is_unsettled) {
            for handler in enclosing() {
                if self.arm_runs.get(&handler.start).is_none_or(|run| run.0 != *state) {
                    self.arm_run_count += 1;
                    if self.arm_run_count > MOST_ARM_RUNS {
                        return self.report(Diagnostic::error(
                            span,
                            "these effect arms are nested too intricately to be checked",
                        ));
                    }
                    let (arguments, mut entry) = (handler.arguments, state.clone());
                    // A `&mut` among the arguments is good only while the arm runs.
                    let lender = self.loan(Lent::Place(path_of(arguments)), LoanKind::Shared, arguments.span);
                    for slot in 0..self.contents.slot_count(self.items, self.types[arguments.variable]) {
                        entry.give(Holder::Slot(arguments.variable, slot), &[lender].into_iter().collect());
                    }
                    self.depth += 1;
                    let outcome = self.run(handler.start, entry);
                    self.depth -= 1;
                    self.arm_runs.insert(handler.start, (state.clone(), outcome));
                }
                let outcome = &self.arm_runs[&handler.start].1;
                outcome.abandoned.iter().for_each(|(block, state)| jumps.abandon(*block, state));
                is_unsettled |= outcome.resumed.as_ref().is_some_and(|resumed| state.absorb(resumed));
            }
        }
    }

    /// An effect arm has a frame of its own, so even its temporaries end with it.
    fn end_arm(&mut self, state: &mut State, arm: Option<HandlingId>) {
        let Some(handling) = arm.map(|arm| &self.graph.handlings[arm]) else { return };
        let brace = Span { start: handling.span.end.saturating_sub(1), end: handling.span.end };
        state.holders.remove(&Holder::Operand(self.depth));
        handling.own.iter().for_each(|&variable| self.clear(state, variable));
        for held in state.holders.values_mut() {
            let is_given =
                |loan: &Loan<'a>| handling.handlers.iter().any(|it| loan.of == Lent::Place(path_of(it.arguments)));
            for loan in held.loans.clone().iter().filter(|loan| is_given(&self.loans[loan.index()])).collect::<Vec<_>>()
            {
                held.spoil(loan, self.access_id(path_of(handling.handlers[0].arguments), AccessKind::Renew, brace));
            }
        }
        handling.own.iter().for_each(|&variable| self.renew(state, variable, AccessKind::Renew, brace));
    }

    /// What the caller gets must have no loan of the function's own variables.
    fn finish(&mut self, state: &mut State) {
        let (result, span) = (self.graph.result, self.graph.variables[self.graph.result].span);
        let brace = Span { start: span.end.saturating_sub(1), end: span.end };
        for (&holder, held) in &state.holders {
            let is_kept = match holder {
                Holder::Slot(variable, _) | Holder::Views(variable) => variable == result,
                Holder::Caller(_) | Holder::CallerViews => true,
                Holder::Operand(_) => false,
            };
            if !is_kept {
                continue;
            }
            self.use_holder(state, holder, brace);
            for id in held.loans.iter() {
                match (self.loans[id.index()], holder) {
                    (Loan { of: Lent::Given(_), kind: LoanKind::View(site), .. }, _)
                        if !self.summary.views.contains(&site) =>
                    {
                        self.summary.views.push(site)
                    }
                    (Loan { kind: LoanKind::View(_), .. }, _) => {}
                    (Loan { of: Lent::Given(from), .. }, Holder::Slot(_, slot)) => {
                        _ = self.summary.results.insert((slot, from))
                    }
                    (Loan { of: Lent::Given(from), .. }, Holder::Caller(to)) if to != from => {
                        _ = self.summary.stores.insert((to, from))
                    }
                    (Loan { of: Lent::Place(path), kind: LoanKind::Mutable, .. }, _)
                        if !path.leaves(Path { steps: &[], ..path }) =>
                    {
                        let end = self.access_id(Path { steps: &[], ..path }, AccessKind::Renew, brace);
                        self.report_conflict(id, end, brace);
                    }
                    _ => {}
                }
            }
        }
    }
}

impl Outcome {
    fn abandon(&mut self, block: BlockId, state: &State) {
        match self.abandoned.iter_mut().find(|jump| jump.0 == block) {
            Some(jump) => _ = jump.1.absorb(state),
            None => self.abandoned.push((block, state.clone())),
        }
    }
}
