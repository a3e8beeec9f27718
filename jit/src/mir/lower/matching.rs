//! Arms: their guards and bindings. Each guard and each body is emitted once, however many paths reach it.
//!
//! ```text
//! (a, _) | (_, a) if a > 5 => …        a = x.0; path = 0 ─┐            ┌ no ─▶ by path: next alternative, or on
//!                                      a = x.1; path = 1 ─┴─▶ a > 5 ───┴ yes ─▶ body
//! ```

use std::rc::Rc;

use matchc::{Binding, Leaf, Node, NodeId};
use matchwood_frontend::Binders;
use matchwood_frontend::flow::{CallId, Case, Selection};
use matchwood_frontend::typed::tree::{ExprId, LocalId, PatternKind};
use matchwood_frontend::typed::{IntType, Mutability, Ty, TyKind};
use rustc_hash::FxHashMap;

use super::testing::{Walk, Yield, Yielded};
use super::{Builder, Routine};
use crate::Inspection;
use crate::decisions::{Decision, Row, Site};
use crate::mir::{BlockId, Exit, Instr, Op, Projection, Role};

/// For each variable of an arm: the one that gets its value, how it is bound, and the type of its place.
type Modes<'a> = FxHashMap<LocalId, (LocalId, Option<Mutability>, Ty<'a>)>;

impl<'a> Builder<'_, '_, 'a> {
    /// Emits a decision graph in place of the selection's tests.
    pub(super) fn select(&mut self, selection: &Selection<'a>) {
        let (graph, id) = (self.graph(), selection.site);
        let Some(site) = Site::at(&graph.body, id) else { return };
        let Some(decision) = self.decision(id, &site) else { return };
        let scrutinee = self.place(selection.scrutinee);
        let result = selection.result.map(|(dest, end)| Yield {
            dest: self.own(dest),
            end: self.target(end),
            what: Yielded::Value,
        });
        if let (Inspection::Probes, Some(source), Some(_)) = (self.unit.options.inspection, self.source, decision.id) {
            let layout = self.layout_id(&scrutinee.clone().into());
            self.unit.routine(Routine::Probe(source, id, layout), self.origin);
        }
        let mut walk = Walk::new(&decision, &site, scrutinee, result, graph.body.exprs[id].span);
        let leaves = self.emit_tests(&mut walk, site.rows.len() + usize::from(site.has_else));
        for (arm, leaves) in leaves.iter().enumerate().filter(|(_, leaves)| !leaves.is_empty()) {
            let case = selection.cases.get(arm);
            self.block = self.enter_arm(&mut walk, site.rows.get(arm).zip(case), leaves);
            self.function.blocks[self.block].is_cold = decision.is_cold.get(arm) == Some(&true);
            decision
                .counters
                .iter()
                .for_each(|counters| self.effect(Op::Count(counters.of_arm(arm).as_ptr().expose_provenance()), []));
            case.map(|case| case.body).or(selection.otherwise).into_iter().for_each(|body| self.jump(body));
        }
    }

