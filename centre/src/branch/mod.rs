//! A branch: a centre to its members, and to its parent one more sector.
//!
//! Kornai, "Multi-Level Programming" (1969), sections 1.3 and 2.1: his main branch model (2), which is here not
//! united but linked. Its members see the constraints from above, and after them the branch's own.
//!
//! A branch keeps no journal. When it has lost a member and found another, it says so, and the top takes the method
//! back to its checkpoint.

mod adoption;
mod blending;
mod handler;
mod proving;

use std::path::Path;
use std::time::Instant;

use counterplan_model::cancel::Cancel;
use counterplan_model::divided::{CentreModel, Sector};
use counterplan_model::outcome::{BranchResult, Imprecision, Method};
use counterplan_model::wording::list;
use counterplan_shared::pool::PoolFile;
use counterplan_shared::protocol::{Directives, Failure, Ready, Reports, Responder, Welcome};

use self::handler::Handler;
use crate::sectors::Topology;
use crate::{Agents, Halt, Sectors};

/// The methods that a branch serves.
pub const BRANCH_METHODS: [Method; 3] = [Method::Proposals, Method::Potential, Method::Approximation];

/// Lets the members in, once the parent has said what they are to be welcomed with.
pub type StartServer<'a, A> = Box<dyn FnOnce(Welcome) -> Result<A, Failure> + 'a>;
pub type BoxedWorkerMaker<'a> = Box<dyn Fn(Sector) -> Box<dyn Responder> + 'a>;

pub struct Branch<'a, A> {
    start_server: Option<StartServer<'a, A>>,
    agents: Option<A>,
    topology: Topology,
    make_worker: BoxedWorkerMaker<'a>,
    handler: Handler,
}

impl<'a, A: Agents> Branch<'a, A> {
    /// If it `discloses`, its parent learns its own names and what its members have disclosed to it.
    pub fn new(
        name: &str,
        centre: CentreModel,
        discloses: bool,
        start_server: StartServer<'a, A>,
        make_worker: BoxedWorkerMaker<'a>,
    ) -> Self {
        let handler = Handler { name: name.to_owned(), centre, discloses, memory: u64::MAX, ..Handler::default() };
        Self { start_server: Some(start_server), agents: None, topology: Topology::default(), make_worker, handler }
    }

    /// As for a sector's agent. The points of its own block go to `own_folder`.
    pub fn with_state_in(mut self, folder: Option<&Path>, own_folder: Option<&Path>, earlier: Option<&Path>) -> Self {
        self.topology = Topology::new(own_folder);
        self.handler.pool_file = PoolFile::new(folder, earlier);
        self
    }

    pub fn with_memory(self, memory: u64) -> Self {
        Self { handler: Handler { memory, ..self.handler }, ..self }
    }

    /// What it knows of the plan, as of the last hand-over.
    pub fn result(&self) -> &BranchResult {
        &self.handler.result
    }

    /// Where the last proof failed, as far as the parent was not told.
    pub fn concealed_faults(&self) -> &[Imprecision] {
        &self.handler.concealed
    }

    /// For the farewell, if they were let in.
    pub fn into_agents(self) -> Option<A> {
        self.agents
    }

    fn failure(&self, halt: Halt) -> Failure {
        let (name, missing) = (&self.handler.name, self.agents.iter().flat_map(Agents::missing));
        match halt {
            Halt::Failed(error) => Failure::new(format!("in the branch {name}, {error}")),
            _ => Failure::withdrawal(format!("the branch {name} has stopped waiting for {}", list(missing))),
        }
    }
}

impl<A: Agents> Responder for Branch<'_, A> {
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        if let Some(start_server) = self.start_server.take() {
            let in_branch = |cause: Failure| Failure::new(format!("{}: {}", self.handler.name, cause.message));
            let below = self.handler.welcome_for_members(welcome).map_err(in_branch)?;
            let agents = self.agents.insert(start_server(below.clone()).map_err(in_branch)?);
            let joined = agents.gather(cancel).and_then(|members| {
                self.topology.seat(members);
                self.handler
                    .take_members(&mut Sectors::new(agents, &mut self.topology, &self.make_worker, cancel), &below)
            });
            joined.map_err(|halt| self.failure(halt))?;
        }
        Ok(Ready { profiles: vec![self.handler.profile.clone()] })
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        let (start, sequence) = (Instant::now(), directives.sequence);
        let agents =
            self.agents.as_mut().ok_or_else(|| Failure::new("the centre sent directives before its welcome"))?;
        let sectors = &mut Sectors::new(agents, &mut self.topology, &self.make_worker, cancel);
        let reports = match self.handler.answer(sectors, directives) {
            Err(Halt::Interrupted(_)) => Ok(Reports { interrupted: true, ..Reports::default() }),
            Err(Halt::Regrouped) => {
                self.handler.regroup(sectors).map(|()| Reports { regrouped: true, ..Reports::default() })
            }
            reports => reports,
        };
        Ok(Reports { sequence, seconds: start.elapsed().as_secs_f64(), ..reports.map_err(|halt| self.failure(halt))? })
    }
}
