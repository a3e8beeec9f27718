//! The command line.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum};
use matchc::{Heuristic, Strategy};
use matchwood_frontend::Rules;
use matchwood_jit::Setting;

const EXAMPLES: &str = "\
Examples:
  matchwood run json.mw < data.json       run a program
  matchwood test json.mw                  run its tests
  matchwood check --fix rules.mw          add the missing arms
  matchwood explain rules.mw --fn port    see what a match compiles to
  matchwood compare lexer.mw --rustc      time every strategy, and rustc
  matchwood verify rules.mw               prove the compiled matches right

A FILE of `-` is standard input. Exit codes: 0; 1 for errors in the program; 2 for wrong usage; 101 for a
panic; otherwise what `main` returns.";

/// A JIT for a Rust-like language whose speciality is `match`
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub(super) command: Command,
    #[command(flatten)]
    pub(super) common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub(super) struct Common {
    /// What "exhaustive" means; it overrides the file's `#![rules(…)]`
    #[arg(long, global = true, value_name = "NAME", value_parser = one_of(Rules::ALL, Rules::name))]
    pub(super) rules: Option<Rules>,
    /// How to show errors and warnings
    #[arg(long, global = true, value_name = "FORMAT", default_value = "human")]
    pub(super) error_format: ErrorFormat,
    /// When to use colour; `auto` follows the terminal and NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value = "auto")]
    pub(super) color: clap::ColorChoice,
    /// Make warnings errors
    #[arg(long, global = true)]
    pub(super) deny_warnings: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum ErrorFormat {
    Human,
    Short,
    Json,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Compile a program and run its `main`
    #[command(
        after_help = "Examples:\n  matchwood run count.mw -- input.txt\n  matchwood run lexer.mw --record-profile lexer.profile\n  matchwood run lexer.mw --profile lexer.profile"
    )]
    Run(Run),
    /// Run a program's `#[test]` functions
    #[command(after_help = "Examples:\n  matchwood test parser.mw\n  matchwood test parser.mw unicode --nocapture")]
    Test(Test),
    /// Report errors and warnings, without running anything
    #[command(after_help = "Examples:\n  matchwood check *.mw --deny-warnings\n  matchwood check --fix rules.mw")]
    Check(Check),
    /// Show what each match compiles to
    #[command(
        after_help = "Examples:\n  matchwood explain lexer.mw --fn step --strategy tree\n  matchwood explain lexer.mw --fn step --emit svg > step.svg\n  matchwood explain lexer.mw --fn step --emit asm --target aarch64-unknown-linux-gnu"
    )]
    Explain(Explain),
    /// Run a program under every strategy, and compare them
    #[command(
        after_help = "Examples:\n  matchwood compare lexer.mw --rustc --html lexer.html\n  matchwood compare lexer.mw --heuristic qba --heuristic optimal\n  matchwood compare *.mw --cranelift opt_level=none --format json"
    )]
    Compare(Compare),
    /// Prove that each compiled match does what its arms say
    #[command(
        after_help = "Examples:\n  matchwood verify lexer.mw --strategy tree\n  matchwood verify lexer.mw --native"
    )]
    Verify(Verify),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(matchwood completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// How matches are compiled.
#[derive(Args)]
pub(super) struct Matching {
    /// What kind of graph each match becomes
    #[arg(long, value_name = "S", default_value = "auto", value_parser = one_of(Strategy::ALL, Strategy::name))]
    pub(super) strategy: Strategy,
    /// How a tree chooses columns: `optimal`, or letters from fdbalrnpqNLR
    #[arg(long, value_name = "H", default_value_t)]
    pub(super) heuristic: Heuristic,
    /// Shape the matches by the counts in this file
    #[arg(long, value_name = "P")]
    pub(super) profile: Option<PathBuf>,
}

/// What a running program may use.
#[derive(Args)]
pub(super) struct Limits {
    /// The most heap that the program may use [default: most of the free memory]
    #[arg(long, value_name = "MIB")]
    pub(super) heap_limit: Option<u32>,
    /// The most stack that the program may use
    #[arg(long, value_name = "MIB", default_value_t = 64, value_parser = clap::value_parser!(u32).range(1..=65536))]
    pub(super) stack_limit: u32,
}

#[derive(Args)]
pub(super) struct Test {
    /// The program, which needs no `main`
    pub(super) file: PathBuf,
    /// Run only the tests whose names contain this
    #[arg(default_value = "", hide_default_value = true)]
    pub(super) filter: String,
    /// Run only the ignored tests
    #[arg(long, conflicts_with = "include_ignored")]
    pub(super) ignored: bool,
    /// Run the ignored tests too
    #[arg(long)]
    pub(super) include_ignored: bool,
    /// Show what the tests print as they run
    #[arg(long, alias = "no-capture")]
    pub(super) nocapture: bool,
    #[command(flatten)]
    pub(super) matching: Matching,
    #[command(flatten)]
    pub(super) limits: Limits,
}

#[derive(Args)]
pub(super) struct Run {
    /// The program
    pub(super) file: PathBuf,
    #[command(flatten)]
    pub(super) matching: Matching,
    /// Set an option of Cranelift or a feature of the CPU, such as opt_level=none; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    pub(super) cranelift: Vec<Setting>,
    /// Count what the matches do, and write that to this file
    #[arg(long, value_name = "P", conflicts_with = "profile")]
    pub(super) record_profile: Option<PathBuf>,
    /// Show how long each phase took
    #[arg(long)]
    pub(super) timings: bool,
    #[command(flatten)]
    pub(super) limits: Limits,
    /// Write /tmp/perf-PID.map, so that `perf` can name the program's functions
    #[arg(long)]
    pub(super) perf_map: bool,
    /// Allocate each object from the system, so that Valgrind sees it, and report any that are not freed
    #[arg(long)]
    pub(super) check_leaks: bool,
    /// Leave out Matchwood's own optimiser, to see whether a fault is its doing
    #[arg(long)]
    pub(super) no_optimise: bool,
    /// The program's arguments
    #[arg(last = true)]
    pub(super) args: Vec<String>,
}

#[derive(Args)]
pub(super) struct Check {
    /// The programs
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// Add the missing arms to the files
    #[arg(long)]
    pub(super) fix: bool,
}

#[derive(Args)]
pub(super) struct Explain {
    /// The program
    pub(super) file: PathBuf,
    /// Only this function, or `Type::method`
    #[arg(long = "fn", value_name = "NAME")]
    pub(super) function: Option<String>,
    #[command(flatten)]
    pub(super) matching: Matching,
    /// What to print
    #[arg(long, value_name = "KIND", default_value = "tree")]
    pub(super) emit: Emit,
    /// The machine that `clif` and `asm` are for, such as aarch64-unknown-linux-gnu [default: this one]
    #[arg(long, value_name = "TRIPLE")]
    pub(super) target: Option<String>,
    /// Set an option of Cranelift or a feature of the CPU, such as opt_level=none; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    pub(super) cranelift: Vec<Setting>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Emit {
    /// The graphs, as indented text
    Tree,
    /// The graphs, for Graphviz
    Dot,
    /// The graphs, as one picture
    Svg,
    /// The graphs and their measures
    Json,
    /// Matchwood's own IR, optimised
    Mir,
    /// Cranelift's IR, optimised
    Clif,
    /// The machine code, disassembled
    Asm,
}

#[derive(Args)]
pub(super) struct Compare {
    /// The programs; several are summed up
    #[arg(required = true, value_name = "FILE")]
    pub(super) files: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, default_value = "table")]
    pub(super) format: Format,
    /// Also write a page with charts and graphs to this file
    #[arg(long, value_name = "OUT")]
    pub(super) html: Option<PathBuf>,
    /// Add a row for the same file built by `rustc -O`
    #[arg(long)]
    pub(super) rustc: bool,
    /// Add a row for `tree` with this heuristic; may be repeated
    #[arg(long, value_name = "H")]
    pub(super) heuristic: Vec<Heuristic>,
    /// Add a row for each strategy with this option of Cranelift or feature of the CPU; may be repeated
    #[arg(long, value_name = "NAME=VALUE")]
    pub(super) cranelift: Vec<Setting>,
    /// Time each row exactly so often [default: until the ratios are steady, and at least 3 times]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    pub(super) runs: Option<u32>,
    /// How long to go on timing one program whose ratios are not steady
    #[arg(long, value_name = "SECONDS", default_value_t = 20, conflicts_with = "runs")]
    pub(super) budget: u32,
    /// The program's arguments
    #[arg(last = true)]
    pub(super) args: Vec<String>,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum Format {
    Table,
    Json,
    Csv,
}

#[derive(Args)]
pub(super) struct Verify {
    /// The program
    pub(super) file: PathBuf,
    #[command(flatten)]
    pub(super) matching: Matching,
    /// Also run each match's machine code on values for all its edges, cells and boundaries
    #[arg(long)]
    pub(super) native: bool,
    /// Set an option of Cranelift or a feature of the CPU for that code; may be repeated
    #[arg(long, value_name = "NAME=VALUE", requires = "native")]
    pub(super) cranelift: Vec<Setting>,
}

/// Parses a name, and lets help and completions list the choices.
fn one_of<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    let names = PossibleValuesParser::new(all.iter().map(|&choice| name(choice)));
    names.try_map(move |given: String| all.iter().copied().find(|&choice| name(choice) == given).ok_or("unknown name"))
}
