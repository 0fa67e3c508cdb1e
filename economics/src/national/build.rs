//! From the economy's figures to the centre's and the sectors' LPs.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use counterplan_model::Interval;
use counterplan_model::divided::{CentreModel, Divided, Sector};
use counterplan_model::formats::mps::with_writable_names;
use counterplan_model::lp::{Lp, Sense};

use super::Economy;
use super::activities::{Activity, Kind};
use super::conditions::Span;
use super::figures::Figure;
use super::goods::{Factor, Item, Product};
use super::indivisible::Indivisible;
use super::settings::Aim;

/// A row of a sector, before the rows are numbered. Own rows sort first. That of an aim is a free row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Row {
    Condition { condition: usize, period: usize },
    SupplyBound { product: usize, period: usize },
    Terminal { product: usize, period: usize },
    Indivisible { how: Indivisible, activity: usize, period: usize },
    Central(usize),
    Aim { name: &'static str, period: usize },
}

struct Variable {
    name: String,
    objective: f64,
    bounds: Interval,
    entries: BTreeMap<Row, f64>,
}

impl Economy {
    pub fn model(&self) -> Divided {
        self.build(false, self.aim == Aim::MostConsumption)
    }

    /// With free rows for further aims, by period: `foreign_exchange`, `investment`, and if asked for, or if it is
    /// the economy's aim, `extra_consumption`.
    pub fn model_with_aims(&self, extra_consumption: bool) -> Divided {
        let mut model = self.build(true, extra_consumption || self.aim == Aim::MostConsumption);
        let centre = &mut model.centre.lp;
        for (column, name) in centre.activities.clone().iter().enumerate() {
            let coefficients = Vec::from_iter((0..centre.bounds.len()).map(|other| f64::from(other == column)));
            centre.push_free_row(name, &coefficients);
        }
        model
    }

    fn build(&self, with_aims: bool, extra_consumption: bool) -> Divided {
        let centre = self.centre(extra_consumption);
        let sector =
            |(at, name): (_, &String)| Sector { name: name.clone(), lp: self.sector(at, &centre.lp, with_aims) };
        Divided { sectors: self.goods.sectors.iter().enumerate().map(sector).collect(), centre }
    }

    /// Like `balance[steel,1951]`.
    fn label(&self, kind: &str, name: &str, period: usize) -> String {
        format!("{kind}[{name},{}]", self.periods[period])
    }

    pub(super) fn sector_of(&self, activity: &Activity) -> usize {
        self.goods.products[activity.product].sector
    }

    /// The central constraint of an item in a period. Foreign exchange has one only with a trade target.
    pub(super) fn central_row(&self, item: Item, period: usize) -> usize {
        let (products, factors) = (self.goods.products.len(), self.goods.factors.len());
        let position = match item {
            Item::Product(product) => product,
            Item::Factor(factor) => products + factor,
            Item::ForeignExchange => products + factors,
        };
        position * self.periods.len() + period
    }

    /// -1 for a central constraint that is written the other way round than the paper has it.
    fn direction(&self, row: usize) -> f64 {
        let first_factor = self.goods.products.len();
        let is_factor = (first_factor..first_factor + self.goods.factors.len()).contains(&(row / self.periods.len()));
        if self.has_positive_prices && is_factor == (self.aim == Aim::LeastManpower) { -1.0 } else { 1.0 }
    }

    /// The last periods, in which the product's slowest investment is too late for full output.
    fn terminal_periods(&self, product: usize) -> Range<usize> {
        let plants =
            self.activities.iter().filter(|activity| activity.product == product && activity.kind == Kind::Investment);
        let slowest = plants.map(|plant| (plant.lag + plant.ramp.len()).max(1)).max().unwrap_or(0);
        self.periods.len().saturating_sub(slowest)..self.periods.len()
    }

