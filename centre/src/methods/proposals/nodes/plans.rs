//! From a whole blend to a plan: a sealed program for each sector, tested on its own rows and on the central ones.

use counterplan_model::tolerance::allowed_miss;
use counterplan_numerics::mip::fraction;
use counterplan_proto::stored::WholePlan;
use counterplan_shared::protocol::{Assemble, Assembled, Blend};

use super::restriction::Mix;
use super::state::BranchAndPrice;
use crate::error::Halt;
use crate::plan::Plan;

/// As far as the centre can read it.
pub(super) fn summed_up(plan: &WholePlan) -> Plan {
    let adopted = plan.programs.iter().map(|program| program.summary.clone().unwrap_or_default()).collect();
    Plan { adopted, own_levels: plan.own_levels.clone(), quotas_and_prices: None }
}

impl BranchAndPrice<'_, '_, '_> {
    /// Whether a plan that takes this proposal in part may have fractions.
    pub(super) fn is_indivisible(&self, at: usize) -> bool {
        let column = &self.restriction.pool[at].column;
        !column.ray && self.kinds.has_integers(column.sector)
    }

    /// By its weights alone. A blend with other weights may be whole too, but only its sectors can tell.
    pub(super) fn is_whole(&self, Mix { own_levels, weights }: &Mix, tolerance: f64) -> bool {
        let weights = weights.iter().filter(|(at, _)| self.is_indivisible(*at)).map(|weighted| weighted.1);
        self.centre
            .lp
            .integers
            .iter()
            .map(|&column| own_levels[column])
            .chain(weights)
            .all(|at| fraction(at) <= tolerance)
    }

    /// Tells whether the master's blend gives a better plan.
    pub(super) fn take_blend(&mut self) -> Result<bool, Halt> {
        self.take(self.restriction.mix())
    }

    pub(super) fn take(&mut self, Mix { mut own_levels, weights }: Mix) -> Result<bool, Halt> {
        let mut blends = vec![Blend::default(); self.kinds.len()];
        for (column, weight) in weights.into_iter().map(|(at, weight)| (&self.restriction.pool[at].column, weight)) {
            blends[column.sector].ids.push(column.id);
            blends[column.sector].weights.push(weight);
        }
        let kinds = self.kinds;
        let question = |kind: usize, _: &_| {
            Some(Assemble { blend: Some(std::mem::take(&mut blends[kind])), sectors: kinds.size(kind) as u32 })
        };
        let fits = |kind: usize, answer: &Assembled| [0, kinds.size(kind)].contains(&answer.programs.len());
        let mut by_kind = Vec::from_iter(kinds.ask(self.sectors, question, fits)?.into_iter().flatten());
        by_kind.iter_mut().for_each(|assembled| assembled.programs.reverse());
        let Some(programs) = kinds.of.iter().map(|&kind| by_kind[kind].programs.pop()).collect() else {
            return Ok(false);
        };
        self.centre.lp.integers.iter().for_each(|&column| own_levels[column] = own_levels[column].round() + 0.0);
        let plan = WholePlan { programs, own_levels };
        Ok(self.is_feasible(&summed_up(&plan)) && self.offer(plan))
    }

    /// As strictly as its proof will be, since whole levels cannot make up a miss: a budget of millions is not overdrawn by 1.
    fn is_feasible(&self, plan: &Plan) -> bool {
        let (lp, (uses, turnovers)) = (&self.centre.lp, plan.totals(self.centre, self.sectors));
        let sizes = self.sectors.row_sizes(lp);
        let is_met = |row: usize| lp.sides[row].distance(uses[row]) <= allowed_miss(turnovers[row], sizes[row]);
        (0..lp.sides.len()).all(is_met) && plan.gross_breach(self.centre, self.sectors).is_none()
    }

    /// Tells whether it is the best plan so far.
    pub(super) fn offer(&mut self, plan: WholePlan) -> bool {
        let value = summed_up(&plan).value(self.centre, self.sectors);
        let is_better = if self.seeks_any_plan { self.best.is_none() } else { self.monitor.gap.offer_plan(value) };
        if is_better {
            (self.best, self.next_checkpoint) = (Some(plan), 0);
        }
        is_better
    }
}
