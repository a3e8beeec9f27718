//! Expressions that compute values.

use matchwood_frontend::Span;
use matchwood_frontend::types::tree::{ExprId, ExprKind};
use matchwood_frontend::types::{BinaryOp, CompareOp, IntType, Ty, TyKind, UnaryOp, Value};

use super::Builder;
use super::place::Lifetime;
use crate::mir::{Exit, Instr, Local, Op, Operand, Place, Projection, Role};

impl<'a> Builder<'_, '_, 'a> {
    /// Evaluates an expression for what it does.
    pub(super) fn discard(&mut self, id: ExprId) {
        let dest = self.temporary(self.ty(id));
        self.into(dest, id);
    }

    /// Evaluates an expression into a variable that it does not mention. Nothing is written for `()`.
    pub(super) fn into(&mut self, dest: Local, id: ExprId) {
        let (kind, span, ty) = (self.body.exprs[id].kind, self.body.exprs[id].span, self.ty(id));
        self.at(span);
        match kind {
            ExprKind::Constant(Value::Variant(0, [])) if ty.kind() == TyKind::Tuple(&[]) => {}
            ExprKind::BorrowMut(place, _) => {
                let place = self.place(place);
                self.assign(dest, Op::Pointer, [place.into()]);
            }
            ExprKind::Construct(variant, given, base) => self.construct(dest, variant, given, base),
            ExprKind::Sequence(elements) => self.apply(dest, Op::Sequence, elements, None),
            ExprKind::Box(value) => self.apply(dest, Op::Box, &[value], None),
            ExprKind::Unary(UnaryOp::Negate, value) if matches!(ty.kind(), TyKind::Int(_)) => {
                self.apply(dest, Op::CheckedNegate, &[value], Some(span))
            }
            ExprKind::Unary(op, value) => self.apply(dest, Op::Unary(op), &[value], None),
            ExprKind::Binary(op, left, right) => {
                let [left, right] = self.pair(left, right);
                self.arithmetic(dest, op, ty, left, right, span);
            }
            ExprKind::Compare(op, left, right) => {
                let (ty, [left, right]) = (self.ty(left), self.pair(left, right));
                self.compare(dest, op, ty, left, right, span);
            }
            ExprKind::Cast(value) => {
                let (from, value) = (self.ty(value), self.operand(value, Lifetime::Brief));
                let value = if from.is_scalar() { value } else { self.discriminant(value, from) };
                self.assign(dest, Op::Cast, [value]);
            }
            ExprKind::Widen(value) => {
                let (from, place) = (self.ty(value), self.held(value));
                self.convert_union(dest, &place.into(), from, ty);
            }
            ExprKind::Absurd(value) => self.discard(value),
            ExprKind::Assign(op, place, value) => self.assignment(op, place, value, span),
            ExprKind::Call(function, type_args, args) => self.call_expr(dest, function, type_args, args, id),
            ExprKind::Perform(operation, args) => self.perform(dest, operation, args, span),
            ExprKind::Resume(value) => self.apply_and_return(Op::Aggregate(1), &[value]),
            ExprKind::Decline => self.apply_and_return(Op::Aggregate(0), &[]),
            ExprKind::Constant(_) | ExprKind::Borrow(_) => self.apply(dest, Op::Copy, &[id], None),
            _ if kind.is_place() => self.apply(dest, Op::Copy, &[id], None),
            _ => self.control(dest, id),
        }
        if ty.kind() == TyKind::Never {
            self.end(Exit::Unreachable);
        }
    }

    fn apply(&mut self, dest: Local, op: Op, ids: &[ExprId], site: Option<Span>) {
        let mut args = self.operands(ids, Lifetime::Unknown);
        args.extend(site.map(|span| self.site(span)));
        self.emit(Instr::new(Some(dest), op, args));
    }

    fn apply_and_return(&mut self, op: Op, ids: &[ExprId]) {
        self.apply(self.function.result, op, ids, None);
        self.end(Exit::Return);
    }

    fn pair(&mut self, left: ExprId, right: ExprId) -> [Operand; 2] {
        self.operands(&[left, right], Lifetime::Brief).into_inner().expect("there are two")
    }

    fn construct(&mut self, dest: Local, variant: usize, given: &[(usize, ExprId)], base: Option<ExprId>) {
        let ids: Vec<ExprId> = given.iter().map(|field| field.1).chain(base).collect();
        let mut values = self.operands(&ids, Lifetime::Unknown);
        let count = self.layout_of(&dest.into()).fields(variant).len();
        let mut fields: Vec<Option<Operand>> = vec![None; count];
        if let Some(base) = base.and_then(|_| values.pop()) {
            let base = base.place().cloned().unwrap_or_else(|| self.copy(base).into());
            fields = (0..count).map(|index| Some(base.field(0, index).into())).collect();
        }
        given.iter().zip(values).for_each(|(field, value)| fields[field.0] = Some(value));
        self.emit(Instr::new(Some(dest), Op::Aggregate(variant), fields.into_iter().flatten()));
    }

