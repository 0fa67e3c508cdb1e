//! A run from the first round to the outcome. No plan is handed over before it has been checked here.

use counterplan_shared::PLAN_TOLERANCE;
use counterplan_shared::divided::{CENTRE, CentreModel};
use counterplan_shared::dot;
use counterplan_shared::outcome::{Explanation, Method, Outcome, Quota, SectorPlan, Shortfall, Status, Stop};
use counterplan_shared::protocol::{Adopted, Disclose};
use counterplan_shared::wording::list;

use crate::error::{Halt, RunError};
use crate::ledger::{End, Ledger, Observer};
use crate::{Sectors, fictitious_play, proposals};

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// `None` leaves the choice to the centre.
    pub method: Option<Method>,
    pub gap: f64,
    pub max_rounds: Option<u64>,
    /// Where fictitious play starts. Quotas that are not given start as without a plan.
    pub official_plan: Vec<Quota>,
}

/// What a method hands back.
pub(crate) struct Conclusion {
    pub end: End,
    pub plan: Option<Plan>,
    /// Without a plan: by how much the last program missed each central constraint. May be empty.
    pub misses: Vec<f64>,
}

/// A plan that the sectors have adopted.
pub(crate) struct Plan {
    pub adopted: Vec<Adopted>,
    pub own_levels: Vec<f64>,
    /// By sector and share, where they differ from the uses and the common prices.
    pub quotas_and_prices: Option<Vec<Vec<(f64, f64)>>>,
}

impl Conclusion {
    pub fn without_plan(end: End) -> Self {
        Self { end, plan: None, misses: Vec::new() }
    }
}

pub fn plan(
    centre: &CentreModel,
    sectors: &mut Sectors,
    settings: &Settings,
    observer: &mut dyn Observer,
) -> Result<Outcome, RunError> {
    warn_of_unused_constraints(centre, sectors);
    let method = settings.method.unwrap_or(Method::Proposals);
    let default_rounds = if method == Method::FictitiousPlay { fictitious_play::DEFAULT_ROUNDS } else { u64::MAX };
    let mut ledger = Ledger::new(&centre.lp, settings.gap, settings.max_rounds.unwrap_or(default_rounds), observer);
    let conclusion = match method {
        _ if centre.lp.bounds.iter().any(|bounds| bounds.lower > bounds.upper) => {
            Err(Halt::NoProgram(vec![CENTRE.to_owned()]))
        }
        Method::FictitiousPlay => fictitious_play::run(centre, sectors, &settings.official_plan, &mut ledger),
        Method::Proposals => proposals::run(centre, sectors, &mut ledger),
    };
    let mut outcome = Outcome { rounds: ledger.rounds, ..blank(method, Status::Infeasible) };
    match conclusion.and_then(|conclusion| conclude(centre, sectors, conclusion, &mut ledger, &mut outcome)) {
        Ok(()) => {}
        Err(Halt::NoProgram(names)) => outcome.explanation.infeasible_sectors = names,
        Err(Halt::Failed(error)) => return Err(error),
    }
    Ok(outcome)
}

/// The outcome of a run that was stopped while it waited for its sectors.
pub fn stopped_before_start(settings: &Settings, stop: Stop) -> Outcome {
    Outcome { stop: Some(stop), ..blank(settings.method.unwrap_or(Method::Proposals), Status::Stopped) }
}

fn blank(method: Method, status: Status) -> Outcome {
    let (stop, objective, bound, prices, quotas, plans) = Default::default();
    Outcome {
        status,
        stop,
        method,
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
    let sizes = sectors.coefficient_sizes(centre.lp.sides.len()).into_iter().zip(centre.lp.matrix.row_maxima());
    let unused: Vec<&str> = centre
        .lp
        .constraints
        .iter()
        .zip(sizes)
        .filter(|(_, sizes)| *sizes == (0.0, 0.0))
        .map(|(name, _)| name)
        .collect();
    if !unused.is_empty() {
        tracing::warn!("no sector has a share in these central constraints: {}", list(unused));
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
        End::Infeasible(misses) => {
            outcome.explanation.shortfalls = shortfalls(centre, sectors, &misses);
            return Ok(());
        }
        End::Unbounded => {
            outcome.status = Status::Unbounded;
            return Ok(());
        }
        End::Stopped(stop) => stop,
        End::Optimal => Stop::Precision,
    };
    outcome.prices = ledger.prices();
    match conclusion.plan {
        Some(plan) => {
            ledger.confirm_plan(verified_value(centre, sectors, &plan)?);
            outcome.quotas = quotas(centre, sectors, &plan, &outcome.prices);
            outcome.plans = disclosed_plans(centre, sectors, plan.own_levels)?;
        }
        None => outcome.explanation.shortfalls = shortfalls(centre, sectors, &conclusion.misses),
    }
    (outcome.objective, outcome.bound) = (ledger.objective(), ledger.bound());
    (outcome.status, outcome.stop) =
        if ledger.is_closed() { (Status::Optimal, None) } else { (Status::Stopped, Some(stop)) };
    Ok(())
}

/// The plan's return, once every constraint is seen to hold.
pub(crate) fn verified_value(centre: &CentreModel, sectors: &Sectors, plan: &Plan) -> Result<f64, RunError> {
    let lp = &centre.lp;
    let (mut uses, mut turnovers) = (lp.matrix.times(&plan.own_levels), lp.matrix.turnovers(&plan.own_levels));
    for (member, adopted) in sectors.members().iter().zip(&plan.adopted) {
        if adopted.breach > PLAN_TOLERANCE {
            return Err(RunError::Inaccurate {
                place: format!("a constraint of {}", member.name),
                breach: adopted.breach,
            });
        }
        for (share, constraint) in member.constraints().enumerate() {
            uses[constraint] += adopted.uses[share];
            turnovers[constraint] += adopted.turnovers[share];
        }
    }
    for (constraint, sides) in lp.sides.iter().enumerate() {
        let breach = sides.breach(uses[constraint], turnovers[constraint]);
        if breach > PLAN_TOLERANCE {
            return Err(RunError::Inaccurate {
                place: format!("the central constraint `{}`", &lp.constraints[constraint]),
                breach,
            });
        }
    }
    Ok(plan.adopted.iter().map(|adopted| adopted.value).sum::<f64>() + dot(&lp.returns(), &plan.own_levels))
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

fn shortfalls(centre: &CentreModel, sectors: &Sectors, misses: &[f64]) -> Vec<Shortfall> {
    let shortfall = |(constraint, &amount): (usize, &f64)| {
        let sharing = sectors
            .members()
            .iter()
            .filter(|member| member.profile.constraints.binary_search(&(constraint as u32)).is_ok());
        Shortfall {
            constraint: centre.lp.constraints[constraint].to_owned(),
            amount,
            sectors: sharing.map(|member| member.name.clone()).collect(),
        }
    };
    misses.iter().enumerate().filter(|(_, miss)| **miss > 0.0).map(shortfall).collect()
}
