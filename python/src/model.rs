//! A model from Python's arrays.

use std::fmt::Write;

use counterplan_engine::model::lp::{Lp, Sense};
use counterplan_engine::model::{Interval, Matrix, Names};
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedStr;

/// As `_lp.Arrays`. The matrix is by row, and no row has a column twice.
#[derive(FromPyObject)]
pub struct Arrays {
    maximise: bool,
    constant: f64,
    objective: PyBuffer<f64>,
    lower: PyBuffer<f64>,
    upper: PyBuffer<f64>,
    row_lower: PyBuffer<f64>,
    row_upper: PyBuffer<f64>,
    starts: PyBuffer<u32>,
    columns: PyBuffer<u32>,
    values: PyBuffer<f64>,
    activities: Naming,
    constraints: Naming,
    integers: PyBuffer<u32>,
}

/// Names, or the numbers that follow a letter in them.
#[derive(FromPyObject)]
enum Naming {
    Numbers(PyBuffer<i64>),
    Names(Vec<PyBackedStr>),
}

impl Naming {
    fn names(&self, py: Python, letter: char) -> PyResult<Names> {
        let (mut names, mut name) = (Names::default(), String::new());
        match self {
            Self::Names(given) => given.iter().for_each(|name| names.push(name)),
            Self::Numbers(numbers) => numbers.to_vec(py)?.into_iter().for_each(|number| {
                name.clear();
                let _ = write!(name, "{letter}{number}");
                names.push(&name);
            }),
        }
        Ok(names)
    }
}

fn misfit() -> PyErr {
    PyValueError::new_err("the model's arrays do not fit together")
}

impl Arrays {
    pub fn into_lp(self, py: Python) -> PyResult<Lp> {
        let intervals = |lower: &PyBuffer<f64>, upper: &PyBuffer<f64>| {
            let ends = lower.to_vec(py)?.into_iter().zip(upper.to_vec(py)?);
            PyResult::Ok(ends.map(|(lower, upper)| Interval::new(lower, upper)).collect())
        };
        let objective = self.objective.to_vec(py)?;
        let (starts, columns) = (self.starts.to_vec(py)?, self.columns.to_vec(py)?);
        let by_row = Matrix::from_parts(objective.len(), starts, columns, self.values.to_vec(py)?);
        let lp = Lp {
            sense: if self.maximise { Sense::Maximise } else { Sense::Minimise },
            objective_name: String::new(),
            constant: self.constant,
            activities: self.activities.names(py, 'x')?,
            objective,
            bounds: intervals(&self.lower, &self.upper)?,
            constraints: self.constraints.names(py, 'c')?,
            sides: intervals(&self.row_lower, &self.row_upper)?,
            matrix: py.detach(|| by_row.as_ref().map(Matrix::transposed)).ok_or_else(misfit)?,
            integers: self.integers.to_vec(py)?.into_iter().map(|column| column as usize).collect(),
        };
        let fits = [lp.activities.len(), lp.bounds.len()] == [lp.matrix.columns(); 2]
            && [lp.constraints.len(), lp.sides.len()] == [lp.matrix.rows(); 2]
            && lp.integers.iter().chain([&lp.bounds.len()]).is_sorted_by(|a, b| a < b);
        fits.then_some(lp).ok_or_else(misfit)
    }
}

/// The sectors' names, and for each column a position among them, or -1.
#[derive(FromPyObject)]
pub struct Labels(Vec<PyBackedStr>, PyBuffer<i64>);

impl Labels {
    pub fn into_parts(self, py: Python, columns: usize) -> PyResult<(Names, Vec<Option<usize>>)> {
        let of_column: Vec<Option<usize>> = self.1.to_vec(py)?.into_iter().map(|at| at.try_into().ok()).collect();
        let fits = of_column.len() == columns && of_column.iter().flatten().all(|&at| at < self.0.len());
        fits.then(|| (self.0.iter().collect(), of_column)).ok_or_else(misfit)
    }
}
