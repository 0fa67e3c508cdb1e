//! A run's outcome in a national economy's own terms.

use serde::{Deserialize, Serialize};

/// A national economy's outcome by product and period.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct EconomyView {
    pub periods: Vec<String>,
    pub prices: Vec<ItemPrices>,
    pub contradictions: Vec<FictitiousImport>,
    /// Empty without a plan.
    pub accounts: Vec<ProductAccount>,
}

/// Each is by period.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ProductAccount {
    pub product: String,
    pub production: Vec<f64>,
    /// The capital that goes into plant for it.
    pub investment: Vec<f64>,
    pub exports: Vec<f64>,
    pub imports: Vec<f64>,
}

impl ProductAccount {
    pub const COLUMNS: [&str; 6] = ["product", "period", "production", "investment", "exports", "imports"];
}

/// What one more unit of a product or a primary factor is worth, in units of the objective.
#[derive(Debug, Clone, PartialEq)]
pub struct ItemPrices {
    pub item: String,
    pub is_factor: bool,
    /// By period.
    pub prices: Vec<f64>,
    /// By period: the rate at which the price falls to the next period's, where both are positive.
    pub discount_rates: Vec<Option<f64>>,
}

/// An amount of a product that the policy figures call for and that nothing can supply.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct FictitiousImport {
    pub product: String,
    pub period: String,
    pub amount: f64,
}
