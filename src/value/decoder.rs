//! Reads a script's values within the host's means.

use matchwood_jit::{Reader, Refusal};

/// How deeply a value from a script may nest. Dropping a deeper one could overflow the host's stack.
pub(crate) const DEEPEST: usize = 1_000;

/// Reads values from the wire.
pub struct Decoder<'w> {
    pub(crate) reader: Reader<'w>,
    depth: usize,
    /// Why the last step gave `None`.
    unfit: Option<Box<Unfit>>,
}

/// Why the host cannot take a value.
pub(crate) enum Unfit {
    TooDeep,
    TooLarge(Refusal),
    Length {
        expected: usize,
        found: usize,
    },
    /// A handle that the host never gave, or that is of another type.
    Invalid,
}

impl<'w> Decoder<'w> {
    #[inline]
    pub(crate) fn new(reader: Reader<'w>) -> Self {
        Self { reader, depth: 0, unfit: None }
    }

    /// The next word.
    #[inline]
    pub fn word(&mut self) -> Option<u64> {
        self.reader.word()
    }

    /// Runs a step, and gives the reason if it fails.
    #[inline]
    pub(crate) fn read<T>(&mut self, step: impl FnOnce(&mut Self) -> Option<T>) -> Result<T, Box<Unfit>> {
        step(self).ok_or_else(|| self.unfit.take().unwrap_or_else(|| Unfit::Invalid.into()))
    }

    #[cold]
    pub(super) fn fail<T>(&mut self, unfit: Unfit) -> Option<T> {
        self.unfit = Some(unfit.into());
        None
    }

    /// Counts memory that is about to be taken.
    #[inline]
    pub(super) fn spend(&mut self, bytes: usize) -> Option<()> {
        self.reader.spend(bytes).map_or_else(|refusal| self.fail(Unfit::TooLarge(refusal)), Some)
    }

    #[inline]
    pub(super) fn vec_for<T>(&mut self, length: usize) -> Option<Vec<T>> {
        let (mut items, bytes) = (Vec::new(), length.saturating_mul(size_of::<T>()));
        self.spend(bytes)?;
        match items.try_reserve_exact(length) {
            Ok(()) => Some(items),
            Err(_) => self.fail(Unfit::TooLarge(Refusal::too_large(bytes - 1))),
        }
    }

    /// Reads the `T`s in a box or a collection. Only there can a type contain itself, so the stack is topped up.
    pub(super) fn nested<T, R>(&mut self, inside: impl FnOnce(&mut Self) -> Option<R>) -> Option<R> {
        /// How many copies of a `T` the frames that read one may hold, if they are not optimised.
        const COPIES: usize = 32;
        const SMALL_TYPE: usize = 1 << 10;
        if self.depth == DEEPEST {
            return self.fail(Unfit::TooDeep);
        }
        self.depth += 1;
        let needed = (32 << 10) + COPIES * size_of::<T>();
        let value = if stacker::remaining_stack().is_some_and(|left| left >= needed) {
            inside(self)
        } else {
            // A small type takes little stack at any depth. That of a large one is memory like any other.
            let (segment, counted) =
                (needed + needed.max(1 << 20), if size_of::<T>() > SMALL_TYPE { needed } else { 0 });
            let value = self.spend(counted).and_then(|()| stacker::grow(segment, || inside(self)));
            self.reader.refund(counted);
            value
        };
        self.depth -= 1;
        value
    }
}
