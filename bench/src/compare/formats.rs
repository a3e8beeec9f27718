//! A comparison as tables, JSON and CSV.

use matchwood_jit::MatchReport;
use serde_json::{Map, Value, json};

use super::{Comparison, Measures, Row};
use crate::Table;

/// The measures of a program, or of one match, by their names in JSON and CSV.
pub(super) type Figures = Map<String, Value>;

/// Each measure's name, and its heading in tables.
const COLUMNS: [(&str, &str); 11] = [
    ("nodes", "nodes"),
    ("max_tests", "longest path"),
    ("mean_path", "mean path"),
    ("mean_tests", "mean tests"),
    ("matched", "matched"),
    ("code_bytes", "code bytes"),
    ("table_bytes", "table bytes"),
    ("compile_ms", "compile ms"),
    ("run_ms", "run ms"),
    ("run_ms_spread", "± ms"),
    ("error", "error"),
];

fn rounded(value: f64) -> Value {
    json!((value * 1e3).round() / 1e3)
}

/// What can be summed over matches.
fn totals(reports: &[MatchReport]) -> Figures {
    let (runs, tests): (u64, u64) =
        (reports.iter().map(MatchReport::runs).sum(), reports.iter().map(MatchReport::tests).sum());
    let figures = [
        ("nodes", json!(reports.iter().map(|report| report.metrics.nodes).sum::<usize>())),
        ("max_tests", json!(reports.iter().map(|report| report.metrics.max_tests).max().unwrap_or(0))),
        ("mean_tests", rounded(tests as f64 / runs.max(1) as f64)),
        ("matched", json!(runs)),
        ("table_bytes", json!(reports.iter().map(|report| report.table_bytes).sum::<usize>())),
    ];
    figures.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

pub(super) fn of_match(report: &MatchReport) -> Figures {
    let mut figures = totals(std::slice::from_ref(report));
    let own = [
        ("mean_path", rounded(report.metrics.mean_path)),
        ("code_bytes", json!(report.code_bytes)),
        ("compile_ms", rounded(1e3 * report.compile_time.as_secs_f64())),
    ];
    figures.extend(own.map(|(name, value)| (name.to_owned(), value)));
    figures
}

impl Row {
    /// What does not apply to a row is null.
    pub(super) fn figures(&self) -> Figures {
        let mut figures = totals(self.matches());
        figures
            .values_mut()
            .filter(|_| self.strategy.is_none() || self.measures.is_err())
            .for_each(|value| *value = Value::Null);
        let of = |figure: fn(&Measures) -> Value| self.measures.as_ref().map_or(Value::Null, figure);
        let own = [
            ("code_bytes", of(|it| json!(it.code_bytes))),
            ("compile_ms", of(|it| rounded(it.compile.median()))),
            ("run_ms", of(|it| rounded(it.run.median()))),
            ("run_ms_spread", of(|it| rounded(it.run.spread()))),
        ];
        let error = self.measures.as_ref().err().map(|error| ("error", json!(error)));
        figures.extend(own.into_iter().chain(error).map(|(name, value)| (name.to_owned(), value)));
        figures
    }

    pub(super) fn matches(&self) -> &[MatchReport] {
        self.measures.as_ref().map_or(&[], |measures| &measures.matches)
    }

    /// The heuristic in effect, for the strategies that have one.
    fn heuristic_name(&self) -> Option<String> {
        matches!(self.strategy, Some(matchc::Strategy::Tree | matchc::Strategy::Auto))
            .then(|| self.heuristic.clone().unwrap_or_default().to_string())
    }
}

fn cell(value: Option<&Value>) -> String {
    match value {
        Some(Value::String(text)) => text.clone(),
        Some(Value::Number(number)) if number.is_f64() => format!("{:.2}", number.as_f64().unwrap_or_default()),
        Some(Value::Number(number)) => number.to_string(),
        _ => String::new(),
    }
}

/// A table with the columns that any of the rows has.
pub(super) fn table_of(rows: &[(String, Figures)]) -> Table {
    let columns: Vec<(&str, &str)> =
        COLUMNS.into_iter().filter(|column| rows.iter().any(|row| row.1.contains_key(column.0))).collect();
    let mut table = Table::new(["strategy"].into_iter().chain(columns.iter().map(|column| column.1)));
    rows.iter().for_each(|(name, figures)| {
        table.row([name.clone()].into_iter().chain(columns.iter().map(|column| cell(figures.get(column.0)))))
    });
    table
}

impl Comparison {
    pub(super) fn overview(&self) -> Vec<(String, Figures)> {
        self.rows.iter().map(|row| (row.name(), row.figures())).collect()
    }

    /// Each match as every row compiled it, those that make the most tests first.
    pub(super) fn by_match(&self) -> Vec<Vec<(&Row, &MatchReport)>> {
        let count = self.rows.iter().map(|row| row.matches().len()).max().unwrap_or(0);
        let mut all: Vec<Vec<(&Row, &MatchReport)>> = (0..count)
            .map(|index| self.rows.iter().filter_map(|row| Some((row, row.matches().get(index)?))).collect())
            .collect();
        all.sort_by_cached_key(|versions| std::cmp::Reverse(versions[0].1.tests()));
        all
    }

    pub(super) fn title_of(&self, report: &MatchReport) -> String {
        format!("match in `{}`, line {}: {} arms", report.function, self.source.line_of(report.span.start), report.arms)
    }

    pub(super) fn verdict(&self) -> String {
        self.disagreement().unwrap_or_else(|| "the outputs agree".to_owned())
    }

    /// A table for the program, then one for each match.
    pub fn table(&self) -> String {
        let mut text = format!("{}: {}\n\n{}", self.source.name(), self.verdict(), table_of(&self.overview()));
        for versions in self.by_match() {
            let rows: Vec<(String, Figures)> =
                versions.iter().map(|(row, report)| (row.name(), of_match(report))).collect();
            text += &format!("\n{}\n\n{}", self.title_of(versions[0].1), table_of(&rows));
        }
        text
    }

    /// `{"file", "outputs_agree", "strategies": [{"strategy", "heuristic", the measures…, "matches": […]}]}`.
    pub fn json(&self) -> String {
        let with = |mut start: Value, figures: Figures| {
            start.as_object_mut().into_iter().for_each(|object| object.extend(figures.clone()));
            start
        };
        let strategies = self.rows.iter().map(|row| {
            let mut object = with(json!({"strategy": row.strategy_name(), "heuristic": row.heuristic_name()}), row.figures());
            let place = |report: &MatchReport| json!({"function": report.function, "line": self.source.line_of(report.span.start), "arms": report.arms});
            object["matches"] = row.matches().iter().map(|report| with(place(report), of_match(report))).collect();
            object
        });
        format!(
            "{:#}\n",
            json!({"file": self.source.name(), "outputs_agree": self.disagreement().is_none(), "strategies": strategies.collect::<Vec<_>>()})
        )
    }

    /// A record for the program under each strategy, with no function or line, then one for each of its matches.
    pub fn csv(&self) -> String {
        let mut writer = csv::Writer::from_writer(Vec::new());
        let mut records: Vec<Vec<String>> = vec![
            ["strategy", "heuristic", "function", "line"]
                .into_iter()
                .chain(COLUMNS.map(|column| column.0))
                .map(str::to_owned)
                .collect(),
        ];
        let programs = self.rows.iter().map(|row| (row, Default::default(), row.figures()));
        let matches = self.rows.iter().flat_map(|row| {
            row.matches().iter().map(move |it| {
                (row, [it.function.clone(), self.source.line_of(it.span.start).to_string()], of_match(it))
            })
        });
        for (row, place, figures) in programs.chain(matches) {
            let start =
                [row.strategy_name().to_owned(), row.heuristic_name().unwrap_or_default()].into_iter().chain(place);
            records.push(start.chain(COLUMNS.map(|column| cell(figures.get(column.0)))).collect());
        }
        // The user's words in a cell are a name, or follow ours, so none can start a formula.
        let written = records.into_iter().try_for_each(|record| writer.write_record(record));
        String::from_utf8(written.ok().and_then(|()| writer.into_inner().ok()).unwrap_or_default()).unwrap_or_default()
    }
}
