//! A test on a key, as chains of compares, bit tests, jump tables and binary search.
//!
//! ```text
//! 'a' | 'e' | 'i' | 'o' | 'u' => 0       key < '\u{3b1}' ┬ key in 'a'..='u' ┬ bit (key - 'a') of a mask
//! 'α'..='ω' => 1                                         │                  └ 2
//! _ => 2                                                 └ key < '\u{3ca}' ─ 1 or 2
//! ```

use rustc_hash::FxHashMap;

use super::cost;
use crate::{Edge, Interval, Key, Steps};

/// The steps that take a key to an edge.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Switch {
    /// The edge is known.
    Take(Edge),
    /// The first if the key is less than the pivot, else the second.
    Less(Key, Box<[Self; 2]>),
    /// The first if the key is in the interval, else the second.
    Within(Interval, Box<[Self; 2]>),
    /// The first edge if bit `key - base` of the mask is set, else the second. The bit is known to be 0 to 63.
    Bits {
        /// The key of bit 0.
        base: Key,
        /// The keys that take the first edge.
        mask: u64,
        /// The edges for a set and a clear bit.
        edges: [Edge; 2],
    },
    /// A jump table.
    Jump {
        /// The key of the first entry.
        base: Key,
        /// The edge of each key from `base` on.
        edges: Vec<Edge>,
        /// What to do with any other key.
        outside: Box<Self>,
    },
}

#[derive(Clone, Copy)]
struct Run {
    keys: Interval,
    edge: Edge,
    odds: f64,
}

impl Switch {
    /// Plans a test whose steps are all as likely.
    pub fn even(edges: &Steps<Edge>) -> Self {
        Self::plan(edges, &vec![1.0; edges.count()], false)
    }

    /// Plans a test, given how likely each of its steps is, and whether those odds were observed.
    pub(super) fn plan(edges: &Steps<Edge>, odds: &[f64], is_observed: bool) -> Self {
        let mut runs: Vec<Run> = edges.iter().zip(odds).map(|((keys, edge), &odds)| Run { keys, edge, odds }).collect();
        let mut hot: Vec<Run> = Vec::new();
        // A run that takes most of the traffic gets a compare of its own, ahead of everything else.
        while is_observed && runs.len() > 3 && hot.len() < 3 {
            let total: f64 = runs.iter().map(|run| run.odds).sum();
            let Some(at) = runs.iter().position(|run| run.odds > 0.7 * total) else { break };
            let run = runs.remove(at);
            let neighbour = &mut runs[at.saturating_sub(1)];
            neighbour.keys = neighbour.keys.hull(run.keys);
            hot.push(run);
        }
        Self::cheapest(&runs).after(&hot)
    }

    /// Compares the key with each of these runs in turn, and only then goes on.
    fn after(self, runs: &[Run]) -> Self {
        runs.iter().rev().fold(self, |rest, run| Self::Within(run.keys, Box::new([Self::Take(run.edge), rest])))
    }

    /// A search may be mispredicted at every level, but a chain of compares only once.
    fn cheapest(runs: &[Run]) -> Self {
        let search = Self::search(runs);
        // Where the input is predictable a chain costs its length, and a jump table next to nothing.
        let most_links = if let Self::Jump { .. } = search { cost::MOST_LINKS_FOR_A_JUMP } else { 16 };
        if !(4..=2 * most_links + 1).contains(&runs.len()) {
            return search;
        }
        let spread = |edge: &Edge| runs.iter().filter(|run| run.edge == *edge).count();
        let otherwise = runs.iter().map(|run| run.edge).max_by_key(spread).unwrap_or(runs[0].edge);
        let mut links: Vec<Run> = runs.iter().copied().filter(|run| run.edge != otherwise).collect();
        links.sort_by(|a, b| b.odds.total_cmp(&a.odds));
        let mut traffic: Vec<(Key, f64)> = runs.iter().map(|run| (run.keys.lo, run.odds)).collect();
        let rest = runs.iter().filter(|run| run.edge == otherwise).map(|run| run.odds).sum();
        let chain = cost::chain(links.iter().map(|run| run.odds).chain([rest]));
        let is_cheaper = links.len() <= most_links && chain < search.cost_of(&mut traffic);
        if is_cheaper { Self::Take(otherwise).after(&links) } else { search }
    }

