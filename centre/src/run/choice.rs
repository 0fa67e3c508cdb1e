//! `auto`: which exact method suits the model, from the sectors' sizes and the predicted cost of a round.

use counterplan_model::divided::CentreModel;
use counterplan_model::wording::{count, figure};
use counterplan_numerics::cost::ROUNDS;

use crate::error::Halt;
use crate::methods::potential::{Course, Forecast, Newton};
use crate::sectors::Topology;
use crate::{Agents, Sectors, Settings, WorkerMaker, proof};

/// Below this many entries either method takes milliseconds, and `proposals` ends on exact figures.
pub const SMALL_MODEL: usize = 2_000;

/// Rough figures for `proposals`: its rounds, and the seconds that a sector's solve and the master's take.
const LEAST_ROUNDS: f64 = 15.0;
const ROUNDS_PER_CONSTRAINT_AND_SECTOR: f64 = 5.0;
const SECONDS_PER_SOLVE: f64 = 4.5e-4;
const SECONDS_PER_ENTRY: f64 = 3e-7;
const SECONDS_PER_ENTRY_AND_ROW: f64 = 1.5e-9;
const SECONDS_PER_SHARE_AND_CONSTRAINT: f64 = 3e-8;

/// What `auto` would predict for a round of `potential` with these agents. `None` if the method is ruled out.
pub fn forecast(
    centre: &CentreModel,
    agents: &mut dyn Agents,
    make_worker: WorkerMaker,
    settings: &Settings,
) -> Option<Forecast> {
    let (centre, mut topology) = (&centre.with_tie_rows(), Topology::new(agents.gather().ok()?));
    let sectors = &mut Sectors::new(agents, &mut topology, make_worker);
    sectors.magnitudes = proof::gauge(&centre.lp, sectors, centre.sectors.len(), &[]).ok()?.into();
    Some(Newton::open(centre, sectors, settings, Course::default()).ok()?.ok()?.forecast)
}

/// The opened Newton equations if `potential` is chosen. Logs the reason.
pub(crate) fn choose(centre: &CentreModel, sectors: &mut Sectors, settings: &Settings) -> Result<Option<Newton>, Halt> {
    let proposals = |reason: String| {
        tracing::info!("auto picks proposals: {reason}");
        None
    };
    let entries =
        sectors.members().iter().map(|member| member.profile.entries).sum::<u64>() + centre.lp.matrix.entries() as u64;
    if entries < SMALL_MODEL as u64 {
        return Ok(proposals(format!("with {}, the model is small", count(entries as usize, "entry"))));
    }
    // The rounds that proposals need to agree on shared activities cannot be told from sizes.
    let by_proposals = centre.ties.is_empty().then(|| proposals_seconds(centre, sectors));
    let newton = match Newton::open(centre, sectors, settings, Course::default())? {
        Ok(newton) => newton,
        Err(reason) => {
            let cost = match by_proposals {
                Some(seconds) => format!(
                    "it predicts {:.0} rounds and {} s for proposals",
                    proposals_rounds(centre, sectors),
                    figure(seconds, 2)
                ),
                None => "with shared activities, proposals can take hundreds of rounds".into(),
            };
            return Ok(proposals(format!(
                "potential is ruled out, as {reason}; {cost}, where potential takes about {ROUNDS} rounds"
            )));
        }
    };
    let Forecast { slowest_agent_seconds, centre_seconds, rows } = newton.forecast;
    let by_potential = ROUNDS * newton.forecast.round_seconds();
    let reason = format!(
        "it predicts {} s for potential (a round: {} s at the slowest agent, {} s for the centre's {}){}",
        figure(by_potential, 2),
        figure(slowest_agent_seconds, 2),
        figure(centre_seconds, 2),
        count(rows, "row"),
        by_proposals.map_or(", and the sectors share activities".into(), |seconds| format!(
            " and {} s for proposals",
            figure(seconds, 2)
        ))
    );
    if by_proposals.is_some_and(|by_proposals| by_proposals < by_potential) {
        return Ok(proposals(reason));
    }
    tracing::info!("auto picks potential: {reason}");
    Ok(Some(newton))
}

/// A rough prediction. The rounds grow with the central constraints that each sector must supply proposals for.
fn proposals_rounds(centre: &CentreModel, sectors: &Sectors) -> f64 {
    match centre.lp.sides.len() {
        0 => 1.0,
        constraints => {
            LEAST_ROUNDS + ROUNDS_PER_CONSTRAINT_AND_SECTOR * constraints as f64 / sectors.members().len() as f64
        }
    }
}

/// A sector's re-solve grows with its size, and the master with the square of its rows times their pivots.
fn proposals_seconds(centre: &CentreModel, sectors: &Sectors) -> f64 {
    let (members, rounds) = (sectors.members(), proposals_rounds(centre, sectors));
    let (constraints, shares) =
        (centre.lp.sides.len() as f64, members.iter().map(|member| member.constraints().len() as f64).sum::<f64>());
    let mut by_agent = vec![0.0; sectors.joint_rows().len()];
    for member in members {
        let (rows, entries) = (member.profile.rows as f64, member.profile.entries as f64);
        by_agent[member.agent] += SECONDS_PER_SOLVE + entries * (SECONDS_PER_ENTRY + SECONDS_PER_ENTRY_AND_ROW * rows);
    }
    rounds * (by_agent.into_iter().fold(0.0, f64::max) + SECONDS_PER_SHARE_AND_CONSTRAINT * shares * constraints)
}
