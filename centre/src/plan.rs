//! What a method hands back, and the check that its plan must pass.

use counterplan_shared::divided::CentreModel;
use counterplan_shared::outcome::Weight;
use counterplan_shared::protocol::{Adopted, Align};
use counterplan_shared::{PLAN_TOLERANCE, dot};

use crate::error::Halt;
use crate::ledger::End;
use crate::{Member, RunError, Sectors};

pub(crate) struct Conclusion {
    pub end: End,
    pub plan: Option<Plan>,
    /// Without a plan: by how much the last program missed each central constraint. May be empty.
    pub misses: Vec<f64>,
    /// Of a plan that is a blend.
    pub weights: Vec<Weight>,
}

impl Conclusion {
    pub fn without_plan(end: End) -> Self {
        Self { end, plan: None, misses: Vec::new(), weights: Vec::new() }
    }
}

/// What a sector that has lost its agent would have adopted, as far as the centre knows it.
pub(crate) fn stand_in(value: f64, uses: Vec<f64>) -> Adopted {
    Adopted { value, turnovers: uses.iter().map(|used| used.abs()).collect(), uses, ..Adopted::default() }
}

/// A plan that the sectors have adopted.
pub(crate) struct Plan {
    pub adopted: Vec<Adopted>,
    pub own_levels: Vec<f64>,
    /// By sector and share, where they differ from the uses and the common prices.
    pub quotas_and_prices: Option<Vec<Vec<(f64, f64)>>>,
}

impl Plan {
    /// Has the sectors take over the centre's levels of the shared activities, so that their checks are of
    /// the plan that is handed over.
    pub fn aligned(mut self, centre: &CentreModel, sectors: &mut Sectors) -> Result<Self, Halt> {
        if !centre.ties.is_empty() {
            let mut levels = vec![0.0; centre.lp.sides.len() - centre.ties.len()];
            levels.extend(centre.ties.iter().map(|tie| self.own_levels[tie.activity]));
            let align = |_, member: &Member| Align { levels: member.by_share(&levels) };
            self.adopted = sectors.ask_or(align, |sector, _| self.adopted[sector].clone())?;
            self.adopted.truncate(centre.sectors.len());
        }
        Ok(self)
    }

    /// For each central constraint, the sum of its terms and the sum of their absolute values.
    pub fn totals(&self, centre: &CentreModel, sectors: &Sectors) -> (Vec<f64>, Vec<f64>) {
        let (mut uses, mut turnovers) =
            (centre.lp.matrix.times(&self.own_levels), centre.lp.matrix.turnovers(&self.own_levels));
        for (member, adopted) in sectors.members().iter().zip(&self.adopted) {
            for (share, constraint) in member.constraints().enumerate() {
                uses[constraint] += adopted.uses[share];
                turnovers[constraint] += adopted.turnovers[share];
            }
        }
        (uses, turnovers)
    }

    /// The plan's return, once every constraint is seen to hold.
    pub fn verified_value(&self, centre: &CentreModel, sectors: &Sectors) -> Result<f64, RunError> {
        if let Some((member, adopted)) =
            sectors.members().iter().zip(&self.adopted).find(|(_, adopted)| adopted.breach > PLAN_TOLERANCE)
        {
            return Err(RunError::Inaccurate {
                place: format!("a constraint of {}", member.name),
                breach: adopted.breach,
            });
        }
        let (uses, turnovers) = self.totals(centre, sectors);
        for (constraint, sides) in centre.lp.sides.iter().enumerate() {
            let breach = sides.breach(uses[constraint], turnovers[constraint]);
            if breach > PLAN_TOLERANCE {
                return Err(RunError::Inaccurate {
                    place: format!("the central constraint `{}`", &centre.lp.constraints[constraint]),
                    breach,
                });
            }
        }
        Ok(self.value(centre, sectors))
    }

    pub fn value(&self, centre: &CentreModel, sectors: &Sectors) -> f64 {
        let parts = sectors.members().iter().zip(&self.adopted);
        let worth: f64 =
            parts.map(|(member, adopted)| sectors.tariff.worth(member, adopted.value, &adopted.uses)).sum();
        worth + dot(&centre.lp.returns(), &self.own_levels)
    }
}
