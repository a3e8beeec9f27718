//! Patterns, places and graphs as people read them.

mod dot;
#[cfg(feature = "json")]
mod json;
mod svg;
mod text;
mod view;

pub use view::{Names, View};

use crate::{Interval, Pattern, PlaceId, Places, Shape, Step, Types};

/// A pattern in the source's syntax. Binders are left out.
pub fn pattern<T: Types>(types: &T, ty: T::Type, pattern: &Pattern<'_>) -> String {
    match *pattern {
        Pattern::Any => "_".to_owned(),
        Pattern::Bind(_, inner) => self::pattern(types, ty, inner),
        Pattern::Range(range) => keys(types, ty, range),
        Pattern::Text(bytes) => text(bytes),
        Pattern::Or(all) => all.iter().map(|one| self::pattern(types, ty, one)).collect::<Vec<_>>().join(" | "),
        Pattern::Variant(variant, given) => {
            let field_types = types.fields(ty, variant);
            let mut fields = vec!["_".to_owned(); field_types.len()];
            given.iter().for_each(|(index, field)| fields[*index] = self::pattern(types, field_types[*index], field));
            types.write_variant(ty, variant, &fields)
        }
        Pattern::Sequence { prefix, rest, suffix } => {
            let element = |element: &Pattern<'_>| self::pattern(types, types.fields(ty, 0)[0], element);
            let parts =
                prefix.iter().map(element).chain(rest.map(|_| "..".to_owned())).chain(suffix.iter().map(element));
            format!("[{}]", parts.collect::<Vec<_>>().join(", "))
        }
    }
}

/// A place, as an expression that starts with `root`.
pub fn place<T: Types>(types: &T, places: &Places<T::Type>, root: &str, place: PlaceId) -> String {
    let Some((parent, step)) = places.parent(place) else { return root.to_owned() };
    let (outer, ty) = (self::place(types, places, root, parent), places.ty(parent));
    match step {
        Step::Field { variant, index } => match (types.field_name(ty, variant, index), places.shape(parent)) {
            (None, _) => outer,
            (Some(field), Shape::Sum(_)) => format!("{outer}.{}.{field}", types.key_name(ty, variant as crate::Key)),
            (Some(field), _) => format!("{outer}.{field}"),
        },
        Step::Front(index) => format!("{outer}[{index}]"),
        Step::Back(distance) => format!("{outer}[len-{}]", distance + 1),
        Step::Rest { front, back: 0 } => format!("{outer}[{front}..]"),
        Step::Rest { front, back } => format!("{outer}[{front}..len-{back}]"),
    }
}

/// A run of keys: values, variants or lengths. An end beyond the type's bounds is left open.
pub fn keys<T: Types>(types: &T, ty: T::Type, keys: Interval) -> String {
    let shape = types.shape(ty);
    let name = |key| if shape == Shape::Slice { format!("{key}") } else { types.key_name(ty, key) };
    let bounds = shape.bounds();
    match shape {
        Shape::Sum(_) if keys.count() <= 3 => (keys.lo..=keys.hi).map(name).collect::<Vec<_>>().join(" | "),
        _ if keys.lo > bounds.hi => format!("{}..", name(bounds.hi)),
        _ if keys.hi < bounds.lo => format!("..{}", name(bounds.lo)),
        _ if keys.hi > bounds.hi || (shape == Shape::Slice && keys.hi == bounds.hi) => {
            format!("{}..", name(keys.lo.max(bounds.lo)))
        }
        _ if keys.lo < bounds.lo => format!("..={}", name(keys.hi)),
        _ if keys.is_point() => name(keys.lo),
        _ => format!("{}..={}", name(keys.lo), name(keys.hi)),
    }
}

fn text(bytes: &[u8]) -> String {
    std::str::from_utf8(bytes).map_or_else(|_| format!("b\"{}\"", bytes.escape_ascii()), |text| format!("{text:?}"))
}
