//! The typed tree. Names are resolved, every conversion is explicit, and macros and loops are spelt out.
//! Patterns stay as they were written.

use index_vec::IndexVec;

use super::{BinaryOp, CompareOp, Mutability, Ty, UnaryOp, Value};
use super::{FunctionId, OperationId};
use crate::syntax::ast::Ending;
use crate::{Name, Span};

index_vec::define_index_type! {
    /// An expression of a [`Body`]. Its operands have lower ids.
    pub struct ExprId = u32;
}

index_vec::define_index_type! {
    /// A pattern of a [`Body`].
    pub struct PatternId = u32;
}

index_vec::define_index_type! {
    /// A variable of a [`Body`].
    pub struct LocalId = u32;
}

index_vec::define_index_type! {
    /// A loop or a labelled block.
    pub struct TargetId = u32;
}

/// The code of a function.
#[derive(Clone, Debug, Default)]
pub struct Body<'a> {
    /// Every variable.
    pub locals: IndexVec<LocalId, Local<'a>>,
    /// Every expression. The last is the whole body.
    pub exprs: IndexVec<ExprId, Expr<'a>>,
    /// Every pattern.
    pub patterns: IndexVec<PatternId, Pattern<'a>>,
    /// The variables that receive the arguments.
    pub params: Vec<LocalId>,
    /// In a closure: each variable of the code around it that it mentions, with its own variable for that.
    pub(crate) borrowed: Vec<(LocalId, LocalId)>,
}

/// A variable.
#[derive(Clone, Copy, Debug)]
pub struct Local<'a> {
    /// Its name, unless the compiler made it.
    pub name: Option<Name<'a>>,
    /// Its type.
    pub ty: Ty<'a>,
    /// Whether it is declared `mut`.
    pub mutability: Mutability,
    /// Where it is declared.
    pub span: Span,
}

/// An expression.
#[derive(Clone, Copy, Debug)]
pub struct Expr<'a> {
    /// What it does.
    pub kind: ExprKind<'a>,
    /// Its type.
    pub ty: Ty<'a>,
    /// Its source.
    pub span: Span,
}

