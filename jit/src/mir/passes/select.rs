//! Computes both sides of a short branch and selects the result, so that there is nothing to mispredict.
//!
//! ```text
//! branch c ─┬▶ t = node.left  ─┬▶          l = node.left; r = node.right
//!           └▶ t = node.right ─┘     ─▶    t = Select(c, l, r)
//! ```

use index_vec::IndexVec;
use matchwood_frontend::typed::BinaryOp;
use rustc_hash::FxHashMap;

use super::graph;
use crate::layout::Layouts;
use crate::mir::{BlockId, Exit, Function, Instr, Local, Op, Place, Projection};

/// On both sides together. Copies are mostly free, and have a limit only so that the pass stays linear.
const MOST_COMPUTED: usize = 4;
const MOST_INSTRS: usize = 12;
const MOST_SELECTED_WORDS: usize = 3;

/// The function must be tidy, and its references counted: a side that changes a count stays a branch.
pub(super) fn flatten_branches(function: &mut Function, layouts: &Layouts) {
    let (entries, is_address_taken) = (graph::entry_counts(function), graph::address_taken(function));
    let mut uses = graph::use_counts(function);
    for id in function.blocks.indices().rev() {
        let Exit::Branch(condition, targets) = function.blocks[id].exit else { continue };
        let [(yes, join), (no, other_join)] = targets.map(|target| side(function, &entries, target));
        // Ahead of a switch, as in an interpreter's jump, the wrong guess would only be found out later.
        if join != other_join || matches!(function.blocks[join].exit, Exit::Switch(..)) || !can_run_both(yes, no) {
            continue;
        }
        let results = results(yes, no, &uses);
        let leaves = || results.iter().flat_map(|&local| &layouts[function.locals[local].layout].leaves);
        let is_pinned = |&local: &Local| local == condition || is_address_taken.get(local) == Some(&true);
        // Cranelift would branch to select a float.
        if leaves().count() > MOST_SELECTED_WORDS
            || leaves().any(|leaf| leaf.is_float)
            || yes.iter().chain(no).flat_map(|instr| &instr.dests).any(is_pinned)
        {
            continue;
        }
        let sides = [yes.to_vec(), no.to_vec()].map(|side| run_aside(function, id, side));
        for result in results {
            let [yes, no] = sides.each_ref().map(|names| names.get(&result).copied().unwrap_or(result));
            // The counts may be too high, but never too low.
            uses[condition] += 1;
            uses[result] += u32::from(yes == result || no == result);
            let select = Instr::new(Some(result), Op::Select, [condition, yes, no].map(Into::into));
            function.blocks[id].instrs.push(select);
        }
        function.blocks[id].exit = Exit::Goto(join);
    }
    graph::tidy(function);
}

/// What runs only on the edge to `target`, and where that goes on.
fn side<'f>(function: &'f Function, entries: &IndexVec<BlockId, u32>, target: BlockId) -> (&'f [Instr], BlockId) {
    let block = &function.blocks[target];
    match block.exit {
        Exit::Goto(join) if entries[target] == 1 && !block.is_cold => (&block.instrs, join),
        _ => (&[], target),
    }
}

/// Whether the sides are cheap, and harmless when they are not taken.
fn can_run_both(yes: &[Instr], no: &[Instr]) -> bool {
    let all = || yes.iter().chain(no);
    let is_harmless = |instr: &Instr| match instr.op {
        Op::Binary(op) => !matches!(op, BinaryOp::Div | BinaryOp::Rem),
        ref op => matches!(op, Op::Copy | Op::Aggregate(_) | Op::Unary(_) | Op::Compare(_) | Op::Cast | Op::Select),
    };
    // Memory is known to be there only if it is read on either side, at an address that neither changes.
    let is_readable = |place: &Place| {
        let reads = |side: &[Instr]| side.iter().flat_map(Instr::places).any(|it| object(it) == object(place));
        let is_changed = |local: Local| all().any(|instr| instr.dests.contains(&local));
        place.is_inline() || (reads(yes) && reads(no) && !place.locals().any(is_changed))
    };
    yes.len() + no.len() <= MOST_INSTRS
        && all().filter(|instr| !matches!(instr.op, Op::Copy)).count() <= MOST_COMPUTED
        && all().all(|instr| is_harmless(instr) && instr.places().all(is_readable))
}

/// A place without the fields at its end.
fn object(place: &Place) -> (Local, &[Projection]) {
    let last = place.path.iter().rposition(|step| !matches!(step, Projection::Field { .. }));
    (place.local, &place.path[..last.map_or(0, |last| last + 1)])
}

/// The variables that the sides assign and that may be used afterwards.
fn results(yes: &[Instr], no: &[Instr], uses: &IndexVec<Local, u32>) -> Vec<Local> {
    let mut results: Vec<Local> = yes.iter().chain(no).flat_map(|instr| &instr.dests).copied().collect();
    results.sort_unstable();
    results.dedup();
    results.retain(|&local| {
        let own_uses = |side: &[Instr]| {
            let after = side.iter().skip_while(|instr| !instr.dests.contains(&local)).skip(1);
            after.flat_map(Instr::places).flat_map(Place::locals).filter(|&used| used == local).count()
        };
        // One that this pass has made is used nowhere else.
        uses.get(local).is_some_and(|&all| all as usize > own_uses(yes) + own_uses(no))
    });
    results
}

/// Appends a side to the block, with new variables for those that it assigns. Returns the last for each.
fn run_aside(function: &mut Function, block: BlockId, side: Vec<Instr>) -> FxHashMap<Local, Local> {
    let mut names: FxHashMap<Local, Local> = FxHashMap::default();
    for mut instr in side {
        instr.places_mut().for_each(|place| place.rename(|local| names.get(&local).copied().unwrap_or(local)));
        for dest in &mut instr.dests {
            let new = function.locals.push(function.locals[*dest]);
            names.insert(std::mem::replace(dest, new), new);
        }
        function.blocks[block].instrs.push(instr);
    }
    names
}
