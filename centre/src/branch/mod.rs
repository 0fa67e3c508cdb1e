//! A branch: a centre to its members, and to its parent one more sector.
//!
//! Kornai, "Multi-Level Programming" (1969), sections 1.3 and 2.1: his main branch model (2), which is here not
//! united but linked. Its members see the constraints from above, and after them the branch's own.
//!
//! A branch keeps no journal. When it has lost a member and found another, it says so, and the top takes the method
//! back to its checkpoint.

mod adoption;
mod blending;
mod desk;
mod proving;

use std::path::Path;
use std::time::Instant;

use counterplan_shared::divided::{CentreModel, Sector};
use counterplan_shared::outcome::{BranchResult, Imprecision, Method};
use counterplan_shared::pool::PoolFile;
use counterplan_shared::protocol::{Directives, Failure, Ready, Reports, Responder, Welcome};
use counterplan_shared::wording::list;

use self::desk::Desk;
use crate::sectors::Seats;
use crate::{Agents, Halt, Sectors};

/// The methods that a branch serves.
pub const BRANCH_METHODS: [Method; 3] = [Method::Proposals, Method::Potential, Method::Approximation];

/// Lets the members in, once the parent has said what they are to be welcomed with.
pub type Summons<'a, A> = Box<dyn FnOnce(Welcome) -> Result<A, String> + 'a>;
pub type BoxedOfficeMaker<'a> = Box<dyn Fn(Sector) -> Box<dyn Responder> + 'a>;

pub struct Branch<'a, A> {
    summons: Option<Summons<'a, A>>,
    agents: Option<A>,
    seats: Seats,
    make_office: BoxedOfficeMaker<'a>,
    desk: Desk,
}

impl<'a, A: Agents> Branch<'a, A> {
    /// If it `discloses`, its parent learns its own names and what its members have disclosed to it.
    pub fn new(
        name: &str,
        centre: CentreModel,
        discloses: bool,
        summons: Summons<'a, A>,
        make_office: BoxedOfficeMaker<'a>,
    ) -> Self {
        Self {
            summons: Some(summons),
            agents: None,
            seats: Seats::default(),
            make_office,
            desk: Desk::new(name, centre, discloses),
        }
    }

    /// As for a sector's agent.
    pub fn with_state_in(mut self, folder: Option<&Path>, earlier: Option<&Path>) -> Self {
        self.desk.pool_file = PoolFile::new(folder, earlier);
        self
    }

    pub fn with_memory(mut self, bytes: u64) -> Self {
        self.desk.memory = bytes;
        self
    }

    /// What it knows of the plan, as of the last hand-over.
    pub fn result(&self) -> &BranchResult {
        &self.desk.result
    }

    /// Where the last proof failed, as far as the parent was not told.
    pub fn concealed_faults(&self) -> &[Imprecision] {
        &self.desk.concealed
    }

    /// For the farewell, if they were summoned.
    pub fn into_agents(self) -> Option<A> {
        self.agents
    }

    fn failure(&self, halt: Halt) -> Failure {
        let (name, missing) = (&self.desk.name, self.agents.iter().flat_map(Agents::missing));
        match halt {
            Halt::Failed(error) => Failure::new(format!("in the branch {name}, {error}")),
            _ => Failure {
                message: format!("the branch {name} has stopped waiting for {}", list(missing)),
                withdraws: true,
            },
        }
    }
}

impl<A: Agents> Responder for Branch<'_, A> {
    fn prepare(&mut self, welcome: &Welcome) -> Result<Ready, Failure> {
        if let Some(summons) = self.summons.take() {
            let in_branch = |cause| Failure::new(format!("{}: {cause}", self.desk.name));
            let below = self.desk.welcome_for_members(welcome).map_err(in_branch)?;
            let agents = self.agents.insert(summons(below.clone()).map_err(in_branch)?);
            let seated = agents.gather().and_then(|members| {
                self.seats = Seats::new(members);
                self.desk.settle_in(&mut Sectors::new(agents, &mut self.seats, &self.make_office), &below)
            });
            seated.map_err(|halt| self.failure(halt))?;
        }
        Ok(Ready { profiles: vec![self.desk.profile.clone()] })
    }

    fn answer(&mut self, directives: Directives) -> Result<Reports, Failure> {
        let (start, sequence) = (Instant::now(), directives.sequence);
        let agents =
            self.agents.as_mut().ok_or_else(|| Failure::new("the centre sent directives before its welcome"))?;
        let sectors = &mut Sectors::new(agents, &mut self.seats, &self.make_office);
        let reports = match self.desk.answer(sectors, directives) {
            Err(Halt::Regrouped) => {
                self.desk.regroup(sectors).map(|()| Reports { regrouped: true, ..Reports::default() })
            }
            reports => reports,
        };
        Ok(Reports { sequence, seconds: start.elapsed().as_secs_f64(), ..reports.map_err(|halt| self.failure(halt))? })
    }
}
