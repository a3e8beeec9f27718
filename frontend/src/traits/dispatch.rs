//! The library's dispatching functions.

use super::{Inference, Sort};
use crate::resolve::{Class, Head};
use crate::typed::{Ty, TyKind};
use crate::{FunctionId, Items};

impl<'a> Items<'a> {
    /// The function, and its type arguments, that a [dispatching](super::FunctionKind::Dispatch) function
    /// stands for when it is given `args`.
    pub fn dispatch(&mut self, function: FunctionId, args: &[Ty<'a>]) -> Option<(FunctionId, &'a [Ty<'a>])> {
        let name = self.functions[function].name.text();
        // Only the type knows an array's length.
        if matches!((name, args[0].without_refs().kind()), ("make_default" | "receive", TyKind::Array(..))) {
            return None;
        }
        let mut inference = Inference::new(self.types.clone());
        let fallback = || (name == "skip_items").then(|| args.to_vec());
        let (target, target_args) = self
            .dispatch_in(&mut inference, function, args)
            .or_else(|| Some((self.library_function("skip_one_by_one"), fallback()?)))?;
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

impl Class {
    /// The narrowest class of a scalar. An unknown integer may yet turn out to be signed.
    pub(crate) fn of_scalar<'a>(ty: Ty<'a>, inference: &mut Inference<'a>) -> Option<Self> {
        Some(match (ty.kind(), inference.sort(ty)) {
            (TyKind::Int(ty), _) if !ty.is_signed() => Self::Integer,
            (TyKind::Int(_), _) | (_, Some(Sort::Integer)) => Self::Signed,
            (TyKind::Float(_), _) | (_, Some(Sort::Float)) => Self::Float,
            (TyKind::Bool, _) => Self::Bits,
            (TyKind::Char, _) => Self::Step,
            _ => return None,
        })
    }
}
