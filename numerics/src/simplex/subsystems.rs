//! Short explanations of an LP without an optimum: an irreducible infeasible subsystem (IIS), or an extreme ray.
//!
//! Both are sought within the support of a certificate that another solver has found, and that may be dense and
//! inexact. The simplex method gets the rows or columns with the largest entries in it, and more of them until they
//! suffice. Its answer is basic. The rows and bounds in a basic Farkas certificate are an IIS, since without any one of
//! them the rest are linearly independent (Gleeson and Ryan, "Identifying minimally infeasible subsystems of
//! inequalities", 1990).

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::sums::Margin;
use counterplan_model::tolerance::SOLVED;
use counterplan_model::{Interval, Matrix, dot};

use super::{Change, Simplex, SolverError, unless_failed};

/// The first attempt takes this many rows or columns, and each further one this many times more.
const FIRST_SIZE: usize = 16;
const GROWTH: usize = 4;

#[derive(Clone, Copy)]
pub struct Constraints<'a> {
    pub matrix: &'a Matrix,
    pub bounds: &'a [Interval],
    pub sides: &'a [Interval],
}

/// Rows and bounds that cannot all hold. Both lists ascend.
#[derive(Debug, Default)]
pub struct Subsystem {
    pub rows: Vec<usize>,
    /// The columns whose bounds take part.
    pub bounds: Vec<usize>,
    /// Farkas multipliers, for all rows of the LP.
    pub multipliers: Vec<f64>,
    pub is_irreducible: bool,
}

impl<'a> Constraints<'a> {
    pub fn of(lp: &'a Lp) -> Self {
        Self { matrix: &lp.matrix, bounds: &lp.bounds, sides: &lp.sides }
    }

    /// A row or a column whose lower limit is above its upper one.
    pub fn crossed_limits(self) -> Option<Subsystem> {
        let crossed = |limits: &[Interval]| limits.iter().position(|limits| limits.width() < 0.0).map(|at| vec![at]);
        let none = Subsystem { multipliers: vec![0.0; self.sides.len()], is_irreducible: true, ..Subsystem::default() };
        match crossed(self.bounds) {
            Some(bounds) => Some(Subsystem { bounds, ..none }),
            None => crossed(self.sides).map(|rows| Subsystem { rows, ..none }),
        }
    }

    /// All rows and bounds that take part in this certificate.
    pub fn support(self, multipliers: Vec<f64>) -> Subsystem {
        let takes_part = |&column: &usize| {
            let margin = Margin::of(0.0, self.matrix.column(column).map(|(row, value)| (value, multipliers[row])));
            margin.gain.abs() > SOLVED * margin.terms
        };
        Subsystem {
            rows: (0..multipliers.len()).filter(|&row| multipliers[row] != 0.0).collect(),
            bounds: (0..self.bounds.len()).filter(takes_part).collect(),
            multipliers,
            is_irreducible: false,
        }
    }

    /// An IIS among the rows that have `multipliers`. `None` if the simplex method finds that they can be met.
    pub fn iis(self, multipliers: &[f64], cancel: &Cancel) -> Result<Option<Subsystem>, Cancelled> {
        if let crossed @ Some(_) = self.crossed_limits() {
            return Ok(crossed);
        }
        let sizes =
            multipliers.iter().zip(self.matrix.row_maxima()).map(|(y, size)| y * if size > 0.0 { size } else { 1.0 });
        for rows in largest_first(sizes) {
            cancel.check()?;
            if let Some(found) = self.contradiction(&rows, |_| true, cancel)? {
                return self.filtered(found, cancel).map(Some);
            }
        }
        Ok(None)
    }

    /// The same with no multipliers to go by.
    pub fn any_iis(self, cancel: &Cancel) -> Result<Option<Subsystem>, Cancelled> {
        if let crossed @ Some(_) = self.crossed_limits() {
            return Ok(crossed);
        }
        let found = self.contradiction(&Vec::from_iter(0..self.sides.len()), |_| true, cancel)?;
        found.map(|found| self.filtered(found, cancel)).transpose()
    }

    /// The deletion filter, for a certificate that is not basic: each row and bound goes if the rest still conflict.
    fn filtered(self, mut found: Subsystem, cancel: &Cancel) -> Result<Subsystem, Cancelled> {
        let rows = found.rows.iter().map(|&row| (Some(row), None));
        for (row, bound) in Vec::from_iter(rows.chain(found.bounds.iter().map(|&column| (None, Some(column))))) {
            if found.is_irreducible {
                break;
            }
            cancel.check()?;
            let rest = Vec::from_iter(found.rows.iter().copied().filter(|&other| Some(other) != row));
            let is_bounded = |column| Some(column) != bound && found.bounds.binary_search(&column).is_ok();
            found = self.contradiction(&rest, is_bounded, cancel)?.unwrap_or(found);
        }
        Ok(Subsystem { is_irreducible: true, ..found })
    }

