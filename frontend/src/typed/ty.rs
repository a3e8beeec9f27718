//! Interned types.

use std::cell::RefCell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{FloatType, IntType};
use crate::{AdtId, Name, limits};

/// A type. Equal types are the same pointer.
#[derive(Clone, Copy)]
pub struct Ty<'a>(&'a TyData<'a>);

struct TyData<'a> {
    kind: TyKind<'a>,
    traits: Traits,
    parts: u32,
    /// The order of creation, by which the members of unions are sorted.
    serial: u32,
}

/// The forms of type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TyKind<'a> {
    /// `i32` and its kin.
    Int(IntType),
    /// `f32` or `f64`.
    Float(FloatType),
    /// `bool`
    Bool,
    /// `char`
    Char,
    /// `!`
    Never,
    /// `str`
    Str,
    /// `String`
    String,
    /// `(A, B)`
    Tuple(&'a [Ty<'a>]),
    /// `[T; N]`
    Array(Ty<'a>, u64),
    /// `[T]`
    Slice(Ty<'a>),
    /// `Vec<T>`
    Vec(Ty<'a>),
    /// `Box<T>`
    Box(Ty<'a>),
    /// `&T`
    Ref(Ty<'a>),
    /// `&mut T`
    Mut(Ty<'a>),
    /// A struct or an enum, with its name and its type arguments.
    Adt(AdtId, Name<'a>, &'a [Ty<'a>]),
    /// `A | B`: two or more members, none of them a union.
    Union(&'a [Ty<'a>]),
    /// A generic parameter, by position.
    Param(u32, Name<'a>),
    /// A type that is still being inferred. None is left in a checked program.
    Infer(u32),
    /// The type of something whose error has been reported. None is left in a checked program.
    Error,
}

/// Facts about everything inside a type, computed once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Traits {
    pub(crate) has_infer: bool,
    pub(crate) has_param: bool,
    pub(crate) has_error: bool,
    pub(crate) has_mut: bool,
    /// A `str` or `[T]` that is not directly behind a reference.
    pub(crate) has_unsized: bool,
}

impl<'a> Ty<'a> {
    /// Its form.
    pub fn kind(self) -> TyKind<'a> {
        self.0.kind
    }

    pub(crate) fn traits(self) -> Traits {
        self.0.traits
    }

    /// Whether it is over [`limits::TYPE_PARTS`].
    pub fn is_too_large(self) -> bool {
        self.0.parts > limits::TYPE_PARTS
    }

    /// Whether there is a `&mut` anywhere in it.
    pub fn has_mut(self) -> bool {
        self.traits().has_mut
    }

    /// Whether it is `str` or `[T]`.
    pub fn is_unsized(self) -> bool {
        matches!(self.kind(), TyKind::Str | TyKind::Slice(_))
    }

    /// Whether it is a number, a `bool` or a `char`.
    pub fn is_scalar(self) -> bool {
        matches!(self.kind(), TyKind::Int(_) | TyKind::Float(_) | TyKind::Bool | TyKind::Char)
    }

    /// What it refers to, through any number of `&`.
    pub fn without_refs(self) -> Self {
        if let TyKind::Ref(target) = self.kind() { target.without_refs() } else { self }
    }

    /// What `*` gives.
    pub fn target(self) -> Option<Self> {
        if let TyKind::Ref(target) | TyKind::Mut(target) | TyKind::Box(target) = self.kind() {
            Some(target)
        } else {
            None
        }
    }

    /// The type of its elements, if it is an array, a slice or a vector.
    pub fn element(self) -> Option<Self> {
        if let TyKind::Array(element, _) | TyKind::Slice(element) | TyKind::Vec(element) = self.kind() {
            Some(element)
        } else {
            None
        }
    }

    /// The types directly inside it.
    pub fn children(self) -> &'a [Self] {
        self.0.kind.children()
    }
}

impl<'a> TyKind<'a> {
    fn children(&self) -> &[Ty<'a>] {
        match self {
            Self::Tuple(all) | Self::Adt(_, _, all) | Self::Union(all) => all,
            Self::Array(one, _)
            | Self::Slice(one)
            | Self::Vec(one)
            | Self::Box(one)
            | Self::Ref(one)
            | Self::Mut(one) => std::slice::from_ref(one),
            _ => &[],
        }
    }

    /// Whether the two differ at most in their children.
    pub(crate) fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Tuple(a), Self::Tuple(b)) => a.len() == b.len(),
            (Self::Adt(a, ..), Self::Adt(b, ..)) => a == b,
            (Self::Array(_, a), Self::Array(_, b)) => a == b,
            (Self::Slice(_) | Self::Vec(_) | Self::Box(_) | Self::Ref(_) | Self::Mut(_), _) => {
                std::mem::discriminant(&self) == std::mem::discriminant(&other)
            }
            _ => self == other,
        }
    }
}

/// Makes types. Its clones share one table.
#[derive(Clone)]
pub struct Interner<'a> {
    arena: &'a Bump,
    known: Rc<RefCell<FxHashMap<TyKind<'a>, Ty<'a>>>>,
}

impl<'a> Interner<'a> {
    pub(crate) fn new(arena: &'a Bump) -> Self {
        Self { arena, known: Rc::default() }
    }

