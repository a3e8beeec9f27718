//! A function from a key or a string to a small number, without a branch.
//!
//! ```text
//! key ─▶ index ─▶ slot ─▶ cells[slot]
//!
//! '0'..='9' => 1, 'a'..='f' => 2, _ => 0      slot = clamp(key, '/', 'g') - '/'
//!                                             cells = 0 1111111111 000…000 222222 0
//! ```

use fastrand::Rng;
use rustc_hash::FxHashMap;

use super::hash::odd;
use super::{PerfectHash, TextHash, cost};
use crate::{Interval, Key, Steps};

/// An index and the cells that it selects from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lookup {
    /// How to find the slot.
    pub index: Index,
    /// The result for each slot.
    pub cells: Vec<u32>,
}

/// A way to find a slot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Index {
    /// The key, clamped to the span, less the span's start.
    Dense(Interval),
    /// As `Dense`, in two levels: equal pages of cells are stored once.
    Paged {
        /// What the key is clamped to.
        span: Interval,
        /// A page has `1 << shift` cells.
        shift: u32,
        /// The first slot of each page.
        pages: Vec<u32>,
    },
    /// How many of these ascending keys are at most the key.
    Search(Vec<Key>),
    /// The slot of the low 64 bits of the key times `weight`, if it holds that key; else the last cell.
    Hash {
        /// What the key is multiplied by.
        weight: u64,
        /// The slot of the product.
        hash: PerfectHash,
        /// The key in each slot.
        keys: Vec<Key>,
    },
    /// The slot of the string's hash, if it holds that string; else the last cell.
    Text {
        /// The hash of a string.
        words: TextHash,
        /// The slot of a hash.
        hash: PerfectHash,
        /// The string in each slot.
        texts: Vec<Option<Box<[u8]>>>,
    },
}

/// How many seeds to try for a perfect hash. One nearly always does.
const SEEDS: u64 = 8;

impl Lookup {
    /// The cheapest lookup that computes `steps`.
    pub(crate) fn of_keys(steps: &Steps<u32>) -> Self {
        let starts = steps.iter().skip(1).map(|(keys, _)| keys.lo).collect();
        let search = Self { index: Index::Search(starts), cells: steps.iter().map(|step| step.1).collect() };
        let (first, last) = (steps.step(0).0, steps.step(steps.count() - 1).0);
        let bounds = steps.bounds();
        // A byte's worth of keys needs no clamping.
        let span = if bounds.count() <= 256 { bounds } else { Interval::new(first.hi.min(last.lo), last.lo) };
        let most_cells = 2048 + 64 * steps.count() as u128;
        let other = if span.count() <= most_cells.min(16_384).max(8 * steps.count() as u128) {
            Some(Self { index: Index::Dense(span), cells: cells_over(steps, span) })
        } else {
            [Self::paged(steps, span), Self::hashed(steps)]
                .into_iter()
                .flatten()
                .min_by(|a, b| a.cost().total_cmp(&b.cost()))
        };
        other.filter(|other| other.cost() <= search.cost()).unwrap_or(search)
    }

    fn paged(steps: &Steps<u32>, span: Interval) -> Option<Self> {
        const MOST_PAGES: u128 = 16_384;
        let shift = (span.count().ilog2() / 2).saturating_sub(2).max(4);
        let shift = shift.max(span.count().div_ceil(MOST_PAGES).next_power_of_two().ilog2());
        let most_cells = 4096 + 32 * steps.count();
        if 1u128 << shift > most_cells as u128 {
            return None;
        }
        let mut cells: Vec<u32> = Vec::new();
        let mut known: FxHashMap<Vec<(Key, u32)>, u32> = FxHashMap::default();
        let mut pages = Vec::new();
        let mut runs: Vec<(Key, u32)> = Vec::new();
        for start in (span.lo..=span.hi).step_by(1 << shift) {
            let page = Interval::new(start, span.hi.min(start + (1 << shift) - 1));
            runs.clear();
            runs.extend(steps.over(page).map(|(keys, value)| (keys.hi - start, value)));
            if !known.contains_key(&runs) {
                known.insert(runs.clone(), cells.len() as u32);
                cells.extend(cells_over(steps, page));
            }
            pages.push(known[&runs]);
            if cells.len() > most_cells {
                return None;
            }
        }
        Some(Self { index: Index::Paged { span, shift, pages }, cells })
    }

