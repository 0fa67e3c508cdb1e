//! Frisch's closed table: the sectors, and then households, government, the rest of the world and savings.

use counterplan_model::InputError;
use counterplan_tables::{IoTable, Label, Role, picked, shares};
use serde::Deserialize;

const NAMES: [&str; 4] = ["households", "government", "rest_of_world", "savings"];

/// What the table calls the four accounts.
#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AccountNames {
    pub households: Option<String>,
    pub government: Option<String>,
    pub rest_of_world: Option<String>,
    pub savings: Option<String>,
}

pub(super) struct Accounts {
    /// How many there are, and the position of each account.
    pub sectors: usize,
    pub households: usize,
    pub government: usize,
    pub abroad: usize,
    pub savings: usize,
    pub labels: Vec<Label>,
    /// For each unit of the column's total.
    pub interflow: Vec<Vec<f64>>,
    /// Of the base year, if the table has flows.
    pub totals: Option<Vec<f64>>,
    /// By sector: the table's employment for a unit of output.
    pub employment: Option<Vec<f64>>,
}

impl Accounts {
    pub fn of(table: &IoTable, names: &AccountNames) -> Result<Self, InputError> {
        let given = [&names.households, &names.government, &names.rest_of_world, &names.savings];
        let found =
            [0, 1, 2, 3].map(|at| Label::find(&table.sectors, "account", given[at].as_deref().unwrap_or(NAMES[at])));
        if found[3].is_err() && given.iter().all(|name| name.is_none()) {
            return Self::closing(table);
        }
        let hint = "name the four accounts in a frame.toml, under [accounts]";
        let found: Vec<usize> =
            found.into_iter().collect::<Result<_, _>>().map_err(|cause| table.error(cause).hint(hint))?;
        let order: Vec<usize> =
            (0..table.sectors.len()).filter(|at| !found.contains(at)).chain(found.clone()).collect();
        if order.len() != table.sectors.len() || order.len() == NAMES.len() {
            return Err(table.error("the table needs four different accounts, and a sector besides").hint(hint));
        }
        let (coefficients, reordered) = (table.coefficients(), |values: &[f64]| picked(values, &order));
        let interflow = order.iter().map(|&row| reordered(&coefficients[row])).collect();
        let employment = table.employment.as_ref().map(|row| reordered(&table.per_unit(row)));
        let totals = table.has_outputs.then(|| reordered(&table.output));
        Ok(Self { totals, employment, ..Self::new(picked(&table.sectors, &order), interflow) })
    }

    fn new(labels: Vec<Label>, interflow: Vec<Vec<f64>>) -> Self {
        let sectors = labels.len() - NAMES.len();
        let [households, government, abroad, savings] = [0, 1, 2, 3].map(|account| sectors + account);
        Self { sectors, households, government, abroad, savings, labels, interflow, totals: None, employment: None }
    }

    /// Closes an open table so that its own investment and export surplus bring forth its own outputs.
    ///
    /// Households get the value added, less taxes and the operating surplus, which is saved. They pay what government
    /// lacks. If they would then overspend, enough of the surplus is paid out to them.
    fn closing(table: &IoTable) -> Result<Self, InputError> {
        let sectors = table.sectors.len();
        let [households, government, savings] = [0, 1, 3].map(|account| sectors + account);
        let (inputs, uses) =
            (|role| table.sum_of(&table.primary_inputs, role), |role| table.sum_of(&table.final_uses, role));
        if !table.has_outputs || table.final_uses.iter().all(|column| column.role != Role::Investment) {
            let cause = "the table has no account `savings`, and no column of investment or capital formation";
            let hint = "a closed table's four accounts are named in a frame.toml, under [accounts]";
            return Err(table.error(cause).hint(hint));
        }
        tracing::info!("the table is open, so it is closed with accounts for {}", NAMES.join(", "));
        let mut flows = vec![vec![0.0; sectors + 4]; sectors + 4];
        let (public, invested, exported, competing) =
            (uses(Role::Government), uses(Role::Investment), uses(Role::Exports), uses(Role::Imports));
        let (taxes, imported, surplus) = (inputs(Role::Taxes), inputs(Role::Imports), inputs(Role::Surplus));
        let mut totals = [table.output.clone(), vec![0.0; 4]].concat();
        for sector in 0..sectors {
            flows[sector][..sectors].copy_from_slice(&table.flows[sector]);
            // A sector buys the imports that compete with it, and sells them with its own product.
            let resold = (-competing[sector]).max(0.0);
            totals[sector] += resold;
            let others = table.flows[sector].iter().sum::<f64>() + public[sector] + exported[sector] + invested[sector];
            let consumed = totals[sector] - others;
            flows[sector][households..].copy_from_slice(&[
                consumed,
                public[sector],
                exported[sector],
                invested[sector],
            ]);
            let bought: f64 = table.flows.iter().map(|row| row[sector]).sum();
            let rest = table.output[sector] - bought - taxes[sector] - imported[sector] - surplus[sector];
            let costs = [rest, taxes[sector], imported[sector] + resold, surplus[sector]];
            flows[households..].iter_mut().zip(costs).for_each(|(account, amount)| account[sector] = amount);
        }
        let balance = |flows: &[Vec<f64>], account: usize| {
            flows[account].iter().sum::<f64>() - flows.iter().map(|row| row[account]).sum::<f64>()
        };
        flows[government][households] = (-balance(&flows, government)).max(0.0);
        flows[savings][government] = balance(&flows, government).max(0.0);
        let (lacking, saved) = ((-balance(&flows, households)).max(0.0), surplus.iter().sum::<f64>());
        for (sector, surplus) in surplus.iter().enumerate().filter(|_| saved > 0.0) {
            flows[households][sector] += surplus * lacking / saved;
            flows[savings][sector] -= surplus * lacking / saved;
        }
        flows[savings][households] = balance(&flows, households);
        for account in households..=savings {
            totals[account] = flows.iter().map(|row| row[account]).sum();
        }
        // Exports are the total of the rest of the world, as in the paper; their surplus over imports is invested abroad.
        let labels = table.sectors.iter().cloned().chain(NAMES.map(Label::new)).collect();
        let interflow = flows.iter().map(|row| shares(row, &totals)).collect();
        let employment = table.employment.as_ref().map(|row| shares(row, &totals));
        Ok(Self { totals: Some(totals), employment, ..Self::new(labels, interflow) })
    }

    pub fn names(&self) -> Vec<&str> {
        self.labels.iter().map(|label| label.name.as_str()).collect()
    }

    /// The shares in which all investment is delivered.
    pub fn investment_pattern(&self) -> Vec<f64> {
        let column: Vec<f64> = self.interflow[..self.savings].iter().map(|row| row[self.savings]).collect();
        shares(&column, &vec![column.iter().sum(); column.len()])
    }

    /// Factor income, and what is saved outside the households, as for (34).
    pub fn national_product(&self) -> Option<f64> {
        let (totals, saved) = (self.totals.as_ref()?, &self.interflow[self.savings]);
        let outside = (0..self.savings).filter(|&account| account != self.households);
        Some(totals[self.households] + outside.map(|account| saved[account] * totals[account]).sum::<f64>())
    }
}
