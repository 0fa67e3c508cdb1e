//! The test of section VI: the preference, in terms of variables that are zero, must have no positive price.

use counterplan_model::dot;
use counterplan_model::tolerance::{COST_TERMS, LEAST_PULL, UNEXPLAINED_PREFERENCE};

use super::region::Region;
use super::span::{Span, add_scaled, norm};

/// If the test passes: for each variable, what a unit of it would cost in preference.
///
/// A corner may have more zero variables than a basis set holds. So the set is chosen among them, by Lawson and
/// Hanson's least squares with signs.
pub(super) fn test(region: &Region, corner: &[f64]) -> Option<Vec<f64>> {
    let (zeros, normals) = (region.zero_variables(corner), &region.normals);
    let target: Vec<f64> = region.preference.iter().map(|value| -value).collect();
    let (mut costs, mut set, mut span) = (vec![0.0; normals.len()], Vec::<usize>::new(), Span::default());
    for _ in 0..=4 * zeros.len() {
        let mut rest = target.clone();
        set.iter().for_each(|&at| add_scaled(&mut rest, -costs[at], &normals[at]));
        if norm(&rest) <= UNEXPLAINED_PREFERENCE * (norm(&target) + COST_TERMS * norm(&costs)) {
            return Some(costs);
        }
        let pull = |&at: &usize| (dot(&normals[at], &rest), at);
        let (pull, next) = zeros.iter().filter(|at| !set.contains(at)).map(pull).max_by(|a, b| a.0.total_cmp(&b.0))?;
        if pull <= LEAST_PULL * norm(&rest) || !span.push(&normals[next]) {
            return None;
        }
        set.push(next);
        loop {
            let wanted = span.weights_for(&target);
            let blocked = set.iter().zip(&wanted).filter(|(_, wanted)| **wanted <= 0.0);
            let first = blocked
                .map(|(&at, wanted)| (costs[at] / (costs[at] - wanted).max(f64::MIN_POSITIVE), at))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            let share = first.map_or(1.0, |(share, _)| share);
            set.iter().zip(wanted).for_each(|(&at, wanted)| costs[at] += share * (wanted - costs[at]));
            let Some((_, leaving)) = first else { break };
            costs[leaving] = 0.0;
            span = Span::default();
            set.retain(|&at| {
                let stays = costs[at] > 0.0 && span.push(&normals[at]);
                costs[at] = if stays { costs[at] } else { 0.0 };
                stays
            });
        }
    }
    None
}
