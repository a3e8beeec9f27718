//! Structs and enums: their fields and discriminants.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{AdtId, Env, Items, Lazy};
use crate::source::is_built_in;
use crate::syntax::ast::{self, ScopeId, VariantStyle};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, Name, Span, limits};

/// A struct, which has one variant, or an enum.
pub struct Adt<'a> {
    /// Its name.
    pub name: Name<'a>,
    /// Where its name is.
    pub span: Span,
    /// Whether it is an enum.
    pub is_enum: bool,
    /// Its variants.
    pub variants: Vec<Variant<'a>>,
    pub(crate) syntax: &'a ast::Adt<'a>,
    pub(super) scope: ScopeId,
    by_name: FxHashMap<Name<'a>, usize>,
    fields: Lazy<()>,
    discriminants: Lazy<()>,
    /// While the discriminants are being worked out, how many have been.
    settled: usize,
}

/// A variant of an enum, or the body of a struct.
pub struct Variant<'a> {
    /// Its name.
    pub name: Name<'a>,
    /// How its fields are written.
    pub style: VariantStyle,
    /// Its fields.
    pub fields: Vec<Field<'a>>,
    /// What `as` gives, and what orders it.
    pub discriminant: i128,
    /// Whether it is marked `#[default]`.
    pub is_default: bool,
    pub(crate) span: Span,
}

/// A field.
#[derive(Clone, Copy)]
pub struct Field<'a> {
    /// Its name, or its number.
    pub name: Name<'a>,
    /// The type that it is stored as.
    pub ty: Ty<'a>,
    /// Whether that is a box around the declared type. A `&T` is stored as a `T`, so a type that refers to
    /// itself needs one.
    pub is_indirect: bool,
}

/// A field on the way from a type to a part of it.
#[derive(Clone, Copy)]
struct Link<'a> {
    owner: Ty<'a>,
    field: (AdtId, usize, usize),
    /// Whether the way goes on through a `&`.
    is_shared: bool,
}

impl<'a> Adt<'a> {
    /// Whether it is the library's, and neither the program's nor the host's.
    pub fn is_library(&self) -> bool {
        is_built_in(self.span) && self.scope != super::scope::USER
    }

    pub(super) fn new(syntax: &'a ast::Adt<'a>, scope: ScopeId, diagnostics: &mut Vec<Diagnostic>) -> Self {
        let mut by_name = FxHashMap::default();
        let mut duplicate = |ident: ast::Ident<'a>| {
            diagnostics.push(Diagnostic::error(ident.span, format!("`{}` is declared more than once", ident.name)))
        };
        let mut variants = Vec::with_capacity(syntax.variants.len());
        for (index, variant) in syntax.variants.iter().enumerate() {
            if syntax.is_enum && *by_name.entry(variant.name.name).or_insert(index) != index {
                duplicate(variant.name);
            }
            let mut seen = FxHashSet::default();
            variant.fields.iter().filter(|field| !seen.insert(field.name.name)).for_each(|field| duplicate(field.name));
            let ast::Variant { name: ast::Ident { name, span }, style, is_default, .. } = *variant;
            variants.push(Variant { name, style, fields: Vec::new(), discriminant: index as i128, is_default, span });
        }
        let ast::Ident { name, span } = syntax.name;
        Self {
            name,
            span,
            is_enum: syntax.is_enum,
            variants,
            syntax,
            scope,
            by_name,
            fields: Lazy::Waiting,
            discriminants: Lazy::Waiting,
            settled: 0,
        }
    }

    pub(crate) fn variant_named(&self, name: Name<'a>) -> Option<usize> {
        self.by_name.get(&name).copied()
    }

    /// A variant's discriminant, unless that is still being worked out.
    pub(crate) fn discriminant(&self, variant: usize) -> Option<i128> {
        (!matches!(self.discriminants, Lazy::InProgress) || variant < self.settled)
            .then_some(self.variants[variant].discriminant)
    }

    /// Whether it is an enum without fields, which `as` can turn into an integer.
    pub(crate) fn is_fieldless(&self) -> bool {
        self.is_enum && self.syntax.variants.iter().all(|variant| variant.fields.is_empty())
    }
}

