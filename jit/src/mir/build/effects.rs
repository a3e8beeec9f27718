//! Effect arms. They run on top of the performer's stack, as functions that reach the enclosing variables
//! through pointers.
//!
//! ```text
//! context.handler ─▶ frame { next, outer, operation, code, captures } ─▶ frame … ─▶ none
//! ```
//!
//! Performing walks that list. An arm that resumes simply returns the value. An arm that abandons stores how it
//! left, sets `context.unwinding`, and returns. Each function on the way back sees that after its call and
//! returns too, which releases what it held as any return does. Only calls that may perform are followed by
//! that check.

use matchwood_frontend::types::tree::{Body, ExprId, ExprKind, LocalId, Match, PatternKind};
use matchwood_frontend::types::{CompareOp, IntType, Ty, TyKind};
use matchwood_frontend::{FunctionId, OperationId, Program, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::control::Way;
use super::{Builder, Instance};
use crate::FxIndexSet;
use crate::mir::{BlockId, Exit, Instr, Local, Op, Operand, Place, Projection, Role, Slot};

/// The fields of a frame.
const NEXT: usize = 0;
const OUTER: usize = 1;
const OPERATION: usize = 2;
const CODE: usize = 3;
const CAPTURES: usize = 4;

/// The handlers of a `match` whose scrutinee is being built.
#[derive(Clone, Copy)]
pub(super) struct Installed {
    /// The handler that was innermost before.
    outer: Local,
    landing: BlockId,
}

/// What the effect arms of a `match` share with the function around it.
struct Captures<'a> {
    variables: Vec<LocalId>,
    /// The ways in which an arm can abandon, each with the type of its value. `None` yields from the `match`.
    exits: Vec<(Option<Way>, Ty<'a>)>,
}

/// The functions during which an effect may be performed.
pub(super) fn performing(program: &mut Program<'_>) -> FxHashSet<FunctionId> {
    let (mut pending, mut callers) = (Vec::new(), FxHashMap::<FunctionId, Vec<FunctionId>>::default());
    let functions: Vec<FunctionId> = crate::user_functions(program).collect();
    let bodies: Vec<_> = functions.into_iter().filter_map(|id| Some((id, program.body(id)?))).collect();
    pending.extend(
        bodies
            .iter()
            .filter(|(_, body)| body.exprs.iter().any(|expr| matches!(expr.kind, ExprKind::Perform(..))))
            .map(|entry| entry.0),
    );
    for (id, body) in bodies.iter().filter(|_| !pending.is_empty()) {
        let calls = body
            .exprs
            .iter()
            .filter_map(|expr| if let ExprKind::Call(callee, ..) = expr.kind { Some(callee) } else { None });
        let tests = body
            .patterns
            .iter()
            .filter_map(|pattern| if let PatternKind::CustomEq(callee) = pattern.kind { Some(callee) } else { None });
        calls.chain(tests).for_each(|callee| callers.entry(callee).or_default().push(*id));
    }
    let mut found = FxHashSet::default();
    while let Some(id) = pending.pop() {
        found.insert(id);
        pending.extend(callers.remove(&id).into_iter().flatten());
    }
    found
}

impl<'a> Builder<'_, '_, 'a> {
    fn captures(&self, id: ExprId, found: &Match<'a>) -> Captures<'a> {
        let body: &Body<'a> = &self.body;
        let (mut used, mut own) =
            (FxIndexSet::<LocalId>::default(), found.handlers.iter().map(|it| it.arguments).collect::<FxHashSet<_>>());
        let (mut ways, mut targets) = (FxIndexSet::default(), FxHashSet::default());
        for handler in found.handlers {
            body.walk(handler.dispatch, &mut |expr| {
                let mut patterns = Vec::new();
                match expr.kind {
                    ExprKind::Local(local) => used.extend([local]),
                    ExprKind::Loop(target, _) | ExprKind::Labelled(target, _) => targets.extend([target]),
                    ExprKind::Break(target, value) if !targets.contains(&target) => {
                        ways.extend([(Some(Way::Break(target)), self.ty(value))])
                    }
                    ExprKind::Continue(target) if !targets.contains(&target) => {
                        ways.extend([(Some(Way::Continue(target)), self.intern(TyKind::Tuple(&[])))])
                    }
                    ExprKind::Return(value) => ways.extend([(Some(Way::Return), self.ty(value))]),
                    ExprKind::Declare(declaration) => patterns.push(declaration.pattern),
                    ExprKind::Let(pattern, _) => patterns.push(pattern),
                    ExprKind::Match(inner) => {
                        patterns.extend(inner.arms.iter().map(|arm| arm.pattern));
                        own.extend(inner.handlers.iter().map(|it| it.arguments));
                    }
                    _ => {}
                }
                for pattern in patterns {
                    body.walk_pattern(pattern, &mut |part| {
                        own.extend(if let PatternKind::Binding(local, ..) = part.kind { Some(local) } else { None })
                    });
                }
            });
        }
        Captures {
            variables: used.into_iter().filter(|local| !own.contains(local)).collect(),
            exits: [(None, self.ty(id))].into_iter().chain(ways).collect(),
        }
    }

    /// A tuple of pointers: to the number of the exit, to each exit's value, and to each variable.
    fn captures_type(&self, captures: &Captures<'a>) -> Ty<'a> {
        let variables = captures.variables.iter().map(|&local| self.substitute(self.body.locals[local].ty));
        let targets =
            [self.int_type(IntType::U32)].into_iter().chain(captures.exits.iter().map(|exit| exit.1)).chain(variables);
        self.unit.program.types.tuple(&targets.map(|ty| self.intern(TyKind::Mut(ty))).collect::<Vec<_>>())
    }

    fn frame_type(&self) -> Ty<'a> {
        self.unit.program.types.tuple(&[self.int_type(IntType::Usize); 5])
    }

    fn address_of(&mut self, place: Place, ty: Ty<'a>, role: Role) -> (Local, Local) {
        let pointer = self.local(self.intern(TyKind::Mut(ty)), role);
        self.assign(pointer, Op::Pointer, [place.into()]);
        (pointer, self.compute(self.int_type(IntType::Usize), Op::Bits, [pointer.into()]))
    }

    fn read_context(&mut self, slot: Slot) -> Local {
        self.compute(self.int_type(IntType::Usize), Op::ReadContext(slot), [])
    }

    /// Evaluates a scrutinee under the match's handlers. An arm that yields puts its value in `dest` and goes
    /// to `end`.
    pub(super) fn handled_scrutinee(&mut self, dest: Local, id: ExprId, found: &Match<'a>, end: BlockId) -> Place {
        let (captures, word) = (self.captures(id, found), self.int_type(IntType::Usize));
        let tuple = self.captures_type(&captures);
        let slots: Vec<Local> = tuple.children()[..=captures.exits.len()]
            .iter()
            .filter_map(|ty| ty.target())
            .map(|ty| self.temporary(ty))
            .collect();
        for &slot in &slots {
            let nothing = self.placeholder(self.function.locals[slot].layout);
            self.assign(slot, Op::Copy, [nothing]);
        }
        let variables: Vec<Place> = captures.variables.iter().map(|&local| self.variable(local)).collect();
        let places = slots.iter().map(|&slot| Place::from(slot)).chain(variables);
        let pointers: Vec<Operand> = places
            .zip(tuple.children())
            .map(|(place, &ty)| self.compute(ty, Op::Pointer, [place.into()]).into())
            .collect();
        let record = self.temporary(tuple);
        self.emit(Instr::new(Some(record), Op::Aggregate(0), pointers));
        let (pointer, address) = self.address_of(record.into(), tuple, Role::Captures);

        let (outer, landing) = (self.read_context(Slot::Handler), self.new_block());
        let mut next = outer;
        for (index, handler) in found.handlers.iter().enumerate() {
            let (function, args) = self.source.expect("a match is in a function");
            let code = self.unit.instance(Instance::Handler(function, args, id, index), self.origin);
            let (code, operation) =
                (self.compute(word, Op::Address(code), []), self.word(handler.operation.raw().into()));
            let frame = self.compute(
                self.frame_type(),
                Op::Aggregate(0),
                [next.into(), outer.into(), operation, code.into(), address.into()],
            );
            next = self.address_of(frame.into(), self.frame_type(), Role::Value).1;
        }
        self.effect(Op::WriteContext(Slot::Handler), [next.into()]);
        self.handlers.push(Installed { outer, landing });
        let place = self.place(found.scrutinee);
        self.close_handlers_from(self.handlers.len() - 1);
        self.handlers.pop();

        let matched = std::mem::replace(&mut self.block, landing);
        self.function.blocks[landing].is_cold = true;
        self.effect(Op::WriteContext(Slot::Handler), [outer.into()]);
        // Using the pointer here keeps every captured variable alive throughout the scrutinee.
        let (ours, target) = (self.compute(word, Op::Bits, [pointer.into()]), self.read_context(Slot::Unwinding));
        let (is_ours, further, zero) =
            (self.compare_scalars(CompareOp::Eq, ours.into(), target.into()), self.landing(), self.word(0));
        self.require(is_ours, further);
        self.effect(Op::WriteContext(Slot::Unwinding), [zero]);
        let (exit, blocks): (Local, Vec<BlockId>) =
            (self.copy(slots[0].into()), captures.exits.iter().map(|_| self.new_block()).collect());
        self.select_block(exit, blocks.len(), &blocks);
        for ((&(way, _), block), &slot) in captures.exits.iter().zip(blocks).zip(&slots[1..]) {
            self.block = block;
            way.map_or(Some(dest), |way| self.ways[&way].value)
                .into_iter()
                .for_each(|value| self.assign(value, Op::Copy, [slot.into()]));
            match way {
                Some(way) => self.leave(way),
                None => self.end(Exit::Goto(end)),
            }
        }
        self.block = matched;
        place
    }

    /// Takes down the handlers from this depth on.
    pub(super) fn close_handlers_from(&mut self, depth: usize) {
        if let Some(&Installed { outer, .. }) = self.handlers.get(depth) {
            self.effect(Op::WriteContext(Slot::Handler), [outer.into()]);
        }
    }

    /// Where to go when a callee has been abandoned.
    fn landing(&mut self) -> BlockId {
        self.handlers.last().map(|handler| handler.landing).or(self.unwind).unwrap_or_else(|| {
            let (landing, nothing) =
                (self.new_block(), self.placeholder(self.function.locals[self.function.result].layout));
            let instrs = vec![Instr::new(Some(self.function.result), Op::Copy, [nothing])];
            self.function.blocks[landing] = crate::mir::Block { instrs, exit: Exit::Return, is_cold: true };
            *self.unwind.insert(landing)
        })
    }

    pub(super) fn check_unwinding(&mut self) {
        let (target, zero) = (self.read_context(Slot::Unwinding), self.word(0));
        let (is_running, landing) = (self.compare_scalars(CompareOp::Eq, target.into(), zero), self.landing());
        self.require(is_running, landing);
    }

    /// The tuple of an operation's arguments, and its result.
    fn operation_types(&mut self, operation: OperationId) -> (Ty<'a>, Ty<'a>) {
        let signature = self.unit.program.signature(self.unit.program.operation(operation).declaration);
        (self.unit.program.types.tuple(signature.params), signature.result)
    }

    fn operation_name(&self, id: OperationId) -> String {
        let operation = self.unit.program.operation(id);
        format!("{}.{}", operation.interface, self.unit.program.function(operation.declaration).name)
    }

    pub(super) fn perform(&mut self, dest: Local, operation: OperationId, args: &[ExprId], span: Span) {
        let (values, (tuple, _)) = (self.arguments(args, None, true), self.operation_types(operation));
        let (arguments, site) = (self.temporary(tuple), self.site(span));
        self.emit(Instr::new(Some(arguments), Op::Aggregate(0), values));
        let search = self.unit.instance(Instance::Perform(operation), self.origin);
        self.assign(dest, Op::Call(search), [arguments.into(), site]);
        self.check_unwinding();
    }

    /// Offers an operation to each of its handlers, from the innermost out.
    pub(super) fn search(&mut self, operation: OperationId) {
        let ((tuple, result), name) = (self.operation_types(operation), self.operation_name(operation));
        let arguments =
            self.begin(format!("perform {name}"), &[self.unit.program.types.shared(tuple)], result, None)[0];
        let (innermost, [start, next, unhandled]) =
            (self.read_context(Slot::Handler), [(); 3].map(|()| self.new_block()));
        let (address, zero, wanted) = (self.copy(innermost.into()), self.word(0), self.word(operation.raw().into()));
        self.enter(start);
        let exists = self.compare_scalars(CompareOp::Ne, address.into(), zero);
        self.require(exists, unhandled);
        let frame = Place::from(self.compute(self.intern(TyKind::Mut(self.frame_type())), Op::Bits, [address.into()]))
            .then(Projection::Deref);
        let field = |index: usize| Operand::from(frame.field(0, index));
        let is_wanted = self.compare_scalars(CompareOp::Eq, field(OPERATION), wanted);
        self.require(is_wanted, next);
        // An arm runs outside its own handler, and outside those within that.
        self.effect(Op::WriteContext(Slot::Handler), [field(OUTER)]);
        let answer =
            self.compute(self.option_of(result), Op::CallIndirect, [field(CODE), field(CAPTURES), arguments.into()]);
        self.effect(Op::WriteContext(Slot::Handler), [innermost.into()]);
        self.check_unwinding();
        let (tag, resumed) = (self.tag(answer.into()), self.new_block());
        self.select_block(tag, 2, &[next, resumed]);
        self.block = resumed;
        self.return_value(Place::from(answer).field(1, 0).into());
        self.block = next;
        self.assign(address, Op::Copy, [field(NEXT)]);
        self.end_and_enter(Exit::Goto(start), unhandled);
        self.panic(&format!("unhandled effect: no enclosing `match` has an arm for this `@{name}`"));
    }

    /// The arms for one operation: `fn(captures, &arguments) -> Option<what it resumes with>`.
    pub(super) fn handler(&mut self, function: FunctionId, args: &'a [Ty<'a>], id: ExprId, index: usize) {
        let (true, ExprKind::Match(found)) = (self.load(function, args), self.body.exprs[id].kind) else { return };
        let (captures, handler, span) = (self.captures(id, found), found.handlers[index], self.body.exprs[id].span);
        let (tuple, result) = self.operation_types(handler.operation);
        let name = format!(
            "{} handling {}",
            self.unit.program.function(function).full_name(),
            self.operation_name(handler.operation)
        );
        let params = [self.intern(TyKind::Mut(self.captures_type(&captures))), self.unit.program.types.shared(tuple)];
        let params = self.begin(name, &params, self.option_of(result), Some(span));
        self.function.locals[params[0]].role = Role::Captures;
        let captured =
            |index: usize| Place::from(params[0]).then(Projection::Deref).field(0, index).then(Projection::Deref);
        self.variables[handler.arguments] = Some(params[1].into());
        captures
            .variables
            .iter()
            .zip(captures.exits.len() + 1..)
            .for_each(|(&local, index)| self.variables[local] = Some(captured(index)));

        let exits: Vec<(BlockId, Local)> =
            captures.exits.iter().map(|exit| (self.new_block(), self.temporary(exit.1))).collect();
        for (&(way, _), &(block, value)) in captures.exits.iter().zip(&exits) {
            way.into_iter().for_each(|way| self.open_way(way, block, Some(value)));
        }
        self.into(exits[0].1, handler.dispatch);
        self.end(Exit::Goto(exits[0].0));
        for (number, (block, value)) in exits.into_iter().enumerate() {
            self.block = block;
            let (code, ours) = (
                self.number(IntType::U32, number as u32),
                self.compute(self.int_type(IntType::Usize), Op::Bits, [params[0].into()]),
            );
            self.store(captured(0), code);
            self.store(captured(number + 1), value.into());
            self.effect(Op::WriteContext(Slot::Unwinding), [ours.into()]);
            let landing = self.landing();
            self.end(Exit::Goto(landing));
        }
    }
}
