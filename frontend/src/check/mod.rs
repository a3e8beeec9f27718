//! The type checker: one pass over a body that infers types and builds the typed tree.
//!
//! Types flow both ways. An expression is checked with an [`Expect`]ation and yields its own type, and
//! [`coerce`] reconciles the two. A bound that cannot be decided yet waits as an [`obligation`].

mod aggregate;
mod assign;
mod call;
mod closure;
mod coerce;
mod control;
mod effects;
mod entry;
mod expr;
mod finish;
mod fold;
mod iteration;
mod macros;
mod matching;
mod method;
mod obligation;
mod operator;
mod path;
mod pattern;
mod place;
mod sequence_pattern;
mod union;
mod variables;

pub(crate) use fold::{binary, cast, compare, fold, unary};

use crate::resolve::{Env, Predicate};
use crate::traits::Inference;
use crate::typed::tree::{
    Body, Declaration, Expr, ExprId, ExprKind, Local, LocalId, Pattern, PatternId, PatternKind, Site,
};
use crate::typed::{IntType, Interner, Mutability, Ty, TyKind, Value};
use crate::{Bump, Diagnostic, FunctionId, Items, Span};

struct Checker<'p, 'a> {
    items: &'p mut Items<'a>,
    arena: &'a Bump,
    types: Interner<'a>,
    env: Env<'a>,
    inference: Inference<'a>,
    body: Body<'a>,
    variables: variables::Variables<'a>,
    /// The bodies around the closure that is being checked, the outermost first.
    outer: Vec<Body<'a>>,
    /// The closures that have been checked, each with whether it is marked `move`.
    closures: Vec<(FunctionId, Body<'a>, bool)>,
    targets: control::Targets<'a>,
    /// What `return` gives; `None` in a constant.
    result: Option<Ty<'a>>,
    /// Inside an effect arm, what `resume` takes.
    resumed: Option<Ty<'a>>,
    /// Whether the code so far can never finish.
    diverges: bool,
    assumed: &'a [Predicate<'a>],
    obligations: Vec<obligation::Obligation<'a>>,
    /// The unknown type behind each `impl Trait` of the result.
    hidden: &'a [Ty<'a>],
    /// The `resume`s that are not known to end their arm.
    resumes: Vec<ExprId>,
    has_errors: bool,
}

/// What the context wants of an expression.
#[derive(Clone, Copy)]
enum Expect<'a> {
    Anything,
    /// A guess that guides literals and branches, and is no error to miss.
    Hint(Ty<'a>),
    /// The value will be converted to this type.
    Exactly(Ty<'a>),
}

impl<'a> Expect<'a> {
    fn ty(self) -> Option<Ty<'a>> {
        if let Self::Hint(ty) | Self::Exactly(ty) = self { Some(ty) } else { None }
    }
}

impl<'p, 'a> Checker<'p, 'a> {
    fn new(items: &'p mut Items<'a>, env: Env<'a>, result: Option<Ty<'a>>) -> Self {
        let (arena, types) = (items.arena, items.types.clone());
        Self {
            items,
            arena,
            inference: Inference::new(types.clone()),
            types,
            env,
            body: Body::default(),
            variables: variables::Variables::default(),
            outer: Vec::new(),
            closures: Vec::new(),
            targets: control::Targets::default(),
            result,
            resumed: None,
            diverges: false,
            assumed: &[],
            obligations: Vec::new(),
            hidden: &[],
            resumes: Vec::new(),
            has_errors: false,
        }
    }

    fn push(&mut self, kind: ExprKind<'a>, ty: Ty<'a>, span: Span) -> ExprId {
        self.body.exprs.push(Expr { kind, ty, span })
    }

    fn push_pattern(&mut self, kind: PatternKind<'a>, ty: Ty<'a>, span: Span) -> PatternId {
        self.body.patterns.push(Pattern { kind, ty, span })
    }

