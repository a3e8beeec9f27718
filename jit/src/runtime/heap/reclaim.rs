//! Gives back the chunks in which every object is free. An instance needs this, as its heap outlives its calls.
//!
//! ```text
//! chunk A   │ free │ free │ free │      24 bytes cut, 24 on the lists: given back
//! chunk B   │ free │ live │ …           16 bytes cut,  8 on the lists: kept
//! ```

use std::ptr;

use super::{Block, Heap, free_block};

/// A block that small objects are cut from.
pub(super) struct Chunk {
    start: *mut u8,
    /// The bytes that have been cut, and how many of them were found on the free lists.
    pub(super) cut: usize,
    free: usize,
}

impl Chunk {
    pub(super) fn new(start: *mut u8) -> Self {
        Self { start, cut: 0, free: 0 }
    }

    fn is_unused(&self) -> bool {
        self.free == self.cut
    }
}

impl Heap {
    #[cold]
    pub(super) fn reclaim(&mut self) {
        let mut chunks = std::mem::take(&mut self.chunks);
        chunks.sort_unstable_by_key(|chunk| chunk.start);
        let home = |chunks: &[Chunk], object: *mut u8| chunks.partition_point(|chunk| chunk.start <= object) - 1;
        let lists = std::mem::replace(&mut self.free, [ptr::null_mut(); _]);
        let free_objects = || {
            lists.iter().zip((0..).step_by(8)).flat_map(|(&first, size)| {
                let mut next = first;
                std::iter::from_fn(move || {
                    let object = ptr::NonNull::new(next)?;
                    // SAFETY: a free object starts with the address of the next, which is read before it is handed on.
                    next = unsafe { object.cast::<*mut u8>().read() };
                    Some((object.as_ptr(), size))
                })
            })
        };
        for (object, size) in free_objects() {
            let index = home(&chunks, object);
            chunks[index].free += size;
        }
        for (object, size) in free_objects() {
            if chunks[home(&chunks, object)].is_unused() {
                self.objects -= 1;
            } else {
                // SAFETY: it is free, and of that size.
                unsafe { self.push_free(object, size) };
            }
        }
        // The next refill starts a new chunk, which is then the last.
        self.rest = (ptr::null_mut(), 0);
        for chunk in chunks {
            if !chunk.is_unused() {
                self.chunks.push(Chunk { free: 0, ..chunk });
                continue;
            }
            // SAFETY: a chunk follows its block's header, and no list leads into this one any more.
            unsafe {
                let block = chunk.start.cast::<Block>().sub(1);
                self.unlink(block);
                free_block(block);
            }
        }
    }
}