/// The forms of expression. Those from `Local` to `Slice` are places.
#[derive(Clone, Copy, Debug)]
pub enum ExprKind<'a> {
    /// A constant.
    Constant(Value<'a>),
    /// A variable.
    Local(LocalId),
    /// A field of a struct, a tuple or a variant that the value is known to be: the variant's index, and the field's.
    Field(ExprId, usize, usize),
    /// The target of a `&`, a `&mut` or a `Box`.
    Deref(ExprId),
    /// The `[T]` in an array or vector, or the `str` in a `String`.
    Elements(ExprId),
    /// An element of a `[T]`.
    Index(ExprId, ExprId),
    /// The part of a `[T]` from a start, if given, to before an end, if given.
    Slice(ExprId, Option<ExprId>, Option<ExprId>),
    /// `&`: a snapshot.
    Borrow(ExprId),
    /// `&mut`.
    BorrowMut(ExprId, Phase),
    /// A tuple, a struct or a variant: its index, its fields in the order written, and the source of the others.
    Construct(usize, &'a [(usize, ExprId)], Option<ExprId>),
    /// An array or a vector.
    Sequence(&'a [ExprId]),
    /// A new box.
    Box(ExprId),
    /// `-` or `!`.
    Unary(UnaryOp, ExprId),
    /// Checked arithmetic, or a bitwise operation.
    Binary(BinaryOp, ExprId, ExprId),
    /// A comparison of two scalars of one type.
    Compare(CompareOp, ExprId, ExprId),
    /// `&&`. In a condition, either side may be a [`Let`](Self::Let).
    And(ExprId, ExprId),
    /// `||`
    Or(ExprId, ExprId),
    /// `as`, between scalars or from an enum.
    Cast(ExprId),
    /// A member or a smaller union, as a union.
    Widen(ExprId),
    /// An expression that never yields, as any type.
    Absurd(ExprId),
    /// `=`: the place, then the value, which is evaluated first.
    Assign(ExprId, ExprId),
    /// `+=` and its kin, on scalars: the place, the value, and which is evaluated first.
    Update(BinaryOp, ExprId, ExprId, First),
    /// A call, with type arguments and arguments.
    Call(FunctionId, &'a [Ty<'a>], &'a [ExprId]),
    /// A closure.
    Closure(FunctionId),
    /// A call of the closure at a place, with a tuple of arguments. How it is passed depends on what it does.
    Invoke(ExprId, ExprId),
    /// Statements, then perhaps a value.
    Block(&'a [ExprId], Option<ExprId>),
    /// A `let` statement.
    Declare(Declaration),
    /// `let` in a condition.
    Let(PatternId, ExprId),
    /// A condition, and what follows if it holds and if not.
    If(ExprId, ExprId, Option<ExprId>),
    /// A `match`.
    Match(&'a Match<'a>),
    /// A loop without a condition.
    Loop(TargetId, ExprId),
    /// A block that `break` can leave.
    Labelled(TargetId, ExprId),
    /// `break`
    Break(TargetId, ExprId),
    /// `continue`
    Continue(TargetId),
    /// `return`
    Return(ExprId),
    /// `@Interface.operation(…)`
    Perform(OperationId, &'a [ExprId]),
    /// In an effect arm: goes back to the performer with a value.
    Resume(ExprId),
    /// In a handler: no arm matched, so the operation goes on outwards.
    Decline,
    /// Something whose error has been reported. None is left in a checked program.
    Error,
}

/// Which side of `+=` is evaluated first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum First {
    /// As for a method's receiver.
    Place,
    /// As for `=`. Rust does this only if both sides are primitive.
    Value,
}

/// When a `&mut` argument takes hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Where it stands.
    Now,
    /// After the other arguments, so that `v.push(v.len())` is legal.
    Last,
}

/// `let pattern = value else { … };`
#[derive(Clone, Copy, Debug)]
pub struct Declaration {
    /// What it binds.
    pub pattern: PatternId,
    /// The value, unless it comes later.
    pub value: Option<ExprId>,
    /// The `else` block.
    pub otherwise: Option<ExprId>,
    pub(crate) site: Site,
}

/// Where a pattern that must not fail stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Site {
    Let,
    For,
    Parameter,
}

/// A `match`, or something that means one.
#[derive(Clone, Copy, Debug)]
pub struct Match<'a> {
    /// What is matched.
    pub scrutinee: ExprId,
    /// The value arms.
    pub arms: &'a [Arm],
    /// The effect arms, by operation.
    pub handlers: &'a [Handler],
    pub(crate) origin: MatchOrigin<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum MatchOrigin<'a> {
    Written(Ending),
    Clauses(&'a [&'a crate::syntax::ast::Function<'a>]),
    /// `matches!` or a handler: the user's arms, then one for all other values.
    Partial,
    Compiler,
}

/// An arm.
#[derive(Clone, Copy, Debug)]
pub struct Arm {
    /// Its pattern.
    pub pattern: PatternId,
    /// Its guard: a condition.
    pub guard: Option<ExprId>,
    /// Its value.
    pub body: ExprId,
}

/// The effect arms of one `match` for one operation.
#[derive(Clone, Copy, Debug)]
pub struct Handler {
    /// The operation.
    pub operation: OperationId,
    /// A tuple of its arguments.
    pub arguments: LocalId,
    /// A match on those. If it yields, that is the value of the whole `match`.
    pub dispatch: ExprId,
}

/// A pattern.
#[derive(Clone, Copy, Debug)]
pub struct Pattern<'a> {
    /// What it matches.
    pub kind: PatternKind<'a>,
    /// The type of the place that it is matched against.
    pub ty: Ty<'a>,
    /// Its source; empty if the compiler made it.
    pub span: Span,
}

