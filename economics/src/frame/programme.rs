//! Solves one of the two programmes, and tells how it ended.

use counterplan_model::cancel::Cancel;
use counterplan_model::findings::{Attachment, Findings, Sheet};
use counterplan_model::formats::mps::with_writable_names;
use counterplan_model::formats::terms::Wildcard;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::outcome::Status;
use counterplan_model::tolerance::BINDING_PRICE;
use counterplan_model::wording::{count, figure, list};
use counterplan_model::{InputError, Interval};
use counterplan_numerics::simplex::{Change, Constraints, Simplex};

use super::Frame;
use super::bounds::Bound;
use crate::double_gradient::{self, DEFAULT_ROUNDS, Ending};

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Solver {
    #[default]
    Simplex,
    DoubleGradient,
}

#[derive(Clone, Default)]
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
    let mut lp =
        Lp::with_constraints(counterplan_model::lp::Sense::Maximise, rows.iter().map(|row| (&row.name, row.sides)));
    for (column, (name, bounds)) in activities.iter().enumerate() {
        let entries = rows.iter().map(|row| row.coefficients[column]).enumerate().filter(|entry| entry.1 != 0.0);
        lp.push_activity(name, objective[column], *bounds, entries);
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
        if let Some(pattern) =
            solving.without.iter().find(|pattern| !self.bounds.iter().any(|bound| drops(pattern, bound)))
        {
            let (error, names) = (
                InputError::new(&self.path, format!("there is no bound `{pattern}`")),
                self.bounds.iter().map(|bound| bound.name.as_str()),
            );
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
            Solver::Simplex => {
                let mut simplex = Simplex::of(lp).map_err(|error| failure(&error))?;
                match simplex.solve(Change::Prices, &Cancel::NEVER).map_err(|error| failure(&error))? {
                    Verdict::Optimal { levels, prices } => Ending::Optimal { levels, prices },
                    Verdict::Unbounded { .. } => Ending::Unbounded,
                    Verdict::Infeasible { multipliers } => {
                        let iis = Constraints::of(lp).iis(&multipliers, &Cancel::NEVER).ok().flatten();
                        Ending::Infeasible { rows: iis.unwrap_or_default().rows, activities: Vec::new() }
                    }
                }
            }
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
        let (status, words) = match &ending {
            Ending::Optimal { levels, .. } => {
                (Status::Optimal, format!("The optimum is {}.", figure(lp.value(levels), 10)))
            }
            Ending::Infeasible { rows, .. } => {
                let names: Vec<&str> = rows.iter().map(|&row| &lp.constraints[row]).collect();
                findings.set("conflict", &names);
                (
                    Status::Infeasible,
                    format!("The programme is infeasible. These cannot all hold: {}.", names.join(", ")),
                )
            }
            Ending::Unbounded => (Status::Unbounded, "The programme is unbounded: it needs more ceilings.".into()),
            Ending::Stopped { .. } => {
                (Status::Stopped, "No point has passed the optimality test; try --solver simplex.".into())
            }
        };
        findings.conclude(status);
        findings.headlines.push(words);
        findings.set("objective", None::<f64>);
        match ending {
            Ending::Optimal { levels, prices } => {
                findings.set("objective", lp.value(&levels));
                let binding: Vec<_> =
                    lp.constraints.iter().zip(prices).filter(|(_, price)| price.abs() > BINDING_PRICE).collect();
                findings.set(
                    "prices",
                    serde_json::Map::from_iter(binding.iter().map(|&(name, price)| (name.into(), price.into()))),
                );
                let title =
                    format!("{}, with the gain from a unit more of each", count(binding.len(), "binding bound"));
                findings.sheets.push(
                    Sheet::new("prices", &title, "bound", binding.iter().map(|pair| pair.0))
                        .with("price", binding.iter().map(|pair| pair.1)),
                );
                return Ok(Some(levels));
            }
            Ending::Infeasible { .. } => self.remedies(lp, findings).map_err(|error| failure(&error))?,
            _ => {}
        }
        Ok(None)
    }

    /// Each of the planner's bounds that alone stands in the way, and how far it would have to move.
    fn remedies(&self, lp: &Lp, findings: &mut Findings) -> Result<(), counterplan_numerics::simplex::SolverError> {
        let (mut simplex, by_row, mut remedies) = (Simplex::of(lp)?, lp.matrix.transposed(), Vec::new());
        for (row, name) in
            lp.constraints.iter().enumerate().filter(|(_, name)| self.bounds.iter().any(|bound| bound.name == *name))
        {
            let sides = lp.sides[row];
            let (sign, given) = if sides.upper.is_finite() { (-1.0, sides.upper) } else { (1.0, sides.lower) };
            let mut returns = vec![0.0; lp.bounds.len()];
            by_row.column(row).for_each(|(column, value)| returns[column] = sign * value);
            simplex.set_returns(&returns)?;
            simplex.set_sides(row, &[Interval::FREE])?;
            if let Verdict::Optimal { levels, .. } = simplex.solve(Change::Quotas, &Cancel::NEVER)? {
                let limit = self
                    .bounds
                    .iter()
                    .find(|bound| bound.name == name)
                    .map_or(given, |bound| bound.sides.best_end(-sign));
                remedies.push((name, limit, limit + by_row.column_dot(row, &levels) - given));
            }
            simplex.set_sides(row, &[sides])?;
        }
        let fields = remedies
            .iter()
            .map(|(name, limit, needed)| serde_json::json!({"bound": name, "limit": limit, "needed": needed}));
        findings.set("remedies", fields.collect::<Vec<_>>());
        let sheet = Sheet::new(
            "remedies",
            "Moving any one of these bounds would give a plan",
            "bound",
            remedies.iter().map(|remedy| remedy.0),
        );
        findings.sheets.push(
            sheet
                .with("is", remedies.iter().map(|remedy| remedy.1))
                .with("must be", remedies.iter().map(|remedy| remedy.2)),
        );
        Ok(())
    }
}
