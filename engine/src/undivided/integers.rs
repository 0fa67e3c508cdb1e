//! HiGHS's branch-and-cut on the undivided model. Its plans are tested here, and its bound is taken at its word.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use counterplan_centre::{Checkpoint, History, Member, Observer, RunError, Settings};
use counterplan_model::divided::Divided;
use counterplan_model::dot;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Method, Outcome, Round, RoundDetail, SectorPlan, Status, Stop, gap};
use counterplan_model::tolerance::{CANCELLED_OBJECTIVE, MET_BOUND};
use counterplan_numerics::interrupt::{self, Interrupt};
use counterplan_numerics::mip::{Best, Effort, Mip, News};
use counterplan_numerics::simplex::SolverError;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{NodesStage, WholePlan};
use counterplan_shared::fingerprint;
use counterplan_shared::protocol::{Claim, Profile};

use super::whole::{changed, is_whole};
use super::{outcome, proving};
use crate::Error;
use crate::run::{Attempt, Driver};

/// HiGHS has no rounds. One is shown this often, if there is news.
const ROUND: Duration = Duration::from_millis(100);
/// It stops soon, but not within its presolve. After this time it is left to end by itself.
const PARTING: Duration = Duration::from_millis(100);

/// What HiGHS has told since the last round.
struct Heard {
    nodes: u64,
    bound: f64,
    levels: Option<Vec<f64>>,
}

struct Runner {
    heard: Arc<Mutex<Option<Heard>>>,
    ended: Receiver<Result<Best, SolverError>>,
    is_over: Arc<AtomicBool>,
}

impl Runner {
    fn start(mip: Arc<Mip>, lp: &Lp, gap: f64, start: Option<Vec<f64>>) -> Result<Self, Error> {
        let ((tell, ended), heard, is_over) =
            (channel(), Arc::<Mutex<Option<Heard>>>::default(), Arc::<AtomicBool>::default());
        let (returns, constant, told, is_called_off) =
            (lp.returns(), lp.sense.sign() * lp.constant, heard.clone(), is_over.clone());
        let follower = Box::new(move |News { nodes, bound, better_levels }: News| {
            if let Ok(mut told) = told.lock() {
                let levels = better_levels.map(<[f64]>::to_vec).or(told.take().and_then(|earlier| earlier.levels));
                *told = Some(Heard { nodes, bound, levels });
            }
        });
        let run = move || {
            let effort = Effort { gap, constant, most_nodes: None, start: start.as_deref(), follower: Some(follower) };
            let called_off = Interrupt::when(move || is_called_off.load(Ordering::Relaxed).then_some(Stop::Signal));
            let solved = called_off.over(|| interrupt::catch(|| mip.by_highs(&returns, mip.bounds(), effort)));
            solved.map(|solved| tell.send(solved))
        };
        let thread = std::thread::Builder::new().name("branch-and-cut".into()).stack_size(8 << 20);
        thread.spawn(run).map_err(Error::cannot("start HiGHS"))?;
        Ok(Self { heard, ended, is_over })
    }
}

impl Drop for Runner {
    fn drop(&mut self) {
        self.is_over.store(true, Ordering::Relaxed);
        self.ended.recv_timeout(PARTING).ok();
    }
}

/// The best plan and the best bound. Both are returns, without the constant.
struct Standing<'a> {
    lp: &'a Lp,
    returns: Vec<f64>,
    mip: Arc<Mip>,
    levels: Option<Vec<f64>>,
    bound: f64,
    nodes: u64,
}

