//! `frame.toml`.

use std::path::{Path, PathBuf};

use counterplan_model::InputError;
use counterplan_model::formats::Source;
use serde::Deserialize;

use super::accounts::{AccountNames, Accounts};
use super::plant::Plant;
use super::preference::Preference;
use super::ranges::{finite, not_negative, positive, rate};

const FORMAT: i64 = 1;

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Settings {
    #[serde(rename = "format")]
    _format: Option<i64>,
    pub table: String,
    pub sheet: Option<String>,
    pub make: Option<String>,
    pub investment: Option<String>,
    pub sectors: Option<String>,
    #[serde(default)]
    pub output_bounds: Vec<String>,
    #[serde(default)]
    pub consumption_bounds: Vec<String>,
    #[serde(default, deserialize_with = "rate")]
    pub growth: f64,
    #[serde(default, deserialize_with = "not_negative")]
    pub consumption_ceiling: Option<f64>,
    #[serde(default)]
    pub accounts: AccountNames,
    #[serde(default)]
    pub defaults: Plant,
    #[serde(default)]
    pub base: Base,
    #[serde(default)]
    pub preference: Preference,
}

/// The base year's totals.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Base {
    #[serde(deserialize_with = "positive")]
    pub income: Option<f64>,
    #[serde(deserialize_with = "not_negative")]
    pub government: Option<f64>,
    #[serde(deserialize_with = "positive")]
    pub national_product: Option<f64>,
    #[serde(deserialize_with = "positive")]
    pub employment: Option<f64>,
    #[serde(deserialize_with = "positive")]
    pub exports: Option<f64>,
    #[serde(deserialize_with = "finite")]
    pub export_surplus: Option<f64>,
}

impl Settings {
    pub fn parse(source: &Source) -> Result<Self, InputError> {
        source.check_format(FORMAT)?;
        source.toml()
    }
}

impl Base {
    /// A table of flows has most of them.
    pub fn or_from(self, accounts: &Accounts) -> Self {
        let total = |account: usize| accounts.totals.as_ref().map(|totals| totals[account]);
        Self {
            income: self.income.or(total(accounts.households)),
            government: self.government.or(total(accounts.government)),
            national_product: self.national_product.or(accounts.national_product()),
            exports: self.exports.or(total(accounts.abroad)).filter(|&exports| exports > 0.0),
            ..self
        }
    }
}

/// A file that `file` names.
pub(super) fn beside(file: &Path, name: &str) -> PathBuf {
    file.with_file_name("").join(name)
}
