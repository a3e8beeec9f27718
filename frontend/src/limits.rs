//! How large a program may be. Past a limit comes an error, never a crash or a hang.

/// The bytes of a source file.
pub const FILE_BYTES: usize = 64 << 20;

/// How deeply brackets, prefix operators, patterns and types may nest.
pub const NESTING: usize = 1_000;

/// The height of an expression, in which each link of a chain such as `a + b + …` or `else if` counts as one.
pub const CHAIN: usize = 10_000;

/// The parts of one type, written out in full.
pub const TYPE_PARTS: u32 = 5_000;

/// The bytes of one value, arrays included.
pub const VALUE_BYTES: u64 = 1 << 30;

/// The numbers and handles in one value, when an array or vector counts as one.
pub const VALUE_FIELDS: u64 = 4_096;

/// The instances of generic functions in a program.
pub const INSTANCES: usize = 50_000;

/// The stack on which every program within these limits compiles.
pub const COMPILER_STACK_BYTES: usize = 512 << 20;

/// The diagnostics that are shown for one file. The rest are counted.
pub const DIAGNOSTICS: usize = 10_000;
