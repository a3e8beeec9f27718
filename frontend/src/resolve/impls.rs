//! Traits and `impl` blocks. Their headers are lowered, and their members read, when they are first looked for.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{AdtId, Bound, Env, FunctionId, Items, Lazy, Predicate};
use crate::source::is_built_in;
use crate::syntax::ast::{self, Ident, ItemKind, Members, ScopeId};
use crate::typed::{FloatType, IntType, TraitId, Ty, TyKind};
use crate::{Diagnostic, FxIndexMap, Name};

index_vec::define_index_type! {
    /// An `impl`, or the body of a trait.
    pub(crate) struct ImplId = u32;
}

pub(crate) struct Trait<'a> {
    pub(crate) ident: Ident<'a>,
    pub(crate) body: ImplId,
    pub(crate) rule: Rule,
    pub(super) index: Index<'a>,
}

/// What the solver knows of one of the library's traits, besides its `impl`s.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rule {
    None,
    /// Every type has it, and it has no methods.
    Marker,
    /// Every type has it: one without an `impl` field by field.
    Derivable,
    /// The same, for a comparison with the type itself. References make no difference to it.
    Comparison,
    /// References to numbers have it as the numbers do.
    Operator,
    /// The same, for the right side of `+=` and its kin.
    Assignment,
    /// A family of scalars, on which the operators are built in. Its methods count as the types' own.
    Family,
}

pub(crate) struct Impl<'a> {
    pub(crate) syntax: &'a ast::Impl<'a>,
    pub(crate) declares: Option<TraitId>,
    scope: ScopeId,
    header: Lazy<Header<'a>>,
    predicates: Lazy<&'a [Predicate<'a>]>,
    members: Option<FxIndexMap<Name<'a>, Member<'a>>>,
}

/// `impl bound for self_ty`. For a trait, these are in terms of its own parameters.
#[derive(Clone, Copy)]
pub(crate) struct Header<'a> {
    pub(crate) self_ty: Ty<'a>,
    pub(crate) bound: Option<Bound<'a>>,
}

#[derive(Clone, Copy)]
pub(crate) enum Member<'a> {
    Function { id: FunctionId, is_public: bool },
    Type(&'a ast::Alias<'a>, Lazy<Ty<'a>>),
}

/// The outermost constructor of a type: what an `impl` is filed under.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Head {
    Int(IntType),
    Float(FloatType),
    Bool,
    Char,
    Str,
    String,
    Slice,
    Array,
    Vec,
    Box,
    Ref,
    Mut,
    Tuple,
    Adt(AdtId),
    Dyn(TraitId),
    Other,
    /// A parameter that is bound to a [`Rule::Family`].
    Scalar,
    /// Any other parameter.
    Any,
}

/// Some `impl`s, by head.
#[derive(Default)]
pub(super) struct Index<'a> {
    pub(super) all: Vec<ImplId>,
    /// The texts of more, in the library.
    pub(super) unread: Vec<(&'a str, ScopeId)>,
    filed: usize,
    by_head: FxHashMap<Head, SmallVec<[ImplId; 2]>>,
}

impl Head {
    pub(crate) fn of(ty: Ty<'_>) -> Self {
        match ty.kind() {
            TyKind::Int(ty) => Self::Int(ty),
            TyKind::Float(ty) => Self::Float(ty),
            TyKind::Bool => Self::Bool,
            TyKind::Char => Self::Char,
            TyKind::Str => Self::Str,
            TyKind::String => Self::String,
            TyKind::Slice(_) => Self::Slice,
            TyKind::Array(..) => Self::Array,
            TyKind::Vec(_) => Self::Vec,
            TyKind::Box(_) => Self::Box,
            TyKind::Ref(_) => Self::Ref,
            TyKind::Mut(_) => Self::Mut,
            TyKind::Tuple(_) => Self::Tuple,
            TyKind::Adt(id, ..) => Self::Adt(id),
            TyKind::Dyn(id, ..) => Self::Dyn(id),
            TyKind::Param(..) => Self::Any,
            _ => Self::Other,
        }
    }
}

impl Rule {
    fn of(name: &str) -> Self {
        match name {
            "Sized" | "Send" | "Sync" | "Unpin" | "Copy" | "Eq" => Self::Marker,
            "Clone" | "Debug" | "Default" | "Hash" | "Ord" | "Wire" => Self::Derivable,
            "PartialEq" | "PartialOrd" => Self::Comparison,
            "Add" | "Sub" | "Mul" | "Div" | "Rem" | "BitAnd" | "BitOr" | "BitXor" | "Shl" | "Shr" | "Neg" | "Not" => {
                Self::Operator
            }
            "Scalar" | "Bits" | "Number" | "Integer" | "Signed" | "Unsigned" | "Float" => Self::Family,
            _ if name.ends_with("Assign") => Self::Assignment,
            _ => Self::None,
        }
    }
}

impl Member<'_> {
    pub(crate) fn function(self) -> Option<FunctionId> {
        if let Self::Function { id, .. } = self { Some(id) } else { None }
    }
}

