//! Discriminants, and working out all that the user declared.

use super::{Env, Items};
use crate::source::is_built_in;
use crate::syntax::ast;
use crate::typed::{IntType, Value};

impl<'a> Items<'a> {
    /// Without a `#[repr]` Rust demands an `isize`. Any integer is accepted here.
    pub(super) fn discriminant(&mut self, expr: &ast::Expr<'a>, env: Env<'a>, repr: Option<IntType>) -> Option<i128> {
        let is_huge =
            matches!(expr.kind, ast::ExprKind::Literal(ast::Literal::Int(value, _)) if value > i64::MAX.into());
        let usual = repr.unwrap_or(if is_huge { IntType::U64 } else { IntType::Isize });
        let others = [IntType::I64].into_iter().chain(IntType::all().filter(|ty| !ty.is_wide()));
        let before = self.diagnostics.len();
        self.integer(expr, env, usual).or_else(|| {
            let errors = self.diagnostics.split_off(before);
            let value = others.into_iter().find_map(|ty| self.integer(expr, env, ty));
            self.diagnostics.truncate(before);
            self.diagnostics.extend(errors.into_iter().filter(|_| value.is_none()));
            value
        })
    }

    fn integer(&mut self, expr: &ast::Expr<'a>, env: Env<'a>, ty: IntType) -> Option<i128> {
        let value = self.queries.clone().evaluate(self, expr, env, self.types.int(ty));
        if let Some(Value::Int(value)) = value { Some(value) } else { None }
    }

    /// Works out every type that the user declared, and reads the members of every `impl` and trait.
    pub(crate) fn complete_declarations(&mut self) {
        for id in self.adts.indices() {
            if !self.adts[id].is_library() {
                self.complete_fields(id);
                self.complete_discriminants(id);
            }
        }
        for id in self.aliases.indices() {
            if !is_built_in(self.aliases[id].syntax.name.span) {
                self.alias(id);
            }
        }
        for id in self.impls.indices() {
            if !is_built_in(self.impls[id].syntax.ty.span) {
                self.predicates_of(id);
                self.members(id);
            }
        }
    }
}
