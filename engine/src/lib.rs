//! Counterplan as a library: it opens and divides a model, launches agents, drives a run, and stores its result.
//!
//! It never prints or exits, and it starts a process only through the [`Launcher`] that it is given. Its log goes to
//! `tracing`, and a [`Watcher`] follows the rounds. Here a farm and a mill share their labour:
//!
//! ```
//! use counterplan_engine::{ModelFiles, SolveOptions, solve};
//!
//! let folder = tempfile::tempdir()?;
//! let model = folder.path().join("village.lp");
//! let rows = "land: farm <= 3\n power: mill <= 3\n labour: farm + mill <= 4";
//! std::fs::write(&model, format!("maximize\n 3 farm + 2 mill\nsubject to\n {rows}\nend\n"))?;
//!
//! let files = ModelFiles { model, sector_pattern: Some("farm|mill".parse()?), ..ModelFiles::default() };
//! let result = solve(&SolveOptions { files, ..SolveOptions::default() }, &mut ())?;
//! assert_eq!((result.record.sectors, result.record.objective), (2, Some(11.0)));
//! assert_eq!(result.outcome.unwrap().prices, [2.0]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod address;
mod centre;
mod check;
mod compare;
pub mod convert;
mod error;
pub mod launch;
mod machine;
pub mod member;
pub mod network;
pub mod open;
mod portfolio;
mod run;
mod search;
mod solve;
pub mod storage;
mod strategy;
pub mod validation;
pub mod views;
mod watcher;

/// The types in which the engine's interface is written.
pub use {counterplan_economics as economics, counterplan_model as model, counterplan_report as report};

pub use counterplan_numerics::simplex::is_running as is_simplex_running;
pub use counterplan_sector_agent::AgentError;
pub use counterplan_shared::stop::StopRequest;

pub use self::centre::{CentreOptions, serve_centre};
pub use self::check::check;
pub use self::compare::{CompareOptions, Compared, compare};
pub use self::error::Error;
pub use self::launch::Launcher;
pub use self::open::{Given, ModelFiles, Selection};
pub use self::run::{Limits, RunOptions, Terms};
pub use self::solve::{SolveOptions, solve, solve_given};
pub use self::watcher::{Ending, RoundLine, RunResult, Watcher};
