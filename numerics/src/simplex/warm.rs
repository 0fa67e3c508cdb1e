//! An LP that is changed and solved again from its last basis. It always maximises.
//!
//! HiGHS does the work on a scaled copy, and its answer is tested on the LP as it was given. One that fails is finished
//! in higher precision. If the LP is too large for that, HiGHS tries again with other settings and another scaling.

use counterplan_model::cancel::Cancel;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::sizes::typical_size;
use counterplan_model::tolerance::VERTEX_GAP;
use counterplan_model::{Interval, Matrix};
use highs_sys::*;

use super::answers::{Rigour, by_growing_boxes, finished, shown, solution, tested};
use super::problem::Problem;
use super::scaled::{Attempt, Scaled, remove_at};
use super::{SolverError, refinement};

/// Huge bounds are at first hidden from HiGHS. After this many solves that each ran into more of them, it gets them all.
const MOST_PARTIAL_REVEALS: usize = 3;
/// Each from scratch, on the equilibrated LP.
const RETRIES: [Attempt; 4] = [
    Attempt { presolve: true, ..Attempt::STRICT },
    Attempt::PRIMAL,
    Attempt::DUAL,
    Attempt { tolerance: 1e-6, ..Attempt::DUAL },
];

/// What has changed since the last solve. It decides which simplex method can use the old basis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Change {
    /// Returns, or new columns.
    Prices,
    /// Sides or bounds.
    Quotas,
}

pub struct Simplex {
    pub(super) problem: Problem,
    pub(super) scaled: Scaled,
    /// By column and by row: whether HiGHS has the huge bounds too.
    revealed: [Vec<bool>; 2],
    warm: bool,
    pub rigour: Rigour,
    /// Whether the last answer is that of HiGHS's present basis.
    pub(super) has_basis: bool,
    /// Whether it has failed its test under every setting, and is only HiGHS's word.
    is_untested: bool,
}

impl Simplex {
    /// An LP whose returns are all zero.
    pub fn new(matrix: &Matrix, bounds: &[Interval], sides: &[Interval]) -> Result<Self, SolverError> {
        let mut simplex = Self::with_rows(sides, &row_sizes(matrix))?;
        simplex.add_columns(matrix, bounds, &vec![0.0; bounds.len()])?;
        Ok(simplex)
    }

    /// With the LP's objective as its returns.
    pub fn of(lp: &Lp) -> Result<Self, SolverError> {
        let mut simplex = Self::new(&lp.matrix, &lp.bounds, &lp.sides)?;
        simplex.set_returns(&lp.returns()).map(|()| simplex)
    }

    /// An LP with no columns yet, whose rows will have coefficients of about these sizes.
    pub fn with_rows(sides: &[Interval], row_sizes: &[f64]) -> Result<Self, SolverError> {
        let shown_sides = Vec::from_iter(sides.iter().map(|&sides| shown(sides, false)));
        Ok(Self {
            scaled: Scaled::new(&shown_sides, row_sizes, Vec::new())?,
            problem: Problem { matrix: Matrix::new(sides.len()), sides: sides.to_vec(), ..Problem::default() },
            revealed: [Vec::new(), vec![false; sides.len()]],
            warm: false,
            rigour: Rigour::Tested,
            has_basis: false,
            is_untested: false,
        })
    }

    pub fn add_columns(&mut self, matrix: &Matrix, bounds: &[Interval], returns: &[f64]) -> Result<(), SolverError> {
        (0..bounds.len()).for_each(|column| self.problem.matrix.push_column(matrix.column(column)));
        self.problem.bounds.extend(bounds);
        self.problem.returns.extend(returns);
        self.problem.return_terms.extend(returns.iter().map(|value| value.abs()));
        self.revealed[0].resize(self.problem.bounds.len(), false);
        self.scaled.add_columns(matrix, &Vec::from_iter(bounds.iter().map(|&bounds| shown(bounds, false))), returns)
    }

