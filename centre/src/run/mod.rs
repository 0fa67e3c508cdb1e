//! A run from the gathering of its agents to the outcome, through any number of lost ones.

mod choice;
mod journal;
mod outcome;
mod polish;

use counterplan_barrier::Attempt;
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::{InfeasibleSector, Method, Outcome, Status, Stop};
use counterplan_model::wording::count;
use counterplan_model::{CENTRE, Interval, Names};
use counterplan_proto::stored::Checkpoint;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::protocol::{Close, HandOver, Source};

pub use self::choice::forecast;
pub use self::journal::{History, Journal};
use self::outcome::{conclude, contradiction};
use crate::error::{Halt, RunError};
use crate::methods::potential::{self, HandedOver, Obstacle};
use crate::methods::proposals::{self, Opening};
use crate::methods::{Conclusion, approximation, fictitious_play};
use crate::monitor::{End, Monitor, Observer, Past};
use crate::proof::{self, Certificate};
use crate::sectors::{Topology, check_members};
use crate::{Agents, Member, Sectors, Settings, WorkerMaker, cannot_keep_integers};

/// For each row of the master, the sectors may keep so many proposals for later variants and runs.
const HOARD_PER_ROW: usize = 40;

/// Gathers the agents and plans, from the last checkpoint if there is one, and again after each lost agent.
pub fn plan(
    centre: &CentreModel,
    agents: &mut dyn Agents,
    make_worker: WorkerMaker,
    settings: &Settings,
    mut past: Past,
    observer: &mut dyn Observer,
    cancel: &Cancel,
) -> Result<Outcome, RunError> {
    let real_constraints = centre.lp.sides.len();
    let (centre, mut topology) = (&centre.with_tie_rows(), Topology::new(settings.state.as_deref()));
    loop {
        let members = agents.gather(cancel);
        members.iter().try_for_each(|members| check_members(centre, members, 0))?;
        let has_integers = members.as_ref().map_or(Ok(false), |members| keeps_integers(centre, members, settings))?;
        let members = members.inspect(|members| observer.gathered(members));
        let checkpoint = past.checkpoint.clone().unwrap_or_default();
        let mut monitor = Monitor::new(&centre.lp, settings.gap, settings.round_limit(), &mut past, observer);
        let mut outcome = blank(settings, has_integers, checkpoint.stage.as_ref());
        let planned = members.and_then(|members| {
            topology.seat(members);
            let mut sectors = Sectors::new(agents, &mut topology, make_worker, cancel);
            sectors.objective.gains.clone_from(&settings.gains);
            attempt(centre, &mut sectors, settings, checkpoint, &mut monitor, &mut outcome)
        });
        match settled(planned, &monitor, &mut outcome) {
            Err(Halt::Failed(error)) => return Err(error),
            Err(_) => continue,
            Ok(()) => {}
        }
        outcome.prices.truncate(real_constraints);
        outcome.central_program.retain(|(quota, _)| quota.constraint < real_constraints);
        outcome.quotas.retain(|quota| quota.constraint < real_constraints);
        let (rounds, hand_over, missing_sectors) = (monitor.rounds_seen(), monitor.hand_over, agents.missing());
        let late_sectors = if outcome.stop == Some(Stop::RoundDeadline) { agents.late() } else { Vec::new() };
        return Ok(Outcome { rounds, hand_over, missing_sectors, late_sectors, ..outcome });
    }
}

/// Whether the run is branch-and-price. It is refused if the model has integers that it cannot keep whole.
fn keeps_integers(centre: &CentreModel, members: &[Member], settings: &Settings) -> Result<bool, RunError> {
    if !settings.integers || centre.lp.integers.is_empty() && !members.iter().any(Member::has_integers) {
        return Ok(false);
    }
    let unable = members.iter().find(|member| !member.keeps_integers).map(|member| {
        let kind = if member.is_branch() { "the branch" } else { "the agent of" };
        cannot_keep_integers(&format!("{kind} {}", member.name))
    });
    settings.refusal_of_integers().or(unable).map_or(Ok(true), |refusal| Err(RunError::Refused(refusal)))
}

