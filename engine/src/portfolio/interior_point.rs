//! The interior-point method on the undivided model: the loop of `counterplan_barrier` over one block in this process.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use counterplan_barrier::{
    Aim, Attempt, BlockLp, Blocks, Border, Candidate, Condensed, Direction, End, Move, NewtonSystem, Path, Point,
    Problem, Residuals, Runaway, Setup, State, Unknowns, Weighting,
};
use counterplan_centre::{Checkpoint, Observer};
use counterplan_model::Matrix;
use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::gap::Gap;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Round, RoundDetail, Stop, gap};
use counterplan_model::sizes::typical_size;
use counterplan_numerics::presolve::{Block, Infeasible};
use counterplan_numerics::simplex::Constraints;
use counterplan_proto::stored::PotentialStage;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::protocol::newton::Wire;
use counterplan_shared::saved_points::SavedPoints;
use rayon::{ThreadPool, ThreadPoolBuilder};

use super::explanation::time_to_explain;
use super::finding::{Finding, magnitudes};
use super::runner::Runner;
use crate::machine::threads;
use crate::run::{Driver, OpenSession};
use crate::storage::UNDIVIDED_FOLDER;
use crate::strategy::Probe;

/// Saving a point costs a fifth of a light iteration, so only one in this many is saved.
const POINTS_PER_SAVE: u64 = 8;
/// For so long this method and a racer both take what cores they can get. After that the racer has one to itself.
const SPRINT: Duration = Duration::from_millis(150);
const CONTRADICTION: &str = "presolve met a contradiction that it cannot prove";

/// The model after presolve and ordering.
pub(super) struct Opened(Result<Blocks, Infeasible>);

impl Opened {
    pub fn new(lp: &Lp, threads: usize, cancel: &Cancel) -> Result<Self, Cancelled> {
        let opened = open(lp, Attempt::default(), threads, cancel)?;
        opened.iter().for_each(|blocks| tracing::info!("after presolve: {}", blocks.forecast.presolved));
        Ok(Self(opened))
    }

    pub fn probe(&self) -> Option<Probe> {
        self.0.as_ref().ok().map(|Blocks { forecast, .. }| Probe { seconds: forecast.seconds, bytes: forecast.bytes })
    }
}

fn objective_unit(lp: &Lp) -> f64 {
    typical_size(lp.objective.iter().copied()).unwrap_or(1.0)
}

fn open(lp: &Lp, attempt: Attempt, threads: usize, cancel: &Cancel) -> Result<Result<Blocks, Infeasible>, Cancelled> {
    let (magnitudes, weight) = (magnitudes(lp), -lp.sense.sign() * f64::from(!attempt.without_objective));
    let setup = Setup {
        row_scales: Vec::new(),
        objective_unit: objective_unit(lp),
        huge: attempt.huge(magnitudes.huge),
        least_cost: magnitudes.least_return,
        unknowns: Unknowns::default(),
        kept_columns: Vec::new(),
        threads,
    };
    let linking = &Matrix::from_triplets(0, lp.bounds.len(), Vec::new());
    let block = Block { own: &lp.matrix, sides: &lp.sides, linking, bounds: &lp.bounds };
    let costs = lp.objective.iter().map(|value| weight * value).collect();
    Blocks::open([BlockLp { block, costs, constant: 0.0, linking_rows: Vec::new() }].into_iter(), &setup, cancel)
}

/// Also returns the last levels and prices, if it gives up near the optimum.
#[expect(clippy::type_complexity, reason = "the pair is explained above")]
pub(super) fn solve(
    lp: &Lp,
    opened: Option<Opened>,
    racer: Option<&Runner>,
    OpenSession { driver, settings, history, .. }: &mut OpenSession,
) -> (Finding, Option<(Vec<f64>, Vec<f64>)>) {
    let (mut finding, cancel) = (Finding::new(lp, settings.gap), driver.limits.cancel());
    let blocks = match opened.map_or_else(|| Opened::new(lp, threads(), &cancel), Ok) {
        Ok(Opened(Ok(blocks))) => blocks,
        Ok(Opened(Err(Infeasible { multipliers }))) => {
            let is_proved = finding.test_multipliers(lp, multipliers);
            return (if is_proved { finding } else { finding.gave_up(CONTRADICTION) }, None);
        }
        Err(Cancelled(stop)) => return (finding.stopped(stop), None),
    };
    let folder = driver.folder.as_ref().map(|folder| folder.state().join(UNDIVIDED_FOLDER));
    let fewer =
        |racer| Some((racer, Instant::now(), ThreadPoolBuilder::new().num_threads(threads() - 1).build().ok()?));
    let mut run = Undivided {
        lp,
        objective_unit: objective_unit(lp),
        system: Local { blocks, race: racer.and_then(fewer) },
        saved_points: folder.map(|folder| SavedPoints::in_folder(Some(&folder))),
        round: driver.rounds,
        round_limit: settings.round_limit(),
        points: 0,
        ray: None,
        finding,
        cancel,
        driver,
    };
    let mut path = Path::new(Attempt::default());
    let end = run.resume(history.past.checkpoint.take(), &mut path).and_then(|()| path.solve(&mut run, true));
    let end = end.unwrap_or_else(|Cancelled(stop)| {
        path.test_best(&mut run).ok();
        End::Stopped(stop)
    });
    let point = || Some((run.point().levels(Candidate::Iterate)?, run.prices(None)));
    match end {
        End::Stopped(stop) => (run.finding.stopped(stop), None),
        End::GaveUp(reason) => {
            let near = path.is_near_optimum().then(point).flatten();
            (run.finding.gave_up(reason), near)
        }
        End::Optimal | End::Infeasible | End::Unbounded => (run.finding, None),
    }
}

