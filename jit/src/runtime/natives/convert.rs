//! The functions that read a text, or make one from another.

use super::{Bytes, PIECE_BYTES, by_name, give, pay, pieces};
use crate::runtime::heap::Buffer;
use crate::runtime::{Context, Stop};

pub(super) fn named(name: &str) -> Option<usize> {
    by_name!(name: is_float parse_float escaped map_case valid_utf8_length invalid_utf8_length lossy_utf8)
}

extern "C" fn is_float(context: &mut Context, text: Bytes) -> u64 {
    pay(context, text.1);
    text.text().parse::<f64>().is_ok().into()
}

extern "C" fn parse_float(context: &mut Context, text: Bytes, is_single: u64) -> u64 {
    pay(context, text.1);
    let value = if is_single == 0 { text.text().parse::<f64>() } else { text.text().parse::<f32>().map(f64::from) };
    value.unwrap_or_default().to_bits()
}

/// Converts a whole text. A long one is first measured in pieces, so that the limits are met before memory is taken.
/// The pieces' own results will not do, as a character's neighbours may matter.
fn converted<'t, T: AsRef<[u8]> + ?Sized>(
    context: &mut Context,
    whole: &'t T,
    pieces: impl Iterator<Item = &'t T>,
    convert: impl Fn(&T) -> String,
) -> Result<String, Stop> {
    if whole.as_ref().len() > 16 * PIECE_BYTES {
        let mut length = 0;
        for piece in pieces {
            length += convert(piece).len();
            context.charge(PIECE_BYTES)?;
            context.heap.admit(length)?;
        }
    }
    Ok(convert(whole))
}

extern "C" fn escaped(context: &mut Context, kind: u64, text: Bytes, site: u64) -> *mut Buffer {
    give(context, site, |context| {
        let escape: fn(&str) -> String = match kind {
            0 => |text| text.escape_debug().to_string(),
            1 => |text| text.escape_default().to_string(),
            2 => |text| text.escape_unicode().to_string(),
            _ => {
                return converted(context, text.get(), text.get().chunks(PIECE_BYTES), |it| {
                    it.escape_ascii().to_string()
                });
            }
        };
        converted(context, text.text(), pieces(text.text()), escape)
    })
}

extern "C" fn map_case(context: &mut Context, is_upper: u64, text: Bytes, site: u64) -> *mut Buffer {
    let map = if is_upper == 0 { str::to_lowercase } else { str::to_uppercase };
    give(context, site, |context| converted(context, text.text(), pieces(text.text()), map))
}

extern "C" fn lossy_utf8(context: &mut Context, bytes: Bytes, site: u64) -> *mut Buffer {
    let mend = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    give(context, site, |context| converted(context, bytes.get(), bytes.get().chunks(PIECE_BYTES), mend))
}

extern "C" fn valid_utf8_length(context: &mut Context, bytes: Bytes) -> usize {
    let length = std::str::from_utf8(bytes.get()).map_or_else(|error| error.valid_up_to(), str::len);
    pay(context, length);
    length
}

extern "C" fn invalid_utf8_length(context: &mut Context, bytes: Bytes) -> usize {
    let error = std::str::from_utf8(bytes.get()).err();
    pay(context, error.map_or(bytes.1, |error| error.valid_up_to()));
    error.and_then(|error| error.error_len()).unwrap_or(0)
}
