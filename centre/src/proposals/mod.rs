//! Prices go down, plan proposals come up, and the centre blends them.
//!
//! Kornai, "Multi-Level Programming" (1969), section 2.3, in the exact form of Dantzig and Wolfe (1960).
//!
//! | paper | here |
//! | --- | --- |
//! | t, a plan proposal, and gamma, its contribution (7) | `Proposal::uses` and `Proposal::value` |
//! | the central problem (8), and its weights y | [`Master`] and its weights |
//! | the improved program (9) | the `Blend` that the sectors adopt |

pub(crate) mod approximation;
mod column;
mod master;
mod offers;
mod price_comparison;
mod rounds;
mod smoothing;
mod verdict;

use counterplan_shared::divided::CentreModel;
use counterplan_shared::outcome::Stop;
use counterplan_shared::protocol::{Proposal, Recall};
use counterplan_shared::wording::count;

pub(crate) use self::master::Master;
pub(crate) use self::offers::Offers;
use self::price_comparison::PriceComparison;
pub(crate) use self::rounds::Rounds;
use self::verdict::Judge;
use crate::Sectors;
use crate::error::{Halt, RunError};
use crate::explanation::Closest;
use crate::ledger::{End, Ledger};
use crate::plan::{Conclusion, Plan};

/// Where rounding has defeated the method, it starts again from nothing. Every blend is then tested, and the boxes have
/// these shares of their first size.
const NARROWINGS: [f64; 3] = [1.0, 1e-3, 1e-6];
/// The rounds that an explanation of infeasibility may take, when the verdict is known already.
const MOST_ROUNDS_ASIDE: u64 = 250;

/// What the method has before its first round.
#[derive(Default)]
pub(crate) struct Opening {
    /// A plan that the sectors hold and the ledger knows. It stands unless a blend beats it.
    pub earlier: Option<Plan>,
    /// By sector, or empty.
    pub proposals: Vec<Vec<Proposal>>,
    /// Prices from an earlier run or from `potential`, at which the sectors are asked first.
    pub prices: Option<Vec<f64>>,
    /// How many proposals the sectors may have in all, before they forget those that the master has no use for.
    pub hoard: usize,
    pub comparison: Option<PriceComparison>,
}

/// The proposals that the sectors still keep, once they have forgotten those in `forget`, which may be empty.
pub(crate) fn recall(sectors: &mut Sectors, mut forget: Vec<Vec<u64>>) -> Result<Vec<Vec<Proposal>>, Halt> {
    let pools =
        sectors.ask(|sector, _| Recall { forget: forget.get_mut(sector).map(std::mem::take).unwrap_or_default() })?;
    let dropped = pools.iter().fold(0u64, |sum, pool| sum.saturating_add(pool.dropped));
    if dropped > 0 {
        let kept: usize = pools.iter().map(|pool| pool.proposals.len()).sum();
        tracing::info!("{} no longer feasible, and {kept} valued anew", count(dropped as usize, "stored proposal"));
    }
    Ok(pools.into_iter().map(|pool| pool.proposals).collect())
}

pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    mut opening: Opening,
    ledger: &mut Ledger,
) -> Result<Conclusion, Halt> {
    let (far, mut narrowings) = (sectors.magnitudes.far, NARROWINGS.into_iter());
    let mut judge = Judge::new(centre, opening.earlier.take(), ledger);
    let mut narrowing: Option<f64> = None;
    loop {
        let mut master = Master::new(centre, sectors)?;
        if narrowing.is_none() {
            master.roughen();
        }
        let mut rounds = Rounds::new(&mut master, sectors, ledger, narrowing.unwrap_or(1.0) * far);
        let end = match rounds
            .converge(std::mem::take(&mut opening), &mut |master, sectors, ledger| judge.test(master, sectors, ledger))
        {
            Err(Halt::Failed(RunError::Solver(error))) => {
                tracing::debug!("at the centre, {error}");
                ledger.forget_figures();
                None
            }
            end => Some(end?),
        };
        let conclusion = match end {
            Some(end) => judge.conclude(&mut master, sectors, ledger, end)?,
            None => Conclusion::without_plan(End::Stopped(Stop::Precision)),
        };
        let is_defeated =
            matches!(conclusion.end, End::Optimal | End::Stopped(Stop::Precision)) && !ledger.has_full_precision();
        narrowing = narrowings.next();
        if !is_defeated || narrowing.is_none() {
            return Ok(conclusion);
        }
        tracing::info!("rounding keeps the proposals from a proof, so they start again with more care");
        ledger.replace_plan(None);
    }
}

/// The rounds without any test, in a ledger of their own. The sectors keep their plans and their evidence.
pub(crate) fn inquire(centre: &CentreModel, sectors: &mut Sectors, aside: &mut Ledger) -> Result<Option<End>, Halt> {
    let (mut master, far) = (Master::new(centre, sectors)?, sectors.magnitudes.far);
    match Rounds::new(&mut master, sectors, aside, far).converge(Opening::default(), &mut |_, _, _| Ok(())) {
        Err(Halt::Failed(RunError::Solver(_))) => Ok(Some(End::Stopped(Stop::Precision))),
        end => end,
    }
}

/// For a model that is known to be infeasible: the program that comes closest, as far as it is found in time.
pub(crate) fn closest(
    centre: &CentreModel,
    sectors: &mut Sectors,
    ledger: &mut Ledger,
) -> Result<Option<Closest>, Halt> {
    let mut aside = ledger.aside(f64::INFINITY);
    aside.max_rounds = MOST_ROUNDS_ASIDE;
    match inquire(centre, sectors, &mut aside) {
        Ok(Some(End::Infeasible(closest))) => Ok(Some(closest)),
        Err(Halt::NoProgram(infeasible_sectors)) => Ok(Some(Closest { infeasible_sectors, ..Closest::default() })),
        other => other.map(|_| None),
    }
}
