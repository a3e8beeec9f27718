//! Constants and tables: the memory that compiled code refers to by address.

use index_vec::IndexVec;
use matchwood_frontend::typed::{Float, Value};
use rustc_hash::FxHashMap;

use crate::layout::{Field, Kind, LayoutId, Layouts, Leaf, Tag, VIEW_LENGTH, VIEW_OWNER};
pub(crate) use crate::runtime::Statics;
use crate::runtime::heap::{BOX_VALUE, BUFFER_CAPACITY, BUFFER_ELEMENTS, BUFFER_LENGTH, IMMORTAL};

index_vec::define_index_type! {
    struct ImageId = u32;
}

/// A constant: its memory image if that fits in a word, and otherwise the number of the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Const {
    pub(crate) layout: LayoutId,
    bits: u64,
}

impl Const {
    /// A value of at most eight bytes.
    pub(crate) fn scalar(layouts: &Layouts, layout: LayoutId, bits: u64) -> Self {
        Self { layout, bits: bits & u64::MAX.checked_shr(64 - 8 * layouts[layout].size).unwrap_or(0) }
    }

    /// Its value, if it is an integer.
    pub(crate) fn int(self, layouts: &Layouts) -> Option<i128> {
        layouts[self.layout].int().map(|(ty, _)| ty.wrap(self.bits.into()))
    }
}

/// Turns values into constants.
pub(crate) struct Constants {
    pub(crate) statics: Statics,
    images: IndexVec<ImageId, Vec<u8>>,
    /// An empty buffer. It also stands as the owner of constant views, and as the placeholder for boxes.
    empty: u64,
    /// The objects that have been stored, so that a `static` is stored once however often it is named.
    objects: FxHashMap<Identity, u64>,
}

/// A value that lives in the frontend's arena, by its address.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Identity {
    /// With the layout of the elements, and their number.
    Sequence(LayoutId, usize, u64),
    Repeat(LayoutId, usize, u64),
    /// With the layout of its value, and the variant.
    Box(LayoutId, usize, usize),
    Text(usize, usize),
    TextBuffer(usize, usize),
}

impl Constants {
    pub(crate) fn new(limit: usize) -> Self {
        let statics = Statics::new(limit);
        Self {
            empty: statics.store(&header(BUFFER_ELEMENTS, 0)),
            statics,
            images: IndexVec::new(),
            objects: FxHashMap::default(),
        }
    }

    /// What the value refers to must outlive the compile, as it is known again by its address.
    pub(crate) fn of(&mut self, layouts: &Layouts, layout: LayoutId, value: Value<'_>) -> Const {
        self.with_image(layouts, layout, |constants, image| constants.write(layouts, layout, Some(value), image))
    }

    /// A value that may be dropped, but not otherwise used.
    pub(crate) fn placeholder(&mut self, layouts: &Layouts, layout: LayoutId) -> Const {
        self.with_image(layouts, layout, |constants, image| constants.write(layouts, layout, None, image))
    }

    fn with_image(&mut self, layouts: &Layouts, layout: LayoutId, fill: impl FnOnce(&mut Self, &mut [u8])) -> Const {
        let size = layouts[layout].size as usize;
        if size <= 8 {
            let mut image = [0; 8];
            fill(self, &mut image[..size]);
            return Const { layout, bits: u64::from_le_bytes(image) };
        }
        let mut image = vec![0; size];
        self.statics.spend(size);
        fill(self, &mut image);
        Const { layout, bits: self.images.push(image).raw().into() }
    }

    pub(crate) fn field(&mut self, layouts: &Layouts, whole: Const, field: Field) -> Const {
        self.with_image(layouts, field.layout, |constants, image| {
            for &leaf in &layouts[field.layout].leaves {
                write(image, leaf, constants.leaf(layouts, whole, leaf.moved(field.offset)));
            }
        })
    }

    pub(crate) fn leaf(&self, layouts: &Layouts, constant: Const, leaf: Leaf) -> u64 {
        if layouts[constant.layout].size <= 8 {
            read(&constant.bits.to_le_bytes(), leaf)
        } else {
            read(&self.images[constant.bits as usize], leaf)
        }
    }

    pub(crate) fn append_image(&self, layouts: &Layouts, constant: Const, bytes: &mut Vec<u8>) {
        let (size, word) = (layouts[constant.layout].size as usize, constant.bits.to_le_bytes());
        bytes.extend_from_slice(if size <= 8 { &word[..size] } else { &self.images[constant.bits as usize] });
    }

