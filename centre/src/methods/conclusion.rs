//! What a method hands back.

use counterplan_model::outcome::Weight;

use crate::monitor::End;
use crate::plan::Plan;
use crate::proof::Certificate;

pub(crate) struct Conclusion {
    pub end: End,
    /// For an unbounded model too.
    pub plan: Option<Plan>,
    /// `None` if the method was stopped before any test.
    pub certificate: Option<Certificate>,
    /// Without a plan: by how much the last program missed each central constraint. May be empty.
    pub misses: Vec<f64>,
    /// Of a plan that is a blend.
    pub weights: Vec<Weight>,
}

impl Conclusion {
    pub fn without_plan(end: End) -> Self {
        Self { end, plan: None, certificate: None, misses: Vec::new(), weights: Vec::new() }
    }
}
