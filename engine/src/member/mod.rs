//! The parties below a centre: a sector's agent, and a branch.

mod agent;
mod branch;
mod owner;

pub use self::agent::{AgentOptions, Served, serve_agent};
pub(crate) use self::branch::BranchSetup;
pub use self::branch::{BranchOptions, serve_branch};
pub use self::owner::OwnerOptions;
pub(crate) use self::owner::join;
