//! `centre --parent`: a branch, which listens for its members and answers its parent.

use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use counterplan_centre::{Access, Admission, BRANCH_METHODS, Branch, Hub, Meter, Vigil};
use counterplan_report::tables::write_branch;
use counterplan_sector_agent::{AgentError, Link, serve};
use counterplan_shared::divided::CentreModel;
use counterplan_shared::formats::model_folder::{file_stem, name_in};
use counterplan_shared::formats::packed;
use counterplan_shared::levels::Level;
use counterplan_shared::outcome::{Imprecision, Method, Status, Stop};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::{Directives, Failure, Farewell, Join, Ready, Reports, Responder, Welcome};
use tokio::runtime::Handle;

use super::Exit;
use super::STOPPED;
use crate::access::{Door, announce, serve_metrics};
use crate::arguments::{Centre, Tls, patience};
use crate::crew::Orders;
use crate::fleet::{TRY_AGAIN, launched_exit_code};
use crate::memory::free_memory;
use crate::model::open_centre;
use crate::owner::{Owner, failure, join};
use crate::session::{exit_code, office_maker, runtime};
use crate::signals::leave_on_signal;

/// A branch, with the folder that its results go to.
struct Owned<'a> {
    branch: Branch<'a, Hub>,
    name: String,
    results: Option<PathBuf>,
    owner: Owner,
}

/// Nothing but its patience ends a branch's wait for its members.
struct Patient;

impl Vigil for Patient {
    fn interruption(&mut self) -> Result<Option<Stop>, String> {
        Ok(None)
    }

    fn note_loss(&mut self, _: &[String]) {}
}

/// The port for its members, and whoever starts them.
type Opened = ((TcpListener, Access), Box<dyn Vigil>);

struct Setup<'a> {
    runtime: &'a Handle,
    name: &'a str,
    centre: CentreModel,
    discloses: bool,
    patience: Duration,
    meter: Meter,
    state: Option<PathBuf>,
    earlier: Option<&'a Path>,
}

impl<'a> Setup<'a> {
    /// `open` is called once the parent has welcomed the branch.
    fn branch(self, open: impl FnOnce() -> anyhow::Result<Opened> + 'a) -> Branch<'a, Hub> {
        let Self { runtime, name, centre, discloses, patience, meter, state, earlier } = self;
        let sectors = centre.sectors.clone();
        let summons = move |welcome| {
            let (door, vigil) = open().map_err(|error| format!("{error:#}"))?;
            let admission = Admission { sectors, welcome, methods: vec![Method::Proposals], profiles: Vec::new() };
            Hub::listen(runtime, door, admission, (vigil, patience), meter).map_err(|error| error.to_string())
        };
        let offices = office_maker(state.clone(), earlier.map(Path::to_owned));
        Branch::new(name, centre, discloses, Box::new(summons), Box::new(offices))
            .with_state_in(state.as_deref(), earlier)
            .with_memory(free_memory())
    }
}

pub fn run(arguments: Centre) -> Exit {
    let Centre { centre_file, supervised, run: options, parent, .. } = &arguments;
    let (url, runtime) = (parent.parent.as_deref().unwrap_or_default(), runtime()?);
    if parent.launched {
        return run_for_solve(runtime.handle(), url);
    }
    leave_on_signal(runtime.handle(), STOPPED)?;
    let door = Door::of(&arguments)?;
    let parent_tls = parent.parent_tls.clone().map(|folder| Tls { tls: Some(folder), ..Tls::default() });
    let tls = parent_tls.as_ref().unwrap_or(&arguments.tls).load(|files| files.client())?;
    let link = Link::new(
        url,
        tls.filter(|_| parent_tls.is_some() || !url.starts_with("http://")),
        parent.tls_server_name.as_deref(),
    )?;
    if options.terms.words().iter().any(|word| !word.starts_with("--wait"))
        || options.official_plan.is_some()
        || options.json
        || options.watch.is_some()
        || options.pace.is_some()
    {
        tracing::warn!(
            "the top centre sets the method and the limits, and has the result and the live page; a branch ignores those options"
        );
    }
    let (name, centre) =
        (name_in(&centre_file.file_stem().unwrap_or_default().to_string_lossy()), open_centre(centre_file)?);
    let (mut join, earlier) = (join(vec![name.clone()], &BRANCH_METHODS), options.from.as_deref());
    let Some(owner) = Owner::open(options.out.as_deref(), earlier, options.overwrite, *supervised, &mut join)? else {
        return Ok(ExitCode::SUCCESS);
    };
    let (meter, patience) = (Meter::default(), patience(options.terms.wait));
    serve_metrics(options.metrics.as_deref(), &meter, runtime.handle())?;
    meter.relay_losses(link.absentee_relay());
    let door = door.open()?;
    announce(&door, &centre)?;
    let setup = Setup {
        runtime: runtime.handle(),
        name: &name,
        centre,
        discloses: parent.share_plan,
        patience,
        meter,
        state: owner.state(),
        earlier,
    };
    let branch = setup.branch(|| Ok((door, Box::new(Patient))));
    let owned = Owned { branch, name: name.clone(), results: options.out.clone(), owner };
    match owned.serve(runtime.handle(), &link, patience, join) {
        (Err(AgentError::Withdrawn(cause)), ..) => {
            tracing::error!("{cause}");
            Ok(ExitCode::from(STOPPED))
        }
        (ended, mut owner, concealed) => {
            let farewell = ended?;
            owner.part(&farewell, concealed.iter())?;
            exit_code(&farewell, *supervised)
        }
    }
}

fn run_for_solve(runtime: &Handle, url: &str) -> Exit {
    leave_on_signal(runtime, TRY_AGAIN)?;
    let mut input = std::io::stdin().lock();
    let (orders, Level { name, centre, sectors, branches }) =
        (Orders::receive(&mut input)?, packed::read_level(&mut input)?);
    let (link, meter) = (Link::new(url, None, None)?.with_secret(orders.secret.clone()), Meter::default());
    meter.relay_losses(link.absentee_relay());
    let (state, earlier) = (orders.state.clone(), orders.earlier.as_deref());
    let setup = Setup {
        runtime,
        name: &name,
        centre,
        discloses: true,
        patience: patience(None),
        meter: meter.clone(),
        state,
        earlier,
    };
    let branch = setup.branch(|| {
        orders.launch(sectors, branches, meter).map(|(door, fleet)| (door, Box::new(fleet) as Box<dyn Vigil>))
    });
    let results = orders.results.as_ref().map(|results| results.join(file_stem(&name)));
    let owned = Owned { branch, name: name.clone(), results, owner: Owner::default() };
    Ok(launched_exit_code(&owned.serve(runtime, &link, Duration::ZERO, join(vec![name.clone()], &BRANCH_METHODS)).0))
}

impl Owned<'_> {
    /// Passes the run's end on to the members.
    fn serve(
        mut self,
        runtime: &Handle,
        link: &Link,
        patience: Duration,
        join: Join,
    ) -> (Result<Farewell, AgentError>, Owner, Vec<Imprecision>) {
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
        self.branch.into_agents().into_iter().for_each(|hub| hub.close(farewell.clone(), Duration::ZERO));
        (ended, self.owner, concealed)
    }
}

impl Responder for Owned<'_> {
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
