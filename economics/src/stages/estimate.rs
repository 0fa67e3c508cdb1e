//! A policy's expected utility from a sample of scenarios, where they are too many to follow all.

use serde::Serialize;

use super::chain::Step;
use super::recurrence::{Failure, Recurrence};

/// With fewer paths, the mean of a sample is too far from normal for a confidence interval.
pub const LEAST_PATHS: usize = 10;
/// So many paths are in memory at a time.
const BATCH: usize = 250;
/// Of the normal distribution, for a two-sided interval of 95%.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

#[derive(Debug, Clone, Serialize)]
pub struct Estimate {
    pub mean: f64,
    pub standard_error: f64,
    pub paths: usize,
    /// Of 95%.
    pub confidence_interval: [f64; 2],
}

impl Estimate {
    fn of(utilities: &[f64]) -> Self {
        let (paths, count) = (utilities.len(), utilities.len() as f64);
        let mean = utilities.iter().sum::<f64>() / count;
        let variance = utilities.iter().map(|utility| (utility - mean).powi(2)).sum::<f64>() / (count - 1.0);
        let standard_error = (variance / count).sqrt();
        let half = student_quantile(count - 1.0) * standard_error;
        Self { mean, standard_error, paths, confidence_interval: [mean - half, mean + half] }
    }

    /// With the mean path of the sample.
    pub(super) fn drawn(recurrence: &mut Recurrence, paths: usize) -> Result<(Self, Vec<Step>), Failure> {
        let (mut utilities, mut path) = (Vec::new(), Vec::<Step>::new());
        while utilities.len() < paths {
            let visits = recurrence.sample(BATCH.min(paths - utilities.len()))?;
            utilities.extend(visits.ends().iter().map(|visit| visit.utility));
            let (share, more) = (visits.ends().len() as f64 / utilities.len() as f64, visits.path());
            path.resize(more.len(), Step::default());
            for (mean, step) in path.iter_mut().zip(&more) {
                *mean = Step::mean([(1.0 - share, &*mean), (share, step)].into_iter().filter(|part| part.0 > 0.0));
            }
        }
        Ok((Self::of(&utilities), path))
    }
}

/// By Fisher's expansion in the reciprocal of the degrees of freedom.
fn student_quantile(degrees: f64) -> f64 {
    let z = NORMAL_QUANTILE;
    let first = (z.powi(3) + z) / 4.0;
    let second = (5.0 * z.powi(5) + 16.0 * z.powi(3) + 3.0 * z) / 96.0;
    let third = (3.0 * z.powi(7) + 19.0 * z.powi(5) + 17.0 * z.powi(3) - 15.0 * z) / 384.0;
    z + (first + (second + third / degrees) / degrees) / degrees
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_interval_is_students() {
        // The variance of 1 to 10 is 55/6, and the tables give t = 2.2622 for 9 degrees.
        let Estimate { mean, confidence_interval: [low, high], .. } =
            Estimate::of(&Vec::from_iter((1..=10).map(f64::from)));
        let half = 2.2622 * (55.0f64 / 60.0).sqrt();
        assert!(mean == 5.5 && (high - mean - half).abs() < 1e-3 && (mean - low - half).abs() < 1e-3);
    }
}
