//! What a path means in an expression or a pattern.

use super::{Checker, Expect};
use crate::resolve::{ConstId, Def, Head, MemberItem, Namespace};
use crate::syntax::ast::{self, Segment};
use crate::typed::tree::{ExprId, ExprKind, LocalId};
use crate::typed::{IntType, Ty, TyKind, Value};
use crate::{Diagnostic, FunctionId};

/// A path, resolved.
pub(super) enum Meaning<'a> {
    Local(LocalId),
    /// A function, with the type that it was reached through.
    Function(FunctionId, Option<Ty<'a>>),
    Variant(Ty<'a>, usize),
    Constant(Value<'a>, Ty<'a>),
    Static(Value<'a>, Ty<'a>),
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn path_value(&mut self, path: ast::Path<'a>, expect: Expect<'a>) -> ExprId {
        match self.resolve(path) {
            Some(Meaning::Local(local)) => self.read(local, path.span),
            Some(Meaning::Variant(ty, variant)) => self.construct(ty, variant, None, expect, path.span),
            Some(Meaning::Constant(value, ty) | Meaning::Static(value, ty)) => {
                self.push(ExprKind::Constant(value), ty, path.span)
            }
            Some(Meaning::Function(..)) => {
                self.fail(Diagnostic::error(path.span, "functions as values are not supported").help("call it"))
            }
            None => self.broken(path.span),
        }
    }

    /// `None` means that there is an error, which has been reported.
    pub(super) fn resolve(&mut self, path: ast::Path<'a>) -> Option<Meaning<'a>> {
        let (last, before) = path.segments.split_last()?;
        if before.is_empty() {
            return self.resolve_name(last);
        }
        let owner = match self.qualifier(before)? {
            Ok(ty) => ty,
            Err(module) => {
                if let Some(def) = self.items.lookup_in(module, Namespace::Value, last.ident) {
                    return self.meaning(def, last);
                }
                // `f64::MAX` after `use std::f64`.
                let through = &before[before.len() - 1];
                if IntType::named(through.ident.name.text()).is_none()
                    && !matches!(through.ident.name.text(), "f32" | "f64" | "char")
                {
                    self.items.report_missing_in(module, last.ident);
                    return None;
                }
                self.items.type_of(module, through, self.env, None)
            }
        };
        self.associated(owner, last)
    }

    fn resolve_name(&mut self, segment: &Segment<'a>) -> Option<Meaning<'a>> {
        let ident = segment.ident;
        if let Some(&local) = self.variables.visible.get(&ident.name) {
            return Some(Meaning::Local(local));
        }
        if let Some(def) = self.items.lookup(self.env.scope, Namespace::Value, ident) {
            return self.meaning(def, segment);
        }
        if ident.name.text() == "Self" || self.items.lookup(self.env.scope, Namespace::Type, ident).is_some() {
            let path = ast::Path { segments: self.arena.alloc([*segment]), span: ident.span };
            return self.struct_path(path).map(|(ty, variant)| Meaning::Variant(ty, variant));
        }
        let items = self.items.names_in(self.env.scope, Namespace::Value).map(|entry| entry.0);
        let names: Vec<&str> =
            self.variables.visible.keys().map(|name| name.text()).chain(items).take(self.items.patience()).collect();
        match self.enum_with_variant(ident.name) {
            Some(owner) => {
                let error = Diagnostic::error(ident.span, format!("cannot find `{}`", ident.name));
                self.report(error.suggest(
                    format!("it is a variant of `{owner}`"),
                    ident.span,
                    format!("{owner}::{}", ident.name),
                ));
            }
            None => self.items.report_missing("the name", ident, "", names),
        }
        None
    }

    fn enum_with_variant(&self, name: crate::Name<'a>) -> Option<&'a str> {
        let has_it = |def: &Def<'a>| matches!(def, Def::Adt(id) if self.items.adt(*id).variant_named(name).is_some());
        self.items.names_in(self.env.scope, Namespace::Type).filter(|entry| has_it(&entry.1)).map(|entry| entry.0).min()
    }

    /// The type, or else the module, that the start of a path names.
    fn qualifier(&mut self, segments: &[Segment<'a>]) -> Option<Result<Ty<'a>, Def<'a>>> {
        let first = segments[0].ident.name;
        let is_local_type =
            first.text() == "Self" || self.env.generics.iter().any(|generic| generic.name.name == first);
        let ty = if is_local_type {
            self.items.lower_path(segments, self.env, Some(&mut self.inference))
        } else {
            match self.items.resolve_path(segments, self.env.scope, Namespace::Type)? {
                module @ Def::Module(_) => return Some(Err(module)),
                Def::Trait => self.inference.fresh(),
                def => self.items.type_of(def, &segments[segments.len() - 1], self.env, Some(&mut self.inference)),
            }
        };
        (ty.kind() != TyKind::Error).then_some(Ok(ty))
    }

    fn meaning(&mut self, def: Def<'a>, segment: &Segment<'a>) -> Option<Meaning<'a>> {
        match def {
            Def::Function(id) => Some(Meaning::Function(id, None)),
            Def::Const(id) => self.constant(id, None),
            Def::Variant(adt, variant) => {
                let ty = self.items.type_of(Def::Adt(adt), segment, self.env, Some(&mut self.inference));
                (ty.kind() != TyKind::Error).then_some(Meaning::Variant(ty, variant))
            }
            _ => None,
        }
    }

    fn constant(&mut self, id: ConstId, owner: Option<Ty<'a>>) -> Option<Meaning<'a>> {
        let ((ty, value), env) = (self.items.constant(id), self.items.consts[id].env);
        let args = self.instantiate(env, owner);
        let meaning = if self.items.consts[id].syntax.is_static { Meaning::Static } else { Meaning::Constant };
        Some(meaning(value?, self.types.substitute(ty, &args)))
    }

    /// `Type::name`.
    fn associated(&mut self, owner: Ty<'a>, segment: &Segment<'a>) -> Option<Meaning<'a>> {
        let ident = segment.ident;
        match (owner.kind(), ident.name.text()) {
            (TyKind::Adt(id, ..), _) if let Some(variant) = self.items.adt(id).variant_named(ident.name) => {
                if !segment.args.is_empty() {
                    let written = self.items.type_of(Def::Adt(id), segment, self.env, Some(&mut self.inference));
                    self.inference.unify(owner, written);
                }
                return Some(Meaning::Variant(owner, variant));
            }
            (TyKind::Int(ty), "MIN") => return Some(Meaning::Constant(Value::Int(ty.bounds().lo), owner)),
            (TyKind::Int(ty), "MAX") => return Some(Meaning::Constant(Value::Int(ty.bounds().hi), owner)),
            (TyKind::Int(ty), "BITS") => {
                return Some(Meaning::Constant(Value::Int(ty.bits().into()), self.types.int(IntType::U32)));
            }
            _ => {}
        }
        let member = self.own_member(owner, ident).or_else(|| self.universal_member(ident));
        match member.map(|member| member.item) {
            Some(MemberItem::Function(id)) => Some(Meaning::Function(id, Some(owner))),
            Some(MemberItem::Const(id)) => self.constant(id, Some(owner)),
            None => {
                let variants =
                    if let TyKind::Adt(id, ..) = owner.kind() { &self.items.adt(id).variants[..] } else { &[] };
                let names: Vec<&str> = variants
                    .iter()
                    .map(|variant| variant.name.text())
                    .chain(self.items.member_names(Head::of(owner)))
                    .collect();
                let is_variant = variants.len() > 1 && ident.name.text().starts_with(char::is_uppercase);
                let place = format!(" in `{}`", self.show(owner));
                self.items.report_missing(if is_variant { "the variant" } else { "the item" }, ident, &place, names);
                None
            }
        }
    }

    /// The struct or variant that `Path { … }` names.
    pub(super) fn struct_path(&mut self, path: ast::Path<'a>) -> Option<(Ty<'a>, usize)> {
        let (last, before) = path.segments.split_last()?;
        let found = match self.items.lookup(self.env.scope, Namespace::Type, last.ident).or(self.items.lookup(
            self.env.scope,
            Namespace::Value,
            last.ident,
        )) {
            Some(def @ Def::Variant(..)) if before.is_empty() => self.meaning(def, last)?,
            None if before.is_empty()
                && last.ident.name.text() != "Self"
                && self.enum_with_variant(last.ident.name).is_some() =>
            {
                self.resolve_name(last)?
            }
            _ if !before.is_empty()
                && let Ok(owner) = self.qualifier(before)? =>
            {
                self.associated(owner, last)?
            }
            _ => match self.qualifier(path.segments)? {
                Ok(ty) if matches!(ty.kind(), TyKind::Adt(id, ..) if !self.items.adt(id).is_enum) => {
                    Meaning::Variant(ty, 0)
                }
                _ => Meaning::Constant(Value::UNIT, self.unit_type()),
            },
        };
        if let Meaning::Variant(ty, variant) = found {
            return Some((ty, variant));
        }
        self.report(Diagnostic::error(path.span, format!("`{}` is not a struct or a variant", last.ident.name)));
        None
    }
}
