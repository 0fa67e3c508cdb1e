//! The orders of magnitude of the whole model, which no single sector can know.

use counterplan_model::lp::Lp;
use counterplan_shared::proof::{self, joint_gauge};
use counterplan_shared::protocol::{Gauge, Gauged};

use crate::Sectors;
use crate::error::Halt;

/// Of the first so many `members`, and of `own`. `gains` are by constraint, or empty.
pub(crate) fn gauge(own: &Lp, sectors: &mut Sectors, members: usize, gains: &[f64]) -> Result<Gauged, Halt> {
    let parts = sectors.ask_some(|at, member| {
        (at < members && member.proves)
            .then(|| Gauge { gains: if gains.is_empty() { Vec::new() } else { member.by_share(gains) } })
    })?;
    let own = proof::gauge(own.objective.iter().copied(), own.bounds.iter().chain(&own.sides));
    Ok(joint_gauge(parts.into_iter().flatten().chain([own])))
}
