//! What a type is made of: its variants and fields, its size, and whether it has values.
//!
//! The whole program is at hand, so `dyn Trait` is an enum of the types that are converted to it, each in a box. A
//! function pointer is likewise an enum of functions.

use super::Items;
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, Span, limits};

/// An upper bound on what a value takes.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    bytes: u64,
    fields: u64,
}

impl<'a> Items<'a> {
    /// Works out all that a value of this type can hold. The functions here that take `&self` rely on that.
    pub fn complete_type(&mut self, ty: Ty<'a>) {
        let is_due = |items: &mut Self, ty: Ty<'a>| {
            !ty.is_scalar()
                && !ty.is_too_large()
                && items.completed.len() < 20 * limits::INSTANCES
                && items.completed.insert(ty)
        };
        let mut pending = if is_due(self, ty) { vec![ty] } else { return };
        while let Some(ty) = pending.pop() {
            let mut parts = ty.children().to_vec();
            if let TyKind::Adt(id, _, args) = ty.kind() {
                self.complete_fields(id);
                self.complete_discriminants(id);
                parts.extend(
                    self.adts[id]
                        .variants
                        .iter()
                        .flat_map(|variant| &variant.fields)
                        .map(|field| self.types.substitute(field.ty, args)),
                );
            }
            if let TyKind::Closure(id, args) = ty.kind() {
                parts.extend(self.captures(id).iter().map(|&capture| self.types.substitute(capture, args)));
            }
            for part in parts {
                let part = self.normalise(part);
                pending.extend(is_due(self, part).then_some(part));
            }
        }
    }

    /// The type, with its projections and opaque types replaced as far as they can be.
    pub fn normalise(&mut self, ty: Ty<'a>) -> Ty<'a> {
        if ty.flags().has_alias && !self.normal.contains_key(&ty) {
            let normal = self.queries.clone().normalise(self, ty);
            self.normal.insert(ty, normal);
        }
        self.normalised(ty)
    }

    /// The same, for a type that has been normalised before.
    pub fn normalised(&self, ty: Ty<'a>) -> Ty<'a> {
        if ty.flags().has_alias { self.normal.get(&ty).copied().unwrap_or(ty) } else { ty }
    }

    fn captures(&self, closure: crate::FunctionId) -> &'a [Ty<'a>] {
        self.functions[closure].closure.as_ref().map_or(&[], |closure| closure.captures)
    }

    /// Which variant of a `dyn` or a function pointer holds this type. It becomes one if it is not yet.
    pub fn erase(&mut self, concrete: Ty<'a>, erased: Ty<'a>) -> usize {
        self.erased.entry(erased).or_default().insert_full(concrete).0
    }

    /// The types that a `dyn` or a function pointer can be.
    pub fn implementors(&self, erased: Ty<'a>) -> impl ExactSizeIterator<Item = Ty<'a>> {
        self.erased.get(&erased).map_or(Default::default(), |all| all.iter()).copied()
    }

    /// Whether it is the guard of a `RefCell`.
    pub(crate) fn is_guard(&self, ty: Ty<'a>) -> bool {
        matches!(ty.kind(), TyKind::Adt(id, name, _) if name.text().ends_with("Guard") && self.adt(id).is_library())
    }

    /// How many variants a value of this type can be: one for a tuple or a struct.
    pub fn variant_count(&self, ty: Ty<'a>) -> usize {
        match ty.kind() {
            TyKind::Adt(id, ..) => self.adts[id].variants.len(),
            TyKind::Union(members) => members.len(),
            TyKind::Never => 0,
            TyKind::Dyn(..) | TyKind::Function(..) => self.implementors(ty).len(),
            _ => 1,
        }
    }

    /// The fields of a tuple, a struct or a variant, as they are stored. Each member of a union is a variant
    /// with one field.
    pub fn field_types(&self, ty: Ty<'a>, variant: usize) -> Vec<Ty<'a>> {
        match ty.kind() {
            TyKind::Adt(id, _, args) => self.adts[id].variants[variant]
                .fields
                .iter()
                .map(|field| self.normalised(self.types.substitute(field.ty, args)))
                .collect(),
            TyKind::Closure(id, args) => {
                self.captures(id).iter().map(|&capture| self.normalised(self.types.substitute(capture, args))).collect()
            }
            TyKind::Dyn(..) => {
                self.implementors(ty).nth(variant).map(|it| self.types.intern(TyKind::Box(it))).into_iter().collect()
            }
            TyKind::Function(..) => self.implementors(ty).nth(variant).into_iter().collect(),
            TyKind::Union(members) => vec![members[variant]],
            TyKind::Tuple(fields) => fields.to_vec(),
            _ => Vec::new(),
        }
    }

    /// Whether any value has this variant. As in Rust, a reference or a box always counts as a value.
    pub fn is_variant_inhabited(&self, ty: Ty<'a>, variant: usize) -> bool {
        self.field_types(ty, variant).into_iter().all(|field| self.is_inhabited(field))
    }

    pub(crate) fn is_inhabited(&self, ty: Ty<'a>) -> bool {
        match ty.kind() {
            TyKind::Array(element, _) => ty.length().is_none_or(|length| length == 0) || self.is_inhabited(element),
            TyKind::Adt(..) | TyKind::Union(_) | TyKind::Tuple(_) | TyKind::Never if !ty.is_too_large() => {
                if let Some(&known) = self.inhabited.borrow().get(&ty) {
                    return known;
                }
                self.inhabited.borrow_mut().insert(ty, true);
                let is_inhabited = (0..self.variant_count(ty)).any(|variant| self.is_variant_inhabited(ty, variant));
                self.inhabited.borrow_mut().insert(ty, is_inhabited);
                is_inhabited
            }
            _ => true,
        }
    }

    /// The error for a value of this type, if it would be over a limit.
    pub fn size_error(&mut self, ty: Ty<'a>, span: Span) -> Option<Diagnostic> {
        self.complete_type(ty);
        let size = self.size(ty, 0);
        let limit = if size.bytes > limits::VALUE_BYTES {
            format!("{} MiB", limits::VALUE_BYTES >> 20)
        } else if size.fields > limits::VALUE_FIELDS {
            format!("{} fields, nested ones included", limits::VALUE_FIELDS)
        } else {
            return None;
        };
        Some(Diagnostic::error(span, format!("a value of type `{ty}` is too large: the limit is {limit}")))
    }

    fn size(&mut self, ty: Ty<'a>, depth: usize) -> Size {
        let scalar = |bytes: u32| Size { bytes: bytes.into(), fields: 1 };
        match ty.kind() {
            _ if depth > 2 * limits::NESTING || ty.is_too_large() => Size { bytes: 0, fields: u64::MAX },
            TyKind::Int(ty) => scalar(ty.bits() / 8),
            TyKind::Bool => scalar(1),
            TyKind::Char | TyKind::Float(crate::typed::FloatType::F32) => scalar(4),
            TyKind::Ref(target) => self.size(target, depth + 1),
            TyKind::Array(element, _) => {
                let length = ty.length().unwrap_or(1);
                let element = self.size(element, depth + 1);
                Size {
                    bytes: element.bytes.max(1).saturating_mul(length),
                    fields: if element.fields > limits::VALUE_FIELDS { element.fields } else { 1 },
                }
            }
            TyKind::Adt(..) | TyKind::Union(_) | TyKind::Tuple(_) | TyKind::Closure(..) => {
                if let Some(&known) = self.sizes.get(&ty) {
                    return known;
                }
                let mut size = Size::default();
                for variant in 0..self.variant_count(ty) {
                    let parts = self.field_types(ty, variant).into_iter().map(|field| self.size(field, depth + 1));
                    let sum = parts.fold(Size::default(), |a, b| Size {
                        bytes: a.bytes.saturating_add(b.bytes),
                        fields: a.fields.saturating_add(b.fields.max(1)),
                    });
                    size = Size { bytes: size.bytes.max(sum.bytes), fields: size.fields.max(sum.fields) };
                }
                self.sizes.insert(ty, size);
                size
            }
            _ => scalar(8),
        }
    }
}
