//! Frisch's own solver against HiGHS.

use counterplan_economics::double_gradient::{DEFAULT_ROUNDS, Ending, solve};

use crate::exact_judge::Truth;
use crate::exactness::seeds;
use crate::random_lp::{RandomLp, random_lp};

#[test]
fn it_matches_highs_and_claims_an_optimum_only_after_its_test() {
    let (mut faults, mut optima) = (Vec::new(), 0);
    for seed in seeds(500) {
        let RandomLp { lp, truth, .. } = random_lp(seed, seed % 4 == 0);
        let mut last = None;
        let ending = solve(&lp, &mut |round| last.insert(round.clone()).round < DEFAULT_ROUNDS);
        let is_right = match (&ending, &truth) {
            (Ending::Optimal { levels, .. }, Truth::Optimal { value, .. }) => {
                optima += 1;
                let is_tested =
                    last.is_some_and(|round| round.test_passed) || lp.objective.iter().all(|&gain| gain == 0.0);
                is_tested && (lp.value(levels) - value).abs() <= 1e-7 * value.abs().max(1.0)
            }
            (Ending::Infeasible { rows, .. }, Truth::Infeasible) => {
                crate::random_lp::by_highs(&lp.with_rows(rows)) == truth
            }
            (ending, truth) => (ending, truth) == (&Ending::Unbounded, &Truth::Unbounded),
        };
        faults.extend(
            (!is_right).then(|| format!("seed {seed}: {:.60} for {:.40}", format!("{ending:?}"), format!("{truth:?}"))),
        );
    }
    assert!(faults.is_empty() && optima >= 200, "{optima} optima, and {faults:#?}");
}
