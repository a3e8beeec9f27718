//! The functions that compiled code calls.
//!
//! Each takes the context and then words: a scalar zero-extended, a float's bits, or the two of [`Bytes`].
//! Those that the library declares get the source offset of their call as a last word, which most ignore.

use matchwood_frontend::typed::Spec;

use super::format::{Text, WIDEST};
use super::heap::Buffer;
use super::world::shielded;
use super::{Check, Context, FUEL, Stop, math};

/// The address of the function that the library declares under this name.
pub(crate) fn named(name: &str) -> Option<usize> {
    macro_rules! by_name {
        ($($function:ident)*) => {
            match name {
                $(stringify!($function) => Some($function as *const () as usize),)*
                _ => None,
            }
        };
    }
    by_name!(set_format put_text put_padded put_quoted put_char put_integer put_float open_group start_entry close_group
        print_text eprint_text take_text panic_with_text math parse_float is_float has_property map_case valid_utf8_length
        invalid_utf8_length lossy_utf8 find_bytes compare_bytes exit_program argument_count argument read_file read_input last_error flush_output
        send_bytes receive_text call_host)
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

/// Adds to the text buffer, which counts against the heap limit.
fn write(context: &mut Context, bytes: usize, add: impl FnOnce(&mut Text)) {
    context.attempt(None, |context| {
        let wanted = context.text.buffer.len() + bytes;
        if wanted > context.text.buffer.capacity().max(1 << 16) {
            context.heap.admit(2 * wanted)?;
            context.text.buffer.try_reserve(bytes).map_err(|_| Stop::OutOfMemory(wanted, None))?;
        }
        Ok(())
    });
    add(&mut context.text);
}

/// Room for one number, bracket or separator.
const SHORT: usize = 64;

extern "C" fn set_format(context: &mut Context, spec: u64, width: usize, precision: usize, site: u64) {
    let precision = Some(precision).filter(|&precision| precision != usize::MAX);
    if width.max(precision.unwrap_or(0)) > WIDEST {
        context.attempt(Some(site as u32), |_| Err(Stop::Panic("Formatting argument out of range".to_owned())))
    }
    write(context, 4 * width + precision.unwrap_or(0), |text| text.set_style(Spec::unpack(spec), width, precision));
}

extern "C" fn put_text(context: &mut Context, more: Bytes) {
    write(context, more.1, |text| text.buffer += more.text());
}

extern "C" fn put_padded(context: &mut Context, more: Bytes) {
    write(context, more.1 + SHORT, |text| text.padded(more.text()));
}

extern "C" fn put_quoted(context: &mut Context, more: Bytes) {
    write(context, more.1 + SHORT, |text| text.quoted(more.text()));
}

fn character(code: u64) -> char {
    char::from_u32(code as u32).unwrap_or_default()
}

extern "C" fn put_char(context: &mut Context, code: u64, is_quoted: u64) {
    let c = character(code);
    write(context, SHORT, |text| if is_quoted == 0 { text.padded(c.encode_utf8(&mut [0; 4])) } else { text.quoted(c) });
}

extern "C" fn put_integer(context: &mut Context, bits: u64, width: u64, is_signed: u64) {
    write(context, SHORT, |text| text.integer(bits, width as u32, is_signed != 0));
}

extern "C" fn put_float(context: &mut Context, bits: u64, is_single: u64, is_debug: u64) {
    let (value, is_debug) = (f64::from_bits(bits), is_debug != 0);
    write(context, SHORT, |text| {
        if is_single == 0 {
            text.float(value, value.abs(), is_debug)
        } else {
            text.float(value, value.abs() as f32, is_debug)
        }
    });
}

extern "C" fn open_group(context: &mut Context, name: Bytes, bracket: u64) {
    write(context, name.1 + SHORT, |text| text.open_group(name.text(), character(bracket)));
}

extern "C" fn start_entry(context: &mut Context, label: Bytes) {
    write(context, label.1 + SHORT, |text| text.start_entry(label.text()));
}

extern "C" fn close_group(context: &mut Context) {
    write(context, SHORT, Text::close_group);
}

extern "C" fn print_text(context: &mut Context, site: u64) {
    context.attempt(Some(site as u32), Context::print);
}

extern "C" fn eprint_text(context: &mut Context, site: u64) {
    context.attempt(Some(site as u32), Context::eprint);
}

extern "C" fn flush_output(context: &mut Context, site: u64) {
    context.attempt(Some(site as u32), Context::flush);
}

extern "C" fn take_text(context: &mut Context, site: u64) -> *mut Buffer {
    let text = context.attempt(Some(site as u32), |context| context.heap.bytes(context.text.buffer.as_bytes()));
    context.text.clear();
    text
}

extern "C" fn panic_with_text(context: &mut Context, site: u64) {
    context.attempt(Some(site as u32), |context| Err(Stop::Panic(std::mem::take(&mut context.text.buffer))))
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

extern "C" fn exit_program(context: &mut Context, code: u64, site: u64) {
    context.attempt(Some(site as u32), |context| {
        Err(if context.sandbox().may_exit { Stop::Exit(code as i32) } else { Stop::Denied("`std::process::exit`") })
    })
}

fn arguments<'s>(context: &Context) -> Result<&'s [String], Stop> {
    context.sandbox().arguments.as_deref().ok_or(Stop::Denied("reading the arguments"))
}

extern "C" fn argument_count(context: &mut Context, site: u64) -> usize {
    context.attempt(Some(site as u32), |context| arguments(context)).len()
}

extern "C" fn argument(context: &mut Context, index: usize, site: u64) -> *mut Buffer {
    give(context, site, |context| Ok(arguments(context)?.get(index).map_or("", String::as_str)))
}

extern "C" fn read_file(context: &mut Context, path: Bytes, site: u64) -> *mut Buffer {
    give(context, site, |context| context.read_file(path.text()))
}

extern "C" fn read_input(context: &mut Context, is_one_line: u64, site: u64) -> *mut Buffer {
    give(context, site, |context| context.read_input(is_one_line != 0))
}

extern "C" fn last_error(context: &mut Context, is_debug: u64, site: u64) -> *mut Buffer {
    let describe = |error: &std::io::Error| if is_debug == 0 { error.to_string() } else { format!("{error:?}") };
    give(context, site, |context| shielded(|| context.last_error.as_ref().map(describe).unwrap_or_default()))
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
