//! The rounds from one starting point, until they prove a verdict or get nowhere.

mod termination;

use counterplan_model::divided::CentreModel;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{Checkpoint, PotentialStage};
use counterplan_shared::protocol::Step;

use super::divergence::Divergence;
use super::newton::{Course, Newton, Residuals};
use super::opening::Obstacle;
use super::regularisation::Regularisation;
use super::stall::Progress;
use super::step;
use crate::Sectors;
use crate::error::Halt;
use crate::methods::Conclusion;
use crate::monitor::{End, Monitor};
use crate::plan::Plan;
use crate::proof::Certificate;

/// After a stall, the first point lies between so many times further from the bounds.
const FURTHER_OUT: (f64, f64) = (1e1, 1e8);

/// As a share of the objective.
const NEAR_OPTIMUM: f64 = 1e-4;

pub(super) struct Path {
    newton: Newton,
    residuals: Residuals,
    progress: Progress,
    regularisation: Regularisation,
    divergence: Divergence,
}

#[expect(clippy::large_enum_variant, reason = "a path arrives once")]
pub(super) enum Arrival {
    /// Optimal, or stopped.
    Ended(Conclusion),
    /// With proved multipliers, or a proved ray.
    Diverged(Certificate),
    /// On a course without the objective.
    Plan(Plan),
    Stalled(HandedOver),
}

impl Arrival {
    fn ended(end: End, (plan, certificate): (Option<Plan>, Certificate)) -> Self {
        Self::Ended(Conclusion { plan, certificate: Some(certificate), ..Conclusion::without_plan(end) })
    }
}

impl Path {
    pub fn start(mut newton: Newton, sectors: &mut Sectors) -> Result<Self, Halt> {
        let residuals = step::start(&mut newton, sectors)?;
        Ok(Self {
            progress: Progress::new(&residuals),
            regularisation: Regularisation::default(),
            divergence: Divergence::default(),
            newton,
            residuals,
        })
    }

    /// From the checkpoint's point if all sectors still have it, and else from the first.
    pub fn take_up(
        mut newton: Newton,
        sectors: &mut Sectors,
        checkpoint: Checkpoint,
        monitor: &mut Monitor,
    ) -> Result<Self, Halt> {
        if let Some(Stage::Potential(stage)) = checkpoint.stage {
            if let Some(residuals) = newton.rewind(sectors, &stage)? {
                monitor.gap.replace_plan(checkpoint.value);
                let regularisation = Regularisation {
                    columns: stage.column_regularisation,
                    rows: stage.row_regularisation,
                    refines: stage.refines,
                };
                let progress =
                    stage.progress.and_then(Progress::from_saved).unwrap_or_else(|| Progress::new(&residuals));
                return Ok(Self { newton, residuals, progress, regularisation, divergence: Divergence::default() });
            }
            tracing::warn!("potential starts again from its first point, as the last one is not in every --out folder");
            monitor.skip_replay();
        }
        Self::start(newton, sectors)
    }

    pub fn course(&self) -> Course {
        self.newton.course
    }

    /// A stall there is for want of digits, which another start would not bring.
    pub fn is_near_optimum(&self) -> bool {
        let Residuals { primal_objective, dual_objective, breach_worth, .. } = self.residuals;
        let open = (primal_objective - dual_objective).abs() + breach_worth;
        self.has_bound() && open <= NEAR_OPTIMUM * primal_objective.abs()
    }

    /// A path stalls if it began too near the bounds for where the levels or the prices have to go.
    pub fn course_further_out(&self) -> Course {
        let (Newton { level_unit, price_unit, course, .. }, [levels, prices]) = (&self.newton, self.divergence.longest);
        let shift = |longest: f64, unit: f64| longest.max(FURTHER_OUT.0 * unit).min(FURTHER_OUT.1 * unit);
        Course {
            restarts: course.restarts + 1,
            least_shifts: [shift(levels, *level_unit), shift(prices, *price_unit)],
            ..*course
        }
    }

    /// The main loop of Mehrotra's predictor-corrector method.
    pub fn follow(
        &mut self,
        centre: &CentreModel,
        sectors: &mut Sectors,
        monitor: &mut Monitor,
    ) -> Result<Arrival, Halt> {
        loop {
            self.checkpoint(monitor);
            let is_incumbent = self.offer(monitor);
            if let Some(arrival) = self.check_termination(centre, sectors, monitor, is_incumbent)? {
                return Ok(arrival);
            }
            // Factorise, and solve for the predictor and its correctors.
            self.newton.least_mu = self.progress.least_mu();
            let found =
                Halt::catch(|| step::find(&mut self.newton, sectors, &self.residuals, &mut self.regularisation));
            let step = match found {
                Err(Halt::Interrupted(stop)) => {
                    return Ok(Arrival::ended(End::Stopped(stop), self.test(centre, sectors, monitor, is_incumbent)?));
                }
                step => step?,
            };
            // Take the step, and measure the new point.
            let next = self.newton.advance(sectors, Step { keep: is_incumbent, ..step })?;
            self.regularisation.adapt(&self.residuals, &step, &next);
            self.residuals = next;
        }
    }

    /// A course without the objective has none. After a lost process it is taken again from the ray.
    fn checkpoint(&self, monitor: &mut Monitor) {
        if !self.course().without_objective && self.newton.is_at_checkpoint() {
            monitor.checkpoint(Stage::Potential(PotentialStage {
                column_regularisation: self.regularisation.columns,
                row_regularisation: self.regularisation.rows,
                refines: self.regularisation.refines,
                progress: Some(self.progress.saved()),
                ..self.newton.saved()
            }));
        }
    }
}

/// What the method leaves to `proposals`, having proved nothing.
#[derive(Default)]
pub(crate) struct HandedOver {
    pub reason: String,
    pub plan: Option<Plan>,
    /// Its last prices.
    pub prices: Option<Vec<f64>>,
}

impl From<Obstacle> for HandedOver {
    fn from(obstacle: Obstacle) -> Self {
        Self { reason: obstacle.to_string(), ..Self::default() }
    }
}
