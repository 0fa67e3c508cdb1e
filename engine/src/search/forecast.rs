//! The time of a round with a division, as `auto` would predict it: from presolve and the symbolic factorisations.

use counterplan_centre::{InMemory, Memory, Settings};
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::{Divided, Sector};
use counterplan_model::packing::pack;
use counterplan_sector_agent::{Audience, Worker};
use counterplan_shared::protocol::{Responder, welcome};

use super::candidate::AGENTS;

/// A division whose centre needs more is not worth laying out.
const CENTRES_BYTES: u64 = 2 << 30;

/// `None` if `potential` cannot be used.
pub(super) fn round_seconds(Divided { centre, sectors }: Divided, cancel: &Cancel) -> Option<f64> {
    let worker = |sectors: Vec<Sector>| -> Box<dyn Responder> { Box::new(Worker::new(sectors, Audience::Centre)) };
    let hosted = pack(sectors.into_iter().enumerate().collect(), AGENTS, |(_, sector)| 1 + sector.lp.matrix.entries());
    let agents = hosted.into_iter().map(|hosted| {
        let (positions, sectors) = hosted.into_iter().unzip();
        (positions, worker(sectors))
    });
    let mut agents = InMemory::join(&centre.sectors, &welcome("", &centre), agents.collect()).ok()?;
    let settings =
        Settings { cores: AGENTS, memory: Memory { bytes: CENTRES_BYTES, holds_agents: false }, ..Settings::default() };
    counterplan_centre::forecast(&centre, &mut agents, &|sector| worker(vec![sector]), &settings, cancel)
        .map(|forecast| forecast.round_seconds())
}