    /// `entries` are by column.
    pub fn add_row(&mut self, entries: &[(usize, f64)], sides: Interval) -> Result<(), SolverError> {
        let triplets = entries.iter().map(|&(column, value)| (0, column, value)).collect();
        self.problem.matrix = self.problem.matrix.above(&Matrix::from_triplets(1, self.problem.bounds.len(), triplets));
        self.problem.sides.push(sides);
        self.revealed[1].push(true);
        self.scaled.add_row(entries, sides)
    }

    /// `rows` must ascend. Those that remain keep their order.
    pub fn delete_rows(&mut self, rows: &[usize]) -> Result<(), SolverError> {
        remove_at(&mut self.problem.sides, rows);
        remove_at(&mut self.revealed[1], rows);
        let place = |row: usize| rows.binary_search(&row).err().map(|gone| row - gone);
        self.problem.matrix = self.problem.matrix.map_rows(self.problem.sides.len(), place);
        self.scaled.delete_rows(rows)
    }

    /// `columns` must ascend. Those that remain keep their order.
    pub fn delete_columns(&mut self, columns: &[usize]) -> Result<(), SolverError> {
        let Problem { matrix, bounds, returns, return_terms, .. } = &mut self.problem;
        let old = std::mem::replace(matrix, Matrix::new(matrix.rows()));
        (0..bounds.len())
            .filter(|at| columns.binary_search(at).is_err())
            .for_each(|at| matrix.push_column(old.column(at)));
        remove_at(bounds, columns);
        remove_at(returns, columns);
        remove_at(return_terms, columns);
        remove_at(&mut self.revealed[0], columns);
        self.scaled.highs.delete_columns(columns)
    }

    pub fn set_returns(&mut self, returns: &[f64]) -> Result<(), SolverError> {
        self.set_returns_of_size(returns, typical_size(returns.iter().copied()).unwrap_or(1.0))
    }

    /// For returns whose own sizes mislead.
    pub fn set_returns_of_size(&mut self, returns: &[f64], size: f64) -> Result<(), SolverError> {
        self.problem.returns = returns.to_vec();
        self.problem.return_terms = returns.iter().map(|value| value.abs()).collect();
        self.scaled.set_returns(returns, size)
    }

    /// For returns that are differences, each with the sum of its absolute terms.
    pub fn set_net_returns(&mut self, returns: &[f64], terms: &[f64]) -> Result<(), SolverError> {
        (self.problem.returns, self.problem.return_terms) = (returns.to_vec(), terms.to_vec());
        self.scaled.set_returns(returns, typical_size(terms.iter().copied()).unwrap_or(1.0))
    }

    /// Changes the bounds of the columns from `first` on.
    pub fn set_bounds(&mut self, first: usize, bounds: &[Interval]) -> Result<(), SolverError> {
        self.problem.bounds[first..first + bounds.len()].copy_from_slice(bounds);
        self.scaled.highs.change_bounds(first, all_shown(bounds, &self.revealed[0][first..]))
    }

    /// Changes the sides of the rows from `first` on.
    pub fn set_sides(&mut self, first: usize, sides: &[Interval]) -> Result<(), SolverError> {
        self.problem.sides[first..first + sides.len()].copy_from_slice(sides);
        self.scaled.set_sides(first, all_shown(sides, &self.revealed[1][first..]))
    }

    pub fn solve(&mut self, change: Change, cancel: &Cancel) -> Result<Verdict, SolverError> {
        (self.has_basis, self.is_untested) = (false, false);
        if self.problem.bounds.iter().chain(&self.problem.sides).any(|limits| limits.lower > limits.upper) {
            return Ok(Verdict::Infeasible { multipliers: Vec::new() });
        }
        let status = self.run_until_huge_bounds_hold(change, cancel)?;
        let first = tested(&self.problem, &mut self.scaled, status, self.rigour);
        self.has_basis = first.is_some() && self.rigour < Rigour::Exacting;
        if !self.has_basis && status == MODEL_STATUS_OPTIMAL && self.problem.is_large() {
            self.refine_basis(cancel)?;
        }
        let answer = match self.has_basis {
            true => first,
            false => finished(&self.problem, &self.scaled, self.rigour).or(first),
        };
        answer.map_or_else(|| self.try_again(status, cancel), Ok)
    }

