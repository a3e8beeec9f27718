//! Memory for constants and tables, low in the address space where the system allows. An x86-64 instruction
//! can hold a low address itself, which saves a register and a move for every table.
#![allow(unsafe_code, reason = "it maps memory")]

use std::alloc::{Layout, handle_alloc_error};
use std::sync::{Mutex, PoisonError};

use super::heap::SLACK;

const CACHE_LINE: usize = 64;
const LEAST_CHUNK: usize = 256 << 10;
const LOW: libc::c_int = cfg_select! {
    all(target_os = "linux", target_arch = "x86_64") => libc::MAP_32BIT,
    _ => 0,
};

/// Memory that lives as long as the compiled program.
#[derive(Default)]
pub(crate) struct Statics(Mutex<Vec<Chunk>>);

/// A zeroed mapping, of which the first `used` bytes have been given out.
struct Chunk {
    start: usize,
    size: usize,
    used: usize,
}

impl Statics {
    /// The address of a copy of the bytes, aligned to a word or, if they are many, a cache line. Slack follows them.
    pub(crate) fn store(&self, bytes: &[u8]) -> u64 {
        let size = (bytes.len() + 1 + SLACK as usize).next_multiple_of(8);
        let alignment = if bytes.len() < 4 * CACHE_LINE { 8 } else { CACHE_LINE };
        let mut chunks = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let chunk = match chunks.last_mut() {
            Some(last) if last.used.next_multiple_of(alignment) + size <= last.size => last,
            _ => chunks.push_mut(Chunk::new(size.max(LEAST_CHUNK))),
        };
        let offset = chunk.used.next_multiple_of(alignment);
        let address = chunk.start + offset;
        chunk.used = offset + size;
        // SAFETY: the range lies in the chunk, and has not been given out before.
        unsafe { std::ptr::with_exposed_provenance_mut::<u8>(address).copy_from(bytes.as_ptr(), bytes.len()) };
        address as u64
    }
}

impl Chunk {
    fn new(size: usize) -> Self {
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping, at an address of the system's choice, disturbs nothing.
        let map = |place| unsafe { libc::mmap(std::ptr::null_mut(), size, access, kind | place, -1, 0) };
        let Some(start) = [LOW, 0].into_iter().map(map).find(|&start| start != libc::MAP_FAILED) else {
            handle_alloc_error(Layout::array::<u8>(size).unwrap_or(Layout::new::<u8>()))
        };
        Self { start: start.expose_provenance(), size, used: 0 }
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and the code that refers to it goes with it.
        unsafe { libc::munmap(std::ptr::with_exposed_provenance_mut(self.start), self.size) };
    }
}
