//! Calls.

use matchwood_frontend::flow::{CallId, InstanceId};
use matchwood_frontend::typed::{Ty, TyKind};
use matchwood_frontend::{FunctionId, FunctionKind, Span};
use smallvec::SmallVec;

use super::{Builder, Routine};
use crate::mir::{Instr, Local, Op, Operand, Place};

pub(super) type Args = SmallVec<[Operand; 2]>;

impl<'a> Builder<'_, '_, 'a> {
    /// One of the calls of the function that is being built.
    pub(super) fn call_site(&mut self, dest: Option<Local>, call: CallId, args: Args, span: Span) {
        if let Some(callee) = self.source.map(|id| self.unit.program.instance(id).callees[call]) {
            self.call_instance(dest, callee, args, span);
        }
    }

    pub(super) fn call_library<const N: usize>(
        &mut self,
        dest: Option<Local>,
        name: &'static str,
        type_args: &[Ty<'a>],
        args: [Operand; N],
        span: Span,
    ) {
        self.call(dest, self.unit.program.library_function(name), type_args, args.into_iter().collect(), span);
    }

    /// `Wire::send` or `Wire::receive`.
    pub(super) fn call_wire<const N: usize>(
        &mut self,
        dest: Option<Local>,
        name: &'static str,
        ty: Ty<'a>,
        args: [Operand; N],
        span: Span,
    ) {
        let function = self.unit.program.library_method("Wire", name);
        self.call(dest, function, &[ty], args.into_iter().collect(), span);
    }

    pub(super) fn panic(&mut self, message: &str) {
        let message = self.text(message);
        self.call_library(None, "fail", &[], [message], self.origin);
        self.end(crate::mir::Exit::Unreachable);
    }

    pub(super) fn call(
        &mut self,
        dest: Option<Local>,
        function: FunctionId,
        type_args: &[Ty<'a>],
        args: Args,
        span: Span,
    ) {
        if let Some(callee) = self.unit.instantiate(function, type_args, self.origin) {
            self.call_instance(dest, callee, args, span);
        }
    }

    fn call_instance(&mut self, dest: Option<Local>, id: InstanceId, mut args: Args, span: Span) {
        let instance = self.unit.program.instance(id);
        let (callee, type_args, may_perform) =
            (self.unit.program.function(instance.function), instance.args, instance.may_perform);
        let is_cold = callee.is_cold();
        let (kind, library_name) = (callee.kind, callee.library_name().filter(|_| instance.graph.is_none()));
        let dest = dest.unwrap_or_else(|| self.temporary(self.intern(TyKind::Tuple(&[]))));
        if let (FunctionKind::Intrinsic, Some(name)) = (kind, library_name) {
            return self.intrinsic(dest, name, type_args, args, span);
        }
        self.function.blocks[self.block].is_cold |= is_cold;
        // The callee reads an argument where it is, which an effect arm may change.
        for arg in args.iter_mut().filter(|arg| may_perform && arg.place().is_some()) {
            *arg = self.copy(arg.clone()).into();
        }
        args.extend(self.unit.takes_site(id).then(|| self.site(span)));
        let callee = self.unit.routine(Routine::Function(id), self.origin);
        self.emit(Instr::new(Some(dest), Op::Call(callee), args));
        if may_perform {
            self.check_unwinding();
        }
    }

    /// A new buffer with a copy of a view's elements.
    pub(super) fn copied_elements(&mut self, view: Place, element: Ty<'a>, span: Span) -> Place {
        let copy = self.temporary(self.intern(TyKind::Vec(element)));
        self.call_library(Some(copy), "copy_of", &[element], [view.into()], span);
        copy.into()
    }
}
