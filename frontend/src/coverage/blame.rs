//! Which earlier patterns make one unreachable.

use matchc::{Arm, Bump, Pattern, TooLarge, Types};
use rustc_hash::FxHashSet;

use super::rows::Rows;
use super::split::Question;
use super::useful::Search;
use super::{Unreachable, address};

/// Fills in `covered_by`. Once the budget is spent, the rest stay empty: the verdicts do not depend on it.
pub(super) fn assign<'p, T: Types>(
    rows: Rows<'_, 'p, T>,
    arms: &[Arm<'p>],
    dead: &mut [Unreachable<'p>],
    arena: &'p Bump,
) {
    let dead_patterns: FxHashSet<_> = dead.iter().map(|one| address(one.pattern)).collect();
    let is_live = |pattern: &&Pattern<'p>| !dead_patterns.contains(&address(pattern));
    let covering =
        arms.iter().enumerate().filter(|(_, arm)| !dead_patterns.is_empty() && !arm.has_guard && is_live(&arm.pattern));
    let covering: Vec<(usize, &Pattern<'p>, usize)> =
        covering.map(|(index, arm)| (index, arm.pattern, arm.pattern.size())).collect();
    let mut search = Search::new(rows, Question::Reachability);
    for one in dead {
        let arm = arms[one.arm.index()];
        let earlier = covering
            .iter()
            .take_while(|other| other.0 < one.arm.index())
            .map(|&(_, pattern, size)| (pattern, pattern, size));
        let mut siblings: &[Pattern<'p>] = &[];
        let whole = &*arena.alloc(focus(arm.pattern, one.pattern, arena, &mut siblings).unwrap_or(*arm.pattern));
        let siblings =
            siblings.iter().filter(|sibling| !arm.has_guard && is_live(sibling) && !sibling.excludes(one.pattern));
        let siblings = siblings
            .filter_map(|sibling| Some((sibling, &*arena.alloc(focus(arm.pattern, sibling, arena, &mut &[][..])?), 1)));
        let found = search
            .rows
            .budget
            .spend(arm.pattern.size())
            .and_then(|()| culprits(&mut search, whole, earlier.chain(siblings)));
        match found {
            Ok(culprits) => one.covered_by = culprits,
            Err(TooLarge) => return,
        }
    }
}

/// Each candidate is a pattern to point at, what it matches as a whole arm, and the cost of a look at it.
fn culprits<'p, T: Types>(
    search: &mut Search<'_, 'p, T>,
    dead: &'p Pattern<'p>,
    candidates: impl Iterator<Item = (&'p Pattern<'p>, &'p Pattern<'p>, usize)>,
) -> Result<Vec<&'p Pattern<'p>>, TooLarge> {
    let target = search.rows.start(0, Arm::new(dead));
    let (mut shown, mut rows) = (Vec::new(), Vec::new());
    for (pattern, whole, cost) in candidates {
        search.rows.budget.spend(cost)?;
        if !whole.excludes(dead) {
            let row = search.rows.start(1, Arm::new(whole));
            if !search.is_useful(&[row], target)? {
                return Ok(vec![pattern]);
            }
            shown.push(pattern);
            rows.push(row);
        }
    }
    // Of a few, drop those that the others make needless.
    const MOST_PRUNED: usize = 16;
    for index in (0..rows.len()).rev().filter(|_| shown.len() <= MOST_PRUNED).collect::<Vec<_>>() {
        let without = [&rows[..index], &rows[index + 1..]].concat();
        if !search.is_useful(&without, target)? {
            rows = without;
            shown.remove(index);
        }
    }
    Ok(shown)
}

/// The pattern with each or-pattern on the way to `target` replaced by the alternative that leads there.
/// `earlier` gets the alternatives just before the target.
fn focus<'p>(
    pattern: &Pattern<'p>,
    target: &'p Pattern<'p>,
    arena: &'p Bump,
    earlier: &mut &'p [Pattern<'p>],
) -> Option<Pattern<'p>> {
    if address(pattern) == address(target) {
        return Some(*target);
    }
    let (index, inner) = pattern
        .children()
        .enumerate()
        .find_map(|(index, child)| Some((index, focus(child, target, arena, earlier)?)))?;
    if let Pattern::Or(all) = *pattern {
        *earlier = if earlier.is_empty() { &all[..index] } else { earlier };
        return Some(inner);
    }
    let mut children: Vec<Pattern<'p>> = pattern.children().copied().collect();
    children[index] = inner;
    Some(pattern.with_children(arena, &children))
}
