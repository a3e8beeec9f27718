//! Blocks, conditions, loops and jumps.

use super::coerce::Branches;
use super::{Checker, Expect};
use crate::syntax::ast::{self, Statement};
use crate::traits::Sort;
use crate::typed::tree::{Arm, Declaration, ExprId, ExprKind, MatchOrigin, PatternKind, Site, TargetId};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, Name, Span};

/// The loops and labelled blocks around the current expression.
#[derive(Default)]
pub(super) struct Targets<'a> {
    open: Vec<Target<'a>>,
    count: usize,
}

struct Target<'a> {
    id: TargetId,
    label: Option<Name<'a>>,
    is_loop: bool,
    /// What `break` gives.
    ty: Ty<'a>,
    is_left: bool,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn plain_block(&mut self, block: &ast::Block<'a>, expect: Expect<'a>, span: Span) -> ExprId {
        let outer = std::mem::replace(&mut self.env.scope, block.scope);
        let ((statements, tail), diverges) = self.maybe(|checker| {
            checker.scoped(|checker| {
                let statements: Vec<ExprId> =
                    block.statements.iter().map(|statement| checker.statement(*statement)).collect();
                let tail = block.tail.map(|tail| match expect {
                    Expect::Exactly(ty) if !checker.inference.is_open(ty) => checker.coerced(tail, ty),
                    _ => checker.check(tail, expect),
                });
                (statements, tail)
            })
        });
        self.env.scope = outer;
        self.diverges |= diverges;
        let ty = tail.map(|tail| self.ty(tail)).unwrap_or(if diverges {
            self.intern(TyKind::Never)
        } else {
            self.unit_type()
        });
        self.push(ExprKind::Block(self.arena.alloc_slice_copy(&statements), tail), ty, span)
    }

    fn statement(&mut self, statement: Statement<'a>) -> ExprId {
        let syntax = match statement {
            Statement::Discard(expr) => return self.infer(expr),
            Statement::Unit(expr) => return self.coerced(expr, self.unit_type()),
            Statement::Let(syntax) => syntax,
        };
        let declared = syntax.ty.map(|ty| self.lower(ty));
        let value = syntax.value.map(|value| match declared {
            Some(ty) => self.coerced(value, ty),
            None => self.infer_inhabited(value),
        });
        let ty = declared.or(value.map(|value| self.ty(value))).unwrap_or_else(|| self.inference.fresh());
        let otherwise = syntax.otherwise.map(|block| {
            let (block, diverges) = self.maybe(|checker| checker.infer(block));
            if !diverges && !self.has_errors {
                let error = Diagnostic::error(self.span(block), "the `else` of `let … else` must not finish");
                self.report(error.help("end it with `return`, `break`, `continue` or `panic!`"));
            }
            block
        });
        let pattern = self.bind(syntax.pattern, ty);
        value.into_iter().for_each(|value| self.prepare_scrutinee(value, &[pattern]));
        let span = value.map_or(syntax.pattern.span, |value| syntax.pattern.span.to(self.span(value)));
        self.push(ExprKind::Declare(Declaration { pattern, value, otherwise, site: Site::Let }), self.unit_type(), span)
    }

    /// As `infer`, but an expression that never yields gets whatever type its use decides.
    pub(super) fn infer_inhabited(&mut self, expr: &ast::Expr<'a>) -> ExprId {
        let value = self.infer(expr);
        if self.ty(value).kind() != TyKind::Never {
            return value;
        }
        let any = self.inference.fresh_of(Sort::Diverging);
        self.coerce(value, any)
    }

    /// A `bool`, or a chain of them and `let`s, whose bindings stay in scope.
    pub(super) fn condition(&mut self, expr: &ast::Expr<'a>) -> ExprId {
        let ty = self.intern(TyKind::Bool);
        let kind = match expr.kind {
            ast::ExprKind::And(left, right) => {
                ExprKind::And(self.condition(left), self.maybe(|checker| checker.condition(right)).0)
            }
            ast::ExprKind::Let(pattern, scrutinee) => {
                let scrutinee = self.infer_inhabited(scrutinee);
                let matched = self.ty(scrutinee);
                let pattern = self.bind(pattern, matched);
                self.prepare_scrutinee(scrutinee, &[pattern]);
                ExprKind::Let(pattern, scrutinee)
            }
            _ => return self.coerced(expr, ty),
        };
        self.push(kind, ty, expr.span)
    }

    pub(super) fn if_else(
        &mut self,
        condition: &ast::Expr<'a>,
        then: &ast::Expr<'a>,
        otherwise: Option<&ast::Expr<'a>>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let unit = self.unit_type();
        let wanted =
            expect.ty().filter(|&ty| matches!(expect, Expect::Exactly(_)) && !self.inference.could_unify(ty, unit));
        let lacks_else = otherwise.is_none() && wanted.is_some();
        let mut branches =
            Branches::new(if otherwise.is_some() || lacks_else { expect } else { Expect::Exactly(unit) });
        let (condition, then_diverges) = self.scoped(|checker| {
            (checker.condition(condition), checker.maybe(|checker| checker.branch(&mut branches, then)).1)
        });
        if let Some(wanted) = wanted.filter(|_| lacks_else) {
            self.mismatch(span, wanted, unit, |error| error.help("an `if` without `else` has no value"));
            return self.broken(span);
        }
        self.diverges |= otherwise
            .is_some_and(|otherwise| self.maybe(|checker| checker.branch(&mut branches, otherwise)).1)
            && then_diverges;
        let (values, ty) = self.merge(branches);
        self.push(
            ExprKind::If(condition, values[0], values.get(1).copied()),
            if otherwise.is_some() { ty } else { unit },
            span,
        )
    }

    /// Runs `inside` within a new target. Returns the target's type, which is `!` if nothing leaves it.
    pub(super) fn with_target(
        &mut self,
        label: ast::Label<'a>,
        is_loop: bool,
        ty: Ty<'a>,
        inside: impl FnOnce(&mut Self, TargetId) -> ExprId,
    ) -> (TargetId, ExprId, Ty<'a>) {
        let id = TargetId::new(self.targets.count);
        self.targets.count += 1;
        self.targets.open.push(Target { id, label: label.map(|label| label.name), is_loop, ty, is_left: false });
        let (body, _) = self.maybe(|checker| checker.scoped(|checker| inside(checker, id)));
        let is_left = self.targets.open.pop().is_some_and(|target| target.is_left);
        (id, body, if is_left { ty } else { self.intern(TyKind::Never) })
    }

    fn result_type(&mut self, expect: Expect<'a>) -> Ty<'a> {
        if let Expect::Exactly(ty) = expect { ty } else { self.inference.fresh() }
    }

    pub(super) fn labelled_block(
        &mut self,
        label: ast::Label<'a>,
        block: &ast::Block<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let ty = self.result_type(expect);
        let (target, body, _) = self.with_target(label, false, ty, |checker, _| {
            let body = checker.plain_block(block, Expect::Exactly(ty), span);
            checker.coerce(body, ty)
        });
        self.push(ExprKind::Labelled(target, body), ty, span)
    }

    pub(super) fn loop_expr(
        &mut self,
        label: ast::Label<'a>,
        condition: Option<&ast::Expr<'a>>,
        body: &ast::Expr<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let unit = self.unit_type();
        let ty = if condition.is_some() { unit } else { self.result_type(expect) };
        let (target, body, ty) = self.with_target(label, true, ty, |checker, target| {
            let condition = condition.map(|condition| checker.condition(condition));
            let body = checker.coerced(body, unit);
            condition.map_or(body, |condition| checker.or_leave(condition, body, target))
        });
        self.push(ExprKind::Loop(target, body), if condition.is_some() { unit } else { ty }, span)
    }

    /// `if condition { body } else { break }`.
    pub(super) fn or_leave(&mut self, condition: ExprId, body: ExprId, target: TargetId) -> ExprId {
        let leave = self.leave(target, self.span(condition));
        self.push(ExprKind::If(condition, body, Some(leave)), self.unit_type(), self.span(body))
    }

    pub(super) fn leave(&mut self, target: TargetId, span: Span) -> ExprId {
        let unit = self.unit(span);
        let leave = self.push(ExprKind::Break(target, unit), self.intern(TyKind::Never), span);
        self.coerce(leave, self.unit_type())
    }

    fn find_target(&mut self, label: ast::Label<'a>, keyword: &str, span: Span) -> Option<usize> {
        let is_meant = |target: &Target<'a>| {
            label.is_none_or(|label| target.label == Some(label.name))
                && (target.is_loop || (label.is_some() && keyword == "break"))
        };
        // A macro's own label is not its caller's, but it may name one from around its definition.
        let is_own = |target: &Target<'a>| {
            is_meant(target) && label.is_none_or(|label| target.label.is_some_and(|own| own.mark == label.name.mark))
        };
        let found = self.targets.open.iter().rposition(is_own).or_else(|| self.targets.open.iter().rposition(is_meant));
        if found.is_none() {
            self.report(match label {
                Some(label) => {
                    Diagnostic::error(label.span, format!("there is no enclosing loop labelled `{}`", label.name))
                }
                None => Diagnostic::error(span, format!("`{keyword}` outside a loop")),
            });
        }
        found
    }

    pub(super) fn break_expr(&mut self, label: ast::Label<'a>, value: Option<&ast::Expr<'a>>, span: Span) -> ExprId {
        let Some(index) = self.find_target(label, "break", span) else { return self.skip(value, span) };
        self.targets.open[index].is_left = true;
        let value = self.value_or_unit(value, self.targets.open[index].ty, span);
        self.push(ExprKind::Break(self.targets.open[index].id, value), self.intern(TyKind::Never), span)
    }

    pub(super) fn continue_expr(&mut self, label: ast::Label<'a>, span: Span) -> ExprId {
        let Some(index) = self.find_target(label, "continue", span) else { return self.broken(span) };
        self.push(ExprKind::Continue(self.targets.open[index].id), self.intern(TyKind::Never), span)
    }

    pub(super) fn return_expr(&mut self, value: Option<&ast::Expr<'a>>, span: Span) -> ExprId {
        let Some(result) = self.result else {
            return self.fail(Diagnostic::error(span, "`return` outside a function"));
        };
        let value = self.value_or_unit(value, result, span);
        self.push(ExprKind::Return(value), self.intern(TyKind::Never), span)
    }

    fn value_or_unit(&mut self, value: Option<&ast::Expr<'a>>, ty: Ty<'a>, span: Span) -> ExprId {
        self.coerced(value.unwrap_or(&ast::Expr { kind: ast::ExprKind::Tuple(&[]), span }), ty)
    }

    /// `match operand { Some(value) => value, None => return None }`, and likewise for `Result` and `ControlFlow`.
    pub(super) fn question_mark(&mut self, operand: &ast::Expr<'a>, span: Span) -> ExprId {
        let scrutinee = self.infer(operand);
        let ty = self.ty(scrutinee);
        let (Some(ty), result) = (self.known(ty, operand.span), self.result.unwrap_or(self.unit_type())) else {
            return self.broken(span);
        };
        let (option, outcome) = (self.items.library_adt("Option"), self.items.library_adt("Result"));
        // A closure returns the same kind of thing.
        if let TyKind::Adt(id, name, args) = ty.kind()
            && self.inference.is_open(result)
        {
            let args = self.inference.fresh_list(args.len());
            self.inference.unify(result, self.intern(TyKind::Adt(id, name, args)));
        }
        let result = self.inference.shallow(result);
        let (success, payload, errors) = match (ty.kind(), result.kind()) {
            (TyKind::Adt(a, _, &[payload]), TyKind::Adt(b, ..)) if a == option && b == option => (1, payload, None),
            (TyKind::Adt(a, _, &[payload, from]), TyKind::Adt(b, _, &[_, to])) if a == outcome && b == outcome => {
                (0, payload, Some((from, to)))
            }
            (TyKind::Adt(a, _, &[from, payload]), TyKind::Adt(b, _, &[to, _]))
                if a == b && a == self.items.library_adt("ControlFlow") && self.inference.unify(from, to) =>
            {
                (0, payload, Some((from, to)))
            }
            _ if result.flags().has_error => return self.broken(span),
            _ => {
                let error = Diagnostic::error(
                    span,
                    format!(
                        "`?` cannot pass on a `{}` from a function that returns `{}`",
                        self.show(ty),
                        self.show(result)
                    ),
                );
                return self.fail(error.note(
                    "it needs an `Option` in a function that returns one, or a `Result` in a function that returns one",
                ));
            }
        };
        let (mut bound, mut fields) = (Vec::new(), Vec::new());
        if let Some((from, to)) = errors {
            let (local, pattern) = self.capture(from, span);
            let error = self.read(local, span);
            let is_plain = self.inference.resolve(from) == self.inference.resolve(to)
                || matches!(self.inference.shallow(to).kind(), TyKind::Union(_));
            let error = if is_plain {
                self.coerce(error, to)
            } else {
                self.trait_call(("From", "from"), &[to, from], &[error], span)
            };
            bound.push((0, pattern));
            fields.push((0, error));
        }
        let failure =
            self.push(ExprKind::Construct(1 - success, self.arena.alloc_slice_copy(&fields), None), result, span);
        let leave = self.push(ExprKind::Return(failure), self.intern(TyKind::Never), span);
        let leave = self.push(ExprKind::Absurd(leave), payload, span);
        let (local, pattern) = self.capture(payload, span);
        let value = self.read(local, span);
        let arms =
            [self.variant_arm(ty, success, &[(0, pattern)], value), self.variant_arm(ty, 1 - success, &bound, leave)];
        self.push_match(scrutinee, &arms, &[], MatchOrigin::Compiler, payload, span)
    }

    pub(super) fn variant_arm(
        &mut self,
        ty: Ty<'a>,
        variant: usize,
        fields: &[(usize, super::PatternId)],
        body: ExprId,
    ) -> Arm {
        let pattern = self.push_pattern(
            PatternKind::Variant(variant, self.arena.alloc_slice_copy(fields)),
            ty,
            Span::at(self.span(body).start),
        );
        Arm { pattern, guard: None, body }
    }
}
