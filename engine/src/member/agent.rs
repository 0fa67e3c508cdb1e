//! An agent that its owner has started: it reads its own sectors' files, answers the centre, and keeps their plan.

use std::path::PathBuf;

use counterplan_model::InputError;
use counterplan_model::cancel::Cancel;
use counterplan_model::divided::Sector;
use counterplan_model::formats::model_folder::{located, read_sector};
use counterplan_model::formats::output::Inputs;
use counterplan_model::outcome::{Method, SectorPlan};
use counterplan_model::shares::{self, CentralNames, CentralRow, ShareSize, share_sizes};
use counterplan_model::wording::{count, list};
use counterplan_sector_agent::{Audience, Worker, serve};
use counterplan_shared::fingerprint::{hash, of_integers, of_sector};
use counterplan_shared::protocol::{
    Directives, Failure, HandOver, Join, Parties, Ready, Reports, Responder, Welcome, allowed_uses,
};
use foldhash::HashMap;
use tokio::runtime::Handle;

use super::owner::{Member, Owned, Owner, OwnerOptions, join};
use crate::machine::free_memory;
use crate::network::Remote;
use crate::open::admit;
use crate::run::patience;
use crate::{Ending, Error};

const WITHOUT_CONSENT: &str = "this agent does not serve potential, which is much faster on large models; --methods potential \
    consents to it, and the centre then gets a matrix in every round from which it can work out the coefficients of single \
    activities, and for a small sector in effect its model";

pub struct AgentOptions {
    /// One for each sector, named after it.
    pub files: Vec<PathBuf>,
    pub centre: Remote,
    /// Those that it serves besides `proposals`; all but `potential` if this is empty.
    pub methods: Vec<Method>,
    pub owner: OwnerOptions,
}

pub struct Served {
    pub ending: Ending,
    /// The sectors' plan, if there is one.
    pub plans: Option<Vec<SectorPlan>>,
}

/// Serves the sectors in the files, and those that are `given`. `None` if it is supervised, and its run had ended already.
pub fn serve_agent(options: &AgentOptions, mut given: Vec<Sector>, runtime: &Handle) -> Result<Option<Served>, Error> {
    let link = options.centre.link()?.leaving_on(options.owner.stop.clone());
    given.iter_mut().try_for_each(|Sector { name, lp }| admit(lp, name))?;
    let files = options.files.iter().cloned().chain(given.iter().map(|sector| sector.name.clone().into())).collect();
    let read = options.files.iter().map(|file| read_sector(file));
    let inputs = Inputs::default();
    let sectors = inputs.during(|| read.chain(given.into_iter().map(Ok)).collect::<Result<Vec<_>, _>>())?;
    let is_served = |method: &Method| {
        let is_default = options.methods.is_empty() && *method != Method::Potential;
        is_default || options.methods.contains(method) || *method == Method::Proposals
    };
    let methods: Vec<Method> = Method::ALL.into_iter().filter(is_served).collect();
    let mut join =
        Join { keeps_integers: true, ..join(sectors.iter().map(|sector| sector.name.clone()).collect(), &methods) };
    let hashes = |Sector { name, lp }: &Sector| (name.clone(), hash(&of_sector("", lp)) + &hash(&of_integers("", lp)));
    let models = sectors.iter().filter(|_| options.owner.out.is_some()).map(hashes).collect();
    let Some(mut owner) = Owner::open(&options.owner, (runtime, &link, &mut join), (models, &inputs), false)? else {
        return Ok(None);
    };
    if options.methods.is_empty() {
        tracing::info!("{WITHOUT_CONSENT}");
    }
    let OwnerOptions { from, share_plan, wait, .. } = &options.owner;
    let worker = Worker::new(sectors, if *share_plan { Audience::Both } else { Audience::Owner });
    let mut worker = worker.with_state_in(owner.state().as_deref(), from.as_deref());
    (worker.methods, worker.memory) = (methods, free_memory());
    let mut agent = Agent { worker, sectors: list(&join.sectors), files, share_sizes: Vec::new(), misfit: None };
    let ended = serve(runtime, &link, patience(*wait), join, &mut Owned(&mut agent, &mut owner));
    agent.misfit.take().map_or(Ok(()), Err)?;
    let has_heard_farewell = ended.is_ok();
    let ending = owner.part(ended, agent.worker.concealed_faults());
    if let (lone @ 1.., all) = agent.worker.lone_rays() {
        tracing::info!(
            "the rays gave away the return and the shares of {lone} of the {all} activities, each by itself"
        );
    }
    let hand_over = owner.hand_over.filter(|hand_over| has_heard_farewell && hand_over.plan_stands);
    Ok(Some(Served { ending: ending?, plans: hand_over.map(|hand_over| agent.worker.plans(&hand_over)) }))
}

