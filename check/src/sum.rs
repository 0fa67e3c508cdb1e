//! Sums of products with twice the digits of a double, so that large terms cannot hide a small remainder.

use counterplan_model::lp::Lp;
use qd::Quad;

#[derive(Clone, Copy)]
pub(crate) struct Sum {
    total: Quad,
    /// The absolute values of its products, added up.
    pub terms: f64,
    /// The largest of the model's own figures that went into it.
    pub largest_entry: f64,
}

impl Sum {
    pub const ZERO: Self = Self { total: Quad::ZERO, terms: 0.0, largest_entry: 0.0 };

    pub fn add(&mut self, entry: f64, factor: f64) {
        let product = Quad::from_f64(entry) * Quad::from_f64(factor);
        self.total = self.total.add_accurate(product);
        self.terms += product.0.abs();
        self.largest_entry = self.largest_entry.max(entry.abs());
    }

    pub fn of(products: impl Iterator<Item = (f64, f64)>) -> Self {
        let mut sum = Self::ZERO;
        products.for_each(|(entry, factor)| sum.add(entry, factor));
        sum
    }

    pub fn value(&self) -> f64 {
        self.total.0
    }

    /// `limit` less the sum.
    pub fn short_of(&self, limit: f64) -> f64 {
        (limit - self.total.0) - self.total.1
    }
}

/// A x.
pub(crate) fn by_row(lp: &Lp, levels: &[f64]) -> Vec<Sum> {
    let mut sums = vec![Sum::ZERO; lp.sides.len()];
    for (column, &level) in levels.iter().enumerate() {
        lp.matrix.column(column).for_each(|(row, entry)| sums[row].add(entry, level));
    }
    sums
}

/// The objective, with its constant.
pub(crate) fn worth(lp: &Lp, levels: &[f64]) -> Sum {
    Sum::of(lp.objective.iter().copied().zip(levels.iter().copied()).chain([(lp.constant, 1.0)]))
}

/// `cost` less the column's entries at their prices.
pub(crate) fn reduced_cost(lp: &Lp, column: usize, cost: f64, prices: &[f64]) -> Sum {
    let mut sum = Sum::of(lp.matrix.column(column).map(|(row, entry)| (entry, -prices[row])));
    let largest_entry = sum.largest_entry;
    sum.add(cost, 1.0);
    Sum { largest_entry, ..sum }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remainder_survives_beside_terms_that_doubles_would_drown_it_in() {
        let sum = Sum::of([(1e18, 3.0), (1.0, 0.25), (-3e18, 1.0)].into_iter());
        assert_eq!((sum.value(), sum.short_of(1.0), sum.terms), (0.25, 0.75, 6e18));
    }
}
