//! Turns a body into events, in the order in which compiled code evaluates it. What needs no flow, such as
//! writing to an immutable variable, is reported on the way.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Access, AccessId, AccessKind, Block, BlockId, Event, Graph, Holder, Path, Step};
use crate::types::tree::{Body, ExprId, ExprKind, Local, LocalId, Phase, TargetId};
use crate::types::{Mutability, Ty, TyKind};
use crate::{Diagnostic, Program, Span};

pub(super) fn collect<'a>(program: &Program<'a>, body: &Body<'a>) -> (Graph, Vec<Diagnostic>) {
    let mut walker = Walker {
        program,
        body,
        graph: Graph::default(),
        block: BlockId::new(0),
        holders: body.locals.len(),
        targets: FxHashMap::default(),
        declared: Vec::new(),
        deferred: FxHashSet::default(),
        guarded: Vec::new(),
        handlers: Vec::new(),
        arm_floor: 0,
        diagnostics: Vec::new(),
    };
    walker.new_block();
    walker.discard(body.root());
    (walker.graph, walker.diagnostics)
}

pub(super) struct Walker<'w, 'a> {
    pub(super) program: &'w Program<'a>,
    pub(super) body: &'w Body<'a>,
    pub(super) graph: Graph,
    pub(super) block: BlockId,
    holders: usize,
    targets: FxHashMap<TargetId, Target>,
    /// The variables in scope, in order.
    pub(super) declared: Vec<LocalId>,
    /// The variables that were declared without a value.
    pub(super) deferred: FxHashSet<LocalId>,
    /// What the enclosing guards may not change, each with the scrutinee's span.
    pub(super) guarded: Vec<(Path, Span)>,
    /// The matches whose scrutinees enclose this point and which have effect arms.
    pub(super) handlers: Vec<Handler>,
    /// Inside an effect arm, where the `match` starts: variables declared before that belong to the outside.
    pub(super) arm_floor: u32,
    pub(super) diagnostics: Vec<Diagnostic>,
}

/// The effect arms of a match, which can run during any call in its scrutinee.
pub(super) struct Handler {
    pub(super) entry: BlockId,
    /// What the arms do to the enclosing variables.
    pub(super) accesses: Vec<AccessId>,
}

#[derive(Clone, Copy)]
struct Target {
    start: BlockId,
    end: BlockId,
    result: Option<Holder>,
    arm_floor: u32,
}

