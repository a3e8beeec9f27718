//! Overlapping ranges. The usefulness search strikes from each range the keys on which it is useful. What is
//! left, where an earlier arm has a range at the same place, is the overlap.
//!
//! ```text
//! 0..=9          useful on 0..=9
//! 5..=14         useful on 10..=14      left: 5..=9, which the first range has
//! ```

use matchc::{Arm, ArmId, Interval, Pattern, PlaceId, Shape, TooLarge, Types};

use super::rows::Rows;
use super::split::Question;
use super::useful::{Entry, Interest, Search};
use super::{Overlap, address};

#[derive(Clone, Copy)]
struct Range<'p> {
    place: PlaceId,
    keys: Interval,
    arm: usize,
    pattern: &'p Pattern<'p>,
}

pub(super) fn find<'p, T: Types>(mut rows: Rows<'_, 'p, T>, arms: &[Arm<'p>]) -> Result<Vec<Overlap<'p>>, TooLarge> {
    let mut ranges = Vec::new();
    arms.iter().enumerate().for_each(|(index, arm)| collect(&mut rows, PlaceId::ROOT, arm.pattern, index, &mut ranges));
    let mut sorted = ranges.clone();
    sorted.sort_by_key(|range| (range.place, range.keys));
    if sorted.windows(2).all(|pair| pair[0].place != pair[1].place || pair[0].keys.hi < pair[1].keys.lo) {
        return Ok(Vec::new());
    }
    let entries: Vec<Entry> =
        arms.iter().enumerate().map(|(index, &arm)| (rows.start(index, arm), Interest::Parts)).collect();
    let mut search = Search::new(rows, Question::Overlap);
    for range in &ranges {
        search.unproved_keys.insert(address(range.pattern), [(range.keys.lo, range.keys.hi)].into());
        if let Shape::Scalar(scalar) = search.rows.places.shape(range.place) {
            scalar.gap.into_iter().for_each(|gap| search.prove_keys(range.pattern, gap));
        }
    }
    search.explore(&entries, 0)?;

    let mut overlaps = Vec::new();
    for (index, range) in ranges.iter().enumerate() {
        let mut taken = Vec::new();
        let is_earlier =
            |other: &&Range<'p>| other.place == range.place && other.arm < range.arm && !arms[other.arm].has_guard;
        // The range that takes a part is usually the one just before, so look backwards, and stop when all is found.
        for other in ranges[..index].iter().rev() {
            let Some(dead) = search.unproved_keys.get(&address(range.pattern)) else { break };
            if search.rows.budget.spend(1).is_err() {
                return Ok(overlaps);
            }
            if is_earlier(&other) {
                taken.extend(
                    dead.iter()
                        .filter_map(|(&lo, &hi)| Some((Interval::new(lo, hi).intersect(other.keys)?, other.pattern))),
                );
                search.prove_keys(range.pattern, other.keys);
            }
        }
        taken.sort_by_key(|part| part.0);
        overlaps.extend((!taken.is_empty()).then(|| Overlap {
            arm: ArmId::new(range.arm),
            range: range.pattern,
            taken,
        }));
    }
    Ok(overlaps)
}

fn collect<'p, T: Types>(
    rows: &mut Rows<'_, 'p, T>,
    place: PlaceId,
    pattern: &'p Pattern<'p>,
    arm: usize,
    ranges: &mut Vec<Range<'p>>,
) {
    match pattern {
        Pattern::Range(keys) => {
            let keys = keys.intersect(rows.places.shape(place).bounds()).filter(|keys| !keys.is_point());
            ranges.extend(keys.map(|keys| Range { place, keys, arm, pattern }));
        }
        Pattern::Bind(..) | Pattern::Or(_) => {
            pattern.children().for_each(|child| collect(rows, place, child, arm, ranges))
        }
        _ => {
            for (step, part) in rows.places.parts(place, pattern) {
                let child = rows.places.child(rows.types, place, step);
                collect(rows, child, part, arm, ranges);
            }
        }
    }
}
