//! Usefulness, for all rows at once.
//!
//! Three things keep the search small. A row stops being asked about once it has been useful. Rows below the
//! last one that is asked about are dropped. And where some value is named by no row, a row with a wildcard
//! is at its most useful on that value, so it is not asked about in the other cases.

use std::collections::BTreeMap;

use matchc::{Arm, ArmId, Interval, Key, Pattern, PlaceId, Shape, TooLarge, Types};
use rustc_hash::{FxHashMap, FxHashSet};

use super::rows::{RowId, Rows};
use super::split::{Case, Question};
use super::{Address, Unreachable, address};

/// What is still to be learnt about a row.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Interest {
    /// Nothing: it only hides the rows below.
    None,
    /// Which of its alternatives and ranges are useful.
    Parts,
    /// Also whether it is useful itself.
    Whole,
}

pub(super) type Entry = (RowId, Interest);

pub(super) struct Search<'t, 'p, T: Types> {
    pub(super) rows: Rows<'t, 'p, T>,
    question: Question,
    /// The alternatives that have not been useful yet.
    pub(super) unproved: FxHashSet<Address>,
    /// For each range, the keys on which it has not been useful yet: the end of each run, by its start.
    pub(super) unproved_keys: FxHashMap<Address, BTreeMap<Key, Key>>,
    answers: FxHashMap<Vec<Entry>, Vec<bool>>,
}

pub(super) fn unreachable<'p, T: Types>(
    mut rows: Rows<'_, 'p, T>,
    arms: &[Arm<'p>],
) -> Result<Vec<Unreachable<'p>>, TooLarge> {
    let entries: Vec<Entry> =
        arms.iter().enumerate().map(|(index, &arm)| (rows.start(index, arm), Interest::Whole)).collect();
    let has_no_values = rows.places.shape(PlaceId::ROOT) == Shape::Sum(0);
    let mut search = Search::new(rows, Question::Reachability);
    for arm in arms {
        visit_alternatives(arm.pattern, &mut |alternative| search.unproved.insert(address(alternative)));
    }
    let useful = search.explore(&entries, 0)?;
    let mut dead = Vec::new();
    for (index, arm) in arms.iter().enumerate() {
        let mut report = |pattern: &'p Pattern<'p>| {
            dead.push(Unreachable { arm: ArmId::new(index), pattern, covered_by: Vec::new() })
        };
        if has_no_values || !useful[index] {
            report(arm.pattern);
        } else if !search.unproved.is_empty() {
            visit_alternatives(arm.pattern, &mut |one| {
                search.unproved.contains(&address(one)).then(|| report(one)).is_none()
            });
        }
    }
    Ok(dead)
}

/// Visits each alternative, and those inside it if `visit` returns true.
fn visit_alternatives<'p>(pattern: &Pattern<'p>, visit: &mut impl FnMut(&'p Pattern<'p>) -> bool) {
    for child in pattern.children() {
        if !matches!(pattern, Pattern::Or(_)) || visit(child) {
            visit_alternatives(child, visit);
        }
    }
}

impl<'t, 'p, T: Types> Search<'t, 'p, T> {
    pub(super) fn new(rows: Rows<'t, 'p, T>, question: Question) -> Self {
        Self {
            rows,
            question,
            unproved: FxHashSet::default(),
            unproved_keys: FxHashMap::default(),
            answers: FxHashMap::default(),
        }
    }

    /// Whether `row` is useful below the others.
    pub(super) fn is_useful(&mut self, above: &[RowId], row: RowId) -> Result<bool, TooLarge> {
        let entries: Vec<Entry> =
            above.iter().map(|&id| (id, Interest::None)).chain([(row, Interest::Whole)]).collect();
        Ok(self.explore(&entries, 0)?[above.len()])
    }

