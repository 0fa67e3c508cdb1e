//! HiGHS's MIP solver, with its answers made whole and tested.
//!
//! HiGHS takes 1e-6 for zero, and beside a big-M that opens a switch for nothing. So where its solution loses by being
//! rounded, the integer at fault is branched on here.

use counterplan_model::lp::Verdict;
use counterplan_model::sizes::{power_of_two, typical_size};
use counterplan_model::tolerance::{MET_BOUND, MIP_TOLERANCES};
use counterplan_model::{Interval, dot};
use highs_sys::*;

use super::problem::{Best, Mip, fraction};
use crate::simplex::highs::{Highs, Setting};
use crate::simplex::{Simplex, SolverError};

/// The solves that may follow one whose solution does not stand rounding.
const MOST_REPAIRS: usize = 64;

/// How a search stands. Its figures are returns, and nothing has tested the levels.
pub struct News<'a> {
    pub nodes: u64,
    pub bound: f64,
    pub better_levels: Option<&'a [f64]>,
}

type Follower = Box<dyn FnMut(News) + Send>;

#[derive(Default)]
pub struct Effort<'a> {
    /// As a share of the objective with its `constant`. The bounds come without that.
    pub gap: f64,
    pub constant: f64,
    /// A search that ends there has a true bound, which its programs may not reach.
    pub most_nodes: Option<u32>,
    /// Whether only a good program is wanted.
    pub is_heuristic: bool,
    pub start: Option<&'a [f64]>,
    /// With one, HiGHS uses all its heuristics. They pay only in a long search.
    pub follower: Option<Follower>,
}

/// With the integer at most at this level, and above it.
fn halves(bounds: &[Interval], column: usize, level: f64) -> [Vec<Interval>; 2] {
    [Interval::at_most(level), Interval::at_least(level + 1.0)].map(|half| {
        let mut bounds = bounds.to_vec();
        bounds[column] = bounds[column].intersect(half);
        bounds
    })
}

impl Mip {
    /// The bound is infinite if the relaxation has no optimum.
    pub fn by_highs(&self, returns: &[f64], bounds: &[Interval], mut effort: Effort) -> Result<Best, SolverError> {
        let (mut all, mut open) = (Best::NONE, vec![(bounds.to_vec(), MIP_TOLERANCES[0], f64::INFINITY)]);
        let mut repairs = if effort.is_heuristic { 0 } else { MOST_REPAIRS };
        while let Some((bounds, tolerance, above)) = open.pop() {
            let (nodes, bound, levels) = match self.run(returns, &bounds, tolerance, &mut effort) {
                Ok(ended) => ended,
                // Beside entries of millions, HiGHS's answer can fail its own last test. Its halves seldom do.
                Err(error) => {
                    let column = self.weightiest_integer(&bounds).filter(|_| repairs >= 2).ok_or(error)?;
                    let middle = bounds[column].lower + (bounds[column].width() / 2.0).floor();
                    open.extend(halves(&bounds, column, middle).map(|half| (half, tolerance, above)));
                    repairs -= 2;
                    continue;
                }
            };
            all.nodes += nodes;
            repairs = if effort.most_nodes.is_some_and(|most| nodes >= most.into()) { 0 } else { repairs };
            all.programs.extend(levels.as_ref().and_then(|levels| self.repaired(returns, levels)));
            all.programs.sort_by(|a, b| dot(returns, b).total_cmp(&dot(returns, a)));
            let is_met = all.programs.first().is_some_and(|best| {
                let terms: f64 = returns.iter().zip(best).map(|(gain, level)| (gain * level).abs()).sum();
                let value = dot(returns, best);
                bound - value <= (MET_BOUND * terms).max(effort.gap * (value + effort.constant).abs())
            });
            let (bound, levels) = (bound.min(above), levels.filter(|_| !is_met && repairs >= 2).unwrap_or_default());
            let is_inside =
                |&&at: &&usize| levels.get(at).is_some_and(|&level| fraction(bounds[at].nearest(level)) > 0.0);
            match self
                .integers
                .iter()
                .filter(is_inside)
                .max_by(|&&a, &&b| fraction(levels[a]).total_cmp(&fraction(levels[b])))
            {
                Some(&column) if tolerance < MIP_TOLERANCES[0] => {
                    open.extend(halves(&bounds, column, levels[column].floor()).map(|half| (half, tolerance, bound)));
                    repairs -= 2;
                }
                _ if !levels.is_empty() && tolerance == MIP_TOLERANCES[0] => {
                    open.push((bounds, MIP_TOLERANCES[1], bound))
                }
                _ => all.bound = all.bound.max(bound),
            }
        }
        all.bound = all.programs.first().map_or(all.bound, |best| all.bound.max(dot(returns, best)));
        Ok(all)
    }

