//! The `counterplan` command: a thin front of `engine` and `deploy`. It reads the arguments, prints, and exits.

mod arguments;
mod commands;
mod launcher;
mod logging;
mod signals;
mod terminal;

use std::process::ExitCode;

use counterplan_engine::Error;

use crate::arguments::{Arguments, Command, wrong_usage};

/// The system's allocator returns each large vector to the kernel, and a run then spends its time on page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let arguments = Arguments::read();
    let log = logging::start(&arguments.logging);
    let result = match arguments.command {
        Command::Solve(arguments) => commands::running::solve(arguments, &log),
        Command::Centre(arguments) if arguments.parent.launched => commands::running::launched(&log),
        Command::Centre(arguments) if arguments.parent.parent.is_some() => commands::running::branch(arguments),
        Command::Centre(arguments) => commands::running::centre(arguments, &log),
        Command::SectorAgent(arguments) if arguments.launched => commands::running::launched(&log),
        Command::SectorAgent(arguments) => commands::running::sector_agent(arguments),
        Command::Watch(arguments) => commands::viewing::watch(arguments, &log),
        Command::Report(arguments) => commands::viewing::report(arguments),
        Command::Split(arguments) => commands::convert::split(arguments),
        Command::Merge(arguments) => commands::convert::merge(arguments),
        Command::Inspect(arguments) => commands::examine::inspect(arguments),
        Command::Check(arguments) => commands::examine::check(arguments),
        Command::Compare(arguments) => commands::running::compare(arguments, &log),
        Command::Diff(arguments) => commands::examine::diff(arguments),
        Command::Leontief(arguments) => commands::tools::leontief(arguments),
        Command::Import(arguments) => commands::tools::import(arguments),
        Command::Frame(arguments) => commands::frame::run(arguments),
        Command::Growth(arguments) => commands::tools::growth(arguments),
        Command::Stages(arguments) => commands::tools::stages(arguments),
        Command::Certify(arguments) => commands::deploy::certify(arguments),
        Command::Deploy(arguments) => commands::deploy::deploy(arguments),
        Command::Example(arguments) => commands::example::run(arguments),
        Command::Completions(arguments) => commands::manual::completions(arguments),
        Command::Man(arguments) => commands::manual::man(arguments),
    };
    result.unwrap_or_else(|error| {
        if let Some(Error::Usage(message)) = error.downcast_ref() {
            wrong_usage(message);
        }
        log.failure(&error);
        ExitCode::FAILURE
    })
}
