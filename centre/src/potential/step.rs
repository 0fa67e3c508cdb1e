//! The starting point, and the choice of each round's direction and step.

use counterplan_shared::knob;
use counterplan_shared::protocol::{Aim, Begin, Centring, Direction, Factorise, Step, aim};

use super::newton::{Newton, Position};
use super::progress::Progress;
use crate::Sectors;
use crate::error::Halt;

/// A step goes this share of the way to the nearest bound.
const STEP_SHARE: f64 = 0.9995;
/// Caps the weights D, in units of the first levels. It slows a level that nothing bounds, and moves no optimum.
const REGULARISATION: f64 = 1e-12;
/// A centring corrector tries for steps that are this much longer, and must gain this part of that to count.
const AMBITION: f64 = 0.2;
const LEAST_GAIN: f64 = 0.1;
/// It pulls each product to within this factor of the target.
const CENTRING_RANGE: f64 = 10.0;

/// Mehrotra's start: the shortest levels and reduced costs, shifted until they are positive and balanced.
pub(super) fn start(newton: &mut Newton, sectors: &mut Sectors) -> Result<Position, Halt> {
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
    let begin =
        Begin { primal_shift: primal + 0.5 * products / multipliers, dual_shift: dual + 0.5 * products / levels };
    (newton.pairs, newton.level_unit) = (pairs, levels / pairs);
    newton.begin(sectors, begin)
}

/// A predictor, Mehrotra's corrector, and Gondzio's correctors as long as they lengthen the step.
pub(super) fn find(
    newton: &mut Newton,
    sectors: &mut Sectors,
    position: &Position,
    progress: &Progress,
) -> Result<Step, Halt> {
    let _ = progress;
    let (mu, unit) = (position.mu, newton.level_unit);
    let predictor = newton.factorise(
        sectors,
        Factorise { regularisation: knob("REG", REGULARISATION) / unit, mu, free_distance: knob("FREE", 1.0) * unit },
    )?;
    let (primal, dual) = longest_steps(&predictor, 1.0);
    let effect =
        primal * predictor.primal_effect + dual * predictor.dual_effect + primal * dual * predictor.joint_effect;
    let target =
        mu * (1.0 + effect / (mu * newton.pairs).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0).powf(knob("POW", 3.0));

    let mut best = newton.aim(sectors, Aim { accept: true, kind: Some(aim::Kind::CorrectorMu(target)) })?;
    let mut accept = true;
    let ambition = knob("AMB", AMBITION);
    for _ in 0..knob("COR", 2.0) as usize {
        let (primal, dual) = longest_steps(&best, 1.0);
        if primal.min(dual) > knob("ENOUGH", 0.9) {
            break;
        }
        let (primal_step, dual_step) = ((primal + ambition).min(1.0), (dual + ambition).min(1.0));
        let centring = Centring { primal_step, dual_step, low: target / CENTRING_RANGE, high: target * CENTRING_RANGE };
        let corrected = newton.aim(sectors, Aim { accept: true, kind: Some(aim::Kind::Centring(centring)) })?;
        let (new_primal, new_dual) = longest_steps(&corrected, 1.0);
        let gain = new_primal + new_dual - primal - dual;
        accept = gain > 0.0;
        if accept {
            best = corrected;
        }
        if gain < LEAST_GAIN * ambition {
            break;
        }
    }
    for _ in 0..knob("REFINE", 0.0) as usize {
        best = newton.aim(sectors, Aim { accept, kind: None })?;
        accept = true;
    }
    let (primal_step, dual_step) = longest_steps(&best, knob("SHARE", STEP_SHARE));
    if knob("TRACE", 0.0) > 0.0 {
        eprintln!(
            "{:.8e} {:.8e} mu {:.1e} breach {:.1e} worth {:.1e} perr {:.1e} rp {:.1e} rd {:.1e} | aff {primal:.2} {dual:.2} step {primal_step:.3} {dual_step:.3}",
            position.cost,
            position.least_cost,
            mu,
            position.breach,
            position.breach_worth,
            position.price_error,
            position.primal_residual,
            position.dual_residual
        );
    }
    Ok(Step { accept, primal_step, dual_step, keep: false })
}

/// The primal and the dual step that go `share` of the way to the nearest bound, and no further than Newton's.
fn longest_steps(direction: &Direction, share: f64) -> (f64, f64) {
    ((share / direction.primal_shrink).min(1.0), (share / direction.dual_shrink).min(1.0))
}