    /// Of those with a finite choice of levels, the one with the largest entry.
    fn weightiest_integer(&self, bounds: &[Interval]) -> Option<usize> {
        let weight = |column: usize| self.matrix.column(column).map(|(_, entry)| entry.abs()).fold(0.0, f64::max);
        let open =
            self.integers.iter().copied().filter(|&column| (1.0..f64::INFINITY).contains(&bounds[column].width()));
        open.max_by(|&a, &b| weight(a).total_cmp(&weight(b)))
    }

    /// With whole integers. If that breaks a row, the other activities are worked out anew.
    pub fn repaired(&self, returns: &[f64], levels: &[f64]) -> Option<Vec<f64>> {
        self.rounded(levels).or_else(|| {
            let (whole, mut bounds) = (self.nearest(levels), self.bounds.clone());
            self.integers.iter().for_each(|&column| bounds[column] = Interval::exactly(whole[column]));
            let mut simplex = Simplex::new(&self.matrix, &bounds, &self.sides).ok()?;
            simplex.set_returns(returns).ok()?;
            let Ok(Verdict::Optimal { levels, .. }) = simplex.prove() else { return None };
            self.rounded(&levels)
        })
    }

    /// Its nodes, its bound, and its best levels.
    fn run(
        &self,
        returns: &[f64],
        bounds: &[Interval],
        tolerance: f64,
        effort: &mut Effort,
    ) -> Result<(u64, f64, Option<Vec<f64>>), SolverError> {
        let (unit, mut highs) = (typical_size(returns.iter().copied()).unwrap_or(1.0), Highs::new());
        let (is_long, constant, columns) = (effort.follower.is_some(), effort.constant, bounds.len());
        if let Some(mut follower) = effort.follower.take() {
            highs.follow(Box::new(move |nodes, cost, levels| {
                follower(News {
                    nodes,
                    bound: -cost * unit - constant,
                    better_levels: levels.and_then(|all| all.get(..columns)),
                })
            }));
        }
        for option in [c"mip_heuristic_run_feasibility_jump", c"mip_detect_symmetry", c"mip_allow_restart"] {
            highs.set(option, Setting::Flag(is_long));
        }
        for option in [c"mip_heuristic_run_rins", c"mip_heuristic_run_rens", c"mip_heuristic_run_root_reduced_cost"] {
            highs.set(option, Setting::Flag(is_long || effort.is_heuristic));
        }
        highs.set(c"mip_rel_gap", Setting::Real(effort.gap / 2.0));
        highs.set(c"mip_abs_gap", Setting::Real(0.0));
        highs.set(c"mip_feasibility_tolerance", Setting::Real(tolerance));
        highs.set(c"small_matrix_value", Setting::Real(1e-12));
        highs.set(c"large_matrix_value", Setting::Real(1e100));
        effort.most_nodes.inspect(|&most| highs.limit_nodes(most));

        // HiGHS's tolerance is absolute, so rows of small entries are scaled up.
        let scales = Vec::from_iter(self.matrix.row_maxima().into_iter().map(|size| 1.0 / power_of_two(size).min(1.0)));
        highs.add_empty_rows(self.sides.iter().zip(&scales).map(|(sides, &scale)| sides.times(scale)))?;
        let (starts, rows, _) = self.matrix.parts();
        let entries = Vec::from_iter(self.matrix.all_entries().map(|(row, entry)| entry * scales[row]));
        highs.add_columns(
            &Vec::from_iter(returns.iter().map(|gain| -gain / unit)),
            bounds,
            (starts, rows, &entries),
        )?;
        // The constant is a fixed column, so that the gap is a share of the whole objective. It is an integer, so that
        // HiGHS always takes the model for a MIP.
        highs.add_columns(&[-constant / unit], &[Interval::exactly(1.0)], (&[0, 0], &[], &[]))?;
        highs.make_integer(&[&self.integers[..], &[bounds.len()]].concat())?;
        effort.start.take().inspect(|start| highs.suggest(&[start, &[1.0][..]].concat()));

        let status = highs.run(true);
        let (nodes, cost, mut levels) = highs.standing();
        levels.iter_mut().for_each(|levels| levels.truncate(bounds.len()));
        match status {
            MODEL_STATUS_INFEASIBLE => Ok((nodes, f64::NEG_INFINITY, None)),
            MODEL_STATUS_UNBOUNDED | MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE => Ok((nodes, f64::INFINITY, None)),
            _ if status == MODEL_STATUS_OPTIMAL || status == kHighsModelStatusSolutionLimit => {
                Ok((nodes, -cost * unit - constant, levels))
            }
            _ if let Some(most) = effort.most_nodes.filter(|_| status == kHighsModelStatusInterrupt) => {
                Ok((nodes.max(most.into()), -cost * unit - constant, levels))
            }
            _ => Err(SolverError(format!("HiGHS's MIP solver ended with model status {status}"))),
        }
    }
}
