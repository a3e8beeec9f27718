//! The typed tree to MIR. Starting from the roots, each function is built once for each list of type arguments
//! that something reachable gives it.

mod boundary;
mod call;
mod control;
mod derive;
mod effects;
mod emit;
mod expr;
mod intrinsic;
mod matching;
mod place;
mod testing;

use std::rc::Rc;

use index_vec::IndexVec;
use matchwood_frontend::types::tree::{self, Body, ExprId, LocalId};
use matchwood_frontend::types::{IntType, Ty, TyKind};
use matchwood_frontend::{Diagnostic, FunctionId, FunctionKind, OperationId, Program, Span, is_built_in, limits};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Block, BlockId, Exit, FuncId, Function, Local, Module, Op, Operand, Place, Role};
use crate::decisions::Decisions;
use crate::layout::{LayoutBuilder, LayoutId};
use crate::statics::Constants;
use crate::{FxIndexSet, Options, Root};

pub(crate) struct Built<'a> {
    pub(crate) module: Module,
    /// One for each root.
    pub(crate) entries: Vec<FuncId>,
    pub(crate) is_callable: Vec<bool>,
    /// The instances of the user's functions that get code of their own even if they are inlined everywhere.
    pub(crate) listed: Vec<FuncId>,
    pub(crate) decisions: Decisions<'a>,
}

type Fallible<T> = Result<T, Box<Diagnostic>>;

pub(crate) fn build<'a>(program: &mut Program<'a>, roots: &[Root], options: &Options) -> Fallible<Built<'a>> {
    let mut unit = Unit {
        performing: effects::performing(program),
        program,
        options,
        layouts: LayoutBuilder::default(),
        constants: Constants::new(),
        decisions: Decisions::default(),
        instances: FxIndexSet::default(),
        origins: IndexVec::new(),
        generic_instances: 0,
        targets: FxHashMap::default(),
        error: None,
    };
    let entries = roots.iter().map(|&root| match root {
        Root::Main(id) => unit.instance(Instance::Main(id), unit.program.function(id).span),
        Root::Export(id) => unit.instance(Instance::Export(id), unit.program.function(id).span),
        Root::Listed(id) => unit.instance(Instance::Function(id, &[]), unit.program.function(id).span),
    });
    let entries = entries.collect();
    let mut functions: IndexVec<FuncId, Function> = IndexVec::new();
    while let Some(&instance) = unit.instances.get_index(functions.len()) {
        let origin = unit.origins[functions.len()];
        let function = Builder::new(&mut unit, origin).build(instance);
        if let Some(error) = unit.error {
            return Err(error);
        }
        functions.push(function);
    }
    let is_callable = roots.iter().map(|root| !matches!(root, Root::Listed(_))).collect();
    let is_users = |id: &FuncId| matches!(unit.instances[id.index()], Instance::Function(function, _) if unit.program.function(function).library_name().is_none());
    let listed =
        functions.indices().filter(|_| options.inspection == crate::Inspection::Listings).filter(is_users).collect();
    Ok(Built {
        listed,
        module: Module { functions, layouts: unit.layouts.layouts, constants: unit.constants },
        entries,
        is_callable,
        decisions: unit.decisions,
    })
}

/// Something that becomes a MIR function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Instance<'a> {
    Function(FunctionId, &'a [Ty<'a>]),
    /// A dispatching function of the library, for a type that has no function of its own for it.
    Derived(FunctionId, Ty<'a>),
    /// The effect arms of this `match` in this function, for one of its operations.
    Handler(FunctionId, &'a [Ty<'a>], ExprId, usize),
    /// The search for a handler.
    Perform(OperationId),
    Main(FunctionId),
    Export(FunctionId),
}

