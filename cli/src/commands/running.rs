//! The commands that take part in a run: `solve`, `compare`, `centre` and `sector-agent`.

use anyhow::Context;
use counterplan_engine::launch::{TRY_AGAIN, serve_launched};
use counterplan_engine::member::{AgentOptions, BranchOptions, OwnerOptions, Served, serve_agent, serve_branch};
use counterplan_engine::model::outcome::{Status, Stop};
use counterplan_engine::network::{self, Remote, runtime};
use counterplan_engine::report::write_plan;
use counterplan_engine::{
    AgentError, CentreOptions, CompareOptions, Compared, Ending, Error, Launcher, RunOptions, SolveOptions,
    serve_centre,
};

use super::{Exit, STOPPED, SUCCESS, code_of, print};
use crate::arguments::{Centre, Compare, SectorAgent, Solve};
use crate::logging::Log;
use crate::signals::stop_on_signal;
use crate::terminal::Terminal;

pub fn solve(arguments: Solve, launcher: Launcher, log: &Log) -> Exit {
    let mut terminal = Terminal::new(log, arguments.run.json);
    let mut options = SolveOptions { launcher, ..arguments.into() };
    options.run.stop = stop_on_signal(STOPPED)?;
    Ok(code_of(counterplan_engine::solve(&options, &mut terminal)?.ending.status))
}

pub fn compare(Compare { files, variants, agents, out, overwrite, json, terms }: Compare, launcher: Launcher) -> Exit {
    let (files, terms, stop) = (files.into(), terms.into(), stop_on_signal(STOPPED)?);
    let options = CompareOptions { files, variants, agents, launcher, out, overwrite, terms, stop };
    let Compared { comparison, is_complete } = counterplan_engine::compare(&options)?;
    print(&if json { comparison.json() } else { comparison.to_string() })?;
    Ok(code_of(if is_complete { Status::Optimal } else { Status::Stopped }))
}

pub fn centre(arguments: Centre, log: &Log) -> Exit {
    let (listening, mut terminal) = (arguments.listening(), Terminal::new(log, arguments.run.json));
    let Centre { centre_file: file, supervised, run, .. } = arguments;
    let run = RunOptions { stop: stop_on_signal(STOPPED)?, ..run.into() };
    let result = serve_centre(&CentreOptions { file, listening, supervised, run }, &mut terminal)?;
    Ok(exit_code(Some(result.ending), supervised))
}

pub fn branch(arguments: Centre) -> Exit {
    let (stop, listening, metrics) = (stop_on_signal(STOPPED)?, arguments.listening(), arguments.run.metrics());
    let Centre { centre_file: file, supervised, run, parent, .. } = arguments;
    let has_terms = run.terms.words().iter().any(|word| !word.starts_with("--wait"));
    let has_views = run.json || run.watch.is_some() || run.pace.is_some() || !run.history.is_empty();
    if has_terms || has_views || run.official_plan.is_some() {
        tracing::warn!(
            "the top centre sets the method and the limits, and has the result and the live page; a branch ignores those options"
        );
    }
    let url = parent.parent.unwrap_or_default();
    let tls = match parent.parent_tls {
        None if !url.starts_with("http://") => listening.tls.clone(),
        folder => network::Tls { folder, ..network::Tls::default() },
    };
    let (share_plan, wait, audit) = (parent.share_plan, run.terms.wait, parent.audit);
    let (out, overwrite, from) = (run.out, run.overwrite, run.from);
    let owner = OwnerOptions { out, overwrite, from, supervised, share_plan, wait, audit, stop };
    let parent = Remote { url, tls, server_name: parent.tls_server_name, insecure: run.insecure };
    let options = BranchOptions { file, listening, parent, metrics, owner };
    member_exit(serve_branch(&options, runtime()?.handle()), supervised)
}

pub fn sector_agent(arguments: SectorAgent) -> Exit {
    let mut options = AgentOptions::from(arguments);
    options.owner.stop = stop_on_signal(STOPPED)?;
    let served = serve_agent(&options, Vec::new(), runtime()?.handle());
    if let (Ok(Some(Served { plans: Some(plans), .. })), None) = (&served, &options.owner.out) {
        write_plan(plans, std::io::stdout().lock()).context("cannot print the plan")?;
    }
    member_exit(served.map(|served| served.map(|served| served.ending)), options.owner.supervised)
}

/// An agent or a branch that `solve` has started.
pub fn launched(launcher: &Launcher) -> Exit {
    Ok(serve_launched(&mut std::io::stdin().lock(), launcher, stop_on_signal(TRY_AGAIN)?)?)
}

/// Under a supervisor the code 1 is kept for what a restart would not mend.
fn member_exit(ended: Result<Option<Ending>, Error>, supervised: bool) -> Exit {
    match ended {
        Err(Error::Agent(error @ AgentError::Unreachable { .. })) if supervised => {
            tracing::error!("{error}");
            Ok(STOPPED)
        }
        ended => Ok(exit_code(ended?, supervised)),
    }
}

/// A supervisor starts a process again unless it exits with 0. There is no `ending` if the run was over already.
fn exit_code(ending: Option<Ending>, supervised: bool) -> u8 {
    let unless_final = ending.filter(|ending| !supervised || ending.stop.is_some_and(Stop::is_mishap));
    unless_final.map_or(SUCCESS, |ending| code_of(ending.status))
}
