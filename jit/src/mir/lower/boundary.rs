//! The functions at the edge of a program, where values travel on the wire.

use matchwood_frontend::typed::{IntType, Ty, TyKind};
use matchwood_frontend::{Diagnostic, FunctionId, FunctionKind, Signature, Span};

use super::Builder;
use crate::mir::{Exit, Local, Op, Operand, Place, Projection};

impl<'a> Builder<'_, '_, 'a> {
    /// Calls `main`, and sends its exit code.
    pub(super) fn main(&mut self, id: FunctionId) {
        let span = self.unit.program.function(id).span;
        let Some(ty) = self.unit.program.termination(id) else {
            let name = self.unit.program.function(id).name;
            let error = Diagnostic::error(
                span,
                format!("`{name}` takes nothing, and returns `()`, an integer, an `ExitCode` or a `Result` of one"),
            );
            self.unit.error = Some(error.into());
            return;
        };
        self.begin_entry(id);
        let result = self.enter_program(id, None, &[], ty, span);
        if !matches!(ty.kind(), TyKind::Tuple([]) | TyKind::Never) {
            let status = self.temporary(self.int_type(IntType::I32));
            self.call_library(Some(status), "exit_status", &[ty], [result.into()], span);
            self.call_wire(None, "send", self.int_type(IntType::I32), [status.into()], span);
        }
        self.end(Exit::Return);
    }

    /// Receives the arguments, calls the function, and sends its result.
    pub(super) fn export(&mut self, id: FunctionId) {
        let (signature, span) = self.begin_entry(id);
        let result = self.enter_program(id, None, signature.params, signature.result, span);
        self.call_wire(None, "send", signature.result, [result.into()], span);
        self.end(Exit::Return);
    }

    /// The same, but the result stays in the heap, as the state of an instance.
    pub(super) fn constructor(&mut self, id: FunctionId) {
        let (signature, span) = self.begin_entry(id);
        let value = self.enter_program(id, None, signature.params, signature.result, span);
        let state = self.compute(self.intern(TyKind::Box(signature.result)), Op::Box, [value.into()]);
        self.call_library(None, "store_state", &[signature.result], [state.into()], span);
        self.end(Exit::Return);
    }

    /// An export whose first argument is a reference to that state.
    pub(super) fn method(&mut self, id: FunctionId) {
        let (signature, span) = self.begin_entry(id);
        let (receiver, params) = (signature.params[0], &signature.params[1..]);
        let owner = receiver.target().unwrap_or(receiver);
        let state = self.temporary(self.intern(TyKind::Box(owner)));
        self.call_library(Some(state), "take_state", &[owner], [], span);
        let reference = self.temporary(receiver);
        match receiver.kind() {
            TyKind::Mut(_) => self.lend(reference, Place::from(state).then(Projection::Unbox), owner),
            _ => self.call_library(Some(reference), "borrow_state", &[owner], [state.into()], span),
        }
        let result = self.enter_program(id, Some(reference), params, signature.result, span);
        self.call_wire(None, "send", signature.result, [result.into()], span);
        self.call_library(None, "store_state", &[owner], [state.into()], span);
        self.end(Exit::Return);
    }

    fn begin_entry(&mut self, id: FunctionId) -> (Signature<'a>, Span) {
        let (name, span) = (self.unit.program.function(id).name, self.unit.program.function(id).span);
        self.function.is_wrapper = true;
        self.begin(format!("entry to {name}"), &[], self.intern(TyKind::Tuple(&[])), Some(span));
        (self.unit.program.signature(id), span)
    }

    fn enter_program(
        &mut self,
        id: FunctionId,
        receiver: Option<Local>,
        params: &[Ty<'a>],
        result: Ty<'a>,
        span: Span,
    ) -> Local {
        let args =
            receiver.into_iter().chain(params.iter().map(|&ty| self.receive(ty, span))).map(Operand::from).collect();
        let result = self.temporary(result);
        self.call(Some(result), id, &[], args, span);
        self.effect(Op::ClearWire, []);
        result
    }

    pub(super) fn receive(&mut self, ty: Ty<'a>, span: Span) -> Local {
        let value = self.temporary(ty);
        self.call_wire(Some(value), "receive", ty, [], span);
        value
    }

    /// Sends the arguments, calls the host, and receives the result.
    pub(super) fn host_function(&mut self, id: FunctionId) {
        let (signature, span) = (self.unit.program.signature(id), self.origin);
        let program = &self.unit.program;
        let index = program
            .functions()
            .take_while(|&other| other != id)
            .filter(|&other| program.function(other).kind == FunctionKind::Host)
            .count();
        let params = self.begin(program.function(id).full_name(), signature.params, signature.result, None);
        let site = self.site(span);
        self.effect(Op::ClearWire, [site]);
        params
            .into_iter()
            .zip(signature.params)
            .for_each(|(param, &ty)| self.call_wire(None, "send", ty, [param.into()], span));
        let index = self.number(IntType::U32, index as u32);
        self.call_library(None, "call_host", &[], [index], span);
        let result = self.receive(signature.result, span);
        self.return_value(result.into());
    }
}
