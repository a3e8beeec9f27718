//! Written types to types.

use super::scope::built_in_type;
use super::{AliasId, Def, FunctionId, ImplId, Items, Namespace};
use crate::diagnostics::counted;
use crate::syntax::ast::{self, GenericKind, ScopeId, Segment, TypeKind};
use crate::typed::{IntType, Mutability, Ty, TyKind, Value};
use crate::{Diagnostic, Span, limits};

/// What the names in a type can mean.
#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub(crate) scope: ScopeId,
    pub(crate) generics: ast::Generics<'a>,
    pub(crate) self_ty: Option<Ty<'a>>,
    pub(crate) owner: Option<ImplId>,
    pub(crate) function: Option<FunctionId>,
}

impl<'a> Env<'a> {
    pub(super) fn of(scope: ScopeId) -> Self {
        Self { scope, generics: ast::Generics::default(), self_ty: None, owner: None, function: None }
    }

    /// The position of the generic parameter with this name.
    pub(crate) fn param(&self, ident: ast::Ident<'a>) -> Option<usize> {
        self.generics.params.iter().rposition(|generic| generic.name.name == ident.name)
    }
}

/// Inside a body, the source of unknowns for `_` and for type arguments that are left out.
pub(crate) type Holes<'h, 'a> = Option<&'h mut (dyn Unknowns<'a> + 'a)>;

/// Makes types that are still to be inferred.
pub(crate) trait Unknowns<'a> {
    fn fresh(&mut self) -> Ty<'a> {
        self.fresh_or(None)
    }

    /// One that becomes `default` if nothing else decides.
    fn fresh_or(&mut self, default: Option<Ty<'a>>) -> Ty<'a>;
}

impl<'a> Items<'a> {
    pub(crate) fn lower_type(&mut self, syntax: &ast::Type<'a>, env: Env<'a>, mut holes: Holes<'_, 'a>) -> Ty<'a> {
        let mut lower = |items: &mut Self, inner: &ast::Type<'a>| items.lower_type(inner, env, holes.as_deref_mut());
        let kind = match syntax.kind {
            TypeKind::Path(path) => self.lower_path(path, env, holes).kind(),
            TypeKind::Function(params, result) => TyKind::Function(lower(self, params), lower(self, result)),
            TypeKind::Dyn(paths) => self.lower_dyn(paths, syntax.span, env, holes).map_or(TyKind::Error, Ty::kind),
            TypeKind::Anonymous(span) => {
                let is_it = |generic: &ast::Generic<'a>| {
                    matches!(generic.kind, GenericKind::Anonymous) && generic.name.span == span
                };
                // A later clause has parameters of its own, but the first one's stand for them.
                let index = env.generics.params.iter().position(is_it).or_else(|| self.clause_parameter(env, span));
                index.map_or(TyKind::Error, |index| self.identity(env.generics)[index].kind())
            }
            TypeKind::Opaque(index) => {
                env.function.map_or(TyKind::Error, |id| TyKind::Opaque(id, index as u32, self.identity(env.generics)))
            }
            TypeKind::Const(_) | TypeKind::Binding(..) | TypeKind::Bounded(..) => {
                return self.bad_type(Diagnostic::error(syntax.span, "expected a type"));
            }
            TypeKind::Never => TyKind::Never,
            TypeKind::Slice(element) => TyKind::Slice(lower(self, element)),
            TypeKind::Ref(Mutability::Shared, target) => TyKind::Ref(lower(self, target)),
            TypeKind::Ref(Mutability::Mutable, target) => TyKind::Mut(lower(self, target)),
            TypeKind::Array(element, length) => {
                let element = lower(self, element);
                TyKind::Array(element, self.lower_constant(length, self.types.int(IntType::Usize), env, holes))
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

    fn clause_parameter(&self, env: Env<'a>, span: Span) -> Option<usize> {
        let own = |clause: &&ast::Function<'a>| {
            clause.generics.params.iter().rev().position(|generic| generic.name.span == span)
        };
        env.generics.params.len().checked_sub(1 + self.functions[env.function?].clauses.iter().find_map(own)?)
    }

