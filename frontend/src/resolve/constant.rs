//! Constants, array lengths and discriminants, each evaluated when it is first needed.

use super::{ConstId, Env, Items, Use};
use crate::syntax::ast;
use crate::typed::{IntType, Ty, Value};

impl<'a> Items<'a> {
    /// A constant's type and, unless it has an error, its value.
    pub(crate) fn constant(&mut self, id: ConstId) -> (Ty<'a>, Option<Value<'a>>) {
        let (syntax, env) = (self.consts[id].syntax, self.consts[id].env);
        let found = self.force(
            syntax.name,
            |items| &mut items.consts[id].value,
            |items| {
                let ty = items.lower_declared(syntax.ty, env, Use::Field);
                (ty, (items.queries.evaluate)(items, syntax.value, env, ty))
            },
        );
        found.unwrap_or((self.error_type(), None))
    }

    pub(crate) fn array_length(&mut self, expr: &ast::Expr<'a>, env: Env<'a>) -> Option<u64> {
        self.integer(expr, env, IntType::Usize)?.try_into().ok()
    }

    /// Without a `#[repr]` Rust demands an `isize`. Any integer is accepted here.
    pub(super) fn discriminant(&mut self, expr: &ast::Expr<'a>, env: Env<'a>, repr: Option<IntType>) -> Option<i128> {
        let is_huge =
            matches!(expr.kind, ast::ExprKind::Literal(ast::Literal::Int(value, _)) if value > i64::MAX.into());
        let usual = repr.unwrap_or(if is_huge { IntType::U64 } else { IntType::Isize });
        let others = [IntType::I64].into_iter().chain(IntType::all());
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
        let value = (self.queries.evaluate)(self, expr, env, self.types.int(ty));
        if let Some(Value::Int(value)) = value { Some(value) } else { None }
    }

    /// Works out every type and constant that the user declared.
    pub(crate) fn complete_declarations(&mut self) {
        self.complete_adts();
        for id in self.aliases.indices() {
            if !crate::source::is_built_in(self.aliases[id].syntax.name.span) {
                self.alias(id);
            }
        }
        for id in self.consts.indices() {
            if !crate::source::is_built_in(self.consts[id].syntax.name.span) {
                self.constant(id);
            }
        }
    }
}
