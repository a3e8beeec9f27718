//! Every use of a pattern becomes a decision graph here. Patterns never look inside a type parameter, so one
//! graph serves all the instances of a generic function.

mod report;
mod spelling;

use std::collections::hash_map::Entry;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use matchc::{Arm, Budget, Bump, Graph, Pattern, Strategy, TooLarge, Verdict};
use matchwood_frontend::typed::Ty;
use matchwood_frontend::typed::tree::{Body, ExprId, ExprKind, PatternId, PatternKind};
use matchwood_frontend::{Binders, Diagnostic, FunctionId, Lowered, PatternTypes, Program, Span};
use rustc_hash::FxHashMap;

pub(crate) use report::Counters;
pub use report::MatchReport;

use crate::profile::fingerprint;
use crate::{Inspection, Options};

index_vec::define_index_type! {
    pub(crate) struct MatchId = u32;
}

/// A `match`, or a `let` with its one pattern.
pub(crate) struct Site {
    pub(crate) scrutinee: ExprId,
    pub(crate) rows: Vec<Row>,
    /// Whether one more arm, after the rows, takes all other values.
    pub(crate) has_else: bool,
    is_written: bool,
    span: Span,
}

#[derive(Clone, Copy)]
pub(crate) struct Row {
    pub(crate) pattern: PatternId,
    pub(crate) guard: Option<ExprId>,
    /// Its body, if that is a constant.
    pub(crate) constant: Option<ExprId>,
}

pub(crate) struct Decision<'a> {
    pub(crate) graph: Graph<Ty<'a>>,
    /// Set if there is a report on it.
    pub(crate) id: Option<MatchId>,
    pub(crate) counters: Option<Arc<Counters>>,
    /// For each arm, whether the profile hardly saw it. Empty without one.
    pub(crate) is_cold: Vec<bool>,
    /// The matches that bind the variables of the graph's [`Binders::Alternatives`].
    pub(crate) parts: FxHashMap<PatternId, (Site, Self)>,
    verdict: Option<Verdict>,
}

#[derive(Default)]
pub(crate) struct Decisions<'a> {
    /// By the address of the body, as the compiler writes several for one function.
    known: FxHashMap<(usize, ExprId), Rc<Decision<'a>>>,
    pub(crate) reports: Vec<MatchReport>,
    pub(crate) time: Duration,
    must_verify: bool,
}

/// What [`survey`] does with each match.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Survey {
    /// Reports on its graph.
    Describe,
    /// Also proves the graph.
    Verify,
}

/// Compiles the matches of the functions, reachable or not, to graphs alone.
pub fn survey(
    program: &mut Program<'_>,
    functions: &[FunctionId],
    options: &Options,
    kind: Survey,
) -> Result<Vec<MatchReport>, Box<Diagnostic>> {
    let options = Options { inspection: Inspection::Reports, ..options.clone() };
    let mut decisions = Decisions { must_verify: kind == Survey::Verify, ..Decisions::default() };
    for &function in functions {
        let Some(body) = program.body(function) else { continue };
        for id in body.exprs.indices() {
            if let Some(site) = Site::at(&body, id) {
                decisions.decide(program, function, &body, id, &site, &options)?;
            }
        }
    }
    decisions.reports.sort_by_key(|report| report.span);
    Ok(decisions.reports)
}

impl Site {
    pub(crate) fn at(body: &Body<'_>, id: ExprId) -> Option<Self> {
        let (kind, span) = (body.exprs[id].kind, body.exprs[id].span);
        let single = |pattern: PatternId, scrutinee: ExprId, has_else: bool| Self {
            scrutinee,
            rows: vec![Row { pattern, guard: None, constant: None }],
            has_else,
            is_written: true,
            span,
        };
        match kind {
            ExprKind::Let(pattern, scrutinee) => Some(single(pattern, scrutinee, true)),
            ExprKind::Declare(it) if matches!(body.patterns[it.pattern].kind, PatternKind::Binding(_, None, None)) => {
                None
            }
            ExprKind::Declare(it) => Some(single(it.pattern, it.value?, it.otherwise.is_some())),
            ExprKind::Match(it) => {
                let constant = |id: ExprId| matches!(body.exprs[id].kind, ExprKind::Constant(_)).then_some(id);
                let rows = it.arms.iter().map(|arm| Row {
                    pattern: arm.pattern,
                    guard: arm.guard,
                    constant: constant(arm.body),
                });
                Some(Self {
                    scrutinee: it.scrutinee,
                    rows: rows.collect(),
                    has_else: false,
                    is_written: it.is_written(),
                    span,
                })
            }
            _ => None,
        }
    }

    /// What `matchc` is given.
    pub(crate) fn arms<'p, 'a: 'p>(
        &self,
        program: &'p Program<'a>,
        body: &'p Body<'a>,
        arena: &'p Bump,
    ) -> (PatternTypes<'p, 'a>, Vec<Arm<'p>>) {
        let rows: Vec<_> = self.rows.iter().map(|row| (row.pattern, row.guard)).collect();
        let lowered = Lowered::for_code(program, body, &rows, arena);
        let arms = lowered.patterns.iter().zip(&self.rows).map(|(pattern, row)| {
            let mut arm = if row.guard.is_some() { Arm::guarded(pattern) } else { Arm::new(pattern) };
            arm.is_constant = row.constant.is_some();
            arm
        });
        (lowered.types, arms.chain(self.has_else.then_some(Arm::new(&Pattern::Any))).collect())
    }

    /// The match of one of its or-patterns.
    fn part(&self, body: &Body<'_>, alternatives: PatternId) -> Self {
        let rows =
            body.patterns[alternatives].kind.children().map(|pattern| Row { pattern, guard: None, constant: None });
        Self { rows: rows.collect(), has_else: false, is_written: false, ..*self }
    }
}

