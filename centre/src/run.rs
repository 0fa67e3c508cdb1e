//! A run from the first round to the outcome. No plan is handed over before it has been checked here.

use counterplan_shared::divided::{CENTRE, CentreModel};
use counterplan_shared::outcome::{Explanation, InfeasibleSector, Method, Outcome, Quota, SectorPlan, Status, Stop};
use counterplan_shared::protocol::{Close, Disclose};
use counterplan_shared::wording::{count, list};

use crate::error::{Halt, RunError};
use crate::explanation::{self, Closest};
use crate::ledger::{End, Ledger, Observer};
use crate::plan::{Conclusion, Plan};
use crate::polish::polish;
use crate::potential::{self, Attempt, Newton};
use crate::{Member, Sectors, choice, fictitious_play, proposals};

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

pub fn plan(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Outcome, RunError> {
    let real_constraints = centre.lp.sides.len();
    let centre = &centre.with_tie_rows();
    warn_of_unused_constraints(centre, sectors);
    let default_rounds =
        if settings.method == Some(Method::FictitiousPlay) { fictitious_play::DEFAULT_ROUNDS } else { u64::MAX };
    let mut ledger = Ledger::new(&centre.lp, settings.gap, settings.max_rounds.unwrap_or(default_rounds), observer);
    let mut outcome = blank(settings, Status::Infeasible);
    let concluded = negotiate(centre, sectors, settings, &mut ledger, &mut outcome).and_then(|mut conclusion| {
        if settings.polish && outcome.method != Method::FictitiousPlay {
            conclusion.plan = conclusion.plan.map(|plan| polish(centre, sectors, plan)).transpose()?;
        }
        conclude(centre, sectors, conclusion, &mut ledger, &mut outcome)
    });
    match concluded {
        Ok(()) => {}
        Err(Halt::NoProgram(found)) => outcome.explanation.infeasible_sectors = found,
        Err(Halt::Failed(error)) => return Err(error),
    }
    outcome.prices.truncate(real_constraints);
    outcome.quotas.retain(|quota| quota.constraint < real_constraints);
    Ok(Outcome { rounds: ledger.rounds, ..outcome })
}

/// Runs the method, or one after the other. Notes in `outcome` which had the last word.
fn negotiate(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    ledger: &mut Ledger,
    outcome: &mut Outcome,
) -> Result<Conclusion, Halt> {
    if let Some(crossed) = centre.lp.bounds.iter().position(|bounds| bounds.lower > bounds.upper) {
        let bounds = vec![centre.lp.activities[crossed].to_owned()];
        return Err(Halt::NoProgram(vec![InfeasibleSector { sector: CENTRE.to_owned(), rows: Vec::new(), bounds }]));
    }
    let newton = match settings.method {
        Some(Method::FictitiousPlay) => return fictitious_play::run(centre, sectors, &settings.official_plan, ledger),
        Some(Method::Proposals) => return proposals::run(centre, sectors, ledger),
        Some(Method::Potential) => Some(Newton::open(centre, sectors, settings.memory)?),
        None => choice::choose(centre, sectors, settings.memory)?.map(Ok),
    };
    let attempt = match newton {
        Some(Ok(newton)) => Some(potential::run(centre, sectors, newton, ledger)?),
        Some(Err(reason)) => Some(Attempt::GaveUp(reason, None)),
        None => None,
    };
    if sectors.take_office().is_some() {
        sectors.ask_jointly(|_| Close {})?;
    }
    let earlier_plan = match attempt {
        Some(Attempt::Concluded(conclusion)) => {
            outcome.method = Method::Potential;
            return Ok(conclusion);
        }
        Some(Attempt::GaveUp(reason, plan)) => {
            tracing::warn!(
                "potential hands over to proposals after {}: {reason}",
                count(ledger.rounds as usize, "round")
            );
            outcome.hand_over = Some(reason);
            plan
        }
        None => None,
    };
    outcome.method = Method::Proposals;
    proposals::run_after(earlier_plan, centre, sectors, ledger)
}

/// The outcome of a run that was stopped while it waited for its sectors.
pub fn stopped_before_start(settings: &Settings, stop: Stop) -> Outcome {
    Outcome { stop: Some(stop), ..blank(settings, Status::Stopped) }
}

fn blank(settings: &Settings, status: Status) -> Outcome {
    let method = settings.method.unwrap_or(Method::Proposals);
    let (stop, objective, bound, prices, quotas, plans) = Default::default();
    Outcome {
        status,
        stop,
        method,
        hand_over: None,
        rounds: 0,
        objective,
        bound,
        prices,
        quotas,
        plans,
        explanation: Explanation::default(),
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

fn conclude(
    centre: &CentreModel,
    sectors: &mut Sectors,
    conclusion: Conclusion,
    ledger: &mut Ledger,
    outcome: &mut Outcome,
) -> Result<(), Halt> {
    let stop = match conclusion.end {
        End::Infeasible(closest) => {
            outcome.explanation = explanation::of_shortfalls(centre, sectors, &closest);
            return Ok(());
        }
        End::Unbounded(ray) => {
            outcome.explanation = explanation::of_growth(centre, sectors, &ray)?;
            outcome.status = Status::Unbounded;
            return Ok(());
        }
        End::Stopped(stop) => stop,
        End::Optimal => Stop::Precision,
    };
    outcome.prices = ledger.prices();
    match conclusion.plan {
        Some(plan) => {
            let plan = plan.aligned(centre, sectors)?;
            ledger.confirm_plan(plan.verified_value(centre, sectors)?);
            outcome.quotas = quotas(centre, sectors, &plan, &outcome.prices);
            outcome.plans = disclosed_plans(centre, sectors, plan.own_levels)?;
        }
        None => {
            outcome.explanation = explanation::of_shortfalls(
                centre,
                sectors,
                &Closest { misses: conclusion.misses, ..Closest::default() },
            )
        }
    }
    (outcome.objective, outcome.bound) = (ledger.objective(), ledger.bound());
    (outcome.status, outcome.stop) =
        if ledger.is_closed() { (Status::Optimal, None) } else { (Status::Stopped, Some(stop)) };
    Ok(())
}

fn quotas(centre: &CentreModel, sectors: &Sectors, plan: &Plan, prices: &[f64]) -> Vec<Quota> {
    let sign = centre.lp.sense.sign();
    let as_used = |sector: &str, constraint: usize, quota: f64| Quota {
        sector: sector.to_owned(),
        constraint,
        quota,
        shadow_price: prices.get(constraint).copied(),
    };
    let mut quotas = Vec::new();
    for (sector, member) in sectors.members().iter().enumerate() {
        quotas.extend(member.constraints().enumerate().map(|(share, constraint)| match &plan.quotas_and_prices {
            Some(given) => Quota {
                shadow_price: Some(sign * given[sector][share].1),
                ..as_used(&member.name, constraint, given[sector][share].0)
            },
            None => as_used(&member.name, constraint, plan.adopted[sector].uses[share]),
        }));
    }
    let own_uses = centre.lp.matrix.times(&plan.own_levels).into_iter().zip(centre.lp.matrix.row_maxima()).enumerate();
    quotas.extend(
        own_uses.filter(|(_, (_, size))| *size > 0.0).map(|(constraint, (used, _))| as_used(CENTRE, constraint, used)),
    );
    quotas
}

fn disclosed_plans(centre: &CentreModel, sectors: &mut Sectors, own_levels: Vec<f64>) -> Result<Vec<SectorPlan>, Halt> {
    let disclosures = sectors.ask(|_, _| Disclose {})?;
    let plans = sectors.members().iter().zip(disclosures).map(|(member, disclosure)| SectorPlan {
        sector: member.name.clone(),
        activities: disclosure.activities.iter().collect(),
        levels: disclosure.levels,
    });
    let own = SectorPlan { sector: CENTRE.to_owned(), activities: centre.lp.activities.clone(), levels: own_levels };
    Ok(plans.chain([own]).filter(|plan| !plan.levels.is_empty()).collect())
}
