//! A whole program, and the queries that run the stages on its parts as they are needed.

use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::check::{Reach, fold};
use crate::flow::{self, Graph, Instance, InstanceId, Instances};
use crate::resolve::Queries;
use crate::source::is_built_in;
use crate::typed::tree::Body;
use crate::typed::{Ty, TyKind};
use crate::{Bump, Diagnostic, FunctionId, FunctionKind, Items, Options, Source, Span, matches};

/// The user's items and the library's, with their code.
pub struct Program<'a> {
    items: Items<'a>,
    code: Code<'a>,
    instances: Instances<'a>,
}

/// Each function that has been checked, with its graph unless it has errors or no body.
#[derive(Default)]
struct Code<'a>(FxHashMap<FunctionId, Option<Rc<Graph<'a>>>>);

impl<'a> flow::Graphs<'a> for Code<'a> {
    fn graph(&mut self, items: &mut Items<'a>, function: FunctionId) -> Option<Rc<Graph<'a>>> {
        self.0.entry(function).or_insert_with(|| compile(items, function).map(Rc::new)).clone()
    }
}

fn compile<'a>(items: &mut Items<'a>, function: FunctionId) -> Option<Graph<'a>> {
    let (mut body, has_errors) = items.check_function(function)?;
    let is_users = !is_built_in(items.function(function).span);
    if is_users {
        matches::check(items, &body);
    }
    if has_errors {
        return None;
    }
    fold(items, &mut body, Reach::Literals);
    let graph = flow::lower(items, &Rc::new(body));
    if is_users {
        items.diagnostics.extend(flow::check_mutability(&graph));
    }
    Some(graph)
}

impl<'a> Program<'a> {
    /// Checks everything that the user wrote.
    pub(crate) fn check(arena: &'a Bump, source: &'a Source, options: &Options) -> Self {
        let queries = Queries { evaluate: Items::evaluate, is_exhaustive: matches::is_exhaustive };
        let items = Items::collect(arena, source, options, queries);
        let mut program = Self { items, code: Code::default(), instances: Instances::default() };
        program.items.complete_declarations();
        let functions: Vec<FunctionId> =
            program.functions().filter(|&id| !is_built_in(program.function(id).span)).collect();
        for &id in &functions {
            program.items.signature(id);
            program.body(id);
        }
        let (generic, plain): (Vec<FunctionId>, _) =
            functions.into_iter().partition(|&id| program.function(id).is_generic());
        program.instantiate_as_declared(&plain);
        let used: FxHashSet<FunctionId> = program.instances.all.iter().map(|instance| instance.function).collect();
        program.instantiate_as_declared(&generic.into_iter().filter(|id| !used.contains(id)).collect::<Vec<_>>());
        program
    }

    fn instantiate_as_declared(&mut self, functions: &[FunctionId]) {
        for &id in functions {
            let (generics, span) = (self.function(id).env.generics, self.function(id).span);
            let param = |(generic, index): (&crate::syntax::ast::Generic<'a>, u32)| {
                self.types.intern(TyKind::Param(index, generic.name.name))
            };
            let args: Vec<Ty<'a>> = generics.iter().zip(0..).map(param).collect();
            self.instances.add(&mut self.items, id, &args, span);
        }
        self.instances.complete(&mut self.items, &mut self.code);
    }

    /// The typed code of a function, if it has any.
    pub fn body(&mut self, id: FunctionId) -> Option<Rc<Body<'a>>> {
        flow::Graphs::graph(&mut self.code, &mut self.items, id).map(|graph| graph.body.clone())
    }

    /// A function with these type arguments, checked, with all that it calls. `origin` is the code that needs it.
    pub fn instantiate(
        &mut self,
        function: FunctionId,
        args: &[Ty<'a>],
        origin: Span,
    ) -> Result<InstanceId, Box<Diagnostic>> {
        let (before, id) = (self.items.diagnostics.len(), self.instances.add(&mut self.items, function, args, origin));
        self.instances.complete(&mut self.items, &mut self.code);
        self.items.diagnostics.get(before).map_or(Ok(id), |error| Err(error.clone().into()))
    }

    /// The instance with this id.
    pub fn instance(&self, id: InstanceId) -> &Instance<'a> {
        &self.instances.all[id]
    }

    /// The functions and methods that the user wrote.
    pub fn user_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.functions()
            .filter(|&id| self.function(id).kind == FunctionKind::Code && self.function(id).library_name().is_none())
    }
}

impl<'a> Deref for Program<'a> {
    type Target = Items<'a>;

    fn deref(&self) -> &Items<'a> {
        &self.items
    }
}

impl DerefMut for Program<'_> {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.items
    }
}
