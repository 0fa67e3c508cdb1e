//! A model as one LP, and the way between that LP's rows and columns and the user's sectors.

use std::sync::OnceLock;

use counterplan_model::CENTRE;
use counterplan_model::divided::Divided;
use counterplan_model::lp::Lp;
use counterplan_model::merging::Merged;
use counterplan_model::outcome::{Outcome, Quota, SectorPlan, Solver, Stop};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::Claim;

use super::finding::Finding;

pub(crate) struct Whole {
    pub divided: Divided,
    /// It is made when it is first needed. `None` if the model's one sector is all of it.
    merged: OnceLock<Option<Merged>>,
}

impl Whole {
    pub fn new(divided: Divided) -> Self {
        Self { divided, merged: OnceLock::new() }
    }

    fn merged(&self) -> Option<&Merged> {
        let (centre, sectors) = (&self.divided.centre.lp, &self.divided.sectors);
        let has_centre = !centre.sides.is_empty() || !centre.bounds.is_empty() || centre.constant != 0.0;
        let is_whole = sectors.len() == 1 && !has_centre && centre.sense == sectors[0].lp.sense;
        self.merged.get_or_init(|| (!is_whole).then(|| self.divided.merge())).as_ref()
    }

    /// Its rows begin with the central ones, and its columns follow [`Divided::activities`].
    pub fn lp(&self) -> &Lp {
        self.merged().map_or_else(|| &self.divided.sectors[0].lp, |merged| &merged.lp)
    }

    /// Where a row of one of the [`Divided::owners`] lies.
    pub(super) fn row(&self, owner: usize, row: usize) -> usize {
        self.merged().map_or(row, |merged| merged.places[owner][row])
    }

    pub(super) fn outcome(&self, finding: &Finding, solver: Solver) -> Outcome {
        let (central, sign) = (self.divided.centre.lp.sides.len(), self.lp().sense.sign());
        let prices = finding.prices.iter().take(if finding.claim == Claim::Bound { central } else { 0 });
        let prices = Vec::from_iter(prices.map(|price| sign * price + 0.0));
        let mut outcome = Outcome {
            stop: (!finding.is_verdict()).then_some(finding.stop),
            hand_over: finding.reason.clone(),
            nodes: finding.nodes,
            objective: finding.gap.objective(),
            bound: finding.gap.bound(),
            plans: self.parts(finding),
            evidence: evidence_of(finding.claim),
            ..Outcome::of(finding.status, solver, 0)
        };
        if outcome.objective.is_some() {
            outcome.quotas = self.quotas(&outcome.plans, &prices);
        }
        if outcome.stop == Some(Stop::Precision) {
            outcome.explanation.imprecise.clone_from(&finding.faults);
        }
        Outcome { prices, ..outcome }
    }

    /// What each owner uses of the central constraints, which may have `prices`.
    pub(super) fn quotas(&self, plans: &[SectorPlan], prices: &[f64]) -> Vec<Quota> {
        let (central, mut quotas) = (self.divided.centre.lp.sides.len(), Vec::new());
        let levels = if central > 0 { self.divided.levels_in(plans) } else { Vec::new() };
        for (position, ((owner, lp), levels)) in self.divided.owners().zip(levels).enumerate() {
            for (row, (quota, size)) in lp.matrix.times(&levels).into_iter().zip(lp.matrix.row_maxima()).enumerate() {
                let constraint = self.row(position, row);
                if constraint < central && size > 0.0 {
                    let shadow_price = prices.get(constraint).copied();
                    quotas.push(Quota { sector: owner.to_owned(), constraint, quota, shadow_price });
                }
            }
        }
        quotas
    }

    /// The plan and the evidence, by owner.
    pub(super) fn parts(&self, Finding { claim, levels, prices, margins, .. }: &Finding) -> Vec<SectorPlan> {
        let (central, levels) = (self.divided.centre.lp.sides.len(), levels.as_deref().unwrap_or_default());
        let activities = &self.divided.activities()[..levels.len()];
        let part = |(position, (owner, lp)): (usize, (&str, &Lp))| {
            let [first, end] =
                [position, position + 1].map(|owner| activities.partition_point(|activity| activity.0 < owner));
            // The central rows have their prices elsewhere, but not their multipliers.
            let is_own =
                |row: usize| !prices.is_empty() && (row >= central || owner == CENTRE && *claim == Claim::Infeasible);
            let placed = || lp.constraints.iter().enumerate().map(|(row, name)| (name, self.row(position, row)));
            let rows = || placed().filter(|row| is_own(row.1));
            let part = SectorPlan {
                sector: owner.to_owned(),
                activities: activities[first..end].iter().map(|activity| &lp.activities[activity.1]).collect(),
                levels: levels[first..end].to_vec(),
                margins: margins.get(first..end).unwrap_or_default().to_vec(),
                rows: rows().map(|(name, _)| name).collect(),
                prices: rows().map(|(_, row)| prices[row]).collect(),
            };
            part.in_sense(self.lp().sense, evidence_of(*claim))
        };
        self.divided.owners().enumerate().map(part).filter(|part| !part.is_empty()).collect()
    }

    /// By column, from the owners' parts.
    pub(super) fn levels(&self, plans: &[SectorPlan]) -> Vec<f64> {
        let by_owner = self.divided.levels_in(plans);
        self.divided.activities().into_iter().map(|(owner, column)| by_owner[owner][column]).collect()
    }

    /// By row and as returns, from the owners' parts.
    pub(super) fn prices(&self, plans: &[SectorPlan]) -> Vec<f64> {
        let mut prices = vec![0.0; self.lp().sides.len()];
        let owners: foldhash::HashMap<_, _> =
            self.divided.owners().enumerate().map(|(at, (name, lp))| (name, (at, lp))).collect();
        for (plan, &(owner, lp)) in plans.iter().filter_map(|plan| Some((plan, owners.get(&*plan.sector)?))) {
            let rows = lp.constraints.positions();
            let known = plan.rows.iter().zip(&plan.prices).filter_map(|(name, price)| Some((*rows.get(name)?, price)));
            known.for_each(|(row, price)| prices[self.row(owner, row)] = self.lp().sense.sign() * price);
        }
        prices
    }
}
