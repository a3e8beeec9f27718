//! The typed tree to a [`Graph`]. This is the one place that decides the order of evaluation.

mod control;
mod effects;
mod expr;
mod matching;
mod place;

use std::rc::Rc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::{Block, BlockId, Computation, Exit, Graph, HandlingId, Op, Operand, Place, Role, Statement, Variable};
use crate::typed::tree::{Body, ExprId, ExprKind, LocalId, PatternKind};
use crate::typed::{Mutability, Ty};
use crate::{Bump, Items, Span};

/// `calls` has the method that calls a closure, for each way of passing it.
pub(super) fn lower<'a>(
    items: &Items<'a>,
    body: &Rc<Body<'a>>,
    closures: &super::Closures<'a>,
    calls: Option<[crate::FunctionId; 3]>,
) -> Graph<'a> {
    let variable = |local: &crate::typed::tree::Local<'a>| {
        let role = if local.mutability == Mutability::Mutable { Role::Mutable } else { Role::Fixed };
        Variable { name: local.name, ty: local.ty, role, span: local.span, arm: None }
    };
    let graph = Graph {
        body: body.clone(),
        variables: body.locals.iter().map(variable).collect(),
        params: body.params.clone(),
        result: body.locals.next_idx(),
        blocks: IndexVec::new(),
        callees: IndexVec::new(),
        selections: IndexVec::new(),
        handlings: IndexVec::new(),
    };
    let mut builder = Builder {
        items,
        arena: items.arena,
        body,
        closures,
        calls,
        graph,
        block: Graph::ENTRY,
        effects: effects_of(body),
        renamed: FxHashMap::default(),
        ways: FxHashMap::default(),
        in_scope: Vec::new(),
        handling: None,
        arm: None,
        open: Vec::new(),
        abandons: FxHashMap::default(),
    };
    builder.function();
    builder.graph
}

struct Builder<'b, 'a> {
    items: &'b Items<'a>,
    arena: &'a Bump,
    body: &'b Body<'a>,
    closures: &'b super::Closures<'a>,
    calls: Option<[crate::FunctionId; 3]>,
    graph: Graph<'a>,
    block: BlockId,
    effects: IndexVec<ExprId, Effect>,
    /// Inside a guard, the variables that stand for its arm's.
    renamed: FxHashMap<LocalId, LocalId>,
    ways: FxHashMap<control::Way, control::Destination>,
    /// The variables and temporaries that are still to be ended, in order.
    in_scope: Vec<LocalId>,
    /// The innermost effect arms that a call here may reach.
    handling: Option<HandlingId>,
    /// The effect arms that are being built.
    arm: Option<HandlingId>,
    /// The matches of this function, or of these arms, whose scrutinees enclose this point.
    open: Vec<HandlingId>,
    /// For each way that an effect arm leaves by, its position among the handling's exits.
    abandons: FxHashMap<(HandlingId, control::Way), usize>,
}

/// The most that evaluating an expression can do, besides yielding its value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Effect {
    Nothing,
    Fault,
    /// It may print, or leave by a jump.
    Visible,
    /// It may change a variable.
    Write,
}

fn effects_of(body: &Body<'_>) -> IndexVec<ExprId, Effect> {
    let has_arms = body.exprs.iter().any(|expr| matches!(expr.kind, ExprKind::Match(it) if !it.handlers.is_empty()));
    let lends = body.patterns.iter().any(|it| matches!(it.kind, PatternKind::Binding(_, Some(Mutability::Mutable), _)));
    let mut effects: IndexVec<ExprId, Effect> = IndexVec::with_capacity(body.exprs.len());
    for expr in &body.exprs {
        let own = match expr.kind {
            ExprKind::Assign(..)
            | ExprKind::Update(..)
            | ExprKind::BorrowMut(..)
            | ExprKind::Closure(_)
            | ExprKind::Invoke(..) => Effect::Write,
            ExprKind::Match(_) | ExprKind::Declare(_) | ExprKind::Let(..) if lends || has_arms => Effect::Write,
            ExprKind::Call(..) | ExprKind::Perform(..) if has_arms => Effect::Write,
            // Reading a `&mut` lends it.
            _ if expr.ty.has_mut() && !expr.kind.is_place() => Effect::Write,
            ExprKind::Call(..) | ExprKind::Perform(..) | ExprKind::Loop(..) => Effect::Visible,
            ExprKind::Break(..) | ExprKind::Continue(_) | ExprKind::Return(_) | ExprKind::Resume(_) => Effect::Visible,
            ExprKind::Binary(..) | ExprKind::Unary(..) | ExprKind::Index(..) | ExprKind::Slice(..) => Effect::Fault,
            _ => Effect::Nothing,
        };
        let all = expr.kind.children().into_iter().map(|child| effects[child]).fold(own, Effect::max);
        effects.push(all);
    }
    effects
}

