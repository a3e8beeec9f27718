//! What is known about values along one path: their ranges, their variants and their parts.
//!
//! Variables name values, and copies share a name, so learning about one is learning about all:
//!
//! ```text
//! m = Copy(n)            m and n are v1
//! c = m < 2              v2 is (v1 < 2)
//! branch c ─ no ─▶       v1 is 2..=MAX, so  n - 1  cannot overflow
//! ```

use index_vec::IndexVec;
use matchc::{Interval, Key};
use matchwood_frontend::typed::{BinaryOp, CompareOp};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::graph;
use crate::layout::{Kind, LayoutId, Layouts, Leaf, Tag};
use crate::mir::{Function, Local, Operand, Place, Projection, Role, Variable};
use crate::statics::{Const, Constants};

index_vec::define_index_type! {
    pub(super) struct Value = u32;
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Part {
    Tag,
    Length,
    Field(u32, u32),
}

#[derive(Clone, Copy)]
pub(super) enum Origin {
    Unknown,
    /// The part of a constant at this offset.
    Const(Const, u32),
    /// A comparison of integers.
    Compare(CompareOp, Value, Value),
    /// The first less the second, which is no greater.
    Difference(Value, Value),
    /// A record whose fields are those of another, but for any that have been set.
    Like(Value),
}

/// An operation on integers, with the layout of its result.
pub(super) type Expression = (Operation, Value, Value, LayoutId);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Wrapping(BinaryOp),
    Checked(BinaryOp),
    Cast,
}

/// A pointer, the layout of its target, and the value that is there.
type Target = (Value, LayoutId, Value);

enum Undo {
    Name(Local, Option<Value>),
    Range(Value, Interval),
    Order(Value, Value, CompareOp),
    Holder(Value, Option<Local>),
    Expression(Expression),
    Targets(SmallVec<[Target; 4]>),
}

pub(super) struct Facts<'f> {
    pub(super) layouts: &'f Layouts,
    constants: &'f Constants,
    pub(super) locals: IndexVec<Local, Variable>,
    values: IndexVec<Value, (Interval, Origin)>,
    parts: FxHashMap<(Value, Part), Value>,
    names: IndexVec<Local, Option<Value>>,
    /// The first variable that was given each value, which may since have been given another.
    holders: IndexVec<Value, Option<Local>>,
    /// Pairs that are known to be `Lt` or `Le`.
    order: FxHashSet<(Value, Value, CompareOp)>,
    numbers: FxHashMap<Key, Value>,
    expressions: FxHashMap<Expression, Value>,
    targets: SmallVec<[Target; 4]>,
    undo: Vec<Undo>,
    /// A variable that a pointer can change has no name.
    is_volatile: IndexVec<Local, bool>,
    writes: IndexVec<Local, u32>,
    pub(super) is_lent: IndexVec<Local, bool>,
    /// Whether it, or anything that it owns, is changed in place.
    is_changed: IndexVec<Local, bool>,
    /// Whether an effect arm may write during any call.
    pub(super) has_handlers: bool,
}

const ANY: Interval = Interval::new(i64::MIN as Key, u64::MAX as Key);

impl<'f> Facts<'f> {
    pub(super) fn new(function: &Function, layouts: &'f Layouts, constants: &'f Constants) -> Self {
        let mut is_changed: IndexVec<Local, bool> = function.locals.iter().map(|_| false).collect();
        let changed = function.instrs().filter(|instr| instr.mutates(0)).filter_map(|instr| instr.args[0].place());
        changed
            .filter(|place| !place.path.contains(&Projection::Deref))
            .for_each(|place| is_changed[place.local] = true);
        Self {
            layouts,
            constants,
            locals: function.locals.clone(),
            values: IndexVec::new(),
            parts: FxHashMap::default(),
            names: function.locals.iter().map(|_| None).collect(),
            holders: IndexVec::new(),
            order: FxHashSet::default(),
            numbers: FxHashMap::default(),
            expressions: FxHashMap::default(),
            targets: SmallVec::new(),
            undo: Vec::new(),
            is_volatile: graph::address_taken(function),
            writes: graph::write_counts(function),
            is_lent: graph::lent(function),
            is_changed,
            has_handlers: function.locals.iter().any(|variable| variable.role == Role::Captures),
        }
    }

    pub(super) fn mark(&self) -> usize {
        self.undo.len()
    }