    /// If these rows cannot be met within the bounds of the columns that count.
    fn contradiction(
        self,
        rows: &[usize],
        is_bounded: impl Fn(usize) -> bool,
        cancel: &Cancel,
    ) -> Result<Option<Subsystem>, Cancelled> {
        let (matrix, columns) = submatrix(self.matrix, rows, 0..self.bounds.len(), |entries| entries > 0);
        let bounds =
            columns.iter().map(|&column| if is_bounded(column) { self.bounds[column] } else { Interval::FREE });
        let sides = Vec::from_iter(rows.iter().map(|&row| self.sides[row]));
        let solve = || {
            let mut simplex = Simplex::new(&matrix, &Vec::from_iter(bounds), &sides)?;
            Ok::<_, SolverError>((simplex.solve(Change::Quotas, cancel)?, simplex.has_basis))
        };
        Ok(match unless_failed(solve())? {
            Some((Verdict::Infeasible { multipliers }, is_basic)) if !multipliers.is_empty() => Some(Subsystem {
                is_irreducible: is_basic,
                ..self.support(spread(rows, &multipliers, self.sides.len()))
            }),
            _ => None,
        })
    }

    /// An extreme ray that gains, among the columns that have `rates`. `None` if the simplex method finds none.
    pub fn extreme_ray(self, returns: &[f64], rates: &[f64], cancel: &Cancel) -> Result<Option<Vec<f64>>, Cancelled> {
        let size = |column: usize| {
            self.matrix.column(column).fold(returns[column].abs(), |size, entry| size.max(entry.1.abs()))
        };
        for columns in largest_first(rates.iter().enumerate().map(|(column, rate)| rate * size(column))) {
            cancel.check()?;
            let mut rows =
                Vec::from_iter(columns.iter().flat_map(|&column| self.matrix.column(column)).map(|entry| entry.0));
            rows.sort_unstable();
            rows.dedup();
            let (matrix, _) = submatrix(self.matrix, &rows, columns.iter().copied(), |_| true);
            let bounds = Vec::from_iter(columns.iter().map(|&column| self.bounds[column].recession()));
            let sides = Vec::from_iter(rows.iter().map(|&row| self.sides[row].recession()));
            let returns = Vec::from_iter(columns.iter().map(|&column| returns[column]));
            // With a limit on the gain, the recession cone has an optimal vertex, and that lies on an extreme ray.
            let limit = returns.iter().fold(0.0, |largest, value| value.abs().max(largest));
            let solve = || {
                let mut simplex = Simplex::new(&matrix, &bounds, &sides)?;
                simplex.add_row(&Vec::from_iter(returns.iter().copied().enumerate()), Interval::at_most(limit))?;
                simplex.set_returns(&returns)?;
                simplex.solve(Change::Prices, cancel)
            };
            if limit > 0.0
                && let Some(Verdict::Optimal { levels, .. }) = unless_failed(solve())?
                && dot(&returns, &levels) > limit / 2.0
            {
                return Ok(Some(spread(&columns, &levels, self.bounds.len())));
            }
        }
        Ok(None)
    }
}

/// Ever larger sets of the positions with the largest sizes, up to all that are not zero. Each set ascends.
fn largest_first(sizes: impl Iterator<Item = f64>) -> impl Iterator<Item = Vec<usize>> {
    let mut ranked = Vec::from_iter(sizes.map(f64::abs).enumerate().filter(|(_, size)| *size > 0.0));
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let all = ranked.len();
    let counts = std::iter::successors(Some(FIRST_SIZE), move |&count| (count < all).then_some(GROWTH * count));
    counts.map(move |count| {
        let mut positions = Vec::from_iter(ranked.iter().take(count).map(|(position, _)| *position));
        positions.sort_unstable();
        positions
    })
}

/// These `rows`, and those of the `columns` whose number of entries in them `is_wanted`. Returns those columns too.
fn submatrix(
    matrix: &Matrix,
    rows: &[usize],
    columns: impl Iterator<Item = usize>,
    is_wanted: impl Fn(usize) -> bool,
) -> (Matrix, Vec<usize>) {
    let (mut places, mut part) = (vec![None; matrix.rows()], Matrix::new(rows.len()));
    rows.iter().enumerate().for_each(|(place, &row)| places[row] = Some(place));
    let entries = |column: usize| matrix.column(column).filter_map(|(row, value)| Some((places[row]?, value)));
    let columns = Vec::from_iter(columns.filter(|&column| is_wanted(entries(column).count())));
    columns.iter().for_each(|&column| part.push_column(entries(column)));
    (part, columns)
}

/// A vector of this `length` with these values at these positions.
fn spread(positions: &[usize], values: &[f64], length: usize) -> Vec<f64> {
    let mut all = vec![0.0; length];
    positions.iter().zip(values).for_each(|(&position, &value)| all[position] = value);
    all
}
