//! Which of the user's functions an instruction stands in, after inlining. Only a fault looks at this.
//!
//! ```text
//! fn outer() { inner() }          the division:   At(inner, 2:14)
//! fn inner() { 1 / x }            the call:       At(outer, 1:14)
//!                                 once inlined:   Inlined(the division's, the call's)
//! ```

use rustc_hash::FxHashMap;

use super::{FuncId, Module};

/// A position in [`Traces`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Trace(u32);

#[derive(Clone, Copy)]
enum Link {
    /// With a source offset.
    At(FuncId, u32),
    Inlined {
        inner: Trace,
        call: Trace,
    },
}

#[derive(Default)]
pub(crate) struct Traces(Vec<Link>);

/// What is left of a module's traces once it has been compiled.
pub(crate) struct NamedTraces {
    traces: Traces,
    names: FxHashMap<FuncId, String>,
}

impl Trace {
    /// That of the library's code, which is never shown.
    pub(crate) const NONE: Self = Self(0);

    pub(crate) fn from_raw(raw: u32) -> Self {
        Self(raw)
    }

    pub(crate) fn raw(self) -> u32 {
        self.0
    }
}

impl Traces {
    pub(crate) fn at(&mut self, function: FuncId, offset: u32) -> Trace {
        self.add(Link::At(function, offset))
    }

    /// The trace of an instruction once it has taken the place of a call.
    pub(crate) fn inlined(&mut self, inner: Trace, call: Trace) -> Trace {
        match (inner, call) {
            (Trace::NONE, other) | (other, Trace::NONE) => other,
            _ => self.add(Link::Inlined { inner, call }),
        }
    }

    fn add(&mut self, link: Link) -> Trace {
        self.0.push(link);
        Trace(self.0.len() as u32)
    }
}

impl NamedTraces {
    pub(crate) fn take(module: &mut Module) -> Self {
        let shown = module.functions.iter_mut_enumerated().filter(|(_, function)| function.trace != Trace::NONE);
        let names = shown.map(|(id, function)| (id, std::mem::take(&mut function.name))).collect();
        Self { traces: std::mem::take(&mut module.traces), names }
    }

    /// The names of the functions, the innermost first, each with a source offset.
    pub(crate) fn frames(&self, trace: Trace) -> impl Iterator<Item = (&str, u32)> {
        let mut pending = vec![trace];
        std::iter::from_fn(move || {
            loop {
                match pending.pop()?.0.checked_sub(1).map(|index| self.traces.0[index as usize]) {
                    Some(Link::At(function, offset)) => return Some((&*self.names[&function], offset)),
                    Some(Link::Inlined { inner, call }) => pending.extend([call, inner]),
                    None => {}
                }
            }
        })
    }
}
