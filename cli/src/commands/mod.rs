//! A module for each command, or for a pair that belongs together.

pub mod branch;
pub mod centre;
pub mod compare;
pub mod convert;
pub mod deploy;
pub mod examine;
pub mod example;
pub mod manual;
pub mod sector_agent;
pub mod solve;

use std::io::{self, Write};

pub type Exit = anyhow::Result<std::process::ExitCode>;

/// A reader that stops early, like `head`, is no failure.
fn print(text: &str) -> io::Result<()> {
    io::stdout()
        .write_all(text.as_bytes())
        .or_else(|error| if error.kind() == io::ErrorKind::BrokenPipe { Ok(()) } else { Err(error) })
}
