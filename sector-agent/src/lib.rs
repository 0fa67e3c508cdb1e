//! A sector's answer to each directive, and the client that carries it.

mod client;
mod discretion;
mod error;
mod handler;
mod methods;
mod program;
mod proposal;
mod proving;
mod worker;

pub use self::client::{AgentError, Link, serve};
pub use self::discretion::{Audit, Discretion};
pub use self::handler::Audience;
pub use self::worker::Worker;
