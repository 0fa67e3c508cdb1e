//! An outcome in the economy's own terms.

use counterplan_shared::divided::CentreModel;
use counterplan_shared::outcome::{EconomyView, FictitiousImport, ItemPrices, Outcome};

use super::Economy;
use super::goods::Item;

/// A price below this share of the largest is zero but for the solver's tolerance, and implies no rate.
const LEAST_PRICE: f64 = 1e-6;

impl Economy {
    /// `centre` is that of [`Self::model`].
    pub fn view(&self, centre: &CentreModel, outcome: &Outcome) -> EconomyView {
        let products = self.goods.products.iter().enumerate().map(|(at, product)| (&product.name, Item::Product(at)));
        let factors = self.goods.factors.iter().enumerate().map(|(at, factor)| (&factor.name, Item::Factor(at)));
        let least = LEAST_PRICE * outcome.prices.iter().fold(0.0, |largest, price| price.abs().max(largest));
        let item_prices = |(name, item): (&String, Item)| {
            // Every central constraint is an inequality, so one more unit can only help.
            let prices: Vec<f64> =
                (0..self.periods.len()).map(|period| outcome.prices[self.central_row(item, period)].abs()).collect();
            let rates =
                prices.windows(2).map(|pair| (pair[0] > least && pair[1] > least).then(|| pair[0] / pair[1] - 1.0));
            ItemPrices {
                item: name.clone(),
                is_factor: matches!(item, Item::Factor(_)),
                discount_rates: rates.chain([None]).collect(),
                prices,
            }
        };

        let rows = centre.lp.constraints.positions();
        let fictitious = outcome.explanation.shortfalls.iter().filter_map(|shortfall| {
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
            prices: products.chain(factors).filter(|_| !outcome.prices.is_empty()).map(item_prices).collect(),
            contradictions: fictitious.collect(),
        }
    }
}
