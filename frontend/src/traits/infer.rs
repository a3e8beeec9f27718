//! Unification: the unknown types of one body, and what has been learnt about them.

use std::marker::PhantomData;

use ena::unify::{InPlace, InPlaceUnificationTable, NoError, Snapshot, UnifyKey, UnifyValue};

use super::solve::Source;
use crate::resolve::Bound;
use crate::typed::{FloatType, IntType, Interner, Ty, TyKind};
use crate::{FxIndexMap, limits};

/// What an unknown type can become.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sort {
    Any,
    /// Anything, and `()` if nothing decides: the type of an expression that never yields.
    Diverging,
    Integer,
    Float,
}

#[derive(Clone, Copy, Debug)]
enum Knowledge<'a> {
    Unknown(Sort),
    Known(Ty<'a>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Variable<'a>(u32, PhantomData<Ty<'a>>);

pub(crate) struct Inference<'a> {
    types: Interner<'a>,
    table: InPlaceUnificationTable<Variable<'a>>,
    /// The parameters that stand for numbers, which the library's literals may have as their types.
    pub(crate) numeric_params: Vec<Ty<'a>>,
    /// The bounds that have been proved, or are waiting to be, and by what.
    pub(super) selected: FxIndexMap<Bound<'a>, Source<'a>>,
    /// Unknowns that stand for parameters with defaults, and those defaults.
    pub(crate) defaults: Vec<(Ty<'a>, Ty<'a>)>,
    /// Whether some type has outgrown the limit and been replaced by an error.
    pub(crate) has_overflowed: bool,
}

/// A state that can be gone back to.
pub(crate) struct Checkpoint<'a>(Snapshot<InPlace<Variable<'a>>>, usize, usize);

impl<'a> Inference<'a> {
    pub(crate) fn new(types: Interner<'a>) -> Self {
        Self {
            types,
            table: InPlaceUnificationTable::new(),
            numeric_params: Vec::new(),
            selected: FxIndexMap::default(),
            defaults: Vec::new(),
            has_overflowed: false,
        }
    }