/// The forms of pattern.
#[derive(Clone, Copy, Debug)]
pub enum PatternKind<'a> {
    /// `_`
    Wild,
    /// A variable: by value, or a `&` or `&mut` of the place. Its type may be a smaller union than the place's.
    Binding(LocalId, Option<Mutability>, Option<PatternId>),
    /// The target of a `&`, a `&mut` or a `Box`.
    Deref(PatternId),
    /// A literal or a constant.
    Constant(Value<'a>),
    /// A range, and whether its end is included.
    Range(Option<Value<'a>>, Option<Value<'a>>, bool),
    /// A tuple, a struct, a variant or a member of a union, with some of its fields.
    Variant(usize, &'a [(usize, PatternId)]),
    /// The first elements, the rest if there may be any, and the last elements.
    Sequence(&'a [PatternId], Option<PatternId>, &'a [PatternId]),
    /// Alternatives.
    Or(&'a [PatternId]),
    /// A unit struct that matches if its own `eq` says so.
    CustomEq(FunctionId),
    /// Something whose error has been reported. None is left in a checked program.
    Error,
}

impl<'a> Body<'a> {
    /// The whole body.
    pub fn root(&self) -> ExprId {
        self.exprs.last_idx()
    }

    /// Calls `visit` on a pattern and every pattern inside it.
    pub fn walk_pattern(&self, id: PatternId, visit: &mut impl FnMut(&Pattern<'a>)) {
        visit(&self.patterns[id]);
        self.patterns[id].kind.children().for_each(|child| self.walk_pattern(child, visit));
    }

    /// Calls `visit` on an expression and every expression inside it.
    pub fn walk(&self, id: ExprId, visit: &mut impl FnMut(&Expr<'a>)) {
        visit(&self.exprs[id]);
        self.exprs[id].kind.children().into_iter().for_each(|child| self.walk(child, visit));
    }
}

impl<'a> PatternKind<'a> {
    /// The patterns directly inside it.
    pub fn children(self) -> impl Iterator<Item = PatternId> + 'a {
        let (first, middle, last, fields): (&[PatternId], _, &[PatternId], &[(usize, PatternId)]) = match self {
            Self::Binding(_, _, inner) => (&[], inner, &[], &[]),
            Self::Deref(inner) => (&[], Some(inner), &[], &[]),
            Self::Variant(_, fields) => (&[], None, &[], fields),
            Self::Sequence(prefix, rest, suffix) => (prefix, rest, suffix, &[]),
            Self::Or(all) => (all, None, &[], &[]),
            _ => (&[], None, &[], &[]),
        };
        first.iter().copied().chain(middle).chain(last.iter().copied()).chain(fields.iter().map(|field| field.1))
    }
}

impl ExprKind<'_> {
    /// Whether it names a place rather than computing a value.
    pub fn is_place(self) -> bool {
        matches!(self, Self::Local(_)) || self.base().is_some()
    }

    /// For a part of a place, that place.
    pub fn base(self) -> Option<ExprId> {
        match self {
            Self::Field(base, ..)
            | Self::Deref(base)
            | Self::Elements(base)
            | Self::Index(base, _)
            | Self::Slice(base, ..) => Some(base),
            _ => None,
        }
    }

    /// The expressions directly inside it, in the order of evaluation.
    pub fn children(self) -> smallvec::SmallVec<[ExprId; 4]> {
        let some = |all: [Option<ExprId>; 3]| all.into_iter().flatten().collect();
        match self {
            Self::Constant(_) | Self::Local(_) | Self::Closure(_) | Self::Continue(_) | Self::Decline | Self::Error => {
                some([None; 3])
            }
            Self::Field(one, ..)
            | Self::Deref(one)
            | Self::Elements(one)
            | Self::Borrow(one)
            | Self::BorrowMut(one, _)
            | Self::Box(one)
            | Self::Unary(_, one)
            | Self::Cast(one)
            | Self::Widen(one)
            | Self::Absurd(one)
            | Self::Let(_, one)
            | Self::Loop(_, one)
            | Self::Labelled(_, one)
            | Self::Break(_, one)
            | Self::Return(one)
            | Self::Resume(one) => some([Some(one), None, None]),
            Self::Index(a, b)
            | Self::Invoke(a, b)
            | Self::Binary(_, a, b)
            | Self::Compare(_, a, b)
            | Self::And(a, b)
            | Self::Or(a, b)
            | Self::Update(_, a, b, First::Place)
            | Self::Update(_, b, a, First::Value)
            | Self::Assign(b, a) => some([Some(a), Some(b), None]),
            Self::Slice(base, start, end) => some([Some(base), start, end]),
            Self::If(condition, then, otherwise) => some([Some(condition), Some(then), otherwise]),
            Self::Declare(declaration) => some([declaration.value, declaration.otherwise, None]),
            Self::Sequence(all) | Self::Call(_, _, all) | Self::Perform(_, all) => all.into(),
            Self::Construct(_, fields, base) => fields.iter().map(|field| field.1).chain(base).collect(),
            Self::Block(statements, tail) => statements.iter().copied().chain(tail).collect(),
            Self::Match(it) => {
                let arms = it.arms.iter().flat_map(|arm| arm.guard.into_iter().chain([arm.body]));
                [it.scrutinee]
                    .into_iter()
                    .chain(it.handlers.iter().map(|handler| handler.dispatch))
                    .chain(arms)
                    .collect()
            }
        }
    }
}

impl Match<'_> {
    /// Whether the user wrote it as a `match`, as clauses, as `matches!` or as effect arms.
    pub fn is_written(&self) -> bool {
        !matches!(self.origin, MatchOrigin::Compiler)
    }
}