    /// Forgets what has been learnt since the mark.
    pub(super) fn rewind(&mut self, mark: usize) {
        for step in self.undo.drain(mark..).rev() {
            match step {
                Undo::Name(local, value) => self.names[local] = value,
                Undo::Range(value, range) => self.values[value].0 = range,
                Undo::Order(a, b, op) => _ = self.order.remove(&(a, b, op)),
                Undo::Holder(value, holder) => self.holders[value] = holder,
                Undo::Expression(expression) => _ = self.expressions.remove(&expression),
                Undo::Targets(targets) => self.targets = targets,
            }
        }
    }

    pub(super) fn fresh(&mut self, range: Interval, origin: Origin) -> Value {
        self.holders.push(None);
        self.values.push((range, origin))
    }

    /// Any value of this layout.
    pub(super) fn unknown(&mut self, layout: LayoutId) -> Value {
        self.fresh(self.layouts[layout].int().map_or(ANY, |int| int.1), Origin::Unknown)
    }

    pub(super) fn range(&self, value: Value) -> Interval {
        self.values[value].0
    }

    pub(super) fn name(&mut self, local: Local, value: Option<Value>) {
        let value = value.filter(|_| !self.is_volatile[local]);
        if self.names[local] != value {
            self.undo.push(Undo::Name(local, std::mem::replace(&mut self.names[local], value)));
        }
        // A pointer into a variable would change it behind the back of whatever read it in place of a copy.
        // An owner is better than a snapshot, and what is written only once outlasts a loop's counter.
        let is_better = |old: Local| {
            if self.layouts[self.locals[local].layout].is_counted {
                self.owns(local) && !self.owns(old)
            } else {
                self.writes[local] == 1 && self.writes[old] > 1
            }
        };
        if let Some(value) = value.filter(|&value| !self.is_lent[local] && self.holder(value).is_none_or(is_better)) {
            self.undo.push(Undo::Holder(value, self.holders[value].replace(local)));
        }
    }

    fn owns(&self, local: Local) -> bool {
        let Variable { layout, role } = self.locals[local];
        !matches!(role, Role::Alias | Role::Borrowed) && !self.layouts[layout].is_snapshot
    }

    fn holder(&self, value: Value) -> Option<Local> {
        self.holders[value].filter(|&local| self.names[local] == Some(value))
    }

    /// A variable that can be read for a value of this layout.
    pub(super) fn stand_in(&self, value: Value, layout: LayoutId) -> Option<Local> {
        let fits = |own: LayoutId| {
            own == layout
                || (self.layouts.are_alike(own, layout) && self.layouts[own].int() == self.layouts[layout].int())
        };
        self.holder(value).filter(|&local| {
            fits(self.locals[local].layout)
                && !self.layouts[layout].has_guard
                && self.locals[local].role != Role::Captures
        })
    }

    /// Starts a place from the variable that first held as much of it as is known, so that copies and aggregates die.
    pub(super) fn shorten(&mut self, place: &mut Place, is_written: bool) {
        for step in &mut place.path {
            let mut original = |local: Local| {
                let value = self.of_local(local);
                self.stand_in(value, self.locals[local].layout).unwrap_or(local)
            };
            *step = match *step {
                Projection::Index(index) => Projection::Index(original(index)),
                Projection::Window(start, length) => Projection::Window(original(start), original(length)),
                other => other,
            };
        }
        let (mut at, mut best) = ((self.of_local(place.local), self.locals[place.local].layout), None);
        for length in 0..=place.path.len() {
            let next = place.path.get(length).copied();
            // Reading a copy in place of what is about to be changed would only keep that shared.
            let is_own = !self.is_changed[place.local] && !place.path[..length].contains(&Projection::Deref);
            let is_free =
                if is_written { next == Some(Projection::Deref) } else { is_own || !self.layouts[at.1].is_counted };
            // An owner can be moved, which a snapshot of it cannot.
            let is_movable = self.owns(place.local) && self.layouts[at.1].is_counted && !self.layouts[at.1].is_snapshot;
            best = self
                .stand_in(at.0, at.1)
                .filter(|&local| is_free && (self.owns(local) || !is_movable))
                .map(|local| (local, length))
                .or(best);
            at = next.map_or(at, |step| self.along(at, step));
        }
        if let Some((local, length)) = best {
            place.local = local;
            place.path.drain(..length);
        }
    }

    /// Forgets what every variable holds.
    pub(super) fn forget_all(&mut self) {
        self.forget_targets(|_| false);
        self.locals.indices().for_each(|local| self.name(local, None));
    }

    pub(super) fn forget_targets(&mut self, is_kept: impl Fn(LayoutId) -> bool) {
        if !self.targets.is_empty() {
            self.undo.push(Undo::Targets(self.targets.clone()));
            self.targets.retain(|target| is_kept(target.1));
        }
    }

