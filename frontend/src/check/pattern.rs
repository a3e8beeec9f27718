//! Patterns, with Rust's default binding modes.
//!
//! A pattern that is not a binding looks through references and boxes. Behind a reference, bindings borrow:
//!
//! ```text
//! match &(pair: (u8, Box<Option<T>>)) { (0, Some(x)) => … }      &(0, *Some(ref x))      x: &T
//! ```

use super::Checker;
use super::aggregate::FieldType;
use super::path::Meaning;
use crate::diagnostics::{Lint, most_similar};
use crate::resolve::{Def, Namespace};
use crate::syntax::Mark;
use crate::syntax::ast::{self, PatternKind as Syntax};
use crate::typed::tree::{Local, LocalId, PatternId, PatternKind};
use crate::typed::{Mutability, Ty, TyKind, Value};
use crate::{Diagnostic, FxIndexMap, Name, Span, VariantStyle};

/// The variables of one whole pattern.
pub(super) struct Bindings<'a> {
    /// The first of its parts.
    pub(super) start: PatternId,
    /// Every name in it. Alternatives share their variables.
    all: FxIndexMap<(Name<'a>, Mark), (LocalId, Option<Mutability>)>,
    /// The names in the alternatives that are being checked.
    bound: FxIndexMap<(Name<'a>, Mark), Span>,
}

/// What a pattern is matched against.
#[derive(Clone, Copy)]
pub(super) struct Subject<'a> {
    pub(super) ty: Ty<'a>,
    /// How a plain name binds: by value, or as this kind of reference.
    pub(super) mode: Option<Mutability>,
}

impl<'a> Subject<'a> {
    pub(super) fn part(self, ty: Ty<'a>) -> Self {
        Self { ty, ..self }
    }
}

