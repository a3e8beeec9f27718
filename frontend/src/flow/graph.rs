//! A function as blocks of simple steps over places. It still has its type parameters.
//!
//! ```text
//! grid[i].push(next())          #1 = i; reach grid[#1]        the bounds check comes first, as in Rust
//!                               #2 = next()
//!                               #3 = &mut grid[#1]            every use of an index checks it
//!                               push(#3, #2)
//! ```
//!
//! A match is laid out arm by arm, as its meaning has it. The code generator replaces those tests by a decision graph,
//! and keeps the guards and the bodies.

use std::rc::Rc;

use index_vec::IndexVec;

use crate::typed::tree::{Body, ExprId, LocalId};
use crate::typed::{BinaryOp, CompareOp, Mutability, Ty, UnaryOp, Value};
use crate::{FunctionId, Name, OperationId, Span};

index_vec::define_index_type! {
    /// A block of a [`Graph`].
    pub struct BlockId = u32;
}
index_vec::define_index_type! {
    /// A [`Callee`] of a [`Graph`].
    pub struct CallId = u32;
}
index_vec::define_index_type! {
    /// A [`Selection`] of a [`Graph`].
    pub struct SelectionId = u32;
}
index_vec::define_index_type! {
    /// A [`Handling`] of a [`Graph`].
    pub struct HandlingId = u32;
}

/// The code of a function.
#[derive(Clone)]
pub struct Graph<'a> {
    /// The tree that it was made from, which has the patterns.
    pub body: Rc<Body<'a>>,
    /// The tree's variables, and then the temporaries.
    pub variables: IndexVec<LocalId, Variable<'a>>,
    /// The variables that receive the arguments.
    pub params: Vec<LocalId>,
    /// The variable that holds the result.
    pub result: LocalId,
    /// The first is the entry.
    pub blocks: IndexVec<BlockId, Block<'a>>,
    /// What it calls.
    pub callees: IndexVec<CallId, Callee<'a>>,
    /// Its uses of patterns.
    pub selections: IndexVec<SelectionId, Selection<'a>>,
    /// Its matches that have effect arms.
    pub handlings: IndexVec<HandlingId, Handling<'a>>,
}

/// A variable or a temporary.
#[derive(Clone, Copy, Debug)]
pub struct Variable<'a> {
    /// Its name, unless the compiler made it.
    pub name: Option<Name<'a>>,
    /// Its type.
    pub ty: Ty<'a>,
    /// What may be done with it.
    pub role: Role,
    /// Where it is declared.
    pub span: Span,
    /// The effect arms that it belongs to, if not to the function itself.
    pub(super) arm: Option<HandlingId>,
}

/// What may be done with a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// It is declared `mut`, or is a temporary.
    Mutable,
    /// It gets one value, where it is declared.
    Fixed,
    /// It gets one value, some time after it is declared.
    Deferred,
    /// It holds a constant, so that a part of that can be named.
    Constant,
    /// It is a binding as its guard sees it. The span is the scrutinee's.
    Peek(Span),
}

/// Statements, and where to go after them.
#[derive(Clone, Debug, Default)]
pub struct Block<'a> {
    /// What it does.
    pub statements: Vec<Statement<'a>>,
    /// How it ends.
    pub exit: Exit<'a>,
    /// The innermost effect arms that a call here may reach.
    pub handling: Option<HandlingId>,
    /// The effect arms that it is a part of.
    pub(super) arm: Option<HandlingId>,
}

/// One step.
#[derive(Clone, Copy, Debug)]
pub struct Statement<'a> {
    /// What it does.
    pub op: Op<'a>,
    /// Its source.
    pub span: Span,
}

