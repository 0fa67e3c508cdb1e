//! From the master's last blend to a tested verdict.

use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::{Stop, Weight};
use counterplan_shared::protocol::Source;

use super::Master;
use crate::error::Halt;
use crate::methods::Conclusion;
use crate::monitor::{End, Monitor};
use crate::plan::{Plan, stand_in};
use crate::proof::{self, Certificate};
use crate::settings::OFFICIAL_PLAN;
use crate::{Sectors, explanation};

pub(super) struct Judge<'a> {
    centre: &'a CentreModel,
    /// A plan that the sectors held before the first round, and its objective. It stands unless a blend beats it.
    earlier: Option<(Plan, Option<f64>)>,
    /// The last plan and certificate, if they closed the gap.
    closed: Option<Conclusion>,
}

impl<'a> Judge<'a> {
    pub fn new(centre: &'a CentreModel, earlier: Option<Plan>, monitor: &Monitor) -> Self {
        Self { centre, earlier: earlier.map(|plan| (plan, monitor.gap.objective())), closed: None }
    }

    /// For a method that was interrupted before its first blend.
    pub fn into_earlier(self) -> Option<Plan> {
        self.earlier.map(|(plan, _)| plan)
    }

    /// Tests the best plan and the best bound. What fails is taken out of the monitor, so that the rounds go on.
    pub fn test(&mut self, master: &Master, sectors: &mut Sectors, monitor: &mut Monitor) -> Result<(), Halt> {
        let tested = self.tested(master, sectors, monitor, End::Optimal)?;
        self.closed = Some(tested).filter(|_| monitor.gap.is_closed());
        Ok(())
    }

    /// `end` is that of the rounds; `None` if the master has no limit. An end that fails its test becomes a stop.
    pub fn conclude(
        &mut self,
        master: &mut Master,
        sectors: &mut Sectors,
        monitor: &mut Monitor,
        end: Option<End>,
    ) -> Result<Conclusion, Halt> {
        match (end, self.closed.take()) {
            (Some(End::Optimal), Some(closed)) => Ok(closed),
            (Some(End::Infeasible(closest)), _) => {
                let certificate =
                    proof::infeasible(self.centre, sectors, &closest.multipliers, &proof::from(Source::Solve))?;
                Ok(proved(End::Infeasible(closest), None, certificate))
            }
            (Some(end @ (End::Optimal | End::Stopped(Stop::Precision))), _) if master.has_blend() => {
                monitor.gap.offer_plan(master.value());
                self.tested(master, sectors, monitor, end)
            }
            (Some(end), _) => self.adopted(master, sectors, monitor, end),
            (None, _) => self.unbounded(master, sectors, monitor),
        }
    }

    fn tested(
        &mut self,
        master: &Master,
        sectors: &mut Sectors,
        monitor: &mut Monitor,
        end: End,
    ) -> Result<Conclusion, Halt> {
        let mut conclusion = self.adopted(master, sectors, monitor, end)?;
        let best = monitor.gap.best_bound().map(|(_, prices)| prices).filter(|_| monitor.gap.is_closed());
        let prices = Some((best.unwrap_or_else(|| master.prices().to_vec()), Source::Solve));
        let certificate = proof::certify(self.centre, sectors, monitor, &mut conclusion.plan, prices)?;
        Ok(Conclusion { certificate: Some(certificate), ..conclusion })
    }

    /// With the best plan, if there is one.
    fn adopted(
        &mut self,
        master: &Master,
        sectors: &mut Sectors,
        monitor: &Monitor,
        end: End,
    ) -> Result<Conclusion, Halt> {
        let earlier = self.earlier.take().filter(|(_, objective)| *objective == monitor.gap.objective());
        let conclusion = Conclusion::without_plan(end);
        Ok(match earlier {
            Some((plan, _)) => {
                let only_official =
                    |weight: Weight| Weight { weight: f64::from(weight.proposal == OFFICIAL_PLAN), ..weight };
                let weights = master.weights(sectors).into_iter().map(only_official).collect();
                Conclusion { plan: Some(plan), weights, ..conclusion }
            }
            None if master.has_blend() => {
                Conclusion { plan: Some(blend(master, sectors)?), weights: master.weights(sectors), ..conclusion }
            }
            None => Conclusion { misses: master.misses(), ..conclusion },
        })
    }

    fn unbounded(
        &mut self,
        master: &mut Master,
        sectors: &mut Sectors,
        monitor: &mut Monitor,
    ) -> Result<Conclusion, Halt> {
        let mut plan = Some(blend(master, sectors)?);
        monitor.gap.forget_figures();
        let of_plan = proof::certify(self.centre, sectors, &mut monitor.aside(0.0), &mut plan, None)?;
        let Some(own_rates) = master.ray().filter(|_| plan.is_some()) else {
            return Ok(proved(End::Stopped(Stop::Precision), None, of_plan));
        };
        let growth = explanation::of_growth(self.centre, sectors, Some(&master.blends()), &own_rates)?;
        Ok(proved(
            End::Unbounded(growth),
            plan,
            proof::ray(self.centre, sectors, &own_rates, &proof::from(Source::Kept))?,
        ))
    }
}

fn proved(end: End, plan: Option<Plan>, certificate: Certificate) -> Conclusion {
    let (end, plan) = if certificate.holds() { (end, plan) } else { (End::Stopped(Stop::Precision), None) };
    Conclusion { plan, certificate: Some(certificate), ..Conclusion::without_plan(end) }
}

/// Has the sectors adopt the master's blend.
pub(crate) fn blend(master: &Master, sectors: &mut Sectors) -> Result<Plan, Halt> {
    let (blends, totals) = (master.blends(), master.totals(sectors));
    let adopted = sectors
        .ask_or(|sector, _| blends[sector].clone(), |sector, _| stand_in(totals[sector].0, totals[sector].1.clone()))?;
    Ok(Plan { adopted, own_levels: master.own_levels(), quotas_and_prices: None })
}
