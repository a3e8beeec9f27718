//! The calling convention. Small values travel as their leaves. A larger one travels as its address, and the
//! callee only reads it; a larger result is written to an address that comes first.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, ExtFuncData, ExternalName, FuncRef, Inst, InstBuilder, Signature, Value};
use cranelift_codegen::isa::CallConv;

use super::emit::{Emitter, Leaves, type_of};
use super::place::Spot;
use super::{Blame, Routine, Shared};
use crate::layout::{Layout, LayoutId};
use crate::mir::{FuncId, Operand, Trace};

pub(super) fn is_passed_in_memory(layout: &Layout) -> bool {
    layout.leaves.len() > 5
}

impl Shared<'_> {
    pub(super) fn signature(&self, routine: Routine, host: CallConv) -> Signature {
        let words = |convention: CallConv, count: usize| Signature {
            params: vec![AbiParam::new(I64); count],
            ..Signature::new(convention)
        };
        match routine {
            Routine::Function(id) => {
                let function = &self.module.functions[id];
                self.signature_of(
                    function.params.iter().map(|&param| function.locals[param].layout),
                    Some(function.locals[function.result].layout),
                )
            }
            Routine::Retain(layout) => self.signature_of([layout], None),
            Routine::Release(layout) => {
                let mut signature = self.signature_of([layout], None);
                signature.params.push(AbiParam::new(I64));
                signature
            }
            Routine::DropBox(_) | Routine::DropBuffer(_) | Routine::Raise => words(CallConv::Tail, 2),
            Routine::DropDeferred => words(CallConv::Tail, 0),
            Routine::UnshareBox(_) | Routine::Reserve(_) | Routine::Refill => words(CallConv::PreserveAll, 0),
            Routine::Trampoline => words(host, 2),
        }
    }

    fn signature_of(&self, params: impl IntoIterator<Item = LayoutId>, result: Option<LayoutId>) -> Signature {
        let layouts = &self.module.layouts;
        let passed = |layout: LayoutId| -> Vec<AbiParam> {
            let layout = &layouts[layout];
            if is_passed_in_memory(layout) {
                vec![AbiParam::new(I64)]
            } else {
                layout.leaves.iter().map(|&leaf| AbiParam::new(type_of(leaf))).collect()
            }
        };
        let in_memory = result.filter(|&result| is_passed_in_memory(&layouts[result]));
        let returns = result.filter(|_| in_memory.is_none()).map(passed).unwrap_or_default();
        Signature {
            params: in_memory.into_iter().chain(params).flat_map(passed).collect(),
            returns,
            call_conv: CallConv::Tail,
        }
    }
}

impl Emitter<'_> {
    /// Takes one parameter from the incoming values.
    pub(super) fn receive(&mut self, incoming: &mut &[Value], layout: LayoutId) -> Spot {
        let in_memory = is_passed_in_memory(&self.layouts[layout]);
        let (own, rest) = incoming.split_at(if in_memory { 1 } else { self.layouts[layout].leaves.len() });
        *incoming = rest;
        if in_memory {
            return Spot::Memory(own[0], 0);
        }
        let spot = self.new_variables(layout);
        self.write(spot, layout, own);
        spot
    }

    pub(super) fn pass(&mut self, spot: Spot, layout: LayoutId) -> Leaves {
        if is_passed_in_memory(&self.layouts[layout]) {
            [self.address(spot, layout)][..].into()
        } else {
            self.read(spot, layout)
        }
    }

    fn import(&mut self, routine: Routine) -> FuncRef {
        *self.callees.entry(routine).or_insert_with(|| {
            let signature = self.builder.import_signature(self.shared.signature(routine, self.isa.default_call_conv()));
            let name = ExternalName::User(self.builder.func.declare_imported_user_function(self.shared.name(routine)));
            self.builder.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
        })
    }

    pub(super) fn address_of(&mut self, routine: Routine) -> Value {
        let function = self.import(routine);
        self.ins().func_addr(I64, function)
    }

    pub(super) fn call_routine(&mut self, routine: Routine, args: &[Value]) -> Inst {
        let function = self.import(routine);
        self.traced(|emitter| emitter.ins().call(function, args))
    }

    /// Lets a fault find out where in the source a call was made.
    fn traced(&mut self, call: impl FnOnce(&mut Self) -> Inst) -> Inst {
        match self.services.trace {
            Trace::NONE => call(self),
            trace => self.blaming(Some(Blame::Call(trace)), call),
        }
    }

    pub(super) fn call_slow_path(&mut self, routine: Routine, operands: &[Value]) {
        self.write_operands(operands);
        self.call_routine(routine, &[]);
    }

    pub(super) fn call(&mut self, callee: FuncId, args: &[Operand], result: LayoutId) -> Leaves {
        self.call_with(args, result, |emitter, values, _| emitter.call_routine(Routine::Function(callee), values))
    }

    pub(super) fn call_indirect(&mut self, args: &[Operand], result: LayoutId) -> Leaves {
        let address = self.scalar(&args[0]);
        self.call_with(&args[1..], result, |emitter, values, params| {
            let signature = emitter.builder.import_signature(emitter.shared.signature_of(params, Some(result)));
            emitter.traced(|emitter| emitter.ins().call_indirect(signature, address, values))
        })
    }

    fn call_with(
        &mut self,
        args: &[Operand],
        result: LayoutId,
        call: impl FnOnce(&mut Self, &[Value], Vec<LayoutId>) -> Inst,
    ) -> Leaves {
        let slot = is_passed_in_memory(&self.layouts[result]).then(|| self.new_slot(result));
        let (mut values, mut params): (Vec<Value>, Vec<LayoutId>) =
            (slot.map(|slot| self.address(slot, result)).into_iter().collect(), Vec::new());
        for arg in args {
            let (spot, layout) = self.bulky_spot(arg);
            values.extend(self.pass(spot, layout));
            params.push(layout);
        }
        let call = call(self, &values, params);
        match slot {
            Some(slot) => self.read(slot, result),
            None => self.builder.inst_results(call).into(),
        }
    }

    /// Calls a function of the runtime with the context and these words. If it has no result, that is junk.
    pub(super) fn native(&mut self, function: *const (), args: &[Value]) -> Value {
        let words: Leaves = args.iter().map(|&arg| self.reinterpret(arg, I64)).collect();
        self.services.native(&mut self.builder, function, &words)
    }
}
