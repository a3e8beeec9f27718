//! Evaluates constants, by running their flow graphs and those of the functions that they call.
//!
//! ```text
//! const SQUARES: [u32; 3] = { let mut all = [0; 3]; … all[i] = square(i); … all };      ─▶      [0, 1, 4]
//! ```
//!
//! A value is a tree whose parts are shared until one is written to, and a `&mut` is a path into one. All the constants
//! of a program have one budget of steps.

mod intrinsic;
mod memory;
mod patterns;

use std::cell::Cell;
use std::rc::Rc;

use memory::{Datum, Location};

use crate::check::{binary, cast, compare, unary};
use crate::flow::{BlockId, Computation, Exit, Graph, Graphs, Op, Operand, Statement};
use crate::source::is_built_in;
use crate::traits::Target;
use crate::typed::tree::LocalId;
use crate::typed::{Ty, TyKind, Value};
use crate::{Diagnostic, FunctionId, FunctionKind, Items, Span, limits};

struct Machine<'m, 'a> {
    items: &'m mut Items<'a>,
    graphs: &'m dyn Graphs<'a>,
    /// The variables of all the calls that are under way.
    stack: Vec<Datum<'a>>,
    depth: usize,
    steps: &'m Cell<u64>,
    /// The user's code that is running.
    at: Span,
}

#[derive(Clone, Copy)]
struct Frame<'f, 'a> {
    graph: &'f Graph<'a>,
    args: &'a [Ty<'a>],
    base: usize,
}

/// Why evaluation cannot go on.
enum Stop {
    Because(String),
    /// An error has been reported.
    Reported,
}

type Outcome<T> = Result<T, Stop>;

fn stop<T>(reason: impl Into<String>) -> Outcome<T> {
    Err(Stop::Because(reason.into()))
}

/// The value of a graph without parameters, unless it has an error. `steps` counts those of all constants.
pub(crate) fn evaluate<'a>(
    items: &mut Items<'a>,
    graphs: &dyn Graphs<'a>,
    graph: &Graph<'a>,
    args: &'a [Ty<'a>],
    steps: &Cell<u64>,
) -> Option<Value<'a>> {
    let (at, was_spent) = (graph.variables[graph.result].span, steps.get() > limits::CONSTANT_STEPS);
    let mut machine = Machine { items, graphs, stack: Vec::new(), depth: 0, steps, at };
    let ty = machine.concrete(graph.variables[graph.result].ty, args);
    match machine.call_graph(graph, args, Vec::new()).and_then(|result| machine.freeze(&result, ty, 0)) {
        Ok(value) => return Some(value),
        Err(Stop::Because(reason)) if !was_spent => {
            let error = Diagnostic::error(machine.at, "cannot evaluate this constant expression").label(reason);
            machine.items.report(if at.contains(machine.at) { error } else { error.also(at, "it is needed for this") });
        }
        Err(_) => {}
    }
    None
}

impl Frame<'_, '_> {
    fn location(&self, variable: LocalId) -> Location {
        Location::of(self.base + variable.index())
    }
}

