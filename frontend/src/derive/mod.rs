//! The functions that the compiler writes, as typed trees for one concrete type: the derivable traits field by field,
//! a call through a `dyn` as a match on what it is, and the conversions to `dyn`.
//!
//! ```text
//! fn area(self: &dyn Shape)      ─▶      match *self { Circle(it) => area(&*it), Square(it) => area(&*it) }
//! ```

mod erased;
mod fieldwise;

use crate::source::BUILT_IN;
use crate::typed::tree::{
    Arm, Body, Declaration, Expr, ExprId, ExprKind, Local, LocalId, Match, MatchOrigin, Pattern, PatternKind, Site,
};
use crate::typed::{Mutability, Ty, TyKind, Value};
use crate::{FunctionId, Items, Span};

/// Such code is blamed on whatever calls it.
const NOWHERE: Span = Span { start: BUILT_IN, end: BUILT_IN };

struct Writer<'w, 'a> {
    items: &'w mut Items<'a>,
    body: Body<'a>,
    function: FunctionId,
    args: &'a [Ty<'a>],
    result: Ty<'a>,
}

/// The body of a function with these type arguments, or why it can have none.
pub(crate) fn generate<'a>(
    items: &mut Items<'a>,
    function: FunctionId,
    args: &'a [Ty<'a>],
) -> Result<Body<'a>, String> {
    let signature = items.signature(function);
    let mut concrete = |ty: Ty<'a>| {
        let ty = items.normalise(items.types.substitute(ty, args));
        items.complete_type(ty);
        ty
    };
    let (params, result): (Vec<Ty<'a>>, _) =
        (signature.params.iter().map(|&ty| concrete(ty)).collect(), concrete(signature.result));
    let mut writer = Writer { items, body: Body::default(), function, args, result };
    writer.body.params = params.into_iter().map(|ty| writer.variable(ty)).collect();
    let value = match (writer.items.trait_of(function), args[0].kind()) {
        (None, _) => writer.unsize(),
        (Some(_), TyKind::Dyn(..) | TyKind::Function(..)) if writer.is_forwarded() => writer.virtual_call(),
        (Some(_), _) => writer.fieldwise()?,
    };
    writer.block(&[], value);
    Ok(writer.body)
}

impl<'a> Writer<'_, 'a> {
    fn push(&mut self, kind: ExprKind<'a>, ty: Ty<'a>) -> ExprId {
        self.body.exprs.push(Expr { kind, ty, span: NOWHERE })
    }

    fn ty(&self, id: ExprId) -> Ty<'a> {
        self.body.exprs[id].ty
    }

    fn variable(&mut self, ty: Ty<'a>) -> LocalId {
        self.body.locals.push(Local { name: None, ty, mutability: Mutability::Mutable, span: NOWHERE })
    }

    fn read(&mut self, local: LocalId) -> ExprId {
        self.push(ExprKind::Local(local), self.body.locals[local].ty)
    }

    fn param(&mut self, index: usize) -> ExprId {
        self.read(self.body.params[index])
    }

    /// What a parameter refers to.
    fn referent(&mut self, index: usize) -> ExprId {
        let reference = self.param(index);
        self.deref(reference)
    }

    fn deref(&mut self, pointer: ExprId) -> ExprId {
        self.push(ExprKind::Deref(pointer), self.ty(pointer).children()[0])
    }

    fn borrow(&mut self, place: ExprId) -> ExprId {
        self.push(ExprKind::Borrow(place), self.items.types.shared(self.ty(place)))
    }

    fn field(&mut self, place: ExprId, variant: usize, index: usize) -> ExprId {
        self.push(ExprKind::Field(place, variant, index), self.items.field_types(self.ty(place), variant)[index])
    }

    fn constant(&mut self, value: Value<'a>, kind: TyKind<'a>) -> ExprId {
        self.push(ExprKind::Constant(value), self.items.types.intern(kind))
    }

    fn text(&mut self, text: &'a str) -> ExprId {
        self.constant(Value::Text(text), TyKind::Ref(self.items.types.intern(TyKind::Str)))
    }

    fn unit(&mut self) -> ExprId {
        self.constant(Value::UNIT, TyKind::Tuple(&[]))
    }

    fn block(&mut self, statements: &[ExprId], tail: ExprId) -> ExprId {
        self.push(ExprKind::Block(self.items.arena.alloc_slice_copy(statements), Some(tail)), self.ty(tail))
    }

    /// `let variable = value;`
    fn declare(&mut self, value: ExprId) -> (LocalId, ExprId) {
        let (ty, unit) = (self.ty(value), self.items.types.tuple(&[]));
        let local = self.variable(ty);
        let pattern =
            self.body.patterns.push(Pattern { kind: PatternKind::Binding(local, None, None), ty, span: NOWHERE });
        (
            local,
            self.push(
                ExprKind::Declare(Declaration { pattern, value: Some(value), otherwise: None, site: Site::Let }),
                unit,
            ),
        )
    }

    fn construct(&mut self, ty: Ty<'a>, variant: usize, fields: Vec<ExprId>) -> ExprId {
        self.push(
            ExprKind::Construct(variant, self.items.arena.alloc_slice_fill_iter(fields.into_iter().enumerate()), None),
            ty,
        )
    }

    fn call(&mut self, function: FunctionId, args: &[Ty<'a>], values: &[ExprId]) -> ExprId {
        let result = self.items.signature(function).result;
        let result = self.items.normalise(self.items.types.substitute(result, args));
        self.push(
            ExprKind::Call(function, self.items.types.list(args), self.items.arena.alloc_slice_copy(values)),
            result,
        )
    }

    fn library_call(&mut self, name: &'static str, args: &[Ty<'a>], values: &[ExprId]) -> ExprId {
        self.call(self.items.library_function(name), args, values)
    }

    /// `match scrutinee { … }`
    fn select(&mut self, scrutinee: ExprId, arms: Vec<(PatternKind<'a>, ExprId)>, result: Ty<'a>) -> ExprId {
        let ty = self.ty(scrutinee);
        let arm = |(kind, body): (PatternKind<'a>, ExprId)| Arm {
            pattern: self.body.patterns.push(Pattern { kind, ty, span: NOWHERE }),
            guard: None,
            body,
        };
        let arms = self.items.arena.alloc_slice_fill_iter(arms.into_iter().map(arm));
        self.push(
            ExprKind::Match(self.items.arena.alloc(Match {
                scrutinee,
                arms,
                handlers: &[],
                origin: MatchOrigin::Compiler,
            })),
            result,
        )
    }

    /// A match on the variant of the place that `subject` makes. Those that `arm` passes over share `rest`.
    fn by_variant(
        &mut self,
        subject: impl Fn(&mut Self) -> ExprId,
        result: Ty<'a>,
        mut arm: impl FnMut(&mut Self, usize) -> Option<ExprId>,
        rest: impl FnOnce(&mut Self) -> ExprId,
    ) -> ExprId {
        let scrutinee = subject(self);
        let count = self.items.variant_count(self.ty(scrutinee));
        let mut arms: Vec<(PatternKind<'a>, ExprId)> =
            (0..count).filter_map(|variant| Some((PatternKind::Variant(variant, &[]), arm(self, variant)?))).collect();
        match arms[..] {
            [] if count > 0 => rest(self),
            [(_, only)] if count == 1 => only,
            _ => {
                if arms.len() < count {
                    arms.push((PatternKind::Wild, rest(self)));
                }
                self.select(scrutinee, arms, result)
            }
        }
    }
}
