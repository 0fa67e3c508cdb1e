//! `sector-agent`: reads its own sectors' files, answers the centre, and keeps their plan.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use counterplan_report::{AgentFolder, write_plan};
use counterplan_sector_agent::{Audience, Host, Link, serve};
use counterplan_shared::central_names::CentralNames;
use counterplan_shared::divided::Sector;
use counterplan_shared::formats::model_folder::read_sector;
use counterplan_shared::formats::packed;
use counterplan_shared::outcome::Method;
use counterplan_shared::proof::evidence_of;
use counterplan_shared::protocol::{Directives, Failure, HandOver, Ready, Reports, Responder, Welcome, allowed_uses};
use counterplan_shared::wording::{count, list};

use super::Exit;
use super::STOPPED;
use crate::arguments::{SectorAgent, patience};
use crate::crew::Orders;
use crate::fleet::{TRY_AGAIN, launched_exit_code};
use crate::owner::{Owner, failure, join};
use crate::session::{exit_code, runtime};
use crate::signals::leave_on_signal;

/// A host, with its owner's folder and log.
struct Owned {
    host: Host,
    sectors: String,
    owner: Owner,
    /// The last one.
    hand_over: HandOver,
}

pub fn run(arguments: SectorAgent) -> Exit {
    if arguments.launched {
        return run_for_solve(&arguments);
    }
    let runtime = runtime()?;
    leave_on_signal(runtime.handle(), STOPPED)?;
    let link = Link::new(
        &arguments.centre,
        arguments.tls.load(|files| files.client())?,
        arguments.tls_server_name.as_deref(),
    )?;
    let sectors = arguments.files.iter().map(|file| read_sector(file)).collect::<Result<Vec<_>, _>>()?;
    for Sector { name, lp } in sectors.iter().filter(|sector| sector.lp.relaxed_integers > 0) {
        tracing::warn!("{name}: relaxed to continuous: {}", count(lp.relaxed_integers, "integer activity"));
    }
    let is_served = |method: &Method| {
        arguments.methods.is_empty() || arguments.methods.contains(method) || *method == Method::Proposals
    };
    let methods: Vec<Method> = Method::ALL.into_iter().filter(is_served).collect();
    let (mut join, from) = (join(names(&sectors), &methods), arguments.from.as_deref());
    let Some(owner) =
        Owner::open(arguments.out.as_deref(), from, arguments.overwrite, arguments.supervised, &mut join)?
    else {
        return Ok(ExitCode::SUCCESS);
    };
    let host = Host::new(sectors, if arguments.share_plan { Audience::Both } else { Audience::Owner });
    let host = host.serving(methods).with_state_in(owner.state().as_deref(), from);
    let mut owned = Owned { host, sectors: list(&join.sectors), owner, hand_over: HandOver::default() };
    let farewell = serve(runtime.handle(), &link, patience(arguments.wait), join, &mut owned)?;
    owned.owner.part(&farewell, owned.host.concealed_faults())?;
    if farewell.plan_stands && arguments.out.is_none() {
        write_plan(&owned.host.plans(&HandOver { plan_stands: true, ..owned.hand_over }), std::io::stdout().lock())
            .context("cannot print the plan")?;
    }
    exit_code(&farewell, arguments.supervised)
}

fn names(sectors: &[Sector]) -> Vec<String> {
    sectors.iter().map(|sector| sector.name.clone()).collect()
}

impl Responder for Owned {
    fn prepare(&mut self, welcome: &Welcome) -> Result<Ready, Failure> {
        self.owner.enter(welcome)?;
        let rows = welcome.constraints.iter().filter(|constraint| constraint.tie.is_none());
        let central = CentralNames::new(rows.map(|row| (row.name.as_str(), allowed_uses(row.relation(), 0.0))));
        self.host.waiting().iter().for_each(|sector| central.warn_of_doubtful_rows(sector));
        self.host.prepare(welcome).inspect(|_| tracing::info!("joined for {}", self.sectors))
    }

    fn answer(&mut self, directives: Directives) -> Result<Reports, Failure> {
        if let Some(hand_over) = &directives.hand_over {
            let store =
                |folder: &AgentFolder| folder.store_parts(&self.host.plans(hand_over), evidence_of(hand_over.claim()));
            self.owner.folder.iter().try_for_each(store).map_err(failure)?;
            self.hand_over.clone_from(hand_over);
        }
        self.host.answer(directives)
    }
}

fn run_for_solve(arguments: &SectorAgent) -> Exit {
    let (runtime, mut input) = (runtime()?, std::io::stdin().lock());
    leave_on_signal(runtime.handle(), TRY_AGAIN)?;
    let (orders, sectors) = (Orders::receive(&mut input)?, packed::read_all(&mut input)?);
    let (link, join) =
        (Link::new(&arguments.centre, None, None)?.with_secret(orders.secret), join(names(&sectors), &Method::ALL));
    let mut host =
        Host::new(sectors, Audience::Centre).with_state_in(orders.state.as_deref(), orders.earlier.as_deref());
    Ok(launched_exit_code(&serve(runtime.handle(), &link, Duration::ZERO, join, &mut host)))
}
