//! Blocks, conditions, loops and jumps.

use matchwood_frontend::types::tree::{ExprId, ExprKind, PatternKind, TargetId};
use matchwood_frontend::types::{UnaryOp, Value};

use super::Builder;
use super::place::Lifetime;
use crate::mir::{BlockId, Exit, Local, Op};

/// A way to leave the code that is being evaluated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Way {
    Break(TargetId),
    Continue(TargetId),
    Return,
}

#[derive(Clone, Copy)]
pub(super) struct Destination {
    block: BlockId,
    /// Where the value goes.
    pub(super) value: Option<Local>,
    /// How many handlers are open there.
    handlers: usize,
}

impl Builder<'_, '_, '_> {
    pub(super) fn open_way(&mut self, way: Way, block: BlockId, value: Option<Local>) {
        self.ways.insert(way, Destination { block, value, handlers: self.handlers.len() });
    }

    /// Jumps, with the value in place already.
    pub(super) fn leave(&mut self, way: Way) {
        let destination = self.ways[&way];
        self.close_handlers_from(destination.handlers);
        self.end(Exit::Goto(destination.block));
    }

    pub(super) fn control(&mut self, dest: Local, id: ExprId) {
        match self.body.exprs[id].kind {
            ExprKind::Block(statements, tail) => {
                statements.iter().for_each(|&statement| self.discard(statement));
                tail.into_iter().for_each(|tail| self.into(dest, tail));
            }
            ExprKind::Declare(declaration) => match (self.body.patterns[declaration.pattern].kind, declaration.value) {
                (_, None) => {}
                (PatternKind::Binding(local, None, None), Some(value)) => {
                    let variable = self.variable(local).local;
                    self.into(variable, value);
                }
                _ => {
                    let otherwise = self.new_block();
                    self.test(id, otherwise);
                    let next = std::mem::replace(&mut self.block, otherwise);
                    declaration.otherwise.into_iter().for_each(|block| self.discard(block));
                    self.end_and_enter(Exit::Unreachable, next);
                }
            },
            ExprKind::If(condition, then, otherwise) => self.either(condition, |builder, holds| {
                if holds { Some(then) } else { otherwise }.into_iter().for_each(|side| builder.into(dest, side));
            }),
            ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Let(..) => self.either(id, |builder, holds| {
                let value = builder.boolean(holds);
                builder.assign(dest, Op::Copy, [value]);
            }),
            ExprKind::Match(found) => self.match_expr(dest, id, found),
            ExprKind::Loop(target, body) => {
                let (start, end) = (self.new_block(), self.new_block());
                self.open_way(Way::Continue(target), start, None);
                self.open_way(Way::Break(target), end, Some(dest));
                self.enter(start);
                self.tick(self.body.exprs[id].span);
                self.discard(body);
                self.end_and_enter(Exit::Goto(start), end);
            }
            ExprKind::Labelled(target, body) => {
                let end = self.new_block();
                self.open_way(Way::Break(target), end, Some(dest));
                self.into(dest, body);
                self.enter(end);
            }
            ExprKind::Break(target, value) => self.leave_with(Way::Break(target), value),
            ExprKind::Return(value) => self.leave_with(Way::Return, value),
            ExprKind::Continue(target) => self.leave(Way::Continue(target)),
            _ => self.end(Exit::Unreachable),
        }
    }

    fn leave_with(&mut self, way: Way, value: ExprId) {
        self.ways[&way].value.into_iter().for_each(|dest| self.into(dest, value));
        self.leave(way);
    }

    fn either(&mut self, condition: ExprId, mut side: impl FnMut(&mut Self, bool)) {
        let (otherwise, end) = (self.new_block(), self.new_block());
        self.condition(condition, otherwise);
        side(self, true);
        self.end_and_enter(Exit::Goto(end), otherwise);
        side(self, false);
        self.enter(end);
    }

    /// Goes on if the condition holds, and to `otherwise` if not.
    pub(super) fn condition(&mut self, id: ExprId, otherwise: BlockId) {
        match self.body.exprs[id].kind {
            ExprKind::Constant(Value::Int(0)) => self.end(Exit::Goto(otherwise)),
            ExprKind::Constant(_) => {}
            ExprKind::Let(..) => self.test(id, otherwise),
            ExprKind::And(left, right) => [left, right].into_iter().for_each(|side| self.condition(side, otherwise)),
            ExprKind::Or(left, right) => {
                let (second, holds) = (self.new_block(), self.new_block());
                self.condition(left, second);
                self.end_and_enter(Exit::Goto(holds), second);
                self.condition(right, otherwise);
                self.enter(holds);
            }
            ExprKind::Unary(UnaryOp::Not, inner) => {
                let holds = self.new_block();
                self.condition(inner, holds);
                self.end_and_enter(Exit::Goto(otherwise), holds);
            }
            _ => {
                let value = self.operand(id, Lifetime::Brief);
                let value = value.local().unwrap_or_else(|| self.copy(value));
                self.require(value, otherwise);
            }
        }
    }
}
