//! The functions and constants of types.

use super::{AdtId, Class, ConstId, Def, Env, FunctionId, OperationId, Program};
use crate::syntax::ast::Ident;
use crate::types::{FloatType, Inference, IntType, Ty, TyKind};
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

impl<'a> Program<'a> {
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

    /// The function, and its type arguments, that a [dispatching](super::FunctionKind::Dispatch) function
    /// stands for when it is given `args`.
    pub fn dispatch(&mut self, function: FunctionId, args: &[Ty<'a>]) -> Option<(FunctionId, &'a [Ty<'a>])> {
        let mut inference = Inference::new(self.types.clone());
        let (target, target_args) = self.dispatch_in(&mut inference, function, args)?;
        let target_args: Vec<Ty<'a>> = target_args.iter().map(|&arg| inference.resolve(arg)).collect();
        Some((target, self.types.list(&target_args)))
    }

    /// As `dispatch`, where `args` may hold unknowns, which the target's signature then decides.
    pub(crate) fn dispatch_in(
        &mut self,
        inference: &mut Inference<'a>,
        function: FunctionId,
        args: &[Ty<'a>],
    ) -> Option<(FunctionId, Vec<Ty<'a>>)> {
        let (name, wanted) = (self.functions[function].name, self.signature(function));
        let owner = inference.resolve(args[0]).without_refs();
        // An array is stored as a vector is.
        let head = if let TyKind::Array(..) = owner.kind() { Head::Vec } else { Head::of(owner) };
        let class = Class::of_scalar(owner, inference);
        let members = self.members(head, name).iter().filter(|_| head != Head::Any);
        let is_generic = class.is_some() || matches!(owner.kind(), TyKind::Array(..));
        let members = members.chain(self.members(Head::Any, name).iter().filter(|_| is_generic));
        let candidates: Vec<FunctionId> = members.filter_map(|member| member.function()).collect();
        for target in candidates {
            let offered = self.signature(target);
            let is_in_class = offered
                .owner_class(self.functions[target].env)
                .is_none_or(|wanted| class.is_some_and(|own| own.implies(wanted)));
            if self.functions[target].library_name().is_none() || !is_in_class {
                continue;
            }
            let target_args: Vec<Ty<'a>> = offered.bounds.iter().map(|_| inference.fresh()).collect();
            let ours = [owner]
                .into_iter()
                .chain(wanted.params.iter().chain([&wanted.result]).map(|&ty| self.types.substitute(ty, args)));
            let theirs = self.functions[target].env.self_ty.iter().chain(offered.params).chain([&offered.result]);
            let pairs: Vec<(Ty<'a>, Ty<'a>)> =
                ours.zip(theirs.map(|&ty| self.types.substitute(ty, &target_args))).collect();
            if inference.attempt(|inference| pairs.iter().all(|&(ours, theirs)| inference.equate_loosely(ours, theirs)))
            {
                return Some((target, target_args));
            }
        }
        None
    }
}