    fn search(runs: &[Run]) -> Self {
        let (first, last) = (runs[0], runs[runs.len() - 1]);
        if runs.iter().all(|run| run.edge == first.edge) {
            return Self::Take(first.edge);
        }
        if let &[_, middle, _] = runs
            && first.edge == last.edge
        {
            return Self::Within(middle.keys, Box::new([Self::Take(middle.edge), Self::Take(first.edge)]));
        }
        if runs.len() > 3
            && let Some(switch) = Self::table(runs)
        {
            return switch;
        }
        // Half the weight goes by position, so that the depth stays logarithmic whatever the odds.
        let total: f64 = runs.iter().map(|run| run.odds).sum::<f64>() + f64::MIN_POSITIVE;
        let mut below = 0.0;
        let past_half = runs.iter().position(|run| {
            let weight = run.odds / total + 1.0 / runs.len() as f64;
            below += weight;
            below - weight / 2.0 > 1.0
        });
        let (low, high) = runs.split_at(past_half.unwrap_or(runs.len() / 2).clamp(1, runs.len() - 1));
        Self::Less(high[0].keys.lo, Box::new([Self::cheapest(low), Self::cheapest(high)]))
    }

    /// A bit test or a jump table, if the runs are dense enough once wide ones at the ends are set aside.
    fn table(runs: &[Run]) -> Option<Self> {
        const WIDE: u128 = 8;
        let (first, last) = (runs[0], runs[runs.len() - 1]);
        let (is_first_wide, is_last_wide) = (first.keys.count() > WIDE, last.keys.count() > WIDE);
        let inner = &runs[usize::from(is_first_wide)..runs.len() - usize::from(is_last_wide)];
        let span = inner[0].keys.hull(inner[inner.len() - 1].keys);
        let outside = match (is_first_wide, is_last_wide) {
            (true, true) if first.edge != last.edge => {
                Self::Less(span.lo, Box::new([first.edge, last.edge].map(Self::Take)))
            }
            (true, _) => Self::Take(first.edge),
            _ => Self::Take(last.edge),
        };
        let each_key = || inner.iter().flat_map(|run| (0..run.keys.count()).map(|_| run.edge));
        let edges = [inner[0].edge, inner.iter().map(|run| run.edge).find(|&edge| edge != inner[0].edge)?];
        if span.count() <= 64 && inner.len() > 2 && inner.iter().all(|run| edges.contains(&run.edge)) {
            let mask = each_key().enumerate().map(|(bit, edge)| u64::from(edge == edges[0]) << bit).sum();
            let bits = Self::Bits { base: span.lo, mask, edges };
            return Some(if is_first_wide || is_last_wide {
                Self::Within(span, Box::new([bits, outside]))
            } else {
                bits
            });
        }
        let is_dense = inner.len() >= 4 && span.count() <= 12 * inner.len() as u128;
        is_dense.then(|| Self::Jump { base: span.lo, edges: each_key().collect(), outside: Box::new(outside) })
    }

    /// The edge that `key` takes.
    pub fn select(&self, key: Key) -> Edge {
        match self {
            Self::Take(edge) => *edge,
            Self::Less(pivot, sides) => sides[usize::from(key >= *pivot)].select(key),
            Self::Within(keys, sides) => sides[usize::from(!keys.contains(key))].select(key),
            Self::Bits { base, mask, edges } => edges[usize::from(mask >> ((key - base) & 63) & 1 == 0)],
            Self::Jump { base, edges, outside } => {
                let entry = usize::try_from(key - base).ok().and_then(|index| edges.get(index));
                entry.copied().unwrap_or_else(|| outside.select(key))
            }
        }
    }

    /// The edge of every key in `bounds`, read back from the plan. `None` if a bit test can be out of range.
    pub fn steps(&self, bounds: Interval) -> Option<Steps<Edge>> {
        let mut pieces = Vec::new();
        self.trace(Some(bounds), &mut pieces)?;
        Some(Steps::new(bounds, pieces))
    }

