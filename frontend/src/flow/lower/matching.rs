//! Patterns, arm by arm.
//!
//! ```text
//! match x {                     test 0 ─▶ peek a ─▶ guard ─▶ bind a ─▶ body 0
//!     Some(a) if guard => …,      │ ▲                 │
//!     _ => …,                     ▼ └──── failed ─────┘      it may run again, for another alternative
//! }                             test 1 ─▶ body 1
//! ```

use super::Builder;
use super::place::through;
use crate::flow::{
    Binding, BlockId, Case, Computation, Exit, Guard, Op, Operand, Place, Role, Selection, Step, Variable, Watcher,
};
use crate::typed::tree::{Arm, ExprId, ExprKind, LocalId, Match, Pattern, PatternId, PatternKind};
use crate::typed::{Mutability, TyKind, Value};
use crate::{FunctionId, FxIndexMap, FxIndexSet, Span};

/// What a pattern does to the scrutinee.
#[derive(Default)]
struct Uses<'a> {
    tested: Vec<Place<'a>>,
    bindings: Vec<Binding<'a>>,
    conditions: Vec<(FunctionId, Pattern<'a>)>,
    has_alternatives: bool,
}

/// A place that is matched, or a `&` of it that need not be made.
#[derive(Clone, Copy)]
enum Subject<'a> {
    Place(Place<'a>),
    Borrowed(Place<'a>),
}

impl<'a> Subject<'a> {
    fn place(self) -> Place<'a> {
        let (Self::Place(place) | Self::Borrowed(place)) = self;
        place
    }
}