impl<'a> Checker<'_, 'a> {
    /// Checks a pattern, and brings its variables into scope.
    pub(super) fn bind(&mut self, pattern: &ast::Pattern<'a>, ty: Ty<'a>) -> PatternId {
        self.bind_all(&[(pattern, ty)])[0]
    }

    pub(super) fn bind_all(&mut self, patterns: &[(&ast::Pattern<'a>, Ty<'a>)]) -> Vec<PatternId> {
        let mut bindings = self.no_bindings();
        let ids = patterns
            .iter()
            .map(|&(pattern, ty)| self.pattern(pattern, Subject { ty, mode: None }, &mut bindings))
            .collect();
        self.declare_bindings(&bindings);
        ids
    }

    pub(super) fn top_pattern(&mut self, pattern: &ast::Pattern<'a>, ty: Ty<'a>) -> (PatternId, Bindings<'a>) {
        let mut bindings = self.no_bindings();
        (self.pattern(pattern, Subject { ty, mode: None }, &mut bindings), bindings)
    }

    fn no_bindings(&self) -> Bindings<'a> {
        Bindings { start: self.body.patterns.next_idx(), all: FxIndexMap::default(), bound: FxIndexMap::default() }
    }

    pub(super) fn declare_bindings(&mut self, bindings: &Bindings<'a>) {
        bindings.all.iter().for_each(|(&(name, _), &(local, _))| self.bring_into_scope(name, local));
    }

    pub(super) fn pattern(
        &mut self,
        pattern: &ast::Pattern<'a>,
        subject: Subject<'a>,
        bindings: &mut Bindings<'a>,
    ) -> PatternId {
        let is_structural = !matches!(pattern.kind, Syntax::Wild | Syntax::Name(..));
        let subject =
            subject.part(if is_structural { self.settled(subject.ty) } else { self.inference.shallow(subject.ty) });
        let kind = match pattern.kind {
            Syntax::Wild => Some(PatternKind::Wild),
            Syntax::Or(alternatives) => Some(self.alternatives(alternatives, subject, bindings)),
            Syntax::Name(binding, inner) if self.path_of(pattern).is_none() => {
                let inner = inner.map(|inner| self.pattern(inner, subject, bindings));
                self.binding(binding, inner, subject, bindings)
            }
            Syntax::Typed(inner, ty) => {
                let ty = self.lower(ty);
                return self.typed_pattern(pattern, inner, ty, subject, bindings);
            }
            Syntax::Ref(mutability, inner)
                if !matches!(subject.ty.kind(), TyKind::Union(_)) && !self.is_boxed_reference(subject.ty) =>
            {
                let target = self.inference.fresh();
                let own = self.intern(if mutability == Mutability::Shared {
                    TyKind::Ref(target)
                } else {
                    TyKind::Mut(target)
                });
                let inside = Subject { ty: target, mode: None };
                self.expect_pattern(subject.ty, own, pattern.span)
                    .map(|()| PatternKind::Deref(self.pattern(inner, inside, bindings)))
            }
            _ if subject.ty.target().is_some() => {
                // In `match name.as_ref() { "a" => … }` only the pattern says that this is a `&str`.
                if let (Syntax::Literal(ast::Literal::Text(_)), TyKind::Ref(target)) = (pattern.kind, subject.ty.kind())
                    && self.inference.is_open(target)
                {
                    self.inference.unify(target, self.intern(TyKind::Str));
                }
                return self
                    .look_through(subject, pattern.span, |checker, inner| checker.pattern(pattern, inner, bindings));
            }
            _ if matches!(subject.ty.kind(), TyKind::Union(_)) => self.member_pattern(pattern, subject, bindings),
            _ => self.structural_pattern(pattern, subject, bindings),
        };
        match kind {
            Some(kind) => self.push_pattern(kind, subject.ty, pattern.span),
            None => self.broken_pattern(pattern, bindings),
        }
    }

    fn is_boxed_reference(&mut self, ty: Ty<'a>) -> bool {
        let is_box = |ty: &Ty<'a>| matches!(ty.kind(), TyKind::Box(_));
        is_box(&ty)
            && self.autoderef(ty).iter().find(|ty| !is_box(ty)).is_some_and(|ty| matches!(ty.kind(), TyKind::Ref(_)))
    }

    /// Matches `inside` against the target of a reference or a box.
    pub(super) fn look_through(
        &mut self,
        subject: Subject<'a>,
        span: Span,
        inside: impl FnOnce(&mut Self, Subject<'a>) -> PatternId,
    ) -> PatternId {
        let mode = match subject.ty.kind() {
            TyKind::Ref(_) => Some(Mutability::Shared),
            TyKind::Mut(_) => subject.mode.or(Some(Mutability::Mutable)),
            _ => subject.mode,
        };
        let target = self.inference.shallow(subject.ty.children()[0]);
        let inner = inside(self, Subject { ty: target, mode });
        self.push_pattern(PatternKind::Deref(inner), subject.ty, span)
    }

    /// Stands in for a pattern with an error. Its variables still exist, so that their uses are not errors too.
    pub(super) fn broken_pattern(&mut self, pattern: &ast::Pattern<'a>, bindings: &mut Bindings<'a>) -> PatternId {
        let ty = self.intern(TyKind::Error);
        let mut pending = vec![pattern];
        while let Some(part) = pending.pop() {
            match part.kind {
                Syntax::Name(ast::Binding { ident, .. }, inner) if self.path_of(part).is_none() => {
                    let local = self.body.locals.push(Local {
                        name: Some(ident.name),
                        ty,
                        mutability: Mutability::Mutable,
                        span: ident.span,
                    });
                    bindings.all.entry(ident.name.hygienic()).or_insert((local, None));
                    bindings.bound.insert(ident.name.hygienic(), ident.span);
                    pending.extend(inner);
                }
                Syntax::Range { .. } if let Some(Some(binding)) = self.rest_of(part) => {
                    pending.push(self.arena.alloc(ast::Pattern { kind: Syntax::Name(binding, None), span: part.span }));
                }
                Syntax::Ref(_, inner) | Syntax::Typed(inner, _) => pending.push(inner),
                Syntax::Tuple(all) | Syntax::Call(_, all) | Syntax::Slice(all) | Syntax::Or(all) => pending.extend(all),
                Syntax::Struct { fields, .. } => pending.extend(fields.iter().map(|field| field.1)),
                _ => {}
            }
        }
        self.has_errors = true;
        self.push_pattern(PatternKind::Error, ty, pattern.span)
    }

    pub(super) fn expect_pattern(&mut self, subject: Ty<'a>, own: Ty<'a>, span: Span) -> Option<()> {
        if !self.inference.unify(subject, own) {
            self.mismatch(span, subject, own, |error| {
                error.note("a pattern must have the type of the value that it is matched against")
            });
            return None;
        }
        (subject.kind() != TyKind::Error).then_some(())
    }

    /// The path that a pattern is, counting a bare name that means a constant or a variant.
    pub(super) fn path_of(&self, pattern: &ast::Pattern<'a>) -> Option<ast::Path<'a>> {
        match pattern.kind {
            Syntax::Path(path) => Some(path),
            Syntax::Name(binding @ ast::Binding { ident, .. }, None) if binding.is_bare() => {
                let def = self.items.lookup(self.env.scope, Namespace::Value, ident);
                let is_lost = self.items.is_lost(ident.name) && ident.name.text().starts_with(char::is_uppercase);
                let is_item =
                    matches!(def, Some(Def::Const(_) | Def::Variant(..))) || ident.name.text() == "Self" || is_lost;
                is_item.then(|| ast::Path::of(self.arena, ident))
            }
            _ => None,
        }
    }

    pub(super) fn binding(
        &mut self,
        binding: ast::Binding<'a>,
        inner: Option<PatternId>,
        subject: Subject<'a>,
        bindings: &mut Bindings<'a>,
    ) -> Option<PatternKind<'a>> {
        let ast::Ident { name, span } = binding.ident;
        if binding.is_bare() && inner.is_none() {
            self.check_binding_name(binding.ident, subject.ty)?;
        }
        let mode = binding.by_ref.or(subject.mode.filter(|_| binding.mutability == Mutability::Shared));
        let mode = mode.or(subject.ty.is_view().then_some(Mutability::Shared));
        let ty = match mode {
            None => subject.ty,
            Some(Mutability::Shared) => self.types.shared(subject.ty),
            Some(Mutability::Mutable) => self.intern(TyKind::Mut(subject.ty)),
        };
        if let Some(first) = bindings.bound.insert(name.hygienic(), span) {
            self.report(
                Diagnostic::error(span, format!("`{name}` is bound more than once in this pattern"))
                    .also(first, "first bound here"),
            );
            return None;
        }
        let fresh = Local { name: Some(name), ty, mutability: binding.mutability, span };
        let (local, first_mode) =
            *bindings.all.entry(name.hygienic()).or_insert_with(|| (self.body.locals.push(fresh), mode));
        let first = self.body.locals[local];
        if !self.inference.unify(first.ty, ty) {
            let message = format!("`{name}` has different types in different alternatives");
            self.mismatch(span, first.ty, ty, |error| {
                Diagnostic { message, ..error }.also(first.span, "first bound here")
            });
            return None;
        }
        if first.mutability != binding.mutability || (first_mode != mode && ty.has_mut()) {
            self.report(
                Diagnostic::error(span, format!("`{name}` is bound in different ways in different alternatives"))
                    .also(first.span, "first bound here"),
            );
        }
        Some(PatternKind::Binding(local, mode, inner))
    }

    /// A name that looks like a variant or a constant, but would match everything.
    fn check_binding_name(&mut self, ident: ast::Ident<'a>, ty: Ty<'a>) -> Option<()> {
        let (name, ty) = (
            ident.name.text(),
            std::iter::successors(Some(ty), |ty| ty.target().map(|it| self.inference.shallow(it))).last()?,
        );
        let adt =
            if let TyKind::Adt(id, ..) = ty.kind() { Some(self.items.adt(id)).filter(|adt| adt.is_enum) } else { None };
        if let Some(adt) = adt.filter(|adt| adt.variant_named(ident.name).is_some()) {
            let error = Diagnostic::error(
                ident.span,
                format!("the binding `{name}` is named like a variant of `{}`", adt.name),
            );
            let error = error.label("this would match every value").suggest(
                "name the variant",
                ident.span,
                format!("{}::{name}", adt.name),
            );
            self.report(error);
            return None;
        }
        if name.starts_with(char::is_uppercase) {
            let variant = adt.and_then(|adt| {
                Some(format!(
                    "{}::{}",
                    adt.name,
                    most_similar(
                        name,
                        adt.variants.iter().take(self.items.patience()).map(|variant| variant.name.text())
                    )?
                ))
            });
            let items = self
                .items
                .names_in(self.env.scope, Namespace::Value)
                .filter(|entry| matches!(entry.1, Def::Const(_) | Def::Variant(..)));
            if let Some(meant) = most_similar(name, items.map(|entry| entry.0)).map(str::to_owned).or(variant) {
                let warning =
                    Diagnostic::error(ident.span, format!("`{name}` is a new variable, which matches every value"));
                let warning = warning.suggest(format!("did you mean `{meant}`?"), ident.span, meant);
                self.items.diagnostics.extend(self.items.lints.apply(Lint::SuspiciousBindings, warning));
            }
        }
        Some(())
    }

    fn alternatives(
        &mut self,
        alternatives: ast::Patterns<'a>,
        subject: Subject<'a>,
        bindings: &mut Bindings<'a>,
    ) -> PatternKind<'a> {
        let (outside, had_errors) = (bindings.bound.len(), std::mem::take(&mut self.has_errors));
        let mut names: FxIndexMap<(Name<'a>, Mark), (Span, Vec<usize>)> = FxIndexMap::default();
        let mut ids = Vec::with_capacity(alternatives.len());
        for (index, alternative) in alternatives.iter().enumerate() {
            ids.push(self.pattern(alternative, subject, bindings));
            bindings
                .bound
                .drain(outside..)
                .for_each(|(name, span)| names.entry(name).or_insert((span, Vec::new())).1.push(index));
        }
        for (key @ (name, _), (span, binders)) in names {
            if let Some(lacking) =
                (0..ids.len()).find(|&index| binders.get(index) != Some(&index)).filter(|_| !self.has_errors)
            {
                let error = Diagnostic::error(
                    alternatives[lacking].span,
                    format!("`{name}` is not bound in every alternative"),
                );
                self.report(error.label(format!("this does not bind `{name}`")).also(span, "bound here"));
                ids[lacking] = self.push_pattern(PatternKind::Error, subject.ty, span);
            }
            bindings.bound.insert(key, span);
        }
        self.has_errors |= had_errors;
        PatternKind::Or(self.arena.alloc_slice_copy(&ids))
    }

    /// A pattern that tests or takes apart a value which is no reference, box or union.
    fn structural_pattern(
        &mut self,
        pattern: &ast::Pattern<'a>,
        subject: Subject<'a>,
        bindings: &mut Bindings<'a>,
    ) -> Option<PatternKind<'a>> {
        let span = pattern.span;
        let (ty, variant, parts) = match pattern.kind {
            Syntax::Literal(literal) => {
                let (value, ty) = self.literal_value(literal);
                return self.constant_pattern(value, ty, subject, span);
            }
            Syntax::Range { lo, hi, is_inclusive } => {
                let mut end = |end: Option<&ast::Pattern<'a>>| {
                    end.map_or(Some(None), |end| self.range_end(end, subject).map(Some))
                };
                return Some(PatternKind::Range(end(lo)?, end(hi)?, is_inclusive));
            }
            Syntax::Slice(parts) => return self.sequence_pattern(parts, subject, span, bindings),
            Syntax::Struct { path, fields, has_rest } => {
                let (ty, variant) = self.struct_path(path)?;
                self.expect_pattern(subject.ty, ty, span)?;
                let names: Vec<ast::Ident<'a>> = fields.iter().map(|field| field.0).collect();
                let indices = self.field_indices(ty, variant, &names, has_rest, path)?;
                (ty, variant, indices.into_iter().zip(fields.iter().map(|field| field.1)).collect())
            }
            Syntax::Tuple(parts) => {
                let arity = match subject.ty.kind() {
                    TyKind::Tuple(fields) if parts.iter().any(|part| matches!(part.kind, Syntax::Rest)) => {
                        fields.len().max(parts.len() - 1)
                    }
                    _ => parts.len(),
                };
                let fields: Vec<Ty<'a>> = (0..arity).map(|_| self.inference.fresh()).collect();
                let ty = self.types.tuple(&fields);
                self.expect_pattern(subject.ty, ty, span)?;
                (ty, 0, self.positions(parts, arity)?)
            }
            Syntax::Call(path, parts) => {
                let Meaning::Variant(ty, variant) = self.resolve(path)? else { return self.not_a_pattern(path) };
                self.expect_pattern(subject.ty, ty, span)?;
                let (arity, rests) = (
                    self.field_types(ty, variant).len(),
                    parts.iter().filter(|part| matches!(part.kind, Syntax::Rest)).count(),
                );
                let count = Some(parts.len() - rests).filter(|&count| rests == 0 || count > arity);
                self.require_style(ty, variant, VariantStyle::Tuple, count, span).then_some(())?;
                (ty, variant, self.positions(parts, arity)?)
            }
            _ => {
                let Some(path) = self.path_of(pattern) else {
                    self.report(Diagnostic::error(
                        span,
                        "`..` is allowed once in a tuple, a variant or a slice, and nowhere else",
                    ));
                    return None;
                };
                match self.resolve(path)? {
                    Meaning::Constant(value, ty) => return self.constant_pattern(value, ty, subject, span),
                    Meaning::Variant(ty, variant) => {
                        self.expect_pattern(subject.ty, ty, span)?;
                        self.require_style(ty, variant, VariantStyle::Unit, None, span).then_some((
                            ty,
                            variant,
                            Vec::new(),
                        ))?
                    }
                    _ => return self.not_a_pattern(path),
                }
            }
        };
        let types = self.field_types(ty, variant);
        let fields: Vec<(usize, PatternId)> = parts
            .into_iter()
            .map(|(index, part)| (index, self.field_pattern(part, types[index], subject, bindings)))
            .collect();
        Some(PatternKind::Variant(variant, self.arena.alloc_slice_copy(&fields)))
    }

    fn not_a_pattern<T>(&mut self, path: ast::Path<'a>) -> Option<T> {
        let error =
            Diagnostic::error(path.span, format!("`{}` cannot be used in this pattern", path.last().ident.name));
        self.report(
            error.note("a pattern can name a variant, a struct or a `const`, but no function, variable or `static`, nor a constant that depends on a generic parameter"),
        );
        None
    }

    fn field_pattern(
        &mut self,
        pattern: &ast::Pattern<'a>,
        field: FieldType<'a>,
        subject: Subject<'a>,
        bindings: &mut Bindings<'a>,
    ) -> PatternId {
        let inner = self.pattern(pattern, subject.part(field.declared), bindings);
        field.boxed.map_or(inner, |boxed| self.push_pattern(PatternKind::Deref(inner), boxed, pattern.span))
    }

    /// The field that each part of `(a, .., z)` stands for.
    fn positions(&mut self, parts: ast::Patterns<'a>, arity: usize) -> Option<Vec<(usize, &'a ast::Pattern<'a>)>> {
        let rest = parts.iter().position(|part| matches!(part.kind, Syntax::Rest));
        let (front, back) = rest.map_or((parts, &[][..]), |rest| (&parts[..rest], &parts[rest + 1..]));
        if let Some(second) = back.iter().find(|part| matches!(part.kind, Syntax::Rest)) {
            self.report(Diagnostic::error(second.span, "`..` can be used only once in a pattern"));
            return None;
        }
        Some((0..).zip(front.iter().copied()).chain((arity - back.len()..).zip(back.iter().copied())).collect())
    }

    /// References do not matter here, and a string or slice constant matches a `String` or a `Vec`.
    fn constant_pattern(
        &mut self,
        value: Value<'a>,
        ty: Ty<'a>,
        subject: Subject<'a>,
        span: Span,
    ) -> Option<PatternKind<'a>> {
        if !value.has_parts_within(&mut { crate::limits::PATTERN_CONSTANT_PARTS }) {
            let message = format!(
                "this constant is too large for a pattern: the limit is {} parts",
                crate::limits::PATTERN_CONSTANT_PARTS
            );
            self.report(Diagnostic::error(span, message).help("compare with `==` in a guard"));
            return None;
        }
        let own = self.inference.resolve(ty).without_refs();
        match (own.kind(), subject.ty.kind(), own.element().zip(subject.ty.element())) {
            _ if self.inference.is_open(subject.ty) => self.expect_pattern(subject.ty, ty, span)?,
            (TyKind::Str, TyKind::String, _) => {}
            (_, TyKind::Array(..), _) if subject.ty.length().is_some() && value.length() != subject.ty.length() => {
                self.expect_pattern(subject.ty, own, span)?
            }
            (.., Some((ours, theirs))) if self.inference.unify(ours, theirs) => {}
            _ if self.inference.unify(subject.ty, own) => self.expect_pattern(subject.ty, own, span)?,
            _ => self.expect_pattern(subject.ty, ty, span)?,
        }
        Some(PatternKind::Constant(value))
    }

    fn range_end(&mut self, end: &ast::Pattern<'a>, subject: Subject<'a>) -> Option<Value<'a>> {
        let (value, ty) = match (end.kind, self.path_of(end)) {
            (Syntax::Literal(literal), _) => self.literal_value(literal),
            (_, path) => match self.resolve(path?)? {
                Meaning::Constant(value, ty) => (value, ty),
                _ => return self.not_a_pattern(path?),
            },
        };
        if !matches!(value, Value::Int(_) | Value::Float(_)) || ty.kind() == TyKind::Bool {
            self.report(Diagnostic::error(end.span, "only numbers and characters can be the ends of a range"));
            return None;
        }
        self.expect_pattern(subject.ty, ty, end.span).map(|()| value)
    }
}
