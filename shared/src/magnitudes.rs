//! The orders of magnitude of the whole model, which no single sector can know.

use crate::protocol::Gauged;

/// As powers of two. A limit is huge if it is a million or more, and no other limit lies within a factor of 8,000 below
/// it. Beside any limit under a million, one of 500 million is huge in any case.
const LEAST_HUGE: u32 = 19;

const GAP: u32 = 13;

const ALWAYS_HUGE: u32 = 29;

#[derive(Debug, Clone, Copy, Default)]
pub struct Magnitudes {
    /// The least return that is not zero, or 1.
    pub least_return: f64,
    /// A bound or a right-hand side of this size is probably meant as "no limit". 0 if that is unknown.
    pub huge: f64,
}

impl From<Gauged> for Magnitudes {
    fn from(Gauged { least_return, limit_sizes }: Gauged) -> Self {
        let mut present = (0..u64::BITS).filter(|bit| limit_sizes >> bit & 1 == 1);
        let least = present.next().unwrap_or(0);
        let reach = |bit: u32| (bit + GAP).max(LEAST_HUGE);
        let huge = present.fold(reach(least), |huge, bit| if bit < huge { reach(bit) } else { huge });
        Self {
            least_return: if least_return > 0.0 { least_return } else { 1.0 },
            huge: 2f64.powi(if least < LEAST_HUGE { huge.min(ALWAYS_HUGE) } else { huge } as i32),
        }
    }
}

#[cfg(test)]
mod tests {
    use counterplan_model::Interval;

    use super::*;
    use crate::proof;

    #[test]
    fn a_limit_is_huge_only_beside_much_smaller_ones() {
        let is_huge = |limits: &[f64]| {
            let all: Vec<_> = limits.iter().map(|&limit| Interval::new(0.0, limit)).collect();
            let huge = Magnitudes::from(proof::gauge([].into_iter(), all.iter())).huge;
            limits[limits.len() - 1] >= huge
        };
        assert!(is_huge(&[3.0, 40.0, 1e6]) && is_huge(&[1.0, 1e3, 1e6, 1e9]) && is_huge(&[1e7, 1e12]));
        assert!(!is_huge(&[3.0, 1e5]) && !is_huge(&[1.0, 1e3, 1e6, 1e8]) && !is_huge(&[1e8, 1e10]));
    }
}
