//! A whole program, whose parts are checked as they are needed.

mod code;
mod library;

use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use code::Code;
use rustc_hash::FxHashSet;

use crate::flow::{Graphs, Instance, InstanceId, Instances};
use crate::resolve::{Bound, Predicate, Queries};
use crate::source::is_built_in;
use crate::traits::{Inference, Solver};
use crate::typed::Ty;
use crate::typed::tree::Body;
use crate::{Bump, Diagnostic, FunctionId, FunctionKind, Items, Options, Source, Span};

/// The user's items and the library's, with their code.
pub struct Program<'a> {
    items: Items<'a>,
    code: Rc<Code<'a>>,
    instances: Instances<'a>,
}

impl<'a> Program<'a> {
    /// Checks everything that the user wrote.
    pub(crate) fn check(arena: &'a Bump, source: &'a Source, options: &Options) -> Self {
        let code = Rc::new(Code::default());
        let mut program =
            Self { items: Items::collect(arena, source, options, code.clone()), code, instances: Instances::default() };
        program.items.complete_declarations();
        program.items.check_impls();
        let is_written = |&id: &FunctionId| {
            !is_built_in(program.function(id).span) && program.function(id).kind != FunctionKind::Closure
        };
        let (constants, functions): (Vec<FunctionId>, Vec<FunctionId>) =
            program.functions().filter(is_written).partition(|&id| program.function(id).is_constant());
        for &id in constants.iter().filter(|&&id| !program.function(id).is_generic()).collect::<Vec<_>>() {
            program.code.constant(&mut program.items, id, &[]);
        }
        for &id in constants.iter().chain(&functions) {
            program.items.signature(id);
            program.body(id);
        }
        let (generic, plain): (Vec<FunctionId>, Vec<FunctionId>) =
            functions.into_iter().partition(|&id| program.function(id).is_generic());
        plain.iter().for_each(|&id| program.add_exit_status(id));
        program.instantiate_as_declared(&plain);
        let used: FxHashSet<FunctionId> = program.instances.all.iter().map(|instance| instance.function).collect();
        program.instantiate_as_declared(
            &generic
                .into_iter()
                .filter(|id| !used.contains(id) && program.function(*id).kind == FunctionKind::Code)
                .collect::<Vec<_>>(),
        );
        program
    }

    /// What becomes of the result of `main`, or of a test, may print a `dyn`. All such code must be known before any is compiled.
    fn add_exit_status(&mut self, id: FunctionId) {
        if (self.top_level_function("main") == Some(id) || self.function(id).test().is_some())
            && let Some(result) = self.termination(id)
        {
            let (function, span) = (self.library_function("exit_status"), self.function(id).span);
            self.instances.add(&mut self.items, function, &[result], span);
        }
    }

    /// The type of a function's result, if it can be `main` or a test.
    pub fn termination(&mut self, id: FunctionId) -> Option<Ty<'a>> {
        let signature = self.items.signature(id);
        let result = self.items.normalise(signature.result);
        let bound = Bound { id: self.library_trait("Termination"), args: self.types.list(&[result]) };
        let mut inference = Inference::new(self.types.clone());
        let is_fit = signature.params.is_empty()
            && !self.function(id).is_generic()
            && Solver::new(&mut self.items, &mut inference, &[]).may_hold([Predicate::Holds(bound)]);
        is_fit.then_some(result)
    }

    fn instantiate_as_declared(&mut self, functions: &[FunctionId]) {
        for &id in functions {
            let (args, span) = (self.identity(self.function(id).env.generics), self.function(id).span);
            self.instances.add_resolved(&mut self.items, id, args, span, false);
        }
        self.instances.complete(&mut self.items, &*self.code);
    }

    /// Whether a value of this type holds a `&mut`, at any depth.
    pub fn has_pointer(&mut self, ty: Ty<'a>) -> bool {
        self.instances.contents.has_pointer(&self.items, ty)
    }

    /// Whether it is the guard of a `RefCell`.
    pub fn is_guard(&self, ty: Ty<'a>) -> bool {
        self.items.is_guard(ty)
    }

    /// Whether it holds the guard of a `RefCell`, so that a program can tell how long it lives.
    pub fn has_guard(&mut self, ty: Ty<'a>) -> bool {
        self.instances.contents.has_guard(&self.items, ty)
    }

    /// Whether a clone of it is a copy: it holds no cell, and nothing with a `Clone` of the program's.
    pub fn has_lazy_clone(&mut self, ty: Ty<'a>) -> bool {
        self.items.is_cloned_by_copying(ty)
    }

    /// Whether its order is that of a few integers in turn, which can be compared without a branch.
    pub fn has_integer_order(&mut self, ty: Ty<'a>) -> bool {
        matches!(self.items.integers_compared(ty), Some(1..=4))
    }

    /// The typed code of a function, if it has any.
    pub fn body(&mut self, id: FunctionId) -> Option<Rc<Body<'a>>> {
        self.code.graph(&mut self.items, id, &[]).map(|graph| graph.body.clone())
    }

    /// A function with these type arguments, checked, with all that it calls. `origin` is the code that needs it.
    pub fn instantiate(
        &mut self,
        function: FunctionId,
        args: &[Ty<'a>],
        origin: Span,
    ) -> Result<InstanceId, Box<Diagnostic>> {
        let (before, id) = (self.items.diagnostics.len(), self.instances.add(&mut self.items, function, args, origin));
        self.instances.complete(&mut self.items, &*self.code);
        self.items.diagnostics.get(before).map_or(Ok(id), |error| Err(error.clone().into()))
    }

    /// The instance with this id.
    pub fn instance(&self, id: InstanceId) -> &Instance<'a> {
        &self.instances.all[id]
    }

    /// A function's name, after those of the modules that it is in.
    pub fn path_of(&self, id: FunctionId) -> String {
        let function = self.function(id);
        let scopes = std::iter::successors(Some(function.env.scope), |&scope| self.parsed.scopes[scope].outer);
        let modules = scopes.filter_map(|scope| self.parsed.scopes[scope].module).filter(|name| !name.is_empty());
        modules.fold(function.name.to_string(), |path, module| format!("{module}::{path}"))
    }

    /// The functions, methods and closures that the user wrote.
    pub fn user_functions(&self) -> impl Iterator<Item = FunctionId> {
        self.functions().filter(|&id| {
            let function = self.function(id);
            matches!(function.kind, FunctionKind::Code | FunctionKind::Closure)
                && function.library_name().is_none()
                && !function.is_constant()
        })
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
