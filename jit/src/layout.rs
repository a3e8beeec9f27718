//! How values are represented. Everything after the construction of MIR sees layouts, never types.
//!
//! A `&T` is a `T`: a snapshot needs no address. A `Box<[T]>` is a vector, a `Box<dyn Trait>` is an enum of boxes, and a
//! `&mut dyn Trait` one of pointers. A 128-bit integer is a pair of words.
//!
//! A value is a list of *leaves*, the scalars of its memory
//! image, so it can live in registers as well as in memory. An enum's leaves are the widest of its variants':
//!
//! ```text
//! offset                0     1     2     4     8
//! Load(u8, i64)         tag   u8                i64
//! Add(u8, u8, u8, i32)  tag   u8    u8 u8 i32
//! Jump(u16)             tag         u16
//! leaves                i8    i8    i16   i32   i64
//! ```

use index_vec::IndexVec;
use matchc::Interval;
use matchwood_frontend::typed::{FloatType, IntType, Ty, TyKind};
use matchwood_frontend::{Diagnostic, Program, Span, limits};
use rustc_hash::FxHashMap;

index_vec::define_index_type! {
    pub(crate) struct LayoutId = u32;
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub(crate) kind: Kind,
    pub(crate) size: u32,
    align: u32,
    pub(crate) leaves: Vec<Leaf>,
    /// Whether it holds references that are counted.
    pub(crate) is_counted: bool,
    /// Whether all of those belong to snapshots, which can often do without their counts.
    pub(crate) is_snapshot: bool,
    /// Whether it holds a `&mut`, at any depth.
    pub(crate) has_pointer: bool,
    /// Whether it holds the guard of a `RefCell`, at any depth.
    pub(crate) has_guard: bool,
    niche: Option<Niche>,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// An integer, a `bool` or a `char`, with the values that it can have.
    Int(IntType, Interval),
    Float(FloatType),
    Record(Vec<Field>),
    Enum(Tag, Vec<Vec<Field>>),
    Box(LayoutId),
    /// An array, with its length, or a vector or a string; and the view of its elements.
    Buffer(LayoutId, Option<u64>),
    /// A slice of these elements: their address, their number, and the buffer that they are in.
    View(LayoutId),
    /// `&mut T`.
    Pointer(LayoutId),
    /// `&mut [T]`: like this view, but uncounted, and its buffer is known to be unshared.
    MutView(LayoutId),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    pub(crate) offset: u32,
    pub(crate) layout: LayoutId,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Leaf {
    pub(crate) offset: u32,
    pub(crate) size: u32,
    pub(crate) is_float: bool,
}

/// Where an enum keeps its variant.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tag {
    /// The leaf holds the variant's index.
    Direct(Leaf),
    /// Of two variants, the one without fields is a value that the other never has in this leaf.
    Niche { leaf: Leaf, value: u64, empty: usize },
}

/// Values that a leaf never has.
#[derive(Clone, Copy, Debug)]
struct Niche {
    leaf: Leaf,
    first: u64,
    count: u64,
}

pub(crate) const VIEW_LENGTH: u32 = 8;
pub(crate) const VIEW_OWNER: u32 = 16;

#[derive(Default)]
pub(crate) struct Layouts(IndexVec<LayoutId, Layout>);

impl std::ops::Index<LayoutId> for Layouts {
    type Output = Layout;

    fn index(&self, id: LayoutId) -> &Layout {
        &self.0[id]
    }
}

impl Leaf {
    pub(crate) const fn int(offset: u32, size: u32) -> Self {
        Self { offset, size, is_float: false }
    }

    pub(crate) fn moved(self, by: u32) -> Self {
        Self { offset: self.offset + by, ..self }
    }
}

impl Layout {
    /// The fields of a record, or of a variant.
    pub(crate) fn fields(&self, variant: usize) -> &[Field] {
        match &self.kind {
            Kind::Record(fields) => fields,
            Kind::Enum(_, variants) => &variants[variant],
            _ => &[],
        }
    }

