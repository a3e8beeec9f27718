//! What every tuple, struct, enum and union can do without saying so: compare, print, have a default, and
//! cross to the host. Each goes field by field.

use matchwood_frontend::typed::{CompareOp, IntType, Ty, TyKind, Value};
use matchwood_frontend::{FunctionId, Span, VariantStyle};

use super::Builder;
use crate::mir::{Exit, Instr, Local, Op, Operand, Place};

/// Derived code is blamed on the site that it is given, never on a span of its own.
const NOWHERE: Span = Span { start: 0, end: 0 };

impl<'a> Builder<'_, '_, 'a> {
    pub(super) fn derived(&mut self, function: FunctionId, ty: Ty<'a>) {
        let (name, signature) =
            (self.unit.program.function(function).name.text(), self.unit.program.signature(function));
        let types = self.unit.program.types.clone();
        let params: Vec<Ty<'a>> = signature.params.iter().map(|&param| types.substitute(param, &[ty])).collect();
        let params = self.begin(
            format!("{name}<{:.40}>", ty.to_string()),
            &params,
            types.substitute(signature.result, &[ty]),
            None,
        );
        let params: Vec<Place> = params.into_iter().map(Place::from).collect();
        match (name, &params[..]) {
            _ if ty.has_mut() => self.panic("a value that holds a `&mut` cannot be used in this way"),
            ("equal", [a, b]) => self.derive_equal(ty, a, b),
            ("order", [a, b]) => self.derive_order(ty, a, b),
            ("debug" | "display", [value]) if matches!(ty.kind(), TyKind::Union(_) | TyKind::Never) => {
                self.for_fields(value, ty, |builder, _, field, place| {
                    builder.call(None, function, &[field], [place.into()].into_iter().collect(), NOWHERE)
                });
            }
            ("debug", [value]) => self.derive_debug(ty, value),
            ("send", [value]) => self.derive_send(ty, value),
            ("receive" | "make_default", []) => self.derive_construction(function, name == "receive", ty),
            _ => self.panic(&format!("`{ty}` does not support `{name}`")),
        }
        self.end(Exit::Return);
    }

    pub(super) fn panic(&mut self, message: &str) {
        let message = self.text(message);
        self.call_library(None, "fail", &[], [message], NOWHERE);
        self.end(Exit::Unreachable);
    }

