//! `matchwood compare`.

use serde_json::Value;

use crate::cli::PROGRAM;
use crate::support::{Scratch, matchwood};

#[test]
fn compare_reports_each_strategy() {
    let scratch = Scratch::new();
    let (file, page) = (scratch.file("a.mw", PROGRAM), scratch.path("a.html"));
    let args = ["compare", &file, "--format=json", "--runs=2", "--html", &page, "--heuristic=optimal", "--heuristic=R"];
    let report: Value = serde_json::from_str(&matchwood(&args, "").success()).unwrap();
    let rows = report["strategies"].as_array().unwrap();
    let names: Vec<&str> = rows.iter().map(|row| row["strategy"].as_str().unwrap()).collect();
    assert_eq!((&names[..4], names.len()), (&["cascade", "backtrack", "tree", "auto"][..], 6));
    for field in ["nodes", "max_tests", "mean_tests", "code_bytes", "compile_ms", "run_ms"] {
        assert!(rows.iter().all(|row| row[field].as_f64() > Some(0.0)), "{field}");
    }
    assert!(rows[2]["mean_tests"].as_f64() < rows[0]["mean_tests"].as_f64());
    let page = std::fs::read_to_string(page).unwrap();
    assert!(page.contains("image/svg+xml") && !page.contains("<script>"));
    matchwood(&["compare", &file, "--html", &file], "").fails(2, "would be overwritten");
}

#[test]
fn ratios_have_intervals_and_the_report_says_how_they_were_made() {
    let scratch = Scratch::new();
    let file = scratch.file("a.mw", format!("#![forbid(unsafe_code)]\n{PROGRAM} // no newline"));
    let args = ["compare", &file, "--format=json", "--runs=6", "--rustc", "--cranelift=opt_level=none"];
    let report: Value = serde_json::from_str(&matchwood(&args, "").success()).unwrap();
    let rows = report["strategies"].as_array().unwrap();
    assert_eq!(
        (rows.len(), &rows[4]["cranelift"], &rows[8]["strategy"]),
        (9, &"opt_level=none".into(), &"rustc".into())
    );
    assert!(rows[0]["speed"].is_null() && report["runs"] == 6 && report["outputs_agree"] == true);
    for row in &rows[1..] {
        let [low, speed, high] = ["speed_low", "speed", "speed_high"].map(|field| row[field].as_f64().expect(field));
        assert!(low <= speed && speed <= high && row["is_noise"].is_boolean(), "{row}");
    }
    let environment = &report["environment"];
    assert!(environment["cpu"].is_string() && environment["versions"]["rustc"].as_str().unwrap().starts_with("rustc"));
    assert_eq!(environment["settings"]["cranelift"]["opt_level"], "speed");
    assert!(matchwood(&["compare", &file, "--budget=0"], "").success().contains("(too few runs)"));
}

#[test]
fn several_files_share_their_input_and_are_summed_up() {
    let scratch = Scratch::new();
    let reader =
        r#"fn main() { assert_eq!(std::io::read_to_string(std::io::stdin()).unwrap(), "in"); println!("read"); }"#;
    let files =
        [scratch.file("a.mw", reader), scratch.file("<b>.mw", reader), scratch.file("broken.mw", "fn main() { x }")];
    let page = scratch.path("all.html");
    let compare = |count: usize, format: &str| {
        let files = files[..count].iter().map(String::as_str);
        matchwood(
            &["compare", "--runs=6", "--html", &page, "--format", format].into_iter().chain(files).collect::<Vec<_>>(),
            "in",
        )
    };
    let report: Value = serde_json::from_str(&compare(2, "json").success()).unwrap();
    let speed = |row: &Value| row["speed"].as_f64().unwrap();
    let product: f64 = report["files"].as_array().unwrap().iter().map(|file| speed(&file["strategies"][1])).product();
    assert!((product.sqrt() / speed(&report["summary"][0]) - 1.0).abs() < 0.05, "{report}");
    assert!(compare(2, "csv").success().starts_with("strategy,heuristic,function,line,nodes,"));
    let ran = compare(3, "table");
    ran.fails(1, "broken.mw");
    assert!(ran.out.contains("geometric mean") && ran.out.contains("<b>.mw"));
    assert!(!std::fs::read_to_string(page).unwrap().contains("<b>"));
}

#[test]
fn the_page_shows_every_arm_of_a_large_match() {
    let arms: String = (0..400).map(|key| format!("{} => n * {key},\n", 3 * key)).collect();
    let scratch = Scratch::new();
    let file = scratch
        .file("a.mw", format!("fn main() {{ for n in 0..9 {{ println!(\"{{}}\", match n {{ {arms} _ => 0 }}); }} }}"));
    matchwood(&["compare", &file, "--runs=1", "--html", &scratch.path("a.html")], "").success();
    assert_eq!(std::fs::read_to_string(scratch.path("a.html")).unwrap().matches("arm 400: 1197").count(), 4);
}
