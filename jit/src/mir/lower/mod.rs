//! Flow graphs to MIR. Starting from the roots, each instance that something calls becomes a function.

mod boundary;
mod call;
mod control;
mod effects;
mod emit;
mod erased;
mod intrinsic;
mod matching;
mod place;
mod probe;
mod statement;
mod testing;
mod wide;

use std::rc::Rc;

use index_vec::IndexVec;
use matchwood_frontend::flow::{self, Graph, HandlingId, InstanceId};
use matchwood_frontend::typed::tree::{ExprId, LocalId};
use matchwood_frontend::typed::{IntType, Ty, TyKind};
use matchwood_frontend::{Diagnostic, FunctionId, FunctionKind, OperationId, Program, Span, is_built_in, limits};
use rustc_hash::FxHashMap;

pub(crate) use self::probe::Probe;
use super::{Block, BlockId, Exit, FuncId, Function, Local, Module, Place, Role, Trace, Traces};
use crate::decisions::Decisions;
use crate::layout::{LayoutBuilder, LayoutId};
use crate::statics::Constants;
use crate::{Fallible, FxIndexSet, Options, Root};

pub(crate) struct Built<'a> {
    pub(crate) module: Module,
    /// One for each root.
    pub(crate) entries: Vec<FuncId>,

    /// The instances of the user's functions that get code of their own even if they are inlined everywhere.
    pub(crate) listed: Vec<FuncId>,
    pub(crate) decisions: Decisions<'a>,
    pub(crate) probes: Vec<Probe<'a>>,
}

pub(crate) fn lower<'a>(program: &mut Program<'a>, roots: &[Root], options: &Options) -> Fallible<Built<'a>> {
    let mut unit = Unit {
        program,
        options,
        layouts: LayoutBuilder::default(),
        constants: Constants::new(options.constant_limit.unwrap_or(limits::CONSTANT_BYTES)),
        traces: Traces::default(),
        decisions: Decisions::default(),
        probes: Vec::new(),
        routines: FxIndexSet::default(),
        origins: IndexVec::new(),

        error: None,
    };
    let entries = roots.iter().filter_map(|&root| {
        let id = root.function();
        let span = unit.program.function(id).span;
        let routine = match root {
            Root::Main(_) => Routine::Main(id),
            Root::Export(_) => Routine::Export(id),
            Root::Constructor(_) => Routine::Constructor(id),
            Root::Method(_) => Routine::Method(id),
            Root::Listed(_) => Routine::Function(unit.instantiate(id, &[], span)?),
        };
        Some(unit.routine(routine, span))
    });
    let entries = entries.collect();
    let mut functions: IndexVec<FuncId, Function> = IndexVec::new();
    while let Some(&routine) = unit.routines.get_index(functions.len()) {
        let origin = unit.origins[functions.len()];
        let function = Builder::new(&mut unit, functions.next_idx(), origin).build(routine);
        if let Some(error) = unit.error {
            return Err(error);
        }
        if let Some(failure) = unit.constants.statics.failure() {
            return Err(match is_built_in(origin) {
                true => Diagnostic::unplaced(failure),
                false => Diagnostic::error(origin, failure),
            }
            .into());
        }
        options.check_clock()?;
        functions.push(function);
    }

    let is_users = |id: &FuncId| matches!(unit.routines[id.index()], Routine::Function(id) if !unit.takes_site(id) || unit.program.function(unit.program.instance(id).function).kind == FunctionKind::Host);
    let listed =
        functions.indices().filter(|_| options.inspection == crate::Inspection::Listings).filter(is_users).collect();
    Ok(Built {
        listed,
        module: Module { functions, layouts: unit.layouts.layouts, constants: unit.constants, traces: unit.traces },
        entries,
        decisions: unit.decisions,
        probes: unit.probes,
    })
}

/// Something that becomes a MIR function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Routine {
    Function(InstanceId),
    /// The effect arms of this `match` in this function, for one of its operations.
    Handler(InstanceId, HandlingId, usize),
    /// The search for a handler.
    Perform(OperationId),
    Main(FunctionId),
    Export(FunctionId),
    Constructor(FunctionId),
    Method(FunctionId),
    /// This match of this function, on a scrutinee with this layout.
    Probe(InstanceId, ExprId, LayoutId),
}

