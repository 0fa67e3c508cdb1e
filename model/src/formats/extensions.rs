//! What commercial solvers add to both formats: several objectives, and user cuts.

use super::Source;
use crate::lp::Lp;
use crate::wording::list;

/// One of them, which the model has as a free row.
pub(super) struct Objective<'a> {
    pub name: &'a str,
    pub row: usize,
    pub priority: f64,
    pub weight: f64,
    pub constant: f64,
}

/// Adds the weighted sum of those with the highest priority to the model's objective.
pub(super) fn blend(source: &Source, lp: &mut Lp, objectives: &[Objective]) {
    let highest = objectives.iter().map(|objective| objective.priority).fold(f64::NEG_INFINITY, f64::max);
    let (first, later): (Vec<_>, Vec<_>) = objectives.iter().partition(|objective| objective.priority == highest);
    let Some(leading) = first.first() else { return };
    let mut weights = vec![0.0; lp.sides.len()];
    for objective in &first {
        weights[objective.row] = objective.weight;
        lp.constant += objective.weight * objective.constant;
    }
    lp.objective.iter_mut().enumerate().for_each(|(column, own)| *own += lp.matrix.column_dot(column, &weights));
    let names = |objectives: &[&Objective]| list(objectives.iter().map(|objective| objective.name));
    if first.len() > 1 {
        source.warn(
            leading.name,
            format!("there are several objectives; these are added up by weight: {}", names(&first)),
        );
    }
    if let Some(next) = later.first() {
        source.warn(next.name, format!("objectives of a lower priority do not shape the plan: {}", names(&later)));
    }
}

pub(super) const CUTS_LEFT_OUT: &str = "user cuts are no part of the model, so they constrain nothing here";
