//! Expressions that compute values.

use super::Builder;
use crate::flow::{CallId, Callee, Computation, Exit, Op, Operand, Place, Step, Watcher};
use crate::resolve::Passing;
use crate::typed::tree::{ExprId, ExprKind, First, LocalId};
use crate::typed::{Ty, TyKind, Value};
use crate::{FunctionId, Span};

impl<'a> Builder<'_, 'a> {
    /// Evaluates an expression for what it does.
    pub(super) fn discard(&mut self, id: ExprId) {
        if let ExprKind::Declare(declaration) = self.kind(id) {
            return self.declaration(id, declaration);
        }
        self.scoped(self.span(id), |builder| {
            builder.evaluated(id);
        });
    }

    /// Evaluates an expression into a variable that it does not mention. Nothing is written for `()`.
    pub(super) fn into(&mut self, dest: LocalId, id: ExprId) {
        let (kind, span, ty) = (self.kind(id), self.span(id), self.ty(id));
        match kind {
            ExprKind::Constant(Value::Variant(0, [])) if ty.kind() == TyKind::Tuple(&[]) => {}
            ExprKind::BorrowMut(place, _) => {
                let place = self.place(place);
                self.emit(Op::Lend(dest, place), span);
            }
            ExprKind::Construct(variant, given, base) => self.construct(dest, variant, given, base, span),
            ExprKind::Sequence(elements) => self.apply(dest, Computation::Sequence, elements, span),
            ExprKind::Box(value) => self.apply(dest, Computation::Box, &[value], span),
            ExprKind::Unary(op, value) => self.apply(dest, Computation::Unary(op), &[value], span),
            ExprKind::Binary(op, left, right) => self.apply(dest, Computation::Binary(op), &[left, right], span),
            ExprKind::Compare(op, left, right) => self.apply(dest, Computation::Compare(op), &[left, right], span),
            ExprKind::Cast(value) => self.apply(dest, Computation::Cast, &[value], span),
            ExprKind::Widen(value) => self.apply(dest, Computation::Widen, &[value], span),
            ExprKind::Absurd(value) => self.discard(value),
            ExprKind::Assign(place, value) => {
                let value = self.operand_until(value, place);
                let place = self.place(place);
                self.emit(Op::Store(place, value), span);
            }
            ExprKind::Update(op, place, value, First::Value) => {
                let value = self.operand_until(value, place);
                let place = self.place(place);
                self.emit(Op::Update(op, place, value), span);
            }
            ExprKind::Update(op, place, value, First::Place) => {
                let place = self.place_before(place, &[value]);
                let value = self.operand(value);
                self.emit(Op::Update(op, place, value), span);
            }
            ExprKind::Call(function, type_args, args) => self.call(dest, function, type_args, args, span),
            ExprKind::Closure(closure) => self.closure(dest, closure, span),
            ExprKind::Invoke(closure, arguments) => self.call_closure(dest, closure, arguments, span),
            ExprKind::Perform(operation, args) => self.invoke(dest, Computation::Perform(operation), args, span),
            ExprKind::Constant(_) | ExprKind::Borrow(_) => self.apply(dest, Computation::Copy, &[id], span),
            _ if kind.is_place() => self.apply(dest, Computation::Copy, &[id], span),
            _ => self.control(dest, id),
        }
        if ty.kind() == TyKind::Never {
            self.end(Exit::Unreachable);
        }
    }

    fn apply(&mut self, dest: LocalId, computation: Computation, ids: &[ExprId], span: Span) {
        let operands = self.operands(ids);
        self.compute(dest, computation, &operands, span);
    }

    fn construct(
        &mut self,
        dest: LocalId,
        variant: usize,
        given: &[(usize, ExprId)],
        base: Option<ExprId>,
        span: Span,
    ) {
        let ids: Vec<ExprId> = given.iter().map(|field| field.1).chain(base).collect();
        let mut values = self.operands(&ids);
        let mut fields: Vec<Option<Operand<'a>>> = vec![None; given.len()];
        if let Some(base) = base.and_then(|_| values.pop()) {
            let base = base.place().unwrap_or_else(|| self.hold(base, base.ty()));
            let field = |(ty, index): (Ty<'a>, u32)| Some(Operand::Value(self.step(base, Step::Field(0, index), ty)));
            fields = self.items.field_types(base.ty, 0).into_iter().zip(0..).map(field).collect();
        }
        given.iter().zip(values).for_each(|(field, value)| fields[field.0] = Some(value));
        self.compute(dest, Computation::Construct(variant), &fields.into_iter().flatten().collect::<Vec<_>>(), span);
    }

    /// A place as an operand that is passed so.
    fn passed(&mut self, place: Place<'a>, passing: Passing) -> Operand<'a> {
        match passing {
            Passing::Shared if place.is_behind_pointer() => {
                Operand::Value(self.hold(Operand::Snapshot(place), self.items.types.shared(place.ty)))
            }
            Passing::Shared => Operand::Snapshot(place),
            Passing::Owned => Operand::Value(place),
            Passing::Mutable => {
                let pointer = self.temporary(self.items.types.mutable(place.ty), place.span);
                self.emit(Op::Lend(pointer, place), place.span);
                self.read(pointer)
            }
        }
    }

    fn closure(&mut self, dest: LocalId, id: FunctionId, span: Span) {
        let captures = self.closures.captures(id);
        let field = |capture: &crate::flow::capture::Capture<'a>| {
            self.passed(Place { variable: self.named(capture.outer).variable, ..capture.place }, capture.passing)
        };
        let fields: Vec<Operand<'a>> = captures.iter().map(field).collect();
        self.compute(dest, Computation::Construct(0), &fields, span);
    }

    fn call_closure(&mut self, dest: LocalId, closure: ExprId, arguments: ExprId, span: Span) {
        let (TyKind::Closure(id, _), Some(calls)) = (self.ty(closure).kind(), self.calls) else {
            unreachable!("only a closure is invoked")
        };
        let passing = self.items.function(id).closure.as_ref().map_or(Passing::Shared, |closure| closure.passing);
        let (place, tuple) = (self.place_before(closure, &[arguments]), self.evaluated(arguments));
        let callee =
            self.callee(calls[passing as usize], self.items.types.list(&[self.ty(closure), self.ty(arguments)]), span);
        let operands = [self.passed(place, passing), self.read(tuple)];
        self.compute(dest, Computation::Call(callee), &operands, span);
    }

    pub(super) fn callee(&mut self, function: FunctionId, args: &'a [Ty<'a>], span: Span) -> CallId {
        self.graph.callees.push(Callee { function, args, span })
    }

    fn call(&mut self, dest: LocalId, function: FunctionId, type_args: &'a [Ty<'a>], args: &[ExprId], mut span: Span) {
        let library_name = self.items.function(function).library_name();
        // `u32::from_be_bytes([a, b, c, d])` needs no array.
        if let (Some(name @ ("from_le_bytes" | "from_be_bytes")), &[array]) = (library_name, args)
            && let ExprKind::Sequence(bytes) = self.kind(array)
            && bytes.len() <= 8
        {
            let mut bytes = self.operands(bytes);
            if name == "from_be_bytes" {
                bytes.reverse();
            }
            return self.compute(dest, Computation::FromBytes, &bytes, span);
        }
        // A method's fault is reported at its name, which may be lines below the start of a chain.
        if let Some(receiver) = args.first().map(|&first| self.span(first)).filter(|first| first.start == span.start)
            && library_name.is_some()
            && let Some(name) =
                self.items.source.snippet(Span { start: receiver.end, ..span }).trim_start().strip_prefix('.')
        {
            span.start = span.end - name.trim_start().len() as u32;
        }
        let callee = self.callee(function, type_args, span);
        self.invoke(dest, Computation::Call(callee), args, span);
    }

    /// Effect arms may run during a call, and must leave alone what it has been lent by `&`.
    fn invoke(&mut self, dest: LocalId, call: Computation, args: &[ExprId], span: Span) {
        let operands = self.operands(args);
        let mut watches = Vec::new();
        for operand in operands.iter().filter(|_| self.handling.is_some()).collect::<Vec<_>>() {
            if let Operand::Snapshot(place) = *operand {
                let watch = self.temporary(self.items.types.tuple(&[]), place.span);
                self.emit(Op::Watch(watch, place, Watcher::Call), place.span);
                watches.push(watch);
            }
        }
        self.compute(dest, call, &operands, span);
        watches.into_iter().for_each(|watch| self.emit(Op::Keep(watch), span));
    }
}
