//! A branch, which listens for its members and answers its parent.

use std::path::{Path, PathBuf};
use std::time::Duration;

use counterplan_centre::{Admission, BRANCH_METHODS, Branch, Meter, Patience, Server, Supervisor};
use counterplan_model::InputError;
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::CentreModel;
use counterplan_model::formats::model_folder::name_in;
use counterplan_model::formats::output::{Inputs, OutputFolder};
use counterplan_model::outcome::{Method, SectorPlan, Stop};
use counterplan_report::tables::write_branch;
use counterplan_sector_agent::{AgentError, Link, serve};
use counterplan_shared::fingerprint::{self, of_centre};
use counterplan_shared::protocol::{
    Directives, Failure, Farewell, HandOver, Join, Ready, Reports, Responder, Welcome, stopped,
};
use tokio::runtime::Handle;

use super::owner::{Member, Owned, Owner, OwnerOptions, join};
use crate::machine::free_memory;
use crate::network::{Listening, Port, Remote, announce, seat_log};
use crate::run::{own_folder, patience, worker_maker};
use crate::views::Metrics;
use crate::{Ending, Error, open};

pub struct BranchOptions {
    /// It is named after the branch.
    pub file: PathBuf,
    pub listening: Listening,
    pub parent: Remote,
    pub metrics: Option<Metrics>,
    pub owner: OwnerOptions,
}

/// For a branch that its owner has started. `None` if it is supervised, and its run had ended already.
pub fn serve_branch(options: &BranchOptions, runtime: &Handle) -> Result<Option<Ending>, Error> {
    let (endpoint, link) = (options.listening.check()?, options.parent.link()?.leaving_on(options.owner.stop.clone()));
    let name = name_in(&options.file.file_stem().unwrap_or_default().to_string_lossy());
    let inputs = Inputs::default();
    let (centre, mut join) =
        (inputs.during(|| open::centre(&options.file))?, join(vec![name.clone()], &BRANCH_METHODS));
    let models = [(name.clone(), fingerprint::hash(&of_centre("", &centre)))].into();
    let Some(mut owner) = Owner::open(&options.owner, (runtime, &link, &mut join), (models, &inputs), true)? else {
        return Ok(None);
    };
    let (meter, patience, state) = (Meter::default(), patience(options.owner.wait), owner.state());
    options.metrics.iter().try_for_each(|metrics| metrics.serve(&meter, runtime))?;
    let port = endpoint.open()?;
    announce(&port, &centre)?;
    let (discloses, state, earlier) = (options.owner.share_plan, state.as_deref(), options.owner.from.as_deref());
    let setup = BranchSetup { name: &name, centre, discloses, patience, meter, state, earlier };
    let results = owner.folder.as_ref().map(|folder| folder.out.clone());
    let mut branch = setup.start(runtime, &link, results, || Ok((port, Box::new(()))));
    let ended = serve(runtime, &link, patience, join, &mut Owned(&mut branch, &mut owner));
    let concealed = branch.branch.concealed_faults().to_vec();
    branch.close(&ended);
    owner.part(ended, concealed.iter()).map(Some)
}

pub(crate) struct BranchSetup<'a> {
    pub name: &'a str,
    pub centre: CentreModel,
    pub discloses: bool,
    /// With its members.
    pub patience: Duration,
    pub meter: Meter,
    /// The folders for its state, and of an earlier run.
    pub state: Option<&'a Path>,
    pub earlier: Option<&'a Path>,
}

impl<'a> BranchSetup<'a> {
    /// `open` gives the port for its members and their supervisor, once the parent has welcomed the branch.
    pub fn start(
        self,
        runtime: &'a Handle,
        link: &Link,
        results: Option<OutputFolder>,
        open: impl FnOnce() -> Result<(Port, Box<dyn Supervisor>), Error> + 'a,
    ) -> StartedBranch<'a> {
        let Self { name, centre, discloses, patience, meter, state, earlier } = self;
        let sectors = centre.sectors.clone();
        let patience = Patience { for_agent: patience, for_round: None, is_closing: Box::new(link.closing_relay()) };
        let seats = seat_log(results.as_ref());
        meter.relay_losses(link.absentee_relay());
        let start_server = move |welcome| {
            let (port, supervisor) = open().map_err(Failure::new)?;
            let admission =
                Admission { sectors, welcome, methods: vec![Method::Proposals], profiles: Vec::new(), seats };
            Server::listen(runtime, port, admission, (supervisor, patience), meter).map_err(Failure::new)
        };
        let make_worker = worker_maker(state.map(Path::to_owned), earlier.map(Path::to_owned));
        let branch = Branch::new(name, centre, discloses, Box::new(start_server), Box::new(make_worker))
            .with_state_in(state, state.map(own_folder).as_deref(), earlier)
            .with_memory(free_memory());
        StartedBranch { branch, name: name.to_owned(), results, is_launched: false }
    }
}

/// A branch, with the folder that its results go to.
pub(crate) struct StartedBranch<'a> {
    branch: Branch<'a, Server>,
    name: String,
    results: Option<OutputFolder>,
    /// Whether its parent has the same owner. No [`Owned`] then stands between them, and it stores its results itself.
    is_launched: bool,
}

impl StartedBranch<'_> {
    /// For one that `solve` has launched. It answers the parent until the run ends.
    pub fn serve(mut self, runtime: &Handle, link: &Link, join: Join) -> Result<Farewell, AgentError> {
        self.is_launched = true;
        let ended = serve(runtime, link, Duration::ZERO, join, &mut self);
        self.close(&ended);
        ended
    }

    /// Tells the members how the run has ended. If only the branch is leaving, they wait for it to come back.
    fn close(self, ended: &Result<Farewell, AgentError>) {
        let farewell = match ended {
            Ok(farewell) => farewell.clone(),
            Err(AgentError::ToldToLeave) => return,
            Err(AgentError::Withdrawn(_) | AgentError::Unreachable { .. }) => stopped(Some(Stop::LostAgent)),
            Err(error) => Farewell { failure: error.to_string(), ..Farewell::default() },
        };
        if let Some(server) = self.branch.into_agents() {
            server.close(farewell, Duration::ZERO);
        }
    }
}

impl Responder for StartedBranch<'_> {
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        self.branch.prepare(welcome, cancel).inspect(|_| tracing::info!("joined as the branch {}", self.name))
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        let hand_over = directives.hand_over.clone().filter(|_| self.is_launched);
        let reports = self.branch.answer(directives, cancel)?;
        if let Some(directive) = hand_over.filter(|_| !reports.regrouped && !reports.interrupted) {
            self.hand_over(&directive).map_err(Failure::new)?;
        }
        Ok(reports)
    }
}

impl Member for StartedBranch<'_> {
    fn hand_over(&mut self, _: &HandOver) -> Result<Vec<SectorPlan>, InputError> {
        let result = self.branch.result();
        self.results.iter().try_for_each(|results| write_branch(results, &self.name, result))?;
        Ok(result.parts.clone())
    }
}
