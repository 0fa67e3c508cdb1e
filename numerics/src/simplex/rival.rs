//! One solve of a whole LP with HiGHS's own presolve, scaling and settings, which another thread may call off.

use counterplan_model::lp::Lp;
use highs_sys::MODEL_STATUS_OPTIMAL;

use super::highs::{Highs, Setting};
use crate::interrupt::Interrupt;

/// The rule of presolve that seeks them. It can take minutes, and presolve cannot be interrupted.
const DEPENDENT_EQUATIONS: i32 = 1 << 10;

/// The levels and the prices, as returns, of what HiGHS takes for an optimum. Nothing has tested them.
pub fn solve_unless_told(lp: &Lp, interrupt: Interrupt) -> Option<(Vec<f64>, Vec<f64>)> {
    let (costs, mut highs) = (Vec::from_iter(lp.returns().into_iter().map(|value| -value)), Highs::new());
    highs.set(c"presolve_rule_off", Setting::Integer(DEPENDENT_EQUATIONS));
    highs.set(c"solver", Setting::Text(c"simplex"));
    highs.set(c"small_matrix_value", Setting::Real(1e-12));
    highs.add_empty_rows(lp.sides.iter().copied()).ok()?;
    highs.add_columns(&costs, &lp.bounds, lp.matrix.parts()).ok()?;
    let (levels, duals) = (highs.run_until(interrupt) == MODEL_STATUS_OPTIMAL).then(|| highs.solution())?;
    Some((levels, duals.into_iter().zip(&lp.sides).map(|(dual, sides)| sides.bounded_slope(-dual)).collect()))
}

#[cfg(test)]
mod tests {
    use counterplan_model::Interval;
    use counterplan_model::lp::Sense;
    use counterplan_model::outcome::Stop;

    use super::*;

    #[test]
    fn it_finds_the_optimum_unless_it_is_told_to_stop() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut lp =
            Lp::with_constraints(Sense::Maximise, (0..40).map(|row| (format!("r{row}"), Interval::at_most(1.0))));
        for column in 0..60 {
            let entries: Vec<_> = (0..40).map(|row| (row, random.f64())).collect();
            lp.push_activity(&format!("x{column}"), 1.0 + random.f64(), Interval::NON_NEGATIVE, entries);
        }
        let (levels, prices) = solve_unless_told(&lp, Interrupt::default()).unwrap();
        assert!((lp.value(&levels) - prices.iter().sum::<f64>()).abs() < 1e-9 && lp.value(&levels) > 1.0);
        assert!(solve_unless_told(&lp, Interrupt::when(|| Some(Stop::Signal))).is_none());
    }
}
