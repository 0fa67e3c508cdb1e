//! The `counterplan` command. It wires the other crates together and holds no algorithm.

mod access;
mod arguments;
mod commands;
mod crew;
mod fleet;
mod logging;
mod memory;
mod model;
mod owner;
mod recorder;
mod session;
mod settings;
mod signals;

use std::process::ExitCode;

use crate::arguments::{Arguments, Command};

fn main() -> ExitCode {
    let arguments = Arguments::read();
    let log = logging::start(&arguments.logging);
    let result = match arguments.command {
        Command::Solve(arguments) => commands::solve::run(arguments, &log),
        Command::Centre(arguments) if arguments.parent.parent.is_some() => commands::branch::run(arguments),
        Command::Centre(arguments) => commands::centre::run(arguments, &log),
        Command::SectorAgent(arguments) => commands::sector_agent::run(arguments),
        Command::Watch(arguments) => commands::viewing::watch(arguments, &log),
        Command::Report(arguments) => commands::viewing::report(arguments),
        Command::Split(arguments) => commands::convert::split(arguments),
        Command::Merge(arguments) => commands::convert::merge(arguments),
        Command::Inspect(arguments) => commands::examine::inspect(arguments),
        Command::Check(arguments) => commands::examine::check(arguments),
        Command::Compare(arguments) => commands::compare::run(arguments, &log),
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
        log.failure(&error);
        ExitCode::FAILURE
    })
}
