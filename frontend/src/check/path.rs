//! What a path means in an expression or a pattern.

use super::call::Callee;
use super::method::Rank;
use super::{Checker, Expect};
use crate::resolve::{Bound, Def, Member, Namespace};
use crate::syntax::ast::{self, Form, GenericKind, Segment};
use crate::traits::{Strictness, Target};
use crate::typed::tree::{ExprId, ExprKind, LocalId};
use crate::typed::{IntType, Ty, TyKind, Value};
use crate::{Diagnostic, Span, VariantStyle};

/// What the start of a path names.
enum Qualifier<'a> {
    Type(Ty<'a>),
    Trait(Bound<'a>),
    Module(Def<'a>),
}

/// A path, resolved.
pub(super) enum Meaning<'a> {
    Local(LocalId),
    Function(Callee<'a>),
    /// A constant whose value depends on type arguments that are not known here.
    Generic(Callee<'a>),
    Variant(Ty<'a>, usize),
    Constant(Value<'a>, Ty<'a>),
    Static(Value<'a>, Ty<'a>),
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn path_value(&mut self, path: ast::Path<'a>, expect: Expect<'a>) -> ExprId {
        match self.resolve(path) {
            Some(meaning) => self.value_of(meaning, expect, path.span),
            None => self.broken(path.span),
        }
    }

    pub(super) fn value_of(&mut self, meaning: Meaning<'a>, expect: Expect<'a>, span: Span) -> ExprId {
        match meaning {
            Meaning::Local(local) => self.read(local, span),
            Meaning::Variant(ty, variant) if self.is_function_wanted(ty, variant, expect) => {
                let fields = self.field_types(ty, variant);
                let params: Vec<Ty<'a>> = fields.iter().map(|field| field.declared).collect();
                self.function_value(&params, ty, span, |checker, values| {
                    let values: Vec<(usize, ExprId)> = values
                        .into_iter()
                        .zip(fields)
                        .map(|(value, field)| checker.stored(value, field))
                        .enumerate()
                        .collect();
                    checker.push(ExprKind::Construct(variant, checker.arena.alloc_slice_copy(&values), None), ty, span)
                })
            }
            Meaning::Variant(ty, variant) => self.construct(ty, variant, None, expect, span),
            Meaning::Constant(value, ty) | Meaning::Static(value, ty) => self.push(ExprKind::Constant(value), ty, span),
            Meaning::Generic(callee) => {
                let (_, ty) = self.instantiate(callee, span);
                self.push_call(callee, &[], ty, span)
            }
            Meaning::Function(callee) => {
                let (params, result) = self.instantiate(callee, span);
                self.function_value(&params, result, span, |checker, values| {
                    checker.push_call(callee, &values, result, span)
                })
            }
        }
    }

    /// Whether a variant without brackets is its constructor, and not a mistake.
    fn is_function_wanted(&mut self, ty: Ty<'a>, variant: usize, expect: Expect<'a>) -> bool {
        let TyKind::Adt(id, ..) = ty.kind() else { return false };
        let is_value_wanted = self.expected(expect).is_some_and(|wanted| wanted.kind().is_like(ty.kind()));
        self.items.adt(id).variants[variant].style == VariantStyle::Tuple
            && !is_value_wanted
            && self.field_names(ty, variant, Span::default()).count() == self.field_types(ty, variant).len()
    }

    /// `None` means that there is an error, which has been reported.
    pub(super) fn resolve(&mut self, path: ast::Path<'a>) -> Option<Meaning<'a>> {
        let (last, before) = path.segments.split_last()?;
        if before.is_empty() && path.qualifier.is_none() {
            return self.resolve_name(last);
        }
        let owner = match self.qualifier(path.parent())? {
            Qualifier::Type(ty) => ty,
            Qualifier::Trait(bound) => return self.trait_member(bound, last),
            Qualifier::Module(module) => {
                if let Some(def) = self.items.lookup_in(module, Namespace::Value, last.ident) {
                    return self.meaning(def, last);
                }
                // `f64::MAX` after `use std::f64`.
                let through = &before[before.len() - 1];
                if IntType::named(through.ident.name.text()).is_none()
                    && !matches!(through.ident.name.text(), "f32" | "f64" | "char" | "str")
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
        if let Some(local) = self.variable(ident) {
            return Some(Meaning::Local(local));
        }
        if let Some(index) = self.env.param(ident)
            && let GenericKind::Const(ty) = self.env.generics.params[index].kind
        {
            let args = [self.items.identity(self.env.generics)[index], self.lower(ty)];
            return Some(Meaning::Generic(Callee {
                function: self.items.library_function("constant_of"),
                args: self.types.list(&args),
            }));
        }
        if let Some(def) = self.items.lookup(self.env.scope, Namespace::Value, ident) {
            return self.meaning(def, segment);
        }
        if ident.name.text() == "Self" || self.items.lookup(self.env.scope, Namespace::Type, ident).is_some() {
            let path = ast::Path { qualifier: None, segments: self.arena.alloc([*segment]), span: ident.span };
            return self.struct_path(path).map(|(ty, variant)| Meaning::Variant(ty, variant));
        }
        let items = self.items.names_in(self.env.scope, Namespace::Value).map(|entry| entry.0);
        let names: Vec<&str> = self.variable_names().chain(items).take(self.items.patience()).collect();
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

    /// What a path names as the start of a longer one.
    fn qualifier(&mut self, path: ast::Path<'a>) -> Option<Qualifier<'a>> {
        let holes = Some(&mut self.inference as &mut dyn crate::resolve::Unknowns<'a>);
        let ty = match (path.qualifier, path.segments) {
            (Some(&(ty, Some(named))), []) => {
                let ty = self.lower(ty);
                return self.items.lower_bound(ty, named, self.env, Some(&mut self.inference)).map(Qualifier::Trait);
            }
            (None, [first, ..]) if first.ident.name.text() != "Self" && self.env.param(first.ident).is_none() => {
                match self.items.resolve_path(path.segments, self.env.scope, Namespace::Type, "the type")? {
                    module @ Def::Module(_) => return Some(Qualifier::Module(module)),
                    Def::Trait(_) => {
                        let ty = self.inference.fresh();
                        return self
                            .items
                            .lower_bound(ty, path, self.env, Some(&mut self.inference))
                            .map(Qualifier::Trait);
                    }
                    def => self.items.type_of(def, path.last(), self.env, holes),
                }
            }
            _ => self.items.lower_path(path, self.env, holes),
        };
        let ty = self.normalise(ty, path.span);
        (ty.kind() != TyKind::Error).then(|| Qualifier::Type(self.inference.shallow(ty)))
    }

    fn meaning(&mut self, def: Def<'a>, segment: &Segment<'a>) -> Option<Meaning<'a>> {
        match def {
            Def::Function(id) | Def::Const(id) => {
                let callee = self.callee(id, segment);
                self.item(callee, segment.ident.span)
            }
            Def::Variant(adt, variant) => {
                let ty = self.items.type_of(Def::Adt(adt), segment, self.env, Some(&mut self.inference));
                (ty.kind() != TyKind::Error).then_some(Meaning::Variant(ty, variant))
            }
            _ => None,
        }
    }

    /// A function, or a constant with its value if that can be known here.
    fn item(&mut self, callee: Callee<'a>, span: Span) -> Option<Meaning<'a>> {
        let function = self.items.function(callee.function);
        if !function.is_constant() {
            return Some(Meaning::Function(callee));
        }
        let (form, generics, args) = (function.form(), function.env.generics, self.inference.resolve_all(callee.args));
        let is_independent = self.items.trait_of(callee.function).is_none()
            && generics.predicates.is_empty()
            && generics.params.iter().all(|param| matches!(param.kind, GenericKind::Type));
        let target = match args.iter().any(|arg| arg.flags().has_infer || arg.flags().has_param) {
            true if is_independent => Target::Function(callee.function, self.items.identity(generics)),
            true => return Some(Meaning::Generic(callee)),
            false => self.items.target(callee.function, args),
        };
        let ty = self.instantiate(callee, span).1;
        let Target::Function(id, args) = target else { return None };
        let value = self.items.queries.clone().constant(self.items, id, args)?;
        Some(if form == Form::Static { Meaning::Static(value, ty) } else { Meaning::Constant(value, ty) })
    }

    /// `Trait::name`.
    fn trait_member(&mut self, bound: Bound<'a>, segment: &Segment<'a>) -> Option<Meaning<'a>> {
        for Bound { id, args } in self.items.with_supertraits(bound) {
            if let Some(Member::Function { id: function, .. }) =
                self.items.member(self.items.traits[id].body, segment.ident.name)
            {
                let callee = self.callee(function, segment);
                args.iter().zip(callee.args).for_each(|(&given, &own)| {
                    let given = self.normalise(given, segment.ident.span);
                    self.inference.unify(given, own);
                });
                return self.item(callee, segment.ident.span);
            }
        }
        let names: Vec<&str> =
            self.items.members(self.items.traits[bound.id].body).keys().map(|name| name.text()).collect();
        self.items.report_missing(
            "the item",
            segment.ident,
            &format!(" in `{}`", self.items.traits[bound.id].ident.name),
            names,
        );
        None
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
            (TyKind::Int(ty), "MIN") => return Some(Meaning::Constant(Value::Int(ty.extremes().0), owner)),
            (TyKind::Int(ty), "MAX") => return Some(Meaning::Constant(Value::Int(ty.extremes().1), owner)),
            (TyKind::Int(ty), "BITS") => {
                return Some(Meaning::Constant(Value::Int(ty.bits().into()), self.types.int(IntType::U32)));
            }
            _ => {}
        }
        let candidates = self.candidates(&[owner], ident);
        let declared = |checker: &Self, id| checker.items.function(id).env.self_ty.unwrap_or(owner);
        let found =
            [Some(Strictness::AsDeclared), Some(Strictness::Lenient), None].into_iter().find_map(|strictness| {
                let mut tried = candidates
                    .iter()
                    .filter(|it| {
                        strictness.is_some() || (it.0 == Rank::Inherent && self.items.trait_of(it.1).is_none())
                    })
                    .collect::<Vec<_>>()
                    .into_iter();
                tried.find(|it| self.applies(it.1, declared(self, it.1), owner, strictness))
            });
        match found {
            Some(&(_, function)) => {
                let callee = self.callee(function, segment);
                self.inference.unify(self.types.substitute(declared(self, function), callee.args), owner);
                self.item(callee, ident.span)
            }
            None => {
                let members = self.member_names(owner);
                let variants =
                    if let TyKind::Adt(id, ..) = owner.kind() { &self.items.adt(id).variants[..] } else { &[] };
                let names: Vec<&str> = variants.iter().map(|variant| variant.name.text()).chain(members).collect();
                let is_variant = variants.len() > 1 && ident.name.text().starts_with(char::is_uppercase);
                let place = format!(" in `{}`", self.show(owner));
                self.items.report_missing(if is_variant { "the variant" } else { "the item" }, ident, &place, names);
                None
            }
        }
    }

    /// A variant that a module has imported.
    fn variant_in_module(&mut self, path: ast::Path<'a>) -> Option<Def<'a>> {
        let Qualifier::Module(module) = Some(path.parent())
            .filter(|parent| !parent.segments.is_empty())
            .and_then(|parent| self.qualifier(parent))?
        else {
            return None;
        };
        self.items.lookup_in(module, Namespace::Type, path.last().ident)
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
                && let Qualifier::Type(owner) = self.qualifier(path.parent())?
                && matches!(owner.kind(), TyKind::Adt(id, ..) if self.items.adt(id).is_enum) =>
            {
                self.associated(owner, last)?
            }
            _ if let Some(def @ Def::Variant(..)) = self.variant_in_module(path) => self.meaning(def, last)?,
            _ => match self.qualifier(path)? {
                Qualifier::Type(ty) if matches!(ty.kind(), TyKind::Adt(id, ..) if !self.items.adt(id).is_enum) => {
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
