//! An outcome in the economy's own terms.

use counterplan_model::economy_view::{EconomyView, FictitiousImport, ItemPrices, ProductAccount};
use counterplan_model::outcome::{Outcome, SectorPlan};
use counterplan_model::tolerance::LEAST_DISCOUNTED_PRICE;

use super::Economy;
use super::activities::Kind;
use super::goods::Item;

impl Economy {
    /// `price_of` gives a central or branch constraint's price by its name, where it is known.
    pub fn view(&self, price_of: impl Fn(&str) -> Option<f64>, outcome: &Outcome) -> EconomyView {
        let centre = self.centre(false);
        let known: Vec<Option<f64>> = centre.lp.constraints.iter().map(price_of).collect();
        let products = self.goods.products.iter().enumerate().map(|(at, product)| (&product.name, Item::Product(at)));
        let factors = self.goods.factors.iter().enumerate().map(|(at, factor)| (&factor.name, Item::Factor(at)));
        let least =
            LEAST_DISCOUNTED_PRICE * known.iter().flatten().fold(0.0, |largest, price| price.abs().max(largest));
        let item_prices = |(name, item): (&String, Item)| {
            // Every central constraint is an inequality, so one more unit can only help.
            let prices = (0..self.periods.len()).map(|period| known[self.central_row(item, period)].map(f64::abs));
            let prices: Vec<f64> = prices.collect::<Option<_>>()?;
            let rate = |pair: &[f64]| (pair[0] > least && pair[1] > least).then(|| pair[0] / pair[1] - 1.0);
            let discount_rates = prices.windows(2).map(rate).chain([None]).collect();
            Some(ItemPrices { item: name.clone(), is_factor: matches!(item, Item::Factor(_)), discount_rates, prices })
        };

        let rows = centre.lp.constraints.positions();
        let fictitious = outcome.explanation.shortfalls.iter().filter_map(|shortfall| {
            let row = *rows.get(shortfall.constraint.as_str())?;
            let product = self.goods.products.get(row / self.periods.len())?.name.clone();
            let period = self.periods[row % self.periods.len()].clone();
            Some(FictitiousImport { product, period, amount: shortfall.amount })
        });
        EconomyView {
            periods: self.periods.clone(),
            prices: products.chain(factors).filter_map(item_prices).collect(),
            contradictions: fictitious.collect(),
            accounts: self.accounts(&outcome.plans).filter(|_| outcome.objective.is_some()).unwrap_or_default(),
        }
    }

    /// `None` if a sector's plan is missing.
    fn accounts(&self, plans: &[SectorPlan]) -> Option<Vec<ProductAccount>> {
        let (periods, zeros) = (self.periods.len(), || vec![0.0; self.periods.len()]);
        let blank = |product: String| ProductAccount {
            product,
            production: zeros(),
            investment: zeros(),
            exports: zeros(),
            imports: zeros(),
        };
        let mut accounts: Vec<_> = self.goods.products.iter().map(|product| blank(product.name.clone())).collect();
        // A sector's levels are in the order of its activities, and then of their periods.
        let levels_of = |sector: &String| {
            plans.iter().find(|plan| plan.sector == *sector).map_or([].iter(), |plan| plan.levels.iter())
        };
        let mut levels: Vec<_> = self.goods.sectors.iter().map(levels_of).collect();
        let starts = self.activities.iter().flat_map(|one| one.variables(periods).map(move |start| (one, start)));
        // Its integers follow, in the same order.
        let integers =
            starts.clone().flat_map(|(one, start)| one.indivisibles().map(move |how| (one, start, Some(how))));
        for (activity, start, how) in starts.map(|(one, start)| (one, start, None)).chain(integers) {
            let (account, level) = (&mut accounts[activity.product], levels[self.sector_of(activity)].next()?);
            let flow = match activity.kind {
                Kind::Reproductive | Kind::Investment => &mut account.production,
                Kind::Export => &mut account.exports,
                Kind::BoundedImport | Kind::UnboundedImport => &mut account.imports,
            };
            if how.is_none() {
                (start..periods).for_each(|period| flow[period] += level * activity.operation(start, period));
            }
            if activity.kind == Kind::Investment {
                let capital = how.map_or(activity.capital_ratio, |how| how.capital(activity, start));
                let (building, capital) = activity.building(start, periods, capital);
                account.investment[building].iter_mut().for_each(|spent| *spent += level * capital);
            }
        }
        Some(accounts)
    }
}
