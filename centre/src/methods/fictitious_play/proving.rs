//! The proof for a play that has closed its gap.

use counterplan_model::divided::CentreModel;
use counterplan_shared::protocol::Source;

use crate::Sectors;
use crate::error::Halt;
use crate::methods::Conclusion;
use crate::methods::proposals::{self, Opening};
use crate::monitor::{End, Monitor};
use crate::proof::certify;

/// The play's own prices seldom prove its bound, so `proposals` supplies some that do. If the plan or the bound fails
/// even then, that method takes over.
pub(super) fn prove(
    centre: &CentreModel,
    sectors: &mut Sectors,
    mut closed: Conclusion,
    monitor: &mut Monitor,
) -> Result<Conclusion, Halt> {
    let (own_bound, mut prices) = monitor.gap.best_bound().unwrap_or_default();
    for is_own in [true, false] {
        let mut inquired = Ok(None);
        if !is_own {
            tracing::info!("the play has closed; asking for proposals to prove its bound");
            let mut aside = monitor.aside(monitor.gap.target / 100.0);
            inquired = proposals::inquire(centre, sectors, &mut aside);
            prices = aside.gap.best_bound().map_or(prices, |(_, prices)| prices);
        }
        let certificate = inquired
            .and_then(|_| certify(centre, sectors, monitor, &mut closed.plan, Some((prices.clone(), Source::Solve))));
        let certificate = match certificate {
            Err(Halt::Interrupted(stop)) => return Ok(Conclusion { end: End::Stopped(stop), ..closed }),
            certificate => Some(certificate?),
        };
        if monitor.gap.is_closed() {
            monitor.gap.weaken_bound(own_bound);
            return Ok(Conclusion { certificate, ..closed });
        }
        if let Some(stop) = monitor.interruption() {
            return Ok(Conclusion { end: End::Stopped(stop), certificate, ..closed });
        }
    }
    tracing::warn!("the play's result fails its test, so proposals take over");
    monitor.hand_over = Some("its result failed its test".into());
    monitor.gap.forget_figures();
    proposals::run(centre, sectors, Opening::default(), monitor)
}