    fn hashed(steps: &Steps<u32>) -> Option<Self> {
        let miss = steps.iter().max_by_key(|(keys, _)| keys.count())?.1;
        let hits = || steps.iter().filter(|step| step.1 != miss);
        if hits().map(|(keys, _)| keys.count()).sum::<u128>() > 2 * steps.count() as u128 {
            return None;
        }
        let entries: Vec<(Key, u32)> =
            hits().flat_map(|(keys, value)| (keys.lo..=keys.hi).map(move |key| (key, value))).collect();
        (0..SEEDS).find_map(|seed| {
            let mut random = Rng::with_seed(seed);
            let weight = odd(&mut random);
            let hashes: Vec<u64> = entries.iter().map(|entry| (entry.0 as u64).wrapping_mul(weight)).collect();
            let hash = PerfectHash::find(&hashes, &mut random)?;
            // An empty slot holds a key that belongs elsewhere, so nothing is ever found in it.
            let mut keys = vec![entries.first()?.0; 1 << hash.slot_bits];
            let mut cells = vec![miss; keys.len() + 1];
            for (&(key, value), &mixed) in entries.iter().zip(&hashes) {
                (keys[hash.slot(mixed)], cells[hash.slot(mixed)]) = (key, value);
            }
            Some(Self { index: Index::Hash { weight, hash, keys }, cells })
        })
    }

    /// A perfect hash of the strings, if one is found.
    pub(crate) fn of_texts(entries: &[(&[u8], u32)], miss: u32) -> Option<Self> {
        let all: Vec<&[u8]> = entries.iter().map(|entry| entry.0).collect();
        (0..SEEDS).find_map(|seed| {
            let mut random = Rng::with_seed(seed);
            let words = TextHash::find(&all, &mut random)?;
            let (words, hash) = words.spread(&all, &mut random).or_else(|| {
                let hashes: Vec<u64> = all.iter().map(|text| words.of(text)).collect();
                Some((words.clone(), PerfectHash::find(&hashes, &mut random)?))
            })?;
            let mut texts = vec![None; 1 << hash.slot_bits];
            let mut cells = vec![miss; texts.len() + 1];
            for &(text, value) in entries {
                let slot = hash.slot(words.of(text));
                (texts[slot], cells[slot]) = (Some(text.into()), value);
            }
            Some(Self { index: Index::Text { words, hash, texts }, cells })
        })
    }

    /// The same function as one small table that needs no clamping, for a caller that knows its keys to lie
    /// within `bounds`. `None` if they are too wide.
    pub fn direct(&self, bounds: Interval) -> Option<Self> {
        let keys = (bounds.count() <= 1024).then_some(bounds.lo..=bounds.hi)?;
        Some(Self { index: Index::Dense(bounds), cells: keys.map(|key| self.of_key(key)).collect::<Option<_>>()? })
    }

    /// The result for a key. `None` if the tables are malformed, or this is a lookup of strings.
    pub fn of_key(&self, key: Key) -> Option<u32> {
        let offset = |span: &Interval| (key.clamp(span.lo, span.hi) - span.lo) as usize;
        let slot = match &self.index {
            Index::Dense(span) => offset(span),
            Index::Paged { span, shift, pages } => {
                *pages.get(offset(span) >> shift)? as usize + offset(span) % (1 << shift)
            }
            Index::Search(starts) => starts.partition_point(|&start| start <= key),
            Index::Hash { weight, hash, keys } => {
                let slot = hash.slot((key as u64).wrapping_mul(*weight));
                if *keys.get(slot)? == key { slot } else { keys.len() }
            }
            Index::Text { .. } => return None,
        };
        self.cells.get(slot).copied()
    }

