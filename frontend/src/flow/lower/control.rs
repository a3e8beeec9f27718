//! Blocks, conditions, loops and jumps.

use super::Builder;
use crate::flow::{BlockId, Computation, Exit, HandlingId, Op, Operand, Role};
use crate::typed::tree::{Declaration, ExprId, ExprKind, LocalId, PatternKind, TargetId};
use crate::typed::{UnaryOp, Value};

/// A way to leave the code that is being evaluated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Way {
    Break(TargetId),
    Continue(TargetId),
    Return,
    /// With the value of this `match`, from one of its effect arms.
    Yield(HandlingId),
}

#[derive(Clone, Copy)]
pub(super) struct Destination {
    block: BlockId,
    /// Where the value goes.
    pub(super) value: Option<LocalId>,
    /// How many matches have their effect arms in force there.
    open: usize,
    pub(super) arm: Option<HandlingId>,
}

impl<'a> Builder<'_, 'a> {
    pub(super) fn open_way(&mut self, way: Way, block: BlockId, value: Option<LocalId>) {
        self.ways.insert(way, Destination { block, value, open: self.open.len(), arm: self.arm });
    }

    /// Jumps, after `fill` has put the value in the variable that it is given.
    pub(super) fn leave(&mut self, way: Way, fill: impl FnOnce(&mut Self, LocalId)) {
        let destination = self.ways[&way];
        if let Some(arm) = self.arm.filter(|_| destination.arm != self.arm) {
            return self.abandon(arm, way, fill);
        }
        if let Some(value) = destination.value {
            fill(self, value);
        }
        self.unhandle_from(destination.open);
        self.end(Exit::Goto(destination.block));
    }

    pub(super) fn control(&mut self, dest: LocalId, id: ExprId) {
        let span = self.span(id);
        match self.kind(id) {
            ExprKind::Block(statements, tail) => self.scoped(span, |builder| {
                statements.iter().for_each(|&statement| builder.discard(statement));
                tail.into_iter().for_each(|tail| builder.into(dest, tail));
            }),
            ExprKind::Declare(declaration) => self.declaration(id, declaration),
            ExprKind::If(condition, then, otherwise) => self.either(condition, id, |builder, holds| {
                if holds { Some(then) } else { otherwise }.into_iter().for_each(|side| builder.into(dest, side));
            }),
            ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Let(..) => self.either(id, id, |builder, holds| {
                builder.compute(
                    dest,
                    Computation::Copy,
                    &[Operand::Constant(Value::Int(holds.into()), builder.ty(id))],
                    span,
                )
            }),
            ExprKind::Match(found) => self.scoped(span, |builder| builder.match_expr(dest, id, found)),
            ExprKind::Loop(target, body) => {
                let [start, end] = [(); 2].map(|()| self.new_block());
                self.open_way(Way::Continue(target), start, None);
                self.open_way(Way::Break(target), end, Some(dest));
                self.enter(start);
                self.emit(Op::Round, span);
                self.discard(body);
                self.end_and_enter(Exit::Goto(start), end);
            }
            ExprKind::Labelled(target, body) => {
                let end = self.new_block();
                self.open_way(Way::Break(target), end, Some(dest));
                self.into(dest, body);
                self.enter(end);
            }
            ExprKind::Break(target, value) => self.leave(Way::Break(target), |builder, dest| builder.into(dest, value)),
            ExprKind::Return(value) => self.leave(Way::Return, |builder, dest| builder.into(dest, value)),
            ExprKind::Continue(target) => self.leave(Way::Continue(target), |_, _| {}),
            ExprKind::Resume(value) => {
                let value = self.evaluated(value);
                self.unhandle_from(0);
                self.end(Exit::Resume(Some(self.read(value))));
            }
            ExprKind::Decline => self.end(Exit::Resume(None)),
            _ => self.end(Exit::Unreachable),
        }
    }

    pub(super) fn declaration(&mut self, id: ExprId, declaration: Declaration) {
        match (self.body.patterns[declaration.pattern].kind, declaration.value) {
            (_, None) => self.body.walk_pattern(declaration.pattern, &mut |pattern| {
                if let PatternKind::Binding(variable, ..) = pattern.kind {
                    let role = &mut self.graph.variables[variable].role;
                    *role = if *role == Role::Fixed { Role::Deferred } else { *role };
                    self.introduce(variable);
                    self.emit(Op::Declare(variable), pattern.span);
                }
            }),
            (PatternKind::Binding(variable, None, None), Some(value)) => {
                self.introduce(variable);
                self.scoped(self.span(value), |builder| builder.into(variable, value));
            }
            (_, Some(value)) => {
                let otherwise = declaration.otherwise.map(|block| (block, self.new_block()));
                self.test(id, declaration.pattern, value, otherwise.map(|otherwise| otherwise.1));
                if let Some((block, start)) = otherwise {
                    let rest = std::mem::replace(&mut self.block, start);
                    self.discard(block);
                    self.end_and_enter(Exit::Unreachable, rest);
                }
            }
        }
    }

    fn either(&mut self, condition: ExprId, whole: ExprId, mut side: impl FnMut(&mut Self, bool)) {
        let [otherwise, end] = [(); 2].map(|()| self.new_block());
        self.scoped(self.span(whole), |builder| {
            builder.condition(condition, otherwise);
            side(builder, true);
            builder.end_and_enter(Exit::Goto(end), otherwise);
            side(builder, false);
            builder.enter(end);
        });
    }

    /// Goes on if the condition holds, and to `otherwise` if not.
    pub(super) fn condition(&mut self, id: ExprId, otherwise: BlockId) {
        match self.kind(id) {
            ExprKind::Constant(Value::Int(0)) => self.end(Exit::Goto(otherwise)),
            ExprKind::Constant(_) => {}
            ExprKind::Block([], Some(tail)) => self.condition(tail, otherwise),
            ExprKind::Let(pattern, value) => self.test(id, pattern, value, Some(otherwise)),
            ExprKind::And(left, right) => [left, right].into_iter().for_each(|side| self.condition(side, otherwise)),
            ExprKind::Or(left, right) => {
                let [second, holds] = [(); 2].map(|()| self.new_block());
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
                let (value, next) = (self.operand(id), self.new_block());
                self.end_and_enter(Exit::Branch(value, [next, otherwise]), next);
            }
        }
    }
}
