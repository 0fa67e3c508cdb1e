//! The programme, and the test of its programs.

use counterplan_model::cancel::{Cancel, Cancelled};
use counterplan_model::lp::Verdict;
use counterplan_model::sums::RowSum;
use counterplan_model::tolerance::{SOLVED, allowed_miss};
use counterplan_model::{Interval, Matrix};

use super::propagation::Rows;
use crate::simplex::{Change, Simplex, unless_failed};

pub struct Mip {
    pub(super) matrix: Matrix,
    by_row: Matrix,
    pub(super) sides: Vec<Interval>,
    pub(super) integers: Vec<usize>,
    is_integer: Vec<bool>,
    /// Whole for the integers, and finite where the rows imply that.
    pub(super) bounds: Vec<Interval>,
    /// The solves that the dense search still sits out, and the length of its last pause.
    pub(super) pause: (u32, u32),
}

/// What a solve has found and proved.
#[derive(Debug, Clone, PartialEq)]
pub struct Best {
    /// No program returns more. It is minus infinity if there is none.
    pub bound: f64,
    /// The best comes first. Their integers are whole, and they meet the rows as a plan must.
    pub programs: Vec<Vec<f64>>,
    /// Those of [`Mip::solve`].
    pub nodes: u64,
}

impl Best {
    pub const NONE: Self = Self { bound: f64::NEG_INFINITY, programs: Vec::new(), nodes: 0 };
}

impl Mip {
    /// `integers` must ascend.
    pub fn new(matrix: Matrix, sides: Vec<Interval>, bounds: &[Interval], integers: Vec<usize>) -> Self {
        let (by_row, mut bounds, mut is_integer) = (matrix.transposed(), bounds.to_vec(), vec![false; bounds.len()]);
        integers.iter().for_each(|&column| (bounds[column], is_integer[column]) = (bounds[column].whole(), true));
        Rows { by_row: &by_row, sides: &sides, is_integer: &is_integer }.close_open_bounds(&mut bounds);
        Self { matrix, by_row, sides, integers, is_integer, bounds, pause: (0, 0) }
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        Rows { by_row: &self.by_row, sides: &self.sides, is_integer: &self.is_integer }
    }

    /// A solve may be given these, or narrower ones.
    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// The levels within their bounds and with whole integers, if they then meet the rows as a plan must.
    pub fn rounded(&self, levels: &[f64]) -> Option<Vec<f64>> {
        self.rounded_within(levels, |row| allowed_miss(row.terms, row.largest_entry) / 2.0)
    }

    /// The same, if they miss no row by more than rounding. At a large penalty, a plan's tolerance is worth a great deal.
    pub(super) fn exactly_rounded(&self, levels: &[f64]) -> Option<Vec<f64>> {
        self.rounded_within(levels, |row| SOLVED * row.terms.max(row.largest_entry.min(1.0)))
    }

    fn rounded_within(&self, levels: &[f64], allowed: impl Fn(&RowSum) -> f64) -> Option<Vec<f64>> {
        Some(self.nearest(levels)).filter(|levels| {
            let mut rows = RowSum::all(&self.matrix, levels).into_iter().zip(&self.sides);
            rows.all(|(row, sides)| sides.distance(row.sum) <= allowed(&row))
        })
    }

    /// With whole integers. If rounding them breaks a row, the other activities are worked out anew.
    pub fn repaired(&self, returns: &[f64], levels: &[f64], cancel: &Cancel) -> Result<Option<Vec<f64>>, Cancelled> {
        self.exactly_rounded(levels).map_or_else(|| self.completed(returns, levels, cancel), |levels| Ok(Some(levels)))
    }

    /// The best solution that has these levels' integers, once they are rounded.
    pub(super) fn completed(
        &self,
        returns: &[f64],
        levels: &[f64],
        cancel: &Cancel,
    ) -> Result<Option<Vec<f64>>, Cancelled> {
        let (whole, mut bounds) = (self.nearest(levels), self.bounds.clone());
        self.integers.iter().for_each(|&column| bounds[column] = Interval::exactly(whole[column]));
        let solved = Simplex::new(&self.matrix, &bounds, &self.sides).and_then(|mut simplex| {
            simplex.set_returns(returns)?;
            simplex.solve(Change::Quotas, cancel)
        });
        let Some(Verdict::Optimal { levels, .. }) = unless_failed(solved)? else { return Ok(None) };
        Ok(self.rounded(&levels))
    }

    fn nearest(&self, levels: &[f64]) -> Vec<f64> {
        let mut levels = Vec::from_iter(levels.iter().zip(&self.bounds).map(|(&at, bounds)| bounds.nearest(at) + 0.0));
        self.integers.iter().for_each(|&column| levels[column] = levels[column].round() + 0.0);
        levels
    }
}

/// How far a level is from a whole number.
pub fn fraction(level: f64) -> f64 {
    (level - level.round()).abs()
}

/// Whether whole `integers`, which must ascend, always return a whole number.
pub fn has_whole_returns(returns: &[f64], integers: &[usize]) -> bool {
    let is_whole =
        |(at, gain): (usize, &f64)| *gain == 0.0 || gain.fract() == 0.0 && integers.binary_search(&at).is_ok();
    returns.iter().enumerate().all(is_whole)
}
