//! A mixed-integer programme that is solved again and again, for other returns and within other bounds. It maximises.
//!
//! HiGHS's MIP solver takes some milliseconds to start, which is far more than a knapsack or a few dozen activities
//! need. Those are tried first by dynamic programming, or by a short branch-and-bound on a dense tableau.

mod big_m;
mod by_highs;
mod costs;
mod dense;
mod dual_bound;
mod knapsack;
mod problem;
mod propagation;
#[cfg(test)]
mod tests;
mod tree;

use counterplan_model::Interval;

pub use self::by_highs::News;
pub use self::problem::{Best, Mip, fraction, has_whole_returns};
pub use self::tree::Effort;

/// After the dense search has given up, so many solves leave it out. The figure doubles while it keeps failing.
const FIRST_PAUSE: u32 = 1;
const LONGEST_PAUSE: u32 = 64;

impl Mip {
    /// `None` if it takes [`Self::solve`]. `start` is a program within the `bounds`.
    pub fn quickly(&mut self, returns: &[f64], bounds: &[Interval], start: Option<&[f64]>) -> Option<Best> {
        if bounds.iter().chain(&self.sides).any(|limits| limits.width() < 0.0) {
            return Some(Best::NONE);
        }
        if let Some(best) = knapsack::solve(self, returns, bounds) {
            return Some(best);
        }
        if self.pause.0 > 0 {
            self.pause.0 -= 1;
            return None;
        }
        let best = dense::solve(self, returns, bounds, start);
        let pause = (2 * self.pause.1).clamp(FIRST_PAUSE, LONGEST_PAUSE);
        self.pause = if best.is_some() { (0, 0) } else { (pause, pause) };
        best
    }
}
