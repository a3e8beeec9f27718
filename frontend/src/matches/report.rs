//! Checks every pattern of a body, and says what is wrong.

use matchc::{Arm, Bump, Interval, Pattern, Shape, TooLarge, Types, print};

use super::conservative::Conservative;
use super::{Lowered, PatternTypes, Purpose, fix};
use crate::coverage::{self, Missing, Overlap, Unreachable};
use crate::diagnostics::{Lint, listing};
use crate::typed::tree::{Body, ExprId, ExprKind, MatchOrigin, PatternId, PatternKind, Site};
use crate::typed::{Ty, TyKind};
use crate::{Diagnostic, Items, Rules, Span};

/// With more missing patterns than this, the fix is one wildcard.
const MOST_ADDED: usize = 16;
const MOST_LABELS: usize = 6;

pub(crate) fn check<'a>(items: &mut Items<'a>, body: &Body<'a>) {
    let mut diagnostics = Vec::new();
    let mut arena = Bump::new();
    for expr in &body.exprs {
        if matches!(expr.kind, ExprKind::Match(_)) && items.is_late() {
            break;
        }
        let (scrutinee, rows, usage) = match expr.kind {
            ExprKind::Match(found) if found.is_written() => {
                let rows = found.arms.iter().map(|arm| (arm.pattern, arm.guard.is_some()));
                (Some(found.scrutinee), rows.collect(), Usage::Match(found.origin))
            }
            ExprKind::Declare(declaration)
                if !matches!(
                    body.patterns[declaration.pattern].kind,
                    PatternKind::Binding(_, _, None) | PatternKind::Wild
                ) =>
            {
                let usage =
                    if declaration.otherwise.is_some() { Usage::Test } else { Usage::Irrefutable(declaration.site) };
                (declaration.value, vec![(declaration.pattern, false)], usage)
            }
            ExprKind::Let(pattern, scrutinee) => (Some(scrutinee), vec![(pattern, false)], Usage::Test),
            _ => continue,
        };
        let ty = rows.first().map(|row| body.patterns[row.0].ty).or(scrutinee.map(|id| body.exprs[id].ty));
        let rules = if matches!(usage, Usage::Match(_)) || items.rules == Rules::OpenIntegers {
            items.rules
        } else {
            Rules::Exact
        };
        let purpose = if scrutinee.is_some_and(|id| is_behind_reference(body, id)) {
            Purpose::IndirectCoverage(rules)
        } else {
            Purpose::Coverage(rules)
        };
        if let Some(ty) = ty
            && let Some((lowered, arms)) = lower(items, purpose, body, ty, &rows, &arena)
        {
            let head = scrutinee
                .filter(|_| matches!(usage, Usage::Match(MatchOrigin::Written(_))))
                .map_or(expr.span, |id| expr.span.to(body.exprs[id].span));
            Judge {
                items,
                body,
                lowered,
                arms,
                rows: &rows,
                ty,
                rules,
                head,
                whole: expr.span,
                arena: &arena,
                diagnostics: &mut diagnostics,
            }
            .judge(usage);
        }
        arena.reset();
    }
    items.diagnostics.extend(diagnostics);
}

/// A match with errors, or one that is too hard to decide, counts as exhaustive here and is reported later.
pub(crate) fn is_exhaustive<'a>(items: &Items<'a>, body: &Body<'a>, ty: Ty<'a>, rows: &[(PatternId, bool)]) -> bool {
    let arena = Bump::new();
    let lowered = lower(items, Purpose::Coverage(Rules::Exact), body, ty, rows, &arena);
    lowered
        .and_then(|(lowered, arms)| coverage::missing(&lowered.types, ty, &arms, &arena).ok())
        .is_none_or(|missing| missing.count == 0)
}

/// `None` if the patterns or their type have errors.
fn lower<'p, 'a: 'p>(
    items: &'p Items<'a>,
    purpose: Purpose,
    body: &'p Body<'a>,
    ty: Ty<'a>,
    rows: &[(PatternId, bool)],
    arena: &'p Bump,
) -> Option<(Lowered<'p, 'a>, Vec<Arm<'p>>)> {
    let mut is_sound = !ty.flags().has_error;
    for row in rows {
        body.walk_pattern(row.0, &mut |pattern| {
            is_sound &= !matches!(pattern.kind, PatternKind::Error) && !pattern.ty.flags().has_error
        });
    }
    let ids: Vec<PatternId> = rows.iter().map(|row| row.0).collect();
    let lowered = is_sound.then(|| Lowered::for_coverage(items, purpose, body, &ids, arena))?;
    let arms = lowered
        .patterns
        .iter()
        .zip(rows)
        .map(|(pattern, row)| if row.1 { Arm::guarded(pattern) } else { Arm::new(pattern) })
        .collect();
    Some((lowered, arms))
}

