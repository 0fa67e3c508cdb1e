//! Tests an ending on the undivided LP. For the double gradient method, the simplex method supplies the evidence that it
//! has not, and takes over where the test fails.

use counterplan_economics::double_gradient::Ending;
use counterplan_model::lp::{Lp, Verdict};
use counterplan_model::outcome::Imprecision;
use counterplan_model::sizes::least_size;
use counterplan_model::sums::{Margin, RowSum};
use counterplan_model::tolerance::{SIGNIFICANT, VERTEX_GAP};
use counterplan_model::{Interval, dot};
use counterplan_numerics::simplex::{Change, Simplex};
use counterplan_shared::proof::Examination;
use counterplan_shared::protocol::{Claim, Proof, Prove};

/// All figures are returns.
#[derive(Default)]
pub(super) struct Proved {
    pub claim: Claim,
    /// Empty without a plan.
    pub levels: Vec<f64>,
    /// By row, or empty: prices or multipliers.
    pub prices: Vec<f64>,
    /// By column, or empty: reduced costs or a ray's rates.
    pub margins: Vec<f64>,
    /// By how much a plan could be better.
    pub gain: f64,
}

/// For an ending that is a verdict. Tells too whether that was the method's own.
pub(super) fn prove(lp: &Lp, ending: &Ending) -> Result<(Proved, bool), Vec<Imprecision>> {
    let claim = match ending {
        Ending::Optimal { levels, prices } => {
            if let Some(proved) = optimum(lp, levels.clone(), prices.clone()) {
                return Ok((proved, true));
            }
            Claim::None
        }
        Ending::Unbounded => Claim::Unbounded,
        _ => Claim::Infeasible,
    };
    let proved = tested(lp, by_simplex(lp).ok_or_else(Vec::new)?)?;
    let agrees = proved.claim == claim;
    Ok((proved, agrees))
}

/// If these levels and prices pass their test.
pub(super) fn optimum(lp: &Lp, levels: Vec<f64>, prices: Vec<f64>) -> Option<Proved> {
    tested(lp, Proved { claim: Claim::Bound, levels, prices, ..Proved::default() }).ok()
}

/// By the simplex method, if its verdict passes its test.
pub(super) fn solved(lp: &Lp) -> Option<Proved> {
    tested(lp, by_simplex(lp)?).ok()
}

fn by_simplex(lp: &Lp) -> Option<Proved> {
    let mut simplex = Simplex::of(lp).ok()?;
    Some(match simplex.solve(Change::Prices).ok()? {
        Verdict::Optimal { levels, prices } => Proved { claim: Claim::Bound, levels, prices, ..Proved::default() },
        Verdict::Infeasible { multipliers } => {
            let prices = if multipliers.is_empty() { vec![0.0; lp.sides.len()] } else { multipliers };
            Proved { claim: Claim::Infeasible, prices, ..Proved::default() }
        }
        Verdict::Unbounded { ray } => {
            let margins = Some(ray).filter(|ray| !ray.is_empty())?;
            simplex.set_returns(&vec![0.0; margins.len()]).ok()?;
            let Verdict::Optimal { levels, .. } = simplex.solve(Change::Prices).ok()? else { return None };
            Proved { claim: Claim::Unbounded, levels, margins, ..Proved::default() }
        }
    })
}

fn tested(lp: &Lp, mut proved: Proved) -> Result<Proved, Vec<Imprecision>> {
    let (claim, returns, mut proof) = (proved.claim, lp.returns(), Proof::default());
    let least_return = least_size(returns.iter().copied()).unwrap_or(1.0);
    let directive =
        Prove { claim: claim.into(), with_plan: claim != Claim::Infeasible, least_return, ..Prove::default() };
    let near = |(column, bounds): (usize, &Interval)| bounds.nearest(proved.levels.get(column).copied().unwrap_or(0.0));
    let levels: Vec<f64> = lp.bounds.iter().enumerate().map(near).collect();
    let test_rows = |directive: &Prove, levels: &[f64], prices: &[f64], proof: &mut Proof| {
        let sums = RowSum::all(&lp.matrix, levels).into_iter().enumerate().map(|(row, sum)| (row, lp.sides[row], sum));
        Examination { directive, owner: "the model", proof }.rows(&lp.constraints, sums, prices);
    };
    let terms = |levels: &[f64]| returns.iter().zip(levels).map(|(value, level)| (value * level).abs()).sum::<f64>();
    let holds = if claim == Claim::Unbounded {
        test_rows(&Prove { with_plan: true, ..Prove::default() }, &levels, &[], &mut proof);
        test_rows(&directive, &proved.margins, &[], &mut proof);
        dot(&returns, &proved.margins) > SIGNIFICANT * terms(&proved.margins)
    } else {
        test_rows(&directive, &levels, &proved.prices, &mut proof);
        let margin = |(column, own): (usize, &f64)| {
            let charges = lp.matrix.column(column).map(|(row, value)| (value, proved.prices[row]));
            Margin::precise(f64::from(claim == Claim::Bound) * own, charges)
        };
        let margins: Vec<Margin> = returns.iter().enumerate().map(margin).collect();
        Examination { directive: &directive, owner: "the model", proof: &mut proof }.activities(
            &lp.activities,
            &lp.bounds,
            &levels,
            &margins,
        );
        (proved.margins, proved.gain) = (margins.iter().map(|margin| margin.gain).collect(), proof.gain.max(0.0));
        proof.has_crossed_limits = lp.bounds.iter().chain(&lp.sides).any(|limits| limits.width() < 0.0);
        match claim {
            Claim::Bound => {
                proof.gain + 2.0 * proof.breach_worth
                    <= VERTEX_GAP * lp.value(&levels).abs().max(1e-2 * least_return.min(1.0)).max(1e-4 * terms(&levels))
            }
            _ => counterplan_shared::proof::contradicts(&proof),
        }
    };
    proved.levels = if claim == Claim::Infeasible { Vec::new() } else { levels };
    if holds && (proof.faults.is_empty() || proof.has_crossed_limits) {
        Ok(proved)
    } else {
        Err(counterplan_shared::proof::imprecisions(&proof))
    }
}
