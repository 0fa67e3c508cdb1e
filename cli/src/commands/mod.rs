//! A module for each command, or for a few that belong together.

pub mod convert;
pub mod deploy;
pub mod examine;
pub mod example;
pub mod frame;
pub mod manual;
pub mod running;
pub mod tools;
pub mod viewing;

use std::io::{self, Write};
use std::process::ExitCode;

use counterplan_engine::model::outcome::Status;

pub type Exit = anyhow::Result<ExitCode>;

const STOPPED: u8 = 5;

pub fn code_of(status: Status) -> ExitCode {
    number_of(status).into()
}

fn number_of(status: Status) -> u8 {
    match status {
        Status::Optimal => 0,
        Status::Infeasible => 3,
        Status::Unbounded => 4,
        Status::Stopped => STOPPED,
    }
}

/// A reader that stops early, like `head`, is no failure.
fn print(text: &str) -> io::Result<()> {
    io::stdout()
        .write_all(text.as_bytes())
        .or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}
