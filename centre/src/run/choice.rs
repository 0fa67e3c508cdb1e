//! `auto`: which exact method suits the model, by the cost model's predictions from what the agents tell of their sectors.

use counterplan_barrier::Attempt;
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::CentreModel;
use counterplan_model::wording::{count, figure};
use counterplan_numerics::cost::{ROUNDS, SMALL_MODEL, Size, master_seconds, proposals_rounds};

use crate::methods::potential::{self, Forecast, Level, Obstacle};
use crate::sectors::Topology;
use crate::{Agents, Sectors, Settings, WorkerMaker, proof};

/// What `auto` would predict for a round of `potential` with these agents. `None` if the method is ruled out.
pub fn forecast(
    centre: &CentreModel,
    agents: &mut dyn Agents,
    make_worker: WorkerMaker,
    settings: &Settings,
    cancel: &Cancel,
) -> Option<Forecast> {
    let (centre, mut topology) = (&centre.with_tie_rows(), Topology::default());
    topology.seat(agents.gather(cancel).ok()?);
    let sectors = &mut Sectors::new(agents, &mut topology, make_worker, cancel);
    sectors.magnitudes = proof::gauge(&centre.lp, sectors, centre.sectors.len(), &[]).ok()?.into();
    Some(potential::open(centre, sectors, settings, Attempt::default()).ok()?.ok()?.forecast)
}

/// Whether `proposals` is chosen from the sizes alone. It ends on exact figures, and a small model takes it no time.
pub(crate) fn is_small(centre: &CentreModel, sectors: &Sectors) -> bool {
    let entries = sectors.members().iter().map(|member| member.profile.entries as usize).sum::<usize>()
        + centre.lp.matrix.entries();
    if entries < SMALL_MODEL {
        tracing::info!("auto picks proposals: with {}, the model is small", count(entries, "entry"));
    }
    entries < SMALL_MODEL
}

/// Whether `proposals` is chosen once `potential` has been `opened`. Logs the reason.
pub(crate) fn prefers_proposals(centre: &CentreModel, sectors: &Sectors, opened: &Result<Level, Obstacle>) -> bool {
    let rounds = proposals_rounds(centre.lp.sides.len(), sectors.members().len());
    // The rounds that proposals need to agree on shared activities cannot be told from sizes.
    let by_proposals = centre.ties.is_empty().then(|| rounds * proposals_round_seconds(centre, sectors));
    let forecast = match opened {
        Ok(level) => level.forecast,
        Err(reason) => {
            let cost = by_proposals
                .map_or("with shared activities, proposals can take hundreds of rounds".into(), |seconds| {
                    format!("it predicts {rounds:.0} rounds and {} s for proposals", figure(seconds, 2))
                });
            tracing::info!(
                "auto picks proposals: potential is ruled out, as {reason}; {cost}, where potential takes about {ROUNDS} rounds"
            );
            return true;
        }
    };
    let by_potential = ROUNDS * forecast.round_seconds();
    let is_faster = by_proposals.is_some_and(|by_proposals| by_proposals < by_potential);
    let (pick, rows) = (if is_faster { "proposals" } else { "potential" }, count(forecast.rows, "row"));
    let [all, agent, centre] =
        [by_potential, forecast.slowest_agent_seconds, forecast.centre_seconds].map(|time| figure(time, 2));
    let rival = by_proposals.map(|seconds| format!(" and {} s for proposals", figure(seconds, 2)));
    tracing::info!(
        "auto picks {pick}: it predicts {all} s for potential (a round: {agent} s at the slowest agent, {centre} s for the centre's {rows}){}",
        rival.as_deref().unwrap_or(", and the sectors share activities")
    );
    is_faster
}

fn proposals_round_seconds(centre: &CentreModel, sectors: &Sectors) -> f64 {
    let (mut by_agent, mut shares) = (vec![0.0; sectors.joint_rows().len()], 0);
    for member in sectors.members() {
        let [rows, columns, entries] =
            [member.profile.rows, member.profile.columns, member.profile.entries].map(|count| count as usize);
        by_agent[member.agent] += Size { rows, columns, entries }.pricing_seconds();
        shares += member.constraints().len();
    }
    by_agent.into_iter().fold(0.0, f64::max) + master_seconds(centre.lp.sides.len(), shares)
}
