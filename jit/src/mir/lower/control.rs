//! The blocks of a flow graph, as far as something leads to them.

use matchwood_frontend::flow;

use super::Builder;
use crate::mir::{BlockId, Exit, Op};

impl<'a> Builder<'_, '_, 'a> {
    /// The block that stands for one of the graph's. Its code follows later.
    pub(super) fn target(&mut self, id: flow::BlockId) -> BlockId {
        if self.blocks[id].is_none() {
            self.pending.push(id);
        }
        self.reserved(id)
    }

    /// The same, for a block whose code the caller provides.
    pub(super) fn reserved(&mut self, id: flow::BlockId) -> BlockId {
        self.blocks[id].unwrap_or_else(|| {
            let block = self.new_block();
            *self.blocks[id].insert(block)
        })
    }

    pub(super) fn jump(&mut self, id: flow::BlockId) {
        self.function.blocks[self.block].exit = Exit::Goto(self.target(id));
    }

    /// Goes on with a block of the graph, and all that it leads to.
    pub(super) fn run_from(&mut self, start: flow::BlockId) {
        let graph = self.graph();
        self.jump(start);
        while let Some(id) = self.pending.pop().filter(|_| self.unit.error.is_none()) {
            let block = &graph.blocks[id];
            (self.block, self.handling) = (self.reserved(id), block.handling);
            block.statements.iter().for_each(|statement| self.statement(statement));
            self.exit(block.exit);
        }
    }

    fn exit(&mut self, exit: flow::Exit<'a>) {
        match exit {
            flow::Exit::Goto(next) => self.jump(next),
            flow::Exit::Branch(condition, targets) => {
                let condition = self.operand(condition);
                let exit = Exit::Branch(self.held(condition), targets.map(|target| self.target(target)));
                self.function.blocks[self.block].exit = exit;
            }
            flow::Exit::Select(id) => self.select(&self.graph().selections[id]),
            flow::Exit::Either(_) => unreachable!("a decision graph takes the place of the tests"),
            flow::Exit::Handle(id) => self.install(id),
            flow::Exit::Resume(value) => {
                let value = value.map(|value| self.operand(value));
                self.emit(crate::mir::Instr::new(
                    Some(self.function.result),
                    Op::Aggregate(value.is_some().into()),
                    value,
                ));
                self.end(Exit::Return);
            }
            flow::Exit::Abandon(_, exit) => self.abandon(exit),
            flow::Exit::Return => self.function.blocks[self.block].exit = Exit::Return,
            flow::Exit::Unreachable => {}
        }
    }
}
