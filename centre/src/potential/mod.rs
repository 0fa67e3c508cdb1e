//! Frisch's logarithmic potential in today's form: a primal-dual interior-point method, split by sector.
//!
//! Frisch, "Planning for India" (1960); Mehrotra, "On the implementation of a primal-dual interior point
//! method" (1992); Gondzio, "Multiple centrality corrections in a primal-dual method" (1996).
//!
//! One round is one Newton step. The sectors' side is in `sector-agent/src/interior`, and the contract's
//! comments define the figures. Costs are minimised here, in units of [`Newton::objective_unit`].

mod central_system;
mod nested;
mod newton;
mod opening;
mod progress;
mod regularisation;
mod step;
mod sums;

use counterplan_proto::stored::checkpoint::Stage;
use counterplan_proto::stored::{Checkpoint, PotentialStage};
use counterplan_shared::divided::CentreModel;
use counterplan_shared::outcome::RoundDetail;
use counterplan_shared::protocol::{Disclose, Settle, Step};

pub(crate) use self::nested::Nested;
use self::newton::Position;
pub(crate) use self::newton::{Forecast, Newton};
use self::progress::Progress;
use self::regularisation::Regularisation;
use crate::Sectors;
use crate::error::Halt;
use crate::ledger::{End, Ledger};
use crate::plan::{Conclusion, Plan};

/// A point is a plan if it breaks no row by more than this. It leaves room for the undoing of presolve.
const PLAN_BREACH: f64 = 2e-7;
/// Its breaches must also be worth less than this share of its value, or it could beat the true optimum.
const BREACH_WORTH: f64 = 1e-7;
/// Prices give a bound if no reduced cost points towards a missing bound by more than this.
const PRICE_ERROR: f64 = 1e-8;

pub(crate) enum Attempt {
    Concluded(Conclusion),
    /// The method proved nothing, for this reason. It may have found a plan.
    GaveUp(String, Option<Plan>),
}

pub(crate) fn run(
    centre: &CentreModel,
    sectors: &mut Sectors,
    mut newton: Newton,
    checkpoint: Checkpoint,
    save_points: bool,
    ledger: &mut Ledger,
) -> Result<Attempt, Halt> {
    newton.saves_points = save_points;
    let (mut position, mut progress, mut regularisation) = take_up(&mut newton, sectors, checkpoint, ledger)?;
    let mut plan = None;
    let end = loop {
        ledger.checkpoint(Stage::Potential(PotentialStage {
            column_regularisation: regularisation.columns,
            row_regularisation: regularisation.rows,
            progress: Some(progress.saved()),
            ..newton.saved()
        }));
        let is_best_plan = offer(&newton, &position, ledger);
        if ledger.is_closed() {
            plan = settle(centre, sectors, ledger, !is_best_plan)?;
        }
        let detail = RoundDetail {
            mu: Some(position.mu * newton.objective_unit),
            breach: Some(position.breach),
            point_value: Some(ledger.in_model_sense(-position.cost * newton.objective_unit)),
            price_value: Some(ledger.in_model_sense(-position.least_cost * newton.objective_unit)),
            ..RoundDetail::default()
        };
        ledger.show(|| (newton.prices(), newton.shares(sectors, &position)));
        let end = ledger.close_round(detail).ok_or_else(|| progress.reason_to_give_up(&position));
        if !matches!(end, Err(None)) {
            if plan.is_none() && ledger.has_plan() {
                plan = settle(centre, sectors, ledger, !is_best_plan)?;
            }
            break end;
        }
        plan = None;
        let step = step::find(&mut newton, sectors, &position, &regularisation)?;
        let next = newton.advance(sectors, Step { keep: is_best_plan, ..step })?;
        regularisation.adapt(&position, &step, &next);
        position = next;
    };
    Ok(match end {
        Ok(end @ (End::Optimal | End::Stopped(_))) => {
            Attempt::Concluded(Conclusion { plan, ..Conclusion::without_plan(end) })
        }
        other => Attempt::GaveUp(other.err().flatten().unwrap_or_default().to_owned(), plan),
    })
}

/// The checkpoint's point if all sectors still have it, and else the first.
fn take_up(
    newton: &mut Newton,
    sectors: &mut Sectors,
    checkpoint: Checkpoint,
    ledger: &mut Ledger,
) -> Result<(Position, Progress, Regularisation), Halt> {
    if let Some(Stage::Potential(stage)) = checkpoint.stage {
        if let Some(position) = newton.rewind(sectors, &stage)? {
            ledger.replace_plan(checkpoint.value);
            let progress = stage.progress.and_then(Progress::from_saved).unwrap_or_else(|| Progress::new(&position));
            return Ok((
                position,
                progress,
                Regularisation { columns: stage.column_regularisation, rows: stage.row_regularisation },
            ));
        }
        tracing::warn!("potential starts again from its first point, as the last one is not in every --out folder");
        ledger.skip_replay();
    }
    let position = step::start(newton, sectors)?;
    let progress = Progress::new(&position);
    Ok((position, progress, Regularisation::default()))
}

/// Enters the point's plan and bound, as far as it has them. Tells whether it is the best plan so far.
fn offer(newton: &Newton, position: &Position, ledger: &mut Ledger) -> bool {
    let (value, bound) = (-position.cost * newton.objective_unit, -position.least_cost * newton.objective_unit);
    let has_bound = position.price_error <= PRICE_ERROR && bound.is_finite();
    if has_bound {
        ledger.offer_bound(bound, || newton.prices());
    }
    let negligible = BREACH_WORTH * ledger.in_model_sense(value).abs().max(1.0);
    position.breach <= PLAN_BREACH
        && position.breach_worth * newton.objective_unit <= negligible
        && value.is_finite()
        && ledger.offer_plan(value)
}

/// Has the sectors adopt the best point. If it is no plan in their own terms, the ledger forgets it.
fn settle(centre: &CentreModel, sectors: &mut Sectors, ledger: &mut Ledger, kept: bool) -> Result<Option<Plan>, Halt> {
    let mut adopted = sectors.ask(|_, _| Settle { kept })?;
    adopted.pop();
    let mut own_levels = sectors.ask_office(Disclose {})?.levels;
    own_levels.truncate(centre.lp.bounds.len());
    let plan = Plan { adopted, own_levels, quotas_and_prices: None }.aligned(centre, sectors)?;
    let value = plan.verified_value(centre, sectors).ok();
    ledger.replace_plan(value);
    Ok(value.and(Some(plan)))
}
