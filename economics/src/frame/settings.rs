//! `frame.toml`.

use counterplan_model::formats::Source;
use counterplan_model::{InputError, limits};
use serde::{Deserialize, Deserializer, de};

use super::accounts::Accounts;
use super::coming_year::Preference;
use super::plant::Plant;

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

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct AccountNames {
    pub households: Option<String>,
    pub government: Option<String>,
    pub rest_of_world: Option<String>,
    pub savings: Option<String>,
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
        let income = self.income.or(total(accounts.households()));
        Self {
            income,
            government: self.government.or(total(accounts.government())),
            national_product: self.national_product.or(accounts.national_product()),
            exports: self.exports.or(total(accounts.rest_of_world())).filter(|&exports| exports > 0.0),
            ..self
        }
    }
}

fn checked<'de, D: Deserializer<'de>>(
    input: D,
    is_valid: fn(f64) -> bool,
    rule: &str,
) -> Result<Option<f64>, D::Error> {
    match f64::deserialize(input)? {
        value if is_valid(value) && value.abs() < limits::INFINITE => Ok(Some(value)),
        _ => Err(de::Error::custom(format!("this must be {rule}"))),
    }
}

pub(super) fn finite<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    checked(input, |_| true, "a finite number")
}

pub(super) fn not_negative<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    checked(input, |value| value >= 0.0, "zero or more")
}

pub(super) fn positive<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    checked(input, |value| value > 0.0, "more than zero")
}

pub(super) fn whole<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    checked(input, super::plant::is_lag, super::plant::LAG_RULE)
}

fn rate<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    checked(input, |value| value.abs() < 1.0, "a share between -1 and 1, like 0.01").map(Option::unwrap_or_default)
}
