//! Which units are still to be used.

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use super::aliases::Aliases;
use super::units::{UnitId, Units};
use crate::mir::{BlockId, Exit, Function, Instr, Op};

pub(super) struct Liveness {
    at_entry: IndexVec<BlockId, FixedBitSet>,
    /// The units of the result.
    at_return: FixedBitSet,
}

/// Visits each unit that an instruction needs, once for each reason. Given `aliases`, those include the units
/// that its aliases and pointers keep alive.
pub(super) fn visit_uses(
    function: &Function,
    units: &Units<'_>,
    aliases: Option<&Aliases>,
    instr: &Instr,
    mut visit: impl FnMut(UnitId),
) {
    for (index, place) in instr.args.iter().enumerate().filter_map(|(index, arg)| Some((index, arg.place()?))) {
        let (direct, inner) = units.at(function, place);
        let is_overwritten = index == 0 && matches!(instr.op, Op::Store) && inner.is_empty();
        let pointed_to = aliases.map_or(&[][..], |aliases| aliases.kept_by_pointer(place.local));
        for unit in direct.filter(|_| !is_overwritten).chain(pointed_to.iter().copied()) {
            visit(unit);
            aliases.into_iter().flat_map(|aliases| aliases.kept_by_alias(unit)).copied().for_each(&mut visit);
        }
    }
}

/// Takes `live` from after an instruction to before it.
pub(super) fn step_back(
    function: &Function,
    units: &Units<'_>,
    aliases: Option<&Aliases>,
    instr: &Instr,
    live: &mut FixedBitSet,
) {
    units.defined_by(function, instr).into_iter().for_each(|unit| live.remove(unit.index()));
    visit_uses(function, units, aliases, instr, |unit| live.insert(unit.index()));
}

impl Liveness {
    pub(super) fn new(function: &Function, units: &Units<'_>, aliases: Option<&Aliases>) -> Self {
        let mut at_return = FixedBitSet::with_capacity(units.all.len());
        let mut liveness = Self {
            at_entry: function.blocks.iter().map(|_| at_return.clone()).collect(),
            at_return: FixedBitSet::new(),
        };
        at_return.extend(units.of(function.result).map(UnitId::index));
        liveness.at_return = at_return;
        let has_loops = function
            .blocks
            .iter_enumerated()
            .any(|(id, block)| block.exit.targets().iter().any(|&target| target <= id));
        let mut is_unsettled = !units.all.is_empty();
        while std::mem::take(&mut is_unsettled) {
            for (id, block) in function.blocks.iter_enumerated().rev() {
                let mut live = liveness.at_exit(function, id);
                block.instrs.iter().rev().for_each(|instr| step_back(function, units, aliases, instr, &mut live));
                is_unsettled |= has_loops && live != liveness.at_entry[id];
                liveness.at_entry[id] = live;
            }
        }
        liveness
    }

    pub(super) fn at_entry(&self, block: BlockId) -> &FixedBitSet {
        &self.at_entry[block]
    }

    pub(super) fn at_exit(&self, function: &Function, block: BlockId) -> FixedBitSet {
        let exit = &function.blocks[block].exit;
        let mut live = if let Exit::Return = exit {
            self.at_return.clone()
        } else {
            FixedBitSet::with_capacity(self.at_return.len())
        };
        exit.targets().iter().for_each(|&target| live.union_with(&self.at_entry[target]));
        live
    }
}