    pub(super) fn centre(&self, extra_consumption: bool) -> CentreModel {
        let (periods, mut rows) = (|| 0..self.periods.len(), Vec::new());
        for Product { name, consumption, .. } in &self.goods.products {
            rows.extend(periods().map(|at| (self.label("balance", name, at), Interval::at_least(consumption.at(at)))));
        }
        let balances = rows.len();
        for Factor { name, available } in &self.goods.factors {
            rows.extend(periods().map(|at| (self.label("factor", name, at), Interval::at_most(available.at(at)))));
        }
        if let Some(least) = &self.least_trade_balance {
            let row = |at: usize| (format!("trade_balance[{}]", self.periods[at]), Interval::at_least(least.at(at)));
            rows.extend(periods().map(row));
        }
        for (_, (_, sides)) in rows.iter_mut().enumerate().filter(|(row, _)| self.direction(*row) < 0.0) {
            *sides = Interval::new(0.0 - sides.upper, 0.0 - sides.lower);
        }
        let sense = if self.aim == Aim::LeastManpower { Sense::Minimise } else { Sense::Maximise };
        let mut lp = Lp::with_constraints(sense, rows);
        for (at, period) in self.periods.iter().enumerate().filter(|_| extra_consumption) {
            let rows = (0..).map(|product| self.central_row(Item::Product(product), at));
            let entries = rows.zip(self.pattern(at)).map(|(row, amount)| (row, -self.direction(row) * amount));
            let gain = if self.aim == Aim::MostConsumption { self.discount(at) } else { 0.0 };
            lp.push_activity(&format!("extra_consumption[{period}]"), gain, Interval::NON_NEGATIVE, entries);
        }
        CentreModel {
            // So that a result bears the same names whether the economy is solved as it is, split or merged.
            lp: with_writable_names(lp),
            sectors: self.goods.sectors.clone(),
            give_way_first: (0..balances).collect(),
            branches: self.branches.clone(),
            ..CentreModel::default()
        }
    }

    /// The products in a unit of extra consumption: as given, or else in the shares of the period's consumption.
    fn pattern(&self, period: usize) -> Vec<f64> {
        let products = &self.goods.products;
        if products.iter().any(|product| product.pattern.is_some()) {
            return products.iter().map(|product| product.pattern.unwrap_or(0.0)).collect();
        }
        let amounts: Vec<f64> = products.iter().map(|product| product.consumption.at(period).max(0.0)).collect();
        let total: f64 = amounts.iter().sum();
        amounts.iter().map(|amount| if total > 0.0 { amount / total } else { 1.0 / products.len() as f64 }).collect()
    }

    fn discount(&self, period: usize) -> f64 {
        (1.0 + self.discount_rate).powi(-(period as i32))
    }

    fn sector(&self, sector: usize, centre: &Lp, with_aims: bool) -> Lp {
        let own = (0..self.activities.len()).filter(|&activity| self.sector_of(&self.activities[activity]) == sector);
        let starts = own.flat_map(|activity| {
            self.activities[activity].variables(self.periods.len()).map(move |start| (activity, start))
        });
        let mut variables: Vec<Variable> =
            starts.clone().map(|(activity, start)| self.variable(activity, start)).collect();
        let first_integer = variables.len();
        for (activity, start) in starts {
            let indivisibles = self.activities[activity].indivisibles();
            variables.extend(indivisibles.map(|how| self.integer(how, activity, start)));
        }
        for variable in &mut variables {
            variable.entries.retain(|row, value| *value != 0.0 && (with_aims || !matches!(row, Row::Aim { .. })));
        }

        // A condition holds even in a period in which none of its activities can operate.
        let conditions = self.conditions.iter().enumerate().filter(|(_, condition)| condition.sector == sector);
        let condition_rows = conditions.flat_map(|(condition, rows)| {
            (0..rows.sides.len()).map(move |period| Row::Condition { condition, period })
        });
        let rows = condition_rows.chain(variables.iter().flat_map(|variable| variable.entries.keys().copied()));
        let rows = BTreeMap::from_iter(BTreeSet::from_iter(rows).into_iter().zip(0..));

        let mut lp = Lp::with_constraints(centre.sense, rows.keys().map(|&row| self.describe(row, centre)));
        for Variable { name, objective, bounds, entries } in variables {
            lp.push_activity(&name, objective, bounds, entries.into_iter().map(|(row, value)| (rows[&row], value)));
        }
        with_writable_names(Lp { integers: (first_integer..lp.bounds.len()).collect(), ..lp })
    }

    fn describe(&self, row: Row, centre: &Lp) -> (String, Interval) {
        match row {
            Row::Central(row) => (centre.constraints[row].to_owned(), Interval::FREE),
            Row::Aim { name, period } => (format!("{name}[{}]", self.periods[period]), Interval::FREE),
            Row::SupplyBound { product, period } => {
                let product = &self.goods.products[product];
                let bound = product.supply_bound.as_ref().map_or(f64::INFINITY, |bound| bound.at(period));
                (self.label("supply_bound", &product.name, period), Interval::at_most(bound))
            }
            Row::Terminal { product, period } => {
                (self.label("terminal", &self.goods.products[product].name, period), Interval::at_least(0.0))
            }
            Row::Indivisible { how, activity, period } => {
                (self.label(how.names()[1], &self.activities[activity].name, period), how.sides())
            }
            Row::Condition { condition, period } => {
                let condition = &self.conditions[condition];
                let label =
                    if condition.over == Span::Plan { String::new() } else { format!(",{}", self.periods[period]) };
                (format!("condition[{}{label}]", condition.name), condition.sides[period])
            }
        }
    }