/// A function with its type arguments.
type Applied<'a> = (FunctionId, &'a [Ty<'a>]);

/// What all the functions share.
struct Unit<'p, 'a> {
    program: &'p mut Program<'a>,
    options: &'p Options,
    layouts: LayoutBuilder<'a>,
    constants: Constants,
    decisions: Decisions<'a>,
    instances: FxIndexSet<Instance<'a>>,
    /// For each instance, the user's code that first needed it.
    origins: IndexVec<FuncId, Span>,
    generic_instances: usize,
    /// What each dispatch resolves to.
    targets: FxHashMap<Applied<'a>, Option<Applied<'a>>>,
    /// The functions during which an effect may be performed.
    performing: FxHashSet<FunctionId>,
    /// The first error. Building goes on to the end of the function, whose result is then thrown away.
    error: Option<Box<Diagnostic>>,
}

impl<'a> Unit<'_, 'a> {
    fn instance(&mut self, instance: Instance<'a>, origin: Span) -> FuncId {
        let (index, is_new) = self.instances.insert_full(instance);
        if is_new {
            self.origins.push(origin);
            self.generic_instances += usize::from(matches!(instance, Instance::Function(_, [_, ..])));
        }
        if let Instance::Function(function, args @ [_, ..]) = instance
            && (self.generic_instances > limits::INSTANCES || args.iter().any(|arg| arg.is_too_large()))
        {
            let message = format!(
                "the generic function `{}` is instantiated without end, or too often",
                self.program.function(function).name
            );
            let note =
                format!("the limits are {} instances, and {} parts in a type", limits::INSTANCES, limits::TYPE_PARTS);
            self.error.get_or_insert(Diagnostic::error(origin, message).note(note).into());
        }
        FuncId::new(index)
    }
}

/// Builds one function.
struct Builder<'u, 'p, 'a> {
    unit: &'u mut Unit<'p, 'a>,
    function: Function,
    block: BlockId,
    /// The user's code that is being built, or that called the library code that is.
    origin: Span,
    /// In the library, the parameter that holds the source offset of the user's call.
    site: Option<Local>,
    /// The source function and its type arguments, unless the compiler is making this one up.
    source: Option<(FunctionId, &'a [Ty<'a>])>,
    body: Rc<Body<'a>>,
    /// Each expression's type in this instance, and whether evaluating it can change a variable.
    facts: IndexVec<ExprId, (Ty<'a>, bool)>,
    variables: IndexVec<LocalId, Option<Place>>,
    ways: FxHashMap<control::Way, control::Destination>,
    handlers: Vec<effects::Installed>,
    /// Where to go when a callee is being abandoned and this function has no handler open.
    unwind: Option<BlockId>,
}

impl<'u, 'p, 'a> Builder<'u, 'p, 'a> {
    fn new(unit: &'u mut Unit<'p, 'a>, origin: Span) -> Self {
        let (locals, blocks) = (IndexVec::new(), IndexVec::from_vec(vec![Block::default(), Block::default()]));
        let function = Function {
            name: String::new(),
            is_wrapper: false,
            locals,
            params: Vec::new(),
            result: Local::new(0),
            blocks,
            site: Local::new(0).into(),
        };
        Self {
            unit,
            function,
            block: BlockId::new(1),
            origin,
            site: None,
            source: None,
            body: Rc::default(),
            facts: IndexVec::new(),
            variables: IndexVec::new(),
            ways: FxHashMap::default(),
            handlers: Vec::new(),
            unwind: None,
        }
    }

    fn build(mut self, instance: Instance<'a>) -> Function {
        self.function.blocks[Function::ENTRY].exit = Exit::Goto(self.block);
        match instance {
            Instance::Function(id, []) if self.unit.program.function(id).kind == FunctionKind::Host => {
                self.host_function(id)
            }
            Instance::Function(id, args) => self.source_function(id, args),
            Instance::Derived(id, ty) => self.derived(id, ty),
            Instance::Handler(id, args, expr, index) => self.handler(id, args, expr, index),
            Instance::Perform(operation) => self.search(operation),
            Instance::Main(id) => self.main(id),
            Instance::Export(id) => self.export(id),
        }
        self.copy_changed_params();
        self.function
    }

