//! A plan as the centre knows it: what each sector has adopted, and the levels of its own activities.

use counterplan_model::breaches::of_sums;
use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::{Flaw, Imprecision};
use counterplan_model::tolerance::PLAN_TOLERANCE;
use counterplan_model::{CENTRE, dot};
use counterplan_shared::protocol::{Adopted, Align};

use crate::error::Halt;
use crate::{Member, Sectors};

/// What a sector that has lost its agent would have adopted, as far as the centre knows it.
pub(crate) fn stand_in(value: f64, uses: Vec<f64>) -> Adopted {
    Adopted { value, turnovers: uses.iter().map(|used| used.abs()).collect(), uses, ..Adopted::default() }
}

/// The central constraints in which the centre's own activities have a share.
pub(crate) fn own_rows(centre: &CentreModel) -> impl Iterator<Item = usize> {
    centre.lp.matrix.row_maxima().into_iter().enumerate().filter(|(_, size)| *size > 0.0).map(|(row, _)| row)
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
    pub fn align(&mut self, centre: &CentreModel, sectors: &mut Sectors) -> Result<(), Halt> {
        if !centre.ties.is_empty() {
            let mut levels = vec![0.0; centre.lp.sides.len() - centre.ties.len()];
            levels.extend(centre.ties.iter().map(|tie| self.own_levels[tie.activity]));
            let align = |_, member: &Member| Align { levels: member.by_share(&levels) };
            self.adopted = sectors.ask_or(align, |sector, _| self.adopted.get(sector).cloned().unwrap_or_default())?;
            self.adopted.truncate(centre.sectors.len());
        }
        Ok(())
    }

    /// For each central constraint, the sum of its terms and the sum of their absolute values.
    pub fn totals(&self, centre: &CentreModel, sectors: &Sectors) -> (Vec<f64>, Vec<f64>) {
        let (mut uses, mut turnovers) =
            (centre.lp.matrix.times(&self.own_levels), centre.lp.matrix.turnovers(&self.own_levels));
        let parts = self.adopted.iter().map(|adopted| adopted.uses.iter().zip(&adopted.turnovers));
        for (row, (used, turnover)) in sectors.by_row(parts) {
            uses[row] += used;
            turnovers[row] += turnover;
        }
        (uses, turnovers)
    }

    /// A breach that shows in the sums which every agent reports, even one that does not prove.
    pub fn gross_breach(&self, centre: &CentreModel, sectors: &Sectors) -> Option<Imprecision> {
        let (uses, turnovers) = self.totals(centre, sectors);
        let own =
            sectors.members().iter().zip(&self.adopted).map(|(member, adopted)| (&*member.name, "", adopted.breach));
        let rows = centre.lp.constraints.iter().zip(of_sums(&centre.lp.sides, uses.into_iter().zip(turnovers)));
        let central = rows.map(|(name, breach)| (CENTRE, name, breach.share));
        let (sector, name, amount) = own.chain(central).find(|(.., breach)| *breach > PLAN_TOLERANCE)?;
        Some(Imprecision { sector: sector.into(), name: name.into(), fault: Flaw::BrokenRow, amount })
    }

    pub fn value(&self, centre: &CentreModel, sectors: &Sectors) -> f64 {
        let parts = sectors.members().iter().zip(&self.adopted);
        let worth: f64 =
            parts.map(|(member, adopted)| sectors.objective.worth(member, adopted.value, &adopted.uses)).sum();
        worth + dot(&centre.lp.returns(), &self.own_levels)
    }
}