    /// Solves for a caller that has no proof of its own. An answer that fails its test is an error.
    pub fn prove(&mut self, cancel: &Cancel) -> Result<Verdict, SolverError> {
        self.rigour = Rigour::Proving;
        let verdict = self.solve(Change::Quotas, cancel)?;
        if self.is_untested {
            return Err(SolverError::Failed("the answer to an LP fails its test".into()));
        }
        Ok(verdict)
    }

    /// Has the next solve start from an interior point near the optimum. A column or a row is taken for basic if it
    /// is further from its bounds than its reduced cost is from zero.
    pub fn start_from(&mut self, levels: &[f64], prices: &[f64]) -> Result<(), SolverError> {
        let Problem { matrix, bounds, sides, .. } = &self.problem;
        let reduced_costs = (0..levels.len()).map(|column| self.problem.gain(column, 1.0, prices).0);
        let status = |((&limits, value), reduced_cost): ((&Interval, f64), f64)| {
            let Interval { lower, upper } = shown(limits, false);
            match (value - lower).min(upper - value) {
                distance if distance > reduced_cost.abs() => kHighsBasisStatusBasic,
                _ if value - lower <= upper - value => kHighsBasisStatusLower,
                _ => kHighsBasisStatusUpper,
            }
        };
        let values = levels.iter().copied().chain(matrix.times(levels));
        let all = bounds.iter().chain(sides).zip(values).zip(reduced_costs.chain(prices.iter().copied()));
        self.scaled.highs.set_basis(&Vec::from_iter(all.map(status)))?;
        self.warm = true;
        Ok(())
    }

    fn run_until_huge_bounds_hold(&mut self, change: Change, cancel: &Cancel) -> Result<HighsInt, SolverError> {
        let attempt = if self.warm && change == Change::Prices { Attempt::PRIMAL } else { Attempt::DUAL };
        let mut status = self.scaled.run(Attempt { presolve: !self.warm, ..attempt }, cancel)?;
        if self.warm && ![MODEL_STATUS_OPTIMAL, MODEL_STATUS_INFEASIBLE, MODEL_STATUS_UNBOUNDED].contains(&status) {
            // A warm solve can end as unknown, or at a limit.
            self.scaled.highs.forget_basis();
            status = self.scaled.run(Attempt::DUAL, cancel)?;
        } else if !self.warm && status != MODEL_STATUS_OPTIMAL {
            // Presolve leaves no basis and no evidence, and can mistake unbounded for infeasible.
            status = self.scaled.run(Attempt::DUAL, cancel)?;
        }
        self.warm = true;
        for reveals in 0.. {
            if !self.reveal_limits(status, reveals >= MOST_PARTIAL_REVEALS)? {
                break;
            }
            status = self.scaled.run(Attempt::DUAL, cancel)?;
        }
        Ok(status)
    }

