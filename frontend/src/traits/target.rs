//! Which code a function stands for, once its type arguments are known.

use rustc_hash::FxHashSet;

use super::solve::Source;
use super::{Inference, Solver, Unmet};
use crate::resolve::{Bound, Head, Member, Rule};
use crate::source::is_built_in;
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionId, FunctionKind, Items, Span, limits};

#[derive(Clone, Copy)]
pub(crate) enum Target<'a> {
    /// This function's own code, with these arguments.
    Function(FunctionId, &'a [Ty<'a>]),
    /// Code that the compiler writes: field by field, or for each type that a `dyn` can be.
    Generated,
    Unmet(Unmet<'a>),
}

impl<'a> Items<'a> {
    pub(crate) fn target(&mut self, function: FunctionId, args: &'a [Ty<'a>]) -> Target<'a> {
        let Some(id) = self.trait_of(function) else { return Target::Function(function, args) };
        if self.traits[id].rule == Rule::Family && !self.functions[function].is_constant() {
            return Target::Function(function, args);
        }
        let (outer, own) = args.split_at(self.impls[self.traits[id].body].syntax.generics.params.len());
        let (name, ty, is_library) = (self.functions[function].name, args[0], is_built_in(self.traits[id].ident.span));
        if is_library && name.text() == "clone" && self.is_cloned_by_copying(ty) {
            return Target::Function(self.library_function("copy"), args);
        }
        let (bound, mut inference) = (Bound { id, args: outer }, Inference::new(self.types.clone()));
        let mut solver = Solver::new(self, &mut inference, &[]);
        let source = solver.select(bound);
        solver.settle();
        let default = if self.functions[function].kind == FunctionKind::Required {
            Target::Generated
        } else {
            Target::Function(function, args)
        };
        match (source, ty.kind()) {
            (Err(unmet), _) => Target::Unmet(unmet),
            (Ok(Source::Undecided), _) => Target::Unmet(Unmet::Bound(bound)),
            (Ok(Source::Impl(found, outer)), _) => match self.member(found, name).and_then(Member::function) {
                Some(method) => {
                    Target::Function(method, self.types.list(&[inference.resolve_all(outer), own].concat()))
                }
                None if matches!(default, Target::Generated) => Target::Unmet(Unmet::Bound(bound)),
                None => default,
            },
            (Ok(Source::Assumed), TyKind::Closure(closure, &[ref around @ .., _, _])) => {
                let receiver = self.signature(function).params[0];
                Target::Function(closure, self.types.list(&[around, &[self.types.substitute(receiver, args)]].concat()))
            }
            (Ok(Source::Assumed), _) if self.is_virtual(function) => Target::Generated,
            (Ok(Source::Assumed), _) if matches!(default, Target::Generated) && self.traits[id].rule == Rule::None => {
                Target::Unmet(Unmet::Bound(bound))
            }
            (Ok(Source::Assumed | Source::Derived), _) => default,
        }
    }

    /// Whether a `dyn` can pass a call on: `Self` is the receiver's type, and no other's.
    fn is_virtual(&mut self, function: FunctionId) -> bool {
        fn mentions_self(ty: Ty<'_>) -> bool {
            match ty.kind() {
                TyKind::Param(index, _) => index == 0,
                TyKind::Projection(..) => false,
                _ => ty.flags().has_param && ty.children().iter().any(|&child| mentions_self(child)),
            }
        }
        let signature = self.signature(function);
        self.functions[function].has_self()
            && !signature.params[1..].iter().chain([&signature.result]).any(|&ty| mentions_self(ty))
    }

    /// Whether nothing in a value is a cell or has a `Clone` of the user's.
    pub(crate) fn is_cloned_by_copying(&mut self, ty: Ty<'a>) -> bool {
        let (clone, mut seen, mut pending) = (self.library_trait("Clone"), FxHashSet::default(), vec![ty]);
        self.complete_type(ty);
        while let Some(ty) = pending.pop().filter(|_| seen.len() < limits::INSTANCES) {
            if ty.is_scalar() || ty.is_too_large() || !seen.insert(ty) {
                continue;
            }
            let (mut inference, bound) =
                (Inference::new(self.types.clone()), Bound { id: clone, args: self.types.list(&[ty]) });
            for id in self.impls_at(Some(clone), Head::of(ty)) {
                if !is_built_in(self.impls[id].syntax.ty.span)
                    && Solver::new(self, &mut inference, &[]).match_header(id, bound).is_some()
                {
                    return false;
                }
            }
            match ty.kind() {
                TyKind::Adt(id, name, _) if self.adt(id).is_library() && matches!(name.text(), "Rc" | "Shared") => {
                    if name.text() == "Shared" {
                        return false;
                    }
                }
                TyKind::Ref(_) | TyKind::Dyn(..) | TyKind::Function(..) => {}
                TyKind::Adt(..) | TyKind::Closure(..) => {
                    pending.extend((0..self.variant_count(ty)).flat_map(|variant| self.field_types(ty, variant)))
                }
                _ => pending.extend(ty.children()),
            }
        }
        true
    }

    /// How many integers a type's derived order compares in turn, if that is all that it does.
    pub(crate) fn integers_compared(&mut self, ty: Ty<'a>) -> Option<usize> {
        match ty.kind() {
            TyKind::Int(_) | TyKind::Bool | TyKind::Char => return Some(1),
            TyKind::Ref(target) => return self.integers_compared(target),
            TyKind::Adt(id, ..) if !self.adt(id).is_enum => {}
            TyKind::Tuple(_) => {}
            _ => return None,
        }
        self.complete_type(ty);
        self.impls_at(Some(self.library_trait("PartialOrd")), Head::of(ty)).is_empty().then_some(())?;
        self.field_types(ty, 0).into_iter().map(|field| self.integers_compared(field)).sum()
    }

    /// The error for a predicate that does not hold. Its types must be resolved.
    pub(crate) fn unmet_error(&self, unmet: Unmet<'a>, span: Span) -> Diagnostic {
        let bound = match unmet {
            Unmet::Mismatch(found, wanted) => {
                return Diagnostic::error(span, "mismatched types")
                    .label(format!("expected `{wanted}`, found `{found}`"));
            }
            Unmet::Overflow(bound) => {
                let error = Diagnostic::error(
                    span,
                    format!(
                        "deciding whether a type implements `{}` never ends, or is too large a task",
                        self.traits[bound.id].ident.name
                    ),
                );
                return error.note(format!(
                    "the limits are a depth of {}, and {} steps",
                    limits::SOLVER_DEPTH,
                    limits::SOLVER_STEPS
                ));
            }
            Unmet::Bound(bound) => bound,
        };
        let (ty, ident) = (bound.args[0], self.traits[bound.id].ident);
        let error = |message: String| Diagnostic::error(span, message);
        match (if is_built_in(ident.span) { ident.name.text() } else { "" }, &bound.args[1..]) {
            ("Display", _) => {
                error(format!("`{}` cannot be shown with `{{}}`: it does not implement `Display`", ty.without_refs()))
                    .help("every type can be shown with `{:?}`")
            }
            ("IntoIterator" | "Iterator", _) if matches!(ty.without_refs().kind(), TyKind::Str | TyKind::String) => {
                error(format!("`{ty}` cannot be iterated over"))
                    .help("choose what to iterate over: `.chars()`, `.bytes()` or `.lines()`")
            }
            ("IntoIterator", _) => {
                error(format!("`{ty}` cannot be iterated over: it does not implement `IntoIterator`"))
            }
            ("Step", _) => error(format!("a range of `{ty}` cannot be stepped through")),
            ("Pattern", _) => error(format!("`{ty}` cannot be searched for in a string"))
                .help("use a `char`, a string, an array of `char` or a closure"),
            ("Part", _) => error(format!("a slice of `{ty}` cannot be joined or concatenated"))
                .help("the items must be strings or slices"),
            ("Separator", _) => error(format!("`{ty}` cannot go between these items")),
            ("SliceIndex", _) => error(format!("`{ty}` is not an index: that is a `usize`, or a range of them")),
            ("Wire", _) => error(format!("`{ty}` cannot cross to the host")),
            ("Termination", _) => error(
                "`main` takes nothing, and returns `()`, an integer, an `ExitCode` or a `Result` of one".to_owned(),
            ),
            ("PartialEq" | "PartialOrd", [other]) if *other != ty => {
                error(format!("`{ty}` cannot be compared with `{other}`"))
            }
            _ if self.traits[bound.id].rule == Rule::Family => {
                error(format!("`{ty}` is not the kind of number that is needed here"))
            }
            _ => error(format!("`{ty}` does not implement `{}`", self.written(bound))),
        }
    }
}
