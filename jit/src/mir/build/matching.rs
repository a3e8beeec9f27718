//! Arms: their guards and bindings. Each guard and each body is emitted once, however many paths reach it.
//!
//! ```text
//! (a, _) | (_, a) if a > 5 => …        a = x.0; path = 0 ─┐            ┌ no ─▶ by path: next alternative, or on
//!                                      a = x.1; path = 1 ─┴─▶ a > 5 ───┴ yes ─▶ body
//! ```

use std::rc::Rc;

use matchc::{Binding, Leaf, Node, NodeId};
use matchwood_frontend::Binders;
use matchwood_frontend::types::tree::{ExprId, ExprKind, LocalId, Match, PatternKind};
use matchwood_frontend::types::{IntType, Mutability, Ty, TyKind};
use rustc_hash::FxHashMap;

use super::Builder;
use super::testing::Walk;
use crate::decisions::{Decision, Row, Site};
use crate::mir::{BlockId, Exit, Instr, Local, Op, Operand, Place, Projection, Role};

/// How each variable of an arm is bound, and the type of the place that it is bound to.
type Modes<'a> = FxHashMap<LocalId, (Option<Mutability>, Ty<'a>)>;

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn match_expr(&mut self, dest: Local, id: ExprId, found: &Match<'a>) {
        let end = self.new_block();
        let scrutinee = if found.handlers.is_empty() {
            self.scrutinee(found.scrutinee)
        } else {
            self.handled_scrutinee(dest, id, found, end)
        };
        for (arm, start) in found.arms.iter().zip(self.decide(id, scrutinee, Some((dest, end)))) {
            if let Some(start) = start {
                self.block = start;
                self.into(dest, arm.body);
                self.end_and_enter(Exit::Goto(end), end);
            }
        }
        self.block = end;
    }

    /// Matches the pattern of a `let`. Goes on with its variables bound, or to `otherwise`.
    pub(super) fn test(&mut self, id: ExprId, otherwise: BlockId) {
        let scrutinee = Site::at(&self.body, id).map(|site| self.scrutinee(site.scrutinee));
        let starts = scrutinee.map(|scrutinee| self.decide(id, scrutinee, None)).unwrap_or_default();
        starts
            .get(1)
            .copied()
            .flatten()
            .into_iter()
            .for_each(|start| self.function.blocks[start].exit = Exit::Goto(otherwise));
        self.block = starts.first().copied().flatten().unwrap_or_else(|| self.new_block());
    }

    /// No guard can change the scrutinee, so a snapshot of a place is as good as the place.
    fn scrutinee(&mut self, id: ExprId) -> Place {
        match self.body.exprs[id].kind {
            ExprKind::Borrow(place) if self.root_variable(place).is_some() => self.place(place),
            _ => self.place(id),
        }
    }

    /// Emits the decision. Returns the block in which each arm starts, if anything reaches it. Given a
    /// `result`, a table may put a constant arm's value in that variable and go straight to that block.
    fn decide(&mut self, id: ExprId, scrutinee: Place, result: Option<(Local, BlockId)>) -> Vec<Option<BlockId>> {
        let (Some(site), Some((function, _))) = (Site::at(&self.body, id), self.source) else { return Vec::new() };
        let decision: Rc<Decision<'a>> =
            match self.unit.decisions.decide(self.unit.program, function, &self.body, id, &site, self.unit.options) {
                Ok(decision) => decision,
                Err(error) => {
                    self.unit.error.get_or_insert(error);
                    return Vec::new();
                }
            };
        let mut walk = Walk::new(&decision, &site, scrutinee, result, self.body.exprs[id].span);
        let leaves = self.emit_tests(&mut walk, site.rows.len() + usize::from(site.has_else));
        let each = leaves.iter().enumerate().map(|(arm, leaves)| {
            let start = (!leaves.is_empty()).then(|| self.enter_arm(&mut walk, site.rows.get(arm), leaves))?;
            self.block = start;
            self.function.blocks[start].is_cold = decision.is_cold.get(arm) == Some(&true);
            decision
                .counters
                .iter()
                .for_each(|counters| self.effect(Op::Count(counters.of_arm(arm).as_ptr().expose_provenance()), []));
            Some(start)
        });
        each.collect()
    }

    /// Emits the graph from the current block on. Returns the leaves of each arm that something leads to.
    fn emit_tests(&mut self, walk: &mut Walk<'_, 'a>, arm_count: usize) -> Vec<Vec<NodeId>> {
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
    fn enter_arm(&mut self, walk: &mut Walk<'_, 'a>, row: Option<&Row>, leaves: &[NodeId]) -> BlockId {
        let (start, graph) = (self.new_block(), &walk.decision.graph);
        let mut modes = Modes::default();
        if let Some(row) = row {
            self.body.walk_pattern(row.pattern, &mut |pattern| {
                if let PatternKind::Binding(local, mode, _) = pattern.kind {
                    modes.insert(local, (mode, self.substitute(pattern.ty)));
                }
            });
        }
        let guard = row.and_then(|row| row.guard);
        // A guard may fail, so it must not move anything out of the scrutinee, nor keep it from being read.
        let is_weighty = |builder: &mut Self, local: LocalId| {
            let variable = builder.variable(local).into();
            let layout = builder.layout_of(&variable);
            layout.has_pointer || (layout.is_counted && !layout.is_snapshot)
        };
        let binds_twice = guard.is_some() && modes.keys().any(|&local| is_weighty(self, local));
        let real: Vec<(LocalId, Place)> =
            modes.keys().filter(|_| binds_twice).map(|&local| (local, self.variable(local))).collect();
        for (local, place) in &real {
            self.variables[*local] =
                Some(self.function.add_local(self.function.locals[place.local].layout, Role::Alias).into());
        }
        let (tested, path) =
            (if guard.is_some() { self.new_block() } else { start }, self.temporary(self.int_type(IntType::U32)));
        let mut failures = Vec::new();
        for (number, &id) in leaves.iter().enumerate() {
            self.block = self.block_of(walk, id);
            let Some(leaf) = graph.node(id).leaf() else { continue };
            if let Node::Guard(..) = graph.node(id) {
                failures.push(self.edge_block(walk, id, 0));
                self.test_conditions(leaf, failures[failures.len() - 1], walk);
            }
            self.bind(walk, leaf, &modes);
            if guard.is_some() {
                let number = self.number(IntType::U32, number as u32);
                self.assign(path, Op::Copy, [number]);
            }
            self.end_and_enter(Exit::Goto(tested), tested);
        }
        let Some(guard) = guard else { return start };
        let failed = self.new_block();
        self.condition(guard, failed);
        real.into_iter().for_each(|(local, place)| self.variables[local] = Some(place));
        let passes: Vec<BlockId> = leaves.iter().map(|_| if binds_twice { self.new_block() } else { start }).collect();
        self.select_block(path, leaves.len(), &passes);
        for (leaf, block) in leaves.iter().filter_map(|&id| graph.node(id).leaf()).zip(passes).filter(|_| binds_twice) {
            self.block = block;
            self.bind(walk, leaf, &modes);
            self.end_and_enter(Exit::Goto(start), start);
        }
        self.block = failed;
        self.select_block(path, leaves.len(), &failures);
        start
    }

    /// Calls the `eq` of each unit struct that the alternative names.
    fn test_conditions(&mut self, leaf: &Leaf, otherwise: BlockId, walk: &Walk<'_, 'a>) {
        for binding in &leaf.bindings {
            if let Binders::CustomEq(function) = binding.binder.into() {
                let unit = self.local(walk.decision.graph.places().ty(binding.place), Role::Value);
                let is_equal = self.temporary(self.intern(TyKind::Bool));
                self.call(Some(is_equal), function, &[], [unit.into(), unit.into()].into(), walk.span);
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
        let has_pointers = modes.values().any(|mode| mode.0 == Some(Mutability::Mutable));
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
            let (dest, mut place, (mode, ty)) =
                (self.variable(local).local, self.place_in(walk, id, false), modes[&local]);
            let is_rest = matches!(place.path.last(), Some(Projection::Window(..))) && walk.is_rest(id);
            let declared = self.substitute(self.body.locals[local].ty);
            let own = if mode == Some(Mutability::Shared) || ty.is_unsized() {
                declared.target().unwrap_or(declared)
            } else {
                declared
            };
            match (mode, ty.without_refs().element()) {
                (Some(Mutability::Mutable), _) => {
                    self.assign(dest, Op::Pointer, [place.into()]);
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
                (_, element) if self.is_mutable_view(&place) || (has_pointers && ty.is_unsized()) => {
                    place = self
                        .copied_elements(place, element.unwrap_or(self.int_type(IntType::U8)), walk.span)
                        .then(Projection::Elements);
                }
                _ => {}
            }
            copies.dests.push(dest);
            copies.args.push(Operand::Place(place));
        }
        // All at once, so that the parts of a dying value move out of it together.
        if !copies.dests.is_empty() {
            self.emit(copies);
        }
    }
}