impl<'a> Items<'a> {
    /// A struct or enum with its own parameters as arguments.
    fn generic_type(&self, id: AdtId) -> Ty<'a> {
        self.types.intern(TyKind::Adt(id, self.adts[id].name, self.identity(self.adts[id].syntax.generics)))
    }

    pub(crate) fn complete_fields(&mut self, id: AdtId) {
        if !matches!(self.adts[id].fields, Lazy::Done(())) {
            self.lower_fields(id);
            self.break_cycles(self.generic_type(id), &mut Vec::new());
        }
    }

    fn lower_fields(&mut self, id: AdtId) {
        let syntax = self.adts[id].syntax;
        self.force(
            syntax.name,
            |items| &mut items.adts[id].fields,
            |items| {
                let env = Env {
                    generics: syntax.generics,
                    self_ty: Some(items.generic_type(id)),
                    ..Env::of(items.adts[id].scope)
                };
                for (index, variant) in syntax.variants.iter().enumerate() {
                    let field = |field: &ast::Field<'a>| {
                        let ty = items.lower_declared(field.ty, env);
                        Field { name: field.name.name, ty, is_indirect: false }
                    };
                    items.adts[id].variants[index].fields = variant.fields.iter().map(field).collect();
                }
            },
        );
    }

    /// Looks for a way from a type to itself that passes no box or vector. If there is a `&` on the way, that
    /// field gets a hidden box; otherwise the type would be infinite.
    fn break_cycles(&mut self, ty: Ty<'a>, way: &mut Vec<Link<'a>>) {
        let TyKind::Adt(id, name, args) = ty.kind() else {
            if matches!(ty.kind(), TyKind::Tuple(_) | TyKind::Union(_) | TyKind::Array(..) | TyKind::Ref(_)) {
                let before = way.last().copied();
                if let (Some(link), TyKind::Ref(_)) = (way.last_mut(), ty.kind()) {
                    link.is_shared = true;
                }
                ty.children().iter().for_each(|&child| self.break_cycles(child, way));
                way.pop();
                way.extend(before);
            }
            return;
        };
        let is_endless = way.len() > limits::NESTING || ty.is_too_large();
        if let Some(start) = way.iter().position(|link| link.owner == ty).or(is_endless.then_some(0)) {
            let mut own = way[start..].iter().filter(|link| !self.adts[link.field.0].is_library());
            let shared = way[start..].iter().rposition(|link| link.is_shared).filter(|_| !is_endless);
            let culprit =
                shared.and_then(|last| way[..=start + last].iter().rfind(|link| !self.adts[link.field.0].is_library()));
            let Some(&Link { field: (adt, variant, index), .. }) = culprit.or(own.next()) else { return };
            let field = self.adts[adt].variants[variant].fields[index];
            if shared.is_some() && !field.is_indirect {
                let ty = self.types.intern(TyKind::Box(field.ty));
                self.adts[adt].variants[variant].fields[index] = Field { ty, is_indirect: true, ..field };
            } else if shared.is_none() && !field.ty.flags().has_error {
                let problem = if is_endless {
                    "nests other types too deeply, or without end"
                } else {
                    "contains itself, so it has infinite size"
                };
                let error = Diagnostic::error(
                    self.adts[adt].span,
                    format!("the recursive type `{}` {problem}", if is_endless { name } else { self.adts[adt].name }),
                );
                self.report(
                    error.also(self.adts[adt].syntax.variants[variant].fields[index].ty.span, "put this in a `Box`"),
                );
                self.adts[adt].variants[variant].fields[index].ty = self.error_type();
            }
            return;
        }
        if matches!(self.adts[id].fields, Lazy::InProgress) || self.finite.contains(&ty) {
            return;
        }
        self.lower_fields(id);
        for variant in 0..self.adts[id].variants.len() {
            for index in 0..self.adts[id].variants[variant].fields.len() {
                way.push(Link { owner: ty, field: (id, variant, index), is_shared: false });
                self.break_cycles(self.types.substitute(self.adts[id].variants[variant].fields[index].ty, args), way);
                way.pop();
            }
        }
        self.finite.insert(ty);
    }

    pub(crate) fn complete_discriminants(&mut self, id: AdtId) {
        let (syntax, env) = (self.adts[id].syntax, Env::of(self.adts[id].scope));
        if !matches!(self.adts[id].discriminants, Lazy::Waiting)
            || syntax.variants.iter().all(|variant| variant.discriminant.is_none())
        {
            return;
        }
        self.force(
            syntax.name,
            |items| &mut items.adts[id].discriminants,
            |items| {
                let (mut next, mut seen) = (0, FxHashSet::default());
                for (index, variant) in syntax.variants.iter().enumerate() {
                    let value =
                        variant.discriminant.map_or(Some(next), |expr| items.discriminant(expr, env, syntax.repr));
                    if let Some(value) = value.filter(|&value| !seen.insert(value)) {
                        items.report(Diagnostic::error(
                            variant.name.span,
                            format!("the discriminant `{value}` is given to more than one variant"),
                        ));
                    }
                    items.adts[id].variants[index].discriminant = value.unwrap_or(next);
                    (next, items.adts[id].settled) = (value.unwrap_or(next).wrapping_add(1), index + 1);
                }
            },
        );
    }

    /// Whether any fields make a valid value. The library trusts its private ones, so they must not be made up.
    pub fn is_plain_data(&self, id: AdtId) -> bool {
        !self.adts[id].is_library()
            || self.adts[id].syntax.variants.iter().flat_map(|variant| variant.fields).all(|field| field.is_public)
    }
}
