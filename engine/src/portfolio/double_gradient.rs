//! Frisch's double gradient method. The simplex method supplies the evidence that it has not, and takes over where its
//! result fails the test.

use counterplan_economics::double_gradient::{self, DEFAULT_ROUNDS, Ending};
use counterplan_model::cancel::Cancelled;
use counterplan_model::lp::Lp;
use counterplan_model::outcome::{Round, Status, Stop, gap};

use super::finding::Finding;
use super::simplex;
use crate::run::OpenSession;

pub(super) fn solve(lp: &Lp, OpenSession { driver, settings, .. }: &mut OpenSession) -> Finding {
    // A round is stored when the next one begins, since only the test of the last one gives it a bound.
    let (mut last, earlier) = (None, driver.rounds);
    let ending = double_gradient::solve(lp, &mut |round| {
        tracing::info!("{round}");
        let figures = Round { round: earlier + round.round, objective: round.objective, ..Round::default() };
        last.replace(figures).into_iter().for_each(|round| _ = driver.store_round(&round));
        round.round < settings.max_rounds.unwrap_or(DEFAULT_ROUNDS) && driver.limits.reached().is_none()
    });
    let mut finding = Finding::new(lp, settings.gap);
    let claimed = match ending {
        Ending::Stopped { levels, is_stuck } => {
            finding.test_optimum(lp, levels, None);
            finding.stop = if is_stuck { Stop::Precision } else { driver.limits.reached().unwrap_or(Stop::RoundLimit) };
            None
        }
        Ending::Optimal { levels, prices } => {
            (!finding.test_optimum(lp, Some(levels), Some(prices))).then_some(Status::Stopped)
        }
        Ending::Unbounded => Some(Status::Unbounded),
        Ending::Infeasible { .. } => Some(Status::Infeasible),
    };
    if let Some(claimed) = claimed {
        finding = simplex::solve(lp, settings.gap, None, &driver.limits.cancel())
            .unwrap_or_else(|Cancelled(stop)| finding.stopped(stop));
        finding.reason =
            (finding.is_verdict() && finding.status != claimed).then(|| "its result failed its test".into());
    }
    let (objective, bound) = (finding.gap.objective(), finding.gap.bound());
    last.into_iter()
        .for_each(|round| _ = driver.store_round(&Round { objective, bound, gap: gap(objective, bound), ..round }));
    finding
}