impl<'a> Machine<'_, 'a> {
    fn spend(&self, steps: u64) -> Outcome<()> {
        const CLOCK_STEPS: u64 = 1 << 16;
        let before = self.steps.replace(self.steps.get().saturating_add(steps));
        if before / CLOCK_STEPS != self.steps.get() / CLOCK_STEPS {
            self.items.deadline.check().or_else(|error| stop(error.message))?;
        }
        if self.steps.get() > limits::CONSTANT_STEPS {
            stop(format!("it takes too long: the limit for all constants is {} steps", limits::CONSTANT_STEPS))
        } else {
            Ok(())
        }
    }

    fn concrete(&mut self, ty: Ty<'a>, args: &[Ty<'a>]) -> Ty<'a> {
        self.items.normalise(self.items.types.substitute(ty, args))
    }

    fn call(&mut self, function: FunctionId, args: &'a [Ty<'a>], values: Vec<Datum<'a>>) -> Outcome<Datum<'a>> {
        let (function, args, is_generated) = match self.items.target(function, args) {
            Target::Function(function, args) => {
                (function, args, self.items.function(function).library_name() == Some("unsize"))
            }
            Target::Generated if args.iter().all(|arg| !arg.flags().has_param) => (function, args, true),
            _ => return stop("it depends on a generic parameter"),
        };
        let found = self.items.function(function);
        match (found.kind, found.library_name()) {
            (FunctionKind::Host, _) => stop("a constant cannot call the host"),
            (FunctionKind::Intrinsic, Some(name))
            | (_, Some(name @ ("repeat_in_array" | "bytes_of" | "copy_of" | "fail")))
                if !is_generated =>
            {
                self.intrinsic(name, args, values)
            }
            _ if found.is_constant() => self
                .items
                .queries
                .clone()
                .constant(self.items, function, args)
                .map(Datum::Constant)
                .ok_or(Stop::Reported),
            _ => {
                let graph = if is_generated {
                    self.graphs.generated(self.items, function, args).map_err(Stop::Because)?
                } else {
                    self.graph_of(function, args)?
                };
                self.call_graph(&graph, args, values)
            }
        }
    }

    fn graph_of(&mut self, function: FunctionId, args: &[Ty<'a>]) -> Outcome<Rc<Graph<'a>>> {
        self.graphs.graph(self.items, function, args).ok_or_else(|| {
            match self.items.diagnostics.iter().any(Diagnostic::is_error) {
                true => Stop::Reported,
                false => Stop::Because(format!(
                    "`{}` is defined in terms of this constant, in a cycle",
                    self.items.function(function).name
                )),
            }
        })
    }

    fn call_graph(&mut self, graph: &Graph<'a>, args: &'a [Ty<'a>], values: Vec<Datum<'a>>) -> Outcome<Datum<'a>> {
        if self.depth >= limits::NESTING {
            return stop(format!("its calls go too deep: the limit is {}", limits::NESTING));
        }
        self.spend(1 + graph.variables.len() as u64 / 4)?;
        let frame = Frame { graph, args, base: self.stack.len() };
        self.stack.resize(frame.base + graph.variables.len(), Datum::UNIT);
        graph.params.iter().zip(values).for_each(|(param, value)| self.stack[frame.base + param.index()] = value);
        self.depth += 1;
        self.run(frame, Graph::ENTRY, &[])?;
        self.depth -= 1;
        let result = self.stack.swap_remove(frame.base + graph.result.index());
        self.stack.truncate(frame.base);
        Ok(result)
    }

    /// Runs until it gets to one of the `ends`, or the function returns.
    fn run(&mut self, frame: Frame<'_, 'a>, mut at: BlockId, ends: &[BlockId]) -> Outcome<Option<BlockId>> {
        while !ends.contains(&at) {
            let block = &frame.graph.blocks[at];
            self.spend(1 + block.statements.len() as u64)?;
            block.statements.iter().try_for_each(|statement| self.statement(frame, statement))?;
            at = match block.exit {
                Exit::Goto(next) => next,
                Exit::Branch(condition, targets) => targets[usize::from(self.operand(frame, condition)?.int()? == 0)],
                Exit::Select(id) => match self.select(frame, &frame.graph.selections[id])? {
                    Some(next) => next,
                    None => return Ok(None),
                },
                Exit::Return => return Ok(None),
                _ => return stop("effects are not supported in a constant"),
            };
        }
        Ok(Some(at))
    }

    fn statement(&mut self, frame: Frame<'_, 'a>, &Statement { op, span }: &Statement<'a>) -> Outcome<()> {
        self.at = if is_built_in(span) { self.at } else { span };
        let (location, value) = match op {
            Op::Compute(dest, computation, operands) => {
                (frame.location(dest), self.compute(frame, dest, computation, operands)?)
            }
            Op::Lend(dest, place) => (frame.location(dest), Datum::Pointer(Rc::new(self.locate(frame, place)?))),
            Op::Store(place, value) => (self.locate(frame, place)?, self.operand(frame, value)?),
            Op::Update(op, place, value) => {
                let (location, ty) = (self.locate(frame, place)?, self.concrete(place.ty, frame.args));
                let result = binary(op, ty, self.load(&location)?.scalar()?, self.operand(frame, value)?.scalar()?);
                (location, Datum::Constant(result.map_or_else(|| stop(OVERFLOW), Ok)?))
            }
            Op::Reach(place) => return self.locate(frame, place).map(drop),
            _ => return Ok(()),
        };
        self.store(&location, value)
    }

    fn operand(&mut self, frame: Frame<'_, 'a>, operand: Operand<'a>) -> Outcome<Datum<'a>> {
        match operand {
            // In the library an integer literal may be of a float type.
            Operand::Constant(Value::Int(value), ty)
                if matches!(self.concrete(ty, frame.args).kind(), TyKind::Float(_)) =>
            {
                Ok(Datum::Constant(Value::Float(crate::typed::Float::from_int(value))))
            }
            Operand::Constant(value, _) => Ok(Datum::Constant(value)),
            Operand::Value(place) | Operand::Snapshot(place) => {
                let location = self.locate(frame, place)?;
                self.load(&location)
            }
        }
    }

    fn compute(
        &mut self,
        frame: Frame<'_, 'a>,
        dest: LocalId,
        computation: Computation,
        operands: &[Operand<'a>],
    ) -> Outcome<Datum<'a>> {
        let mut values: Vec<Datum<'a>> =
            operands.iter().map(|&operand| self.operand(frame, operand)).collect::<Outcome<_>>()?;
        let ty = self.concrete(frame.graph.variables[dest].ty, frame.args);
        let from = operands.first().map_or(ty, |first| self.concrete(first.ty(), frame.args));
        let scalar = match computation {
            Computation::Copy | Computation::Box => return Ok(values.swap_remove(0)),
            Computation::Construct(variant) => return Ok(Datum::Parts(variant, Rc::new(values))),
            Computation::Sequence => return Ok(Datum::Parts(0, Rc::new(values))),
            Computation::Widen => {
                let (member, value) = if let TyKind::Union(members) = from.kind() {
                    (members[values[0].variant()], values[0].part(0)?)
                } else {
                    (from, values.swap_remove(0))
                };
                return Ok(Datum::Parts(
                    ty.children().iter().position(|&other| other == member).unwrap_or(0),
                    Rc::new(vec![value]),
                ));
            }
            Computation::Call(call) => {
                let callee = frame.graph.callees[call];
                let args: Vec<Ty<'a>> = callee.args.iter().map(|&arg| self.concrete(arg, frame.args)).collect();
                let args = if args == callee.args { callee.args } else { self.items.types.list(&args) };
                return self.call(callee.function, args, values);
            }
            Computation::Perform(_) => return stop("effects are not supported in a constant"),
            Computation::FromBytes => {
                let bits = values.iter().rev().try_fold(0, |bits, byte| Ok(bits << 8 | byte.int()?))?;
                return self.intrinsic("with_bits", self.items.types.list(&[ty]), vec![Datum::of(bits)]);
            }
            Computation::Unary(op) => unary(op, ty, values[0].scalar()?),
            Computation::Binary(op) => binary(op, ty, values[0].scalar()?, values[1].scalar()?),
            Computation::Compare(op) => compare(op, from, values[0].scalar()?, values[1].scalar()?),
            Computation::Cast => {
                let value =
                    if from.is_scalar() { values[0].scalar()? } else { Value::Variant(values[0].variant(), &[]) };
                return cast(self.items, value, from, ty).map_or_else(
                    || stop("this discriminant is defined in terms of itself, or of a later one"),
                    |value| Ok(Datum::Constant(value)),
                );
            }
        };
        scalar.map_or_else(|| stop(OVERFLOW), |value| Ok(Datum::Constant(value)))
    }
}

const OVERFLOW: &str = "this overflows or divides by zero";