    /// The graph of one of the function's matches. `None` after an error.
    pub(super) fn decision(&mut self, id: ExprId, site: &Site) -> Option<Rc<Decision<'a>>> {
        let (graph, unit) = (self.graph(), &mut *self.unit);
        let function = unit.program.instance(self.source?).function;
        let decision = unit.decisions.decide(unit.program, function, &graph.body, id, site, unit.options);
        decision.map_err(|error| _ = unit.error.get_or_insert(error)).ok()
    }

    /// Emits the graph from the current block on. Returns the leaves of each arm that something leads to.
    pub(super) fn emit_tests(&mut self, walk: &mut Walk<'_, 'a>, arm_count: usize) -> Vec<Vec<NodeId>> {
        let (graph, mut leaves) = (&walk.decision.graph, vec![Vec::new(); arm_count]);
        walk.blocks[graph.root()] = Some(self.block);
        for (id, node) in graph.nodes().rev() {
            let Some(block) = walk.blocks[id] else { continue };
            self.block = block;
            match node.leaf() {
                Some(leaf) => leaves[leaf.arm.index()].push(id),
                None => self.emit_test(walk, id),
            }
            if let Node::Guard(_, otherwise) = node {
                self.block_of(walk, *otherwise);
            }
        }
        leaves
    }

    /// Takes each of an arm's leaves to the start of its body.
    fn enter_arm(&mut self, walk: &mut Walk<'_, 'a>, arm: Option<(&Row, &Case<'a>)>, leaves: &[NodeId]) -> BlockId {
        let (start, graph) = (self.new_block(), &walk.decision.graph);
        let mut modes = Modes::default();
        if let Some((row, _)) = arm {
            self.graph().body.walk_pattern(row.pattern, &mut |pattern| {
                if let PatternKind::Binding(local, mode, _) = pattern.kind {
                    modes.insert(local, (local, mode, self.substitute(pattern.ty)));
                }
            });
        }
        let guard = arm.and_then(|arm| arm.1.guard);
        let peeks = guard.map_or(&[][..], |guard| guard.peeks);
        // A guard may fail, so it must not move anything out of the scrutinee, nor keep it from being read.
        let binds_twice = peeks.iter().any(|&(real, peek)| {
            let variable = self.variable(real).into();
            let layout = self.layout_of(&variable);
            layout.has_pointer
                || (layout.is_counted && !layout.is_snapshot)
                || self.is_copied(real)
                || self.is_copied(peek)
        });
        let mut first_modes = modes.clone();
        for &(real, peek) in peeks {
            let place =
                if binds_twice { self.local(self.types[peek], Role::Alias).into() } else { self.variable(real) };
            self.variables[peek] = Some(place);
            first_modes.entry(real).and_modify(|mode| mode.0 = peek);
        }
        let (tested, path) =
            (guard.map_or(start, |guard| self.target(guard.start)), self.temporary(self.int_type(IntType::U32)));
        let mut failures = Vec::new();
        for (number, &id) in leaves.iter().enumerate() {
            self.block = self.block_of(walk, id);
            let Some(leaf) = graph.node(id).leaf() else { continue };
            if let Node::Guard(..) = graph.node(id) {
                failures.push(self.edge_block(walk, id, 0));
                self.test_conditions(
                    leaf,
                    arm.map_or(&[], |arm| &arm.1.conditions),
                    failures[failures.len() - 1],
                    walk,
                );
            }
            self.bind(walk, leaf, &first_modes);
            if guard.is_some() {
                let number = self.number(IntType::U32, number as u32);
                self.assign(path, Op::Copy, [number]);
            }
            self.end_and_enter(Exit::Goto(tested), tested);
        }
        let Some(guard) = guard else { return start };
        self.block = self.reserved(guard.passed);
        let passes: Vec<BlockId> = leaves.iter().map(|_| if binds_twice { self.new_block() } else { start }).collect();
        self.select_block(path, leaves.len(), &passes);
        for (leaf, block) in leaves.iter().filter_map(|&id| graph.node(id).leaf()).zip(passes).filter(|_| binds_twice) {
            self.block = block;
            self.bind(walk, leaf, &modes);
            self.end_and_enter(Exit::Goto(start), start);
        }
        self.block = self.reserved(guard.failed);
        self.select_block(path, leaves.len(), &failures);
        start
    }

    /// Calls the `eq` of each unit struct that the alternative names.
    fn test_conditions(&mut self, leaf: &Leaf, calls: &[CallId], otherwise: BlockId, walk: &Walk<'_, 'a>) {
        for binding in &leaf.bindings {
            if let Binders::CustomEq(function) = binding.binder.into()
                && let Some(&call) = calls.iter().find(|&&call| self.graph().callees[call].function == function)
            {
                let unit = self.local(walk.decision.graph.places().ty(binding.place), Role::Value);
                let is_equal = self.temporary(self.intern(TyKind::Bool));
                self.call_site(Some(is_equal), call, [unit.into(), unit.into()].into(), walk.span);
                self.require(is_equal, otherwise);
            }
        }
    }

    fn bind_alternatives(&mut self, mut walk: Walk<'_, 'a>, count: usize, modes: &Modes<'a>) {
        let (end, graph) = (self.new_block(), &walk.decision.graph);
        for id in self.emit_tests(&mut walk, count).concat() {
            self.block = self.block_of(&mut walk, id);
            graph.node(id).leaf().into_iter().for_each(|leaf| self.bind(&walk, leaf, modes));
            self.end_and_enter(Exit::Goto(end), end);
        }
        self.block = end;
    }

    fn bind(&mut self, walk: &Walk<'_, 'a>, leaf: &Leaf, modes: &Modes<'a>) {
        let has_pointers = modes.values().any(|mode| mode.1 == Some(Mutability::Mutable));
        let mut copies = Instr::new(None, Op::Copy, []);
        for &Binding { binder, place: id } in &leaf.bindings {
            let local = match binder.into() {
                Binders::Local(local) => local,
                Binders::CustomEq(_) => continue,
                Binders::Alternatives(pattern) => {
                    let ((site, part), place) = (&walk.decision.parts[&pattern], self.place_in(walk, id, false));
                    self.bind_alternatives(Walk::new(part, site, place, None, walk.span), site.rows.len(), modes);
                    continue;
                }
            };
            let (local, mode, ty) = modes[&local];
            let (dest, mut place) = (self.own(local), self.place_in(walk, id, false));
            let is_rest = matches!(place.path.last(), Some(Projection::Window(..))) && walk.is_rest(id);
            let declared = self.types[local];
            let own = if mode == Some(Mutability::Shared) || ty.is_view() {
                declared.target().unwrap_or(declared)
            } else {
                declared
            };
            match (mode, ty.without_refs().element()) {
                (Some(Mutability::Mutable), _) => {
                    self.lend(dest, place, ty);
                    continue;
                }
                _ if own != ty && matches!(ty.kind(), TyKind::Union(_)) => {
                    self.convert_union(dest, &place, ty, own);
                    continue;
                }
                (_, Some(element)) if is_rest && matches!(ty.kind(), TyKind::Array(..)) => {
                    place = self.copied_elements(place, element, walk.span)
                }
                // A shared view must not be taken of a buffer that a `&mut` points into.
                _ if self.is_copied(local) || (has_pointers && ty.is_view() && !self.is_mutable_view(&place)) => {
                    place = self.detached(place, ty, walk.span)
                }
                _ => {}
            }
            copies.dests.push(dest);
            copies.args.push(self.readable(place, ty).into());
        }
        // All at once, so that the parts of a dying value move out of it together.
        if !copies.dests.is_empty() {
            self.emit(copies);
        }
    }
}
