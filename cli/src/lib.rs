//! The `counterplan` command: a thin front of `engine` and `deploy`. It reads the arguments, prints, and exits.

#[allow(unsafe_code)]
mod allocator;
mod arguments;
mod commands;
mod launcher;
mod logging;
mod signals;
mod terminal;

use std::ffi::OsString;

use counterplan_engine::Error;

pub use crate::allocator::on_lack_of_memory;
use crate::arguments::{Arguments, Command, wrong_usage};

/// Runs the command line, whose first word is the command's name, and returns the code to exit with. It may exit by
/// itself. `again` starts the command once more, if this executable does not.
pub fn run(words: Vec<OsString>, again: &[OsString]) -> u8 {
    on_lack_of_memory(|| ());
    let arguments = Arguments::read(&words);
    let log = logging::start(&arguments.logging);
    if let Some(Err(error)) =
        arguments.threads.map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build_global())
    {
        log.failure(&anyhow::Error::new(error).context("cannot start the threads"));
        return 1;
    }
    let launcher = launcher::processes(again.to_vec(), log.format, arguments.threads);
    let takes_part = matches!(
        arguments.command,
        Command::Solve(_) | Command::Centre(_) | Command::SectorAgent(_) | Command::Compare(_)
    );
    let result = match arguments.command {
        Command::Solve(arguments) => commands::running::solve(arguments, launcher, &log),
        Command::Centre(arguments) if arguments.parent.launched => commands::running::launched(&launcher),
        Command::Centre(arguments) if arguments.parent.parent.is_some() => commands::running::branch(arguments),
        Command::Centre(arguments) => commands::running::centre(arguments, &log),
        Command::SectorAgent(arguments) if arguments.launched => commands::running::launched(&launcher),
        Command::SectorAgent(arguments) => commands::running::sector_agent(arguments),
        Command::Watch(arguments) => commands::viewing::watch(arguments, &log),
        Command::Report(arguments) => commands::viewing::report(arguments),
        Command::Split(arguments) => commands::convert::split(arguments),
        Command::Merge(arguments) => commands::convert::merge(arguments),
        Command::Inspect(arguments) => commands::examine::inspect(arguments),
        Command::Check(arguments) => commands::examine::check(arguments),
        Command::Compare(arguments) => commands::running::compare(arguments, launcher),
        Command::Diff(arguments) => commands::examine::diff(arguments),
        Command::Leontief(arguments) => commands::tools::leontief(arguments),
        Command::Import(arguments) => commands::tools::import(arguments),
        Command::Frame(arguments) => commands::frame::run(arguments),
        Command::Growth(arguments) => commands::tools::growth(arguments),
        Command::Stages(arguments) => commands::tools::stages(arguments),
        Command::Certify(arguments) => commands::keys::certify(arguments),
        Command::Keys(arguments) => commands::keys::run(arguments),
        Command::Deploy(arguments) => commands::deploy::deploy(arguments),
        Command::Example(arguments) => commands::example::run(arguments),
        Command::Completions(arguments) => commands::manual::completions(arguments),
        Command::Man(arguments) => commands::manual::man(arguments),
    };
    let code = result.unwrap_or_else(|error| {
        if let Some(Error::Usage(message)) = error.downcast_ref() {
            wrong_usage(message);
        }
        log.failure(&error);
        1
    });
    // A solve that was interrupted, or has lost its race, may still be in presolve, and the exit handlers would pull
    // HiGHS's statics from under it. All output has been printed in whole lines.
    if takes_part {
        signal_hook::low_level::exit(code.into());
    }
    code
}
