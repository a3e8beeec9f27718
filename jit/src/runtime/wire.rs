//! Values cross between the host and compiled code as a stream of words, so that neither side ever sees the
//! other's memory.
//!
//! ```text
//! (7u8, Some("hi"))       7 │ 1 │ 2 │ "hi"          a scalar; a variant's index; a length, then the bytes
//! ```
//!
//! Text and runs of scalars are packed. Those from the host go straight into the program's heap, as parcels, and leave
//! only their length in the stream.

use std::collections::VecDeque;
use std::mem::ManuallyDrop;

use bytemuck::{CheckedBitPattern, NoUninit};

use super::heap::Buffer;
use super::objects::Object;
use super::{Check, Context, Refusal, Stop, memory_limit};

/// Compiled code reads and writes the first four fields in place.
#[repr(C)]
pub(crate) struct Wire {
    pub(crate) words: *mut u64,
    pub(crate) length: usize,
    pub(crate) capacity: usize,
    /// How far compiled code has read.
    pub(crate) cursor: usize,
    parcels: VecDeque<(*mut Buffer, Packing)>,
    /// Where the strings that compiled code has sent start, so that they need not be checked.
    texts: Vec<usize>,
}

/// What a packed run holds. The library names it by the same numbers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Packing(pub(super) usize);

impl Packing {
    const BOOL: Self = Self(16 | 1);
    const CHAR: Self = Self(16 | 4);
    const TEXT: Self = Self(32 | 1);

    pub(super) fn element_size(self) -> usize {
        self.0 % 16
    }
}

/// A scalar, of which a run crosses as one copy.
pub trait Plain: NoUninit + CheckedBitPattern + sealed::Packed {}

mod sealed {
    pub trait Packed: Sized {
        const PACKING: usize = size_of::<Self>();
    }
}

macro_rules! plain {
    ($($ty:ty $(= $packing:expr)?),*) => {$(
        impl Plain for $ty {}
        impl sealed::Packed for $ty { $(const PACKING: usize = $packing.0;)? }
    )*};
}

plain!(i8, i16, i32, i64, isize, u8, u16, u32, u64, usize, f32, f64, bool = Packing::BOOL, char = Packing::CHAR);

/// Sends values to compiled code. If they do not fit in its heap, the call faults.
pub struct Writer<'c>(&'c mut Context);

/// Reads the values that compiled code has sent.
pub struct Reader<'c> {
    words: &'c [u64],
    texts: &'c [usize],
    context: &'c Context,
    /// The memory that the host has taken for them, and how much it may take before the limits are looked at again.
    spent: usize,
    allowed: usize,
}

impl Default for Wire {
    fn default() -> Self {
        let mut words = ManuallyDrop::new(Vec::with_capacity(32));
        let (parcels, texts) = Default::default();
        Self { words: words.as_mut_ptr(), length: 0, capacity: words.capacity(), cursor: 0, parcels, texts }
    }
}

impl Wire {
    #[inline]
    fn push(&mut self, word: u64) {
        let length = self.length;
        if length == self.capacity {
            self.reserve(1);
        }
        // SAFETY: there is room for one more.
        unsafe { self.words.add(length).write(word) };
        self.length = length + 1;
    }

    #[cold]
    fn reserve(&mut self, more: usize) {
        // SAFETY: the three fields are the parts of a vector. It is not dropped, even if this panics.
        let mut words = ManuallyDrop::new(unsafe { Vec::from_raw_parts(self.words, self.length, self.capacity) });
        words.reserve(more);
        (self.words, self.capacity) = (words.as_mut_ptr(), words.capacity());
    }

    #[inline]
    pub(super) fn is_reusable(&self) -> bool {
        self.capacity <= 1 << 17 && self.parcels.is_empty()
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        // SAFETY: the fields are the parts of a vector that nothing else owns.
        drop(unsafe { Vec::from_raw_parts(self.words, self.length, self.capacity) });
    }
}

impl Context {
    /// Makes room for compiled code to send so many more words.
    pub(super) fn grow_wire(&mut self, more: usize) -> Result<(), Stop> {
        let wire = &mut self.wire;
        let wanted = (wire.length + more).max(2 * wire.capacity);
        self.heap.admit(8 * (wanted + wire.texts.len()))?;
        // SAFETY: as in `Wire::reserve`.
        let mut words = ManuallyDrop::new(unsafe { Vec::from_raw_parts(wire.words, wire.length, wire.capacity) });
        words.try_reserve_exact(wanted - wire.length).map_err(|_| Stop::OutOfMemory(8 * wanted, None))?;
        (wire.words, wire.capacity) = (words.as_mut_ptr(), words.capacity());
        Ok(())
    }

