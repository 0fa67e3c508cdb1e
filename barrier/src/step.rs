//! The starting point, and the choice of each iteration's direction and step.

use counterplan_model::cancel::Cancel;
use counterplan_model::tolerance::HARMLESS_SOLVE_ERROR;

use crate::problem::State;
use crate::stall::Progress;
use crate::system::{Aim, Centring, Direction, Move, NewtonSystem, Residuals, Target, Weighting};

/// A short step goes the first share of the way to the nearest bound, and a full one the second.
const STEP_SHARE: (f64, f64) = (0.9, 0.9995);
/// The most centring correctors of an iteration.
const CORRECTORS: usize = 2;
const CORRECTORS_IF_CHEAP: usize = 4;
/// Steps this long need no corrector.
const LONG_ENOUGH: f64 = 0.8;
/// A centring corrector tries for steps that are this much longer, and must gain this part of that to count.
const AMBITION: f64 = 0.3;
const LEAST_GAIN: f64 = 0.1;
/// It pulls each product to within this factor of the target.
const CENTRING_RANGE: f64 = 10.0;

/// Until the rows are met, the products are not aimed below this share of the objective in all.
const LEAST_GAP_WITHOUT_PLAN: f64 = 1e-8;

/// An iterative solve may leave the first share of the primal residual, or else the second share of the amount that
/// is worth mu at a price of the first size.
const INEXACT: (f64, f64) = (0.1, 1.0);

/// A direction is refined at most so many times: while its error is more than this share of the residual that it is to
/// remove, and while each refinement takes off at least this share of it.
const MOST_REFINEMENTS: usize = 5;
const ACCURATE: f64 = 1e-2;
const LEAST_REFINEMENT: f64 = 0.3;
/// A step shorter than this has its direction measured.
const SUSPECT_STEP: f64 = 1e-3;
const MOST_REFACTORISATIONS: usize = 3;

pub(crate) struct Step {
    pub primal_step: f64,
    pub dual_step: f64,
    /// Whether it goes along the trial direction, which has yet to be accepted.
    pub accept: bool,
}

/// Factorises, and finds the predictor as the trial direction.
fn predict<S: NewtonSystem>(system: &mut S, weighting: Weighting, cancel: &Cancel) -> Result<Direction, S::Error> {
    cancel.check()?;
    system.factorise(weighting, &[], cancel)?;
    Ok(system.expand(&[])?.0)
}

/// Finds another trial direction with the same factors.
fn solve<S: NewtonSystem>(system: &mut S, accept: bool, target: Target) -> Result<Direction, S::Error> {
    system.aim(Aim { accept, target }, &[])?;
    Ok(system.expand(&[])?.0)
}

/// Mehrotra's start: the shortest levels and reduced costs, shifted until they are positive and balanced.
pub(crate) fn first_point<S: NewtonSystem>(
    system: &mut S,
    state: &mut State,
    cancel: &Cancel,
) -> Result<Residuals, S::Error> {
    predict(system, Weighting::default(), cancel)?;
    let first = solve(system, false, Target::FirstPrices)?;
    let pairs = (first.pairs as f64).max(1.0);
    // A side that is all zeros would stay on the boundary.
    let at_least =
        |shift: f64, sum: f64| (1.5 * shift).max(if sum.abs() > 1e-6 * pairs { 1e-3 * sum.abs() / pairs } else { 1.0 });
    let (primal, dual) =
        (at_least(first.primal_shrink, first.primal_effect), at_least(first.dual_shrink, first.dual_effect));
    let (levels, multipliers) = (first.primal_effect + pairs * primal, first.dual_effect + pairs * dual);
    let products = first.joint_effect + primal * first.dual_effect + dual * first.primal_effect + pairs * primal * dual;
    // After a stall the first point lies as far out as the directions went.
    let [least_level, least_price] = state.attempt.least_shifts;
    let residuals = system.advance(Move::Begin {
        primal_shift: (primal + 0.5 * products / multipliers).max(least_level),
        dual_shift: (dual + 0.5 * products / levels).max(least_price),
    })?;
    (state.level_unit, state.price_unit) = ((levels / pairs).max(least_level), (multipliers / pairs).max(least_price));
    (state.pairs, state.progress) = (pairs, Progress::new(&residuals, pairs));
    Ok(residuals)
}

