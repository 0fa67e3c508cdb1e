//! A sector's answer to each directive, and the client that carries it.

mod client;
mod diagnosis;
mod discretion;
mod error;
mod handler;
mod methods;
mod program;
mod proposal;
mod proving;
mod worker;

pub use self::client::AgentError;
pub use self::discretion::{Audit, Discretion};
pub use self::handler::Audience;
pub use self::worker::Worker;
pub use client::{Link, serve};
