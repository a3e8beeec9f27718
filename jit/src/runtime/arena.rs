//! Memory for constants and tables, low in the address space where the system allows. An x86-64 instruction
//! can hold a low address itself, which saves a register and a move for every table.
#![allow(unsafe_code, reason = "it maps memory")]

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use super::heap::SLACK;
use super::memory_limit;

const CACHE_LINE: usize = 64;
const LEAST_CHUNK: usize = 256 << 10;
const LOW: libc::c_int = cfg_select! {
    all(target_os = "linux", target_arch = "x86_64") => libc::MAP_32BIT,
    _ => 0,
};

/// Memory that lives as long as the compiled program. Once it has failed its addresses are junk, and the program must
/// not be run.
pub(crate) struct Statics {
    chunks: Mutex<Vec<Chunk>>,
    limit: usize,
    spent: AtomicUsize,
    machine_limit: OnceLock<usize>,
    failure: OnceLock<String>,
}

/// A zeroed mapping, of which the first `used` bytes have been given out.
struct Chunk {
    start: usize,
    size: usize,
    used: usize,
}

impl Statics {
    pub(crate) fn new(limit: usize) -> Self {
        let (chunks, spent, machine_limit, failure) = Default::default();
        Self { chunks, limit, spent, machine_limit, failure }
    }

    /// Counts so many bytes against the limit, and says whether they may be had.
    pub(crate) fn spend(&self, bytes: usize) -> bool {
        let total = self.spent.fetch_add(bytes, Ordering::Relaxed).saturating_add(bytes);
        if total > self.limit {
            self.failure
                .get_or_init(|| format!("the program's constants take more than the limit of {} bytes", self.limit));
        } else if total > memory_limit::UNQUESTIONED
            && total > *self.machine_limit.get_or_init(|| memory_limit::most_allowed(0) / 2)
        {
            // Half, as a constant is put together elsewhere first.
            self.lack(total);
        }
        self.failure().is_none()
    }

    /// Notes that the system has not got so many bytes.
    pub(crate) fn lack(&self, bytes: usize) {
        self.failure.get_or_init(|| format!("there is not enough memory for {bytes} bytes of constants"));
    }

    pub(crate) fn failure(&self) -> Option<&str> {
        self.failure.get().map(String::as_str)
    }

    /// The address of a copy of the bytes, aligned to a word or, if they are many, a cache line. Slack follows them.
    pub(crate) fn store(&self, bytes: &[u8]) -> u64 {
        if self.spend(bytes.len()) { self.store_paid(bytes) } else { 0 }
    }

    /// The same, for bytes that have been counted.
    pub(crate) fn store_paid(&self, bytes: &[u8]) -> u64 {
        let size = (bytes.len() + 1 + SLACK as usize).next_multiple_of(8);
        let alignment = if bytes.len() < 4 * CACHE_LINE { 8 } else { CACHE_LINE };
        let mut chunks = self.chunks.lock().unwrap_or_else(PoisonError::into_inner);
        let chunk = match chunks.last_mut() {
            Some(last) if last.used.next_multiple_of(alignment) + size <= last.size => last,
            _ if let Some(chunk) = Chunk::new(size.max(LEAST_CHUNK)) => chunks.push_mut(chunk),
            _ => {
                self.lack(size);
                return 0;
            }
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
    fn new(size: usize) -> Option<Self> {
        let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping, at an address of the system's choice, disturbs nothing.
        let map = |place| unsafe { libc::mmap(std::ptr::null_mut(), size, access, kind | place, -1, 0) };
        let start = [LOW, 0].into_iter().map(map).find(|&start| start != libc::MAP_FAILED)?;
        Some(Self { start: start.expose_provenance(), size, used: 0 })
    }
}

impl Drop for Chunk {
    fn drop(&mut self) {
        // SAFETY: this is the mapping that `new` made, and the code that refers to it goes with it.
        unsafe { libc::munmap(std::ptr::with_exposed_provenance_mut(self.start), self.size) };
    }
}
