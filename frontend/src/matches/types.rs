//! Matchwood's types, as `matchc` sees them.

use matchc::{Extent, Key, Shape, Types};

use crate::typed::{Float, FloatType, IntType, Ty, TyKind, scalar_of};
use crate::{Items, Rules, Span, VariantStyle};

/// Describes a program's types to `matchc`.
#[derive(Clone, Copy)]
pub struct PatternTypes<'p, 'a> {
    pub(super) items: &'p Items<'a>,
    pub(super) purpose: Purpose,
    /// The match for which patterns are to be written, if they must compile there.
    pub(super) place: Option<Span>,
}

/// What the description is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// Checking coverage under a rule set.
    Coverage(Rules),
    /// The same, for a scrutinee behind a reference, where Rust does not trust a variant to be empty.
    IndirectCoverage(Rules),
    /// Compiling.
    Code,
    /// Compiling a match whose byte slices are all matched by whole literals, which can be hashed as strings.
    CodeWithByteStrings,
}

impl<'a> PatternTypes<'_, 'a> {
    fn variant_path(&self, ty: Ty<'a>, variant: usize) -> String {
        let TyKind::Adt(id, name, _) = ty.kind() else { return String::new() };
        let adt = self.items.adt(id);
        if let Some(place) = self.place {
            return self.items.variant_path(self.items.scope_at(place), id, variant);
        }
        let own = adt.variants[variant].name;
        let is_in_prelude = adt.is_library() && matches!(name.text(), "Option" | "Result");
        if !adt.is_enum || is_in_prelude { own.to_string() } else { format!("{name}::{own}") }
    }

    fn write_member(&self, member: Ty<'a>, inside: &str) -> String {
        match member.kind() {
            TyKind::Adt(_, _, []) if inside != "_" => inside.to_owned(),
            _ => format!("{inside}: {member}"),
        }
    }
}

impl<'a> Types for PatternTypes<'_, 'a> {
    type Type = Ty<'a>;

    fn shape(&self, ty: Ty<'a>) -> Shape {
        let rules = if let Purpose::Coverage(rules) | Purpose::IndirectCoverage(rules) = self.purpose {
            Some(rules)
        } else {
            None
        };
        match ty.kind() {
            _ if ty.is_wide() => Shape::Product,
            TyKind::Int(_) if rules == Some(Rules::OpenIntegers) => {
                scalar_of(ty).map_or(Shape::Opaque, |scalar| Shape::Scalar(scalar.with_extent(Extent::Open)))
            }
            TyKind::Bool => Shape::Sum(2),
            TyKind::Str | TyKind::String => Shape::Text,
            TyKind::Adt(id, ..) if !self.items.adt(id).is_enum => Shape::Product,
            TyKind::Dyn(..) | TyKind::Function(..) | TyKind::Adt(..) | TyKind::Union(_) | TyKind::Never => {
                Shape::Sum(self.items.variant_count(ty))
            }
            TyKind::Tuple(_) => Shape::Product,
            // In compiled code a `&T` is the `T` itself.
            TyKind::Ref(_) if rules.is_none() => Shape::Product,
            TyKind::Ref(_) | TyKind::Mut(_) | TyKind::Box(_) => Shape::Pointer,
            TyKind::Array(..) => ty.length().map_or(Shape::Slice, Shape::Array),
            TyKind::Slice(byte) | TyKind::Vec(byte)
                if self.purpose == Purpose::CodeWithByteStrings && byte.kind() == TyKind::Int(IntType::U8) =>
            {
                Shape::Text
            }
            TyKind::Slice(_) | TyKind::Vec(_) => Shape::Slice,
            _ => scalar_of(ty).map_or(Shape::Opaque, Shape::Scalar),
        }
    }

    fn fields(&self, ty: Ty<'a>, variant: usize) -> Vec<Ty<'a>> {
        if let TyKind::Int(int) = ty.kind() {
            return super::wide::halves(int).map(|half| self.items.types.int(half)).into();
        }
        ty.target().or(ty.element()).map_or_else(|| self.items.field_types(ty, variant), |inner| vec![inner])
    }

    fn is_inhabited(&self, ty: Ty<'a>, variant: usize) -> bool {
        match ty.kind() {
            _ if matches!(self.purpose, Purpose::IndirectCoverage(_)) => true,
            TyKind::Array(..) => self.items.is_inhabited(ty),
            _ => self.items.is_variant_inhabited(ty, variant),
        }
    }

    fn key_name(&self, ty: Ty<'a>, key: Key) -> String {
        match ty.kind() {
            TyKind::Bool => (key != 0).to_string(),
            TyKind::Char => char::from_u32(key as u32)
                .map_or_else(|| format!("'\\u{{{key:x}}}'"), |c| format!("'{}'", c.escape_default())),
            TyKind::Int(int) if key == int.bounds().hi => format!("{ty}::MAX"),
            TyKind::Int(int) if key == int.bounds().lo && int.is_signed() => format!("{ty}::MIN"),
            TyKind::Float(FloatType::F32) => {
                format!("{:?}", Float::from_key(key, FloatType::F32).get(FloatType::F32) as f32)
            }
            TyKind::Float(float) => format!("{:?}", Float::from_key(key, float).get(float)),
            TyKind::Adt(id, ..) => self.items.adt(id).variants[key as usize].name.to_string(),
            TyKind::Union(members) => members[key as usize].to_string(),
            _ => key.to_string(),
        }
    }

    fn write_variant(&self, ty: Ty<'a>, variant: usize, fields: &[String]) -> String {
        let (path, joined) = (self.variant_path(ty, variant), fields.join(", "));
        match ty.kind() {
            TyKind::Bool => self.key_name(ty, variant as Key),
            TyKind::Int(int) => super::wide::written(int, fields),
            TyKind::Tuple([_]) => format!("({joined},)"),
            TyKind::Tuple(_) => format!("({joined})"),
            TyKind::Union(members) => self.write_member(members[variant], &joined),
            TyKind::Adt(id, ..) => {
                let declared = &self.items.adt(id).variants[variant];
                let named = declared
                    .fields
                    .iter()
                    .zip(fields)
                    .filter(|(_, field)| *field != "_")
                    .map(|(declared, field)| format!("{}: {field}", declared.name.written()));
                let rest = (fields.is_empty() || fields.iter().any(|field| field == "_")).then(|| "..".to_owned());
                match declared.style {
                    VariantStyle::Unit => path,
                    VariantStyle::Tuple => format!("{path}({joined})"),
                    VariantStyle::Named => format!("{path} {{ {} }}", named.chain(rest).collect::<Vec<_>>().join(", ")),
                }
            }
            _ => joined,
        }
    }

    fn field_name(&self, ty: Ty<'a>, variant: usize, index: usize) -> Option<String> {
        match ty.kind() {
            TyKind::Adt(id, ..) => Some(self.items.adt(id).variants[variant].fields[index].name.to_string()),
            TyKind::Tuple(_) | TyKind::Union(_) => Some(index.to_string()),
            TyKind::Int(_) => Some(["high", "low"][index].to_owned()),
            _ => None,
        }
    }
}
