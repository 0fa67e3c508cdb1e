//! What a method hands back.

use counterplan_model::outcome::{Stop, Weight};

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
    /// Without a plan, after fictitious play: its last one, by member and share. The centre's own share is last.
    pub central_program: Vec<Vec<Allotted>>,
    /// Of a plan that is a blend.
    pub weights: Vec<Weight>,
}

/// A quota, with its holder's price as a return, and the amount by which the holder has missed it.
pub(crate) struct Allotted {
    pub quota: f64,
    pub price: f64,
    pub overdraft: f64,
}

impl Conclusion {
    pub fn stopped(stop: Stop, plan: Option<Plan>) -> Self {
        Self { plan, ..Self::without_plan(End::Stopped(stop)) }
    }

    pub fn without_plan(end: End) -> Self {
        Self {
            end,
            plan: None,
            certificate: None,
            misses: Vec::new(),
            central_program: Vec::new(),
            weights: Vec::new(),
        }
    }
}
