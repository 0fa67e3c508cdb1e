//! `auto`: which exact method suits the model, from the sectors' sizes and the predicted cost of a round.

use counterplan_model::divided::CentreModel;
use counterplan_model::wording::{count, figure};

use crate::error::Halt;
use crate::methods::potential::{Course, Forecast, Newton};
use crate::{Memory, Sectors};

/// Below this many entries either method takes milliseconds, and `proposals` ends on exact figures.
const SMALL_MODEL: u64 = 2_000;
/// `potential` takes about this many rounds, whatever the model.
const NEWTON_ROUNDS: f64 = 40.0;

/// Rough figures for `proposals`: its rounds, and the seconds that a sector's solve and the master's take.
const LEAST_ROUNDS: f64 = 15.0;
const ROUNDS_PER_CONSTRAINT_AND_SECTOR: f64 = 5.0;
const SECONDS_PER_SOLVE: f64 = 3e-4;
const SECONDS_PER_ENTRY: f64 = 2e-7;
const SECONDS_PER_ENTRY_AND_ROW: f64 = 1e-9;
const SECONDS_PER_SHARE_AND_CONSTRAINT: f64 = 2e-8;

/// The opened Newton equations if `potential` is chosen. Logs the reason.
pub(crate) fn choose(centre: &CentreModel, sectors: &mut Sectors, memory: Memory) -> Result<Option<Newton>, Halt> {
    let proposals = |reason: String| {
        tracing::info!("auto picks proposals: {reason}");
        None
    };
    let entries =
        sectors.members().iter().map(|member| member.profile.entries).sum::<u64>() + centre.lp.matrix.entries() as u64;
    if entries < SMALL_MODEL {
        return Ok(proposals(format!("with {}, the model is small", count(entries as usize, "entry"))));
    }
    let by_proposals = proposals_seconds(centre, sectors);
    let newton = match Newton::open(centre, sectors, memory, Course::default())? {
        Ok(newton) => newton,
        Err(reason) => return Ok(proposals(format!("potential is ruled out, as {reason}"))),
    };
    let Forecast { slowest_agent_seconds, centre_seconds } = newton.forecast;
    let by_potential = NEWTON_ROUNDS * (slowest_agent_seconds + centre_seconds);
    let reason = format!(
        "it predicts {} s for potential (a round: {} s at the slowest agent, {} s at the centre) and {} s for proposals",
        figure(by_potential, 2),
        figure(slowest_agent_seconds, 2),
        figure(centre_seconds, 2),
        figure(by_proposals, 2)
    );
    if by_proposals < by_potential {
        return Ok(proposals(reason));
    }
    tracing::info!("auto picks potential: {reason}");
    Ok(Some(newton))
}

/// A rough prediction. The rounds grow with the central constraints that each sector must supply proposals
/// for, a sector's re-solve with its size, and the master with the square of its rows times their pivots.
fn proposals_seconds(centre: &CentreModel, sectors: &Sectors) -> f64 {
    let members = sectors.members();
    let (constraints, shares) =
        (centre.lp.sides.len() as f64, members.iter().map(|member| member.constraints().len() as f64).sum::<f64>());
    let rounds = if constraints == 0.0 {
        1.0
    } else {
        LEAST_ROUNDS + ROUNDS_PER_CONSTRAINT_AND_SECTOR * constraints / members.len() as f64
    };
    let mut by_agent = vec![0.0; sectors.joint_rows().len()];
    for member in members {
        let (rows, entries) = (member.profile.rows as f64, member.profile.entries as f64);
        by_agent[member.agent] += SECONDS_PER_SOLVE + entries * (SECONDS_PER_ENTRY + SECONDS_PER_ENTRY_AND_ROW * rows);
    }
    rounds * (by_agent.into_iter().fold(0.0, f64::max) + SECONDS_PER_SHARE_AND_CONSTRAINT * shares * constraints)
}
