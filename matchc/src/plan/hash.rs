//! Perfect hashing by hash and displace: a first multiplication picks a bucket, and each bucket has its own
//! multiplier, found by trial, that sends its keys to free slots.
//!
//! ```text
//! "if"   ─▶ hash ─▶ bucket 0 ─▶ × multipliers[0] ─▶ slot 2
//! "else" ─▶ hash ─▶ bucket 1 ─▶ × multipliers[1] ─▶ slot 0       then one comparison with the slot's key
//! ```

use fastrand::Rng;
use rustc_hash::FxHashSet;

/// Sends each of a set of 64-bit hashes to a slot of its own.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PerfectHash {
    /// A multiplier for each bucket. There are a power of two, and the top bits of a hash pick one.
    pub multipliers: Vec<u64>,
    /// There are `1 << slot_bits` slots, picked by the top bits of the product.
    pub slot_bits: u32,
}

/// Reduces a string to 64 bits: a weighted sum of its length and a few of its words.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TextHash {
    /// The weight of the length.
    pub length_weight: u64,
    /// The offset of each word, as [`TextHash::word`] takes it, and its weight.
    pub words: Vec<(usize, u64)>,
}

impl PerfectHash {
    /// The slot of a hash.
    pub fn slot(&self, hash: u64) -> usize {
        let multiplier = self.multipliers[top_bits(hash, self.multipliers.len().ilog2())];
        top_bits(hash.wrapping_mul(multiplier), self.slot_bits)
    }

    /// Fails if two hashes are equal, or their top bits are badly spread.
    pub(super) fn find(hashes: &[u64], random: &mut Rng) -> Option<Self> {
        const MOST_IN_ONE_BUCKET: usize = 10;
        const MOST_TRIES: usize = 20_000;
        let slot_bits = (hashes.len() + hashes.len() / 4).next_power_of_two().ilog2().max(1);
        let bucket_bits = if hashes.len() <= MOST_IN_ONE_BUCKET { 0 } else { slot_bits - 2 };
        let mut sorted = hashes.to_vec();
        sorted.sort_unstable();
        if sorted.windows(2).any(|pair| pair[0] == pair[1]) {
            return None;
        }
        let mut buckets: Vec<&[u64]> = sorted.chunk_by(|&a, &b| top_bits(a ^ b, bucket_bits) == 0).collect();
        buckets.sort_by_key(|bucket| std::cmp::Reverse(bucket.len()));
        let mut multipliers = vec![1; 1 << bucket_bits];
        let mut is_taken = vec![false; 1 << slot_bits];
        for bucket in buckets {
            let mut claim = |multiplier: &u64| {
                let slots = bucket.iter().map(|hash| top_bits(hash.wrapping_mul(*multiplier), slot_bits));
                let claimed = slots.clone().take_while(|&slot| !std::mem::replace(&mut is_taken[slot], true)).count();
                if claimed < bucket.len() {
                    slots.take(claimed).for_each(|slot| is_taken[slot] = false);
                }
                claimed == bucket.len()
            };
            multipliers[top_bits(bucket[0], bucket_bits)] = (0..MOST_TRIES).map(|_| odd(random)).find(&mut claim)?;
        }
        Some(Self { multipliers, slot_bits })
    }
}

impl TextHash {
    /// The offset that always means the last word.
    pub const LAST: usize = usize::MAX;

    /// Eight bytes of `text`, little-endian, from `offset` or as near to it as fits. A shorter text is
    /// padded with zeros.
    pub fn word(text: &[u8], offset: usize) -> u64 {
        let rest = &text[offset.min(text.len().saturating_sub(8))..];
        let (mut bytes, count) = ([0; 8], rest.len().min(8));
        bytes[..count].copy_from_slice(&rest[..count]);
        u64::from_le_bytes(bytes)
    }

    /// The hash of a string.
    pub fn of(&self, text: &[u8]) -> u64 {
        let words = self.words.iter().map(|&(offset, weight)| Self::word(text, offset).wrapping_mul(weight));
        words.fold((text.len() as u64).wrapping_mul(self.length_weight), u64::wrapping_add)
    }

    /// Looks for weights under which the top bits alone tell a few texts apart. That takes a sparse table, and
    /// saves a load and a multiplication.
    pub(super) fn spread(&self, texts: &[&[u8]], random: &mut Rng) -> Option<(Self, PerfectHash)> {
        const MOST_SLOTS: usize = 2048;
        const MOST_TRIES: usize = 4_000;
        // At this size, at least one try in five hundred has no collision.
        let slots = (texts.len().pow(2) / 12).max(2 * texts.len()).next_power_of_two();
        let hash = PerfectHash { multipliers: vec![1], slot_bits: slots.ilog2() };
        let (mut last_taken_in, mut words) = (vec![0; (slots <= MOST_SLOTS).then_some(slots)?], self.clone());
        let is_found = (1..=MOST_TRIES).any(|attempt| {
            words.length_weight = odd(random);
            words.words.iter_mut().for_each(|word| word.1 = odd(random));
            texts
                .iter()
                .all(|text| std::mem::replace(&mut last_taken_in[hash.slot(words.of(text))], attempt) != attempt)
        });
        is_found.then_some((words, hash))
    }

    /// Picks words, the most telling first, until they tell all the texts apart.
    pub(super) fn find(texts: &[&[u8]], random: &mut Rng) -> Option<Self> {
        const MOST_WORDS: usize = 12;
        const MOST_CANDIDATES: usize = 128;
        let longest = texts.iter().map(|text| text.len()).max()?;
        // Words overlap by half, because a difference in a word's last byte reaches few bits of a product.
        let inner = (4..longest.saturating_sub(8)).step_by(4).take(MOST_CANDIDATES);
        let offsets: Vec<usize> = [0, Self::LAST].into_iter().chain(inner).collect();
        let mut hash = Self { length_weight: odd(random), words: Vec::new() };
        let mut seen: FxHashSet<u64> = FxHashSet::default();
        while hash.words.len() < MOST_WORDS {
            let so_far: Vec<u64> = texts.iter().map(|text| hash.of(text)).collect();
            let weight = odd(random);
            let mut best = (0, 0);
            for &offset in &offsets {
                seen.clear();
                let mixed = texts.iter().map(|text| Self::word(text, offset).wrapping_mul(weight));
                seen.extend(mixed.zip(&so_far).map(|(word, sum)| word.wrapping_add(*sum)));
                if seen.len() > best.0 {
                    best = (seen.len(), offset);
                }
                if best.0 == texts.len() {
                    hash.words.push((offset, weight));
                    return Some(hash);
                }
            }
            hash.words.push((best.1, weight));
        }
        None
    }
}

pub(super) fn odd(random: &mut Rng) -> u64 {
    random.u64(..) | 1
}

fn top_bits(value: u64, bits: u32) -> usize {
    value.checked_shr(64 - bits).unwrap_or(0) as usize
}
