//! A comparison as tables, JSON and CSV.

use matchwood_jit::MatchReport;
use serde_json::{Map, Value, json};

use super::ratio::Ratio;
use super::{Comparison, Kind, Measures, Row, environment};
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

/// What CSV has after the measures.
const LATER_COLUMNS: [&str; 7] = ["cranelift", "speed", "speed_low", "speed_high", "is_noise", "runs", "file"];

/// The heading of a ratio in tables.
pub(super) const SPEED: &str = "speed against cascade, 95% interval";

fn rounded(value: f64) -> Value {
    json!((value * 1e3).round() / 1e3)
}

/// What can be summed over matches.
fn totals(reports: &[MatchReport]) -> Figures {
    let (runs, tests): (u64, u64) =
        (reports.iter().map(MatchReport::runs).sum(), reports.iter().map(MatchReport::tests).sum());
    named([
        ("nodes", json!(reports.iter().map(|report| report.metrics.nodes).sum::<usize>())),
        ("max_tests", json!(reports.iter().map(|report| report.metrics.max_tests).max().unwrap_or(0))),
        ("mean_tests", rounded(tests as f64 / runs.max(1) as f64)),
        ("matched", json!(runs)),
        ("table_bytes", json!(reports.iter().map(|report| report.table_bytes).sum::<usize>())),
    ])
}

pub(super) fn of_match(report: &MatchReport) -> Figures {
    let mut figures = totals(std::slice::from_ref(report));
    let own = [
        ("mean_path", rounded(report.metrics.mean_path)),
        ("code_bytes", json!(report.code_bytes)),
        ("compile_ms", rounded(1e3 * report.compile_time.as_secs_f64())),
    ];
    figures.extend(named(own));
    figures
}

impl Row {
    /// What does not apply to a row is null.
    pub(super) fn figures(&self) -> Figures {
        let mut figures = totals(self.matches());
        figures
            .values_mut()
            .filter(|_| self.kind.strategy.is_none() || self.measures.is_err())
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
}

impl Kind {
    /// The heuristic is the one in effect, for the strategies that have one.
    pub(super) fn figures(&self) -> Figures {
        let has_heuristic = matches!(self.strategy, Some(matchc::Strategy::Tree | matchc::Strategy::Auto));
        named([
            ("strategy", json!(self.strategy_name())),
            ("heuristic", json!(has_heuristic.then(|| self.heuristic.clone().unwrap_or_default().to_string()))),
            ("cranelift", json!(self.setting.as_ref().map(ToString::to_string))),
        ])
    }
}

pub(super) fn of_speed(speed: Option<Ratio>) -> Figures {
    let interval = speed.and_then(|speed| speed.interval);
    named([
        ("speed", json!(speed.map(|it| rounded(it.estimate)))),
        ("speed_low", json!(interval.map(|it| rounded(it.0)))),
        ("speed_high", json!(interval.map(|it| rounded(it.1)))),
        ("is_noise", json!(speed.map(Ratio::is_noise))),
    ])
}

fn named<const N: usize>(figures: [(&str, Value); N]) -> Figures {
    figures.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

pub(super) fn joined<const N: usize>(parts: [Figures; N]) -> Figures {
    parts.into_iter().flatten().collect()
}

pub(super) fn csv(records: impl Iterator<Item = Figures>) -> String {
    let names =
        [&["strategy", "heuristic", "function", "line"][..], &COLUMNS.map(|column| column.0), &LATER_COLUMNS].concat();
    let mut writer = csv::Writer::from_writer(Vec::new());
    // A spreadsheet would take a file's name that starts so for a formula.
    let as_text =
        |text: String| if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text };
    let records = records.map(|record| names.iter().map(|&name| as_text(cell(record.get(name)))).collect());
    let header: Vec<String> = names.iter().map(ToString::to_string).collect();
    let written = [header].into_iter().chain(records).try_for_each(|record| writer.write_record(record));
    String::from_utf8(written.ok().and_then(|()| writer.into_inner().ok()).unwrap_or_default()).unwrap_or_default()
}

fn cell(value: Option<&Value>) -> String {
    match value {
        Some(Value::String(text)) => text.clone(),
        Some(Value::Number(number)) if number.is_f64() => format!("{:.2}", number.as_f64().unwrap_or_default()),
        Some(value @ (Value::Number(_) | Value::Bool(_))) => value.to_string(),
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
        self.rows.iter().map(|row| (row.kind.name(), row.figures())).collect()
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

    pub(super) fn speeds(&self) -> Table {
        let mut table = Table::new(["strategy", SPEED]);
        self.rows.iter().for_each(|row| {
            self.speed(row).into_iter().for_each(|speed| table.row([row.kind.name(), speed.to_string()]))
        });
        table
    }

    pub(super) fn method(&self) -> String {
        let steadiness = if self.is_steady() { "steady" } else { "not steady" };
        let rounds = if self.rounds() == 1 { "1 round".to_owned() } else { format!("{} rounds", self.rounds()) };
        format!("After {rounds} the ratios are {steadiness} to 2%. Noise means that the interval holds 1.")
    }

    /// The tables of the whole program.
    pub(super) fn head(&self) -> String {
        let (name, overview) = (self.source.name(), table_of(&self.overview()));
        format!("{name}: {}\n\n{overview}\n{}\n{}\n", self.verdict(), self.speeds(), self.method())
    }

    /// Tables for the program, then one for each match.
    pub fn table(&self) -> String {
        let mut text = self.head();
        for versions in self.by_match() {
            let rows: Vec<(String, Figures)> =
                versions.iter().map(|(row, report)| (row.kind.name(), of_match(report))).collect();
            text += &format!("\n{}\n\n{}", self.title_of(versions[0].1), table_of(&rows));
        }
        text
    }

    fn of_row(&self, row: &Row) -> Figures {
        joined([row.kind.figures(), row.figures(), of_speed(self.speed(row))])
    }

    fn of_report(&self, report: &MatchReport) -> Figures {
        let line = self.source.line_of(report.span.start);
        joined([
            named([("function", json!(report.function)), ("line", json!(line)), ("arms", json!(report.arms))]),
            of_match(report),
        ])
    }

    pub(super) fn to_json(&self) -> Value {
        let strategies = self.rows.iter().map(|row| {
            let matches = row.matches().iter().map(|report| self.of_report(report)).collect();
            joined([self.of_row(row), named([("matches", matches)])])
        });
        json!({
            "file": self.source.name(),
            "outputs_agree": self.disagreement().is_none(),
            "runs": self.rounds(),
            "is_steady": self.is_steady(),
            "strategies": strategies.collect::<Value>(),
        })
    }

    /// `{"file", "outputs_agree", "runs", "is_steady", "strategies": [{the measures…, "matches": […]}], "environment"}`.
    pub fn json(&self) -> String {
        let mut object = self.to_json();
        object["environment"] = environment::describe(&self.plan);
        format!("{object:#}\n")
    }

    pub(super) fn records(&self) -> impl Iterator<Item = Figures> {
        let programs = self.rows.iter().map(|row| joined([self.of_row(row), named([("runs", json!(self.rounds()))])]));
        let matches = self
            .rows
            .iter()
            .flat_map(|row| row.matches().iter().map(|it| joined([row.kind.figures(), self.of_report(it)])));
        programs.chain(matches).map(|record| joined([record, named([("file", json!(self.source.name()))])]))
    }

    /// A record for the program under each strategy, with no function or line, then one for each of its matches.
    pub fn csv(&self) -> String {
        csv(self.records())
    }
}