impl Standing<'_> {
    fn value(&self) -> Option<f64> {
        self.levels.as_ref().map(|levels| dot(&self.returns, levels))
    }

    /// Tells whether it is a better plan.
    fn offer(&mut self, levels: &[f64]) -> bool {
        let tested =
            self.mip.repaired(&self.returns, levels).filter(|new| Some(dot(&self.returns, new)) > self.value());
        tested.map(|levels| self.levels = Some(levels)).is_some()
    }

    /// The objective and the bound in the model's own sense, and the terms of the first.
    fn figures(&self) -> (Option<f64>, Option<f64>, f64) {
        let told = |value: f64| self.lp.sense.sign() * value + self.lp.constant + 0.0;
        let terms =
            self.levels.iter().flatten().zip(&self.returns).map(|(level, gain)| (level * gain).abs()).sum::<f64>();
        let bound = self.value().filter(|value| self.bound - value <= MET_BOUND * terms).unwrap_or(self.bound);
        (self.value().map(told), bound.is_finite().then(|| told(bound)), terms)
    }

    fn show(&self, driver: &mut Driver) {
        let (objective, bound, _) = self.figures();
        let detail = RoundDetail { nodes: Some(self.nodes), ..RoundDetail::default() };
        driver.round(&Round { round: driver.rounds + 1, objective, bound, gap: gap(objective, bound), detail });
    }

    fn stage(&self) -> NodesStage {
        NodesStage {
            own_integers: self.lp.integers.iter().map(|&column| column as u64).collect(),
            nodes: self.nodes,
            closed_bound: Some(self.bound),
            plan: self.levels.clone().map(|own_levels| WholePlan { programs: Vec::new(), own_levels }),
            ..NodesStage::default()
        }
    }

    fn store(&self, driver: &mut Driver) {
        driver.checkpoint(&Checkpoint {
            rounds: driver.rounds,
            stage: Some(Stage::Nodes(self.stage())),
            ..Checkpoint::default()
        });
    }

    /// Until HiGHS has ended, or the run is stopped. The last round is left open.
    fn search(&mut self, driver: &mut Driver, settings: &Settings) -> Result<Option<Stop>, Error> {
        let (runner, earlier) =
            (Runner::start(self.mip.clone(), self.lp, settings.gap, self.levels.clone())?, self.nodes);
        loop {
            match runner.ended.recv_timeout(ROUND) {
                Ok(ended) => {
                    let Best { bound, programs, nodes } = ended.map_err(RunError::from)?;
                    programs.first().inspect(|levels| _ = self.offer(levels));
                    (self.bound, self.nodes) = (self.bound.min(bound), earlier + nodes);
                    return Ok(None);
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(RunError::Agent("HiGHS's thread has failed".into()).into());
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            let (before, mut is_better) = ((self.bound, self.nodes), false);
            if let Some(Heard { nodes, bound, levels }) = runner.heard.lock().ok().and_then(|mut heard| heard.take()) {
                is_better = levels.is_some_and(|levels| self.offer(&levels));
                (self.bound, self.nodes) =
                    (if bound.is_finite() { self.bound.min(bound) } else { self.bound }, earlier + nodes);
            }
            let has_news = is_better || before != (self.bound, self.nodes);
            let is_last = has_news && driver.rounds + 1 >= settings.round_limit();
            if let stop @ Some(_) = driver.interruption().or(is_last.then_some(Stop::RoundLimit)) {
                return Ok(stop);
            }
            if is_better {
                self.store(driver);
            }
            if has_news {
                self.show(driver);
            }
        }
    }
}

/// `file` is the model's. If the run `has_ended`, the model is only compared with its history.
pub fn plan(
    (model, file): (&Divided, &Path),
    driver: &mut Driver,
    settings: &Settings,
    history: &History,
    has_ended: bool,
) -> Result<Attempt, Error> {
    let merged = (!is_whole(model)).then(|| model.merge());
    let (lp, name) = (merged.as_ref().map_or(&model.sectors[0].lp, |merged| &merged.lp), &model.sectors[0].name);
    let mip = Arc::new(Mip::new(lp.matrix.clone(), lp.sides.clone(), &lp.bounds, lp.integers.clone()));
    let mut standing = Standing { lp, returns: lp.returns(), mip, levels: None, bound: f64::INFINITY, nodes: 0 };
    let profile = Profile { fingerprint: fingerprint::of_sector(&driver.id, lp), ..Profile::default() };
    if history.profiles.iter().any(|earlier| *earlier != profile) {
        return Err(changed(file));
    }
    if let Some(Checkpoint { stage: Some(Stage::Nodes(stage)), .. }) = &history.past.checkpoint {
        if stage.own_integers != standing.stage().own_integers {
            return Err(changed(file));
        }
        (standing.nodes, standing.bound) = (stage.nodes, stage.closed_bound.unwrap_or(f64::INFINITY));
        stage.plan.iter().for_each(|plan| _ = standing.offer(&plan.own_levels));
    }
    if has_ended {
        return Ok(Attempt::HadEnded);
    }
    tracing::info!(
        "the model has no useful division, so HiGHS's MIP solver takes it whole; --agents insists on sectors"
    );
    driver.gathered(&[Member { name: name.clone(), agent: 0, place: 0, profile, methods: Vec::new(), proves: true }]);
    driver.rounds = history.past.rounds;
    standing.store(driver);
    let stop = standing.search(driver, settings)?;

    let mut outcome = Outcome::of(Status::Stopped, Method::BranchAndCut, driver.rounds + 1);
    let with_time =
        |lp: &Lp| driver.limits.interrupt().over(|| interrupt::catch(|| proving::solved(lp))).ok().flatten();
    if stop.is_none() && standing.bound.is_infinite() && standing.levels.is_none() {
        // The sectors explain a relaxation that has no optimum, and they prove it.
        if standing.bound > 0.0 || with_time(lp).is_some_and(|relaxed| relaxed.claim == Claim::Infeasible) {
            return Ok(Attempt::GaveWay);
        }
        outcome.status = Status::Infeasible;
    } else if let Some(levels) = standing.levels.clone() {
        let fixed = lp.with_integers_at(&levels);
        match with_time(&fixed).filter(|proved| proved.claim == Claim::Bound) {
            Some(proved) => {
                standing.levels = Some(proved.levels.clone());
                outcome =
                    Outcome { method: outcome.method, ..outcome::of_simplex(name, &fixed, proved, outcome.rounds) };
            }
            None => outcome.plans.push(SectorPlan {
                sector: name.clone(),
                activities: lp.activities.clone(),
                levels,
                ..SectorPlan::default()
            }),
        }
    }
    standing.store(driver);
    standing.show(driver);
    let (objective, bound, terms) = standing.figures();
    outcome.objective = objective;
    let mut outcome = merged.iter().fold(outcome, |outcome, merged| outcome::by_sector(model, merged, outcome));
    if outcome.status != Status::Infeasible {
        let scale = |objective: f64| objective.abs().max((CANCELLED_OBJECTIVE * terms).min(1.0));
        let is_closed =
            objective.zip(bound).is_some_and(|(value, bound)| (bound - value).abs() <= settings.gap * scale(value));
        outcome.stop = (!is_closed).then_some(stop.unwrap_or(Stop::Precision));
        outcome.status = if is_closed { Status::Optimal } else { Status::Stopped };
    }
    Ok(Attempt::Concluded(Box::new(Outcome { bound, nodes: Some(standing.nodes), ..outcome })))
}
