//! Each sector's capital and labour.

use std::path::PathBuf;

use counterplan_model::InputError;
use counterplan_model::formats::table::Table;
use counterplan_tables::Label;
use serde::Deserialize;

use super::accounts::Accounts;
use super::ranges::{LAG_RULE, is_lag, not_negative, positive, whole};

const COLUMNS: [&str; 7] = ["output", "capital_ratio", "depreciation", "lag", "labour", "capital", "capital_factor"];

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Plant {
    /// In the base year.
    #[serde(skip)]
    pub output: Option<f64>,
    /// b, d and n are for each unit of output.
    #[serde(deserialize_with = "not_negative")]
    pub capital_ratio: Option<f64>,
    #[serde(deserialize_with = "not_negative")]
    pub depreciation: Option<f64>,
    #[serde(deserialize_with = "whole")]
    pub lag: Option<f64>,
    #[serde(deserialize_with = "positive")]
    pub labour: Option<f64>,
    /// At the start of the coming year.
    #[serde(skip)]
    pub capital: Option<f64>,
    /// The investment for each unit of output in balanced growth, if it is known without b, d and s.
    #[serde(deserialize_with = "not_negative")]
    pub capital_factor: Option<f64>,
}

impl Plant {
    /// (52)
    pub fn investment_rate(&self, growth: f64) -> Option<f64> {
        let derived = |ratio: f64| {
            (1.0 + growth).powf(self.lag.unwrap_or(0.0)) * (growth * ratio + self.depreciation.unwrap_or(0.0))
        };
        self.capital_factor.or(self.capital_ratio.map(derived))
    }

    pub fn opening_capital(&self) -> Option<f64> {
        self.capital.or_else(|| Some(self.capital_ratio? * self.output?))
    }
}

/// Without a figure of its own, a sector's labour is the table's employment, or else its factor income.
pub(super) fn read(file: Option<PathBuf>, defaults: &Plant, accounts: &Accounts) -> Result<Vec<Plant>, InputError> {
    let labour = accounts.employment.as_ref().unwrap_or(&accounts.interflow[accounts.households]);
    let plant = |sector: usize| Plant {
        output: accounts.totals.as_ref().map(|totals| totals[sector]),
        labour: defaults.labour.or(Some(labour[sector])),
        ..defaults.clone()
    };
    let mut plants: Vec<Plant> = (0..accounts.sectors).map(plant).collect();
    let Some(table) = file.map(|file| Table::read(&file, "sector")).transpose()? else { return Ok(plants) };
    table.allow_columns(&[&["sector"][..], &COLUMNS].concat(), |_| false)?;
    let (key, mut seen) = (table.column("sector")?, vec![false; accounts.labels.len()]);
    for row in &table.rows {
        let sector = Label::find(&accounts.labels, "sector", row.name(key)).map_err(|cause| table.error(row, cause))?;
        if std::mem::replace(&mut seen[sector], true) {
            return Err(table.error(row, format!("`{}` comes twice", row.name(key))));
        }
        let Some(plant) = plants.get_mut(sector) else { continue };
        let Plant { output, capital_ratio, depreciation, lag, labour, capital, capital_factor } = plant;
        let figures = [output, capital_ratio, depreciation, lag, labour, capital, capital_factor];
        for (title, figure) in COLUMNS.into_iter().zip(figures) {
            match table.find(title).map_or(Ok(None), |column| table.number(row, column))? {
                Some(value) if title == "lag" && !is_lag(value) => {
                    return Err(table.error(row, format!("the lag must be {LAG_RULE}")));
                }
                Some(value) if value < 0.0 => return Err(table.error(row, format!("the {title} is negative"))),
                value => *figure = value.or(*figure),
            }
        }
    }
    Ok(plants)
}
