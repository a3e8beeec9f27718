//! A whole graph, with a block for each node.
//!
//! ```text
//! x.0 in 0..=4 ── yes ─▶ arm 0          block0: v1 = (the caller's key)   brif v1 <= 4, block1, block2
//!      └───────── no ──▶ fail           block1: (the caller's bindings)   jump (the caller's arm)
//! ```

use cranelift_codegen::ir::types::I8;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_frontend::FunctionBuilder;
use matchc::plan::{Probe, Switch, Table, TextPlan};
use matchc::{Edge, Graph, Interval, Leaf, Node, NodeId, PlaceId, Places, Shape, Steps, TextTest};

use crate::{BuilderExt, Key, Lowering, Operand, Text, UNALIGNED};

/// The caller's side of one match. Each method may emit code, in the block that needs it.
pub trait Match {
    /// Reads the key of a place. If it [`is_speculative`](matchc::plan::Column::is_speculative), the place may be in a
    /// variant that the value does not have, or past the end of a slice. Any bits will do then, but it must not fault.
    fn key(&mut self, builder: &mut FunctionBuilder<'_>, place: PlaceId, is_speculative: bool) -> Key;

    /// Reads the string at a place. A language that matches none can leave this out.
    fn text(&mut self, _builder: &mut FunctionBuilder<'_>, place: PlaceId) -> Text {
        panic!("{place:?} is a string, so `Match::text` is needed")
    }

    /// Evaluates the guard and the conditions of a leaf. A language without them can leave this out.
    fn guard(&mut self, _builder: &mut FunctionBuilder<'_>, leaf: &Leaf) -> Value {
        panic!("{:?} has a guard, so `Match::guard` is needed", leaf.arm)
    }

    /// Binds the variables of a leaf that is taken, and gives the block of its arm. An arm may have several leaves.
    fn arm(&mut self, builder: &mut FunctionBuilder<'_>, leaf: &Leaf) -> Block;

    /// The block to go to if no arm matches.
    fn fail(&mut self, builder: &mut FunctionBuilder<'_>) -> Block;
}

impl Lowering<'_, '_> {
    /// Ends the current block with the whole decision.
    pub fn graph<T: Copy>(&mut self, graph: &Graph<T>, caller: &mut dyn Match) {
        let blocks: Vec<Block> = graph.nodes().map(|_| self.builder.create_block()).collect();
        self.builder.ins().jump(blocks[graph.root().index()], &[]);
        for (id, node) in graph.nodes().rev() {
            self.builder.enter(blocks[id.index()]);
            let targets: Vec<Block> = node.successors().iter().map(|next: &NodeId| blocks[next.index()]).collect();
            let end = match node {
                Node::Fail => caller.fail(self.builder),
                Node::Arm(leaf) => caller.arm(self.builder, leaf),
                Node::Guard(leaf, _) => {
                    let (holds, taken) = (caller.guard(self.builder, leaf), self.builder.create_block());
                    self.builder.ins().brif(holds, taken, &[], targets[0], &[]);
                    self.builder.enter(taken);
                    caller.arm(self.builder, leaf)
                }
                Node::Test(test) => {
                    let key = caller.key(self.builder, test.place, false);
                    self.switch(key, &test.switch, test.edges.bounds(), &targets);
                    continue;
                }
                Node::Text(test) => {
                    let text = caller.text(self.builder, test.place);
                    self.text_test(text, test, &test.plan, &targets);
                    continue;
                }
                Node::Table(table) => {
                    self.table_test(table, graph.places(), caller, &targets);
                    continue;
                }
            };
            self.builder.ins().jump(end, &[]);
        }
    }

    fn text_test(&mut self, text: Text, test: &TextTest, plan: &TextPlan, targets: &[Block]) {
        let other = targets[TextTest::OTHER.index()];
        match plan {
            TextPlan::Miss => _ = self.builder.ins().jump(other, &[]),
            TextPlan::Compare(case) => {
                let (wanted, edge) = &test.cases[*case];
                let is_it = self.is_text(text, wanted);
                self.builder.ins().brif(is_it, targets[edge.index()], &[], other, &[]);
            }
            TextPlan::Branch(probe, switch, plans) => {
                let key = match *probe {
                    Probe::Length => text.length,
                    Probe::Byte(offset) => self.builder.load_scalar(I8, UNALIGNED, text.start, offset as i32),
                };
                let blocks: Vec<Block> = plans.iter().map(|_| self.builder.create_block()).collect();
                self.switch(Key::unsigned(key), switch, probe.bounds(), &blocks);
                for (block, plan) in blocks.into_iter().zip(plans) {
                    self.builder.enter(block);
                    self.text_test(text, test, plan, targets);
                }
            }
        }
    }

    fn table_test<T: Copy>(&mut self, table: &Table, places: &Places<T>, caller: &mut dyn Match, targets: &[Block]) {
        let operands = table.columns.iter().map(|column| match places.shape(column.place) {
            Shape::Text => Operand::Text(caller.text(self.builder, column.place)),
            shape => Operand::Key(caller.key(self.builder, column.place, column.is_speculative), shape.bounds()),
        });
        let operands: Vec<Operand> = operands.collect();
        let (edge, bounds) = (self.edge(table, &operands), Interval::new(0, targets.len() as matchc::Key - 1));
        let each = Steps::new(bounds, (0..).zip((0..targets.len()).map(Edge::new)));
        self.switch(Key::unsigned(edge), &Switch::even(&each), bounds, targets);
    }
}
