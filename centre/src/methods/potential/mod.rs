//! Frisch's logarithmic potential in today's form: a primal-dual interior-point method, split by sector.
//!
//! Frisch, "Planning for India" (1960); Mehrotra, "On the implementation of a primal-dual interior point
//! method" (1992); Gondzio, "Multiple centrality corrections in a primal-dual method" (1996).
//!
//! One round is one Newton step. The sectors' side is in `sector-agent/src/methods/potential`, and the
//! contract's comments define the figures. Costs are minimised here, in units of [`Newton::objective_unit`].
//!
//! The loop is [`Path::follow`], the predictor and the correctors are in `step.rs`, and the centre's equations are the
//! [Schur complement](schur_complement).

mod divergence;
mod exchange;
mod nested;
mod newton;
mod opening;
mod path;
mod regularisation;
mod schur_complement;
mod slack_rows;
mod stall;
mod step;
mod sums;
mod ties;

use counterplan_model::divided::CentreModel;
use counterplan_proto::stored::Checkpoint;
use counterplan_shared::protocol::Claim;

pub(crate) use self::nested::Nested;
pub use self::newton::Forecast;
pub(crate) use self::newton::{Course, Newton};
pub(crate) use self::opening::Obstacle;
pub(crate) use self::path::HandedOver;
use self::path::{Arrival, Path};
pub(crate) use self::ties::Shared;
use super::Conclusion;
use crate::error::Halt;
use crate::explanation::{self, Closest};
use crate::monitor::{End, Monitor};
use crate::{Sectors, Settings};

/// After a stall the method starts again so many times, before it hands over.
const MOST_RESTARTS: u32 = 2;

#[expect(clippy::large_enum_variant, reason = "a run has one")]
pub(crate) enum Attempt {
    Concluded(Conclusion),
    GaveUp(HandedOver),
}

pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    newton: Newton,
    checkpoint: Checkpoint,
    settings: &Settings,
    monitor: &mut Monitor,
) -> Result<Attempt, Halt> {
    let mut path = Path::take_up(newton, sectors, checkpoint, monitor)?;
    // A ray that has been proved, while a plan is sought to go with it.
    let mut ray = None;
    loop {
        let course = match path.follow(centre, sectors, monitor)? {
            Arrival::Ended(conclusion) => return Ok(Attempt::Concluded(conclusion)),
            Arrival::Diverged(certificate) if certificate.claim == Claim::Infeasible => {
                monitor.gap.forget_figures();
                let end = End::Infeasible(Closest::default());
                return Ok(Attempt::Concluded(Conclusion {
                    certificate: Some(certificate),
                    ..Conclusion::without_plan(end)
                }));
            }
            Arrival::Diverged(certificate) => {
                tracing::info!("potential has found a ray, and now looks for any plan");
                ray = Some(certificate);
                Course { without_objective: true, ..Course::default() }
            }
            Arrival::Plan(plan) => {
                let certificate = ray.unwrap_or_default();
                let end = End::Unbounded(explanation::of_growth(centre, sectors, None, &certificate.margins)?);
                return Ok(Attempt::Concluded(Conclusion {
                    plan: Some(plan),
                    certificate: Some(certificate),
                    ..Conclusion::without_plan(end)
                }));
            }
            Arrival::Stalled(handed_over) if path.course().restarts >= MOST_RESTARTS || path.is_near_optimum() => {
                return Ok(Attempt::GaveUp(handed_over));
            }
            Arrival::Stalled(handed_over) => {
                tracing::info!("potential starts again from a point further out, as {}", handed_over.reason);
                path.course_further_out()
            }
        };
        monitor.gap.forget_figures();
        sectors.remove_own_columns();
        path = match Newton::open(centre, sectors, settings, course)? {
            Ok(newton) => Path::start(newton, sectors)?,
            Err(obstacle) => return Ok(Attempt::GaveUp(obstacle.into())),
        };
    }
}
