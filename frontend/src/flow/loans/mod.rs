//! The check that memory safety rests on: while a `&mut` is still to be used, nothing else uses its place.
//!
//! Taking `&mut place` makes a *loan*, which passes to every slot that the pointer is put in. Any other access to that
//! place *spoils* those slots, and using a spoilt slot is the error:
//!
//! ```text
//! let item = first(&mut list);      the result has the argument's loan of `list`, as `first`'s summary says
//! list.push(1);                     spoils item                                    ◀─ reported here
//! *item = 2;                        uses item
//! ```
//!
//! Lifetimes are not read. Instead each instance is run with a stand-in loan in each slot of its parameters, and where
//! those end up is its [`Summary`]. The same walk finds variables that are used without a value, and the views of a
//! `&mut [T]` that a write would disturb.

mod calls;
mod places;
mod report;
mod solve;
mod state;

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::contents::{Holds, Source};
use super::{Instance, InstanceId, Instances, Op};
use crate::source::is_built_in;
use crate::typed::tree::LocalId;
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, FunctionKind, Items};

/// A slot of a parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Port {
    param: usize,
    slot: usize,
}

/// Where a view of a `&mut [T]` is taken, and the `T`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ViewSite<'a> {
    instance: InstanceId,
    variable: LocalId,
    element: Ty<'a>,
}

/// What a call does with the loans of its arguments.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Summary<'a> {
    /// Each slot of the result, with a slot whose loans it may get.
    results: BTreeSet<(usize, Port)>,
    /// Each slot behind a `&mut` parameter, with a slot whose loans may be stored in it.
    stores: BTreeSet<(Port, Port)>,
    /// The views of the arguments that may outlive the call.
    views: Vec<ViewSite<'a>>,
}

impl Instance<'_> {
    /// Whether a call may store a `&mut` from one argument behind another.
    pub fn mixes_arguments(&self) -> bool {
        self.may_perform || self.summary.stores.iter().any(|(to, from)| to.param != from.param)
    }
}

/// Checks the new instances, and works out their summaries.
pub(super) fn check<'a>(
    items: &mut Items<'a>,
    instances: &mut Instances<'a>,
    new: &[InstanceId],
    callers: &FxHashMap<InstanceId, Vec<InstanceId>>,
) -> Vec<Diagnostic> {
    // Callees are mostly found after their callers, so the last goes first.
    let mut pending: BTreeSet<InstanceId> = new.iter().copied().collect();
    let mut errors: BTreeMap<InstanceId, Vec<Diagnostic>> = BTreeMap::new();
    while let Some(id) = pending.pop_last() {
        let summary = match instances.all[id].graph.clone() {
            None => declared_summary(items, instances, id),
            Some(graph) if needs_solving(items, instances, id) => {
                let solved = solve::solve(items, instances, id, &graph);
                solved
                    .copies
                    .into_iter()
                    .for_each(|site| _ = instances.all[site.instance].copied_views.insert(site.variable));
                errors.insert(id, solved.errors);
                solved.summary
            }
            Some(_) => continue,
        };
        if *instances.all[id].summary != summary {
            instances.all[id].summary = Rc::new(summary);
            pending.extend(callers.get(&id).into_iter().flatten());
        }
    }
    let blamed = |(id, errors): (InstanceId, Vec<Diagnostic>)| {
        let Instance { function, origin, .. } = instances.all[id];
        let Some(name) = items.function(function).library_name() else { return errors };
        let error = || {
            Diagnostic::error(origin, format!("`{name}` cannot do this with a value that holds a `&mut`"))
                .note(report::MOVES)
        };
        errors
            .iter()
            .take(1)
            .map(|cause| if cfg!(debug_assertions) { error().note(&*cause.message) } else { error() })
            .collect()
    };
    let mut errors: Vec<Diagnostic> = errors.into_iter().flat_map(blamed).collect();
    // The instances of one function tend to share its mistakes.
    errors.sort_by_key(|error| error.labels.first().map(|label| label.span));
    errors.dedup_by_key(|error| error.labels.first().map(|label| label.span));
    errors
}

/// Most instances have nothing to check, and nothing to tell their callers.
fn needs_solving<'a>(items: &Items<'a>, instances: &mut Instances<'a>, id: InstanceId) -> bool {
    let Instance { function, graph: Some(graph), types, .. } = &instances.all[id] else { return false };
    let contents = &mut instances.contents;
    let holds: Holds = types.iter().map(|&ty| contents.holds(items, ty)).collect();
    if !is_built_in(items.function(*function).span) {
        let mut statements = graph.blocks.iter().flat_map(|block| &block.statements);
        return holds.contains(Holds::POINTER) || statements.any(|it| matches!(it.op, Op::Declare(_) | Op::Watch(..)));
    }
    let is_plain_pointer = |ty: Ty<'a>| matches!(ty.kind(), TyKind::Mut(_));
    holds.contains(Holds::MUTABLE_VIEW)
        || contents.slot_count(items, types[graph.result]) > 0
        || graph
            .params
            .iter()
            .any(|&it| contents.slot_count(items, types[it]) > usize::from(is_plain_pointer(types[it])))
}

/// For a function without code, what its generic signature allows: a `T` can only come from a `T`, and a reference
/// from any reference.
fn declared_summary<'a>(items: &mut Items<'a>, instances: &mut Instances<'a>, id: InstanceId) -> Summary<'a> {
    let (Instance { function, args, .. }, mut summary) = (&instances.all[id], Summary::default());
    if items.function(*function).kind != FunctionKind::Intrinsic {
        return summary;
    }
    if items.function(*function).name.text() == "pointer_into" && instances.contents.has_pointer(items, args[0]) {
        let error = Diagnostic::error(
            instances.all[id].origin,
            format!("a `&mut` inside a `Cell` or a `RefCell` is not supported, and `{}` holds one", args[0]),
        );
        items.report(
            error.note("a cell can be changed through any `&` of it, so what its pointers point to cannot be followed"),
        );
    }
    let signature = items.signature(*function);
    for &ty in signature.params.iter().chain([&signature.result]) {
        let ty = items.normalise(items.types.substitute(ty, args));
        items.complete_type(ty);
    }
    let mut sources_of = |ty: Ty<'a>| {
        let mut sources = Vec::new();
        instances.contents.provenance(items, ty, args, &mut sources);
        sources
    };
    let results = sources_of(signature.result);
    let mut given: Vec<(Port, Source)> = Vec::new();
    for (param, &ty) in signature.params.iter().enumerate() {
        given.extend(sources_of(ty).into_iter().enumerate().map(|(slot, source)| (Port { param, slot }, source)));
    }
    // A type that no argument has is made of their bits.
    let is_made_up = |target: Source| given.iter().all(|&(_, source)| source != target);
    let feeds = |source: Source, target: Source| {
        source == target || source == Source::Any || target == Source::Any || is_made_up(target)
    };
    for &(from, source) in &given {
        summary
            .results
            .extend((0..results.len()).filter(|&slot| feeds(source, results[slot])).map(|slot| (slot, from)));
        let is_behind_pointer = |to: Port| to.slot > 0 && matches!(signature.params[to.param].kind(), TyKind::Mut(_));
        let stores = given.iter().filter(|&&(to, target)| to != from && is_behind_pointer(to) && feeds(source, target));
        summary.stores.extend(stores.map(|&(to, _)| (to, from)));
    }
    summary
}
