//! How much stack code can take after it last checked the limit.
//!
//! A function checks once it has made its frame, and one that calls no other does not check. Nor do the routines that
//! count and drop: those of nested structs call each other in a chain, and those of boxes recurse to a fixed depth.
//!
//! ```text
//! struct A(B, …)  struct B(C, …)        release A ─▶ release B ─▶ release C        three frames
//! ```

use cranelift_module::ModuleRelocTarget;

use super::glue::DEEPEST_DROP;
use super::{Compiled, Routine};

/// The return address and the frame pointer.
const LINK_BYTES: usize = 16;

pub(super) fn unchecked_bytes(routines: &[(Routine, Compiled)]) -> usize {
    let largest = |is_wanted: fn(Routine) -> bool| {
        routines.iter().filter(|it| is_wanted(it.0)).map(|it| it.1.frame + LINK_BYTES).max().unwrap_or(0)
    };
    let mut chains = vec![None; routines.len()];
    let longest_chain = (0..routines.len()).map(|index| chain(routines, index, &mut chains)).max().unwrap_or(0);
    let dropping = largest(|it| matches!(it, Routine::Release(_) | Routine::DropBox(_) | Routine::DropBuffer(_)));
    2 * largest(|_| true) + DEEPEST_DROP * dropping + longest_chain
}

/// The positions of the routines that it refers to.
pub(super) fn callees(compiled: &Compiled) -> impl Iterator<Item = usize> {
    compiled.relocations.iter().filter_map(|relocation| match relocation.name {
        ModuleRelocTarget::User { index, .. } => Some(index as usize),
        _ => None,
    })
}

/// No value holds its own type but through a box or a buffer, so this ends.
fn chain(routines: &[(Routine, Compiled)], index: usize, known: &mut [Option<usize>]) -> usize {
    let (Routine::Retain(_) | Routine::Release(_), compiled) = &routines[index] else { return 0 };
    known[index].unwrap_or_else(|| {
        let below = callees(compiled).map(|callee| chain(routines, callee, known)).max().unwrap_or(0);
        *known[index].insert(compiled.frame + LINK_BYTES + below)
    })
}
