//! Whether each sector's row and column add up to its output.

use counterplan_model::tolerance::{LEAST_IMBALANCE, SLIGHT_IMBALANCE};
use counterplan_model::wording::{count, figure, list};
use serde::Serialize;

use super::Label;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Imbalance {
    pub sector: String,
    /// `column`, `row`, or `total column`.
    pub side: &'static str,
    /// What it has, less the output.
    pub excess: f64,
}

pub(super) fn check(
    side: &'static str,
    sectors: &[Label],
    sums: &[f64],
    output: &[f64],
    rounding: f64,
) -> Vec<Imbalance> {
    let rounding = rounding + SLIGHT_IMBALANCE * output.iter().sum::<f64>();
    let off =
        (0..sectors.len()).filter(|&at| (sums[at] - output[at]).abs() > rounding + LEAST_IMBALANCE * output[at].abs());
    let mut found: Vec<_> =
        off.map(|at| Imbalance { sector: sectors[at].name.clone(), side, excess: sums[at] - output[at] }).collect();
    found.sort_by(|a, b| b.excess.abs().total_cmp(&a.excess.abs()));
    found
}

pub(super) fn warnings(imbalances: &[Imbalance]) -> impl Iterator<Item = String> {
    imbalances.chunk_by(|a, b| a.side == b.side).map(|same| {
        let sectors = list(same.iter().map(|one| format!("{} (by {})", one.sector, figure(one.excess, 4))));
        format!(
            "the table is unbalanced: the {} differs from the output in {}: {sectors}",
            same[0].side,
            count(same.len(), "sector")
        )
    })
}
