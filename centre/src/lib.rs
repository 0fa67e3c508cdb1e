//! The centre: the methods, and the gRPC service through which they reach the sectors.

mod branch;
mod error;
mod explanation;
mod methods;
mod monitor;
mod plan;
mod proof;
mod run;
mod sectors;
mod service;
mod settings;

pub use counterplan_proto::stored::Checkpoint;

pub use branch::{BRANCH_METHODS, Branch};
pub use error::{Halt, RunError};
pub use methods::potential::Forecast;
pub use monitor::{Observer, Past};
pub use run::{History, Journal, forecast, plan};
pub use sectors::{Agents, InMemory, Member, WorkerMaker};
use sectors::{ObjectiveOverride, Sectors};
pub use service::{Access, Admission, Meter, Patience, SeatLog, Server, Supervisor};
pub use settings::{Memory, OFFICIAL_PLAN, SECTOR_OPTIMUM, Settings, cannot_keep_integers};
