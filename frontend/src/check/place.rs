//! Places: fields, dereferences, indexing and slicing.

use super::Checker;
use super::coerce::Chain;
use crate::syntax::ast;
use crate::typed::tree::{ExprId, ExprKind};
use crate::typed::{BinaryOp, Ty, TyKind};
use crate::{Diagnostic, Span};

impl<'a> Checker<'_, 'a> {
    /// The type, which must be known by now. `None` after an error.
    pub(super) fn known(&mut self, ty: Ty<'a>, span: Span) -> Option<Ty<'a>> {
        if self.inference.is_open(ty) {
            self.settle_dispatches();
        }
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
        let last = self.autoderef(ty).pop()?;
        self.known(last, self.span(value))?;
        Some(self.autoderef(ty))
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
        let owner = chain[chain.len() - 1];
        let is_struct = matches!(owner.kind(), TyKind::Adt(id, ..) if !self.items.adt(id).is_enum);
        let names = || is_struct.then(|| self.field_names(owner, 0, span)).into_iter().flatten();
        let index = match owner.kind() {
            TyKind::Tuple(fields) => ident.name.text().parse().ok().filter(|&index: &usize| index < fields.len()),
            _ => names().find(|field| field.1 == ident.name).map(|field| field.0),
        };
        let Some(index) = index else {
            let (names, shown): (Vec<&str>, _) = (names().map(|field| field.1.text()).collect(), self.show(chain[0]));
            let mut error = Diagnostic::error(ident.span, format!("`{shown}` has no field `{}`", ident.name));
            if chain.iter().any(|&ty| self.own_member(ty, ident).is_some()) {
                error = error.suggest("it is a method: call it", Span::at(span.end), "()");
            }
            return self.fail(error.suggest_similar(ident.span, ident.name.text(), names));
        };
        let base = self.follow(base, &chain);
        self.project(base, index, span)
    }

    /// A field of a struct or tuple, by index.
    pub(super) fn project(&mut self, base: ExprId, index: usize, span: Span) -> ExprId {
        let owner = self.ty(base);
        let field = self.field_types(owner, 0)[index];
        let stored = self.push(ExprKind::Field(base, index), field.boxed.unwrap_or(field.declared), span);
        field.boxed.map_or(stored, |_| self.push(ExprKind::Deref(stored), field.declared, span))
    }

    pub(super) fn index(&mut self, base: &ast::Expr<'a>, index: &ast::Expr<'a>, span: Span) -> ExprId {
        let base = self.infer(base);
        let Some(chain) = self.known_chain(base) else { return self.skip([index], span) };
        let ty = chain[chain.len() - 1];
        if !ty.is_unsized() {
            let shown = self.show(chain[0]);
            return self.fail(Diagnostic::error(span, format!("`{shown}` cannot be indexed")));
        }
        let sequence = self.follow(base, &chain);
        let (start, end) = match index.kind {
            ast::ExprKind::Range(range) => self.ends(range),
            _ => match (self.check(index, super::Expect::Hint(self.usize_type())), ty.element()) {
                (range, _) if self.is_range(range) => {
                    let mut statements = Vec::new();
                    let local = self.store(range, &mut statements);
                    let [start, end] = [0, 1].map(|field| {
                        let range = self.read(local, index.span);
                        let end = self.project(range, field, index.span);
                        self.coerce(end, self.usize_type())
                    });
                    (Some(self.block(&statements, start, index.span)), Some(end))
                }
                (position, Some(element)) => {
                    let position = self.coerce(position, self.usize_type());
                    return self.push(ExprKind::Index(sequence, position), element, span);
                }
                (_, None) => {
                    let error = Diagnostic::error(span, "a string cannot be indexed by a number");
                    return self.fail(error.help("use a range, `.as_bytes()[i]` or `.chars().nth(i)`"));
                }
            },
        };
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

    fn is_range(&mut self, value: ExprId) -> bool {
        matches!(self.ty(value).kind(), TyKind::Adt(id, ..) if id == self.items.library_adt("Range"))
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

    /// `sequence.get(a..b)`, or `None` if the receiver is no sequence.
    pub(super) fn checked_slice(&mut self, receiver: ExprId, range: ast::Range<'a>, span: Span) -> Option<ExprId> {
        let chain = self.known_chain(receiver).filter(|chain| chain[chain.len() - 1].is_unsized())?;
        let sequence = self.follow(receiver, &chain);
        let (sequence, (start, mut end)) =
            (self.borrow(sequence), self.ends(ast::Range { is_inclusive: false, ..range }));
        if let Some(last) = end.filter(|_| range.is_inclusive) {
            end = Some(self.library_call("past", &[], &[last], span));
        }
        let start = start.unwrap_or_else(|| self.integer(0, self.usize_type(), span));
        let end = self.optional(end, self.usize_type(), span);
        let name = if chain[chain.len() - 1].kind() == TyKind::Str { "get_substring" } else { "get_slice" };
        Some(self.library_call(name, &[], &[sequence, start, end], span))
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
