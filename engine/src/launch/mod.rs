//! Starts the agents and the branches below one level of `solve`, as threads or as processes. None outlives the run.

mod orders;
mod processes;
mod threads;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use counterplan_centre::{Access, BRANCH_METHODS, Meter, Supervisor};
use counterplan_model::divided::Sector;
use counterplan_model::formats::model_folder::file_stem;
use counterplan_model::formats::output::OutputFolder;
use counterplan_model::levels::Level;
use counterplan_model::outcome::Method;
use counterplan_model::packing::into_agents;
use counterplan_sector_agent::{AgentError, Audience, Link, Worker, serve};
use counterplan_shared::protocol::{Farewell, Join};
use counterplan_shared::token::new_token;
use tokio::runtime::Handle;

pub(crate) use self::orders::Orders;
use self::orders::{Job, Task};
use self::processes::Processes;
pub use self::processes::{MakeCommand, Role, TRY_AGAIN};
use self::threads::Threads;
use crate::address::bind_loopback;
use crate::member::{self, BranchSetup};
use crate::network::{Port, allow_many_files, runtime};
use crate::run::patience;
use crate::storage::LAUNCHED_AGENT;
use crate::{Error, StopRequest};

#[derive(Clone, Default)]
pub enum Launcher {
    /// They share the caller's fate: one that fails ends the run.
    #[default]
    Threads,
    /// One that dies is started again. The command must call [`serve_launched`] with its standard input.
    Processes(Arc<MakeCommand>),
}

impl Launcher {
    /// Starts an agent for each share of the sectors and a centre for each branch, and opens the port for them.
    pub(crate) fn launch(
        &self,
        orders: &Orders,
        sectors: Vec<Sector>,
        branches: Vec<Level>,
        meter: Meter,
    ) -> Result<(Port, Box<dyn Supervisor>), Error> {
        allow_many_files();
        let (listener, address) = bind_loopback(0)?;
        let (url, secret) = (format!("http://{address}"), new_token());
        let work = |sector: &Sector| sector.lp.matrix.entries() + sector.lp.sides.len() + sector.lp.bounds.len();
        let agents = into_agents(sectors, orders.agents, orders.sectors, work).into_iter().map(Task::Agent);
        let tasks = agents.chain(branches.into_iter().map(|branch| Task::Branch(Box::new(branch))));
        let jobs = tasks.zip(1..).map(|(task, number)| {
            let folder = |state: &PathBuf| state.join(format!("{LAUNCHED_AGENT}{number}"));
            let orders = Orders { state: orders.state.as_ref().map(folder), ..orders.clone() };
            Job { url: url.clone(), secret: secret.clone(), orders, task }
        });
        let supervisor: Box<dyn Supervisor> = match self {
            Self::Threads => Box::new(Threads::start(jobs, |job| {
                Self::Threads.work(job, StopRequest::default(), runtime()?.handle())
            })?),
            Self::Processes(command) => Box::new(Processes::start(jobs, command.clone(), meter)?),
        };
        Ok(((listener, Access::Secret(secret)), supervisor))
    }

    /// In the thread or the process that was launched.
    fn work(&self, job: Job, stop: StopRequest, runtime: &Handle) -> Result<Farewell, Error> {
        let Job { url, secret, orders, task } = job;
        let (link, members) = (Link::new(&url, None, None)?.with_secret(secret).leaving_on(stop), task.members());
        let (state, earlier) = (orders.state.as_deref(), orders.earlier.as_deref());
        let Level { name, centre, sectors, branches } = match task {
            Task::Branch(level) => *level,
            Task::Agent(sectors) => {
                let join = Join { keeps_integers: true, ..member::join(members, &Method::ALL) };
                let worker = Worker::new(sectors, Audience::Centre).with_state_in(state, earlier);
                let mut worker =
                    if orders.sectors == 1 { worker.on_threads(crate::machine::threads()) } else { worker };
                return Ok(serve(runtime, &link, Duration::ZERO, join, &mut worker)?);
            }
        };
        let own_results = |all: &PathBuf| OutputFolder::delegated(&all.join(file_stem(&name)), orders.mode);
        let (results, meter, patience) = (orders.results.as_ref().map(own_results), Meter::default(), patience(None));
        let setup =
            BranchSetup { name: &name, centre, discloses: true, patience, meter: meter.clone(), state, earlier };
        let branch = setup.start(runtime, &link, results, || self.launch(&orders, sectors, branches, meter));
        Ok(branch.serve(runtime, &link, member::join(members, &BRANCH_METHODS))?)
    }
}

/// The work of a launched process, which from now on ends with its parent. A branch starts its own members by
/// `launcher`. Returns the code to exit with: the parent tells of a failed run itself, once.
pub fn serve_launched(input: &mut impl std::io::BufRead, launcher: &Launcher, stop: StopRequest) -> Result<u8, Error> {
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))
        .map_err(|error| Error::cannot("follow the parent process")(error.into()))?;
    let job = Job::read(input).map_err(Error::cannot("read the parent's orders"))?;
    match launcher.work(job, stop, runtime()?.handle()) {
        Ok(_) => Ok(0),
        Err(Error::Agent(AgentError::Unreachable { .. } | AgentError::Withdrawn(_) | AgentError::ToldToLeave)) => {
            Ok(TRY_AGAIN)
        }
        Err(Error::Agent(_)) => Ok(processes::CANNOT_TAKE_PART),
        Err(error) => Err(error),
    }
}
