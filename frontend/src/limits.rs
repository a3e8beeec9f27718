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

/// How deeply macros may expand to macros.
pub const MACRO_DEPTH: usize = 256;

/// The tokens that all of a program's macros may produce.
pub const MACRO_TOKENS: usize = 4_000_000;

/// The files of a program.
pub const MODULE_FILES: usize = 1_000;

/// How deeply one bound may depend on others.
pub const SOLVER_DEPTH: usize = 128;

/// The bounds that may be tried in deciding one.
pub const SOLVER_STEPS: usize = 100_000;

/// The steps that evaluating all of a program's constants may take. Making or copying an element is one.
pub const CONSTANT_STEPS: u64 = 50_000_000;

/// The bytes of all of a program's constants and tables, unless the host sets another limit.
pub const CONSTANT_BYTES: usize = 2 << 30;

/// The fields and elements of a constant that is used as a pattern, written out in full.
pub const PATTERN_CONSTANT_PARTS: u64 = 2_000_000;
