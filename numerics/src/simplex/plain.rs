//! One solve of a whole LP with HiGHS's own presolve, scaling and settings. That is the fastest way for most models.

use counterplan_model::cancel::Cancel;
use counterplan_model::lp::{Lp, Verdict};
use highs_sys::{MODEL_STATUS_INFEASIBLE, MODEL_STATUS_OPTIMAL};

use super::SolverError;
use super::highs::{Highs, Setting};

/// The rule of presolve that looks for them. It can take minutes, and presolve cannot be interrupted.
const DEPENDENT_EQUATIONS: i32 = 1 << 10;

/// HiGHS's optimum or its Farkas multipliers. Nothing has tested them.
pub fn solve_plainly(lp: &Lp, cancel: &Cancel) -> Result<Verdict, SolverError> {
    let (costs, mut highs) = (Vec::from_iter(lp.returns().into_iter().map(|value| -value)), Highs::new());
    highs.set(c"presolve_rule_off", Setting::Integer(DEPENDENT_EQUATIONS));
    highs.set(c"solver", Setting::Text(c"simplex"));
    highs.set(c"small_matrix_value", Setting::Real(1e-12));
    highs.add_empty_rows(lp.sides.iter().copied())?;
    highs.add_columns(&costs, &lp.bounds, lp.matrix.parts())?;
    let as_prices =
        |duals: Vec<f64>| duals.into_iter().zip(&lp.sides).map(|(dual, sides)| sides.bounded_slope(-dual)).collect();
    match highs.run_here(cancel.clone())? {
        MODEL_STATUS_OPTIMAL => {
            let (levels, duals) = highs.solution();
            Ok(Verdict::Optimal { levels, prices: as_prices(duals) })
        }
        MODEL_STATUS_INFEASIBLE if let Some(ray) = highs.dual_ray() => {
            Ok(Verdict::Infeasible { multipliers: as_prices(ray) })
        }
        status => Err(SolverError::Failed(format!("HiGHS ended with model status {status}"))),
    }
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
        let Ok(Verdict::Optimal { levels, prices }) = solve_plainly(&lp, &Cancel::NEVER) else { panic!() };
        assert!((lp.value(&levels) - prices.iter().sum::<f64>()).abs() < 1e-9 && lp.value(&levels) > 1.0);
        assert!(matches!(solve_plainly(&lp, &Cancel::when(|| Some(Stop::Signal))), Err(SolverError::Cancelled(_))));
    }
}
