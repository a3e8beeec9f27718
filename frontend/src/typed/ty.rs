//! Interned types.

use std::cell::RefCell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use bumpalo::Bump;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{FloatType, FunctionId, IntType, TraitId};
use crate::{AdtId, Name, limits};

/// A type. Equal types are the same pointer.
#[derive(Clone, Copy)]
pub struct Ty<'a>(&'a TyData<'a>);

struct TyData<'a> {
    kind: TyKind<'a>,
    children: &'a [Ty<'a>],
    flags: Flags,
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
    Array(Ty<'a>, Ty<'a>),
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
    /// `dyn Trait`, with the trait's arguments but `Self`, and then its associated types.
    Dyn(TraitId, Name<'a>, &'a [Ty<'a>]),
    /// `fn(A, B) -> R`: a tuple of the parameters, and the result.
    Function(Ty<'a>, Ty<'a>),
    /// A closure, or a function as a value: the type arguments of the code around it, a tuple of its parameters, and its result.
    Closure(FunctionId, &'a [Ty<'a>]),
    /// `<T as Trait<U>>::Name`. None is left in an instance.
    Projection(TraitId, Name<'a>, &'a [Ty<'a>]),
    /// One `impl Trait` in the result of a function with these type arguments. None is left in an instance.
    Opaque(FunctionId, u32, &'a [Ty<'a>]),
    /// A constant as a generic argument, or as the length of an array.
    Const(i128),
    /// A generic parameter, by position.
    Param(u32, Name<'a>),
    /// A type that is still being inferred. None is left in a checked program.
    Infer(u32),
    /// The type of something whose error has been reported. None is left in a checked program.
    Error,
}

/// Facts about everything inside a type, computed once.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flags {
    pub(crate) has_infer: bool,
    pub(crate) has_param: bool,
    pub(crate) has_error: bool,
    pub(crate) has_mut: bool,
    /// A projection or an opaque type, which stands for another.
    pub(crate) has_alias: bool,
}

impl<'a> Ty<'a> {
    /// Its form.
    pub fn kind(self) -> TyKind<'a> {
        self.0.kind
    }

    pub(crate) fn flags(self) -> Flags {
        self.0.flags
    }

    /// Whether it is over [`limits::TYPE_PARTS`].
    pub fn is_too_large(self) -> bool {
        self.0.parts > limits::TYPE_PARTS
    }

    /// Whether there is a `&mut` anywhere in it.
    pub fn has_mut(self) -> bool {
        self.flags().has_mut
    }

    /// Whether it is `str` or `[T]`.
    pub fn is_view(self) -> bool {
        matches!(self.kind(), TyKind::Str | TyKind::Slice(_))
    }

    /// Whether it is `str`, `[T]` or `dyn Trait`.
    pub fn is_unsized(self) -> bool {
        self.is_view() || matches!(self.kind(), TyKind::Dyn(..))
    }

    /// Whether it is `i128` or `u128`.
    pub fn is_wide(self) -> bool {
        matches!(self.kind(), TyKind::Int(int) if int.is_wide())
    }

    /// Its length, if it is an array and that is known.
    pub fn length(self) -> Option<u64> {
        let TyKind::Array(_, length) = self.kind() else { return None };
        if let TyKind::Const(length) = length.kind() { Some(length as u64) } else { None }
    }

    /// The tuple of parameters and the result, if it is a closure or a function pointer.
    pub fn call_signature(self) -> Option<(Self, Self)> {
        match (self.kind(), self.children()) {
            (TyKind::Closure(..) | TyKind::Function(..), &[.., params, result]) => Some((params, result)),
            _ => None,
        }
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
        self.0.children
    }
}

