//! Graphs as pictures. A test is a card with a row for each of its edges, so labels never collide.
//!
//! ```text
//! ┌ x.0 ── jump table ┐
//! │ 1 | 3         40% ├──▶ ┌ arm 1 ┐
//! │ _             60% ├──▶ ┌ arm 2 ┐
//! └───────────────────┘
//! ```

use super::View;
use super::view::SketchNode;

/// In pixels, for a monospace font of 12.
const CHARACTER: f64 = 7.3;
const LINE: f64 = 17.0;
const PADDING: f64 = 7.0;
const COLUMN_GAP: f64 = 56.0;

#[derive(Clone, Copy, Default)]
struct Card {
    x: f64,
    y: f64,
    width: f64,
}

impl View {
    /// One SVG document with the titled graphs, each below the one before. Of a large graph it has the top,
    /// and counts the edges that it leaves out.
    pub fn svg(graphs: &[(String, Self)]) -> String {
        document(graphs.iter().map(|(title, view)| (&**title, view.sketch(36, 12)))).0
    }

    /// An SVG document with every node and edge, if that takes at most so many pixels across.
    pub fn whole_svg(&self, widest: u32) -> Option<String> {
        const MOST_NODES: usize = 300;
        let sketch = (self.nodes.len() <= MOST_NODES).then(|| self.sketch(MOST_NODES, usize::MAX))?;
        let (text, width) = document([("", sketch)].into_iter());
        (width <= widest.into()).then_some(text)
    }
}

/// With its width.
fn document<'t>(graphs: impl Iterator<Item = (&'t str, Vec<SketchNode>)>) -> (String, f64) {
    let (mut body, mut width, mut top) = (String::new(), 0.0f64, PADDING);
    for (title, sketch) in graphs {
        if !title.is_empty() {
            body += &text(PADDING, top, title, " font-weight=\"bold\"");
            (width, top) = (width.max(PADDING + CHARACTER * title.chars().count() as f64), top + 1.5 * LINE);
        }
        let cards = arrange(&sketch, top);
        body += &draw(&sketch, &cards);
        for (node, card) in sketch.iter().zip(&cards) {
            (width, top) = (width.max(card.x + card.width), top.max(card.y + height(node) + LINE));
        }
    }
    let (width, style) =
        (width + PADDING, "font-family=\"DejaVu Sans Mono, Menlo, Consolas, monospace\" font-size=\"12\"");
    let text = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{top:.0}\" viewBox=\"0 0 {width:.0} {top:.0}\" {style}>\n\
         <rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n{body}</svg>\n"
    );
    (text, width)
}

fn height(node: &SketchNode) -> f64 {
    LINE * (node.lines.len() + node.edges.len()) as f64 + PADDING
}

/// Where the edge with this index leaves its card.
fn port(node: &SketchNode, card: Card, edge: usize) -> f64 {
    card.y + PADDING / 2.0 + LINE * ((node.lines.len() + edge) as f64 + 0.5)
}

/// Puts each node one column after the last that leads to it, as near to that edge's height as there is room.
fn arrange(sketch: &[SketchNode], top: f64) -> Vec<Card> {
    let mut columns = vec![0; sketch.len()];
    for _ in sketch {
        for (from, node) in sketch.iter().enumerate() {
            node.edges.iter().for_each(|edge| columns[edge.target] = columns[edge.target].max(columns[from] + 1));
        }
    }
    let (mut cards, mut wanted, mut x) = (vec![Card::default(); sketch.len()], vec![top; sketch.len()], PADDING);
    for column in 0..=columns.iter().copied().max().unwrap_or(0) {
        let mut members: Vec<usize> = (0..sketch.len()).filter(|&node| columns[node] == column).collect();
        members.sort_by(|&a, &b| wanted[a].total_cmp(&wanted[b]));
        let lines = members
            .iter()
            .flat_map(|&node| sketch[node].lines.iter().chain(sketch[node].edges.iter().map(|edge| &edge.label)));
        let (width, mut free) =
            (CHARACTER * lines.map(|line| line.chars().count()).max().unwrap_or(0) as f64 + 2.0 * PADDING, top);
        for index in members {
            let node = &sketch[index];
            cards[index] = Card { x, y: free.max(wanted[index] - 4.0 * LINE), width };
            free = cards[index].y + height(node) + PADDING;
            node.edges.iter().enumerate().for_each(|(row, edge)| wanted[edge.target] = port(node, cards[index], row));
        }
        x += width + COLUMN_GAP;
    }
    cards
}

fn draw(sketch: &[SketchNode], cards: &[Card]) -> String {
    let (mut edges, mut nodes) = (String::new(), String::new());
    for (node, &card @ Card { x, y, width }) in sketch.iter().zip(cards) {
        let (height, fill) = (height(node), node.kind.colour());
        nodes += &format!(
            "<rect x=\"{x:.0}\" y=\"{y:.0}\" width=\"{width:.0}\" height=\"{height:.0}\" rx=\"5\" fill=\"#{fill:06x}\" stroke=\"#888\"/>\n"
        );
        for (row, line) in node.lines.iter().enumerate() {
            nodes += &text(
                x + PADDING,
                y + PADDING / 2.0 + LINE * row as f64,
                line,
                if row == 0 { " font-weight=\"bold\"" } else { " fill=\"#666\"" },
            );
        }
        for (row, edge) in node.edges.iter().enumerate() {
            let (from_x, from_y, to_x, to_y) = (
                x + width,
                port(node, card, row),
                cards[edge.target].x,
                cards[edge.target].y + PADDING / 2.0 + LINE / 2.0,
            );
            let ((colour, thickness), bend) =
                (if edge.is_hot { ("#d9480f", 2.5) } else { ("#999", 1.0) }, COLUMN_GAP / 2.0);
            edges += &format!(
                "<path d=\"M{from_x:.0} {from_y:.0}C{:.0} {from_y:.0} {:.0} {to_y:.0} {to_x:.0} {to_y:.0}m-6 -3l6 3l-6 3\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{thickness}\"/>\n",
                from_x + bend,
                to_x - bend,
            );
            nodes += &text(
                from_x - PADDING,
                from_y - LINE / 2.0,
                &edge.label,
                &format!(" text-anchor=\"end\" fill=\"{}\"", if edge.is_hot { colour } else { "#000" }),
            );
        }
    }
    edges + &nodes
}

/// A line of text whose box starts at `top`.
fn text(x: f64, top: f64, words: &str, attributes: &str) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let escaped = words.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(is_forbidden, " ");
    format!("<text x=\"{x:.0}\" y=\"{:.0}\"{attributes}>{escaped}</text>\n", top + 0.75 * LINE)
}
