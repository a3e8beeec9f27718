//! Statements.

use matchwood_frontend::Span;
use matchwood_frontend::flow::{self, Computation, Statement};
use matchwood_frontend::typed::tree::LocalId;
use matchwood_frontend::typed::{BinaryOp, CompareOp, IntType, Ty, TyKind, UnaryOp, Value};

use super::Builder;
use super::call::Args;
use crate::mir::{Instr, Local, Op, Operand, Place, Projection, Role};

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn statement(&mut self, statement: &Statement<'a>) {
        let span = statement.span;
        match statement.op {
            flow::Op::Compute(dest, computation, operands) => {
                self.at(span).computation(dest, computation, operands, span)
            }
            flow::Op::Lend(dest, place) => {
                let (dest, place) = (self.own(dest), self.place(place));
                self.assign(dest, Op::Pointer, [place.into()]);
            }
            flow::Op::Store(place, value) => {
                let mut value = self.operand(value);
                // The new value may be a part of the old one, which is about to be released.
                if self.layout_of(&value).is_counted && value.place().is_some() {
                    value = self.compute(self.substitute(place.ty), Op::Copy, [value]).into();
                }
                let place = self.place(place);
                self.store(place, value);
            }
            flow::Op::Update(op, place, value) => {
                let (ty, value, place) = (self.substitute(place.ty), self.operand(value), self.place(place));
                let result = self.temporary(ty);
                self.arithmetic(result, op, ty, place.clone().into(), value, span);
                self.store(place, result.into());
            }
            flow::Op::Reach(place) => _ = self.place(place),
            flow::Op::Round => self.tick(span),
            flow::Op::Unhandle(id) => self.uninstall(id),
            flow::Op::Declare(_) | flow::Op::End(_) | flow::Op::Forget(_) => {}
            flow::Op::Inspect(_) | flow::Op::Bind(_) | flow::Op::Watch(..) | flow::Op::Keep(_) => {}
        }
    }

    fn computation(&mut self, variable: LocalId, computation: Computation, operands: &[flow::Operand<'a>], span: Span) {
        let (dest, ty) = (self.own(variable), self.types[variable]);
        let mut args: Args = operands.iter().map(|&operand| self.operand(operand)).collect();
        let from = |builder: &Self| builder.substitute(operands[0].ty());
        let op = match computation {
            Computation::Copy => {
                if let Some(view) = args[0].place().filter(|_| self.is_copied(variable)) {
                    args[0] = self.detached(view.clone(), ty, span).into();
                }
                Op::Copy
            }
            Computation::Construct(variant) => Op::Aggregate(variant),
            Computation::Sequence => Op::Sequence,
            Computation::Box => Op::Box,
            Computation::Unary(UnaryOp::Negate) if matches!(ty.kind(), TyKind::Int(_)) => {
                args.push(self.site(span));
                Op::CheckedNegate
            }
            Computation::Unary(op) => Op::Unary(op),
            Computation::Binary(op) => return self.arithmetic(dest, op, ty, args[0].clone(), args[1].clone(), span),
            Computation::Compare(op) => {
                return self.compare(dest, op, from(self), args[0].clone(), args[1].clone(), span);
            }
            Computation::Cast if from(self).is_scalar() => Op::Cast,
            Computation::Cast => {
                args[0] = self.discriminant(args[0].clone(), from(self));
                Op::Cast
            }
            Computation::Widen => {
                let value = self.held(args[0].clone());
                return self.convert_union(dest, &value.into(), from(self), ty);
            }
            Computation::FromBytes => return self.join_bytes(dest, args),
            Computation::Call(call) => return self.call_site(Some(dest), call, args, span),
            Computation::Perform(operation) => return self.perform(dest, operation, args, span),
        };
        self.emit(Instr::new(Some(dest), op, args));
    }

    fn join_bytes(&mut self, dest: Local, bytes: Args) {
        let (word, mut bits) = (self.int_type(IntType::U64), self.number(IntType::U64, 0));
        for (byte, shift) in bytes.into_iter().zip((0..).step_by(8)) {
            let (byte, shift) = (self.compute(word, Op::Cast, [byte]), self.number(IntType::U32, shift));
            let placed = self.compute(word, Op::Binary(BinaryOp::Shl), [byte.into(), shift]);
            bits = self.compute(word, Op::Binary(BinaryOp::Or), [bits, placed.into()]).into();
        }
        self.assign(dest, Op::Bits, [bits]);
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
}