/// From a checkpoint to the moment when the agents have stored their plans.
fn attempt(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    checkpoint: Checkpoint,
    monitor: &mut Monitor,
    outcome: &mut Outcome,
) -> Result<(), Halt> {
    let concluded = match negotiate(centre, sectors, settings, checkpoint, monitor, outcome) {
        Err(Halt::NoProgram(found)) => {
            sectors.remove_own_columns();
            monitor.gap.forget_figures();
            contradiction(centre, sectors, found)
        }
        concluded => concluded,
    };
    // A method that was cut short may have left them in.
    sectors.remove_own_columns();
    let polishes = settings.polish && outcome.method != Method::FictitiousPlay;
    let mut hand_over = HandOver::default();
    let concluded = concluded.and_then(|conclusion| conclude(centre, sectors, conclusion, polishes, monitor, outcome));
    settled(concluded.map(|told| hand_over = told), monitor, outcome)?;
    sectors.hand_over(&hand_over, outcome.bound.and(monitor.gap.best_bound()).map(|(_, prices)| prices).as_deref())?;
    // A plan is optimal only if every sector has its part.
    if let Some(stop) = sectors.gave_up().filter(|_| matches!(outcome.status, Status::Optimal | Status::Stopped)) {
        (outcome.status, outcome.stop) = (Status::Stopped, Some(stop));
    }
    Ok(())
}

/// Turns the halts that end a run into its outcome, and passes the others on.
fn settled(ended: Result<(), Halt>, monitor: &Monitor, outcome: &mut Outcome) -> Result<(), Halt> {
    match ended {
        // It came in the course of a proof, and is not proved itself.
        Err(Halt::NoProgram(_)) => (outcome.status, outcome.stop) = (Status::Stopped, Some(Stop::Precision)),
        Err(Halt::GaveUp(stop) | Halt::Interrupted(stop)) => {
            (outcome.status, outcome.stop) = (Status::Stopped, Some(stop));
            (outcome.bound, outcome.prices) = (monitor.gap.bound(), monitor.gap.prices());
        }
        other => other?,
    }
    Ok(())
}

/// Runs the method, or one after the other. Notes in `outcome` which had the last word.
fn negotiate(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    checkpoint: Checkpoint,
    monitor: &mut Monitor,
    outcome: &mut Outcome,
) -> Result<Conclusion, Halt> {
    let crossed = |names: &Names, limits: &[Interval]| -> Vec<String> {
        names.at(limits.iter().position(|limits| limits.width() < 0.0).as_slice())
    };
    let (rows, bounds) =
        (crossed(&centre.lp.constraints, &centre.lp.sides), crossed(&centre.lp.activities, &centre.lp.bounds));
    if !rows.is_empty() || !bounds.is_empty() {
        return Err(Halt::NoProgram(vec![InfeasibleSector { sector: CENTRE.to_owned(), rows, bounds }]));
    }
    let gains = sectors.objective.by_constraint(centre.lp.sides.len());
    sectors.magnitudes = proof::gauge(&centre.lp, sectors, centre.sectors.len(), &gains)?.into();
    monitor.gap.least_return = sectors.magnitudes.least_return;
    if outcome.nodes.is_some() {
        return proposals::nodes::run(centre, sectors, checkpoint.stage, monitor, &mut outcome.nodes);
    }
    let attempt = match (&checkpoint.stage, settings.method) {
        (_, Some(Method::FictitiousPlay)) => {
            return fictitious_play::run(centre, sectors, settings, checkpoint, monitor, &mut outcome.official_plan);
        }
        (Some(Stage::Proposals(_)), _) | (_, Some(Method::Proposals | Method::Approximation)) => {
            return by_proposals(centre, sectors, settings, checkpoint.stage.is_some(), monitor, outcome);
        }
        (Some(Stage::Potential(stage)), _) => Attempt { restarts: stage.restarts, ..Attempt::default() },
        (_, None) if choice::is_small(centre, sectors) => {
            return proposals::run(centre, sectors, Opening::default(), monitor);
        }
        _ => Attempt::default(),
    };
    let opened = potential::open(centre, sectors, settings, attempt)?;
    let is_free = settings.method.is_none() && checkpoint.stage.is_none() && (opened.is_ok() || !settings.has_fallback);
    let prefers_proposals = is_free && choice::prefers_proposals(centre, sectors, &opened);
    let ended = match opened {
        _ if prefers_proposals => Err(HandedOver::default()),
        Ok(level) => {
            outcome.method = Method::Potential.into();
            potential::run(centre, sectors, (level, attempt), checkpoint, settings, monitor)?
        }
        Err(Obstacle::Contradiction)
            if !settings.has_fallback
                && let Some(proved) = presolves_contradiction(centre, sectors, monitor)? =>
        {
            return Ok(proved);
        }
        Err(obstacle) => Err(HandedOver { reason: obstacle.to_string(), ..HandedOver::default() }),
    };
    let all_serve = sectors.members().iter().all(|member| member.methods.contains(&Method::Potential));
    if all_serve && sectors.gave_up().is_none() {
        sectors.ask_jointly(|_| Close {})?;
    }
    let HandedOver { reason, plan, prices } = match ended {
        Ok(mut conclusion) => {
            if let (End::Infeasible(closest), false) = (&mut conclusion.end, settings.has_fallback) {
                proposals::closest(centre, sectors, monitor)?.into_iter().for_each(|found| *closest = found);
            }
            return Ok(conclusion);
        }
        Err(handed_over) => handed_over,
    };
    if !prefers_proposals {
        monitor.skip_replay();
        let reason = monitor.hand_over.insert(reason);
        if settings.has_fallback {
            let certificate = Some(Certificate::default());
            return Ok(Conclusion { certificate, ..Conclusion::stopped(Stop::Precision, plan) });
        }
        tracing::warn!("potential hands over to proposals after {}: {reason}", count(monitor.rounds as usize, "round"));
    }
    outcome.method = Method::Proposals.into();
    proposals::run(centre, sectors, Opening { earlier: plan, prices, ..Opening::default() }, monitor)
}

