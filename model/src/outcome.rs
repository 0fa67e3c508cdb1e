//! The record of a round and the outcome of a run. Figures are in the model's own sense.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Names;
use crate::lp::{Lp, Sense};
use crate::tolerance::RATE_TRACE;
use crate::wording::{count, list, printable};

/// A method of dialogue between the centre and the sectors.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    FictitiousPlay,
    Proposals,
    Potential,
    Approximation,
}

impl Method {
    pub const ALL: [Self; 4] = [Self::FictitiousPlay, Self::Proposals, Self::Potential, Self::Approximation];
}

/// A solver of the undivided model.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Solver {
    /// It runs the same loop as the method of that name.
    #[serde(rename = "potential")]
    InteriorPoint,
    Simplex,
    BranchAndCut,
    DoubleGradient,
}

/// Either of them, as `--method` and `result.json` name it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Algorithm {
    Dialogue(Method),
    Undivided(Solver),
}

impl Algorithm {
    pub fn method(self) -> Option<Method> {
        if let Self::Dialogue(method) = self { Some(method) } else { None }
    }
}

impl From<Method> for Algorithm {
    fn from(method: Method) -> Self {
        Self::Dialogue(method)
    }
}

impl From<Solver> for Algorithm {
    fn from(solver: Solver) -> Self {
        Self::Undivided(solver)
    }
}

impl PartialEq<Method> for Algorithm {
    fn eq(&self, method: &Method) -> bool {
        self.method() == Some(*method)
    }
}

impl PartialEq<Solver> for Algorithm {
    fn eq(&self, solver: &Solver) -> bool {
        *self == Self::Undivided(*solver)
    }
}

macro_rules! display_as_serialised {
    ($($name:ty),*) => {$(
        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.serialize(f)
            }
        }
    )*};
}

display_as_serialised!(Method, Solver, Algorithm, Status, Stop);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// The gap is within the target.
    Optimal,
    /// No plan exists.
    Infeasible,
    /// Plans exist, and their objective has no limit.
    Unbounded,
    /// A limit or a signal came first.
    Stopped,
}

/// Why a run stopped short.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stop {
    RoundLimit,
    TimeLimit,
    Signal,
    /// Floating-point arithmetic cannot close the gap any further.
    Precision,
    /// An agent did not come, or come back, in time.
    LostAgent,
    /// The journal could not be written.
    Journal,
    /// An agent held a round up past its deadline.
    RoundDeadline,
    /// Another solver of the portfolio has the verdict. No run ends with this.
    Overtaken,
}

impl Stop {
    /// Whether something outside the run cut it short, so that starting it again as it was would get further.
    pub fn is_mishap(self) -> bool {
        matches!(self, Self::Signal | Self::LostAgent | Self::Journal)
    }
}

/// The method, status or stop that is displayed as `name`.
pub fn named<T: serde::de::DeserializeOwned>(name: &str) -> Option<T> {
    serde_json::from_value(name.into()).ok()
}

pub fn gap(objective: Option<f64>, bound: Option<f64>) -> Option<f64> {
    Some((bound? - objective?).abs() / objective?.abs().max(1.0))
}

/// The state of a run at the end of a round.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Round {
    pub round: u64,
    /// The value of the best plan so far.
    pub objective: Option<f64>,
    /// The best value so far that no plan can beat.
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    #[serde(flatten)]
    pub detail: RoundDetail,
}

/// What only some methods know of a round.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct RoundDetail {
    /// Fictitious play: this phase's lower optimum, penalties included.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lower_optimum: Option<f64>,
    /// Fictitious play: the upper optimum that this phase's mixed prices give.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub upper_optimum: Option<f64>,
    /// Fictitious play: how far the sectors' mixed prices are from level; 0 when all agree.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub price_spread: Option<f64>,
    /// Proposals, until there is a plan: the scaled sum by which the best blend misses the central constraints.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shortfall: Option<f64>,
    /// Potential: the mean product of a distance from a bound and its multiplier, in units of the objective.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mu: Option<f64>,
    /// Potential: the point's worst breach of a constraint, as a share of its terms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub breach: Option<f64>,
    /// Potential: the largest reduced cost of the wrong sign, as a share of its terms.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub dual_infeasibility: Option<f64>,
    /// Potential: the objective at the point, and the bound that its prices would give if they were feasible.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub point_value: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub price_value: Option<f64>,
    /// With integers: the nodes that have been begun, and those that wait. HiGHS does not tell the latter.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub open_nodes: Option<u64>,
}

/// What a round cost on the network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Traffic {
    /// How many times the centre asked and the agents answered.
    pub exchanges: u32,
    /// Of all messages, both ways.
    pub bytes: u64,
    /// The working time of the slowest agent, summed over the exchanges.
    pub slowest_agent_seconds: f64,
    /// How long the centre waited for reports. The rest of the round is its own work.
    pub waiting_seconds: f64,
}

