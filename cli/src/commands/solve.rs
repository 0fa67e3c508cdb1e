//! `solve`: a centre in this process, and its agents and branches in processes of their own.

use counterplan_report::folder::ResultFolder;
use counterplan_shared::branches::Branches;
use counterplan_shared::levels::Level;
use counterplan_shared::outcome::Method;

use super::Exit;
use crate::arguments::{LogFormat, Solve, wrong_usage};
use crate::crew::{Orders, cores};
use crate::logging::Log;
use crate::model::Model;
use crate::session::{Background, Launching, Session};

pub fn run(arguments: Solve, log: &Log) -> Exit {
    crate::settings::protect(arguments.selection.quotas.as_deref(), &arguments.run)?;
    if arguments.solver.is_some() {
        return super::double_gradient::run(arguments, log);
    }
    let session = Session::begin(&arguments.run, false, log)?;
    let Model { mut divided, economy, free_rows } = Model::select(&arguments.files, &arguments.selection)?;
    if session.method() == Some(Method::FictitiousPlay) && !divided.centre.branches.is_empty() {
        if arguments.files.branches.is_some() {
            wrong_usage("fictitious play has two levels, so it takes no --branches");
        }
        tracing::info!("fictitious play has two levels, so the model's branches are left aside");
        divided.centre.branches = Branches::default();
    }
    let background = Background { economy: economy.as_ref(), relaxed_integers: divided.relaxed_integers(), free_rows };
    let agents = arguments.agents.map(usize::from).or(session.earlier_agents()).unwrap_or_else(cores);
    let (whole, sectors) = (arguments.run.official_plan.as_ref().map(|_| divided.clone()), divided.sectors.len());
    let top = Level::place(divided, &[]);
    let session = session.open(&top.centre, Some(Launching { agents, whole }))?;
    let orders = Orders {
        agents,
        sectors,
        json_log: log.format == LogFormat::Json,
        state: session.folder().map(ResultFolder::state),
        results: session.folder().map(ResultFolder::branches),
        earlier: arguments.run.from.clone(),
        ..Orders::default()
    };
    let (door, fleet) = orders.launch(top.sectors, top.branches, session.recorder.meter.clone())?;
    session.conduct(&top.centre, &background, door, Box::new(fleet))
}
