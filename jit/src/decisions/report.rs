//! What there is to know about one match.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use index_vec::IndexVec;
use matchc::print::{Names, View};
use matchc::{Arm, ArmId, Binder, Edge, Graph, Metrics, Node, NodeId, Verdict};
use matchwood_frontend::typed::tree::{Body, ExprId, ExprKind};
use matchwood_frontend::{Binders, PatternTypes, Program, Span, is_built_in};

use super::spelling::Spelling;
use super::{Decision, MatchId, Site};

/// One of the user's matches, compiled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct MatchReport {
    /// The function that it is in.
    pub function: String,
    /// Its source.
    pub span: Span,
    /// How many arms it has.
    pub arms: usize,
    /// The size and depth of its graph.
    pub metrics: Metrics,
    /// The bytes of its lookup tables.
    pub table_bytes: usize,
    /// The bytes of machine code for its tests, jump tables included, wherever it was inlined.
    pub code_bytes: usize,
    /// How long its graph took to build.
    pub compile_time: Duration,
    /// What the verifier found, if it was asked.
    pub verdict: Option<Verdict>,
    pub(crate) id: MatchId,
    pub(crate) fingerprint: String,
    view: View,
    graph: Graph<()>,
    counters: Option<Arc<Counters>>,
}

/// The words that compiled code counts in: one for each arm, then one for each edge.
#[derive(Debug)]
pub(crate) struct Counters {
    words: Box<[AtomicU64]>,
    first_edge: IndexVec<NodeId, usize>,
}

impl Counters {
    pub(super) fn new<T>(graph: &Graph<T>, arms: usize) -> Self {
        let (mut first_edge, mut next) = (IndexVec::new(), arms);
        for (_, node) in graph.nodes() {
            first_edge.push(next);
            next += node.successors().len();
        }
        Self { words: (0..next).map(|_| AtomicU64::new(0)).collect(), first_edge }
    }

    pub(crate) fn of_arm(&self, arm: usize) -> &AtomicU64 {
        &self.words[arm]
    }

    pub(crate) fn of_edge(&self, node: NodeId, edge: Edge) -> &AtomicU64 {
        &self.words[self.first_edge[node] + edge.index()]
    }

    fn taken(&self, node: NodeId, edge: Edge) -> u64 {
        self.of_edge(node, edge).load(Ordering::Relaxed)
    }

    fn arms(&self) -> impl Iterator<Item = u64> {
        self.words[..self.first_edge[0]].iter().map(|word| word.load(Ordering::Relaxed))
    }
}

impl MatchReport {
    pub(super) fn new<'a>(
        decision: &Decision<'a>,
        types: &PatternTypes<'_, 'a>,
        arms: &[Arm<'_>],
        names: &SourceNames<'_, 'a>,
        (function, fingerprint): (String, String),
        compile_time: Duration,
    ) -> Self {
        let graph = &decision.graph;
        Self {
            function,
            span: names.site.span,
            arms: arms.len(),
            metrics: Metrics::of(types, arms, graph),
            table_bytes: graph
                .nodes()
                .map(|(_, node)| if let Node::Table(table) = node { table.bytes() } else { 0 })
                .sum(),
            code_bytes: 0,
            compile_time,
            verdict: decision.verdict.clone(),
            id: decision.id.unwrap_or(MatchId::new(0)),
            fingerprint,
            view: View::new(&Spelling::new(*types, names), graph, names),
            graph: graph.without_types(),
            counters: decision.counters.clone(),
        }
    }

    /// Its graph in the source's names, with the counts so far if there are counters.
    pub fn view(&self) -> View {
        match &self.counters {
            Some(counters) => self.view.clone().with_counts(|node, edge| counters.taken(node, edge)),
            None => self.view.clone(),
        }
    }

    /// Its graph.
    pub fn graph(&self) -> &Graph<()> {
        &self.graph
    }

    /// How often it has taken an arm.
    pub fn runs(&self) -> u64 {
        self.counters.iter().flat_map(|counters| counters.arms()).sum()
    }