    /// What a unit of a variable adds to the objective and to the rows, if it takes this capital and has this capacity.
    fn effects(&self, activity: &Activity, start: usize, capital: f64, capacity: f64) -> (f64, BTreeMap<Row, f64>) {
        let (mut objective, mut entries) = (0.0, BTreeMap::new());
        let mut add = |row, value: f64| {
            *entries.entry(row).or_insert(0.0) +=
                if let Row::Central(row) = row { self.direction(row) * value } else { value };
        };
        for (item, period, yielded) in self.flows(activity, start, capital, capacity) {
            let central = Row::Central(self.central_row(item, period));
            match item {
                Item::Product(product) => {
                    add(central, yielded);
                    let Product { sector, supply_bound, .. } = &self.goods.products[product];
                    if *sector == self.sector_of(activity) && supply_bound.is_some() {
                        add(Row::SupplyBound { product, period }, yielded);
                    }
                }
                Item::Factor(_) => add(central, -yielded),
                Item::ForeignExchange => {
                    add(Row::Aim { name: "foreign_exchange", period }, yielded);
                    add(central, if self.least_trade_balance.is_some() { yielded } else { 0.0 });
                }
            }
            objective += self.discount(period)
                * match self.aim {
                    Aim::ForeignExchange if item == Item::ForeignExchange => yielded,
                    Aim::LeastManpower if item == Item::Factor(self.saved_factor) => -yielded,
                    _ => 0.0,
                };
        }
        let (building, capital) = activity.building(start, self.periods.len(), capital);
        for period in building.filter(|_| activity.kind == Kind::Investment) {
            add(Row::Aim { name: "investment", period }, capital);
        }
        (objective, entries)
    }

    fn integer(&self, how: Indivisible, position: usize, start: usize) -> Variable {
        let activity = &self.activities[position];
        let (objective, mut entries) = self.effects(activity, start, how.capital(activity, start), 0.0);
        entries.insert(Row::Indivisible { how, activity: position, period: start }, -how.capacity(activity, start));
        Variable { name: self.label(how.names()[0], &activity.name, start), objective, bounds: how.bounds(), entries }
    }

    /// The level of an activity in period `start`, or the capacity of an investment that is begun then.
    fn variable(&self, position: usize, start: usize) -> Variable {
        let activity = &self.activities[position];
        let (objective, mut entries) = self.effects(activity, start, activity.capital_ratio, 1.0);
        let mut add = |row, value: f64| *entries.entry(row).or_insert(0.0) += value;
        activity.indivisibles().for_each(|how| add(Row::Indivisible { how, activity: position, period: start }, 1.0));
        let produces = matches!(activity.kind, Kind::Reproductive | Kind::Investment);
        if let Some(growth) = self.terminal_growth.filter(|_| produces) {
            for period in self.terminal_periods(activity.product) {
                let begun = f64::from(activity.kind == Kind::Investment && start == period);
                let excess = begun - growth * activity.operation(start, period);
                add(Row::Terminal { product: activity.product, period }, excess);
            }
        }
        for (condition, rows) in
            self.conditions.iter().enumerate().filter(|(_, rows)| rows.sector == self.sector_of(activity))
        {
            for (_, weight) in rows.terms.iter().filter(|term| term.0 == position) {
                let value = |period| match rows.over {
                    Span::Plan => weight.at(start),
                    Span::EachPeriod => weight.at(period) * activity.operation(start, period),
                };
                (0..rows.sides.len()).for_each(|period| add(Row::Condition { condition, period }, value(period)));
            }
        }
        let end = |figure: &Option<Figure>, none: f64| figure.as_ref().map_or(none, |figure| figure.at(start));
        let bounds = Interval::new(end(&activity.floor, 0.0), end(&activity.limit, f64::INFINITY));
        Variable { name: format!("{}[{}]", activity.name, self.periods[start]), objective, bounds, entries }
    }

    /// What a unit of the variable yields, by item and period. What it uses is negative.
    fn flows(&self, activity: &Activity, start: usize, capital: f64, capacity: f64) -> Vec<(Item, usize, f64)> {
        let mut flows = Vec::new();
        let (building, share) = activity.building(start, self.periods.len(), capital);
        for period in building {
            let used = activity.construction.iter().map(|(item, amount)| (*item, period, -share * amount.at(period)));
            flows.extend(used);
        }
        let output = if activity.kind == Kind::Export { -1.0 } else { 1.0 };
        for period in (start..self.periods.len()).filter(|&period| activity.operation(start, period) > 0.0) {
            let level = capacity * activity.operation(start, period);
            flows.push((Item::Product(activity.product), period, level * output));
            flows.push((Item::ForeignExchange, period, -level * output * activity.price.at(period)));
            flows.extend(activity.inputs.iter().map(|(item, amount)| (*item, period, -level * amount.at(period))));
        }
        flows
    }
}
