//! The programme, and the test of its programs.

use counterplan_model::sums::RowSum;
use counterplan_model::tolerance::allowed_miss;
use counterplan_model::{Interval, Matrix};

use super::implied;

pub struct Mip {
    pub(super) matrix: Matrix,
    pub(super) sides: Vec<Interval>,
    pub(super) integers: Vec<usize>,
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
    /// Those of HiGHS.
    pub nodes: u64,
}

impl Best {
    pub const NONE: Self = Self { bound: f64::NEG_INFINITY, programs: Vec::new(), nodes: 0 };
}

impl Mip {
    /// `integers` must ascend.
    pub fn new(matrix: Matrix, sides: Vec<Interval>, bounds: &[Interval], integers: Vec<usize>) -> Self {
        let bounds = implied::bounds(&matrix, &sides, bounds, &integers);
        Self { matrix, sides, integers, bounds, pause: (0, 0) }
    }

    /// A solve may be given these, or narrower ones.
    pub fn bounds(&self) -> &[Interval] {
        &self.bounds
    }

    /// The levels within their bounds and with whole integers, if they then meet the rows.
    pub fn rounded(&self, levels: &[f64]) -> Option<Vec<f64>> {
        Some(self.nearest(levels)).filter(|levels| {
            let mut rows = RowSum::all(&self.matrix, levels).into_iter().zip(&self.sides);
            rows.all(|(row, sides)| sides.distance(row.sum) <= allowed_miss(row.terms, row.largest_entry) / 2.0)
        })
    }

    pub(super) fn nearest(&self, levels: &[f64]) -> Vec<f64> {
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
