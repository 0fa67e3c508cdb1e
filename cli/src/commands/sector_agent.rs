//! `sector-agent`: reads its own sectors' files, answers the centre, and keeps their plan.

use std::process::ExitCode;

use anyhow::Context;
use counterplan_report::folder::{PlanFolder, write_plan};
use counterplan_sector_agent::{AgentError, Audience, Host, serve};
use counterplan_shared::central_names::CentralNames;
use counterplan_shared::formats::model_folder::read_sector;
use counterplan_shared::formats::packed;
use counterplan_shared::protocol::allowed_uses;
use counterplan_shared::wording::{count, list};

use super::Exit;
use crate::arguments::SectorAgent;
use crate::logging::run_span;
use crate::session::{exit_code, runtime};

pub fn run(arguments: SectorAgent) -> Exit {
    if arguments.launched {
        return run_for_solve(&arguments.centre);
    }
    let sectors = arguments.files.iter().map(|file| read_sector(file)).collect::<Result<Vec<_>, _>>()?;
    for sector in sectors.iter().filter(|sector| sector.lp.relaxed_integers > 0) {
        tracing::warn!(
            "{}: relaxed to continuous: {}",
            sector.name,
            count(sector.lp.relaxed_integers, "integer activity")
        );
    }
    let folder = arguments.out.map(|out| PlanFolder::create(&out, arguments.overwrite)).transpose()?;
    let mut host = Host::new(sectors, if arguments.share_plan { Audience::Both } else { Audience::Owner });
    let mut span = None;
    let farewell = serve(runtime()?.handle(), &arguments.centre, &mut host, |welcome, sectors| {
        span = Some(run_span(&welcome.run).entered());
        tracing::info!("joined for {}", list(sectors.iter().map(|sector| &sector.name)));
        let central = CentralNames::new(
            welcome
                .constraints
                .iter()
                .filter(|constraint| constraint.tie.is_none())
                .map(|constraint| (constraint.name.as_str(), allowed_uses(constraint.relation(), 0.0))),
        );
        sectors.iter().for_each(|sector| central.warn_of_doubtful_rows(sector));
    })?;

    let status = serde_json::from_value(farewell.status.into()).context("the centre ended with an unknown status")?;
    tracing::info!("the run ended: {status}");
    match folder {
        _ if !farewell.plan_stands => {}
        Some(folder) => {
            let path = folder.write(&host.plans())?;
            tracing::info!("the plan is in {}", path.display());
        }
        None => write_plan(&host.plans(), std::io::stdout().lock()).context("cannot print the plan")?,
    }
    Ok(exit_code(status))
}

fn run_for_solve(centre: &str) -> Exit {
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL))?;
    let mut host = Host::new(packed::read_all(&mut std::io::stdin().lock())?, Audience::Centre);
    match serve(runtime()?.handle(), centre, &mut host, |_, _| ()) {
        Ok(_) => Ok(ExitCode::SUCCESS),
        // `solve` tells of these itself, once.
        Err(AgentError::RunFailed(_) | AgentError::Lost(_) | AgentError::Sector(_)) => Ok(ExitCode::FAILURE),
        Err(error) => Err(error.into()),
    }
}