    pub(crate) fn fresh(&mut self) -> Ty<'a> {
        self.fresh_of(Sort::Any)
    }

    pub(crate) fn fresh_of(&mut self, sort: Sort) -> Ty<'a> {
        self.types.intern(TyKind::Infer(self.table.new_key(Knowledge::Unknown(sort)).0))
    }

    /// The type with its outermost unknown replaced, if it is known.
    pub(crate) fn shallow(&mut self, ty: Ty<'a>) -> Ty<'a> {
        let TyKind::Infer(index) = ty.kind() else { return ty };
        match self.table.probe_value(Variable::from_index(index)) {
            Knowledge::Known(known) => known,
            Knowledge::Unknown(_) => self.types.intern(TyKind::Infer(self.table.find(Variable::from_index(index)).0)),
        }
    }

    /// What the type can still become, if it is unknown.
    pub(crate) fn sort(&mut self, ty: Ty<'a>) -> Option<Sort> {
        let TyKind::Infer(index) = ty.kind() else { return None };
        if let Knowledge::Unknown(sort) = self.table.probe_value(Variable::from_index(index)) {
            Some(sort)
        } else {
            None
        }
    }

    /// Whether nothing at all is known about the type.
    pub(crate) fn is_open(&mut self, ty: Ty<'a>) -> bool {
        matches!(self.sort(ty), Some(Sort::Any | Sort::Diverging))
    }

    /// The type with everything that is known filled in.
    pub(crate) fn resolve(&mut self, ty: Ty<'a>) -> Ty<'a> {
        self.rebuild(ty, &mut { limits::TYPE_PARTS }, &|_, unknown, _| unknown)
    }

    /// As `resolve`, with the types that Rust falls back on for what is still unknown. Nothing is decided by it.
    pub(crate) fn with_defaults(&mut self, ty: Ty<'a>) -> Ty<'a> {
        self.rebuild(ty, &mut { limits::TYPE_PARTS }, &|types, unknown, sort| match sort {
            Sort::Any => unknown,
            Sort::Diverging => types.tuple(&[]),
            Sort::Integer => types.int(IntType::I32),
            Sort::Float => types.intern(TyKind::Float(FloatType::F64)),
        })
    }

    fn rebuild(
        &mut self,
        ty: Ty<'a>,
        fuel: &mut u32,
        unknown: &impl Fn(&Interner<'a>, Ty<'a>, Sort) -> Ty<'a>,
    ) -> Ty<'a> {
        let ty = self.shallow(ty);
        if !ty.flags().has_infer && !ty.is_too_large() {
            return ty;
        }
        let types = self.types.clone();
        *fuel = fuel.saturating_sub(1);
        let rebuilt = match self.sort(ty) {
            Some(sort) => unknown(&types, ty, sort),
            None if ty.flags().has_infer && *fuel > 0 => types.map(ty, |child| self.rebuild(child, fuel, unknown)),
            None => ty,
        };
        if *fuel == 0 || rebuilt.is_too_large() {
            self.has_overflowed = true;
            return types.intern(TyKind::Error);
        }
        rebuilt
    }

    /// Makes the two types equal if that is possible, and otherwise changes nothing.
    pub(crate) fn unify(&mut self, a: Ty<'a>, b: Ty<'a>) -> bool {
        a == b || self.attempt(|inference| inference.equate(a, b))
    }

    /// Runs `work`, and undoes it unless it succeeds.
    pub(crate) fn attempt(&mut self, work: impl FnOnce(&mut Self) -> bool) -> bool {
        let (checkpoint, is_done) = (self.checkpoint(), work(self));
        self.conclude(checkpoint, is_done);
        is_done
    }

    pub(crate) fn checkpoint(&mut self) -> Checkpoint<'a> {
        Checkpoint(self.table.snapshot(), self.selected.len(), self.defaults.len())
    }

    /// Keeps or undoes what has been learnt since the checkpoint.
    pub(crate) fn conclude(&mut self, Checkpoint(snapshot, selected, defaults): Checkpoint<'a>, is_kept: bool) {
        if is_kept {
            return self.table.commit(snapshot);
        }
        self.table.rollback_to(snapshot);
        self.selected.truncate(selected);
        self.defaults.truncate(defaults);
    }

    pub(crate) fn unify_all(&mut self, a: &[Ty<'a>], b: &[Ty<'a>]) -> bool {
        a == b || self.attempt(|inference| a.iter().zip(b).all(|(&a, &b)| inference.equate(a, b)))
    }

    pub(crate) fn resolve_all(&mut self, types: &'a [Ty<'a>]) -> &'a [Ty<'a>] {
        if types.iter().all(|ty| !ty.flags().has_infer) {
            return types;
        }
        let resolved: smallvec::SmallVec<[Ty<'a>; 6]> = types.iter().map(|&ty| self.resolve(ty)).collect();
        if resolved[..] == *types { types } else { self.types.list(&resolved) }
    }

    pub(crate) fn fresh_list(&mut self, count: usize) -> &'a [Ty<'a>] {
        let all: smallvec::SmallVec<[Ty<'a>; 6]> = (0..count).map(|_| self.fresh()).collect();
        self.types.list(&all)
    }

    /// Whether it is a number, a `bool` or a `char`, or is sure to become one.
    pub(crate) fn is_scalar(&mut self, ty: Ty<'a>) -> bool {
        let ty = self.shallow(ty);
        ty.is_scalar()
            || matches!(self.sort(ty), Some(Sort::Integer | Sort::Float))
            || self.numeric_params.contains(&ty)
    }

    /// What it refers to, through any number of `&`.
    pub(crate) fn without_refs(&mut self, ty: Ty<'a>) -> Ty<'a> {
        let ty = self.shallow(ty);
        if let TyKind::Ref(target) = ty.kind() { self.without_refs(target) } else { ty }
    }

    pub(crate) fn could_unify(&mut self, a: Ty<'a>, b: Ty<'a>) -> bool {
        let mut could = false;
        self.attempt(|inference| {
            could = inference.equate(a, b);
            false
        });
        could
    }

    fn equate(&mut self, a: Ty<'a>, b: Ty<'a>) -> bool {
        let (a, b) = (self.resolve(a), self.resolve(b));
        match (a.kind(), b.kind()) {
            _ if a == b => true,
            (TyKind::Infer(x), TyKind::Infer(y)) => {
                let sorts = [self.sort(a), self.sort(b)];
                let is_possible = !(sorts.contains(&Some(Sort::Integer)) && sorts.contains(&Some(Sort::Float)));
                if is_possible {
                    self.table.union(Variable::from_index(x), Variable::from_index(y));
                }
                is_possible
            }
            (TyKind::Infer(index), _) => self.bind(index, a, b),
            (_, TyKind::Infer(index)) => self.bind(index, b, a),
            (TyKind::Error, _) => b.children().iter().all(|&child| self.equate(a, child)),
            (_, TyKind::Error) => self.equate(b, a),
            (x, y) => x.is_like(y) && a.children().iter().zip(b.children()).all(|(&a, &b)| self.equate(a, b)),
        }
    }

    fn bind(&mut self, index: u32, unknown: Ty<'a>, ty: Ty<'a>) -> bool {
        fn occurs(unknown: Ty<'_>, ty: Ty<'_>) -> bool {
            ty.flags().has_infer
                && (matches!((ty.kind(), unknown.kind()), (TyKind::Infer(a), TyKind::Infer(b)) if a == b)
                    || ty.children().iter().any(|&child| occurs(unknown, child)))
        }
        let fits = match (self.sort(unknown), ty.kind()) {
            (Some(Sort::Integer), TyKind::Int(_)) | (Some(Sort::Float), TyKind::Float(_)) | (_, TyKind::Error) => true,
            (Some(Sort::Integer | Sort::Float), _) => self.numeric_params.contains(&ty),
            _ => !occurs(unknown, ty),
        };
        if fits {
            self.table.union_value(Variable::from_index(index), Knowledge::Known(ty));
        }
        fits
    }
}

impl<'a> UnifyKey for Variable<'a> {
    type Value = Knowledge<'a>;

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Self {
        Self(index, PhantomData)
    }

    fn tag() -> &'static str {
        "type"
    }
}

impl UnifyValue for Knowledge<'_> {
    type Error = NoError;

    fn unify_values(a: &Self, b: &Self) -> Result<Self, NoError> {
        Ok(match (*a, *b) {
            (Self::Unknown(a), Self::Unknown(b)) => Self::Unknown(a.max(b)),
            (known @ Self::Known(_), _) | (_, known) => known,
        })
    }
}

impl<'a> crate::resolve::Unknowns<'a> for Inference<'a> {
    fn fresh_or(&mut self, default: Option<Ty<'a>>) -> Ty<'a> {
        let unknown = self.fresh_of(Sort::Any);
        self.defaults.extend(default.map(|default| (unknown, default)));
        unknown
    }
}
