//! Solves one of the two programmes, and tells how it ended.

use counterplan_model::cancel::Cancel;
use counterplan_model::findings::{Attachment, Findings, Sheet};
use counterplan_model::formats::mps::with_writable_names;
use counterplan_model::formats::terms::Wildcard;
use counterplan_model::lp::{Lp, Sense, Verdict};
use counterplan_model::outcome::Status;
use counterplan_model::tolerance::BINDING_PRICE;
use counterplan_model::wording::{count, figure, list};
use counterplan_model::{InputError, Interval};
use counterplan_numerics::simplex::{Change, Constraints, Simplex, SolverError};
use serde_json::{Value, json};

use super::Frame;
use super::bounds::Bound;
use crate::double_gradient::{self, DEFAULT_ROUNDS, Ending};

#[derive(Clone, Copy, PartialEq)]
pub enum Solver {
    Simplex,
    DoubleGradient,
}

#[derive(Clone)]
pub struct Solving {
    pub solver: Solver,
    /// The bounds that are dropped, with `*` for any text.
    pub without: Vec<String>,
}

/// A constraint, with a coefficient for each activity.
pub(super) struct Row {
    pub name: String,
    pub coefficients: Vec<f64>,
    pub sides: Interval,
}

/// To be maximised.
pub(super) fn programme(activities: &[(String, Interval)], objective: &[f64], constant: f64, rows: &[Row]) -> Lp {
    let mut lp = Lp::with_constraints(Sense::Maximise, rows.iter().map(|row| (&row.name, row.sides)));
    for (column, (name, bounds)) in activities.iter().enumerate() {
        lp.push_activity(name, objective[column], *bounds, rows.iter().map(|row| row.coefficients[column]).enumerate());
    }
    Lp { constant, ..lp }
}

/// The sum of some lines, each with its weight.
pub(super) fn sum_of<'a>(width: usize, lines: impl Iterator<Item = (f64, &'a Vec<f64>)>) -> Vec<f64> {
    lines.fold(vec![0.0; width], |sum, (weight, line)| {
        sum.iter().zip(line).map(|(sum, value)| sum + weight * value).collect()
    })
}

impl Frame {
    pub(super) fn bounds_kept(&self, solving: &Solving) -> Result<Vec<&Bound>, InputError> {
        let drops = |pattern: &String, bound: &Bound| Wildcard::new(pattern).matches(&bound.name);
        let drops_nothing = |pattern: &&String| !self.bounds.iter().any(|bound| drops(pattern, bound));
        if let Some(pattern) = solving.without.iter().find(drops_nothing) {
            let error = InputError::new(&self.path, format!("there is no bound `{pattern}`"));
            let names = self.bounds.iter().map(|bound| bound.name.as_str());
            return Err(error.hint(format!("the bounds are {}", list(names.clone()))).suggest(pattern, names));
        }
        Ok(self.bounds.iter().filter(|bound| !solving.without.iter().any(|pattern| drops(pattern, bound))).collect())
    }

