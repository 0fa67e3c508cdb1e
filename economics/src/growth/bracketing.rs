//! Bose and Bose, "An Algorithm for Computing the von Neumann Balanced Growth Path".
//!
//! Their programme P(α) asks for intensities z and y in two periods: the most ey with Bz >= Ay, y >= αz and ez <= 1.
//! If its value V is positive, the factor lies between α and V. If it is zero, the factor lies below α.

use counterplan_model::cancel::Cancel;
use counterplan_model::lp::{Lp, Sense, Verdict};
use counterplan_model::sizes::power_of_two;
use counterplan_model::tolerance::{GROWTH_BRACKET, GROWTH_SHORTFALL, INTENSITY_TRACE};
use counterplan_model::{Interval, dot};
use counterplan_numerics::simplex::{Change, Simplex, SolverError};
use serde::Serialize;

/// Stands for the 1 in ez <= 1. The solver's tolerance is absolute, so this gains four digits.
const SCALE: f64 = 1e4;

#[derive(Debug, Clone, Copy, Serialize)]
pub struct Step {
    pub trial: f64,
    /// V; infinite where only its sign is known.
    pub value: f64,
    pub lower: f64,
    pub upper: f64,
}

pub struct Expansion {
    pub factor: f64,
    /// They add up to 1.
    pub intensities: Vec<f64>,
    pub steps: Vec<Step>,
}

/// The matrices are by good, and meet the two assumptions. `start` lies below the factor.
pub fn expand(inputs: &[Vec<f64>], outputs: &[Vec<f64>], start: f64) -> Result<Expansion, SolverError> {
    // Any positive weights may stand for e. These make the activities about equally large.
    let size = |activity: usize| inputs.iter().chain(outputs).fold(0.0, |size, good| good[activity].max(size));
    let units: Vec<f64> = (0..inputs[0].len()).map(|activity| power_of_two(size(activity))).collect();
    let programme = Programme { inputs, outputs, units };
    let bounded = |trial| programme.solve(trial).map(|found| found.filter(|(value, _)| value.is_finite()));
    let barren = || SolverError::Failed("the economy seems to yield nothing".into());
    let (trial, (value, mut intensities)) = match bounded(start)? {
        Some(found) => (start, found),
        None => (0.0, bounded(0.0)?.ok_or_else(barren)?),
    };
    let mut steps = vec![Step { trial, value, lower: trial, upper: value.max(trial) }];
    loop {
        let Step { lower, upper, .. } = steps[steps.len() - 1];
        if upper - lower <= GROWTH_BRACKET * upper || upper < f64::MIN_POSITIVE {
            return Ok(Expansion { factor: lower.midpoint(upper), intensities, steps });
        }
        let trial = lower.midpoint(upper);
        steps.push(match programme.solve(trial)? {
            Some((value, found)) => {
                intensities = found;
                Step { trial, value, lower: trial, upper: value.clamp(trial, upper) }
            }
            None => Step { trial, value: 0.0, lower, upper: trial },
        });
    }
}

struct Programme<'a> {
    inputs: &'a [Vec<f64>],
    outputs: &'a [Vec<f64>],
    units: Vec<f64>,
}

