//! The schema of `result.json`.

use std::path::{Path, PathBuf};

use counterplan_model::Result;
use counterplan_model::economy_view::FictitiousImport;
use counterplan_model::formats::result_files::{FORMAT, RESULT, centres_folder, read_json};
use counterplan_model::outcome::{Algorithm, Evidence, Explanation, OfficialPlan, Outcome, Sample, Status, Stop};
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RunRecord {
    pub status: Status,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
    pub gap: Option<f64>,
    pub rounds: u64,
    pub method: Algorithm,
    pub sectors: usize,
    pub seconds: f64,
    pub run: String,
    pub format: u32,
    pub target_gap: f64,
    pub agents: usize,
    /// Whether the computation took the model as a whole, whatever its sectors.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub undivided: bool,
    /// Whether the run was asked to relax any integers. A folder that does not say has relaxed them unless it has `nodes`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub relaxed: Option<bool>,
    /// Integer activities that were treated as continuous, as far as the centre knows.
    pub relaxed_integers: usize,
    /// Set if they were kept whole: the nodes that were begun.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub nodes: Option<u64>,
    /// Whether the prices and the reduced costs are those of the LP with the integers fixed at the plan's levels.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub prices_with_integers_fixed: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub stopped_by: Option<Stop>,
    /// What the verdict or the bound was tested on, and the folder holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub evidence: Option<Evidence>,
    /// The sectors whose agents do not test evidence.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub untested_sectors: Vec<String>,
    /// Why the method or solver that had the last word took over from another.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub hand_over: Option<String>,
    /// The sectors that had no agent at the end.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub missing_sectors: Vec<String>,
    /// Those whose reports were awaited at a round's deadline.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub late_sectors: Vec<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub official_plan: Option<OfficialPlan>,
    /// In a comparison.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub variant: Option<VariantName>,
    /// The scenarios that stood in for a stochastic model's whole tree.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sample: Option<Sample>,
    #[serde(flatten)]
    pub explanation: Explanation,
    /// For an infeasible economy: what the policy figures ask for and nothing can supply.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub contradictions: Vec<FictitiousImport>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct VariantName {
    pub name: String,
    /// In words.
    pub aim: String,
}

impl RunRecord {
    /// The part that the outcome settles. The rest starts empty.
    pub fn of(outcome: &Outcome) -> Self {
        Self {
            status: outcome.status,
            objective: outcome.objective,
            bound: outcome.bound,
            gap: outcome.gap(),
            rounds: outcome.rounds,
            method: outcome.method,
            sectors: 0,
            seconds: 0.0,
            run: String::new(),
            format: FORMAT,
            target_gap: 0.0,
            agents: 0,
            undivided: false,
            relaxed: None,
            relaxed_integers: 0,
            nodes: outcome.nodes,
            prices_with_integers_fixed: outcome.nodes.is_some() && outcome.evidence == Some(Evidence::Prices),
            stopped_by: outcome.stop,
            evidence: outcome.evidence,
            untested_sectors: outcome.untested_sectors.clone(),
            hand_over: outcome.hand_over.clone(),
            missing_sectors: outcome.missing_sectors.clone(),
            late_sectors: outcome.late_sectors.clone(),
            official_plan: outcome.official_plan.clone(),
            explanation: outcome.explanation.clone(),
            contradictions: Vec::new(),
            variant: None,
            sample: None,
        }
    }

    /// From a run's folder. In a deployment's results, the centre's folder lies beside the agents'; it is returned.
    pub fn read(run: &Path) -> Result<(Self, PathBuf)> {
        let folder = centres_folder(run);
        Ok((read_json(&folder.join(RESULT))?, folder))
    }

    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).expect("the record has only string keys") + "\n"
    }
}
