//! The rounds from one starting point, until they prove a verdict or get nowhere.

use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{Checkpoint, PotentialStage};
use counterplan_shared::divided::CentreModel;
use counterplan_shared::outcome::RoundDetail;
use counterplan_shared::protocol::{Claim, Disclose, PRICE_ERROR, Settle, Source, Step};

use super::divergence::Divergence;
use super::newton::{Course, Newton, Position};
use super::progress::Progress;
use super::regularisation::Regularisation;
use super::{HandedOver, step};
use crate::Sectors;
use crate::error::Halt;
use crate::ledger::{End, Ledger};
use crate::plan::{Conclusion, Plan};
use crate::proof::{self, Certificate};

/// A point is no plan if it breaks a row by more than this share of its terms. Agents that prove are stricter.
const PLAN_BREACH: f64 = 2e-7;

/// After a stall, the first point lies between so many times further from the bounds.
const FURTHER_OUT: (f64, f64) = (1e1, 1e8);

/// The share of what a proof allows by which the plan that goes with a ray may miss a row.
const SURE_PLAN: f64 = 1e-3;
/// As a share of the objective.
const NEAR_OPTIMUM: f64 = 1e-4;

pub(super) struct Path {
    newton: Newton,
    position: Position,
    progress: Progress,
    regularisation: Regularisation,
    divergence: Divergence,
}

pub(super) enum Arrival {
    /// Optimal, or stopped.
    Ended(Conclusion),
    /// With proved multipliers, or a proved ray.
    Diverged(Certificate),
    /// On a course without the objective.
    Plan(Plan),
    Stalled(HandedOver),
}

impl Path {
    pub fn start(mut newton: Newton, sectors: &mut Sectors, save_points: bool) -> Result<Self, Halt> {
        newton.saves_points = save_points && !newton.course.without_objective;
        let position = step::start(&mut newton, sectors)?;
        Ok(Self {
            progress: Progress::new(&position),
            regularisation: Regularisation::default(),
            divergence: Divergence::default(),
            newton,
            position,
        })
    }

    /// From the checkpoint's point if all sectors still have it, and else from the first.
    pub fn take_up(
        mut newton: Newton,
        sectors: &mut Sectors,
        checkpoint: Checkpoint,
        save_points: bool,
        ledger: &mut Ledger,
    ) -> Result<Self, Halt> {
        if let Some(Stage::Potential(stage)) = checkpoint.stage {
            newton.saves_points = save_points;
            if let Some(position) = newton.rewind(sectors, &stage)? {
                ledger.replace_plan(checkpoint.value);
                let regularisation = Regularisation {
                    columns: stage.column_regularisation,
                    rows: stage.row_regularisation,
                    refines: stage.refines,
                };
                let progress =
                    stage.progress.and_then(Progress::from_saved).unwrap_or_else(|| Progress::new(&position));
                return Ok(Self { newton, position, progress, regularisation, divergence: Divergence::default() });
            }
            tracing::warn!("potential starts again from its first point, as the last one is not in every --out folder");
            ledger.skip_replay();
        }
        Self::start(newton, sectors, save_points)
    }

    pub fn course(&self) -> Course {
        self.newton.course
    }

