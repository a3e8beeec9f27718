//! Intervals of an ordered scalar, and functions that are constant on them.

/// A scalar as the tests see it: a number, a character, a variant's index, a length, or a float's rank.
pub type Key = i128;

/// The keys from `lo` to `hi`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Interval {
    /// The least key.
    pub lo: Key,
    /// The greatest key.
    pub hi: Key,
}

impl Interval {
    /// The keys from `lo` to `hi`.
    pub const fn new(lo: Key, hi: Key) -> Self {
        Self { lo, hi }
    }

    /// One key.
    pub const fn point(key: Key) -> Self {
        Self::new(key, key)
    }

    /// Whether it holds exactly one key.
    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    /// How many keys it holds.
    pub fn count(self) -> u128 {
        self.hi.abs_diff(self.lo).saturating_add(1)
    }

    /// Whether it holds `key`.
    pub fn contains(self, key: Key) -> bool {
        self.lo <= key && key <= self.hi
    }

    /// Whether it holds every key of `other`.
    pub fn covers(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    /// The keys in both, if there are any.
    pub fn intersect(self, other: Self) -> Option<Self> {
        let both = Self::new(self.lo.max(other.lo), self.hi.min(other.hi));
        (both.lo <= both.hi).then_some(both)
    }

    /// The least interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.lo.min(other.lo), self.hi.max(other.hi))
    }
}

/// A total function on an interval, as a staircase. Neighbouring steps always differ, so equal functions
/// are equal values.
///
/// ```text
/// match n: u8 { 10..=19 => a, _ => b }      0 ─ b ─ 10 ─ a ─ 20 ─ b ─ 255
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Steps<T> {
    starts: Vec<(Key, T)>,
    end: Key,
}

impl<T: Copy + PartialEq> Steps<T> {
    /// The function on `bounds` that takes each value from its key up to the next. Keys must ascend, and
    /// there must be one. The first value also fills whatever lies below its key.
    pub fn new(bounds: Interval, pieces: impl IntoIterator<Item = (Key, T)>) -> Self {
        let mut starts: Vec<(Key, T)> = Vec::new();
        for (key, value) in pieces {
            let key = if starts.is_empty() { bounds.lo } else { key.max(bounds.lo) };
            if key > bounds.hi {
                break;
            }
            starts.pop_if(|last| last.0 == key);
            if starts.last().is_none_or(|last| last.1 != value) {
                starts.push((key, value));
            }
        }
        assert!(!starts.is_empty(), "a staircase needs a step");
        Self { starts, end: bounds.hi }
    }

    /// The function that is `inside` on `range` and `outside` on the rest of `bounds`.
    pub fn within(bounds: Interval, range: Interval, inside: T, outside: T) -> Self {
        Self::new(bounds, [(bounds.lo, outside), (range.lo, inside), (range.hi.saturating_add(1), outside)])
    }

    /// The keys on which it is defined.
    pub fn bounds(&self) -> Interval {
        Interval::new(self.starts[0].0, self.end)
    }

    /// The number of steps.
    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// Its value at `key`, or at the nearest key in bounds.
    pub fn at(&self, key: Key) -> T {
        self.starts[self.position(key)].1
    }

    /// The step with this index.
    pub fn step(&self, index: usize) -> (Interval, T) {
        let (lo, value) = self.starts[index];
        (Interval::new(lo, self.starts.get(index + 1).map_or(self.end, |next| next.0 - 1)), value)
    }

    /// Every step, from the least key up.
    pub fn iter(&self) -> impl Iterator<Item = (Interval, T)> + '_ {
        (0..self.count()).map(|index| self.step(index))
    }

    /// The steps that meet `range`, cut to it.
    pub fn over(&self, range: Interval) -> impl Iterator<Item = (Interval, T)> + '_ {
        let steps = (self.position(range.lo)..self.count()).map(|index| self.step(index));
        steps.map_while(move |(interval, value)| Some((interval.intersect(range)?, value)))
    }

    /// The function followed by `f`.
    pub fn map<U: Copy + PartialEq>(&self, mut f: impl FnMut(T) -> U) -> Steps<U> {
        Steps::new(self.bounds(), self.starts.iter().map(|&(key, value)| (key, f(value))))
    }

    fn position(&self, key: Key) -> usize {
        self.starts.partition_point(|step| step.0 <= key).saturating_sub(1)
    }
}