/// If rounding has spoilt the factorisation, it is done again with more regularisation.
pub(crate) fn find<S: NewtonSystem>(
    system: &mut S,
    state: &mut State,
    residuals: &Residuals,
    has_cheap_solves: bool,
    cancel: &Cancel,
) -> Result<Step, S::Error> {
    let (correctors, mut repeats) =
        (if has_cheap_solves { CORRECTORS_IF_CHEAP } else { CORRECTORS }, 0..MOST_REFACTORISATIONS);
    loop {
        let (mut direction, mut accept) = correct(system, state, residuals, correctors, cancel)?;
        let ((primal_step, dual_step), mut error) = (longest_steps(&direction), 0.0);
        if state.regularisation.refines && residuals.primal_matters() || primal_step.min(dual_step) < SUSPECT_STEP {
            error = refine(system, residuals, &mut direction, std::mem::take(&mut accept))?;
        }
        let (primal_step, dual_step) = steps_to_take(&direction);
        // With a larger error the step would add to the residual.
        let is_sound = error <= residuals.primal_residual.max(HARMLESS_SOLVE_ERROR * state.level_unit);
        if is_sound || repeats.next().is_none() {
            return Ok(Step { primal_step, dual_step, accept });
        }
        tracing::debug!("the solve leaves an error of {error:.1e}, so the factorisation is done again");
        state.regularisation.stiffen();
    }
}

/// Iterative refinement. It leaves the direction accepted, and returns the error that it measured last.
fn refine<S: NewtonSystem>(
    system: &mut S,
    residuals: &Residuals,
    direction: &mut Direction,
    mut accept: bool,
) -> Result<f64, S::Error> {
    let (mut before, mut left) = (f64::INFINITY, 0..MOST_REFINEMENTS);
    loop {
        let error = system.aim(Aim { accept, target: Target::Unchanged }, &[])?.residual;
        let is_worth_correcting =
            error > ACCURATE * residuals.primal_residual && error < (1.0 - LEAST_REFINEMENT) * before;
        if !is_worth_correcting || left.next().is_none() {
            return Ok(error);
        }
        (*direction, accept, before) = (system.expand(&[])?.0, true, error);
    }
}

/// A predictor, Mehrotra's corrector, and Gondzio's correctors as long as they lengthen the step. Also tells whether
/// the direction is a trial that has yet to be accepted.
fn correct<S: NewtonSystem>(
    system: &mut S,
    State { pairs, level_unit, price_unit, regularisation, progress, .. }: &State,
    residuals: &Residuals,
    correctors: usize,
    cancel: &Cancel,
) -> Result<(Direction, bool), S::Error> {
    let mu = residuals.complementarity / pairs;
    let weighting = Weighting {
        regularisation: regularisation.columns / level_unit,
        // A mu that grows with the prices would hold the free columns fast.
        mu: mu.min(progress.least_mu()),
        free_distance: *level_unit,
        row_regularisation: regularisation.rows * level_unit,
        without_matrix: false,
        allowed_error: (INEXACT.0 * residuals.primal_residual).max(INEXACT.1 * mu / price_unit),
    };
    let predictor = predict(system, weighting, cancel)?;
    let (primal, dual) = longest_steps(&predictor);
    let effect =
        primal * predictor.primal_effect + dual * predictor.dual_effect + primal * dual * predictor.joint_effect;
    let target = mu * (1.0 + effect / (mu * pairs).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0).powi(3);
    // Products that fall far ahead of the residuals would leave no room to mend the rows.
    let least = LEAST_GAP_WITHOUT_PLAN * residuals.primal_objective.abs() / pairs;
    let target = if residuals.meets_rows() { target } else { target.max(least.min(mu)) };

    let (mut best, mut accept) = (solve(system, true, Target::Corrector(target))?, true);
    for _ in 0..correctors {
        let (primal, dual) = longest_steps(&best);
        if primal.min(dual) > LONG_ENOUGH {
            break;
        }
        let (primal_step, dual_step) = ((primal + AMBITION).min(1.0), (dual + AMBITION).min(1.0));
        let centring = Centring { primal_step, dual_step, low: target / CENTRING_RANGE, high: target * CENTRING_RANGE };
        let corrected = solve(system, true, Target::Centring(centring))?;
        let (new_primal, new_dual) = longest_steps(&corrected);
        let gain = new_primal + new_dual - primal - dual;
        accept = gain > 0.0;
        if accept {
            best = corrected;
        }
        if gain < LEAST_GAIN * AMBITION {
            break;
        }
    }
    Ok((best, accept))
}

/// A short step stops further from its bound. Otherwise the pair that blocks it would block the next ones too.
fn steps_to_take(direction: &Direction) -> (f64, f64) {
    let step = |shrink: f64| {
        let share = STEP_SHARE.0 + (STEP_SHARE.1 - STEP_SHARE.0) * shrink.max(1.0).powi(-4);
        (share / shrink).min(1.0)
    };
    (step(direction.primal_shrink), step(direction.dual_shrink))
}

/// The primal and the dual step that go to the nearest bound, and no further than Newton's.
fn longest_steps(direction: &Direction) -> (f64, f64) {
    (direction.primal_shrink.max(1.0).recip(), direction.dual_shrink.max(1.0).recip())
}
