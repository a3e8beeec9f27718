//! The keys and strings on which one test is most likely to go wrong.

use rustc_hash::FxHashSet;

use crate::plan::{Index, Lookup, Switch};
use crate::{Interval, Key, Test};

/// Both sides of every boundary, every entry of a jump table, and every bit of a mask.
pub(super) fn of_test(test: &Test) -> Vec<Key> {
    let mut keys: Vec<Key> = test.edges.iter().flat_map(|(keys, _)| around(keys.lo).chain([keys.hi])).collect();
    let mut pending = vec![&test.switch];
    while let Some(switch) = pending.pop() {
        match switch {
            Switch::Take(_) => {}
            Switch::Less(_, sides) | Switch::Within(_, sides) => pending.extend(&**sides),
            Switch::Bits { base, .. } => keys.extend(base - 1..=base + 64),
            Switch::Jump { base, edges, outside } => {
                keys.extend(base - 1..=base + edges.len() as Key);
                pending.push(outside);
            }
        }
    }
    keys
}

/// A key for every cell and every page, and those beside each boundary.
pub(super) fn of_lookup(lookup: &Lookup, bounds: Interval) -> Vec<Key> {
    let mut keys = vec![bounds.lo, bounds.hi];
    match &lookup.index {
        Index::Dense(span) => keys.extend((span.lo..=span.hi).chain(around(span.lo)).chain(around(span.hi))),
        Index::Paged { span, shift, pages } => {
            let mut seen: FxHashSet<u32> = FxHashSet::default();
            for (start, &page) in (span.lo..).step_by(1 << shift).zip(pages) {
                let last = start + (1 << shift) - 1;
                if seen.insert(page) { keys.extend(start..=last) } else { keys.extend([start, last]) }
            }
            keys.extend(around(span.lo).chain(around(span.hi)));
        }
        Index::Search(named) | Index::Hash { keys: named, .. } => keys.extend(named.iter().copied().flat_map(around)),
        Index::Text { .. } => {}
    }
    keys
}

/// A key, its neighbours, and those that a comparison of too few bits would take for it.
fn around(key: Key) -> impl Iterator<Item = Key> {
    [0, -1, 1, 1 << 8, 1 << 16, 1 << 32, -1 << 32].into_iter().map(move |offset: Key| key + offset)
}

/// A string, and those that differ from it in one byte or at one end.
pub(super) fn near_misses(text: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    const MOST_CHANGED: usize = 64;
    let changed = (0..text.len()).rev().step_by(text.len().div_ceil(MOST_CHANGED).max(1)).map(|at| {
        let mut bytes = text.to_vec();
        bytes[at] ^= 1;
        bytes
    });
    let shorter = [text.split_first(), text.split_last()].into_iter().flatten().map(|parts| parts.1.to_vec());
    let longer = [[text, &[0]], [&[0], text], [text, text]].map(|halves| halves.concat());
    [text.to_vec(), Vec::new()].into_iter().chain(changed).chain(shorter).chain(longer)
}
