//! The heap of one call. Small objects come from free lists, one for each size, which compiled code pops and
//! pushes inline. Everything is freed at once if the call faults.
//!
//! ```text
//! box      │ count │ value │
//! buffer   │ count │ length │ capacity │ elements … │ slack │       arrays, vectors and strings
//! free     │ next  │ …
//! ```

mod reclaim;

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};

use super::{Stop, memory_limit};
use crate::Allocator;

/// The count of constants. It never gets down to one, so they are never changed in place or freed. It is negative, by
/// which code that threads share knows to leave it alone.
pub(crate) const IMMORTAL: u64 = 3 << 62;
pub(crate) const BOX_VALUE: u32 = 8;
pub(crate) const BUFFER_LENGTH: u32 = 8;
pub(crate) const BUFFER_CAPACITY: u32 = 16;
pub(crate) const BUFFER_ELEMENTS: u32 = 24;
/// After every buffer, so that a whole word can be read from any of its bytes.
pub(crate) const SLACK: u32 = 8;
/// Sizes are multiples of eight. Up to this one, each has a free list.
pub(crate) const LARGEST_SMALL: u32 = 512;

const POISON: u8 = 0xdb;
const FIRST_CHUNK: usize = 16 << 10;
const LARGEST_CHUNK: usize = 1 << 20;
const REFILL_BYTES: usize = 4 << 10;
const LARGEST_SPARE: usize = 128 << 10;

#[repr(C)]
pub(crate) struct Heap {
    /// The first free object of each size, by size over eight.
    pub(crate) free: [*mut u8; LARGEST_SMALL as usize / 8 + 1],
    /// The part of the newest chunk that is not in use yet.
    rest: (*mut u8, usize),
    /// Every block from the system: chunks and large objects.
    blocks: *mut Block,
    /// The last large object that was freed, for the next of its size. It is in no list, and is not counted.
    spare: *mut Block,
    chunks: Vec<reclaim::Chunk>,
    may_reclaim: bool,
    /// How many small objects have been cut from chunks, and how many large ones there are.
    objects: usize,
    bytes: usize,
    /// The bytes that earlier calls left, which do not count against this one.
    forgiven: usize,
    /// The bytes that the text buffer may take, which do.
    pub(super) text: usize,
    /// The bytes of elements that have been copied, other than to make room.
    pub(super) copied: usize,
    limit: Option<usize>,
    machine_limit: Option<usize>,
    allocator: Allocator,
}

#[repr(C)]
struct Block {
    previous: *mut Block,
    next: *mut Block,
    size: usize,
}

#[repr(C)]
pub(crate) struct Buffer {
    pub(super) count: u64,
    pub(super) length: usize,
    capacity: usize,
}

/// The size of a buffer, or `usize::MAX` if there can be none so large.
pub(crate) fn buffer_size(element: usize, capacity: usize) -> usize {
    let size = element
        .checked_mul(capacity)
        .filter(|&bytes| bytes < isize::MAX as usize / 2 && capacity < isize::MAX as usize);
    size.map_or(usize::MAX, |bytes| (bytes + (BUFFER_ELEMENTS + SLACK) as usize).next_multiple_of(8))
}

impl Default for Heap {
    fn default() -> Self {
        let (free, rest) = ([ptr::null_mut(); _], (ptr::null_mut(), 0));
        Self {
            free,
            rest,
            blocks: ptr::null_mut(),
            spare: ptr::null_mut(),
            chunks: Vec::new(),
            may_reclaim: false,
            objects: 0,
            bytes: 0,
            forgiven: 0,
            text: 0,
            copied: 0,
            limit: None,
            machine_limit: None,
            allocator: Allocator::Pooled,
        }
    }
}

impl Heap {
    /// Sets the terms of a call. The heap must be empty if they have another allocator.
    pub(super) fn start(&mut self, limit: Option<usize>, allocator: Allocator) {
        if allocator != self.allocator {
            *self = Self::default();
        }
        (self.limit, self.machine_limit, self.allocator, self.copied) = (limit, None, allocator, 0);
    }

    /// Counts from here.
    #[inline]
    pub(super) fn forgive(&mut self) {
        self.forgiven = self.bytes;
    }

    /// Lets a call that meets its limit give back, once, the chunks that earlier calls emptied.
    #[inline]
    pub(super) fn allow_reclaiming(&mut self) {
        self.may_reclaim = true;
    }

    pub(super) fn limit(&self) -> Option<usize> {
        self.limit
    }

    /// What is left of the limit.
    pub(super) fn room(&self) -> Option<usize> {
        self.limit.map(|limit| limit.saturating_sub(self.counted()))
    }

    fn counted(&self) -> usize {
        self.bytes.saturating_sub(self.forgiven) + self.text
    }

    /// The most bytes that are worth keeping for another call under this limit.
    pub(super) fn most_kept(limit: Option<usize>) -> usize {
        limit.map_or(LARGEST_CHUNK, |limit| LARGEST_CHUNK.min(limit / 2))
    }

