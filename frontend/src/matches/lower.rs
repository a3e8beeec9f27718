//! Typed patterns to `matchc`'s.
//!
//! Each way to bind an arm's variables is a leaf of the graph, and or-patterns multiply the ways. Where they would
//! be many, the graph only tests each or-pattern, and hands its place to a match of its own that binds:
//!
//! ```text
//! (Ok(a) | Err(a), Ok(b) | Err(b), …)     ─▶     (#1 @ (Ok(_) | Err(_)), #2 @ (Ok(_) | Err(_)), …)
//! ```

use matchc::{Binder, Bump, Pattern, Shape, Types};
use rustc_hash::FxHashMap;

use super::{PatternTypes, Purpose};
use crate::coverage::{Address, address};
use crate::typed::tree::{Body, ExprId, LocalId, PatternId, PatternKind};
use crate::typed::{IntType, Ty, TyKind, Value, range_keys};
use crate::{FunctionId, Items, Span};

/// The patterns of one match, ready for `matchc`.
pub struct Lowered<'p, 'a> {
    /// The description of their types.
    pub types: PatternTypes<'p, 'a>,
    /// One for each pattern that was given.
    pub patterns: &'p [Pattern<'p>],
    pub(super) spans: FxHashMap<Address, Span>,
}

/// What the numbers in a [`Binder`] stand for.
#[derive(Clone, Copy, Debug)]
pub enum Binders {
    /// A variable.
    Local(LocalId),
    /// A call of a unit struct's own `eq`.
    CustomEq(FunctionId),
    /// An or-pattern that is known to match, and whose variables are still to be bound.
    Alternatives(PatternId),
}

/// The bit that tells an or-pattern's number from a variable's.
const ALTERNATIVES: u32 = 1 << 31;

/// What becomes of the variables in the pattern that is being lowered.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Variables {
    Bound,
    Dropped,
    /// Those in or-patterns are bound afterwards.
    Deferred,
    /// The same, except where a failed guard has to try the next alternative.
    DeferredIfDisjoint,
}

impl From<Binder> for Binders {
    fn from(binder: Binder) -> Self {
        match binder {
            Binder::Variable(id @ ALTERNATIVES..) => Self::Alternatives(PatternId::from_raw(id - ALTERNATIVES)),
            Binder::Variable(local) => Self::Local(LocalId::from_raw(local)),
            Binder::Condition(function) => Self::CustomEq(FunctionId::from_raw(function)),
        }
    }
}

struct Lowering<'p, 'a> {
    types: PatternTypes<'p, 'a>,
    body: &'p Body<'a>,
    arena: &'p Bump,
    spans: Option<FxHashMap<Address, Span>>,
    variables: Variables,
}

impl<'p, 'a: 'p> Lowered<'p, 'a> {
    /// Lowers patterns to be compiled, each with its guard.
    pub fn for_code(
        items: &'p Items<'a>,
        body: &'p Body<'a>,
        rows: &[(PatternId, Option<ExprId>)],
        arena: &'p Bump,
    ) -> Self {
        let (mut literals, mut others) = (0, 0);
        let is_bytes = |ty: &Ty<'a>| ty.element().is_some_and(|element| element.kind() == TyKind::Int(IntType::U8));
        for &(id, _) in rows {
            body.walk_pattern(id, &mut |pattern| match pattern.kind {
                PatternKind::Constant(Value::Sequence(_)) if is_bytes(&pattern.ty) => literals += 1,
                PatternKind::Sequence(..) if is_bytes(&pattern.ty) => others += 1,
                _ => {}
            });
        }
        let purpose = if literals > 1 && others == 0 { Purpose::CodeWithByteStrings } else { Purpose::Code };
        let mut lowering = Lowering {
            types: PatternTypes { items, purpose, place: None },
            body,
            arena,
            spans: None,
            variables: Variables::Bound,
        };
        let patterns = arena.alloc_slice_fill_iter(rows.iter().map(|&(id, guard)| lowering.row(id, guard)));
        Self { patterns, types: lowering.types, spans: FxHashMap::default() }
    }

    pub(super) fn for_coverage(
        items: &'p Items<'a>,
        purpose: Purpose,
        body: &'p Body<'a>,
        ids: &[PatternId],
        arena: &'p Bump,
    ) -> Self {
        let (types, spans) = (PatternTypes { items, purpose, place: None }, Some(FxHashMap::default()));
        let mut lowering = Lowering { types, body, arena, spans, variables: Variables::Bound };
        Self { patterns: lowering.all(ids), types: lowering.types, spans: lowering.spans.unwrap_or_default() }
    }

    /// Where the user wrote a pattern, or `None` if the compiler made it.
    pub(super) fn span(&self, pattern: &Pattern<'p>) -> Option<Span> {
        self.spans.get(&address(pattern)).copied().filter(|span| span.start < span.end)
    }
}

