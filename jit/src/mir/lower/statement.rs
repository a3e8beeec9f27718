//! Statements.

use matchwood_frontend::Span;
use matchwood_frontend::flow::{self, Computation, Statement};
use matchwood_frontend::typed::tree::LocalId;
use matchwood_frontend::typed::{BinaryOp, IntType, Ty, TyKind, UnaryOp, Value};

use super::Builder;
use super::call::Args;
use crate::mir::{Instr, Local, Op, Operand, Place, Projection, Role};

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn statement(&mut self, statement: &Statement<'a>) {
        let span = statement.span;
        self.at(span);
        match statement.op {
            flow::Op::Compute(dest, computation, operands) => self.computation(dest, computation, operands, span),
            flow::Op::Lend(dest, place) => {
                let (dest, ty, place) = (self.own(dest), self.substitute(place.ty), self.place(place));
                self.lend(dest, place, ty);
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
                let types = [place.ty, value.ty()].map(|ty| self.substitute(ty));
                let (value, place) = (self.operand(value), self.place(place));
                let result = self.temporary(types[0]);
                self.arithmetic(result, op, types, place.clone().into(), value, span);
                self.store(place, result.into());
            }
            flow::Op::Reach(place) => _ = self.place(place),
            flow::Op::Round => self.tick(span),
            flow::Op::Unhandle(id) => self.uninstall(id),
            // A guard is let go at the end of its scope, as in Rust, unless it is moved. Then it is at its last use.
            flow::Op::End(variable)
                if self.variables[variable].is_some()
                    && self.unit.program.has_guard(self.types[variable])
                    && self.graph().is_kept_to_its_end(variable) =>
            {
                let guard = self.variable(variable);
                self.effect(Op::Keep, [guard.into()]);
            }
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
            Computation::Box if from(self).is_unsized() => Op::Copy,
            Computation::Box => Op::Box,
            Computation::Unary(op) if ty.is_wide() => return self.wide_unary(dest, op, ty, args[0].clone(), span),
            Computation::Unary(UnaryOp::Negate) if matches!(ty.kind(), TyKind::Int(_)) => {
                args.push(self.site(span));
                Op::CheckedNegate
            }
            Computation::Unary(op) => Op::Unary(op),
            Computation::Binary(op) => {
                return self.arithmetic(
                    dest,
                    op,
                    [ty, self.substitute(operands[1].ty())],
                    args[0].clone(),
                    args[1].clone(),
                    span,
                );
            }
            Computation::Compare(op) if from(self).is_wide() => {
                return self.wide_compare(dest, op, from(self), [args[0].clone(), args[1].clone()], span);
            }
            Computation::Compare(op) => Op::Compare(op),
            Computation::Cast => {
                if !from(self).is_scalar() {
                    args[0] = self.discriminant(args[0].clone(), from(self));
                }
                if ty.is_wide() || from(self).is_wide() {
                    return self.wide_cast(dest, args[0].clone(), from(self), ty, span);
                }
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

    fn arithmetic(
        &mut self,
        dest: Local,
        op: BinaryOp,
        [ty, other]: [Ty<'a>; 2],
        left: Operand,
        right: Operand,
        span: Span,
    ) {
        let right = if op.is_shift() && (ty.is_wide() || other.is_wide()) {
            self.shift_count(right, other, span)
        } else {
            right
        };
        match (ty.kind(), op) {
            _ if ty.is_wide() => self.wide_binary(dest, op, ty, [left, right], span),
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
        let array = self.unit.program.types.array(ty, values.len() as u64);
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
