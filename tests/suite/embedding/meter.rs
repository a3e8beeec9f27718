//! Counts the memory that each thread takes, and caps it.
#![allow(unsafe_code, reason = "it is an allocator")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

/// A test that runs away fails at this, and not when the machine is full.
const CAP: isize = 256 << 20;

struct Meter;

#[global_allocator]
static METER: Meter = Meter;

thread_local! {
    static USAGE: Cell<Option<Usage>> = const { Cell::new(None) };
}

#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub(super) left: isize,
    pub(super) peak: isize,
}

pub(super) fn measured<T>(work: impl FnOnce() -> T) -> (T, Usage) {
    USAGE.set(Some(Usage::default()));
    (work(), USAGE.take().unwrap())
}

fn grant(change: isize) -> bool {
    let Some(Usage { left, peak }) = USAGE.get() else { return true };
    let Some(left) = left.checked_add(change).filter(|&left| left <= CAP) else {
        USAGE.set(Some(Usage { left, peak: CAP }));
        return false;
    };
    USAGE.set(Some(Usage { left, peak: peak.max(left) }));
    true
}

// SAFETY: the system's allocator does all the work, unless the answer is null.
unsafe impl GlobalAlloc for Meter {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise is passed on.
        if grant(layout.size() as isize) { unsafe { System.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, object: *mut u8, layout: Layout) {
        grant(-(layout.size() as isize));
        // SAFETY: the caller's promise is passed on.
        unsafe { System.dealloc(object, layout) }
    }

    unsafe fn realloc(&self, object: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if !grant(size as isize - layout.size() as isize) {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promise is passed on.
        unsafe { System.realloc(object, layout, size) }
    }
}
