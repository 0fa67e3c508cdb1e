//! Frisch's logarithmic potential as a dialogue: the loop of `counterplan_barrier`, over a Newton system that lies with
//! the agents. One round is one iteration.
//!
//! [`Level`] is that system. This file has the rest of what the loop needs: the tests of its verdicts, which the sectors
//! make, and its checkpoints.

mod exchange;
mod level;
mod schur_complement;
mod slack_rows;
mod ties;

use counterplan_barrier::{self as barrier, Attempt, Candidate, NewtonSystem, Path, Problem, Runaway, State};
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::CentreModel;
use counterplan_model::gap::Gap;
use counterplan_model::outcome::{RoundDetail, Stop};
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{Checkpoint, PotentialStage};
use counterplan_shared::magnitudes::Magnitudes;
use counterplan_shared::protocol::newton::Wire;
use counterplan_shared::protocol::{Claim, Open, Prove, Settle, Source};

pub use self::level::Forecast;
pub(crate) use self::level::{Label, Level, Obstacle, Upward};
use super::Conclusion;
use crate::error::Halt;
use crate::explanation::{self, Closest};
use crate::monitor::{End, Monitor};
use crate::plan::Plan;
use crate::proof::{self, Certificate};
use crate::{Sectors, Settings};

/// What the method leaves to the next one, having proved nothing.
#[derive(Default)]
pub(crate) struct HandedOver {
    pub reason: String,
    pub plan: Option<Plan>,
    /// Its last prices.
    pub prices: Option<Vec<f64>>,
}

/// Has the sectors presolve and order, and lays out the centre's matrix if the memory allows.
pub(crate) fn open(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    attempt: Attempt,
) -> Result<Result<Level, Obstacle>, Halt> {
    let Magnitudes { least_return, huge } = sectors.magnitudes;
    let open = Open {
        objective_unit: sectors.unit_return(&centre.lp),
        gains: sectors.objective.by_constraint(centre.lp.sides.len()),
        far: Some(attempt.huge(huge)).filter(|huge| huge.is_finite()).unwrap_or(0.0),
        least_return,
        without_objective: attempt.without_objective,
        ..Open::default()
    };
    Level::open(centre.own_activities(), &centre.ties, None, sectors, &open, settings)
}

/// Goes on from the checkpoint's point if all sectors still have it, and otherwise starts from the first.
pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    (level, attempt): (Level, Attempt),
    checkpoint: Checkpoint,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<Result<Conclusion, HandedOver>, Halt> {
    tracing::info!("after presolve: {}", level.forecast.presolved);
    let (plan, certificate) = Default::default();
    let mut dialogue = Dialogue { centre, sectors, settings, monitor, level, plan, certificate };
    let mut path = Path::new(attempt);
    if let Some(Stage::Potential(stage)) = checkpoint.stage {
        if let Some(residuals) = dialogue.level.rewind(dialogue.sectors, stage.label)? {
            dialogue.monitor.gap.replace_plan(checkpoint.value);
            path = Path::resumed(State::from_message(stage), residuals);
        } else {
            tracing::warn!("potential starts again from its first point, as the last one is not in every --out folder");
            dialogue.monitor.skip_replay();
            if let Err(reason) = dialogue.reopen(attempt)? {
                return Ok(Err(HandedOver { reason, ..HandedOver::default() }));
            }
        }
    }
    let end = match path.solve(&mut dialogue, !settings.has_fallback) {
        Err(Halt::Interrupted(stop)) => path.test_best(&mut dialogue).map(|()| barrier::End::Stopped(stop))?,
        end => end?,
    };
    dialogue.conclude(end)
}

struct Dialogue<'a, 's, 'm> {
    centre: &'a CentreModel,
    sectors: &'a mut Sectors<'s>,
    settings: &'a Settings,
    monitor: &'a mut Monitor<'m>,
    level: Level,
    /// The last that have passed their tests.
    plan: Option<Plan>,
    certificate: Certificate,
}

