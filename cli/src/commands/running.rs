//! The commands that take part in a run: `solve`, `compare`, `centre` and `sector-agent`.

use anyhow::Context;
use counterplan_engine::launch::{TRY_AGAIN, serve_launched};
use counterplan_engine::member::{AgentOptions, BranchOptions, OwnerOptions, serve_agent, serve_branch};
use counterplan_engine::model::outcome::{Status, Stop};
use counterplan_engine::network::{self, Remote, runtime};
use counterplan_engine::report::write_plan;
use counterplan_engine::{CentreOptions, CompareOptions, Compared, Ending, Launcher, SolveOptions, serve_centre};

use super::{Exit, STOPPED, SUCCESS, code_of, print};
use crate::arguments::{Centre, Compare, SectorAgent, Solve};
use crate::logging::Log;
use crate::signals::leave_on_signal;
use crate::terminal::Terminal;

pub fn solve(arguments: Solve, launcher: Launcher, log: &Log) -> Exit {
    let mut terminal = Terminal::new(log, arguments.run.json);
    let options = SolveOptions { launcher, ..arguments.into() };
    let status = counterplan_engine::solve(&options, &mut terminal)?.ending.status;
    // A simplex solve that has lost its race may still be in presolve, and the exit handlers would pull HiGHS's statics
    // from under it. The result has been printed in whole lines.
    signal_hook::low_level::exit(code_of(status).into())
}

pub fn compare(
    Compare { files, variants, agents, out, overwrite, json, terms }: Compare,
    launcher: Launcher,
    log: &Log,
) -> Exit {
    let options =
        CompareOptions { files: files.into(), variants, agents, launcher, out, overwrite, terms: terms.into() };
    let Compared { comparison, is_complete } = counterplan_engine::compare(&options, &mut Terminal::new(log, false))?;
    print(&if json { comparison.json() } else { comparison.to_string() })?;
    Ok(code_of(if is_complete { Status::Optimal } else { Status::Stopped }))
}

pub fn centre(arguments: Centre, log: &Log) -> Exit {
    let (listening, mut terminal) = (arguments.listening(), Terminal::new(log, arguments.run.json));
    let Centre { centre_file: file, supervised, run, .. } = arguments;
    let result = serve_centre(&CentreOptions { file, listening, supervised, run: run.into() }, &mut terminal)?;
    Ok(exit_code(Some(result.ending), supervised))
}

pub fn branch(arguments: Centre) -> Exit {
    let (runtime, listening) = (runtime()?, arguments.listening());
    leave_on_signal(runtime.handle(), STOPPED)?;
    let Centre { centre_file: file, supervised, run, parent, .. } = arguments;
    let has_terms = run.terms.words().iter().any(|word| !word.starts_with("--wait"));
    if has_terms || run.official_plan.is_some() || run.json || run.watch.is_some() || run.pace.is_some() {
        tracing::warn!(
            "the top centre sets the method and the limits, and has the result and the live page; a branch ignores those options"
        );
    }
    let url = parent.parent.unwrap_or_default();
    let tls = match parent.parent_tls {
        None if !url.starts_with("http://") => listening.tls.clone(),
        folder => network::Tls { folder, ..network::Tls::default() },
    };
    let (share_plan, wait) = (parent.share_plan, run.terms.wait);
    let owner = OwnerOptions { out: run.out, overwrite: run.overwrite, from: run.from, supervised, share_plan, wait };
    let parent = Remote { url, tls, server_name: parent.tls_server_name };
    let options = BranchOptions { file, listening, parent, metrics: run.metrics, owner };
    Ok(exit_code(serve_branch(&options, runtime.handle())?, supervised))
}

pub fn sector_agent(arguments: SectorAgent) -> Exit {
    let (options, runtime) = (AgentOptions::from(arguments), runtime()?);
    leave_on_signal(runtime.handle(), STOPPED)?;
    let served = serve_agent(&options, Vec::new(), runtime.handle())?;
    if let Some(plans) =
        served.as_ref().and_then(|served| served.plans.as_ref()).filter(|_| options.owner.out.is_none())
    {
        write_plan(plans, std::io::stdout().lock()).context("cannot print the plan")?;
    }
    Ok(exit_code(served.map(|served| served.ending), options.owner.supervised))
}

/// An agent or a branch that `solve` has started.
pub fn launched(launcher: &Launcher) -> Exit {
    let runtime = runtime()?;
    leave_on_signal(runtime.handle(), TRY_AGAIN)?;
    Ok(serve_launched(&mut std::io::stdin().lock(), launcher, runtime.handle())?)
}

/// A supervisor starts a process again unless it exits with 0. There is no `ending` if the run was over already.
fn exit_code(ending: Option<Ending>, supervised: bool) -> u8 {
    let unless_final = ending.filter(|ending| !supervised || ending.stop.is_some_and(Stop::is_mishap));
    unless_final.map_or(SUCCESS, |ending| code_of(ending.status))
}
