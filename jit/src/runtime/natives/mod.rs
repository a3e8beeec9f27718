//! The functions that compiled code calls.
//!
//! Each takes the context and then words: a scalar zero-extended, a float's bits, or the two of [`Bytes`].
//! Those that the library declares get the source offset of their call as a last word, which most ignore.

mod convert;
mod crossing;
mod outside;
mod text;

pub(crate) use crossing::grow_wire;

use super::heap::Buffer;
use super::{Check, Context, Stop, math};

macro_rules! by_name {
    ($name:ident: $($function:ident)*) => {
        match $name {
            $(stringify!($function) => Some($function as *const () as usize),)*
            _ => None,
        }
    };
}
use by_name;

/// The address of the function that the library declares under this name.
pub(crate) fn named(name: &str) -> Option<usize> {
    let own = by_name!(name: math has_property find_bytes compare_bytes wide_divide wide_multiply_overflows wide_as_float
        float_as_wide high_word random_word);
    own.or_else(|| [text::named, convert::named, crossing::named, outside::named].iter().find_map(|named| named(name)))
}

/// A `&[u8]` or a `&str` of the program.
#[derive(Clone, Copy)]
#[repr(C)]
struct Bytes(*const u8, usize);

impl Bytes {
    fn get<'b>(self) -> &'b [u8] {
        // SAFETY: compiled code keeps the bytes alive and unchanged during the call.
        unsafe { std::slice::from_raw_parts(self.0, self.1) }
    }

    fn text<'b>(self) -> &'b str {
        // SAFETY: it is declared as `&str`, and the library keeps every string valid UTF-8.
        unsafe { std::str::from_utf8_unchecked(self.get()) }
    }
}

pub(crate) extern "C" fn raise(context: &mut Context, check: Check, site: u64) {
    context.attempt(Some(site as u32), |context| Err(Stop::Check(check, context.operands)))
}

pub(crate) extern "C" fn refuel(context: &mut Context, site: u64) {
    context.attempt(Some(site as u32), Context::refuel);
}

pub(crate) extern "C" fn refill(context: &mut Context, size: usize) {
    context.attempt(None, |context| context.heap.refill(size));
}

pub(crate) extern "C" fn allocate(context: &mut Context, size: usize) -> *mut u8 {
    context.attempt(None, |context| context.charge(size).and_then(|()| context.heap.allocate(size)))
}

pub(crate) unsafe extern "C" fn free(context: &mut Context, object: *mut u8, size: usize) {
    // SAFETY: compiled code frees only what it allocated with this size, once its count has reached zero.
    unsafe { context.heap.free(object, size) }
}

pub(crate) unsafe extern "C" fn reserve(
    context: &mut Context,
    buffer: *mut Buffer,
    element: usize,
    more: usize,
) -> *mut Buffer {
    // SAFETY: compiled code owns a reference to the buffer, and knows the size of its elements.
    context.attempt(None, |context| unsafe {
        context.charge((*buffer).length * element)?;
        context.heap.reserve(buffer, element, more)
    })
}

pub(crate) unsafe extern "C" fn move_bytes(context: &mut Context, to: *mut u8, from: *const u8, count: usize) {
    pay(context, count);
    context.heap.copied += count;
    // SAFETY: the library passes ranges that lie within live buffers.
    unsafe { std::ptr::copy(from, to, count) }
}

pub(crate) extern "C" fn same_bytes(context: &mut Context, a: *const u8, b: *const u8, count: usize) -> u64 {
    pay(context, count);
    (Bytes(a, count).get() == Bytes(b, count).get()).into()
}

pub(crate) extern "C" fn defer_drop(context: &mut Context, object: usize, routine: usize) {
    context.deferred.push((object, routine));
    context.deferred_count += 1;
}

/// Returns an object, with the routine that drops it in the first of the operands.
pub(crate) extern "C" fn next_deferred(context: &mut Context) -> usize {
    let (object, routine) = context.deferred.pop().unwrap_or_default();
    (context.operands[0], context.deferred_count) = (routine, context.deferred.len());
    object
}