impl Dialogue<'_, '_, '_> {
    fn conclude(self, end: barrier::End) -> Result<Result<Conclusion, HandedOver>, Halt> {
        let Self { centre, sectors, monitor, level, mut plan, mut certificate, .. } = self;
        let end = match end {
            barrier::End::Optimal => End::Optimal,
            barrier::End::Stopped(stop) => {
                // A ray proves nothing without a feasible point.
                certificate = Some(certificate).filter(|tested| tested.claim != Claim::Unbounded).unwrap_or_default();
                End::Stopped(stop)
            }
            barrier::End::Infeasible => {
                plan = None;
                monitor.gap.forget_figures();
                End::Infeasible(Closest { multipliers: certificate.multipliers.clone(), ..Closest::default() })
            }
            barrier::End::Unbounded => {
                End::Unbounded(explanation::of_growth(centre, sectors, None, &certificate.margins)?)
            }
            barrier::End::GaveUp(reason) => {
                let prices = Some(level.prices(None)).filter(|prices| prices.iter().all(|price| price.is_finite()));
                return Ok(Err(HandedOver { reason, plan, prices }));
            }
        };
        Ok(Ok(Conclusion { plan, certificate: Some(certificate), ..Conclusion::without_plan(end) }))
    }

    /// Has the sectors adopt their parts of the point.
    fn settle(&mut self, point: Candidate) -> Result<Plan, Halt> {
        let adopted = self.sectors.ask(|_, _| Settle { kept: point == Candidate::Incumbent })?;
        Ok(Plan { adopted, own_levels: self.level.own_levels(point), quotas_and_prices: None })
    }

    /// `test` gets the directive by which the sectors take their parts of the direction.
    fn test_direction(
        &mut self,
        Runaway { length, trace, .. }: Runaway,
        test: impl FnOnce(&mut Self, &Prove) -> Result<Certificate, Halt>,
    ) -> Result<bool, Halt> {
        if self.sectors.members().iter().any(|member| !member.proves) {
            return Ok(false);
        }
        let certificate = test(self, &Prove { length, trace, ..proof::from(Source::Point) })?;
        let holds = certificate.holds() && certificate.untested.is_empty();
        if holds {
            self.certificate = certificate;
        }
        Ok(holds)
    }
}

impl Problem for Dialogue<'_, '_, '_> {
    type Error = Halt;

    fn system(&mut self) -> impl NewtonSystem<Error = Halt> {
        self.level.system(self.sectors, if self.settings.save_points { Label::Own } else { Label::Given(0) })
    }

    fn reopen(&mut self, attempt: Attempt) -> Result<Result<(), String>, Halt> {
        self.plan = None;
        let level = open(self.centre, self.sectors, self.settings, attempt)?;
        Ok(level.map(|level| self.level = level).map_err(|obstacle| obstacle.to_string()))
    }

    fn objective_unit(&self) -> f64 {
        self.level.objective_unit
    }

    fn has_cheap_solves(&self) -> bool {
        self.level.forecast.centre_seconds > self.level.forecast.slowest_agent_seconds
    }

    fn cancel(&self) -> Cancel {
        self.sectors.cancel.clone()
    }

    fn gap(&mut self) -> &mut Gap {
        &mut self.monitor.gap
    }

    fn offer_bound(&mut self, bound: f64) {
        self.monitor.gap.offer_bound(bound, || self.level.prices(None));
    }

    fn checkpoint(&mut self, state: &State) {
        self.monitor
            .checkpoint(Stage::Potential(PotentialStage { label: self.level.label, ..state.clone().into_message() }));
    }

    fn report(&mut self, detail: RoundDetail) -> Option<Stop> {
        self.monitor.show(|| (self.level.prices(None), self.level.shares(self.sectors)));
        if let Some(End::Stopped(stop)) = self.monitor.close_round(detail) { Some(stop) } else { None }
    }

    fn test_optimum(&mut self, point: Option<Candidate>, with_bound: bool) -> Result<(), Halt> {
        self.plan = point.map(|point| self.settle(point)).transpose()?;
        let prices = with_bound.then(|| (self.level.prices(None), Source::Point));
        let certificate = proof::certify(self.centre, self.sectors, self.monitor, &mut self.plan, prices)?;
        if self.certificate.claim != Claim::Unbounded {
            self.certificate = certificate;
        }
        Ok(())
    }

    fn test_feasibility(&mut self) -> Result<bool, Halt> {
        self.plan = Some(self.settle(Candidate::Iterate)?);
        proof::certify(self.centre, self.sectors, &mut self.monitor.aside(0.0), &mut self.plan, None)?;
        Ok(self.plan.is_some())
    }

    fn test_multipliers(&mut self, runaway: Runaway) -> Result<bool, Halt> {
        self.test_direction(runaway, |Self { centre, sectors, level, .. }, directive| {
            proof::infeasible(centre, sectors, &level.prices(Some(runaway)), directive)
        })
    }

    fn test_ray(&mut self, runaway: Runaway) -> Result<bool, Halt> {
        self.test_direction(runaway, |Self { centre, sectors, level, .. }, directive| {
            proof::ray(centre, sectors, &level.own_ray(runaway), directive)
        })
    }
}