    /// Declares the result and the parameters. A function of the library takes the site of its call as well.
    fn begin(&mut self, name: String, params: &[Ty<'a>], result: Ty<'a>, own_site: Option<Span>) -> Vec<Local> {
        self.function.name = name;
        self.function.result = self.local(result, Role::Owner);
        let params: Vec<Local> = params
            .iter()
            .map(|&ty| self.local(ty, if let TyKind::Ref(_) = ty.kind() { Role::Borrowed } else { Role::Owner }))
            .collect();
        self.site = own_site.is_none().then(|| self.local(self.int_type(IntType::U32), Role::Owner));
        self.function.params = params.iter().copied().chain(self.site).collect();
        self.function.site = self.site(own_site.unwrap_or_default());
        self.tick(own_site.unwrap_or_default());
        params
    }

    /// Prepares to build code of a source function. Returns `false` if a type in it is too large.
    fn load(&mut self, id: FunctionId, args: &'a [Ty<'a>]) -> bool {
        self.source = Some((id, args));
        self.body = self.unit.program.body(id).unwrap_or_default();
        self.variables = self.body.locals.iter().map(|_| None).collect();
        let body = self.body.clone();
        for expr in &body.exprs {
            let ty = self.substitute(expr.ty);
            self.at(expr.span).layout(ty);
            let is_quiet = !matches!(
                expr.kind,
                tree::ExprKind::Assign(..)
                    | tree::ExprKind::BorrowMut(..)
                    | tree::ExprKind::Perform(..)
                    | tree::ExprKind::Match(_)
            ) && !matches!(expr.kind, tree::ExprKind::Declare(_) | tree::ExprKind::Let(..))
                && !matches!(expr.kind, tree::ExprKind::Call(callee, ..) if self.unit.performing.contains(&callee));
            let writes = !is_quiet
                || ty.has_mut() && !expr.kind.is_place()
                || expr.kind.children().iter().any(|&child| self.facts[child].1);
            self.facts.push((ty, writes));
        }
        for local in &body.locals {
            let ty = self.substitute(local.ty);
            self.at(local.span).layout(ty);
        }
        self.unit.error.is_none()
    }

    fn source_function(&mut self, id: FunctionId, args: &'a [Ty<'a>]) {
        let (signature, function) = (self.unit.program.signature(id), self.unit.program.function(id));
        let mut name = function.full_name();
        if !args.is_empty() {
            name += &format!(
                "<{}>",
                args.iter().map(|arg| format!("{:.40}", arg.to_string())).collect::<Vec<_>>().join(", ")
            );
        }
        let own_site = Some(function.span).filter(|&span| !is_built_in(span));
        if !self.load(id, args) {
            return;
        }
        let params: Vec<Ty<'a>> = signature.params.iter().map(|&ty| self.substitute(ty)).collect();
        let params = self.begin(name, &params, self.substitute(signature.result), own_site);
        self.body
            .clone()
            .params
            .iter()
            .zip(params)
            .for_each(|(&variable, param)| self.variables[variable] = Some(param.into()));
        let exit = self.new_block();
        self.function.blocks[exit].exit = Exit::Return;
        self.open_way(control::Way::Return, exit, Some(self.function.result));
        self.into(self.function.result, self.body.root());
        self.end(Exit::Return);
    }

    /// A parameter may live in the caller's memory, so one that is changed is copied first.
    fn copy_changed_params(&mut self) {
        for index in 0..self.function.params.len() {
            let param = self.function.params[index];
            let is_own = |place: &Place| place.local == param && !place.path.contains(&super::Projection::Deref);
            let changes = |instr: &super::Instr| {
                instr.dests.contains(&param) || (instr.mutates(0) && instr.args[0].place().is_some_and(is_own))
            };
            if self.function.instrs().any(changes) {
                let variable = self.function.locals[param];
                self.function.params[index] = self.function.locals.push(variable);
                self.function.locals[param].role = Role::Value;
                let copy = super::Instr::new(Some(param), Op::Copy, [Operand::from(self.function.params[index])]);
                self.function.blocks[Function::ENTRY].instrs.push(copy);
            }
        }
    }

    /// Notes what is being built, for errors.
    fn at(&mut self, span: Span) -> &mut Self {
        self.origin = if is_built_in(span) { self.origin } else { span };
        self
    }

    fn substitute(&self, ty: Ty<'a>) -> Ty<'a> {
        self.unit.program.types.substitute(ty, self.source.map_or(&[], |source| source.1))
    }

    fn ty(&self, id: ExprId) -> Ty<'a> {
        self.facts[id].0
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
