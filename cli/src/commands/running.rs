//! The commands that take part in a run: `solve`, `compare`, `centre` and `sector-agent`.

use std::process::ExitCode;

use anyhow::Context;
use counterplan_engine::launch::{TRY_AGAIN, serve_launched};
use counterplan_engine::member::{AgentOptions, BranchOptions, OwnerOptions, serve_agent, serve_branch};
use counterplan_engine::model::outcome::{Method, Status, Stop};
use counterplan_engine::network::{self, Remote, runtime};
use counterplan_engine::report::write_plan;
use counterplan_engine::{CentreOptions, CompareOptions, Compared, Ending, RunOptions, SolveOptions, serve_centre};

use super::{Exit, STOPPED, code_of, number_of, print};
use crate::arguments::{Centre, Compare, SectorAgent, Solve};
use crate::launcher::processes;
use crate::logging::Log;
use crate::signals::leave_on_signal;
use crate::terminal::Terminal;

pub fn solve(Solve { files, agents, solver, run, selection }: Solve, log: &Log) -> Exit {
    let (mut terminal, mut run) = (Terminal::new(log, run.json), RunOptions::from(run));
    run.terms.method = solver.map(|_| Method::DoubleGradient).or(run.terms.method);
    let options =
        SolveOptions { files: files.into(), selection: selection.into(), agents, launcher: processes(log.format), run };
    let status = counterplan_engine::solve(&options, &mut terminal)?.ending.status;
    // A simplex solve that has lost its race may still be in presolve, and the exit handlers would pull HiGHS's statics
    // from under it. The result has been printed in whole lines.
    signal_hook::low_level::exit(number_of(status).into())
}

pub fn compare(Compare { files, variants, agents, out, overwrite, json, terms }: Compare, log: &Log) -> Exit {
    let launcher = processes(log.format);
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
    let SectorAgent { files, out, overwrite, share_plan, from, methods, wait, supervised, .. } = arguments;
    let runtime = runtime()?;
    leave_on_signal(runtime.handle(), STOPPED)?;
    let centre = Remote { url: arguments.centre, tls: arguments.tls.into(), server_name: arguments.tls_server_name };
    let owner = OwnerOptions { out, overwrite, from, supervised, share_plan, wait };
    let served = serve_agent(&AgentOptions { files, centre, methods, owner }, runtime.handle())?;
    if let Some(plans) = served.as_ref().and_then(|served| served.plans.as_ref()) {
        write_plan(plans, std::io::stdout().lock()).context("cannot print the plan")?;
    }
    Ok(exit_code(served.map(|served| served.ending), supervised))
}

/// An agent or a branch that `solve` has started.
pub fn launched(log: &Log) -> Exit {
    let runtime = runtime()?;
    leave_on_signal(runtime.handle(), TRY_AGAIN)?;
    Ok(serve_launched(&mut std::io::stdin().lock(), &processes(log.format), runtime.handle())?.into())
}

/// A supervisor starts a process again unless it exits with 0. There is no `ending` if the run was over already.
fn exit_code(ending: Option<Ending>, supervised: bool) -> ExitCode {
    let unless_final = ending.filter(|ending| !supervised || ending.stop.is_some_and(Stop::is_mishap));
    unless_final.map_or(ExitCode::SUCCESS, |ending| code_of(ending.status))
}
