//! The ways into the checker: function bodies, constants, array lengths and discriminants.

use std::rc::Rc;

use super::super::fold::{Reach, fold};
use super::super::tree::{Arm, Body, ExprId, ExprKind, LocalId, MatchOrigin, PatternKind, Site};
use super::super::{IntType, Ty, TyKind, Value};
use super::coerce::Branches;
use super::{Checker, Expect};
use crate::resolve::{ConstId, Env, Use};
use crate::syntax::{ast, is_built_in, parse_body};
use crate::{Diagnostic, FunctionId, Program, Signature, flow, matches};

impl<'a> Program<'a> {
    /// The typed code of a function, if it has any.
    pub fn body(&mut self, id: FunctionId) -> Option<Rc<Body<'a>>> {
        if self.functions[id].body.is_none() {
            self.functions[id].body = self.check_function(id).map(Rc::new);
        }
        self.functions[id].body.clone()
    }

    fn check_function(&mut self, id: FunctionId) -> Option<Body<'a>> {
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
        let (mut body, has_errors) = checker.finish(value);
        if !is_built_in(span) {
            if !has_errors {
                flow::check(self, &body);
            }
            matches::check(self, &body);
        }
        if !has_errors {
            fold(self, &mut body, Reach::Literals);
        }
        Some(body)
    }

    /// A constant's type and, unless it has an error, its value.
    pub(crate) fn constant(&mut self, id: ConstId) -> (Ty<'a>, Option<Value<'a>>) {
        let (syntax, env) = (self.consts[id].syntax, self.consts[id].env);
        let found = self.force(
            syntax.name,
            |program| &mut program.consts[id].value,
            |program| {
                let ty = program.lower_declared(syntax.ty, env, Use::Field);
                (ty, program.evaluate(syntax.value, env, |_| ty))
            },
        );
        found.unwrap_or((self.error_type(), None))
    }

    pub(crate) fn array_length(&mut self, expr: &ast::Expr<'a>, env: Env<'a>) -> Option<u64> {
        let length = self.evaluate(expr, env, |checker| checker.usize_type());
        if let Some(Value::Int(length)) = length { length.try_into().ok() } else { None }
    }

    /// `#[repr]` is ignored, so a discriminant may have any integer type.
    pub(crate) fn discriminant(&mut self, expr: &ast::Expr<'a>, env: Env<'a>) -> Option<i128> {
        let value = self.evaluate(expr, env, |checker| {
            let ty = checker.inference.fresh_of(crate::types::Sort::Integer);
            let is_huge =
                matches!(expr.kind, ast::ExprKind::Literal(ast::Literal::Int(value, _)) if value > i64::MAX.into());
            checker.pending.fallback = Some((ty, checker.types.int(if is_huge { IntType::U64 } else { IntType::I64 })));
            ty
        });
        if let Some(Value::Int(value)) = value { Some(value) } else { None }
    }

    fn evaluate(
        &mut self,
        expr: &ast::Expr<'a>,
        env: Env<'a>,
        ty: impl FnOnce(&mut Checker<'_, 'a>) -> Ty<'a>,
    ) -> Option<Value<'a>> {
        let mut checker = Checker::new(self, env, None);
        let ty = ty(&mut checker);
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
            let (params, result) = self.program.clause_types(clause, self.env);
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
