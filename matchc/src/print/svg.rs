//! A graph as a picture.

use layout::backends::svg::SVGWriter;
use layout::core::base::Orientation;
use layout::core::color::Color;
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;

use super::View;

const FONT_SIZE: usize = 14;

impl View {
    /// The graph as an SVG document. Of a large graph it has the top, and counts the edges that it leaves out.
    pub fn svg(&self) -> String {
        let opaque = |rgb: u32| Color::new(rgb << 8 | 0xff);
        let sketch = self.sketch(24, 10);
        let mut graph = VisualGraph::new(Orientation::LeftToRight);
        let mut handles = Vec::new();
        for node in &sketch {
            let widest = node.lines.iter().map(|line| line.chars().count()).max().unwrap_or(0);
            let size = Point::new(16.0 + 7.5 * widest as f64, 12.0 + (FONT_SIZE * node.lines.len()) as f64);
            let look = StyleAttr::new(opaque(0x555555), 1, Some(opaque(node.kind.colour())), 6, FONT_SIZE);
            let shape = ShapeKind::new_box(&node.lines.join("\n"));
            handles.push(graph.add_node(Element::create(shape, look, Orientation::TopToBottom, size)));
        }
        for (node, &from) in sketch.iter().zip(&handles) {
            for edge in &node.edges {
                let mut arrow = Arrow::simple(&edge.label);
                let (colour, width) = if edge.is_hot { (0xd9480f, 3) } else { (0x999999, 1) };
                arrow.look = StyleAttr::new(opaque(colour), width, None, 0, FONT_SIZE);
                graph.add_edge(arrow, from, handles[edge.target]);
            }
        }
        let mut writer = SVGWriter::new();
        graph.do_it(false, false, false, &mut writer);
        writer.finalize()
    }
}