impl<'a> Walker<'_, 'a> {
    pub(super) fn new_block(&mut self) -> BlockId {
        self.graph.blocks.push(Block::default())
    }

    pub(super) fn emit(&mut self, event: Event) {
        self.graph.blocks[self.block].events.push(event);
    }

    pub(super) fn edge(&mut self, to: BlockId) {
        self.graph.blocks[self.block].next.push(to);
    }

    /// Control may go to `other`, or go on.
    pub(super) fn fork(&mut self, other: BlockId) {
        self.edge(other);
        let next = self.new_block();
        self.enter(next);
    }

    pub(super) fn enter(&mut self, next: BlockId) {
        self.edge(next);
        self.block = next;
    }

    pub(super) fn temporary(&mut self) -> Holder {
        self.holders += 1;
        Holder::new(self.holders - 1)
    }

    /// A holder for a value of this type, if it can carry a loan.
    pub(super) fn carrier(&mut self, ty: Ty<'a>) -> Option<Holder> {
        ty.has_mut().then(|| self.temporary())
    }

    fn variable(&self, holder: Holder) -> Option<&Local<'a>> {
        self.body.locals.raw.get(holder.index())
    }

    /// Uses up the sources; their loans pass to `holder`.
    pub(super) fn pass(&mut self, sources: &[Holder], holder: Option<Holder>, span: Span) -> Option<Holder> {
        sources.iter().for_each(|&source| self.emit(Event::Use(source, span)));
        holder.into_iter().for_each(|holder| self.emit(Event::Hold { holder, loan: None, sources: sources.into() }));
        sources.iter().for_each(|&source| self.emit(Event::Forget(source)));
        holder
    }

    pub(super) fn access(&mut self, path: &Path, kind: AccessKind, span: Span) -> AccessId {
        if matches!(kind, AccessKind::Assign | AccessKind::Change) {
            let error = self.why_unchangeable(path, kind, span);
            self.diagnostics.extend(error);
        }
        let is_whole = path.steps.is_empty() && matches!(kind, AccessKind::Assign | AccessKind::Renew);
        if !is_whole && self.variable(path.root).is_none_or(|local| local.ty.has_mut()) {
            self.emit(Event::Use(path.root, span));
        }
        let id = self.graph.accesses.push(Access { path: path.clone(), kind, span });
        self.emit(Event::Access(id));
        id
    }

    fn why_unchangeable(&self, path: &Path, kind: AccessKind, span: Span) -> Option<Diagnostic> {
        let local = self.variable(path.root);
        let name = local.and_then(|local| local.name).map_or("this".to_owned(), |name| format!("`{name}`"));
        if let Some((_, scrutinee)) = self.guarded.iter().find(|(guarded, _)| guarded.overlaps(path)) {
            let error = Diagnostic::error(span, format!("a guard may not change {name}, which is being matched"));
            return Some(error.also(*scrutinee, "the scrutinee"));
        }
        if path.steps.contains(&Step::Snapshot) {
            let error =
                Diagnostic::error(span, format!("cannot change anything through {name}: it is behind a `&` reference"));
            return Some(error.help("a `&` is a read-only snapshot; use `&mut`"));
        }
        let local = local.filter(|local| local.name.is_some() && !path.steps.contains(&Step::Pointer))?;
        if local.ty.has_mut() && local.span.start < self.arm_floor {
            return Some(Diagnostic::error(
                span,
                format!("an effect arm may write through {name}, but not point it elsewhere"),
            ));
        }
        let is_first_value = kind == AccessKind::Assign
            && path.steps.is_empty()
            && self.deferred.contains(&LocalId::new(path.root.index()));
        (local.mutability == Mutability::Shared && !is_first_value).then(|| {
            let error = Diagnostic::error(span, format!("cannot change {name}: it is not declared as mutable"));
            error.suggest("declare it with `mut`", Span::at(local.span.start), "mut ")
        })
    }

    /// Takes `&mut path` into `holder`.
    pub(super) fn lend(&mut self, path: &Path, holder: Holder, span: Span) {
        let loan = Some(self.access(path, AccessKind::Change, span));
        self.emit(Event::Hold { holder, loan, sources: [path.root][..].into() });
    }

    /// Evaluates what a place is made from, without touching the place itself.
    pub(super) fn path(&mut self, id: ExprId) -> Path {
        let kind = self.body.exprs[id].kind;
        let Some(base) = kind.base() else {
            return Path::of(if let ExprKind::Local(local) = kind {
                local.into()
            } else {
                self.value(id).unwrap_or_else(|| self.temporary())
            });
        };
        let path = self.path(base);
        kind.children().into_iter().skip(1).for_each(|index| self.discard(index));
        match kind {
            ExprKind::Field(_, index) => path.then(Step::Field(0, index)),
            ExprKind::Deref(_) => through(&path, self.body.exprs[base].ty),
            _ => path.then(Step::Element),
        }
    }

    /// Ends the use of a path. If it started from a temporary, that is gone.
    pub(super) fn release(&mut self, path: &Path) {
        if self.variable(path.root).is_none() {
            self.emit(Event::Forget(path.root));
        }
    }

    /// Copies the value at `path` into `holder`. Copying a `&mut` lends what it points to.
    pub(super) fn copy(&mut self, path: &Path, ty: Ty<'a>, holder: Option<Holder>, span: Span) {
        match (holder, ty.kind()) {
            (Some(holder), TyKind::Mut(_)) => self.lend(&path.then(Step::Pointer), holder, span),
            _ => {
                self.access(path, AccessKind::Read, span);
                holder
                    .into_iter()
                    .for_each(|holder| self.emit(Event::Hold { holder, loan: None, sources: [path.root][..].into() }));
            }
        }
    }

    pub(super) fn discard(&mut self, id: ExprId) {
        self.value(id).into_iter().for_each(|holder| self.emit(Event::Forget(holder)));
    }

    /// Evaluates a branch into the result of the whole.
    pub(super) fn value_into(&mut self, id: ExprId, result: Option<Holder>) {
        let value = self.value(id);
        self.pass(value.as_slice(), result, self.body.exprs[id].span);
    }

    /// Evaluates an expression. Returns the holder of its value, if that can carry a loan.
    fn value(&mut self, id: ExprId) -> Option<Holder> {
        let crate::types::tree::Expr { kind, ty, span } = self.body.exprs[id];
        let result = self.carrier(ty);
        match kind {
            _ if kind.is_place() => self.with_path(id, |walker, path| walker.copy(path, ty, result, span)),
            ExprKind::Borrow(place) => self.with_path(place, |walker, path| walker.copy(path, ty, None, span)),
            ExprKind::BorrowMut(place, _) => self
                .with_path(place, |walker, path| result.into_iter().for_each(|holder| walker.lend(path, holder, span))),
            ExprKind::Assign(op, place, value) => self.assignment(op.is_some(), place, value, span),
            ExprKind::Call(function, _, args) => {
                self.call(args, result, self.program.function(function).library_name().is_none(), span)
            }
            ExprKind::Perform(_, args) => self.call(args, result, true, span),
            ExprKind::Block(statements, tail) => self.scoped(span, |walker| {
                statements.iter().for_each(|&statement| walker.discard(statement));
                tail.into_iter().for_each(|tail| walker.value_into(tail, result));
            }),
            ExprKind::Declare(declaration) => self.declaration(declaration),
            ExprKind::Match(found) => self.match_expr(found, result, span),
            ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Let(..) => {
                let end = self.new_block();
                self.condition(id, end);
                self.enter(end);
            }
            ExprKind::If(condition, then, otherwise) => {
                let (other, end) = (self.new_block(), self.new_block());
                self.scoped(span, |walker| {
                    walker.condition(condition, other);
                    walker.value_into(then, result);
                });
                self.edge(end);
                self.block = other;
                otherwise.into_iter().for_each(|otherwise| self.value_into(otherwise, result));
                self.enter(end);
            }
            ExprKind::Loop(target, body) | ExprKind::Labelled(target, body) => {
                let (start, end, is_loop) = (self.new_block(), self.new_block(), matches!(kind, ExprKind::Loop(..)));
                self.targets.insert(target, Target { start, end, result, arm_floor: self.arm_floor });
                self.enter(start);
                self.value_into(body, result.filter(|_| !is_loop));
                self.edge(if is_loop { start } else { end });
                self.block = end;
            }
            ExprKind::Break(target, value) => {
                let target = self.targets[&target];
                if target.result.is_some() && target.arm_floor != self.arm_floor {
                    self.diagnostics.push(Diagnostic::error(span, "a `&mut` may not leave an effect arm"));
                }
                self.value_into(value, target.result);
                self.edge(target.end);
            }
            ExprKind::Continue(target) => self.edge(self.targets[&target].start),
            _ => {
                let parts: SmallVec<[Holder; 2]> =
                    kind.children().into_iter().filter_map(|child| self.value(child)).collect();
                self.pass(&parts, result, span);
            }
        }
        if ty.kind() == TyKind::Never {
            self.block = self.new_block();
        }
        result
    }

    fn with_path(&mut self, place: ExprId, action: impl FnOnce(&mut Self, &Path)) {
        let path = self.path(place);
        action(self, &path);
        self.release(&path);
    }

    /// Runs `inside`, after which the variables that it declared are gone, and pointers to them spoilt.
    pub(super) fn scoped(&mut self, span: Span, inside: impl FnOnce(&mut Self)) {
        let mark = self.declared.len();
        inside(self);
        for local in self.declared.split_off(mark) {
            // A pointer to one of the compiler's own variables cannot be kept.
            if self.body.locals[local].name.is_some() {
                self.access(
                    &Path::of(local.into()),
                    AccessKind::Renew,
                    Span { start: span.end.saturating_sub(1), end: span.end },
                );
            }
            self.emit(Event::Forget(local.into()));
        }
    }

    fn assignment(&mut self, is_compound: bool, place: ExprId, value: ExprId, span: Span) {
        let value = self.value(value);
        let root = std::iter::successors(Some(place), |&id| self.body.exprs[id].kind.base()).last().unwrap_or(place);
        if let ExprKind::Constant(_) = self.body.exprs[root].kind {
            return self.diagnostics.push(Diagnostic::error(span, "a constant or a `static` cannot be changed"));
        }
        self.with_path(place, |walker, path| {
            value.into_iter().for_each(|value| walker.emit(Event::Use(value, span)));
            walker.access(path, if is_compound { AccessKind::Change } else { AccessKind::Assign }, span);
            // A `&mut` stored through a temporary is gone with it.
            walker.pass(value.as_slice(), value.and(path.steps.is_empty().then_some(path.root)), span);
        });
    }

    fn call(&mut self, args: &[ExprId], result: Option<Holder>, may_perform: bool, span: Span) {
        let (mut holders, mut last): (Vec<Holder>, Vec<(Path, Span)>) = (Vec::new(), Vec::new());
        for &arg in args {
            let at = self.body.exprs[arg].span;
            match self.body.exprs[arg].kind {
                ExprKind::BorrowMut(place, Phase::Last) => last.push((self.path(place), at)),
                ExprKind::Borrow(place) if may_perform => self.with_path(place, |walker, path| {
                    walker.access(path, AccessKind::Read, at);
                    walker.forbid_handler_changes(path, at);
                }),
                _ => holders.extend(self.value(arg)),
            }
        }
        for (path, at) in last {
            holders.push(self.temporary());
            self.lend(&path, holders[holders.len() - 1], at);
            self.release(&path);
        }
        if may_perform {
            self.run_handlers();
        }
        self.pass(&holders, result, span);
    }

    /// The enclosing effect arms may run now, and come back or not.
    pub(super) fn run_handlers(&mut self) {
        for index in 0..self.handlers.len() {
            self.fork(self.handlers[index].entry);
            for id in self.handlers[index].accesses.clone() {
                // An arm that may not run gives no variable its first value.
                let Access { path, kind, span } = self.graph.accesses[id].clone();
                let kind = if kind == AccessKind::Read { kind } else { AccessKind::Handle };
                self.emit(Event::Use(path.root, span));
                let replay = self.graph.accesses.push(Access { path, kind, span });
                self.emit(Event::Access(replay));
            }
        }
    }

    fn forbid_handler_changes(&mut self, borrowed: &Path, span: Span) {
        let mut changes =
            self.handlers.iter().flat_map(|handler| &handler.accesses).map(|&id| &self.graph.accesses[id]);
        if let Some(change) = changes.find(|access| access.kind != AccessKind::Read && access.path.overlaps(borrowed))
            && let Some(name) = self.variable(borrowed.root).and_then(|local| local.name)
        {
            let error = Diagnostic::error(
                change.span,
                format!("an effect arm may not change `{name}`, which the scrutinee borrows"),
            );
            self.diagnostics.push(error.also(span, "borrowed here"));
        }
    }
}

/// The path to the target of a reference or a box.
pub(super) fn through(path: &Path, ty: Ty<'_>) -> Path {
    match ty.kind() {
        TyKind::Mut(_) => path.then(Step::Pointer),
        TyKind::Ref(_) => path.then(Step::Snapshot),
        _ => path.clone(),
    }
}
