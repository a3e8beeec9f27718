//! The syntax tree, as the user wrote it.

use super::Name;
use crate::Span;
use crate::syntax::{BinaryOp, CompareOp, Float, FloatType, IntType, Mutability, UnaryOp};

index_vec::define_index_type! {
    /// A file, module or block: somewhere that items can be declared.
    pub(crate) struct ScopeId = u32;
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Ident<'a> {
    pub(crate) name: Name<'a>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Item<'a> {
    pub(crate) kind: ItemKind<'a>,
    pub(crate) scope: ScopeId,
    pub(crate) is_public: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ItemKind<'a> {
    Function(&'a Function<'a>),
    Adt(&'a Adt<'a>),
    Impl(&'a Impl<'a>),
    Const(&'a Const<'a>),
    Alias(&'a Alias<'a>),
    Use(Use<'a>),
    Interface(Ident<'a>, &'a [Function<'a>]),
    Module(Ident<'a>, ScopeId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Function<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) generics: &'a [Generic<'a>],
    /// The `where` clause, whose bounds may be on the parameters of the `impl` too.
    pub(crate) predicates: &'a [Generic<'a>],
    /// `self` is the first, with its type spelt out.
    pub(crate) params: &'a [Param<'a>],
    pub(crate) has_self: bool,
    pub(crate) result: Option<&'a Type<'a>>,
    pub(crate) guard: Option<&'a Expr<'a>>,
    pub(crate) body: Body<'a>,
    /// From `fn` to the end of the parameters.
    pub(crate) head: Span,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Body<'a> {
    Code(&'a Expr<'a>),
    /// The library's, as text. Most programs use little of it.
    Unread(&'a str, Span),
    /// It has a syntax error, so checking it would only echo that.
    Broken,
    /// Provided by the compiler, the runtime or the host.
    Absent,
    /// In the library: the function of the same name on the first type argument. The text completes
    /// "`T` cannot …".
    Dispatch(&'a str),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Param<'a> {
    pub(crate) pattern: &'a Pattern<'a>,
    pub(crate) ty: &'a Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Generic<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) bounds: &'a [Path<'a>],
}

impl<'a> Generic<'a> {
    /// The parameters, each with the bounds that `predicates` add to it.
    pub(crate) fn bounded(arena: &'a crate::Bump, generics: &[Self], predicates: &[Self]) -> &'a [Self] {
        arena.alloc_slice_fill_iter(generics.iter().map(|generic| {
            let more = predicates
                .iter()
                .filter(|predicate| predicate.name.name == generic.name.name)
                .flat_map(|predicate| predicate.bounds);
            Self {
                bounds: arena.alloc_slice_copy(&generic.bounds.iter().chain(more).copied().collect::<Vec<_>>()),
                ..*generic
            }
        }))
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Adt<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) generics: &'a [Generic<'a>],
    pub(crate) is_enum: bool,
    pub(crate) repr: Option<IntType>,
    pub(crate) variants: &'a [Variant<'a>],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Variant<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) style: VariantStyle,
    pub(crate) fields: &'a [Field<'a>],
    pub(crate) discriminant: Option<&'a Expr<'a>>,
    pub(crate) is_default: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Field<'a> {
    /// A tuple's fields are named by their numbers.
    pub(crate) name: Ident<'a>,
    pub(crate) ty: &'a Type<'a>,
    pub(crate) is_public: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Impl<'a> {
    pub(crate) generics: &'a [Generic<'a>],
    pub(crate) ty: &'a Type<'a>,
    pub(crate) items: &'a [Item<'a>],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Const<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) ty: &'a Type<'a>,
    pub(crate) value: &'a Expr<'a>,
    pub(crate) is_static: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Alias<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) generics: &'a [Generic<'a>],
    pub(crate) ty: &'a Type<'a>,
}

