//! A small language with every shape, and random matches in it.

use fastrand::Rng;
use matchc::{Arm, Binder, Bump, Interval, Key, Pattern, Scalar, Shape, Types};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Bool,
    Byte,
    Short,
    Char,
    Long,
    Word,
    Text,
    Tree,
    Boxed,
    Bytes,
    Array,
    Pair,
    Packet,
    Mixed,
}

pub(crate) struct Language;

impl Types for Language {
    type Type = Type;

    fn shape(&self, ty: Type) -> Shape {
        let scalar = |lo: Key, hi: Key| Shape::Scalar(Scalar::closed(lo, hi));
        match ty {
            Type::Bool => Shape::Sum(2),
            Type::Byte => scalar(0, 255),
            Type::Short => scalar(i16::MIN.into(), i16::MAX.into()),
            Type::Char => Shape::Scalar(Scalar::closed(0, 0x10ffff).without(Interval::new(0xd800, 0xdfff))),
            Type::Long => scalar(i64::MIN.into(), i64::MAX.into()),
            Type::Word => scalar(0, u64::MAX.into()),
            Type::Text => Shape::Text,
            Type::Tree => Shape::Sum(4),
            Type::Boxed => Shape::Pointer,
            Type::Bytes => Shape::Slice,
            Type::Array => Shape::Array(3),
            Type::Pair | Type::Packet | Type::Mixed => Shape::Product,
        }
    }

    fn fields(&self, ty: Type, variant: usize) -> Vec<Type> {
        use Type::*;
        match (ty, variant) {
            (Tree, 1) | (Bytes | Array, _) => vec![Byte],
            (Tree, 2) => vec![Boxed, Bool, Boxed],
            (Tree, 3) => vec![Text, Short],
            (Boxed, _) => vec![Tree],
            (Pair, _) => vec![Tree, Tree],
            (Packet, _) => vec![Byte, Short, Char, Long],
            (Mixed, _) => vec![Bytes, Text, Bool],
            _ => Vec::new(),
        }
    }
}

/// A scrutinee's type, and arms that need not be exhaustive.
pub(crate) fn random_match(seed: u64, arena: &Bump) -> (Type, Vec<Arm<'_>>) {
    use Type::*;
    let mut maker = Maker { rng: Rng::with_seed(seed), arena };
    let ty = maker.rng.choice([Byte, Short, Char, Long, Word, Text, Tree, Bytes, Array, Pair, Packet, Mixed]).unwrap();
    let most = if matches!(ty, Pair | Mixed | Bytes | Array) { 12 } else { maker.rng.choice([4, 20, 150]).unwrap() };
    let (count, has_guards) = (maker.rng.usize(1..=most), maker.rng.bool());
    let arms = (0..count).map(|_| {
        let mut arm = Arm::new(arena.alloc(maker.refutable(ty, 0)));
        (arm.has_guard, arm.is_constant) = (has_guards && maker.rng.u8(..5) == 0, seed.is_multiple_of(2));
        arm
    });
    (ty, arms.collect())
}

struct Maker<'p> {
    rng: Rng,
    arena: &'p Bump,
}

impl<'p> Maker<'p> {
    fn pattern(&mut self, ty: Type, depth: u32) -> Pattern<'p> {
        match self.rng.u32(..12) {
            choice if choice < 2 * depth => Pattern::Any,
            10 => Pattern::Or(self.arena.alloc([self.refutable(ty, depth + 1), self.refutable(ty, depth + 1)])),
            11 => Pattern::Bind(Binder::Variable(self.rng.u32(..)), &Pattern::Any),
            _ => self.refutable(ty, depth),
        }
    }

    fn refutable(&mut self, ty: Type, depth: u32) -> Pattern<'p> {
        let (shape, arena) = (Language.shape(ty), self.arena);
        match shape {
            Shape::Scalar(Scalar { bounds, .. }) => {
                let near = self.rng.choice([0, 0, 0, 100, 3_000, bounds.lo, bounds.hi - 40, bounds.hi / 2]).unwrap();
                let lo = (near + self.rng.i128(0..40)).min(bounds.hi);
                Pattern::range(lo, lo + self.rng.choice([0, 0, 0, 1, 7]).unwrap())
            }
            Shape::Text => {
                let length = self.rng.choice([0, 1, 2, 3, 4, 7, 8, 9, 16, 17, 30]).unwrap();
                Pattern::Text(arena.alloc_slice_fill_with(length, |_| self.rng.choice(*b"aaab\0").unwrap()))
            }
            Shape::Array(_) | Shape::Slice => {
                let has_rest = self.rng.bool();
                let count = if ty == Type::Array && !has_rest { 3 } else { self.rng.usize(..=3) };
                let all = &*arena.alloc_slice_fill_with(count, |_| self.pattern(Type::Byte, depth + 1));
                let (prefix, suffix) = all.split_at(if has_rest { self.rng.usize(..=count) } else { count });
                Pattern::Sequence { prefix, rest: has_rest.then_some(&Pattern::Any), suffix }
            }
            _ => {
                let variant = self.rng.usize(..shape.bounds().count() as usize);
                let fields = Language.fields(ty, variant).into_iter().map(|ty| self.pattern(ty, depth + 1));
                Pattern::Variant(variant, arena.alloc_slice_fill_iter(fields.enumerate()))
            }
        }
    }
}
