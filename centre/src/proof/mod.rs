//! No verdict is given before its evidence has been tested on the model as its owners wrote it.
//!
//! Each member tests its own part, and the centre adds its activities and the central constraints. The arithmetic is
//! in `counterplan_shared::proof`.

mod gathering;

use counterplan_model::CENTRE;
use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::{Flaw, Imprecision};
use counterplan_model::sums::{Margin, RowSum};
use counterplan_shared::proof::{Examination, contradicts, enter_tested, imprecisions, is_ray};
use counterplan_shared::protocol::{Claim, Proof, Prove, Source};

pub(crate) use self::gathering::{backed_prices, gather, gauge, test_rows};
use crate::Sectors;
use crate::error::Halt;
use crate::monitor::Monitor;
use crate::plan::Plan;

/// What a test of the evidence found. The members keep their parts of it.
#[derive(Debug, Default)]
pub(crate) struct Certificate {
    /// [`Claim::None`] if it failed, or there was nothing to prove.
    pub claim: Claim,
    /// For each of the centre's activities: its reduced cost as a return, or its rate along the ray.
    pub margins: Vec<f64>,
    /// By central constraint, for an infeasible model.
    pub multipliers: Vec<f64>,
    /// Where it failed, or else what adds most to the gap.
    pub faults: Vec<Imprecision>,
    /// The sectors whose agents do not prove.
    pub untested: Vec<String>,
    /// The verdict is that of branch-and-price, which no evidence of an LP can stand for.
    pub rests_on_nodes: bool,
}

impl Certificate {
    fn of(proof: &Proof, margins: Vec<f64>) -> Self {
        Self { margins, faults: imprecisions(proof), untested: proof.untested.clone(), ..Self::default() }
    }

    pub fn holds(&self) -> bool {
        self.claim != Claim::None || self.rests_on_nodes
    }
}

/// Tests the plan that the sectors hold, and the bound that the central `prices` prove. The monitor's figures give way
/// to the tested ones. A plan that fails is taken away.
pub(crate) fn certify(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
    plan: &mut Option<Plan>,
    prices: Option<(Vec<f64>, Source)>,
) -> Result<Certificate, Halt> {
    plan.iter_mut().try_for_each(|plan| plan.align(centre, sectors))?;
    let mut directive = Prove { with_plan: plan.is_some(), ..Prove::default() };
    if let Some((prices, source)) = prices {
        let sums = plan.as_ref().filter(|_| source == Source::Point).map(|plan| plan.totals(centre, sectors).0);
        directive.prices = backed_prices(&prices, &centre.lp.sides, sums.as_deref());
        (directive.claim, directive.source) = (Claim::Bound.into(), source.into());
    }
    let (proof, margins) = examine(centre, sectors, &directive, plan.as_ref().map(|plan| &plan.own_levels[..]))?;
    let mut certificate = Certificate::of(&proof, margins);
    certificate.faults.extend(plan.as_ref().and_then(|plan| plan.gross_breach(centre, sectors)));

    let is_broken = certificate.faults.iter().any(|fault| fault.fault == Flaw::BrokenRow);
    let value = plan.as_ref().filter(|_| !is_broken).map(|plan| plan.value(centre, sectors));
    let prices = (directive.claim() == Claim::Bound).then_some(directive.prices);
    if enter_tested(&mut monitor.gap, &proof, value, prices) {
        certificate.claim = Claim::Bound;
    }
    plan.take_if(|_| !monitor.gap.has_plan());
    Ok(certificate)
}

/// Says where the members are to take their evidence from.
pub(crate) fn from(source: Source) -> Prove {
    Prove { source: source.into(), ..Prove::default() }
}