impl<'p, 'a: 'p> Lowering<'p, 'a> {
    fn row(&mut self, id: PatternId, guard: Option<ExprId>) -> Pattern<'p> {
        const MOST_WAYS: usize = 64;
        self.variables = Variables::Bound;
        let pattern = self.lower(id);
        if ways_to_bind(&pattern).is_none_or(|ways| ways <= MOST_WAYS.max(pattern.size())) {
            return pattern;
        }
        let may_retry = guard.is_some() || pattern.has_condition();
        self.variables = if may_retry { Variables::DeferredIfDisjoint } else { Variables::Deferred };
        self.lower(id)
    }

    fn alternatives(&mut self, id: PatternId, alternatives: &[PatternId]) -> Pattern<'p> {
        let variables = self.variables;
        if let Variables::Deferred | Variables::DeferredIfDisjoint = variables {
            self.variables = Variables::Dropped;
            let test = &*self.arena.alloc(Pattern::Or(self.all(alternatives)));
            self.variables = variables;
            let (mut binds, overlaps) =
                (false, |part: &Pattern<'_>| matches!(part, Pattern::Or(all) if Pattern::may_overlap(all)));
            self.body.walk_pattern(id, &mut |part| binds |= matches!(part.kind, PatternKind::Binding(..)));
            if binds && (variables == Variables::Deferred || !(test.has_condition() || test.any(&overlaps))) {
                return Pattern::Bind(Binder::Variable(ALTERNATIVES + id.raw()), test);
            }
        }
        Pattern::Or(self.all(alternatives))
    }

    fn all(&mut self, ids: &[PatternId]) -> &'p [Pattern<'p>] {
        let patterns = &*self.arena.alloc_slice_fill_iter(ids.iter().map(|&id| self.lower(id)));
        self.remember(patterns.iter().zip(ids.iter().copied()));
        patterns
    }

    fn remember(&mut self, placed: impl Iterator<Item = (&'p Pattern<'p>, PatternId)>) {
        if let Some(spans) = &mut self.spans {
            spans.extend(placed.map(|(pattern, id)| (address(pattern), self.body.patterns[id].span)));
        }
    }

    fn variant(&mut self, variant: usize, fields: &[(usize, PatternId)]) -> Pattern<'p> {
        let lowered = &*self.arena.alloc_slice_fill_iter(fields.iter().map(|&(index, id)| (index, self.lower(id))));
        self.remember(lowered.iter().zip(fields).map(|(lowered, field)| (&lowered.1, field.1)));
        Pattern::Variant(variant, lowered)
    }

    fn lower(&mut self, id: PatternId) -> Pattern<'p> {
        let ty = self.body.patterns[id].ty;
        match self.body.patterns[id].kind {
            PatternKind::Wild | PatternKind::Error => Pattern::Any,
            PatternKind::Binding(_, _, inner) if self.variables == Variables::Dropped => {
                inner.map_or(Pattern::Any, |inner| self.lower(inner))
            }
            PatternKind::Binding(local, _, inner) => Pattern::Bind(
                Binder::Variable(local.raw()),
                inner.map_or(&Pattern::Any, |inner| &self.all(&[inner])[0]),
            ),
            PatternKind::CustomEq(function) => Pattern::Bind(Binder::Condition(function.raw()), &Pattern::Any),
            PatternKind::Deref(inner) => self.variant(0, &[(0, inner)]),
            PatternKind::Variant(variant, fields) => self.variant(variant, fields),
            PatternKind::Or(alternatives) => self.alternatives(id, alternatives),
            PatternKind::Sequence(prefix, rest, suffix) => Pattern::Sequence {
                prefix: self.all(prefix),
                rest: rest.map(|rest| &self.all(&[rest])[0]),
                suffix: self.all(suffix),
            },
            PatternKind::Range(lo, hi, is_inclusive)
                if let TyKind::Int(int) = ty.kind()
                    && int.is_wide() =>
            {
                crate::typed::wide_range(ty, lo, hi, is_inclusive)
                    .map_or(Pattern::Any, |(first, last)| super::wide::range(int, first, last, self.arena))
            }
            PatternKind::Range(lo, hi, is_inclusive) => Pattern::Range(range_keys(ty, lo, hi, is_inclusive)),
            PatternKind::Constant(value) => self.constant(value, ty),
        }
    }

    fn constant(&self, value: Value<'a>, ty: Ty<'a>) -> Pattern<'p> {
        let elements = || {
            (0..value.length().unwrap_or(0) as usize).map(|index| value.element(index as u64).unwrap_or(Value::UNIT))
        };
        match (value, self.types.shape(ty)) {
            _ if let Some(target) = ty.target() => {
                Pattern::Variant(0, self.arena.alloc([(0, self.constant(value, target))]))
            }
            (Value::Int(value), _)
                if let TyKind::Int(int) = ty.kind()
                    && int.is_wide() =>
            {
                super::wide::range(int, value, value, self.arena)
            }
            (_, Shape::Opaque) => Pattern::Any,
            (Value::Text(text), Shape::Text) => Pattern::Text(text.as_bytes()),
            (_, Shape::Text) => Pattern::Text(self.arena.alloc_slice_fill_iter(
                elements().map(|byte| if let Value::Int(byte) = byte { byte as u8 } else { 0 }),
            )),
            (Value::Int(variant), Shape::Sum(_)) => Pattern::Variant(variant as usize, &[]),
            (Value::Int(_) | Value::Float(_), _) => Pattern::Range(range_keys(ty, Some(value), Some(value), true)),
            (Value::Variant(variant, fields), _) => {
                let fields =
                    fields.iter().zip(self.types.fields(ty, variant)).map(|(&field, ty)| self.constant(field, ty));
                Pattern::Variant(variant, self.arena.alloc_slice_fill_iter(fields.enumerate()))
            }
            _ => {
                let prefix = self.arena.alloc_slice_fill_iter(
                    elements().map(|element| self.constant(element, ty.element().unwrap_or(ty))),
                );
                Pattern::Sequence { prefix, rest: None, suffix: &[] }
            }
        }
    }
}

/// In how many ways the alternatives of a pattern can combine to bind its variables, if it has any.
fn ways_to_bind(pattern: &Pattern<'_>) -> Option<usize> {
    let parts = pattern.children().filter_map(ways_to_bind);
    match pattern {
        Pattern::Or(_) => parts.reduce(usize::saturating_add),
        Pattern::Bind(..) => Some(parts.max().unwrap_or(1)),
        _ => parts.reduce(usize::saturating_mul),
    }
}
