//! The functions through which values and calls cross to the host.

use std::ptr::NonNull;

use super::{Bytes, by_name};
use crate::runtime::heap::Buffer;
use crate::runtime::wire::Packing;
use crate::runtime::{Check, Context, Stop};

pub(super) fn named(name: &str) -> Option<usize> {
    by_name!(name: send_packed receive_packed call_host store_state take_state)
}

pub(crate) extern "C" fn grow_wire(context: &mut Context) {
    context.attempt(None, |context| context.grow_wire(1));
}

extern "C" fn send_packed(context: &mut Context, start: *const u8, length: usize, packing: usize, site: u64) {
    let bytes = Bytes(start, length * Packing(packing).element_size());
    context.attempt(Some(site as u32), |context| context.send_packed(bytes.get(), Packing(packing)));
}

extern "C" fn receive_packed(context: &mut Context, packing: usize, site: u64) -> *mut Buffer {
    context.attempt(Some(site as u32), |context| context.receive_packed(Packing(packing)))
}

extern "C" fn call_host(context: &mut Context, index: usize, site: u64) {
    context.attempt(Some(site as u32), |context| context.call_host(index));
}

/// Keeps a reference to a box.
unsafe extern "C" fn store_state(context: &mut Context, state: NonNull<u64>) {
    // SAFETY: a box starts with its count, and the entry made this one in the call's heap.
    unsafe { *state.as_ptr() += 1 };
    context.state = Some(state);
}

/// Hands that reference back.
extern "C" fn take_state(context: &mut Context) -> NonNull<u64> {
    context.attempt(None, |context| context.state.take().ok_or(Stop::Check(Check::Wire, [0; 3])))
}