    /// The type of this form.
    pub fn intern(&self, kind: TyKind<'a>) -> Ty<'a> {
        let mut known = self.known.borrow_mut();
        let serial = known.len() as u32;
        *known.entry(kind).or_insert_with(|| {
            let any = |test: fn(Traits) -> bool| kind.children().iter().any(|child| test(child.traits()));
            let has_unsized = match kind {
                TyKind::Ref(target) | TyKind::Mut(target) if target.is_unsized() => {
                    target.element().is_some_and(|e| e.traits().has_unsized)
                }
                _ => matches!(kind, TyKind::Str | TyKind::Slice(_)) || any(|traits| traits.has_unsized),
            };
            let traits = Traits {
                has_infer: matches!(kind, TyKind::Infer(_)) || any(|traits| traits.has_infer),
                has_param: matches!(kind, TyKind::Param(..)) || any(|traits| traits.has_param),
                has_error: kind == TyKind::Error || any(|traits| traits.has_error),
                has_mut: matches!(kind, TyKind::Mut(_)) || any(|traits| traits.has_mut),
                has_unsized,
            };
            let parts = kind.children().iter().fold(1u32, |parts, child| parts.saturating_add(child.0.parts));
            Ty(self.arena.alloc(TyData { kind, traits, parts, serial }))
        })
    }

    /// A lasting copy of a list of types.
    pub fn list(&self, types: &[Ty<'a>]) -> &'a [Ty<'a>] {
        self.arena.alloc_slice_copy(types)
    }

    /// A tuple.
    pub fn tuple(&self, fields: &[Ty<'a>]) -> Ty<'a> {
        self.intern(TyKind::Tuple(self.list(fields)))
    }

    /// An integer type.
    pub fn int(&self, ty: IntType) -> Ty<'a> {
        self.intern(TyKind::Int(ty))
    }

    /// `&T`.
    pub fn shared(&self, target: Ty<'a>) -> Ty<'a> {
        self.intern(TyKind::Ref(target))
    }

    /// The union of the members; order, nesting and repeats do not matter.
    pub(crate) fn union(&self, members: &[Ty<'a>]) -> Ty<'a> {
        let flat = members.iter().flat_map(|member| {
            if let TyKind::Union(inner) = member.kind() { inner } else { std::slice::from_ref(member) }
        });
        let mut flat: Vec<Ty<'a>> = flat.copied().collect();
        flat.sort_by_key(|member| member.0.serial);
        flat.dedup();
        if let [only] = flat[..] { only } else { self.intern(TyKind::Union(self.list(&flat))) }
    }

    /// The type with each child replaced.
    pub(crate) fn map(&self, ty: Ty<'a>, replace: impl FnMut(Ty<'a>) -> Ty<'a>) -> Ty<'a> {
        let children: SmallVec<[Ty<'a>; 4]> = ty.children().iter().copied().map(replace).collect();
        self.intern(match ty.kind() {
            _ if children[..] == *ty.children() => return ty,
            TyKind::Tuple(_) => TyKind::Tuple(self.list(&children)),
            TyKind::Adt(id, name, _) => TyKind::Adt(id, name, self.list(&children)),
            TyKind::Array(_, length) => TyKind::Array(children[0], length),
            TyKind::Slice(_) => TyKind::Slice(children[0]),
            TyKind::Vec(_) => TyKind::Vec(children[0]),
            TyKind::Box(_) => TyKind::Box(children[0]),
            TyKind::Ref(_) => TyKind::Ref(children[0]),
            TyKind::Mut(_) => TyKind::Mut(children[0]),
            _ => return self.union(&children),
        })
    }

    /// The type with its generic parameters replaced by `args`.
    pub fn substitute(&self, ty: Ty<'a>, args: &[Ty<'a>]) -> Ty<'a> {
        match ty.kind() {
            _ if !ty.traits().has_param => ty,
            TyKind::Param(index, _) => args.get(index as usize).copied().unwrap_or(ty),
            _ => self.map(ty, |child| self.substitute(child, args)),
        }
    }
}

impl PartialEq for Ty<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.0, other.0)
    }
}

impl Eq for Ty<'_> {}

impl Hash for Ty<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.serial.hash(state);
    }
}

impl fmt::Debug for Ty<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl fmt::Display for Ty<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let joined = |separator: &str| self.children().iter().map(Ty::to_string).collect::<Vec<_>>().join(separator);
        match self.kind() {
            _ if self.is_too_large() => f.write_str("…"),
            TyKind::Int(ty) => f.write_str(ty.name()),
            TyKind::Float(ty) => f.write_str(ty.name()),
            TyKind::Bool => f.write_str("bool"),
            TyKind::Char => f.write_str("char"),
            TyKind::Never => f.write_str("!"),
            TyKind::Str => f.write_str("str"),
            TyKind::String => f.write_str("String"),
            TyKind::Tuple([only]) => write!(f, "({only},)"),
            TyKind::Tuple(_) => write!(f, "({})", joined(", ")),
            TyKind::Array(element, length) => write!(f, "[{element}; {length}]"),
            TyKind::Slice(element) => write!(f, "[{element}]"),
            TyKind::Vec(element) => write!(f, "Vec<{element}>"),
            TyKind::Box(target) => write!(f, "Box<{target}>"),
            TyKind::Ref(target) | TyKind::Mut(target) => {
                f.write_str(if let TyKind::Ref(_) = self.kind() { "&" } else { "&mut " })?;
                if let TyKind::Union(_) = target.kind() { write!(f, "({target})") } else { write!(f, "{target}") }
            }
            TyKind::Adt(_, name, []) | TyKind::Param(_, name) => write!(f, "{name}"),
            TyKind::Adt(_, name, _) => write!(f, "{name}<{}>", joined(", ")),
            TyKind::Union(_) => f.write_str(&joined(" | ")),
            TyKind::Infer(_) | TyKind::Error => f.write_str("_"),
        }
    }
}
