//! Several programs, summed up.

use serde_json::{Value, json};

use super::formats::{Figures, SPEED, csv, joined, of_speed};
use super::ratio::Ratio;
use super::{Comparison, Kind, environment, html};
use crate::Table;

/// Comparisons that were made with one plan. That of a single program prints as the comparison does.
pub struct Study(Vec<Comparison>);

impl Study {
    /// `None` if there are none.
    pub fn new(comparisons: Vec<Comparison>) -> Option<Self> {
        (!comparisons.is_empty()).then_some(Self(comparisons))
    }

    /// Each row but the cascade, with its speed in each program and, if all of them ran, overall.
    fn speeds(&self) -> impl Iterator<Item = (&Kind, Vec<Option<Ratio>>, Option<Ratio>)> {
        self.0[0].rows.iter().enumerate().skip(1).map(|(index, row)| {
            let times: Vec<Option<[&[f64]; 2]>> = self.0.iter().map(|it| it.times(it.rows.get(index)?)).collect();
            let each = times.iter().map(|times| times.map(|times| Ratio::of(&[times]))).collect();
            (&row.kind, each, times.into_iter().collect::<Option<Vec<_>>>().map(|all| Ratio::of(&all)))
        })
    }

    fn overall(&self) -> impl Iterator<Item = Figures> {
        self.speeds().map(|(kind, _, overall)| joined([kind.figures(), of_speed(overall)]))
    }

    /// The speeds: a line for each program, and one for their geometric mean.
    pub fn summary(&self) -> Table {
        let (speeds, cell): (Vec<_>, _) =
            (self.speeds().collect(), |it: Option<Ratio>| it.map_or(String::new(), |it| it.to_string()));
        let mut table = Table::new([SPEED.to_owned()].into_iter().chain(speeds.iter().map(|it| it.0.name())));
        for (index, program) in self.0.iter().enumerate() {
            table.row([program.source.name().to_owned()].into_iter().chain(speeds.iter().map(|it| cell(it.1[index]))));
        }
        table.row(["geometric mean".to_owned()].into_iter().chain(speeds.iter().map(|it| cell(it.2))));
        table
    }

    /// The tables of each program, then the summary.
    pub fn table(&self) -> String {
        let [only] = &self.0[..] else {
            return self.0.iter().map(|it| it.head() + "\n").chain([self.summary().to_string()]).collect();
        };
        only.table()
    }

    /// `{"files": [each as a comparison], "summary": [{"strategy", "speed", …}], "environment"}`.
    pub fn json(&self) -> String {
        let [only] = &self.0[..] else {
            let (files, summary): (Value, Value) =
                (self.0.iter().map(Comparison::to_json).collect(), self.overall().collect());
            let environment = environment::describe(&self.0[0].plan);
            return format!("{:#}\n", json!({"files": files, "summary": summary, "environment": environment}));
        };
        only.json()
    }

    /// The records of each program, then one with no file for each row's overall speed.
    pub fn csv(&self) -> String {
        csv(self.0.iter().flat_map(Comparison::records).chain(self.overall().filter(|_| self.0.len() > 1)))
    }

    /// The summary, then each program's page.
    pub fn html(&self) -> String {
        let [only] = &self.0[..] else {
            let summary = format!("<h1>Summary</h1>\n<section>\n{}</section>\n", html::table(&self.summary()));
            let body: String = [summary].into_iter().chain(self.0.iter().map(Comparison::html_body)).collect();
            return html::page(&format!("{} programs", self.0.len()), &body);
        };
        only.html()
    }
}
