//! How a routine reaches what lies outside the code: tables, and the functions of the runtime.

use std::mem::offset_of;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, InstBuilder, SigRef, Signature, Value};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FunctionBuilder;
use matchc_cranelift::BuilderExt;
use rustc_hash::FxHashMap;

use super::emit::{Leaves, TRUSTED};
use super::{Shared, lock};
use crate::mir::Trace;
use crate::runtime::Context;

pub(super) struct Services<'s> {
    shared: &'s Shared<'s>,
    convention: CallConv,
    /// By the number of arguments.
    signatures: FxHashMap<usize, SigRef>,
    /// That of the instruction that is being translated.
    pub(super) trace: Trace,
}

impl<'s> Services<'s> {
    pub(super) fn new(shared: &'s Shared<'s>, convention: CallConv) -> Self {
        Self { shared, convention, signatures: FxHashMap::default(), trace: Trace::NONE }
    }

    /// The address of constant bytes.
    pub(super) fn table(&mut self, builder: &mut FunctionBuilder<'_>, bytes: Vec<u8>) -> Value {
        let statics = &self.shared.module.constants.statics;
        builder.word(*lock(&self.shared.tables).entry(bytes).or_insert_with_key(|bytes| statics.store(bytes)))
    }

    /// Calls a function of the runtime with the context and these words. If it has no result, that is junk.
    pub(super) fn native(&mut self, builder: &mut FunctionBuilder<'_>, function: *const (), args: &[Value]) -> Value {
        let signature = *self.signatures.entry(args.len()).or_insert_with(|| {
            let (params, returns) = (vec![AbiParam::new(I64); 1 + args.len()], vec![AbiParam::new(I64)]);
            builder.import_signature(Signature { params, returns, call_conv: self.convention })
        });
        let (address, context) = (builder.word(function.addr() as u64), builder.ins().get_pinned_reg(I64));
        // The runtime's own frames cannot be walked.
        let caller = [builder.ins().get_frame_pointer(I64), builder.word(self.trace.raw().into())];
        for (word, offset) in caller.into_iter().zip((offset_of!(Context, caller) as i32..).step_by(8)) {
            builder.ins().store(TRUSTED, word, context, offset);
        }
        let words: Leaves = [context].iter().chain(args).copied().collect();
        let call = builder.ins().call_indirect(signature, address, &words);
        builder.inst_results(call)[0]
    }
}