    /// The result for a string. `None` if the tables are malformed, or this is a lookup of keys.
    pub fn of_text(&self, text: &[u8]) -> Option<u32> {
        let Index::Text { words, hash, texts } = &self.index else { return None };
        let slot = hash.slot(words.of(text));
        self.cells.get(if texts.get(slot)?.as_deref() == Some(text) { slot } else { texts.len() }).copied()
    }

    /// The result for every key in `bounds`, read back from the tables.
    pub fn steps(&self, bounds: Interval) -> Option<Steps<u32>> {
        // The result can change only at these keys.
        let changes: Vec<Key> = match &self.index {
            Index::Dense(span) | Index::Paged { span, .. } => (span.lo..=span.hi).collect(),
            Index::Search(starts) => starts.is_sorted().then(|| starts.clone())?,
            Index::Hash { keys, .. } => {
                let mut changes: Vec<Key> = keys.iter().flat_map(|&key| [key, key + 1]).collect();
                changes.sort_unstable();
                changes
            }
            Index::Text { .. } => return None,
        };
        let keys = [bounds.lo].into_iter().chain(changes.into_iter().filter(|&key| bounds.contains(key)));
        let mut is_whole = true;
        let pieces = keys.map(|key| {
            let value = self.of_key(key);
            is_whole &= value.is_some();
            (key, value.unwrap_or(0))
        });
        Some(Steps::new(bounds, pieces)).filter(|_| is_whole)
    }

    /// What it is, in a word or two.
    pub fn describe(&self) -> &'static str {
        match self.index {
            Index::Dense(_) => "direct table",
            Index::Paged { .. } => "two-level table",
            Index::Search(_) => "branch-free search",
            Index::Hash { .. } | Index::Text { .. } => "perfect hash",
        }
    }

    /// About how many bytes its tables take.
    pub fn bytes(&self) -> usize {
        packed_bytes(&self.cells)
            + match &self.index {
                Index::Dense(_) => 0,
                Index::Paged { pages, .. } => packed_bytes(pages),
                Index::Search(starts) => 8 * starts.len(),
                Index::Hash { hash, keys, .. } => 8 * (hash.multipliers.len() + keys.len()),
                Index::Text { hash, texts, .. } => 8 * hash.multipliers.len() + 24 * texts.len(),
            }
    }

    pub(super) fn cost(&self) -> f64 {
        let load = cost::load(self.bytes());
        match &self.index {
            Index::Dense(span) => load + if span.count() <= 256 { 0.0 } else { 0.5 },
            Index::Paged { .. } => 2.0 * load + 1.0,
            Index::Search(starts) if starts.len() <= 4 => 1.0 + starts.len() as f64,
            Index::Search(starts) => load * f64::from(starts.len().ilog2() + 2),
            Index::Hash { .. } => 2.0 * load + 4.0,
            Index::Text { words, hash, .. } if hash.multipliers.len() == 1 => load + 6.0 + words.words.len() as f64,
            Index::Text { words, .. } => 2.0 * load + 6.0 + words.words.len() as f64,
        }
    }
}

fn cells_over(steps: &Steps<u32>, span: Interval) -> Vec<u32> {
    let mut cells = Vec::with_capacity(span.count() as usize);
    steps.over(span).for_each(|(keys, value)| cells.resize(cells.len() + keys.count() as usize, value));
    cells
}

/// The size of the numbers in the narrowest integer that holds them all.
pub(super) fn packed_bytes(numbers: &[u32]) -> usize {
    numbers.len()
        * match numbers.iter().max() {
            None | Some(..=0xff) => 1,
            Some(..=0xffff) => 2,
            Some(_) => 4,
        }
}