    pub(super) fn send_packed(&mut self, bytes: &[u8], packing: Packing) -> Result<(), Stop> {
        let words = 1 + bytes.len().div_ceil(8);
        self.charge(bytes.len())?;
        if words > self.wire.capacity - self.wire.length {
            self.grow_wire(words)?;
        }
        let wire = &mut self.wire;
        wire.texts.extend((packing == Packing::TEXT).then_some(wire.length));
        // SAFETY: there is room for so many words, and the last is filled before the bytes cover part of it.
        unsafe {
            let start = wire.words.add(wire.length);
            start.add(words - 1).write(0);
            start.write(bytes.len() as u64);
            start.add(1).cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
        }
        wire.length += words;
        Ok(())
    }

    pub(super) fn receive_packed(&mut self, packing: Packing) -> Result<*mut Buffer, Stop> {
        let wire = &mut self.wire;
        match wire.parcels.pop_front() {
            Some((buffer, found)) if found == packing && wire.cursor < wire.length => {
                wire.cursor += 1;
                Ok(buffer)
            }
            _ => Err(self.undelivered.take().unwrap_or(Stop::Check(Check::Wire, [0; 3]))),
        }
    }
}

impl<'c> Writer<'c> {
    #[inline]
    pub(super) fn new(context: &'c mut Context) -> Self {
        (context.wire.length, context.wire.cursor) = (0, 0);
        context.wire.texts.clear();
        Self(context)
    }

    /// Sends a word.
    #[inline]
    pub fn word(&mut self, word: u64) {
        self.0.wire.push(word);
    }

    /// Sends a run of scalars.
    #[inline]
    pub fn plain<T: Plain>(&mut self, elements: &[T]) {
        self.parcel(elements.len(), Packing(T::PACKING), |context| context.heap.elements(elements));
    }

    /// Sends a string.
    #[inline]
    pub fn text(&mut self, text: &str) {
        self.parcel(text.len(), Packing::TEXT, |context| context.heap.elements(text.as_bytes()));
    }

    /// Sends a handle of an object, which is kept for as long as the program holds that.
    pub fn object(&mut self, object: Object) {
        self.parcel(1, Packing(size_of::<u64>()), |context| context.objects.hold(object, &mut context.heap));
    }

    #[inline]
    fn parcel(
        &mut self,
        length: usize,
        packing: Packing,
        make: impl FnOnce(&mut Context) -> Result<*mut Buffer, Stop>,
    ) {
        self.word(length as u64);
        if self.0.undelivered.is_none() {
            match make(self.0) {
                Ok(buffer) => self.0.wire.parcels.push_back((buffer, packing)),
                Err(stop) => self.0.undelivered = Some(stop),
            }
        }
    }
}

impl<'c> Reader<'c> {
    #[inline]
    pub(super) fn new(context: &'c Context) -> Self {
        // SAFETY: the first `length` words have been written.
        let words = unsafe { std::slice::from_raw_parts(context.wire.words, context.wire.length) };
        Self { words, texts: &context.wire.texts, context, spent: 0, allowed: 0 }
    }

    /// The next word, if there is one.
    #[inline]
    pub fn word(&mut self) -> Option<u64> {
        self.words.split_off_first().copied()
    }

    /// The next run of scalars.
    #[inline]
    pub fn plain<T: Plain>(&mut self) -> Option<&'c [T]> {
        let length = usize::try_from(self.word()?).ok()?;
        let bytes: &[u8] = bytemuck::cast_slice(self.words.split_off(..length.div_ceil(8))?);
        bytemuck::checked::try_cast_slice(&bytes[..length]).ok()
    }

    /// The next string.
    #[inline]
    pub fn text(&mut self) -> Option<&'c str> {
        let position = self.context.wire.length - self.words.len();
        self.texts.split_off_first().filter(|&&start| start == position)?;
        // SAFETY: compiled code sent a `&str` from this position, and the library keeps every string valid UTF-8.
        self.plain().map(|bytes| unsafe { std::str::from_utf8_unchecked(bytes) })
    }

    /// The object whose handle is next.
    pub fn object(&mut self) -> Option<&'c Object> {
        self.context.objects.get(*self.plain::<u64>()?.first()?)
    }

    /// Asks whether the host may take so much more memory for the values. Together they may have a heap limit's worth.
    #[inline]
    pub fn spend(&mut self, bytes: usize) -> Result<(), Refusal> {
        self.spent = self.spent.saturating_add(bytes);
        if self.spent <= self.allowed { Ok(()) } else { self.ask_limits() }
    }

    fn ask_limits(&mut self) -> Result<(), Refusal> {
        let by_machine = match self.spent > memory_limit::UNQUESTIONED {
            true => memory_limit::most_allowed(self.allowed),
            false => memory_limit::UNQUESTIONED,
        };
        self.allowed = self.context.heap.limit().map_or(by_machine, |limit| limit.min(by_machine));
        if self.spent <= self.allowed { Ok(()) } else { Err(Refusal::too_large(self.allowed)) }
    }

    /// Says that some of that memory has been freed.
    #[inline]
    pub fn refund(&mut self, bytes: usize) {
        self.spent = self.spent.saturating_sub(bytes);
    }
}
