//! Written types to types.

use super::scope::built_in_type;
use super::{AliasId, Def, Items, Namespace};
use crate::diagnostics::counted;
use crate::syntax::ast::{self, ScopeId, Segment, TypeKind};
use crate::typed::{Mutability, Ty, TyKind};
use crate::{Diagnostic, Span, limits};

/// What the names in a type can mean.
#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub(crate) scope: ScopeId,
    pub(crate) generics: &'a [ast::Generic<'a>],
    pub(crate) self_ty: Option<Ty<'a>>,
}

impl Env<'_> {
    pub(super) fn of(scope: ScopeId) -> Self {
        Self { scope, generics: &[], self_ty: None }
    }
}

/// Inside a body, the source of unknowns for `_` and for type arguments that are left out.
type Holes<'h, 'a> = Option<&'h mut (dyn Unknowns<'a> + 'a)>;

/// Makes types that are still to be inferred.
pub(crate) trait Unknowns<'a> {
    fn fresh(&mut self) -> Ty<'a>;
}

impl<'a> Items<'a> {
    pub(crate) fn lower_type(&mut self, syntax: &ast::Type<'a>, env: Env<'a>, mut holes: Holes<'_, 'a>) -> Ty<'a> {
        let mut lower = |items: &mut Self, inner: &ast::Type<'a>| items.lower_type(inner, env, holes.as_deref_mut());
        let kind = match syntax.kind {
            TypeKind::Path(path) => self.lower_path(path.segments, env, holes).kind(),
            TypeKind::Never => TyKind::Never,
            TypeKind::Slice(element) => TyKind::Slice(lower(self, element)),
            TypeKind::Ref(Mutability::Shared, target) => TyKind::Ref(lower(self, target)),
            TypeKind::Ref(Mutability::Mutable, target) => TyKind::Mut(lower(self, target)),
            TypeKind::Array(element, length) => {
                let element = lower(self, element);
                self.array_length(length, env).map_or(TyKind::Error, |length| TyKind::Array(element, length))
            }
            TypeKind::Tuple(fields) => {
                let fields: Vec<Ty<'a>> = fields.iter().map(|field| lower(self, field)).collect();
                TyKind::Tuple(self.types.list(&fields))
            }
            TypeKind::Union(members) => {
                let members: Vec<Ty<'a>> = members.iter().map(|member| lower(self, member)).collect();
                self.checked_union(&members, syntax.span).kind()
            }
            TypeKind::Infer => match holes {
                Some(inference) => inference.fresh().kind(),
                None => {
                    return self.bad_type(Diagnostic::error(syntax.span, "`_` is not allowed here: write the type"));
                }
            },
        };
        let ty = self.types.intern(kind);
        if ty.is_too_large() { self.bad_type(type_too_large(syntax.span)) } else { ty }
    }

    fn bad_type(&mut self, error: Diagnostic) -> Ty<'a> {
        self.report(error);
        self.error_type()
    }

    fn checked_union(&mut self, members: &[Ty<'a>], span: Span) -> Ty<'a> {
        let union = self.types.union(members);
        match union.traits() {
            traits if traits.has_error => self.error_type(),
            traits if traits.has_param || traits.has_infer => self
                .bad_type(Diagnostic::error(span, "a union holds no type parameter: its members must be fully known")),
            _ => union,
        }
    }

    /// The item that a path names, through modules and enums. Errors are reported.
    pub(crate) fn resolve_path(
        &mut self,
        segments: &[Segment<'a>],
        scope: ScopeId,
        namespace: Namespace,
    ) -> Option<Def<'a>> {
        let (last, before) = segments.split_last()?;
        if before.is_empty() {
            let found = self.lookup(scope, namespace, last.ident);
            if found.is_none() {
                let names: Vec<&str> = self.names_in(scope, namespace).map(|entry| entry.0).collect();
                let (what, more) = if namespace == Namespace::Type {
                    ("the type", &["String", "Vec", "Box", "usize", "bool"][..])
                } else {
                    ("the name", &[][..])
                };
                self.report_missing(what, last.ident, "", names.iter().chain(more).copied());
            }
            return found;
        }
        if before.len() > limits::NESTING {
            self.report(Diagnostic::error(last.ident.span, "this path is too long"));
            return None;
        }
        let outer = self.resolve_path(before, scope, Namespace::Type)?;
        let found = self.lookup_in(outer, namespace, last.ident);
        if found.is_none() {
            self.report_missing_in(outer, last.ident);
        }
        found
    }

    pub(crate) fn lower_path(&mut self, segments: &[Segment<'a>], env: Env<'a>, holes: Holes<'_, 'a>) -> Ty<'a> {
        let last = &segments[segments.len() - 1];
        if let [Segment { ident, args: [] }] = segments {
            if let Some(index) = env.generics.iter().rposition(|generic| generic.name.name == ident.name) {
                return self.types.intern(TyKind::Param(index as u32, ident.name));
            }
            if ident.name.text() == "Self" {
                return env.self_ty.unwrap_or_else(|| {
                    self.bad_type(Diagnostic::error(ident.span, "`self` and `Self` exist only inside an `impl`"))
                });
            }
        }
        match self.resolve_path(segments, env.scope, Namespace::Type) {
            Some(def) => self.type_of(def, last, env, holes),
            None => self.error_type(),
        }
    }

    /// The type that `def` is, with the arguments written in `segment`.
    pub(crate) fn type_of(
        &mut self,
        def: Def<'a>,
        segment: &Segment<'a>,
        env: Env<'a>,
        mut holes: Holes<'_, 'a>,
    ) -> Ty<'a> {
        let ast::Ident { name, span } = segment.ident;
        // `use std::f64` brings in a module, and the type keeps its name.
        let def = if let Def::Module(_) = def { built_in_type(name.text()).unwrap_or(def) } else { def };
        let wanted = match def {
            Def::Adt(adt) => self.adts[adt].syntax.generics.len(),
            Def::Alias(alias) => self.aliases[alias].syntax.generics.len(),
            Def::Vec | Def::Box => 1,
            Def::Primitive(_) => 0,
            Def::Trait => {
                return self
                    .bad_type(Diagnostic::error(span, format!("traits are not supported, and `{name}` is one")));
            }
            _ => return self.bad_type(Diagnostic::error(span, format!("`{name}` is not a type"))),
        };
        let mut args: Vec<Ty<'a>> =
            segment.args.iter().map(|arg| self.lower_type(arg, env, holes.as_deref_mut())).collect();
        if let (Some(inference), true) = (holes, args.is_empty()) {
            args.resize_with(wanted, || inference.fresh());
        }
        if args.len() != wanted {
            return self.bad_type(Diagnostic::error(
                span,
                format!("`{name}` takes {}, not {}", counted(wanted, "type argument"), args.len()),
            ));
        }
        self.types.intern(match def {
            Def::Adt(adt) => TyKind::Adt(adt, self.adts[adt].name, self.types.list(&args)),
            Def::Alias(alias) => {
                let meaning = self.alias(alias);
                return self.types.substitute(meaning, &args);
            }
            Def::Vec => TyKind::Vec(args[0]),
            Def::Box => TyKind::Box(args[0]),
            Def::Primitive(kind) => kind,
            _ => TyKind::Error,
        })
    }

    pub(super) fn alias(&mut self, id: AliasId) -> Ty<'a> {
        let (syntax, scope) = (self.aliases[id].syntax, self.aliases[id].scope);
        let env = Env { generics: syntax.generics, ..Env::of(scope) };
        let ty =
            self.force(syntax.name, |items| &mut items.aliases[id].ty, |items| items.lower_type(syntax.ty, env, None));
        ty.unwrap_or_else(|| self.error_type())
    }
}

pub(crate) fn type_too_large(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this type is too large: the limit is {} parts", limits::TYPE_PARTS))
}
