//! The middle representation: monomorphic functions as graphs of blocks, over variables and places.
//!
//! As it is built, every read of a place is a copy and nothing is ever freed. The [`passes`] make that
//! cheap: they inline, drop needless checks, and last of all turn copies into moves and counts.
//!
//! ```text
//! fn first(list: Vec<String>) -> String { list[0] }
//!
//! built:     n = Length(list)                 counted:    …
//!            CheckIndex(0, n)                             r = Copy(list.elements[0])
//!            r = Copy(list.elements[0])                   Retain(r)
//!            return r                                     Release(list)
//! ```

pub(crate) mod lower;
pub(crate) mod passes;
mod place;
mod print;
mod trace;

use std::sync::Arc;

use index_vec::IndexVec;
use matchc::Interval;
use matchc::plan::{Switch, Table};
use matchwood_frontend::typed::{BinaryOp, CompareOp, UnaryOp};
use smallvec::SmallVec;

pub(crate) use self::place::{Operand, Path, Place, Projection};
pub(crate) use self::print::Printed;
pub(crate) use self::trace::{NamedTraces, Trace, Traces};
use crate::decisions::MatchId;
use crate::layout::{LayoutId, Layouts};
use crate::statics::{Const, Constants};

index_vec::define_index_type! {
    pub(crate) struct FuncId = u32;
}

index_vec::define_index_type! {
    pub(crate) struct BlockId = u32;
}

index_vec::define_index_type! {
    pub(crate) struct Local = u32;
}

/// A whole program.
pub(crate) struct Module {
    pub(crate) functions: IndexVec<FuncId, Function>,
    pub(crate) layouts: Layouts,
    pub(crate) constants: Constants,
    pub(crate) traces: Traces,
}

#[derive(Clone, Debug)]
pub(crate) struct Function {
    pub(crate) name: String,
    /// Whether it only carries values between the host and a user's function.
    pub(crate) is_wrapper: bool,
    /// Whether it is `#[cold]`.
    pub(crate) is_cold: bool,
    /// Whether it may store a pointer from one argument behind another.
    pub(crate) mixes_arguments: bool,
    pub(crate) locals: IndexVec<Local, Variable>,
    /// These are never assigned to.
    pub(crate) params: Vec<Local>,
    pub(crate) result: Local,
    /// The first is the entry, and nothing jumps to it.
    pub(crate) blocks: IndexVec<BlockId, Block>,
    /// The source offset at which a stack overflow is reported.
    pub(crate) site: Operand,
    /// That of its head.
    pub(crate) trace: Trace,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    pub(crate) layout: LayoutId,
    pub(crate) role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It owns its value, except that its snapshots go uncounted where that is safe.
    Value,
    /// As if the whole of it were a snapshot.
    Alias,
    /// A parameter that the caller keeps alive.
    Borrowed,
    /// It always owns its value: a result, or any other parameter.
    Owner,
    /// It owns its value even once it is inlined: that was read from a cell, which anything may change.
    Detached,
    /// A pointer through which an effect handler may write during any call.
    Captures,
    /// A buffer that is never shared, so that writing to it needs no check.
    Unshared,
    /// A place on the stack for another variable's value, during a call.
    Saved,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Block {
    pub(crate) instrs: Vec<Instr>,
    pub(crate) exit: Exit,
    pub(crate) is_cold: bool,
}

/// `dests = op(args)`. Only a [`Op::Copy`] has more than one destination.
#[derive(Clone, Debug)]
pub(crate) struct Instr {
    pub(crate) dests: SmallVec<[Local; 2]>,
    pub(crate) op: Op,
    pub(crate) args: SmallVec<[Operand; 2]>,
    pub(crate) trace: Trace,
}

#[derive(Clone, Debug)]
pub(crate) enum Op {
    /// Each argument to its destination, all at once. Their layouts may differ, if their leaves do not.
    Copy,
    /// `place, value`. Until references are counted it only overwrites.
    Store,
    /// `place, value`: stores the value, and yields the old one with its references.
    Exchange,
    /// `&mut place`, which unshares every box and buffer on the way.
    Pointer,
    /// The fields of a record or of this variant.
    Aggregate(usize),
    Sequence,
    Box,
    Tag,
    /// As `Tag`, of what may be any bits and so give any number.
    RawTag,
    Length,
    Capacity,
    /// Whether a buffer has only one reference.
    IsUnique,
    /// Arithmetic that wraps, shifts by the count's low bits, and may not divide by zero.
    Binary(BinaryOp),
    /// `a, b, site`: integer arithmetic that faults where Rust's would panic.
    Checked(BinaryOp),
    /// Whether a sum, difference or product overflows.
    Overflows(BinaryOp),
    Unary(UnaryOp),
    /// `a, site`
    CheckedNegate,
    Compare(CompareOp),
    /// `as`
    Cast,
    /// The same bits, zero-extended or cut to the destination's size.
    Bits,
    /// `condition, yes, no`. It changes no count.
    Select,
    Primitive(Primitive),
    /// `index, length, site`
    CheckIndex,
    /// `start, end, length, site`
    CheckRange,
    Call(FuncId),
    /// `address, arguments…`. The callee borrows them.
    CallIndirect,
    Address(FuncId),
    /// A function of the runtime, which borrows its arguments.
    Native(usize),
    Buffer(BufferOp),
    /// Runs a table on the keys of its columns.
    Lookup(Arc<Lookup>),
    /// The constant with this index.
    Entry(Arc<[Const]>),
    /// Whether a view holds exactly these bytes.
    IsText(Arc<[u8]>, Option<MatchId>),
    /// `view, index` to a pointer, only for reading, to the element there or, if there is none, of a harmless stand-in.
    Peek,
    ReadContext(Slot),
    WriteContext(Slot),
    SendWord,
    /// `site`
    ReceiveWord,
    /// Empties the wire. Given a `site`, it faults if any of that is unread.
    ClearWire,
    /// `site`: uses up fuel, when there is a time limit.
    Tick,
    /// Adds one to the counter at this address.
    Count(usize),
    /// Does nothing, but its argument lives until here.
    Keep,
    Retain,
    /// Gives up a value, except the parts at these paths, whose references now belong to copies of them.
    Release(Vec<Path>),
    /// As `Store`, and releases the old value.
    Replace,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primitive {
    RotateLeft,
    RotateRight,
    CountOnes,
    LeadingZeros,
    TrailingZeros,
    SwapBytes,
    ReverseBits,
    /// The upper word of an unsigned product.
    MultiplyHigh,
    Abs,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    Nearest,
    CopySign,
    MulAdd,
    /// A float's key, by which it is matched.
    Rank,
    /// Up to eight bytes of a view, as an integer.
    Word,
    /// Whether two views of one length hold the same bits.
    SameBits,
}

/// The unchecked steps that the library's vectors are made of. The first argument is the buffer's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BufferOp {
    /// Unshares it, with room for so many more elements if a number is given.
    Reserve,
    /// As `Reserve`, `Put` and `SetLength`, but it loads the handle and the length only once. A last argument may
    /// give the length.
    Push,
    /// The same for `Take`, of a buffer that is not empty.
    Pop,
    Put,
    Take,
    SetLength,
    Move,
    CopyFrom,
}

/// A word of the context that effects use.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Slot {
    Handler,
    Unwinding,
}

