//! A run from the gathering of its agents to the outcome, through any number of lost ones.

use counterplan_proto::stored::Checkpoint;
use counterplan_proto::stored::checkpoint::Stage;
use counterplan_shared::divided::{CENTRE, CentreModel};
use counterplan_shared::outcome::{InfeasibleSector, Method, Outcome, Quota, Status};
use counterplan_shared::protocol::Close;
use counterplan_shared::wording::{count, list};

use crate::conclusion::conclude;
use crate::error::{Halt, RunError};
use crate::ledger::{Ledger, Observer, Past};
use crate::plan::Conclusion;
use crate::polish::polish;
use crate::potential::{self, Attempt, Newton};
use crate::proposals::{self, Opening};
use crate::{Agents, Member, OfficeMaker, Sectors, choice, fictitious_play};

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// `None` leaves the choice to the centre.
    pub method: Option<Method>,
    pub gap: f64,
    pub max_rounds: Option<u64>,
    /// Where fictitious play starts. Quotas that are not given start as without a plan.
    pub official_plan: Vec<Quota>,
    /// Whether each sector ends by solving its LP under its final quotas.
    pub polish: bool,
    pub memory: Memory,
    /// Whether the sectors save each point of `potential`. Without them, it starts again after a lost agent.
    pub save_points: bool,
}

/// What the machine can spare.
#[derive(Debug, Clone, Copy)]
pub struct Memory {
    pub bytes: u64,
    /// Whether the agents draw on it too.
    pub holds_agents: bool,
}

impl Default for Memory {
    fn default() -> Self {
        Self { bytes: u64::MAX, holds_agents: false }
    }
}

impl Settings {
    pub fn round_limit(&self) -> u64 {
        let is_play = self.method == Some(Method::FictitiousPlay);
        self.max_rounds.unwrap_or(if is_play { fictitious_play::DEFAULT_ROUNDS } else { u64::MAX })
    }

    /// The methods that every agent must serve.
    pub fn required_methods(&self) -> Vec<Method> {
        let is_required = |method: &Method| {
            Some(*method) == self.method
                || *method == Method::Proposals
                || self.polish && *method == Method::FictitiousPlay
        };
        Method::ALL.into_iter().filter(is_required).collect()
    }
}

/// Gathers the agents and plans, from the last checkpoint if there is one, and again after each lost agent.
pub fn plan(
    centre: &CentreModel,
    agents: &mut dyn Agents,
    make_office: OfficeMaker,
    settings: &Settings,
    mut past: Past,
    observer: &mut dyn Observer,
) -> Result<Outcome, RunError> {
    let real_constraints = centre.lp.sides.len();
    let centre = &centre.with_tie_rows();
    loop {
        let members = agents.gather().inspect(|members| observer.gathered(members));
        let checkpoint = past.checkpoint.clone().unwrap_or_default();
        let mut ledger = Ledger::new(&centre.lp, settings.gap, settings.round_limit(), &mut past, observer);
        let mut outcome = blank(settings, checkpoint.stage.as_ref());
        let planned = members.and_then(|members| {
            attempt(
                centre,
                &mut Sectors::new(agents, members, make_office),
                settings,
                checkpoint,
                &mut ledger,
                &mut outcome,
            )
        });
        match settled(planned, &ledger, &mut outcome) {
            Err(Halt::Failed(error)) => return Err(error),
            Err(_) => continue,
            Ok(()) => {}
        }
        outcome.prices.truncate(real_constraints);
        outcome.quotas.retain(|quota| quota.constraint < real_constraints);
        let (rounds, hand_over, missing_sectors) = (ledger.rounds_seen(), ledger.hand_over, agents.missing());
        return Ok(Outcome { rounds, hand_over, missing_sectors, ..outcome });
    }
}

/// From a checkpoint to the moment when the agents have stored their plans.
fn attempt(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    checkpoint: Checkpoint,
    ledger: &mut Ledger,
    outcome: &mut Outcome,
) -> Result<(), Halt> {
    if ledger.rounds_seen() == 0 {
        warn_of_unused_constraints(centre, sectors);
    }
    let concluded = negotiate(centre, sectors, settings, checkpoint, ledger, outcome).and_then(|mut conclusion| {
        if settings.polish && outcome.method != Method::FictitiousPlay && sectors.gave_up().is_none() {
            conclusion.plan = conclusion.plan.map(|plan| polish(centre, sectors, plan)).transpose()?;
        }
        conclude(centre, sectors, conclusion, ledger, outcome)
    });
    settled(concluded, ledger, outcome)?;
    sectors.hand_over(outcome.objective.is_some())?;
    // A plan is optimal only if every sector has its part.
    if let Some(stop) = sectors.gave_up().filter(|_| matches!(outcome.status, Status::Optimal | Status::Stopped)) {
        (outcome.status, outcome.stop) = (Status::Stopped, Some(stop));
    }
    Ok(())
}