    /// Gives HiGHS the huge bounds that its answer runs into. Tells whether there were any.
    fn reveal_limits(&mut self, status: HighsInt, all: bool) -> Result<bool, SolverError> {
        let limits = [&self.problem.bounds, &self.problem.sides];
        let is_hidden = |(&limits, &is_revealed): (&Interval, &bool)| shown(limits, is_revealed) != limits;
        let hides_any =
            limits.iter().zip(&self.revealed).any(|(limits, revealed)| limits.iter().zip(revealed).any(is_hidden));
        let levels = match status {
            MODEL_STATUS_OPTIMAL if hides_any => self.scaled.solution().0,
            MODEL_STATUS_UNBOUNDED | MODEL_STATUS_UNBOUNDED_OR_INFEASIBLE if hides_any => {
                self.scaled.ray().unwrap_or_default()
            }
            _ => return Ok(false),
        };
        let (sums, mut found) = (self.problem.matrix.times(&levels), false);
        for ((limits, revealed), values) in limits.into_iter().zip(&mut self.revealed).zip([&levels, &sums]) {
            for (at, (&limits, is_revealed)) in limits.iter().zip(revealed).enumerate() {
                let allowed = if status == MODEL_STATUS_OPTIMAL { limits } else { limits.recession() };
                if is_hidden((&limits, is_revealed)) && (all || levels.is_empty() || allowed.distance(values[at]) > 0.0)
                {
                    (*is_revealed, found) = (true, true);
                }
            }
        }
        if found {
            self.set_bounds(0, &self.problem.bounds.clone())?;
            self.set_sides(0, &self.problem.sides.clone())?;
        }
        Ok(found)
    }

    fn refine_basis(&mut self, cancel: &Cancel) -> Result<(), SolverError> {
        let bounds = Vec::from_iter(all_shown(&self.problem.bounds, &self.revealed[0]));
        let sides = Vec::from_iter(all_shown(&self.problem.sides, &self.revealed[1]));
        refinement::refine_basis(&self.problem, &mut self.scaled, &bounds, &sides, cancel)?;
        self.scaled.highs.change_bounds(0, bounds.into_iter())?;
        self.scaled.set_sides(0, sides.into_iter())?;
        self.scaled.run(Attempt::DUAL, cancel)?;
        Ok(())
    }

    /// As a last resort HiGHS is taken at its word. The run's proof still tests what comes of that.
    fn try_again(&mut self, first_status: HighsInt, cancel: &Cancel) -> Result<Verdict, SolverError> {
        let mut untested =
            Vec::from_iter((first_status == MODEL_STATUS_OPTIMAL).then(|| solution(&self.problem, &self.scaled)));
        let mut statuses = vec![first_status];
        self.scaled.highs.forget_basis();
        for attempt in RETRIES {
            let mut scaled = Scaled::equilibrated(&self.problem)?;
            let status = scaled.run(attempt, cancel)?;
            if let Some(answer) = tested(&self.problem, &mut scaled, status, self.rigour) {
                return Ok(answer);
            }
            untested.extend((status == MODEL_STATUS_OPTIMAL).then(|| solution(&self.problem, &scaled)));
            statuses.push(status);
            if !untested.is_empty() {
                break;
            }
        }
        let near =
            untested.iter().position(|(levels, prices)| self.problem.is_nearly_optimum(levels, prices, VERTEX_GAP));
        if near.is_none()
            && self.rigour == Rigour::Proving
            && let Some(answer) = by_growing_boxes(&self.problem, cancel)?
        {
            return Ok(answer);
        }
        self.is_untested = near.is_none();
        match untested.into_iter().nth(near.unwrap_or(0)) {
            Some((levels, prices)) => Ok(Verdict::Optimal { levels, prices }),
            None if statuses.contains(&MODEL_STATUS_UNBOUNDED) => Ok(Verdict::Unbounded { ray: Vec::new() }),
            None if statuses.contains(&MODEL_STATUS_INFEASIBLE) => Ok(Verdict::Infeasible { multipliers: Vec::new() }),
            None => {
                Err(SolverError::Failed(format!("HiGHS ended with model status {first_status} under every setting")))
            }
        }
    }
}

fn all_shown(limits: &[Interval], revealed: &[bool]) -> impl Iterator<Item = Interval> {
    limits.iter().zip(revealed).map(|(&limits, &is_revealed)| shown(limits, is_revealed))
}