    pub(crate) fn int(&self) -> Option<(IntType, Interval)> {
        if let Kind::Int(ty, range) = self.kind { Some((ty, range)) } else { None }
    }

    fn of_leaves(kind: Kind, leaves: Vec<Leaf>, niche: Option<Niche>) -> Self {
        let size = leaves.iter().map(|leaf| leaf.size).sum();
        let is_counted = matches!(kind, Kind::Box(_) | Kind::Buffer(..) | Kind::View(_));
        let is_snapshot = matches!(kind, Kind::View(_));
        Self {
            kind,
            size,
            align: size.clamp(1, 8),
            leaves,
            is_counted,
            is_snapshot,
            has_pointer: false,
            has_guard: false,
            niche,
        }
    }

    fn integer(ty: IntType, range: Interval) -> Self {
        let leaf = Leaf::int(0, ty.bits() / 8);
        let niche = (range.hi < ty.bounds().hi).then(|| Niche {
            leaf,
            first: range.hi as u64 + 1,
            count: (ty.bounds().hi - range.hi) as u64,
        });
        Self::of_leaves(Kind::Int(ty, range), vec![leaf], niche)
    }

    /// So many words, of which the first is an address, and so is never a small number.
    fn handle(kind: Kind, words: u32) -> Self {
        Self::of_leaves(
            kind,
            (0..words).map(|word| Leaf::int(8 * word, 8)).collect(),
            Some(Niche { leaf: Leaf::int(0, 8), first: 0, count: 256 }),
        )
    }
}

/// Works out layouts for types.
#[derive(Default)]
pub(crate) struct LayoutBuilder<'a> {
    pub(crate) layouts: Layouts,
    known: FxHashMap<Ty<'a>, (LayoutId, bool)>,
    /// Types behind pointers, which have an id but no layout yet. That is what ends the recursion.
    waiting: Vec<Ty<'a>>,
}

impl<'a> LayoutBuilder<'a> {
    /// The layout of a type, and of all that it can reach.
    pub(crate) fn of(
        &mut self,
        program: &mut Program<'a>,
        ty: Ty<'a>,
        span: Span,
    ) -> Result<LayoutId, Box<Diagnostic>> {
        if let Some(&(id, true)) = self.known.get(&ty) {
            return Ok(id);
        }
        let id = self.reserve(ty);
        while let Some(next) = self.waiting.pop() {
            if next.is_too_large() || self.known.len() > 20 * limits::INSTANCES {
                let error = Diagnostic::error(
                    span,
                    format!("a generic type grows too large here: the limit is {} parts", limits::TYPE_PARTS),
                );
                return Err(error
                    .note("a type or function that uses itself with ever larger type arguments never ends")
                    .into());
            }
            if let Some(error) = program.size_error(next, span) {
                return Err(error.into());
            }
            self.complete(program, next);
        }
        Ok(id)
    }

    /// After an error, something to carry on with.
    pub(crate) fn abandon(&mut self, ty: Ty<'a>) -> LayoutId {
        let id = self.reserve(ty);
        self.waiting.clear();
        id
    }

    fn reserve(&mut self, ty: Ty<'a>) -> LayoutId {
        let entry = self.known.entry(ty).or_insert_with(|| {
            self.waiting.push(ty);
            (self.layouts.0.push(Layout::of_leaves(Kind::Record(Vec::new()), Vec::new(), None)), false)
        });
        entry.0
    }