/// What all the functions share.
struct Unit<'p, 'a> {
    program: &'p mut Program<'a>,
    options: &'p Options,
    layouts: LayoutBuilder<'a>,
    constants: Constants,
    traces: Traces,
    decisions: Decisions<'a>,
    probes: Vec<Probe<'a>>,
    routines: FxIndexSet<Routine>,
    /// For each routine, the user's code that first needed it.
    origins: IndexVec<FuncId, Span>,

    /// The first error. Building goes on to the end of the function, whose result is then thrown away.
    error: Option<Box<Diagnostic>>,
}

impl<'a> Unit<'_, 'a> {
    fn routine(&mut self, routine: Routine, origin: Span) -> FuncId {
        let (index, is_new) = self.routines.insert_full(routine);
        self.origins.extend(is_new.then_some(origin));
        FuncId::new(index)
    }

    /// Whether an instance is told the source offset of its call, as it has none of its own to blame.
    fn takes_site(&self, id: InstanceId) -> bool {
        let instance = self.program.instance(id);
        instance.is_generated || is_built_in(self.program.function(instance.function).span)
    }

    /// `None` after an error.
    fn instantiate(&mut self, function: FunctionId, args: &[Ty<'a>], origin: Span) -> Option<InstanceId> {
        self.program.instantiate(function, args, origin).map_err(|error| _ = self.error.get_or_insert(error)).ok()
    }
}

/// Builds one function.
struct Builder<'u, 'p, 'a> {
    unit: &'u mut Unit<'p, 'a>,
    id: FuncId,
    function: Function,
    block: BlockId,
    /// The user's code that is being built, or that called the library code that is.
    origin: Span,
    /// In the library, the parameter that holds the source offset of the user's call.
    site: Option<Local>,
    /// The instance whose code it is, unless the compiler is making this one up.
    source: Option<InstanceId>,
    types: Rc<IndexVec<LocalId, Ty<'a>>>,
    variables: IndexVec<LocalId, Option<Place>>,
    blocks: IndexVec<flow::BlockId, Option<BlockId>>,
    /// The graph's blocks that something leads to, and that have no code yet.
    pending: Vec<flow::BlockId>,
    /// The innermost effect arms around the current block.
    handling: Option<HandlingId>,
    installed: FxHashMap<HandlingId, effects::Installed>,
    /// Where to go when a callee is being abandoned and this function has no handler open.
    unwind: Option<BlockId>,
}

impl<'u, 'p, 'a> Builder<'u, 'p, 'a> {
    fn new(unit: &'u mut Unit<'p, 'a>, id: FuncId, origin: Span) -> Self {
        let (locals, blocks) = (IndexVec::new(), IndexVec::from_vec(vec![Block::default(), Block::default()]));
        let function = Function {
            name: String::new(),
            is_wrapper: false,
            is_cold: false,
            mixes_arguments: true,
            locals,
            params: Vec::new(),
            result: Local::new(0),
            blocks,
            site: Local::new(0).into(),
            trace: Trace::NONE,
        };
        Self {
            unit,
            id,
            function,
            block: BlockId::new(1),
            origin,
            site: None,
            source: None,
            types: Rc::default(),
            variables: IndexVec::new(),
            blocks: IndexVec::new(),
            pending: Vec::new(),
            handling: None,
            installed: FxHashMap::default(),
            unwind: None,
        }
    }

    fn build(mut self, routine: Routine) -> Function {
        self.function.blocks[Function::ENTRY].exit = Exit::Goto(self.block);
        match routine {
            Routine::Function(id) => {
                let function = self.unit.program.instance(id).function;
                self.function.is_cold = self.unit.program.function(function).is_cold();
                self.function.mixes_arguments = self.unit.program.instance(id).mixes_arguments();
                match self.unit.program.function(function).kind {
                    FunctionKind::Host => self.host_function(function),

                    _ => self.source_function(id),
                }
            }
            Routine::Handler(id, handling, index) => self.handler(id, handling, index),
            Routine::Perform(operation) => self.search(operation),
            Routine::Main(id) => self.main(id),
            Routine::Export(id) => self.export(id),
            Routine::Constructor(id) => self.constructor(id),
            Routine::Method(id) => self.method(id),
            Routine::Probe(id, site, layout) => self.probe(id, site, layout),
        }
        self.function.copy_changed_params();
        self.function
    }