    /// An array's length, or the argument for a `const` parameter of type `ty`.
    pub(crate) fn lower_constant(
        &mut self,
        expr: &ast::Expr<'a>,
        ty: Ty<'a>,
        env: Env<'a>,
        holes: Holes<'_, 'a>,
    ) -> Ty<'a> {
        match (expr.kind, holes) {
            (ast::ExprKind::Block(None, &ast::Block { statements: [], tail: Some(tail), .. }), holes) => {
                self.lower_constant(tail, ty, env, holes)
            }
            (ast::ExprKind::Underscore, Some(inference)) => inference.fresh(),
            (ast::ExprKind::Path(path), _) if let Some(index) = path.as_ident().and_then(|ident| env.param(ident)) => {
                self.identity(env.generics)[index]
            }
            (ast::ExprKind::Literal(ast::Literal::Int(value @ 0..=127, None)), _)
                if matches!(ty.kind(), TyKind::Int(_)) =>
            {
                self.types.intern(TyKind::Const(value))
            }
            _ => match self.queries.clone().evaluate(self, expr, env, ty) {
                Some(Value::Int(value)) => self.types.intern(TyKind::Const(value)),
                Some(_) => self
                    .bad_type(Diagnostic::error(expr.span, "a generic constant is an integer, a `bool` or a `char`")),
                None => self.error_type(),
            },
        }
    }

    /// The argument for one parameter.
    pub(crate) fn lower_argument(
        &mut self,
        written: &ast::Type<'a>,
        param: ast::Generic<'a>,
        env: Env<'a>,
        holes: Holes<'_, 'a>,
    ) -> Ty<'a> {
        let GenericKind::Const(ty) = param.kind else { return self.lower_type(written, env, holes) };
        let kind = match written.kind {
            TypeKind::Const(expr) => expr.kind,
            TypeKind::Path(path) => ast::ExprKind::Path(path),
            TypeKind::Infer => ast::ExprKind::Underscore,
            _ => return self.bad_type(Diagnostic::error(written.span, "expected a constant")),
        };
        let ty = self.lower_type(ty, env, None);
        self.lower_constant(&ast::Expr { kind, span: written.span }, ty, env, holes)
    }

    /// The arguments that `segment` gives to the item whose parameters are in `inside`, after a `first` that is known.
    pub(super) fn lower_arguments(
        &mut self,
        segment: &Segment<'a>,
        inside: Env<'a>,
        first: Option<Ty<'a>>,
        env: Env<'a>,
        mut holes: Holes<'_, 'a>,
    ) -> Option<&'a [Ty<'a>]> {
        let written: Vec<&ast::Type<'a>> = segment
            .args
            .iter()
            .copied()
            .filter(|arg| !matches!(arg.kind, TypeKind::Binding(..) | TypeKind::Bounded(..)))
            .collect();
        let mut args: Vec<Ty<'a>> = first.into_iter().collect();
        let params = &inside.generics.params[args.len()..];
        for (index, &param) in params.iter().enumerate().filter(|_| written.len() <= params.len()) {
            let arg = match (written.get(index), holes.as_deref_mut(), param.default) {
                (Some(written), holes, _) => self.lower_argument(written, param, env, holes),
                (None, Some(inference), default) if written.is_empty() => {
                    let default = default
                        .filter(|_| first.is_none())
                        .map(|default| self.default_argument(default, param, inside, &args));
                    inference.fresh_or(default)
                }
                (None, _, Some(default)) => self.default_argument(default, param, inside, &args),
                (None, ..) => break,
            };
            args.push(arg);
        }
        if args.len() == inside.generics.params.len() && written.len() <= params.len() {
            return Some(self.types.list(&args));
        }
        let ast::Ident { name, span } = segment.ident;
        self.report(Diagnostic::error(
            span,
            format!("`{name}` takes {}, not {}", counted(params.len(), "type argument"), written.len()),
        ));
        None
    }

    fn default_argument(
        &mut self,
        default: &ast::Type<'a>,
        param: ast::Generic<'a>,
        inside: Env<'a>,
        earlier: &[Ty<'a>],
    ) -> Ty<'a> {
        if self.depth >= limits::NESTING {
            return self.bad_type(Diagnostic::error(default.span, "this default is defined in terms of itself"));
        }
        self.depth += 1;
        let ty = self.lower_argument(default, param, inside, None);
        self.depth -= 1;
        self.types.substitute(ty, earlier)
    }

    fn bad_type(&mut self, error: Diagnostic) -> Ty<'a> {
        self.report(error);
        self.error_type()
    }

    fn checked_union(&mut self, members: &[Ty<'a>], span: Span) -> Ty<'a> {
        let union = self.types.union(members);
        match union.flags() {
            flags if flags.has_error => self.error_type(),
            flags if flags.has_param || flags.has_infer || flags.has_alias => self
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
        what: &str,
    ) -> Option<Def<'a>> {
        let (last, before) = segments.split_last()?;
        if before.is_empty() {
            let found = self.lookup(scope, namespace, last.ident);
            if found.is_none() {
                let names: Vec<&str> = self.names_in(scope, namespace).map(|entry| entry.0).collect();
                let more =
                    if namespace == Namespace::Type { &["String", "Vec", "Box", "usize", "bool"][..] } else { &[] };
                self.report_missing(what, last.ident, "", names.iter().chain(more).copied());
            }
            return found;
        }
        if before.len() > limits::NESTING {
            self.report(Diagnostic::error(last.ident.span, "this path is too long"));
            return None;
        }
        let outer = self.resolve_path(before, scope, Namespace::Type, "the type or module")?;
        let found = self.lookup_in(outer, namespace, last.ident);
        if found.is_none() {
            self.report_missing_in(outer, last.ident);
        }
        found
    }

    pub(crate) fn lower_path(&mut self, path: ast::Path<'a>, env: Env<'a>, mut holes: Holes<'_, 'a>) -> Ty<'a> {
        let Some((last, before)) = path.segments.split_last() else {
            return path.qualifier.map_or(self.error_type(), |qualifier| self.lower_type(qualifier.0, env, holes));
        };
        let first = path.segments[0].ident;
        let is_relative = path.qualifier.is_some() || env.param(first).is_some() || first.name.text() == "Self";
        if !is_relative {
            return match self.resolve_path(path.segments, env.scope, Namespace::Type, "the type") {
                Some(def) => self.type_of(def, last, env, holes),
                None => self.error_type(),
            };
        }
        if before.is_empty() && path.qualifier.is_none() {
            let ty = env
                .param(first)
                .map(|index| self.types.intern(TyKind::Param(index as u32, first.name)))
                .or(env.self_ty);
            return ty.unwrap_or_else(|| {
                self.bad_type(Diagnostic::error(first.span, "`self` and `Self` exist only inside an `impl`"))
            });
        }
        if before.len() > limits::NESTING {
            return self.bad_type(Diagnostic::error(last.ident.span, "this path is too long"));
        }
        let owner = self.lower_path(path.parent(), env, holes.as_deref_mut());
        let found = match path.qualifier.and_then(|qualifier| qualifier.1).filter(|_| before.is_empty()) {
            _ if owner.flags().has_error => return owner,
            Some(named) => {
                let Some(bound) = self.lower_bound(owner, named, env, holes) else { return self.error_type() };
                self.projection(bound, last.ident.name)
            }
            None => self.shorthand(owner, path.parent(), last.ident, env),
        };
        found.unwrap_or_else(|| {
            self.report_missing("the associated type", last.ident, &format!(" of `{owner}`"), []);
            self.error_type()
        })
    }

    /// The type that `def` is, with the arguments written in `segment`.
    pub(crate) fn type_of(
        &mut self,
        def: Def<'a>,
        segment: &Segment<'a>,
        env: Env<'a>,
        holes: Holes<'_, 'a>,
    ) -> Ty<'a> {
        let ast::Ident { name, span } = segment.ident;
        // `use std::f64` brings in a module, and the type keeps its name.
        let def = if let Def::Module(_) = def { built_in_type(name.text()).unwrap_or(def) } else { def };
        let (generics, scope) = match def {
            Def::Adt(adt) => (self.adts[adt].syntax.generics, self.adts[adt].scope),
            Def::Alias(alias) => (self.aliases[alias].syntax.generics, self.aliases[alias].scope),
            Def::Vec | Def::Box => (self.adts[self.library_adt("Option")].syntax.generics, env.scope),
            Def::Primitive(kind) if segment.args.is_empty() => return self.types.intern(kind),
            Def::Primitive(_) => (ast::Generics::default(), env.scope),
            Def::Trait(_) => {
                return self.bad_type(
                    Diagnostic::error(span, format!("`{name}` is a trait, not a type"))
                        .help(format!("write `dyn {name}` or `impl {name}`")),
                );
            }
            _ => return self.bad_type(Diagnostic::error(span, format!("`{name}` is not a type"))),
        };
        let Some(args) = self.lower_arguments(segment, Env { generics, ..Env::of(scope) }, None, env, holes) else {
            return self.error_type();
        };
        self.types.intern(match def {
            Def::Adt(adt) => TyKind::Adt(adt, self.adts[adt].name, args),
            Def::Alias(alias) => {
                let meaning = self.alias(alias);
                return self.types.substitute(meaning, args);
            }
            Def::Vec => TyKind::Vec(args[0]),
            Def::Box => TyKind::Box(args[0]),
            _ => TyKind::Error,
        })
    }

    pub(super) fn alias(&mut self, id: AliasId) -> Ty<'a> {
        let (syntax, scope) = (self.aliases[id].syntax, self.aliases[id].scope);
        let env = Env { generics: syntax.generics, ..Env::of(scope) };
        let ty = self.force(
            syntax.name,
            |items| &mut items.aliases[id].ty,
            |items| match syntax.ty {
                Some(ty) => items.lower_type(ty, env, None),
                None => items.bad_type(Diagnostic::error(syntax.name.span, "this `type` lacks `=` and a meaning")),
            },
        );
        ty.unwrap_or_else(|| self.error_type())
    }
}

pub(crate) fn type_too_large(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this type is too large: the limit is {} parts", limits::TYPE_PARTS))
}
