//! Building tuples, arrays, vectors, structs and variants.

use super::coerce::Branches;
use super::{Checker, Expect};
use crate::diagnostics::{counted, listing};
use crate::source::is_built_in;
use crate::syntax::ast::{self, Container};
use crate::typed::tree::{ExprId, ExprKind};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, Span, VariantStyle};

/// A field of a particular type, as the user sees it.
#[derive(Clone, Copy)]
pub(super) struct FieldType<'a> {
    pub(super) declared: Ty<'a>,
    /// The hidden box that it is stored in, if any.
    pub(super) boxed: Option<Ty<'a>>,
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn tuple(&mut self, fields: ast::Exprs<'a>, expect: Expect<'a>, span: Span) -> ExprId {
        let wanted =
            self.expected(expect).filter(|ty| matches!(ty.kind(), TyKind::Tuple(all) if all.len() == fields.len()));
        let mut values = Vec::with_capacity(fields.len());
        for (index, field) in fields.iter().enumerate() {
            let value = match (wanted.map(|tuple| tuple.children()[index]), expect) {
                (Some(ty), Expect::Exactly(_)) => self.coerced(field, ty),
                (Some(ty), _) => {
                    let value = self.check(field, Expect::Hint(ty));
                    self.try_coerce(value, ty).unwrap_or(value)
                }
                (None, _) => self.infer(field),
            };
            values.push((index, value));
        }
        let types: Vec<Ty<'a>> = values.iter().map(|value| self.ty(value.1)).collect();
        self.push(ExprKind::Construct(0, self.arena.alloc_slice_copy(&values), None), self.types.tuple(&types), span)
    }

    fn elements(&mut self, elements: &[&ast::Expr<'a>], expect: Expect<'a>) -> (Vec<ExprId>, Ty<'a>) {
        let wanted = self.expected(expect).and_then(Ty::element);
        let mut branches = Branches::new(match (wanted, expect) {
            (Some(ty), Expect::Exactly(_)) => Expect::Exactly(ty),
            (Some(ty), _) => Expect::Hint(ty),
            (None, _) => Expect::Anything,
        });
        elements.iter().for_each(|element| self.branch(&mut branches, element));
        let (values, ty) = self.merge(branches);
        if ty.kind() != TyKind::Never {
            return (values, ty);
        }
        let ty = wanted.unwrap_or_else(|| self.inference.fresh());
        (values.into_iter().map(|value| self.coerce(value, ty)).collect(), ty)
    }

    pub(super) fn sequence(
        &mut self,
        container: Container,
        elements: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let (values, element) = self.elements(elements, expect);
        let ty = if container == Container::Vec {
            self.intern(TyKind::Vec(element))
        } else {
            self.types.array(element, values.len() as u64)
        };
        self.push(ExprKind::Sequence(self.arena.alloc_slice_copy(&values)), ty, span)
    }

    pub(super) fn repeat(
        &mut self,
        container: Container,
        element: &ast::Expr<'a>,
        count: &ast::Expr<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let (values, element) = self.elements(&[element], expect);
        if container == Container::Vec {
            let count = self.coerced(count, self.usize_type());
            return self.library_call("repeat_in_vector", &[element], &[values[0], count], span);
        }
        let length = self.items.lower_constant(count, self.usize_type(), self.env, Some(&mut self.inference));
        self.library_call("repeat_in_array", &[element, length], &values, span)
    }

    pub(super) fn field_types(&mut self, ty: Ty<'a>, variant: usize) -> Vec<FieldType<'a>> {
        let TyKind::Adt(id, _, args) = ty.kind() else {
            return ty.children().iter().map(|&declared| FieldType { declared, boxed: None }).collect();
        };
        self.items.complete_fields(id);
        let adt = self.items.adt(id);
        // The fields are missing if one of their own types asked for this.
        let fields: Vec<_> = (0..adt.syntax.variants[variant].fields.len())
            .map(|index| adt.variants[variant].fields.get(index).copied())
            .collect();
        let span = self.body.exprs.last().map(|last| last.span).unwrap_or_default();
        let field = |field: Option<crate::Field<'a>>| {
            let stored = self.normalise(
                field.map_or(self.intern(TyKind::Error), |field| self.types.substitute(field.ty, args)),
                span,
            );
            let boxed = field.filter(|field| field.is_indirect).map(|_| stored);
            FieldType { declared: boxed.and_then(Ty::target).unwrap_or(stored), boxed }
        };
        fields.into_iter().map(field).collect()
    }

    /// The fields that the code at `span` can name.
    pub(super) fn field_names(
        &self,
        ty: Ty<'a>,
        variant: usize,
        span: Span,
    ) -> impl Iterator<Item = (usize, crate::Name<'a>)> + use<'a> {
        let (fields, is_open) = match ty.kind() {
            TyKind::Adt(id, ..) => (
                self.items.adt(id).syntax.variants[variant].fields,
                is_built_in(span) || !is_built_in(self.items.adt(id).span),
            ),
            _ => (&[][..], true),
        };
        fields
            .iter()
            .enumerate()
            .filter(move |(_, field)| field.is_public || is_open)
            .map(|(index, field)| (index, field.name.name))
    }

    /// The index of each named field, or `None` after an error. Unless `may_omit`, all must be named.
    pub(super) fn field_indices(
        &mut self,
        ty: Ty<'a>,
        variant: usize,
        given: &[ast::Ident<'a>],
        may_omit: bool,
        path: ast::Path<'a>,
    ) -> Option<Vec<usize>> {
        let (owner, count) = (path.last().ident.name, self.field_types(ty, variant).len());
        let mut unused: crate::FxIndexMap<crate::Name<'a>, Option<usize>> =
            self.field_names(ty, variant, path.span).map(|(index, name)| (name, Some(index))).collect();
        let indices: Vec<Option<usize>> =
            given.iter().map(|ident| unused.get_mut(&ident.name).and_then(Option::take)).collect();
        let missing: Vec<&str> = unused.iter().filter(|entry| entry.1.is_some()).map(|entry| entry.0.text()).collect();
        for (ident, _) in given.iter().zip(&indices).filter(|pair| pair.1.is_none()) {
            self.report(if unused.contains_key(&ident.name) {
                Diagnostic::error(ident.span, format!("the field `{}` is given twice", ident.name))
            } else {
                let error = Diagnostic::error(ident.span, format!("`{owner}` has no field `{}`", ident.name));
                error.suggest_similar(ident.span, ident.name.text(), missing.iter().copied())
            });
        }
        if !may_omit && given.len() < count && !indices.contains(&None) {
            let message = match missing.len() {
                0 => format!("`{owner}` has private fields"),
                total => format!("`{owner}` lacks {}: {}", counted(total, "field"), listing(&missing, total)),
            };
            self.report(Diagnostic::error(path.span, message).help("name every field, or end with `..`"));
            return None;
        }
        indices.into_iter().collect()
    }

    fn field_value(&mut self, value: &ast::Expr<'a>, field: FieldType<'a>) -> ExprId {
        let value = self.coerced(value, field.declared);
        self.stored(value, field)
    }

    pub(super) fn stored(&mut self, value: ExprId, field: FieldType<'a>) -> ExprId {
        field.boxed.map_or(value, |boxed| self.push(ExprKind::Box(value), boxed, self.span(value)))
    }

    /// Lets the expected type decide the type arguments, where no conversion could come between the two.
    pub(super) fn anticipate(&mut self, ty: Ty<'a>, expect: Expect<'a>) {
        let is_rigid = matches!(ty.kind(), TyKind::Adt(..) | TyKind::Box(_) | TyKind::Tuple(_));
        let wanted = match expect {
            Expect::Exactly(wanted) if is_rigid || matches!(ty.kind(), TyKind::Vec(_)) => wanted,
            // The hint for a vector may be what it is compared with, which can have other elements.
            Expect::Hint(wanted) if is_rigid && self.inference.could_unify(ty, wanted) => wanted,
            _ => return,
        };
        if !self.has_unsized_tail(wanted) {
            self.inference.unify(ty, wanted);
        }
    }

    pub(super) fn struct_literal(
        &mut self,
        path: ast::Path<'a>,
        given: &[(ast::Ident<'a>, &ast::Expr<'a>)],
        base: Option<&ast::Expr<'a>>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let Some((ty, variant)) = self.struct_path(path) else {
            return self.skip(given.iter().map(|field| field.1), span);
        };
        self.anticipate(ty, expect);
        let names: Vec<ast::Ident<'a>> = given.iter().map(|field| field.0).collect();
        let Some(indices) = self.field_indices(ty, variant, &names, base.is_some(), path) else {
            return self.skip(given.iter().map(|field| field.1), span);
        };
        let types = self.field_types(ty, variant);
        let fields: Vec<(usize, ExprId)> =
            given.iter().zip(indices).map(|(field, index)| (index, self.field_value(field.1, types[index]))).collect();
        if let (Some(base), TyKind::Adt(id, ..)) = (base, ty.kind())
            && self.items.adt(id).is_enum
        {
            return self.fail(Diagnostic::error(base.span, "only a struct can take its other fields from `..`"));
        }
        if let Some(base) = base.filter(|_| self.field_names(ty, variant, span).count() < types.len()) {
            return self.fail(Diagnostic::error(base.span, "a struct with private fields cannot take them from `..`"));
        }
        let base = base.map(|base| self.coerced(base, ty));
        self.push(ExprKind::Construct(variant, self.arena.alloc_slice_copy(&fields), base), ty, span)
    }

    /// `Variant` or `Variant(…)`.
    pub(super) fn construct(
        &mut self,
        ty: Ty<'a>,
        variant: usize,
        args: Option<ast::Exprs<'a>>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let style = if args.is_some() { VariantStyle::Tuple } else { VariantStyle::Unit };
        let (args, types) = (args.unwrap_or_default(), self.field_types(ty, variant));
        if !self.require_style(ty, variant, style, Some(args.len()), span) {
            return self.skip(args.iter().copied(), span);
        }
        self.anticipate(ty, expect);
        let fields: Vec<(usize, ExprId)> =
            args.iter().zip(types).map(|(arg, field)| self.field_value(arg, field)).enumerate().collect();
        self.push(ExprKind::Construct(variant, self.arena.alloc_slice_copy(&fields), None), ty, span)
    }

    /// Whether a variant is written with the brackets, and the number of fields, that it was declared with.
    pub(super) fn require_style(
        &mut self,
        ty: Ty<'a>,
        variant: usize,
        written: VariantStyle,
        count: Option<usize>,
        span: Span,
    ) -> bool {
        let TyKind::Adt(id, ..) = ty.kind() else { return false };
        let ast::Variant { name: ast::Ident { name, span: declared }, style, fields, .. } =
            self.items.adt(id).syntax.variants[variant];
        let message = match (style, count) {
            (_, Some(count)) if style == written && count != fields.len() => {
                format!("`{name}` has {}, not {count}", counted(fields.len(), "field"))
            }
            _ if style == written && self.field_names(ty, variant, span).count() < fields.len() => {
                format!("`{name}` has private fields")
            }
            _ if style == written => return true,
            (VariantStyle::Unit, _) => format!("`{name}` has no fields, so it is written without brackets"),
            (VariantStyle::Tuple, _) => {
                format!("`{name}` has {}, so it is written `{name}(…)`", counted(fields.len(), "field"))
            }
            (VariantStyle::Named, _) => format!("`{name}` has named fields, so it is written `{name} {{ … }}`"),
        };
        self.report(Diagnostic::error(span, message).also(declared, "declared here"));
        false
    }

    /// Checks the parts of an expression that is itself wrong, for errors of their own.
    pub(super) fn skip<'e>(&mut self, parts: impl IntoIterator<Item = &'e ast::Expr<'a>>, span: Span) -> ExprId
    where
        'a: 'e,
    {
        for part in parts {
            self.coerced(part, self.intern(TyKind::Error));
        }
        self.broken(span)
    }
}
