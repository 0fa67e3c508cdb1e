//! What `result.json` claims.

use counterplan_model::outcome::{Algorithm, Evidence, Status};

#[derive(serde::Deserialize)]
pub(crate) struct Record {
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    pub method: Algorithm,
    pub target_gap: f64,
    pub evidence: Option<Evidence>,
    /// Set if the run has branched on integers.
    pub nodes: Option<u64>,
    relaxed: Option<bool>,
    #[serde(default)]
    pub missing_sectors: Vec<String>,
}

impl Record {
    /// Whether the run was asked to treat integers as continuous.
    pub fn is_relaxed(&self) -> bool {
        self.relaxed.unwrap_or(self.nodes.is_none())
    }
}
