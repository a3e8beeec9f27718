//! The functions and constants of types.

use super::{AdtId, ConstId, Def, Env, FunctionId, Items, OperationId};
use crate::syntax::ast::Ident;
use crate::typed::{FloatType, IntType, Ty, TyKind};
use crate::{Name, Span};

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
    Vec,
    Box,
    Adt(AdtId),
    /// The library's `impl<T: Integer> T` and the like.
    Any,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Member {
    pub(crate) item: MemberItem,
    pub(crate) is_public: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum MemberItem {
    Function(FunctionId),
    Const(ConstId),
}

impl Member {
    pub(super) fn new(def: Def<'_>, is_public: bool) -> Option<Self> {
        let item = match def {
            Def::Function(id) => MemberItem::Function(id),
            Def::Const(id) => MemberItem::Const(id),
            _ => return None,
        };
        Some(Self { item, is_public })
    }

    pub(crate) fn function(self) -> Option<FunctionId> {
        if let MemberItem::Function(id) = self.item { Some(id) } else { None }
    }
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
            TyKind::Vec(_) => Self::Vec,
            TyKind::Box(_) => Self::Box,
            TyKind::Adt(id, ..) => Self::Adt(id),
            _ => Self::Any,
        }
    }
}

impl<'a> Items<'a> {
    pub(super) fn add_member(&mut self, ty: Ty<'a>, ident: Ident<'a>, member: Member) {
        let key = (Head::of(ty), ident.name);
        let is_same_type = |other: &&Member| key.0 != Head::Any && self.env_of(**other).self_ty == Some(ty);
        match self.members(key.0, key.1).iter().find(is_same_type).copied() {
            Some(first) => {
                self.report_duplicate(ident, self.span_of(first), first.function().and(member.function()).is_some())
            }
            None => self.members.entry(key).or_default().push(member),
        }
    }

    pub(crate) fn members(&self, head: Head, name: Name<'a>) -> &[Member] {
        self.members.get(&(head, name)).map_or(&[], |members| members)
    }

    /// The names that a type's users can reach, for suggestions.
    pub(crate) fn member_names(&self, head: Head) -> impl Iterator<Item = &'a str> {
        self.members
            .iter()
            .filter(move |(key, members)| key.0 == head && members[0].is_public)
            .map(|(key, _)| key.1.text())
    }

    pub(crate) fn env_of(&self, member: Member) -> Env<'a> {
        match member.item {
            MemberItem::Function(id) => self.functions[id].env,
            MemberItem::Const(id) => self.consts[id].env,
        }
    }

    fn span_of(&self, member: Member) -> Span {
        match member.item {
            MemberItem::Function(id) => self.functions[id].span,
            MemberItem::Const(id) => self.consts[id].syntax.name.span,
        }
    }

    pub(crate) fn find_operation(&self, interface: Name<'a>, name: Name<'a>) -> Option<OperationId> {
        self.operations.position(|operation| {
            operation.interface == interface && self.functions[operation.declaration].name == name
        })
    }

    /// The `fn eq(&self, other: &Self) -> bool` of a struct, if it has one.
    pub(crate) fn custom_eq(&mut self, ty: Ty<'a>) -> Option<FunctionId> {
        let function = self.members(Head::of(ty), self.names.find("eq")?).first()?.function()?;
        let signature = self.signature(function);
        let is_eq = signature.params == [self.types.shared(ty); 2] && signature.result.kind() == TyKind::Bool;
        (is_eq && !self.functions[function].is_generic()).then_some(function)
    }
}
