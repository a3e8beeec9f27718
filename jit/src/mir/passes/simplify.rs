//! Uses [`Facts`] to fold constants, drop checks that cannot fail, and thread jumps: where a path already knows
//! how a later branch will go, it takes a copy of the few instructions between, and goes straight there.
//!
//! ```text
//! r = Some(x); goto join ──┐                              r = Some(x); goto some
//! r = None;    goto join ──┴─▶ switch Tag(r)      ─▶      r = None;    goto none
//! ```
//!
//! Facts flow down from a block to those that it dominates. Where paths meet, whatever may have been written on the
//! way is forgotten. A threaded path does all that the blocks that it skips did, so what holds after those still does.

use index_vec::IndexVec;
use matchc::plan::Combine;
use matchc::{Edge, Interval, Key};
use matchwood_frontend::typed::{BinaryOp, CompareOp, IntType, UnaryOp};
use smallvec::SmallVec;

use super::dominators::Dominators;
use super::facts::{Facts, Operation, Origin, Part, Value};
use super::graph;
use crate::layout::{LayoutId, Layouts};
use crate::mir::{BlockId, Exit, Function, Instr, Local, Lookup, Op, Operand};
use crate::statics::{Const, Constants};

/// How many instructions a path may copy to get past one branch, and in all.
const MOST_COPIED_FOR_ONE: usize = 12;
const MOST_COPIED: usize = 36;

/// What taking an edge shows: that a value lies in a range.
type Learnt = (Value, Interval);

/// The function must be tidy. Returns whether any jump was changed.
pub(super) fn simplify(function: &mut Function, layouts: &Layouts, constants: &Constants) -> bool {
    let (mut tree, mut facts) = (Dominators::new(function), Facts::new(function, layouts, constants));
    let (is_header, mut has_new_paths) = (graph::loops(function).0, false);
    let mut pending: Vec<(BlockId, usize, Option<Learnt>)> = vec![(Function::ENTRY, 0, None)];
    while let Some((id, mark, learnt)) = pending.pop() {
        facts.rewind(mark);
        learnt.into_iter().for_each(|(value, range)| facts.confine(value, range));
        match (tree.sources[id].len() > 1).then(|| tree.between(id)) {
            Some(Some(between)) => between
                .into_iter()
                .flat_map(|block| &function.blocks[block].instrs)
                .for_each(|instr| facts.disturb(instr)),
            Some(None) => facts.forget_all(),
            None => {}
        }
        let block = &mut function.blocks[id];
        block.instrs.retain_mut(|instr| facts.step(instr));
        if let Exit::Branch(key, _) | Exit::Switch(key, ..) = &mut block.exit {
            let value = facts.of_local(*key);
            *key = facts.stand_in(value, facts.locals[*key].layout).unwrap_or(*key);
        }
        let (key, ranges) = (block.exit.key().map(|key| facts.of_local(key)), edge_ranges(&block.exit));
        let joins = tree.children[id].iter().filter(|&&child| tree.sources[child].len() > 1);
        pending.extend(joins.rev().map(|&child| (child, facts.mark(), None)));
        let certain = facts.certain_target(&block.exit);
        for (&target, range) in block.exit.targets().iter().zip(ranges) {
            if tree.sources[target].len() == 1 && certain.is_none_or(|only| only == target) {
                pending.push((target, facts.mark(), key.zip(range)));
            }
        }
        if let Some(target) = certain.filter(|_| key.is_some()) {
            (block.exit, has_new_paths) = (Exit::Goto(target), true);
        }
        if let Exit::Goto(target) = block.exit
            && tree.sources[target].len() > 1
            && let Some((copied, beyond)) = facts.thread(function, target, &is_header)
        {
            function.blocks[id].instrs.extend(copied);
            (function.blocks[id].exit, has_new_paths) = (Exit::Goto(beyond), true);
        }
    }
    has_new_paths
}

/// For each target, a range that holds the keys that lead there.
fn edge_ranges(exit: &Exit) -> Vec<Option<Interval>> {
    let mut ranges = vec![None; exit.targets().len()];
    match exit {
        Exit::Branch(..) => ranges = vec![Some(Interval::point(1)), Some(Interval::point(0))],
        Exit::Switch(_, cases, _) => {
            for (keys, edge) in cases.plan.steps(cases.bounds).iter().flat_map(|steps| steps.iter()) {
                ranges[edge.index()] = Some(ranges[edge.index()].map_or(keys, |hull: Interval| hull.hull(keys)));
            }
        }
        _ => {}
    }
    ranges
}