#[derive(Clone, Debug)]
pub(crate) struct Lookup {
    pub(crate) table: Table,
    /// The keys that each column can have.
    pub(crate) bounds: Vec<Interval>,
    /// The value to yield for each edge. Without these, it yields the edge.
    pub(crate) results: Option<Vec<Const>>,
    pub(crate) origin: Option<MatchId>,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Exit {
    Goto(BlockId),
    /// To the first if the `bool` is true.
    Branch(Local, [BlockId; 2]),
    Switch(Local, Arc<Cases>, Vec<BlockId>),
    Return,
    /// Nothing gets here. If something does, it traps.
    #[default]
    Unreachable,
}

/// How a key selects among the targets of a switch.
#[derive(Debug)]
pub(crate) struct Cases {
    pub(crate) plan: Switch,
    pub(crate) bounds: Interval,
    pub(crate) origin: Option<MatchId>,
}

/// What an instruction does with an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Usage {
    /// It takes a reference of its own.
    Consume,
    Inspect,
    Mutate,
}

impl Instr {
    pub(crate) fn new(dest: Option<Local>, op: Op, args: impl IntoIterator<Item = Operand>) -> Self {
        Self { dests: dest.into_iter().collect(), op, args: args.into_iter().collect(), trace: Trace::NONE }
    }

    /// Whether the argument at `index` is a place that it changes.
    pub(crate) fn mutates(&self, index: usize) -> bool {
        index == 0 && matches!(self.op, Op::Store | Op::Replace | Op::Exchange | Op::Pointer | Op::Buffer(_))
    }

    pub(crate) fn usage(&self, index: usize, functions: &impl Fn(FuncId, usize) -> Role) -> Usage {
        match self.op {
            _ if self.mutates(index) => Usage::Mutate,
            Op::Call(callee) if functions(callee, index) == Role::Borrowed => Usage::Inspect,
            Op::Copy
            | Op::Store
            | Op::Exchange
            | Op::Aggregate(_)
            | Op::Sequence
            | Op::Box
            | Op::Call(_)
            | Op::Buffer(BufferOp::Put | BufferOp::Push) => Usage::Consume,
            _ => Usage::Inspect,
        }
    }

