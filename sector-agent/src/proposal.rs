//! A sector's proposals: their levels stay in its pool, and the centre sees their returns and uses.

use counterplan_model::tolerance::{CANCELLED, PLAN_TOLERANCE, SIGNIFICANT, unless_within};
use counterplan_shared::pool::{Pool, StoredProposal, entries};
use counterplan_shared::protocol::{Blend, Proposal, all_finite};

use crate::error::Trouble;
use crate::program::Program;

pub(crate) fn of_levels(levels: &[f64], ray: bool, label: &str) -> StoredProposal {
    let (columns, levels) = (0..).zip(levels.iter().copied()).filter(|&(_, level)| level != 0.0).unzip();
    StoredProposal { ray, columns, levels, label: label.to_owned(), ..StoredProposal::default() }
}

/// What it earns at these returns, which are by activity.
pub(crate) fn earning(returns: &[f64], proposal: &StoredProposal) -> f64 {
    entries(proposal).map(|(column, level)| returns[column] * level).sum()
}

/// What the centre may know of it.
pub(crate) fn summary(program: &Program, proposal: &StoredProposal) -> Proposal {
    let (mut value, mut value_terms) = (if proposal.ray { 0.0 } else { program.constant }, 0.0);
    let mut uses = vec![(0.0, 0.0); program.shares.rows()];
    for (column, level) in entries(proposal) {
        value += program.returns[column] * level;
        value_terms += (program.returns[column] * level).abs();
        for (share, coefficient) in program.shares.column(column) {
            uses[share] = (uses[share].0 + coefficient * level, uses[share].1 + (coefficient * level).abs());
        }
    }
    // A ray has no limit on its weight, so the master could make anything of its rounding.
    let noise = if proposal.ray { SIGNIFICANT } else { CANCELLED };
    let unless_noise = |(sum, terms): (f64, f64)| unless_within(noise, sum, terms);
    let (value, uses) = (unless_noise((value, value_terms)), uses.into_iter().map(unless_noise).collect());
    Proposal { id: proposal.id, ray: proposal.ray, value, uses, label: proposal.label.clone() }
}

/// A plan, or a `ray`. Other weights would lead out of the sector's constraints, and the breach would show where they are.
pub(crate) fn blend(program: &Program, pool: &Pool, blend: &Blend, ray: bool) -> Result<Vec<f64>, Trouble> {
    if !all_finite(&blend.weights, blend.ids.len()) {
        return Err(Trouble::Malformed);
    }
    let (mut levels, mut of_programs) = (vec![0.0; program.returns.len()], 0.0);
    for (&id, &weight) in blend.ids.iter().zip(&blend.weights) {
        let proposal = pool.get(id).filter(|_| weight >= 0.0).ok_or(Trouble::Malformed)?;
        entries(proposal).for_each(|(column, level)| levels[column] += weight * level);
        of_programs += if proposal.ray { 0.0 } else { weight };
    }
    ((of_programs - f64::from(!ray)).abs() <= PLAN_TOLERANCE).then_some(levels).ok_or(Trouble::Malformed)
}
