//! `matchwood check`.

use std::path::Path;

use matchwood_frontend::{Bump, Diagnostic, Source, apply_fixes};

use super::args::Check;
use super::files;
use super::session::{FAILURE, Outcome, Session};

pub(super) fn check(session: &Session, args: &Check) -> Outcome {
    // Every file is checked, whatever became of the ones before.
    let failures = args.files.iter().filter(|path| check_file(session, path, args.fix).is_err()).count();
    if failures == 0 { Ok(()) } else { Err(FAILURE) }
}

fn check_file(session: &Session, path: &Path, wants_fix: bool) -> Outcome {
    let mut source = session.read(path)?;
    let mut diagnostics = diagnose(session, &source);
    let fixed = wants_fix.then(|| apply_fixes(&source, &diagnostics)).flatten().map(|text| source.encode(&text));
    if wants_fix && files::is_standard_input(path) {
        session.print(fixed.clone().unwrap_or_else(|| source.encode(source.text())))?;
    } else if let Some(bytes) = &fixed {
        session.write(path, bytes)?;
    }
    if let Some(changed) = fixed.and_then(|bytes| Source::decode(source.name(), bytes).ok()) {
        (diagnostics, source) = (diagnose(session, &changed), changed);
    }
    session.report(&source, &diagnostics);
    if diagnostics.iter().any(Diagnostic::is_error) { Err(FAILURE) } else { Ok(()) }
}

fn diagnose(session: &Session, source: &Source) -> Vec<Diagnostic> {
    matchwood_jit::with_compiler_stack(source, 0, || {
        let arena = Bump::new();
        let mut checked = matchwood_frontend::check(&arena, source, &session.options);
        let late = checked.program.as_mut().and_then(|program| matchwood_jit::instantiate(program).err());
        checked.diagnostics.into_iter().chain(late.map(|error| *error)).collect()
    })
}
