//! Graphs in Graphviz's language.

use super::View;

impl View {
    /// One DOT document with a cluster for each titled graph. Of a large graph it has the top, and counts the
    /// edges that it leaves out.
    pub fn dot(graphs: &[(String, Self)]) -> String {
        let mut text =
            "digraph matches {\n  rankdir=LR;\n  node [shape=box, style=\"rounded,filled\", fontname=monospace];\n"
                .to_owned();
        for (number, (title, view)) in graphs.iter().enumerate() {
            text += &format!("  subgraph cluster_{number} {{\n    label=\"{}\";\n", escape(title));
            for (id, node) in view.sketch(400, 80).iter().enumerate() {
                let label = node.lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join("\\n");
                text +=
                    &format!("    n{number}_{id} [label=\"{label}\", fillcolor=\"#{:06x}\"];\n", node.kind.colour());
                for edge in &node.edges {
                    let style = if edge.is_hot { ", color=red, penwidth=3" } else { "" };
                    text += &format!(
                        "    n{number}_{id} -> n{number}_{} [label=\"{}\"{style}];\n",
                        edge.target,
                        escape(&edge.label)
                    );
                }
            }
            text += "  }\n";
        }
        text + "}\n"
    }
}

/// Graphviz reads entities and backslashes even inside quotes.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
}