/// A sector's share of a central constraint in the plan.
#[derive(Debug, Clone, PartialEq)]
pub struct Quota {
    pub sector: String,
    pub constraint: usize,
    pub quota: f64,
    /// What the sector itself would give for one more unit.
    pub shadow_price: Option<f64>,
}

/// One owner's part of the plan, and of the evidence for the verdict. Either may be empty.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SectorPlan {
    pub sector: String,
    pub activities: Names,
    pub levels: Vec<f64>,
    /// By activity, or empty: its reduced cost, or its rate along a ray.
    pub margins: Vec<f64>,
    /// Its own rows, with their prices or their Farkas multipliers.
    pub rows: Names,
    pub prices: Vec<f64>,
}

impl SectorPlan {
    pub fn is_empty(&self) -> bool {
        self.levels.is_empty() && self.prices.is_empty()
    }

    /// Turns prices and reduced costs that are returns into those of an objective with this sense. Multipliers follow
    /// the prices, and a ray has no sense.
    pub fn in_sense(mut self, sense: Sense, evidence: Option<Evidence>) -> Self {
        let margins = self.margins.iter_mut().filter(|_| evidence != Some(Evidence::Ray));
        margins.chain(&mut self.prices).for_each(|figure| *figure = sense.sign() * *figure + 0.0);
        self
    }
}

/// What a verdict rests on.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Evidence {
    /// A price for every row, which together prove the bound.
    Prices,
    /// Farkas multipliers: the rows, added up with them, cannot be met.
    Multipliers,
    /// A plan, and a direction from it that gains without end.
    Ray,
}

/// A place where the evidence did not hold.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Imprecision {
    pub sector: String,
    /// Empty if the sector keeps its names.
    pub name: String,
    pub fault: Flaw,
    pub amount: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Flaw {
    /// The levels miss the row by the amount.
    BrokenRow,
    /// The row's price keeps the gap open by the amount.
    RowPrice,
    /// The activity's reduced cost does so.
    ReducedCost,
}

impl fmt::Display for Imprecision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = if self.fault == Flaw::ReducedCost { "activity" } else { "row" };
        match self.name.is_empty() {
            true => write!(f, "the {noun} that its agent has named to its owner")?,
            false => write!(f, "the {noun} `{}`", printable(&self.name))?,
        }
        let verb = if self.fault == Flaw::BrokenRow { "is missed by" } else { "leaves a doubt of" };
        write!(f, " {verb} {:.1e}", self.amount)
    }
}

/// A central constraint that is missed.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Shortfall {
    pub constraint: String,
    pub amount: f64,
    /// The sectors that have a share in it, those that press hardest first.
    pub sectors: Vec<SectorUse>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SectorUse {
    pub sector: String,
    /// In the program that comes closest. Fictitious play does not learn it.
    pub uses: Option<f64>,
}

/// A sector whose own constraints contradict each other. It names them only if it shares its plan.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct InfeasibleSector {
    pub sector: String,
    pub rows: Vec<String>,
    /// The activities whose bounds take part.
    pub bounds: Vec<String>,
}

impl fmt::Display for InfeasibleSector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} contradicts itself", printable(&self.sector))?;
        match (list(&self.rows), list(&self.bounds)) {
            (rows, bounds) if rows.is_empty() && bounds.is_empty() => write!(f, "; its agent has told its owner where"),
            (rows, bounds) if bounds.is_empty() => write!(f, " in the rows {rows}"),
            (rows, bounds) if rows.is_empty() => write!(f, " in the bounds of {bounds}"),
            (rows, bounds) => write!(f, " in the rows {rows}, with the bounds of {bounds}"),
        }
    }
}

/// A sector's part in a direction of endless gain. It names its activities only if it shares its plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Growth {
    pub sector: String,
    pub activities: Vec<String>,
    /// By activity; negative for one that falls without end.
    pub rates: Vec<f64>,
}

impl Growth {
    /// Names up to 50 activities, the fastest first.
    pub fn fastest<'a>(sector: &str, rates: impl Iterator<Item = (&'a str, f64)>) -> Self {
        let mut rates = Vec::from_iter(rates.filter(|rate| rate.1 != 0.0));
        rates.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let least = RATE_TRACE * rates.first().map_or(0.0, |rate| rate.1.abs());
        let named = rates.into_iter().take(50).filter(|rate| rate.1.abs() > least);
        let (activities, rates) = named.map(|(name, rate)| (name.to_owned(), rate)).unzip();
        Self { sector: sector.to_owned(), activities, rates }
    }
}

/// An infeasible subsystem: rows and bounds that cannot all hold.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Conflict {
    pub rows: Vec<String>,
    /// The activities whose bounds take part.
    pub bounds: Vec<String>,
    /// Whether it is known that the rest can be met if any one of them is dropped. It is then an IIS.
    pub irreducible: bool,
}

