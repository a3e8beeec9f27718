//! What instructions read and write: constants, and places in variables.

use smallvec::SmallVec;

use super::Local;
use crate::layout::{Kind, LayoutId, Layouts};
use crate::statics::Const;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Place(Place),
    Const(Const),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub(crate) local: Local,
    pub(crate) path: Path,
}

pub(crate) type Path = SmallVec<[Projection; 2]>;

/// A step into a value. None is checked: the variant, or the bounds, must be known to be right.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Projection {
    Field {
        variant: u32,
        index: u32,
    },
    Unbox,
    /// Through a `&mut`.
    Deref,
    /// From a buffer to the view of all its elements.
    Elements,
    Index(Local),
    /// An element by its constant index.
    Nth(u32),
    /// From a view to the part with this start and length.
    Window(Local, Local),
}

impl Operand {
    pub(crate) fn place(&self) -> Option<&Place> {
        if let Self::Place(place) = self { Some(place) } else { None }
    }

    /// The variable, if it is a whole one.
    pub(crate) fn local(&self) -> Option<Local> {
        self.place().filter(|place| place.path.is_empty()).map(|place| place.local)
    }
}

impl From<Local> for Place {
    fn from(local: Local) -> Self {
        Self { local, path: Path::new() }
    }
}

impl From<Local> for Operand {
    fn from(local: Local) -> Self {
        Self::Place(local.into())
    }
}

impl From<Place> for Operand {
    fn from(place: Place) -> Self {
        Self::Place(place)
    }
}

impl Place {
    pub(crate) fn then(&self, projection: Projection) -> Self {
        let mut place = self.clone();
        place.path.push(projection);
        place
    }

    pub(crate) fn field(&self, variant: usize, index: usize) -> Self {
        self.then(Projection::Field { variant: variant as u32, index: index as u32 })
    }

    /// Whether it is a part of its variable's own storage.
    pub(crate) fn is_inline(&self) -> bool {
        self.path.iter().all(|step| matches!(step, Projection::Field { .. }))
    }

    /// Its variable, and those that hold its indices.
    pub(crate) fn locals(&self) -> impl Iterator<Item = Local> {
        let indices = self.path.iter().flat_map(|step| match *step {
            Projection::Index(index) => [Some(index), None],
            Projection::Window(start, length) => [Some(start), Some(length)],
            _ => [None, None],
        });
        [self.local].into_iter().chain(indices.flatten())
    }

    pub(crate) fn rename(&mut self, rename: impl Fn(Local) -> Local) {
        self.local = rename(self.local);
        for step in &mut self.path {
            *step = match *step {
                Projection::Index(index) => Projection::Index(rename(index)),
                Projection::Window(start, length) => Projection::Window(rename(start), rename(length)),
                other => other,
            };
        }
    }
}

impl Projection {
    pub(crate) fn apply(self, layouts: &Layouts, layout: LayoutId) -> LayoutId {
        match (self, &layouts[layout].kind) {
            (Self::Field { variant, index }, _) => layouts[layout].fields(variant as usize)[index as usize].layout,
            (Self::Window(..), _) => layout,
            (
                _,
                Kind::Box(inner)
                | Kind::Buffer(inner, _)
                | Kind::View(inner)
                | Kind::Pointer(inner)
                | Kind::MutView(inner),
            ) => *inner,
            _ => unreachable!("{self:?} of {:?}", layouts[layout].kind),
        }
    }
}
