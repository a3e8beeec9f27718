//! Turns each string workload into the same program with a `phf` map in place of its match.

use std::error::Error;
use std::path::Path;

fn main() -> Result<(), Box<dyn Error>> {
    for name in ["keywords", "entities"] {
        let file = format!("../workloads/dispatch/{name}.mw");
        println!("cargo::rerun-if-changed={file}");
        let source = std::fs::read_to_string(file)?;
        let (lookup, rest) = source.split_once("\n}\n").ok_or("there is no first function")?;
        let (mut map, mut miss) = (phf_codegen::Map::new(), "");
        for (pattern, value) in lookup.lines().filter_map(|line| line.trim().trim_end_matches(',').split_once(" => ")) {
            match pattern {
                "_" => miss = value,
                _ => _ = map.entry(pattern.trim_matches('"'), value),
            }
        }
        let map = format!("static MAP: phf::Map<&str, u32> = {};", map.build());
        let lookup = format!("fn lookup(word: &str) -> u32 {{ MAP.get(word).copied().unwrap_or({miss}) }}");
        let program = [map, lookup, rest.replace("fn main", "pub fn main")].join("\n");
        std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join(format!("{name}.rs")), program)?;
    }
    Ok(())
}
