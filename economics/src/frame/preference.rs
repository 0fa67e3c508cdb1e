//! The preference function of the coming year: its weights, and how its terms are measured.

use serde::Deserialize;

use super::ranges::finite;

/// What is `None` falls back on the file, and then on the paper.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Preference {
    #[serde(deserialize_with = "finite")]
    pub jobs: Option<f64>,
    #[serde(deserialize_with = "finite")]
    pub investment: Option<f64>,
    #[serde(deserialize_with = "finite")]
    pub foreign: Option<f64>,
    pub investment_measure: Option<InvestmentMeasure>,
    pub foreign_measure: Option<ForeignMeasure>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum InvestmentMeasure {
    /// (36)
    Weighted,
    /// (34), by receiving sector.
    Net,
    /// (34), by delivering sector.
    Delivered,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ForeignMeasure {
    /// (29)
    ExportSurplus,
    /// (37) as a percentage of the national product.
    Exports,
    /// (37) as it stands, where it swamps the other two terms.
    AsPrinted,
}