fn is_behind_reference(body: &Body<'_>, place: ExprId) -> bool {
    std::iter::successors(Some(place), |&id| body.exprs[id].kind.base())
        .any(|id| matches!(body.exprs[id].kind, ExprKind::Deref(_) | ExprKind::Index(..)))
}

#[derive(Clone, Copy)]
enum Usage<'a> {
    Match(MatchOrigin<'a>),
    Irrefutable(Site),
    /// `if let` and its kin, which may fail.
    Test,
}

struct Judge<'j, 'p, 'a> {
    items: &'p Items<'a>,
    body: &'p Body<'a>,
    lowered: Lowered<'p, 'a>,
    arms: Vec<Arm<'p>>,
    rows: &'j [(PatternId, bool)],
    ty: Ty<'a>,
    rules: Rules,
    /// `match scrutinee`, or what stands for it.
    head: Span,
    whole: Span,
    arena: &'p Bump,
    diagnostics: &'j mut Vec<Diagnostic>,
}

impl<'p, 'a: 'p> Judge<'_, 'p, 'a> {
    fn judge(&mut self, usage: Usage<'a>) {
        let missing =
            if let Usage::Test = usage { Ok(Missing::default()) } else { self.missing(&self.arms, self.lowered.types) };
        let error = match (missing, usage) {
            (Err(TooLarge), _) => self.too_hard(),
            (Ok(missing @ Missing { count: 1.., .. }), Usage::Irrefutable(site)) => self.refutable(&missing, site),
            (Ok(missing @ Missing { count: 1.., .. }), Usage::Match(origin)) => self.non_exhaustive(&missing, origin),
            (_, Usage::Match(origin)) if self.rules == Rules::Conservative && !self.is_conservative() => {
                self.non_exhaustive(&Missing { patterns: vec![Pattern::Any], count: 1, is_cut_short: false }, origin)
            }
            _ => return self.reachability(),
        };
        self.diagnostics.push(error);
    }