impl<'a> TyKind<'a> {
    fn children(self, arena: &'a Bump) -> &'a [Ty<'a>] {
        match self {
            Self::Tuple(all)
            | Self::Adt(_, _, all)
            | Self::Union(all)
            | Self::Dyn(_, _, all)
            | Self::Closure(_, all)
            | Self::Projection(_, _, all)
            | Self::Opaque(_, _, all) => all,
            Self::Slice(one) | Self::Vec(one) | Self::Box(one) | Self::Ref(one) | Self::Mut(one) => arena.alloc([one]),
            Self::Array(first, second) | Self::Function(first, second) => arena.alloc([first, second]),
            _ => &[],
        }
    }

    /// Whether the two differ at most in their children.
    pub(crate) fn is_like(self, other: Self) -> bool {
        match (self, other) {
            (Self::Tuple(a), Self::Tuple(b)) => a.len() == b.len(),
            (Self::Adt(a, ..), Self::Adt(b, ..)) => a == b,
            (Self::Dyn(a, ..), Self::Dyn(b, ..)) => a == b,
            (Self::Closure(a, _), Self::Closure(b, _)) => a == b,
            (Self::Projection(a, x, _), Self::Projection(b, y, _)) => (a, x) == (b, y),
            (Self::Opaque(a, x, _), Self::Opaque(b, y, _)) => (a, x) == (b, y),
            (
                Self::Array(..)
                | Self::Function(..)
                | Self::Slice(_)
                | Self::Vec(_)
                | Self::Box(_)
                | Self::Ref(_)
                | Self::Mut(_),
                _,
            ) => std::mem::discriminant(&self) == std::mem::discriminant(&other),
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
            let children = kind.children(self.arena);
            let any = |test: fn(Flags) -> bool| children.iter().any(|child| test(child.flags()));
            let flags = Flags {
                has_infer: matches!(kind, TyKind::Infer(_)) || any(|flags| flags.has_infer),
                has_param: matches!(kind, TyKind::Param(..)) || any(|flags| flags.has_param),
                has_error: kind == TyKind::Error || any(|flags| flags.has_error),
                has_mut: matches!(kind, TyKind::Mut(_)) || any(|flags| flags.has_mut),
                has_alias: matches!(kind, TyKind::Projection(..) | TyKind::Opaque(..)) || any(|flags| flags.has_alias),
            };
            let parts = children.iter().fold(1u32, |parts, child| parts.saturating_add(child.0.parts));
            Ty(self.arena.alloc(TyData { kind, children, flags, parts, serial }))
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

    /// `[T; length]`.
    pub fn array(&self, element: Ty<'a>, length: u64) -> Ty<'a> {
        self.intern(TyKind::Array(element, self.intern(TyKind::Const(length.into()))))
    }

    /// `&mut T`.
    pub fn mutable(&self, target: Ty<'a>) -> Ty<'a> {
        self.intern(TyKind::Mut(target))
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
            TyKind::Dyn(id, name, _) => TyKind::Dyn(id, name, self.list(&children)),
            TyKind::Closure(id, _) => TyKind::Closure(id, self.list(&children)),
            TyKind::Projection(id, name, _) => TyKind::Projection(id, name, self.list(&children)),
            TyKind::Opaque(id, index, _) => TyKind::Opaque(id, index, self.list(&children)),
            TyKind::Array(..) => TyKind::Array(children[0], children[1]),
            TyKind::Function(..) => TyKind::Function(children[0], children[1]),
            TyKind::Slice(_) => TyKind::Slice(children[0]),
            TyKind::Vec(_) => TyKind::Vec(children[0]),
            TyKind::Box(_) => TyKind::Box(children[0]),
            TyKind::Ref(_) => TyKind::Ref(children[0]),
            TyKind::Mut(_) => TyKind::Mut(children[0]),
            _ => return self.union(&children),
        })
    }

    /// The types with their generic parameters replaced by `args`.
    pub fn substitute_all(&self, types: &'a [Ty<'a>], args: &[Ty<'a>]) -> &'a [Ty<'a>] {
        if types.iter().all(|ty| !ty.flags().has_param) {
            return types;
        }
        self.list(&types.iter().map(|&ty| self.substitute(ty, args)).collect::<SmallVec<[Ty<'a>; 6]>>())
    }

    /// The type with its generic parameters replaced by `args`.
    pub fn substitute(&self, ty: Ty<'a>, args: &[Ty<'a>]) -> Ty<'a> {
        match ty.kind() {
            _ if !ty.flags().has_param => ty,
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
            TyKind::Dyn(_, name, &[params, result]) if name.text().starts_with("Fn") => {
                write!(f, "dyn {name}{}", Arrow(params, result))
            }
            TyKind::Dyn(_, name, []) => write!(f, "dyn {name}"),
            TyKind::Dyn(_, name, _) => write!(f, "dyn {name}<{}>", joined(", ")),
            TyKind::Function(params, result) => write!(f, "fn{}", Arrow(params, result)),
            TyKind::Closure(_, &[.., params, result]) => write!(f, "impl Fn{}", Arrow(params, result)),
            TyKind::Projection(_, name, args) => write!(f, "{}::{name}", args[0]),
            TyKind::Closure(..) | TyKind::Opaque(..) => f.write_str("impl …"),
            TyKind::Const(value) => write!(f, "{value}"),
            TyKind::Infer(_) | TyKind::Error => f.write_str("_"),
        }
    }
}

/// `(A, B) -> R`, from a tuple and a result.
struct Arrow<'a>(Ty<'a>, Ty<'a>);

impl fmt::Display for Arrow<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "({})", self.0.children().iter().map(Ty::to_string).collect::<Vec<_>>().join(", "))?;
        if self.1.kind() == TyKind::Tuple(&[]) { Ok(()) } else { write!(f, " -> {}", self.1) }
    }
}