impl<'a> Builder<'_, 'a> {
    fn function(&mut self) {
        let root = self.body.root();
        let result = self.temporary(self.ty(root), self.span(root));
        let [_, exit] = [(); 2].map(|()| self.new_block());
        self.graph.blocks[exit].exit = Exit::Return;
        self.open_way(control::Way::Return, exit, Some(result));
        self.in_scope.clear();
        self.into(result, root);
        self.end(Exit::Goto(exit));
    }

    fn ty(&self, id: ExprId) -> Ty<'a> {
        self.body.exprs[id].ty
    }

    fn span(&self, id: ExprId) -> Span {
        self.body.exprs[id].span
    }

    fn kind(&self, id: ExprId) -> ExprKind<'a> {
        self.body.exprs[id].kind
    }

    fn temporary(&mut self, ty: Ty<'a>, span: Span) -> LocalId {
        let variable = self.graph.variables.push(Variable { name: None, ty, role: Role::Mutable, span, arm: None });
        self.introduce(variable);
        variable
    }

    /// Starts a variable's scope.
    fn introduce(&mut self, variable: LocalId) {
        self.graph.variables[variable].arm = self.arm;
        self.arm.into_iter().for_each(|arm| self.graph.handlings[arm].own.push(variable));
        self.in_scope.push(variable);
    }

    /// Runs `inside`, after which the variables that it declared are gone.
    fn scoped(&mut self, span: Span, inside: impl FnOnce(&mut Self)) {
        let mark = self.in_scope.len();
        inside(self);
        let brace = Span { start: span.end.saturating_sub(1), end: span.end };
        for variable in self.in_scope.split_off(mark) {
            let Variable { name, ty, .. } = self.graph.variables[variable];
            match name {
                Some(_) => self.emit(Op::End(variable), brace),
                None if !ty.is_scalar() => self.emit(Op::Forget(variable), brace),
                None => {}
            }
        }
    }

    fn whole(&self, variable: LocalId) -> Place<'a> {
        let Variable { ty, span, .. } = self.graph.variables[variable];
        Place { variable, steps: &[], ty, span }
    }

    fn read(&self, variable: LocalId) -> Operand<'a> {
        Operand::Value(self.whole(variable))
    }

    fn emit(&mut self, op: Op<'a>, span: Span) {
        self.graph.blocks[self.block].statements.push(Statement { op, span });
    }

    fn compute(&mut self, dest: LocalId, computation: Computation, operands: &[Operand<'a>], span: Span) {
        self.emit(Op::Compute(dest, computation, self.arena.alloc_slice_copy(operands)), span);
    }

    fn new_block(&mut self) -> BlockId {
        self.graph.blocks.push(Block { handling: self.handling, arm: self.arm, ..Block::default() })
    }

    /// Ends the current block. What is emitted next is unreachable until something jumps to it.
    fn end(&mut self, exit: Exit<'a>) {
        let next = self.new_block();
        self.end_and_enter(exit, next);
    }

    fn end_and_enter(&mut self, exit: Exit<'a>, next: BlockId) {
        self.graph.blocks[std::mem::replace(&mut self.block, next)].exit = exit;
    }

    fn enter(&mut self, next: BlockId) {
        self.end_and_enter(Exit::Goto(next), next);
    }
}
