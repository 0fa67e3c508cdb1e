//! How a front follows a run, and gets its result.

use std::path::Path;

use counterplan_model::Names;
use counterplan_model::economy_view::EconomyView;
use counterplan_model::outcome::{Outcome, Status, Stop, named};
use counterplan_report::{HeldRun, RunRecord};
pub use counterplan_shared::progress::RoundLine;
use counterplan_shared::progress::SharedProgress;
use counterplan_shared::protocol::Farewell;

use crate::Error;

/// It is called on the thread that started the run. `()` watches nothing.
pub trait Watcher {
    fn round(&mut self, _: &RoundLine) {}

    /// The last round is over, whatever has come of it.
    fn end_rounds(&mut self) {}

    /// The result has been stored, and the agents have yet to be sent home. An error fails the run for them too.
    fn result(&mut self, _: &RunResult) -> Result<(), Error> {
        Ok(())
    }
}

impl Watcher for () {}

/// How a run ended, as every party to it hears.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ending {
    pub status: Status,
    pub stop: Option<Stop>,
}

impl TryFrom<&Farewell> for Ending {
    type Error = Error;

    fn try_from(farewell: &Farewell) -> Result<Self, Error> {
        Ok(Self { status: named(&farewell.status).ok_or(Error::UnknownStatus)?, stop: named(&farewell.stopped_by) })
    }
}

pub struct RunResult {
    pub ending: Ending,
    pub record: RunRecord,
    /// The text of `result.json`.
    pub json: String,
    /// For a reader.
    pub summary: String,
    /// `None` if a resumed run got no further, so that the result in its folder stands.
    pub outcome: Option<Outcome>,
    pub(crate) progress: SharedProgress,
    pub(crate) economy: Option<EconomyView>,
}

impl RunResult {
    /// With all its figures. `out` is the run's folder.
    pub fn hold(self, out: Option<&Path>) -> Result<HeldRun, Error> {
        let progress = self.progress.lock().clone();
        match self.outcome {
            Some(outcome) => Ok(HeldRun::of(self.record, outcome, progress, self.economy)),
            None => Ok(HeldRun::read(out.unwrap_or(Path::new("")), Names::clone(&progress.constraints))?),
        }
    }
}
