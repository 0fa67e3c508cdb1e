//! The centre: the methods, and the gRPC service through which they reach the sectors.

mod choice;
mod error;
mod explanation;
mod fictitious_play;
mod in_memory;
mod ledger;
mod plan;
mod polish;
mod potential;
mod proposals;
mod run;
mod sectors;
mod service;

pub use error::RunError;
pub use in_memory::InMemory;
pub use ledger::Observer;
pub use run::{Memory, Settings, plan, stopped_before_start};
pub use sectors::{Agents, Member, Sectors};
pub use service::{Hub, Meter};
