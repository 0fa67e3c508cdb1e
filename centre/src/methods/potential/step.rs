//! The starting point, and the choice of each round's direction and step.

use counterplan_model::tolerance::HARMLESS_SOLVE_ERROR;
use counterplan_shared::protocol::{Aim, Begin, Centring, Direction, Factorise, Step, aim};

use super::newton::{Newton, Residuals};
use super::regularisation::Regularisation;
use crate::Sectors;
use crate::error::Halt;

/// A short step goes the first share of the way to the nearest bound, and a full one the second.
const STEP_SHARE: (f64, f64) = (0.9, 0.9995);
/// The centring correctors of a round: more where the centre's factorisation outweighs the agents' work.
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

/// Mehrotra's start: the shortest levels and reduced costs, shifted until they are positive and balanced.
pub(super) fn start(newton: &mut Newton, sectors: &mut Sectors) -> Result<Residuals, Halt> {
    newton.factorise(sectors, Factorise::default())?;
    let first = newton.aim(sectors, Aim { accept: false, kind: Some(aim::Kind::FirstPrices(true)) })?;
    let pairs = (first.pairs as f64).max(1.0);
    // A side that is all zeros would stay on the boundary.
    let at_least =
        |shift: f64, sum: f64| (1.5 * shift).max(if sum.abs() > 1e-6 * pairs { 1e-3 * sum.abs() / pairs } else { 1.0 });
    let (primal, dual) =
        (at_least(first.primal_shrink, first.primal_effect), at_least(first.dual_shrink, first.dual_effect));
    let (levels, multipliers) = (first.primal_effect + pairs * primal, first.dual_effect + pairs * dual);
    let products = first.joint_effect + primal * first.dual_effect + dual * first.primal_effect + pairs * primal * dual;
    // After a stall the first point lies as far out as the directions went.
    let [least_level, least_price] = newton.course.least_shifts;
    let begin = Begin {
        primal_shift: (primal + 0.5 * products / multipliers).max(least_level),
        dual_shift: (dual + 0.5 * products / levels).max(least_price),
        label: 0,
    };
    (newton.pairs, newton.level_unit, newton.price_unit) =
        (pairs, (levels / pairs).max(least_level), (multipliers / pairs).max(least_price));
    newton.begin(sectors, begin)
}

/// The round's step. Where rounding has spoilt the factorisation, it is done again with more regularisation.
pub(super) fn find(
    newton: &mut Newton,
    sectors: &mut Sectors,
    residuals: &Residuals,
    regularisation: &mut Regularisation,
) -> Result<Step, Halt> {
    let mut repeats = 0..MOST_REFACTORISATIONS;
    loop {
        let (direction, accept) = correct(newton, sectors, residuals, regularisation)?;
        let (primal_step, dual_step) = longest_steps(&direction);
        let is_suspect =
            regularisation.refines && residuals.primal_matters() || primal_step.min(dual_step) < SUSPECT_STEP;
        let (direction, accept, error) = match is_suspect {
            true => refine(newton, sectors, residuals, direction, accept)?,
            false => (direction, accept, 0.0),
        };
        let (primal_step, dual_step) = steps_to_take(&direction);
        // With a larger error the step would add to the residual.
        let is_sound = error <= residuals.primal_residual.max(HARMLESS_SOLVE_ERROR * newton.level_unit);
        if is_sound || repeats.next().is_none() {
            return Ok(Step { accept, primal_step, dual_step, keep: false, label: 0 });
        }
        tracing::debug!("the factorisation, with {} failed pivots, is done again", newton.failed_pivots);
        regularisation.stiffen();
    }
}

/// Iterative refinement. Returns the direction, whether it is a trial yet to be accepted, and its last measured error.
fn refine(
    newton: &mut Newton,
    sectors: &mut Sectors,
    residuals: &Residuals,
    mut best: Direction,
    mut accept: bool,
) -> Result<(Direction, bool, f64), Halt> {
    let (mut last_error, mut left) = (f64::INFINITY, 0..MOST_REFINEMENTS);
    loop {
        let is_worth_correcting = |error: f64| {
            tracing::debug!("the linear solve leaves {error:.1e} of {:.1e}", residuals.primal_residual);
            let before = std::mem::replace(&mut last_error, error);
            error > ACCURATE * residuals.primal_residual
                && error < (1.0 - LEAST_REFINEMENT) * before
                && left.next().is_some()
        };
        match newton.refine(sectors, accept, is_worth_correcting)? {
            Some(refined) => (best, accept) = (refined, true),
            None => return Ok((best, false, last_error)),
        }
    }
}

/// A predictor, Mehrotra's corrector, and Gondzio's correctors as long as they lengthen the step. Also tells whether
/// the direction is a trial yet to be accepted.
fn correct(
    newton: &mut Newton,
    sectors: &mut Sectors,
    residuals: &Residuals,
    regularisation: &Regularisation,
) -> Result<(Direction, bool), Halt> {
    let (mu, unit) = (residuals.mu, newton.level_unit);
    newton.allowed_error = (INEXACT.0 * residuals.primal_residual).max(INEXACT.1 * mu / newton.price_unit);
    let predictor = newton.factorise(
        sectors,
        Factorise {
            regularisation: regularisation.columns / unit,
            mu: mu.min(newton.least_mu),
            free_distance: unit,
            row_regularisation: regularisation.rows * unit,
            without_matrix: false,
        },
    )?;
    let (primal, dual) = longest_steps(&predictor);
    let effect =
        primal * predictor.primal_effect + dual * predictor.dual_effect + primal * dual * predictor.joint_effect;
    let target = mu * (1.0 + effect / (mu * newton.pairs).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0).powi(3);
    // Products that fall far ahead of the residuals would leave no room to mend the rows.
    let least = LEAST_GAP_WITHOUT_PLAN * residuals.primal_objective.abs() / newton.pairs;
    let target = if residuals.meets_rows() { target } else { target.max(least.min(mu)) };

    let mut best = newton.aim(sectors, Aim { accept: true, kind: Some(aim::Kind::CorrectorMu(target)) })?;
    let mut accept = true;

    for _ in 0..if newton.forecast.centre_seconds > newton.forecast.slowest_agent_seconds {
        CORRECTORS_IF_CHEAP
    } else {
        CORRECTORS
    } {
        let (primal, dual) = longest_steps(&best);
        if primal.min(dual) > LONG_ENOUGH {
            break;
        }
        let (primal_step, dual_step) = ((primal + AMBITION).min(1.0), (dual + AMBITION).min(1.0));
        let centring = Centring { primal_step, dual_step, low: target / CENTRING_RANGE, high: target * CENTRING_RANGE };
        let corrected = newton.aim(sectors, Aim { accept: true, kind: Some(aim::Kind::Centring(centring)) })?;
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
