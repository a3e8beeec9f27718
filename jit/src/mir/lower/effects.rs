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

use matchwood_frontend::flow::{Handling, HandlingId, InstanceId};
use matchwood_frontend::typed::{CompareOp, IntType, Ty, TyKind};
use matchwood_frontend::{OperationId, Span};

use super::call::Args;
use super::{Builder, Routine};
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

impl<'a> Builder<'_, '_, 'a> {
    /// A tuple of pointers: to the number of the exit, and to each variable.
    fn captures_type(&self, handling: &Handling<'a>) -> Ty<'a> {
        let targets =
            [self.int_type(IntType::U32)].into_iter().chain(handling.captures.iter().map(|&it| self.types[it]));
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

    /// Puts the effect arms of a match in force, and goes on with its scrutinee.
    pub(super) fn install(&mut self, id: HandlingId) {
        let (graph, word) = (self.graph(), self.int_type(IntType::Usize));
        let handling = &graph.handlings[id];
        let (tuple, exit) = (self.captures_type(handling), self.temporary(self.int_type(IntType::U32)));
        let slots: Vec<Local> = handling.exits.iter().map(|exit| self.own(exit.0)).chain([exit]).collect();
        for slot in slots {
            let nothing = self.placeholder(self.function.locals[slot].layout);
            self.assign(slot, Op::Copy, [nothing]);
        }
        let variables: Vec<Place> = handling.captures.iter().map(|&variable| self.variable(variable)).collect();
        let places = [exit.into()].into_iter().chain(variables);
        let pointers: Vec<Operand> = places
            .zip(tuple.children())
            .map(|(place, &ty)| self.compute(ty, Op::Pointer, [place.into()]).into())
            .collect();
        let record = self.temporary(tuple);
        self.emit(Instr::new(Some(record), Op::Aggregate(0), pointers));
        let (pointer, address) = self.address_of(record.into(), tuple, Role::Captures);

        let (outer, landing) = (self.read_context(Slot::Handler), self.new_block());
        let mut next = outer;
        for (index, handler) in handling.handlers.iter().enumerate() {
            let code = self
                .unit
                .routine(Routine::Handler(self.source.expect("a match is in a function"), id, index), self.origin);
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
        self.installed.insert(id, Installed { outer, landing });
        self.jump(handling.scrutinee);

        self.block = landing;
        self.function.blocks[landing].is_cold = true;
        self.effect(Op::WriteContext(Slot::Handler), [outer.into()]);
        // Using the pointer here keeps every captured variable alive throughout the scrutinee.
        let (ours, target) = (self.compute(word, Op::Bits, [pointer.into()]), self.read_context(Slot::Unwinding));
        let (is_ours, further, zero) =
            (self.compare_scalars(CompareOp::Eq, ours.into(), target.into()), self.landing(), self.word(0));
        self.require(is_ours, further);
        self.effect(Op::WriteContext(Slot::Unwinding), [zero]);
        let blocks: Vec<BlockId> = handling.exits.iter().map(|exit| self.target(exit.1)).collect();
        let exit = self.copy(exit.into());
        self.select_block(exit, blocks.len(), &blocks);
    }

    pub(super) fn uninstall(&mut self, id: HandlingId) {
        self.effect(Op::WriteContext(Slot::Handler), [self.installed[&id].outer.into()]);
    }

    /// Where to go when a callee has been abandoned.
    fn landing(&mut self) -> BlockId {
        self.handling
            .and_then(|id| self.installed.get(&id))
            .map(|handler| handler.landing)
            .or(self.unwind)
            .unwrap_or_else(|| {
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
        let declaration = self.unit.program.operation(operation).declaration;
        let signature = self.unit.program.signature(declaration);
        let tuple = self.unit.program.types.tuple(signature.params);
        (self.unit.program.normalise(tuple), self.unit.program.normalise(signature.result))
    }

    fn operation_name(&self, id: OperationId) -> String {
        let operation = self.unit.program.operation(id);
        format!("{}.{}", operation.interface, self.unit.program.function(operation.declaration).name)
    }

    pub(super) fn perform(&mut self, dest: Local, operation: OperationId, values: Args, span: Span) {
        let (tuple, _) = self.operation_types(operation);
        let (arguments, site) = (self.temporary(tuple), self.site(span));
        self.emit(Instr::new(Some(arguments), Op::Aggregate(0), values));
        let search = self.unit.routine(Routine::Perform(operation), self.origin);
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
    pub(super) fn handler(&mut self, id: InstanceId, handling: HandlingId, index: usize) {
        let (graph, function) = (self.load(id), self.unit.program.instance(id).function);
        let handling = &graph.handlings[handling];
        let (handler, span) = (handling.handlers[index], handling.span);
        let (tuple, result) = self.operation_types(handler.operation);
        let name = format!(
            "{} handling {}",
            self.unit.program.function(function).full_name(),
            self.operation_name(handler.operation)
        );
        let params = [self.intern(TyKind::Mut(self.captures_type(handling))), self.unit.program.types.shared(tuple)];
        let params = self.begin(name, &params, self.option_of(result), Some(span));
        self.function.locals[params[0]].role = Role::Captures;
        self.variables[handler.arguments.variable] = Some(params[1].into());
        handling
            .captures
            .iter()
            .zip(1..)
            .for_each(|(&variable, index)| self.variables[variable] = Some(captured(params[0], index)));
        self.run_from(handler.start);
    }

    /// Leaves an effect arm by this exit, whose value has been stored.
    pub(super) fn abandon(&mut self, exit: usize) {
        let (captures, exit) = (self.function.params[0], self.number(IntType::U32, exit as u32));
        let ours = self.compute(self.int_type(IntType::Usize), Op::Bits, [captures.into()]);
        self.store(captured(captures, 0), exit);
        self.effect(Op::WriteContext(Slot::Unwinding), [ours.into()]);
        self.handling = None;
        let landing = self.landing();
        self.end(Exit::Goto(landing));
    }
}

/// What the pointer with this index among the captures points to.
fn captured(captures: Local, index: usize) -> Place {
    Place::from(captures).then(Projection::Deref).field(0, index).then(Projection::Deref)
}