    /// How many tests it has made. A table counts as one.
    pub fn tests(&self) -> u64 {
        let tests = self.graph.nodes().filter(|(_, node)| node.is_test());
        let edges = tests.flat_map(|(id, node)| (0..node.successors().len()).map(move |edge| (id, Edge::new(edge))));
        self.counters.as_ref().map_or(0, |counters| edges.map(|(id, edge)| counters.taken(id, edge)).sum())
    }

    pub(crate) fn profile(&self) -> Option<matchc::Profile> {
        let counters = self.counters.as_ref().filter(|_| self.runs() > 0)?;
        Some(matchc::Profile::from_counts(&self.graph, counters.arms().collect(), |node, edge| {
            counters.taken(node, edge)
        }))
    }
}

pub(super) struct SourceNames<'s, 'a> {
    pub(super) program: &'s Program<'a>,
    pub(super) body: &'s Body<'a>,
    pub(super) site: &'s Site,
}

impl SourceNames<'_, '_> {
    fn text(&self, span: Span) -> String {
        const MOST_WORDS: usize = 40;
        self.program.source().snippet(span).split_whitespace().take(MOST_WORDS).collect::<Vec<_>>().join(" ")
    }

    /// A name for a value that a field or an index can follow.
    fn operand(&self, id: ExprId, otherwise: impl FnOnce() -> String) -> String {
        const LONGEST: usize = 24;
        let text = self.text(self.body.exprs[id].span);
        match self.body.exprs[id].kind {
            ExprKind::Local(local) if self.body.locals[local].name.is_none() => otherwise(),
            _ if text.len() > LONGEST => otherwise(),
            _ if text.contains([' ', '*', '&']) && !text.starts_with('(') => format!("({text})"),
            _ => text,
        }
    }
}

impl Names for SourceNames<'_, '_> {
    fn scrutinee(&self) -> String {
        if let ExprKind::Construct(..) = self.body.exprs[self.site.scrutinee].kind {
            "value".to_owned()
        } else {
            self.operand(self.site.scrutinee, || "value".to_owned())
        }
    }

    fn arm(&self, arm: ArmId) -> String {
        let Some(row) = self.site.rows.get(arm.index()) else { return "else".to_owned() };
        let pattern = Some(self.text(self.body.patterns[row.pattern].span))
            .filter(|text| !text.is_empty())
            .unwrap_or("_".to_owned());
        row.guard.map_or(pattern.clone(), |guard| format!("{pattern} if {}", self.text(self.body.exprs[guard].span)))
    }

    /// An arm that is only implied has the line of the match.
    fn line(&self, arm: ArmId) -> Option<usize> {
        let own = self.site.rows.get(arm.index()).map(|row| self.body.patterns[row.pattern].span);
        let span = own.into_iter().chain([self.site.span]).find(|&span| !is_built_in(span) && span.start < span.end)?;
        Some(self.program.source().line_of(span.start))
    }

    fn binder(&self, binder: Binder) -> String {
        match binder.into() {
            Binders::Local(local) => self.body.locals[local].name.map_or("_".to_owned(), |name| name.to_string()),
            Binders::Alternatives(pattern) => self.text(self.body.patterns[pattern].span),
            Binders::CustomEq(function) => self.program.function(function).full_name(),
        }
    }

    /// In `match (a, b)`, `value.1` is `b`.
    fn place(&self, path: String) -> String {
        let ExprKind::Construct(0, fields, None) = self.body.exprs[self.site.scrutinee].kind else { return path };
        let Some(rest) = path.strip_prefix("value.") else { return path };
        let (number, rest) = rest.split_at(rest.find(['.', '[']).unwrap_or(rest.len()));
        match fields.iter().find(|field| Ok(field.0) == number.parse()) {
            Some(&(_, field)) => self.operand(field, || format!("value.{number}")) + rest,
            None => path,
        }
    }
}