/// What a statement does. Those from `Declare` on make no code.
#[derive(Clone, Copy, Debug)]
pub enum Op<'a> {
    /// Reads the operands, all at this point, and puts the result in the variable.
    Compute(LocalId, Computation, &'a [Operand<'a>]),
    /// Puts `&mut place` in the variable.
    Lend(LocalId, Place<'a>),
    /// `place = value`
    Store(Place<'a>, Operand<'a>),
    /// `place += value` and its kin, on scalars.
    Update(BinaryOp, Place<'a>, Operand<'a>),
    /// Checks the indices on the way to a place.
    Reach(Place<'a>),
    /// A round of a loop starts.
    Round,
    /// The effect arms of this match, and of those within it, can no longer be reached.
    Unhandle(HandlingId),
    /// `let x;`
    Declare(LocalId),
    /// The variable goes out of scope.
    End(LocalId),
    /// The temporary is not mentioned again. Pointers into it keep it alive.
    Forget(LocalId),
    /// A pattern reads the place.
    Inspect(Place<'a>),
    /// A pattern's variables get their values, all at once.
    Bind(&'a [Binding<'a>]),
    /// The place must not change before the last [`Keep`](Self::Keep) of the variable.
    Watch(LocalId, Place<'a>, Watcher),
    /// See [`Watch`](Self::Watch).
    Keep(LocalId),
}

/// Why a place must not change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Watcher {
    /// It is being matched.
    Guard,
    /// A call that may run effect arms has it by `&`.
    Call,
}

/// What is made of some operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Computation {
    /// The one operand.
    Copy,
    /// A tuple, a struct or this variant, from all its fields.
    Construct(usize),
    /// An array or a vector.
    Sequence,
    /// A new box.
    Box,
    /// `-` or `!`.
    Unary(UnaryOp),
    /// Checked arithmetic, or a bitwise operation.
    Binary(BinaryOp),
    /// A comparison of two scalars of one type.
    Compare(CompareOp),
    /// `as`
    Cast,
    /// A member or a smaller union, as a union.
    Widen,
    /// A number from its bytes, the lowest first.
    FromBytes,
    /// A call.
    Call(CallId),
    /// An operation of an interface.
    Perform(OperationId),
}

/// A function with its type arguments.
#[derive(Clone, Copy, Debug)]
pub struct Callee<'a> {
    /// The function.
    pub function: FunctionId,
    /// Its type arguments.
    pub args: &'a [Ty<'a>],
    /// The call.
    pub span: Span,
}

/// What a statement reads.
#[derive(Clone, Copy, Debug)]
pub enum Operand<'a> {
    /// A constant of this type.
    Constant(Value<'a>, Ty<'a>),
    /// What is at the place. A `&mut` is lent again, and a value that holds one is moved.
    Value(Place<'a>),
    /// `&place`
    Snapshot(Place<'a>),
}

/// A variable, or a part of what it holds or points to.
#[derive(Clone, Copy, Debug)]
pub struct Place<'a> {
    /// Where the way starts.
    pub variable: LocalId,
    /// The way.
    pub steps: &'a [Step],
    /// The type at its end.
    pub ty: Ty<'a>,
    /// Its source.
    pub span: Span,
}

/// A step from a place to a part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// Of this variant, the field with this index.
    Field(u32, u32),
    /// Into a box.
    Unbox,
    /// Through a `&mut`.
    Pointer,
    /// Through a `&`, behind which nothing can be changed.
    Snapshot,
    /// From an array, a vector or a string to its `[T]` or `str`.
    Elements,
    /// To an element, after a bounds check that is blamed on the span.
    Index(LocalId, Span),
    /// To the part from a start to before an end, after a bounds check.
    Range(Option<LocalId>, Option<LocalId>, Span),
    /// In a pattern: to the element at this index, or else to one that is counted from the end.
    Element(Option<u64>),
    /// In a pattern: to the elements between those that are named.
    Rest,
}

/// One place that a pattern's variable may be bound to.
#[derive(Clone, Copy, Debug)]
pub struct Binding<'a> {
    pub(super) variable: LocalId,
    pub(super) place: Place<'a>,
    /// By value, or as this kind of reference.
    pub(super) mode: Option<Mutability>,
    /// In `outer @ inner`, the outer variable.
    pub(super) within: Option<LocalId>,
}

/// How a block ends.
#[derive(Clone, Copy, Debug, Default)]
pub enum Exit<'a> {
    /// On to a block.
    Goto(BlockId),
    /// To the first block if the `bool` is true, and else to the second.
    Branch(Operand<'a>, [BlockId; 2]),
    /// To the first of a match's tests.
    Select(SelectionId),
    /// In those tests: to the first block if the pattern matches, and else to the second.
    Either([BlockId; 2]),
    /// To the scrutinee of a match, with its effect arms in force.
    Handle(HandlingId),
    /// From an effect arm back to the performer, with a value or, if no arm fits, without.
    Resume(Option<Operand<'a>>),
    /// From an effect arm out of the scrutinee, by this one of its handling's exits.
    Abandon(HandlingId, usize),
    /// Back to the caller.
    Return,
    /// Nothing gets here.
    #[default]
    Unreachable,
}

/// A `match`, or a `let` with its one pattern.
#[derive(Clone, Debug)]
pub struct Selection<'a> {
    /// The expression that has the patterns.
    pub site: ExprId,
    /// What is matched. Its indices are checked once, at the start.
    pub scrutinee: Place<'a>,
    /// One for each pattern.
    pub cases: Vec<Case<'a>>,
    /// Where a `let` goes if its pattern does not match.
    pub otherwise: Option<BlockId>,
    /// Where the arms of a `match` put their value, and where they go on.
    pub result: Option<(LocalId, BlockId)>,
    pub(super) tests: BlockId,
}

