//! What the commands share: loading a program, and reporting on it.

use std::io::{self, Write};
use std::path::Path;

use anstream::{AutoStream, ColorChoice};
use matchwood_frontend::{Bump, Diagnostic, FunctionId, Level, Program, Source, Style, limits};
use matchwood_jit::{Backend, Profile, Setting};

use super::args::{Common, ErrorFormat, Matching};
use super::files;

/// The command is over, whatever had to be said has been, and this is the exit code.
pub(super) struct Reported(pub(super) u8);

pub(super) const FAILURE: Reported = Reported(1);
const MISUSE: Reported = Reported(2);

pub(super) type Outcome<T = ()> = Result<T, Reported>;

pub(super) struct Session {
    pub(super) options: matchwood_frontend::Options,
    format: ErrorFormat,
    colour: ColorChoice,
}

impl Session {
    pub(super) fn new(common: Common) -> Self {
        let mut options = matchwood_frontend::Options::default();
        (options.rules, options.deny_warnings) = (common.rules, common.deny_warnings);
        options.may_read_modules = true;
        let colour = match common.color {
            clap::ColorChoice::Auto => ColorChoice::Auto,
            clap::ColorChoice::Always => ColorChoice::Always,
            clap::ColorChoice::Never => ColorChoice::Never,
        };
        Self { options, format: common.error_format, colour }
    }

    pub(super) fn report(&self, source: &Source, diagnostics: &[Diagnostic]) {
        let mut text = String::new();
        let more = diagnostics
            .len()
            .checked_sub(limits::DIAGNOSTICS + 1)
            .map(|more| warning(format!("{} more diagnostics are not shown", more + 1)));
        for diagnostic in diagnostics.iter().take(limits::DIAGNOSTICS).chain(&more) {
            text += &match self.format {
                ErrorFormat::Human => diagnostic.render(source, Style::Coloured) + "\n",
                ErrorFormat::Short => diagnostic.render(source, Style::Short),
                ErrorFormat::Json => diagnostic.to_json(source) + "\n",
            };
        }
        // If standard error is gone, there is nowhere to say so.
        let _ = AutoStream::new(io::stderr().lock(), self.colour).write_all(text.as_bytes());
    }

    pub(super) fn fail(&self, source: &Source, error: Diagnostic) -> Reported {
        self.report(source, &[error]);
        FAILURE
    }

    /// Reports on a file that is not a program.
    fn report_file(&self, path: &Path, diagnostic: Diagnostic) {
        Source::new(files::name_of(path), "")
            .iter()
            .for_each(|empty| self.report(empty, std::slice::from_ref(&diagnostic)));
    }

    pub(super) fn read(&self, path: &Path) -> Outcome<Source> {
        files::read_source(path).map_err(|cause| {
            self.report_file(path, Diagnostic::unplaced(format!("cannot read `{}`: {cause}", files::name_of(path))));
            FAILURE
        })
    }

    pub(super) fn write(&self, path: &Path, bytes: &[u8]) -> Outcome {
        files::replace(path, bytes).map_err(|error| {
            self.report_file(
                path,
                Diagnostic::unplaced(format!("cannot write `{}`: {}", path.display(), files::cause(&error))),
            );
            FAILURE
        })
    }

    /// Refuses to write a report over the program that it is about.
    pub(super) fn protect(&self, program: &Path, output: Option<&Path>) -> Outcome {
        let Some(output) = output.filter(|output| files::is_same_file(program, output)) else { return Ok(()) };
        self.report_file(
            output,
            Diagnostic::unplaced(format!("`{}` is the program itself, and would be overwritten", output.display())),
        );
        Err(MISUSE)
    }

    /// Prints to standard output. If its reader has gone, that is no error.
    pub(super) fn print(&self, text: impl AsRef<[u8]>) -> Outcome {
        match io::stdout().write_all(text.as_ref()).and_then(|()| io::stdout().flush()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                self.report_file(
                    Path::new("<stdout>"),
                    Diagnostic::unplaced(format!("cannot write the output: {error}")),
                );
                Err(FAILURE)
            }
            _ => Ok(()),
        }
    }

    /// Reads and checks a program, and runs `work` on it, with `stack` bytes to spare.
    pub(super) fn with_program<T: Send>(
        &self,
        path: &Path,
        stack: usize,
        work: impl FnOnce(&mut Program<'_>) -> Outcome<T> + Send,
    ) -> Outcome<T> {
        let source = self.read(path)?;
        let check_and_work = || {
            let arena = Bump::new();
            let checked = matchwood_frontend::check(&arena, &source, &self.options);
            self.report(&source, &checked.diagnostics);
            work(&mut checked.program.ok_or(FAILURE)?)
        };
        matchwood_jit::with_compiler_stack(&source, stack, || matchwood_jit::with_huge_pages(check_and_work))
    }

    pub(super) fn main_of(&self, program: &Program<'_>) -> Outcome<FunctionId> {
        let missing = || {
            Diagnostic::unplaced("there is no `main` function to run")
                .help("add `fn main() { … }`, or use `matchwood check`")
        };
        program.top_level_function("main").ok_or_else(|| self.fail(program.source(), missing()))
    }

    pub(super) fn backend(&self, target: Option<&str>, settings: &[Setting]) -> Outcome<Backend> {
        if target.is_none() && settings.is_empty() {
            return Ok(Backend::default());
        }
        Backend::new(target, settings).map_err(|message| {
            self.report_file(Path::new("<command line>"), Diagnostic::unplaced(message));
            MISUSE
        })
    }

    /// A profile that cannot be used is only worth a warning: it never changes a result.
    pub(super) fn compile_options(&self, matching: &Matching, source: &Source) -> matchwood_jit::Options {
        let mut options = matchwood_jit::Options::default();
        (options.strategy, options.heuristic) = (matching.strategy, matching.heuristic.clone());
        let Some(path) = &matching.profile else { return options };
        match files::read(path).and_then(|bytes| Profile::from_json(&bytes).map_err(|error| error.to_string())) {
            Ok(profile) => {
                if !profile.is_of(source) {
                    let stale = warning(format!(
                        "the profile `{}` is stale: it was recorded from another text than `{}`",
                        path.display(),
                        source.name()
                    ));
                    self.report_file(
                        path,
                        stale.note("only the matches that have not changed use it").help("record it again"),
                    );
                }
                options.profile = Some(profile);
            }
            Err(cause) => {
                self.report_file(path, warning(format!("the profile `{}` is ignored: {cause}", path.display())))
            }
        }
        options
    }
}

pub(super) fn warning(message: String) -> Diagnostic {
    let mut diagnostic = Diagnostic::unplaced(message);
    diagnostic.level = Level::Warning;
    diagnostic
}
