//! A graph as indented text.

use std::fmt;

use index_vec::IndexVec;

use super::View;
use crate::NodeId;

/// A node deeper than this starts a section of its own, so that long chains do not run off the page.
const DEEPEST: usize = 8;

/// Indented text. A test that several edges share is printed once, under its number.
impl fmt::Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entries: IndexVec<NodeId, usize> = self.nodes.iter().map(|_| 0).collect();
        self.nodes.iter().flat_map(|node| &node.edges).for_each(|edge| entries[edge.target] += 1);
        let root = self.nodes.last_idx();
        let mut sections = std::collections::BTreeSet::from([root]);
        while let Some(id) = sections.pop_last() {
            if id != root {
                write!(f, "#{}: ", root.index() - id.index())?;
            }
            self.write_node(f, id, 1, &mut |id, depth| {
                let is_apart = !self.nodes[id].edges.is_empty() && (entries[id] > 1 || depth > DEEPEST);
                sections.extend(is_apart.then_some(id));
                is_apart.then(|| root.index() - id.index())
            })?;
        }
        Ok(())
    }
}

impl View {
    fn write_node(
        &self,
        f: &mut fmt::Formatter<'_>,
        id: NodeId,
        depth: usize,
        section_of: &mut impl FnMut(NodeId, usize) -> Option<usize>,
    ) -> fmt::Result {
        let node = &self.nodes[id];
        match node.note() {
            Some(note) => writeln!(f, "{}  [{note}]", node.title)?,
            None => writeln!(f, "{}", node.title)?,
        }
        let (named, rest): (Vec<_>, Vec<_>) = node.edges.iter().partition(|edge| edge.label != "_");
        for edge in named.into_iter().chain(rest) {
            write!(f, "{:indent$}{} => ", "", edge.label, indent = 2 * depth)?;
            match section_of(edge.target, depth) {
                Some(number) => writeln!(f, "#{number}")?,
                None => self.write_node(f, edge.target, depth + 1, section_of)?,
            }
        }
        Ok(())
    }
}
