//! Small steps on a function builder.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::types::{F32, F64, I8, I16, I64};
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, Opcode, Type, Value};
use cranelift_frontend::FunctionBuilder;

/// The steps that the lowering is written in. The code around it may use them too.
pub trait BuilderExt {
    /// A value's type.
    fn type_of(&self, value: Value) -> Type;
    /// Goes on in a block that every jump to has been emitted.
    fn enter(&mut self, block: Block);
    /// A constant of any scalar type, from its low bits.
    fn constant(&mut self, ty: Type, bits: u64) -> Value;
    /// An `i64`.
    fn word(&mut self, value: u64) -> Value;
    /// A constant of the same type as `like`.
    fn like(&mut self, like: Value, value: i128) -> Value;
    /// Compares with a constant.
    fn compare_with(&mut self, condition: IntCC, value: Value, other: i128) -> Value;
    /// Adds a constant, and wraps.
    fn add(&mut self, value: Value, amount: i128) -> Value;
    /// Multiplies by a constant, with shifts where they are cheaper.
    fn scale(&mut self, value: Value, factor: u32) -> Value;
    /// An integer, cut or extended.
    fn resize(&mut self, value: Value, to: Type, is_signed: bool) -> Value;
    /// Loads a scalar. A narrow one is loaded as a word, so that `resize` need not extend it a second time.
    fn load_scalar(&mut self, ty: Type, flags: MemFlagsData, address: Value, offset: i32) -> Value;
}

impl BuilderExt for FunctionBuilder<'_> {
    fn type_of(&self, value: Value) -> Type {
        self.func.dfg.value_type(value)
    }

    fn enter(&mut self, block: Block) {
        self.switch_to_block(block);
        self.seal_block(block);
    }

    fn constant(&mut self, ty: Type, bits: u64) -> Value {
        match ty {
            F32 => self.ins().f32const(Ieee32::with_bits(bits as u32)),
            F64 => self.ins().f64const(Ieee64::with_bits(bits)),
            _ => self.ins().iconst(ty, (bits & u64::MAX >> (64 - ty.bits())) as i64),
        }
    }

    fn word(&mut self, value: u64) -> Value {
        self.constant(I64, value)
    }

    fn like(&mut self, like: Value, value: i128) -> Value {
        self.constant(self.type_of(like), value as u64)
    }

    fn compare_with(&mut self, condition: IntCC, value: Value, other: i128) -> Value {
        let other = self.like(value, other);
        self.ins().icmp(condition, value, other)
    }

    fn add(&mut self, value: Value, amount: i128) -> Value {
        if amount == 0 {
            return value;
        }
        let amount = self.like(value, amount);
        self.ins().iadd(value, amount)
    }

    fn scale(&mut self, value: Value, factor: u32) -> Value {
        match factor {
            1 => value,
            _ if factor.is_power_of_two() => self.ins().ishl_imm_u(value, i64::from(factor.ilog2())),
            // Three, five and nine are one `lea`.
            _ if let odd @ (3 | 5 | 9) = factor.checked_shr(factor.trailing_zeros()).unwrap_or(0) => {
                let most = self.scale(value, odd - 1);
                let product = self.ins().iadd(value, most);
                self.scale(product, factor / odd)
            }
            _ => self.ins().imul_imm_u(value, i64::from(factor)),
        }
    }

    fn resize(&mut self, value: Value, to: Type, is_signed: bool) -> Value {
        match self.type_of(value).bits().cmp(&to.bits()) {
            std::cmp::Ordering::Equal => value,
            std::cmp::Ordering::Greater => self.ins().ireduce(to, value),
            std::cmp::Ordering::Less if is_signed => self.ins().sextend(to, value),
            std::cmp::Ordering::Less if let Some(word) = loaded_word(self, value) => self.resize(word, to, false),
            std::cmp::Ordering::Less => self.ins().uextend(to, value),
        }
    }

    fn load_scalar(&mut self, ty: Type, flags: MemFlagsData, address: Value, offset: i32) -> Value {
        let word = match ty {
            I8 => self.ins().uload8(I64, flags, address, offset),
            I16 => self.ins().uload16(I64, flags, address, offset),
            _ => return self.ins().load(ty, flags, address, offset),
        };
        self.ins().ireduce(ty, word)
    }
}

/// The word that a number was cut from, if that was loaded with no more bits than the number has.
fn loaded_word(builder: &FunctionBuilder<'_>, narrow: Value) -> Option<Value> {
    let dfg = &builder.func.dfg;
    let cut = dfg.value_def(narrow).inst().filter(|&inst| dfg.insts[inst].opcode() == Opcode::Ireduce)?;
    let word = dfg.inst_args(cut)[0];
    let bits = match dfg.insts[dfg.value_def(word).inst()?].opcode() {
        Opcode::Uload8 => 8,
        Opcode::Uload16 => 16,
        _ => return None,
    };
    (bits <= builder.type_of(narrow).bits()).then_some(word)
}
