//! `dyn` values. One that is owned is an enum of boxes, and a `&mut dyn` is an enum of pointers with the same variants.

use matchwood_frontend::typed::{BinaryOp, IntType, Ty, TyKind};

use super::Builder;
use crate::layout::Kind;
use crate::mir::{Local, Op, Operand, Place, Projection};
use crate::runtime::heap::BOX_VALUE;

impl<'a> Builder<'_, '_, 'a> {
    /// Gives `dest` the same variant as the `dyn` at `place`, with what `convert` makes of its field and its type.
    fn map_variants(
        &mut self,
        dest: Local,
        place: &Place,
        erased: Ty<'a>,
        convert: impl Fn(&mut Self, Place, Ty<'a>) -> Local,
    ) {
        let types: Vec<Ty<'a>> = self.unit.program.implementors(erased).collect();
        self.for_variants(
            place,
            erased,
            |_, _| true,
            |builder, variant| {
                let field = convert(builder, place.field(variant, 0), types[variant]);
                builder.assign(dest, Op::Aggregate(variant), [field.into()]);
            },
        );
    }

    /// `dest = &mut place`, where the place has this type.
    pub(super) fn lend(&mut self, dest: Local, place: Place, ty: Ty<'a>) {
        if !matches!(ty.kind(), TyKind::Dyn(..)) {
            return self.assign(dest, Op::Pointer, [place.into()]);
        }
        if self.is_behind_pointers(&place) {
            return self.assign(dest, Op::Copy, [place.into()]);
        }
        self.map_variants(dest, &place, ty, |builder, boxed, ty| {
            builder.compute(builder.intern(TyKind::Mut(ty)), Op::Pointer, [boxed.then(Projection::Unbox).into()])
        });
    }

    fn is_behind_pointers(&self, erased: &Place) -> bool {
        let layouts = &self.unit.layouts.layouts;
        layouts[self.function.layout_at(layouts, erased)]
            .fields(0)
            .first()
            .is_some_and(|field| matches!(layouts[field.layout].kind, Kind::Pointer(_)))
    }

    /// A place with the value of this one, in the layout of its type.
    pub(super) fn readable(&mut self, place: Place, ty: Ty<'a>) -> Place {
        if !matches!(ty.kind(), TyKind::Dyn(..)) || !self.is_behind_pointers(&place) {
            return place;
        }
        let copy = self.temporary(ty);
        self.map_variants(copy, &place, ty, |builder, pointer, ty| {
            builder.compute(builder.intern(TyKind::Box(ty)), Op::Box, [pointer.then(Projection::Deref).into()])
        });
        copy.into()
    }

    /// A box, a reference or a closure, as a `dyn` or a function pointer.
    pub(super) fn erase(&mut self, dest: Local, mut value: Operand, from: Ty<'a>, to: Ty<'a>) {
        let variant = self.unit.program.erase(from.target().unwrap_or(from), to.target().unwrap_or(to));
        if let TyKind::Ref(target) = from.kind() {
            value = self.compute(self.intern(TyKind::Box(target)), Op::Box, [value]).into();
        }
        self.assign(dest, Op::Aggregate(variant), [value]);
    }

    /// The address of the box that holds a value of this type.
    pub(super) fn address(&mut self, dest: Local, boxed: &Place, ty: Ty<'a>) {
        if !matches!(ty.kind(), TyKind::Dyn(..)) {
            return self.assign(dest, Op::Bits, [boxed.clone().into()]);
        }
        self.for_variants(
            boxed,
            ty,
            |_, _| true,
            |builder, variant| builder.assign(dest, Op::Bits, [boxed.field(variant, 0).into()]),
        );
    }

    /// A pointer into a box that is not unshared first. No pass knows where it points.
    pub(super) fn pointer_into(&mut self, dest: Local, boxed: &Place, ty: Ty<'a>) {
        let inside = |builder: &mut Self, boxed: Place, ty: Ty<'a>| {
            let (word, offset) = (builder.int_type(IntType::Usize), builder.word(BOX_VALUE.into()));
            let start = builder.compute(word, Op::Bits, [boxed.into()]);
            let address = builder.compute(word, Op::Binary(BinaryOp::Add), [start.into(), offset]);
            builder.compute(builder.intern(TyKind::Mut(ty)), Op::Bits, [address.into()])
        };
        if let TyKind::Dyn(..) = ty.kind() {
            return self.map_variants(dest, boxed, ty, inside);
        }
        let pointer = inside(self, boxed.clone(), ty);
        self.assign(dest, Op::Copy, [pointer.into()]);
    }
}
