//! The table's year in the terms of an economy: what is made, traded, invested and used up of each product.

use counterplan_tables::{IoTable, Role};

pub(super) const GROWTH: f64 = 0.02;
/// For a table that shows no capital formation.
const CAPITAL_RATIO: f64 = 1.5;

/// Its figures are by sector.
pub(super) struct BaseYear {
    pub exports: Vec<f64>,
    /// Those that compete with the sector's product.
    pub imports: Vec<f64>,
    /// The shares of the products in all capital formation, and what they are taken from.
    pub capital_goods: (Vec<f64>, &'static str),
    /// For a unit of capacity. With it, the table's capital formation makes all capacity grow by [`GROWTH`].
    pub capital_ratio: f64,
    /// What is left for all other final uses.
    pub consumption: Vec<f64>,
    /// Imports that the table does not break down by product: what each sector uses, and what goes to final uses.
    pub imported_goods: Option<(Vec<f64>, f64)>,
}

fn positive(values: &[f64]) -> Vec<f64> {
    values.iter().map(|value| value.max(0.0)).collect()
}

impl BaseYear {
    pub fn of(table: &IoTable) -> Self {
        let uses = |role| table.sum_of(&table.final_uses, role);
        let (sold, bought) = (uses(Role::Exports), uses(Role::Imports));
        // A table may give only the balance of each product's trade.
        let is_net = bought.iter().all(|&amount| amount == 0.0);
        let exports = positive(&sold);
        let imports = Vec::from_iter(if is_net { &sold } else { &bought }.iter().map(|amount| (-amount).max(0.0)));
        let left = |at: usize| table.output[at] + imports[at] - exports[at] - table.flows[at].iter().sum::<f64>();
        let home_use = Vec::from_iter((0..table.output.len()).map(left));
        let (formed, output) = (uses(Role::Investment), table.output.iter().sum::<f64>());
        let (goods, source, invested) = match formed.iter().sum::<f64>() {
            invested if invested > 0.0 => (positive(&formed), "capital formation", invested),
            _ => (positive(&home_use), "final use at home", CAPITAL_RATIO * GROWTH * output),
        };
        let all = goods.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let shares = Vec::from_iter(goods.iter().map(|amount| amount / all));
        Self {
            consumption: home_use.iter().zip(&shares).map(|(used, share)| used - share * invested).collect(),
            capital_ratio: invested / (GROWTH * output).max(f64::MIN_POSITIVE),
            capital_goods: (shares, source),
            imported_goods: table.imported_inputs().map(|row| (row.margin.values, row.in_final_uses.iter().sum())),
            exports,
            imports,
        }
    }
}
