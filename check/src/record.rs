//! What `result.json` claims.

use counterplan_model::outcome::{Evidence, Method, Status};

#[derive(serde::Deserialize)]
pub(crate) struct Record {
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    pub method: Method,
    pub target_gap: f64,
    pub evidence: Option<Evidence>,
    /// Set if the integers were kept whole.
    pub nodes: Option<u64>,
    #[serde(default)]
    pub missing_sectors: Vec<String>,
}
