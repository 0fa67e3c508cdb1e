//! The centre's own proposals: wider quotas for the sectors that would gain most by them, narrower for the rest.
//!
//! Kornai, "Multi-Level Programming" (1969), section 2.3, viewpoint C.

use counterplan_model::Interval;
use counterplan_model::tolerance::LEVEL_PRICE;
use counterplan_shared::protocol::{Draft, Drafted, Proposal, Relation, relation};

use super::Master;
use crate::Sectors;
use crate::error::Halt;

/// The centre compares shadow prices for at most so many rounds, and while a round gains this share of the objective.
const COMPARING_ROUNDS: u64 = 4;
const LEAST_GAIN: f64 = 1e-4;
/// The shares of a quota by which it moves towards the sectors with the higher shadow prices.
const SHIFTS: [f64; 3] = [0.002, 0.01, 0.05];

pub(crate) struct PriceComparison {
    sides: Vec<Interval>,
    last_value: Option<f64>,
    rounds: u64,
}

impl PriceComparison {
    /// `rounds` are those that the run has behind it.
    pub fn new(sides: &[Interval], rounds: u64) -> Self {
        Self { sides: sides.to_vec(), last_value: None, rounds }
    }

    pub(super) fn is_worth_another_round(&mut self, value: f64) -> bool {
        self.rounds += 1;
        let has_gained = self.last_value.replace(value).is_none_or(|last| value - last > LEAST_GAIN * last.abs());
        has_gained && self.rounds <= COMPARING_ROUNDS
    }

    /// The sectors value the quotas that the present blend gives them, and then draft under shifted ones.
    pub(super) fn drafts(
        &self,
        master: &Master,
        sectors: &mut Sectors,
        round: u64,
    ) -> Result<Vec<Vec<Proposal>>, Halt> {
        let quotas: Vec<Vec<f64>> = master.totals(sectors).into_iter().map(|(_, uses)| uses).collect();
        let valued =
            self.ask(sectors, &format!("round {round}: own optimum"), |sector, share| quotas[sector][share])?;
        let shifts = self.shifts(sectors, &quotas, &valued);
        let mut proposals: Vec<Vec<Proposal>> =
            valued.into_iter().map(|valued| Vec::from_iter(valued.proposal)).collect();
        for step in SHIFTS {
            let label = format!("round {round}: quotas shifted by {}%", 100.0 * step);
            let shifted = |sector: usize, share: usize| quotas[sector][share] + step * shifts[sector][share];
            proposals
                .iter_mut()
                .zip(self.ask(sectors, &label, shifted)?)
                .for_each(|(all, drafted)| all.extend(drafted.proposal));
        }
        Ok(proposals)
    }

    /// In each constraint, those who must make room move by their whole quota, and the others share that room by
    /// how far their prices are from the mean. So the shifts add up to nothing.
    fn shifts(&self, sectors: &Sectors, quotas: &[Vec<f64>], valued: &[Drafted]) -> Vec<Vec<f64>> {
        let mut claims = vec![Vec::new(); self.sides.len()];
        for (sector, (member, valued)) in sectors.members().iter().zip(valued).enumerate() {
            for (share, (row, &price)) in member.constraints().zip(&valued.shadow_prices).enumerate() {
                claims[row].push((sector, share, price));
            }
        }
        let mut shifts: Vec<Vec<f64>> = quotas.iter().map(|quotas| vec![0.0; quotas.len()]).collect();
        for (claims, &sides) in claims.iter().zip(&self.sides) {
            let mean = claims.iter().map(|claim| claim.2).sum::<f64>() / claims.len() as f64;
            let wider = if relation(sides) == Relation::AtLeast { -1.0 } else { 1.0 };
            let leads = || {
                claims
                    .iter()
                    .map(|&(sector, share, price)| (sector, share, wider * (price - mean)))
                    .filter(|claim| claim.2.abs() > LEVEL_PRICE * mean.abs())
            };
            let room: f64 =
                leads().filter(|claim| claim.2 < 0.0).map(|(sector, share, _)| quotas[sector][share].abs()).sum();
            let all_leads: f64 = leads().map(|claim| claim.2.max(0.0)).sum();
            for (sector, share, lead) in leads() {
                shifts[sector][share] =
                    wider * if lead > 0.0 { room * lead / all_leads } else { -quotas[sector][share].abs() };
            }
        }
        shifts
    }

    fn ask(
        &self,
        sectors: &mut Sectors,
        label: &str,
        quota: impl Fn(usize, usize) -> f64,
    ) -> Result<Vec<Drafted>, Halt> {
        let mut drafted = sectors.ask(|sector, member| {
            let allowed = member
                .constraints()
                .enumerate()
                .map(|(share, row)| widened(self.sides[row], quota(sector, share), 0.0));
            let (least, most): (Vec<_>, _) = allowed.map(|allowed| (allowed.lower, allowed.upper)).unzip();
            Draft { label: label.to_owned(), objective_weight: 1.0, prices: vec![0.0; least.len()], least, most }
        })?;
        drafted
            .iter_mut()
            .filter(|drafted| drafted.proposal.is_none())
            .for_each(|drafted| drafted.shadow_prices.clear());
        Ok(drafted)
    }
}

/// The uses that a quota allows once it is wider by `amount`. An equation's moves away from zero.
pub(crate) fn widened(sides: Interval, quota: f64, amount: f64) -> Interval {
    match relation(sides) {
        _ if sides.is_free() => sides,
        Relation::AtMost => Interval::at_most(quota + amount),
        Relation::AtLeast => Interval::at_least(quota - amount),
        Relation::Equal => Interval::exactly(quota + amount * quota.signum()),
    }
}