    fn fields(&self, ty: Ty<'a>, variant: usize) -> Vec<Ty<'a>> {
        self.unit.program.field_types(ty, variant)
    }

    /// Runs `each` on every field of whichever variant the value is.
    fn for_fields(
        &mut self,
        value: &Place,
        ty: Ty<'a>,
        mut each: impl FnMut(&mut Self, (usize, usize), Ty<'a>, Place),
    ) {
        self.for_variants(
            value,
            ty,
            |builder, variant| !builder.fields(ty, variant).is_empty(),
            |builder, variant| {
                for (index, field) in builder.fields(ty, variant).into_iter().enumerate() {
                    each(builder, (variant, index), field, value.field(variant, index));
                }
            },
        );
    }

    fn derive_equal(&mut self, ty: Ty<'a>, a: &Place, b: &Place) {
        let (differ, tags) = (self.new_block(), [a, b].map(|side| self.tag(side.clone().into())));
        let is_same = self.compare_scalars(CompareOp::Eq, tags[0].into(), tags[1].into());
        if (0..self.unit.program.variant_count(ty)).all(|variant| self.fields(ty, variant).is_empty()) {
            return self.return_value(is_same.into());
        }
        self.require(is_same, differ);
        self.for_fields(a, ty, |builder, (variant, index), field, ours| {
            let is_same = builder.temporary(builder.intern(TyKind::Bool));
            builder.compare(is_same, CompareOp::Eq, field, ours.into(), b.field(variant, index).into(), NOWHERE);
            builder.require(is_same, differ);
        });
        let [no, yes] = [false, true].map(|value| self.boolean(value));
        self.return_value(yes);
        self.block = differ;
        self.return_value(no);
    }

    fn derive_order(&mut self, ty: Ty<'a>, a: &Place, b: &Place) {
        let (decided, result) = (self.new_block(), self.function.result);
        let order_by = |builder: &mut Self, ty: Ty<'a>, sides: [Operand; 2]| {
            builder.call_library(Some(result), "order", &[ty], sides, NOWHERE);
            let zero = builder.number(IntType::I8, 0);
            let is_tie = builder.compare_scalars(CompareOp::Eq, result.into(), zero);
            builder.require(is_tie, decided);
        };
        let ranks = [a, b].map(|side| self.discriminant(side.clone().into(), ty));
        let rank = self.int_type(self.layout_of(&ranks[0]).int().map_or(IntType::U32, |int| int.0));
        order_by(self, rank, ranks);
        self.for_fields(a, ty, |builder, (variant, index), field, ours| {
            order_by(builder, field, [ours.into(), b.field(variant, index).into()])
        });
        self.enter(decided);
    }

    fn derive_debug(&mut self, ty: Ty<'a>, value: &Place) {
        let adt = if let TyKind::Adt(id, ..) = ty.kind() { Some(id) } else { None };
        let variant_of = |builder: &Self, variant: usize| {
            adt.map(|id| &builder.unit.program.adt(id).variants[variant])
                .map(|it| (it.name.text(), it.style, it.fields.clone()))
        };
        let names: Vec<Value<'a>> = (0..self.unit.program.variant_count(ty))
            .map(|variant| Value::Text(variant_of(self, variant).map_or("()", |it| it.0)))
            .collect();
        self.for_variants(
            value,
            ty,
            |builder, variant| !builder.fields(ty, variant).is_empty(),
            |builder, variant| {
                let (name, style, declared) =
                    variant_of(builder, variant).unwrap_or(("", VariantStyle::Tuple, Vec::new()));
                let bracket = Value::Int(if style == VariantStyle::Named { b'{' } else { b'(' }.into());
                let opening =
                    [builder.text(name), Operand::Const(builder.constant(builder.intern(TyKind::Char), bracket))];
                builder.call_library(None, "open_group", &[], opening, NOWHERE);
                for (index, field) in builder.fields(ty, variant).into_iter().enumerate() {
                    let label =
                        builder.text(if style == VariantStyle::Named { declared[index].name.text() } else { "" });
                    builder.call_library(None, "start_entry", &[], [label], NOWHERE);
                    builder.call_library(None, "debug", &[field], [value.field(variant, index).into()], NOWHERE);
                }
                builder.call_library(None, "close_group", &[], [], NOWHERE);
                builder.end(Exit::Return);
            },
        );
        let tag = self.tag(value.clone().into());
        let name = self.entry_for(tag, self.unit.program.types.shared(self.intern(TyKind::Str)), &names);
        // As in Rust, a variant's name ignores the width, but `()` does not.
        self.call_library(None, if adt.is_some() { "put_text" } else { "put_padded" }, &[], [name], NOWHERE);
    }

    fn is_enum(&self, ty: Ty<'a>) -> bool {
        !matches!(ty.kind(), TyKind::Tuple(_))
            && !matches!(ty.kind(), TyKind::Adt(id, ..) if !self.unit.program.adt(id).is_enum)
    }

    fn derive_send(&mut self, ty: Ty<'a>, value: &Place) {
        if self.is_enum(ty) {
            let tag = self.tag(value.clone().into());
            self.call_library(None, "send", &[self.int_type(IntType::U32)], [tag.into()], NOWHERE);
        }
        self.for_fields(value, ty, |builder, _, field, place| {
            builder.call_library(None, "send", &[field], [place.into()], NOWHERE)
        });
    }

    /// Makes a value of fields that `function` makes: those from the host, or else the defaults.
    fn derive_construction(&mut self, function: FunctionId, is_received: bool, ty: Ty<'a>) {
        let (count, result) = (self.unit.program.variant_count(ty), self.function.result);
        if let TyKind::Array(element, length) = ty.kind() {
            let length = self.word(length);
            return self.call_library(
                Some(result),
                if is_received { "receive_array" } else { "default_array" },
                &[element, ty],
                [length],
                NOWHERE,
            );
        }
        let construct = |builder: &mut Self, variant: usize| {
            let types = builder.fields(ty, variant);
            let fields: Vec<Local> = types.iter().map(|&field| builder.temporary(field)).collect();
            types.iter().zip(&fields).for_each(|(&field, &value)| {
                builder.call(Some(value), function, &[field], Default::default(), NOWHERE)
            });
            builder.emit(Instr::new(Some(result), Op::Aggregate(variant), fields.into_iter().map(Operand::from)));
            builder.end(Exit::Return);
        };
        match ty.kind() {
            _ if !self.is_enum(ty) => construct(self, 0),
            _ if is_received => {
                let (tag, limit) =
                    (self.temporary(self.int_type(IntType::U64)), self.number(IntType::U64, count as u64));
                self.call_library(Some(tag), "receive_below", &[], [limit], NOWHERE);
                let targets: Vec<_> = (0..count).map(|_| self.new_block()).collect();
                self.select_block(tag, count, &targets);
                for (variant, target) in targets.into_iter().enumerate() {
                    self.block = target;
                    construct(self, variant);
                }
            }
            TyKind::Adt(id, ..)
                if let Some(variant) = self.unit.program.adt(id).variants.iter().position(|it| it.is_default) =>
            {
                construct(self, variant)
            }
            _ => self.panic(&format!("`{ty}` has no default: mark a variant with `#[default]`")),
        }
    }
}