impl<'a> Decisions<'a> {
    pub(crate) fn decide(
        &mut self,
        program: &Program<'a>,
        function: FunctionId,
        body: &Body<'a>,
        id: ExprId,
        site: &Site,
        options: &Options,
    ) -> Result<Rc<Decision<'a>>, Box<Diagnostic>> {
        let key = (std::ptr::from_ref(body).addr(), id);
        if let Some(known) = self.known.get(&key) {
            return Ok(known.clone());
        }
        let decision = self.compile(program, function, body, id, site, options)?;
        Ok(self.known.entry(key).or_insert(Rc::new(decision)).clone())
    }

    fn compile(
        &mut self,
        program: &Program<'a>,
        function: FunctionId,
        body: &Body<'a>,
        id: ExprId,
        site: &Site,
        options: &Options,
    ) -> Result<Decision<'a>, Box<Diagnostic>> {
        let (start, arena) = (Instant::now(), Bump::new());
        let (types, arms) = site.arms(program, body, &arena);
        let ty = site.rows.first().map_or(body.exprs[site.scrutinee].ty, |first| body.patterns[first.pattern].ty);

        // The library's matches, and the compiler's own, are the same under every strategy.
        let is_users = site.is_written && program.function(function).library_name().is_none();
        let identity = (is_users && (options.inspection != Inspection::None || options.profile.is_some())).then(|| {
            let spans = [body.exprs[site.scrutinee].span]
                .into_iter()
                .chain(site.rows.iter().map(|row| body.patterns[row.pattern].span));
            (program.function(function).full_name(), fingerprint(spans.map(|span| program.source().snippet(span))))
        });
        let mut chosen = matchc::Options::default();
        if is_users {
            (chosen.strategy, chosen.heuristic) = (options.strategy, options.heuristic.clone());
            chosen.profile =
                identity.as_ref().and_then(|(name, print)| options.profile.as_ref()?.find(name, print, arms.len()));
        }
        let compile = |chosen: &matchc::Options| matchc::compile(&types, ty, &arms, chosen);
        let graph = match options.inspection {
            Inspection::Profile if is_users => {
                compile(&Strategy::Tree.into()).or_else(|TooLarge| compile(&Strategy::Backtrack.into()))
            }
            _ => compile(&chosen),
        };
        let graph = graph.map_err(|TooLarge| too_large(program, function, site, chosen.strategy))?;
        let time = start.elapsed();
        self.time += time;

        let mut verdict = self.must_verify.then(|| matchc::verify(&types, &arms, &graph));
        if cfg!(debug_assertions)
            && !self.must_verify
            && let Verdict::Differs(difference) = matchc::verify_within(&types, &arms, &graph, Budget::new(1_000_000))
        {
            return Err(Diagnostic::error(
                site.span,
                format!("internal error: this match was compiled wrongly: {difference}"),
            )
            .into());
        }
        let is_cold = chosen.profile.map(|profile| profile.cold_arms()).unwrap_or_default();
        let mut parts = FxHashMap::default();
        for binding in graph.nodes().filter_map(|(_, node)| node.leaf()).flat_map(|leaf| &leaf.bindings) {
            if let Binders::Alternatives(pattern) = binding.binder.into()
                && let Entry::Vacant(entry) = parts.entry(pattern)
            {
                let site = site.part(body, pattern);
                let part = self.compile(program, function, body, id, &site, options)?;
                if verdict == Some(Verdict::Proved) {
                    verdict.clone_from(&part.verdict);
                }
                entry.insert((site, part));
            }
        }
        let mut decision = Decision { graph, id: None, counters: None, is_cold, parts, verdict };
        let is_trivial = decision.graph.nodes().len() == 1 && !matches!(body.exprs[id].kind, ExprKind::Match(_));
        if let Some(identity) = identity.filter(|_| options.inspection != Inspection::None && !is_trivial) {
            let is_counted = matches!(options.inspection, Inspection::Counts | Inspection::Profile);
            decision.id = Some(MatchId::new(self.reports.len()));
            decision.counters = is_counted.then(|| Arc::new(Counters::new(&decision.graph, arms.len())));
            let names = report::SourceNames { program, body, site };
            self.reports.push(MatchReport::new(&decision, &types, &arms, &names, identity, time));
        }
        Ok(decision)
    }
}

fn too_large(program: &Program<'_>, function: FunctionId, site: &Site, strategy: Strategy) -> Diagnostic {
    let message = format!(
        "this match in `{}` is too large for the strategy `{strategy}`",
        program.function(function).full_name()
    );
    Diagnostic::error(site.span, message).help(match strategy {
        Strategy::Tree => "its decision tree explodes; `--strategy auto` falls back to a form of linear size",
        _ => {
            "one arm has too many combinations of overlapping alternatives, which its guard must try in turn; split it"
        }
    })
}