    fn complete(&mut self, program: &mut Program<'a>, ty: Ty<'a>) -> LayoutId {
        let id = self.reserve(ty);
        if self.known.insert(ty, (id, true)) == Some((id, true)) {
            return id;
        }
        let (types, byte) = (program.types.clone(), program.types.int(IntType::U8));
        let mut view = |element: Ty<'a>| self.reserve(types.intern(TyKind::Slice(element)));
        let layout = match ty.kind() {
            TyKind::Int(int) if int.is_wide() => {
                let halves = [if int.is_signed() { IntType::I64 } else { IntType::U64 }, IntType::U64]
                    .map(|half| self.complete(program, types.int(half)));
                self.layouts.aggregate(&[halves.into()])
            }
            TyKind::Box(target) if target.is_view() => {
                Layout::handle(Kind::Buffer(view(target.element().unwrap_or(byte)), None), 1)
            }
            TyKind::Box(target) if target.is_unsized() => {
                let erased = self.complete(program, target);
                self.layouts[erased].clone()
            }
            TyKind::Mut(target) if let TyKind::Dyn(..) = target.kind() => {
                let all: Vec<Ty<'a>> = program.implementors(target).collect();
                let variants: Vec<Vec<LayoutId>> =
                    all.into_iter().map(|it| vec![self.complete(program, types.mutable(it))]).collect();
                self.layouts.aggregate(&variants)
            }
            TyKind::Int(ty) => Layout::integer(ty, ty.bounds()),
            TyKind::Bool => Layout::integer(IntType::U8, Interval::new(0, 1)),
            TyKind::Char => Layout::integer(IntType::U32, Interval::new(0, u32::from(char::MAX).into())),
            TyKind::Float(ty) => Layout::of_leaves(
                Kind::Float(ty),
                vec![Leaf { offset: 0, size: if ty == FloatType::F32 { 4 } else { 8 }, is_float: true }],
                None,
            ),
            TyKind::String => Layout::handle(Kind::Buffer(view(byte), None), 1),
            TyKind::Vec(element) => Layout::handle(Kind::Buffer(view(element), None), 1),
            TyKind::Array(element, _) => Layout::handle(Kind::Buffer(view(element), ty.length()), 1),
            TyKind::Mut(target) if target.is_view() => {
                Layout::handle(Kind::MutView(view(target.element().unwrap_or(byte))), 3)
            }
            TyKind::Str | TyKind::Slice(_) => Layout::handle(Kind::View(self.reserve(ty.element().unwrap_or(byte))), 3),
            TyKind::Mut(target) => Layout::handle(Kind::Pointer(self.reserve(target)), 1),
            TyKind::Box(target) => Layout::handle(Kind::Box(self.reserve(target)), 1),
            TyKind::Ref(target) => {
                let target = self.complete(program, target);
                Layout { is_snapshot: true, ..self.layouts[target].clone() }
            }
            _ => {
                let count = program.variant_count(ty);
                let variant = |index: usize| {
                    program.field_types(ty, index).into_iter().map(|field| self.complete(program, field)).collect()
                };
                let mut variants: Vec<Vec<LayoutId>> = (0..count).map(variant).collect();
                // A record's fields die one by one, but a guard's pointer needs the box beside it. An enum dies whole.
                variants.extend(program.is_guard(ty).then(Vec::new));
                self.layouts.aggregate(&variants)
            }
        };
        self.layouts.0[id] =
            Layout { has_pointer: program.has_pointer(ty), has_guard: program.has_guard(ty), ..layout };
        id
    }
}

