//! Method calls.

use super::{Checker, Expect};
use crate::resolve::{Head, Member};
use crate::source::is_built_in;
use crate::syntax::ast;
use crate::typed::tree::{ExprId, ExprKind, Phase};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionId, Span};

/// Rust's iterator methods that are outside the subset.
#[rustfmt::skip]
const ADAPTERS: [&str; 34] = [
    "all", "any", "by_ref", "chain", "cloned", "copied", "cycle", "filter", "filter_map", "find", "find_map", "flat_map", "flatten",
    "fold", "for_each", "fuse", "inspect", "last", "map", "max", "max_by", "max_by_key", "min", "min_by", "min_by_key", "peekable",
    "position", "product", "scan", "skip_while", "sum", "take", "take_while", "zip",
];

impl<'a> Checker<'_, 'a> {
    pub(super) fn method_call(
        &mut self,
        receiver: &ast::Expr<'a>,
        method: &ast::Segment<'a>,
        args: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let receiver = self.infer(receiver);
        if let ("get", &[&ast::Expr { kind: ast::ExprKind::Range(range), .. }]) = (method.ident.name.text(), args)
            && let Some(part) = self.checked_slice(receiver, range, span)
        {
            return part;
        }
        self.invoke(receiver, method, args, expect, span)
    }

    fn invoke(
        &mut self,
        receiver: ExprId,
        method: &ast::Segment<'a>,
        args: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let Some(chain) = self.known_chain(receiver) else { return self.skip(args.iter().copied(), span) };
        let (ident, name) = (method.ident, method.ident.name.text());
        let has_self = |checker: &Self, member: Member| {
            member.function().is_some_and(|id| checker.items.function(id).clauses[0].has_self)
        };
        for (step, &owner) in chain.iter().enumerate() {
            if let Some(member) = self.own_member(owner, ident).filter(|&member| has_self(self, member))
                && let Some(function) = member.function()
            {
                return self.call_on(receiver, &chain[..=step], function, method, args, expect, span);
            }
        }
        let last = chain[chain.len() - 1];
        let library_name = if let TyKind::Adt(id, name, _) = last.kind() {
            is_built_in(self.items.adt(id).span).then(|| name.text())
        } else {
            None
        };
        let is_range = library_name.is_some_and(|name| name.starts_with("Range"));
        if (is_range || library_name == Some("Iter")) && ADAPTERS.contains(&name) {
            let error = Diagnostic::error(ident.span, format!("the iterator adapter `{name}` is not supported"));
            self.report(error.help("write a `for` loop; the adapters are `rev`, `enumerate`, `skip` and `step_by`"));
            return self.skip(args.iter().copied(), span);
        }
        if name == "into_iter" && args.is_empty() {
            return self.iterator(receiver);
        }
        if let Some(function) =
            self.universal_member(ident).filter(|&member| has_self(self, member)).and_then(Member::function)
        {
            // A method of every type applies to what a reference refers to, unless it takes `self` by value.
            let takes_ref = matches!(self.items.signature(function).params[0].kind(), TyKind::Ref(_));
            let step = match chain[0].kind() {
                TyKind::Mut(_) => 1,
                TyKind::Ref(_) => {
                    usize::from(takes_ref && !(chain[1].is_unsized() && matches!(name, "clone" | "to_owned")))
                }
                _ => 0,
            };
            return self.call_on(receiver, &chain[..=step], function, method, args, expect, span);
        }
        if is_range {
            let range = self.follow(receiver, &chain);
            let iterator = self.iterator(range);
            return self.invoke(iterator, method, args, expect, span);
        }
        self.report_no_method(&chain, ident);
        self.skip(args.iter().copied(), span)
    }

    /// Calls a method of the last type in the chain.
    #[expect(clippy::too_many_arguments, reason = "a call has this many parts")]
    fn call_on(
        &mut self,
        receiver: ExprId,
        chain: &[Ty<'a>],
        function: FunctionId,
        method: &ast::Segment<'a>,
        args: ast::Exprs<'a>,
        expect: Expect<'a>,
        span: Span,
    ) -> ExprId {
        let callee = self.callee(function, chain.last().copied(), method);
        let declared = self.items.signature(function).params[0];
        let is_by_value = Some(declared) == self.items.function(function).env.self_ty;
        let wants_box = matches!(declared.kind(), TyKind::Box(_)) && !is_by_value && chain.len() > 1;
        let place = self.follow(receiver, &chain[..chain.len() - usize::from(wants_box)]);
        let (ty, wanted) = (self.ty(place), self.types.substitute(declared, &callee.args));
        let value = match declared.kind() {
            TyKind::Ref(_) => self.borrow(place),
            TyKind::Mut(_) => {
                self.push(ExprKind::BorrowMut(place, Phase::Last), self.intern(TyKind::Mut(ty)), self.span(place))
            }
            _ => place,
        };
        let found = self.ty(value);
        if !self.inference.unify(found, wanted) {
            self.mismatch(self.span(value), wanted, found, |error| error);
        }
        self.apply(&callee, Some(value), args, expect, span)
    }

    fn is_visible(member: &Member, ident: ast::Ident<'a>) -> bool {
        member.is_public || is_built_in(ident.span)
    }

    /// A member of this type, or of a class that it is in.
    pub(super) fn own_member(&mut self, owner: Ty<'a>, ident: ast::Ident<'a>) -> Option<Member> {
        let head = Head::of(owner);
        let exact = if head == Head::Any { &[] } else { self.items.members(head, ident.name) };
        let (exact_count, general) = (exact.len(), self.items.members(Head::Any, ident.name));
        let candidates: smallvec::SmallVec<[Member; 4]> = exact.iter().chain(general).copied().collect();
        let found = candidates.into_iter().enumerate().find(|&(index, member)| {
            let env = self.items.env_of(member);
            Self::is_visible(&member, ident)
                && match (member.function(), env.self_ty) {
                    (Some(function), _) if index >= exact_count => {
                        let class = self.items.signature(function).owner_class(env);
                        class.is_some_and(|class| self.class_of(owner).is_some_and(|own| own.implies(class)))
                    }
                    (_, Some(declared)) => {
                        let args = self.instantiate(env, None);
                        self.inference.could_unify(self.types.substitute(declared, &args), owner)
                    }
                    _ => false,
                }
        });
        found.map(|found| found.1)
    }

    /// A member of every type, such as `clone`.
    pub(super) fn universal_member(&mut self, ident: ast::Ident<'a>) -> Option<Member> {
        let candidates = self.items.members(Head::Any, ident.name).to_vec();
        candidates.into_iter().filter(|member| Self::is_visible(member, ident)).find(|&member| {
            let env = self.items.env_of(member);
            member.function().is_some_and(|function| self.items.signature(function).owner_class(env).is_none())
        })
    }

    fn report_no_method(&mut self, chain: &[Ty<'a>], ident: ast::Ident<'a>) {
        let shown = self.show(chain[0]);
        if chain.iter().any(|&ty| self.own_member(ty, ident).and_then(Member::function).is_some()) {
            let error =
                Diagnostic::error(ident.span, format!("`{}` takes no `self`, so it is not a method", ident.name));
            return self.report(error.help(format!("call it as `{}::{}(…)`", shown.without_refs(), ident.name)));
        }
        let heads =
            chain.iter().map(|&ty| Head::of(ty)).chain(chain.iter().any(|ty| ty.is_scalar()).then_some(Head::Any));
        let names: Vec<&str> =
            heads.flat_map(|head| self.items.member_names(head)).chain(["clone", "to_string"]).collect();
        self.items.report_missing("the method", ident, &format!(" on `{shown}`"), names);
    }
}
