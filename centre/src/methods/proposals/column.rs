//! A proposal as a column of the central problem.

use counterplan_model::tolerance::{NOISE, unless_within};
use counterplan_shared::protocol::Proposal;

use crate::{Member, Sectors};

#[derive(Clone)]
pub(super) struct Column {
    pub sector: usize,
    pub id: u64,
    pub ray: bool,
    /// A proposal with a name stays in the problem, so that its weight can be told.
    pub label: String,
    /// The sector's own return, and its worth under the objective override.
    pub value: f64,
    pub worth: f64,
    pub entries: Vec<(u32, f64)>,
    pub idle_rounds: u32,
}

impl Column {
    /// The row that sums the sector's weights follows the central `constraints`.
    pub fn new(sector: usize, proposal: Proposal, sectors: &Sectors, constraints: usize) -> Self {
        Self::of(sector, &sectors.members()[sector], proposal, sectors, constraints)
    }

    /// Where the row of the weights is not the member's own.
    pub fn of(sector: usize, member: &Member, proposal: Proposal, sectors: &Sectors, constraints: usize) -> Self {
        let Proposal { id, ray, value, uses, label } = proposal;
        let worth = sectors.objective.worth(member, value, &uses);
        let uses = member.profile.constraints.iter().copied().zip(uses).filter(|&(_, used)| used != 0.0);
        let entries = uses.chain((!ray).then_some(((constraints + sector) as u32, 1.0))).collect();
        Self { sector, id, ray, label, value, worth, entries, idle_rounds: 0 }
    }

    /// What is left of `worth` when its entries are paid for at `duals`; zero if that is within rounding.
    pub fn gain(&self, worth: f64, duals: &[f64]) -> f64 {
        let charges = self.entries.iter().map(|&(row, used)| -used * duals[row as usize]);
        let (gain, terms) =
            charges.chain([worth]).fold((0.0, 0.0), |(sum, terms), term| (sum + term, terms + term.abs()));
        unless_within(NOISE, gain, terms)
    }
}