/// For each row, the geometric mean of its least and greatest coefficient.
pub(super) fn row_sizes(matrix: &Matrix) -> Vec<f64> {
    let mut least = vec![f64::MAX; matrix.rows()];
    matrix.all_entries().for_each(|(row, value)| least[row] = value.abs().min(least[row]));
    let rows = matrix.row_maxima().into_iter().zip(least);
    rows.map(|(greatest, least)| (greatest * least.max(greatest * 1e-8)).sqrt()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Maximise 3x + 2y with x <= 3, y <= 3 and scale * (x + y) <= scale * 4.
    fn two_products(scale: f64) -> Simplex {
        let matrix = Matrix::from_triplets(1, 2, vec![(0, 0, scale), (0, 1, scale)]);
        let mut simplex =
            Simplex::new(&matrix, &[Interval::new(0.0, 3.0); 2], &[Interval::at_most(4.0 * scale)]).unwrap();
        simplex.set_returns(&[3.0, 2.0]).unwrap();
        simplex
    }

    #[test]
    fn prices_are_per_unit_of_the_unscaled_side() {
        let tiny = 2f64.powi(-40);
        let verdict = two_products(tiny).solve(Change::Prices, &Cancel::NEVER).unwrap();
        assert_eq!(verdict, Verdict::Optimal { levels: vec![3.0, 1.0], prices: vec![2.0 / tiny] });
    }

    #[test]
    fn each_verdict_follows_a_change() {
        let mut simplex = two_products(1.0);
        simplex.set_sides(0, &[Interval::at_least(7.0)]).unwrap();
        assert!(matches!(simplex.solve(Change::Quotas, &Cancel::NEVER).unwrap(), Verdict::Infeasible { .. }));
        simplex.set_bounds(1, &[Interval::NON_NEGATIVE]).unwrap();
        assert!(
            matches!(simplex.solve(Change::Quotas, &Cancel::NEVER).unwrap(), Verdict::Unbounded { ray } if ray[1] > 0.0)
        );
    }

    /// Maximise x + y with 1e-13 x + 1e4 y <= 4, and y within `bounds`. HiGHS drops such an entry.
    fn tiny_entry(bounds: Interval) -> Simplex {
        let matrix = Matrix::from_triplets(1, 2, vec![(0, 0, 1e-13), (0, 1, 1e4)]);
        let mut simplex = Simplex::new(&matrix, &[Interval::NON_NEGATIVE, bounds], &[Interval::at_most(4.0)]).unwrap();
        simplex.set_returns(&[1.0, 1.0]).unwrap();
        simplex
    }

    #[test]
    fn an_entry_that_highs_drops_still_counts() {
        let verdict = tiny_entry(Interval::NON_NEGATIVE).solve(Change::Prices, &Cancel::NEVER).unwrap();
        assert_eq!(verdict, Verdict::Optimal { levels: vec![4e13, 0.0], prices: vec![1e13] });
    }

    #[test]
    fn after_an_unknown_status_another_scaling_finds_the_answer_and_its_evidence() {
        let again = |bounds| tiny_entry(bounds).try_again(MODEL_STATUS_UNKNOWN, &Cancel::NEVER).unwrap();
        assert!(
            matches!(again(Interval::NON_NEGATIVE), Verdict::Optimal { levels, .. } if (levels[0] - 4e13).abs() < 1.0)
        );
        assert!(matches!(again(Interval::at_least(1.0)), Verdict::Infeasible { multipliers } if multipliers[0] > 0.0));
        assert!(matches!(again(Interval::FREE), Verdict::Unbounded { ray } if ray[0] > 0.0));
    }

    #[test]
    fn rows_without_columns_are_still_judged() {
        let mut simplex = Simplex::new(&Matrix::new(1), &[], &[Interval::at_least(1.0)]).unwrap();
        assert!(matches!(simplex.solve(Change::Prices, &Cancel::NEVER).unwrap(), Verdict::Infeasible { .. }));
    }
}
