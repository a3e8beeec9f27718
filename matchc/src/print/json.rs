//! A graph as JSON.

use serde_json::{Value, json};

use super::View;
use super::view::Kind;

impl View {
    /// The whole graph: `{"root": id, "nodes": [{"id", "kind", "title", "detail", "line", "edges": [{"label", "to"}]}]}`.
    pub fn json(&self) -> Value {
        let nodes = self.nodes.iter_enumerated().map(|(id, node)| {
            let kind = match node.kind {
                Kind::Fail => "fail",
                Kind::Arm => "arm",
                Kind::Guard => "guard",
                Kind::Test => "test",
                Kind::Table => "table",
            };
            let edges: Vec<Value> =
                node.edges.iter().map(|edge| json!({"label": edge.label, "to": edge.target.raw()})).collect();
            json!({"id": id.raw(), "kind": kind, "title": node.title, "detail": node.detail, "line": node.line, "edges": edges})
        });
        json!({"root": self.nodes.last_idx().raw(), "nodes": nodes.collect::<Vec<_>>()})
    }
}
