//! What is known of the stages after one, as a function of the state that it leaves.

use counterplan_model::dot;
use counterplan_model::tolerance::NEW_CUT;
use serde::{Deserialize, Serialize};

/// `constant + slopes . state` is at least the future's worth; or, for a feasibility cut, at least zero.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Cut {
    pub is_feasibility: bool,
    pub constant: f64,
    pub slopes: Vec<f64>,
}

impl Cut {
    pub fn steepness(&self) -> f64 {
        self.slopes.iter().fold(0.0, |steepest, slope| slope.abs().max(steepest))
    }

    pub fn at(&self, state: &[f64]) -> f64 {
        self.constant + dot(&self.slopes, state)
    }

    /// Adds this cut on the future's worth to the `known` ones, if it lowers them at the state.
    pub fn add_to(self, known: &mut Vec<Self>, state: &[f64]) {
        let worth = self.at(state);
        let terms = self.slopes.iter().zip(state).map(|(slope, level)| (slope * level).abs()).sum::<f64>();
        let least = worth + NEW_CUT * (self.constant.abs() + terms);
        if known.iter().all(|known| known.is_feasibility || known.at(state) > least) {
            known.push(self);
        }
    }
}
