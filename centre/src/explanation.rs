//! Why there is no plan, in the model's own names.

use counterplan_model::CENTRE;
use counterplan_model::divided::CentreModel;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Explanation, Growth, InfeasibleSector, SectorUse, Shortfall};
use counterplan_shared::protocol::{Blend, Disclosure, Grow, Levels, parts_of};

use crate::Sectors;
use crate::error::Halt;

/// The program that comes closest to the central constraints. Any part may be empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Closest {
    /// By central constraint.
    pub misses: Vec<f64>,
    /// By sector and share.
    pub uses: Vec<Vec<f64>>,
    /// By central constraint: Farkas multipliers.
    pub multipliers: Vec<f64>,
    /// Where there is no program at all.
    pub infeasible_sectors: Vec<InfeasibleSector>,
    /// Where there is none with whole integers.
    pub barren_sectors: Vec<String>,
}

impl Closest {
    /// The constraints that no program meets together.
    pub fn conflict(&self, rows: &Lp) -> Vec<String> {
        let conflicting = rows.constraints.iter().zip(&self.multipliers).filter(|(_, multiplier)| **multiplier != 0.0);
        conflicting.map(|(name, _)| name.to_owned()).collect()
    }
}

pub(crate) fn of_shortfalls(centre: &CentreModel, sectors: &Sectors, closest: &Closest) -> Explanation {
    let shortfall = |(constraint, &amount): (usize, &f64)| {
        let mut pressing = Vec::new();
        for (sector, member) in sectors.members().iter().enumerate() {
            let share = member.profile.constraints.binary_search(&(constraint as u32)).ok();
            let uses = |share: usize| closest.uses.get(sector).map(|uses| uses[share]);
            pressing.extend(share.map(|share| SectorUse { sector: member.name.clone(), uses: uses(share) }));
        }
        pressing.sort_by(|a, b| b.uses.unwrap_or(0.0).abs().total_cmp(&a.uses.unwrap_or(0.0).abs()));
        Shortfall { constraint: centre.lp.constraints[constraint].to_owned(), amount, sectors: pressing }
    };
    Explanation {
        shortfalls: closest.misses.iter().enumerate().filter(|(_, miss)| **miss > 0.0).map(shortfall).collect(),
        conflicting_constraints: closest.conflict(&centre.lp),
        infeasible_sectors: closest.infeasible_sectors.clone(),
        sectors_without_whole_program: closest.barren_sectors.clone(),
        ..Explanation::default()
    }
}

/// Each sector learns its part of the ray: from `blends`, or else it has it from the last proof. It names its activities
/// to the centre only if it shares its plan.
pub(crate) fn of_growth(
    centre: &CentreModel,
    sectors: &mut Sectors,
    blends: Option<&[Blend]>,
    own_rates: &[f64],
) -> Result<Vec<Growth>, Halt> {
    let blend = |sector: usize| blends.map(|blends| blends[sector].clone());
    let disclosed = sectors.ask_or(|sector, _| Grow { blend: blend(sector) }, |_, _| Disclosure::default())?;
    let members = sectors.members().iter().zip(disclosed).take(centre.sectors.len()).enumerate();
    let growing =
        members.filter(|(sector, (_, part))| blends.map_or(part.grows, |blends| !blends[*sector].ids.is_empty()));
    let parts = growing.flat_map(|(_, (member, part))| parts_of(&member.name, part));
    let fastest =
        |part: Levels| Growth::fastest(&part.sector, part.activities.iter().map(String::as_str).zip(part.levels));
    let own = Growth::fastest(CENTRE, centre.lp.activities.iter().zip(own_rates.iter().copied()));
    Ok(parts.map(fastest).chain(Some(own).filter(|own| !own.activities.is_empty())).collect())
}
