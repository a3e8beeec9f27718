//! Effect arms. Their blocks stand apart, and are entered from whichever call performs.

use super::Builder;
use super::control::Way;
use crate::FxIndexSet;
use crate::Span;
use crate::flow::{BlockId, Computation, Exit, Handler, Handling, HandlingId, Op, Place};
use crate::typed::tree::{LocalId, Match};

impl<'a> Builder<'_, 'a> {
    /// Evaluates a scrutinee under the match's effect arms. One that yields puts its value in `dest` and goes to `end`.
    pub(super) fn handled_scrutinee(
        &mut self,
        found: &Match<'a>,
        dest: LocalId,
        end: BlockId,
        span: Span,
    ) -> Place<'a> {
        let outer = self.handling;
        let (handlers, exits, captures, own) = Default::default();
        let id = self.graph.handlings.push(Handling { span, scrutinee: end, handlers, exits, captures, outer, own });
        self.open_way(Way::Yield(id), end, Some(dest));
        let before = self.block;
        self.effect_arms(id, found);
        self.land(id, span);

        self.handling = Some(id);
        let start = self.new_block();
        (self.graph.handlings[id].scrutinee, self.block) = (start, before);
        self.end_and_enter(Exit::Handle(id), start);
        self.open.push(id);
        let place = self.place(found.scrutinee);
        self.unhandle_from(self.open.len() - 1);
        self.open.pop();
        self.handling = outer;
        let next = self.new_block();
        self.enter(next);
        place
    }

    /// Takes down the effect arms from this depth on.
    pub(super) fn unhandle_from(&mut self, depth: usize) {
        if let Some(&id) = self.open.get(depth) {
            self.emit(Op::Unhandle(id), self.graph.handlings[id].span);
        }
    }

    fn effect_arms(&mut self, id: HandlingId, found: &Match<'a>) {
        let (first_block, first_selection) = (self.graph.blocks.len(), self.graph.selections.len());
        let first_handling = self.graph.handlings.len();
        let outside = (self.arm.replace(id), std::mem::take(&mut self.open), std::mem::take(&mut self.in_scope));
        for handler in found.handlers {
            self.block = self.new_block();
            self.introduce(handler.arguments);
            let arguments = self.whole(handler.arguments);
            self.graph.handlings[id].handlers.push(Handler {
                operation: handler.operation,
                arguments,
                start: self.block,
            });
            self.leave(Way::Yield(id), |builder, dest| builder.into(dest, handler.dispatch));
        }
        (self.arm, self.open, self.in_scope) = outside;

        let mut used: FxIndexSet<LocalId> = FxIndexSet::default();
        for block in &self.graph.blocks.raw[first_block..] {
            block.statements.iter().for_each(|it| it.op.visit_places(|place| used.extend([place.variable])));
            if let Exit::Branch(operand, _) = block.exit {
                used.extend(operand.place().map(|place| place.variable));
            }
        }
        used.extend(self.graph.selections.raw[first_selection..].iter().map(|it| it.scrutinee.variable));
        used.extend(self.graph.handlings[id].exits.iter().map(|exit| exit.0));
        used.retain(|&it| self.graph.variables[it].arm.is_none_or(|arm| arm != id && arm.index() < first_handling));
        self.graph.handlings[id].captures = used.into_iter().collect();
    }

    /// Leaves an effect arm for somewhere outside it. The value waits in a variable of the code around the `match`.
    pub(super) fn abandon(&mut self, arm: HandlingId, way: Way, fill: impl FnOnce(&mut Self, LocalId)) {
        let span = self.graph.handlings[arm].span;
        let ty = self.ways[&way].value.map_or(self.items.types.tuple(&[]), |value| self.graph.variables[value].ty);
        let value = self.temporary(ty, span);
        fill(self, value);
        let exits = &mut self.graph.handlings[arm].exits;
        let exit = *self.abandons.entry((arm, way)).or_insert(exits.len());
        if exit == exits.len() {
            let outside = self.ways[&Way::Yield(arm)].arm;
            let slot = self.graph.variables.push(crate::flow::Variable { arm: outside, ..self.graph.variables[value] });
            exits.push((slot, self.block));
        }
        self.emit(Op::Store(self.whole(self.graph.handlings[arm].exits[exit].0), self.read(value)), span);
        self.unhandle_from(0);
        self.end(Exit::Abandon(arm, exit));
    }

    /// Makes the blocks in which an abandoning arm's jump goes on.
    fn land(&mut self, id: HandlingId, span: Span) {
        let mut ways: Vec<(usize, Way)> =
            self.abandons.iter().filter(|(key, _)| key.0 == id).map(|(key, &exit)| (exit, key.1)).collect();
        ways.sort_by_key(|way| way.0);
        for (exit, way) in ways {
            self.block = self.new_block();
            let (slot, landing) = &mut self.graph.handlings[id].exits[exit];
            *landing = self.block;
            let slot = *slot;
            self.introduce(slot);
            self.leave(way, |builder, dest| builder.compute(dest, Computation::Copy, &[builder.read(slot)], span));
        }
    }
}