    pub(super) fn set_target(&mut self, pointer: Value, layout: LayoutId, value: Value) {
        self.undo.push(Undo::Targets(self.targets.clone()));
        if self.targets.len() == self.targets.inline_size() {
            self.targets.pop();
        }
        self.targets.push((pointer, layout, value));
    }

    /// What a pointer leads to.
    pub(super) fn target(&mut self, pointer: Value, layout: LayoutId) -> Value {
        self.targets
            .iter()
            .find(|target| (target.0, target.1) == (pointer, layout))
            .map(|target| target.2)
            .unwrap_or_else(|| {
                let value = self.unknown(layout);
                self.set_target(pointer, layout, value);
                value
            })
    }

    /// The value that the same operation gave before, or else the one that `make` gives now.
    pub(super) fn computed(&mut self, expression: Expression, make: impl FnOnce(&mut Self) -> Value) -> Value {
        self.expressions.get(&expression).copied().unwrap_or_else(|| {
            let value = make(self);
            self.expressions.insert(expression, value);
            self.undo.push(Undo::Expression(expression));
            value
        })
    }

    pub(super) fn of_local(&mut self, local: Local) -> Value {
        self.names[local].unwrap_or_else(|| {
            let value = self.unknown(self.locals[local].layout);
            self.name(local, Some(value));
            value
        })
    }

    pub(super) fn layout_at(&self, place: &Place) -> LayoutId {
        place.path.iter().fold(self.locals[place.local].layout, |layout, step| step.apply(self.layouts, layout))
    }

    pub(super) fn of(&mut self, operand: &Operand) -> (Value, LayoutId) {
        match operand {
            &Operand::Const(constant) => (self.of_const(constant, 0, constant.layout), constant.layout),
            Operand::Place(place) => self.of_place(place),
        }
    }

    pub(super) fn of_place(&mut self, place: &Place) -> (Value, LayoutId) {
        place
            .path
            .iter()
            .fold((self.of_local(place.local), self.locals[place.local].layout), |at, &step| self.along(at, step))
    }

    fn along(&mut self, (value, layout): (Value, LayoutId), step: Projection) -> (Value, LayoutId) {
        let inner = step.apply(self.layouts, layout);
        let value = match (step, &self.layouts[layout].kind) {
            (Projection::Field { variant, index }, _) => self.part(value, layout, Part::Field(variant, index)),
            // A view is not its buffer, or its pointer: they share their length, and neither layout nor origin.
            (Projection::Elements, _) | (Projection::Deref, Kind::MutView(_)) => {
                let length = self.part(value, layout, Part::Length);
                self.with_length(inner, length)
            }
            (Projection::Window(_, length), _) => {
                let length = self.of_local(length);
                self.with_length(inner, length)
            }
            (Projection::Deref, _) => self.target(value, inner),
            _ => self.unknown(inner),
        };
        (value, inner)
    }

    pub(super) fn with_length(&mut self, layout: LayoutId, length: Value) -> Value {
        let view = self.unknown(layout);
        self.set_part(view, Part::Length, length);
        view
    }

    fn of_const(&mut self, constant: Const, offset: u32, layout: LayoutId) -> Value {
        let Some((ty, _)) = self.layouts[layout].int() else { return self.fresh(ANY, Origin::Const(constant, offset)) };
        self.number(ty.wrap(self.leaf(constant, Leaf::int(offset, ty.bits() / 8))))
    }

    pub(super) fn number(&mut self, number: Key) -> Value {
        self.numbers.get(&number).copied().unwrap_or_else(|| {
            let value = self.fresh(Interval::point(number), Origin::Unknown);
            self.numbers.insert(number, value);
            value
        })
    }

    fn leaf(&self, constant: Const, leaf: Leaf) -> Key {
        self.constants.leaf(self.layouts, constant, leaf).into()
    }

    pub(super) fn set_part(&mut self, whole: Value, part: Part, value: Value) {
        self.parts.insert((whole, part), value);
    }