    fn is_asked(&self, (id, interest): Entry) -> bool {
        let is_unproved = |part: &Pattern<'_>| {
            self.unproved.contains(&address(part)) || self.unproved_keys.contains_key(&address(part))
        };
        match interest {
            Interest::None => false,
            Interest::Parts if self.unproved.is_empty() && self.unproved_keys.is_empty() => false,
            Interest::Parts => self.rows.get(id).checks.iter().any(|check| check.pattern.any(&is_unproved)),
            Interest::Whole => true,
        }
    }

    /// For each row, whether it is useful. The answer is exact for those of whole interest.
    pub(super) fn explore(&mut self, entries: &[Entry], depth: usize) -> Result<Vec<bool>, TooLarge> {
        self.rows.budget.descend(depth, entries.len() + 1)?;
        let mut useful = vec![false; entries.len()];
        let matched = entries.iter().take_while(|entry| self.rows.get(entry.0).checks.is_empty()).count();
        let end = entries.iter().position(|entry| self.rows.is_final(entry.0)).map_or(entries.len(), |last| last + 1);
        useful[..matched.min(end)].fill(true);
        let Some(last) = (matched..end).rfind(|&position| self.is_asked(entries[position])) else { return Ok(useful) };

        let matters =
            |&position: &usize| !self.rows.get(entries[position].0).is_guarded || self.is_asked(entries[position]);
        let mut positions: Vec<usize> = (matched..=last).filter(matters).collect();
        // Of two equal rows without a guard, the second is useless.
        positions.dedup_by(|second, first| {
            entries[*second].0 == entries[*first].0
                && entries[*second].1 <= entries[*first].1
                && !self.rows.get(entries[*first].0).is_guarded
        });
        let kept: Vec<Entry> = positions.iter().map(|&position| entries[position]).collect();
        let answer = match self.answers.get(&kept) {
            Some(known) => known.clone(),
            None => {
                let answer = self.decide(kept.clone(), depth)?;
                self.answers.insert(kept, answer.clone());
                answer
            }
        };
        positions.into_iter().zip(answer).for_each(|(position, is_useful)| useful[position] = is_useful);
        Ok(useful)
    }

    fn decide(&mut self, mut entries: Vec<Entry>, depth: usize) -> Result<Vec<bool>, TooLarge> {
        // The last row's checks discard the rows that cannot hide it. Then the shortest row ends a case soonest.
        let checks = entries.iter().rev().map(|entry| &self.rows.get(entry.0).checks);
        let chosen = checks
            .clone()
            .next()
            .filter(|last| !last.is_empty())
            .or(checks.rev().filter(|all| !all.is_empty()).min_by_key(|all| all.len()));
        let Some(place) = chosen.map(|checks| checks[0].place) else { return self.explore(&entries, depth + 1) };
        if entries.iter().any(|entry| self.rows.alternatives_over(entry.0, place).is_some()) {
            return self.open_alternatives(&entries, place, depth);
        }
        let ids: Vec<RowId> = entries.iter().map(|entry| entry.0).collect();
        let split = self.rows.split(&ids, place, self.question)?;
        let (has_gap, gap) = (split.has_gap(), Case { keys: Interval::point(0), named: Vec::new() });
        let mut useful = vec![false; entries.len()];
        for case in has_gap.then_some(&gap).into_iter().chain(split.cases.iter().filter(|case| !case.named.is_empty()))
        {
            let interest = |search: &Self, position: usize| match split.checks[position] {
                None if has_gap && !case.named.is_empty() => Interest::None,
                Some((_, range))
                    if entries[position].1 != Interest::None && search.has_unproved_keys(range, case.keys) =>
                {
                    Interest::Whole
                }
                _ => entries[position].1,
            };
            let end = if has_gap && !case.named.is_empty() {
                let asked =
                    case.named.iter().rfind(|&&position| self.is_asked((ids[position], interest(self, position))));
                asked.map_or(0, |last| last + 1)
            } else {
                entries.len()
            };
            let rows = self.rows.specialise(&ids, &split, case, end)?;
            let inner: Vec<Entry> = rows.iter().map(|&(position, id)| (id, interest(self, position))).collect();
            for (&(position, _), _) in rows.iter().zip(self.explore(&inner, depth + 1)?).filter(|pair| pair.1) {
                useful[position] = true;
                entries[position].1 = entries[position].1.min(Interest::Parts);
                split.checks[position].into_iter().for_each(|(_, range)| self.prove_keys(range, case.keys));
            }
        }
        Ok(useful)
    }

    fn open_alternatives(&mut self, entries: &[Entry], place: PlaceId, depth: usize) -> Result<Vec<bool>, TooLarge> {
        let mut opened: Vec<Entry> = Vec::new();
        let mut sources: Vec<(usize, Option<Address>)> = Vec::new();
        for (position, &(id, interest)) in entries.iter().enumerate() {
            let Some((index, alternatives)) = self.rows.alternatives_over(id, place) else {
                opened.push((id, interest));
                sources.push((position, None));
                continue;
            };
            self.rows.budget.spend(alternatives.len() * (1 + self.rows.get(id).checks.len() / 4))?;
            for alternative in alternatives {
                let is_unproved = interest != Interest::None && self.unproved.contains(&address(alternative));
                opened.push((
                    self.rows.choose(id, index, alternative),
                    if is_unproved { Interest::Whole } else { interest },
                ));
                sources.push((position, Some(address(alternative))));
            }
        }
        let mut useful = vec![false; entries.len()];
        for ((position, alternative), _) in
            sources.into_iter().zip(self.explore(&opened, depth + 1)?).filter(|pair| pair.1)
        {
            useful[position] = true;
            alternative.map(|alternative| self.unproved.remove(&alternative));
        }
        Ok(useful)
    }

    fn has_unproved_keys(&self, range: &Pattern<'p>, keys: Interval) -> bool {
        let runs = self.unproved_keys.get(&address(range));
        runs.and_then(|runs| runs.range(..=keys.hi).next_back()).is_some_and(|(_, &end)| end >= keys.lo)
    }

    pub(super) fn prove_keys(&mut self, range: &Pattern<'p>, keys: Interval) {
        let Some(runs) = self.unproved_keys.get_mut(&address(range)) else { return };
        while let Some((&start, &end)) = runs.range(..=keys.hi).next_back().filter(|run| *run.1 >= keys.lo) {
            runs.remove(&start);
            runs.extend([(start, keys.lo - 1), (keys.hi + 1, end)].into_iter().filter(|run| run.0 <= run.1));
        }
        if runs.is_empty() {
            self.unproved_keys.remove(&address(range));
        }
    }
}
