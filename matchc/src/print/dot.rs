//! A graph in Graphviz's language.

use super::View;

impl View {
    /// The graph in DOT. Of a large graph it has the top, and counts the edges that it leaves out.
    pub fn dot(&self, title: &str) -> String {
        let mut lines = vec![format!("digraph \"{}\" {{", escape(title)), "  rankdir=LR;".to_owned()];
        lines.push("  node [shape=box, style=\"rounded,filled\", fontname=monospace];".to_owned());
        for (id, node) in self.sketch(400, 80).iter().enumerate() {
            let label = node.lines.iter().map(|line| escape(line)).collect::<Vec<_>>().join("\\n");
            lines.push(format!("  n{id} [label=\"{label}\", fillcolor=\"#{:06x}\"];", node.kind.colour()));
            for edge in &node.edges {
                let style = if edge.is_hot { ", color=red, penwidth=3" } else { "" };
                lines.push(format!("  n{id} -> n{} [label=\"{}\"{style}];", edge.target, escape(&edge.label)));
            }
        }
        lines.join("\n") + "\n}\n"
    }
}

/// Graphviz reads entities and backslashes even inside quotes.
fn escape(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace(char::is_control, " ")
}
