//! No layer of the frontend uses one beside or above it.

use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up.
const LAYERS: [&[&str]; 12] = [
    &["limits"],
    &["source"],
    &["diagnostics", "coverage"],
    &["deadline"],
    &["syntax"],
    &["typed"],
    &["resolve"],
    &["traits"],
    &["check"],
    &["matches", "flow", "derive"],
    &["evaluate"],
    &["program"],
];

fn files(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => vec![path.with_extension("rs")],
    }
}

/// The modules that `lib.rs` takes the names in this text from, and those that the text names itself.
fn modules_used<'t>(text: &'t str, root: &'t str) -> Vec<&'t str> {
    let words = |text: &'t str| text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
    let code = text.split("crate::").skip(1);
    let names = code.flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => words(list.split('}').next().unwrap()).collect(),
        None => words(rest).take(1).collect::<Vec<_>>(),
    });
    let home = |name: &'t str| {
        let exports = root.split("pub use ").skip(1).map(|export| export.split(';').next().unwrap());
        exports.into_iter().find(|export| words(export).any(|word| word == name)).and_then(|it| words(it).next())
    };
    names.map(|name| home(name).unwrap_or(name)).collect()
}

#[test]
fn no_folder_reaches_up() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let root = fs::read_to_string(source.join("lib.rs")).unwrap();
    let height = |module: &str| LAYERS.iter().position(|layer| layer.contains(&module));
    for module in LAYERS.into_iter().flatten() {
        for file in files(&source.join(module)) {
            let text = fs::read_to_string(&file).unwrap();
            let code: String = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            for used in modules_used(&code, &root) {
                assert!(used == *module || height(used) < height(module), "{file:?} uses `{used}`");
            }
        }
    }
}