impl<'a> Items<'a> {
    pub(super) fn add_trait(&mut self, ident: Ident<'a>, syntax: &'a ast::Impl<'a>, scope: ScopeId) -> TraitId {
        let body = self.push_impl(syntax, scope, Some(self.traits.next_idx()));
        let rule = if is_built_in(ident.span) { Rule::of(ident.name.text()) } else { Rule::None };
        self.traits.push(Trait { ident, body, rule, index: Index::default() })
    }

    pub(super) fn add_impl(&mut self, syntax: &'a ast::Impl<'a>, scope: ScopeId) {
        let id = self.push_impl(syntax, scope, None);
        match syntax.implemented.map(|path| self.trait_named(path, scope)) {
            None => self.inherent.all.push(id),
            Some(Some(implemented)) => self.traits[implemented].index.all.push(id),
            Some(None) => {
                self.impls[id].header = Lazy::Done(Header { self_ty: self.error_type(), bound: None });
                let names: Vec<Name<'a>> = self.members(id).keys().copied().collect();
                self.parsed.lost.extend(names);
            }
        }
    }

    fn push_impl(&mut self, syntax: &'a ast::Impl<'a>, scope: ScopeId, declares: Option<TraitId>) -> ImplId {
        self.impls.push(Impl {
            syntax,
            declares,
            scope,
            header: Lazy::Waiting,
            predicates: Lazy::Waiting,
            members: None,
        })
    }

