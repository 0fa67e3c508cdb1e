//! A sector's answer to each directive, and the client that carries it.

mod boxed;
mod client;
mod desk;
mod diagnosis;
mod drafting;
mod evaluation;
mod host;
mod interior;
mod pricing;
mod program;
mod proposal;
mod proving;

pub use client::{AgentError, Link, serve};
pub use desk::Audience;
pub use host::Host;