struct Undivided<'a, 'd> {
    lp: &'a Lp,
    objective_unit: f64,
    system: Local<'a>,
    finding: Finding,
    /// Once one has passed its test.
    ray: Option<Vec<f64>>,
    cancel: Cancel,
    driver: &'a mut Driver<'d>,
    /// A resumed run goes back to its checkpoint, and does not show the rounds again that it has shown.
    round: u64,
    round_limit: u64,
    saved_points: Option<SavedPoints>,
    points: u64,
}

/// The run's journal has the model's fingerprint, so a saved point needs none.
const MODEL: [&[u8]; 1] = [&[]];

impl Undivided<'_, '_> {
    fn resume(&mut self, checkpoint: Option<Checkpoint>, path: &mut Path) -> Result<(), Cancelled> {
        let Some(Checkpoint { stage: Some(Stage::Potential(stage)), rounds, value, bound, .. }) = checkpoint else {
            return Ok(());
        };
        let (label, state) = (stage.label, State::from_message(stage));
        if state.attempt.restarts > 0 {
            self.reopen(state.attempt)?.ok();
        }
        match self
            .saved_points
            .as_mut()
            .and_then(|saved| saved.rewind(label, &mut self.system.blocks, MODEL.into_iter()))
        {
            Some(residuals) => {
                (*path, self.round, self.points) = (Path::resumed(state, residuals), rounds, (label >> 32) - 1);
                bound.into_iter().for_each(|bound| self.offer_bound(bound));
                self.finding.gap.replace_plan(value);
            }
            None => {
                tracing::warn!(
                    "the interior-point method starts again from its first point, as the last one is not in --out"
                );
                self.reopen(Attempt::default())?.ok();
            }
        }
        Ok(())
    }

    fn point(&self) -> Point<'_> {
        self.system.blocks.point(0).expect("the model is one block")
    }

    fn prices(&self, runaway: Option<Runaway>) -> Vec<f64> {
        self.point().prices(&self.lp.matrix, &self.lp.sides, runaway).unwrap_or_default()
    }

    /// A direction that is too inexact to pass its test still tells the simplex method where to look. That is worth
    /// some time once no better direction will come.
    fn purified<T>(
        &self,
        runaway: Runaway,
        purify: impl FnOnce(Constraints, &Cancel) -> Result<Option<T>, Cancelled>,
    ) -> Option<T> {
        let cancel = self.cancel.or_after(time_to_explain(&self.driver.limits));
        runaway.is_last.then(|| purify(Constraints::of(self.lp), &cancel).ok().flatten())?
    }
}

impl Problem for Undivided<'_, '_> {
    type Error = Cancelled;

    fn system(&mut self) -> impl NewtonSystem<Error = Cancelled> {
        &mut self.system
    }

    fn reopen(&mut self, attempt: Attempt) -> Result<Result<(), String>, Cancelled> {
        self.finding.test_optimum(self.lp, None, None);
        self.finding.gap.forget_figures();
        let opened = open(self.lp, attempt, threads(), &self.cancel)?;
        Ok(opened.map(|blocks| self.system.blocks = blocks).map_err(|_| CONTRADICTION.into()))
    }

    fn objective_unit(&self) -> f64 {
        self.objective_unit
    }

    fn has_cheap_solves(&self) -> bool {
        false
    }

    fn cancel(&self) -> Cancel {
        self.cancel.clone()
    }

    fn gap(&mut self) -> &mut Gap {
        &mut self.finding.gap
    }

