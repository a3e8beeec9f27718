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
    /// Whether it is marked `pub`. Only the library's other items are hidden, but no `*` imports any.
    pub(crate) is_public: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ItemKind<'a> {
    Function(&'a Function<'a>),
    Adt(&'a Adt<'a>),
    Impl(&'a Impl<'a>),
    Trait(Ident<'a>, &'a Impl<'a>),
    Alias(&'a Alias<'a>),
    Use(Use<'a>),
    Interface(Ident<'a>, &'a [Function<'a>]),
    Module(Ident<'a>, ScopeId),
    /// A module of the library, whose file is read when it is first looked into.
    UnreadModule(Ident<'a>, ScopeId),
    /// The trait and the text of one of the library's `impl`s, which is read when that trait is first asked about.
    UnreadImpl(Ident<'a>, &'a str),
}

/// A function, or a constant as a function without parameters.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Function<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) form: Form<'a>,
    pub(crate) generics: Generics<'a>,
    /// The bounds of each `impl Trait` in its result.
    pub(crate) opaques: &'a [&'a [Path<'a>]],
    pub(crate) is_cold: bool,
    /// Whether a macro wrote it.
    pub(crate) is_expanded: bool,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form<'a> {
    Plain,
    Const,
    Static,
    Test(Test<'a>),
}

/// What the attributes of a `#[test]` function say.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Test<'a> {
    /// With `#[ignore]`, the reason, which may be empty.
    pub ignored: Option<&'a str>,
    /// With `#[should_panic]`, what the message must contain.
    pub panic: Option<&'a str>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Body<'a> {
    Code(&'a Expr<'a>),
    /// The library's, as text. Most programs use little of it.
    Unread(&'a str, Span),
    /// It has a syntax error, so checking it would only echo that.
    Broken,
    /// Provided by the compiler, the runtime, the host or an `impl`.
    Absent,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Param<'a> {
    pub(crate) pattern: &'a Pattern<'a>,
    pub(crate) ty: &'a Type<'a>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Generic<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) kind: GenericKind<'a>,
    pub(crate) default: Option<&'a Type<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum GenericKind<'a> {
    Type,
    Const(&'a Type<'a>),
    /// An `impl Trait` among the parameters.
    Anonymous,
}

/// Parameters, and all the bounds that come with them, wherever those were written.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Generics<'a> {
    pub(crate) params: &'a [Generic<'a>],
    pub(crate) predicates: &'a [Predicate<'a>],
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Predicate<'a> {
    pub(crate) subject: &'a Type<'a>,
    pub(crate) bounds: &'a [Path<'a>],
}

impl<'a> Generics<'a> {
    /// These, and then those of an item inside.
    pub(crate) fn and(self, arena: &'a crate::Bump, inner: Self) -> Self {
        if inner.params.is_empty() && inner.predicates.is_empty() {
            return self;
        }
        Self {
            params: arena.alloc_slice_copy(&[self.params, inner.params].concat()),
            predicates: arena.alloc_slice_copy(&[self.predicates, inner.predicates].concat()),
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Adt<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) generics: Generics<'a>,
    pub(crate) derives: &'a [&'a str],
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

/// An `impl`, or a trait. A trait's first parameter is `Self`, whose bounds are its supertraits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Impl<'a> {
    pub(crate) generics: Generics<'a>,
    pub(crate) implemented: Option<Path<'a>>,
    pub(crate) ty: &'a Type<'a>,
    pub(crate) members: Members<'a>,
    /// In the library: it is chosen only where no other fits, so it makes nothing ambiguous.
    pub(crate) is_fallback: bool,
    /// In the library: a trait whose members are hidden unless they are `pub`.
    pub(crate) is_sealed: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Members<'a> {
    Read(&'a [Item<'a>]),
    /// The library's, as text.
    Unread(&'a str, Span),
}

/// A `type` item. In a trait it has bounds instead of a meaning.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Alias<'a> {
    pub(crate) name: Ident<'a>,
    pub(crate) generics: Generics<'a>,
    pub(crate) bounds: &'a [Path<'a>],
    pub(crate) ty: Option<&'a Type<'a>>,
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
    /// `<Type>::` or `<Type as Trait>::` before the segments.
    pub(crate) qualifier: Option<&'a (&'a Type<'a>, Option<Path<'a>>)>,
    pub(crate) segments: &'a [Segment<'a>],
    pub(crate) span: Span,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Segment<'a> {
    pub(crate) ident: Ident<'a>,
    pub(crate) args: &'a [&'a Type<'a>],
}

impl<'a> Path<'a> {
    pub(crate) fn of(arena: &'a crate::Bump, ident: Ident<'a>) -> Self {
        Self { qualifier: None, segments: arena.alloc([Segment { ident, args: &[] }]), span: ident.span }
    }

    /// All but its last segment.
    pub(crate) fn parent(&self) -> Self {
        Self { segments: &self.segments[..self.segments.len() - 1], ..*self }
    }

    pub(crate) fn last(&self) -> &'a Segment<'a> {
        &self.segments[self.segments.len() - 1]
    }

    /// The name, if the path is nothing more.
    pub(crate) fn as_ident(&self) -> Option<Ident<'a>> {
        if let (None, [Segment { ident, args: [] }]) = (self.qualifier, self.segments) { Some(*ident) } else { None }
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
    /// `fn(A, B) -> R`, with the parameters as a tuple.
    Function(&'a Type<'a>, &'a Type<'a>),
    Dyn(&'a [Path<'a>]),
    /// The `impl Trait` among a function's parameters that starts here.
    Anonymous(Span),
    /// The `impl Trait` with this position among those of a function's result.
    Opaque(usize),
    /// As an argument: a constant.
    Const(&'a Expr<'a>),
    /// As an argument: `Name = Type`.
    Binding(Ident<'a>, &'a Type<'a>),
    /// As an argument: `Name: Bounds`.
    Bounded(Ident<'a>, &'a [Path<'a>]),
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
    Closure(&'a Closure<'a>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Closure<'a> {
    pub(crate) is_move: bool,
    /// A type that is not written is `_`.
    pub(crate) params: &'a [Param<'a>],
    pub(crate) result: Option<&'a Type<'a>>,
    pub(crate) body: &'a Expr<'a>,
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
    FormatArgs,
    Write {
        has_newline: bool,
    },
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
    /// Who wrote it, and so whose variables a format string names.
    pub(crate) mark: super::Mark,
}

/// The end of a written `match`, where a fix adds arms.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    /// The last arm, with its comma.
    pub(crate) last: Option<Span>,
    pub(crate) separator: Separator,
    pub(crate) close: Span,
    /// Whether it is part of a macro's output.
    pub(crate) is_expanded: bool,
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
