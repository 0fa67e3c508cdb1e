//! What a point proves: a plan, a bound, or a verdict; and whether the path ends there.

use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::RoundDetail;
use counterplan_model::tolerance::{PRICE_ERROR, SURE_PLAN};
use counterplan_shared::protocol::{Claim, Disclose, Settle, Source};

use super::{Arrival, HandedOver, Path};
use crate::Sectors;
use crate::error::Halt;
use crate::monitor::{End, Monitor};
use crate::plan::Plan;
use crate::proof::{self, Certificate};

impl Path {
    /// Closes the round. A gap that seems closed is tested first, and may open again.
    pub(super) fn check_termination(
        &mut self,
        centre: &CentreModel,
        sectors: &mut Sectors,
        monitor: &mut Monitor,
        is_incumbent: bool,
    ) -> Result<Option<Arrival>, Halt> {
        let has_outgrown_start = self.divergence.note(&self.newton, &self.residuals);
        let stall = self.progress.reason_to_give_up(&self.residuals, has_outgrown_start);
        let is_due = monitor.gap.is_closed() || stall.is_some();
        let tested = is_due.then(|| self.test(centre, sectors, monitor, is_incumbent)).transpose()?;
        let other_verdict = match monitor.gap.is_closed() {
            true => None,
            false => self.look_for_other_verdict(centre, sectors, monitor, stall.is_some())?,
        };
        Ok(match (other_verdict, self.close_round(sectors, monitor), stall) {
            (Some(verdict), ..) => Some(verdict),
            (None, Some(end), _) => {
                Some(Arrival::ended(end, tested.map_or_else(|| self.test(centre, sectors, monitor, is_incumbent), Ok)?))
            }
            (None, None, Some(reason)) => {
                let prices = Some(self.newton.prices()).filter(|prices| prices.iter().all(|price| price.is_finite()));
                let plan = tested.and_then(|(plan, _)| plan);
                Some(Arrival::Stalled(HandedOver { reason: reason.to_owned(), plan, prices }))
            }
            (None, None, None) => None,
        })
    }

    fn close_round(&self, sectors: &Sectors, monitor: &mut Monitor) -> Option<End> {
        let (residuals, unit) = (&self.residuals, self.newton.objective_unit);
        let value = |cost: f64| (!self.course().without_objective).then(|| monitor.gap.in_model_sense(-cost * unit));
        let detail = RoundDetail {
            mu: Some(residuals.mu * unit),
            breach: Some(residuals.primal_infeasibility),
            point_value: value(residuals.primal_objective),
            price_value: value(residuals.dual_objective),
            ..RoundDetail::default()
        };
        monitor.show(|| (self.newton.prices(), self.newton.shares(sectors, residuals)));
        monitor.close_round(detail)
    }

    pub(super) fn has_bound(&self) -> bool {
        self.residuals.dual_infeasibility <= PRICE_ERROR
            && self.residuals.dual_objective.is_finite()
            && !self.course().without_objective
    }

    /// Enters the point's plan and bound, as far as it has them. Tells whether it is the best plan so far.
    pub(super) fn offer(&self, monitor: &mut Monitor) -> bool {
        if self.course().without_objective {
            return false;
        }
        let (residuals, unit) = (&self.residuals, self.newton.objective_unit);
        if self.has_bound() {
            monitor.gap.offer_bound(-residuals.dual_objective * unit, || self.newton.prices());
        }
        // Breaches that are worth much could make it beat the true optimum.
        let value = -residuals.primal_objective * unit;
        self.residuals.meets_rows()
            && value.is_finite()
            && monitor.gap.is_negligible_beside(value, residuals.breach_worth * unit)
            && monitor.gap.offer_plan(value)
    }

    /// Has the sectors adopt the best point, and tests it and the present prices in their own terms.
    pub(super) fn test(
        &self,
        centre: &CentreModel,
        sectors: &mut Sectors,
        monitor: &mut Monitor,
        is_incumbent: bool,
    ) -> Result<(Option<Plan>, Certificate), Halt> {
        let is_present =
            is_incumbent || !monitor.gap.has_plan() && self.residuals.meets_rows() && !self.course().without_objective;
        let mut plan =
            (is_present || monitor.gap.has_plan()).then(|| settle(centre, sectors, !is_present)).transpose()?;
        let prices =
            (self.has_bound() || monitor.gap.best_bound().is_some()).then(|| (self.newton.prices(), Source::Point));
        let certificate = proof::certify(centre, sectors, monitor, &mut plan, prices)?;
        Ok((plan, certificate))
    }

    fn look_for_other_verdict(
        &mut self,
        centre: &CentreModel,
        sectors: &mut Sectors,
        monitor: &mut Monitor,
        is_last: bool,
    ) -> Result<Option<Arrival>, Halt> {
        // With no prices to show what a breach is worth, even a small one might be all that makes the point a plan.
        let is_plan =
            self.residuals.meets_rows() && (self.residuals.miss <= SURE_PLAN || !self.course().without_objective);
        if self.course().without_objective && is_plan {
            let mut plan = Some(settle(centre, sectors, false)?);
            proof::certify(centre, sectors, &mut monitor.aside(0.0), &mut plan, None)?;
            if let Some(plan) = plan {
                return Ok(Some(Arrival::Plan(plan)));
            }
        }
        let claims =
            [(Claim::Infeasible, !is_plan), (Claim::Unbounded, !self.has_bound() && !self.course().without_objective)];
        for (claim, _) in claims.into_iter().filter(|(_, is_possible)| *is_possible) {
            if let Some(certificate) =
                self.divergence.prove(centre, sectors, &self.newton, &self.residuals, claim, is_last)?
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
    let mut own_levels = sectors.ask_own_columns(Disclose::default())?.levels;
    own_levels.truncate(centre.lp.bounds.len());
    Ok(Plan { adopted, own_levels, quotas_and_prices: None })
}
