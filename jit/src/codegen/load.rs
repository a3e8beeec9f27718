//! Puts compiled routines into executable memory, and frees it again.
#![allow(unsafe_code, reason = "it owns executable memory")]

use std::sync::Mutex;

use cranelift_codegen::ir::Signature;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_jit::{ArenaMemoryProvider, JITBuilder, JITModule};
use cranelift_module::Module as _;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Compiled, Routine, libcalls, stack};
use crate::decisions::MatchId;
use crate::mir::{FuncId, Module, Op, Trace};
use crate::runtime::Entry;
use crate::{Allocator, Symbol};

const ALIGNMENT: usize = 64;
const SMALL_FRAME: usize = 256;

/// Loaded machine code.
pub(crate) struct Code {
    trampoline: usize,
    unchecked_stack: usize,
    /// The trace of each call, by the address that it returns to, in order.
    returns: Vec<(usize, Trace)>,
    /// The functions with a small frame that call nothing, except the runtime's own small routines.
    leaves: FxHashSet<FuncId>,
    pub(crate) symbols: Vec<Symbol>,

    pub(crate) match_bytes: FxHashMap<MatchId, usize>,
    addresses: FxHashMap<FuncId, usize>,
    /// Only ever dropped. The mutex lets threads share it.
    memory: Mutex<Option<JITModule>>,
}

impl Code {
    pub(super) fn load(
        isa: OwnedTargetIsa,
        module: &Module,
        routines: Vec<(Routine, Compiled)>,
    ) -> Result<Self, String> {
        // Only the addresses matter from here on, so any signature will do.
        let signature = Signature::new(isa.default_call_conv());
        let size: usize = routines
            .iter()
            .map(|(_, compiled)| compiled.bytes.len() + ALIGNMENT + 32 * compiled.relocations.len())
            .sum();
        let mut builder = JITBuilder::with_isa(isa, cranelift_module::default_libcall_names());
        builder.symbols(libcalls::all());
        builder.memory_provider(Box::new(
            ArenaMemoryProvider::new_with_size(2 * size + (1 << 17)).map_err(|error| error.to_string())?,
        ));
        let mut jit = JITModule::new(builder);
        let define = |jit: &mut JITModule| -> Result<Vec<_>, Box<cranelift_module::ModuleError>> {
            let ids = routines
                .iter()
                .map(|_| jit.declare_anonymous_function(&signature).map_err(Box::new))
                .collect::<Result<Vec<_>, _>>()?;
            for (&id, (_, compiled)) in ids.iter().zip(&routines) {
                jit.define_function_bytes(id, ALIGNMENT as u64, &compiled.bytes, &compiled.relocations)?;
            }
            jit.finalize_definitions()?;
            Ok(ids.into_iter().map(|id| jit.get_finalized_function(id)).collect())
        };
        let starts = define(&mut jit);
        let (symbols, match_bytes, addresses) = Default::default();
        let mut code = Self {
            trampoline: 0,
            unchecked_stack: stack::unchecked_bytes(&routines),
            returns: Vec::new(),
            leaves: FxHashSet::default(),
            symbols,
            match_bytes,
            addresses,
            memory: Mutex::new(Some(jit)),
        };
        let raise = routines.iter().position(|it| it.0 == Routine::Raise);
        for ((routine, compiled), start) in routines.into_iter().zip(starts.map_err(|error| error.to_string())?) {
            let symbol = Symbol {
                name: routine.describe(module),
                address: start.expose_provenance(),
                size: compiled.bytes.len(),
            };
            match routine {
                Routine::Function(id) => {
                    let calls_out = module.functions[id]
                        .instrs()
                        .any(|it| matches!(it.op, Op::Call(_) | Op::CallIndirect | Op::Native(_)));
                    let only_raises = stack::callees(&compiled).all(|callee| Some(callee) == raise);
                    let is_leaf = !calls_out && only_raises && compiled.frame <= SMALL_FRAME;
                    code.leaves.extend(is_leaf.then_some(id));
                    code.addresses.insert(id, symbol.address);
                }
                Routine::Trampoline => code.trampoline = symbol.address,
                _ => {}
            }

            compiled.match_bytes.into_iter().for_each(|(id, bytes)| *code.match_bytes.entry(id).or_default() += bytes);
            code.returns.extend(compiled.returns.into_iter().map(|(offset, trace)| (symbol.address + offset, trace)));
            code.symbols.push(symbol);
        }
        code.returns.sort_unstable_by_key(|call| call.0);
        Ok(code)
    }

    /// That of the call which returns to this address.
    pub(crate) fn trace_before(&self, address: usize) -> Trace {
        self.returns.binary_search_by_key(&address, |call| call.0).map_or(Trace::NONE, |index| self.returns[index].1)
    }

    pub(crate) fn entry(&self, function: FuncId, allocator: Allocator) -> Entry {
        let unchecked_stack = (!self.leaves.contains(&function)).then_some(self.unchecked_stack);
        Entry { trampoline: self.trampoline, function: self.addresses[&function], unchecked_stack, allocator }
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        if let Some(jit) = super::lock(&self.memory).take() {
            // SAFETY: every call into the code borrows its owner, so none is running or can start.
            unsafe { jit.free_memory() }
        }
    }
}
