//! Prices go down, plan proposals come up, and the centre blends them.
//!
//! Kornai, "Multi-Level Programming" (1969), section 2.3, in the exact form of Dantzig and Wolfe (1960).
//!
//! | paper | here |
//! | --- | --- |
//! | t, a plan proposal, and gamma, its contribution (7) | `Proposal::uses` and `Proposal::value` |
//! | the central problem (8), and its weights y | [`Master`] and its weights |
//! | a sector's answer to prices | the pricing step, in `sector-agent/src/methods/proposals` |
//! | the improved program (9) | the `Blend` that the sectors adopt |

mod column;
mod linear;
mod master;
pub(crate) mod nodes;
mod offers;
mod opening;
mod price_comparison;
mod rounds;
mod smoothing;
mod verdict;

use counterplan_model::divided::CentreModel;
use counterplan_model::outcome::Stop;

pub(crate) use self::linear::converge;
pub(crate) use self::master::Master;
pub(crate) use self::offers::Offers;
pub(crate) use self::opening::{Opening, recall};
pub(crate) use self::price_comparison::{PriceComparison, widened};
pub(crate) use self::rounds::Rounds;
use self::verdict::Judge;
pub(crate) use self::verdict::blend;
use super::Conclusion;
use crate::Sectors;
use crate::error::{Halt, RunError};
use crate::explanation::Closest;
use crate::monitor::{End, Monitor};

/// Where rounding has defeated the method, it starts again from nothing. Every blend is then tested, and the boxes have
/// these shares of their first size.
const NARROWINGS: [f64; 3] = [1.0, 1e-3, 1e-6];
/// The rounds that an explanation of infeasibility may take, when the verdict is known already.
const MOST_ROUNDS_ASIDE: u64 = 250;

pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    mut opening: Opening,
    monitor: &mut Monitor,
) -> Result<Conclusion, Halt> {
    let (far, mut narrowings) = (sectors.magnitudes.huge, NARROWINGS.into_iter());
    let mut judge = Judge::new(centre, opening.earlier.take(), monitor);
    let mut narrowing: Option<f64> = None;
    loop {
        let mut master = Master::new(centre, sectors)?;
        if narrowing.is_none() {
            master.roughen();
        }
        let opening = (std::mem::take(&mut opening), narrowing.unwrap_or(1.0) * far);
        let test =
            &mut |master: &Master, sectors: &mut Sectors, monitor: &mut Monitor| judge.test(master, sectors, monitor);
        let ended = converge((&mut master, &mut Rounds::new(u32::MAX)), sectors, monitor, opening, test);
        let end = match ended {
            Err(Halt::Interrupted(stop)) => return Ok(Conclusion::stopped(stop, judge.into_earlier())),
            Err(Halt::Failed(RunError::Solver(error))) => {
                tracing::debug!("at the centre, {error}");
                monitor.gap.forget_figures();
                None
            }
            end => Some(end?),
        };
        let conclusion = match end {
            Some(end) => judge.conclude(&mut master, sectors, monitor, end)?,
            None => Conclusion::without_plan(End::Stopped(Stop::Precision)),
        };
        let is_defeated =
            matches!(conclusion.end, End::Optimal | End::Stopped(Stop::Precision)) && !monitor.gap.has_full_precision();
        narrowing = narrowings.next();
        if !is_defeated || narrowing.is_none() {
            return Ok(conclusion);
        }
        tracing::info!("rounding keeps the proposals from a proof, so they start again with more care");
        monitor.gap.replace_plan(None);
    }
}

/// The rounds without any test, in a monitor of their own. The sectors keep their plans and their evidence.
pub(crate) fn inquire(centre: &CentreModel, sectors: &mut Sectors, aside: &mut Monitor) -> Result<Option<End>, Halt> {
    let (mut master, far) = (Master::new(centre, sectors)?, sectors.magnitudes.huge);
    match converge(
        (&mut master, &mut Rounds::new(u32::MAX)),
        sectors,
        aside,
        (Opening::default(), far),
        &mut |_, _, _| Ok(()),
    ) {
        Err(Halt::Failed(RunError::Solver(_))) => Ok(Some(End::Stopped(Stop::Precision))),
        end => end,
    }
}

/// For a model that is known to be infeasible: the program that comes closest, as far as it is found in time.
pub(crate) fn closest(
    centre: &CentreModel,
    sectors: &mut Sectors,
    monitor: &mut Monitor,
) -> Result<Option<Closest>, Halt> {
    let mut aside = monitor.aside(f64::INFINITY);
    aside.max_rounds = MOST_ROUNDS_ASIDE;
    match inquire(centre, sectors, &mut aside) {
        Err(Halt::Interrupted(_)) => Ok(None),
        Ok(Some(End::Infeasible(closest))) => Ok(Some(closest)),
        Err(Halt::NoProgram(infeasible_sectors)) => Ok(Some(Closest { infeasible_sectors, ..Closest::default() })),
        other => other.map(|_| None),
    }
}
