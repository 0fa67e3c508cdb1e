//! A module for each command, or for a few that belong together.

pub mod convert;
pub mod deploy;
pub mod examine;
pub mod example;
pub mod frame;
pub mod keys;
pub mod manual;
pub mod running;
pub mod tools;
pub mod viewing;

use std::io::{self, Write};

use counterplan_engine::model::outcome::Status;

/// The code to exit with.
pub type Exit = anyhow::Result<u8>;

const SUCCESS: u8 = 0;
const STOPPED: u8 = 5;

fn code_of(status: Status) -> u8 {
    match status {
        Status::Optimal => SUCCESS,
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