    fn write(&mut self, layouts: &Layouts, layout: LayoutId, value: Option<Value<'_>>, image: &mut [u8]) {
        let word = |offset: u32| Leaf::int(offset, 8);
        match (&layouts[layout].kind, value) {
            (Kind::Int(..), Some(Value::Int(value))) => write(image, layouts[layout].leaves[0], value as u64),
            (&Kind::Float(ty), Some(Value::Int(value))) => {
                write(image, layouts[layout].leaves[0], Float::from_int(value).bits(ty))
            }
            (&Kind::Float(ty), Some(Value::Float(value))) => write(image, layouts[layout].leaves[0], value.bits(ty)),
            (Kind::Int(..) | Kind::Float(_), _) => {}
            (Kind::Record(halves), Some(Value::Int(value))) => halves
                .iter()
                .zip([value >> 64, value])
                .for_each(|(half, bits)| write(image, word(half.offset), bits as u64)),
            (Kind::Enum(_, variants), _) if variants.is_empty() => {}
            (Kind::Record(_) | Kind::Enum(..), _) => {
                let (variant, values) =
                    if let Some(Value::Variant(variant, values)) = value { (variant, values) } else { (0, &[][..]) };
                for (index, field) in layouts[layout].fields(variant).iter().enumerate() {
                    self.write(layouts, field.layout, values.get(index).copied(), &mut image[field.offset as usize..]);
                }
                match layouts[layout].kind {
                    Kind::Enum(Tag::Direct(leaf), _) => write(image, leaf, variant as u64),
                    Kind::Enum(Tag::Niche { leaf, value, empty }, _) if variant == empty => write(image, leaf, value),
                    _ => {}
                }
            }
            (&Kind::Box(target), Some(value)) => write(image, word(0), self.boxed(layouts, target, value)),
            (&Kind::Pointer(target), Some(value)) => {
                write(image, word(0), self.boxed(layouts, target, value) + u64::from(BOX_VALUE))
            }
            (&Kind::Buffer(view, _), Some(value)) => write(image, word(0), self.buffer(layouts, view, value)),
            (Kind::Box(_) | Kind::Buffer(..) | Kind::Pointer(_), _) => write(image, word(0), self.empty),
            (Kind::View(_) | Kind::MutView(_), _) => {
                // Text needs no header of its own, and tables of strings are denser without.
                let elements = match value {
                    Some(Value::Text(text)) => {
                        let identity = Some(Identity::Text(text.as_ptr().addr(), text.len()));
                        self.once(identity, |constants| constants.statics.store(text.as_bytes()))
                    }
                    _ => {
                        value.map_or(self.empty, |value| self.buffer(layouts, layout, value))
                            + u64::from(BUFFER_ELEMENTS)
                    }
                };
                write(image, word(0), elements);
                write(image, word(VIEW_LENGTH), value.and_then(Value::length).unwrap_or(0));
                write(image, word(VIEW_OWNER), self.empty);
            }
        }
    }

    /// The address of an object, which is stored unless it has been, or the limit has been reached.
    fn once(&mut self, identity: Option<Identity>, store: impl FnOnce(&mut Self) -> u64) -> u64 {
        if let Some(&address) = identity.and_then(|identity| self.objects.get(&identity)) {
            return address;
        }
        let address = if self.statics.failure().is_none() { store(self) } else { self.empty };
        self.objects.extend(identity.map(|identity| (identity, address)));
        address
    }

    fn boxed(&mut self, layouts: &Layouts, target: LayoutId, value: Value<'_>) -> u64 {
        let identity = match value {
            Value::Variant(variant, fields @ [_, ..]) => Some(Identity::Box(target, fields.as_ptr().addr(), variant)),
            _ => None,
        };
        self.once(identity, |constants| {
            let mut object = header(BOX_VALUE + layouts[target].size, 0);
            constants.write(layouts, target, Some(value), &mut object[BOX_VALUE as usize..]);
            constants.statics.store(&object)
        })
    }

    fn buffer(&mut self, layouts: &Layouts, view: LayoutId, value: Value<'_>) -> u64 {
        let (element, length) = (layouts.element(view), value.length().unwrap_or(0));
        let identity = match value {
            _ if length == 0 => return self.empty,
            Value::Sequence(elements) => Some(Identity::Sequence(element, elements.as_ptr().addr(), length)),
            Value::Repeat(repeated, _) => Some(Identity::Repeat(element, std::ptr::from_ref(repeated).addr(), length)),
            Value::Text(text) => Some(Identity::TextBuffer(text.as_ptr().addr(), text.len())),
            _ => None,
        };
        self.once(identity, |constants| {
            let (start, size) = (BUFFER_ELEMENTS as usize, layouts[element].size as usize);
            let (mut object, bytes) = (header(BUFFER_ELEMENTS, length), size.saturating_mul(length as usize));
            if !constants.statics.spend(bytes) || object.try_reserve_exact(bytes).is_err() {
                constants.statics.lack(bytes);
                return constants.empty;
            }
            object.resize(start + bytes, 0);
            for index in 0..if size == 0 { 0 } else { length as usize } {
                match value {
                    Value::Repeat(..) if index > 0 => object.copy_within(start..start + size, start + index * size),
                    _ => constants.write(
                        layouts,
                        element,
                        value.element(index as u64),
                        &mut object[start + index * size..],
                    ),
                }
            }
            constants.statics.store_paid(&object)
        })
    }
}

/// An immortal object of so many bytes. If it is a buffer, it has `length` elements.
fn header(size: u32, length: u64) -> Vec<u8> {
    let mut object = vec![0; size as usize];
    write(&mut object, Leaf::int(0, 8), IMMORTAL);
    for offset in [BUFFER_LENGTH, BUFFER_CAPACITY].into_iter().filter(|_| length > 0) {
        write(&mut object, Leaf::int(offset, 8), length);
    }
    object
}

fn write(image: &mut [u8], leaf: Leaf, bits: u64) {
    image[leaf.offset as usize..][..leaf.size as usize].copy_from_slice(&bits.to_le_bytes()[..leaf.size as usize]);
}

fn read(image: &[u8], leaf: Leaf) -> u64 {
    image[leaf.offset as usize..][..leaf.size as usize].iter().rev().fold(0, |bits, &byte| bits << 8 | u64::from(byte))
}
