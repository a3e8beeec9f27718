//! A match as a function of its own, for [`test_natively`](crate::test_natively).
//!
//! ```text
//! probe(index, passing) = match SAMPLES[index] { A => 0, B if 1 >= passing => 1, _ => 2 }
//! ```

use std::rc::Rc;

use matchc::samples::{self, Sample};
use matchc::{Budget, Bump, Node};
use matchwood_frontend::flow::{Graph, InstanceId};
use matchwood_frontend::typed::tree::ExprId;
use matchwood_frontend::typed::{CompareOp, IntType, Ty, TyKind, Value};
use matchwood_frontend::{Program, Span};

use super::Builder;
use super::testing::{Walk, Yield, Yielded};
use crate::decisions::{Decision, Site};
use crate::layout::LayoutId;
use crate::mir::{Exit, FuncId, Op, Role};
use crate::statics::Const;

/// A probe, and the values that it holds.
pub(crate) struct Probe<'a> {
    pub(crate) function: FuncId,
    pub(crate) source: Rc<Graph<'a>>,
    pub(crate) site: Site,
    pub(crate) decision: Rc<Decision<'a>>,
    pub(crate) span: Span,
    pub(crate) samples: samples::Samples,
}

impl Probe<'_> {
    /// What it answers if no arm matches.
    pub(crate) const NO_ARM: u32 = u32::MAX;
}

impl<'a> Builder<'_, '_, 'a> {
    /// `layout` is that of the scrutinee.
    pub(super) fn probe(&mut self, instance: InstanceId, id: ExprId, layout: LayoutId) {
        const MOST_PARTS: usize = 8_000_000;
        let (source, arena) = (self.load(instance), Bump::new());
        let (site, span) = (Site::at(&source.body, id).expect("only a match has a probe"), source.body.exprs[id].span);
        let decision = self.decision(id, &site).expect("it has been compiled");
        let (types, arms) = site.arms(self.unit.program, &source.body, &arena);
        let mut samples = samples::of(&types, &arms, &decision.graph, Budget::new(MOST_PARTS));
        let ty = self.substitute(decision.graph.places().ty(matchc::PlaceId::ROOT));
        let mut constants: Vec<Const> = Vec::new();
        samples.values.retain(|sample| {
            let value = value_of(self.unit.program, ty, sample);
            constants.extend(value.map(|value| self.unit.constants.of(&self.unit.layouts.layouts, layout, value)));
            value.is_some()
        });

        self.function.is_wrapper = true;
        self.begin("probe".to_owned(), &[], self.intern(TyKind::Tuple(&[])), Some(span));
        let number = self.int_type(IntType::U32);
        let [index, passing] = [(); 2].map(|()| self.receive(number, span));
        self.effect(Op::ClearWire, []);
        let (scrutinee, answer, end) =
            (self.function.add_local(layout, Role::Alias), self.temporary(number), self.new_block());
        if constants.is_empty() {
            return self.end(Exit::Return);
        }
        self.assign(scrutinee, Op::Entry(constants.into()), [index.into()]);
        let result = Yield { dest: answer, end, what: Yielded::ArmNumber };
        let mut walk = Walk::new(&decision, &site, scrutinee.into(), Some(result), span);
        self.emit_tests(&mut walk, site.rows.len() + usize::from(site.has_else));
        for (id, node) in decision.graph.nodes().filter(|(_, node)| !node.is_test()) {
            let Some(block) = walk.blocks[id] else { continue };
            self.block = block;
            let arm = self.number(IntType::U32, node.leaf().map_or(Probe::NO_ARM, |leaf| leaf.arm.raw()));
            if let Node::Guard(..) = node {
                let holds = self.compare_scalars(CompareOp::Ge, arm.clone(), passing.into());
                let otherwise = self.edge_block(&mut walk, id, 0);
                self.require(holds, otherwise);
            }
            self.assign(answer, Op::Copy, [arm]);
            self.end(Exit::Goto(end));
        }
        self.block = end;
        self.call_wire(None, "send", number, [answer.into()], span);
        self.end(Exit::Return);
        self.unit.probes.push(Probe { function: self.id, source, site, decision, span, samples });
    }
}

/// `None` if the type has no such value: a generic array's length is known only now.
fn value_of<'a>(program: &Program<'a>, ty: Ty<'a>, sample: &Sample) -> Option<Value<'a>> {
    let keep = |values: Option<Vec<Value<'a>>>| values.map(|values| program.keep_values(&values));
    let half = |index: u64| sample.part(index).key();
    Some(match (sample, ty.kind()) {
        (Sample::Variant(..), _) if let Some(target) = ty.target() => value_of(program, target, sample.part(0))?,
        (Sample::Any, _) => Value::UNIT,
        (&Sample::Scalar(key), TyKind::Float(float)) => {
            Value::Float(matchwood_frontend::typed::Float::from_key(key, float))
        }
        (Sample::Variant(..), TyKind::Int(_)) => Value::Int(half(0) << 64 | half(1)),
        (Sample::Scalar(_), _) | (_, TyKind::Bool) => Value::Int(sample.key()),
        (Sample::Text(bytes), _) => {
            Value::Sequence(keep(Some(bytes.iter().map(|&byte| Value::Int(byte.into())).collect()))?)
        }
        (&Sample::Variant(variant, _), _) => {
            let fields = (0..).zip(program.field_types(ty, variant));
            Value::Variant(
                variant,
                keep(fields.map(|(index, ty)| value_of(program, ty, sample.part(index))).collect())?,
            )
        }
        (&Sample::Sequence(length, _), _) => {
            let element = ty.element().filter(|_| ty.length().is_none_or(|own| own == length))?;
            Value::Sequence(keep((0..length).map(|index| value_of(program, element, sample.part(index))).collect())?)
        }
    })
}
