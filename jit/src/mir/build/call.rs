//! Calls.

use matchwood_frontend::types::tree::{ExprId, ExprKind, Phase};
use matchwood_frontend::types::{IntType, Ty, TyKind};
use matchwood_frontend::{FunctionId, FunctionKind, Span};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::place::Lifetime;
use super::{Builder, Instance};
use crate::mir::{Instr, Local, Op, Operand, Place};

pub(super) type Args = SmallVec<[Operand; 2]>;

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn call_expr(
        &mut self,
        dest: Local,
        function: FunctionId,
        type_args: &[Ty<'a>],
        args: &[ExprId],
        id: ExprId,
    ) {
        let type_args: SmallVec<[Ty<'a>; 4]> = type_args.iter().map(|&ty| self.substitute(ty)).collect();
        let callee = self.unit.program.function(function);
        let (is_intrinsic, library_name) = (callee.kind == FunctionKind::Intrinsic, callee.library_name());
        if library_name.is_some_and(|name| self.fused_intrinsic(dest, name, args)) {
            return;
        }
        let may_perform = self.unit.performing.contains(&function);
        let values = self.arguments(args, (!is_intrinsic).then(|| self.ty(id)), may_perform);
        let mut span = self.body.exprs[id].span;
        // A method's fault is reported at its name, which may be lines below the start of a chain.
        if let Some(receiver) = args
            .first()
            .map(|&first| self.body.exprs[first].span)
            .filter(|first| first.start == span.start && library_name.is_some())
        {
            let after = self.unit.program.source().snippet(Span { start: receiver.end, ..span });
            span.start = after
                .trim_start()
                .strip_prefix('.')
                .map_or(span.start, |name| span.end - name.trim_start().len() as u32);
        }
        self.call(Some(dest), function, &type_args, values, span);
    }

    /// Evaluates arguments. `result` is the type that the callee gives, unless it keeps nothing.
    pub(super) fn arguments(&mut self, args: &[ExprId], result: Option<Ty<'a>>, may_perform: bool) -> Args {
        // The callee reads an argument where it is, so if it can write, it gets copies.
        let may_write = may_perform || args.iter().any(|&arg| self.ty(arg).has_mut());
        let last_writer =
            if may_write { args.len() } else { args.iter().rposition(|&arg| self.facts[arg].1).unwrap_or(0) };
        let (mut values, mut pointers) = (Args::new(), Vec::new());
        for (index, &arg) in args.iter().enumerate() {
            if let ExprKind::BorrowMut(place, Phase::Last) = self.body.exprs[arg].kind {
                let pointer = self.temporary(self.ty(arg));
                pointers.push((pointer, self.prepare(place)));
                values.push(pointer.into());
                continue;
            }
            let lifetime =
                if may_perform || self.may_outlive(arg, args, result) { Lifetime::Unknown } else { Lifetime::Brief };
            values.push(if index < last_writer { self.stable(arg, lifetime) } else { self.operand(arg, lifetime) });
        }
        for (pointer, prepared) in pointers {
            let place = self.commit(prepared);
            self.assign(pointer, Op::Pointer, [place.into()]);
        }
        values
    }

    /// Whether a slice that is an argument may be kept after the call, or see a write.
    fn may_outlive(&self, arg: ExprId, all: &[ExprId], result: Option<Ty<'a>>) -> bool {
        let (ExprKind::Borrow(place), true) = (self.body.exprs[arg].kind, self.ty(arg).without_refs().is_unsized())
        else {
            return true;
        };
        let element = self.ty(place).element().unwrap_or(self.int_type(IntType::U8));
        let disturbs = |&other: &ExprId| match self.body.exprs[other].kind {
            _ if other == arg => false,
            ExprKind::BorrowMut(lent, _) => self.facts[lent].1 || self.root_variable(lent) == self.root_variable(place),
            _ => self.facts[other].1,
        };
        let mut outputs = all
            .iter()
            .map(|&other| self.ty(other))
            .filter(|ty| ty.has_mut())
            .flat_map(|ty| ty.target().map_or(Some(ty), |target| target.element().or(Some(target))));
        let mut seen = FxHashSet::default();
        all.iter().any(disturbs)
            || result.is_some_and(|result| {
                self.can_hold_view(result, element, &mut seen)
                    || outputs.any(|ty| self.can_hold_view(ty, element, &mut seen))
            })
    }

    fn can_hold_view(&self, ty: Ty<'a>, element: Ty<'a>, seen: &mut FxHashSet<Ty<'a>>) -> bool {
        match ty.kind() {
            _ if ty.is_scalar() || !seen.insert(ty) => false,
            TyKind::Str => element.kind() == TyKind::Int(IntType::U8),
            TyKind::Slice(own) if own.without_refs() == element.without_refs() => true,
            TyKind::Adt(..) => {
                let program = &self.unit.program;
                (0..program.variant_count(ty))
                    .flat_map(|variant| program.field_types(ty, variant))
                    .any(|field| self.can_hold_view(field, element, seen))
            }
            _ => ty.children().iter().any(|&child| self.can_hold_view(child, element, seen)),
        }
    }

    pub(super) fn call_library<const N: usize>(
        &mut self,
        dest: Option<Local>,
        name: &'static str,
        type_args: &[Ty<'a>],
        args: [Operand; N],
        span: Span,
    ) {
        self.call(dest, self.unit.program.library_function(name), type_args, args.into_iter().collect(), span);
    }

    pub(super) fn call(
        &mut self,
        dest: Option<Local>,
        function: FunctionId,
        type_args: &[Ty<'a>],
        mut args: Args,
        span: Span,
    ) {
        let callee = self.unit.program.function(function);
        let (kind, library_name) = (callee.kind, callee.library_name());
        let dest = dest.unwrap_or_else(|| self.temporary(self.intern(TyKind::Tuple(&[]))));
        let type_args = self.unit.program.types.list(type_args);
        let instance = match (kind, library_name) {
            (FunctionKind::Intrinsic, Some(name)) => return self.intrinsic(dest, name, type_args, args, span),
            (FunctionKind::Dispatch, Some(name)) => match self.target(function, name, type_args) {
                Some((target, target_args)) => return self.call(Some(dest), target, target_args, args, span),
                None => Instance::Derived(function, type_args[0].without_refs()),
            },
            _ => Instance::Function(function, type_args),
        };
        args.extend((library_name.is_some() || kind == FunctionKind::Host).then(|| self.site(span)));
        let callee = self.unit.instance(instance, self.origin);
        self.emit(Instr::new(Some(dest), Op::Call(callee), args));
        if self.unit.performing.contains(&function) {
            self.check_unwinding();
        }
    }

    /// What a dispatching function stands for, unless it is to be derived.
    fn target(
        &mut self,
        function: FunctionId,
        name: &str,
        type_args: &'a [Ty<'a>],
    ) -> Option<(FunctionId, &'a [Ty<'a>])> {
        // Only the type knows an array's length.
        if matches!((name, type_args[0].without_refs().kind()), ("make_default" | "receive", TyKind::Array(..))) {
            return None;
        }
        let program = &mut *self.unit.program;
        let found =
            *self.unit.targets.entry((function, type_args)).or_insert_with(|| program.dispatch(function, type_args));
        found.or_else(|| (name == "skip_items").then(|| (program.library_function("skip_one_by_one"), type_args)))
    }

    /// A new buffer with a copy of a view's elements.
    pub(super) fn copied_elements(&mut self, view: Place, element: Ty<'a>, span: Span) -> Place {
        let copy = self.temporary(self.intern(TyKind::Vec(element)));
        self.call_library(Some(copy), "copy_of", &[element], [view.into()], span);
        copy.into()
    }
}
