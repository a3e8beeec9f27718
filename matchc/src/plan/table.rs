//! Tables: several tests answered at once by loads.

use super::lookup::packed_bytes;
use super::{Lookup, cost};
use crate::{Edge, NodeId, PlaceId};

/// Looks each column up, and combines the results into an edge.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// The places that it reads.
    pub columns: Vec<Column>,
    /// How the columns' results become an edge.
    pub combine: Combine,
    /// Where each edge leads.
    pub successors: Vec<NodeId>,
}

/// One place that a table reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// The place.
    pub place: PlaceId,
    /// Whether the place may not exist: it may be a field of another variant, or an element past a slice's
    /// end. Then any key in bounds will do. Every pointer on the way to it does exist.
    pub is_speculative: bool,
    /// From its key to a number.
    pub lookup: Lookup,
}

/// How the numbers of the columns become an edge.
#[derive(Clone, Debug)]
pub enum Combine {
    /// There is one column, and its number is the edge.
    Single,
    /// The sum of the numbers is an index into these edges.
    Sum(Vec<Edge>),
    /// Each number is the offset of a bit set. The lowest bit that all the sets share is an index into `edges`.
    Intersect {
        /// The length of a set.
        words: usize,
        /// The sets, end to end.
        sets: Vec<u64>,
        /// The edge of each bit. The last one's bit is in every set.
        edges: Vec<Edge>,
    },
}

impl Table {
    /// The edge for the columns' numbers. `None` if the tables are malformed.
    pub fn edge(&self, numbers: &[u32]) -> Option<Edge> {
        match &self.combine {
            Combine::Single => numbers.first().map(|&number| Edge::from_raw(number)),
            Combine::Sum(edges) => edges.get(numbers.iter().map(|&number| number as usize).sum::<usize>()).copied(),
            Combine::Intersect { words, sets, edges } => (0..*words).find_map(|word| {
                let shared =
                    numbers.iter().try_fold(u64::MAX, |all, &set| Some(all & sets.get(set as usize + word)?))?;
                edges.get(64 * word + shared.trailing_zeros() as usize).copied().filter(|_| shared != 0)
            }),
        }
    }

    /// Renumbers the edges: the one that was `order[i]` becomes edge `i`.
    pub fn reorder(&mut self, order: &[usize]) {
        let mut renamed = vec![Edge::new(0); order.len()];
        order.iter().enumerate().for_each(|(new, &old)| renamed[old] = Edge::new(new));
        self.successors = order.iter().map(|&old| self.successors[old]).collect();
        match &mut self.combine {
            Combine::Single => {
                self.columns[0].lookup.cells.iter_mut().for_each(|cell| *cell = renamed[*cell as usize].raw())
            }
            Combine::Sum(edges) | Combine::Intersect { edges, .. } => {
                edges.iter_mut().for_each(|edge| *edge = renamed[edge.index()])
            }
        }
    }

    /// What it is, in a word or two.
    pub fn describe(&self) -> &'static str {
        match self.combine {
            Combine::Single => self.columns[0].lookup.describe(),
            Combine::Sum(_) => "class table",
            Combine::Intersect { .. } => "bit sets",
        }
    }

    /// About how many bytes it takes.
    pub fn bytes(&self) -> usize {
        self.columns.iter().map(|column| column.lookup.bytes()).sum::<usize>() + self.combined_bytes()
    }

    fn combined_bytes(&self) -> usize {
        let cell = packed_bytes(&[self.successors.len() as u32]);
        match &self.combine {
            Combine::Single => 0,
            Combine::Sum(edges) => cell * edges.len(),
            Combine::Intersect { sets, edges, .. } => 8 * sets.len() + cell * edges.len(),
        }
    }

    pub(super) fn cost(&self) -> f64 {
        self.columns.iter().map(Column::cost).sum::<f64>()
            + match &self.combine {
                Combine::Single => 0.0,
                Combine::Sum(_) => cost::load(self.combined_bytes()),
                Combine::Intersect { words, .. } => {
                    cost::load(self.combined_bytes()) + (words * (self.columns.len() + 3)) as f64 / 2.0
                }
            }
    }
}

impl Column {
    pub(super) fn cost(&self) -> f64 {
        self.lookup.cost() + if self.is_speculative { 0.5 } else { 0.0 }
    }
}
