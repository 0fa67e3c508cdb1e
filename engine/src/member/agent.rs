//! An agent that its owner has started: it reads its own sectors' files, answers the centre, and keeps their plan.

use std::path::PathBuf;

use counterplan_model::central_names::CentralNames;
use counterplan_model::divided::Sector;
use counterplan_model::formats::model_folder::read_sector;
use counterplan_model::outcome::{Method, SectorPlan};
use counterplan_model::wording::{count, list};
use counterplan_report::AgentFolder;
use counterplan_sector_agent::{Audience, Worker, serve};
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::{Directives, Failure, HandOver, Ready, Reports, Responder, Welcome, allowed_uses};
use tokio::runtime::Handle;

use super::owner::{Owner, OwnerOptions, failure, join};
use crate::network::Remote;
use crate::open::admit;
use crate::run::patience;
use crate::{Ending, Error, StopRequest};

pub struct AgentOptions {
    /// One for each sector, named after it.
    pub files: Vec<PathBuf>,
    pub centre: Remote,
    /// Those that it serves besides `proposals`; all if this is empty.
    pub methods: Vec<Method>,
    pub owner: OwnerOptions,
    /// Makes it leave the run, as a lost agent does.
    pub stop: Option<StopRequest>,
}

pub struct Served {
    pub ending: Ending,
    /// The sectors' plan, if there is one.
    pub plans: Option<Vec<SectorPlan>>,
}

/// Serves the sectors in the files, and those that are `given`. `None` if it is supervised, and its run had ended already.
pub fn serve_agent(options: &AgentOptions, mut given: Vec<Sector>, runtime: &Handle) -> Result<Option<Served>, Error> {
    let mut link = options.centre.link()?;
    if let Some(stop) = options.stop.clone() {
        link = link.leaving_when(move || stop.is_made());
    }
    given.iter_mut().try_for_each(|Sector { name, lp }| admit(lp, name))?;
    let read = options.files.iter().map(|file| read_sector(file));
    let sectors = read.chain(given.into_iter().map(Ok)).collect::<Result<Vec<_>, _>>()?;
    for Sector { name, lp } in sectors.iter().filter(|sector| sector.lp.relaxed_integers > 0) {
        tracing::warn!("{name}: relaxed to continuous: {}", count(lp.relaxed_integers, "integer activity"));
    }
    let is_served = |method: &Method| {
        options.methods.is_empty() || options.methods.contains(method) || *method == Method::Proposals
    };
    let methods: Vec<Method> = Method::ALL.into_iter().filter(is_served).collect();
    let mut join = join(sectors.iter().map(|sector| sector.name.clone()).collect(), &methods);
    let Some(owner) = Owner::open(&options.owner, &mut join)? else { return Ok(None) };
    let OwnerOptions { from, share_plan, wait, .. } = &options.owner;
    let worker = Worker::new(sectors, if *share_plan { Audience::Both } else { Audience::Owner });
    let worker = worker.serving(methods).with_state_in(owner.state().as_deref(), from.as_deref());
    let mut owned = Owned { worker, sectors: list(&join.sectors), owner, hand_over: HandOver::default() };
    let farewell = serve(runtime, &link, patience(*wait), join, &mut owned)?;
    owned.owner.part(&farewell, owned.worker.concealed_faults())?;
    let plans = farewell.plan_stands.then(|| owned.worker.plans(&HandOver { plan_stands: true, ..owned.hand_over }));
    Ok(Some(Served { ending: (&farewell).try_into()?, plans }))
}

/// A worker, with its owner's folder and log.
struct Owned {
    worker: Worker,
    sectors: String,
    owner: Owner,
    /// The last one.
    hand_over: HandOver,
}

impl Responder for Owned {
    fn prepare(&mut self, welcome: &Welcome) -> Result<Ready, Failure> {
        self.owner.enter(welcome)?;
        let rows = welcome.constraints.iter().filter(|constraint| constraint.tie.is_none());
        let central = CentralNames::new(rows.map(|row| (row.name.as_str(), allowed_uses(row.relation(), 0.0))));
        self.worker.waiting().iter().for_each(|sector| central.warn_of_doubtful_rows(sector));
        self.worker.prepare(welcome).inspect(|_| tracing::info!("joined for {}", self.sectors))
    }

    fn answer(&mut self, directives: Directives) -> Result<Reports, Failure> {
        if let Some(hand_over) = &directives.hand_over {
            let store = |folder: &AgentFolder| {
                folder.store_parts(&self.worker.plans(hand_over), evidence_of(hand_over.claim()))
            };
            self.owner.folder.iter().try_for_each(store).map_err(failure)?;
            self.hand_over.clone_from(hand_over);
        }
        self.worker.answer(directives)
    }
}
