//! The functions that formatting calls. A `style` is a packed [`Spec`].

use matchwood_frontend::typed::Spec;

use super::{Bytes, by_name, character, pieces, wide};
use crate::runtime::fault::shortened;
use crate::runtime::format::Text;
use crate::runtime::heap::Buffer;
use crate::runtime::{Context, Stop};

pub(super) fn named(name: &str) -> Option<usize> {
    by_name!(name: begin_print begin_text put_text put_padded put_quoted put_char put_integer put_float put_number open_group
        start_entry close_group note_failure take_failure print_text print_literal eprint_text take_text panic_with_text fail)
}

/// Room for one number, bracket or separator.
const SHORT: usize = 400;

/// Adds to the text buffer, which counts against the heap limit.
#[inline]
fn write(context: &mut Context, style: u64, text: &str, add: impl FnOnce(&mut Text, Spec)) {
    let spec = Spec::unpack(style);
    let padding = 4 * spec.width.map_or(0, usize::from) + spec.precision.map_or(0, usize::from);
    make_room(context, context.text.room_for(text, spec) + padding);
    add(&mut context.text, spec);
}

#[inline]
fn make_room(context: &mut Context, bytes: usize) {
    context.attempt(None, |context| {
        context.charge(bytes)?;
        let wanted = context.text.size() + bytes + SHORT;
        if wanted > context.heap.text.max(Text::KEPT_BYTES) {
            // Handing the text over makes a copy of it.
            context.heap.text = 0;
            context.heap.admit(2 * wanted)?;
            context.heap.text = wanted + wanted / 8;
            context.text.buffer.try_reserve(bytes + SHORT + wanted / 8).map_err(|_| Stop::OutOfMemory(wanted, None))?;
        }
        Ok(())
    });
}

extern "C" fn begin_print(context: &mut Context) -> u64 {
    context.text.begin(false)
}

extern "C" fn begin_text(context: &mut Context) -> u64 {
    context.text.begin(true)
}

extern "C" fn put_text(context: &mut Context, more: Bytes) {
    if more.1 > SHORT || !context.text.push_quickly(more.text()) {
        write(context, 0, more.text(), |text, _| text.push(more.text()));
    }
}

extern "C" fn put_padded(context: &mut Context, style: u64, more: Bytes) {
    write(context, style, more.text(), |text, spec| text.padded(spec, more.text()));
}

extern "C" fn put_quoted(context: &mut Context, more: Bytes) {
    /// `\u{7f}`, for one byte.
    const MOST_GROWTH: usize = 6;
    write(context, 0, "", |text, _| text.push("\""));
    for piece in pieces(more.text()) {
        make_room(context, MOST_GROWTH * piece.len());
        context.text.escaped(piece);
    }
    context.text.push("\"");
}

extern "C" fn put_char(context: &mut Context, style: u64, code: u64, is_quoted: u64) {
    let c = character(code);
    write(context, style, "", |text, spec| {
        if is_quoted == 0 { text.padded(spec, c.encode_utf8(&mut [0; 4])) } else { text.quoted_char(c) }
    });
}

extern "C" fn put_integer(context: &mut Context, style: u64, high: u64, low: u64, width: u64, is_signed: u64) {
    write(context, style, "", |text, spec| text.integer(spec, wide(high, low), width as u32, is_signed != 0));
}

extern "C" fn put_float(context: &mut Context, style: u64, bits: u64, is_single: u64) {
    /// The hardest digits of a float take as long as copying so many bytes.
    const DIGITS_COST: usize = 512;
    context.attempt(None, |context| context.charge(DIGITS_COST));
    let value = f64::from_bits(bits);
    write(context, style, "", |text, spec| {
        if is_single == 0 { text.float(spec, value, value.abs()) } else { text.float(spec, value, value.abs() as f32) }
    });
}

/// The text is a prefix of this length, and then the digits.
extern "C" fn put_number(context: &mut Context, style: u64, is_negative: u64, prefix: usize, text: Bytes) {
    let (prefix, digits) = text.text().split_at_checked(prefix).unwrap_or_default();
    write(context, style, text.text(), |text, spec| text.number(spec, is_negative != 0, prefix, digits));
}

extern "C" fn open_group(context: &mut Context, style: u64, name: Bytes, bracket: u64) {
    write(context, style, name.text(), |text, spec| text.open_group(spec, name.text(), character(bracket)));
}

extern "C" fn start_entry(context: &mut Context, label: Bytes) {
    write(context, 0, label.text(), |text, _| text.start_entry(label.text()));
}

extern "C" fn close_group(context: &mut Context, is_whole: u64) {
    write(context, 0, "", |text, _| text.close_group(is_whole != 0));
}

extern "C" fn note_failure(context: &mut Context) {
    context.text.has_failed = true;
}

extern "C" fn take_failure(context: &mut Context) -> u64 {
    std::mem::take(&mut context.text.has_failed).into()
}

/// Ends a macro's text, and hands `take` its offset.
fn finish<T>(
    context: &mut Context,
    start: u64,
    is_captured: bool,
    site: u64,
    take: impl FnOnce(&mut Context, usize) -> Result<T, Stop>,
) -> T {
    let offset = context.text.end(start, is_captured);
    let taken = context.attempt(Some(site as u32), |context| match context.text.has_failed {
        true => Err(Stop::Panic(
            "a formatting trait implementation returned an error when the underlying stream did not".to_owned(),
        )),
        false => context.charge(context.text.buffer.len() - offset).and_then(|()| take(context, offset)),
    });
    context.text.truncate(offset);
    context.heap.text = context.heap.text.min(offset);
    taken
}

extern "C" fn print_text(context: &mut Context, start: u64, site: u64) {
    finish(context, start, false, site, |context, offset| {
        let text = std::mem::take(&mut context.text.buffer);
        let printed = context.print(&text.as_bytes()[offset..]);
        context.text.buffer = text;
        printed
    });
}

extern "C" fn print_literal(context: &mut Context, text: Bytes, site: u64) {
    let start = context.text.begin(false);
    put_text(context, text);
    print_text(context, start, site);
}

extern "C" fn eprint_text(context: &mut Context, start: u64, site: u64) {
    finish(context, start, true, site, |context, offset| {
        context.flush()?;
        context.eprint(&context.text.buffer.as_bytes()[offset..])?;
        context.watch.check()
    });
}

extern "C" fn take_text(context: &mut Context, start: u64, site: u64) -> *mut Buffer {
    finish(context, start, true, site, |context, offset| {
        context.heap.elements(&context.text.buffer.as_bytes()[offset..])
    })
}

extern "C" fn panic_with_text(context: &mut Context, start: u64, site: u64) {
    finish(context, start, true, site, |context, offset| Err(Stop::Panic(shortened(&context.text.buffer[offset..]))))
}

extern "C" fn fail(context: &mut Context, message: Bytes, site: u64) {
    context.attempt(Some(site as u32), |_| Err(Stop::Panic(shortened(message.text()))))
}