/// The verdict, if the sectors' own LPs bear presolve out.
fn presolves_contradiction(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
) -> Result<Option<Conclusion>, Halt> {
    let Some(closest) = proposals::closest(centre, sectors, monitor)? else { return Ok(None) };
    let certificate = Some(proof::infeasible(centre, sectors, &closest.multipliers, &proof::from(Source::Solve))?)
        .filter(Certificate::holds);
    Ok(certificate.is_some().then(|| Conclusion { certificate, ..Conclusion::without_plan(End::Infeasible(closest)) }))
}

fn by_proposals(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    is_resumed: bool,
    monitor: &mut Monitor,
    outcome: &mut Outcome,
) -> Result<Conclusion, Halt> {
    let rows = centre.lp.sides.len() + sectors.members().len();
    let mut opening = Opening { hoard: if settings.hoards { HOARD_PER_ROW * rows } else { 0 }, ..Opening::default() };
    if is_resumed || settings.recalls {
        monitor.skip_replay();
        opening.proposals = proposals::recall(sectors, Vec::new())?;
    }
    if settings.recalls && !is_resumed && settings.gains.is_empty() {
        match opening.proposals.iter().map(Vec::len).sum() {
            0 => tracing::warn!("the earlier run has no proposals that these sectors can use"),
            kept => tracing::info!("starting from {kept} stored proposals"),
        }
    }
    let sign = centre.lp.sense.sign();
    opening.prices = (!is_resumed && !settings.first_prices.is_empty())
        .then(|| settings.first_prices.iter().map(|price| sign * price).collect());
    if outcome.method == Method::Approximation {
        outcome.official_plan = Some(approximation::open(centre, sectors, settings, &mut opening, monitor)?);
    }
    proposals::run(centre, sectors, opening, monitor)
}

fn blank(settings: &Settings, has_integers: bool, stage: Option<&Stage>) -> Outcome {
    let method = match stage {
        Some(Stage::Potential(_)) => Method::Potential,
        Some(Stage::Proposals(_)) if settings.method == Some(Method::Potential) => Method::Proposals,
        _ => settings.method.unwrap_or(Method::Proposals),
    };
    let nodes = if let Some(Stage::Nodes(stage)) = stage { Some(stage.nodes) } else { has_integers.then_some(0) };
    Outcome { nodes, ..Outcome::of(Status::Stopped, method, 0) }
}
