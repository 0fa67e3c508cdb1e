//! Solves a whole LP once, through good_lp. It shares no code with the warm solver, so tests judge the methods by it.

use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::sizes::{power_of_two, typical_size};
use good_lp::solvers::highs::HighsPresolveType;
use good_lp::{Expression, ProblemVariables, ResolutionError, Solution, SolverModel, Variable, highs, variable};

/// The verdict has levels, but no evidence.
pub fn solve_once(lp: &Lp) -> Result<Verdict, ResolutionError> {
    if lp.bounds.iter().chain(&lp.sides).any(|interval| interval.lower > interval.upper) {
        return Ok(Verdict::Infeasible { multipliers: Vec::new() });
    }
    Ok(match best_levels(lp, &lp.returns())? {
        Some(levels) => Verdict::Optimal { levels, prices: Vec::new() },
        // good_lp reports "unbounded or infeasible" as infeasible, so ask again with no objective.
        None if best_levels(lp, &vec![0.0; lp.objective.len()])?.is_some() => Verdict::Unbounded { ray: Vec::new() },
        None => Verdict::Infeasible { multipliers: Vec::new() },
    })
}

/// Presolve can fail on a model without an optimum, and can misjudge one. So only its optimum is taken at once.
fn best_levels(lp: &Lp, returns: &[f64]) -> Result<Option<Vec<f64>>, ResolutionError> {
    match attempt(lp, returns, HighsPresolveType::On) {
        Ok(Some(levels)) => Ok(Some(levels)),
        first => attempt(lp, returns, HighsPresolveType::Off).or(first),
    }
}

fn attempt(lp: &Lp, returns: &[f64], presolve: HighsPresolveType) -> Result<Option<Vec<f64>>, ResolutionError> {
    let mut problem = ProblemVariables::new();
    let columns: Vec<Variable> =
        lp.bounds.iter().map(|bounds| problem.add(variable().min(bounds.lower).max(bounds.upper))).collect();
    // HiGHS does not solve a model without columns.
    problem.add(variable().min(0).max(0));
    let unit = typical_size(returns.iter().copied()).unwrap_or(1.0);
    let objective: Expression = columns.iter().zip(returns).map(|(&column, value)| value / unit * column).sum();
    let mut model = problem.maximise(objective).using(highs).set_threads(1).set_presolve(presolve);

    let by_row = lp.matrix.transposed();
    for (row, (sides, largest)) in lp.sides.iter().zip(lp.matrix.row_maxima()).enumerate() {
        let unit = power_of_two(largest);
        let sum: Expression = by_row.column(row).map(|(column, value)| value / unit * columns[column]).sum();
        if sides.is_point() {
            model.add_constraint(sum.eq(sides.lower / unit));
            continue;
        }
        if sides.lower.is_finite() {
            model.add_constraint(sum.clone().geq(sides.lower / unit));
        }
        if sides.upper.is_finite() {
            model.add_constraint(sum.leq(sides.upper / unit));
        }
    }
    match model.solve() {
        Ok(solution) => Ok(Some(columns.iter().map(|&column| solution.value(column)).collect())),
        Err(ResolutionError::Infeasible | ResolutionError::Unbounded) => Ok(None),
        Err(other) => Err(other),
    }
}