impl<'a> Builder<'_, 'a> {
    pub(super) fn match_expr(&mut self, dest: LocalId, id: ExprId, found: &Match<'a>) {
        let end = self.new_block();
        let subject = if found.handlers.is_empty() {
            self.subject(found.scrutinee, found.arms.iter().map(|arm| arm.pattern))
        } else {
            Subject::Place(self.handled_scrutinee(found, dest, end, self.span(id)))
        };
        self.select(id, subject, found.arms, None, Some((dest, end)));
        self.block = end;
    }

    /// Matches the pattern of a `let`. Goes on with its variables bound, or to `otherwise`.
    pub(super) fn test(&mut self, id: ExprId, pattern: PatternId, value: ExprId, otherwise: Option<BlockId>) {
        let subject = self.subject(value, [pattern].into_iter());
        self.select(id, subject, &[Arm { pattern, guard: None, body: id }], otherwise, None);
    }

    /// No guard can change the scrutinee, so the place is as good as a `&` of it, unless that `&` is itself bound
    /// by reference.
    fn subject(&mut self, id: ExprId, mut patterns: impl Iterator<Item = PatternId>) -> Subject<'a> {
        match self.kind(id) {
            ExprKind::Borrow(place) if !patterns.any(|pattern| self.borrows_whole(pattern)) => {
                Subject::Borrowed(self.place(place))
            }
            _ => Subject::Place(self.place(id)),
        }
    }

    fn borrows_whole(&self, id: PatternId) -> bool {
        match self.body.patterns[id].kind {
            PatternKind::Binding(_, Some(_), _) => true,
            kind @ (PatternKind::Binding(..) | PatternKind::Or(_)) => kind.children().any(|it| self.borrows_whole(it)),
            // What is behind the `&` may be bound as `ref mut`, which must be seen to be wrong.
            kind => kind.children().any(|child| {
                let mut lends = false;
                self.body.walk_pattern(child, &mut |part| {
                    lends |= matches!(part.kind, PatternKind::Binding(_, Some(Mutability::Mutable), _))
                });
                lends
            }),
        }
    }

    /// With a `result`, evaluates each arm's body into it. Without, goes on in the only arm.
    fn select(
        &mut self,
        site: ExprId,
        subject: Subject<'a>,
        arms: &[Arm],
        otherwise: Option<BlockId>,
        result: Option<(LocalId, BlockId)>,
    ) {
        let (scrutinee, tests) = (subject.place(), self.new_block());
        let id = self.graph.selections.push(Selection { site, scrutinee, cases: Vec::new(), otherwise, result, tests });
        self.end_and_enter(Exit::Select(id), tests);
        let uses_of = |arm: &Arm| {
            let mut uses = Uses::default();
            self.survey(arm.pattern, subject, None, &mut uses);
            uses
        };
        let all: Vec<Uses<'a>> = arms.iter().map(uses_of).collect();
        let is_interrupted =
            arms.iter().zip(&all).any(|(arm, uses)| arm.guard.is_some() || !uses.conditions.is_empty());
        let watch = is_interrupted.then(|| self.watch(scrutinee, &all));
        if scrutinee.is_checked() {
            self.emit(Op::Reach(scrutinee), scrutinee.span);
        }
        let mut inspected: FxIndexSet<&[Step]> = FxIndexSet::default();
        for (arm, uses) in arms.iter().zip(&all) {
            let [test, matched, next] = [(); 3].map(|()| self.new_block());
            self.enter(test);
            for &place in uses.tested.iter().filter(|place| inspected.insert(place.steps)) {
                self.emit(Op::Inspect(place), place.span);
            }
            let conditions = uses.conditions.iter().map(|&(eq, unit)| self.custom_eq(eq, unit, watch)).collect();
            self.end_and_enter(Exit::Either([matched, next]), matched);
            let enter = |builder: &mut Self| {
                let retry = if uses.has_alternatives { test } else { next };
                let guard =
                    arm.guard.zip(watch).map(|(guard, watch)| builder.guard(guard, uses, watch, retry, scrutinee.span));
                let body = builder.bind(&uses.bindings);
                builder.graph.selections[id].cases.push(Case { guard, conditions, body });
            };
            let Some((dest, end)) = result else {
                enter(self);
                self.graph.blocks[next].exit = otherwise.map_or(Exit::Unreachable, Exit::Goto);
                return;
            };
            self.scoped(self.span(arm.body), |builder| {
                enter(builder);
                builder.into(dest, arm.body);
            });
            self.end_and_enter(Exit::Goto(end), next);
        }
    }

    /// A decision graph may make any test before any guard, and relies on the result afterwards.
    fn watch(&mut self, scrutinee: Place<'a>, all: &[Uses<'a>]) -> LocalId {
        let tested: FxIndexMap<&[Step], Place<'a>> =
            all.iter().flat_map(|uses| &uses.tested).map(|&place| (place.steps, place)).collect();
        tested.into_values().for_each(|place| self.emit(Op::Inspect(place), place.span));
        let watch = self.temporary(self.items.types.tuple(&[]), scrutinee.span);
        self.emit(Op::Reach(scrutinee), scrutinee.span);
        self.emit(Op::Watch(watch, scrutinee, Watcher::Guard), scrutinee.span);
        watch
    }

    fn custom_eq(&mut self, eq: FunctionId, unit: Pattern<'a>, watch: Option<LocalId>) -> crate::flow::CallId {
        let (callee, answer) =
            (self.callee(eq, &[], unit.span), self.temporary(self.items.types.intern(TyKind::Bool), unit.span));
        self.compute(answer, Computation::Call(callee), &[Operand::Constant(Value::UNIT, unit.ty); 2], unit.span);
        watch.into_iter().for_each(|watch| self.emit(Op::Keep(watch), unit.span));
        callee
    }

    /// In a guard the bindings are only looked through. They take hold once it has passed.
    fn guard(&mut self, guard: ExprId, uses: &Uses<'a>, watch: LocalId, retry: BlockId, scrutinee: Span) -> Guard<'a> {
        let mut peeks: FxIndexMap<LocalId, LocalId> = FxIndexMap::default();
        let bindings = uses.bindings.iter().map(|binding| {
            let peek = Variable { role: Role::Peek(scrutinee), ..self.graph.variables[binding.variable] };
            let variable = *peeks.entry(binding.variable).or_insert_with(|| self.graph.variables.push(peek));
            Binding { variable, within: None, ..*binding }
        });
        let bindings: Vec<Binding<'a>> = bindings.collect();
        let start = self.bind(&bindings);
        let [passed, failed] = [(); 2].map(|()| self.new_block());
        self.renamed.extend(&peeks);
        self.condition(guard, failed);
        peeks.keys().for_each(|variable| _ = self.renamed.remove(variable));
        self.end_and_enter(Exit::Goto(passed), failed);
        self.emit(Op::Keep(watch), scrutinee);
        peeks.values().for_each(|&peek| self.emit(Op::Forget(peek), scrutinee));
        self.end_and_enter(Exit::Goto(retry), passed);
        self.emit(Op::Keep(watch), scrutinee);
        Guard { peeks: self.arena.alloc_slice_fill_iter(peeks), start, passed, failed }
    }

    /// Binds the variables, and goes on in a new block, which it returns.
    fn bind(&mut self, bindings: &[Binding<'a>]) -> BlockId {
        let variables: FxIndexSet<LocalId> = bindings.iter().map(|binding| binding.variable).collect();
        variables.into_iter().for_each(|variable| self.introduce(variable));
        if let Some(first) = bindings.first() {
            self.emit(Op::Bind(self.arena.alloc_slice_copy(bindings)), first.place.span);
        }
        let next = self.new_block();
        self.enter(next);
        next
    }

    fn survey(&self, id: PatternId, subject: Subject<'a>, within: Option<LocalId>, uses: &mut Uses<'a>) {
        let pattern @ Pattern { kind, ty, span } = self.body.patterns[id];
        let place = Place { span, ..subject.place() };
        let part = |step: Step, from: Place<'a>, id: PatternId| {
            Subject::Place(self.step(from, step, self.body.patterns[id].ty))
        };
        match (kind, subject) {
            (PatternKind::Wild | PatternKind::Error, _) => {}
            (PatternKind::CustomEq(eq), _) => uses.conditions.push((eq, pattern)),
            (PatternKind::Or(all), _) => {
                uses.has_alternatives = true;
                all.iter().for_each(|&one| self.survey(one, subject, within, uses));
            }
            (PatternKind::Binding(variable, mode, inner), _) => {
                let mode = if let Subject::Borrowed(_) = subject { Some(Mutability::Shared) } else { mode };
                let place = Place { span: self.body.locals[variable].span, ..place };
                uses.bindings.push(Binding { variable, place, mode, within });
                inner.into_iter().for_each(|inner| self.survey(inner, subject, Some(variable), uses));
            }
            (PatternKind::Deref(inner), Subject::Borrowed(_)) => {
                self.survey(inner, Subject::Place(place), within, uses)
            }
            (PatternKind::Deref(inner), _) => self.survey(inner, part(through(ty), place, inner), within, uses),
            (PatternKind::Constant(_) | PatternKind::Range(..), _) => uses.tested.push(place),
            (PatternKind::Variant(variant, fields), _) => {
                uses.tested.extend((self.items.variant_count(ty) > 1).then_some(place));
                for &(index, field) in
                    fields.iter().filter(|field| !matches!(self.body.patterns[field.1].kind, PatternKind::Wild))
                {
                    self.survey(field, part(Step::Field(variant as u32, index as u32), place, field), within, uses);
                }
            }
            (PatternKind::Sequence(prefix, rest, suffix), _) => {
                let length = ty.length();
                uses.tested.extend(length.is_none().then_some(place));
                let slice = self.items.types.intern(TyKind::Slice(ty.element().unwrap_or(ty)));
                let elements = if ty.is_view() { place } else { self.step(place, Step::Elements, slice) };
                let back = (0..suffix.len() as u64).rev().map(|distance| length.map(|length| length - 1 - distance));
                for (&element, index) in prefix.iter().zip((0..).map(Some)).chain(suffix.iter().zip(back)) {
                    self.survey(element, part(Step::Element(index), elements, element), within, uses);
                }
                rest.into_iter().for_each(|rest| self.survey(rest, part(Step::Rest, elements, rest), within, uses));
            }
        }
    }
}
