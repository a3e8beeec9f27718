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
use matchwood_frontend::typed::CompareOp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::graph;
use crate::layout::{Kind, LayoutId, Layouts, Leaf, Tag};
use crate::mir::{Function, Local, Operand, Place, Projection, Variable};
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
}

enum Undo {
    Name(Local, Option<Value>),
    Range(Value, Interval),
    Less(Value, Value),
}

pub(super) struct Facts<'f> {
    pub(super) layouts: &'f Layouts,
    constants: &'f Constants,
    pub(super) locals: IndexVec<Local, Variable>,
    values: IndexVec<Value, (Interval, Origin)>,
    parts: FxHashMap<(Value, Part), Value>,
    names: IndexVec<Local, Option<Value>>,
    less: FxHashSet<(Value, Value)>,
    undo: Vec<Undo>,
    /// A variable that a pointer can change has no name.
    is_volatile: IndexVec<Local, bool>,
    writes: IndexVec<Local, u32>,
    /// What holds everywhere of a variable that is written only once.
    lasting: IndexVec<Local, Option<(Interval, Origin)>>,
    /// The variable that an integer was last copied from, on whatever path.
    pub(super) sources: IndexVec<Local, Local>,
}

const ANY: Interval = Interval::new(i64::MIN as Key, u64::MAX as Key);

impl<'f> Facts<'f> {
    pub(super) fn new(function: &Function, layouts: &'f Layouts, constants: &'f Constants) -> Self {
        Self {
            layouts,
            constants,
            locals: function.locals.clone(),
            values: IndexVec::new(),
            parts: FxHashMap::default(),
            names: function.locals.iter().map(|_| None).collect(),
            less: FxHashSet::default(),
            undo: Vec::new(),
            is_volatile: graph::address_taken(function),
            writes: graph::write_counts(function),
            lasting: function.locals.iter().map(|_| None).collect(),
            sources: function.locals.indices().collect(),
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
                Undo::Less(a, b) => {
                    self.less.remove(&(a, b));
                }
            }
        }
    }

    pub(super) fn fresh(&mut self, range: Interval, origin: Origin) -> Value {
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
        self.undo.push(Undo::Name(local, std::mem::replace(&mut self.names[local], value)));
    }

    /// Keeps what is known about a variable beyond this path, if it never gets another value.
    pub(super) fn make_lasting(&mut self, local: Local) {
        if let Some(value) = self.names[local].filter(|_| self.writes[local] == 1) {
            let (range, origin) = self.values[value];
            self.lasting[local] = Some((range, if let Origin::Const(..) = origin { origin } else { Origin::Unknown }));
        }
    }

    /// The variable that this one is a copy of, if both still hold the same. Else this one.
    pub(super) fn original(&self, local: Local) -> Local {
        let name = |local: Local| self.names[local].filter(|_| !self.is_volatile[local]);
        Some(self.sources[local])
            .filter(|&source| name(source).is_some() && name(source) == name(local))
            .unwrap_or(local)
    }

    pub(super) fn of_local(&mut self, local: Local) -> Value {
        self.names[local].filter(|_| !self.is_volatile[local]).unwrap_or_else(|| {
            let value = match self.lasting[local] {
                Some((range, origin)) => self.fresh(range, origin),
                None => self.unknown(self.locals[local].layout),
            };
            self.name(local, Some(value));
            value
        })
    }

    pub(super) fn of(&mut self, operand: &Operand) -> (Value, LayoutId) {
        match operand {
            &Operand::Const(constant) => (self.of_const(constant, 0, constant.layout), constant.layout),
            Operand::Place(place) => self.of_place(place),
        }
    }

    fn of_place(&mut self, place: &Place) -> (Value, LayoutId) {
        place.path.iter().fold(
            (self.of_local(place.local), self.locals[place.local].layout),
            |(value, layout), &step| {
                let inner = step.apply(self.layouts, layout);
                let value = match step {
                    Projection::Field { variant, index } => self.part(value, layout, Part::Field(variant, index)),
                    // A view is not its buffer: they share their length, and neither layout nor origin.
                    Projection::Elements => {
                        let length = self.part(value, layout, Part::Length);
                        self.view(inner, length)
                    }
                    Projection::Window(_, length) => {
                        let length = self.of_local(length);
                        self.view(inner, length)
                    }
                    // A `&mut [T]` cannot change its length.
                    Projection::Deref if matches!(self.layouts[layout].kind, Kind::MutView(_)) => value,
                    _ => self.unknown(inner),
                };
                (value, inner)
            },
        )
    }

    fn view(&mut self, layout: LayoutId, length: Value) -> Value {
        let view = self.unknown(layout);
        self.set_part(view, Part::Length, length);
        view
    }

    fn of_const(&mut self, constant: Const, offset: u32, layout: LayoutId) -> Value {
        let range = self.layouts[layout]
            .int()
            .map(|(ty, _)| Interval::point(ty.wrap(self.leaf(constant, Leaf::int(offset, ty.bits() / 8)))));
        self.fresh(range.unwrap_or(ANY), Origin::Const(constant, offset))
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
        if let (Origin::Compare(op, a, b), true) = (self.values[value].1, range.is_point()) {
            self.assume(if range.lo == 0 { op.negated() } else { op }, a, b);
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
                if op == CompareOp::Lt && self.less.insert((a, b)) {
                    self.undo.push(Undo::Less(a, b));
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

    /// Whether a comparison of integers is certain to hold.
    pub(super) fn is_certain(&self, op: CompareOp, a: Value, b: Value) -> bool {
        let (left, right) = (self.range(a), self.range(b));
        match op {
            CompareOp::Gt | CompareOp::Ge => self.is_certain(op.swapped(), b, a),
            CompareOp::Lt => left.hi < right.lo || self.less.contains(&(a, b)),
            CompareOp::Le => left.hi <= right.lo || a == b || self.less.contains(&(a, b)),
            CompareOp::Eq => a == b || (left.is_point() && left == right),
            CompareOp::Ne => left.intersect(right).is_none(),
        }
    }
}
