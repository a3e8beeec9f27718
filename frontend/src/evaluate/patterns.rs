//! Matches in constants, arm by arm.

use std::rc::Rc;

use super::memory::{Datum, Location};
use super::{Frame, Machine, Outcome, stop};
use crate::check::compare;
use crate::flow::{BlockId, Selection};
use crate::typed::tree::{ExprKind, LocalId, PatternId, PatternKind};
use crate::typed::{CompareOp, Mutability, Ty, TyKind, Value};

/// One way in which a pattern matches.
type Bindings<'a> = Vec<(LocalId, Datum<'a>)>;

impl<'a> Machine<'_, 'a> {
    /// The block of the arm that is taken, with its variables bound, unless a guard returns.
    pub(super) fn select(&mut self, frame: Frame<'_, 'a>, selection: &Selection<'a>) -> Outcome<Option<BlockId>> {
        let patterns: Vec<PatternId> = match frame.graph.body.exprs[selection.site].kind {
            ExprKind::Match(found) => found.arms.iter().map(|arm| arm.pattern).collect(),
            ExprKind::Let(pattern, _) => vec![pattern],
            ExprKind::Declare(declaration) => vec![declaration.pattern],
            _ => Vec::new(),
        };
        let scrutinee = self.locate(frame, selection.scrutinee)?;
        for (pattern, case) in patterns.into_iter().zip(&selection.cases) {
            for bindings in self.ways(frame, pattern, scrutinee.clone())? {
                for (variable, value) in bindings {
                    let peeks = case
                        .guard
                        .iter()
                        .flat_map(|guard| guard.peeks)
                        .filter(|pair| pair.0 == variable)
                        .map(|pair| pair.1);
                    peeks
                        .chain([variable])
                        .try_for_each(|variable| self.store(&frame.location(variable), value.clone()))?;
                }
                let Some(guard) = case.guard else { return Ok(Some(case.body)) };
                match self.run(frame, guard.start, &[guard.passed, guard.failed])? {
                    None => return Ok(None),
                    Some(end) if end == guard.passed => return Ok(Some(case.body)),
                    Some(_) => {}
                }
            }
        }
        selection.otherwise.map_or_else(|| stop("no arm matches"), |otherwise| Ok(Some(otherwise)))
    }

    fn ways(&mut self, frame: Frame<'_, 'a>, id: PatternId, at: Location) -> Outcome<Vec<Bindings<'a>>> {
        self.spend(1)?;
        let pattern = frame.graph.body.patterns[id];
        let (ty, only_if) =
            (self.concrete(pattern.ty, frame.args), |holds: bool| Ok(vec![Bindings::new(); holds.into()]));
        let parts: Vec<(PatternId, Location)> = match pattern.kind {
            PatternKind::Wild => Vec::new(),
            PatternKind::Error | PatternKind::CustomEq(_) => {
                return stop("this pattern is not supported in a constant");
            }
            PatternKind::Constant(value) => {
                return only_if(self.is_equal(&self.load(&at)?, &Datum::Constant(value), ty)?);
            }
            PatternKind::Range(lo, hi, is_inclusive) => {
                let value = self.load(&at)?.scalar()?;
                let holds = |op: CompareOp, end: Option<Value<'a>>| {
                    end.is_none_or(|end| compare(op, ty, value, end) == Some(Value::Int(1)))
                };
                return only_if(
                    holds(CompareOp::Ge, lo) && holds(if is_inclusive { CompareOp::Le } else { CompareOp::Lt }, hi),
                );
            }
            PatternKind::Or(all) => {
                return Ok(all
                    .iter()
                    .map(|&one| self.ways(frame, one, at.clone()))
                    .collect::<Outcome<Vec<_>>>()?
                    .concat());
            }
            PatternKind::Binding(variable, mode, inner) => {
                let declared = frame.graph.variables[variable].ty.without_refs();
                let value = match (mode, ty.kind(), declared.kind()) {
                    (Some(Mutability::Mutable), ..) => Datum::Pointer(Rc::new(at.clone())),
                    (_, TyKind::Union(all), TyKind::Union(some)) => {
                        let whole = self.load(&at)?;
                        Datum::Parts(
                            some.iter().position(|&it| it == all[whole.variant()]).unwrap_or(0),
                            Rc::new(vec![whole.part(0)?]),
                        )
                    }
                    _ => self.load(&at)?,
                };
                let mut ways = inner.map_or_else(|| only_if(true), |inner| self.ways(frame, inner, at))?;
                ways.iter_mut().for_each(|way| way.push((variable, value.clone())));
                return Ok(ways);
            }
            PatternKind::Deref(inner) => {
                vec![(inner, if let TyKind::Mut(_) = ty.kind() { self.follow(&at)? } else { at })]
            }
            PatternKind::Variant(variant, _) if self.load(&at)?.variant() != variant => return only_if(false),
            PatternKind::Variant(_, fields) => {
                fields.iter().map(|&(index, field)| (field, at.clone().part(index))).collect()
            }
            PatternKind::Sequence(prefix, rest, suffix) => {
                let Some(end) = self
                    .length(&at)?
                    .checked_sub(suffix.len())
                    .filter(|&end| end == prefix.len() || (rest.is_some() && end > prefix.len()))
                else {
                    return only_if(false);
                };
                let elements = prefix
                    .iter()
                    .zip(0..)
                    .chain(suffix.iter().zip(end..))
                    .map(|(&element, index)| (element, at.clone().part(index)));
                elements.chain(rest.map(|rest| (rest, at.clone().range(prefix.len(), end)))).collect()
            }
        };
        parts.into_iter().try_fold(vec![Bindings::new()], |so_far, (part, at)| {
            let more = if so_far.is_empty() { Vec::new() } else { self.ways(frame, part, at)? };
            self.spend(4 * (so_far.len() * more.len()) as u64)?;
            Ok(so_far.iter().flat_map(|first| more.iter().map(move |second| [&first[..], second].concat())).collect())
        })
    }

    fn is_equal(&mut self, a: &Datum<'a>, b: &Datum<'a>, ty: Ty<'a>) -> Outcome<bool> {
        let ty = std::iter::successors(Some(ty), |ty| ty.target()).last().unwrap_or(ty);
        if ty.is_scalar() {
            return Ok(compare(CompareOp::Eq, ty, a.scalar()?, b.scalar()?) == Some(Value::Int(1)));
        }
        if (a.variant(), a.len()) != (b.variant(), b.len()) {
            return Ok(false);
        }
        self.spend(a.len() as u64)?;
        let mut types = ty.element().map_or_else(|| self.items.field_types(ty, a.variant()), |element| vec![element]);
        types.extend(types.is_empty().then(|| self.items.types.int(crate::typed::IntType::U8)));
        (0..a.len())
            .zip(types.into_iter().cycle())
            .try_fold(true, |so_far, (index, ty)| Ok(so_far && self.is_equal(&a.part(index)?, &b.part(index)?, ty)?))
    }
}
