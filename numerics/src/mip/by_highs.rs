//! One run of HiGHS's MIP solver, on a node's tightened rows and scaled costs.

use counterplan_model::Interval;
use counterplan_model::cancel::Cancel;
use counterplan_model::sizes::power_of_two;
use highs_sys::*;

use super::big_m::Tightened;
use super::costs::ScaledCosts;
use crate::simplex::SolverError;
use crate::simplex::highs::{Highs, Setting};

/// The state of a search. Its figures are returns, and the levels have not been tested.
pub struct News<'a> {
    pub nodes: u64,
    pub bound: f64,
    pub better_levels: Option<&'a [f64]>,
}

pub type Follower = Box<dyn FnMut(News) + Send>;

pub(super) struct HighsRun<'a> {
    pub rows: &'a Tightened,
    pub bounds: &'a [Interval],
    pub integers: &'a [usize],
    pub costs: &'a ScaledCosts,
    /// The gap is a share of the objective with this constant. The bound comes without it.
    pub constant: f64,
    pub gap: f64,
    /// For rows and integers.
    pub tolerance: f64,
    pub most_nodes: Option<u32>,
    /// Whether only a good solution is wanted.
    pub is_heuristic: bool,
    pub start: Option<&'a [f64]>,
    /// With one, HiGHS uses all its heuristics. They pay only in a long search.
    pub follower: Option<Follower>,
}

pub(super) struct HighsResult {
    pub nodes: u64,
    /// Infinite if HiGHS finds no optimum of the relaxation.
    pub bound: f64,
    pub levels: Option<Vec<f64>>,
    pub has_reached_limit: bool,
}

impl HighsRun<'_> {
    pub fn solve(self, cancel: &Cancel) -> Result<HighsResult, SolverError> {
        let (mut highs, is_long, columns) = (self.model()?, self.follower.is_some(), self.bounds.len());
        let (unit, constant) = (self.costs.unit, self.constant);
        let as_return = move |cost: f64| -cost * unit - constant;
        if let Some(mut follower) = self.follower {
            highs.follow(Box::new(move |nodes, cost, levels| {
                let better_levels = levels.and_then(|all| all.get(..columns));
                follower(News { nodes, bound: as_return(cost), better_levels })
            }));
        }
        for option in [c"mip_heuristic_run_feasibility_jump", c"mip_detect_symmetry", c"mip_allow_restart"] {
            highs.set(option, Setting::Flag(is_long));
        }
        for option in [c"mip_heuristic_run_rins", c"mip_heuristic_run_rens", c"mip_heuristic_run_root_reduced_cost"] {
            highs.set(option, Setting::Flag(is_long || self.is_heuristic));
        }
        highs.set(c"mip_rel_gap", Setting::Real(self.gap / 2.0));
        highs.set(c"mip_abs_gap", Setting::Real(0.0));
        highs.set(c"mip_feasibility_tolerance", Setting::Real(self.tolerance));
        self.most_nodes.inspect(|&most| highs.limit_nodes(most));
        self.start.inspect(|start| highs.suggest(&[start, &[1.0][..]].concat()));

        let status = highs.run(true, cancel)?;
        let (nodes, cost, mut levels) = highs.standing();
        levels.iter_mut().for_each(|levels| levels.truncate(columns));
        let result = HighsResult { nodes, bound: as_return(cost), levels, has_reached_limit: false };
        match status {
            MODEL_STATUS_OPTIMAL => Ok(result),
            MODEL_STATUS_INFEASIBLE => Ok(HighsResult { bound: f64::NEG_INFINITY, levels: None, ..result }),
            MODEL_STATUS_UNBOUNDED | MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => {
                Ok(HighsResult { bound: f64::INFINITY, levels: None, ..result })
            }
            _ if let Some(most) = self.most_nodes
                && [kHighsModelStatusSolutionLimit, kHighsModelStatusInterrupt].contains(&status) =>
            {
                Ok(HighsResult { nodes: nodes.max(most.into()), has_reached_limit: true, ..result })
            }
            _ => Err(SolverError::Failed(format!("HiGHS's MIP solver ended with model status {status}"))),
        }
    }

    fn model(&self) -> Result<Highs, SolverError> {
        let (Tightened { matrix, sides, .. }, mut highs) = (self.rows, Highs::new());
        highs.set(c"small_matrix_value", Setting::Real(1e-12));
        highs.set(c"large_matrix_value", Setting::Real(1e100));
        // HiGHS's tolerance is absolute, so rows of small entries are scaled up.
        let scales = Vec::from_iter(matrix.row_maxima().into_iter().map(|size| 1.0 / power_of_two(size).min(1.0)));
        highs.add_empty_rows(sides.iter().zip(&scales).map(|(sides, &scale)| sides.times(scale)))?;
        let (starts, rows, _) = matrix.parts();
        let entries = Vec::from_iter(matrix.all_entries().map(|(row, entry)| entry * scales[row]));
        highs.add_columns(&self.costs.costs, self.bounds, (starts, rows, &entries))?;
        // The constant is a fixed column, so that the gap is a share of the whole objective. It is an integer, so that
        // HiGHS always takes the model for a MIP.
        let constant = -(self.constant + self.costs.offset) / self.costs.unit;
        highs.add_columns(&[constant], &[Interval::exactly(1.0)], (&[0, 0], &[], &[]))?;
        highs.make_integer(&[self.integers, &[self.bounds.len()]].concat())?;
        Ok(highs)
    }
}
