#![doc = include_str!("../README.md")]

mod builder;
mod graph;
mod index;
mod switch;
mod table;
mod text;

pub use builder::BuilderExt;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Type, Value};
use cranelift_codegen::isa::TargetIsa;
use cranelift_frontend::FunctionBuilder;
pub use graph::Match;
pub use table::{Operand, Records};
pub use text::Text;

const CONSTANT: MemFlagsData = MemFlagsData::trusted().with_readonly();
/// For a table whose index is in range wherever it is computed. Cranelift can then load at the point of use, and
/// need not keep the value in a register until then.
const MOVABLE: MemFlagsData = CONSTANT.with_can_move();
/// For the bytes of a string, read a word at a time.
const UNALIGNED: MemFlagsData = MemFlagsData::new().with_notrap();
/// Tables are aligned only to a word.
const MOVABLE_VECTOR: MemFlagsData = UNALIGNED.with_readonly().with_can_move();

/// What the generated code relies on at run time.
pub trait Runtime {
    /// Stores a table, aligned to eight bytes, for as long as the code lives, and gives its address.
    fn table(&mut self, builder: &mut FunctionBuilder<'_>, bytes: Vec<u8>) -> Value;

    /// An `i8` that says whether the `length` bytes at two addresses are the same. There are at least eight. By
    /// default it is a loop; a runtime may call its `memcmp`.
    fn same_bytes(&mut self, builder: &mut FunctionBuilder<'_>, [a, b]: [Value; 2], length: Value) -> Value {
        text::compare_words(builder, [a, b], length)
    }
}

/// An integer that a test looks at: a scalar, a variant's index or a length. It has at most 64 bits.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    value: Value,
    is_signed: bool,
    word: Option<Value>,
}

impl Key {
    /// One whose bits are a number from zero up.
    pub fn unsigned(value: Value) -> Self {
        Self { value, is_signed: false, word: None }
    }

    /// One in two's complement.
    pub fn signed(value: Value) -> Self {
        Self { value, is_signed: true, word: None }
    }

    /// Says that the same number is at hand as an `i64`, which may save an instruction.
    pub fn with_word(self, word: Value) -> Self {
        Self { word: Some(word), ..self }
    }

    fn widened(self, builder: &mut FunctionBuilder<'_>, to: Type) -> Value {
        let is_narrower = builder.type_of(self.value).bits() < to.bits();
        builder.resize(self.word.filter(|_| is_narrower).unwrap_or(self.value), to, self.is_signed)
    }
}

/// Emits code at the current position of a builder: a whole [`graph`](Self::graph), or one test at a time for a
/// compiler that has an IR of its own in between. The target must be 64-bit and little-endian.
///
/// It seals the blocks that it makes, and no others.
pub struct Lowering<'l, 'f> {
    builder: &'l mut FunctionBuilder<'f>,
    runtime: &'l mut dyn Runtime,
    has_vectors: bool,
}

impl<'l, 'f> Lowering<'l, 'f> {
    /// It uses vectors on x86-64 and AArch64, which always have them.
    pub fn new(builder: &'l mut FunctionBuilder<'f>, isa: &dyn TargetIsa, runtime: &'l mut dyn Runtime) -> Self {
        Self { builder, runtime, has_vectors: matches!(isa.name(), "x64" | "aarch64") }
    }

    /// Uses no vectors, whatever the target.
    pub fn without_vectors(self) -> Self {
        Self { has_vectors: false, ..self }
    }

    fn store(&mut self, bytes: Vec<u8>) -> Value {
        self.runtime.table(self.builder, bytes)
    }

    /// A table of numbers of so many bytes each.
    fn packed(&mut self, values: impl Iterator<Item = u64>, width: u32) -> Value {
        let mut bytes = Vec::new();
        values.for_each(|value| bytes.extend_from_slice(&value.to_le_bytes()[..width as usize]));
        self.store(bytes)
    }

    fn load_from(&mut self, values: impl Iterator<Item = u64>, width: u32, index: Value) -> Value {
        let (first, offset) = (self.packed(values, width), self.builder.scale(index, width));
        let address = self.builder.ins().iadd(first, offset);
        match width {
            1 => self.builder.ins().uload8(I64, CONSTANT, address, 0),
            2 => self.builder.ins().uload16(I64, CONSTANT, address, 0),
            4 => self.builder.ins().uload32(CONSTANT, address, 0),
            _ => self.builder.ins().load(I64, CONSTANT, address, 0),
        }
    }

    /// `numbers[index]`: computed if they go up evenly, and else loaded.
    fn number(&mut self, numbers: &[u32], index: Value) -> Value {
        let step = numbers.get(1).map_or(0, |second| second.wrapping_sub(numbers[0]));
        if (0..).zip(numbers).all(|(at, &number)| u64::from(number) == u64::from(numbers[0]) + at * u64::from(step)) {
            let scaled = self.builder.scale(index, step);
            return self.builder.add(scaled, numbers[0].into());
        }
        self.loaded(numbers, index)
    }

    /// From the narrowest table that holds them.
    fn loaded(&mut self, numbers: &[u32], index: Value) -> Value {
        let width = match numbers.iter().max() {
            Some(..=0xff) => 1,
            Some(..=0xffff) => 2,
            _ => 4,
        };
        self.load_from(numbers.iter().map(|&number| number.into()), width, index)
    }

    /// `if condition { compute() } else { otherwise }`.
    fn only_if(&mut self, condition: Value, otherwise: Value, compute: impl FnOnce(&mut Self) -> Value) -> Value {
        let [then, join] = [(); 2].map(|()| self.builder.create_block());
        let result = self.builder.append_block_param(join, self.builder.type_of(otherwise));
        self.builder.ins().brif(condition, then, &[], join, &[otherwise.into()]);
        self.builder.enter(then);
        let computed = compute(self);
        self.builder.ins().jump(join, &[computed.into()]);
        self.builder.enter(join);
        result
    }
}
