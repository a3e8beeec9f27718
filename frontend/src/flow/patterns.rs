//! The events of patterns, conditions and matches.

use super::events::{Handler, Walker, through};
use super::{AccessKind, BlockId, Event, Holder, Path, Step};
use crate::types::Mutability;
use crate::types::tree::{Arm, Declaration, ExprId, ExprKind, LocalId, Match, PatternId, PatternKind};
use crate::{Diagnostic, FxIndexMap, Span};

/// The places that a variable may be bound to, and how.
type Bindings = FxIndexMap<LocalId, Vec<(Path, Option<Mutability>)>>;

impl Walker<'_, '_> {
    /// Reads what the pattern tests, and lists what it binds.
    fn test(&mut self, id: PatternId, path: &Path, bindings: &mut Bindings) {
        let crate::types::tree::Pattern { kind, ty, span } = self.body.patterns[id];
        match kind {
            PatternKind::Wild | PatternKind::Error | PatternKind::CustomEq(_) => {}
            PatternKind::Deref(inner) => self.test(inner, &through(path, ty), bindings),
            PatternKind::Or(all) => all.iter().for_each(|&one| self.test(one, path, bindings)),
            PatternKind::Binding(local, mode, inner) => {
                bindings.entry(local).or_default().push((path.clone(), mode));
                inner.into_iter().for_each(|inner| self.test_inside(local, inner, path, bindings));
            }
            PatternKind::Variant(variant, fields) => {
                if self.program.variant_count(ty) > 1 {
                    self.access(path, AccessKind::Read, span);
                }
                fields
                    .iter()
                    .for_each(|&(index, field)| self.test(field, &path.then(Step::Field(variant, index)), bindings));
            }
            PatternKind::Constant(_) | PatternKind::Range(..) | PatternKind::Sequence(..) => {
                self.access(path, AccessKind::Read, span);
                kind.children().for_each(|element| self.test(element, &path.then(Step::Element), bindings));
            }
        }
    }

    /// In `outer @ inner`, a part would have two names.
    fn test_inside(&mut self, outer: LocalId, inner: PatternId, path: &Path, bindings: &mut Bindings) {
        let locals = &self.body.locals;
        let mut clash = None;
        self.body.walk_pattern(inner, &mut |part| {
            if let PatternKind::Binding(local, ..) = part.kind
                && (locals[local].ty.has_mut() || (locals[outer].ty.has_mut() && !locals[local].ty.is_scalar()))
            {
                clash = Some(part.span);
            }
        });
        if let Some(span) = clash {
            let error = Diagnostic::error(span, "a place cannot be bound as `&mut` and by another name at once");
            self.diagnostics.push(error.also(locals[outer].span, "this binds the whole"));
        }
        self.test(inner, path, bindings);
    }

    /// Binds the variables. The parts of one pattern are disjoint, so no binding spoils another.
    fn bind(&mut self, bindings: &Bindings) {
        let mut loans = Vec::new();
        for (&local, sources) in bindings {
            let crate::types::tree::Local { ty, span, .. } = self.body.locals[local];
            for (path, mode) in sources {
                let lent = match (mode, ty.kind()) {
                    (Some(Mutability::Mutable), _) => Some(path.clone()),
                    (None, crate::types::TyKind::Mut(_)) => Some(path.then(Step::Pointer)),
                    _ => None,
                };
                let access = self.access(
                    lent.as_ref().unwrap_or(path),
                    if lent.is_some() { AccessKind::Change } else { AccessKind::Read },
                    span,
                );
                loans.extend(ty.has_mut().then_some((local, lent.map(|_| access), path.root)));
            }
        }
        self.introduce(bindings);
        for (local, loan, source) in loans {
            self.emit(Event::Hold { holder: local.into(), loan, sources: [source, local.into()].into() });
        }
    }

    /// The variables come into being, holding nothing.
    fn introduce(&mut self, bindings: &Bindings) {
        for &local in bindings.keys() {
            self.access(&Path::of(local.into()), AccessKind::Renew, self.body.locals[local].span);
            self.emit(Event::Forget(local.into()));
            self.declared.push(local);
        }
    }

    /// Matches a pattern that goes to `otherwise`, if given, when it fails.
    fn destructure(&mut self, pattern: PatternId, value: ExprId, otherwise: Option<BlockId>) {
        let (path, mut bindings) = (self.path(value), Bindings::default());
        self.test(pattern, &path, &mut bindings);
        otherwise.into_iter().for_each(|otherwise| self.fork(otherwise));
        self.bind(&bindings);
        self.release(&path);
    }

    pub(super) fn declaration(&mut self, declaration: Declaration) {
        let Some(value) = declaration.value else {
            return self.body.walk_pattern(declaration.pattern, &mut |pattern| {
                if let PatternKind::Binding(local, ..) = pattern.kind {
                    self.introduce(&Bindings::from_iter([(local, Vec::new())]));
                    self.deferred.insert(local);
                    self.emit(Event::Declare(local));
                }
            });
        };
        let otherwise = declaration.otherwise.map(|block| (block, self.new_block()));
        self.destructure(declaration.pattern, value, otherwise.map(|otherwise| otherwise.1));
        if let Some((block, start)) = otherwise {
            let rest = std::mem::replace(&mut self.block, start);
            self.discard(block);
            self.block = rest;
        }
    }

