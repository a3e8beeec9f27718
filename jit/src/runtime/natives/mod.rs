//! The functions that compiled code calls.
//!
//! Each takes the context and then words: a scalar zero-extended, a float's bits, or the two of [`Bytes`].
//! Those that the library declares get the source offset of their call as a last word, which most ignore.

mod outside;
mod text;

use super::heap::Buffer;
use super::world::shielded;
use super::{Check, Context, FUEL, Stop, math};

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
    by_name!(name: math parse_float is_float has_property map_case escaped valid_utf8_length invalid_utf8_length lossy_utf8 find_bytes compare_bytes
        wide_divide wide_multiply_overflows wide_as_float float_as_wide high_word random_word send_bytes receive_text call_host)
.or_else(|| text::named(name)).or_else(|| outside::named(name))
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
    context.fuel = FUEL;
    context.attempt(Some(site as u32), |context| context.check_clock());
}

pub(crate) extern "C" fn refill(context: &mut Context, size: usize) {
    context.attempt(None, |context| context.heap.refill(size));
}

pub(crate) extern "C" fn allocate(context: &mut Context, size: usize) -> *mut u8 {
    context.attempt(None, |context| context.heap.allocate(size))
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
    let grown = context.attempt(None, |context| unsafe { context.heap.reserve(buffer, element, more) });
    // Copying a large buffer takes as long as many rounds of a loop.
    context.fuel = context.fuel.saturating_sub(16).max(1);
    grown
}

pub(crate) unsafe extern "C" fn move_bytes(context: &mut Context, to: *mut u8, from: *const u8, count: usize) {
    context.heap.copied += count;
    // SAFETY: the library passes ranges that lie within live buffers.
    unsafe { std::ptr::copy(from, to, count) }
}

pub(crate) extern "C" fn same_bytes(_: &mut Context, a: *const u8, b: *const u8, count: usize) -> u64 {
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

pub(crate) extern "C" fn grow_wire(context: &mut Context) {
    context.attempt(None, |context| context.heap.admit(16 * context.wire.capacity));
    context.wire.reserve(1);
}

extern "C" fn math(_: &mut Context, number: u64, is_single: u64, x: u64, y: u64) -> u64 {
    math::function(number, is_single != 0, f64::from_bits(x), f64::from_bits(y)).to_bits()
}

extern "C" fn is_float(_: &mut Context, text: Bytes) -> u64 {
    text.text().parse::<f64>().is_ok().into()
}

extern "C" fn parse_float(_: &mut Context, text: Bytes, is_single: u64) -> u64 {
    let value = if is_single == 0 { text.text().parse::<f64>() } else { text.text().parse::<f32>().map(f64::from) };
    value.unwrap_or_default().to_bits()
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

extern "C" fn escaped(context: &mut Context, kind: u64, text: Bytes, site: u64) -> *mut Buffer {
    give(context, site, |_| {
        Ok(match kind {
            0 => text.text().escape_debug().to_string(),
            1 => text.text().escape_default().to_string(),
            2 => text.text().escape_unicode().to_string(),
            _ => text.get().escape_ascii().to_string(),
        })
    })
}

/// Hands the program a string or a vector of bytes.
fn give<B: AsRef<[u8]>>(
    context: &mut Context,
    site: u64,
    make: impl FnOnce(&mut Context) -> Result<B, Stop>,
) -> *mut Buffer {
    context.attempt(Some(site as u32), |context| make(context).and_then(|bytes| context.heap.bytes(bytes.as_ref())))
}

extern "C" fn map_case(context: &mut Context, is_upper: u64, text: Bytes, site: u64) -> *mut Buffer {
    give(context, site, |_| Ok(if is_upper == 0 { text.text().to_lowercase() } else { text.text().to_uppercase() }))
}

extern "C" fn valid_utf8_length(_: &mut Context, bytes: Bytes) -> usize {
    std::str::from_utf8(bytes.get()).map_or_else(|error| error.valid_up_to(), str::len)
}

extern "C" fn invalid_utf8_length(_: &mut Context, bytes: Bytes) -> usize {
    std::str::from_utf8(bytes.get()).err().and_then(|error| error.error_len()).unwrap_or(0)
}

extern "C" fn lossy_utf8(context: &mut Context, bytes: Bytes, site: u64) -> *mut Buffer {
    give(context, site, |_| Ok(String::from_utf8_lossy(bytes.get()).into_owned()))
}

extern "C" fn find_bytes(_: &mut Context, text: Bytes, wanted: Bytes) -> usize {
    memchr::memmem::find(text.get(), wanted.get()).unwrap_or(usize::MAX)
}

extern "C" fn compare_bytes(_: &mut Context, a: Bytes, b: Bytes) -> i64 {
    a.get().cmp(b.get()) as i64
}

extern "C" fn send_bytes(context: &mut Context, bytes: Bytes, site: u64) {
    context.attempt(Some(site as u32), |context| {
        context.heap.admit(if bytes.1 > 1024 { 8 * context.wire.length + bytes.1 } else { 0 })
    });
    if context.wire.length + bytes.1 / 8 + 2 > context.wire.capacity {
        grow_wire(context);
    }
    context.wire.push_bytes(bytes.get());
}

extern "C" fn receive_text(context: &mut Context, site: u64) -> *mut Buffer {
    context.attempt(Some(site as u32), |context| {
        let text = context.wire.take_bytes().filter(|bytes| std::str::from_utf8(bytes).is_ok());
        context.heap.bytes(text.ok_or(Stop::Check(Check::Wire, [0; 3]))?)
    })
}

extern "C" fn call_host(context: &mut Context, index: usize, site: u64) {
    context.attempt(Some(site as u32), |context| {
        let function = context.sandbox().host_functions.get(index).ok_or(Stop::Denied("this function"))?;
        shielded(|| function(&mut context.wire))?;
        context.wire.cursor = 0;
        context.check_clock()
    });
}
