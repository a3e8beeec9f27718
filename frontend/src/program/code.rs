//! The queries that run the stages on one function or constant, when something needs it.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::flow::{Closures, Graph, Graphs};
use crate::resolve::{Env, Lazy, Passing, Queries};
use crate::source::is_built_in;
use crate::syntax::ast;
use crate::typed::tree::{Body, ExprKind, PatternId};
use crate::typed::{Ty, TyKind, Value};
use crate::{Diagnostic, FunctionId, FunctionKind, Items, check, derive, evaluate, limits, matches};

type Instance<'a> = (FunctionId, &'a [Ty<'a>]);

/// A closure has a graph for each way in which it is called.
type Variant = (FunctionId, Passing);

#[derive(Default)]
pub(super) struct Code<'a> {
    /// Each function that has been checked, with its graph unless it has errors or no body, or is being checked.
    graphs: RefCell<FxHashMap<Variant, Option<Rc<Graph<'a>>>>>,
    closures: RefCell<Closures<'a>>,
    constants: RefCell<FxHashMap<Instance<'a>, Lazy<Option<Value<'a>>>>>,
    /// How many functions are being checked, each for the sake of the one before.
    depth: Cell<usize>,
    steps: Cell<u64>,
}

impl<'a> Code<'a> {
    fn compile(&self, items: &mut Items<'a>, function: FunctionId) -> Option<Graph<'a>> {
        let (name, span) = (items.function(function).name, items.function(function).span);
        if items.is_late() {
            return None;
        }
        if self.depth.get() >= limits::NESTING {
            items.report(Diagnostic::error(
                span,
                format!("`{name}` ends a chain of over {} definitions, which is the limit", limits::NESTING),
            ));
            return None;
        }
        self.depth.update(|depth| depth + 1);
        let checked = items.check_function(function);
        self.depth.update(|depth| depth - 1);
        self.lower(items, checked?)
    }

    fn lower(&self, items: &mut Items<'a>, (mut body, has_errors): (Body<'a>, bool)) -> Option<Graph<'a>> {
        if !is_built_in(body.exprs[body.root()].span) {
            check_matches(items, &body);
        }
        if has_errors {
            return None;
        }
        check::fold(items, &mut body);
        // Lowering may need another function's result type, and so come back here.
        let mut own = Closures::default();
        let graph = own.lower(items, &Rc::new(body));
        self.closures.borrow_mut().append(own);
        Some(graph)
    }

    fn value_of(&self, items: &mut Items<'a>, graph: &Graph<'a>, args: &'a [Ty<'a>]) -> Option<Value<'a>> {
        if let ExprKind::Constant(value) = graph.body.exprs[graph.body.root()].kind {
            return Some(value);
        }
        evaluate::evaluate(items, self, graph, args, &self.steps)
    }
}

fn check_matches<'a>(items: &mut Items<'a>, body: &Body<'a>) {
    matches::check(items, body);
    for expr in &body.exprs {
        if let ExprKind::Closure(id) = expr.kind
            && let Some(closure) = items.function(id).closure.clone()
        {
            check_matches(items, &closure.body);
        }
    }
}

impl<'a> Graphs<'a> for Code<'a> {
    fn graph(&self, items: &mut Items<'a>, function: FunctionId, args: &[Ty<'a>]) -> Option<Rc<Graph<'a>>> {
        let is_closure = items.function(function).kind == FunctionKind::Closure;
        let passing = match args.last().filter(|_| is_closure).map(|receiver| receiver.kind()) {
            Some(TyKind::Ref(_)) => Passing::Shared,
            Some(TyKind::Mut(_)) => Passing::Mutable,
            _ => Passing::Owned,
        };
        if let Some(known) = self.graphs.borrow().get(&(function, passing)) {
            return known.clone();
        }
        self.graphs.borrow_mut().insert((function, passing), None);
        let graph = if is_closure {
            self.closures.borrow().graph(items, function, passing)
        } else {
            self.compile(items, function)
        }
        .map(Rc::new);
        self.graphs.borrow_mut().insert((function, passing), graph.clone());
        graph
    }

    fn generated(
        &self,
        items: &mut Items<'a>,
        function: FunctionId,
        args: &'a [Ty<'a>],
    ) -> Result<Rc<Graph<'a>>, String> {
        let body = Rc::new(derive::generate(items, function, args)?);
        Ok(Rc::new(Closures::default().lower(items, &body)))
    }
}

impl<'a> Queries<'a> for Code<'a> {
    fn evaluate(&self, items: &mut Items<'a>, expr: &ast::Expr<'a>, env: Env<'a>, ty: Ty<'a>) -> Option<Value<'a>> {
        let checked = items.check_expression(expr, env, ty);
        let graph = self.lower(items, checked)?;
        self.value_of(items, &graph, &[])
    }

    fn constant(&self, items: &mut Items<'a>, id: FunctionId, args: &'a [Ty<'a>]) -> Option<Value<'a>> {
        let state = self.constants.borrow_mut().insert((id, args), Lazy::InProgress);
        let value = match state {
            Some(Lazy::Done(value)) => value,
            Some(_) => {
                let function = items.function(id);
                items.report(Diagnostic::error(
                    function.span,
                    format!("`{}` is defined in terms of itself, in a cycle", function.name),
                ));
                None
            }
            None if self.depth.get() >= limits::NESTING || args.iter().any(|arg| arg.is_too_large()) => {
                let function = items.function(id);
                items.report(Diagnostic::error(
                    function.span,
                    format!(
                        "`{}` ends a chain of over {} definitions, which is the limit",
                        function.name,
                        limits::NESTING
                    ),
                ));
                None
            }
            None => self.graph(items, id, args).and_then(|graph| {
                self.depth.update(|depth| depth + 1);
                let value = self.value_of(items, &graph, args);
                self.depth.update(|depth| depth - 1);
                value
            }),
        };
        self.constants.borrow_mut().insert((id, args), Lazy::Done(value));
        value
    }

    fn is_exhaustive(&self, items: &Items<'a>, body: &Body<'a>, ty: Ty<'a>, rows: &[(PatternId, bool)]) -> bool {
        matches::is_exhaustive(items, body, ty, rows)
    }

    fn check(&self, items: &mut Items<'a>, id: FunctionId) {
        self.graph(items, id, &[]);
    }

    fn normalise(&self, items: &mut Items<'a>, ty: Ty<'a>) -> Ty<'a> {
        items.normalise_alone(ty)
    }
}
