//! The host's types and the script's, as data, so that a signature is checked once.

use matchwood_frontend::typed::{Ty, TyKind};
use matchwood_frontend::{Adt, Program, is_built_in};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::types::{OBJECT_FIELD, Type, Variants};

/// A position in a [`Schema`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct TypeId(usize);

/// The script's types that appear in signatures.
#[derive(Default)]
pub(crate) struct Schema(Vec<(String, Form)>);

enum Form {
    Scalar(String),
    Text,
    Tuple(Vec<TypeId>),
    Sequence(TypeId, Option<u64>),
    /// A map or a set, with its type arguments.
    Keyed(Vec<TypeId>),
    Opaque(String),
    Named {
        name: String,
        is_enum: bool,
        variants: Variants<String, TypeId>,
    },
    /// A union, a `&mut`, or a type that the script lacks.
    Foreign,
}

/// The types that cross in a call.
pub(crate) struct Crossing {
    params: Vec<TypeId>,
    result: TypeId,
}

impl Schema {
    pub(crate) fn crossing<'a>(
        &mut self,
        program: &mut Program<'a>,
        params: &[Ty<'a>],
        result: Ty<'a>,
        known: &mut FxHashMap<Ty<'a>, usize>,
    ) -> Crossing {
        let mut pending: Vec<(TypeId, Ty<'a>)> = Vec::new();
        let mut id_of = |types: &mut Vec<(String, Form)>, pending: &mut Vec<(TypeId, Ty<'a>)>, ty: Ty<'a>| {
            // References and boxes leave no trace on the wire.
            let inner =
                std::iter::successors(Some(ty), |ty| ty.target().filter(|_| !matches!(ty.kind(), TyKind::Mut(_))))
                    .last()
                    .unwrap_or(ty);
            TypeId(*known.entry(ty).or_insert_with(|| {
                pending.push((TypeId(types.len()), inner));
                types.push((ty.to_string(), Form::Foreign));
                types.len() - 1
            }))
        };
        let params = params.iter().map(|&ty| id_of(&mut self.0, &mut pending, ty)).collect();
        let result = id_of(&mut self.0, &mut pending, result);
        const MOST_TYPES: usize = 5_000;
        let limit = self.0.len() + MOST_TYPES;
        while let Some((id, ty)) = pending.pop().filter(|_| self.0.len() < limit) {
            program.complete_type(ty);
            let mut inner = |ty: Ty<'a>| id_of(&mut self.0, &mut pending, ty);
            self.0[id.0].1 = match ty.kind() {
                _ if ty.is_scalar() && !ty.is_wide() => Form::Scalar(ty.to_string()),
                TyKind::Str | TyKind::String => Form::Text,
                TyKind::Never => Form::Tuple(Vec::new()),
                TyKind::Tuple(fields) => Form::Tuple(fields.iter().map(|&field| inner(field)).collect()),
                TyKind::Slice(element) | TyKind::Vec(element) => Form::Sequence(inner(element), None),
                TyKind::Array(element, _) => Form::Sequence(inner(element), ty.length()),
                TyKind::Adt(adt, name, _) if is_opaque(program.adt(adt)) => Form::Opaque(name.to_string()),
                TyKind::Adt(adt, name, args) if !program.is_plain_data(adt) => match name.text() {
                    "HashMap" | "BTreeMap" | "HashSet" | "BTreeSet" => {
                        Form::Keyed(args.iter().map(|&arg| inner(arg)).collect())
                    }
                    _ => Form::Foreign,
                },
                TyKind::Adt(adt, name, _) if !ty.is_too_large() => {
                    let adt = program.adt(adt);
                    let variants = adt.variants.iter().enumerate().map(|(index, variant)| {
                        let fields = variant.fields.iter().zip(program.field_types(ty, index));
                        (
                            variant.name.to_string(),
                            fields.map(|(field, ty)| (field.name.to_string(), inner(ty))).collect(),
                        )
                    });
                    Form::Named { name: name.to_string(), is_enum: adt.is_enum, variants: variants.collect() }
                }
                _ => Form::Foreign,
            };
        }
        Crossing { params, result }
    }

    /// A type in the signature that cannot cross to the host, if there is one.
    pub(crate) fn obstacle(&self, signature: &Crossing) -> Option<&str> {
        let (mut pending, mut seen) = ([&signature.params[..], &[signature.result]].concat(), FxHashSet::default());
        while let Some(id) = pending.pop() {
            match &self.0[id.0] {
                _ if !seen.insert(id) => {}
                (name, Form::Foreign) => return Some(name),
                (_, Form::Scalar(_) | Form::Text | Form::Opaque(_)) => {}
                (_, Form::Tuple(fields) | Form::Keyed(fields)) => pending.extend(fields),
                (_, Form::Sequence(element, _)) => pending.push(*element),
                (_, Form::Named { variants, .. }) => {
                    pending.extend(variants.iter().flat_map(|variant| &variant.1).map(|field| field.1))
                }
            }
        }
        None
    }

    /// Checks the host's idea of a signature. The arguments are a tuple, or one argument by itself.
    pub(crate) fn check(&self, signature: &Crossing, arguments: &Type, result: &Type) -> Result<(), String> {
        let given = match arguments {
            Type::Tuple(all) if all.len() == signature.params.len() || signature.params.len() != 1 => &all[..],
            one => std::slice::from_ref(one),
        };
        if given.len() != signature.params.len() {
            return Err(format!(
                "the script has {} parameters where the host has {}",
                signature.params.len(),
                given.len()
            ));
        }
        let mut pending: Vec<(TypeId, Type)> = signature
            .params
            .iter()
            .chain([&signature.result])
            .copied()
            .zip(given.iter().chain([result]).cloned())
            .collect();
        pending.reverse();
        let mut seen: FxHashSet<(TypeId, String)> = FxHashSet::default();
        while let Some((id, host)) = pending.pop() {
            let ((name, form), written) = (&self.0[id.0], host.to_string());
            match (form, host) {
                (_, Type::Boxed(inner)) => pending.push((id, *inner)),
                (Form::Scalar(name), Type::Scalar(own)) | (Form::Opaque(name), Type::Opaque(own)) if name == own => {}
                (Form::Text, Type::Text) => {}
                (Form::Tuple(fields), Type::Tuple(own)) | (Form::Keyed(fields), Type::Keyed(_, own))
                    if fields.len() == own.len() =>
                {
                    pending.extend(fields.iter().copied().zip(own))
                }
                (&Form::Sequence(element, length), Type::Sequence(own, own_length))
                    if length.is_none() || length == own_length =>
                {
                    pending.push((element, *own))
                }
                (
                    Form::Named { name, is_enum, variants },
                    Type::Named { name: own, is_enum: is_own_enum, variants: own_variants, .. },
                ) if (&**name, *is_enum) == (own, is_own_enum) => {
                    let own_variants = own_variants();
                    let (ours, theirs) = (outline(&own_variants), outline(variants));
                    if ours != theirs {
                        return Err(format!("`{name}` is `{theirs}` in the script but `{ours}` in the host"));
                    }
                    let fields = variants.iter().flat_map(|variant| &variant.1).map(|field| field.1);
                    let own_fields = own_variants.into_iter().flat_map(|variant| variant.1).map(|field| field.1);
                    pending.extend(seen.insert((id, written)).then(|| fields.zip(own_fields)).into_iter().flatten());
                }
                _ => return Err(format!("the script has `{name}` where the host has `{written}`")),
            }
        }
        Ok(())
    }
}

fn is_opaque(adt: &Adt<'_>) -> bool {
    is_built_in(adt.span)
        && adt.variants.iter().flat_map(|it| &it.fields).any(|field| field.name.text() == OBJECT_FIELD)
}

/// The names of variants and their fields.
fn outline<N: AsRef<str>, T>(variants: &Variants<N, T>) -> String {
    let variant = |(name, fields): &(N, Vec<(N, T)>)| {
        format!("{}({})", name.as_ref(), fields.iter().map(|field| field.0.as_ref()).collect::<Vec<_>>().join(", "))
    };
    variants.iter().map(variant).collect::<Vec<_>>().join(" | ")
}