    /// The levels, if there is an optimum. The status, the prices or the conflict go to `findings`.
    pub(super) fn solve(
        &self,
        lp: &Lp,
        solver: Solver,
        findings: &mut Findings,
    ) -> Result<Option<Vec<f64>>, InputError> {
        let failure = |cause: &dyn std::fmt::Display| InputError::new(&self.path, cause);
        let writable = with_writable_names(lp.clone());
        findings.attachments.push(("programme.mps", Attachment::Programme(Box::new(writable))));
        let ending = match solver {
            Solver::Simplex => by_simplex(lp).map_err(|error| failure(&error))?,
            Solver::DoubleGradient => {
                double_gradient::check_size(lp).map_err(|error| failure(&error))?;
                let mut rounds = Vec::new();
                let ending = double_gradient::solve(lp, &mut |round| {
                    tracing::info!("{round}");
                    rounds.push(round.clone());
                    round.round < DEFAULT_ROUNDS
                });
                findings.set("rounds", rounds);
                ending
            }
        };
        match ending {
            Ending::Optimal { levels, prices } => {
                conclude(findings, Status::Optimal, &format!("The optimum is {}.", figure(lp.value(&levels), 10)));
                findings.set("objective", lp.value(&levels));
                let binding = lp.constraints.iter().zip(prices).filter(|(_, price)| price.abs() > BINDING_PRICE);
                let (names, prices): (Vec<&str>, Vec<f64>) = binding.unzip();
                findings.set("prices", Value::from_iter(names.iter().copied().zip(prices.clone())));
                let title = format!("{}, with the gain from a unit more of each", count(names.len(), "binding bound"));
                findings.sheets.push(Sheet::new("prices", &title, "bound", names).with("price", prices));
                return Ok(Some(levels));
            }
            Ending::Infeasible { rows, .. } => {
                let names: Vec<&str> = rows.iter().map(|&row| &lp.constraints[row]).collect();
                findings.set("conflict", &names);
                let words = format!("The programme is infeasible. These cannot all hold: {}.", names.join(", "));
                conclude(findings, Status::Infeasible, &words);
                self.remedies(lp, findings).map_err(|error| failure(&error))?;
            }
            Ending::Unbounded => {
                conclude(findings, Status::Unbounded, "The programme is unbounded: it needs more ceilings.")
            }
            Ending::Stopped { .. } => {
                conclude(findings, Status::Stopped, "No point has passed the optimality test; try --solver simplex.")
            }
        }
        Ok(None)
    }

    /// Each of the planner's bounds that alone stands in the way, and how far it would have to move.
    fn remedies(&self, lp: &Lp, findings: &mut Findings) -> Result<(), SolverError> {
        let (mut simplex, by_row, mut remedies) = (Simplex::of(lp)?, lp.matrix.transposed(), Vec::new());
        for (row, name) in lp.constraints.iter().enumerate() {
            let Some(bound) = self.bounds.iter().find(|bound| bound.name == name) else { continue };
            let sides = lp.sides[row];
            let (sign, given) = if sides.upper.is_finite() { (-1.0, sides.upper) } else { (1.0, sides.lower) };
            let mut returns = vec![0.0; lp.bounds.len()];
            by_row.column(row).for_each(|(column, value)| returns[column] = sign * value);
            simplex.set_returns(&returns)?;
            simplex.set_sides(row, &[Interval::FREE])?;
            if let Verdict::Optimal { levels, .. } = simplex.solve(Change::Quotas, &Cancel::NEVER)? {
                let limit = bound.sides.best_end(-sign);
                remedies.push((name, limit, limit + by_row.column_dot(row, &levels) - given));
            }
            simplex.set_sides(row, &[sides])?;
        }
        let field = |&(name, limit, needed)| json!({"bound": name, "limit": limit, "needed": needed});
        findings.set("remedies", Vec::from_iter(remedies.iter().map(field)));
        let (names, limits, needed): (Vec<&str>, Vec<f64>, Vec<f64>) = remedies.into_iter().collect();
        let sheet = Sheet::new("remedies", "Moving any one of these bounds would give a plan", "bound", names);
        findings.sheets.push(sheet.with("is", limits).with("must be", needed));
        Ok(())
    }
}

fn by_simplex(lp: &Lp) -> Result<Ending, SolverError> {
    Ok(match Simplex::of(lp)?.solve(Change::Prices, &Cancel::NEVER)? {
        Verdict::Optimal { levels, prices } => Ending::Optimal { levels, prices },
        Verdict::Unbounded { .. } => Ending::Unbounded,
        Verdict::Infeasible { multipliers } => {
            let iis = Constraints::of(lp).iis(&multipliers, &Cancel::NEVER).ok().flatten();
            Ending::Infeasible { rows: iis.unwrap_or_default().rows, activities: Vec::new() }
        }
    })
}

fn conclude(findings: &mut Findings, status: Status, words: &str) {
    findings.conclude(status);
    findings.headlines.push(words.into());
    findings.set("objective", Value::Null);
}
