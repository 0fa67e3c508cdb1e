//! Runs a [`Strategy`]: the dialogue and the solvers of the undivided model in their order, and the racer beside them.
//!
//! Each ends with a verdict that has passed its test, or is stopped, or gives up, which is a stop for precision. The
//! next then takes over. A racer that has the verdict first cancels the others, and they end as overtaken.

mod branch_and_cut;
mod double_gradient;
mod explanation;
mod finding;
mod interior_point;
mod runner;
mod simplex;
mod whole;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use counterplan_centre::{Member, Observer};
use counterplan_model::InputError;
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::outcome::{Outcome, Round, RoundDetail, Solver, Status, Stop};
use counterplan_model::tolerance::MET_BOUND;
use counterplan_shared::fingerprint;
use counterplan_shared::protocol::Profile;

use self::branch_and_cut::BranchAndCut;
pub(crate) use self::branch_and_cut::file_in as racers_file;
use self::finding::Finding;
use self::interior_point::Opened;
use self::runner::Runner;
pub(crate) use self::whole::Whole;
use crate::Error;
use crate::run::OpenSession;
use crate::strategy::{Probe, Strategy};

/// Branch-and-price has the cores to itself for so long.
const HEAD_START: Duration = Duration::from_secs(1);
/// While a solver works on its own thread, the run looks this often for its news, and whether to stop.
const POLL: Duration = Duration::from_millis(100);
/// With fewer entries, the simplex method is done sooner from scratch than it can mend a basis from an interior point.
const LEAST_FOR_WARM_START: usize = 50_000;

pub(crate) struct Portfolio {
    whole: Arc<Whole>,
    /// What the probe has left for the interior-point method.
    opened: Option<Opened>,
    /// The levels and prices at which that method has stalled near the optimum.
    stalled_at: Option<(Vec<f64>, Vec<f64>)>,
    branch_and_cut: Option<BranchAndCut>,
    racer: Option<Runner>,
}

impl Portfolio {
    /// Refuses a model that has changed since the undivided run that is resumed. `file` is the model's.
    pub fn new(whole: Arc<Whole>, strategy: &Strategy, session: &mut OpenSession, file: &Path) -> Result<Self, Error> {
        let changed = || {
            let error = InputError::new(file, "the model has changed since this run began");
            error.hint("put the earlier model back, or start a new run")
        };
        let is_same = |earlier: &Profile| earlier.fingerprint == fingerprint::of_sector(&session.driver.id, whole.lp());
        if strategy.dialogue.is_none() && !session.history.profiles.iter().all(is_same) {
            return Err(changed().into());
        }
        let branch_and_cut = match strategy.solvers[..] {
            [Solver::BranchAndCut] => Some(BranchAndCut::resume(whole.clone(), session)?.ok_or_else(changed)?),
            _ => None,
        };
        Ok(Self { whole, opened: None, stalled_at: None, branch_and_cut, racer: None })
    }

    /// Presolves and orders the undivided model. `None` if that is cancelled, or shows that there is no plan.
    pub fn probe(&mut self, strategy: &Strategy, session: &mut OpenSession) -> Result<Option<Probe>, Error> {
        self.start_racer(strategy, session)?;
        self.opened = Opened::new(self.whole.lp(), strategy.threads, &session.driver.limits.cancel()).ok();
        Ok(self.opened.as_ref().and_then(Opened::probe))
    }

    pub fn run(
        mut self,
        strategy: &Strategy,
        session: &mut OpenSession,
        dialogue: impl FnOnce(&mut OpenSession) -> Result<Outcome, Error>,
    ) -> Result<Outcome, Error> {
        self.opened.take_if(|_| strategy.dialogue.is_some() || !strategy.solvers.contains(&Solver::InteriorPoint));
        self.start_racer(strategy, session)?;
        let mut best = strategy.dialogue.map(|_| dialogue(session)).transpose()?;
        let (mut budget, mut is_seated) = (strategy.budget, false);
        for &solver in &strategy.solvers {
            let is_racing = self.racer.as_ref().is_some_and(|racer| racer.solver == solver);
            let finding = match best.as_ref().map(|outcome| (outcome.stop, outcome.bound)) {
                None | Some((Some(Stop::Precision), _)) => None,
                Some((Some(Stop::Overtaken), _)) if is_racing => None,
                // The run is stopping, but the racer may have a better plan.
                Some((Some(stop), bound)) if is_racing && let Some(search) = &mut self.branch_and_cut => {
                    Some(search.stop(stop, bound, &mut session.driver))
                }
                Some(_) => continue,
            };
            if finding.is_none() && !std::mem::replace(&mut is_seated, true) {
                self.seat(strategy, session);
            }
            let finding = finding.map_or_else(|| self.solve(solver, budget.take(), session), Ok)?;
            best = Some(self.better(best, solver, finding, session));
        }
        if let Some(search) = self.branch_and_cut.as_mut().filter(|_| strategy.racer.is_some()) {
            search.store(&mut session.driver);
        }
        (self.racer, session.driver.limits.racer) = (None, Cancel::NEVER);
        let mut outcome = best.expect("a strategy has a dialogue or a solver");
        session.driver.watcher.end_rounds();
        (session.driver.undivided, outcome.rounds) = (outcome.method.method().is_none(), session.driver.rounds);
        explanation::explain(&self.whole, &mut outcome, &session.driver.limits);
        Ok(outcome)
    }