impl Facts<'_> {
    /// Where an exit is certain to go.
    fn certain_target(&mut self, exit: &Exit) -> Option<BlockId> {
        let key = exit.key().map(|key| self.of_local(key)).map(|key| self.range(key));
        match (exit, key) {
            (Exit::Goto(target), _) => Some(*target),
            (Exit::Branch(_, targets), Some(key)) if key.is_point() => Some(targets[usize::from(key.lo == 0)]),
            (Exit::Switch(_, cases, targets), Some(key)) if key.count() <= 4 && cases.bounds.covers(key) => {
                let edge = cases.plan.select(key.lo);
                (key.lo..=key.hi).all(|key| cases.plan.select(key) == edge).then(|| targets[edge.index()])
            }
            _ => None,
        }
    }

    /// The instructions from `start` up to the furthest branch whose way is known, and where that leads.
    fn thread(
        &mut self,
        function: &Function,
        start: BlockId,
        is_header: &IndexVec<BlockId, bool>,
    ) -> Option<(Vec<Instr>, BlockId)> {
        let (mut copied, mut best, mut at): (Vec<Instr>, Option<(usize, BlockId)>, BlockId) = (Vec::new(), None, start);
        for _ in 0..MOST_COPIED {
            let (block, settled) = (&function.blocks[at], best.map_or(0, |best| best.0));
            let total = copied.len() + block.instrs.len();
            if is_header[at]
                || block.exit.targets().is_empty()
                || total > MOST_COPIED.min(settled + MOST_COPIED_FOR_ONE)
            {
                break;
            }
            copied.extend(block.instrs.iter().cloned().filter_map(|mut instr| self.step(&mut instr).then_some(instr)));
            let Some(next) = self.certain_target(&block.exit) else { break };
            best = block.exit.key().map(|_| (copied.len(), next)).or(best);
            at = next;
        }
        let (count, target) = best?;
        copied.truncate(count);
        Some((copied, target))
    }

    /// Learns from an instruction, and simplifies it. Returns whether it is still needed.
    fn step(&mut self, instr: &mut Instr) -> bool {
        let args: SmallVec<[(Value, LayoutId); 4]> = instr.args.iter().map(|arg| self.of(arg)).collect();
        for (index, &(value, layout)) in args.iter().enumerate() {
            let is_written = instr.mutates(index) || matches!(instr.op, Op::IsUnique);
            match (self.constant(value, layout).filter(|_| !is_written), &mut instr.args[index]) {
                (Some(constant), arg) => *arg = Operand::Const(constant),
                (None, Operand::Place(place)) => self.shorten(place, is_written),
                (None, Operand::Const(_)) => {}
            }
        }
        let is_stored = matches!(instr.op, Op::Store | Op::Exchange) && self.layouts.are_alike(args[0].1, args[1].1);
        self.note_writes(instr, is_stored.then(|| args[1].0));
        match (&instr.op, &instr.dests[..], &args[..]) {
            (Op::Copy, dests, _) => {
                for (&dest, &(value, from)) in dests.iter().zip(&args) {
                    // What is known of a value says nothing of another kind of value with its bits.
                    self.name(dest, self.layouts.are_alike(from, self.locals[dest].layout).then_some(value));
                }
            }
            (Op::CheckIndex, _, &[(index, _), (length, _), _]) => return self.check(CompareOp::Lt, index, length),
            (Op::CheckRange, _, &[(start, _), (end, _), (length, _), _]) => {
                return self.check(CompareOp::Le, start, end) | self.check(CompareOp::Le, end, length);
            }
            (_, &[dest], _) => {
                let (value, layout) = (self.result(instr, dest, &args), self.locals[dest].layout);
                // Only a check that has been made before can have given a variable this value.
                let same = value
                    .filter(|_| self.layouts[layout].int().is_some())
                    .and_then(|value| self.stand_in(value, layout))
                    .map(Operand::from);
                if let Some(known) = value
                    .and_then(|value| self.constant(value, layout))
                    .filter(|_| instr.is_pure())
                    .map(Operand::Const)
                    .or(same)
                {
                    *instr = Instr::new(Some(dest), Op::Copy, [known]);
                }
                let value = value.unwrap_or_else(|| self.unknown(layout));
                self.name(dest, Some(value));
            }
            _ => {}
        }
        true
    }

    /// Learns what a check ensures. Returns whether it could fail.
    fn check(&mut self, op: CompareOp, a: Value, b: Value) -> bool {
        let could_fail = !self.is_certain(op, a, b);
        self.assume(op, a, b);
        could_fail
    }

    fn constant(&self, value: Value, layout: LayoutId) -> Option<Const> {
        let range = self.range(value);
        (range.is_point() && self.layouts[layout].int().is_some())
            .then(|| Const::scalar(self.layouts, layout, range.lo as u64))
    }

    fn result(&mut self, instr: &mut Instr, dest: Local, args: &[(Value, LayoutId)]) -> Option<Value> {
        let layout = self.locals[dest].layout;
        let int = self.layouts[layout].int();
        let is_int = |(_, layout): (Value, LayoutId)| self.layouts[layout].int().is_some();
        Some(match (&instr.op, args) {
            (Op::Tag | Op::RawTag, &[(value, layout)]) => {
                let tag = self.part(value, layout, Part::Tag);
                Some(tag).filter(|&tag| matches!(instr.op, Op::Tag) || self.range(tag).is_point())?
            }
            (Op::Length, &[(value, layout)]) => self.part(value, layout, Part::Length),
            (&Op::Aggregate(variant), _) if !self.layouts[layout].has_guard => {
                let (whole, tag) = (self.unknown(layout), self.number(variant as Key));
                self.set_part(whole, Part::Tag, tag);
                for ((&(value, from), field), index) in args.iter().zip(self.layouts[layout].fields(variant)).zip(0..) {
                    if self.layouts.are_alike(from, field.layout) {
                        self.set_part(whole, Part::Field(variant as u32, index), value);
                    }
                }
                whole
            }
            (Op::Cast, &[arg]) if is_int(arg) && int?.1.covers(self.range(arg.0)) => arg.0,
            (Op::Cast, &[arg]) if is_int(arg) => {
                self.computed((Operation::Cast, arg.0, arg.0, layout), |facts| facts.unknown(layout))
            }
            (&Op::Compare(op), &[a, b]) if is_int(a) => {
                let range = Interval::new(
                    self.is_certain(op, a.0, b.0).into(),
                    (!self.is_certain(op.negated(), a.0, b.0)).into(),
                );
                self.fresh(Interval::new(range.lo.min(range.hi), range.hi), Origin::Compare(op, a.0, b.0))
            }
            (Op::Unary(UnaryOp::Not), &[(value, _)]) if int?.1.hi == 1 => {
                let (range, zero) = (self.range(value), self.number(0));
                self.fresh(Interval::new(1 - range.hi, 1 - range.lo), Origin::Compare(CompareOp::Eq, value, zero))
            }
            (Op::Select, &[(condition, _), yes, no]) => match self.range(condition) {
                known if known.is_point() => {
                    if known.lo == 0 {
                        no.0
                    } else {
                        yes.0
                    }
                }
                _ => self.fresh(int.map(|_| self.range(yes.0).hull(self.range(no.0)))?, Origin::Unknown),
            },
            (&(Op::Binary(op) | Op::Checked(op)), &[(a, _), (b, _), ..]) => {
                let (ty, bounds) = int?;
                let exact = self.arithmetic(op, ty, a, b);
                let fitting = exact.filter(|&range| ty.bounds().covers(range));
                let is_checked = matches!(instr.op, Op::Checked(_));
                if is_checked && fitting.is_some() {
                    instr.args.truncate(2);
                    instr.op = Op::Binary(op);
                }
                let range =
                    if is_checked { exact } else { fitting }.map_or(Some(bounds), |range| range.intersect(bounds))?;
                let operation =
                    if is_checked && fitting.is_none() { Operation::Checked(op) } else { Operation::Wrapping(op) };
                let is_exact = (is_checked || fitting.is_some()) && self.range(b).lo >= 0;
                self.computed((operation, a, b, layout), |facts| {
                    let is_difference = is_exact && op == BinaryOp::Sub && range.lo >= 0;
                    let value =
                        facts.fresh(range, if is_difference { Origin::Difference(a, b) } else { Origin::Unknown });
                    let order = if facts.range(b).lo > 0 { CompareOp::Lt } else { CompareOp::Le };
                    match op {
                        BinaryOp::Add if is_exact => facts.assume(order, a, value),
                        BinaryOp::Sub if is_exact => facts.assume(order, value, a),
                        _ => {}
                    }
                    if op == BinaryOp::Add && is_exact && facts.range(b).hi == 1 {
                        facts.step_up(a, value);
                    }
                    value
                })
            }
            (Op::Lookup(lookup), _) => {
                let Some(edge) = self.only_edge(lookup, args) else {
                    instr.op = Op::Lookup(self.narrowed(lookup, args)?.into());
                    return None;
                };
                let constant = lookup
                    .results
                    .as_ref()
                    .map_or_else(|| Const::scalar(self.layouts, layout, edge.raw().into()), |all| all[edge.index()]);
                *instr = Instr::new(Some(dest), Op::Copy, [Operand::Const(constant)]);
                self.of(&instr.args[0]).0
            }
            _ => return None,
        })
    }

    /// The range of the true result, or `None` if the operation may fault for another reason than its size.
    fn arithmetic(&self, op: BinaryOp, ty: IntType, a: Value, b: Value) -> Option<Interval> {
        let (x, y) = (self.range(a), self.range(b));
        if x.is_point() && y.is_point() {
            return op.apply(ty, x.lo, y.lo).map(Interval::point);
        }
        let corners = |f: fn(Key, Key) -> Key| {
            let all = [f(x.lo, y.lo), f(x.lo, y.hi), f(x.hi, y.lo), f(x.hi, y.hi)];
            all.into_iter().map(Interval::point).reduce(Interval::hull)
        };
        let is_count = y.lo >= 0 && y.hi < ty.bits().into();
        match op {
            BinaryOp::Add => corners(|a, b| a + b),
            BinaryOp::Sub if self.is_certain(CompareOp::Le, b, a) => {
                Some(Interval::new((x.lo - y.hi).max(0), (x.hi - y.lo).max(0)))
            }
            BinaryOp::Sub => corners(|a, b| a - b),
            BinaryOp::Mul => corners(Key::saturating_mul),
            BinaryOp::Div if y.lo > 0 => corners(|a, b| a / b),
            BinaryOp::Rem if y.lo > 0 => Some(Interval::new(x.lo.clamp(1 - y.hi, 0), x.hi.clamp(0, y.hi - 1))),
            BinaryOp::Shr if is_count => corners(|a, b| a >> b),
            BinaryOp::Shl if is_count => {
                corners(|a, b| a << b).filter(|&range| ty.bounds().covers(range)).or(Some(ty.bounds()))
            }
            BinaryOp::And => {
                [x, y].into_iter().filter(|range| range.lo >= 0).map(|range| Interval::new(0, range.hi)).min()
            }
            BinaryOp::Or | BinaryOp::Xor if x.lo >= 0 && y.lo >= 0 => {
                Some(Interval::new(0, (x.hi.max(y.hi) as u128 + 1).next_power_of_two() as Key - 1))
            }
            _ => None,
        }
    }

    /// The lookup for keys that are known to lie in less than their types allow, if any does.
    fn narrowed(&self, lookup: &Lookup, keys: &[(Value, LayoutId)]) -> Option<Lookup> {
        let mut narrowed: Option<Lookup> = None;
        for (index, (column, &(key, layout))) in lookup.table.columns.iter().zip(keys).enumerate() {
            let is_real = !column.is_speculative && self.layouts[layout].int().is_some();
            if let Some(bounds) = self.range(key).intersect(lookup.bounds[index]).filter(|_| is_real)
                && bounds != lookup.bounds[index]
                && let Some(direct) = column.lookup.direct(bounds)
            {
                let narrowed = narrowed.get_or_insert_with(|| lookup.clone());
                (narrowed.table.columns[index].lookup, narrowed.bounds[index]) = (direct, bounds);
            }
        }
        narrowed
    }

    /// The edge that a table takes, if the keys that are not known make no difference.
    fn only_edge(&self, lookup: &Lookup, keys: &[(Value, LayoutId)]) -> Option<Edge> {
        const MOST_TRIED: usize = 64;
        let mut combinations: Vec<Vec<u32>> = vec![Vec::new()];
        let is_known =
            |&(key, layout): &(Value, LayoutId)| self.range(key).is_point() && self.layouts[layout].int().is_some();
        if !keys.iter().any(is_known) || matches!(lookup.table.combine, Combine::Intersect { .. }) {
            return None;
        }
        for (column, key) in lookup.table.columns.iter().zip(keys) {
            let mut numbers = if is_known(key) {
                vec![column.lookup.of_key(self.range(key.0).lo)?]
            } else {
                column.lookup.cells.get(..).filter(|cells| cells.len() <= 256)?.to_vec()
            };
            numbers.sort_unstable();
            numbers.dedup();
            (combinations.len() * numbers.len() <= MOST_TRIED).then_some(())?;
            combinations = combinations
                .iter()
                .flat_map(|start| numbers.iter().map(move |&number| [&start[..], &[number]].concat()))
                .collect();
        }
        let edge = lookup.table.edge(&combinations[0])?;
        combinations.iter().all(|numbers| lookup.table.edge(numbers) == Some(edge)).then_some(edge)
    }
}