/// Enters in the outcome those halts that are one.
fn settled(ended: Result<(), Halt>, ledger: &Ledger, outcome: &mut Outcome) -> Result<(), Halt> {
    match ended {
        Err(Halt::NoProgram(found)) => outcome.explanation.infeasible_sectors = found,
        Err(Halt::GaveUp(stop)) => {
            (outcome.status, outcome.stop) = (Status::Stopped, Some(stop));
            (outcome.bound, outcome.prices) = (ledger.bound(), ledger.prices());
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
    ledger: &mut Ledger,
    outcome: &mut Outcome,
) -> Result<Conclusion, Halt> {
    if let Some(crossed) = centre.lp.bounds.iter().position(|bounds| bounds.lower > bounds.upper) {
        let bounds = vec![centre.lp.activities[crossed].to_owned()];
        return Err(Halt::NoProgram(vec![InfeasibleSector { sector: CENTRE.to_owned(), rows: Vec::new(), bounds }]));
    }
    let newton = match (&checkpoint.stage, settings.method) {
        (_, Some(Method::FictitiousPlay)) => {
            return fictitious_play::run(centre, sectors, &settings.official_plan, checkpoint, ledger);
        }
        (Some(Stage::Proposals(_)), _) => return proposals::run(centre, sectors, Opening::Recalled, ledger),
        (_, Some(Method::Proposals)) => None,
        (Some(Stage::Potential(_)), _) | (_, Some(Method::Potential)) => {
            Some(Newton::open(centre, sectors, settings.memory)?)
        }
        (_, None) => choice::choose(centre, sectors, settings.memory)?.map(Ok),
    };
    let attempt = match newton {
        Some(Ok(newton)) => {
            outcome.method = Method::Potential;
            Some(potential::run(centre, sectors, newton, checkpoint, settings.save_points, ledger)?)
        }
        Some(Err(reason)) => Some(Attempt::GaveUp(reason, None)),
        None => None,
    };
    if sectors.take_office().is_some() && sectors.gave_up().is_none() {
        sectors.ask_jointly(|_| Close {})?;
    }
    let earlier_plan = match attempt {
        Some(Attempt::Concluded(conclusion)) => return Ok(conclusion),
        Some(Attempt::GaveUp(reason, plan)) => {
            ledger.skip_replay();
            tracing::warn!(
                "potential hands over to proposals after {}: {reason}",
                count(ledger.rounds as usize, "round")
            );
            ledger.hand_over = Some(reason);
            plan
        }
        None => None,
    };
    outcome.method = Method::Proposals;
    proposals::run(centre, sectors, Opening::Fresh(earlier_plan), ledger)
}

fn blank(settings: &Settings, stage: Option<&Stage>) -> Outcome {
    let method = match stage {
        Some(Stage::Potential(_)) => Method::Potential,
        Some(Stage::Proposals(_)) => Method::Proposals,
        Some(Stage::Play(_)) | None => settings.method.unwrap_or(Method::Proposals),
    };
    let (stop, hand_over, objective, bound, prices, quotas, plans, explanation, missing_sectors) = Default::default();
    let (status, rounds) = (Status::Infeasible, 0);
    Outcome {
        status,
        stop,
        method,
        hand_over,
        rounds,
        objective,
        bound,
        prices,
        quotas,
        plans,
        explanation,
        missing_sectors,
    }
}

fn warn_of_unused_constraints(centre: &CentreModel, sectors: &Sectors) {
    let mut used = vec![false; centre.lp.sides.len()];
    sectors.members().iter().flat_map(Member::constraints).for_each(|constraint| used[constraint] = true);
    let unused = list(centre.lp.constraints.iter().zip(used).filter(|(_, used)| !used).map(|(name, _)| name));
    if !unused.is_empty() {
        tracing::warn!("no sector has a share in these central constraints: {unused}");
    }
}
