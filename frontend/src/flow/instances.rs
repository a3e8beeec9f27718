//! Each function with each list of type arguments that it is used with. A generic `T` may or may not hold a `&mut`,
//! so it is instances that are checked, and compiled.

use std::rc::Rc;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::contents::Contents;
use super::loans::{self, Summary};
use super::{CallId, Computation, Graph, Op};
use crate::source::is_built_in;
use crate::typed::Ty;
use crate::typed::tree::LocalId;
use crate::{Diagnostic, FunctionId, FunctionKind, Items, Span, limits};

index_vec::define_index_type! {
    /// An [`Instance`].
    pub struct InstanceId = u32;
}

/// A function with its type arguments.
pub struct Instance<'a> {
    /// The function.
    pub function: FunctionId,
    /// Its type arguments.
    pub args: &'a [Ty<'a>],
    /// Its code, unless it has errors or the compiler or the host provides it.
    pub graph: Option<Rc<Graph<'a>>>,
    /// The type of each of the graph's variables.
    pub types: Rc<IndexVec<LocalId, Ty<'a>>>,
    /// What each of the graph's calls leads to.
    pub callees: IndexVec<CallId, InstanceId>,
    /// The user's code that first needed it.
    pub origin: Span,
    /// Whether an effect may be performed while it runs.
    pub may_perform: bool,
    /// The variables that get a `&[T]` of a `&mut [T]` which may be written to while that view lives, and so must
    /// get a copy.
    pub copied_views: FxHashSet<LocalId>,
    pub(super) summary: Rc<Summary<'a>>,
}

/// Gives the code of functions.
pub(crate) trait Graphs<'a> {
    fn graph(&mut self, items: &mut Items<'a>, function: FunctionId) -> Option<Rc<Graph<'a>>>;
}

#[derive(Default)]
pub(crate) struct Instances<'a> {
    pub(crate) all: IndexVec<InstanceId, Instance<'a>>,
    known: FxHashMap<(FunctionId, &'a [Ty<'a>]), InstanceId>,
    generic_count: usize,
    /// How many have been explored, and how many of those have been checked.
    explored: usize,
    checked: usize,
    has_overflowed: bool,
    pub(super) contents: Contents<'a>,
}

impl<'a> Instances<'a> {
    /// Names an instance. It has no code until [`complete`](Self::complete).
    pub(crate) fn add(
        &mut self,
        items: &mut Items<'a>,
        function: FunctionId,
        args: &[Ty<'a>],
        origin: Span,
    ) -> InstanceId {
        let args = items.types.list(args);
        if let Some(&known) = self.known.get(&(function, args)) {
            return known;
        }
        let is_dispatch = items.function(function).kind == FunctionKind::Dispatch;
        let id = match is_dispatch.then(|| items.dispatch(function, args)).flatten() {
            Some((target, args)) => self.add(items, target, args, origin),
            None => {
                self.generic_count += usize::from(!args.is_empty());
                let (graph, types, callees, copied_views, summary) = Default::default();
                self.all.push(Instance {
                    function,
                    args,
                    graph,
                    types,
                    callees,
                    origin,
                    may_perform: false,
                    copied_views,
                    summary,
                })
            }
        };
        self.known.insert((function, args), id);
        id
    }

    /// Finds every instance that those named so far lead to, and checks the new ones.
    pub(crate) fn complete(&mut self, items: &mut Items<'a>, graphs: &mut impl Graphs<'a>) {
        while self.explored < self.all.len() {
            self.explore(items, graphs, InstanceId::new(self.explored));
            self.explored += 1;
        }
        let new: Vec<InstanceId> = (self.checked..self.explored).map(InstanceId::new).collect();
        self.checked = self.explored;
        let mut callers: FxHashMap<InstanceId, Vec<InstanceId>> = FxHashMap::default();
        for &id in &new {
            self.all[id].callees.iter().for_each(|&callee| callers.entry(callee).or_default().push(id));
        }
        if !items.operations.is_empty() {
            self.find_performers(&new, &callers);
        }
        let errors = loans::check(items, self, &new, &callers);
        items.diagnostics.extend(errors);
    }

    fn explore(&mut self, items: &mut Items<'a>, graphs: &mut impl Graphs<'a>, id: InstanceId) {
        let Instance { function, args, origin, .. } = self.all[id];
        if !args.is_empty() && (self.generic_count > limits::INSTANCES || args.iter().any(|arg| arg.is_too_large())) {
            // A function that nothing instantiates is checked with its own parameters, and costs nothing to compile.
            let is_real = args.iter().all(|arg| !arg.traits().has_param);
            if is_real && !std::mem::replace(&mut self.has_overflowed, true) {
                let name = items.function(function).name;
                let problem = format!("instantiating the generic function `{name}` never ends, or is too large a task");
                let error = Diagnostic::error(origin, problem);
                items.report(error.note(format!(
                    "the limits are {} instances, and {} parts in a type",
                    limits::INSTANCES,
                    limits::TYPE_PARTS
                )));
            }
            return;
        }
        let Some(graph) = graphs.graph(items, function) else { return };
        let types = items.types.clone();
        let callees = graph.callees.iter().map(|callee| {
            let callee_args: Vec<Ty<'a>> = callee.args.iter().map(|&arg| types.substitute(arg, args)).collect();
            self.add(items, callee.function, &callee_args, if is_built_in(callee.span) { origin } else { callee.span })
        });
        let callees = callees.collect();
        let instance = &mut self.all[id];
        instance.types = Rc::new(graph.variables.iter().map(|variable| types.substitute(variable.ty, args)).collect());
        (instance.graph, instance.callees) = (Some(graph), callees);
    }

    fn find_performers(&mut self, new: &[InstanceId], callers: &FxHashMap<InstanceId, Vec<InstanceId>>) {
        let performs = |id: &InstanceId| {
            let mut statements =
                self.all[*id].graph.iter().flat_map(|graph| &graph.blocks).flat_map(|block| &block.statements);
            statements.any(|it| matches!(it.op, Op::Compute(_, Computation::Perform(_), _)))
                || self.all[*id].callees.iter().any(|&callee| self.all[callee].may_perform)
        };
        let mut pending: Vec<InstanceId> = new.iter().copied().filter(performs).collect();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut self.all[id].may_perform, true) {
                pending.extend(callers.get(&id).into_iter().flatten());
            }
        }
    }
}
