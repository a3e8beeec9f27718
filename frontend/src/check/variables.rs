//! The variables in scope. One that a macro declares is seen only by the same use of that macro, and one from outside
//! a closure gets a stand-in inside it.

use rustc_hash::FxHashMap;

use super::Checker;
use crate::Name;
use crate::syntax::Mark;
use crate::syntax::ast::{Ident, ScopeId};
use crate::typed::tree::LocalId;

#[derive(Default)]
pub(super) struct Variables<'a> {
    declared: Vec<Variable<'a>>,
    /// The position of the last with each name.
    visible: FxHashMap<(Name<'a>, Mark), usize>,
}

#[derive(Clone, Copy)]
struct Variable<'a> {
    name: Name<'a>,
    local: LocalId,
    /// How many closures it is in.
    depth: usize,
    scope: ScopeId,
    offset: u32,
    shadowed: Option<usize>,
}

impl<'a> Checker<'_, 'a> {
    /// Runs `inside`, and then forgets the variables that it declared.
    pub(super) fn scoped<T>(&mut self, inside: impl FnOnce(&mut Self) -> T) -> T {
        let (count, result) = (self.variables.declared.len(), inside(self));
        for Variable { name, shadowed, .. } in self.variables.declared.drain(count..).rev() {
            match shadowed {
                Some(earlier) => self.variables.visible.insert(name.hygienic(), earlier),
                None => self.variables.visible.remove(&name.hygienic()),
            };
        }
        result
    }

    pub(super) fn bring_into_scope(&mut self, name: Name<'a>, local: LocalId) {
        let shadowed = self.variables.visible.insert(name.hygienic(), self.variables.declared.len());
        let offset = self.body.locals[local].span.start;
        self.variables.declared.push(Variable {
            name,
            local,
            depth: self.outer.len(),
            scope: self.env.scope,
            offset,
            shadowed,
        });
    }

    pub(super) fn variable(&mut self, ident: Ident<'a>) -> Option<LocalId> {
        let (mut mark, mut before) = (ident.name.mark, u32::MAX);
        let found = loop {
            let declared = &self.variables.declared;
            let last = self.variables.visible.get(&(ident.name, mark)).map(|&at| declared[at]);
            if let Some(found) =
                std::iter::successors(last, |it| it.shadowed.map(|at| declared[at])).find(|it| it.offset < before)
            {
                break found;
            }
            let (outer, definition) = self.items.parsed.macros.definition_site(mark)?;
            (mark, before) = (outer, definition.start);
        };
        if self.items.is_declared_inside(found.scope, self.env.scope, ident) {
            return None;
        }
        Some((found.depth..self.outer.len()).fold(found.local, |local, depth| self.stand_in(local, depth)))
    }

    /// The variable that stands for one of the body at this depth, in the closure directly inside that.
    fn stand_in(&mut self, local: LocalId, depth: usize) -> LocalId {
        let original = self.outer[depth].locals[local];
        let inside = self.outer.get_mut(depth + 1).unwrap_or(&mut self.body);
        inside.borrowed.iter().find(|pair| pair.0 == local).map(|pair| pair.1).unwrap_or_else(|| {
            let own = inside.locals.push(original);
            inside.borrowed.push((local, own));
            own
        })
    }

    pub(super) fn variable_names(&self) -> impl Iterator<Item = &'a str> {
        self.variables.visible.keys().map(|key| key.0.text())
    }
}
