//! A branch, which listens for its members and answers its parent.

use std::path::{Path, PathBuf};
use std::time::Duration;

use counterplan_centre::{Admission, BRANCH_METHODS, Branch, Meter, RunError, Server, Supervisor};
use counterplan_model::divided::CentreModel;
use counterplan_model::formats::model_folder::name_in;
use counterplan_model::outcome::{Imprecision, Method, Status, Stop};
use counterplan_report::tables::write_branch;
use counterplan_sector_agent::{AgentError, Link, serve};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::{Directives, Failure, Farewell, Join, Ready, Reports, Responder, Welcome};
use tokio::runtime::Handle;

use super::owner::{Owner, OwnerOptions, failure, join};
use crate::machine::free_memory;
use crate::network::{Listening, Port, Remote, announce, serve_metrics};
use crate::run::{patience, worker_maker};
use crate::{Ending, Error, open};

pub struct BranchOptions {
    /// It is named after the branch.
    pub file: PathBuf,
    pub listening: Listening,
    pub parent: Remote,
    /// `HOST:PORT`.
    pub metrics: Option<String>,
    pub owner: OwnerOptions,
}

/// For a branch that its owner has started. `None` if it is supervised, and its run had ended already.
pub fn serve_branch(options: &BranchOptions, runtime: &Handle) -> Result<Option<Ending>, Error> {
    let (endpoint, link) = (options.listening.check()?, options.parent.link()?);
    let name = name_in(&options.file.file_stem().unwrap_or_default().to_string_lossy());
    let (centre, mut join) = (open::centre(&options.file)?, join(vec![name.clone()], &BRANCH_METHODS));
    let Some(owner) = Owner::open(&options.owner, &mut join)? else { return Ok(None) };
    let (meter, patience, state) = (Meter::default(), patience(options.owner.wait), owner.state());
    serve_metrics(options.metrics.as_deref(), &meter, runtime)?;
    let port = endpoint.open()?;
    announce(&port, &centre)?;
    let setup = BranchSetup {
        name: &name,
        centre,
        discloses: options.owner.share_plan,
        patience,
        meter,
        state: state.as_deref(),
        earlier: options.owner.from.as_deref(),
        results: options.owner.out.clone(),
    };
    let branch = setup.start(runtime, owner, || Ok((port, Box::new(Patient))));
    let Parted { ended, mut owner, concealed } = branch.serve(runtime, &link, patience, join);
    if let Err(AgentError::Withdrawn(cause)) = &ended {
        tracing::error!("{cause}");
        return Ok(Some(Ending { status: Status::Stopped, stop: Some(Stop::LostAgent) }));
    }
    let farewell = ended?;
    owner.part(&farewell, concealed.iter())?;
    Ending::try_from(&farewell).map(Some)
}

/// Nothing but its patience ends a branch's wait for its members.
struct Patient;

impl Supervisor for Patient {
    fn interruption(&mut self) -> Result<Option<Stop>, RunError> {
        Ok(None)
    }
}

pub(crate) struct BranchSetup<'a> {
    pub name: &'a str,
    pub centre: CentreModel,
    pub discloses: bool,
    /// With its members.
    pub patience: Duration,
    pub meter: Meter,
    /// The folders for its state, of an earlier run, and for its results.
    pub state: Option<&'a Path>,
    pub earlier: Option<&'a Path>,
    pub results: Option<PathBuf>,
}

impl<'a> BranchSetup<'a> {
    /// `open` gives the port for its members and their supervisor, once the parent has welcomed the branch.
    pub fn start(
        self,
        runtime: &'a Handle,
        owner: Owner,
        open: impl FnOnce() -> Result<(Port, Box<dyn Supervisor>), Error> + 'a,
    ) -> OwnedBranch<'a> {
        let Self { name, centre, discloses, patience, meter, state, earlier, results } = self;
        let (sectors, servers_meter) = (centre.sectors.clone(), meter.clone());
        let start_server = move |welcome| {
            let (port, supervisor) = open().map_err(Failure::new)?;
            let admission = Admission { sectors, welcome, methods: vec![Method::Proposals], profiles: Vec::new() };
            Server::listen(runtime, port, admission, (supervisor, patience), servers_meter).map_err(Failure::new)
        };
        let make_worker = worker_maker(state.map(Path::to_owned), earlier.map(Path::to_owned));
        let branch = Branch::new(name, centre, discloses, Box::new(start_server), Box::new(make_worker))
            .with_state_in(state, earlier)
            .with_memory(free_memory());
        OwnedBranch { branch, name: name.to_owned(), meter, results, owner }
    }
}

/// A branch, with the folder that its results go to.
pub(crate) struct OwnedBranch<'a> {
    branch: Branch<'a, Server>,
    name: String,
    meter: Meter,
    results: Option<PathBuf>,
    owner: Owner,
}

pub(crate) struct Parted {
    pub ended: Result<Farewell, AgentError>,
    owner: Owner,
    concealed: Vec<Imprecision>,
}

impl OwnedBranch<'_> {
    /// Answers the parent until the run ends, and passes that on to the members.
    pub fn serve(mut self, runtime: &Handle, link: &Link, patience: Duration, join: Join) -> Parted {
        self.meter.relay_losses(link.absentee_relay());
        let ended = serve(runtime, link, patience, join, &mut self);
        let farewell = match &ended {
            Ok(farewell) => farewell.clone(),
            Err(AgentError::Withdrawn(_) | AgentError::Unreachable { .. }) => Farewell {
                status: Status::Stopped.to_string(),
                stopped_by: Stop::LostAgent.to_string(),
                ..Farewell::default()
            },
            Err(error) => Farewell { failure: error.to_string(), ..Farewell::default() },
        };
        let concealed = self.branch.concealed_faults().to_vec();
        self.branch.into_agents().into_iter().for_each(|server| server.close(farewell.clone(), Duration::ZERO));
        Parted { ended, owner: self.owner, concealed }
    }
}

impl Responder for OwnedBranch<'_> {
    fn prepare(&mut self, welcome: &Welcome) -> Result<Ready, Failure> {
        self.owner.enter(welcome)?;
        self.branch.prepare(welcome).inspect(|_| tracing::info!("joined as the branch {}", self.name))
    }

    fn answer(&mut self, directives: Directives) -> Result<Reports, Failure> {
        let claim = directives.hand_over.as_ref().map(|hand_over| hand_over.claim());
        let reports = self.branch.answer(directives)?;
        if let Some((results, claim)) = self.results.as_ref().zip(claim).filter(|_| !reports.regrouped) {
            let result = self.branch.result();
            write_branch(results, &self.name, result).map_err(failure)?;
            self.owner
                .folder
                .iter()
                .try_for_each(|folder| folder.store_parts(&result.parts, evidence_of(claim)))
                .map_err(failure)?;
        }
        Ok(reports)
    }
}