/// Why there is no plan.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Explanation {
    /// Set by a run that has the whole model.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conflict: Option<Conflict>,
    /// Those whose own rows cannot be met with whole integers.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sectors_without_whole_program: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub infeasible_sectors: Vec<InfeasibleSector>,
    /// If infeasible, the misses of a program that comes closest: none can shrink unless another grows.
    /// If stopped, those of the last program.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub shortfalls: Vec<Shortfall>,
    /// The central constraints that cannot all be met.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub conflicting_constraints: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub growth: Vec<Growth>,
    /// If stopped by precision: where the last evidence failed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub imprecise: Vec<Imprecision>,
}

/// Scenarios that are drawn from a stochastic model, and stand in for it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    pub scenarios: u32,
    pub seed: u64,
}

impl fmt::Display for Sample {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "a sample of {}, drawn with seed {}", count(self.scenarios as usize, "scenario"), self.seed)
    }
}

/// How the official plan fares.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct OfficialPlan {
    /// `None` if only its quotas are known.
    pub objective: Option<f64>,
    /// By how much the run's plan is better.
    pub gain: Option<f64>,
    pub breaks: Vec<Broken>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Broken {
    /// The sector or branch whose constraint it is, or the centre.
    pub sector: String,
    /// A row, or an activity with a bound. Empty if the sector keeps its names.
    pub constraint: String,
    pub amount: f64,
}

/// A proposal's part in the plan.
#[derive(Debug, Clone, PartialEq)]
pub struct Weight {
    pub sector: String,
    /// Empty for one that answered the centre's prices.
    pub proposal: String,
    pub weight: f64,
    /// Its own value in the objective.
    pub contribution: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Outcome {
    pub status: Status,
    /// Set when, and only when, the status is `Stopped`.
    pub stop: Option<Stop>,
    /// The one that had the last word.
    pub method: Algorithm,
    /// Why it took over from another, if it did.
    pub hand_over: Option<String>,
    pub rounds: u64,
    /// Set if integer activities were kept whole. The prices are then those of the LP with the integers fixed.
    pub nodes: Option<u64>,
    /// Set when the sectors hold a plan: always if optimal, perhaps if stopped, and never otherwise.
    pub objective: Option<f64>,
    /// Always set if optimal, perhaps if stopped, and never otherwise.
    pub bound: Option<f64>,
    /// One for each central constraint, from the round of the best bound. Empty without a bound.
    pub prices: Vec<f64>,
    /// Empty without a plan.
    pub quotas: Vec<Quota>,
    /// The parts of the centre and of the sectors that disclosed theirs. The centre's rows are in `prices`, but for
    /// their multipliers.
    pub plans: Vec<SectorPlan>,
    /// Set if all sectors have tested their parts of it.
    pub evidence: Option<Evidence>,
    /// The sectors whose agents do not test evidence. The verdict takes their reports on trust.
    pub untested_sectors: Vec<String>,
    pub explanation: Explanation,
    /// The sectors that had no agent at the end. A plan has their quotas, but nobody has worked out their levels.
    pub missing_sectors: Vec<String>,
    /// Those whose reports were awaited at a round's deadline.
    pub late_sectors: Vec<String>,
    /// If fictitious play has stopped without a plan: its last quotas, each with the amount by which it was overdrawn.
    pub central_program: Vec<(Quota, f64)>,
    /// These two come from the approximation method, and the first from fictitious play too.
    pub official_plan: Option<OfficialPlan>,
    pub weights: Vec<Weight>,
}

impl Outcome {
    /// With no figures yet.
    pub fn of(status: Status, method: impl Into<Algorithm>, rounds: u64) -> Self {
        Self {
            status,
            stop: None,
            method: method.into(),
            hand_over: None,
            rounds,
            nodes: None,
            objective: None,
            bound: None,
            prices: Vec::new(),
            quotas: Vec::new(),
            plans: Vec::new(),
            evidence: None,
            untested_sectors: Vec::new(),
            explanation: Explanation::default(),
            missing_sectors: Vec::new(),
            late_sectors: Vec::new(),
            central_program: Vec::new(),
            official_plan: None,
            weights: Vec::new(),
        }
    }

    /// Gives rows that constrain nothing, and that the run never saw, the price zero.
    pub fn price_free_rows(&mut self, rows: &Names) {
        if self.evidence == Some(Evidence::Prices) && !rows.is_empty() {
            let (sector, prices) = (crate::CENTRE.to_owned(), vec![0.0; rows.len()]);
            self.plans.push(SectorPlan { sector, rows: rows.clone(), prices, ..SectorPlan::default() });
        }
    }

    pub fn gap(&self) -> Option<f64> {
        gap(self.objective, self.bound)
    }
}

/// What a branch knows of a run's outcome.
#[derive(Debug, Default)]
pub struct BranchResult {
    pub members: Vec<String>,
    /// The constraints from above, with only their directions, and from `first_own` on the branch's own. It has no activities.
    pub rows: Lp,
    pub first_own: usize,
    /// One for each own constraint, or none.
    pub prices: Option<Vec<f64>>,
    /// Its members' shares of all of them. `None` without a plan.
    pub quotas: Option<Vec<Quota>>,
    /// What it knows of the plan and the evidence.
    pub parts: Vec<SectorPlan>,
}