/// A worker that speaks to its owner too.
struct Agent {
    worker: Worker,
    /// Their names, as a list.
    sectors: String,
    /// By sector. A model in memory has its sector's name in place of one.
    files: Vec<PathBuf>,
    /// By sector, from the first welcome on.
    share_sizes: Vec<Vec<ShareSize>>,
    /// Why a sector's rows do not fit the central constraints. The centre is told less.
    misfit: Option<InputError>,
}

impl Agent {
    fn match_shares(&mut self, welcome: &Welcome) -> Result<(), Failure> {
        // The agent does not learn whom a constraint lists, only whether its own sectors are among them.
        let listed = shares::Parties::Listed(Vec::new());
        let (positions, rows): (Vec<usize>, Vec<_>) =
            welcome.constraints.iter().enumerate().filter(|(_, row)| row.tie.is_none()).unzip();
        let central = CentralNames::new(rows.into_iter().map(|row| CentralRow {
            name: &row.name,
            sides: allowed_uses(row.relation(), 0.0),
            parties: match row.parties() {
                Parties::Any => &shares::Parties::Any,
                Parties::Listed => &listed,
                Parties::Unrecorded => &shares::Parties::Unrecorded,
            },
        }));
        let duties: HashMap<&str, &[u32]> =
            welcome.duties.iter().map(|duties| (&*duties.sector, &*duties.constraints)).collect();
        for (Sector { name, lp }, file) in self.worker.waiting.iter_mut().zip(&self.files) {
            let own = duties.get(name.as_str()).copied().unwrap_or_default();
            let own = Vec::from_iter(own.iter().filter_map(|&row| positions.binary_search(&(row as usize)).ok()));
            if let Err(error) = central.match_shares(lp, &own) {
                self.misfit = Some(located(file, &error));
                return Err(Failure::new(format!("{name}: {}", error.for_centre())));
            }
            self.share_sizes.push(share_sizes(lp, |name| Some(positions[central.position(name)?])));
        }
        Ok(())
    }
}

impl Responder for Agent {
    fn prepare(&mut self, welcome: &Welcome, cancel: &Cancel) -> Result<Ready, Failure> {
        self.match_shares(welcome)?;
        let relaxes = !welcome.agenda.as_ref().is_some_and(|agenda| agenda.integers);
        for Sector { name, lp } in self.worker.waiting.iter().filter(|one| relaxes && !one.lp.integers.is_empty()) {
            let relaxed = count(lp.integers.len(), "integer activity");
            tracing::warn!("{name}: the centre was given --relax, so this run treats {relaxed} as continuous");
        }
        let mut ready = self.worker.prepare(welcome, cancel)?;
        for (profile, sizes) in ready.profiles.iter_mut().zip(&self.share_sizes) {
            let amount = |&row: &u32| {
                sizes.binary_search_by_key(&(row as usize), |size| size.constraint).map_or(0.0, |at| sizes[at].amount)
            };
            profile.amounts = profile.constraints.iter().map(amount).collect();
        }
        tracing::info!("joined for {}", self.sectors);
        Ok(ready)
    }

    fn answer(&mut self, directives: Directives, cancel: &Cancel) -> Result<Reports, Failure> {
        self.worker.answer(directives, cancel)
    }
}

impl Member for Agent {
    fn hand_over(&mut self, directive: &HandOver) -> Result<Vec<SectorPlan>, InputError> {
        Ok(self.worker.plans(directive))
    }
}
