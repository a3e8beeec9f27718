//! Places: fields, dereferences, indexing and slicing.

use super::Checker;
use super::coerce::Chain;
use crate::syntax::ast;
use crate::typed::tree::{ExprId, ExprKind, PatternId, PatternKind, Phase};
use crate::typed::{BinaryOp, Mutability, Ty, TyKind};
use crate::{Diagnostic, Span};

impl<'a> Checker<'_, 'a> {
    /// The type, which must be known by now. `None` after an error.
    pub(super) fn known(&mut self, ty: Ty<'a>, span: Span) -> Option<Ty<'a>> {
        self.settled(ty);
        while self.inference.is_open(ty) && self.guess() {}
        if self.inference.is_open(ty) {
            if !self.has_errors {
                self.report(
                    Diagnostic::error(span, "type annotations needed").label("the type must be known at this point"),
                );
            }
            self.inference.unify(ty, self.intern(TyKind::Error));
        }
        let ty = self.inference.shallow(ty);
        self.has_errors |= ty.kind() == TyKind::Error;
        (ty.kind() != TyKind::Error).then_some(ty)
    }

    /// Everything that a value can be looked through to, which must be known by now.
    pub(super) fn known_chain(&mut self, value: ExprId) -> Option<Chain<'a>> {
        let ty = self.ty(value);
        loop {
            let chain = self.autoderef(ty);
            let last = chain[chain.len() - 1];
            if self.known(last, self.span(value))? == last {
                return Some(chain);
            }
        }
    }

    /// `&mut place`.
    pub(super) fn borrow_mut(&mut self, place: ExprId, phase: Phase) -> ExprId {
        self.make_mutable(place);
        let ty = self.ty(place);
        self.push(ExprKind::BorrowMut(place, phase), self.types.mutable(ty), self.span(place))
    }

    /// A place is to be changed, so each `deref` and `index` on the way to it becomes `deref_mut` or `index_mut`.
    pub(super) fn make_mutable(&mut self, mut place: ExprId) {
        while let Some(base) = self.body.exprs[place].kind.base() {
            place = base;
            let ExprKind::Call(function, args, values @ &[receiver, ..]) = self.body.exprs[base].kind else {
                if let TyKind::Ref(_) = self.ty(base).kind() {
                    return;
                }
                continue;
            };
            let overloads =
                [(("Deref", "deref"), ("DerefMut", "deref_mut")), (("Index", "index"), ("IndexMut", "index_mut"))];
            let found =
                overloads.into_iter().find(|(shared, _)| self.items.library_method(shared.0, shared.1) == function);
            let (Some((_, (owner, name))), ExprKind::Borrow(inner)) = (found, self.body.exprs[receiver].kind) else {
                return;
            };
            self.require(self.bound(owner, args), self.span(base), None);
            self.body.exprs[base].kind = ExprKind::Call(self.items.library_method(owner, name), args, values);
            self.body.exprs[receiver].kind = ExprKind::BorrowMut(inner, Phase::Last);
            for id in [base, receiver] {
                let target = self.ty(id).children()[0];
                self.body.exprs[id].ty = self.types.mutable(target);
            }
            place = inner;
        }
    }

    /// A scrutinee is changed if one of its patterns binds a part of it by `&mut`.
    pub(super) fn prepare_scrutinee(&mut self, scrutinee: ExprId, patterns: &[PatternId]) {
        let mut lends = false;
        for &pattern in patterns.iter().filter(|_| self.body.exprs[scrutinee].kind.base().is_some()) {
            self.body.walk_pattern(pattern, &mut |part| {
                lends |= matches!(part.kind, PatternKind::Binding(_, Some(Mutability::Mutable), _))
            });
        }
        if lends {
            self.make_mutable(scrutinee);
        }
    }

    pub(super) fn deref(&mut self, operand: &ast::Expr<'a>, span: Span) -> ExprId {
        let operand = self.infer(operand);
        let ty = self.ty(operand);
        let Some(ty) = self.known(ty, span) else { return self.broken(span) };
        match self.autoderef(ty).get(..2) {
            Some(step) if !matches!(ty.kind(), TyKind::Array(..)) => {
                let place = self.follow(operand, step);
                self.body.exprs[place].span = span;
                place
            }
            _ => {
                let ty = self.show(ty);
                self.fail(Diagnostic::error(span, format!("`{ty}` cannot be dereferenced")))
            }
        }
    }

    pub(super) fn field(&mut self, base: &ast::Expr<'a>, ident: ast::Ident<'a>, span: Span) -> ExprId {
        let base = self.infer(base);
        let Some(chain) = self.known_chain(base) else { return self.broken(span) };
        let names = |owner: Ty<'a>| {
            matches!(owner.kind(), TyKind::Adt(id, ..) if !self.items.adt(id).is_enum)
                .then(|| self.field_names(owner, 0, span))
                .into_iter()
                .flatten()
        };
        let index = |owner: Ty<'a>| match owner.kind() {
            TyKind::Tuple(fields) => ident.name.text().parse().ok().filter(|&index: &usize| index < fields.len()),
            _ => names(owner).find(|field| field.1 == ident.name).map(|field| field.0),
        };
        let Some((step, index)) = (0..chain.len()).find_map(|step| Some((step, index(chain[step])?))) else {
            let names: Vec<&str> = chain.iter().flat_map(|&owner| names(owner)).map(|field| field.1.text()).collect();
            let mut error =
                Diagnostic::error(ident.span, format!("`{}` has no field `{}`", self.show(chain[0]), ident.name));
            if chain.iter().any(|&ty| self.member_names(ty).contains(&ident.name.text())) {
                error = error.suggest("it is a method: call it", Span::at(span.end), "()");
            }
            return self.fail(error.suggest_similar(ident.span, ident.name.text(), names));
        };
        let base = self.follow(base, &chain[..=step]);
        self.project(base, index, span)
    }

    /// A field of a struct or tuple, by index.
    pub(super) fn project(&mut self, base: ExprId, index: usize, span: Span) -> ExprId {
        let owner = self.ty(base);
        let field = self.field_types(owner, 0)[index];
        let stored = self.push(ExprKind::Field(base, 0, index), field.boxed.unwrap_or(field.declared), span);
        field.boxed.map_or(stored, |_| self.push(ExprKind::Deref(stored), field.declared, span))
    }

    pub(super) fn index(&mut self, base: &ast::Expr<'a>, index: &ast::Expr<'a>, span: Span) -> ExprId {
        let base = self.infer(base);
        let Some(chain) = self.known_chain(base) else { return self.skip([index], span) };
        let ty = chain[chain.len() - 1];
        let (is_overloaded, any) = (
            |ty: Ty<'a>| {
                !ty.is_view() && ty.element().is_none() && ty.target().is_none() && ty.kind() != TyKind::String
            },
            self.inference.fresh(),
        );
        if let Some(step) = (0..chain.len())
            .find(|&step| is_overloaded(chain[step]) && self.may_hold(self.bound("Index", &[chain[step], any])))
        {
            let owner = self.follow(base, &chain[..=step]);
            self.require(self.bound("Index", &[chain[step], any]), span, None);
            let key = self.coerced(index, any);
            return self.overloaded_index(owner, key, span);
        }
        if !ty.is_view() {
            let shown = self.show(chain[0]);
            return self.fail(Diagnostic::error(span, format!("`{shown}` cannot be indexed")));
        }
        let is_own = |checker: &mut Self, key: Ty<'a>| matches!(key.kind(), TyKind::Adt(id, ..) if !checker.items.adt(id).is_library());
        let (start, end) = match index.kind {
            ast::ExprKind::Range(range) => self.ends(range),
            _ => {
                let key = self.check(index, super::Expect::Hint(self.usize_type()));
                let key_type = self.ty(key);
                let key_type = self.settled(key_type);
                if matches!(key_type.kind(), TyKind::Adt(..) | TyKind::Param(..) | TyKind::Tuple(_)) {
                    // A program may index a vector by a type of its own.
                    let step = (0..chain.len()).find(|&step| {
                        is_own(self, key_type)
                            && chain[step].target().is_none()
                            && self.may_hold(self.bound("Index", &[chain[step], key_type]))
                    });
                    let owner = self.follow(base, &chain[..=step.unwrap_or(chain.len() - 1)]);
                    return self.overloaded_index(owner, key, span);
                }
                let Some(element) = ty.element() else {
                    let error = Diagnostic::error(span, "a string cannot be indexed by a number");
                    return self.fail(error.help("use a range, `.as_bytes()[i]` or `.chars().nth(i)`"));
                };
                let (sequence, position) = (self.follow(base, &chain), self.coerce(key, self.usize_type()));
                return self.push(ExprKind::Index(sequence, position), element, span);
            }
        };
        let sequence = self.follow(base, &chain);
        if ty.kind() != TyKind::Str || (start, end) == (None, None) {
            return self.push(ExprKind::Slice(sequence, start, end), ty, span);
        }
        let (text, start) = (self.borrow(sequence), start.unwrap_or_else(|| self.integer(0, self.usize_type(), span)));
        let part = match end {
            Some(end) => self.library_call("substring", &[], &[text, start, end], span),
            None => self.library_call("substring_from", &[], &[text, start], span),
        };
        self.push(ExprKind::Deref(part), ty, span)
    }

    fn overloaded_index(&mut self, owner: ExprId, key: ExprId, span: Span) -> ExprId {
        let (args, receiver) = ([self.ty(owner), self.ty(key)], self.borrow(owner));
        let part = self.trait_call(("Index", "index"), &args, &[receiver, key], span);
        let ty = self.ty(part).children()[0];
        self.push(ExprKind::Deref(part), ty, span)
    }

    /// The first index of a range, and the one after its last.
    fn ends(&mut self, range: ast::Range<'a>) -> (Option<ExprId>, Option<ExprId>) {
        let ty = self.usize_type();
        let [start, end] = [range.start, range.end].map(|end| end.map(|end| self.coerced(end, ty)));
        let past = |checker: &mut Self, last: ExprId| {
            let one = checker.integer(1, ty, checker.span(last));
            checker.push(ExprKind::Binary(BinaryOp::Add, last, one), ty, checker.span(last))
        };
        (start, end.map(|end| if range.is_inclusive { past(self, end) } else { end }))
    }

    /// `Some(value)` or `None`.
    pub(super) fn optional(&mut self, value: Option<ExprId>, ty: Ty<'a>, span: Span) -> ExprId {
        let fields = self.arena.alloc_slice_fill_iter(value.map(|value| (0, value)));
        self.push(
            ExprKind::Construct(usize::from(value.is_some()), fields, None),
            self.library_type("Option", &[ty]),
            span,
        )
    }
}
