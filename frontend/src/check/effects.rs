//! Performing operations, and effect arms.

use super::Checker;
use super::coerce::Branches;
use super::matching::{Head, with_bodies};
use crate::diagnostics::counted;
use crate::resolve::{Def, Namespace};
use crate::syntax::ast;
use crate::typed::tree::{Arm, Body, ExprId, ExprKind, Handler, LocalId, MatchOrigin};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FxIndexMap, OperationId, Signature, Span};

/// The arms for one operation, which wait for the type of the whole `match`.
pub(super) struct OpenHandler {
    operation: OperationId,
    arguments: LocalId,
    heads: Vec<Head>,
    span: Span,
}

impl<'a> Checker<'_, 'a> {
    fn operation(&mut self, syntax: ast::Operation<'a>) -> Option<(OperationId, Signature<'a>)> {
        let ast::Operation { interface, name } = syntax;
        let Some(Def::Interface(owner)) = self.items.lookup(self.env.scope, Namespace::Type, interface) else {
            let names: Vec<&str> = self.items.operations.iter().map(|operation| operation.interface.text()).collect();
            self.items.report_missing("the interface", interface, "", names);
            return None;
        };
        let Some(id) = self.items.find_operation(owner, name.name) else {
            let own = self.items.operations.iter().filter(|operation| operation.interface == owner);
            let names: Vec<&str> =
                own.map(|operation| self.items.function(operation.declaration).name.text()).collect();
            self.items.report_missing("the operation", name, &format!(" in the interface `{owner}`"), names);
            return None;
        };
        Some((id, self.items.signature(self.items.operation(id).declaration)))
    }

    pub(super) fn perform(&mut self, syntax: ast::Operation<'a>, args: ast::Exprs<'a>, span: Span) -> ExprId {
        let Some((operation, signature)) = self.operation(syntax) else { return self.skip(args.iter().copied(), span) };
        if args.len() != signature.params.len() {
            let message = format!(
                "`{}` takes {}, not {}",
                syntax.name.name,
                counted(signature.params.len(), "argument"),
                args.len()
            );
            self.report(Diagnostic::error(span, message));
            return self.skip(args.iter().copied(), span);
        }
        let values: Vec<ExprId> = args.iter().zip(signature.params).map(|(arg, &ty)| self.coerced(arg, ty)).collect();
        self.push(ExprKind::Perform(operation, self.arena.alloc_slice_copy(&values)), signature.result, span)
    }

    /// Checks the effect arms, one operation after another, adding their bodies to `branches`.
    pub(super) fn effect_arms(&mut self, arms: &[&ast::Arm<'a>], branches: &mut Branches<'a>) -> Vec<OpenHandler> {
        let mut groups: FxIndexMap<OperationId, (Signature<'a>, Vec<&ast::Arm<'a>>)> = FxIndexMap::default();
        for arm in arms {
            match arm.operation.and_then(|operation| self.operation(operation)) {
                Some((operation, signature)) => groups.entry(operation).or_insert((signature, Vec::new())).1.push(arm),
                None => self.has_errors = true,
            }
        }
        let handlers = groups.into_iter().map(|(operation, (signature, arms))| {
            let (tuple, span) = (self.types.tuple(signature.params), arms[0].pattern.span);
            let arguments = self.temporary(tuple, span);
            let patterns = arms.iter().map(|arm| self.top_pattern(arm.pattern, tuple)).collect();
            let outer = self.resumed.replace(signature.result);
            let (heads, _) = self.arms(&arms, patterns, branches);
            self.resumed = outer;
            OpenHandler { operation, arguments, heads, span }
        });
        handlers.collect()
    }

    pub(super) fn finish_handler(
        &mut self,
        handler: OpenHandler,
        bodies: &mut impl Iterator<Item = ExprId>,
        ty: Ty<'a>,
    ) -> Handler {
        let OpenHandler { operation, arguments, heads, span } = handler;
        let mut arms: Vec<Arm> = with_bodies(heads, bodies).collect();
        arms.iter()
            .for_each(|arm| last_resumes(&self.body, arm.body, &mut |id| self.resumes.retain(|&other| other != id)));
        let decline = self.push(ExprKind::Decline, self.intern(TyKind::Never), span);
        let decline = self.push(ExprKind::Absurd(decline), ty, span);
        arms.push(self.fallback_arm(self.body.locals[arguments].ty, decline));
        let scrutinee = self.read(arguments, span);
        Handler {
            operation,
            arguments,
            dispatch: self.push_match(scrutinee, &arms, &[], MatchOrigin::Partial, ty, span),
        }
    }

    /// Outside an effect arm, `resume` is free to name a function.
    pub(super) fn is_resume(&self, path: ast::Path<'a>) -> bool {
        let is_defined = |ident: ast::Ident<'a>| self.items.lookup(self.env.scope, Namespace::Value, ident).is_some();
        path.as_ident()
            .is_some_and(|ident| ident.name.text() == "resume" && (self.resumed.is_some() || !is_defined(ident)))
    }

    pub(super) fn resume(&mut self, args: ast::Exprs<'a>, span: Span) -> ExprId {
        let (Some(ty), &[value]) = (self.resumed, args) else {
            let problem = if self.resumed.is_none() {
                "is allowed only at the end of an effect arm, and not in a closure there"
            } else {
                "takes one value, such as `()`"
            };
            self.report(Diagnostic::error(span, format!("`resume` {problem}")));
            return self.skip(args.iter().copied(), span);
        };
        let value = self.coerced(value, ty);
        let resume = self.push(ExprKind::Resume(value), self.intern(TyKind::Never), span);
        self.resumes.push(resume);
        resume
    }
}

/// Visits each `resume` that is the last thing that the expression does.
fn last_resumes(body: &Body<'_>, id: ExprId, visit: &mut impl FnMut(ExprId)) {
    match body.exprs[id].kind {
        ExprKind::Resume(_) => visit(id),
        ExprKind::Absurd(inner)
        | ExprKind::Labelled(_, inner)
        | ExprKind::Block(_, Some(inner))
        | ExprKind::Block(&[.., inner], None) => {
            last_resumes(body, inner, visit);
        }
        ExprKind::If(_, then, otherwise) => {
            [then].into_iter().chain(otherwise).for_each(|side| last_resumes(body, side, visit))
        }
        ExprKind::Match(inner) => inner.arms.iter().for_each(|arm| last_resumes(body, arm.body, visit)),
        // `implicit-none` wraps an arm in `Some`.
        ExprKind::Construct(1, &[(0, inner)], None) if body.exprs[inner].span == body.exprs[id].span => {
            last_resumes(body, inner, visit)
        }
        _ => {}
    }
}
