//! The centre: the methods, and the gRPC service through which they reach the sectors.

mod agents;
mod branch;
mod choice;
mod conclusion;
mod error;
mod explanation;
mod fictitious_play;
mod in_memory;
mod journal;
mod ledger;
mod plan;
mod polish;
mod potential;
mod proof;
mod proposals;
mod run;
mod sectors;
mod service;
mod settings;
mod tariff;

pub use agents::{Agents, Member};
pub use branch::{BRANCH_METHODS, Branch};
pub use counterplan_proto::stored::Checkpoint;
pub use error::{Halt, RunError};
pub use in_memory::InMemory;
pub use journal::{History, Journal};
pub use ledger::{Observer, Past};
pub use run::plan;
pub use sectors::OfficeMaker;
use sectors::Sectors;
pub use service::{Access, Admission, Hub, Meter, Vigil};
pub use settings::{Memory, Settings};
use tariff::Tariff;