    /// Goes on if the condition holds, and to `otherwise` if not.
    pub(super) fn condition(&mut self, id: ExprId, otherwise: BlockId) {
        match self.body.exprs[id].kind {
            ExprKind::Let(pattern, value) => self.destructure(pattern, value, Some(otherwise)),
            ExprKind::And(left, right) => [left, right].into_iter().for_each(|side| self.condition(side, otherwise)),
            ExprKind::Or(left, right) => {
                let (second, holds) = (self.new_block(), self.new_block());
                self.condition(left, second);
                self.edge(holds);
                self.block = second;
                self.condition(right, otherwise);
                self.enter(holds);
            }
            _ => {
                self.discard(id);
                self.fork(otherwise);
            }
        }
    }

    pub(super) fn match_expr(&mut self, found: &Match<'_>, result: Option<Holder>, span: Span) {
        let end = self.new_block();
        if !found.handlers.is_empty() {
            let handler = self.effect_arms(found, end, span);
            self.handlers.push(handler);
        }
        let path = self.path(found.scrutinee);
        self.handlers.truncate(self.handlers.len() - usize::from(!found.handlers.is_empty()));
        let scrutinee = &self.body.exprs[found.scrutinee];
        let borrowed = if let ExprKind::Borrow(place) = scrutinee.kind { self.plain_path(place) } else { None };
        let protected = (borrowed.unwrap_or_else(|| path.clone()), scrutinee.span);
        for arm in found.arms {
            let next = self.new_block();
            self.scoped(self.body.exprs[arm.body].span, |walker| walker.arm(arm, &path, &protected, next, result));
            self.edge(end);
            self.block = next;
        }
        self.block = end;
    }

    /// The path of a place that is made of nothing but a variable and its fields.
    fn plain_path(&self, place: ExprId) -> Option<Path> {
        match self.body.exprs[place].kind {
            ExprKind::Local(local) => Some(Path::of(local.into())),
            ExprKind::Field(base, index) => Some(self.plain_path(base)?.then(Step::Field(0, index))),
            ExprKind::Deref(base) => Some(through(&self.plain_path(base)?, self.body.exprs[base].ty)),
            kind => Some(self.plain_path(kind.base()?)?.then(Step::Element)),
        }
    }

    fn arm(&mut self, arm: &Arm, path: &Path, protected: &(Path, Span), next: BlockId, result: Option<Holder>) {
        let mut bindings = Bindings::default();
        self.test(arm.pattern, path, &mut bindings);
        self.fork(next);
        if let Some(guard) = arm.guard {
            // In a guard the bindings are only looked through; they take hold once it has passed.
            self.introduce(&bindings);
            let (mark, failed) = (self.guarded.len(), self.new_block());
            self.guarded
                .extend(bindings.keys().map(|&local| (Path::of(local.into()), protected.1)).chain([protected.clone()]));
            let (start, accesses) = (self.new_block(), self.graph.accesses.next_idx());
            self.enter(start);
            for (source, _) in bindings.values().flatten() {
                self.access(source, AccessKind::Read, protected.1);
            }
            self.condition(guard, failed);
            self.guarded.truncate(mark);
            self.forbid_handled_scrutinee(&protected.0, accesses, protected.1);
            let passed = std::mem::replace(&mut self.block, failed);
            // The guard may run again, for another alternative.
            self.emit(Event::Use(path.root, protected.1));
            self.edge(next);
            self.edge(start);
            self.block = passed;
            self.emit(Event::Use(path.root, protected.1));
        }
        self.bind(&bindings);
        self.release(path);
        self.value_into(arm.body, result);
    }

    /// A guard that calls anything must not let an effect arm change the scrutinee either.
    fn forbid_handled_scrutinee(&mut self, scrutinee: &Path, since: super::AccessId, span: Span) {
        let mut during = self.graph.accesses.raw[since.index()..].iter();
        if let Some(change) = during.find(|access| access.kind == AccessKind::Handle && access.path.overlaps(scrutinee))
        {
            let error = Diagnostic::error(
                change.span,
                "this effect arm may run during a guard, so it may not change what that guard's `match` examines",
            );
            self.diagnostics.push(error.also(span, "the scrutinee"));
        }
    }

    /// Walks the effect arms, which lead to `end` unless they resume.
    fn effect_arms(&mut self, found: &Match<'_>, end: BlockId, span: Span) -> Handler {
        let (entry, first) = (self.new_block(), self.graph.accesses.len());
        let (before, floor) = (self.block, std::mem::replace(&mut self.arm_floor, span.start));
        for handler in found.handlers {
            self.block = entry;
            let start = self.new_block();
            self.enter(start);
            self.discard(handler.dispatch);
            self.edge(end);
        }
        (self.block, self.arm_floor) = (before, floor);
        let is_outer = |holder: Holder| {
            self.body
                .locals
                .raw
                .get(holder.index())
                .is_some_and(|local| local.name.is_some() && !span.contains(local.span))
        };
        let accesses =
            self.graph.accesses.iter_enumerated().skip(first).filter(|(_, access)| is_outer(access.path.root));
        Handler { entry, accesses: accesses.map(|(id, _)| id).collect() }
    }
}