impl Layouts {
    /// Whether the same bits mean the same in both, as they do in a `T` and a `&T`.
    pub(crate) fn are_alike(&self, a: LayoutId, b: LayoutId) -> bool {
        let same_fields = |a: &[Field], b: &[Field]| {
            a.len() == b.len()
                && a.iter().zip(b).all(|(a, b)| a.offset == b.offset && self.are_alike(a.layout, b.layout))
        };
        match (&self[a].kind, &self[b].kind) {
            _ if a == b => true,
            (Kind::Int(a, _), Kind::Int(b, _)) => a == b,
            (Kind::Record(a), Kind::Record(b)) => same_fields(a, b),
            (Kind::Enum(_, a), Kind::Enum(_, b)) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| same_fields(a, b))
            }
            (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
        }
    }

    /// The layout of the elements of a view.
    pub(crate) fn element(&self, sequence: LayoutId) -> LayoutId {
        match self[sequence].kind {
            Kind::View(element) => element,
            Kind::Buffer(view, _) | Kind::MutView(view) => self.element(view),
            _ => unreachable!("only a sequence has elements"),
        }
    }

    fn aggregate(&self, variants: &[Vec<LayoutId>]) -> Layout {
        let all = || variants.iter().flatten().map(|&field| &self[field]);
        let niche_of = |fields: &[Field]| {
            let niches = fields.iter().filter_map(|field| {
                self[field.layout].niche.map(|niche| Niche { leaf: niche.leaf.moved(field.offset), ..niche })
            });
            niches.max_by_key(|niche| niche.count)
        };
        let (kind, niche) = match variants {
            [] | [_] => {
                let fields = self.place(variants.first().map_or(&[], Vec::as_slice), 0);
                let niche = niche_of(&fields);
                (Kind::Record(fields), niche)
            }
            [first, second]
                if first.is_empty() != second.is_empty()
                    && let Some(niche) = niche_of(&self.place(&[&first[..], second].concat(), 0)) =>
            {
                let tag = Tag::Niche { leaf: niche.leaf, value: niche.first, empty: usize::from(second.is_empty()) };
                let rest = Niche { first: niche.first + 1, count: niche.count - 1, ..niche };
                (Kind::Enum(tag, vec![self.place(first, 0), self.place(second, 0)]), Some(rest))
            }
            _ => {
                let count = variants.len() as u64;
                let leaf = Leaf::int(
                    0,
                    if count <= 1 << 8 {
                        1
                    } else if count <= 1 << 16 {
                        2
                    } else {
                        4
                    },
                );
                let placed = variants.iter().map(|fields| self.place(fields, leaf.size)).collect();
                (
                    Kind::Enum(Tag::Direct(leaf), placed),
                    Some(Niche { leaf, first: count, count: (1 << (8 * leaf.size)) - count }),
                )
            }
        };
        let (tag, fields) = match &kind {
            Kind::Enum(Tag::Direct(leaf), variants) => (Some(*leaf), variants.concat()),
            Kind::Enum(_, variants) => (None, variants.concat()),
            Kind::Record(fields) => (None, fields.clone()),
            _ => (None, Vec::new()),
        };
        let align = all().map(|field| field.align).chain(tag.map(|tag| tag.size)).max().unwrap_or(1);
        let end = fields
            .iter()
            .map(|field| field.offset + self[field.layout].size)
            .chain(tag.map(|tag| tag.size))
            .max()
            .unwrap_or(0);
        let leaves =
            fields.iter().flat_map(|field| self[field.layout].leaves.iter().map(|leaf| leaf.moved(field.offset)));
        Layout {
            size: end.next_multiple_of(align),
            align,
            leaves: widest(leaves.chain(tag).collect()),
            is_counted: all().any(|field| field.is_counted),
            is_snapshot: all().any(|field| field.is_counted)
                && all().all(|field| field.is_snapshot || !field.is_counted),
            has_pointer: false,
            has_guard: false,
            niche: niche.filter(|niche| niche.count > 0),
            kind,
        }
    }

    /// Gives fields their offsets. The narrowest go first, where they fill the room after a tag.
    fn place(&self, fields: &[LayoutId], mut offset: u32) -> Vec<Field> {
        let mut placed: Vec<Field> = fields.iter().map(|&layout| Field { offset: 0, layout }).collect();
        let mut order: Vec<usize> = (0..fields.len()).collect();
        order.sort_by_key(|&index| self[fields[index]].align);
        for index in order {
            placed[index].offset = offset.next_multiple_of(self[fields[index]].align);
            offset = placed[index].offset + self[fields[index]].size;
        }
        placed
    }
}

/// Leaves are aligned to their sizes, so two of them are either apart or one inside the other.
fn widest(mut leaves: Vec<Leaf>) -> Vec<Leaf> {
    leaves.sort_by_key(|leaf| (leaf.offset, std::cmp::Reverse(leaf.size)));
    leaves.dedup_by(|inner, outer| {
        let is_inside = inner.offset < outer.offset + outer.size;
        outer.is_float &= !is_inside || inner == outer;
        is_inside
    });
    leaves
}