    /// A stall there is for want of digits, which another start would not bring.
    pub fn is_near_optimum(&self) -> bool {
        let Position { cost, least_cost, breach_worth, .. } = self.position;
        self.has_bound() && (cost - least_cost).abs() + breach_worth <= NEAR_OPTIMUM * cost.abs()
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

    pub fn follow(
        &mut self,
        centre: &CentreModel,
        sectors: &mut Sectors,
        ledger: &mut Ledger,
    ) -> Result<Arrival, Halt> {
        loop {
            self.checkpoint(ledger);
            let has_outgrown_start = self.divergence.note(&self.newton, &self.position);
            let stall = self.progress.reason_to_give_up(&self.position, has_outgrown_start);
            let is_best_plan = !self.course().without_objective && self.offer(ledger);
            let mut tested = match ledger.is_closed() || stall.is_some() {
                true => Some(self.test(centre, sectors, ledger, is_best_plan)?),
                false => None,
            };
            let found = if ledger.is_closed() {
                None
            } else {
                self.look_for_other_verdict(centre, sectors, ledger, stall.is_some())?
            };
            let end = self.close_round(sectors, ledger);
            if let Some(arrival) = found {
                return Ok(arrival);
            }
            if let Some(end) = end {
                let (plan, certificate) =
                    tested.map_or_else(|| self.test(centre, sectors, ledger, is_best_plan), Ok)?;
                return Ok(Arrival::Ended(Conclusion {
                    plan,
                    certificate: Some(certificate),
                    ..Conclusion::without_plan(end)
                }));
            }
            if let Some(reason) = stall {
                let prices = Some(self.newton.prices()).filter(|prices| prices.iter().all(|price| price.is_finite()));
                let plan = tested.take().and_then(|(plan, _)| plan);
                return Ok(Arrival::Stalled(HandedOver { reason: reason.to_owned(), plan, prices }));
            }
            self.newton.least_mu = self.progress.least_mu();
            let step = step::find(&mut self.newton, sectors, &self.position, &mut self.regularisation)?;
            let next = self.newton.advance(sectors, Step { keep: is_best_plan, ..step })?;
            self.regularisation.adapt(&self.position, &step, &next);
            self.position = next;
        }
    }

    /// A course without the objective has none. After a lost process it is taken again from the ray.
    fn checkpoint(&self, ledger: &mut Ledger) {
        if !self.course().without_objective {
            ledger.checkpoint(Stage::Potential(PotentialStage {
                column_regularisation: self.regularisation.columns,
                row_regularisation: self.regularisation.rows,
                refines: self.regularisation.refines,
                progress: Some(self.progress.saved()),
                ..self.newton.saved()
            }));
        }
    }

    fn close_round(&self, sectors: &Sectors, ledger: &mut Ledger) -> Option<End> {
        let (position, unit) = (&self.position, self.newton.objective_unit);
        let value = |cost: f64| (!self.course().without_objective).then(|| ledger.in_model_sense(-cost * unit));
        let detail = RoundDetail {
            mu: Some(position.mu * unit),
            breach: Some(position.breach),
            point_value: value(position.cost),
            price_value: value(position.least_cost),
            ..RoundDetail::default()
        };
        ledger.show(|| (self.newton.prices(), self.newton.shares(sectors, position)));
        ledger.close_round(detail)
    }

    fn meets_rows(&self) -> bool {
        self.position.breach <= PLAN_BREACH && self.position.miss <= 1.0
    }

    fn has_bound(&self) -> bool {
        self.position.price_error <= PRICE_ERROR
            && self.position.least_cost.is_finite()
            && !self.course().without_objective
    }

    /// Enters the point's plan and bound, as far as it has them. Tells whether it is the best plan so far.
    fn offer(&self, ledger: &mut Ledger) -> bool {
        let (position, unit) = (&self.position, self.newton.objective_unit);
        if self.has_bound() {
            ledger.offer_bound(-position.least_cost * unit, || self.newton.prices());
        }
        // Breaches that are worth much could make it beat the true optimum.
        let value = -position.cost * unit;
        self.meets_rows()
            && value.is_finite()
            && ledger.is_negligible_beside(value, position.breach_worth * unit)
            && ledger.offer_plan(value)
    }

    /// Has the sectors adopt the best point, and tests it and the present prices in their own terms.
    fn test(
        &self,
        centre: &CentreModel,
        sectors: &mut Sectors,
        ledger: &mut Ledger,
        is_best_plan: bool,
    ) -> Result<(Option<Plan>, Certificate), Halt> {
        let is_present = is_best_plan || !ledger.has_plan() && self.meets_rows() && !self.course().without_objective;
        let mut plan = (is_present || ledger.has_plan()).then(|| settle(centre, sectors, !is_present)).transpose()?;
        let prices = (self.has_bound() || ledger.best_bound().is_some()).then(|| (self.newton.prices(), Source::Point));
        let certificate = proof::certify(centre, sectors, ledger, &mut plan, prices)?;
        Ok((plan, certificate))
    }

    fn look_for_other_verdict(
        &mut self,
        centre: &CentreModel,
        sectors: &mut Sectors,
        ledger: &mut Ledger,
        is_last: bool,
    ) -> Result<Option<Arrival>, Halt> {
        // With no prices to show what a breach is worth, even a small one might be all that makes the point a plan.
        let is_plan = self.meets_rows() && (self.position.miss <= SURE_PLAN || !self.course().without_objective);
        if self.course().without_objective && is_plan {
            let mut plan = Some(settle(centre, sectors, false)?);
            proof::certify(centre, sectors, &mut ledger.aside(0.0), &mut plan, None)?;
            if let Some(plan) = plan {
                return Ok(Some(Arrival::Plan(plan)));
            }
        }
        let claims =
            [(Claim::Infeasible, !is_plan), (Claim::Unbounded, !self.has_bound() && !self.course().without_objective)];
        for (claim, _) in claims.into_iter().filter(|(_, is_possible)| *is_possible) {
            if let Some(certificate) =
                self.divergence.prove(centre, sectors, &self.newton, &self.position, claim, is_last)?
            {
                return Ok(Some(Arrival::Diverged(certificate)));
            }
        }
        Ok(None)
    }
}

/// Has the sectors adopt the present point, or the kept one.
fn settle(centre: &CentreModel, sectors: &mut Sectors, kept: bool) -> Result<Plan, Halt> {
    let mut adopted = sectors.ask(|_, _| Settle { kept })?;
    adopted.pop();
    let mut own_levels = sectors.ask_office(Disclose::default())?.levels;
    own_levels.truncate(centre.lp.bounds.len());
    Ok(Plan { adopted, own_levels, quotas_and_prices: None })
}
