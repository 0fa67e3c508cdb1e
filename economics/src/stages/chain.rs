//! The model of a chain of stages.

use counterplan_model::wording::list;
use counterplan_tables::NameError;

/// Why a chain cannot start where it was asked to.
#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("there is no stage {stage}; the last is {last}")]
    NoSuchStage { stage: usize, last: usize },
    #[error(transparent)]
    Name(#[from] NameError),
    #[error("at stage {stage}, --state must give {}", list(.states))]
    MissingStates { stage: usize, states: Vec<String> },
}

/// A number that may depend on the stage and on its outcome.
#[derive(Debug, Clone)]
pub(super) enum Figure {
    /// One for all stages, or one for each.
    Given(Vec<f64>),
    /// The value of the parameter at this position, or its negative.
    Parameter { at: usize, sign: f64 },
}

/// Concave and piecewise linear, and 0 at 0.
#[derive(Debug, Clone, Default)]
pub(super) struct Utility {
    /// They fall. There is one more than there are breaks, unless there is no utility at all.
    pub slopes: Vec<f64>,
    pub breaks: Vec<f64>,
    pub weight: Option<Figure>,
}

/// By position among the states and then the decisions.
pub(super) type Terms = Vec<(usize, Figure)>;

#[derive(Clone)]
pub(super) struct Variable {
    pub name: String,
    pub bounds: [Figure; 2],
    pub utility: Utility,
}

#[derive(Clone)]
pub(super) struct State {
    pub initial: f64,
    pub next: Terms,
    pub inflow: Figure,
    pub terminal: Utility,
    pub terminal_bounds: [f64; 2],
}

#[derive(Clone)]
pub(super) struct Constraint {
    pub name: String,
    pub terms: Terms,
    pub sides: [Figure; 2],
}

#[derive(Clone)]
pub(super) struct Outcome {
    pub name: String,
    pub probability: f64,
    /// By parameter, like [`Chain::parameters`].
    pub values: Vec<Option<Vec<f64>>>,
}

#[derive(Clone)]
pub struct Chain {
    pub(super) stages: usize,
    /// What a unit of the next stage's utility is worth in this one's.
    pub(super) discount: f64,
    /// The states, and then the decisions.
    pub(super) variables: Vec<Variable>,
    pub(super) states: Vec<State>,
    pub(super) constraints: Vec<Constraint>,
    /// Each has one value for all stages, or one for each.
    pub(super) parameters: Vec<Vec<f64>>,
    pub(super) outcomes: Vec<Outcome>,
}

/// A stage and what has befallen it. Without an outcome, the parameters have their own values.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Situation {
    pub stage: usize,
    pub outcome: Option<usize>,
}

/// What the policy does at one stage. With random outcomes, the mean over them.
#[derive(Debug, Clone, Default)]
pub struct Step {
    pub states: Vec<f64>,
    pub decisions: Vec<f64>,
    pub next_states: Vec<f64>,
}

/// Where the planning begins.
#[derive(Debug, Clone)]
pub struct Start {
    pub(super) stage: usize,
    pub(super) outcome: Option<usize>,
    pub(super) states: Vec<f64>,
}

impl Chain {
    pub(super) fn figure(&self, figure: &Figure, situation: Situation) -> f64 {
        let at_stage = |values: &[f64]| values[situation.stage.min(values.len() - 1)];
        match *figure {
            Figure::Given(ref values) => at_stage(values),
            Figure::Parameter { at, sign } => {
                let drawn = situation.outcome.and_then(|outcome| self.outcomes[outcome].values[at].as_ref());
                sign * at_stage(drawn.unwrap_or(&self.parameters[at]))
            }
        }
    }

    /// With their probabilities. The first stage's outcome is known.
    pub(super) fn situations(&self, stage: usize, start: &Start) -> Vec<(Situation, f64)> {
        if stage == start.stage || self.outcomes.is_empty() {
            return vec![(Situation { stage, outcome: start.outcome }, 1.0)];
        }
        let outcomes = self.outcomes.iter().enumerate();
        outcomes.map(|(at, outcome)| (Situation { stage, outcome: Some(at) }, outcome.probability)).collect()
    }

    /// The number of nodes in the tree of scenarios.
    pub(super) fn nodes(&self, start: &Start) -> f64 {
        (0..self.stages - start.stage).map(|depth| (self.outcomes.len().max(1) as f64).powi(depth as i32)).sum()
    }

    /// The same, with no utility at all.
    pub(super) fn indifferent(&self) -> Self {
        let mut chain = self.clone();
        chain.variables.iter_mut().for_each(|variable| variable.utility = Utility::default());
        chain.states.iter_mut().for_each(|state| state.terminal = Utility::default());
        chain
    }

    pub(super) fn state_names(&self) -> Vec<&str> {
        self.variables[..self.states.len()].iter().map(|variable| variable.name.as_str()).collect()
    }

    pub(super) fn decision_names(&self) -> Vec<&str> {
        self.variables[self.states.len()..].iter().map(|variable| variable.name.as_str()).collect()
    }

    /// `stage` counts from 1. At the first, a state that is not given has its initial value.
    pub fn start(&self, stage: usize, states: &[(String, f64)], outcome: Option<&str>) -> Result<Start, StartError> {
        if !(1..=self.stages).contains(&stage) {
            return Err(StartError::NoSuchStage { stage, last: self.stages });
        }
        let find = |noun: &'static str, name: &str, known: &[&str]| {
            let unknown = || NameError::unknown(noun, name, known.iter().copied());
            known.iter().position(|known| *known == name).ok_or_else(unknown)
        };
        let names = self.state_names();
        let mut values: Vec<_> = self.states.iter().map(|state| (stage == 1).then_some(state.initial)).collect();
        for (name, value) in states {
            values[find("state", name, &names)?] = Some(*value);
        }
        let outcomes: Vec<&str> = self.outcomes.iter().map(|outcome| outcome.name.as_str()).collect();
        let outcome = outcome.map(|name| find("outcome", name, &outcomes)).transpose()?;
        let missing = (0..names.len()).filter(|&at| values[at].is_none()).map(|at| names[at].to_owned()).collect();
        let states = Option::from_iter(values).ok_or(StartError::MissingStates { stage, states: missing })?;
        Ok(Start { stage: stage - 1, outcome, states })
    }
}
