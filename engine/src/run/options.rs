//! What a run is asked to do. The names are those of the command's options, whose help says more.

use std::path::PathBuf;
use std::time::Duration;

use counterplan_model::outcome::Method;

use crate::StopRequest;
use crate::views::{Metrics, Page};

const DEFAULT_WAIT: Duration = Duration::from_secs(300);

/// What a run aims for, and when it stops. What is not given is as in the run that is resumed, or else the default.
#[derive(Clone, Default)]
pub struct Terms {
    pub method: Option<Method>,
    pub gap: Option<f64>,
    pub max_rounds: Option<u64>,
    /// In seconds.
    pub time_limit: Option<f64>,
    pub polish: bool,
    /// Whether integer activities take whole values, which is the default, or are relaxed.
    pub integers: Option<bool>,
    /// The seconds for which a sector may be without an agent.
    pub wait: Option<f64>,
    /// The seconds for which the centre waits for the reports of one round.
    pub round_deadline: Option<f64>,
}

#[derive(Clone, Default)]
pub struct RunOptions {
    pub terms: Terms,
    pub official_plan: Option<PathBuf>,
    /// A file of named proposals, which goes with an official plan.
    pub proposals: Option<PathBuf>,
    /// The folder of an earlier run, whose proposals and prices this one starts from.
    pub from: Option<PathBuf>,
    /// The folder for the result and the journal.
    pub out: Option<PathBuf>,
    pub overwrite: bool,
    pub resume: bool,
    pub metrics: Option<Metrics>,
    pub watch: Option<Page>,
    /// The least seconds from one round to the next.
    pub pace: Option<f64>,
    /// Patterns of the central constraints whose quotas and prices are recorded in every round. They need `out`.
    pub history: Vec<String>,
    /// Whether the caller may ask the result for its report, which shows the quotas of the rounds.
    pub will_report: bool,
    pub stop: StopRequest,
}

pub(crate) fn patience(wait: Option<f64>) -> Duration {
    wait.map_or(DEFAULT_WAIT, duration)
}

pub(super) fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}
