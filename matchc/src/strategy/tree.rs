//! A decision DAG (Maranget, "Compiling pattern matching to good decision trees", 2008).
//!
//! Choose a column, split the rows by its keys, and go on with each part until the first row has nothing
//! left to check. Equal matrices are compiled once, and equal nodes are shared.
//!
//! ```text
//! (1 | 3, true) => a                 x.0 ── 1, 3 ─▶ x.1 ── true ─▶ a
//! (_,     _   ) => b                  └─ else ─▶ b ◀─ false ┘
//! ```

use rustc_hash::FxHashMap;

use super::Builder;
use crate::matrix::{Ends, RowId};
use crate::metrics::MeanPath;
use crate::{Arm, Heuristic, NodeId, Pattern, PlaceId, Profile, Shape, TooLarge, Types, heuristic};

pub(super) fn build<T: Types>(
    builder: &mut Builder<'_, '_, T>,
    matrix: &[RowId],
    heuristic: &Heuristic,
    profile: Option<&Profile>,
    arms: &[Arm<'_>],
    ends: Ends,
) -> Result<NodeId, TooLarge> {
    let rows = &builder.rows;
    let optimum = heuristic.is_optimal().then(|| MeanPath::new(rows.types, rows.places.ty(PlaceId::ROOT), arms));
    Tree { heuristic, profile, ends, optimum, compiled: FxHashMap::default() }.compile(builder, matrix.to_vec(), 0)
}

struct Tree<'a, T: Types> {
    heuristic: &'a Heuristic,
    profile: Option<&'a Profile>,
    ends: Ends,
    /// Set when every column is to be tried, to find the least mean path.
    optimum: Option<MeanPath<T::Type>>,
    compiled: FxHashMap<Vec<RowId>, NodeId>,
}

impl<T: Types> Tree<'_, T> {
    fn compile(
        &mut self,
        builder: &mut Builder<'_, '_, T>,
        matrix: Vec<RowId>,
        depth: usize,
    ) -> Result<NodeId, TooLarge> {
        if let Some(&node) = self.compiled.get(&matrix) {
            return Ok(node);
        }
        builder.rows.budget.descend(depth, 1)?;
        let matched = matrix.iter().take_while(|&&id| builder.rows.get(id).checks.is_empty()).count();
        let rest = match &matrix[matched..] {
            [] => builder.nodes.fail(),
            rest if matched > 0 => self.compile(builder, rest.to_vec(), depth + 1)?,
            all => self.decide(builder, all, depth)?,
        };
        let node = matrix[..matched].iter().rev().fold(rest, |otherwise, &id| builder.conclude(id, otherwise));
        self.compiled.insert(matrix, node);
        Ok(node)
    }

    fn decide(&mut self, builder: &mut Builder<'_, '_, T>, matrix: &[RowId], depth: usize) -> Result<NodeId, TooLarge> {
        // Alternatives of a product have no test of their own. Where the first row has them, or they are all
        // that a row has, open them, so that the heuristic sees the columns inside.
        let rows = &builder.rows;
        let closed = matrix.iter().enumerate().find_map(|(index, &id)| {
            let checks = &rows.get(id).checks;
            let is_product =
                |place: PlaceId| matches!(rows.places.shape(place), Shape::Product | Shape::Pointer | Shape::Array(_));
            let mut open = checks.iter().filter(|_| index == 0 || checks.len() == 1);
            open.find(|check| matches!(check.pattern, Pattern::Or(_)) && is_product(check.place))
                .map(|check| check.place)
        });
        if let Some(place) = closed {
            let opened = builder.rows.expand(matrix, |_, check| check.place == place)?;
            return self.compile(builder, builder.rows.trim(opened), depth + 1);
        }
        let columns = match self.optimum {
            Some(_) => heuristic::columns(&builder.rows, matrix),
            None => {
                let chosen = self.heuristic.choose(&mut builder.rows, matrix, self.profile)?;
                vec![builder.rows.element_first(matrix[0], chosen)]
            }
        };
        let mut best: Option<(f64, NodeId)> = None;
        for place in columns {
            let split = builder.rows.split(matrix, place, self.ends)?;
            let node = builder.test(place, split, |builder, rows| self.compile(builder, rows, depth + 1))?;
            let mean =
                self.optimum.as_mut().map_or(0.0, |paths| paths.from(&builder.rows.places, &builder.nodes.built, node));
            if best.is_none_or(|(least, _)| mean < least) {
                best = Some((mean, node));
            }
        }
        Ok(best.expect("the first row has a check").1)
    }
}