impl Programme<'_> {
    /// V and the intensities z, if V is positive.
    fn solve(&self, trial: f64) -> Result<Option<(f64, Vec<f64>)>, SolverError> {
        let mut allowed = vec![true; self.units.len()];
        loop {
            let Some((value, intensities)) = self.solve_with(trial, &allowed)? else { return Ok(None) };
            let size = |activity: usize| intensities[activity] * self.units[activity];
            // The solver's tolerance lets a chain of ever smaller activities live on a little of what nothing makes.
            let is_short = |&good: &usize| {
                dot(&self.outputs[good], &intensities)
                    < (1.0 - GROWTH_SHORTFALL) * trial * dot(&self.inputs[good], &intensities)
            };
            let short: Vec<usize> = (0..self.inputs.len()).filter(is_short).collect();
            let pressing = |&activity: &usize| {
                intensities[activity] > 0.0 && short.iter().any(|&good| self.inputs[good][activity] > 0.0)
            };
            match (0..allowed.len()).filter(pressing).min_by(|&a, &b| size(a).total_cmp(&size(b))) {
                Some(activity) => allowed[activity] = false,
                None => return Ok(Some((value, intensities))),
            }
        }
    }

    fn solve_with(&self, trial: f64, allowed: &[bool]) -> Result<Option<(f64, Vec<f64>)>, SolverError> {
        let found = self.two_periods(trial, allowed).or_else(|_| self.least_surplus(trial, allowed))?;
        let Some((value, levels)) = found else { return Ok(None) };
        let intensity = |(&level, unit): (&f64, &f64)| if level > INTENSITY_TRACE * SCALE { level / unit } else { 0.0 };
        let kept = levels.iter().zip(&self.units).map(intensity);
        let total: f64 = kept.clone().sum();
        Ok(Some((value, kept.map(|level| level / total).collect())))
    }

    /// P(α). With y = αz + w, the rows y >= αz become the bounds w >= 0.
    fn two_periods(&self, trial: f64, allowed: &[bool]) -> Result<Option<(f64, Vec<f64>)>, SolverError> {
        let mut lp = self.first_period(trial, allowed, trial, Interval::at_most(SCALE));
        for (activity, unit) in self.units.iter().enumerate() {
            let entries = self.inputs.iter().map(|good| -good[activity] / unit).enumerate();
            lp.push_activity("", 1.0, Interval::NON_NEGATIVE, entries);
        }
        let levels = optimum(&lp)?;
        Ok((levels[..allowed.len()].iter().sum::<f64>() > SCALE / 2.0).then(|| (lp.value(&levels) / SCALE, levels)))
    }

    /// Very near the factor, P(α) has pivots too small for the solver. The least surplus of any good then tells
    /// on which side α lies, though it gives no upper bound.
    fn least_surplus(&self, trial: f64, allowed: &[bool]) -> Result<Option<(f64, Vec<f64>)>, SolverError> {
        let mut lp = self.first_period(trial, allowed, 0.0, Interval::exactly(SCALE));
        let sizes = lp.matrix.row_maxima().into_iter().take(self.inputs.len()).map(|size| -power_of_two(size));
        lp.push_activity("", 1.0, Interval::FREE, sizes.enumerate());
        let levels = optimum(&lp)?;
        Ok((lp.value(&levels) > -INTENSITY_TRACE * SCALE).then_some((f64::INFINITY, levels)))
    }

    /// The columns z, each with this return, in the rows (B - αA)z >= 0 and ez.
    fn first_period(&self, trial: f64, allowed: &[bool], gain: f64, total: Interval) -> Lp {
        let goods = self.inputs.len();
        let rows = vec![("", Interval::NON_NEGATIVE); goods].into_iter().chain([("", total)]);
        let mut lp = Lp::with_constraints(Sense::Maximise, rows);
        for (activity, unit) in self.units.iter().enumerate() {
            let net = (0..goods)
                .map(|good| (good, (self.outputs[good][activity] - trial * self.inputs[good][activity]) / unit));
            let bounds = if allowed[activity] { Interval::NON_NEGATIVE } else { Interval::exactly(0.0) };
            lp.push_activity("", gain, bounds, net.chain([(goods, 1.0)]));
        }
        lp
    }
}

fn optimum(lp: &Lp) -> Result<Vec<f64>, SolverError> {
    let cause = "a programme of the bracketing has no optimum; the figures may differ too much in size";
    match Simplex::of(lp)?.solve(Change::Prices, &Cancel::NEVER)? {
        Verdict::Optimal { levels, .. } => Ok(levels),
        _ => Err(SolverError::Failed(cause.into())),
    }
}
