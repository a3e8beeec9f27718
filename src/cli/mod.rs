//! The commands.

mod args;
mod check;
mod compare;
mod disassemble;
mod explain;
mod files;
mod run;
mod session;
mod test;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use args::{Cli, Command};
use session::{Reported, Session};

pub(crate) fn main() -> ExitCode {
    let Cli { command, common } = Cli::parse();
    let session = Session::new(common);
    let result = match command {
        Command::Run(args) => run::run(&session, &args),
        Command::Test(args) => test::test(session, &args),
        Command::Check(args) => check::check(&session, &args),
        Command::Explain(args) => explain::explain(&session, &args),
        Command::Compare(args) => compare::compare(&session, &args),
        Command::Verify(args) => verify::verify(&session, &args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "matchwood", &mut script);
            session.print(script)
        }
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(Reported(code)) => ExitCode::from(code),
    }
}
