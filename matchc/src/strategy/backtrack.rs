//! A backtracking automaton (Le Fessant and Maranget, "Optimizing pattern matching", 2001).
//!
//! The rows are cut into blocks that one test can sort without copying a row; a block that fails jumps to
//! the next. A row joins an earlier block when it excludes every row that it overtakes.
//!
//! ```text
//! (A, 1) => a        block 1, on x.0:  A ─▶ x.1 == 1 ─▶ a
//! (_, 2) => b                          B ─▶ x.1 == 3 ─▶ c       (overtakes b, as 3 is not 2)
//! (B, 3) => c        block 2, on x.1:  2 ─▶ b
//! ```

use std::collections::BTreeMap;

use super::Builder;
use crate::matrix::{Ends, Outcome, Row, RowId};
use crate::{Budget, Interval, Key, Node, NodeId, Pattern, PlaceId, TooLarge, Types};

/// How many rows a later one may overtake. It keeps the search for blocks linear.
const MOST_OVERTAKEN: usize = 16;

pub(super) fn build<T: Types>(builder: &mut Builder<'_, '_, T>, matrix: &[RowId]) -> Result<NodeId, TooLarge> {
    let fail = builder.nodes.fail();
    builder.automaton(matrix, fail, 0)
}

impl<T: Types> Builder<'_, '_, T> {
    fn automaton(&mut self, matrix: &[RowId], mut fail: NodeId, depth: usize) -> Result<NodeId, TooLarge> {
        if depth > Budget::MAX_DEPTH / 10 {
            return Ok(self.cascade(matrix, fail));
        }
        // Expanding an or-pattern copies nothing when it is all that the row has left.
        let mut pending = self.rows.expand(matrix, |row, _| row.checks.len() == 1)?;
        pending.reverse();
        let mut blocks = Vec::new();
        while let Some(first) = pending.pop() {
            blocks.push(self.take_block(first, &mut pending));
        }
        for block in blocks.iter().rev() {
            fail = self.block(block, fail, depth)?;
        }
        Ok(fail)
    }

    /// The block that `first` starts. `pending` holds the later rows, last first.
    fn take_block(&self, first: RowId, pending: &mut Vec<RowId>) -> Vec<RowId> {
        let mut block = vec![first];
        let Some(lead) = self.rows.get(first).checks.first().filter(|check| !matches!(check.pattern, Pattern::Or(_)))
        else {
            return block;
        };
        let mut seen: BTreeMap<Key, Interval> = lead.pattern.keys().map(|keys| (keys.lo, keys)).into_iter().collect();
        let mut overtaken: Vec<RowId> = Vec::new();
        while overtaken.len() < MOST_OVERTAKEN
            && let Some(id) = pending.pop()
        {
            let row = self.rows.get(id);
            let pattern = row.position(lead.place).map(|index| row.checks[index].pattern);
            let keys = pattern.and_then(Pattern::keys);
            let is_new_or_same = |keys: Interval| {
                seen.range(..=keys.hi).next_back().is_none_or(|(_, &near)| near == keys || near.hi < keys.lo)
            };
            let fits = matches!(pattern, Some(Pattern::Text(_))) || keys.is_some_and(is_new_or_same);
            if fits && overtaken.iter().all(|&other| excludes(row, self.rows.get(other))) {
                seen.extend(keys.map(|keys| (keys.lo, keys)));
                block.push(id);
            } else {
                overtaken.push(id);
            }
        }
        pending.extend(overtaken.into_iter().rev());
        block
    }

    fn block(&mut self, block: &[RowId], fail: NodeId, depth: usize) -> Result<NodeId, TooLarge> {
        let mut row = self.rows.get(block[0]).clone();
        let Some(&lead) = row.checks.first() else { return Ok(self.conclude(block[0], fail)) };
        if let Pattern::Or(_) = lead.pattern {
            // The rest of the row is built once, and every alternative jumps to it.
            row.checks.remove(0);
            let rest = self.rows.intern(row);
            let outcome = Outcome::Jump(self.automaton(&[rest], fail, depth + 1)?);
            let alone = self.rows.intern(Row { outcome, checks: [lead][..].into(), bindings: Vec::new() });
            return self.automaton(&[alone], fail, depth + 1);
        }
        let split = self.rows.split(block, lead.place, Ends::KeepApart)?;
        let test = self.test(lead.place, split, |builder, rows| builder.automaton(&rows, fail, depth + 1))?;
        Ok(self.skip_known(test, lead.place, fail))
    }

    /// Where `test` fails into another test of the same place, goes straight to the answer if it is known.
    fn skip_known(&mut self, test: NodeId, place: PlaceId, fail: NodeId) -> NodeId {
        let (Node::Test(first), Node::Test(second)) = (&self.nodes.built[test], &self.nodes.built[fail]) else {
            return test;
        };
        if (first.place, second.place) != (place, place) {
            return test;
        }
        let runs = first.edges.iter().map(|(keys, edge)| {
            let mut answers = second.edges.over(keys);
            match (first.successors[edge.index()], answers.next(), answers.next()) {
                (target, Some((_, known)), None) if target == fail => (keys.lo, second.successors[known.index()]),
                (target, ..) => (keys.lo, target),
            }
        });
        let targets = crate::Steps::new(first.edges.bounds(), runs);
        self.nodes.test(place, targets)
    }
}

fn excludes(a: &Row<'_>, b: &Row<'_>) -> bool {
    a.checks.iter().any(|check| b.position(check.place).is_some_and(|at| check.pattern.excludes(b.checks[at].pattern)))
}
