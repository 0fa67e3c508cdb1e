//! HiGHS beside a long branch-and-price. Whether a division is useful cannot always be told from its sizes.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::storage::{ResultFolder, UNDIVIDED_FOLDER};
use counterplan_centre::Observer;
use counterplan_model::divided::Divided;
use counterplan_model::dot;
use counterplan_model::lp::Lp;
use counterplan_model::merging::Merged;
use counterplan_model::outcome::{Outcome, Status, Stop};
use counterplan_model::tolerance::MET_BOUND;
use counterplan_numerics::mip::Best;
use counterplan_proto::Message;
use counterplan_proto::stored::NodesStage;
use counterplan_shared::protocol::Claim;
use counterplan_shared::record_log::{self, Kind, RecordLog};

use super::runner::Runner;
use super::standing::Standing;
use crate::Error;
use crate::run::{Dialogue, Driver, Rival};
use crate::undivided::proving;

/// Branch-and-price has the cores to itself for so long.
const HEAD_START: Duration = Duration::from_secs(1);
/// While HiGHS goes on alone, a stop is looked for this often.
const PATIENCE: Duration = Duration::from_millis(50);
/// The file that keeps HiGHS's plan and bound for a resumed run.
const STORED: Kind = Kind { name: "rival", format: 1 };

pub(crate) struct HighsRival {
    model: Divided,
    merged: Arc<Merged>,
}

impl HighsRival {
    pub fn new(model: &Divided) -> Self {
        Self { model: model.clone(), merged: Arc::new(model.merge()) }
    }

    /// Whether the run in this folder has had one.
    pub fn ran_in(folder: &ResultFolder) -> bool {
        file_in(folder).exists()
    }
}

impl Rival for HighsRival {
    fn race(&self, driver: &mut Driver, gap: f64, dialogue: Dialogue) -> Result<Outcome, Error> {
        let (lp, file) = (&self.merged.lp, driver.folder.as_ref().map(file_in));
        let mut standing = Standing::new(lp);
        match &file {
            Some(file) if file.exists() => {
                record_log::read(file, STORED, |bytes| NodesStage::decode(&*bytes).map(|at| _ = standing.resume(&at)))?;
            }
            file => file.iter().for_each(|file| store(file, &standing)),
        }
        let (is_overtaken, merged) = (Arc::<AtomicBool>::default(), self.merged.clone());
        driver.limits.is_overtaken = is_overtaken.clone();
        let (tell, verdict) = std::sync::mpsc::channel();
        let at_end = move |best: &Best| {
            let is_settled = settles(&merged.lp, best, gap);
            is_overtaken.store(is_settled, Ordering::Relaxed);
            tell.send(is_settled).ok();
        };
        let runner = Runner::start(&standing, gap, HEAD_START, at_end)?;
        let outcome = dialogue(driver);
        let was_overtaken = std::mem::take(&mut driver.limits.is_overtaken).load(Ordering::Relaxed);
        let mut outcome = outcome?;
        let has_won = match (outcome.status, outcome.stop) {
            // The dialogue has given up, so it has not finished first.
            (Status::Stopped, Some(Stop::Precision)) if !was_overtaken => {
                let ended = go_on_alone(&runner, &mut standing, driver);
                outcome.stop = ended.err().or(outcome.stop);
                ended.is_ok() && verdict.recv().unwrap_or(false)
            }
            (Status::Stopped, _) => runner.report(&mut standing, Duration::ZERO).is_ok() && was_overtaken,
            _ => false,
        };
        drop(runner);
        file.iter().for_each(|file| store(file, &standing));

        let as_return = |figure: f64| lp.sense.sign() * (figure - lp.constant);
        let to_beat = outcome.objective.map(as_return).map(|value| value + MET_BOUND * value.abs());
        if !has_won && (standing.value() <= to_beat || !matches!(outcome.status, Status::Optimal | Status::Stopped)) {
            return Ok(outcome);
        }
        let ahead = if standing.levels.is_none() && standing.bound == f64::NEG_INFINITY {
            standing.infeasible(driver)
        } else {
            standing.bound = outcome.bound.map_or(standing.bound, |bound| standing.bound.min(as_return(bound)));
            standing.conclude(&self.model, Some(&self.merged), driver, (gap, outcome.stop.filter(|_| !has_won)))
        };
        standing.show(driver);
        driver.undivided = true;
        Ok(Outcome { hand_over: Some("HiGHS's MIP solver ran beside it, and was ahead".into()), ..ahead })
    }
}

/// Until HiGHS has its answer. If it fails, the run stays stopped for precision.
fn go_on_alone(runner: &Runner, standing: &mut Standing, driver: &mut Driver) -> Result<(), Stop> {
    runner.hurry();
    while !runner.report(standing, PATIENCE).map_err(|_| Stop::Precision)? {
        driver.interruption().map_or(Ok(()), Err)?;
    }
    Ok(())
}

/// Whether HiGHS's answer ends the run. A relaxation that has no plan is left to the sectors, which can prove that.
fn settles(lp: &Lp, Best { bound, programs, .. }: &Best, gap: f64) -> bool {
    match programs.first().map(|levels| dot(&lp.returns(), levels)) {
        Some(value) => {
            let size = (value + lp.sense.sign() * lp.constant).abs();
            bound - value <= (gap * size).max(MET_BOUND * value.abs())
        }
        None => *bound == f64::NEG_INFINITY && proving::solved(lp).is_some_and(|lp| lp.claim != Claim::Infeasible),
    }
}

fn file_in(folder: &ResultFolder) -> PathBuf {
    folder.state().join(UNDIVIDED_FOLDER).join(STORED.name)
}

fn store(file: &Path, standing: &Standing) {
    RecordLog::create(file, STORED, [standing.stage().encode_to_vec()]).map_err(record_log::warn_of_unstored).ok();
}
