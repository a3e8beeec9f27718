//! The host's objects that a program holds. Each is known to it by a handle: a buffer with one number in it.
//!
//! The table has a reference to the handle too, so a count of one means that the program has let go of it.

use std::any::Any;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashMap;

use super::Stop;
use super::heap::{Buffer, Heap};

/// An object of the host, which a program can only hold and hand back.
pub type Object = Arc<dyn Any + Send + Sync>;

/// So many are looked through after every call.
const FEW: usize = 64;

#[derive(Default)]
pub(super) struct Objects {
    held: FxHashMap<u64, (Object, *mut Buffer)>,
    /// How many the last sweep left.
    survivors: usize,
}

impl Objects {
    /// A reference to the object's handle.
    pub(super) fn hold(&mut self, object: Object, heap: &mut Heap) -> Result<*mut Buffer, Stop> {
        // An object always has the same number, which can be neither guessed nor turned into an address.
        static SECRET: LazyLock<RandomState> = LazyLock::new(RandomState::new);
        let number = SECRET.hash_one(Arc::as_ptr(&object).addr());
        if self.held.len() >= FEW.max(2 * self.survivors) {
            self.sweep(heap);
        }
        let handle = match self.held.get(&number) {
            Some(held) => held.1,
            None => self.held.entry(number).or_insert((object, heap.elements(&[number])?)).1,
        };
        // SAFETY: the table's own reference keeps it alive.
        unsafe { (*handle).count += 1 };
        Ok(handle)
    }

    pub(super) fn get(&self, number: u64) -> Option<&Object> {
        self.held.get(&number).map(|held| &held.0)
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// Lets go of what a call has dropped, unless an instance holds too many to look through every time.
    pub(super) fn tidy(&mut self, heap: &mut Heap) {
        if self.survivors <= FEW {
            self.sweep(heap);
        }
    }

    fn sweep(&mut self, heap: &mut Heap) {
        // SAFETY: each handle is a live buffer of this heap. One that nothing else refers to leaves the table first.
        for (_, (_object, handle)) in self.held.extract_if(|_, held| unsafe { (*held.1).count } == 1) {
            // SAFETY: as above.
            unsafe { heap.release(handle, size_of::<u64>()) };
        }
        self.survivors = self.held.len();
    }
}