    #[inline]
    pub(super) fn size(&self) -> usize {
        self.bytes
    }

    /// The objects that have been allocated and not freed. Nothing is counted while the program runs.
    pub(super) fn live_count(&self) -> usize {
        let list = |first: *mut u8| {
            // SAFETY: each free object starts with the address of the next.
            std::iter::successors(NonNull::new(first), |object| NonNull::new(unsafe { object.cast().read() }))
        };
        let free: usize = self.free.iter().map(|&first| list(first).take(self.objects + 1).count()).sum();
        self.objects.abs_diff(free)
    }

    /// Whether the heap, together with `more` bytes, is within its limit.
    pub(super) fn admit(&mut self, more: usize) -> Result<(), Stop> {
        let total = self.counted().saturating_add(more);
        match self.limit {
            Some(limit) if total > limit && std::mem::take(&mut self.may_reclaim) => {
                self.reclaim();
                self.admit(more)
            }
            Some(limit) if total > limit => Err(Stop::OutOfMemory(more, Some(limit))),
            _ if total > memory_limit::UNQUESTIONED
                && total > *self.machine_limit.get_or_insert_with(|| memory_limit::most_allowed(self.bytes)) =>
            {
                Err(Stop::OutOfMemory(more, None))
            }
            _ => Ok(()),
        }
    }

    /// Gets a block from the system, or resizes one. `old` must be null or a block of this heap.
    unsafe fn resize_block(&mut self, old: *mut Block, payload: usize) -> Result<*mut u8, Stop> {
        let size = payload.saturating_add(size_of::<Block>());
        // SAFETY: `old` and its neighbours are live blocks, allocated with the sizes that they record.
        unsafe {
            let old_size = if old.is_null() { 0 } else { (*old).size };
            self.admit(if size == usize::MAX { size } else { size.saturating_sub(old_size) })?;
            let before = if old.is_null() {
                Block { previous: ptr::null_mut(), next: self.blocks, size: 0 }
            } else {
                old.read()
            };
            let layout = Layout::from_size_align(size, 8).map_err(|_| Stop::OutOfMemory(payload, None))?;
            let block = if old.is_null() && !self.spare.is_null() && (*self.spare).size == size {
                std::mem::replace(&mut self.spare, ptr::null_mut()).cast()
            } else if old.is_null() {
                alloc::alloc(layout)
            } else {
                alloc::realloc(old.cast(), block_layout(before.size), size)
            };
            let block = NonNull::new(block.cast::<Block>()).ok_or(Stop::OutOfMemory(payload, None))?.as_ptr();
            self.bytes = self.bytes - before.size + size;
            self.link(before.previous, block);
            block.write(Block { size, ..before });
            self.link(block, before.next);
            Ok(block.add(1).cast())
        }
    }

    /// Makes two blocks neighbours. Either may be null.
    unsafe fn link(&mut self, first: *mut Block, second: *mut Block) {
        // SAFETY: the caller passes live blocks.
        unsafe {
            if first.is_null() {
                self.blocks = second
            } else {
                (*first).next = second
            }
            if !second.is_null() {
                (*second).previous = first;
            }
        }
    }

    fn is_pooled(&self, size: usize) -> bool {
        size <= LARGEST_SMALL as usize && self.allocator == Allocator::Pooled
    }

    /// Puts at least one object on the empty free list of this size.
    pub(super) fn refill(&mut self, size: usize) -> Result<(), Stop> {
        if !self.is_pooled(size) {
            let object = self.allocate(size)?;
            // SAFETY: it is a new object of that size.
            unsafe { self.push_free(object, size) };
            return Ok(());
        }
        if self.rest.1 < size {
            let most = self.limit.map_or(LARGEST_CHUNK, |limit| (limit / 8).clamp(1024, LARGEST_CHUNK));
            let bytes = self.counted().max(FIRST_CHUNK).min(most);
            // SAFETY: the old block is null.
            self.rest = (unsafe { self.resize_block(ptr::null_mut(), bytes)? }, bytes);
            self.chunks.push(reclaim::Chunk::new(self.rest.0));
        }
        let ((start, room), count) = (self.rest, self.rest.1.min(REFILL_BYTES) / size);
        // SAFETY: the objects lie in the unused part of the chunk. Pushed backwards, they are handed out in order.
        unsafe {
            (0..count).rev().for_each(|index| self.push_free(start.add(index * size), size));
            self.rest = (start.add(count * size), room - count * size);
        }
        self.objects += count;
        self.chunks.last_mut().into_iter().for_each(|chunk| chunk.cut += count * size);
        Ok(())
    }

    unsafe fn push_free(&mut self, object: *mut u8, size: usize) {
        // SAFETY: the caller passes an object that is not in use.
        unsafe { object.cast::<*mut u8>().write(std::mem::replace(&mut self.free[size / 8], object)) }
    }

