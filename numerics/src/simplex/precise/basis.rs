//! A basis of `A x - s = 0`, and the values of its variables. These are the columns `x`, and then the rows' sums `s`.
//!
//! A variable outside the basis may stand anywhere within its limits. So it need not go to a far one.

use counterplan_model::tolerance::DEPENDENT_COLUMN;
use counterplan_model::{Interval, Lists};
use qd::Quad;

use super::inverse::{Inverse, Sums, quad};
use crate::simplex::problem::Problem;

pub(super) struct Basis<'a> {
    pub problem: &'a Problem,
    pub limits: Vec<Interval>,
    pub values: Vec<Quad>,
    /// By position.
    pub basic: Vec<usize>,
    pub is_basic: Vec<bool>,
    pub inverse: Inverse,
    /// By row: its largest entry, or 1 if it has none.
    pub row_sizes: Vec<f64>,
}

impl<'a> Basis<'a> {
    /// As many of the variables that `is_basic` names as are independent. The rest start at `values`.
    pub fn new(problem: &'a Problem, is_basic: Vec<bool>, values: &[f64]) -> Self {
        let row_sizes = problem.matrix.row_maxima().into_iter().map(|size| if size > 0.0 { size } else { 1.0 });
        let mut basis = Self {
            limits: [&problem.bounds[..], &problem.sides].concat(),
            values: values.iter().copied().map(quad).collect(),
            basic: Vec::new(),
            inverse: Inverse::default(),
            row_sizes: row_sizes.collect(),
            problem,
            is_basic,
        };
        basis.invert(DEPENDENT_COLUMN);
        basis
    }

    pub fn columns(&self) -> usize {
        self.problem.bounds.len()
    }

    pub fn entries(&self, variable: usize) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let row = variable.checked_sub(self.columns());
        let column = row.is_none().then(|| self.problem.matrix.column(variable));
        column.into_iter().flatten().chain(row.map(|row| (row, -1.0)))
    }

    /// The variable's column in terms of the basis, by position.
    pub fn expressed(&mut self, variable: usize) -> Vec<Quad> {
        let mut column = Sums::zeros(self.row_sizes.len());
        self.entries(variable).for_each(|(row, value)| column.add(row, quad(value)));
        self.inverse.solve(column)
    }

    /// The prices at which the basic variables with these returns break even. `returns` are by position.
    pub fn prices(&mut self, returns: impl Iterator<Item = (usize, f64)>) -> Vec<Quad> {
        let mut vector = Sums::zeros(self.row_sizes.len());
        returns.for_each(|(position, value)| vector.add(position, quad(value)));
        self.inverse.solve_transposed(vector)
    }

    /// By row: the terms of these variables at these levels.
    pub fn row_terms(&self, levels: impl Iterator<Item = (usize, f64)>) -> Vec<f64> {
        let mut terms = vec![0.0; self.row_sizes.len()];
        for (variable, level) in levels.filter(|(_, level)| *level != 0.0) {
            self.entries(variable).for_each(|(row, value)| terms[row] += (value * level).abs());
        }
        terms
    }

    /// `column` is the entering variable's [`Self::expressed`].
    pub fn exchange(&mut self, position: usize, entering: usize, column: &[Quad]) {
        self.inverse.exchange(position, column.iter().copied().enumerate());
        let leaving = std::mem::replace(&mut self.basic[position], entering);
        (self.is_basic[leaving], self.is_basic[entering]) = (false, true);
    }

    /// Works the basic variables out from the others.
    pub fn settle(&mut self) {
        let mut rest = Sums::zeros(self.row_sizes.len());
        for (variable, &level) in self.values.iter().enumerate() {
            if !self.is_basic[variable] && level.0 != 0.0 {
                self.entries(variable).for_each(|(row, value)| rest.add(row, quad(-value) * level));
            }
        }
        let solved = self.inverse.solve(rest);
        self.basic.iter().zip(solved).for_each(|(&variable, value)| self.values[variable] = value);
    }

    /// Builds the inverse anew, from the basis of all rows' sums.
    pub fn invert(&mut self, least_pivot: f64) {
        let (rows, columns) = (self.row_sizes.len(), self.columns());
        let mut is_open: Vec<bool> = self.is_basic[columns..].iter().map(|is_basic| !is_basic).collect();
        let wanted: Vec<usize> = (0..columns).filter(|&column| self.is_basic[column]).collect();
        self.is_basic = (0..columns + rows).map(|variable| variable >= columns).collect();
        self.basic = (columns..columns + rows).collect();
        self.inverse.clear();
        (0..rows).for_each(|row| self.inverse.exchange(row, [(row, -Quad::ONE)].into_iter()));

        for (column, only_row) in self.pivot_order(&wanted, &is_open) {
            if let Some(row) = only_row {
                // No earlier pivot row has an entry of this column.
                self.inverse.exchange(row, self.entries(column).map(|(row, value)| (row, quad(-value))));
                (self.basic[row], self.is_basic[columns + row], self.is_basic[column]) = (column, false, true);
                is_open[row] = false;
                continue;
            }
            let expressed = self.expressed(column);
            let size = |row: usize| expressed[row].0.abs() / self.row_sizes[row];
            let own = self.entries(column).filter(|(row, _)| is_open[*row]);
            let least = least_pivot * own.fold(0.0, |most, (row, value)| (value / self.row_sizes[row]).abs().max(most));
            let best =
                (0..rows).filter(|&row| is_open[row] && size(row) > least).max_by(|&a, &b| size(a).total_cmp(&size(b)));
            match best {
                Some(row) => {
                    self.exchange(row, column, &expressed);
                    is_open[row] = false;
                }
                None => self.values[column] = quad(self.limits[column].nearest(self.values[column].0)),
            }
        }
        self.settle();
    }

    /// First the columns that are alone in a row, which fill nothing, with that row. Then the rest, shortest first.
    fn pivot_order(&self, wanted: &[usize], is_open: &[bool]) -> Vec<(usize, Option<usize>)> {
        let open_rows =
            |&column: &usize| self.entries(column).filter(|(row, _)| is_open[*row]).map(|(row, _)| row as u32);
        let rows_of: Lists = wanted.iter().map(open_rows).collect();
        let columns_of = rows_of.transposed(is_open.len());
        let mut counts: Vec<usize> = columns_of.iter().map(<[u32]>::len).collect();
        let mut alone: Vec<usize> = (0..counts.len()).filter(|&row| counts[row] == 1).collect();
        let (mut order, mut is_placed) = (Vec::new(), vec![false; wanted.len()]);
        while let Some(row) = alone.pop() {
            let Some(at) = columns_of[row].iter().map(|&at| at as usize).find(|&at| !is_placed[at]) else { continue };
            is_placed[at] = true;
            order.push((wanted[at], Some(row)));
            for &other in &rows_of[at] {
                counts[other as usize] -= 1;
                alone.extend((counts[other as usize] == 1).then_some(other as usize));
            }
        }
        let mut rest: Vec<usize> = (0..wanted.len()).filter(|&at| !is_placed[at]).collect();
        rest.sort_by_key(|&at| rows_of[at].len());
        order.extend(rest.into_iter().map(|at| (wanted[at], None)));
        order
    }
}