    /// Starts the strategy's racer unless it is running, and calls any other off.
    fn start_racer(&mut self, strategy: &Strategy, session: &mut OpenSession) -> Result<(), Error> {
        let is_wanted = |racer: &Runner| Some(racer.solver) == strategy.racer || racer.overtaking().raised().is_some();
        if !self.racer.as_ref().is_some_and(is_wanted) {
            let delay = if strategy.dialogue.is_some() { HEAD_START } else { Duration::ZERO };
            self.racer = strategy.racer.map(|solver| self.start(solver, delay, session)).transpose()?;
        }
        session.driver.limits.racer = self.racer.as_ref().map(Runner::overtaking).unwrap_or_default();
        Ok(())
    }

    fn start(&mut self, solver: Solver, delay: Duration, session: &mut OpenSession) -> Result<Runner, Error> {
        let (whole, start, gap) = (self.whole.clone(), self.stalled_at.take(), session.settings.gap);
        match self.branch_and_cut.clone() {
            Some(search) => Runner::start(solver, delay, move |cancel| search.solve(cancel)),
            None => Runner::start(solver, delay, move |cancel| simplex::solve(whole.lp(), gap, start, cancel)),
        }
    }

    /// From now on the run is one of the undivided model, also if it is resumed.
    fn seat(&self, strategy: &Strategy, session: &mut OpenSession) {
        if strategy.dialogue.is_some() {
            session.leave_dialogue(strategy.terms());
        }
        let driver = &mut session.driver;
        let fingerprint = driver.journal.as_ref().map(|_| fingerprint::of_sector(&driver.id, self.whole.lp()));
        let profile = Profile { fingerprint: fingerprint.unwrap_or_default(), ..Profile::default() };
        driver.gathered(&[Member::local(String::new(), profile)]);
    }

    fn solve(&mut self, solver: Solver, budget: Option<Duration>, session: &mut OpenSession) -> Result<Finding, Error> {
        let lp = self.whole.lp();
        match solver {
            Solver::DoubleGradient => return Ok(double_gradient::solve(lp, session)),
            Solver::InteriorPoint => {
                let (finding, last) = interior_point::solve(lp, self.opened.take(), self.racer.as_ref(), session);
                self.stalled_at = last.filter(|_| lp.matrix.entries() >= LEAST_FOR_WARM_START);
                // With such a start, the simplex method does better to begin again.
                self.racer.take_if(|racer| self.stalled_at.is_some() && racer.overtaking().raised().is_none());
                return Ok(finding);
            }
            Solver::Simplex | Solver::BranchAndCut => session.driver.limits.racer = Cancel::NEVER,
        }
        let runner = self.racer.take().map_or_else(|| self.start(solver, Duration::ZERO, session), Ok)?;
        let (cancel, start) = (session.driver.limits.cancel(), std::time::Instant::now());
        loop {
            let left = budget.map_or(POLL, |budget| budget.saturating_sub(start.elapsed()));
            let ended = runner.wait(left.min(POLL))?;
            let stopped = self.branch_and_cut.as_mut().and_then(|search| search.follow(ended.is_some(), session));
            let blank = || Finding::new(self.whole.lp(), session.settings.gap);
            match (ended.or(stopped), cancel.check()) {
                (Some(finding), _) => return Ok(finding),
                (None, Err(Cancelled(stop))) if solver == Solver::Simplex => return Ok(blank().stopped(stop)),
                (None, _) if left.is_zero() => return Ok(blank().gave_up("its time was up")),
                (None, _) => {}
            }
        }
    }

    /// Of the outcome so far and a solver's finding, the one that stands.
    fn better(&self, earlier: Option<Outcome>, solver: Solver, finding: Finding, session: &mut OpenSession) -> Outcome {
        let (mut new, driver) = (self.whole.outcome(&finding, solver), &mut session.driver);
        if let Some(mut old) = earlier {
            let has_given_up = old.stop == Some(Stop::Precision);
            let gain = |(new, old): (f64, f64)| self.whole.lp().sense.sign() * (new - old) > MET_BOUND * old.abs();
            let is_better = new.objective.zip(old.objective).map_or(new.objective.is_some(), gain);
            let reason = old.hand_over.take_if(|_| has_given_up && old.method.to_string() != "proposals");
            if new.status == Status::Stopped && !is_better && (old.objective.is_some() || !has_given_up) {
                return Outcome { stop: if has_given_up { new.stop } else { old.stop }, ..old };
            }
            new.hand_over = match reason {
                Some(reason) => Some(format!("{} gave up, as {reason}", old.method)),
                None if has_given_up => Some(format!("rounding kept {} from a proof", old.method)),
                None => old.method.method().map(|_| "it ran beside the dialogue, and was ahead".into()),
            };
        }
        // These two have no rounds of their own for their results.
        if solver == Solver::BranchAndCut || solver == Solver::Simplex && new.stop.is_none() {
            let Outcome { objective, bound, nodes, .. } = new;
            let detail = RoundDetail { nodes, ..RoundDetail::default() };
            driver.round(&Round { round: driver.rounds + 1, objective, bound, gap: new.gap(), detail });
        }
        new
    }
}
