//! A linear programme with its names, as a file holds it.

use crate::{Interval, Matrix, Names, dot};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    #[default]
    #[serde(alias = "minimize", alias = "min")]
    Minimise,
    #[serde(alias = "maximize", alias = "max")]
    Maximise,
}

impl Sense {
    /// The factor that turns the objective into a return to be maximised, and back.
    pub fn sign(self) -> f64 {
        if self == Self::Maximise { 1.0 } else { -1.0 }
    }

    pub fn verb(self) -> &'static str {
        if self == Self::Maximise { "maximise" } else { "minimise" }
    }
}

/// Optimise `objective . x + constant`, with `x` within `bounds` and `matrix x` within `sides`.
#[derive(Debug, Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Lp {
    pub sense: Sense,
    /// As the file has it; may be empty.
    pub objective_name: String,
    pub constant: f64,
    pub activities: Names,
    pub objective: Vec<f64>,
    pub bounds: Vec<Interval>,
    pub constraints: Names,
    pub sides: Vec<Interval>,
    pub matrix: Matrix,
    /// The activities that are declared to be integers, in ascending order.
    pub integers: Vec<usize>,
}

impl Lp {
    /// A programme with these constraints and no activities yet.
    pub fn with_constraints<S: AsRef<str>>(sense: Sense, constraints: impl IntoIterator<Item = (S, Interval)>) -> Self {
        let mut lp = Self { sense, ..Self::default() };
        for (name, sides) in constraints {
            lp.constraints.push(name.as_ref());
            lp.sides.push(sides);
        }
        lp.matrix = Matrix::new(lp.sides.len());
        lp
    }

    pub fn push_activity(
        &mut self,
        name: &str,
        objective: f64,
        bounds: Interval,
        entries: impl IntoIterator<Item = (usize, f64)>,
    ) {
        self.activities.push(name);
        self.objective.push(objective);
        self.bounds.push(bounds);
        self.matrix.push_column(entries);
    }

    /// Adds an activity of another programme, with new entries.
    pub(crate) fn copy_activity(&mut self, from: &Self, column: usize, entries: impl Iterator<Item = (usize, f64)>) {
        self.push_activity(&from.activities[column], from.objective[column], from.bounds[column], entries);
        self.mark_last(from.is_integer(column));
    }

    pub(crate) fn named_sides(&self) -> impl Iterator<Item = (&str, Interval)> {
        self.constraints.iter().zip(self.sides.iter().copied())
    }

    /// The names of the rows that have entries.
    pub(crate) fn used_rows(&self) -> impl Iterator<Item = &str> {
        self.constraints.iter().zip(self.matrix.row_maxima()).filter(|(_, size)| *size > 0.0).map(|(name, _)| name)
    }

    /// Applies [`Interval::uncrossed`] to every bound and side. Each model passes this once, where it is read or given,
    /// so that the solvers and `check` see the same limits.
    pub fn uncross_limits(&mut self) {
        self.bounds.iter_mut().chain(&mut self.sides).for_each(|limits| *limits = limits.uncrossed());
    }

    pub fn is_integer(&self, column: usize) -> bool {
        self.integers.binary_search(&column).is_ok()
    }

    /// Of the activity that was pushed last.
    pub fn mark_last(&mut self, is_integer: bool) {
        self.integers.extend(is_integer.then_some(self.bounds.len() - 1));
    }

    /// With each integer activity held at its level.
    pub fn with_integers_at(&self, levels: &[f64]) -> Self {
        let mut fixed = self.clone();
        self.integers.iter().for_each(|&column| fixed.bounds[column] = Interval::exactly(levels[column]));
        fixed
    }

    /// With these rows alone, in this order.
    pub fn with_rows(&self, rows: &[usize]) -> Self {
        let mut places = vec![None; self.sides.len()];
        rows.iter().enumerate().for_each(|(place, &row)| places[row] = Some(place));
        Self {
            constraints: rows.iter().map(|&row| &self.constraints[row]).collect(),
            sides: rows.iter().map(|&row| self.sides[row]).collect(),
            matrix: self.matrix.map_rows(rows.len(), |row| places[row]),
            ..self.clone()
        }
    }

    /// With these activities alone, in this order.
    pub fn with_columns(&self, columns: &[usize]) -> Self {
        let mut part = Self::with_constraints(self.sense, self.named_sides());
        columns.iter().for_each(|&column| part.copy_activity(self, column, self.matrix.column(column)));
        Self { constant: self.constant, ..part }
    }

    /// Adds a free row, given by its coefficient for each activity.
    pub fn push_free_row(&mut self, name: &str, coefficients: &[f64]) {
        let mut row = Matrix::new(1);
        coefficients.iter().for_each(|&value| row.push_column((value != 0.0).then_some((0, value))));
        self.matrix = self.matrix.above(&row);
        self.constraints.push(name);
        self.sides.push(Interval::FREE);
    }

    pub fn value(&self, levels: &[f64]) -> f64 {
        dot(&self.objective, levels) + self.constant
    }

    /// The objective as returns to be maximised.
    pub fn returns(&self) -> Vec<f64> {
        self.objective.iter().map(|coefficient| coefficient * self.sense.sign()).collect()
    }
}

/// What a solver has found of one LP, with its evidence. A vector is empty if the solver has none that holds.
#[derive(Debug, Clone, PartialEq)]
pub enum Verdict {
    /// `prices` are the rise in the greatest return per unit of each row's side.
    Optimal { levels: Vec<f64>, prices: Vec<f64> },
    /// Farkas multipliers, with the signs of prices. Limits that cross need none.
    Infeasible { multipliers: Vec<f64> },
    /// A direction of endless gain.
    Unbounded { ray: Vec<f64> },
}