    fn missing(&self, arms: &[Arm<'p>], types: PatternTypes<'p, 'a>) -> Result<Missing<'p>, TooLarge> {
        coverage::missing(&types, self.ty, arms, self.arena)
    }

    fn is_conservative(&self) -> bool {
        Conservative::new(self.lowered.types, self.ty, &self.arms).is_satisfied()
    }

    fn write(&self, pattern: &Pattern<'p>) -> String {
        self.write_as(self.ty, pattern)
    }

    fn write_as(&self, ty: Ty<'a>, pattern: &Pattern<'p>) -> String {
        print::pattern(&PatternTypes { place: Some(self.whole), ..self.lowered.types }, ty, pattern)
    }

    /// "`A`, `B`, `C` and 4 more are".
    fn name(&self, missing: &Missing<'p>) -> String {
        let named: Vec<String> = missing.patterns.iter().take(3).map(|pattern| self.write(pattern)).collect();
        match (missing.is_cut_short, missing.count) {
            (true, _) => format!("`{}` and perhaps many more are", named.join("`, `")),
            (_, 1) => format!("{} is", listing(&named, 1)),
            (_, count) => format!("{} are", listing(&named, count)),
        }
    }

    fn too_hard(&self) -> Diagnostic {
        let error = Diagnostic::error(self.head, "this match is too complex: its exhaustiveness could not be decided")
            .code("E0126");
        error.note("the checker's budget of steps ran out, and it does not guess").help("add a last arm `_ => …`")
    }

    fn refutable(&self, missing: &Missing<'p>, site: Site) -> Diagnostic {
        let (place, help) = match site {
            Site::Let => ("`let`", "use `let … else` or `if let` to say what happens otherwise"),
            Site::For => ("`for`", "bind the item to a name, and use `let … else` or `if let` in the loop"),
            Site::Parameter => {
                ("a parameter", "add clauses for the other values, or use `let … else` or `if let` in the body")
            }
        };
        let error = Diagnostic::error(
            self.body.patterns[self.rows[0].0].span,
            format!("refutable pattern in {place}: {} not covered", self.name(missing)),
        );
        self.explain_rules(error.code("E0125").label(format!("this does not match every `{}`", self.ty))).help(help)
    }

    fn non_exhaustive(&self, missing: &Missing<'p>, origin: MatchOrigin<'a>) -> Diagnostic {
        let without_guards: Vec<Arm<'p>> = self.arms.iter().map(|arm| Arm::new(arm.pattern)).collect();
        let is_exhaustive =
            |arms: &[Arm<'p>]| self.missing(arms, self.lowered.types).is_ok_and(|missing| missing.count == 0);
        let is_guards_fault =
            self.arms.iter().any(|arm| arm.has_guard) && is_exhaustive(&without_guards) && !is_exhaustive(&self.arms);
        let mut error =
            Diagnostic::error(self.head, format!("non-exhaustive match: {} not covered", self.name(missing)));
        error = self.explain_rules(error.label(format!("this matches a `{}`", self.ty)).code(if is_guards_fault {
            "E0124"
        } else {
            "E0123"
        }));
        if is_guards_fault {
            let guarded = self.rows.iter().filter(|row| row.1).take(MOST_LABELS);
            error =
                guarded.fold(error, |error, row| error.also(self.body.patterns[row.0].span, "this arm has a guard"));
            error = error.note("an arm with a guard covers nothing, because the guard may be false");
        }
        for row in self.rows {
            self.body.walk_pattern(row.0, &mut |pattern| {
                if matches!(pattern.kind, PatternKind::CustomEq(_)) && error.notes.len() < MOST_LABELS {
                    let ty = pattern.ty;
                    error.notes.push(format!(
                        "`{ty}` defines `eq`, so its pattern calls that and covers nothing; `_: {ty}` covers it"
                    ));
                }
            });
        }
        let is_listed = !is_guards_fault
            && !missing.is_cut_short
            && missing.count <= MOST_ADDED
            && missing.patterns.iter().all(|pattern| self.is_worth_an_arm(pattern));
        let patterns = if is_listed { &missing.patterns[..] } else { &[Pattern::Any] };
        let source = self.items.source;
        error.helps.push(match origin {
            // No edit is sure to be right for every use of a macro.
            MatchOrigin::Written(ending) if ending.is_expanded => {
                return error.help("add the missing arms to the macro");
            }
            MatchOrigin::Clauses(&[.., last]) if last.is_expanded => {
                return error.help("add the missing clauses to the macro");
            }
            MatchOrigin::Written(ending) => fix::add_arms(
                source,
                self.whole,
                ending,
                &patterns.iter().map(|pattern| self.write(pattern)).collect::<Vec<_>>(),
            ),
            MatchOrigin::Clauses(&[.., last]) => {
                let each = patterns.iter().map(|pattern| self.parameters(pattern, last.params.len()));
                fix::add_clauses(source, last, &each.collect::<Vec<_>>())
            }
            _ => return error,
        });
        error
    }

    /// A range of numbers at the top or in a slice, or one beyond the type's values, is better said as `_`.
    fn is_worth_an_arm(&self, pattern: &Pattern<'p>) -> bool {
        let top =
            std::iter::successors(Some((pattern, self.ty)), |(pattern, ty)| pattern.children().next().zip(ty.target()))
                .last();
        let is_beyond = |keys: &Interval| {
            keys.lo > u64::MAX.into() || keys.hi < i64::MIN.into() || keys.lo == i128::from(i64::MAX) + 1
        };
        let is_wide = |part: &Pattern<'_>| matches!(part, Pattern::Range(keys) if !keys.is_point());
        !matches!(top, Some((top @ (Pattern::Range(_) | Pattern::Sequence { .. }), _)) if top.any(&is_wide))
            && !pattern.any(&|part| matches!(part, Pattern::Range(keys) if is_beyond(keys)))
    }

    /// A pattern for all the parameters, as one for each.
    fn parameters(&self, pattern: &Pattern<'p>, count: usize) -> Vec<String> {
        let mut each = vec!["_".to_owned(); count];
        match (&mut each[..], pattern) {
            ([only], _) => *only = self.write(pattern),
            (_, Pattern::Variant(_, fields)) => {
                fields
                    .iter()
                    .for_each(|(index, field)| each[*index] = self.write_as(self.ty.children()[*index], field));
            }
            _ => {}
        }
        each
    }

    fn explain_rules(&self, error: Diagnostic) -> Diagnostic {
        let exact = PatternTypes { purpose: Purpose::Coverage(Rules::Exact), ..self.lowered.types };
        let demand = match self.rules {
            Rules::OpenIntegers => "only an irrefutable pattern covers an integer",
            Rules::Conservative => "it needs an irrefutable arm, or one for each variant with an irrefutable payload",
            _ => return error,
        };
        if self.missing(&self.arms, exact).is_ok_and(|missing| missing.count == 0) {
            return error.note(format!(
                "every value is in fact matched, but the rule set `{}` is the reason for this error: {demand}",
                self.rules
            ));
        }
        error
    }

    fn warn(&mut self, lint: Lint, warning: Diagnostic) {
        self.diagnostics.extend(self.items.lints.apply(lint, warning));
    }

    fn reachability(&mut self) {
        let is_wanted = |lint: Lint| self.items.lints.is_wanted(lint, self.whole);
        let [wants_dead, wants_overlaps, wants_hidden] =
            [Lint::UnreachablePatterns, Lint::OverlappingRanges, Lint::WildcardHidesVariants].map(is_wanted);
        if wants_hidden {
            (0..self.arms.len()).for_each(|index| self.hidden_variants(index));
        }
        if !wants_dead && !wants_overlaps {
            return;
        }
        let Ok(dead) = coverage::unreachable(&self.lowered.types, self.ty, &self.arms, self.arena) else {
            let warning = Diagnostic::error(self.head, "reachability was not fully checked: this match is too complex");
            return self.warn(
                Lint::UncheckedReachability,
                warning.note("it is exhaustive, but some of its arms may never be taken"),
            );
        };
        let demanded = self.demanded_by_rules(&dead);
        dead.iter().filter(|one| !demanded.contains(&one.arm.index())).for_each(|one| self.report_dead(one));
        let mut dead_spans: Vec<Span> = dead.iter().filter_map(|one| self.lowered.span(one.pattern)).collect();
        dead_spans.sort_unstable();
        // Overlaps are advice, so running out of budget on them is not worth a word.
        let overlaps = wants_overlaps.then(|| coverage::overlaps(&self.lowered.types, self.ty, &self.arms).ok());
        for overlap in overlaps.flatten().unwrap_or_default() {
            let is_dead = |span: &Span| {
                dead_spans[..dead_spans.partition_point(|dead| dead.start <= span.start)]
                    .last()
                    .is_some_and(|dead| dead.contains(*span))
            };
            if let Some(span) = self.lowered.span(overlap.range).filter(|span| !is_dead(span)) {
                self.report_overlap(&overlap, span);
            }
        }
    }

    /// The dead arms without which the conservative rule would not be met.
    fn demanded_by_rules(&self, dead: &[Unreachable<'p>]) -> rustc_hash::FxHashSet<usize> {
        if self.rules != Rules::Conservative {
            return Default::default();
        }
        let dead: std::collections::BTreeSet<usize> = dead.iter().map(|one| one.arm.index()).collect();
        let live = self.arms.iter().enumerate().filter(|(index, _)| !dead.contains(index)).map(|(_, arm)| *arm);
        let mut rule = Conservative::new(self.lowered.types, self.ty, &live.collect::<Vec<_>>());
        dead.into_iter().filter(|&index| rule.add(&self.arms[index])).collect()
    }

    fn report_dead(&mut self, dead: &Unreachable<'p>) {
        let Some(span) = self.lowered.span(dead.pattern) else { return };
        let what = if std::ptr::eq(dead.pattern, self.arms[dead.arm.index()].pattern) { "arm" } else { "alternative" };
        let mut warning =
            Diagnostic::error(span, "unreachable pattern").label(format!("no value can reach this {what}"));
        let causes: Vec<(Span, &Pattern<'p>)> =
            dead.covered_by.iter().filter_map(|&cause| Some((self.lowered.span(cause)?, cause))).collect();
        match causes[..] {
            [(span, Pattern::Bind(_, Pattern::Any))] => {
                let name = self.items.source.snippet(span);
                warning = warning.also(span, "this binding matches every value");
                let is_variable = |local: &crate::typed::tree::Local<'a>| {
                    local.span.end < self.whole.start && local.name.is_some_and(|own| own.text() == name)
                };
                if self.body.locals.iter().take(1_000).any(is_variable) {
                    warning = warning.help(format!(
                        "a pattern cannot compare with the variable `{name}`; use a guard: `other if other == {name}`"
                    ));
                } else if name.starts_with(char::is_uppercase) {
                    warning = warning
                        .help(format!("`{name}` names no constant or variant in scope, so it is a new variable"));
                }
            }
            [(span, Pattern::Any)] => warning = warning.also(span, "this matches every value"),
            [(span, _)] => warning = warning.also(span, "this matches all its values first"),
            _ => {
                warning = causes
                    .iter()
                    .take(MOST_LABELS)
                    .fold(warning, |warning, cause| warning.also(cause.0, "this matches some of its values first"))
            }
        }
        if causes.len() > MOST_LABELS {
            warning = warning.note(format!("{} more earlier patterns match the rest", causes.len() - MOST_LABELS));
        }
        self.warn(Lint::UnreachablePatterns, warning);
    }

    fn report_overlap(&mut self, overlap: &Overlap<'p>, span: Span) {
        let mut ty = self.ty;
        self.body.walk_pattern(self.rows[overlap.arm.index()].0, &mut |pattern| {
            ty = if pattern.span == span && pattern.ty.is_scalar() { pattern.ty } else { ty };
        });
        let mut parts: Vec<Interval> = Vec::new();
        for &(keys, _) in &overlap.taken {
            let joined = parts.pop_if(|last| last.hi + 1 == keys.lo);
            parts.push(joined.map_or(keys, |last| last.hull(keys)));
        }
        let write = |keys: Interval| print::keys(&self.lowered.types, ty, keys);
        let parts = listing(&parts.iter().take(3).map(|&keys| write(keys)).collect::<Vec<_>>(), parts.len());
        let mut warning =
            Diagnostic::error(span, "overlapping ranges").label(format!("{parts} can never select this arm"));
        for &(keys, earlier) in overlap.taken.iter().take(MOST_LABELS) {
            warning = self
                .lowered
                .span(earlier)
                .into_iter()
                .fold(warning, |warning, span| warning.also(span, format!("this takes `{}` first", write(keys))));
        }
        self.warn(Lint::OverlappingRanges, warning);
    }

    /// Lists what is still missing above an arm, where the arm has `_` in place of an enum's variant.
    fn hidden_variants(&mut self, index: usize) {
        let (pattern, mut has_wildcard) = (self.arms[index].pattern, false);
        self.body.walk_pattern(self.rows[index].0, &mut |part| {
            has_wildcard |= matches!(part.kind, PatternKind::Wild) && !part.ty.is_scalar()
        });
        let Some(span) = self.lowered.span(pattern).filter(|_| has_wildcard) else { return };
        let Ok(Missing { mut patterns, .. }) = self.missing(&self.arms[..index], self.lowered.types) else { return };
        patterns.retain(|missing| !missing.excludes(pattern) && self.hides(pattern, missing, self.ty));
        if !patterns.is_empty() {
            let named: Vec<String> = patterns.iter().take(MOST_ADDED).map(|pattern| self.write(pattern)).collect();
            let warning = Diagnostic::error(span, format!("this wildcard hides {}", listing(&named, patterns.len())));
            let warning = warning.help(format!("name them, so that a new variant is noticed: `{}`", named.join(" | ")));
            self.warn(Lint::WildcardHidesVariants, warning);
        }
    }

    fn hides(&self, own: &Pattern<'p>, missing: &Pattern<'p>, ty: Ty<'a>) -> bool {
        let types = &self.lowered.types;
        match (*own, *missing) {
            (Pattern::Or(_) | Pattern::Bind(..), _) => {
                own.children().any(|child| *child != Pattern::Any && self.hides(child, missing, ty))
            }
            (Pattern::Any, Pattern::Variant(..))
                if matches!(types.shape(ty), Shape::Sum(_)) && ty.kind() != TyKind::Bool =>
            {
                true
            }
            (Pattern::Any | Pattern::Variant(..), Pattern::Variant(variant, fields)) => {
                fields.iter().any(|(index, field)| {
                    let part = if let Pattern::Variant(_, parts) = own {
                        parts.iter().find(|part| part.0 == *index).map(|part| &part.1)
                    } else {
                        None
                    };
                    self.hides(part.unwrap_or(&Pattern::Any), field, types.fields(ty, variant)[*index])
                })
            }
            (Pattern::Any | Pattern::Sequence { .. }, Pattern::Sequence { prefix, .. }) => {
                prefix.iter().enumerate().any(|(index, element)| {
                    let part = if let Pattern::Sequence { prefix, .. } = own { prefix.get(index) } else { None };
                    self.hides(part.unwrap_or(&Pattern::Any), element, types.fields(ty, 0)[0])
                })
            }
            _ => false,
        }
    }
}
