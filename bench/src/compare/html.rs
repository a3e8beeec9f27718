//! A comparison as one page that needs nothing else: no script, no font, no network.

use base64::Engine;
use html_escape::encode_text;
use matchc::print::View;
use matchwood_jit::MatchReport;

use super::formats::{Figures, of_match, table_of};
use super::{Comparison, Row, environment};
use crate::Table;

const CHARTS: [(&str, &str); 4] = [
    ("run_ms", "Run time, ms"),
    ("mean_tests", "Mean tests per match"),
    ("code_bytes", "Code, bytes"),
    ("compile_ms", "Compile time, ms"),
];

impl Comparison {
    /// The charts and tables, and each match's source beside its graphs.
    pub fn html(&self) -> String {
        page(self.source.name(), &self.html_body())
    }

    pub(super) fn html_body(&self) -> String {
        let (name, overview) = (encode_text(self.source.name()), self.overview());
        let charts: String = CHARTS.map(|(figure, title)| chart(title, figure, &overview)).concat();
        let matches: String = self.by_match().iter().map(|versions| self.section(versions)).collect();
        format!(
            "<h1>{name}</h1>\n\
     <p>Strategies compared on {}: {}. An edge is <span class=\"hot\">hot</span> if a tenth of its match's runs took it.</p>\n\
     <div class=\"charts\">\n{charts}</div>\n<section>\n{}<p>{}</p>\n{}</section>\n{matches}",
            encode_text(&environment::cpu()),
            encode_text(&self.verdict()),
            table(&self.speeds()),
            self.method(),
            table(&table_of(&overview)),
        )
    }

    fn section(&self, versions: &[(&Row, &MatchReport)]) -> String {
        const MOST_SOURCE: usize = 20_000;
        let first = versions[0].1;
        let rows: Vec<(String, Figures)> =
            versions.iter().map(|(row, report)| (row.kind.name(), of_match(report))).collect();
        let text = self.source.snippet(
            self.source.file_at(first.span.start).line_span(self.source.line_of(first.span.start)).to(first.span),
        );
        let shown = &text[..text.floor_char_boundary(MOST_SOURCE)];
        // A setting of Cranelift changes no graph.
        let graphs = versions.iter().filter(|(row, _)| row.kind.setting.is_none()).map(|(Row { kind, .. }, report)| {
            let open = if kind.strategy == Some(matchc::Strategy::Auto) { " open" } else { "" };
            format!(
                "<details{open}><summary>{}</summary>{}</details>\n",
                encode_text(&kind.name()),
                graph(&report.view())
            )
        });
        format!(
            "<section>\n<h2>{}</h2>\n{}<pre>{}{}</pre>\n{}</section>\n",
            encode_text(&self.title_of(first).replace('`', "")),
            table(&table_of(&rows)),
            encode_text(shown),
            if shown.len() < text.len() { "\n…" } else { "" },
            graphs.collect::<String>(),
        )
    }
}

pub(super) fn page(title: &str, body: &str) -> String {
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{}: strategies compared</title>\n<style>\n{}</style>\n{body}</html>\n",
        encode_text(title),
        include_str!("page.css")
    )
}

/// The whole graph: as a picture, or as text if a picture would be too wide to read.
fn graph(view: &View) -> String {
    const WIDEST: u32 = 1_800;
    let Some(picture) = view.whole_svg(WIDEST) else { return format!("<pre>{}</pre>", encode_text(&view.to_string())) };
    let picture = base64::engine::general_purpose::STANDARD.encode(picture);
    format!("<img alt=\"The decision graph\" src=\"data:image/svg+xml;base64,{picture}\">")
}

fn chart(title: &str, figure: &str, rows: &[(String, Figures)]) -> String {
    let values: Vec<(&str, f64)> =
        rows.iter().filter_map(|(name, figures)| Some((&**name, figures.get(figure)?.as_f64()?))).collect();
    let (least, most) = values
        .iter()
        .fold((f64::INFINITY, f64::MIN_POSITIVE), |(least, most), entry| (least.min(entry.1), most.max(entry.1)));
    let bars = values.iter().map(|&(name, value)| {
        let (class, percent, decimals) = (if value == least { "bar best" } else { "bar" }, 100.0 * value / most, if value < 100.0 { 2 } else { 0 });
        format!("<div class=\"{class}\"><span>{}</span><span><i style=\"width:{percent:.1}%\"></i></span><span>{value:.decimals$}</span></div>\n", encode_text(name))
    });
    format!("<div class=\"chart\">\n<h3>{title}</h3>\n{}</div>\n", bars.collect::<String>())
}

pub(super) fn table(table: &Table) -> String {
    let rows = table.rows().iter().enumerate().map(|(index, row)| {
        let tag = if index == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>\n",
            row.iter().map(|cell| format!("<{tag}>{}</{tag}>", encode_text(cell))).collect::<String>()
        )
    });
    format!("<table>\n{}</table>\n", rows.collect::<String>())
}
