//! A chain with its value functions, as far as they are known. It is stored as `policy.json`.

use std::path::Path;

use counterplan_model::formats::Source;
use counterplan_model::outcome::Status;
use counterplan_model::tolerance::CLEAR_OF_REACH;
use counterplan_model::{InputError, limits};
use counterplan_numerics::simplex::SolverError;
use serde::{Deserialize, Serialize};

use super::Solution;
use super::chain::{Chain, Start, Utility};
use super::recurrence::{Failure, Limits, Recurrence};
use super::stage_solver::Cut;

const FORMAT: u32 = 1;
/// If a stage alone has no optimum, the states are kept within these multiples of the largest given one, in turn.
const REACHES: [f64; 3] = [1e3, 1e6, 1e9];

pub struct Policy {
    pub chain: Chain,
    stored: Stored,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    format: u32,
    /// The chain's own file.
    model: String,
    /// The cuts hold for states up to this size. `None` is any.
    reach: Option<f64>,
    cuts: Vec<Vec<Cut>>,
}

impl Policy {
    /// From a chain's TOML file, with nothing known yet, or from a `policy.json`.
    pub fn read(path: &Path) -> Result<Self, InputError> {
        Source::read_within(path, limits::TABLE_BYTES, Self::parse)
    }

    pub fn parse(source: &Source) -> Result<Self, InputError> {
        if !source.text().trim_start().starts_with('{') {
            let chain = Chain::parse(source)?;
            let stored = Stored {
                format: FORMAT,
                model: source.text().to_owned(),
                reach: None,
                cuts: vec![Vec::new(); chain.stages],
            };
            return Ok(Self { chain, stored });
        }
        let refusal = |cause: &dyn std::fmt::Display| {
            InputError::new(source.path(), format!("this is no policy that can be used: {cause}"))
        };
        let stored: Stored =
            serde_json::from_str(source.text()).map_err(|error| refusal(&error).at_line(error.line().max(1)))?;
        if stored.format > FORMAT {
            return Err(refusal(&format!("format {} is unknown; the newest is {FORMAT}", stored.format)));
        }
        let chain = Chain::parse(&Source::from_bytes(source.path(), stored.model.clone().into())?)
            .map_err(|error| refusal(&error.cause))?;
        let fits = |cut: &Cut| cut.slopes.len() == chain.states.len();
        if stored.cuts.len() != chain.stages
            || !stored.cuts.iter().flatten().all(fits)
            || !stored.cuts[chain.stages - 1].is_empty()
        {
            return Err(refusal(&"its cuts do not fit its model"));
        }
        Ok(Self { chain, stored })
    }

    pub fn json(&self) -> String {
        serde_json::to_string(&self.stored).expect("a policy has only string keys") + "\n"
    }

    /// Improves the value functions until the plan from `start` is within the gap.
    pub fn improve(&mut self, start: &Start, limits: &mut Limits) -> Result<Solution, SolverError> {
        let size = start.states.iter().fold(1.0, |size, state| state.abs().max(size));
        let mut wider = REACHES.into_iter().map(|multiple| multiple * size);
        let mut earlier = None;
        loop {
            let reach = self.stored.reach.unwrap_or(f64::INFINITY);
            let mut recurrence = Recurrence::new(&self.chain, start, std::mem::take(&mut self.stored.cuts), reach);
            let ended = recurrence.run(limits);
            self.stored.cuts = recurrence.cuts;
            let is_boxed = reach.is_finite();
            let solution = match ended {
                Err(Failure::Solver(error)) => return Err(error),
                // The problem is convex, so limits that the optimum does not touch, or that cost nothing, change nothing.
                Ok((solution, largest))
                    if largest < CLEAR_OF_REACH * reach || is_same(earlier, solution.objective, limits.gap) =>
                {
                    return Ok(solution);
                }
                Ok((solution, _)) if solution.status != Status::Optimal => {
                    return Ok(Solution { bound: None, ..solution });
                }
                Ok((solution, _)) => {
                    earlier = solution.objective;
                    Solution::without_plan(
                        Status::Unbounded,
                        "The utility grows with the states, and they have no limit.".into(),
                    )
                }
                Err(Failure::Infeasible(reason)) if !is_boxed => {
                    return Ok(Solution::without_plan(Status::Infeasible, reason));
                }
                Err(Failure::Infeasible(reason)) => Solution::without_plan(Status::Infeasible, reason),
                Err(Failure::Unbounded) if is_boxed => return self.unbounded_if_feasible(start, limits),
                Err(Failure::Unbounded) => Solution::without_plan(Status::Unbounded, String::new()),
            };
            let Some(reach) = wider.find(|&wider| !is_boxed || wider > reach) else { return Ok(solution) };
            self.stored.reach = Some(reach);
            self.stored.cuts.iter_mut().for_each(Vec::clear);
        }
    }

    /// Some decision gains without end and changes no state, so any plan proves the chain unbounded.
    /// A run can only be stopped after a forward pass, and over a whole tree that pass is such a plan.
    fn unbounded_if_feasible(&self, start: &Start, limits: &mut Limits) -> Result<Solution, SolverError> {
        let mut indifferent = self.chain.clone();
        indifferent.variables.iter_mut().for_each(|variable| variable.utility = Utility::default());
        indifferent.states.iter_mut().for_each(|state| state.terminal = Utility::default());
        match Recurrence::new(&indifferent, start, vec![Vec::new(); indifferent.stages], f64::INFINITY).run(limits) {
            Err(Failure::Solver(error)) => Err(error),
            Err(Failure::Infeasible(reason)) => Ok(Solution::without_plan(Status::Infeasible, reason)),
            _ => Ok(Solution::without_plan(Status::Unbounded, "A decision gains utility without end.".into())),
        }
    }
}

fn is_same(earlier: Option<f64>, now: Option<f64>, gap: f64) -> bool {
    counterplan_model::outcome::gap(earlier, now).is_some_and(|change| change <= 2.0 * gap)
}
