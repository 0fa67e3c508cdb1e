//! What a test of the evidence found.

use counterplan_model::outcome::Imprecision;
use counterplan_shared::proof::imprecisions;
use counterplan_shared::protocol::{Claim, Proof};

/// What a test of the evidence found. The members keep their parts of it.
#[derive(Debug, Default)]
pub(crate) struct Certificate {
    /// [`Claim::None`] if it failed, or there was nothing to prove.
    pub claim: Claim,
    /// For each of the centre's activities: its reduced cost as a return, or its rate along the ray.
    pub margins: Vec<f64>,
    /// By central constraint, for an infeasible model.
    pub multipliers: Vec<f64>,
    /// Where it failed, or else what adds most to the gap.
    pub faults: Vec<Imprecision>,
    /// The sectors whose agents do not prove.
    pub untested: Vec<String>,
    /// The verdict is that of branch-and-price, which no evidence of an LP can stand for.
    pub rests_on_nodes: bool,
}

impl Certificate {
    pub(super) fn of(proof: &Proof, margins: Vec<f64>) -> Self {
        Self { margins, faults: imprecisions(proof), untested: proof.untested.clone(), ..Self::default() }
    }

    pub fn holds(&self) -> bool {
        self.claim != Claim::None || self.rests_on_nodes
    }
}
