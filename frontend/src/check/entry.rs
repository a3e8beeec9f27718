//! The ways into the checker: function bodies and constant expressions.

use super::coerce::Branches;

use super::{Checker, Expect};
use crate::resolve::{Env, Predicate};
use crate::syntax::ast;
use crate::typed::tree::{Arm, Body, ExprId, ExprKind, LocalId, MatchOrigin, PatternKind, Site};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionId, Items, Signature};

impl<'a> Items<'a> {
    /// The typed code of a function, if it has any, and whether it has errors. Constants are not folded yet.
    pub(crate) fn check_function(&mut self, id: FunctionId) -> Option<(Body<'a>, bool)> {
        let (signature, function) = (self.signature(id), &self.functions[id]);
        let clauses = &*self.arena.alloc_slice_copy(&function.clauses);
        let crate::Function { env, span, .. } = *function;
        let bodies = clauses.iter().map(|clause| match clause.body {
            ast::Body::Code(code) => Some(code),
            ast::Body::Unread(text, span) => self.read(|reader| reader.body(text, span, env.scope)),
            _ => None,
        });
        let bodies: Vec<&ast::Expr<'a>> = bodies.collect::<Option<_>>()?;
        let opaques = clauses.first()?.opaques.len();
        let mut checker = Checker::new(self, env, None);
        checker.assume(signature.predicates);
        checker.hidden = checker.inference.fresh_list(opaques);
        for (index, &hidden) in checker.hidden.iter().enumerate() {
            for predicate in checker.items.opaque_bounds(id, index, hidden) {
                let predicate = if let Predicate::Equals(left, ty) = predicate {
                    Predicate::Equals(left, checker.with_hidden_types(ty))
                } else {
                    predicate
                };
                checker.require(predicate, clauses[0].result.map_or(span, |result| result.span), None);
            }
        }
        let params: Vec<Ty<'a>> = signature.params.iter().map(|&param| checker.normalise(param, span)).collect();
        let own = Signature {
            params: checker.types.list(&params),
            result: checker.normalise(signature.result, span),
            ..signature
        };
        checker.result = Some(own.result).filter(|_| !checker.items.function(id).is_constant());
        let value = match clauses {
            [only] if only.guard.is_none() => checker.plain_function(only, bodies[0], own),
            _ => checker.clauses(clauses, &bodies, own, signature),
        };
        Some(checker.finish(value))
    }

    /// The typed code of a constant expression, and whether it has errors.
    pub(crate) fn check_expression(&mut self, expr: &ast::Expr<'a>, env: Env<'a>, ty: Ty<'a>) -> (Body<'a>, bool) {
        let mut checker = Checker::new(self, Env { function: None, ..env }, None);
        let value = checker.coerced(expr, ty);
        checker.finish(value)
    }
}

impl<'a> Checker<'_, 'a> {
    fn assume(&mut self, predicates: &[Predicate<'a>]) {
        if predicates.is_empty() {
            return;
        }
        self.assumed = self.items.assumptions(predicates);
        self.inference.numeric_params = self.items.numeric_params(self.assumed);
    }

    fn plain_function(
        &mut self,
        function: &ast::Function<'a>,
        code: &ast::Expr<'a>,
        signature: Signature<'a>,
    ) -> ExprId {
        let written: Vec<(&ast::Pattern<'a>, Ty<'a>)> =
            function.params.iter().map(|param| param.pattern).zip(signature.params.iter().copied()).collect();
        let mut statements = Vec::new();
        for pattern in self.bind_all(&written) {
            let super::Pattern { kind, ty, span } = self.body.patterns[pattern];
            if let PatternKind::Binding(local, None, None) = kind {
                self.body.params.push(local);
            } else {
                let local = self.parameter(ty, span);
                let value = self.read(local, span);
                statements.push(self.declare(pattern, value, Site::Parameter));
            }
        }
        let value = self.coerced(code, signature.result);
        self.block(&statements, value, code.span)
    }

    pub(super) fn parameter(&mut self, ty: Ty<'a>, span: crate::Span) -> LocalId {
        let local = self.body.locals.push(super::Local { name: None, ty, mutability: super::Mutability::Shared, span });
        self.body.params.push(local);
        local
    }

    /// Clauses are one `match` on the parameters.
    fn clauses(
        &mut self,
        clauses: &'a [&'a ast::Function<'a>],
        bodies: &[&ast::Expr<'a>],
        signature: Signature<'a>,
        declared: Signature<'a>,
    ) -> ExprId {
        let head = clauses[0].head;
        let mut fields = Vec::new();
        for (index, &ty) in signature.params.iter().enumerate() {
            let local = self.parameter(ty, head);
            fields.push((index, self.read(local, head)));
        }
        let tuple = self.types.tuple(signature.params);
        let scrutinee = match fields[..] {
            [(_, only)] => only,
            _ => self.push(ExprKind::Construct(0, self.arena.alloc_slice_copy(&fields), None), tuple, head),
        };
        let mut branches = Branches::new(Expect::Exactly(signature.result));
        let mut heads = Vec::new();
        for (clause, code) in clauses.iter().zip(bodies) {
            if !self.has_signature(clause, clauses[0], declared) {
                heads.push((self.push_pattern(PatternKind::Error, tuple, clause.head), None));
                let broken = self.broken(code.span);
                self.add_branch(&mut branches, broken);
                continue;
            }
            let patterns: Vec<&ast::Pattern<'a>> = clause.params.iter().map(|param| param.pattern).collect();
            let span =
                patterns.first().zip(patterns.last()).map_or(clause.head, |(first, last)| first.span.to(last.span));
            let all = ast::Pattern { kind: ast::PatternKind::Tuple(self.arena.alloc_slice_copy(&patterns)), span };
            self.scoped(|checker| {
                let ty = checker.ty(scrutinee);
                let pattern = checker.bind(if let [only] = patterns[..] { only } else { &all }, ty);
                heads.push((pattern, clause.guard.map(|guard| checker.condition(guard))));
                checker.branch(&mut branches, code);
            });
        }
        let (bodies, ty) = self.merge(branches);
        let arms: Vec<Arm> = super::matching::with_bodies(heads, &mut bodies.into_iter()).collect();
        let value = self.push_match(scrutinee, &arms, &[], MatchOrigin::Clauses(clauses), ty, head);
        self.coerce(value, signature.result)
    }

    fn has_signature(
        &mut self,
        clause: &ast::Function<'a>,
        first: &ast::Function<'a>,
        signature: Signature<'a>,
    ) -> bool {
        let names = |function: &ast::Function<'a>| {
            function.generics.params.iter().map(|generic| generic.name.name).collect::<Vec<_>>()
        };
        let difference = if names(clause) != names(first) || clause.has_self != first.has_self {
            "they differ in their type parameters or in `self`".to_owned()
        } else {
            let (params, result) = self.items.clause_types(clause, self.env);
            let written = |params: &[Ty<'a>], result: Ty<'a>| {
                let params: Vec<String> = params.iter().map(Ty::to_string).collect();
                let arrow = if result.kind() == TyKind::Tuple(&[]) { String::new() } else { format!(" -> {result}") };
                format!("fn({}){arrow}", params.join(", "))
            };
            if params == signature.params && result == signature.result {
                return true;
            }
            format!("expected `{}`, found `{}`", written(signature.params, signature.result), written(params, result))
        };
        let error =
            Diagnostic::error(clause.head, format!("the clauses of `{}` differ in their signature", clause.name.name));
        self.report(error.label(difference).also(first.head, "the first clause"));
        false
    }
}