    /// Declares the result and the parameters. A function of the library takes the site of its call as well.
    fn begin(&mut self, name: String, params: &[Ty<'a>], result: Ty<'a>, own_site: Option<Span>) -> Vec<Local> {
        self.function.name = name;
        self.function.result = self.local(result, Role::Owner);
        let params: Vec<Local> = params
            .iter()
            .map(|&ty| {
                let layout = self.layout(ty);
                self.function.add_local(
                    layout,
                    if self.unit.layouts.layouts[layout].is_snapshot { Role::Borrowed } else { Role::Owner },
                )
            })
            .collect();
        self.site = own_site.is_none().then(|| self.local(self.int_type(IntType::U32), Role::Owner));
        self.function.params = params.iter().copied().chain(self.site).collect();
        self.function.site = self.site(own_site.unwrap_or_default());
        if let Some(span) = own_site.filter(|_| !self.function.is_wrapper) {
            self.function.trace = self.unit.traces.at(self.id, span.start);
            self.at(span);
        }
        self.tick(own_site.unwrap_or_default());
        params
    }

    /// Prepares to build code of an instance.
    fn load(&mut self, id: InstanceId) -> Rc<Graph<'a>> {
        (self.source, self.types) = (Some(id), self.unit.program.instance(id).types.clone());
        let graph = self.graph();
        self.variables = graph.variables.iter().map(|_| None).collect();
        self.blocks = graph.blocks.iter().map(|_| None).collect();
        graph
    }

    fn graph(&self) -> Rc<Graph<'a>> {
        self.source.and_then(|id| self.unit.program.instance(id).graph.clone()).expect("a checked function has code")
    }

    fn source_function(&mut self, id: InstanceId) {
        let (graph, &flow::Instance { function, args, .. }) = (self.load(id), self.unit.program.instance(id));
        let function = self.unit.program.function(function);
        let mut name = function.full_name();
        // A closure's last argument only says how it is called.
        let args = match args.split_last() {
            Some((_, outer)) if function.kind == FunctionKind::Closure => {
                name += "::{closure}";
                outer
            }
            _ => args,
        };
        if !args.is_empty() {
            name += &format!(
                "<{}>",
                args.iter().map(|arg| format!("{:.40}", arg.to_string())).collect::<Vec<_>>().join(", ")
            );
        }
        let own_site = Some(function.span).filter(|_| !self.unit.takes_site(id));
        let params: Vec<Ty<'a>> = graph.params.iter().map(|&param| self.types[param]).collect();
        let params = self.begin(name, &params, self.types[graph.result], own_site);
        graph.params.iter().zip(params).for_each(|(&variable, param)| self.variables[variable] = Some(param.into()));
        self.variables[graph.result] = Some(self.function.result.into());
        self.run_from(Graph::ENTRY);
    }

    /// Notes what is being built, for errors.
    fn at(&mut self, span: Span) -> &mut Self {
        self.origin = if is_built_in(span) { self.origin } else { span };
        self
    }

    fn substitute(&self, ty: Ty<'a>) -> Ty<'a> {
        self.unit.program.normalised(
            self.unit.program.types.substitute(ty, self.source.map_or(&[], |id| self.unit.program.instance(id).args)),
        )
    }

    fn intern(&self, kind: TyKind<'a>) -> Ty<'a> {
        self.unit.program.types.intern(kind)
    }

    fn int_type(&self, ty: IntType) -> Ty<'a> {
        self.unit.program.types.int(ty)
    }

    fn layout(&mut self, ty: Ty<'a>) -> LayoutId {
        self.unit.layouts.of(self.unit.program, ty, self.origin).unwrap_or_else(|error| {
            self.unit.error.get_or_insert(error);
            self.unit.layouts.abandon(ty)
        })
    }
}