    pub(super) fn allocate(&mut self, size: usize) -> Result<*mut u8, Stop> {
        if !self.is_pooled(size) {
            // SAFETY: the old block is null.
            let object = unsafe { self.resize_block(ptr::null_mut(), size)? };
            self.objects += 1;
            return Ok(object);
        }
        if self.free[size / 8].is_null() {
            self.refill(size)?;
        }
        let object = self.free[size / 8];
        // SAFETY: a free object starts with the address of the next.
        self.free[size / 8] = unsafe { object.cast::<*mut u8>().read() };
        Ok(object)
    }

    /// `object` must have come from this heap with this size, and not be used again.
    pub(super) unsafe fn free(&mut self, object: *mut u8, size: usize) {
        // SAFETY: an object that is not pooled is preceded by its block's header.
        unsafe {
            if self.is_pooled(size) {
                return self.push_free(object, size);
            }
            let mut block = object.cast::<Block>().sub(1);
            let size = self.unlink(block);
            self.objects -= 1;
            if self.allocator == Allocator::System {
                // As a count, a length or an address, this is absurd. Unless it escapes, the write would be optimised away.
                std::hint::black_box(object).write_bytes(POISON, size - size_of::<Block>());
                std::hint::black_box(object);
            } else if size <= LARGEST_SPARE {
                std::mem::swap(&mut block, &mut self.spare);
            }
            free_block(block);
        }
    }

    /// Takes a live block out of the heap, and returns its size.
    unsafe fn unlink(&mut self, block: *mut Block) -> usize {
        // SAFETY: its neighbours are live too.
        unsafe {
            let Block { previous, next, size } = block.read();
            self.link(previous, next);
            self.bytes -= size;
            size
        }
    }

    /// Frees a buffer of this heap whose last reference is gone, and whose elements own nothing.
    pub(super) unsafe fn release(&mut self, buffer: *mut Buffer, element: usize) {
        // SAFETY: it was allocated with the size that its capacity gives.
        unsafe { self.free(buffer.cast(), buffer_size(element, (*buffer).capacity)) }
    }

    /// A new buffer that holds a copy of `length` elements at `source`.
    unsafe fn copy(
        &mut self,
        source: *const u8,
        element: usize,
        length: usize,
        capacity: usize,
    ) -> Result<*mut Buffer, Stop> {
        let buffer = self.allocate(buffer_size(element, capacity))?.cast::<Buffer>();
        // SAFETY: the new buffer has room for the header and at least `length` elements.
        unsafe {
            buffer.write(Buffer { count: 1, length, capacity });
            ptr::copy_nonoverlapping(source, buffer.add(1).cast(), length * element);
        }
        Ok(buffer)
    }

    pub(super) fn elements<T: bytemuck::NoUninit>(&mut self, elements: &[T]) -> Result<*mut Buffer, Stop> {
        // SAFETY: the source is that slice.
        unsafe { self.copy(elements.as_ptr().cast(), size_of::<T>(), elements.len(), elements.len()) }
    }

    /// Trades a reference to `old` for an unshared buffer with the same elements and room for `more`. If `old`
    /// was shared, the caller must count the elements' new references.
    pub(super) unsafe fn reserve(
        &mut self,
        old: *mut Buffer,
        element: usize,
        more: usize,
    ) -> Result<*mut Buffer, Stop> {
        // SAFETY: the caller owns a reference to a buffer with elements of this size.
        unsafe {
            let Buffer { count, length, capacity } = old.read();
            let least = if element == 1 { 8 } else { 4 };
            let doubled = if more == 0 { 0 } else { (2 * if count == 1 { capacity } else { length }).max(least) };
            let (old_size, wanted) = (buffer_size(element, capacity), length.saturating_add(more).max(doubled));
            self.copied += if count == 1 { 0 } else { length * element };
            if count == 1 && !self.is_pooled(old_size) && self.allocator == Allocator::Pooled {
                let grown =
                    self.resize_block(old.cast::<Block>().sub(1), buffer_size(element, wanted))?.cast::<Buffer>();
                (*grown).capacity = wanted;
                return Ok(grown);
            }
            let new = self.copy(old.add(1).cast(), element, length, wanted)?;
            match count {
                1 => self.free(old.cast(), old_size),
                // Other threads may be reading a constant's count.
                _ if count.cast_signed() < 0 => {}
                _ => (*old).count = count - 1,
            }
            Ok(new)
        }
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        // SAFETY: the spare and each block of the list are live, and nothing uses them again.
        unsafe {
            free_block(self.spare);
            while let Some(next) = self.blocks.as_ref().map(|block| block.next) {
                free_block(std::mem::replace(&mut self.blocks, next));
            }
        }
    }
}

/// Gives a block back to the system, unless it is null.
unsafe fn free_block(block: *mut Block) {
    if !block.is_null() {
        // SAFETY: the caller passes a live block, which was allocated with the size that it records.
        unsafe { alloc::dealloc(block.cast(), block_layout((*block).size)) }
    }
}

fn block_layout(size: usize) -> Layout {
    Layout::from_size_align(size, 8).expect("it was allocated with this layout")
}