    /// What names mean inside an `impl`.
    pub(crate) fn impl_env(&mut self, id: ImplId) -> Env<'a> {
        Env {
            generics: self.impls[id].syntax.generics,
            self_ty: Some(self.header(id).self_ty),
            owner: Some(id),
            ..Env::of(self.impls[id].scope)
        }
    }

    fn impl_ident(&mut self, id: ImplId) -> Ident<'a> {
        Ident { name: self.names.intern("impl"), span: self.impls[id].syntax.ty.span }
    }

    pub(crate) fn header(&mut self, id: ImplId) -> Header<'a> {
        let Impl { syntax, declares, scope, header, .. } = self.impls[id];
        if let Lazy::Done(header) = header {
            return header;
        }
        let ident = self.impl_ident(id);
        let header = self.force(
            ident,
            |items| &mut items.impls[id].header,
            |items| {
                let env = Env { generics: syntax.generics, ..Env::of(scope) };
                let self_ty = items.lower_type(syntax.ty, env, None);
                let own = declares.map(|id| Bound { id, args: items.identity(syntax.generics) });
                let bound = own.or_else(|| {
                    items.lower_bound(self_ty, syntax.implemented?, Env { self_ty: Some(self_ty), ..env }, None)
                });
                Header { self_ty, bound }
            },
        );
        header.unwrap_or(Header { self_ty: self.error_type(), bound: None })
    }

    /// The bounds on an `impl`'s parameters. A trait's supertraits are among its own.
    pub(crate) fn predicates_of(&mut self, id: ImplId) -> &'a [Predicate<'a>] {
        if let Lazy::Done(predicates) = self.impls[id].predicates {
            return predicates;
        }
        let ident = self.impls[id].declares.map(|own| self.traits[own].ident).unwrap_or_else(|| self.impl_ident(id));
        let predicates = self.force(
            ident,
            |items| &mut items.impls[id].predicates,
            |items| {
                let (env, mut predicates) = (items.impl_env(id), Vec::new());
                items.lower_predicates(env.generics.predicates, env, &mut predicates);
                &*items.arena.alloc_slice_copy(&predicates)
            },
        );
        predicates.unwrap_or_default()
    }

    pub(crate) fn members(&mut self, id: ImplId) -> &FxIndexMap<Name<'a>, Member<'a>> {
        if self.impls[id].members.is_none() {
            self.impls[id].members = Some(self.read_members(id));
        }
        self.impls[id].members.get_or_insert_default()
    }

    /// A block of the library that does not even mention the name is left unread.
    pub(crate) fn member(&mut self, id: ImplId, name: Name<'a>) -> Option<Member<'a>> {
        if let (None, Members::Unread(text, _)) = (&self.impls[id].members, self.impls[id].syntax.members) {
            let is_declared = |&at: &usize| ["fn ", "const ", "type "].iter().any(|word| text[..at].ends_with(word));
            memchr::memmem::find_iter(text.as_bytes(), name.text()).find(is_declared)?;
        }
        self.members(id).get(&name).copied()
    }

    fn read_members(&mut self, id: ImplId) -> FxIndexMap<Name<'a>, Member<'a>> {
        let (env, syntax) = (self.impl_env(id), self.impls[id].syntax);
        let items = match syntax.members {
            Members::Read(items) => items.to_vec(),
            Members::Unread(text, span) => self.read(|reader| reader.members(text, span, env.scope)),
        };
        let is_open = !is_built_in(syntax.ty.span) || (self.impls[id].declares.is_some() && !syntax.is_sealed);
        let (mut members, mut previous) = (FxIndexMap::default(), None);
        for item in items {
            let before = previous.take();
            let (ident, member) = match item.kind {
                ItemKind::Function(function) => {
                    let id = *previous.insert(self.add_function(function, before, env));
                    if previous == before {
                        continue;
                    }
                    (function.name, Member::Function { id, is_public: item.is_public || is_open })
                }
                ItemKind::Alias(alias) if !alias.generics.params.is_empty() => {
                    let problem = "an associated type with type parameters is not supported";
                    self.report(Diagnostic::error(alias.name.span, problem));
                    (alias.name, Member::Type(alias, Lazy::Done(self.types.intern(TyKind::Error))))
                }
                ItemKind::Alias(alias) => (alias.name, Member::Type(alias, Lazy::Waiting)),
                _ => {
                    self.report(Diagnostic::error(
                        syntax.ty.span,
                        "an `impl` or a trait holds only functions, constants and types",
                    ));
                    continue;
                }
            };
            match members.get(&ident.name) {
                Some(&Member::Function { id, .. }) => {
                    self.report_duplicate(ident, self.functions[id].span, member.function().is_some())
                }
                Some(&Member::Type(first, _)) => self.report_duplicate(ident, first.name.span, false),
                None => _ = members.insert(ident.name, member),
            }
        }
        members
    }

    /// What an `impl` says that an associated type is.
    pub(crate) fn associated_type(&mut self, id: ImplId, name: Name<'a>) -> Option<Ty<'a>> {
        let Member::Type(alias, _) = self.member(id, name)? else { return None };
        let (written, env) = (alias.ty?, self.impl_env(id));
        self.force(
            alias.name,
            |items| match items.impls[id].members.as_mut().and_then(|members| members.get_mut(&name)) {
                Some(Member::Type(_, slot)) => slot,
                _ => unreachable!("it has just been found"),
            },
            |items| items.lower_type(written, env, None),
        )
    }

    fn index(&mut self, of: Option<TraitId>) -> &mut Index<'a> {
        match of {
            Some(id) => &mut self.traits[id].index,
            None => &mut self.inherent,
        }
    }

    /// The `impl`s of a trait, or the inherent ones, that are filed under a head. The user's come first.
    pub(crate) fn impls_at(&mut self, of: Option<TraitId>, head: Head) -> SmallVec<[ImplId; 2]> {
        of.into_iter().for_each(|of| self.read_impls(of));
        while let Index { all, filed, .. } = self.index(of)
            && let Some(&id) = all.get(*filed)
        {
            *filed += 1;
            let (head, is_users) = (self.head_of_impl(id, of), !is_built_in(self.impls[id].syntax.ty.span));
            let filed = self.index(of).by_head.entry(head).or_default();
            filed.insert(if is_users { 0 } else { filed.len() }, id);
        }
        self.index(of).by_head.get(&head).cloned().unwrap_or_default()
    }

    pub(crate) fn all_impls(&mut self, of: TraitId) -> &[ImplId] {
        self.read_impls(of);
        &self.traits[of].index.all
    }

    fn head_of_impl(&mut self, id: ImplId, of: Option<TraitId>) -> Head {
        let ty = self.header(id).self_ty;
        let ty = if of.is_some_and(|of| self.traits[of].rule == Rule::Comparison) { ty.without_refs() } else { ty };
        let is_scalar = |items: &mut Self| {
            items.predicates_of(id).iter().any(|it| matches!(it, Predicate::Holds(bound) if bound.args[0] == ty && items.traits[bound.id].rule == Rule::Family))
        };
        match Head::of(ty) {
            Head::Any if is_scalar(self) => Head::Scalar,
            head => head,
        }
    }

    /// The traits that have a member of this name.
    pub(crate) fn traits_with(&mut self, name: Name<'a>) -> Vec<TraitId> {
        let (mut found, seen) = self.declarers.remove(&name).unwrap_or_default();
        let count = self.traits.len();
        found.extend((seen..count).map(TraitId::new).filter(|&id| self.member(self.traits[id].body, name).is_some()));
        self.declarers.insert(name, (found.clone(), count));
        found
    }

    /// A function of a trait of the library that the compiler relies on.
    ///
    /// # Panics
    ///
    /// If there is none of that name.
    pub fn library_method(&mut self, owner: &'static str, name: &'static str) -> FunctionId {
        let (body, name) = (self.traits[self.library_trait(owner)].body, self.names.intern(name));
        self.member(body, name)
            .and_then(Member::function)
            .unwrap_or_else(|| panic!("the library lacks `{owner}::{name}`"))
    }

    /// The `fn eq(&self, other: &Self) -> bool` of a struct, if it has one.
    pub(crate) fn custom_eq(&mut self, ty: Ty<'a>) -> Option<FunctionId> {
        let name = self.names.intern("eq");
        let function =
            self.impls_at(None, Head::of(ty)).into_iter().find_map(|id| self.member(id, name))?.function()?;
        let signature = self.signature(function);
        let is_eq = signature.params == [self.types.shared(ty); 2] && signature.result.kind() == TyKind::Bool;
        (is_eq && !self.functions[function].is_generic()).then_some(function)
    }
}
