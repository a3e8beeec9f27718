//! Each function with each list of type arguments that it is used with. A generic `T` may or may not hold a `&mut`,
//! so it is instances that are checked, and compiled.

use std::rc::Rc;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::contents::Contents;
use super::loans::{self, Summary};
use super::{CallId, Computation, Graph, Op, Operand};
use crate::source::is_built_in;
use crate::traits::Target;
use crate::typed::tree::LocalId;
use crate::typed::{Ty, TyKind};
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
    /// Whether the compiler writes its code.
    pub is_generated: bool,
}

/// Gives the code of functions.
pub(crate) trait Graphs<'a> {
    fn graph(&self, items: &mut Items<'a>, function: FunctionId, args: &[Ty<'a>]) -> Option<Rc<Graph<'a>>>;

    /// The code that the compiler writes for a function with these type arguments, or why there can be none.
    fn generated(
        &self,
        items: &mut Items<'a>,
        function: FunctionId,
        args: &'a [Ty<'a>],
    ) -> Result<Rc<Graph<'a>>, String>;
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
    /// The instances that have an arm for each type that a `dyn` can be, with that `dyn` and how many they know of.
    open: Vec<(InstanceId, Ty<'a>, usize)>,
    pub(crate) contents: Contents<'a>,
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
        let is_real = args.iter().all(|arg| !arg.flags().has_param && !arg.flags().has_error);
        let is_within_limits = self.generic_count <= limits::INSTANCES && !args.iter().any(|arg| arg.is_too_large());
        let target = if is_within_limits { items.target(function, args) } else { Target::Function(function, args) };
        let id = match target {
            Target::Function(other, other_args) if other != function => {
                self.add_resolved(items, other, other_args, origin, false)
            }
            _ => {
                if let (Target::Unmet(unmet), true) = (target, is_real) {
                    items.report(items.unmet_error(unmet, origin));
                }
                let is_generated =
                    matches!(target, Target::Generated) || items.function(function).library_name() == Some("unsize");
                self.add_resolved(items, function, args, origin, is_generated)
            }
        };
        self.known.insert((function, args), id);
        id
    }

    /// The same, for a function that stands for no other.
    pub(crate) fn add_resolved(
        &mut self,
        items: &mut Items<'a>,
        function: FunctionId,
        args: &'a [Ty<'a>],
        origin: Span,
        is_generated: bool,
    ) -> InstanceId {
        *self.known.entry((function, args)).or_insert_with(|| {
            if let (Some("erase"), &[from, to]) = (items.function(function).library_name(), args)
                && !from.flags().has_param
            {
                items.erase(from.target().unwrap_or(from), to.target().unwrap_or(to));
            }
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
                is_generated,
            })
        })
    }

    /// Finds every instance that those named so far lead to, and checks the new ones.
    pub(crate) fn complete(&mut self, items: &mut Items<'a>, graphs: &impl Graphs<'a>) {
        while self.explored < self.all.len() {
            while self.explored < self.all.len() {
                self.explore(items, graphs, InstanceId::new(self.explored));
                self.explored += 1;
            }
            while let Some(stale) = self.open.iter().position(|&(_, ty, count)| items.implementors(ty).len() > count) {
                let (id, ..) = self.open.swap_remove(stale);
                self.explore(items, graphs, id);
            }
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

    fn explore(&mut self, items: &mut Items<'a>, graphs: &impl Graphs<'a>, id: InstanceId) {
        let Instance { function, args, origin, is_generated, .. } = self.all[id];
        // A function that nothing instantiates is checked with its own parameters, and costs nothing to compile.
        let is_real = args.iter().all(|arg| !arg.flags().has_param && !arg.flags().has_error);
        if !is_real && (is_generated || items.function(function).library_name().is_some()) {
            return;
        }
        if !args.is_empty() && (self.generic_count > limits::INSTANCES || args.iter().any(|arg| arg.is_too_large())) {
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
        args.iter().for_each(|&arg| items.complete_type(arg));
        let graph = if is_generated {
            let subject =
                if items.trait_of(function).is_some() { args[0] } else { args[0].target().unwrap_or(args[0]) };
            if let TyKind::Dyn(..) | TyKind::Function(..) = subject.kind() {
                self.open.push((id, subject, items.implementors(subject).len()));
            }
            graphs
                .generated(items, function, args)
                .map_err(|problem| items.report(Diagnostic::error(origin, problem)))
                .ok()
        } else {
            graphs.graph(items, function, args)
        };
        let Some(graph) = graph else { return self.check_intrinsic(items, id) };
        let concrete = |items: &mut Items<'a>, ty: Ty<'a>| {
            let ty = items.normalise(items.types.substitute(ty, args));
            items.complete_type(ty);
            ty
        };
        let types: IndexVec<LocalId, Ty<'a>> =
            graph.variables.iter().map(|variable| concrete(items, variable.ty)).collect();
        let others =
            graph.body.exprs.iter().map(|expr| expr.ty).chain(graph.body.patterns.iter().map(|pattern| pattern.ty));
        others.filter(|ty| ty.flags().has_alias).for_each(|ty| _ = concrete(items, ty));
        let callees = graph.callees.iter().map(|callee| {
            let callee_args: Vec<Ty<'a>> = callee.args.iter().map(|&arg| concrete(items, arg)).collect();
            self.add(items, callee.function, &callee_args, if is_built_in(callee.span) { origin } else { callee.span })
        });
        let callees = callees.collect();
        let instance = &mut self.all[id];
        (instance.graph, instance.types, instance.callees) = (Some(graph), Rc::new(types), callees);
        if is_real && let Some(error) = self.all[id].unsized_use(items) {
            items.report(error);
        }
    }

    /// Most intrinsics move their values about.
    fn check_intrinsic(&self, items: &mut Items<'a>, id: InstanceId) {
        let Instance { function, args, origin, .. } = self.all[id];
        let function = items.function(function);
        let name = if function.kind == FunctionKind::Intrinsic { function.name.text() } else { return };
        if matches!(name, "has_integer_order" | "integers_less" | "is_same" | "has_lazy_clone") {
            return;
        }
        let may_be_dyn = matches!(
            name,
            "address" | "pointer_into" | "snapshot_of" | "keep_alive" | "variant_of" | "discriminant_of"
        );
        if let Some(&ty) =
            args.iter().find(|arg| if may_be_dyn { arg.is_view() && name != "address" } else { arg.is_unsized() })
        {
            items.report(sizeless(ty, origin));
        }
        if name == "erase" && matches!(args[0].kind(), TyKind::Closure(..)) && !items.field_types(args[0], 0).is_empty()
        {
            items.report(
                Diagnostic::error(origin, "a closure that captures variables cannot be a `fn` pointer")
                    .help("use `impl Fn`, or a `Box<dyn Fn>`"),
            );
        }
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

impl<'a> Instance<'a> {
    /// `?Sized` is not read, so it is here that a parameter is found to be unsized where it is used as a value.
    fn unsized_use(&self, items: &Items<'a>) -> Option<Diagnostic> {
        let graph = self.graph.as_ref()?;
        // A boxed `dyn FnOnce` is handed on whole.
        let may_pass = self.is_generated || items.function(self.function).library_name() == Some("call_once");
        let check = |ty: Ty<'a>, span: Span, may_be_dyn: bool| {
            let ty = items.normalised(items.types.substitute(ty, self.args));
            (ty.is_view() || (ty.is_unsized() && !may_be_dyn))
                .then(|| sizeless(ty, if is_built_in(span) { self.origin } else { span }))
        };
        let is_suspect =
            |ty: Ty<'a>| ty.is_unsized() || matches!(ty.kind(), TyKind::Param(..) | TyKind::Projection(..));
        let mut statements = graph.blocks.iter().flat_map(|block| &block.statements);
        graph
            .variables
            .iter()
            .filter(|it| is_suspect(it.ty) && it.role != super::Role::Constant)
            .find_map(|it| check(it.ty, it.span, may_pass))
            .or_else(|| {
                statements.find_map(|it| match it.op {
                    Op::Store(place, _) if is_suspect(place.ty) => check(place.ty, it.span, false),
                    Op::Compute(_, _, operands) => operands.iter().find_map(|operand| match *operand {
                        Operand::Value(place) if is_suspect(place.ty) => check(place.ty, it.span, may_pass),
                        _ => None,
                    }),
                    _ => None,
                })
            })
    }
}

fn sizeless(ty: Ty<'_>, span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("a value of type `{ty}` has no known size")).help("put it behind `&` or in a `Box`")
}
