//! What a run is asked to do, and with what means.

use counterplan_model::outcome::{Method, Quota};
use counterplan_proto::stored::Request;
use counterplan_shared::protocol::{AUTO, Agenda, Levels, OWN_DRAFTS};

#[derive(Debug, Clone, Default)]
pub struct Settings {
    /// `None` leaves the choice to the centre.
    pub method: Option<Method>,
    pub gap: f64,
    pub max_rounds: Option<u64>,
    /// The official plan, where fictitious play and the approximation method start. The first needs its quotas.
    pub official_quotas: Vec<Quota>,
    pub official_levels: Vec<Levels>,
    pub requests: Vec<Request>,
    /// Whether `proposals` starts with those that the sectors have from earlier runs or variants.
    pub recalls: bool,
    /// The prices that it then asks at first, in the model's own sense; may be empty.
    pub first_prices: Vec<f64>,
    /// Whether the sectors keep the proposals that the centre has no more use for.
    pub hoards: bool,
    /// For a variant: the return on a unit of each central constraint's sum. The centre's own activities have it
    /// in their objective. It goes with `proposals` and `potential`.
    pub gains: Vec<f64>,
    /// Whether each sector ends by solving its LP under its final quotas.
    pub polish: bool,
    /// Whether integer activities take whole values, if the model has any.
    pub integers: bool,
    /// The patterns of the central constraints whose every round is recorded.
    pub history: Vec<String>,
    pub memory: Memory,
    /// Whether the sectors save each point of `potential`. Without them, it starts again after a lost agent.
    pub save_points: bool,
    /// Where the centre keeps the points of its own block. Without a folder they are in memory.
    pub state: Option<std::path::PathBuf>,
    /// Whether the undivided model takes over from a method that gives up, and explains a model without a plan. The
    /// centre then makes no second attempt of its own.
    pub has_fallback: bool,
    /// For the centre's factorisation; 0 counts as 1.
    pub cores: usize,
    /// Under `potential`, more ties than this are eliminated by their agents. `None` leaves that to the method.
    pub few_ties: Option<usize>,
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
        self.max_rounds.unwrap_or(if is_play { PLAY_ROUNDS } else { u64::MAX })
    }

    /// What the agents are told to expect.
    pub fn agenda(&self) -> Agenda {
        let drafts = match self.method {
            Some(Method::Approximation) => OWN_DRAFTS + self.requests.len() as u32,
            _ => self.has_official_plan().into(),
        };
        let method = self.method.map_or(AUTO.into(), |method| method.to_string());
        Agenda { method, polish: self.polish, cites: !self.official_levels.is_empty(), drafts, integers: self.integers }
    }

    /// The refusal for a model with integers, if the method or an option cannot keep them whole.
    pub fn refusal_of_integers(&self) -> Option<String> {
        let obstacle = match self.method {
            _ if self.has_official_plan() => "--official-plan".into(),
            _ if self.recalls => "--from".into(),
            _ if self.polish => "--polish".into(),
            None | Some(Method::Proposals) => return None,
            Some(method) => format!("the method {method}"),
        };
        Some(cannot_keep_integers(&obstacle))
    }

    pub(crate) fn has_official_plan(&self) -> bool {
        !self.official_quotas.is_empty() || !self.official_levels.is_empty()
    }

    /// The methods that every agent must serve.
    pub fn required_methods(&self) -> Vec<Method> {
        let is_required = |method: &Method| {
            Some(*method) == self.method
                || *method == Method::Proposals
                || self.polish && *method == Method::Approximation
        };
        Method::ALL.into_iter().filter(is_required).collect()
    }
}

pub fn cannot_keep_integers(obstacle: &str) -> String {
    format!(
        "the model has integer activities, and {obstacle} cannot keep them whole; pass --relax to solve it as an LP"
    )
}

/// The labels of the proposals that every run has.
pub const OFFICIAL_PLAN: &str = "official plan";

pub const SECTOR_OPTIMUM: &str = "sector optimum";

/// Fictitious play would never reach the default gap, so it has a default limit of rounds.
const PLAY_ROUNDS: u64 = 10_000;