/// An arm.
#[derive(Clone, Debug)]
pub struct Case<'a> {
    /// Its guard.
    pub guard: Option<Guard<'a>>,
    /// The calls of the `eq` methods that its pattern names.
    pub conditions: Vec<CallId>,
    /// Where it starts, with its variables bound.
    pub body: BlockId,
}

/// A guard. It may run once for each alternative of its pattern.
#[derive(Clone, Copy, Debug)]
pub struct Guard<'a> {
    /// Each variable of the pattern, and the one that stands for it in the guard.
    pub peeks: &'a [(LocalId, LocalId)],
    /// Where it starts, with those bound.
    pub start: BlockId,
    /// Where it goes if it holds.
    pub passed: BlockId,
    /// Where it goes if not.
    pub failed: BlockId,
}

/// The effect arms of one `match`.
#[derive(Clone, Debug)]
pub struct Handling<'a> {
    /// The `match`.
    pub span: Span,
    /// Where its scrutinee is evaluated.
    pub scrutinee: BlockId,
    /// The arms, by operation.
    pub handlers: Vec<Handler<'a>>,
    /// The ways in which an arm can abandon the scrutinee: where it leaves its value, and what goes on with that.
    pub exits: Vec<(LocalId, BlockId)>,
    /// The variables from outside that the arms use.
    pub captures: Vec<LocalId>,
    pub(super) outer: Option<HandlingId>,
    /// Every variable of the arms themselves.
    pub(super) own: Vec<LocalId>,
}

/// The effect arms for one operation.
#[derive(Clone, Copy, Debug)]
pub struct Handler<'a> {
    /// The operation.
    pub operation: OperationId,
    /// A tuple of its arguments.
    pub arguments: Place<'a>,
    /// Where they start.
    pub start: BlockId,
}

impl Graph<'_> {
    /// Where the function starts.
    pub const ENTRY: BlockId = BlockId::from_raw_unchecked(0);

    /// Whether a variable has its value from where it is declared to the end of its scope: nothing takes it.
    pub fn is_kept_to_its_end(&self, variable: LocalId) -> bool {
        let is_taken = |place: Place<'_>| place.variable == variable && !place.ty.is_scalar();
        let takes = |operand: &Operand<'_>| matches!(*operand, Operand::Value(place) if is_taken(place));
        !self.blocks.iter().flat_map(|block| &block.statements).any(|statement| match statement.op {
            Op::Compute(_, _, operands) => operands.iter().any(takes),
            Op::Store(_, value) => takes(&value),
            Op::Bind(bindings) => bindings.iter().any(|binding| binding.mode.is_none() && is_taken(binding.place)),
            Op::Declare(declared) => declared == variable,
            _ => false,
        })
    }
}

impl<'a> Operand<'a> {
    /// The place that it reads.
    pub fn place(self) -> Option<Place<'a>> {
        if let Self::Value(place) | Self::Snapshot(place) = self { Some(place) } else { None }
    }

    /// The type of the constant, or of the place.
    pub fn ty(self) -> Ty<'a> {
        match self {
            Self::Constant(_, ty) | Self::Value(Place { ty, .. }) | Self::Snapshot(Place { ty, .. }) => ty,
        }
    }
}

impl Place<'_> {
    /// Whether reaching it takes a bounds check.
    pub(super) fn is_checked(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, Step::Index(..) | Step::Range(..)))
    }

    /// Whether it is what a `&mut` points to, or a range of that. If it is a slice, its buffer is written to without
    /// asking whether it is shared.
    pub(super) fn is_behind_pointer(&self) -> bool {
        self.steps.iter().rfind(|step| !matches!(step, Step::Range(..) | Step::Rest)) == Some(&Step::Pointer)
    }
}

impl<'a> Op<'a> {
    /// Calls `visit` on each place that it reads or writes.
    pub(super) fn visit_places(&self, mut visit: impl FnMut(Place<'a>)) {
        match *self {
            Self::Compute(_, _, operands) => operands.iter().filter_map(|operand| operand.place()).for_each(visit),
            Self::Store(place, value) | Self::Update(_, place, value) => {
                value.place().into_iter().chain([place]).for_each(visit)
            }
            Self::Lend(_, place) | Self::Reach(place) | Self::Inspect(place) | Self::Watch(_, place, _) => visit(place),
            Self::Bind(bindings) => bindings.iter().for_each(|binding| visit(binding.place)),
            Self::Round | Self::Unhandle(_) | Self::Declare(_) | Self::End(_) | Self::Forget(_) | Self::Keep(_) => {}
        }
    }
}
