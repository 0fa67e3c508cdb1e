//! An outcome in the economy's own terms.

use counterplan_shared::outcome::{EconomyView, FictitiousImport, ItemPrices, Shortfall};

use super::Economy;
use super::goods::Item;

/// A price below this share of the largest is zero but for the solver's tolerance, and implies no rate.
const LEAST_PRICE: f64 = 1e-6;

impl Economy {
    /// `price_of` gives a central or branch constraint's price by its name, where it is known.
    pub fn view(&self, price_of: impl Fn(&str) -> Option<f64>, shortfalls: &[Shortfall]) -> EconomyView {
        let centre = self.centre(false);
        let known: Vec<Option<f64>> = centre.lp.constraints.iter().map(price_of).collect();
        let products = self.goods.products.iter().enumerate().map(|(at, product)| (&product.name, Item::Product(at)));
        let factors = self.goods.factors.iter().enumerate().map(|(at, factor)| (&factor.name, Item::Factor(at)));
        let least = LEAST_PRICE * known.iter().flatten().fold(0.0, |largest, price| price.abs().max(largest));
        let item_prices = |(name, item): (&String, Item)| {
            // Every central constraint is an inequality, so one more unit can only help.
            let prices = (0..self.periods.len()).map(|period| known[self.central_row(item, period)].map(f64::abs));
            let prices: Vec<f64> = prices.collect::<Option<_>>()?;
            let rates =
                prices.windows(2).map(|pair| (pair[0] > least && pair[1] > least).then(|| pair[0] / pair[1] - 1.0));
            Some(ItemPrices {
                item: name.clone(),
                is_factor: matches!(item, Item::Factor(_)),
                discount_rates: rates.chain([None]).collect(),
                prices,
            })
        };

        let rows = centre.lp.constraints.positions();
        let fictitious = shortfalls.iter().filter_map(|shortfall| {
            let row = *rows.get(shortfall.constraint.as_str())?;
            let product = self.goods.products.get(row / self.periods.len())?.name.clone();
            Some(FictitiousImport {
                product,
                period: self.periods[row % self.periods.len()].clone(),
                amount: shortfall.amount,
            })
        });
        EconomyView {
            periods: self.periods.clone(),
            prices: products.chain(factors).filter_map(item_prices).collect(),
            contradictions: fictitious.collect(),
        }
    }
}
