//! The play's plan. Hardly any phase keeps to all its quotas, but a blend of the sectors' programs from many phases does.
//!
//! The programs are proposals in the sense of Kornai, "Multi-Level Programming" (1969), section 2.3, and the blend is
//! his central problem (8). It has no effect on the phases. The master drops the programs that it has no use for, so
//! the pool stays small.

use counterplan_model::divided::CentreModel;
use counterplan_numerics::simplex::Rigour;
use counterplan_shared::protocol::{Prices, Proposal};

use crate::Sectors;
use crate::error::{Halt, RunError};
use crate::methods::proposals::{self, Master};
use crate::plan::Plan;

/// The rounds from one blend to the next double from the first figure to the second, as the quotas calm down.
const ROUNDS_BETWEEN: (u64, u64) = (8, 128);
/// For one blend the sectors are asked so often, at most, for their best programs at its prices.
const MOST_CALLS: usize = 4;

pub(super) fn is_due(round: u64) -> bool {
    round.is_multiple_of((round / ROUNDS_BETWEEN.0).next_power_of_two().clamp(ROUNDS_BETWEEN.0, ROUNDS_BETWEEN.1))
}

pub(super) fn has_been_due(round: u64) -> bool {
    round >= ROUNDS_BETWEEN.0
}

/// Its `sectors` come without the centre's own columns, which the master has as they are.
pub(super) struct Blender<'a> {
    centre: &'a CentreModel,
    master: Option<Master<'a>>,
    /// By sector: the proposals that the next master begins with. After a failure of the solver they must be recalled.
    known: Option<Vec<Vec<Proposal>>>,
}

impl<'a> Blender<'a> {
    /// `known` is by sector, or empty.
    pub fn new(centre: &'a CentreModel, mut known: Vec<Vec<Proposal>>) -> Self {
        known.resize(centre.sectors.len(), Vec::new());
        Self { centre, master: None, known: Some(known) }
    }

    /// Of the best blend, if that is a plan.
    pub fn value(&self) -> Option<f64> {
        self.master.as_ref().filter(|master| master.has_blend()).map(Master::value)
    }

    /// Blends the proposals from before the play, if every sector has a program among them.
    pub fn open(&mut self, sectors: &mut Sectors) -> Result<(), Halt> {
        let has_program = |proposals: &Vec<Proposal>| proposals.iter().any(|proposal| !proposal.ray);
        if self.known.iter().flatten().all(has_program) { self.improve(sectors, 0) } else { Ok(()) }
    }

    /// Takes in the programs of the latest phases. The sectors are about to `forget` these proposals.
    pub fn blend(&mut self, sectors: &mut Sectors, forget: &mut [Vec<u64>]) -> Result<(), Halt> {
        if self.master.is_none() && self.known.is_none() {
            self.known = Some(proposals::recall(sectors, forget.iter_mut().map(std::mem::take).collect())?);
        }
        self.improve(sectors, MOST_CALLS)
    }

    /// The play does not rest on its blends, so it outlasts a master that fails.
    fn improve(&mut self, sectors: &mut Sectors, calls: usize) -> Result<(), Halt> {
        match self.take_offers(sectors, calls) {
            Err(Halt::Failed(RunError::Solver(error))) => tracing::debug!("in the blend, {error}"),
            Ok(()) if self.master.as_ref().is_some_and(Master::is_unbounded) => {}
            taken => return taken,
        }
        self.master = None;
        Ok(())
    }

    fn take_offers(&mut self, sectors: &mut Sectors, calls: usize) -> Result<(), Halt> {
        let ask = |master: &mut Master, sectors: &mut Sectors, with_objective: bool| {
            let terms = Prices { objective_weight: with_objective.into(), among_played: true, ..Prices::default() };
            master.call_for_offers(sectors, master.prices().to_vec(), &terms).map(|offers| offers.proposals)
        };
        let master = match &mut self.master {
            Some(master) => master,
            None => {
                let (mut master, mut known) =
                    (Master::new(self.centre, sectors)?, self.known.take().unwrap_or_default());
                master.roughen();
                if calls > 0 {
                    known.iter_mut().zip(ask(&mut master, sectors, true)?).for_each(|(known, more)| known.extend(more));
                }
                master.take(known, sectors)?;
                self.master.insert(master)
            }
        };
        for _ in 0..calls {
            let has_blend = master.has_blend() || master.try_to_aim_for_optimum(false)?;
            let offers = ask(master, sectors, has_blend)?;
            if master.is_unbounded() || !master.take(offers, sectors)? {
                break;
            }
        }
        // An official plan may miss its constraints by as much as any plan.
        if !master.has_blend() {
            master.try_to_aim_for_optimum(calls == 0)?;
        }
        Ok(())
    }

    /// Has the sectors adopt the best blend. `None` if there is none that holds.
    pub fn adopt(&mut self, sectors: &mut Sectors) -> Result<Option<Plan>, Halt> {
        let Some(master) = self.master.as_mut().filter(|master| master.has_blend()) else { return Ok(None) };
        match master.sharpen(Rigour::Tested).map_err(Halt::from) {
            Ok(_) | Err(Halt::Interrupted(_)) => proposals::blend(master, sectors).map(Some),
            Err(_) => Ok(None),
        }
    }
}