    /// Whether its code may call anything, and so be on the stack of a fault.
    pub(crate) fn needs_trace(&self) -> bool {
        !self.is_pure() || matches!(self.op, Op::Pointer)
    }

    /// Whether it can go if its results are not used.
    pub(crate) fn is_pure(&self) -> bool {
        use Op::{
            Address, Aggregate, Binary, Bits, Cast, Compare, Copy, IsText, Length, Lookup, Overflows, Peek, Pointer,
            Select, Tag, Unary,
        };
        matches!(
            self.op,
            Copy | Pointer
                | Aggregate(_)
                | Tag
                | Length
                | Binary(_)
                | Overflows(_)
                | Unary(_)
                | Compare(_)
                | Cast
                | Bits
                | Select
        ) || matches!(
            self.op,
            Op::Primitive(_)
                | Address(_)
                | Lookup(_)
                | IsText(..)
                | Peek
                | Op::ReadContext(_)
                | Op::RawTag
                | Op::Entry(_)
        )
    }

    pub(crate) fn places(&self) -> impl Iterator<Item = &Place> {
        self.args.iter().filter_map(Operand::place)
    }

    pub(crate) fn places_mut(&mut self) -> impl Iterator<Item = &mut Place> {
        self.args.iter_mut().filter_map(|arg| if let Operand::Place(place) = arg { Some(place) } else { None })
    }
}

impl Exit {
    pub(crate) fn targets(&self) -> &[BlockId] {
        match self {
            Self::Goto(target) => std::slice::from_ref(target),
            Self::Branch(_, targets) => targets,
            Self::Switch(_, _, targets) => targets,
            Self::Return | Self::Unreachable => &[],
        }
    }

    pub(crate) fn targets_mut(&mut self) -> &mut [BlockId] {
        match self {
            Self::Goto(target) => std::slice::from_mut(target),
            Self::Branch(_, targets) => targets,
            Self::Switch(_, _, targets) => targets,
            Self::Return | Self::Unreachable => &mut [],
        }
    }

    /// The variable that it branches on.
    pub(crate) fn key(&self) -> Option<Local> {
        if let Self::Branch(key, _) | Self::Switch(key, ..) = self { Some(*key) } else { None }
    }
}

impl Function {
    pub(crate) const ENTRY: BlockId = BlockId::from_raw_unchecked(0);

    pub(crate) fn add_local(&mut self, layout: LayoutId, role: Role) -> Local {
        self.locals.push(Variable { layout, role })
    }

    pub(crate) fn instrs(&self) -> impl Iterator<Item = &Instr> {
        self.blocks.iter().flat_map(|block| &block.instrs)
    }

    /// A parameter may live in the caller's memory, so one that is changed is copied first.
    pub(crate) fn copy_changed_params(&mut self) {
        for index in 0..self.params.len() {
            let param = self.params[index];
            let is_own = |place: &Place| place.local == param && !place.path.contains(&Projection::Deref);
            let changes = |instr: &Instr| {
                instr.dests.contains(&param) || (instr.mutates(0) && instr.args[0].place().is_some_and(is_own))
            };
            if self.instrs().any(changes) {
                let variable = self.locals[param];
                self.params[index] = self.locals.push(variable);
                self.locals[param].role = Role::Value;
                let copy = Instr::new(Some(param), Op::Copy, [Operand::from(self.params[index])]);
                self.blocks[Function::ENTRY].instrs.insert(0, copy);
            }
        }
    }

    /// The functions that it calls, or takes the address of.
    pub(crate) fn callees(&self) -> impl Iterator<Item = FuncId> {
        self.instrs()
            .filter_map(|instr| if let Op::Call(callee) | Op::Address(callee) = instr.op { Some(callee) } else { None })
    }

    /// Such a function is told the site of its call.
    pub(crate) fn is_library(&self) -> bool {
        self.site.place().is_some()
    }

    /// A measure of how much code it makes.
    pub(crate) fn size(&self) -> usize {
        self.blocks.iter().map(|block| block.instrs.len() + block.exit.targets().len().max(1)).sum()
    }

    pub(crate) fn layout_of(&self, layouts: &Layouts, operand: &Operand) -> LayoutId {
        match operand {
            Operand::Const(constant) => constant.layout,
            Operand::Place(place) => self.layout_at(layouts, place),
        }
    }

    pub(crate) fn layout_at(&self, layouts: &Layouts, place: &Place) -> LayoutId {
        place.path.iter().fold(self.locals[place.local].layout, |layout, &step| step.apply(layouts, layout))
    }
}