/// One leaf of a `use` tree.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Use<'a> {
    pub(crate) path: &'a [Ident<'a>],
    /// The name that it brings in, or `None` for `*`.
    pub(crate) name: Option<Ident<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Path<'a> {
    pub(crate) segments: &'a [Segment<'a>],
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment<'a> {
    pub(crate) ident: Ident<'a>,
    pub(crate) args: &'a [&'a Type<'a>],
}

impl<'a> Path<'a> {
    pub(crate) fn last(&self) -> &'a Segment<'a> {
        &self.segments[self.segments.len() - 1]
    }

    /// The name, if the path is nothing more.
    pub(crate) fn as_ident(&self) -> Option<Ident<'a>> {
        if let [Segment { ident, args: [] }] = self.segments { Some(*ident) } else { None }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Type<'a> {
    pub(crate) kind: TypeKind<'a>,
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum TypeKind<'a> {
    Path(Path<'a>),
    Tuple(&'a [&'a Type<'a>]),
    Array(&'a Type<'a>, &'a Expr<'a>),
    Slice(&'a Type<'a>),
    Ref(Mutability, &'a Type<'a>),
    Union(&'a [&'a Type<'a>]),
    Never,
    Infer,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Literal<'a> {
    Int(i128, Option<IntType>),
    Float(Float, Option<FloatType>),
    Bool(bool),
    Char(char),
    Text(&'a str),
    Bytes(&'a [u8]),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pattern<'a> {
    pub(crate) kind: PatternKind<'a>,
    pub(crate) span: Span,
}

pub(crate) type Patterns<'a> = &'a [&'a Pattern<'a>];

#[derive(Clone, Copy, Debug)]
pub(crate) enum PatternKind<'a> {
    Wild,
    /// A binding, unless it is a bare name that means a constant or a variant.
    Name(Binding<'a>, Option<&'a Pattern<'a>>),
    Literal(Literal<'a>),
    Path(Path<'a>),
    Range {
        lo: Option<&'a Pattern<'a>>,
        hi: Option<&'a Pattern<'a>>,
        is_inclusive: bool,
    },
    Ref(Mutability, &'a Pattern<'a>),
    Tuple(Patterns<'a>),
    Call(Path<'a>, Patterns<'a>),
    Struct {
        path: Path<'a>,
        fields: &'a [(Ident<'a>, &'a Pattern<'a>)],
        has_rest: bool,
    },
    Slice(Patterns<'a>),
    Rest,
    Or(Patterns<'a>),
    Typed(&'a Pattern<'a>, &'a Type<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Binding<'a> {
    pub(crate) ident: Ident<'a>,
    pub(crate) by_ref: Option<Mutability>,
    pub(crate) mutability: Mutability,
}

impl Binding<'_> {
    pub(crate) fn is_bare(&self) -> bool {
        self.by_ref.is_none() && self.mutability == Mutability::Shared
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Expr<'a> {
    pub(crate) kind: ExprKind<'a>,
    pub(crate) span: Span,
}

pub(crate) type Exprs<'a> = &'a [&'a Expr<'a>];
pub(crate) type Label<'a> = Option<Ident<'a>>;

#[derive(Clone, Copy, Debug)]
pub(crate) enum ExprKind<'a> {
    Literal(Literal<'a>),
    Path(Path<'a>),
    /// `_`, on the left of an assignment.
    Underscore,
    Tuple(Exprs<'a>),
    Array(Container, Exprs<'a>),
    Repeat(Container, &'a Expr<'a>, &'a Expr<'a>),
    Struct {
        path: Path<'a>,
        fields: &'a [(Ident<'a>, &'a Expr<'a>)],
        base: Option<&'a Expr<'a>>,
    },
    Range(Range<'a>),
    Unary(UnaryOp, &'a Expr<'a>),
    Deref(&'a Expr<'a>),
    Borrow(Mutability, &'a Expr<'a>),
    Binary(BinaryOp, &'a Expr<'a>, &'a Expr<'a>),
    Compare(CompareOp, &'a Expr<'a>, &'a Expr<'a>),
    And(&'a Expr<'a>, &'a Expr<'a>),
    Or(&'a Expr<'a>, &'a Expr<'a>),
    Assign(Option<BinaryOp>, &'a Expr<'a>, &'a Expr<'a>),
    Cast(&'a Expr<'a>, &'a Type<'a>),
    Call(&'a Expr<'a>, Exprs<'a>),
    Method(&'a Expr<'a>, &'a Segment<'a>, Exprs<'a>),
    Field(&'a Expr<'a>, Ident<'a>),
    Index(&'a Expr<'a>, &'a Expr<'a>),
    Try(&'a Expr<'a>),
    Block(Label<'a>, &'a Block<'a>),
    If(&'a Expr<'a>, &'a Expr<'a>, Option<&'a Expr<'a>>),
    Let(&'a Pattern<'a>, &'a Expr<'a>),
    Match(&'a Match<'a>),
    /// `loop`, or `while` with its condition.
    Loop(Label<'a>, Option<&'a Expr<'a>>, &'a Expr<'a>),
    For(Label<'a>, &'a Pattern<'a>, &'a Expr<'a>, &'a Expr<'a>),
    Break(Label<'a>, Option<&'a Expr<'a>>),
    Continue(Label<'a>),
    Return(Option<&'a Expr<'a>>),
    Matches(&'a Expr<'a>, &'a Pattern<'a>, Option<&'a Expr<'a>>),
    Macro(Macro, &'a [MacroArg<'a>]),
    Perform(Operation<'a>, Exprs<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Container {
    Array,
    Vec,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Range<'a> {
    pub(crate) start: Option<&'a Expr<'a>>,
    pub(crate) end: Option<&'a Expr<'a>>,
    pub(crate) is_inclusive: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Block<'a> {
    pub(crate) scope: ScopeId,
    pub(crate) statements: &'a [Statement<'a>],
    pub(crate) tail: Option<&'a Expr<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Statement<'a> {
    Let(&'a Let<'a>),
    /// An expression with a semicolon.
    Discard(&'a Expr<'a>),
    /// A block-like expression without one, which must be `()`.
    Unit(&'a Expr<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Let<'a> {
    pub(crate) pattern: &'a Pattern<'a>,
    pub(crate) ty: Option<&'a Type<'a>>,
    pub(crate) value: Option<&'a Expr<'a>>,
    pub(crate) otherwise: Option<&'a Expr<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Match<'a> {
    pub(crate) scrutinee: &'a Expr<'a>,
    pub(crate) arms: &'a [Arm<'a>],
    pub(crate) ending: Ending,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Arm<'a> {
    /// For an effect arm, its operation; the pattern is then a tuple for the arguments.
    pub(crate) operation: Option<Operation<'a>>,
    pub(crate) pattern: &'a Pattern<'a>,
    pub(crate) guard: Option<&'a Expr<'a>>,
    pub(crate) body: &'a Expr<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Operation<'a> {
    pub(crate) interface: Ident<'a>,
    pub(crate) name: Ident<'a>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Macro {
    Print {
        stream: Stream,
        has_newline: bool,
    },
    Format,
    /// `panic!` and its kin, with the message that stands alone and the words that go before a given one.
    Panic {
        alone: &'static str,
        prefix: &'static str,
    },
    Assert,
    AssertCompare(CompareOp),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stream {
    Out,
    Error,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct MacroArg<'a> {
    pub(crate) name: Option<Ident<'a>>,
    pub(crate) value: &'a Expr<'a>,
}

/// The end of a written `match`, where a fix adds arms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    /// The last arm, with its comma.
    pub(crate) last: Option<Span>,
    pub(crate) separator: Separator,
    pub(crate) close: Span,
}

/// The comma after an arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Written,
    Needless,
    Missing,
}

/// How a variant's fields are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariantStyle {
    /// It has none, and no brackets.
    Unit,
    /// In parentheses.
    Tuple,
    /// In braces.
    Named,
}
