//! The ways into the checker: function bodies and constant expressions.

use super::coerce::Branches;
use super::fold::{Reach, fold};
use super::{Checker, Expect};
use crate::resolve::Env;
use crate::source::is_built_in;
use crate::syntax::{ast, parse_body};
use crate::typed::tree::{Arm, Body, ExprId, ExprKind, LocalId, MatchOrigin, PatternKind, Site};
use crate::typed::{Ty, TyKind, Value};
use crate::{Diagnostic, FunctionId, Items, Signature};

impl<'a> Items<'a> {
    /// The typed code of a function, if it has any, and whether it has errors. Constants are not folded yet.
    pub(crate) fn check_function(&mut self, id: FunctionId) -> Option<(Body<'a>, bool)> {
        let (signature, function) = (self.signature(id), &self.functions[id]);
        let (clauses, env, span) = (&*self.arena.alloc_slice_copy(&function.clauses), function.env, function.span);
        let bodies = clauses.iter().map(|clause| match clause.body {
            ast::Body::Code(code) => Some(code),
            ast::Body::Unread(text, span) => parse_body(self.arena, &mut self.names, (text, span), env.scope)
                .map_err(|errors| self.diagnostics.extend(errors))
                .ok(),
            _ => None,
        });
        let bodies: Vec<&ast::Expr<'a>> = bodies.collect::<Option<_>>()?;
        let mut checker = Checker::new(self, env, Some(signature.result));
        checker.pending.bounds = signature.bounds;
        if is_built_in(span) {
            checker.inference.allow_numeric_params();
        }
        let value = match clauses {
            [only] if only.guard.is_none() => checker.plain_function(only, bodies[0], signature),
            _ => checker.clauses(clauses, &bodies, signature),
        };
        Some(checker.finish(value))
    }

    pub(crate) fn evaluate(&mut self, expr: &ast::Expr<'a>, env: Env<'a>, ty: Ty<'a>) -> Option<Value<'a>> {
        let mut checker = Checker::new(self, env, None);
        let value = checker.coerced(expr, ty);
        let (mut body, false) = checker.finish(value) else { return None };
        fold(self, &mut body, Reach::Everything);
        let mut at = body.root();
        loop {
            let kind = body.exprs[at].kind;
            if let ExprKind::Constant(value) = kind {
                return Some(value);
            }
            match kind.children().into_iter().find(|&child| !matches!(body.exprs[child].kind, ExprKind::Constant(_))) {
                Some(child) if !matches!(kind, ExprKind::Match(_) | ExprKind::Loop(..)) => at = child,
                _ => break,
            }
        }
        let problem = match body.exprs[at].kind {
            ExprKind::Binary(..) | ExprKind::Unary(..) => "this overflows or divides by zero",
            ExprKind::Index(..) => "this index is out of bounds",
            ExprKind::Call(..) => "calls in constants, `const fn` included, are not supported",
            _ => "this is not supported in a constant",
        };
        self.report(Diagnostic::error(body.exprs[at].span, "cannot evaluate this constant expression").label(problem));
        None
    }
}

impl<'a> Checker<'_, 'a> {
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

    fn parameter(&mut self, ty: Ty<'a>, span: crate::Span) -> LocalId {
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
            if !self.has_signature(clause, clauses[0], signature) {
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
            function.generics.iter().map(|generic| generic.name.name).collect::<Vec<_>>()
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
