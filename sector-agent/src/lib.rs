//! A sector's answer to each directive, and the client that carries it.

mod client;
mod desk;
mod diagnosis;
mod evaluation;
mod host;
mod interior;
mod pool;
mod pool_file;
mod pricing;
mod program;

pub use client::{AgentError, Link, serve};
pub use desk::Audience;
pub use host::Host;
