//! The centre's problem for one central constraint: share out its total so that the quotas are worth most.
//!
//! For a product's balance this is (2.14), solved by (2.16) and (2.17); for manpower, (2.15) and (2.18).

use counterplan_model::Interval;

pub(super) struct Division {
    pub quotas: Vec<f64>,
    /// The price of the last unit given out, or zero if the total does not bind.
    pub marginal_price: f64,
}

/// Starts each claim at the low end of its finite range, then fills the highest price first.
/// Equal prices share in proportion to their ranges, which footnotes 27 and 28 allow.
pub(super) fn divide(total: Interval, ranges: &[Interval], prices: &[f64]) -> Division {
    let mut quotas: Vec<f64> = ranges.iter().map(|range| range.lower).collect();
    let mut given: f64 = quotas.iter().sum();
    let mut order: Vec<usize> = (0..ranges.len()).filter(|&claim| ranges[claim].width() > 0.0).collect();
    order.sort_by(|&a, &b| prices[b].total_cmp(&prices[a]));
    for tied in order.chunk_by(|&a, &b| prices[a] == prices[b]) {
        let price = prices[tied[0]];
        // A quota that loses money is given only as far as the total demands.
        let left = if price > 0.0 { total.upper } else { total.lower } - given;
        let room: f64 = tied.iter().map(|&claim| ranges[claim].width()).sum();
        let filled = (left / room).clamp(0.0, 1.0);
        tied.iter().for_each(|&claim| quotas[claim] += filled * ranges[claim].width());
        given += filled * room;
        if filled < 1.0 {
            let binds = price > 0.0 || left > 0.0 || total.is_point();
            return Division { quotas, marginal_price: if binds { price } else { 0.0 } };
        }
    }
    Division { quotas, marginal_price: 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A supplier with Q = 2 and R = 10, and two users. Materials count negative, and so do all prices.
    fn balance(rho: f64, zetas: [f64; 2]) -> Vec<f64> {
        let ranges = [Interval::new(2.0, 10.0), Interval::new(-8.0, 0.0), Interval::new(-8.0, 0.0)];
        divide(Interval::exactly(2.0), &ranges, &[-rho, -zetas[0], -zetas[1]]).quotas
    }

    #[test]
    fn a_product_that_is_dearer_to_supply_than_to_use_goes_to_consumption_only() {
        assert_eq!(balance(5.0, [3.0, 4.0]), [2.0, 0.0, 0.0], "(2.16)");
    }

    #[test]
    fn otherwise_the_highest_bidder_gets_all_that_can_be_supplied() {
        assert_eq!(balance(1.0, [3.0, 4.0]), [10.0, 0.0, -8.0], "(2.17)");
    }

    #[test]
    fn manpower_goes_to_the_highest_bidders() {
        let divide = |prices: &[f64]| divide(Interval::exactly(6.0), &[Interval::new(0.0, 6.0); 3], prices).quotas;
        assert_eq!(divide(&[1.0, 3.0, 2.0]), [0.0, 6.0, 0.0], "(2.18)");
        assert_eq!(divide(&[3.0, 3.0, 2.0]), [3.0, 3.0, 0.0]);
    }

    #[test]
    fn a_range_is_filled_as_far_as_it_pays() {
        let division = divide(Interval::new(1.0, 9.0), &[Interval::new(0.0, 4.0); 2], &[2.0, -1.0]);
        assert_eq!((division.quotas, division.marginal_price), (vec![4.0, 0.0], 0.0));
    }
}
