//! A module for each command, or for a pair that belongs together.

pub mod centre;
pub mod convert;
pub mod examine;
pub mod sector_agent;
pub mod solve;

pub type Exit = anyhow::Result<std::process::ExitCode>;
