//! x86-64 machine code as text.

use std::collections::BTreeSet;

use iced_x86::{Decoder, DecoderOptions, Formatter, Instruction, IntelFormatter, Mnemonic};
use matchwood_jit::Listing;

pub(super) fn disassemble(listing: &Listing) -> String {
    let (bytes, mut formatter) = (&listing.bytes[..], IntelFormatter::new());
    let options = formatter.options_mut();
    options.set_space_after_operand_separator(true);
    options.set_hex_prefix("0x");
    options.set_hex_suffix("");
    options.set_uppercase_hex(false);
    options.set_branch_leading_zeros(false);
    options.set_show_branch_size(false);
    // Jump tables lie between the instructions, and constants after them. The code that uses them comes first.
    let (mut tables, mut constants): (BTreeSet<usize>, usize) = (BTreeSet::new(), bytes.len());
    let (mut text, mut at) = (String::new(), 0);
    while at < constants {
        if tables.contains(&at) {
            at = jump_table(bytes, at, &mut text);
            continue;
        }
        let instruction: Instruction = Decoder::with_ip(64, &bytes[at..], at as u64, DecoderOptions::NONE).decode();
        let mut line = String::new();
        formatter.format(&instruction, &mut line);
        let target = if instruction.is_ip_rel_memory_operand() {
            instruction.ip_rel_memory_address()
        } else {
            instruction.near_branch_target()
        } as usize;
        match listing.references.iter().find(|reference| (at..at + instruction.len()).contains(&reference.0)) {
            Some((_, name)) if instruction.code() == iced_x86::Code::Call_rel32_64 => line = format!("call {name}"),
            Some((_, name)) => line += &format!("  ; {name}"),
            _ if !instruction.is_ip_rel_memory_operand() || !(at..bytes.len()).contains(&target) => {}
            _ if instruction.mnemonic() == Mnemonic::Lea => tables.extend([target]),
            _ => constants = constants.min(target),
        }
        let encoding: String = bytes[at..at + instruction.len()].iter().map(|byte| format!("{byte:02x}")).collect();
        text += &format!("{at:6x}:  {encoding:<22}{line}\n");
        at += instruction.len().max(1);
    }
    if at < bytes.len() {
        text += &format!("{at:6x}:  ; {} bytes of constants\n", bytes.len() - at);
    }
    text
}

/// Prints the table at `start`, and returns where it ends: at the first entry that leads outside the function,
/// or at the first place that an entry leads to.
fn jump_table(bytes: &[u8], start: usize, text: &mut String) -> usize {
    let (mut at, mut end) = (start, bytes.len());
    while let Some(entry) = bytes[at..end].first_chunk::<4>()
        && let Some(target) =
            start.checked_add_signed(i32::from_le_bytes(*entry) as isize).filter(|&target| target < bytes.len())
    {
        *text += &format!("{at:6x}:  {:<22}; jump to {target:#x}\n", "");
        at += 4;
        end = if target >= at { end.min(target) } else { end };
    }
    at.max(start + 1)
}