/// Tests Farkas multipliers of the central constraints. With none, a sector must contradict itself.
pub(crate) fn infeasible(
    centre: &CentreModel,
    sectors: &mut Sectors,
    multipliers: &[f64],
    origin: &Prove,
) -> Result<Certificate, Halt> {
    let lp = &centre.lp;
    let mut prices = backed_prices(multipliers, &lp.sides, None);
    prices.resize(lp.sides.len(), 0.0);
    let directive = Prove { claim: Claim::Infeasible.into(), prices, ..*origin };
    let (mut proof, _) = examine(centre, sectors, &directive, None)?;
    proof.has_crossed_limits |= lp.bounds.iter().chain(&lp.sides).any(|limits| limits.width() < 0.0);
    let holds = contradicts(&proof) || proof.faults.is_empty() && !proof.untested.is_empty();
    let claim = if holds { Claim::Infeasible } else { Claim::None };
    Ok(Certificate { claim, multipliers: directive.prices, ..Certificate::of(&proof, Vec::new()) })
}

/// Tests a ray, in which the centre's own activities have these rates.
pub(crate) fn ray(
    centre: &CentreModel,
    sectors: &mut Sectors,
    own_rates: &[f64],
    origin: &Prove,
) -> Result<Certificate, Halt> {
    let rates: Vec<f64> =
        centre.lp.bounds.iter().zip(own_rates).map(|(bounds, &rate)| bounds.recession().nearest(rate) + 0.0).collect();
    let directive = Prove { claim: Claim::Unbounded.into(), ..origin.clone() };
    let (proof, _) = examine(centre, sectors, &directive, Some(&rates))?;
    let holds = is_ray(&proof, origin.source() == Source::Point);
    Ok(Certificate { claim: if holds { Claim::Unbounded } else { Claim::None }, ..Certificate::of(&proof, rates) })
}

/// The members' parts and the centre's together, and the whole reduced costs of the centre's activities.
fn examine(
    centre: &CentreModel,
    sectors: &mut Sectors,
    directive: &Prove,
    own_levels: Option<&[f64]>,
) -> Result<(Proof, Vec<f64>), Halt> {
    let (lp, directive) = (&centre.lp, &Prove { least_return: sectors.magnitudes.least_return, ..directive.clone() });
    let (mut proof, mut sums) = gather(sectors, centre.sectors.len(), lp, directive)?;
    let nearest_zero: Vec<f64> = lp.bounds.iter().map(|bounds| bounds.nearest(0.0)).collect();
    let (levels, weight) = (own_levels.unwrap_or(&nearest_zero), f64::from(directive.claim() != Claim::Infeasible));
    let (returns, reckoned) = (lp.returns(), proof.reckoned.get_or_insert_default());
    for (value, level) in returns.iter().zip(levels) {
        reckoned.value += weight * value * level;
        proof.value_terms += (weight * value * level).abs();
    }
    RowSum::add_all(&mut sums, &lp.matrix, levels);
    test_rows(&mut proof, (CENTRE, lp), 0, &sums, directive);
    if !matches!(directive.claim(), Claim::Bound | Claim::Infeasible) {
        return Ok((proof, Vec::new()));
    }
    let margin = |column: usize, rows: usize| {
        let entries = lp.matrix.column(column).filter(|&(row, _)| row < rows);
        Margin::precise(weight * returns[column], entries.map(|(row, value)| (value, directive.prices[row])))
    };
    // Ties can have huge prices, which would cancel in the whole reduced cost, and take its digits along.
    let real = lp.sides.len() - centre.ties.len();
    let untied: Vec<Margin> = (0..returns.len()).map(|column| margin(column, real)).collect();
    let margins: Vec<Margin> =
        untied.iter().enumerate().map(|(column, &untied)| margin(column, usize::MAX).sized_as(untied)).collect();
    let mut examination = Examination { directive, owner: CENTRE, proof: &mut proof };
    examination.activities(&lp.activities, &lp.bounds, levels, &margins);
    let mut whole: Vec<f64> = untied.iter().map(|margin| margin.gain).collect();
    let of_copies = &proof.shared_margins[real..];
    centre.ties.iter().zip(of_copies).for_each(|(tie, margin)| whole[tie.activity] += margin);
    Ok((proof, whole))
}
