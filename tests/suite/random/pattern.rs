//! Random patterns, and the naive evaluator that says what they mean.

use fastrand::Rng;

use super::ty::TEXTS;
use super::{Type, Value};

#[derive(Clone, Debug)]
pub(crate) enum Pattern {
    Any,
    /// Binds a byte to `x`.
    Bind(Box<Pattern>),
    Range(i128, i128),
    Text(&'static str),
    /// A variant, its parts, and the position of a `..` among them.
    Parts(usize, Vec<Pattern>, Option<usize>),
    Or(Vec<Pattern>),
}

impl Pattern {
    pub(crate) fn random(rng: &mut Rng, ty: &Type) -> Self {
        if rng.u32(..7) == 0 {
            return Self::Or((0..rng.u32(2..4)).map(|_| Self::single(rng, ty)).collect());
        }
        Self::single(rng, ty)
    }

    fn single(rng: &mut Rng, ty: &Type) -> Self {
        match (ty, ty.outline(rng)) {
            (Type::Scalar(_, keys), _) => {
                let lo = rng.usize(..keys.len());
                Self::Range(keys[lo], keys[if rng.bool() { lo } else { rng.usize(lo..keys.len()) }])
            }
            (Type::Text, _) => Self::Text(TEXTS[rng.usize(..TEXTS.len())]),
            (_, None) => Self::Any,
            (_, Some((variant, mut count))) => {
                let has_rest = matches!(ty, Type::Array(..) | Type::Slice(_)) && rng.bool();
                count = if has_rest { rng.usize(..=count) } else { count };
                let may_skip = !matches!(ty, Type::Union(_));
                let part = |index| {
                    if may_skip && rng.u32(..3) == 0 { Self::Any } else { Self::random(rng, ty.part(variant, index)) }
                };
                Self::Parts(variant, (0..count).map(part).collect(), has_rest.then(|| rng.usize(..=count)))
            }
        }
    }

    /// The same pattern with a binding in every alternative, if each has a byte to bind.
    pub(crate) fn with_binding(&self, rng: &mut Rng, ty: &Type) -> Option<Self> {
        match self {
            Self::Or(all) => all.iter().map(|one| one.with_binding(rng, ty)).collect::<Option<_>>().map(Self::Or),
            _ if *ty == Type::BYTE => Some(Self::Bind(Box::new(self.clone()))),
            Self::Parts(0, ..) if matches!(ty, Type::Union(_)) => Some(Self::Bind(Box::new(Self::Any))),
            Self::Parts(variant, parts, rest) if !matches!(ty, Type::Boxed(inner) if **inner == Type::BYTE) => {
                let mut order: Vec<usize> = (0..parts.len()).collect();
                rng.shuffle(&mut order);
                order.into_iter().find_map(|index| {
                    let mut parts = parts.clone();
                    parts[index] = parts[index].with_binding(rng, ty.part(*variant, index))?;
                    Some(Self::Parts(*variant, parts, *rest))
                })
            }
            _ => None,
        }
    }

    pub(crate) fn source(&self, ty: &Type) -> String {
        match self {
            Self::Any => "_".to_owned(),
            Self::Bind(_) if matches!(ty, Type::Union(_)) => "x: u8".to_owned(),
            Self::Bind(inner) => format!("x @ {}", inner.source(ty)),
            Self::Range(lo, hi) if lo == hi => ty.key(*lo),
            Self::Range(lo, hi) => format!("{}..={}", ty.key(*lo), ty.key(*hi)),
            Self::Text(text) => format!("{text:?}"),
            Self::Parts(variant, parts, rest) => {
                let mut parts: Vec<String> =
                    parts.iter().enumerate().map(|(index, part)| part.source(ty.part(*variant, index))).collect();
                rest.inspect(|&position| parts.insert(position, "..".to_owned()));
                ty.around(*variant, &parts.join(", "))
            }
            Self::Or(all) => {
                let alternative = |one: &Self| {
                    if let Self::Bind(_) = one { format!("({})", one.source(ty)) } else { one.source(ty) }
                };
                all.iter().map(alternative).collect::<Vec<_>>().join(" | ")
            }
        }
    }

    /// Each way in which it matches, from left to right, with what `x` is bound to.
    pub(crate) fn ways(&self, ty: &Type, value: &Value) -> Vec<Option<i128>> {
        match (self, value) {
            (Self::Any, _) => vec![None],
            (Self::Or(all), _) => all.iter().flat_map(|one| one.ways(ty, value)).collect(),
            (Self::Bind(inner), &Value::Key(key)) => inner.ways(ty, value).iter().map(|_| Some(key)).collect(),
            (Self::Bind(_), Value::Parts(0, member)) => self.ways(&Type::BYTE, &member[0]),
            (Self::Range(lo, hi), Value::Key(key)) if (lo..=hi).contains(&key) => vec![None],
            (Self::Text(own), Value::Text(text)) if own == text => vec![None],
            (Self::Parts(own, patterns, rest), Value::Parts(variant, parts))
                if own == variant
                    && (patterns.len() == parts.len() || rest.is_some() && patterns.len() < parts.len()) =>
            {
                patterns.iter().enumerate().fold(vec![None], |before, (index, pattern)| {
                    let skipped = if rest.is_some_and(|rest| index >= rest) { parts.len() - patterns.len() } else { 0 };
                    let here = pattern.ways(ty.part(*variant, index), &parts[index + skipped]);
                    before.iter().flat_map(|earlier| here.iter().map(|later| earlier.or(*later))).collect()
                })
            }
            _ => Vec::new(),
        }
    }
}
