//! Values cross between the host and compiled code as a stream of words, so that neither side ever sees the
//! other's memory.
//!
//! ```text
//! (7u8, Some("hi"))       7 │ 1 │ 2 │ "hi"          a scalar; a variant's index; a length, then the bytes
//! ```

use std::mem::ManuallyDrop;

/// A stream of words being written. Compiled code reads and writes it in place.
#[repr(C)]
pub struct Wire {
    pub(crate) words: *mut u64,
    pub(crate) length: usize,
    pub(crate) capacity: usize,
    /// How far compiled code has read.
    pub(crate) cursor: usize,
}

/// A stream of words being read.
#[derive(Clone, Debug)]
pub struct Reader<'w>(&'w [u64]);

impl Default for Wire {
    fn default() -> Self {
        let mut words = ManuallyDrop::new(Vec::with_capacity(32));
        Self { words: words.as_mut_ptr(), length: 0, capacity: words.capacity(), cursor: 0 }
    }
}

impl Wire {
    /// Adds a word.
    #[inline]
    pub fn push(&mut self, word: u64) {
        let length = self.length;
        if length == self.capacity {
            self.reserve(1);
        }
        // SAFETY: there is room for one more.
        unsafe { self.words.add(length).write(word) };
        self.length = length + 1;
    }

    /// Adds a length and so many bytes.
    pub fn push_bytes(&mut self, bytes: &[u8]) {
        self.reserve(1 + bytes.len().div_ceil(8));
        self.push(bytes.len() as u64);
        for chunk in bytes.chunks(8) {
            let mut word = [0; 8];
            word[..chunk.len()].copy_from_slice(chunk);
            self.push(u64::from_ne_bytes(word));
        }
    }

    /// Reads the words from the start.
    #[inline]
    pub fn reader(&self) -> Reader<'_> {
        // SAFETY: the first `length` words have been written.
        Reader(unsafe { std::slice::from_raw_parts(self.words, self.length) })
    }

    /// Empties it.
    #[inline]
    pub fn clear(&mut self) {
        (self.length, self.cursor) = (0, 0);
    }

    #[cold]
    pub(super) fn reserve(&mut self, more: usize) {
        // SAFETY: the three fields are the parts of a vector. It is not dropped, even if this panics.
        let mut words = ManuallyDrop::new(unsafe { Vec::from_raw_parts(self.words, self.length, self.capacity) });
        words.reserve(more);
        (self.words, self.capacity) = (words.as_mut_ptr(), words.capacity());
    }

    /// The bytes that compiled code is to read next.
    pub(super) fn take_bytes(&mut self) -> Option<&[u8]> {
        // SAFETY: as in `reader`; the borrow of `self` keeps the words in place.
        let mut reader = Reader(unsafe { std::slice::from_raw_parts(self.words, self.length) }.get(self.cursor..)?);
        let bytes = reader.bytes()?;
        self.cursor = self.length - reader.0.len();
        Some(bytes)
    }

    #[inline]
    pub(super) fn is_small(&self) -> bool {
        self.capacity <= 1 << 17
    }
}

impl Drop for Wire {
    fn drop(&mut self) {
        // SAFETY: the fields are the parts of a vector that nothing else owns.
        drop(unsafe { Vec::from_raw_parts(self.words, self.length, self.capacity) });
    }
}

impl<'w> Reader<'w> {
    /// The next word, if there is one.
    #[inline]
    pub fn word(&mut self) -> Option<u64> {
        self.0.split_off_first().copied()
    }

    /// What [`Wire::push_bytes`] added.
    pub fn bytes(&mut self) -> Option<&'w [u8]> {
        let length = usize::try_from(self.word()?).ok()?;
        let words = self.0.split_off(..length.div_ceil(8))?;
        // SAFETY: those words hold at least so many bytes.
        Some(unsafe { std::slice::from_raw_parts(words.as_ptr().cast(), length) })
    }
}
