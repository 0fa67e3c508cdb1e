//! The admissible region in Frisch's form, and the moves within it.
//!
//! Every bound of the LP is a variable x_j = b_j0 + b_j . y that must not be negative, and the preference is p . y.

use counterplan_model::dot;
use counterplan_model::tolerance::{
    CORNER_INDEPENDENCE, FALLING_RATE, LEAST_INDEPENDENCE, LEAST_TERMS, PARALLEL_GRADIENTS, POINT_TERMS,
    SHOT_INDEPENDENCE, SINGULAR_CURVATURE, WITHIN_SPAN, ZERO_VARIABLE,
};

use super::span::{Span, add_scaled, norm};

/// The inward move recedes by this share, as in (VII.11).
const RECESSION: f64 = 0.1;
const CLIMBS: usize = 3;
/// The potential stops drawing a variable away from its bound at this multiple of the region's size.
const FAR: f64 = 100.0;

#[derive(Clone)]
pub(super) struct Region {
    /// The b_j, each of length 1. Together they span the space.
    pub normals: Vec<Vec<f64>>,
    pub constants: Vec<f64>,
    pub preference: Vec<f64>,
    /// About the largest value that matters.
    pub size: f64,
}

/// A direction in which the preference grows without end.
pub(super) struct Ray(pub Vec<f64>);

pub(super) struct Shot {
    pub potential: f64,
    /// The weight of the potential's gradient, against 1 for the preference's.
    pub mix: f64,
    pub break_out: Vec<f64>,
    /// The variables, those first that the shot brings nearest to zero.
    pub ranking: Vec<usize>,
}

fn between(from: &[f64], to: &[f64], share: f64) -> Vec<f64> {
    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
}

impl Region {
    fn dimension(&self) -> usize {
        self.preference.len()
    }

    pub fn value(&self, point: &[f64]) -> f64 {
        dot(&self.preference, point)
    }

    fn changes(&self, direction: &[f64]) -> Vec<f64> {
        self.normals.iter().map(|normal| dot(normal, direction)).collect()
    }

    pub fn variables(&self, point: &[f64]) -> Vec<f64> {
        self.changes(point).iter().zip(&self.constants).map(|(change, constant)| change + constant).collect()
    }

    /// By variable: how near to zero it must be at this point to count as zero.
    fn zeros(&self, point: &[f64]) -> Vec<f64> {
        let noise = POINT_TERMS * norm(point);
        let terms = |normal: &Vec<f64>| normal.iter().zip(point).map(|(b, y)| (b * y).abs()).sum::<f64>();
        let zero =
            |(normal, constant): (_, &f64)| ZERO_VARIABLE * (constant.abs() + terms(normal) + noise + LEAST_TERMS);
        self.normals.iter().zip(&self.constants).map(zero).collect()
    }

    pub fn admits(&self, point: &[f64]) -> bool {
        self.variables(point).iter().zip(self.zeros(point)).all(|(variable, zero)| *variable >= -zero)
    }

    pub fn zero_variables(&self, point: &[f64]) -> Vec<usize> {
        let (variables, zeros) = (self.variables(point), self.zeros(point));
        (0..variables.len()).filter(|&at| variables[at] <= zeros[at]).collect()
    }

    /// The first variables of a ranking that form a basis set.
    fn basis(&self, ranking: &[usize], independence: f64) -> (Vec<usize>, Span) {
        let (mut set, mut span) = (Vec::new(), Span::default());
        for share in [independence, LEAST_INDEPENDENCE] {
            for &variable in ranking {
                if span.len() < self.dimension() && span.push_beyond(&self.normals[variable], share) {
                    set.push(variable);
                }
            }
        }
        (set, span)
    }

    /// One round of section IV. The basis variables are the smallest ones, each in units of its present value.
    pub fn shoot(&self, point: &[f64]) -> Result<Shot, Ray> {
        let variables = self.variables(point);
        let (set, basis) = self.basis(&ascending(&variables), SHOT_INDEPENDENCE);
        let direction = |gradient: &[f64]| {
            let moves =
                basis.weights_for(gradient).into_iter().zip(&set).map(|(slope, &at)| slope * variables[at].powi(2));
            basis.point_with(&moves.collect::<Vec<_>>(), self.dimension())
        };
        let (toward, away) = (direction(&self.preference), direction(&self.potential_gradient(&variables)));
        // Every mix that gains 1 in preference is toward / P + μ level.
        let (own, shared) = (self.value(&toward), self.value(&away));
        let (mut best, mut level) = (Vec::from_iter(toward.iter().map(|value| value / own)), away.clone());
        add_scaled(&mut level, -shared, &best);
        let falls =
            |direction: &[f64]| Vec::from_iter(self.changes(direction).iter().zip(&variables).map(|(d, x)| -d / x));
        let are_apart = norm(&level) > PARALLEL_GRADIENTS * norm(&away);
        let mix = if are_apart { lowest_joint(&falls(&best), &falls(&level)) } else { 0.0 };
        add_scaled(&mut best, mix, &level);
        let (step, _) = self.longest_step(point, &best).ok_or_else(|| Ray(best.clone()))?;
        let mut break_out = point.to_vec();
        add_scaled(&mut break_out, step, &best);
        Ok(Shot {
            potential: variables.iter().map(|variable| variable.ln()).sum(),
            mix: mix * own / (1.0 - mix * shared),
            ranking: ascending(&Vec::from_iter(falls(&best).iter().map(|fall| 1.0 - step * fall))),
            break_out,
        })
    }

