//! The tests of a decision graph, as they were planned.

use std::sync::Arc;

use index_vec::IndexVec;
use matchc::plan::{Probe, Table, TextPlan};
use matchc::{Edge, Node, NodeId, PlaceId, Shape, Step, TextTest};
use matchwood_frontend::Span;
use matchwood_frontend::typed::tree::{Expr, ExprKind};
use matchwood_frontend::typed::{IntType, TyKind, Value};

use super::Builder;
use crate::decisions::{Decision, Site};
use crate::mir::{BlockId, Cases, Exit, Instr, Local, Lookup, Op, Operand, Place, Primitive, Projection};
use crate::statics::Const;

/// One emission of a decision graph.
pub(super) struct Walk<'w, 'a> {
    pub(super) decision: &'w Decision<'a>,
    site: &'w Site,
    scrutinee: Place,
    result: Option<Yield>,
    pub(super) span: Span,
    /// The block of each node that something leads to.
    pub(super) blocks: IndexVec<NodeId, Option<BlockId>>,
}

/// Where a table may put the value of a constant arm, and where to go on then.
#[derive(Clone, Copy)]
pub(super) struct Yield {
    pub(super) dest: Local,
    pub(super) end: BlockId,
    pub(super) what: Yielded,
}

#[derive(Clone, Copy)]
pub(super) enum Yielded {
    Value,
    ArmNumber,
}

impl<'w, 'a> Walk<'w, 'a> {
    pub(super) fn new(
        decision: &'w Decision<'a>,
        site: &'w Site,
        scrutinee: Place,
        result: Option<Yield>,
        span: Span,
    ) -> Self {
        Self { decision, site, scrutinee, result, span, blocks: decision.graph.nodes().map(|_| None).collect() }
    }