    fn trace(&self, keys: Option<Interval>, pieces: &mut Vec<(Key, Edge)>) -> Option<()> {
        let Some(keys) = keys else { return Some(()) };
        let below = |pivot: Key| keys.intersect(Interval::new(Key::MIN, pivot - 1));
        let from = |pivot: Key| keys.intersect(Interval::new(pivot, Key::MAX));
        let each = |keys: Interval| (keys.lo..=keys.hi).map(|key| (key, self.select(key)));
        match self {
            Self::Take(edge) => pieces.push((keys.lo, *edge)),
            Self::Less(pivot, sides) => {
                sides[0].trace(below(*pivot), pieces)?;
                sides[1].trace(from(*pivot), pieces)?;
            }
            Self::Within(range, sides) => {
                sides[1].trace(below(range.lo), pieces)?;
                sides[0].trace(keys.intersect(*range), pieces)?;
                sides[1].trace(from(range.hi + 1), pieces)?;
            }
            Self::Bits { base, .. } => pieces.extend(Interval::new(*base, base + 63).covers(keys).then(|| each(keys))?),
            Self::Jump { base, edges, outside } => {
                let end = base + edges.len() as Key;
                outside.trace(below(*base), pieces)?;
                if let Some(inside) = keys.intersect(Interval::new(*base, end - 1)) {
                    pieces.extend(each(inside));
                }
                outside.trace(from(end), pieces)?;
            }
        }
        Some(())
    }

    /// What it is, in a word or two.
    pub fn describe(&self) -> &'static str {
        match self {
            Self::Take(_) => "no test",
            Self::Bits { .. } => "bit test",
            Self::Jump { .. } => "jump table",
            Self::Less(_, sides) | Self::Within(_, sides) => match (self, &**sides) {
                (_, [Self::Take(_), Self::Take(_)]) => "compare",
                (Self::Within(..), [Self::Bits { .. }, _]) => "bit test",
                (Self::Within(..), [Self::Take(_), _]) => "compare chain",
                _ => "binary search",
            },
        }
    }

    /// The bytes of its jump tables.
    pub fn table_bytes(&self) -> usize {
        match self {
            Self::Take(_) | Self::Bits { .. } => 0,
            Self::Less(_, sides) | Self::Within(_, sides) => sides.iter().map(Self::table_bytes).sum(),
            Self::Jump { edges, outside, .. } => 4 * edges.len() + outside.table_bytes(),
        }
    }

    pub(super) fn cost(&self, edges: &Steps<Edge>, odds: &[f64]) -> f64 {
        self.cost_of(&mut edges.iter().zip(odds).map(|((keys, _), &odds)| (keys.lo, odds)).collect::<Vec<_>>())
    }

    fn cost_of(&self, traffic: &mut [(Key, f64)]) -> f64 {
        let mut fork = |goes_first: &dyn Fn(Key) -> bool, sides: Option<&[Self; 2]>| {
            traffic.sort_by_key(|&(key, _)| !goes_first(key));
            let (first, second) = traffic.split_at_mut(traffic.partition_point(|&(key, _)| goes_first(key)));
            let total = |part: &[(Key, f64)]| part.iter().map(|entry| entry.1).sum::<f64>();
            cost::branch(total(first), total(second)) + sides.map_or(0.0, |[a, b]| a.cost_of(first) + b.cost_of(second))
        };
        match self {
            Self::Take(_) => 0.0,
            Self::Less(pivot, sides) => fork(&|key| key < *pivot, Some(sides)),
            Self::Within(keys, sides) => fork(&|key| keys.contains(key), Some(sides)),
            Self::Bits { edges, .. } => fork(&|key| self.select(key) == edges[0], None),
            Self::Jump { .. } => {
                let mut by_edge: FxHashMap<Edge, f64> = FxHashMap::default();
                traffic.iter().for_each(|&(key, odds)| *by_edge.entry(self.select(key)).or_default() += odds);
                cost::jump(by_edge.into_values())
            }
        }
    }
}
