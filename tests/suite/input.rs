//! Files as people save them.

use crate::support::{Scratch, matchwood};

/// The same text in each form, with the number of lines that the form adds above it.
fn forms(text: &str) -> Vec<(Vec<u8>, usize)> {
    let marked = format!("\u{feff}{text}");
    vec![
        (text.into(), 0),
        (marked.clone().into(), 0),
        (text.replace('\n', "\r\n").into(), 0),
        (text.trim_end().into(), 0),
        (marked.encode_utf16().flat_map(u16::to_le_bytes).collect(), 0),
        (marked.replace('\n', "\r\n").encode_utf16().flat_map(u16::to_be_bytes).collect(), 0),
        (format!("#!/usr/bin/env -S matchwood run\n{text}").into(), 1),
    ]
}

#[test]
fn every_form_runs_alike() {
    for (bytes, _) in forms("fn main() {\n\tlet größe = \"a\nb\";\n\tprint!(\"{größe:?}\");\n}\n") {
        assert_eq!(matchwood(&["run", "-"], bytes).success(), "\"a\\nb\"");
    }
}

#[test]
fn every_form_has_the_same_columns() {
    for (bytes, added) in forms("fn f(größe: bool) {\n\t/* é */ match größe { true => {} }\n}\n") {
        matchwood(&["check", "-", "--error-format=short"], bytes).fails(1, &format!(":{}:10: error[E0123]", 2 + added));
    }
}

#[test]
fn a_fix_keeps_the_form() {
    let with = |arm: &str| format!("fn f(é: Option<bool>) {{\n\tmatch é {{\n\t\tSome(_) => {{}}\n{arm}\t}}\n}}\n");
    let scratch = Scratch::new();
    for ((before, _), (after, _)) in forms(&with("")).into_iter().zip(forms(&with("\t\tNone => todo!(),\n"))) {
        let file = scratch.file("a.mw", before);
        matchwood(&["check", "--fix", &file], "").success();
        assert_eq!(std::fs::read(&file).unwrap(), after);
    }
}

#[test]
fn what_is_not_a_program_is_named() {
    let scratch = Scratch::new();
    let cases = [
        (scratch.file("latin1.mw", b"// caf\xe9\nfn main() {}"), "UTF-8"),
        (scratch.file("binary.mw", b"\x7fELF\x02\x01\x01\0\0\0\0\xff"), "binary"),
        (scratch.file("empty.mw", ""), "no `main`"),
        (scratch.path(""), "folder"),
        (scratch.path("absent.mw"), "no such file"),
    ];
    cases.iter().for_each(|(path, words)| matchwood(&["run", path], "").fails(1, words));
}