extern "C" fn math(_: &mut Context, number: u64, is_single: u64, x: u64, y: u64) -> u64 {
    math::function(number, is_single != 0, f64::from_bits(x), f64::from_bits(y)).to_bits()
}

extern "C" fn has_property(_: &mut Context, number: u64, code: u64) -> u64 {
    math::has_property(number, character(code)).into()
}

fn character(code: u64) -> char {
    char::from_u32(code as u32).unwrap_or_default()
}

fn wide(high: u64, low: u64) -> u128 {
    u128::from(high) << 64 | u128::from(low)
}

/// Returns the low word, and leaves the other for `high_word`.
fn split(context: &mut Context, value: u128) -> u64 {
    context.operands[0] = (value >> 64) as usize;
    value as u64
}

extern "C" fn high_word(context: &mut Context) -> usize {
    context.operands[0]
}

/// Both are unsigned, and the divisor is not zero.
extern "C" fn wide_divide(
    context: &mut Context,
    is_remainder: u64,
    a_high: u64,
    a_low: u64,
    b_high: u64,
    b_low: u64,
) -> u64 {
    let (a, b) = (wide(a_high, a_low), wide(b_high, b_low));
    split(context, if is_remainder == 0 { a.checked_div(b) } else { a.checked_rem(b) }.unwrap_or(0))
}

extern "C" fn wide_multiply_overflows(
    _: &mut Context,
    is_signed: u64,
    a_high: u64,
    a_low: u64,
    b_high: u64,
    b_low: u64,
) -> u64 {
    let (a, b) = (wide(a_high, a_low), wide(b_high, b_low));
    if is_signed == 0 { a.overflowing_mul(b).1 } else { a.cast_signed().overflowing_mul(b.cast_signed()).1 }.into()
}

extern "C" fn wide_as_float(_: &mut Context, is_single: u64, high: u64, low: u64) -> u64 {
    if is_single == 0 { wide(high, low) as f64 } else { (wide(high, low) as f32).into() }.to_bits()
}

extern "C" fn float_as_wide(context: &mut Context, is_signed: u64, bits: u64) -> u64 {
    split(
        context,
        if is_signed == 0 { f64::from_bits(bits) as u128 } else { (f64::from_bits(bits) as i128).cast_unsigned() },
    )
}

/// The same throughout a process, and unknown outside it.
extern "C" fn random_word(_: &mut Context) -> u64 {
    static WORD: std::sync::OnceLock<u64> = std::sync::OnceLock::new();
    *WORD.get_or_init(|| std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), 0))
}

/// Hands the program a string or a vector of bytes.
fn give<B: AsRef<[u8]>>(
    context: &mut Context,
    site: u64,
    make: impl FnOnce(&mut Context) -> Result<B, Stop>,
) -> *mut Buffer {
    context.attempt(Some(site as u32), |context| {
        let bytes = make(context)?;
        context.charge(bytes.as_ref().len())?;
        context.heap.elements(bytes.as_ref())
    })
}

/// Pays for one pass over so many bytes.
#[inline]
fn pay(context: &mut Context, bytes: usize) {
    context.attempt(None, |context| context.charge(bytes));
}

const PIECE_BYTES: usize = 4 << 10;

/// A text in parts that are each quick to work on.
fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let piece;
        (piece, text) = text.split_at(text.floor_char_boundary(PIECE_BYTES));
        (!piece.is_empty()).then_some(piece)
    })
}

extern "C" fn find_bytes(context: &mut Context, text: Bytes, wanted: Bytes) -> usize {
    let found = memchr::memmem::find(text.get(), wanted.get());
    pay(context, found.unwrap_or(text.1) + wanted.1);
    found.unwrap_or(usize::MAX)
}

extern "C" fn compare_bytes(context: &mut Context, a: Bytes, b: Bytes) -> i64 {
    pay(context, a.1.min(b.1));
    a.get().cmp(b.get()) as i64
}