    fn offer_bound(&mut self, bound: f64) {
        self.finding.gap.offer_bound(bound, Vec::new);
    }

    fn checkpoint(&mut self, state: &State) {
        self.points += 1;
        if let Some(saved) = self.saved_points.as_mut().filter(|_| self.points % POINTS_PER_SAVE == 1) {
            let (label, gap) = (self.points << 32 | self.round, &self.finding.gap);
            saved.save(label, &self.system.blocks, MODEL.into_iter());
            let stage = Some(Stage::Potential(PotentialStage { label, ..state.clone().into_message() }));
            let (value, bound) = (gap.incumbent(), gap.best_bound().map(|(bound, _)| bound));
            self.driver.checkpoint(&Checkpoint { rounds: self.round, value, bound, stage, ..Checkpoint::default() });
        }
    }

    fn report(&mut self, detail: RoundDetail) -> Option<Stop> {
        self.round += 1;
        let (round, objective, bound) = (self.round, self.finding.gap.objective(), self.finding.gap.bound());
        if round > self.driver.rounds {
            self.driver.round(&Round { round, objective, bound, gap: gap(objective, bound), detail });
        }
        let stop = self.driver.interruption().or((round >= self.round_limit).then_some(Stop::RoundLimit));
        stop.filter(|_| round >= self.driver.rounds)
    }

    fn test_optimum(&mut self, plan: Option<Candidate>, with_bound: bool) -> Result<(), Cancelled> {
        // The racer's verdict will stand, so a test would only cost time.
        if self.driver.limits.racer.raised().is_none() || self.finding.gap.is_closed() {
            let (levels, prices) =
                (plan.and_then(|plan| self.point().levels(plan)), with_bound.then(|| self.prices(None)));
            self.finding.test_optimum(self.lp, levels, prices);
        }
        Ok(())
    }

    fn test_feasibility(&mut self) -> Result<bool, Cancelled> {
        let found = self.point().levels(Candidate::Iterate).zip(self.ray.as_ref());
        Ok(found.is_some_and(|(levels, ray)| self.finding.test_unbounded(self.lp, levels, ray)))
    }

    fn test_multipliers(&mut self, runaway: Runaway) -> Result<bool, Cancelled> {
        let multipliers = self.prices(Some(runaway));
        if self.finding.test_multipliers(self.lp, multipliers.clone()) {
            return Ok(true);
        }
        let found = self.purified(runaway, |constraints, cancel| constraints.iis(&multipliers, cancel));
        Ok(found.is_some_and(|found| self.finding.test_multipliers(self.lp, found.multipliers)))
    }

    fn test_ray(&mut self, runaway: Runaway) -> Result<bool, Cancelled> {
        let rates = self.point().ray(runaway).unwrap_or_default();
        self.ray = self.finding.test_ray(self.lp, rates.clone(), true).or_else(|| {
            let found = self
                .purified(runaway, |constraints, cancel| constraints.extreme_ray(&self.lp.returns(), &rates, cancel));
            self.finding.test_ray(self.lp, found?, false)
        });
        Ok(self.ray.is_some())
    }
}

/// The one block, and the smaller pool in which it is worked on while a racer needs a core.
struct Local<'a> {
    blocks: Blocks,
    race: Option<(&'a Runner, Instant, ThreadPool)>,
}

impl Local<'_> {
    fn work<T: Send>(&mut self, work: impl FnOnce(&mut Blocks) -> T + Send) -> T {
        match self.race.as_ref().filter(|(racer, start, _)| racer.is_running() && start.elapsed() > SPRINT) {
            Some((.., pool)) => pool.install(|| work(&mut self.blocks)),
            None => work(&mut self.blocks),
        }
    }
}

impl NewtonSystem for &mut Local<'_> {
    type Error = Cancelled;

    fn border(&self) -> Border {
        Border::default()
    }

    fn factorise(&mut self, weighting: Weighting, _: &[f64], cancel: &Cancel) -> Result<Condensed, Cancelled> {
        self.work(|blocks| blocks.factorise(weighting, &[], cancel))
    }

    fn schur_complement(&self) -> Cow<'_, [f64]> {
        Cow::default()
    }

    fn aim(&mut self, aim: Aim, _: &[f64]) -> Result<Condensed, Cancelled> {
        self.work(|blocks| blocks.aim(aim, &[]))
    }

    fn expand(&mut self, _: &[f64]) -> Result<(Direction, Vec<f64>), Cancelled> {
        self.work(|blocks| blocks.expand(&[]))
    }

    fn advance(&mut self, step: Move) -> Result<Residuals, Cancelled> {
        self.work(|blocks| blocks.advance(step))
    }
}