    pub(super) fn is_rest(&self, place: PlaceId) -> bool {
        matches!(self.decision.graph.places().parent(place), Some((_, Step::Rest { .. })))
    }
}

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn block_of(&mut self, walk: &mut Walk<'_, 'a>, node: NodeId) -> BlockId {
        *walk.blocks[node].get_or_insert_with(|| self.new_block())
    }

    /// Where an edge leads: to its node, by way of its counter if it has one.
    pub(super) fn edge_block(&mut self, walk: &mut Walk<'_, 'a>, node: NodeId, edge: usize) -> BlockId {
        let target = self.block_of(walk, walk.decision.graph.node(node).successors()[edge]);
        let Some(counters) = &walk.decision.counters else { return target };
        let count =
            Instr::new(None, Op::Count(counters.of_edge(node, Edge::new(edge)).as_ptr().expose_provenance()), []);
        self.function.blocks.push(crate::mir::Block { instrs: vec![count], exit: Exit::Goto(target), is_cold: false })
    }

    fn edge_blocks(&mut self, walk: &mut Walk<'_, 'a>, node: NodeId) -> Vec<BlockId> {
        (0..walk.decision.graph.node(node).successors().len()).map(|edge| self.edge_block(walk, node, edge)).collect()
    }

    pub(super) fn emit_test(&mut self, walk: &mut Walk<'_, 'a>, id: NodeId) {
        let (graph, origin) = (&walk.decision.graph, walk.decision.id);
        match graph.node(id) {
            Node::Test(test) => {
                let (key, cases) = (
                    self.key(walk, test.place, false),
                    Cases { plan: test.switch.clone(), bounds: test.edges.bounds(), origin },
                );
                self.function.blocks[self.block].exit = Exit::Switch(key, Arc::new(cases), self.edge_blocks(walk, id));
            }
            Node::Text(test) => {
                let (text, targets) = (self.sequence_in(walk, test.place), self.edge_blocks(walk, id));
                self.emit_text(walk, test, &test.plan, &text, &targets);
            }
            Node::Table(table) => self.emit_table(walk, id, table),
            Node::Fail | Node::Arm(_) | Node::Guard(..) => {}
        }
    }

    /// The MIR place for one of the graph's. If it `may_be_missing`, an element past a slice's end is a stand-in.
    pub(super) fn place_in(&mut self, walk: &Walk<'_, 'a>, id: PlaceId, may_be_missing: bool) -> Place {
        let places = walk.decision.graph.places();
        let Some((parent, step)) = places.parent(id) else { return walk.scrutinee.clone() };
        let (Step::Front(count) | Step::Back(count) | Step::Rest { back: count, .. }) = step else {
            let (outer, ty) = (self.place_in(walk, parent, may_be_missing), places.ty(parent));
            return match (step, ty.kind()) {
                (_, TyKind::Ref(_)) => outer,
                (_, TyKind::Mut(_) | TyKind::Box(_)) => self.target_of(outer),
                (Step::Field { variant, index }, _) => outer.field(variant, index),
                _ => unreachable!("only a sequence has other steps"),
            };
        };
        let view = self.sequence_in(walk, parent);
        let mut from_end = |distance: u64| {
            let (length, distance) = (self.length(view.clone().into()), self.word(distance));
            self.subtract(length.into(), distance)
        };
        let index = match step {
            Step::Rest { front, .. } => {
                let (length, start) = (from_end(front + count), self.word(front));
                return view.then(Projection::Window(self.copy(start), length));
            }
            Step::Back(_) => Operand::from(from_end(count + 1)),
            _ => self.word(count),
        };
        if may_be_missing && places.shape(parent) == Shape::Slice {
            let pointer = self.intern(TyKind::Mut(self.substitute(places.ty(id))));
            return Place::from(self.compute(pointer, Op::Peek, [view.into(), index])).then(Projection::Deref);
        }
        view.then(index.local().map_or(Projection::Nth(count as u32), Projection::Index))
    }

    /// The view of the elements, or the bytes, at a place.
    fn sequence_in(&mut self, walk: &Walk<'_, 'a>, id: PlaceId) -> Place {
        let place = self.place_in(walk, id, false);
        if walk.decision.graph.places().ty(id).is_view() { place } else { place.then(Projection::Elements) }
    }

    fn key(&mut self, walk: &Walk<'_, 'a>, id: PlaceId, may_be_missing: bool) -> Local {
        let (places, place) = (walk.decision.graph.places(), Operand::from(self.place_in(walk, id, may_be_missing)));
        match (places.shape(id), places.ty(id).kind()) {
            (Shape::Slice, _) => self.length(place),
            (_, TyKind::Float(_)) => self.compute(self.int_type(IntType::I64), Op::Primitive(Primitive::Rank), [place]),
            // What stands in for a missing `bool` or `char` can be any bits.
            (_, TyKind::Bool | TyKind::Char) if may_be_missing => {
                self.compute(self.int_type(IntType::U32), Op::Bits, [place])
            }
            // A copy would tell later passes that the variant is known.
            (_, TyKind::Int(ty)) if may_be_missing => self.compute(self.int_type(ty), Op::Bits, [place]),
            (_, TyKind::Int(_) | TyKind::Bool | TyKind::Char) => self.copy(place),
            _ if may_be_missing => self.compute(self.int_type(IntType::U32), Op::RawTag, [place]),
            _ => self.tag(place),
        }
    }

    fn emit_text(&mut self, walk: &Walk<'_, 'a>, test: &TextTest, plan: &TextPlan, text: &Place, targets: &[BlockId]) {
        let (block, other, origin) = (self.block, targets[TextTest::OTHER.index()], walk.decision.id);
        self.function.blocks[block].exit = match plan {
            TextPlan::Miss => Exit::Goto(other),
            TextPlan::Compare(case) => {
                let (bytes, edge) = &test.cases[*case];
                let is_it = self.compute(
                    self.intern(TyKind::Bool),
                    Op::IsText(bytes[..].into(), origin),
                    [text.clone().into()],
                );
                Exit::Branch(is_it, [targets[edge.index()], other])
            }
            TextPlan::Branch(probe, switch, plans) => {
                let key = match *probe {
                    Probe::Length => self.length(text.clone().into()),
                    Probe::Byte(offset) => self.copy(text.then(Projection::Nth(offset as u32)).into()),
                };
                let blocks = plans.iter().map(|plan| {
                    let block = self.new_block();
                    self.block = block;
                    self.emit_text(walk, test, plan, text, targets);
                    block
                });
                Exit::Switch(
                    key,
                    Arc::new(Cases { plan: switch.clone(), bounds: probe.bounds(), origin }),
                    blocks.collect(),
                )
            }
        };
    }

    fn emit_table(&mut self, walk: &mut Walk<'_, 'a>, id: NodeId, table: &Table) {
        let places = walk.decision.graph.places();
        let keys = table.columns.iter().map(|column| match places.shape(column.place) {
            Shape::Text => Operand::from(self.sequence_in(walk, column.place)),
            _ => self.key(walk, column.place, column.is_speculative).into(),
        });
        let keys: Vec<Operand> = keys.collect();
        let bounds = table.columns.iter().map(|column| places.shape(column.place).bounds()).collect();
        let constants: Vec<Option<Const>> = table.successors.iter().map(|&next| self.constant_at(walk, next)).collect();
        let mut lookup = Lookup { table: table.clone(), bounds, results: None, origin: walk.decision.id };
        let is_failure = |next: &NodeId| matches!(walk.decision.graph.node(*next), Node::Fail);
        let filler = constants.iter().flatten().next().copied().filter(|_| constants.iter().flatten().count() > 1);
        let results =
            filler.map(|filler| constants.iter().map(|constant| constant.unwrap_or(filler)).collect::<Vec<Const>>());
        if let (Some(Yield { dest, end, .. }), Some(_)) = (walk.result, &results)
            && constants.iter().zip(&table.successors).all(|(constant, next)| constant.is_some() || is_failure(next))
        {
            lookup.results = results;
            self.emit(Instr::new(Some(dest), Op::Lookup(Arc::new(lookup)), keys));
            return self.end(Exit::Goto(end));
        }
        // The constant arms share one block, which loads their value. Numbered first, they are one range.
        let mut order: Vec<usize> = (0..constants.len()).collect();
        order.sort_by_key(|&edge| filler.is_none() || constants[edge].is_none());
        lookup.table.reorder(&order);
        let (edge, shared) = (self.temporary(self.int_type(IntType::U32)), self.new_block());
        self.emit(Instr::new(Some(edge), Op::Lookup(Arc::new(lookup)), keys));
        let targets: Vec<BlockId> = order
            .iter()
            .map(|&old| if filler.and(constants[old]).is_some() { shared } else { self.edge_block(walk, id, old) })
            .collect();
        let block = self.block;
        self.select_block(edge, targets.len(), &targets);
        if let Exit::Switch(_, cases, _) = &mut self.function.blocks[block].exit {
            Arc::get_mut(cases).into_iter().for_each(|cases| cases.origin = walk.decision.id);
        }
        if let (Some(Yield { dest, end, .. }), Some(results)) = (walk.result, results) {
            let values = order.iter().take_while(|&&old| constants[old].is_some()).map(|&old| results[old]);
            self.block = shared;
            self.assign(dest, Op::Entry(values.collect()), [edge.into()]);
            self.end(Exit::Goto(end));
        }
    }

    /// The value of the arm that a node takes, if a table may hold it.
    fn constant_at(&mut self, walk: &Walk<'_, 'a>, node: NodeId) -> Option<Const> {
        let (Node::Arm(leaf), None, Some(result)) =
            (walk.decision.graph.node(node), &walk.decision.counters, walk.result)
        else {
            return None;
        };
        let id = walk.site.rows.get(leaf.arm.index())?.constant?;
        let Expr { kind: ExprKind::Constant(value), ty, .. } = self.graph().body.exprs[id] else { return None };
        Some(match result.what {
            Yielded::Value => self.constant(self.substitute(ty), value),
            Yielded::ArmNumber => self.constant(self.int_type(IntType::U32), Value::Int(leaf.arm.raw().into())),
        })
    }
}