    /// An expression's type, as far as its outermost constructor is known.
    fn ty(&mut self, id: ExprId) -> Ty<'a> {
        self.inference.shallow(self.body.exprs[id].ty)
    }

    fn span(&self, id: ExprId) -> Span {
        self.body.exprs[id].span
    }

    fn intern(&self, kind: TyKind<'a>) -> Ty<'a> {
        self.types.intern(kind)
    }

    fn unit_type(&self) -> Ty<'a> {
        self.intern(TyKind::Tuple(&[]))
    }

    fn usize_type(&self) -> Ty<'a> {
        self.types.int(IntType::Usize)
    }

    fn library_type(&self, name: &'static str, args: &[Ty<'a>]) -> Ty<'a> {
        let id = self.items.library_adt(name);
        self.intern(TyKind::Adt(id, self.items.adt(id).name, self.types.list(args)))
    }

    fn lower(&mut self, ty: &crate::syntax::ast::Type<'a>) -> Ty<'a> {
        let lowered = self.items.lower_type(ty, self.env, Some(&mut self.inference));
        self.normalise(lowered, ty.span)
    }

    fn unit(&mut self, span: Span) -> ExprId {
        self.push(ExprKind::Constant(Value::UNIT), self.unit_type(), span)
    }

    fn integer(&mut self, value: i128, ty: Ty<'a>, span: Span) -> ExprId {
        self.push(ExprKind::Constant(Value::Int(value)), ty, span)
    }

    fn borrow(&mut self, place: ExprId) -> ExprId {
        let ty = self.ty(place);
        self.push(ExprKind::Borrow(place), self.types.shared(ty), self.span(place))
    }

    fn block(&mut self, statements: &[ExprId], tail: ExprId, span: Span) -> ExprId {
        let ty = self.ty(tail);
        self.push(ExprKind::Block(self.arena.alloc_slice_copy(statements), Some(tail)), ty, span)
    }

    fn read(&mut self, local: LocalId, span: Span) -> ExprId {
        self.push(ExprKind::Local(local), self.body.locals[local].ty, span)
    }

    /// A variable of the compiler's own.
    fn temporary(&mut self, ty: Ty<'a>, span: Span) -> LocalId {
        self.body.locals.push(Local { name: None, ty, mutability: Mutability::Mutable, span })
    }

    /// A variable of the compiler's own, and a pattern that binds it.
    fn capture(&mut self, ty: Ty<'a>, span: Span) -> (LocalId, PatternId) {
        let local = self.temporary(ty, span);
        (local, self.push_pattern(PatternKind::Binding(local, None, None), ty, Span::at(span.start)))
    }

    /// Adds `let temporary = value;` to `statements`.
    fn store(&mut self, value: ExprId, statements: &mut Vec<ExprId>) -> LocalId {
        let (ty, span) = (self.ty(value), self.span(value));
        let (local, pattern) = self.capture(ty, span);
        statements.push(self.declare(pattern, value, Site::Let));
        local
    }

    fn declare(&mut self, pattern: PatternId, value: ExprId, site: Site) -> ExprId {
        let declaration = Declaration { pattern, value: Some(value), otherwise: None, site };
        self.push(ExprKind::Declare(declaration), self.unit_type(), self.body.patterns[pattern].span)
    }

    /// Runs code that may not run at all, and returns whether it diverges if it does.
    fn maybe<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> (T, bool) {
        let (before, result) = (std::mem::take(&mut self.diverges), inside(self));
        (result, std::mem::replace(&mut self.diverges, before))
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.has_errors = true;
        self.items.report(diagnostic);
    }

    /// Stands in for an expression whose error has been reported.
    fn broken(&mut self, span: Span) -> ExprId {
        self.has_errors = true;
        self.push(ExprKind::Error, self.intern(TyKind::Error), span)
    }

    fn fail(&mut self, diagnostic: Diagnostic) -> ExprId {
        let span = diagnostic.labels.first().map(|label| label.span).unwrap_or_default();
        self.report(diagnostic);
        self.broken(span)
    }

    /// A type for a message.
    fn show(&mut self, ty: Ty<'a>) -> Ty<'a> {
        self.inference.with_defaults(ty)
    }

    /// Says that a type is not the one that was needed, unless an earlier error explains it.
    fn mismatch(&mut self, span: Span, expected: Ty<'a>, found: Ty<'a>, dress: impl FnOnce(Diagnostic) -> Diagnostic) {
        let (expected, found) = (self.show(expected), self.show(found));
        self.has_errors = true;
        if !expected.flags().has_error && !found.flags().has_error {
            self.report(dress(
                Diagnostic::error(span, "mismatched types").label(format!("expected `{expected}`, found `{found}`")),
            ));
        }
    }
}