    pub(super) fn part(&mut self, whole: Value, layout: LayoutId, part: Part) -> Value {
        if let Some(&known) = self.parts.get(&(whole, part)) {
            return known;
        }
        if let Origin::Like(mut old) = self.values[whole].1 {
            while let (Origin::Like(older), false) = (self.values[old].1, self.parts.contains_key(&(old, part))) {
                old = older;
            }
            let value = self.part(old, layout, part);
            self.set_part(whole, part, value);
            return value;
        }
        let (layout, constant) = (
            &self.layouts[layout],
            if let Origin::Const(constant, offset) = self.values[whole].1 { Some((constant, offset)) } else { None },
        );
        let read = |leaf: Leaf| constant.map(|(constant, offset)| self.leaf(constant, leaf.moved(offset)));
        let range = match (part, &layout.kind) {
            (Part::Field(variant, index), _) => {
                let field = layout.fields(variant as usize)[index as usize];
                let value = match constant {
                    Some((constant, offset)) => self.of_const(constant, offset + field.offset, field.layout),
                    None => self.unknown(field.layout),
                };
                self.set_part(whole, part, value);
                return value;
            }
            (Part::Tag, Kind::Enum(Tag::Direct(leaf), variants)) => {
                read(*leaf).map_or(Interval::new(0, variants.len() as Key - 1), Interval::point)
            }
            (Part::Tag, &Kind::Enum(Tag::Niche { leaf, value, empty }, _)) => read(leaf)
                .map_or(Interval::new(0, 1), |bits| Interval::point(Key::from((bits == value.into()) == (empty == 1)))),
            (Part::Tag, _) => Interval::point(0),
            (Part::Length, Kind::Buffer(_, Some(length))) => Interval::point((*length).into()),
            (Part::Length, Kind::View(_)) if constant.is_some_and(|(it, _)| self.layouts[it.layout].size > 8) => {
                read(Leaf::int(crate::layout::VIEW_LENGTH, 8)).map_or(ANY, Interval::point)
            }
            (Part::Length, _) => Interval::new(0, i64::MAX.into()),
        };
        let value = self.fresh(range, Origin::Unknown);
        self.set_part(whole, part, value);
        value
    }

    /// Learns that a value lies in a range. If it cannot, this path is never taken, and nothing is learnt.
    pub(super) fn confine(&mut self, value: Value, range: Interval) {
        let Some(range) = range.intersect(self.range(value)).filter(|&range| range != self.range(value)) else {
            return;
        };
        self.undo.push(Undo::Range(value, std::mem::replace(&mut self.values[value].0, range)));
        match self.values[value].1 {
            Origin::Compare(op, a, b) if range.is_point() => {
                self.assume(if range.lo == 0 { op.negated() } else { op }, a, b)
            }
            Origin::Difference(a, b) if range.lo > 0 => self.assume(CompareOp::Lt, b, a),
            _ => {}
        }
    }

    pub(super) fn assume(&mut self, op: CompareOp, a: Value, b: Value) {
        let (left, right) = (self.range(a), self.range(b));
        match op {
            CompareOp::Gt | CompareOp::Ge => self.assume(op.swapped(), b, a),
            CompareOp::Lt | CompareOp::Le => {
                let gap = Key::from(op == CompareOp::Lt);
                self.confine(a, Interval::new(left.lo, right.hi - gap));
                self.confine(b, Interval::new(left.lo + gap, right.hi));
                if self.order.insert((a, b, op)) {
                    self.undo.push(Undo::Order(a, b, op));
                }
            }
            CompareOp::Eq => [(a, right), (b, left)].into_iter().for_each(|(value, range)| self.confine(value, range)),
            CompareOp::Ne if right.is_point() => self.confine(
                a,
                Interval::new(left.lo + Key::from(left.lo == right.lo), left.hi - Key::from(left.hi == right.lo)),
            ),
            CompareOp::Ne => {}
        }
    }

    /// `next` is at most one more than `value`, so it is at most whatever that was lately found to be less than.
    pub(super) fn step_up(&mut self, value: Value, next: Value) {
        const LATELY: usize = 64;
        let bound = |step: &Undo| match *step {
            Undo::Order(a, b, CompareOp::Lt) if a == value && b != next => Some(b),
            _ => None,
        };
        if let Some(bound) = self.undo.iter().rev().take(LATELY).find_map(bound) {
            self.assume(CompareOp::Le, next, bound);
        }
    }

    /// Whether a comparison of integers is certain to hold.
    pub(super) fn is_certain(&self, op: CompareOp, a: Value, b: Value) -> bool {
        let (left, right) = (self.range(a), self.range(b));
        match op {
            CompareOp::Gt | CompareOp::Ge => self.is_certain(op.swapped(), b, a),
            CompareOp::Lt => left.hi < right.lo || self.order.contains(&(a, b, op)),
            CompareOp::Le => {
                left.hi <= right.lo
                    || a == b
                    || [op, CompareOp::Lt].into_iter().any(|op| self.order.contains(&(a, b, op)))
            }
            CompareOp::Eq => a == b || (left.is_point() && left == right),
            CompareOp::Ne => left.intersect(right).is_none(),
        }
    }
}
