//! Leontief's price model: every sector passes its costs on in full, and the quantities stay as they are.

use counterplan_model::findings::{Findings, Sheet};
use counterplan_model::wording::figure;
use counterplan_model::{InputError, dot};
use counterplan_tables::{IoTable, Label, NameError, Role};
use faer::MatRef;
use serde_json::json;

use crate::dense::times;

#[derive(Debug, Clone)]
pub struct CostChange {
    pub name: String,
    pub change: f64,
    /// Whether it was given in per cent, which takes a price to begin with.
    pub is_relative: bool,
}

/// Each of the `costs` is for a unit of a sector's output, or for a unit of a row.
pub(super) fn add(
    findings: &mut Findings,
    table: &IoTable,
    costs: &[CostChange],
    inverse: MatRef<f64>,
) -> Result<(), InputError> {
    let mut direct = vec![0.0; table.sectors.len()];
    for CostChange { name, change, is_relative } in costs {
        let row = match (Label::find(&table.sectors, "sector or row", name), table.satellite(name)) {
            (Ok(sector), _) => {
                direct[sector] += change;
                continue;
            }
            (Err(NameError::Unknown { .. }), Ok(row)) => row,
            (Err(NameError::Unknown { closest: None, .. }), Err(cause)) | (Err(cause), _) => {
                return Err(table.error(cause));
            }
        };
        if *is_relative && (row.is_shown || row.margin.role == Role::Output) {
            let cause = format!("`{name}` is no cost in this table, so it has no price to change by a percentage");
            return Err(table.error(cause).hint("give the money that one unit of it is to cost"));
        }
        let used = table.per_unit(&row.complete()?.margin.values);
        direct.iter_mut().zip(used).for_each(|(cost, used)| *cost += change * used);
    }
    let changes = times(inverse.transpose(), &direct);
    let basket = table.households().filter(|spent| spent.iter().sum::<f64>() > 0.0);
    let consumer_prices = basket.map(|spent| dot(&spent, &changes) / spent.iter().sum::<f64>());
    findings.headlines.extend(consumer_prices.map(|change| {
        format!("What households buy from the sectors changes in price by {}%", figure(100.0 * change, 4))
    }));
    findings.set("prices", json!({"costs": direct, "changes": changes, "consumer_prices": consumer_prices}));
    let sheet = Sheet::new("price_changes", "The change in each price, which was 1", "sector", table.names());
    findings.sheets.push(sheet.with("own costs", direct).with("price", changes));
    Ok(())
}