    fn arithmetic(&mut self, dest: Local, op: BinaryOp, ty: Ty<'a>, left: Operand, right: Operand, span: Span) {
        match (ty.kind(), op) {
            (TyKind::Float(_), BinaryOp::Rem) => self.call_library(Some(dest), "remainder", &[ty], [left, right], span),
            (TyKind::Float(_), _) | (_, BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) => {
                self.assign(dest, Op::Binary(op), [left, right])
            }
            _ => {
                let site = self.site(span);
                self.assign(dest, Op::Checked(op), [left, right, site]);
            }
        }
    }

    pub(super) fn compare(
        &mut self,
        dest: Local,
        op: CompareOp,
        ty: Ty<'a>,
        left: Operand,
        right: Operand,
        span: Span,
    ) {
        let ty = ty.without_refs();
        if ty.is_scalar() {
            return self.assign(dest, Op::Compare(op), [left, right]);
        }
        let is_equality = matches!(op, CompareOp::Eq | CompareOp::Ne);
        let answer = self.temporary(if is_equality { self.intern(TyKind::Bool) } else { self.int_type(IntType::I8) });
        self.call_library(Some(answer), if is_equality { "equal" } else { "order" }, &[ty], [left, right], span);
        // An order is -1, 0, 1, or 2 for none, so as an unsigned byte only 0 and 1 are at most 1.
        let (op, value, pivot) = match op {
            CompareOp::Eq | CompareOp::Ne => (op, answer, self.boolean(true)),
            CompareOp::Lt | CompareOp::Le => (op, answer, self.number(IntType::I8, 0)),
            CompareOp::Gt => (CompareOp::Eq, answer, self.number(IntType::I8, 1)),
            CompareOp::Ge => (
                CompareOp::Le,
                self.compute(self.int_type(IntType::U8), Op::Cast, [answer.into()]),
                self.number(IntType::U8, 1),
            ),
        };
        self.assign(dest, Op::Compare(op), [value.into(), pivot]);
    }

    /// What `as` gives for an enum, and what orders its variants.
    pub(super) fn discriminant(&mut self, value: Operand, ty: Ty<'a>) -> Operand {
        let tag = self.tag(value);
        let TyKind::Adt(id, ..) = ty.kind() else { return tag.into() };
        let variants = &self.unit.program.adt(id).variants;
        if variants.iter().zip(0..).all(|(variant, index)| variant.discriminant == index) {
            return tag.into();
        }
        let values: Vec<Value<'_>> = variants.iter().map(|variant| Value::Int(variant.discriminant)).collect();
        let is_huge = variants.iter().any(|variant| variant.discriminant > i64::MAX.into());
        self.entry_for(tag, self.int_type(if is_huge { IntType::U64 } else { IntType::I64 }), &values)
    }

    /// The constant with this index.
    pub(super) fn entry_for(&mut self, index: Local, ty: Ty<'a>, values: &[Value<'a>]) -> Operand {
        // Stored constants are told apart by their addresses, so these must outlive the build.
        let values = self.unit.program.keep(values);
        let array = self.intern(TyKind::Array(ty, values.len() as u64));
        let (table, constant) = (self.local(array, Role::Alias), self.constant(array, Value::Sequence(values)));
        self.assign(table, Op::Copy, [Operand::Const(constant)]);
        let index = self.compute(self.int_type(IntType::Usize), Op::Cast, [index.into()]);
        Place::from(table).then(Projection::Elements).then(Projection::Index(index)).into()
    }

    /// A member or a union as another union, which is known to have the member that it holds.
    pub(super) fn convert_union(&mut self, dest: Local, value: &Place, from: Ty<'a>, to: Ty<'a>) {
        let position = |member: Ty<'a>| to.children().iter().position(|&other| other == member);
        let TyKind::Union(members) = from.kind() else {
            return self.assign(dest, Op::Aggregate(position(from).unwrap_or(0)), [value.clone().into()]);
        };
        let nothing = self.placeholder(self.function.locals[dest].layout);
        self.assign(dest, Op::Copy, [nothing]);
        self.for_variants(
            value,
            from,
            |_, member| position(members[member]).is_some(),
            |builder, member| {
                builder.assign(
                    dest,
                    Op::Aggregate(position(members[member]).unwrap_or(0)),
                    [value.field(member, 0).into()],
                );
            },
        );
    }

    fn assignment(&mut self, op: Option<BinaryOp>, place: ExprId, value: ExprId, span: Span) {
        let mut operand = if self.facts[place].1 {
            self.stable(value, Lifetime::Unknown)
        } else {
            self.operand(value, Lifetime::Unknown)
        };
        // The new value may be a part of the old one, which is about to be released.
        if self.layout_of(&operand).is_counted && operand.place().is_some() {
            operand = self.compute(self.ty(value), Op::Copy, [operand]).into();
        }
        let (ty, place) = (self.ty(place), self.place(place));
        if let Some(op) = op {
            let result = self.temporary(ty);
            self.arithmetic(result, op, ty, place.clone().into(), operand, span);
            operand = result.into();
        }
        self.store(place, operand);
    }
}
