use counterplan_model::{Lists, Matrix};
use counterplan_numerics::factor::Workspace;

use super::super::bundle::Bundle;
use super::super::schur_sum::SchurSum;
use super::*;
use crate::system::{Direction, Residuals, Weighting};

/// Minimise x + 2y + 4z, with x + y + z = 4 and x <= 3: the optimum is 5, at (3, 1, 0) and the price 2. Its one share
/// is y + 2z. The point's `primal` has 3 - x first.
fn at(primal: [f64; 4], dual: [f64; 4], price: f64) -> Iterate {
    let entries = vec![(0, 0, 1.0), (0, 1, 1.0), (0, 2, 1.0), (1, 1, 1.0), (1, 2, 2.0)];
    let form = StandardForm {
        matrix: Matrix::from_triplets(2, 3, entries),
        own_rows: 1,
        right_side: vec![4.0, 0.0],
        row_scales: vec![1.0; 2],
        row_sizes: vec![1.0; 2],
        costs: vec![1.0, 2.0, 4.0],
        constant: 0.0,
        limits: vec![Limit { column: 0, sign: 1.0, value: 3.0, is_huge: false }],
        bounded: 3,
        zeros: vec![0.0; 3],
        gain_floors: Vec::new(),
    };
    let mut iterate = Iterate::new(form, Coupling::default(), 1, &Cancel::NEVER).unwrap();
    assert!(iterate.rewind([primal.into(), dual.into(), vec![price, 0.0]]));
    iterate
}

fn measured(iterate: &mut Iterate) -> Residuals {
    let mut residuals = Residuals { uses: vec![0.0], turnovers: vec![0.0], ..Residuals::default() };
    iterate.measure(&[0], &mut residuals);
    residuals
}

/// Finds and accepts the predictor for this change in the share's price. Returns the Schur complement and its right side.
fn predict(iterate: &mut Iterate, price_change: f64) -> (f64, f64, Direction) {
    let groups: Lists = iterate.equations.groups.iter().map(|group| group.iter().copied()).collect();
    let (mut sum, workspace) = (SchurSum::new(&groups, Bundle::default(), 1), &mut Workspace::default());
    iterate.factorise(&Weighting::default(), Some((&mut sum, 0)), workspace, &Cancel::NEVER).unwrap();
    let right_side = iterate.forward_substitute([].into_iter(), workspace, None)[0];
    let direction = iterate.back_substitute([price_change].into_iter(), workspace);
    iterate.accept();
    (sum.values[0], right_side, direction)
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

#[test]
fn at_the_optimum_nothing_is_left_and_the_objectives_meet() {
    let residuals = measured(&mut at([0.0, 3.0, 1.0, 0.0], [1.0, 0.0, 0.0, 2.0], 2.0));
    assert_eq!([residuals.primal_residual, residuals.dual_residual, residuals.complementarity], [0.0; 3]);
    assert_eq!((residuals.primal_objective, &residuals.uses[..]), (5.0, &[1.0][..]));
    assert!(residuals.dual_objective <= 5.0 && residuals.dual_objective > 5.0 - 1e-12);
}

#[test]
fn a_price_that_no_bound_backs_shows_as_dual_infeasibility() {
    let infeasibility = |price| measured(&mut at([1.0; 4], [1.0; 4], price)).dual_infeasibility;
    assert!(infeasibility(1.5) == 0.0 && infeasibility(2.5) > 0.1);
}

#[test]
fn a_step_takes_its_own_share_off_each_residual() {
    let mut iterate = at([1.0; 4], [1.0; 4], 0.0);
    let before = measured(&mut iterate);
    assert_eq!((before.primal_residual, before.dual_residual), (2.0, 5.0));
    let (.., direction) = predict(&mut iterate, 0.0);
    assert_near(direction.primal_effect + direction.dual_effect, -before.complementarity);
    iterate.step(0.25, 0.125);
    let after = measured(&mut iterate);
    assert_near(after.primal_residual, 0.75 * before.primal_residual);
    assert_near(after.dual_residual, 0.875 * before.dual_residual);
}

#[test]
fn the_schur_complement_predicts_the_use_after_any_change_in_price() {
    for price_change in [0.0, 0.7] {
        let mut iterate = at([1.0; 4], [1.0; 4], 0.0);
        measured(&mut iterate);
        let (schur, right_side, _) = predict(&mut iterate, price_change);
        // D is (1/2, 1, 1), so A D A' is 5, B D A' is 3, and B D B' is 5/2.
        assert_near(schur, 5.0 - 3.0 * 3.0 / 2.5);
        iterate.step(1.0, 1.0);
        assert_near(measured(&mut iterate).uses[0], schur * price_change - right_side);
    }
}
