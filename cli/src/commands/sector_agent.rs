//! `sector-agent`: reads its own sectors' files, answers the centre, and keeps their plan.

use std::process::ExitCode;
use std::time::Duration;

use anyhow::Context;
use counterplan_report::AgentFolder;
use counterplan_report::folder::write_plan;
use counterplan_sector_agent::{AgentError, Audience, Host, Link, serve};
use counterplan_shared::InputError;
use counterplan_shared::central_names::CentralNames;
use counterplan_shared::divided::Sector;
use counterplan_shared::formats::model_folder::read_sector;
use counterplan_shared::formats::packed;
use counterplan_shared::outcome::Method;
use counterplan_shared::protocol::{
    Directives, Failure, Farewell, Join, PROTOCOL, Ready, Reports, Responder, Welcome, allowed_uses,
};
use counterplan_shared::wording::{count, list};
use tracing::span::EnteredSpan;

use super::Exit;
use crate::arguments::{SectorAgent, patience};
use crate::logging::run_span;
use crate::session::{STOPPED, exit_code, runtime};
use crate::signals::leave_on_signal;

/// Tells `solve` that another start may do better.
const TRY_AGAIN: u8 = 75;

/// A host, with its owner's folder and log.
struct Owned {
    host: Host,
    sectors: String,
    folder: Option<AgentFolder>,
    span: Option<EnteredSpan>,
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
    let mut join = join(&sectors, &methods, uuid::Uuid::new_v4().to_string());
    let names = list(&join.sectors);
    let folder =
        arguments.out.map(|out| AgentFolder::lock(&out, arguments.overwrite, &names, &join.instance)).transpose()?;
    if let Some(folder) = &folder {
        if arguments.supervised && !arguments.overwrite && folder.has_ended() {
            tracing::info!("the run in --out has ended already");
            return Ok(ExitCode::SUCCESS);
        }
        folder.check_is_free()?;
        folder.instance().clone_into(&mut join.instance);
    }
    let host = Host::new(sectors, if arguments.share_plan { Audience::Both } else { Audience::Owner });
    let host = host.serving(methods).with_state_in(folder.as_ref().map(AgentFolder::state).as_deref());
    let mut owned = Owned { host, sectors: names, folder, span: None };
    let farewell = serve(runtime.handle(), &link, patience(arguments.wait), join, &mut owned)?;
    owned.part(&farewell)?;
    exit_code(&farewell, arguments.supervised)
}

fn join(sectors: &[Sector], methods: &[Method], instance: String) -> Join {
    let sectors = sectors.iter().map(|sector| sector.name.clone()).collect();
    Join {
        protocol: PROTOCOL,
        sectors,
        methods: methods.iter().map(Method::to_string).collect(),
        instance,
        run: String::new(),
    }
}

impl Owned {
    fn part(&mut self, farewell: &Farewell) -> anyhow::Result<()> {
        tracing::info!("the run ended: {}", [&*farewell.status, &farewell.stopped_by].join(" ").trim());
        let plans = self.host.plans();
        match &mut self.folder {
            Some(folder) => {
                if farewell.plan_stands && folder.plan().exists() {
                    tracing::info!("the plan is in {}", folder.plan().display());
                }
                if farewell.stopped_by.is_empty() {
                    folder.end_run()?;
                    Host::tidy(&folder.state());
                }
            }
            None if farewell.plan_stands => {
                write_plan(&plans, std::io::stdout().lock()).context("cannot print the plan")?
            }
            None => {}
        }
        Ok(())
    }
}

impl Responder for Owned {
    fn prepare(&mut self, welcome: &Welcome) -> Result<Ready, Failure> {
        self.span.get_or_insert_with(|| run_span(&welcome.run).entered());
        self.folder.iter_mut().try_for_each(|folder| folder.enter_run(&welcome.run)).map_err(failure)?;
        let rows = welcome.constraints.iter().filter(|constraint| constraint.tie.is_none());
        let central = CentralNames::new(rows.map(|row| (row.name.as_str(), allowed_uses(row.relation(), 0.0))));
        self.host.waiting().iter().for_each(|sector| central.warn_of_doubtful_rows(sector));
        self.host.prepare(welcome).inspect(|_| tracing::info!("joined for {}", self.sectors))
    }

    fn answer(&mut self, directives: Directives) -> Result<Reports, Failure> {
        if let Some((folder, hand_over)) = self.folder.as_ref().zip(directives.hand_over) {
            folder.store_plan(hand_over.plan_stands.then(|| self.host.plans()).as_deref()).map_err(failure)?;
        }
        self.host.answer(directives)
    }
}

fn failure(error: InputError) -> Failure {
    Failure { message: error.to_string().replace("\n  hint:", ";") }
}

fn run_for_solve(arguments: &SectorAgent) -> Exit {
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
    let runtime = runtime()?;
    leave_on_signal(runtime.handle(), TRY_AGAIN)?;
    let mut input = std::io::stdin().lock();
    let link = Link::new(&arguments.centre, None, None)?.with_secret(packed::text(&mut input)?);
    let sectors = packed::read_all(&mut input)?;
    // The secret has proved who it is, so its first sector will do as a token.
    let join = join(&sectors, &Method::ALL, sectors.first().map(|sector| sector.name.clone()).unwrap_or_default());
    let mut host = Host::new(sectors, Audience::Centre).with_state_in(arguments.out.as_deref());
    // `solve` tells of every failure itself, once.
    Ok(match serve(runtime.handle(), &link, Duration::ZERO, join, &mut host) {
        Ok(_) => ExitCode::SUCCESS,
        Err(AgentError::Unreachable { .. }) => ExitCode::from(TRY_AGAIN),
        Err(_) => ExitCode::FAILURE,
    })
}