    /// Of V, the sum of the variables' logarithms.
    fn potential_gradient(&self, variables: &[f64]) -> Vec<f64> {
        let mut gradient = vec![0.0; self.dimension()];
        for (normal, variable) in self.normals.iter().zip(variables) {
            add_scaled(&mut gradient, 1.0 / variable - 1.0 / (FAR * self.size), normal);
        }
        gradient
    }

    /// The step to the boundary, and the variable that stops it.
    fn longest_step(&self, point: &[f64], direction: &[f64]) -> Option<(f64, usize)> {
        let (variables, changes, least) =
            (self.variables(point), self.changes(direction), FALLING_RATE * norm(direction));
        let falling = (0..changes.len()).filter(|&at| changes[at] < -least);
        falling.map(|at| (variables[at].max(0.0) / -changes[at], at)).min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// The point at which the first-ranking basis set is zero (section VII).
    pub fn tentative_optimum(&self, ranking: &[usize]) -> Vec<f64> {
        let (set, basis) = self.basis(ranking, CORNER_INDEPENDENCE);
        basis.point_with(&Vec::from_iter(set.iter().map(|&at| -self.constants[at])), self.dimension())
    }

    /// The last admissible point on the way, as in (VII.8).
    pub fn towards(&self, from: &[f64], to: &[f64]) -> Vec<f64> {
        let direction: Vec<f64> = to.iter().zip(from).map(|(to, from)| to - from).collect();
        between(from, to, self.longest_step(from, &direction).map_or(1.0, |(step, _)| step.min(1.0)))
    }

    /// Freedom truncations: each variable that reaches zero is held there, until a corner is left.
    pub fn corner_from(&self, start: &[f64]) -> Result<Vec<f64>, Ray> {
        let (mut point, mut held, mut set) = (start.to_vec(), Span::default(), Vec::new());
        while held.len() < self.dimension() {
            let mut direction = held.outside(&self.preference);
            let gains = norm(&direction) > WITHIN_SPAN * norm(&self.preference);
            if !gains {
                // Any way will do, so take one that surely ends.
                let mut ways = self.normals.iter().map(|normal| held.outside(normal));
                let Some(way) = ways.find(|way| norm(way) > CORNER_INDEPENDENCE) else { break };
                direction = way.iter().map(|value| -value).collect();
            }
            let direction = held.outside(&direction);
            let (step, variable) = self.longest_step(&point, &direction).ok_or_else(|| Ray(direction.clone()))?;
            add_scaled(&mut point, step, &direction);
            if !held.push_beyond(&self.normals[variable], FALLING_RATE / 2.0) {
                break;
            }
            set.push(-self.constants[variable]);
        }
        let exact = held.point_with(&set, self.dimension());
        Ok(if held.len() == self.dimension() && self.admits(&exact) { exact } else { point })
    }

    /// Recedes from the boundary towards an inner point, and then climbs the potential at that preference.
    pub fn inward(&self, boundary: &[f64], inner: &[f64]) -> Vec<f64> {
        let mut point = between(boundary, inner, RECESSION);
        for _ in 0..CLIMBS {
            let (variables, mut curvature) = (self.variables(&point), Span::default());
            let column =
                |axis: usize| Vec::from_iter(self.normals.iter().zip(&variables).map(|(normal, x)| normal[axis] / x));
            if !(0..self.dimension()).all(|axis| curvature.push_beyond(&column(axis), SINGULAR_CURVATURE)) {
                break;
            }
            let newton = |gradient: &[f64]| curvature.weights_for(&curvature.point_with(gradient, variables.len()));
            let (mut climb, across) = (newton(&self.potential_gradient(&variables)), newton(&self.preference));
            let gain = self.value(&climb) / self.value(&across);
            add_scaled(&mut climb, -gain, &across);
            let shares: Vec<f64> = self.changes(&climb).iter().zip(&variables).map(|(change, x)| change / x).collect();
            let steepest = shares.iter().fold(0.0, |steepest, share| (-share).max(steepest));
            let mut next = point.clone();
            add_scaled(&mut next, (0.7 / steepest).min(1.0), &climb);
            if !self.variables(&next).iter().all(|&variable| variable > 0.0) {
                break;
            }
            point = next;
        }
        point
    }
}

fn ascending(values: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..values.len());
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    order
}

/// The boundary-line diagram: the μ at which the highest of the lines `heights + μ slopes` is lowest.
fn lowest_joint(heights: &[f64], slopes: &[f64]) -> f64 {
    let reach = 100.0 * norm(heights) / norm(slopes);
    let (mut left, mut right) = (-reach, reach);
    for _ in 0..80 {
        let mix = left.midpoint(right);
        let highest = (0..heights.len())
            .max_by(|&a, &b| (heights[a] + mix * slopes[a]).total_cmp(&(heights[b] + mix * slopes[b])));
        match highest.map_or(0.0, |line| slopes[line]) {
            0.0 => return mix,
            slope if slope > 0.0 => right = mix,
            _ => left = mix,
        }
    }
    left.midpoint(right)
}
